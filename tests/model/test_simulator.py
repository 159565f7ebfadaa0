import hashlib
import os
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from typing import get_args

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from model import STREAM_VERSION
from model.graph import Graph, network
from model.kernel.step_general import COMMON_VARIANTS, variant_of
from model.rules import Move, Rules, Run, agents_of_kinds, capacities, tolerance
from tests.model.general.cases import general_fingerprint
from tests.model.paths import PATHS, simulator, state_of
from tests.model.reference import Reference


def given_state(a, b):
    return Run(1, np.nan, np.zeros((2, 8)), np.array([a, b], np.int32))


def assert_same(run, other):
    for mine, theirs in zip(run, other, strict=True):
        np.testing.assert_array_equal(mine, theirs)


def assert_lawful(graph, rules, run):
    reference, state = Reference(graph, rules), state_of(run)
    assert run.counts.sum(axis=1).tolist() == reference.totals
    assert run.counts.min() >= 0
    assert (run.counts.sum(axis=0) <= reference.capacity).all()
    assert reference.converged(state) == (not np.isnan(run.convergence_time))
    assert not run.convergence_time <= run.steps - 1
    assert not run.convergence_time > run.steps
    np.testing.assert_allclose(run.series[-1], reference.observables(state), atol=1e-12)


@st.composite
def cities(draw):
    size = draw(st.integers(1, 12))
    node, side = st.integers(0, size - 1), st.integers(1, 5)
    weights = st.fixed_dictionaries(dict.fromkeys(range(size), st.sampled_from([0, 0.5, 1, 3])))
    graph = draw(
        st.builds(Graph, st.lists(side, min_size=1, max_size=2).map(tuple))
        | st.builds(Graph, st.tuples(side, side), lattice=st.sampled_from(["grid", "moore"]))
        | st.builds(
            network, st.just(range(size)), st.lists(st.tuples(node, node)), st.none() | weights
        )
    )
    rho = draw(st.integers(1, 90)) / 100
    share_b = draw(st.sampled_from([0.5, 0.5, 0.2, 0.7]))
    epsilon = st.integers(0, 20).map(lambda twentieths: twentieths / 20)
    rules = Rules(
        draw(epsilon),
        rho,
        draw(st.integers(1, 12)),
        draw(st.sampled_from(["neighborhood", "node"])),
        draw(st.sampled_from(["node", "vacancy"])),
        draw(st.sampled_from(["agent", "node"])),
        draw(st.sampled_from([None, 0, min(rho / 2, (1 - rho) * min(share_b, 1 - share_b))])),
        share_b,
        draw(st.none() | epsilon),
        draw(st.sampled_from(["any", "any", "better", "happy"])),
        draw(st.sampled_from([0, 0, 0, 0, 0.01, 0.3, 1])),
    )
    assume(min(Reference(graph, rules).totals) > 0)
    return graph, rules


@settings(max_examples=500)
@given(cities(), st.sampled_from(PATHS), st.integers(1, 6))
def test_every_run_obeys_the_rules(city, path, steps):
    assert_lawful(*city, simulator(*city, path).run(0, steps))


@given(cities(), st.integers(1, 7))
def test_pausing_and_recording_do_not_change_a_run(city, pause):
    whole = simulator(*city, times=[0, 2, 5]).run(3, 8)
    run = simulator(*city, times=[0, 2, 5]).run(3, pause)
    if np.isnan(run.convergence_time):
        run = simulator(*city, times=[0, 2, 5]).run(3, 8, resume=run)
    assert_same(run, whole)
    dense = simulator(*city, times=range(9)).run(3, 8)
    assert_same(dense._replace(series=dense.series[-1]), whole._replace(series=whole.series[-1]))


def test_a_passed_deadline_pauses_after_one_slice():
    sim = simulator(Graph((20, 20)), Rules(0.1, 0.9, 100))
    paused = sim.run(0, 5000, deadline=0)
    assert 0 < paused.steps < 5000
    assert_same(sim.run(0, 5000, resume=paused), sim.run(0, 5000))


