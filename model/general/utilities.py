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

_MEMO_BITS = 15  # half a megabyte


def new_utilities(formulas: tuple[str, ...], rules: Rules, crowd: int, places: int) -> Utilities:
    """Lay out some utilities, for views with at most ``crowd`` agents and ``places`` places."""
    epsilon = math.nan if rules.epsilon is None else rules.epsilon
    settings = {"epsilon": epsilon, "rho": rules.rho, "L": rules.L, **dict(rules.parameters)}
    program, counted = _program(formulas, rules.groups, tuple(settings))
    registers, view_size = program.registers.copy(), COUNTS + len(rules.groups)
    registers[view_size : view_size + len(settings)] = list(settings.values())

    digits, keys = np.zeros(view_size, np.uint64), len(formulas) + 1
    for register in counted:
        digits[register] = keys % 2**64
        keys *= 1 + (places if register == PLACES else crowd)
    bits = min(keys.bit_length() + 1, _MEMO_BITS)
    return Utilities(
        program=program._replace(registers=registers),
        digits=digits,
        counts_groups=any(register >= COUNTS for register in counted),
        has_keys=keys <= 2**64,
        shift=64 - bits,
        memo=np.zeros(2**bits, MEMO),
    )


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
