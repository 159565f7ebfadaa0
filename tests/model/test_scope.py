"""Each shortcut is offered every setting, and takes only those that it was made for."""

import dataclasses

import pytest

from model import jams
from model.escape.results import refusal
from model.graph import Graph
from model.kernel import step_lattice
from model.kernel.parts import _search_of
from model.kernel.step_general import variant_of
from model.kernel.step_sparse import is_plain
from model.rules import Kind, Rules
from model.scope import TUNED, outside
from model.simulator import Layout, _new_city

TORUS, RULES = Graph((20, 20)), Rules(0.3, 0.9, 100)
CITY = _new_city(Layout(TORUS, "neighborhood"), RULES)
OTHER_VALUES = {
    "epsilon": [0.4, None],
    "rho": [0.8],
    "L": [50],
    "fitness": ["node"],
    "destination": ["vacancy"],
    "selection": ["node"],
    "delta": [0.01],
    "share_b": [0.4],
    "epsilon_b": [0.6],
    "move": ["better", "happy", "logit"],
    "noise": [0.1],
    "temperature": [0.1],
    "count_self": [False],
    "radius": [2],
    "reach": [1],
    "start": ["places"],
    "utility": ["like"],
    "parameters": [(("m", 0.5),)],
    "schedule": [(("noise", "0"),)],
    "groups": [("oak", "elm")],
    "kinds": [(Kind("a", "a"), Kind("b", "b"))],
}


def has_a_search(rules):
    try:
        _search_of(rules, CITY)
    except ValueError:
        return False
    return True


PAPERS = {"epsilon=0.4", "rho=0.8", "L=50", "fitness=node", "delta=0.01", "share_b=0.4"}
PAPERS |= {"epsilon_b=0.6", "temperature=0.1"}  # the last is ignored without logit
VARIANTS = PAPERS | {"destination=vacancy", "selection=node", "move=better", "move=happy"}
NOISY = VARIANTS | {"noise=0.1"}
STARTS = {"start=places"}
# The city stays the paper's, so that a shortcut must tell by the rules.
SHORTCUTS = {
    "lattice step": (lambda rules: step_lattice.applies(rules, CITY, 36_000), PAPERS | STARTS),
    "plain sparse step": (
        lambda rules: is_plain(rules, CITY),
        PAPERS | STARTS | {"selection=node"},
    ),
    "common variant": (lambda rules: variant_of(rules, CITY), NOISY | STARTS),
    "search": (has_a_search, NOISY | STARTS),
    "tuned simulator": (lambda rules: not outside(rules, TUNED), NOISY | STARTS),
    "escape": (lambda rules: not refusal(rules, TORUS), VARIANTS),
    "jams": (lambda rules: not outside(rules, jams.SCOPE), NOISY),
}


def changes():
    """Change each setting in turn. A new field of `Rules` fails here until it has other values."""
    for field in dataclasses.fields(Rules):
        for value in OTHER_VALUES[field.name]:
            yield field.name, value, dataclasses.replace(RULES, **{field.name: value})


@pytest.mark.parametrize("shortcut", SHORTCUTS)
def test_a_shortcut_takes_only_what_it_supports(shortcut):
    takes, supported = SHORTCUTS[shortcut]
    assert {f"{name}={value}" for name, value, rules in changes() if takes(rules)} == supported


def test_an_escape_refuses_by_name():
    for name, value, rules in changes():
        assert f"{name}={value}" in VARIANTS or name in refusal(rules, TORUS)
    logit = dataclasses.replace(RULES, move="logit", temperature=0.1)
    assert refusal(logit, TORUS).endswith("cannot take move = logit, temperature")
