"""The values of a formula at many points at once. They are those of `evaluate`, bit for bit."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.formula.terms import COMPARISONS, Term, is_equal, operated

_EXACT: dict[str, Callable[..., Any]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "negative": np.negative, "abs": np.abs},
    "/": lambda x, y: np.where(y == 0, np.nan, x / y),
    "min": lambda x, y: np.where((y < x) | np.isnan(y), y, x),
    "max": lambda x, y: np.where((y > x) | np.isnan(y), y, x),
    "and": lambda x, y: np.where(np.isnan(x) | is_equal(x, 0), x, y),
    "or": lambda x, y: np.where(np.isnan(x) | ~is_equal(x, 0), x, y),
}
"""What NumPy does as Python does on every CPU. All else goes through Python, value by value."""


def evaluate_many(term: Term, names: Mapping[str, Any]) -> NDArray[np.float64]:
    """Evaluate a formula that counts no group. Its names are arrays that broadcast together."""
    with np.errstate(all="ignore"):
        return _values(term, names)


def _values(term: Term, names: Mapping[str, Any]) -> NDArray[np.float64]:
    operands = [_values(operand, names) for operand in term.operands]
    match term:
        case Term("number", value=float(number)):
            found: Any = number
        case Term("name", value=str(name)):
            found = names[name]
        case Term("if"):
            if_true, truth, if_false = operands
            found = np.where(
                np.isnan(truth), np.nan, np.where(is_equal(truth, 0), if_false, if_true)
            )
        case Term("compare", value=tuple(signs)):
            truths = (
                np.where(np.isnan(x) | np.isnan(y), np.nan, COMPARISONS[sign](x, y))
                for sign, (x, y) in zip(signs, itertools.pairwise(operands), strict=True)
            )
            found = functools.reduce(_EXACT["and"], truths)
        case Term(operator, (_,)) if operator in _EXACT:
            found = _EXACT[operator](*operands)
        case Term(operator) if operator in _EXACT:
            found = functools.reduce(_EXACT[operator], operands)
        case _:
            one_by_one = functools.partial(operated, term.operator)
            found = np.frompyfunc(one_by_one, len(operands), 1)(*operands)
    return np.asarray(found, np.float64)
