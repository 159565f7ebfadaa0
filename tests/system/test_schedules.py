"""A schedule is a full member: it is checked, resumed, raised, replayed and drawn."""

import numpy as np
import pytest
import xarray as xr
from xarray.testing import assert_allclose, assert_identical

import sweep
from sweep.readers.specfile import load_spec
from sweep.spec.sentence import rule_in_words
from tests.cases import OAKS, SCHEDULED
from tests.inline import interrupt
from tests.processes import flags


def test_flags_and_python_agree(command, fresh):
    rest = flags({name: value for name, value in SCHEDULED.items() if name != "schedule"})
    schedule = (f"--schedule={name} = {text}" for name, text in SCHEDULED["schedule"].items())
    said = command("run", *rest, *schedule, "-o", "out.nc", "--workers", 1)
    assert_identical(sweep.open("out.nc"), fresh(**SCHEDULED))
    assert "With a schedule a run never ends" in said.err
    assert not {"converged", "time"} & set(said.out.split())


def test_it_is_resumed_and_raised_in_the_middle(tmp_path, run_into, fresh):
    for max_steps in 5, 18, 31, 40:  # while it stands still, sorts itself, and is stirred
        interrupt(tmp_path / "out.nc", 1, **SCHEDULED | {"max_steps": max_steps})
        results = run_into(tmp_path / "out.nc", **SCHEDULED | {"max_steps": max_steps})[0]
    assert_identical(results, fresh(**SCHEDULED))
    with pytest.raises(sweep.InputError, match=r"schedule = epsilon = .*, not none"):
        run_into(tmp_path / "out.nc", **SCHEDULED | {"schedule": None})


def test_no_run_converges_and_the_last_state_has_a_regime(fresh):
    results = fresh(**SCHEDULED | {"schedule": "epsilon=epsilon + 0*step", "epsilon": [0.4, 1]})
    assert not results.converged.any()
    assert sweep.regime(results).values.ravel().tolist() == ["hard", "mixed"]
    with pytest.raises(sweep.InputError, match="or a schedule a run never ends"):
        sweep.plot(results, "convergence")


def test_replays_and_measures_have_the_rules_of_their_step(fresh):
    results = fresh(**SCHEDULED).sel(epsilon=0.3)
    film = sweep.replay(results, time=[0, 20, 31])
    assert film.scheduled_epsilon.values.tolist() == [0.8, 0.3, 0.575, 0.8]
    assert film.scheduled_noise.values.tolist() == [0, 0, 0.05, 0.05]
    found = sweep.measure(results, "unhappy_by_kind", time=[15, 20, 40], workers=1)
    assert_allclose(
        found.unhappy_by_kind.mean("kind"), results.unhappy_fraction.sel(time=found.time)
    )


def test_all_that_is_new_at_once_on_dask_and_through_the_service(processes, fresh):
    settings = OAKS | {"topology": "watts-strogatz:16:4:0.3", "start": ["places", "sorted"]}
    settings |= {
        "utility": "min(like, m)",
        "schedule": {"m": "1 - step/20", "epsilon": "epsilon - step/100"},
    }
    scheduler = processes.scheduler()
    processes.worker(scheduler)
    service = sweep.Service(processes.service("--scheduler", scheduler.address).url)
    submission = service.submit(**settings | {"max_steps": 3, "start": "places"})
    results = submission.extend(max_steps=8, start=["sorted"]).result()
    assert_identical(results, fresh(**settings))
    run = results.isel(start=1, f=1, epsilon=1, replica=4)
    assert (sweep.replay(run).counts[-1] == run.final_counts).all()
    for figure in "utility", "series", "hysteresis":
        assert "m = 1 - step/20" in sweep.plot(results, figure).get_suptitle()


def test_figures_draw_the_scheduled_values(fresh):
    results = fresh(**SCHEDULED)
    *epsilons, noise = sweep.plot(results, "series").axes[1].lines
    assert [line.get_ydata()[20] for line in epsilons] == [0.3, 0.4]
    assert noise.get_ydata()[[30, 31]].tolist() == [0, 0.05]
    x, y = sweep.plot(results, "hysteresis", observable="interface").axes[0].lines[1].get_data()
    np.testing.assert_allclose(x, 0.4 + abs(np.arange(41) - 20) / 40)
    np.testing.assert_allclose(y, results.interface.sel(epsilon=0.4).mean("replica").squeeze())
    for others in fresh(epsilon=0.5, replicas=1), xr.concat([results] * 2, "case", data_vars="all"):
        with pytest.raises(sweep.InputError, match="needs the runs of one sweep with a schedule"):
            sweep.plot(others, "hysteresis")