@pytest.mark.parametrize("epsilon", [0.2, 0.27, 0.5])
def test_both_loops_of_the_lattice_step_give_the_same_run(epsilon):
    sim = simulator(Graph((20, 20)), Rules(epsilon, 0.9, 100))
    assert sim.city.tuned
    run = sim.run(0, 50)
    sim.use(sim.city._replace(quads=sim.city.quads[:0]))
    assert_same(sim.run(0, 50), run)


@given(cities(), st.sampled_from(["general", "pooled", "rejection", "switching"]))
def test_shortcuts_do_not_change_a_run(city, path):
    sim = simulator(*city, path)
    sim.use(sim.city._replace(tuned=False))
    run = sim.run(0, 6)
    sim.use(sim.city._replace(fits_fast_test=False, always_has_destination=False, alone=False))
    assert_same(sim.run(0, 6), run)


def test_observables_of_a_state_worked_by_hand():
    # Majorities around the ring: A, A, tie, B, empty, A. The first and last node are linked.
    sim = simulator(Graph((6,)), Rules(0.5, 0.5, 8))
    run = sim.run(0, 1, resume=given_state([3, 4, 2, 1, 0, 2], [1, 2, 2, 7, 0, 0]))
    magnetization = (1 / 2 + 1 / 3 + 0 + 3 / 4 + 1) / 5
    unhappy = (1 + 2 + 2 + 1) / 24  # B on nodes 0 and 1, A on nodes 2 and 3
    expected = [magnetization, 8, 1 / 6, unhappy, 3 / 6, 1 / 6, 4 / 6, 12 / 24]
    assert run.series[-1] == pytest.approx(expected)


@pytest.mark.parametrize("path", PATHS)
def test_an_exact_tie_is_happy(path):
    # On each node the minority sees 7 of 10 others, and the majority 3 of 10.
    graph, state = network([0, 1], []), given_state([7, 3], [3, 7])
    shares = {0.7: 0, 0.699999999999: 0.3, 0.3: 0.3, 0.299999999999: 1}
    for epsilon, share in shares.items():
        run = simulator(graph, Rules(epsilon, 0.75, 40), path).run(0, 1, resume=state)
        assert run.series[-1][3] == share


def test_unhappy_agents_with_nowhere_to_go_have_converged():
    run = simulator(Graph((1,)), Rules(0.1, 0.5, 8)).run(0, 5)
    assert (run.steps, run.convergence_time, run.series[-1][3]) == (0, 0, 1)


def test_full_tolerance_converges_at_once():
    assert simulator(Graph((20, 20)), Rules(1, 0.9, 100)).run(0, 5).convergence_time == 0


STAR = network([], [(0, leaf) for leaf in range(1, 70_000)])
CORNERS = {
    "no tolerance": (Graph((10, 10)), Rules(0, 0.9, 10)),
    "one place": (Graph((20, 20)), Rules(0.5, 0.3, 1)),
    "two vacancies": (Graph((20, 20)), Rules(0.3, 1e-9, 10)),
    "two weighted vacancies": (Graph((20, 20)), Rules(0.3, 1e-9, 10, destination="vacancy")),
    "huge nodes": (Graph((3, 3)), Rules(0.5, 0.3, 100_000)),
    "huge nodes, many digits": (Graph((3, 3)), Rules(0.499912345678, 0.3, 100_000)),
    "huge hub": (STAR, Rules(0.5, 0.5, 8)),
    "huge nodes, many digits for B": (
        Graph((3, 3)),
        Rules(0.5, 0.3, 100_000, share_b=0.49, epsilon_b=0.509912345678),
    ),
    "huge nodes, better": (Graph((3, 3)), Rules(0.3, 0.3, 100_000, move="better")),
    "one of a kind": (Graph((20, 20)), Rules(0.5, 0.9, 100, share_b=0.00025)),
    "least noise": (Graph((5, 5)), Rules(1, 0.5, 10, noise=5e-324)),
    "noise on one node": (Graph((1,)), Rules(0.5, 0.5, 10, noise=0.01)),
    "beyond 16-bit nodes": (Graph((260, 260)), Rules(0.5, 0.9, 10)),
}


