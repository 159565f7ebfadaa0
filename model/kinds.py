"""The kinds of a point: their groups, shares and tolerances, from the table and its formulas."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model import formula
from model.decimals import as_share, exact, is_share
from model.rules import Kind, Rules

_SLACK = 1e-11  # by which shares may miss a sum of 1, since each is rounded


class KindError(ValueError):
    """A row of the table of kinds, counted from 0, does not suit a point."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def plain(groups: Sequence[str]) -> tuple[Kind, ...]:
    """Make a table in which each group is one kind, and all have the sweep's wishes."""
    return tuple(Kind(group, group) for group in groups)


def kinds_of(rules: Rules) -> tuple[Kind, ...]:
    """Return the table of kinds, or else the one that share_b and epsilon_b are short for."""
    a, b = rules.groups[:2]
    return rules.kinds or (Kind(a, a), Kind(b, b, rules.share_b, rules.epsilon_b))


def memberships(kinds: Sequence[Kind] | None, groups: Sequence[str]) -> list[int]:
    """Return the position of each kind's group. Without a table, each kind is a group."""
    return [groups.index(kind.group) for kind in kinds] if kinds else [0, 1]


def by_group(counts: NDArray[Any], membership: Sequence[int]) -> NDArray[Any]:
    """Add up the kinds of each group. Both lie along the first axis."""
    if list(membership) == list(range(len(counts))):
        return counts
    groups = np.unique(membership)
    return np.stack([counts[np.equal(membership, g)].sum(0, dtype=counts.dtype) for g in groups])


def epsilons(rules: Rules) -> list[float | None]:
    """Return the tolerance of each kind. It is None where nobody is unhappy."""
    own = (_value(rules, row, "epsilon") for row in range(len(kinds_of(rules))))
    return [rules.epsilon if epsilon is None else epsilon for epsilon in own]


def shares(rules: Rules) -> list[Fraction]:
    """Return each kind's share of all agents, for a city without residents."""
    return _shares_among(rules, range(len(kinds_of(rules))), "the shares")


def apportioned(rules: Rules, sizes: Sequence[int]) -> tuple[int, ...]:
    """Divide the agents of each group among its kinds, by largest remainder."""
    if not rules.kinds:
        return tuple(sizes)
    agents = [0] * len(rules.kinds)
    for group, size in zip(rules.groups, sizes, strict=True):
        rows = [row for row, kind in enumerate(rules.kinds) if kind.group == group]
        whose = f"the shares of the group {group!r}"
        parts = _shares_among(rules, rows, whose)
        if (total := sum(parts)) < 1 - _SLACK:
            raise KindError(
                rows[-1],
                f"{whose} add up to {float(total):.12g}, and each of its residents needs a kind; "
                "leave one share out, and that kind gets the rest",
            )
        quotas = {row: size * part / total for row, part in zip(rows, parts, strict=True)}
        left = size - sum(map(math.floor, quotas.values()))
        for rank, row in enumerate(sorted(rows, key=lambda row: -(quotas[row] % 1))):
            agents[row] = math.floor(quotas[row]) + (rank < left)
    return tuple(agents)


def _shares_among(rules: Rules, rows: Sequence[int], whose: str) -> list[Fraction]:
    given, total = {}, Fraction()
    for row in rows:
        if (share := _value(rules, row, "share")) is not None:
            given[row] = exact(share)
            if (total := total + given[row]) > 1 + _SLACK:
                raise KindError(row, f"{whose} add up to {float(total):.12g} here, and pass 1")
    rest = max(1 - total, Fraction()) / max(len(rows) - len(given), 1)
    return [given.get(row, rest) for row in rows]


def _value(rules: Rules, row: int, column: str) -> float | None:
    """Return a share or an epsilon. That of a formula is rounded as a typed value is."""
    cell: float | str | None = getattr(kinds_of(rules)[row], column)
    if not isinstance(cell, str):
        return cell
    value = formula.evaluate(formula.parse(cell), rules.names)
    if not is_share(value):
        found = f"is {value:.12g}" if math.isfinite(value) else "has no finite value"
        raise KindError(row, f"its {column} {cell} {found}, and must be from 0 to 1")
    return as_share(exact(value))
