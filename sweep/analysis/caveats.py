"""What must be said beside a number that may mislead, in the same words wherever it is shown."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model import jams
from model.rules import ENDLESS_SETTINGS, never_ends
from sweep.analysis.intervals import FEWEST_ENDLESS_RUNS, FEWEST_RUNS
from sweep.analysis.statistics import Mask
from sweep.analysis.steady import Window
from sweep.spec.spec import Spec

JAMS = f"{jams.REASON}, so it may be far too low; the median is safe"
UNMEASURED_JAMS = (
    "we have not measured for these rules whether a rare run may jam and rule the mean; "
    "the median is safe"
)
UNKNOWN_JAMS = (
    "whether runs may jam depends on settings that these results no longer tell; "
    "query them before joining them or selecting with drop=True"
)
THAWS = "in a frozen city a rare run may thaw, and last far longer than the others"
LONG_RUNS = "a few long runs rule it, so add replicas"
FEW_RUNS = f"a mean of fewer than {FEWEST_RUNS} runs is doubtful, since all may miss a rare outcome"
UNSEEN_SPLIT = (
    f"fewer than {FEWEST_ENDLESS_RUNS} runs may miss a split, and so mislead in means and regime"
)
ALONE = (
    "where no node holds more than one agent, magnetization and dissimilarity are 1 whatever "
    "happens; similar is the share of like pairs among neighbours"
)
_ENDLESS_BY = {"noise": "noise", "move": "logit moves", "schedule": "a schedule"}
ENDLESS = "{}, {} or {}".format(*_ENDLESS_BY.values())
"""With what a run never ends."""


def endless_by(settings: Mapping[str, Any]) -> str:
    """Say with what the runs of some points never end, or return "" if all can end."""
    usual = ENDLESS_SETTINGS
    causes = (name for name in usual if np.any(never_ends(usual | {name: settings[name]})))
    return " or ".join(_ENDLESS_BY[name] for name in causes)


def about_settling(window: Window, drifting: Mask, runs: NDArray[Any], has_schedule: bool) -> str:
    """Say whether some points have settled. ``runs`` counts those that have got to the end."""
    unseen = f". Also, {UNSEEN_SPLIT}" if (runs < FEWEST_ENDLESS_RUNS).any() else ""
    if count := np.count_nonzero(drifting):
        remedy = "raise max_steps" + ", unless they only follow their schedule" * has_schedule
        where = f"at {count:,} of {len(drifting):,} points " * (len(drifting) > 1)
        return f"{where}the runs have not settled: they drift {window.span}; {remedy}{unseen}"
    if (runs < FEWEST_RUNS).any():
        return (
            f"no drift shows {window.span}, but fewer than {FEWEST_RUNS} finished runs cannot "
            "tell whether a point has settled"
        )
    return (
        f"the runs seem to have settled: no drift shows {window.span}, though a much slower "
        f"change would not{unseen}"
    )


def moves_chance(spec: Spec | None) -> list[str]:
    """Name the settings and parameters on which the dissimilarity of a random deal depends."""
    if not (spec and spec.kinds):
        return ["L", "rho", "share_b"]
    used = (name for each in spec.formulas if each.role == "share" for name in each.term.names)
    return list(dict.fromkeys(["L", "rho", *used]))


def about_chance(names: Collection[str]) -> str:
    """Warn of the dissimilarity if a sweep varies some of `moves_chance`, or else return ""."""
    if not names:
        return ""
    return (
        f"chance alone moves the dissimilarity with {' and '.join(names)}; "
        'sweep.measure(results, "excess_dissimilarity") corrects for that'
    )


def repeated_change(axis: str) -> str:
    return (
        f"a change of regime occurs more than once along {axis}, and only the last is given; "
        f"select a range of {axis} around each"
    )
