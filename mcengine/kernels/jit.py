"""The decorators that compile kernels, and the choice between two compilers.

The two give the same results to the bit. The *trimmed* compiler, in `dispatchers.py`, is Numba's with
unneeded work removed. It starts quickly and keeps its code on disk, but relies on Numba's internals. If it
fails in any way, Numba's *public* compiler, `numba.jit`, takes over for the rest of the process. This module
uses only what Numba documents.
"""

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.extending import typeof_impl

from mcengine._util import workers
from mcengine.errors import warn

Function = TypeVar("Function", bound=Callable[..., Any])

# fastmath stays off, because a value must not depend on which other values are computed with it.
OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy"}

_announcers: list[Callable[[], None]] = []
_retrying = ContextVar("retrying", default=False)
_jit_switch, _threads_enabling = threading.Lock(), 0


class _Choice:
    """The choice of compiler for this process, which is made when a kernel is first called."""

    def __init__(self) -> None:
        # Why the trimmed compiler cannot be used. It is empty if it can, and None until that is known.
        self.fault: str | None = None
        self._lock, self._warned = threading.RLock(), False

    def is_trimmed(self) -> bool:
        if self.fault is None:
            with self._lock:
                if self.fault is None:
                    self.fault = _fault_at_start()
        return not self.fault and not _retrying.get()

    def warn_once(self) -> None:
        """Warn that the public compiler is in use, once, and only from the main process."""
        with self._lock:
            warned, self._warned = self._warned, True
        if not warned and not workers.is_worker:
            warn(
                f"mcengine cannot use the internals of Numba {numba.__version__} ({self.fault}), so it falls "
                "back to Numba's public compiler. The results are the same, but compiled code is not kept, "
                "so every run will be slower to start. Upgrade mcengine, or install an earlier Numba."
            )


choice = _Choice()


def _fault_at_start() -> str:
    """Return why the trimmed compiler cannot be used, or an empty string if it can."""
    try:
        _dispatchers().check_internals()
        from mcengine.kernels.new_numba import passes_trial

        return "" if passes_trial() else "a trial compilation failed"
    except Exception as error:
        return _summarise(error)


def _dispatchers() -> ModuleType:
    from mcengine.kernels import dispatchers

    return dispatchers


def _summarise(error: Exception) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:120]}".rstrip(".: ")


@contextmanager
def jit_enabled() -> Iterator[None]:
    """Compile within this context even if NUMBA_DISABLE_JIT is set.

    That setting is for debugging a user's own functions. Kernels cannot obey it, because the vector type
    exists only in compiled code.
    """
    global _threads_enabling
    with _jit_switch:
        enables = bool(_threads_enabling or numba.config.DISABLE_JIT)
        if enables:
            _threads_enabling, numba.config.DISABLE_JIT = _threads_enabling + 1, False
    try:
        yield
    finally:
        with _jit_switch:
            if enables:
                _threads_enabling -= 1
                numba.config.DISABLE_JIT = not _threads_enabling


class _Compiled:
    """A function that compiled code can call. It has a form for each compiler, made when first needed."""

    def __init__(self, function: Callable[..., Any], trim: Callable[[], Any]) -> None:
        functools.update_wrapper(self, function)  # type: ignore[arg-type]
        self.py_func, self._trim = function, trim
        self._forms: dict[str, Any] = {}

    @property
    def trimmed(self) -> Any:
        if "trimmed" not in self._forms:
            self._forms.setdefault("trimmed", self._trim())
        return self._forms["trimmed"]

    @property
    def public(self) -> Any:
        if "public" not in self._forms:
            self._forms.setdefault("public", numba.jit(**OPTIONS)(self.py_func))
        return self._forms["public"]

    def __reduce__(self) -> str:
        return self.py_func.__qualname__


@typeof_impl.register(_Compiled)
def _type_of(function: _Compiled, _context: Any) -> Any:
    return _dispatchers().type_of(function.trimmed) if choice.is_trimmed() else numba.typeof(function.public)


class _Kernel(_Compiled):
    """A compiled function that Python can call too. It falls back to the public compiler on failure."""

    def __call__(self, *arguments: Any) -> Any:
        if not choice.is_trimmed():
            choice.warn_once()
            return self._call_public(arguments)
        try:
            return self.trimmed(*arguments)
        except MemoryError:
            raise
        except Exception as error:
            # A running kernel raises nothing but MemoryError, so the arguments are still untouched.
            fault = _summarise(error)
        # If the public compiler fails too, the call itself was wrong, and the trimmed one stays in use.
        token = _retrying.set(True)
        try:
            result = self._call_public(arguments)
        finally:
            _retrying.reset(token)
        choice.fault = choice.fault or fault
        choice.warn_once()
        return result

    def _call_public(self, arguments: tuple[Any, ...]) -> Any:
        with jit_enabled():
            return self.public(*arguments)


def kernel(function: Function) -> Function:
    """Make `function` a kernel, which is compiled on first use, releases the GIL and is cached on disk."""
    return cast(Function, _Kernel(function, lambda: _dispatchers().KernelDispatcher(function)))


def inline(function: Function) -> Function:
    """Make `function` a helper that LLVM inlines into its callers. It cannot allocate or return an array."""
    return cast(Function, _Compiled(function, lambda: _dispatchers().HelperDispatcher(function)))


def with_public_twin(intrinsic: Any, twin: Callable[..., Any]) -> Any:
    """Pair an `intrinsic` that relies on Numba's internals with a `twin` for the public compiler."""
    return _Compiled(twin, lambda: intrinsic)


@contextmanager
def on_first_compile(announce: Callable[[], None]) -> Iterator[None]:
    """Within this context, call `announce` when the trimmed compiler has compiled its first kernel.

    The compiler has by then tried to save the code, so `code_cache.can_save` tells whether saving works.
    """
    _announcers.append(announce)
    try:
        yield
    finally:
        if announce in _announcers:
            _announcers.remove(announce)


def announce_compiling() -> None:
    """Call each function that `on_first_compile` has registered, and forget it."""
    while _announcers:
        _announcers.pop()()
