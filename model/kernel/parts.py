"""Choosing the parts that a city needs, so that no other is compiled."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from model.kernel import convergence, start
from model.kernel.city import City, Housed
from model.kernel.housing import Housing
from model.kernel.jit import address_of, provide
from model.kernel.step_general import COMMON_VARIANTS, general_step, variant_of
from model.kernel.step_lattice import lattice_step
from model.kernel.step_sparse import is_plain, plain_sparse_step, sparse_step
from model.kernel.streams import Stream
from model.rules import Rules
from model.scope import PAPER, Scope, outside

Call = tuple[Any, tuple[Any, ...]]  # a kernel, and arguments of the types that it will get
_ANY_MOVE: Scope = {**PAPER, "destination": ("node", "vacancy"), "selection": ("agent", "node")}
_CHOSEN_MOVE: Scope = {**_ANY_MOVE, "move": ("better", "happy")}
_addresses: dict[type, dict[Any, int]] = {City: {None: 0}, Housing: {}}


def linked(rules: Rules, city: City, stream: Stream, *entries: Call) -> City:
    """Give a city the `addresses` of its parts."""
    parts = {
        "dense_step": lattice_step if city.tuned else general_step(variant_of(rules, city)),
        "place": _start_of(rules, city),
        "sparse_step": plain_sparse_step if is_plain(rules, city) else sparse_step,
        "search": _search_of(rules, city),
    }
    found = addresses(list(parts.values()), city, stream, *entries)
    return city._replace(**dict(zip(parts, found, strict=True)))  # type: ignore[arg-type]


def addresses(parts: list[Any], city: Housed, stream: Stream, *entries: Call) -> list[int]:
    """Return each part's address, or 0 for None. ``entries`` are compiled with any new part."""
    known = _addresses[type(city)]
    if new := [part for part in parts if part not in known]:
        compiled = provide(*entries, *((part, (city, stream)) for part in new))
        known.update(zip(new, map(address_of, compiled[len(entries) :]), strict=True))
    return [known[part] for part in parts]


def every_part() -> Iterator[Any]:
    yield from (lattice_step, sparse_step, plain_sparse_step)
    yield from (start.place_as_given, start.place_uniformly, start.place_by_shares)
    yield from (start.place_in_free_places, start.place_sorted)
    yield from (convergence.anyone_has_a_destination, convergence.anyone_has_a_choice)
    yield from map(general_step, (None, *COMMON_VARIANTS))


def _start_of(rules: Rules, city: City) -> Any:
    """Return the part that places the agents."""
    if len(city.given):
        return start.place_as_given
    if rules.start in ("places", "sorted"):
        return start.place_sorted if rules.start == "sorted" else start.place_in_free_places
    return start.place_uniformly if math.isnan(city.delta) else start.place_by_shares


def _search_of(rules: Rules, city: City) -> Any:
    """Return the part that tells whether an unhappy agent can move, or None if each one can."""
    if rules.noise > 0:
        return None
    if not outside(rules, _ANY_MOVE):
        return None if city.always_has_destination else convergence.anyone_has_a_destination
    if unsupported := outside(rules, _CHOSEN_MOVE):
        raise ValueError(f"no search for a possible move knows this {unsupported[0]}")
    return convergence.anyone_has_a_choice
