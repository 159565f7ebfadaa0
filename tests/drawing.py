"""Random settings for property tests, drawn from their declarations.

A setting's values are the words that its domain lists, and those of `_TRIED` that it accepts. So a
new setting is drawn without a word here, unless it takes a new form of value.
"""

from typing import Literal, get_args, get_origin

from hypothesis import strategies as st

from sweep.errors import InputError
from sweep.readers.specfile import load_spec
from sweep.spec.grid import SWEEPABLE
from sweep.spec.settings import SETTINGS

_TRIED = [0.3, 0.1, 0.5, 0.8, 0.02, 0, 1, 2, 5, 8, "none", "ring:5", "grid:2x3", "moore:3x3"]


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
    tried = dict.fromkeys([*_words(domain.json_type), *_TRIED])
    return [value for value in tried if _accepts(domain, value)]


VALUES = {name: _values(SETTINGS[name].domain) for name in SWEEPABLE}
"""Small values of each setting that can differ between points."""


def is_runnable(settings):
    try:
        load_spec(None, settings)
    except InputError:
        return False
    return True


def values_of(name):
    return st.sampled_from(VALUES[name])


@st.composite
def varied(draw, settings, times):
    """Try so many changes of one or two settings, and keep those that can be run."""
    for _ in range(times):
        names = draw(st.lists(st.sampled_from(SWEEPABLE), min_size=1, max_size=2))
        changed = settings | {name: draw(values_of(name)) for name in names}
        settings = changed if is_runnable(changed) else settings
    return settings