@pytest.mark.parametrize("corner", CORNERS)
def test_corners(corner):
    assert_lawful(*CORNERS[corner], simulator(*CORNERS[corner]).run(0, 3))


def test_a_delta_start_is_uniform_in_its_band():
    run = simulator(Graph((2000,)), Rules(1, 0.9, 1000, delta=0.02)).run(0, 1)
    assert (run.counts.min(), run.counts.max()) == (30, 70)
    assert run.counts.std() == pytest.approx(20 / 3**0.5, rel=4 * (0.2 / 4000) ** 0.5)


def test_a_delta_start_has_a_band_around_each_kinds_share():
    run = simulator(Graph((2000,)), Rules(1, 0.9, 1000, delta=0.02, share_b=0.3)).run(0, 1)
    assert [(counts.min(), counts.max()) for counts in run.counts] == [(50, 90), (10, 50)]


@given(cities())
def test_an_equal_tolerance_for_kind_b_changes_nothing(city):
    graph, rules = city
    runs = [simulator(graph, replace(rules, epsilon_b=b)).run(0, 6) for b in (None, rules.epsilon)]
    assert_same(*runs)


def test_counts_are_exact_decimals():
    assert agents_of_kinds(0.9, 40_000, 0.5) == (2000, 2000)
    assert agents_of_kinds(0.9, 1000, 0.07) == (93, 7)
    assert agents_of_kinds(0.65, 18, 0.4) == (3, 2)
    graph = network(range(3), [], {0: 0.285, 1: 0.575, 2: 1.5})
    assert capacities(graph, 100).tolist() == [28, 58, 150]


@given(st.integers(0, 10**6), st.integers(1, 60))
def test_tolerance_is_the_largest_share_not_above_epsilon(millionths, population):
    shares = [Fraction(millionths * n // 10**6, n) for n in range(1, population + 1)]
    assert tolerance(millionths / 10**6, population) == max(shares)


def fingerprint():
    digest, torus = hashlib.sha256(), Graph((20, 20))
    for graph, rules in [
        (torus, Rules(0.28, 0.9, 100)),
        (torus, Rules(0.6, 0.9, 100)),
        (torus, Rules(0.3, 0.5, 1)),
        (torus, Rules(0.5, 0.1, 10, destination="vacancy")),
        (torus, Rules(0.5, 0.9, 100, "node", "vacancy", "node", 0.02)),
        (network([], [(k, k * j % 31) for k in range(31) for j in (2, 3, 5)]), Rules(0.5, 0.5, 20)),
    ]:
        run = simulator(graph, rules, times=range(30)).run(7, 30)
        digest.update(run.series.tobytes() + run.counts.tobytes())
    return digest.hexdigest()[:16]


def test_the_stream_changes_only_with_its_version():
    assert {1: "c025fc12de5a9e17"}[STREAM_VERSION] == fingerprint()


@pytest.mark.long
def test_runs_are_the_same_without_wide_vectors_and_with_numba_disabled(tmp_path):
    plain = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_DISABLE_JIT": "1",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    code = "from tests.model.test_simulator import *; print(fingerprint(), general_fingerprint())"
    output = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | plain, text=True
    )
    assert output.split() == [fingerprint(), general_fingerprint()]


@pytest.mark.parametrize("variant", COMMON_VARIANTS, ids=str)
def test_each_copy_of_the_general_step_gives_the_run_of_the_plain_one(variant):
    graph = Graph((6, 6), lattice="torus" if variant.has_fixed_degree else "moore")
    rules = Rules(
        0.35,
        0.3 if variant.pooled else 0.8,
        12,
        move=get_args(Move)[variant.move],
        noise=0.05 * variant.noisy,
        selection="node" if variant.by_node else "agent",
        destination="vacancy" if variant.by_vacancy else "node",
    )
    sim = simulator(graph, rules, "general")
    assert variant_of(rules, sim.city) == variant
    run = sim.run(0, 20)
    sim.use(sim.city._replace(fits_fast_test=False))
    assert_same(sim.run(0, 20), run)
