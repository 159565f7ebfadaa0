import numpy as np
import pytest
import xarray as xr
from scipy import stats
from xarray.testing import assert_allclose, assert_equal

import sweep
from sweep.analysis.selection import datasets
from sweep.analysis.statistics import censored_quantile
from sweep.analysis.summary.table import with_error
from sweep.storage.netcdf import dataset
from tests.cases import MIXED


@pytest.fixture
def paper(fresh):
    return fresh(epsilon=[0.2, 0.3, 0.5, 0.6, 0.7], replicas=30, max_steps=100)


@pytest.fixture(scope="module")
def path(tmp_path_factory, run_into):
    path = tmp_path_factory.mktemp("ragged") / "out.nc"
    run_into(path, **MIXED)
    run_into(path, **MIXED | {"epsilon": [0.5, 0.6], "L": 100, "replicas": 5})
    return path


@pytest.fixture(scope="module")
def ragged(path):
    return sweep.open(path)


def test_end_state_has_students_interval(ragged):
    end = sweep.end_state(ragged, confidence=0.9)
    values = ragged.interface.sel(epsilon=0.5, rho=0.8, L=50, time=130).dropna("replica")
    interval = stats.ttest_1samp(values, 0).confidence_interval(0.9)
    expected = [values.mean(), stats.sem(values), *interval]
    np.testing.assert_allclose(end.interface.sel(epsilon=0.5, rho=0.8, L=50), expected)
    assert end.runs.sel(epsilon=0.6, rho=0.9).values.tolist() == [0, 5]
    assert_equal(
        end.convergence_time.sel(statistic="mean", drop=True).notnull(), end.converged == 1
    )


def test_quantiles_respect_censoring(paper):
    time, steps = np.array([4, np.nan, 1, 2, np.nan]), np.array([4, 9, 1, 2, -1])
    found = [censored_quantile(time, steps, steps >= 0, q) for q in (0, 0.5, 0.75, 0.76)]
    np.testing.assert_array_equal(found, [1, 2, 4, np.nan])
    assert np.isnan(censored_quantile(time, np.array([4, 3, 1, 2, -1]), steps >= 0, 0.75))

    quantiles = sweep.convergence_quantiles(paper, [0.1, 0.5]).squeeze()
    assert quantiles.sel(epsilon=0.2).isnull().all()
    times = paper.convergence_time.sel(epsilon=0.5)
    np.testing.assert_array_equal(
        quantiles.sel(epsilon=0.5), np.quantile(times, [0.1, 0.5], method="inverted_cdf")
    )


def test_distributions_agree_with_the_recorded_observables(ragged):
    end = ragged.isel(time=-1, drop=True)
    population = sweep.population_distribution(ragged)
    assert_allclose(population.sel(population=0, drop=True), end.empty_fraction.mean("replica"))
    tallest = population.population.where(population > 0).max("population")
    assert_equal(tallest.transpose(*population.dims[:3]), end.max_population.max("replica"))
    clusters = sweep.cluster_size_distribution(ragged)
    largest = clusters.cluster_size.where(clusters > 0).max("cluster_size")
    assert_allclose(largest.transpose(*clusters.dims[:3]), 36 * end.largest_cluster.max("replica"))
    assert float(clusters.sel(epsilon=0.5, rho=0.9, L=100).sum()) == pytest.approx(1)


def test_coarsening_recovers_a_known_exponent_and_its_spread(paper):
    slopes = xr.DataArray(np.random.default_rng(0).normal(0.25, 0.01, 30), dims="replica")
    made_up = paper.assign(interface=0 * paper.interface + paper.time.clip(1) ** -slopes)
    fit = sweep.coarsening(made_up, window=(1.5, 8)).isel(epsilon=0).squeeze()
    assert (fit.window_start, fit.window_stop) == (2, 8)
    assert float(fit.z) == pytest.approx(1 / float(slopes.mean()), rel=1e-3)
    assert float(fit.z_sem) == pytest.approx(stats.sem(slopes) * float(fit.z) ** 2, rel=0.02)
    assert sweep.coarsening(paper.sel(epsilon=0.7), window=(50, 100)).z.isnull().all()


