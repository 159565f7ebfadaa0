"""The version of the stored formats, which results files and journals share."""

from __future__ import annotations

from pathlib import Path

from sweep.errors import InputError

FORMAT = "schelling-sweep"
FORMAT_VERSION = 2


def check_format(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version} and this release reads up to "
            f"{FORMAT_VERSION}; upgrade schelling-sweep"
        )
