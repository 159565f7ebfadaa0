"""Where compiled kernels are kept. This needs no numba, so that a driver can look there too."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import time
from pathlib import Path

import platformdirs

from model.kernel.claim import SILENCE

MARKER_SUFFIX = ".compiling"


def folder(*sources: Path) -> Path:
    """Name the folder after all kernels, since the code of a function includes what it calls."""
    return _root() / "schelling-sweep" / _hash_of(*sources)


def is_compiling() -> bool:
    """Return whether any process that shares this cache is compiling a kernel just now."""
    with contextlib.suppress(OSError, RuntimeError):
        markers = folder().glob(f"*{MARKER_SUFFIX}")
        return any(time.time() - marker.stat().st_mtime < SILENCE for marker in markers)
    return False


def short_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


@functools.cache  # so that it stays that of the imported code, if the sources are upgraded
def _hash_of(*sources: Path) -> str:
    kernels = Path(__file__).parent
    paths = {*sources, *kernels.rglob("*.py"), kernels.parent / "formula/terms.py"}  # for TOLERANCE
    return short_hash(b"".join(path.read_bytes() for path in sorted(paths)))


def _root() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen).absolute()
    return Path(platformdirs.user_cache_dir()).expanduser()  # raises if there is no home
