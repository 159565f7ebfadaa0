"""Random settings for property tests, drawn from their declarations.

A setting's values are the words that its domain lists, and those of `_TRIED` that it accepts. So a
new setting is drawn without a word here, unless it takes a new form of value.
"""

import dataclasses
from typing import Literal, get_args, get_origin

from hypothesis import strategies as st

from model.rules import Rules
from sweep.errors import InputError
from sweep.readers.specfile import load_spec
from sweep.spec import domains
from sweep.spec.settings import PARAMETER, SETTINGS

_TRIED = [0.3, 0.1, 0.5, 0.8, 0.02, 0, 1, 2, 5, 8, "none", "ring:5", "grid:2x3", "moore:3x3"]
_TRIED += ["erdos-renyi:6:5"]
_TRIED += ["m*like - own/places", "min(like, 0.5) + count('b')/50"]
_SCHEDULES = ["epsilon=1 if step % 7 < 3 else epsilon", "noise=noise/(1 + step)"]
_TABLES = [3, [{"group": "b", "share": "m/2", "epsilon": 0.3}, {}, {"utility": "1 - like"}]]


def _words(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [word for part in get_args(annotation) for word in _words(part)]


def _accepts(domain, value):
    try:
        domain.parse(value)
    except ValueError:
        return False
    return True


def _values(domain):
    if domain in (domains.KINDS, domains.SCHEDULE):
        return _TABLES if domain is domains.KINDS else _SCHEDULES
    tried = dict.fromkeys([*_words(domain.json_type), *_TRIED])
    is_text = domain.json_type is str  # a formula, which a bare "none" would pass for
    return [v for v in tried if _accepts(domain, v) and not (is_text and v == "none")]


_FIELDS = {field.name for field in dataclasses.fields(Rules)} - {"parameters"}
RULES = [name for name in SETTINGS if name in _FIELDS]
VALUES = {name: _values(SETTINGS[name].domain) for name in ["topology", *RULES]}
"""Small values of each setting of the model."""
VALUES["m"] = _values(PARAMETER.domain)


def settings_of(values):
    """Move the parameter m into the setting parameters."""
    rest = {name: value for name, value in values.items() if name != "m"}
    return rest | ({"parameters": {"m": values["m"]}} if "m" in values else {})


def is_runnable(values):
    try:
        load_spec(None, settings_of(values))
    except InputError:
        return False
    return True


def values_of(name):
    return st.integers(0, 3) if name == "seed" else st.sampled_from(VALUES[name])


@st.composite
def varied(draw, values, times):
    """Change so many settings, each with any second change that it needs, if one is enough."""
    for name in draw(st.lists(st.sampled_from(list(VALUES)), min_size=times, max_size=times)):
        changed = values | {name: draw(values_of(name))}
        if not is_runnable(changed):
            seconds = (
                {other: value} for other in VALUES if other != name for value in VALUES[other][:4]
            )
            changed = next(filter(is_runnable, (changed | second for second in seconds)), values)
        values = changed
    return values