def test_a_figure_does_not_say_that_a_scheduled_epsilon_is_none(fresh):
    figure = sweep.plot(fresh(schedule="epsilon=step/4", max_steps=4, replicas=1), "hysteresis")
    assert figure.get_suptitle() == "schedule: epsilon = step/4\n$\\rho$ = 0.9, $L$ = 100"


def test_the_sentence_says_what_is_scheduled():
    sentence = rule_in_words(load_spec(None, {"schedule": {"epsilon": "min(step/100, rho)"}}))
    assert "(with epsilon as scheduled); and an unhappy agent draws" in sentence
    assert sentence.endswith("run, epsilon = min(step/100, rho), where on the right rho = 0.9.")


FOLLOWING = [{"epsilon": "2*epsilon"}, {}]
REFUSED = [
    (
        {"schedule": "epsilon=epsilon + step/1000"},
        "at step 501, epsilon is 1.001, and must be from",
    ),
    ({"schedule": "noise=step/k", "parameters": "k=1e4,5000"}, r"5,001, .*\(with k = 5000\)"),
    ({"schedule": "noise=1 - step/1e11", "max_steps": 10**12}, "noise is -"),
    ({"schedule": "noise=1/step"}, "at step 0, noise has no finite value"),
    (
        {"schedule": "temperature=1 - step/50", "move": "logit"},
        "step 50, temperature is 0, .* above 0",
    ),
    ({"schedule": "epsilon=step/1e4", "kinds": FOLLOWING}, r"row 1 \(a\), .*: at step 5,001"),
    ({"schedule": "rho=0.5"}, "rho cannot be scheduled"),
    ({"schedule": "Noise=0.5"}, "did you mean noise"),
    ({"schedule": "nosie=0.5"}, "nosie is none of epsilon"),
    ({"schedule": "0.4 if step < 9 else 0.5"}, "must give each name its formula"),
    ({"schedule": "noise=0; noise=1"}, "once"),
    ({"schedule": "noise=stepp/1e5"}, "schedule of noise: unknown name 'stepp'; did you mean step"),
    ({"schedule": "epsilon=noise"}, "a schedule cannot use noise"),
    ({"schedule": "epsilon=like"}, "a schedule cannot use like"),
    ({"utility": "like*step"}, "a utility cannot use step; .* which may have a schedule"),
    ({"schedule": "epsilon_b=epsilon_b/2"}, "epsilon_b is left out"),
    ({"schedule": "epsilon=epsilon", "epsilon": None}, "epsilon is left out"),
    ({"schedule": "temperature=1"}, "temperature has no effect without move = logit"),
    ({"schedule": "epsilon=0.4", "epsilon": [0.3, 0.5]}, "the values of epsilon have no effect"),
    ({"schedule": "epsilon_b=0.4", "kinds": 3}, "epsilon_b is for two plain kinds"),
    ({"schedule": "epsilon=epsilon", "kinds": [{"epsilon": 0.3}] * 2}, "epsilon has no effect"),
    (OAKS | {"schedule": "f=f/2"}, "f decides the share of a kind"),
    ({"schedule": "noise=0", "escape": True}, "with a schedule no run converges"),
]


@pytest.mark.parametrize(("settings", "message"), REFUSED, ids=[m[:30] for _, m in REFUSED])
def test_a_mistake_is_refused_before_any_run(settings, message):
    with pytest.raises(sweep.InputError, match=message):
        load_spec(None, {"epsilon": 0.5} | settings)


def test_a_fault_that_cannot_be_foreseen_names_its_step(tmp_path, run_into):
    settings = {
        "epsilon": 0.5,
        "replicas": 1,
        "max_steps": 10**12,
        "schedule": "noise=2*(step == 7)",
    }
    with pytest.raises(sweep.SweepError, match="at step 7, noise is 2"):
        run_into(tmp_path / "out.nc", **settings)
