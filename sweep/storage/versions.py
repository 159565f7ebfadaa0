"""The version of the stored formats, which results files and journals share."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from sweep.errors import InputError
from sweep.spec.grid import SEED
from sweep.spec.settings import DEFAULTS
from sweep.spec.spec import Spec

FORMAT = "schelling-sweep"
FORMAT_VERSION = 4
"""The newest that this release reads."""

_SETTINGS_OF_FORMAT_3 = {
    *("epsilon", "rho", "L", "points", "replicas", "max_steps", "seed", "topology", "weights"),
    *("residents", "unpopulated", "fitness", "destination", "selection", "delta", "share_b"),
    *("epsilon_b", "move", "noise", "time", "escape", "precision", "resolution", "max_replicas"),
}
_MOVES_OF_FORMAT_3 = {"any", "better", "happy"}


def format_of(spec: Spec) -> int:
    """Return the oldest format that holds a spec, so that earlier releases read what they can."""
    used = {name for name, value in spec.settings.items() if value != DEFAULTS[name]}
    used.update(spec.grid.coordinates, ["kinds"] if spec.kinds else [])  # as residents may imply
    has_seeds = SEED in spec.grid.columns or spec.has_random_graphs
    moves = set(spec.grid.values_of("move"))
    has_epsilon = not np.isnan(spec.at_points("epsilon")).any()
    if has_seeds or not (
        used <= _SETTINGS_OF_FORMAT_3 and moves <= _MOVES_OF_FORMAT_3 and has_epsilon
    ):
        return 4
    return 3 if spec.table else 2


def check_format(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version} and this release reads up to "
            f"{FORMAT_VERSION}; upgrade schelling-sweep"
        )
