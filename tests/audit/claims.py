"""Each interval and label that we print, against the truth in one random case."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from model.escape.results import refusal
from model.rules import ALWAYS_RECORDED
from model.student import student
from sweep.analysis import regimes, steady
from sweep.analysis.intervals import FEWEST_ENDLESS_RUNS, FEWEST_RUNS, mean_interval, scale_of
from sweep.engine.adaptive.judges import JUDGES, Question
from sweep.engine.adaptive.point import PointSampler
from sweep.spec.sweep_types import RUNS
from sweep.spec.values import schedule
from tests.audit import cases
from tests.audit.pools import Pool, summarized
from tests.audit.tally import SETTLED
from tests.model.escapes import exact_time, measure
from tests.model.general.test_known_values import stationary_populations

_SAMPLES = 40  # drawn from each pool
_REPLICAS = (5, 10, 20, 50, 100)
_ESCAPE_BUDGET = 20_000


class Score(NamedTuple):
    """Shares of one case's results. The last two count only results that carry no doubt."""

    trusted: float
    covered: float
    far_off: float
    given: float = 1  # there is no mean time, in doubt or not, if a run was cut off


def _score(trusted, covered, far_off, given=True):
    trusted = np.asarray(trusted) & given
    return Score(*map(np.mean, (trusted, trusted & covered, trusted & far_off, given)))


def _of_interval(trusted, mean, low, high, truth, quantum):
    """A result is far off if it is wrong by a factor of two, and by more than a quantum."""
    covered = (low - 1e-9 <= truth) & (truth <= high + 1e-9)
    far_off = ((mean > 2 * truth) | (truth > 2 * mean)) & (abs(mean - truth) > quantum)
    return _score(trusted, covered, far_off, ~np.isnan(mean))


def of_runs(random, work):
    """Means, regimes and precisions."""
    draw = cases.crowded if random.random() < 0.25 else cases.anywhere
    pool = Pool(*draw(random), work)
    truths = _truths(pool)
    yield from _of_summary(random, pool, truths)
    for name in "convergence_time", str(random.choice(list(ALWAYS_RECORDED))):
        claim = "precision of " + (name if name == "convergence_time" else "an observable")
        yield claim, _of_precision(random, pool, name, truths[name])


def _truths(pool):
    truths = {name: pool.arrays[name].mean() for name in pool.observables}
    return truths if pool.rules.never_ends else truths | {"convergence_time": pool.true_time()[0]}


def _of_summary(random, pool, truths):
    replicas = int(random.choice(_REPLICAS))
    samples = pool.draw(random, _SAMPLES, replicas)
    table = summarized(samples)
    is_enough = replicas >= FEWEST_ENDLESS_RUNS or not pool.rules.never_ends  # or a note says so
    for name, truth in truths.items():
        trusted = ~table.get(f"{name}_doubtful", np.full(_SAMPLES, replicas < FEWEST_RUNS))
        yield f"mean {name}", _of_mean(pool, name, samples[name], trusted & is_enough, truth)
    is_right = table["regime"] == regimes.names_of(np.array(pool.true_regime()))
    yield "regime", _score(table["regime_sure"] & is_enough, is_right, ~is_right)
    if (is_split := table["regime"] == "split").any():
        yield "split", _score(table["regime_sure"], is_right, ~is_right, is_split)


def _of_mean(pool, name, values, trusted, truth):
    scale, critical = scale_of(name, pool.graph.size), student(values.shape[-1] - 1)
    mean, _, low, high = mean_interval(values, np.ones(values.shape, bool), critical, scale)
    return _of_interval(trusted, mean, low, high, truth, scale.quantum)


def _taken_together(label, scores):
    for claim, score in scores:
        is_observable = claim.startswith("mean") and "time" not in claim
        name = f"{label}: {'observables' if is_observable else claim}"
        yield claim if claim == "split" else name, score


def of_usual_cities(random, work):
    pool = Pool(*cases.of_usual_size(random), work)
    return _taken_together("large", _of_summary(random, pool, _truths(pool)))


def of_written_rules(random, work):
    """Their mean times are always in doubt, so those are left out."""
    pool = Pool(*cases.written(random), work, max_steps=100)
    truths = {name: pool.arrays[name].mean() for name in pool.observables}
    return _taken_together("written", _of_summary(random, pool, truths))


def of_splits(random, work):
    pool = Pool(*cases.metastable(random), work, max_steps=int(random.integers(50, 300)))
    return _taken_together("metastable", _of_summary(random, pool, _truths(pool)))


def of_steady_states(random, work):
    """Averages over time against those of the whole pool."""
    pool, averages, changes = _over_time(random, cases.endless, work)
    chosen = random.integers(averages.shape[-1], size=(_SAMPLES, random.choice(_REPLICAS[1:])))
    is_steady = ~_drifts(changes[:, chosen])
    for name, values in zip(pool.observables, averages, strict=True):
        yield "average over time", _of_mean(pool, name, values[chosen], is_steady, values.mean())
    yield from _of_flag(changes, _distinct_runs(random, changes))


