"""Which rules a piece of code can serve.

A shortcut lists what it supports, and never what it excludes. A setting that it does not list must
have its default. So a new setting or a new value is outside every scope until it is added there.
"""

from __future__ import annotations

from collections.abc import Container, Mapping

from model.rules import Rules

Scope = Mapping[str, Container[object]]
"""The values that each of some settings may have."""


class _Given:
    def __contains__(self, value: object) -> bool:
        return value is not None


GIVEN = _Given()
"""Any value of a setting. It may be left out only if that is its default."""


def given(*settings: str) -> Scope:
    """Return a scope in which these settings may have any value."""
    return dict.fromkeys(settings, GIVEN)


PAPER: Scope = {
    **given("epsilon", "rho", "L", "delta", "share_b", "epsilon_b"),
    "fitness": ("neighborhood", "node"),
    "start": ("nodes", "places", "sorted", "given"),
}
"""The paper's way of moving, with any start and tolerances. Each of our scopes adds to this one."""

TUNED: Scope = {
    **PAPER,
    **given("noise"),
    "destination": ("node", "vacancy"),
    "selection": ("agent", "node"),
    "move": ("any", "better", "happy"),
}
"""The rules of the tuned simulator, whose runs are those of stream version 1."""


def outside(rules: Rules, scope: Scope) -> list[str]:
    """Name the settings that a scope does not support, unless the rules ignore them."""
    return [
        name
        for name, value in rules.changed.items()
        if value not in scope.get(name, ()) and not rules.ignores(name)
    ]
