"""Choosing the parts that a city needs, so that no other is compiled."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from model.kernel import convergence, start
from model.kernel.city import ANY, City
from model.kernel.jit import address_of, provide
from model.kernel.step_general import COMMON_VARIANTS, general_step, variant_of
from model.kernel.step_lattice import lattice_step
from model.kernel.step_sparse import is_plain, plain_sparse_step, sparse_step
from model.kernel.streams import Stream

_addresses: dict[Any, int] = {None: 0}


def linked(city: City, stream: Stream, *entries: tuple[Any, tuple[Any, ...]]) -> City:
    """Give a city the addresses of its parts. ``entries`` are compiled along with any new ones."""
    parts = {
        "dense_step": lattice_step if city.tuned else general_step(variant_of(city)),
        "place": _start_of(city),
        "sparse_step": plain_sparse_step if is_plain(city) else sparse_step,
        "search": _search_of(city),
    }
    if new := [part for part in parts.values() if part not in _addresses]:
        compiled = provide(*entries, *((part, (city, stream)) for part in new))
        _addresses.update(zip(new, map(address_of, compiled[len(entries) :]), strict=True))
    return city._replace(**{name: _addresses[part] for name, part in parts.items()})  # type: ignore[arg-type]


def every_part() -> Iterator[Any]:
    yield from (lattice_step, sparse_step, plain_sparse_step)
    yield from (start.place_as_given, start.place_uniformly, start.place_by_shares)
    yield from (convergence.anyone_has_a_destination, convergence.anyone_has_a_choice)
    yield from map(general_step, (None, *COMMON_VARIANTS))


def _start_of(city: City) -> Any:
    if len(city.given):
        return start.place_as_given
    return start.place_uniformly if math.isnan(city.delta) else start.place_by_shares


def _search_of(city: City) -> Any:
    if city.noisy or (city.move == ANY and city.roomy):
        return None
    if city.move == ANY:
        return convergence.anyone_has_a_destination
    return convergence.anyone_has_a_choice
