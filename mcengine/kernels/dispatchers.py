"""The trimmed compiler's counterparts of what `numba.njit` makes.

This module, `pipeline.py` and `code_cache.py` rely on Numba's internals. `jit.py` imports them when a kernel
is first called, and falls back to the public compiler if they fail.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import base, cgutils, codegen, compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime.context import NRTContext
from numba.np import arrayobj

from mcengine.kernels.code_cache import CodeCache
from mcengine.kernels.jit import OPTIONS, announce_compiling, jit_enabled
from mcengine.kernels.pipeline import HelperCompiler, KernelCompiler

# An override of a method that has moved would never be called, and so would raise no error of its own. The
# rest serve only some kernels, and would fail after the user had been told that code is kept.
_CHECKED_AT_START = {
    CPUDispatcher: "get_call_template add_overload compile",
    compiler.CompilerBase: "define_pipelines",
    codegen.JITCodeLibrary: (
        "add_linking_library add_ir_module _optimize_functions _optimize_final_module _finalize_final_module"
    ),
    arrayobj: "populate_array",
    cgutils: "unpack_tuple memset",
    cgutils.create_struct_proxy(numba.types.float64[::1]): "_getvalue",
    base.BaseContext: "make_array cast get_constant",
    NRTContext: "meminfo_alloc_aligned meminfo_data",
}


def check_internals() -> None:
    """Raise AttributeError if one of these names has moved."""
    for owner, names in _CHECKED_AT_START.items():
        for name in names.split():
            getattr(owner, name)


def type_of(function: Any) -> Any:
    """Numba's type for a dispatcher or an intrinsic."""
    return cpu_target.typing_context.resolve_value_type(function)


class _Dispatcher(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], pipeline: type, **options: bool) -> None:
        options = {"no_cfunc_wrapper": True, **options}
        super().__init__(function, locals={}, targetoptions=OPTIONS | options, pipeline_class=pipeline)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would compile again for each constant that a caller passes."""
        return super().get_call_template([*map(numba.types.unliteral, arguments)], keywords)


class Helper(_Dispatcher):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, HelperCompiler, forceinline=True, no_cpython_wrapper=True, _nrt=False)

    def add_overload(self, compiled: Any) -> None:
        self.overloads[compiled.signature.args] = compiled


class Kernel(_Dispatcher):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, KernelCompiler)
        self._cache = self._own_cache = CodeCache(function)

    def compile(self, signature: Any) -> Any:
        cache = self._own_cache
        with global_compiler_lock, jit_enabled():
            compiled_before = cache.compiled
            entry_point = super().compile(signature)
            if cache.loaded + cache.compiled < len(self.overloads):
                raise RuntimeError("Numba passed over mcengine's cache")
            if cache.compiled > compiled_before:
                announce_compiling()
        return entry_point

    def add_overload(self, compiled: Any) -> None:
        names = self.py_func.__module__, self.py_func.__name__
        compiled.library.kernel = (*names, compiled.signature.args, compiled.fndesc.llvm_func_name)
        super().add_overload(compiled)
