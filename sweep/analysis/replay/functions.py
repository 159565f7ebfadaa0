"""The functions to measure with: choosing them, calling them, and sending them to a worker."""

from __future__ import annotations

import inspect
import pickle
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from model.indices import INDICES
from sweep.errors import InputError, SweepError
from sweep.spec.messages import unknown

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
        if not callable(each) and str(each) not in INDICES:
            raise InputError(unknown("index", str(each), tuple(INDICES)))
    if not measures:
        raise InputError(f"name something to measure: {', '.join(INDICES)}, or a function")
    return {str(name): each if callable(each) else INDICES[each] for name, each in measures.items()}


class Meter:
    """Applies functions to states of one graph."""

    def __init__(self, functions: Functions, edges: NDArray[Any]) -> None:
        self._functions, graph = functions, {"edges": _read_only(edges.astype(np.int64))}
        self._extras = {name: graph if _takes_edges(f) else {} for name, f in functions.items()}

    def __call__(self, counts: NDArray[Any]) -> list[float]:
        counts = _read_only(counts.astype(np.int64))
        return [self._one(name, counts) for name in self._functions]

    def _one(self, name: str, counts: NDArray[Any]) -> float:
        function = self._functions[name]
        try:
            value = function(
                *[counts] if function in INDICES.values() else counts, **self._extras[name]
            )
        except Exception as error:
            raise SweepError(f"the measure {name!r} raised {error!r}") from error
        if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf":
            raise SweepError(f"the measure {name!r} must return one number, not {value!r:.60}")
        return float(value)


def _takes_edges(function: Callable[..., Any]) -> bool:
    try:
        return "edges" in inspect.signature(function).parameters
    except ValueError:  # a built-in without a signature
        return False


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


class Parcel(NamedTuple):
    """Functions in transit. A user's own are bytecode, which could crash another Python."""

    python: str | None  # that is needed, if any
    data: bytes

    @classmethod
    def of(cls, functions: Functions) -> Parcel:
        import cloudpickle

        built_in = all(function in INDICES.values() for function in functions.values())
        try:
            return cls(None if built_in else _PYTHON, cloudpickle.dumps(functions))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"these measures cannot be sent to a worker ({error})") from None

    def open(self) -> Functions:
        if self.python not in (None, _PYTHON):
            raise SweepError(f"your functions need Python {self.python}; a worker has {_PYTHON}")
        functions: Functions = pickle.loads(self.data)
        return functions
