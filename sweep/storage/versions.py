"""The version of the stored formats, which results files and journals share."""

from __future__ import annotations

from pathlib import Path

from sweep.errors import InputError
from sweep.spec.spec import Spec

FORMAT = "schelling-sweep"
FORMAT_VERSION = 3
"""The newest that this release reads."""


def format_of(spec: Spec) -> int:
    """Only a table of points needs format 3, so a grid stays readable by earlier releases."""
    return 3 if spec.table else 2


def check_format(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version} and this release reads up to "
            f"{FORMAT_VERSION}; upgrade schelling-sweep"
        )
