"""How kernels are compiled.

numba compiles a function once more for each literal that reaches it. So kernels start counters
from ``int64(0)`` where they pass them on.
"""

from __future__ import annotations

import contextlib
import contextvars
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba

from model.kernel.cache import Cache

F = TypeVar("F", bound=Callable[..., Any])


def _if_known(**options: bool) -> dict[str, bool]:
    """Those of numba's undocumented options that this version has. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


_OPTIONS = {
    "nogil": True,  # a held GIL stops a Dask worker's heartbeat
    "error_model": "numpy",  # no test for zero before each division
    **_if_known(_nrt=False),  # no reference counting of the arrays passed between kernels
    # Never fastmath: it would let results depend on the CPU's vector width.
}
_INTERNAL = _if_known(no_cpython_wrapper=True, no_cfunc_wrapper=True)


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    return cast(F, _jit(function, **_INTERNAL))


def inline(function: F) -> F:
    """Compile a small function into each kernel that calls it."""
    return cast(F, _jit(function, forceinline=True, **_INTERNAL))


def entry(function: F) -> F:
    """Compile a function that Python calls, at its first call, unless the cache has it.

    Any number of threads and processes may make that call: one compiles, and the others wait.
    Like all kernels, it works in the arrays that it is given, and cannot allocate any.
    """
    dispatcher = _jit(function)
    cache, compile_in_numba = Cache(dispatcher), dispatcher.compile

    def load_or_compile(signature: Any) -> Any:
        with contextlib.suppress(AttributeError):
            numba.config.reload_config()  # or the compiler would change the settings halfway
        with _jit_enabled(), cache.providing(signature):
            return compile_in_numba(signature)  # at once, if the cache had it

    dispatcher.compile = load_or_compile  # numba calls it for argument types that are new
    return cast(F, dispatcher)


def _jit(function: Callable[..., Any], **options: bool) -> Any:
    with _jit_enabled():
        return numba.jit(**_OPTIONS, **options)(function)


_compiling_ours = contextvars.ContextVar("compiling_ours", default=False)


class _DisabledForOthers(int):
    """A value of ``NUMBA_DISABLE_JIT`` that holds except in a thread that compiles our kernels."""

    def __bool__(self) -> bool:
        return not _compiling_ours.get()


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    """People disable numba to debug their own code. Our kernels cannot run as plain Python."""
    if numba.config.DISABLE_JIT:
        numba.config.DISABLE_JIT = _DisabledForOthers(numba.config.DISABLE_JIT)
    token = _compiling_ours.set(True)
    try:
        yield
    finally:
        _compiling_ours.reset(token)
