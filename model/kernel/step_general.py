"""A time step that makes every attempt, on any graph and for any variant.

It is compiled once for all cities, and once more for each common variant with its settings as
constants, since testing them at every attempt is slow. All copies give the same run.
"""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

from numba import boolean, int64, uint64

from model.kernel.attempt import is_noisy, pass_if_refused, try_move
from model.kernel.city import (
    ANY,
    BETTER,
    HAPPY,
    City,
    add_around,
    as_usual,
    draw_kind,
    fill_around,
    kind_of,
    list_everyone,
    one,
)
from model.kernel.destinations import open_pool
from model.kernel.intrinsics import lesser, local_array, prefetch, replace
from model.kernel.jit import inline, part
from model.kernel.streams import (
    BLOCK,
    LOOKAHEAD,
    STATE,
    Stream,
    copy_state,
    draw_pairs,
    first,
    second,
)
from model.rules import Rules
from model.scope import PAPER, Scope, given, outside


@inline
def _block(city: City, stream: Stream, count: int, free: int, sifting: bool) -> tuple[int, int]:
    """Make a block's attempts; return the index of the last move or -1, and the new ``free``."""
    last = -1
    if not (city.has_fixed_degree or city.by_node):  # a real city's roster outgrows the caches
        for i in range(LOOKAHEAD):
            prefetch(city.roster, first(stream, i))
    for i in range(count):
        if city.by_node:
            origin = second(stream, i)
            if city.counts[origin] == 0:
                continue
            kind = draw_kind(stream, city.counts[origin])
        else:
            if not city.has_fixed_degree:
                prefetch(city.roster, first(stream, i + LOOKAHEAD))
            agent = first(stream, i)
            origin, kind = uint64(city.roster[agent]), kind_of(city, agent)
        if sifting and pass_if_refused(city, stream, origin, kind, free):
            continue
        moved, target, free = try_move(city, stream, origin, kind, is_noisy(city, stream), free)
        if moved:
            if sifting:
                add_around(city, origin, uint64(0) - one(kind))
                add_around(city, target, one(kind))
            if not city.by_node:
                city.roster[agent] = target
            last = i
    return last, free


@inline
def _attempts(city: City, stream: Stream, sifting: bool) -> int:
    """With ``sifting``, `pass_if_refused` sees each attempt first."""
    free = open_pool(city)
    if sifting:
        fill_around(city, int64(0), city.nodes)
    if not city.by_node:
        list_everyone(city)
    # A local copy of the generator stays in registers: no store to the city can have changed it.
    held = replace(stream, "single", local_array(stream.single, STATE))
    last = 0
    for done in range(0, city.agents, BLOCK):
        count = lesser(BLOCK, city.agents - done)
        draw_pairs(stream, count, city.agents, city.nodes)
        copy_state(stream, held)
        moved, free = _block(city, held, count, free, sifting)
        copy_state(held, stream)
        if moved >= 0:
            last = done + moved + 1
    return last


class Variant(NamedTuple):
    """What a copy of the step knows of its cities, besides what `as_usual` says."""

    has_fixed_degree: bool
    pooled: bool = False
    move: int = ANY
    noisy: bool = False
    by_node: bool = False
    by_vacancy: bool = False


VARIANT_SCOPE: Scope = {
    **PAPER,
    **given("noise"),
    "destination": ("node", "vacancy"),
    "selection": ("agent", "node"),
    "move": ("any", "better", "happy"),
}
"""The rules that a `Variant` describes in full."""
_RULES: list[dict[str, Any]] = [{}, {"move": BETTER}, {"move": HAPPY}, {"noisy": True}]
COMMON_VARIANTS = (
    *(
        Variant(t, pooled, **rule)
        for t in (True, False)
        for pooled in (False, True)
        for rule in _RULES
    ),
    *(Variant(fixed, by_node=True) for fixed in (True, False)),
    *(Variant(fixed, by_vacancy=True) for fixed in (True, False)),
)


def variant_of(rules: Rules, city: City) -> Variant | None:
    """Return the common variant that a city has, or None."""
    found = Variant(
        city.has_fixed_degree, city.pooled, city.move, city.noisy, city.by_node, city.by_vacancy
    )
    is_usual = city.always_has_destination and city.fits_fast_test
    is_common = found in COMMON_VARIANTS and not outside(rules, VARIANT_SCOPE)
    return found if is_usual and is_common else None


@functools.cache
def general_step(variant: Variant | None) -> Any:
    """Return the step as a part, for one common variant or else for all cities."""
    is_known = variant is not None
    has_fixed_degree, pooled, move, noisy, by_node, by_vacancy = variant or Variant(False)

    def step(city: City, stream: Stream) -> int:
        """Return the number, from 1, of the last attempt that moved an agent, or 0."""
        if is_known:
            city = replace(as_usual(city), "has_fixed_degree", has_fixed_degree)
            city = replace(replace(city, "pooled", pooled), "move", move)
            city = replace(replace(city, "by_node", by_node), "by_vacancy", by_vacancy)
            city = replace(city, "noisy", noisy)
        return _attempts(city, stream, boolean(move != ANY))

    step.__qualname__ = "_".join(["general_step", *(str(int(fact)) for fact in variant or ())])
    step.__name__ = step.__qualname__  # which tells the copies apart in the cache
    return part(step)
