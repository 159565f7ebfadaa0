"""Compiled kernels on disk.

A kernel's machine code is one file, named after a hash of everything that shapes it, so no kind
of code can take another's place. The file opens with a checksum of that name and of its content,
since LLVM crashes on damaged code. A file that fails the check counts as missing, and is replaced.
numba's own cache has no such check, and its index is not safe between processes.

Nothing here may fail a run. Whatever goes wrong, with the disk or with the private parts of numba
that only this module uses, the kernel is compiled as if there were no cache.
"""

from __future__ import annotations

import contextlib
import hashlib
import inspect
import pickle
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from model.kernel.claim import claim
from model.kernel.folder import MARKER_SUFFIX, folder, short_hash

# The settings of numba, other than the CPU, that change the code. None changes a result.
_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUG_JIT",
    "DEBUG_NRT",
    "DEBUGINFO_DEFAULT",
    "EXTEND_VARIABLE_LIFETIMES",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
    "USING_SVML",
)
_CHECKSUM_SIZE = hashlib.sha256().digest_size


class Cache:
    """The machine code of one numba dispatcher."""

    has_failed_to_store = False  # any kernel, in this process

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._folder: Path | None = None
        with contextlib.suppress(Exception):
            # Now, because the sources may be upgraded before the first call.
            self._folder = folder(Path(inspect.getfile(dispatcher.py_func)))

    @contextlib.contextmanager
    def providing(self, signature: Any) -> Iterator[None]:
        """Load the code for these argument types, or else store what the block compiles."""
        with contextlib.ExitStack() as stack:
            missing = None
            with contextlib.suppress(Exception):
                from numba.core.compiler_lock import global_compiler_lock

                stack.enter_context(global_compiler_lock)
                path = self._path(signature)
                if signature not in self._dispatcher.overloads and not self._load(path):
                    stack.enter_context(claim(path.with_suffix(MARKER_SUFFIX)))
                    missing = None if self._load(path) else path
            yield
            if missing is not None:
                try:
                    _write(missing, _pack(self._dispatcher.overloads[signature]))
                except Exception:
                    Cache.has_failed_to_store = True

    def is_claimed(self, signature: Any) -> bool:
        """Return whether another process seems to be compiling this code."""
        try:
            return self._path(signature).with_suffix(MARKER_SUFFIX).exists()
        except Exception:
            return False

    def _path(self, signature: Any) -> Path:
        if self._folder is None:
            raise FileNotFoundError("there is no folder for the cache")
        function = self._dispatcher.py_func
        kind = (
            (function.__module__, function.__qualname__, signature),
            (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
            self._dispatcher.targetctx.codegen().magic_tuple(),  # the system and the CPU
            [getattr(numba.config, name, None) for name in _SETTINGS],
        )
        return self._folder / f"{function.__name__}-{short_hash(ascii(kind).encode())}.kernel"

    def _load(self, path: Path) -> bool:
        try:
            _install(self._dispatcher, _read(path))
        except Exception:
            return False
        return True


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(f"{path.parent.name}/{path.name}".encode() + code).digest()


def _read(path: Path) -> bytes:
    content = path.read_bytes()
    checksum, code = content[:_CHECKSUM_SIZE], content[_CHECKSUM_SIZE:]
    if checksum != _checksum(path, code):
        raise ValueError(f"{path} is damaged")
    return code


def _write(path: Path, code: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        partial.write_bytes(_checksum(path, code) + code)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _pack(compiled: Any) -> bytes:
    from numba.core.serialize import dumps

    if compiled.library.has_dynamic_globals:
        raise ValueError("the code holds addresses in this process")
    return bytes(dumps(compiled._reduce()))


def _install(dispatcher: Any, code: bytes) -> None:
    """Load machine code without first loading numba's whole compiler, and SciPy with it.

    That takes about 40% off a worker's start-up. It is sound because
    our kernels call nothing that the compiler would have to provide.
    """
    from numba.core.compiler import CompileResult
    from numba.core.runtime import rtsys

    context = dispatcher.targetctx
    rtsys.initialize(context)
    compiled = CompileResult._rebuild(context, *pickle.loads(code))
    context.insert_user_function(compiled.entry_point, compiled.fndesc, [compiled.library])
    dispatcher.add_overload(compiled)
