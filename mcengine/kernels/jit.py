"""How kernels are compiled, set in one place."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from mcengine.kernels.code_cache import CodeCache
from mcengine.kernels.pipeline import HelperCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: a value must not depend on which other values were computed beside it.
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for a user's own functions. The vector type exists only in compiled code."""
    with global_compiler_lock:
        disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = disabled


class _Dispatcher(CPUDispatcher):
    """What `numba.njit` makes, when it is not disabled."""

    def __init__(self, function: Callable[..., Any], compiler: type, **options: bool) -> None:
        super().__init__(function, locals={}, targetoptions=_OPTIONS | options, pipeline_class=compiler)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would compile again for each constant that a caller passes."""
        return super().get_call_template([*map(numba.types.unliteral, arguments)], keywords)


class _Helper(_Dispatcher):
    def add_overload(self, compiled: Any) -> None:
        self.overloads[compiled.signature.args] = compiled


class _Kernel(_Dispatcher):
    def compile(self, signature: Any) -> Any:
        with _jit_enabled():
            return super().compile(signature)

    def add_overload(self, compiled: Any) -> None:
        names = self.py_func.__module__, self.py_func.__name__
        compiled.library.kernel = (*names, compiled.signature.args, compiled.fndesc.llvm_func_name)
        super().add_overload(compiled)


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the code for later runs."""
    compiled = _Kernel(function, KernelCompiler)
    compiled._cache = CodeCache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """A helper that LLVM folds into each kernel that calls it. It cannot make or return an array."""
    return cast(
        Function, _Helper(function, HelperCompiler, forceinline=True, no_cpython_wrapper=True, _nrt=False)
    )


class _CompileListener(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce: Callable[[], None] | None = announce

    def on_start(self, started: Any) -> None:
        if self._announce and started.data["dispatcher"].py_func.__module__.startswith(__package__):
            announce, self._announce = self._announce, None
            announce()

    def on_end(self, ended: Any) -> None:
        pass


def on_first_compile(announce: Callable[[], None]) -> AbstractContextManager[Any]:
    """Within this context, call `announce` when a kernel is first compiled and not found in the cache."""
    return cast(
        AbstractContextManager[Any], event.install_listener("numba:compile", _CompileListener(announce))
    )
