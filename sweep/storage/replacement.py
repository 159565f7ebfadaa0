"""Whether a downloaded file may take the place of one that is there."""

from __future__ import annotations

from pathlib import Path

from sweep.errors import InputError
from sweep.storage.journal import Journal
from sweep.storage.netcdf import ResultFile


def check_replaceable(old: Path, new: Path, overwrite: bool) -> None:
    """Allow it if nothing is lost, as when a sweep is fetched again, or with ``overwrite``."""
    journal = Journal(old)
    if overwrite:
        journal.clear()
    elif journal.has_work() or (old.exists() and old.stat().st_size and not _is_part_of(old, new)):
        raise InputError(
            f"{old} holds other data. Choose another output, or replace it with --overwrite"
        )


def _is_part_of(old: Path, new: Path) -> bool:
    try:
        with ResultFile(old) as before, ResultFile(new) as after:
            same = before.spec.to_json() == after.spec.to_json()
            same &= before.stream_version == after.stream_version
            return same and bool((before.read("completed") <= after.read("completed")).all())
    except InputError:
        return False
