"""What each kind of sweep makes of a precision at one point."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from sweep.engine.adaptive.point import Ends
from sweep.engine.adaptive.precision import Judgement, judge, judge_escape
from sweep.remedies import Extend, UseEscape
from sweep.spec.kinds import ESCAPE, RUNS, Kind
from sweep.spec.spec import Spec


class Question(NamedTuple):
    """Whether one quantity is known to within a width, at one point of a sweep."""

    spec: Spec
    settings: Mapping[str, Any]
    quantity: str
    width: float | str


class Judge(NamedTuple):
    needs: Callable[[Iterable[str]], Iterable[str]]  # the variables to read, for some quantities
    answer: Callable[[Question, Ends], Judgement]


def _answer_from_runs(question: Question, ends: Ends) -> Judgement:
    spec, settings, quantity, width = question
    if quantity != "convergence_time":
        return judge(ends[quantity], width, _quantum(question))
    if settings["noise"]:
        return Judgement(shortfall="does not exist, since with noise no run converges")
    if cut := np.count_nonzero(~ends["converged"]):
        reason = f"is unknown, since {cut:,} were cut off at max_steps = {spec.max_steps}; "
        return Judgement(shortfall=reason + Extend("max_steps") + ", or " + UseEscape())
    return judge(ends[quantity], width, quantum=0)


def _quantum(question: Question) -> float:
    """Return about how far an observable moves if one node differs, or a few agents do."""
    if question.quantity == "max_population":
        return 1.0
    settings = question.settings
    nodes = question.spec.graphs[settings["topology"]].size
    agents = (1 - settings["rho"]) * settings["L"] * nodes
    return float(min(1, max(1 / nodes, 3 / agents)))


JUDGES: dict[Kind, Judge] = {
    RUNS: Judge(lambda quantities: ["converged", *quantities], _answer_from_runs),
    ESCAPE: Judge(lambda _: ESCAPE.per_cell, lambda asked, ends: judge_escape(ends, asked.width)),
}