def of_exact_steady_states(random, work):
    """Averages over time against Grauwin's solution, also where the runs are too short for it."""
    pool, averages, changes = _over_time(random, cases.grauwin, work)
    chances = stationary_populations(pool.graph.size, pool.rules)
    density = np.linspace(0, 1, len(chances))
    utility = np.average(np.minimum(2 * density, 1.5 - density), weights=chances * density)
    is_steady = ~_drifts(changes[:, chosen := _distinct_runs(random, changes)])
    for name, truth in {"empty_fraction": chances[0], "mean_utility": utility}.items():
        values = averages[pool.observables.index(name)][chosen]
        yield "average, against exact", _of_mean(pool, name, values, is_steady, truth)
    yield from _of_flag(changes, chosen)


def _over_time(random, draw, work):
    """Return a pool, with its averages and its changes by observable and run."""
    times = schedule(None, int(random.choice([20, 50, 100, 200])))
    pool, window = Pool(*draw(random), work, int(times[-1]), times), steady.usual_window(times)
    series = pool.series(len(window.times))
    return pool, window.average(series), window.change(series)


def _distinct_runs(random, changes):
    """Samples for a truth that is not the pool's own, to which repeated runs would add noise."""
    replicas = random.choice(_REPLICAS[1:])
    return np.array([random.permutation(changes.shape[-1])[:replicas] for _ in range(_SAMPLES)])


def _drifts(changes):
    return steady.is_drifting(changes, np.ones(changes.shape, bool), len(changes)).any(0)


def _of_flag(changes, chosen):
    """A point counts as settled if its whole pool shows no drift."""
    if not _drifts(changes):
        yield SETTLED, _score(True, ~_drifts(changes[:, chosen]), False)


def _of_precision(random, pool, name, truth):
    spread = np.nan_to_num(pool.arrays[name]).std()
    width = max(float(spread) / random.uniform(2, 8), 1e-3)
    question = Question(pool.graph, pool.rules, pool.max_steps, name, width)
    judges = {name: lambda ends: JUDGES[RUNS].answer(question, ends)}
    needs, means, trusted = set(JUDGES[RUNS].needs([name])), [], []
    for _ in range(_SAMPLES // 8):
        point, drawn = PointSampler(10, 2000, judges, None), []
        while not point.settled:
            drawn.append(pool.draw(random, point.wanted - point.known))
            point.learn({key: drawn[-1][key] for key in needs})
        ends = {key: np.concatenate([part[key] for part in drawn]) for key in needs}
        means.append(ends[name][: point.wanted].mean())
        trusted.append(not judges[name](ends).shortfall)
    mean = np.array(means)
    quantum = max(scale_of(name, pool.graph.size).quantum, width)
    return _of_interval(trusted, mean, mean - width, mean + width, truth, quantum)


def of_escape(random, work):
    """An estimate against an exact chain, or against plain runs, allowing for their noise."""
    draw = [cases.solvable, cases.crowded, cases.small, cases.small][random.integers(4)]
    graph, rules = draw(random)
    while refusal(rules, graph):
        graph, rules = draw(random)
    found, _ = measure(graph, rules, budget=_ESCAPE_BUDGET, seed=int(random.integers(10**6)))
    if found.unresolved:
        yield "escape time", Score(0, 0, 0)
        return
    if draw is cases.solvable:
        truth, error = exact_time(graph, rules), 0
    else:
        truth, error = Pool(graph, rules, work, max(500, round(20 * found.time))).true_time()
    below, above = (math.hypot(end - found.time, 1.96 * error) for end in (found.low, found.high))
    low, high = found.time - below, found.time + above
    yield "escape time", _of_interval(True, found.time, low, high, truth, 1)


def of_transitions(random, work):
    """Intervals on a fine grid around a change of regime, which bisection finds first."""
    while True:
        graph, rules = cases.small(random)

        def pool_at(epsilon, share=0.0, graph=graph, rules=rules):
            return Pool(graph, replace(rules, epsilon=float(epsilon)), work * share, max_steps=60)

        low, high = random.uniform(0.2, 0.55), 0.9
        if (below := pool_at(low).true_regime()) < pool_at(high).true_regime():
            break
    for _ in range(5):
        middle = (low + high) / 2
        low, high = (middle, high) if pool_at(middle).true_regime() <= below else (low, middle)
    epsilon = ((low + high) / 2 + random.uniform(0.005, 0.03) * np.arange(-3, 4)).clip(0, 1)
    pools = [pool_at(value, 0.1) for value in epsilon]
    true = np.array([pool.true_regime() for pool in pools])
    truth = regimes.bracket(epsilon, regimes.Assessment(true, true, true), below)
    replicas = int(random.choice(_REPLICAS[1:]))
    points = [regimes.assess(pool.draw(random, _SAMPLES, replicas), graph.size) for pool in pools]
    found = regimes.bracket(epsilon, regimes.Assessment(*np.stack(points, -1)), below)
    covered = (found.confidence_low <= truth.low) & (found.confidence_high >= truth.high)
    trusted = ~np.isnan(found.confidence_low + found.confidence_high)
    middle, true_middle = (found.low + found.high) / 2, (truth.low + truth.high) / 2
    far_off = np.isnan(true_middle) | (abs(np.log(middle / true_middle)) > math.log(2))
    yield "transition", _score(trusted, covered, far_off)
