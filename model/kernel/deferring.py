"""A numba pipeline for functions that are only ever compiled into others.

numba optimises every function twice and turns it into machine code, and does all that again for
each function that calls it. Half of our compile time went there, on code that never runs. This
pipeline leaves the work to the outermost function.

It overrides private methods, so it is used only with the versions of numba that it was tried on.
Any other compiles the same kernels more slowly.
"""

from __future__ import annotations

from typing import Any

import llvmlite.binding as llvm
import numba

_TRIED = (0, 62), (0, 68)


def pipeline_option(is_outermost: bool) -> dict[str, Any]:
    """Return the option for `numba.jit` that chooses the pipeline, or no option."""
    if not _TRIED[0] <= numba.version_info.short <= _TRIED[1]:
        return {}
    try:
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler
    except ImportError:
        return {}

    class OutermostLibrary(JITCodeLibrary):  # type: ignore[misc]
        """LLVM code that is optimised as a whole, and not first function by function."""

        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

    class DeferredLibrary(OutermostLibrary):
        """LLVM code that has no address, and is linked into its callers as it is."""

        def _optimize_final_module(self) -> None:
            """Tidy up cheaply, since each caller gets a copy of whatever stays."""
            passes = llvm.create_new_module_pass_manager()
            passes.add_always_inliner_pass()
            passes.add_sroa_pass()
            passes.add_instruction_combine_pass()
            passes.add_simplify_cfg_pass()
            passes.add_global_dead_code_eliminate_pass()
            passes.run(self._final_module, self._codegen._pass_builder())

        def _finalize_final_module(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            return 0

        @property
        def codegen(self) -> Any:
            return self

        def set_env(self, name: str, environment: object) -> None:
            """Our kernels touch no Python object, so they need no environment."""

    class DeferringCompiler(Compiler):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            state, library = self.state, OutermostLibrary if is_outermost else DeferredLibrary
            state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
            return super().define_pipelines()

    return {"pipeline_class": DeferringCompiler}
