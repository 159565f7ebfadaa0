"""The values along an axis: numbers, words, names of graphs, or None for a setting left out.

A dataset holds that None as NaN, which equals nothing, so labels are compared here.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.analysis.statistics import Mask
from sweep.errors import InputError
from sweep.spec import domains, topology
from sweep.spec.grid import POINT, SWEEPABLE
from sweep.spec.messages import checked, unknown
from sweep.spec.settings import MAX_ROWS, parse_axes
from sweep.spec.spec import Spec

Selection = Mapping[str, Sequence[Any]]
MAX_LISTED = 30
_ROW_NUMBERS = domains.axis(domains.integer(0, MAX_ROWS).parse)


def plain(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value


def as_text(value: Any, digits: int = 12) -> str:
    """Write a value as a user would type it."""
    if plain(value) is None:
        return "none"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def are_numbers(labels: NDArray[Any]) -> bool:
    """Return whether labels can be drawn to scale, as words and a setting left out cannot."""
    return labels.dtype.kind in "fi" and not np.isnan(labels).any()


def leading_axis(numeric: Mapping[str, int]) -> str | None:
    """Choose among axes of numbers, by their lengths: epsilon if it is swept, or the longest."""
    if numeric.get("epsilon", 0) > 1:
        return "epsilon"
    return max(numeric, key=lambda name: (numeric[name], name == "epsilon"), default=None)


def parse_selection(
    given: Mapping[str, Any], parameters: Collection[str] = ()
) -> dict[str, tuple[Any, ...]]:
    """Settings that choose among results. A graph is chosen by its label, and no file is read."""
    selectable = (*SWEEPABLE, *parameters, POINT)
    for name in given:
        if name not in selectable:
            raise InputError(unknown("axis", name, selectable))
    given = {name: "none" if plain(v) is None else v for name, v in given.items() if v is not None}
    found: dict[str, tuple[Any, ...]] = (
        {"topology": (given.pop("topology"),)} if "topology" in given else {}
    )
    if POINT in given:
        found[POINT] = checked(POINT, given.pop(POINT), _ROW_NUMBERS.parse)
    return found | parse_axes(parameters, **given)


def check_selectable(name: str, spec: Spec) -> None:
    """Raise unless the results of a spec can be selected by this name."""
    if name == POINT and POINT not in spec.coordinates:
        raise InputError(
            "point is the number of a row in a table of points, and these results are a grid"
        )
    if name not in (*spec.sweepable, POINT, "replica"):
        known = ", ".join(spec.parameters) or "none"
        raise InputError(f"{name} is not a parameter of these results, which have {known}")


def chosen(name: str, wanted: Sequence[Any], labels: Iterable[Any]) -> Mask:
    """Which labels of an axis are wanted. Each wanted one must be there."""
    labels = [plain(label) for label in labels]
    known = dict.fromkeys(labels)
    if name == "topology":
        wanted = [label for given in wanted for label in _graph_labels(given, known)]
    for value in wanted:
        if value not in known:
            listed = ", ".join(map(as_text, list(known)[:MAX_LISTED]))
            more = ", ..." if len(known) > MAX_LISTED else ""
            shown = value if isinstance(value, float) else as_text(value)  # with all its digits
            raise InputError(f"{name} = {shown} is not in these results, which have {listed}{more}")
    values = set(wanted)
    return np.array([label in values for label in labels], bool)


def _graph_labels(given: Any, known: Mapping[Any, None]) -> list[str]:
    """Graphs may be named as they were when the sweep was run: by a path, say."""
    text = str(given if isinstance(given, str) else getattr(given, "name", given))
    if text in known:
        return [text]
    if members := topology.members(given):
        return [label for member in members for label in _graph_labels(member, known)]
    if PurePath(text).name in known:
        return [PurePath(text).name]
    with contextlib.suppress(ValueError):
        return [topology.parse(text).label]
    return [text]
