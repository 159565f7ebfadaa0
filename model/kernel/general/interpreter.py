"""Formulas as lists of instructions, so that a new formula or parameter needs no compiling.

An instruction reads up to three registers and writes one. There are no jumps: an undefined value is
just NaN, so a branch that is not taken can be worked out all the same. The values are those of
`model.formula.evaluate`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from model.formula.terms import TOLERANCE
from model.kernel.jit import inline, kernel
from model.kernel.streams import Word

ADD, SUBTRACT, MULTIPLY, DIVIDE, FLOOR_DIVIDE, MODULO, POWER, NEGATE = range(8)
MIN, MAX, ABS, EXP, LOG, SQRT = range(8, 14)
BELOW, ABOVE, AT_MOST, AT_LEAST, EQUAL, UNEQUAL, NOT, AND, OR, IF = range(14, 24)


class Program(NamedTuple):
    """Some formulas that share their registers. `model.general.assembler` makes it."""

    instructions: NDArray[np.uint32]  # (instructions, 5) operation, result and three operands
    starts: NDArray[np.uint32]  # (formulas + 1,) each formula's part of the instructions
    results: NDArray[np.uint32]  # (formulas,) the register that ends up with a formula's value
    registers: NDArray[np.float64]  # the values of names, then numbers and intermediate results


@inline
def is_below(x: float, y: float) -> bool:
    return y - x > TOLERANCE


@inline
def is_equal(x: float, y: float) -> bool:
    return not abs(x - y) > TOLERANCE


@kernel
def execute(program: Program, formula: Word) -> float:
    """Return the value of a formula, given the values of its names in the first registers."""
    code, registers = program.instructions, program.registers
    for i in range(program.starts[formula], program.starts[formula + uint64(1)]):
        x, y, z = registers[code[i, 2]], registers[code[i, 3]], registers[code[i, 4]]
        registers[code[i, 1]] = _operate(code[i, 0], x, y, z)
    return float(registers[program.results[formula]])


@inline
def _operate(operation: Word, x: float, y: float, z: float) -> float:
    """An operation with fewer than three operands gets its last one again."""
    if math.isnan(x):
        return x
    if operation == IF:
        return z if is_equal(x, 0.0) else y
    if operation == AND:
        return x if is_equal(x, 0.0) else y
    if operation == OR:
        return y if is_equal(x, 0.0) else x
    if math.isnan(y):
        return y
    if operation >= BELOW:
        return 1.0 if _holds(operation, x, y) else 0.0
    return _function(operation, x, y) if operation >= MIN else _arithmetic(operation, x, y)


@inline
def _arithmetic(operation: Word, x: float, y: float) -> float:
    if operation == ADD:
        return x + y
    if operation == SUBTRACT:
        return x - y
    if operation == MULTIPLY:
        return x * y
    if operation == NEGATE:
        return -x
    if operation == POWER:
        return math.nan if x == 0 and -math.inf < y < 0 else math.pow(x, y)
    if y == 0:
        return math.nan
    if operation == DIVIDE:
        return x / y
    return x // y if operation == FLOOR_DIVIDE else x % y


@inline
def _function(operation: Word, x: float, y: float) -> float:
    if operation == MIN:
        return y if y < x else x
    if operation == MAX:
        return y if y > x else x
    if operation == ABS:
        return abs(x)
    if operation == EXP:
        return math.exp(x)
    if operation == LOG:
        return math.log(x) if x > 0 else math.nan
    return math.sqrt(x)


@inline
def _holds(operation: Word, x: float, y: float) -> bool:
    if operation == BELOW:
        return is_below(x, y)
    if operation == ABOVE:
        return is_below(y, x)
    if operation == AT_MOST:
        return not is_below(y, x)
    if operation == AT_LEAST:
        return not is_below(x, y)
    if operation == NOT:
        return is_equal(x, 0.0)
    return is_equal(x, y) == (operation == EQUAL)
