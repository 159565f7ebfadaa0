"""The rule in words."""

import pytest

from sweep.readers.specfile import load_spec
from sweep.spec.grid import VARIANTS
from sweep.spec.sentence import rule_in_words
from tests.cases import WRITTEN
from tests.drawing import VALUES, is_runnable

NOT_OF_THE_RULE = ("topology", "delta", "share_b")  # but of the city and its start


def said(settings):
    return rule_in_words(load_spec(None, settings))


def test_a_dry_run_says_the_papers_rule(command):
    assert command("run", "--epsilon", "0.3:0.7:0.1", "--dry-run").out.splitlines()[-1] == (
        "rule: An agent sees its node and those next to it, counting itself; its utility is the "
        "share of its own group among those that it sees; it is unhappy if that is below "
        "1 - epsilon (with epsilon = 0.3 to 0.7); and an unhappy agent draws another node that is "
        "not full, anywhere, and moves there."
    )


def test_a_formula_comes_with_its_parameters():
    sentence = said(WRITTEN)
    assert f"is {WRITTEN['utility']} (with k = 3, and m = 0.2 or 0.8); nobody is" in sentence
    assert "every agent draws" in sentence


@pytest.mark.parametrize("name", [name for name in VARIANTS if name not in NOT_OF_THE_RULE])
def test_each_value_of_each_setting_changes_the_sentence(name):
    usual = {"epsilon": 0.5, "move": "logit", "temperature": 0.7}
    cases = [usual | {name: value} for value in VALUES[name]]
    specs = [load_spec(None, case) for case in cases if is_runnable(case)]
    specs += [load_spec(None, {"epsilon": 0.5, "move": "better"})] * (name == "move")
    assert len(set(map(rule_in_words, specs))) == len({spec.labels(name) for spec in specs}) > 1
