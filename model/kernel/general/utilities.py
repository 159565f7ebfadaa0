"""The value of a utility at some counts, remembered so that few are worked out twice.

The counts that the formulas read are the digits of a *key*. Its last bits are its slot in the memo,
where it replaces any other. So the memo saves time, and never changes a value.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from model.kernel.general.interpreter import Program, execute
from model.kernel.intrinsics import keep_apart, rarely
from model.kernel.jit import inline, outline
from model.kernel.streams import Word

OWN, OTHERS, LIKE, PLACES, COUNTS = range(5)
"""The registers of `model.rules.VIEW_NAMES`, and the first of those that count a group each."""
UNDEFINED = math.inf
"""Stands for any utility that is not finite. As the best of all, it keeps a run from converging."""
MEMO = np.dtype([("key", np.uint64), ("utility", np.float64)])


class Utilities(NamedTuple):
    program: Program
    digits: NDArray[np.uint64]  # what one of each register adds to a key; 0 if no formula reads it
    counts_groups: bool  # whether a formula has count()
    has_keys: bool  # whether 64 bits can hold a key. If not, nothing is remembered
    memo: Any  # an array of `MEMO`, where the key 0 is none. New parameters must clear it


@inline
def like(own: int, others: int) -> float:
    return own / (own + others) if others else 1.0


@inline
def utility_of(
    utilities: Utilities, formula: Word, own: int, others: int, places: int, counts_key: Word
) -> float:
    """Return a utility. If it counts groups, ``counts_key`` is the sum of their `set_count`."""
    digits = utilities.digits
    key = formula + uint64(1) + counts_key + uint64(own) * digits[OWN]
    key += uint64(others) * digits[OTHERS] + uint64(places) * digits[PLACES]
    entry = utilities.memo[key & uint64(len(utilities.memo) - 1)]
    if rarely(entry.key != key or not utilities.has_keys):
        entry.key = key
        entry.utility = _work_out(utilities.program, formula, own, others, places)
    return entry.utility


@inline
def set_count(utilities: Utilities, group: Word, count: int) -> Word:
    """Give count() its value for a group, and return what that adds to the key."""
    utilities.program.registers[uint64(COUNTS) + group] = count
    return uint64(count) * utilities.digits[uint64(COUNTS) + group]


@outline
def _work_out(program: Program, formula: Word, own: int, others: int, places: int) -> float:
    keep_apart()
    program.registers[OWN], program.registers[OTHERS] = own, others
    program.registers[LIKE], program.registers[PLACES] = like(own, others), places
    utility = execute(program, formula)
    return utility if abs(utility) < math.inf else UNDEFINED
