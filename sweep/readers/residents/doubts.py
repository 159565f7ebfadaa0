"""Columns that look like counts of a kind and are none: margins, percentages and totals."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sweep.errors import warn
from sweep.readers.residents.kinds import CountedKind, Summand, written
from sweep.remedies import Option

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
    where: str, option: str, kinds: Sequence[CountedKind], columns: Mapping[str, Any]
) -> None:
    """``columns`` has the name of each, with its cells by node if they are at hand."""
    for column in dict.fromkeys(term.column for kind in kinds for term in kind.terms):
        if is_margin(column, columns):
            warn(f"{where}: {column} looks like a margin of error; give its estimate instead")
    if shares := _shares(*kinds):
        warn(
            f"{where}: the values of {' and '.join(shares)} look like percentages or shares, "
            "which make every area equally populous; give counts of people"
        )
        return
    for whole, part in kinds, kinds[::-1]:
        if _includes(whole, part, columns):
            rest = written([*whole.terms, *(Summand(-sign, name) for sign, name in part.terms)])
            mended = [rest if kind is whole else kind.name for kind in kinds]
            warn(
                f"{where}: {whole.name} seems to include {part.name}, who would count twice; "
                "for everyone else, give " + Option(option, *mended)
            )
            return


def _shares(a: CountedKind, b: CountedKind) -> list[str]:
    small = [kind for kind in (a, b) if max(kind.counts.values()) <= 100]
    if len(small) == 2:
        totals = [total for node, count in a.counts.items() if (total := count + b.counts[node])]
        make_100 = len(totals) >= _FEWEST_NODES and all(abs(total - 100) <= 1 for total in totals)
        fractions = sum(count % 1 > 0 for kind in small for count in kind.counts.values())
        if make_100 or (fractions > len(totals) and max(totals) <= 101):
            return [a.name, b.name]
    return [kind.name for kind in small if _SHARE.search(kind.name)]


def _includes(whole: CountedKind, part: CountedKind, columns: Mapping[str, Any]) -> bool:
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
