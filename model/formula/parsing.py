"""From the text of a formula to its tree, or to a refusal that marks the place of the mistake.

Python's parser reads the text, and only the few forms that `_term` lists are taken from it.
"""

from __future__ import annotations

import ast
import difflib
import functools
import keyword
import math
import re

from model.formula.terms import FUNCTIONS, Term, evaluate, written

MAX_LENGTH = 2000  # characters, in canonical form
MAX_DEPTH = 60  # of operations within operations. Each term of a sum adds one

_SHOWN = 36  # characters to each side of a mistake
_QUOTED = re.compile(r"""'[^'\\]*'|"[^"\\]*\"""")
_NUMBER = r"(?<![\w.])(?>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_KEYWORDS = sorted(set(keyword.kwlist) - {"and", "or", "not", "if", "else", "True", "False"})
_SLIPS = {
    r"\^": "write a power with **, as in like**2",
    r"^if\b|\bthen\b|\?": "write a choice as VALUE if CONDITION else OTHER",
    rf"\b({'|'.join(_KEYWORDS)})\b": "this word belongs to Python, and cannot be a name",
    r"&": "write and",
    r"\|": "write or, or abs(x)",
    r"!(?!=)|~": "write not",
    r"=[<>]|<>": "write <=, >= or !=",
    r"(?<![=<>!])=(?!=)": "compare with ==, and give the formula without a name in front",
    "[\N{MINUS SIGN}\N{EN DASH}]": "write a minus as -",
    "[\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}]": "write a product with *",
    r"[\[\]{}]": "use round brackets",
    r"[^\w\s.,+\-*/%<>=!()']|[^ -~]": "a formula cannot have this character",
    rf"{_NUMBER}[A-Za-z_(]": "write a product with *, as in 2*like, or else leave a space",
}
"""Mistakes that show in the text alone, each with what to do."""
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_SIGNS: dict[type[ast.AST], str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"},
    **{ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "**"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.USub: "negative", ast.Not: "not", ast.And: "and", ast.Or: "or"},
}
_ALLOWED = (
    "a formula has only numbers, names, + - * / // % **, comparisons, and, or, not, "
    f"x if c else y, and the functions {', '.join(FUNCTIONS)} and count"
)
_TOO_DEEP = f"it has more than {MAX_DEPTH} operations within each other"


class FormulaError(ValueError):
    """A formula cannot be used. The message marks the place."""


def marked(problem: str, text: str, place: int) -> FormulaError:
    """Make an error that shows a formula, with a mark under one of its characters."""
    start = max(0, place - _SHOWN)
    before = "..." * bool(start) + text[start:place]
    after = text[place : place + _SHOWN] + "..." * (place + _SHOWN < len(text))
    line = "".join(c if c.isprintable() else "?" for c in before + after)
    return FormulaError(
        f"{problem} (at character {place + 1})\n    {line}\n    {' ' * len(before)}^"
    )


@functools.lru_cache(maxsize=64)
def parse(given: str) -> Term:
    """Read a formula with any names in it, or raise `FormulaError`."""
    too_long = FormulaError(f"a formula may have at most {MAX_LENGTH:,} characters")
    if len(given) > 4 * MAX_LENGTH:  # which leaves room for spaces and needless brackets
        raise too_long
    if not (text := re.sub(r"\s", " ", given).strip()):
        raise FormulaError("the formula is empty")
    term = _Reader(text).read()
    if len(written(term)) > MAX_LENGTH:
        raise too_long
    return term


