"""Columns that look like counts of a group and are none: margins, percentages and totals."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sweep.errors import warn
from sweep.readers.residents.groups import CountedGroup, Summand, written
from sweep.remedies import Option
from sweep.spec.messages import listed

_MARGIN = re.compile(r"margin|(\b|_)moe|moe$|_\d{3,4}P?M$", re.IGNORECASE)
_SHARE = re.compile(r"pct|perc|share|prop|frac|rate|%|_\d{3,4}PE?$", re.IGNORECASE)
_TOTAL = re.compile(
    r"(tot(al)?_?)?(pop(ulation)?_?)?\d*E?(?<=...)|pop_?tot(al)?|all|\w+_001[EN]?|P\d{3}0?001",
    re.IGNORECASE,
)
_FEWEST_NODES = 5  # in which counts do not add up to 100 by chance


def is_margin(column: str, columns: Collection[str]) -> bool:
    """The American Community Survey ends an estimate's name with E, and its margin's with M."""
    twin = column[:-1] + {"M": "E", "m": "e"}.get(column[-1:], "?")
    return bool(_MARGIN.search(column)) or twin in columns


def check(
    where: str, option: str, groups: Sequence[CountedGroup], columns: Mapping[str, Any]
) -> None:
    """``columns`` has the name of each, with its cells by node if they are at hand."""
    for column in dict.fromkeys(term.column for group in groups for term in group.terms):
        if is_margin(column, columns):
            warn(f"{where}: {column} looks like a margin of error; give its estimate instead")
    if shares := _shares(groups):
        warn(
            f"{where}: the values of {listed(shares)} look like percentages or shares, "
            "which make every area equally populous; give counts of people"
        )
        return
    columns = {**columns, **{group.name: group.counts for group in groups}}
    for whole in groups:
        others = [group for group in groups if group is not whole]
        parts = [part for part in others if _includes(whole, part, columns)]
        if parts := others if _is_sum_of(whole, others) else parts:
            less = (Summand(-sign, name) for part in parts for sign, name in part.terms)
            mended = [written([*g.terms, *less]) if g is whole else g.name for g in groups]
            warn(
                f"{where}: {whole.name} seems to include {listed([part.name for part in parts])}, "
                "who would count twice; for everyone else, give " + Option(option, *mended)
            )
            return


def _shares(groups: Sequence[CountedGroup]) -> list[str]:
    small = [group for group in groups if max(group.counts.values()) <= 100]
    if len(small) == len(groups):
        sums = (sum(group.counts[node] for group in groups) for node in groups[0].counts)
        totals, slack = list(filter(None, sums)), len(groups) / 2  # each may be rounded
        make_100 = len(totals) >= _FEWEST_NODES and all(abs(t - 100) <= slack for t in totals)
        fractions = sum(count % 1 > 0 for group in small for count in group.counts.values())
        if make_100 or (fractions > len(totals) * slack and max(totals) <= 100 + slack):
            return [group.name for group in groups]
    return [group.name for group in small if _SHARE.search(group.name)]


def _is_sum_of(whole: CountedGroup, parts: Sequence[CountedGroup]) -> bool:
    totals = whole.counts.items()
    return len(parts) > 1 and all(n == sum(part.counts[k] for part in parts) for k, n in totals)


def _includes(whole: CountedGroup, part: CountedGroup, columns: Mapping[str, Any]) -> bool:
    if all(term.sign > 0 for term in (*whole.terms, *part.terms)) and {*part.terms} < {
        *whole.terms
    }:
        return True
    if len(whole.terms) > 1 or any(whole.counts[n] < count for n, count in part.counts.items()):
        return False
    if _TOTAL.fullmatch(whole.name) and not whole.name.isdecimal():
        return True
    others = (cells for name, cells in columns.items() if name not in (whole.name, part.name))
    return any(
        cells and all(cells.get(n) == whole.counts[n] - count for n, count in part.counts.items())
        for cells in others
    )
