"""The dispatchers of the trimmed compiler, which stand in for those that `numba.njit` makes.

A dispatcher compiles a function for each signature that it is called with. This module, `pipeline.py` and
`code_cache.py` rely on Numba's internals. `jit.py` imports them when a kernel is first called, and falls back
to the public compiler if they fail.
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

# These internals are checked before anything is compiled. Some are methods that mcengine overrides: if one
# moved, the override would never be called, and no error would show it. The others are used by only some
# kernels, and would fail after the user had been told that compiled code is kept.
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
    """Raise AttributeError if Numba has moved or renamed any internal in _CHECKED_AT_START."""
    for owner, names in _CHECKED_AT_START.items():
        for name in names.split():
            getattr(owner, name)


def type_of(function: Any) -> Any:
    """Return Numba's type for a dispatcher or an intrinsic."""
    return cpu_target.typing_context.resolve_value_type(function)


class _Dispatcher(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], pipeline: type, **options: bool) -> None:
        options = {"no_cfunc_wrapper": True, **options}
        super().__init__(function, locals={}, targetoptions=OPTIONS | options, pipeline_class=pipeline)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Treat constant arguments as plain values, or Numba would compile again for each constant."""
        return super().get_call_template([*map(numba.types.unliteral, arguments)], keywords)


class HelperDispatcher(_Dispatcher):
    """The dispatcher of an `inline` helper, which has no machine code of its own."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, HelperCompiler, forceinline=True, no_cpython_wrapper=True, _nrt=False)

    def add_overload(self, compiled: Any) -> None:
        self.overloads[compiled.signature.args] = compiled


class KernelDispatcher(_Dispatcher):
    """The dispatcher of a `kernel`, which Python can call and whose code is cached on disk."""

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
        """Label the code with its kernel, so that callers refer to it instead of linking in a copy."""
        names = self.py_func.__module__, self.py_func.__name__
        compiled.library.kernel = (*names, compiled.signature.args, compiled.fndesc.llvm_func_name)
        super().add_overload(compiled)
