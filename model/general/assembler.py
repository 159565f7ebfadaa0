"""From the trees of formulas to the instructions of `model.kernel.general.interpreter`."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from model.formula import Term
from model.kernel.general import interpreter as op
from model.kernel.general.interpreter import Program

_OPERATIONS = {
    **{"+": op.ADD, "-": op.SUBTRACT, "*": op.MULTIPLY, "/": op.DIVIDE, "//": op.FLOOR_DIVIDE},
    **{"%": op.MODULO, "**": op.POWER, "negative": op.NEGATE},
    **{"min": op.MIN, "max": op.MAX, "abs": op.ABS, "exp": op.EXP, "log": op.LOG, "sqrt": op.SQRT},
    **{"<": op.BELOW, ">": op.ABOVE, "<=": op.AT_MOST, ">=": op.AT_LEAST},
    **{"==": op.EQUAL, "!=": op.UNEQUAL, "not": op.NOT, "and": op.AND, "or": op.OR, "if": op.IF},
}


def assemble(formulas: Sequence[Term], inputs: Sequence[Term]) -> Program:
    """Return a program whose first registers are for ``inputs``: each name and count in use."""
    assembler, starts, results = _Assembler(inputs), [0], []
    for formula in formulas:
        results.append(assembler.register_of(formula))
        starts.append(len(assembler.instructions))
    return Program(
        instructions=np.array(assembler.instructions, np.uint32).reshape(-1, 5),
        starts=np.array(starts, np.uint32),
        results=np.array(results, np.uint32),
        registers=np.array(assembler.registers, np.float64),
    )


class _Assembler:
    def __init__(self, inputs: Sequence[Term]) -> None:
        self.instructions: list[tuple[int, ...]] = []
        self.registers = [0.0] * len(inputs)
        self._inputs = {leaf: register for register, leaf in enumerate(inputs)}

    def register_of(self, term: Term) -> int:
        """Add the instructions that work out a term, and return the register of its value."""
        operands = [self.register_of(operand) for operand in term.operands]
        match term:
            case Term("number", value=float(number)):
                return self._new_register(number)
            case Term("name" | "count"):
                return self._inputs[term]
            case Term("if"):
                if_true, condition, if_false = operands
                return self._emit("if", condition, if_true, if_false)
            case Term("compare", value=tuple(signs)):
                pairs = zip(signs, itertools.pairwise(operands), strict=True)
                return self._fold("and", [self._emit(sign, *pair) for sign, pair in pairs])
            case Term(operator, (_,)):
                return self._emit(operator, *operands)
        return self._fold(term.operator, operands)

    def _fold(self, operator: str, operands: list[int]) -> int:
        return functools.reduce(functools.partial(self._emit, operator), operands)

    def _emit(self, operator: str, *operands: int) -> int:
        result, padding = self._new_register(0.0), operands[-1:] * (3 - len(operands))
        self.instructions.append((_OPERATIONS[operator], result, *operands, *padding))
        return result

    def _new_register(self, value: float) -> int:
        self.registers.append(value)
        return len(self.registers) - 1
