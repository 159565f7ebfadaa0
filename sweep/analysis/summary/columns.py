"""The numbers in a summary, from arrays with the replicas along their last axis.

The command reads those arrays from a file, and `sweep.summary` takes them from a dataset.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model.rules import OBSERVABLES
from sweep.analysis.statistics import censored_quantile, converged_share, mean_and_sem
from sweep.spec.kinds import ESCAPE, RUNS, Kind

Arrays = Mapping[str, NDArray[Any]]


class Columns(NamedTuple):
    """How one kind of sweep is summarized. Its variables for each point follow these columns."""

    needs: tuple[str, ...]  # variables at the end of each run, besides "pending" and "endless"
    dtypes: Mapping[str, type]  # by name. The first column counts the completed cells
    compute: Callable[[Arrays], list[NDArray[Any]]]


def _of_runs(runs: Arrays) -> list[NDArray[Any]]:
    completed, converged = runs["completed"], runs["converged"]
    time, steps = runs["convergence_time"], runs["steps"]
    at_least, _ = mean_and_sem(np.where(converged, time, steps), completed)
    return [
        completed.sum(-1),
        converged_share(converged, completed, runs["pending"]),
        *mean_and_sem(time, completed),
        np.where(runs["endless"].any(-1), np.nan, at_least),
        censored_quantile(time, steps, completed, 0.5),
        *(column for name in OBSERVABLES for column in mean_and_sem(runs[name], completed)),
    ]


def _of_repeats(repeats: Arrays) -> list[NDArray[Any]]:
    completed = repeats["completed"]
    return [completed.sum(-1), np.where(completed, repeats["steps"], 0).sum(-1)]


_MEANS = (
    "converged",
    *(f"convergence_time{suffix}" for suffix in ("", "_sem", "_at_least", "_median")),
    *(f"{name}{suffix}" for name in OBSERVABLES for suffix in ("", "_sem")),
)
COLUMNS: dict[Kind, Columns] = {
    RUNS: Columns(
        needs=("completed", "converged", "convergence_time", "steps", *OBSERVABLES),
        dtypes={"runs": int} | dict.fromkeys(_MEANS, float),
        compute=_of_runs,
    ),
    ESCAPE: Columns(
        needs=("completed", "converged", "steps"),
        dtypes={"repeats": int, "steps": int},
        compute=_of_repeats,
    ),
}
