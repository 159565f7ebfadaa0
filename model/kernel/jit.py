"""How kernels are compiled.

An *entry* is a kernel that Python calls, and a *part* is one that other kernels call by its
address. Each of these is compiled and cached on its own, with a copy of the `kernel` and `inline`
functions that it uses. So a sweep compiles only the parts that it needs, and workers share them.

numba compiles a function once more for each literal that reaches it. So kernels start counters
from ``int64(0)`` where they pass them on.
"""

from __future__ import annotations

import contextlib
import contextvars
import gc
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar, cast

import numba

from model.kernel.cache import Cache
from model.kernel.deferring import pipeline_option

F = TypeVar("F", bound=Callable[..., Any])


def _if_known(**options: bool) -> dict[str, bool]:
    """Return those of numba's undocumented options that this version has.

    They only save time, as long as each intrinsic that returns an array counts that reference.
    """
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


_OPTIONS = {
    "nogil": True,  # a held GIL stops a Dask worker's heartbeat
    "error_model": "numpy",  # no test for zero before each division
    **_if_known(_nrt=False),  # no reference counting of the arrays passed between kernels
    **_if_known(no_rewrites=True),  # which are for array expressions, and we have none
    # Never fastmath: it would let results depend on the CPU's vector width.
}
_INTERNAL = _if_known(no_cpython_wrapper=True, no_cfunc_wrapper=True) | pipeline_option(
    is_outermost=False
)
_OUTERMOST = pipeline_option(is_outermost=True)
_thread = threading.local()


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    return cast(F, _jit(function, **_INTERNAL))


def inline(function: F) -> F:
    """Compile a small function into each kernel that calls it."""
    return cast(F, _jit(function, forceinline=True, **_INTERNAL))


def outline(function: F) -> F:
    """Compile a `kernel` for `inline` functions to call, which would otherwise inline it too."""
    return cast(F, _jit(function, forceinline=False, **_INTERNAL))


def entry(function: F) -> F:
    """Compile a function that Python calls, at its first call, unless the cache has it.

    Any number of threads and processes may make that call: one compiles, and the others wait.
    Like all kernels, it works in the arrays that it is given, and cannot allocate any.
    """
    return cast(F, _cached(function, **_if_known(no_cfunc_wrapper=True)))


def part(function: Callable[..., int]) -> Any:
    """Compile a function that kernels `call` at the address that `provide` gives."""
    return _cached(function, **_if_known(no_cpython_wrapper=True))


def provide(*calls: tuple[Any, Sequence[Any]]) -> list[Any]:
    """Compile or load entries and parts, each for some arguments, and return the results.

    What another process is compiling comes last, so that processes that start together share.
    """
    typed = [(function, tuple(map(numba.typeof, arguments))) for function, arguments in calls]
    for is_patient in False, True:
        for function, signature in typed:
            is_missing = signature not in function.overloads
            if is_missing and (is_patient or not function.cache.is_claimed(signature)):
                function.compile(signature)
    return [function.overloads[signature] for function, signature in typed]


def address_of(compiled_part: Any) -> int:
    assert numba.types.unliteral(compiled_part.signature.return_type) == numba.int64
    return int(numba.types.CompileResultWAP(compiled_part).__wrapper_address__())


def seconds_spent() -> float:
    """Return for how long this thread has compiled, loaded or awaited kernels so far."""
    return getattr(_thread, "seconds", 0.0)


def _cached(function: Callable[..., Any], **options: bool) -> Any:
    dispatcher = _jit(function, **options, **_OUTERMOST)
    dispatcher.cache, compile_in_numba = Cache(dispatcher), dispatcher.compile

    def load_or_compile(signature: Any) -> Any:
        before, start = seconds_spent(), time.perf_counter()
        with contextlib.suppress(AttributeError):
            numba.config.reload_config()  # or the compiler would change the settings halfway
        with _jit_enabled(), dispatcher.cache.providing(signature), _garbage_kept():
            compiled = compile_in_numba(signature)  # at once, if the cache had it
        _thread.seconds = before + time.perf_counter() - start
        return compiled

    dispatcher.compile = load_or_compile  # numba calls it for argument types that are new
    return dispatcher


def _jit(function: Callable[..., Any], **options: Any) -> Any:
    with _jit_enabled():
        return numba.jit(**_OPTIONS, **options)(function)


@contextlib.contextmanager
def _garbage_kept() -> Iterator[None]:
    """Collecting garbage takes a tenth of the compiler's time, and finds little."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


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
