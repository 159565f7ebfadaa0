"""Formulas: their refusals, their canonical form, and their values against Python's."""

import ast
import math
import tracemalloc

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from model.formula import FormulaError, evaluate, parse, written
from model.formula.parsing import MAX_DEPTH, MAX_LENGTH
from tests.model.formulas import formulas


def value(text, **names):
    return evaluate(parse(text), names)


@pytest.mark.parametrize(
    ("text", "at", "advice"),
    [
        ("like ^ 2", "^ 2", "power with **"),
        ("if like > 0.5 then 1", "if", "VALUE if CONDITION else OTHER"),
        ("1 if like > 0.5", "1 if", "needs an else"),
        ("0,5", ",5", "decimals with a point"),
        ("like > 0,05", ",05", "decimals with a point"),
        ("abs(like - 0,5)", ",5", "decimals with a point"),
        ("1 - 2like", "2like", "product with *"),
        ("2(1 - like)", "2(", "product with *"),
        ("m(1 - like)", "m(", "use *"),
        ("1 + sqr(like)", "sqr", "did you mean sqrt?"),
        ("ln(like)", "ln", "did you mean log?"),
        ("np.exp(like)", "np", "write just exp"),
        ("u = like", "= like", "without a name"),
        ("like > 0.3 && like < 0.7", "&&", "write and"),
        ("min(like, 1", "(like", "brackets do not match"),
        ("min(like)", "min", "two values or more"),
        ("count(a)", "count", "in quotes"),
        ("count('é') + like²", "²", "cannot have this character"),
        ("like # + 1", "#", "cannot have this character"),
        ("like + 9**9**9", "9**9**9", "no finite value"),
        ("like + 1/0", "1/0", "no finite value"),
        ("like * 1e999", "1e999", "no finite value"),
        ("like or True", "True", "write 1"),
        ("__import__('os').system('true')", "__import__", "has only"),
        ("like.real", "like", "has only"),
        ("min(*like, 1)", "*like", "has only"),
        ("like*lambda", "lambda", "cannot be a name"),
    ],
)
def test_a_mistake_is_marked_with_what_to_do(text, at, advice):
    with pytest.raises(FormulaError) as caught:
        parse(text)
    problem, line, mark = str(caught.value).split("\n")
    assert advice in problem
    assert line[mark.index("^") :].startswith(at)


@pytest.mark.parametrize(
    "text",
    [
        "9" * 10**7,
        "9" * 5000,
        "-" * 7000 + "like",
        "(" * 3000 + "like" + ")" * 3000,
        "like" + "**like" * 1300,
        "like" + "+1" * 3900,
        "not " * 1900 + "like",
        "abs(" * (MAX_DEPTH + 1) + "like" + ")" * (MAX_DEPTH + 1),
        "max(" + "like," * (MAX_LENGTH // 5) + "1)",
    ],
    ids=len,
)
def test_what_is_past_the_limits_is_refused_in_little_memory(text):
    tracemalloc.start()
    try:
        with pytest.raises(FormulaError) as caught:
            parse(text)
        assert tracemalloc.get_traced_memory()[1] < 8 << 20
    finally:
        tracemalloc.stop()
    assert len(str(caught.value)) < 400


@pytest.mark.parametrize(
    ("canonical", "spellings"),
    [
        ("min(2*like, 1.6 - 1.2*like)", ["min( 2. * like,\n\t(1.60)-(1.2*(like)) )"]),
        ("a + b + c", ["(a+b)+c", "+a+b+(c)"]),
        ("a + (b + c)", ["a+((b+c))"]),
        ("a and b and c or not d", ["(a and (b and c)) or (not d)", "(a and b) and c or not(d)"]),
        ("(-a)**-b**c*1e-05 // 2 % 3", ["((-a) ** (-(b ** c))) * 0.00001//2%3"]),
        ("1 if 0 < a <= count('x y') else b/2", ['(1) if (0<a<=count("x y")) else (b/2)']),
    ],
)
def test_spellings_have_one_canonical_form_that_never_changes(canonical, spellings):
    assert {written(parse(text)) for text in [canonical, *spellings]} == {canonical}


def test_values_within_the_tolerance_are_equal():
    tie = {"like": 3 / 10, "epsilon": 0.7}
    signs = "<", "<=", "==", "!=", ">=", ">"
    assert [value(f"like {sign} 1 - epsilon", **tie) for sign in signs] == [0, 1, 1, 0, 1, 0]
    assert value("2 if like + epsilon - 1 + 1e-13 else 3", **tie) == 3
    assert value("like < like + 1e-11", **tie) == 1


@pytest.mark.parametrize(
    "text", ["1/x", "min(1, log(x))", "max(1/x, 1)", "1/x > 0", "1 if 1/x else 1", "(x - 1)**0.5"]
)
def test_an_undefined_value_is_never_hidden(text):
    assert math.isnan(value(text, x=0))


@pytest.mark.parametrize("text", ["1/x if x else 0", "x and 1/x", "1 < x < 1/x", "1/exp(1000 + x)"])
def test_a_part_that_is_not_needed_may_be_undefined(text):
    assert value(text, x=0) == 0


class Floats(ast.NodeTransformer):
    def visit_Constant(self, node):
        return ast.copy_location(ast.Constant(float(node.value)), node)


@settings(max_examples=400)
@given(formulas(["x", "y"]), st.sampled_from([-1.5, 0.0, 0.25, 3.0]), st.sampled_from([0.0, 0.7]))
def test_a_formula_has_the_value_that_python_gives_it(text, x, y):
    try:
        term = parse(text)
    except FormulaError as error:
        assume("no finite value" not in str(error))
        raise
    assert parse(written(term)) == term
    names = {"x": x, "y": y, "exp": math.exp, "log": math.log, "sqrt": math.sqrt}
    found = evaluate(term, {"x": x, "y": y})
    try:
        expected = eval(compile(Floats().visit(ast.parse(text, mode="eval")), "", "eval"), names)
    except OverflowError:
        return
    except (ZeroDivisionError, ValueError, TypeError):
        expected = math.nan
    if isinstance(expected, complex) or math.isnan(expected):
        assert math.isnan(found)
    elif not math.isnan(found) or "**" not in text:  # Python may have passed a complex number
        assert found == expected


PIECES = [
    *"()+-*/%<>=!,.'\"\\\n\0 _:[é01",
    "**",
    "like",
    " if ",
    " else ",
    "not ",
    "min(",
    "count(",
]
PIECES += ["1e", "0x", "1j", "f'", " for ", "lambda ", "await ", "yield ", "None", "...", "\ud800"]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join) | st.text(max_size=12))
@pytest.mark.filterwarnings("error")
def test_any_text_is_a_formula_or_is_refused(text):
    try:
        term = parse(text)
    except FormulaError as error:
        str(error).encode()
    else:
        assert parse(written(term)) == term
        assert isinstance(
            evaluate(term, dict.fromkeys(term.names, 2), dict.fromkeys(term.groups, 1)), float
        )
