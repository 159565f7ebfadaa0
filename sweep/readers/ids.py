"""The node that a table means by an id."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

from sweep.readers.text import plain_text

# Shorter numbers without a prefix may as well be counts, or the numbers of rows.
_CENSUS_ID = re.compile(r"(?:\w{5,7}US|(?=\d{4}))0*(\d+)(?:\.0)?")


class NodeIds(Mapping[str, str]):
    """Each node's name, by the text that a table has for it.

    That is the name itself or, where no other node could be meant, the same number with or without
    the Census's prefix and leading zeros. Iterating gives only the names themselves.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = {name if name.isascii() else plain_text(name): name for name in names}

    def __getitem__(self, text: str) -> str:
        if text in self._exact:
            return self._exact[text]
        return self._by_number[_number(text)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._exact)

    def __len__(self) -> int:
        return len(self._exact)

    @cached_property
    def _by_number(self) -> dict[str, str]:
        numbers = {name: number for text, name in self._exact.items() if (number := _number(text))}
        uses = Counter(numbers.values())
        return {number: name for name, number in numbers.items() if uses[number] == 1}

    def count_in(self, texts: Iterable[str], exactly: bool) -> int:
        """Count the nodes that some texts name."""
        if exactly:
            return len(self._exact.keys() & texts)
        return len({self[text] for text in set(texts) if text in self})

    def notes(self, texts: Iterable[str]) -> list[str]:
        """Say how the first text that is no node's own name was matched."""
        text = next((text for text in texts if text not in self._exact and text in self), None)
        if text is None:
            return []
        aside = "the Census's prefix" if "US" in text + self[text] else "leading zeros"
        return [f"ids are matched apart from {aside}: {text} is node {self[text]}"]


def is_census_id(text: str) -> bool:
    return bool(_number(text))


def _number(text: str) -> str:
    return found[1] if (found := _CENSUS_ID.fullmatch(text)) else ""