class _Reader:
    def __init__(self, text: str) -> None:
        self._text = text
        # With the names of groups blanked out the text is ASCII, so that bytes are characters.
        self._code = _QUOTED.sub(lambda name: f"'{' ' * (len(name[0]) - 2)}'", text)

    def read(self) -> Term:
        for slip, advice in _SLIPS.items():
            if found := re.search(slip, self._code):
                raise marked(advice, self._text, found.start())
        try:
            tree = ast.parse(self._code, mode="eval")
        except SyntaxError as error:
            place = error.offset - 1 if error.offset else len(self._text)
            raise self._malformed(self._advice(error), place) from None
        except (RecursionError, MemoryError):
            raise FormulaError(_TOO_DEEP) from None
        return self._term(tree.body, 0)

    def _advice(self, error: SyntaxError) -> str:
        if "nested" in error.msg:
            return _TOO_DEEP
        if self._code.count("(") != self._code.count(")"):
            return "the brackets do not match"
        if len(re.findall(r"\bif\b", self._code)) > len(re.findall(r"\belse\b", self._code)):
            return "each if needs an else, as in 1 if like > 0.5 else 0"
        return "a value or an operator, such as *, is missing or out of place"

    def _malformed(self, problem: str, place: int) -> FormulaError:
        """Blame a decimal comma, if the formula has what looks like one."""
        if comma := _DECIMAL_COMMA.search(self._code):
            problem, place = f"{problem}; write decimals with a point, as in 0.5", comma.start()
        return marked(problem, self._text, min(place, len(self._text)))

    def _term(self, node: ast.expr, depth: int) -> Term:
        if depth > MAX_DEPTH:
            raise marked(_TOO_DEEP, self._text, node.col_offset)
        term = self._translated(node, depth)
        is_constant = not (term.names or term.groups)
        if is_constant and not math.isfinite(evaluate(term, {})):
            raise marked("this part has no finite value", self._text, node.col_offset)
        return term

    def _translated(self, node: ast.expr, depth: int) -> Term:
        def terms(*nodes: ast.expr) -> tuple[Term, ...]:
            return tuple(self._term(each, depth + 1) for each in nodes)

        match node:
            case ast.Constant(value=bool()):
                raise marked("write 1 for true and 0 for false", self._text, node.col_offset)
            case ast.Constant(value=int() | float()):
                return Term(
                    "number", value=float(self._code[node.col_offset : node.end_col_offset])
                )
            case ast.Name(id=name):
                return Term("name", value=name)
            case ast.UnaryOp(ast.UAdd(), operand):
                return terms(operand)[0]
            case ast.UnaryOp(sign, operand) if type(sign) in _SIGNS:
                return Term(_SIGNS[type(sign)], terms(operand))
            case ast.BinOp(left, sign, right) if type(sign) in _SIGNS:
                return Term(_SIGNS[type(sign)], terms(left, right))
            case ast.BoolOp(sign, operands):
                name = _SIGNS[type(sign)]  # brackets among the same operator change nothing
                parts = (t.operands if t.operator == name else (t,) for t in terms(*operands))
                return Term(name, sum(parts, ()))
            case ast.Compare(left, signs, rest) if all(type(sign) in _SIGNS for sign in signs):
                return Term("compare", terms(left, *rest), tuple(_SIGNS[type(s)] for s in signs))
            case ast.IfExp(condition, if_true, if_false):
                return Term("if", terms(if_true, condition, if_false))
            case ast.Call(ast.Name("count"), [ast.Constant(value=str()) as group], []):
                quoted = self._text[group.col_offset : group.end_col_offset]
                if _QUOTED.fullmatch(quoted):
                    return Term("count", value=quoted[1:-1])
            case ast.Call(ast.Name(name), arguments, []):
                self._check_call(name, len(arguments), node.col_offset)
                return Term(name, terms(*arguments))
            case ast.Tuple():
                raise self._malformed("a formula is one value, not a list", node.col_offset)
            case ast.Attribute(attr=name) if name in FUNCTIONS:
                raise marked(f"write just {name}", self._text, node.col_offset)
            case ast.Call(ast.Attribute() as function):
                self._translated(function, depth)
        raise marked(_ALLOWED, self._text, node.col_offset)

    def _check_call(self, name: str, arguments: int, place: int) -> None:
        if name == "count":
            raise marked("count takes a group's name in quotes: count('a')", self._text, place)
        if name not in FUNCTIONS:
            known = [*FUNCTIONS, "count"]
            meant = ["log"] if name == "ln" else difflib.get_close_matches(name.lower(), known, 1)
            hint = f"did you mean {meant[0]}?" if meant else f"use * or one of {', '.join(known)}"
            raise marked(f"there is no function {name[:40]}; {hint}", self._text, place)
        if name in ("min", "max") and arguments < 2:
            raise marked(f"{name} takes two values or more", self._text, place)
        if name not in ("min", "max") and arguments != 1:
            raise self._malformed(f"{name} takes one value", place)
