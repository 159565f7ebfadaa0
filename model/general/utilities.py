"""The utilities of a point, laid out for `model.kernel.general.utilities`."""

from __future__ import annotations

import functools
import math

import numpy as np

from model.formula import Term, parse
from model.general.assembler import assemble
from model.kernel.general.interpreter import Program
from model.kernel.general.utilities import COUNTS, LIKE, MEMO, OTHERS, OWN, PLACES, Utilities
from model.rules import VIEW_NAMES, Rules

_MAX_SLOTS = 2**15  # half a megabyte
_GOLDEN = (math.sqrt(5) - 1) / 2


def new_utilities(formulas: tuple[str, ...], rules: Rules, crowd: int, places: int) -> Utilities:
    """Lay out some utilities, for views with at most ``crowd`` agents and ``places`` places."""
    program, counted = _program(formulas, rules.groups, tuple(rules.names))
    view_size = COUNTS + len(rules.groups)
    ranges = {register: 1 + (places if register == PLACES else crowd) for register in counted}
    slots = min(2 << (len(formulas) * math.prod(ranges.values())).bit_length(), _MAX_SLOTS)
    digits, keys = _digits(len(formulas), ranges, slots)
    utilities = Utilities(
        program=program,
        digits=np.array([digits.get(k, 0) % 2**64 for k in range(view_size)], np.uint64),
        counts_groups=any(register >= COUNTS for register in counted),
        has_keys=keys < 2**64,
        memo=np.zeros(slots, MEMO),
    )
    return with_settings(utilities, rules)


def with_settings(utilities: Utilities, rules: Rules) -> Utilities:
    """Give the names of settings and parameters their values. The memo stays as it is."""
    registers, first = utilities.program.registers.copy(), len(utilities.digits)
    registers[first : first + len(rules.names)] = list(rules.names.values())
    return utilities._replace(program=utilities.program._replace(registers=registers))


def _digits(formulas: int, ranges: dict[int, int], slots: int) -> tuple[dict[int, int], int]:
    """Return what one of each count adds to a key, and the largest key.

    Neighbouring values of the first count get neighbouring slots, which share the CPU's cache
    lines. The later digits are rounded up so that they step through the slots by multiples of the
    golden ratio, which spreads the keys evenly.
    """
    digits, keys = {}, formulas
    for position, (register, size) in enumerate(ranges.items()):
        if position:
            keys += (round(position * _GOLDEN * slots) - keys) % slots
        digits[register], keys = keys, keys * size
    return digits, keys


@functools.lru_cache(maxsize=16)
def _program(
    formulas: tuple[str, ...], groups: tuple[str, ...], settings: tuple[str, ...]
) -> tuple[Program, list[int]]:
    """Return the program of some formulas, and the registers of the counts that they depend on."""
    terms = [parse(formula) for formula in formulas]
    view = [Term("name", value=name) for name in VIEW_NAMES]
    view += [Term("count", value=group) for group in groups]
    used = {view.index(leaf) for term in terms for leaf in term.walk() if leaf in view}
    counted = used - {LIKE} | {OWN, OTHERS} if LIKE in used else used
    inputs = view + [Term("name", value=name) for name in settings]
    return assemble(terms, inputs), sorted(counted)
