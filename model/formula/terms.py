"""A formula as a tree, with its canonical text and its value.

Values are floats, and follow Python's rules with three differences:

- Values within `TOLERANCE` are equal, in comparisons and where a value stands for a truth.
- Where Python would raise, or give a complex number, the value is NaN, which means *undefined*.
  Whatever uses an undefined value is undefined too, also a comparison, a condition, min and max.
- An overflow gives an infinity instead of raising, so that 1 / (1 + exp(1000)) is 0.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

TOLERANCE = 1e-12


class Term(NamedTuple):
    """A leaf, or an operation on other terms.

    ``operator`` is "number", "name" or "count" for a leaf, which has a ``value``. Otherwise it is a
    key of `OPERATIONS`, or one of these, which evaluate only the operands that they need:

    - "and" and "or", of two or more operands
    - "if", of the value if true, the condition and the value if false
    - "compare", of two or more operands, with the keys of `COMPARISONS` between them as ``value``
    """

    operator: str
    operands: tuple[Term, ...] = ()
    value: float | str | tuple[str, ...] | None = None

    def walk(self) -> Iterator[Term]:
        yield self
        for operand in self.operands:
            yield from operand.walk()

    @property
    def names(self) -> list[str]:
        """The names that it uses, in the order in which they first appear."""
        return self._leaves("name")

    @property
    def groups(self) -> list[str]:
        """The groups that it counts."""
        return self._leaves("count")

    def _leaves(self, operator: str) -> list[str]:
        return list(dict.fromkeys(str(t.value) for t in self.walk() if t.operator == operator))


def is_below(x: Any, y: Any) -> Any:
    """Like the other comparisons, this takes floats or arrays of them."""
    return y - x > TOLERANCE


def is_equal(x: Any, y: Any) -> Any:
    return _not(abs(x - y) > TOLERANCE)


def _not(truth: Any) -> Any:
    return truth ^ True


def _power(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return -math.inf if base < 0 and exponent % 2 == 1 else math.inf


def _exp(exponent: float) -> float:
    try:
        return math.exp(exponent)
    except OverflowError:
        return math.inf


FUNCTIONS: dict[str, Callable[..., float]] = {
    "min": min,
    "max": max,
    "abs": abs,
    "exp": _exp,
    "log": math.log,
    "sqrt": math.sqrt,
}
OPERATIONS: dict[str, Callable[..., float]] = FUNCTIONS | {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "**": _power,
    "negative": operator.neg,
    "not": lambda x: float(is_equal(x, 0)),
}
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": is_below,
    ">": lambda x, y: is_below(y, x),
    "<=": lambda x, y: _not(is_below(y, x)),
    ">=": lambda x, y: _not(is_below(x, y)),
    "==": is_equal,
    "!=": lambda x, y: _not(is_equal(x, y)),
}


def evaluate(
    term: Term, names: Mapping[str, float], counts: Mapping[str, float] | None = None
) -> float:
    """Return the value of a formula, given that of each name and each group's ``count``."""
    values = (evaluate(operand, names, counts) for operand in term.operands)
    match term:
        case Term("number", value=float(number)):
            return number
        case Term("name", value=str(name)):
            return float(names[name])
        case Term("count", value=str(group)):
            return float((counts or {})[group])
        case Term("and" | "or"):
            for value in values:
                if math.isnan(value) or is_equal(value, 0) == (term.operator == "and"):
                    break
            return value
        case Term("if", (if_true, condition, if_false)):
            if math.isnan(truth := evaluate(condition, names, counts)):
                return math.nan
            return evaluate(if_false if is_equal(truth, 0) else if_true, names, counts)
        case Term("compare", value=tuple(signs)):
            for sign, (x, y) in zip(signs, itertools.pairwise(values), strict=True):
                if math.isnan(x) or math.isnan(y):
                    return math.nan
                if not COMPARISONS[sign](x, y):
                    return 0.0
            return 1.0
    return operated(term.operator, *values)


def operated(operator: str, *operands: float) -> float:
    """Return the value of one of the `OPERATIONS`."""
    try:
        return math.nan if any(map(math.isnan, operands)) else OPERATIONS[operator](*operands)
    except (ValueError, ZeroDivisionError):
        return math.nan


_LOOSEST_FIRST = ["if", "or", "and", "not", "compare", "+ -", "* / // %", "negative", "**"]
_BINDING = {name: k for k, names in enumerate(_LOOSEST_FIRST) for name in names.split()}


def written(term: Term, binding: int = 0) -> str:
    """Write a formula in canonical form, in brackets if it binds less tightly than ``binding``.

    A sweep's id follows from this text, so it never changes. That of `ast.unparse` might.
    """
    own = _BINDING.get(term.operator, len(_LOOSEST_FIRST))
    match term:
        case Term("number", value=float(number)):
            text = repr(number).removesuffix(".0")
        case Term("name"):
            text = str(term.value)
        case Term("count", value=str(group)):
            text = f'count("{group}")' if "'" in group else f"count('{group}')"
        case Term(name, operands) if name in FUNCTIONS:
            text = f"{name}({', '.join(map(written, operands))})"
        case Term("negative" | "not", (operand,)):
            text = ("not " if term.operator == "not" else "-") + written(operand, own)
        case Term("if", (if_true, condition, if_false)):
            first, second = written(if_true, own + 1), written(condition, own + 1)
            text = f"{first} if {second} else {written(if_false)}"
        case Term("compare", (first_operand, *rest), tuple(signs)):
            later = (f"{sign} {written(t, own + 1)}" for sign, t in zip(signs, rest, strict=True))
            text = " ".join([written(first_operand, own + 1), *later])
        case Term("and" | "or", operands):
            text = f" {term.operator} ".join(written(operand, own + 1) for operand in operands)
        case Term("**", (base, exponent)):
            text = f"{written(base, own + 1)}**{written(exponent, _BINDING['negative'])}"
        case _:
            sign = term.operator if term.operator in ("*", "/") else f" {term.operator} "
            text = written(term.operands[0], own) + sign + written(term.operands[1], own + 1)
    return f"({text})" if own < binding else text
