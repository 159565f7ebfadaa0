"""How kernels are compiled and cached."""

from __future__ import annotations

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,  # a held GIL stops a Dask worker's heartbeat
    "error_model": "numpy",  # no test for zero before each division
    "_nrt": False,  # no reference counting of the arrays passed between kernels
    # Never fastmath: it would let results depend on the CPU's vector width.
}
_INTERNAL = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    return cast(F, numba.jit(**_INTERNAL)(function))


def inline(function: F) -> F:
    """Compile a small function into each kernel that calls it."""
    return cast(F, numba.jit(forceinline=True, **_INTERNAL)(function))


def entry(function: F) -> F:
    """Compile a function that Python calls, and keep it on disk where that is possible."""
    compiled = numba.jit(**_OPTIONS)(function)
    if CACHE is not None:
        config: Any = numba.config
        theirs, config.CACHE_DIR = config.CACHE_DIR, str(CACHE)
        try:
            compiled._cache = _QuickCache(function)
        finally:
            config.CACHE_DIR = theirs
    return cast(F, compiled)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads machine code without first loading numba's whole compiler, and SciPy with it.

    That takes about 40% off a worker's start-up. It is sound because
    our kernels call nothing that the compiler would have to provide.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):  # numba's own way, below, always works
            rtsys.initialize(target_context)
            if (loaded := self._load_overload(sig, target_context)) is not None:
                return loaded
        return super().load_overload(sig, target_context)


def _cache_folder() -> Path | None:
    """A writable folder named after all kernel sources: numba watches the caller's file alone."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir()
    folder = Path(root, "schelling-sweep", hashlib.sha256(sources).hexdigest()[:16])
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return folder
    return None


CACHE = _cache_folder()


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Let one process at a time in while the cache is empty, so that only one compiles."""
    with contextlib.ExitStack() as stack:
        if CACHE is not None and not any(CACHE.rglob("*.nbc")):
            import filelock

            with contextlib.suppress(OSError):  # compiling twice is merely slower
                stack.enter_context(filelock.FileLock(CACHE / "lock", timeout=120))
        yield
