"""The settings as keywords of Python's functions: for editors, type checkers and `help`."""

from __future__ import annotations

import inspect
import os
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, SupportsFloat, TypeAlias, TypedDict, TypeVar

from model.rules import Destination, Fitness, Move, Selection
from sweep.readers.options import OPTIONS
from sweep.spec.settings import SETTINGS

_F = TypeVar("_F", bound=Callable[..., Any])
_Number: TypeAlias = SupportsFloat | str
_Numbers: TypeAlias = _Number | Iterable[_Number | None] | None
_Columns: TypeAlias = str | int | Sequence[str | int] | None
StrPath: TypeAlias = str | os.PathLike[str]


class Keywords(TypedDict, total=False):
    """A type checker needs these written out. A test holds them to `SETTINGS` and `OPTIONS`."""

    epsilon: _Numbers
    rho: _Numbers
    L: _Numbers
    points: Any
    replicas: _Number | None
    max_steps: _Number | None
    seed: _Number | None
    topology: Any
    weights: Any
    residents: Any
    unpopulated: str | None
    fitness: Fitness | str | Iterable[str] | None
    destination: Destination | str | Iterable[str] | None
    selection: Selection | str | Iterable[str] | None
    delta: _Numbers
    share_b: _Numbers
    epsilon_b: _Numbers
    move: Move | str | Iterable[str] | None
    noise: _Numbers
    utility: str | None
    kinds: Any
    parameters: Mapping[str, _Numbers] | str | None
    temperature: _Numbers
    count_self: bool | str | Iterable[bool] | None
    radius: _Numbers
    reach: _Numbers
    schedule: Mapping[str, str] | str | None
    start: Any
    time: _Numbers
    escape: bool | None
    precision: str | Mapping[str, Any] | None
    resolution: _Number | None
    max_replicas: _Number | None
    graph_format: str | None
    header: int | str | None
    edge_columns: _Columns
    edge_flag: str | int | None
    weight_columns: _Columns
    resident_columns: _Columns
    node_name: str | int | None
    start_run: str | Mapping[str, Any] | None
    contiguity: str | None
    snap: _Number | None
    layer: str | None


def listing_settings(function: _F) -> _F:
    """Write each setting into a function's signature, and for {settings} in its docstring."""
    about = {name: (setting.help, setting.default) for name, setting in SETTINGS.items()}
    about |= {
        name: (f"in reading files, {option['help']}", None) for name, option in OPTIONS.items()
    }
    entries = (_entry(name, *told) for name, told in about.items())
    function.__doc__ = (inspect.getdoc(function) or "").replace("{settings}", "\n".join(entries))

    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    added = (inspect.Parameter(name, rest.KEYWORD_ONLY, default=None) for name in about)
    function.__signature__ = signature.replace(parameters=[*named, *added, rest])  # type: ignore[attr-defined]
    return function


def _entry(name: str, about: str, default: Any) -> str:
    sentence = about[0].upper() + about[1:]
    text = sentence + ("." if default in (None, "default") else f". The default is {default}.")
    return f"{name}\n" + textwrap.fill(text, 92, initial_indent="    ", subsequent_indent="    ")
