"""Random formulas, as text."""

from hypothesis import strategies as st

_FORMS = [
    *(f"{{}} {sign} {{}}" for sign in ["+", "-", "*", "/", "//", "%", "**", "and", "or"]),
    *(f"{{}} {sign} {{}}" for sign in ["<", "<=", "==", "!=", ">=", ">"]),
    *(f"{name}({{}})" for name in ["", "abs", "exp", "log", "sqrt"]),
    *("-{}", "(not {})", "({} + {})", "min({}, {})", "max({}, {}, {})", "({} if ({}) else {})"),
]


def formulas(names):
    def combined(parts):
        three = st.tuples(parts, parts, parts)
        return st.builds(lambda form, given: form.format(*given), st.sampled_from(_FORMS), three)

    leaves = st.sampled_from([*names, *names, "0", "1", "2", "0.5", "3.25"])
    return st.recursive(leaves, combined, max_leaves=20)
