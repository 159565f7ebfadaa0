import os
import shutil

import pytest

from model.kernel.folder import folder as cache_folder
from tests.hosts.network import Network


@pytest.fixture(scope="session")
def kernels(tmp_path_factory):
    """A cache with the compiled model, of which each host gets a copy."""
    folder = tmp_path_factory.mktemp("kernels")
    shutil.copytree(cache_folder(), folder / "schelling-sweep" / cache_folder().name)
    return folder


@pytest.fixture
def network(tmp_path, kernels):
    assert os.geteuid() == 0, "making network namespaces needs root"
    with Network(tmp_path, kernels) as made:
        yield made
