"""What each type of sweep makes of a precision at one point."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from model.escape.results import refusal
from model.graph import Graph
from model.rules import Rules
from sweep.analysis import caveats, doubts
from sweep.analysis.intervals import scale_of
from sweep.analysis.statistics import Floats
from sweep.engine.adaptive.point import Ends
from sweep.engine.adaptive.precision import Judgement, judge, judge_escape
from sweep.remedies import Extend, UseEscape
from sweep.spec.sweep_types import ESCAPE, RUNS, SweepType


class Question(NamedTuple):
    """Whether one quantity is known to within a width, at one point of a sweep."""

    graph: Graph
    rules: Rules
    max_steps: int
    quantity: str
    width: float | str


class Judge(NamedTuple):
    needs: Callable[[Iterable[str]], Iterable[str]]  # the variables to read, for some quantities
    answer: Callable[[Question, Ends], Judgement]


def _answer_from_runs(question: Question, ends: Ends) -> Judgement:
    graph, rules, max_steps, quantity, width = question
    sample, scale = ends[quantity], scale_of(quantity, graph.size)
    if quantity != "convergence_time":
        return judge(sample, width, _quantum(question, sample), scale)
    if rules.never_ends:
        return Judgement(shortfall=f"does not exist, since with {caveats.ENDLESS} no run converges")
    if cut := np.count_nonzero(~ends["converged"]):
        reason = f"is unknown, since {cut:,} were cut off at max_steps = {max_steps}; "
        otherwise = "" if refusal(rules, graph) else ", or " + UseEscape()
        return Judgement(shortfall=reason + Extend("max_steps") + otherwise)
    judgement = judge(sample, width, 0, scale)
    jam_doubt = np.array([doubts.jam_doubt_of(graph, rules)])
    flags = {"completed": np.ones(len(sample), bool), "jam_doubt": jam_doubt}
    doubt = int(doubts.time_doubt({**ends, **flags}))
    if doubt in (doubts.NONE, doubts.FEW_RUNS, doubts.LONG_RUNS):  # a matter of more runs
        return judgement
    shortfall = f"is {sample.mean():.4g} in these runs, but {doubts.REASONS[doubt]}"
    return judgement._replace(shortfall=shortfall)


def _quantum(question: Question, sample: Floats) -> float:
    """Return about how far an observable moves if one node differs, or a few agents do."""
    graph, rules, _, quantity, _ = question
    few_agents = 3 / ((1 - rules.rho) * rules.L * graph.size)
    scale = scale_of(quantity, graph.size)
    widened = scale._replace(quantum=min(1, max(scale.quantum, few_agents)))
    return float(widened.quantum_at(sample.mean()))


def _answer_from_repeats(question: Question, ends: Ends) -> Judgement:
    return judge_escape(ends, question.graph, question.rules, question.width)


JUDGES: dict[SweepType, Judge] = {
    RUNS: Judge(
        lambda quantities: ["converged", "unhappy_fraction", *quantities], _answer_from_runs
    ),
    ESCAPE: Judge(lambda _: ESCAPE.per_cell, _answer_from_repeats),
}
