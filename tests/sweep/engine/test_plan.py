import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweep.engine.pace import GRACE_SECONDS, pace
from sweep.engine.plan import Plan
from sweep.spec.parsing import parse_spec
from sweep.storage.chunks.blocks import Blocks


def planned(replicas, most=10_000, block=1):
    grid = parse_spec({"epsilon": [0.1, 0.5, 0.9], "replicas": replicas}).grid
    return Plan(Blocks(grid, block), np.ones(grid.size, bool), most)


def drain(plan, cost):
    batches = []
    while (cells := plan.take(2, 0.5)) is not None:
        plan.finish(cells, cost(cells))
        batches.append(cells)
    return batches


def test_batches_follow_the_measured_cost():
    def cost(cells):
        return np.array([1e-4, 0.6, 1e-4])[cells // 20_000]

    plan = planned(20_000, block=20_000)
    first = [plan.take(2, 0.5) for _ in range(3)]
    assert sorted(np.concatenate(first)) == [0, 20_000, 40_000]
    for cells in first:
        plan.finish(cells, cost(cells))
    assert round(plan.seconds_left()) == round(19_999 * 0.6002)
    slow, *_, quick = batches = [plan.take(2, 0.5) for _ in range(5)]
    assert [len(cells) for cells in batches[:4]] == [1] * 4
    assert cost(slow) == 0.6
    assert 0.45 < cost(quick).sum() <= 0.5 + 1e-6


def test_batches_of_quick_runs_are_whole_blocks():
    batches = drain(planned(3000, block=300), lambda cells: 0 * cells + 0.7e-3)
    assert all((cells[-1] + 1) % 300 == 0 for cells in batches if len(cells) > 2)
    assert len(batches) < 20


@pytest.mark.parametrize("slots", [1, 2, 50, 1000, 5000])
def test_tasks_start_short_grow_and_shrink_again(slots):
    hour = 3600 * slots
    first, middle, last = (
        pace(slots, 0, hour),
        pace(slots, hour, hour),
        pace(slots, hour, slots / 9),
    )
    assert first.batch <= 2 <= middle.batch
    assert middle.single + GRACE_SECONDS + 1 <= 10  # what a crash may cost
    assert slots / middle.batch <= max(100, slots / 7.5)
    assert last.batch < max(0.03, middle.batch / 5)


@given(st.randoms(use_true_random=False), st.integers(1, 30), st.integers(1, 9))
def test_every_run_is_finished_exactly_once(random, replicas, most):
    plan, done, failures = planned(replicas, most), [], 20
    while (cells := plan.take(2, 0.5)) is not None:
        assert len(cells) <= most
        keep = random.randint(0, len(cells)) if (failures := failures - 1) > 0 else len(cells)
        plan.finish(cells[:keep], np.full(keep, random.choice([1e-5, 0.01, 2])))
        done += cells[:keep].tolist()
        if keep < len(cells):
            plan.pause(int(cells[keep]), 1, 0.1)
            for part in np.array_split(cells[keep + 1 :], random.choice([1, 8])):
                plan.give_back(part)
    assert sorted(done) == list(range(3 * replicas))


def test_no_spare_batches_while_one_run_could_outlast_all_others():
    plan = planned(1000)
    plan.finish(plan.take(2, 0.5), np.array([0.01]))
    assert plan.window(2) == 4
    plan = planned(2)
    plan.pause(int(plan.take(2, 0.5)[0]), 1, 0.001)
    assert plan.window(2) == 2
