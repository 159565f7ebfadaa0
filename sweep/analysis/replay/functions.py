"""The functions to measure with: choosing them and their groups, and sending them to a worker."""

from __future__ import annotations

import pickle
import re
import sys
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from sweep.analysis.replay.meter import BUILT_IN, BY_KIND, Focus, Meter, needs_two_groups
from sweep.errors import InputError, SweepError
from sweep.spec.messages import listed, unknown

Functions = dict[str, Callable[..., Any]]
_PYTHON = "{}.{}".format(*sys.version_info)


def chosen(measures: Any) -> Functions:
    """Read ``measures``: a name, a function, a list of those, or a mapping from new names."""
    if isinstance(measures, str) or not isinstance(measures, Iterable):
        measures = [measures]
    if not isinstance(measures, Mapping):
        listed = list(measures)
        measures = {getattr(each, "__name__", str(each)): each for each in listed}
        if len(measures) < len(listed):
            raise InputError('two measures have one name; give them as {"name": function, ...}')
    for each in measures.values():
        if not callable(each) and str(each) not in BUILT_IN:
            raise InputError(unknown("index", str(each), tuple(BUILT_IN)))
    if not measures:
        raise InputError(f"name something to measure: {', '.join(BUILT_IN)}, or a function")
    return {
        str(name): each if callable(each) else BUILT_IN[each] for name, each in measures.items()
    }


def dimensions_of(name: str, function: Callable[..., Any], count: int) -> list[str]:
    """Name the dimensions of the array that a measure returns."""
    if function in BY_KIND.values():
        return ["kind"]
    return [f"{name}_index{k + 1 if k else ''}" for k in range(count)]


def is_dimension_of_a_measure(dim: Hashable) -> bool:
    return bool(re.fullmatch(r"kind|.*_index\d*", str(dim), re.DOTALL))


def focus_on(groups: Any, names: Sequence[str], membership: list[int]) -> Focus:
    """Read ``groups``: None for all, or some of the ``names``. Two may also go by a and b."""
    if groups is None:
        return Focus(membership, list(range(len(names))))
    if isinstance(groups, str) or not isinstance(groups, Iterable):
        groups = str(groups).split(",")
    letters = {"a": 0, "b": 1} if len(names) == 2 else {}
    known, asked = letters | {name: k for k, name in enumerate(names)}, list(map(str, groups))
    if strangers := [name for name in asked if name not in known]:
        raise InputError(f"groups: {unknown('group', strangers[0][:60], names)}")
    chosen = [known[name] for name in asked]
    if len(set(chosen)) < max(len(chosen), 2):
        raise InputError(f"groups: name two or more of {listed(names)}, each once")
    return Focus(membership, chosen)


def check_groups(functions: Functions, focus: Focus, names: Sequence[str]) -> None:
    """Refuse a measure that is not defined for the groups in focus."""
    for name, function in functions.items():
        if len(focus.groups) > 2 and needs_two_groups(function):
            instead = "" if function in BUILT_IN.values() else ", or let it take (counts) alone"
            raise InputError(
                f"the measure {name!r} is for two groups, and these are {len(focus.groups)}; "
                f"choose two, as in groups={[names[k] for k in focus.groups[:2]]}{instead}"
            )
        if function is Meter.unhappy_by_kind and focus.groups != list(range(len(names))):
            raise InputError(
                f"{name} depends on all who live in the city; measure it without groups"
            )


class Parcel(NamedTuple):
    """Functions in transit. A user's own are bytecode, which could crash another Python."""

    python: str | None  # that is needed, if any
    data: bytes

    @classmethod
    def of(cls, functions: Functions) -> Parcel:
        import cloudpickle

        built_in = all(function in BUILT_IN.values() for function in functions.values())
        try:
            return cls(None if built_in else _PYTHON, cloudpickle.dumps(functions))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"these measures cannot be sent to a worker ({error})") from None

    def open(self) -> Functions:
        if self.python not in (None, _PYTHON):
            raise SweepError(f"your functions need Python {self.python}; a worker has {_PYTHON}")
        functions: Functions = pickle.loads(self.data)
        return functions
