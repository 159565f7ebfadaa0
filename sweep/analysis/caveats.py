"""What must be said beside a number that may mislead, in the same words wherever it is shown."""

from __future__ import annotations

from collections.abc import Collection

from model import jams
from sweep.analysis.intervals import FEWEST_RUNS

MOVES_CHANCE = ("L", "rho", "share_b")
"""The settings on which the dissimilarity of a random deal depends."""
JAMS = f"{jams.REASON}, so it may be far too low; the median is safe"
UNKNOWN_JAMS = (
    "whether runs may jam depends on settings that these results no longer tell; "
    "query them before joining them or selecting with drop=True"
)
THAWS = "in a frozen city a rare run may thaw, and last far longer than the others"
LONG_RUNS = "a few long runs rule it, so add replicas"
FEW_RUNS = f"a mean of fewer than {FEWEST_RUNS} runs is doubtful, since all may miss a rare outcome"


def about_chance(varied: Collection[str]) -> str:
    """Warn of the dissimilarity if a sweep varies what moves it by chance, or else return ""."""
    if not (names := [name for name in MOVES_CHANCE if name in varied]):
        return ""
    return (
        f"chance alone moves the dissimilarity with {' and '.join(names)}; "
        'sweep.measure(results, "excess_dissimilarity") corrects for that'
    )
