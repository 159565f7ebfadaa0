import numpy as np
import pytest
from scipy import stats

from model.student import student


@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.9973, 0.9999])
def test_the_quantile_is_that_of_scipy(confidence):
    freedom = np.array([[-1, 0, 1, 2, 3, 4, 7], [19, 99, 500, 501, 7, 10**4, 10**7]])
    expected = stats.t.ppf((1 + confidence) / 2, freedom)
    np.testing.assert_allclose(student(freedom, confidence), expected, rtol=1e-8)