def test_regimes_and_their_transitions(paper, ragged):
    names = sweep.regime(paper).squeeze().values.tolist()
    assert names == ["not converged", "hard", "hard", "soft", "mixed"]
    found = sweep.transitions(paper).squeeze()
    assert found.epsilon.values.tolist() == [0.25, 0.55, 0.65]
    assert found.low.sel(transition="hard/soft") == 0.5
    unbracketed = sweep.transitions(paper.sel(epsilon=[0.3, 0.6])).epsilon.squeeze()
    np.testing.assert_array_equal(unbracketed, [np.nan, 0.45, np.nan])
    assert sweep.regime(ragged).sel(epsilon=0.6, rho=0.9, L=50) == ""


QUERIES = [
    sweep.end_state,
    sweep.convergence_quantiles,
    sweep.coarsening,
    sweep.regime,
    sweep.transitions,
]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.long
@pytest.mark.filterwarnings("ignore:convergence_time is doubtful")
def test_large_results_stay_lazy(ragged, path, monkeypatch):
    expected = [query(ragged) for query in QUERIES]
    for module in dataset, datasets:
        monkeypatch.setattr(module, "IN_MEMORY_BYTES", 0)
    monkeypatch.setattr(dataset, "_CHUNK_VALUES", 25 * ragged.sizes["time"])
    assert len(sweep.open(path).chunks["epsilon"]) > 1
    for lazy in sweep.open(path), xr.open_dataset(path), xr.open_dataset(path).chunk(replica=2):
        for query, answer in zip(QUERIES, expected, strict=True):
            found = query(lazy)
            assert found.chunks
            assert_equal(found.compute(), answer)
        assert_equal(sweep.population_distribution(lazy), sweep.population_distribution(ragged))
    temporary = sweep.run(**MIXED, progress=False)
    assert temporary.chunks
    assert temporary.completed.all()


@pytest.mark.parametrize("epsilon", [0.1, 0.5, 1])
def test_replay_retraces_a_run(fresh, epsilon):
    point = {"epsilon": epsilon, "rho": 0.9, "L": 50, "replica": 1}
    results = fresh(**MIXED)
    film, stored = sweep.replay(results, **point), results.sel(point)
    assert_equal(film.interface, stored.interface.sel(time=film.time))
    np.testing.assert_array_equal(film.a.isel(time=-1), stored.final_a)
    between = sweep.replay(stored, time=[2, 105])
    assert {2, 105, int(stored.steps)} == set(between.time.values)
    assert_equal(between.sel(time=int(stored.steps)), film.isel(time=-1))


def test_replay_refuses_what_it_cannot_do(ragged):
    point = {"epsilon": 0.1, "rho": 0.9, "L": 50}
    for arguments, message in [
        ({"epsilon": 0.1}, "2 values of rho; choose one"),
        (point | {"time": 131}, "cut off at step 130"),
        (point | {"replica": 4}, "not completed"),
    ]:
        with pytest.raises(sweep.InputError, match=message):
            sweep.replay(ragged, **arguments)
    with pytest.raises(sweep.InputError, match="stream version 0"):
        sweep.replay(ragged.assign_attrs(stream_version=0), **point)
    with pytest.raises(sweep.SweepError, match="did not replay as it is stored"):
        sweep.replay(ragged.assign(final_a=ragged.final_b), **point)


def test_errors_are_shown_in_the_last_digits():
    cases = {
        (0.7122, 0.0021): "0.712(2)",
        (50.44, 1.4): "50.4(14)",
        (2750, 240): "2750(240)",
        (1, 0): "1",
    }
    assert {case: with_error(*case) for case in cases} == cases


@pytest.mark.parametrize(
    "query", [*QUERIES, sweep.population_distribution, sweep.cluster_size_distribution]
)
def test_where_selects_like_sel(paper, query):
    masked = paper.where(paper.epsilon > 0.25, drop=True)
    assert_equal(query(masked), query(paper.sel(epsilon=slice(0.25, None))))


def test_selections_that_would_mislead_are_refused(paper):
    for query, selection, message in [
        (sweep.regime, paper.sel(time=slice(2)), "keep the last time"),
        (sweep.cluster_size_distribution, paper.isel(node=slice(None, None, -1)), "original order"),
        (sweep.transitions, paper.sel(epsilon=slice(0.8, 0.9)), "has no epsilon"),
        (sweep.end_state, paper[["magnetization", "completed"]], "lacks max_population"),
        (sweep.replay, paper.squeeze(drop=True), "dropped rho"),
        (lambda ds: sweep.replay(ds, epsilon=0.5, replica=1), paper.sel(replica=3), "which have 3"),
    ]:
        with pytest.raises(sweep.InputError, match=message):
            query(selection)
    assert_equal(sweep.regime(paper.isel(time=-1)), sweep.regime(paper))
