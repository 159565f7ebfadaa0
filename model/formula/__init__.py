"""Formulas that users write: checked, put in a canonical form and evaluated, but never run as code.

`parse` turns text into a tree of `Term`, `written` turns that into canonical text, and `evaluate`
gives its value.
"""

from model.formula.parsing import FormulaError, marked, parse
from model.formula.terms import TOLERANCE, Term, evaluate, written

__all__ = ["TOLERANCE", "FormulaError", "Term", "evaluate", "marked", "parse", "written"]
