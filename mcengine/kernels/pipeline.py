"""The trimmed compiler: Numba's pipeline without the work that kernels do not need.

That work would be most of the time of a first run. Numba optimises a function and generates its machine code,
and then does both again inside each caller. Here an inline helper is optimised only inside its callers. A
kernel is optimised only once, and other kernels call its machine code.
"""

from typing import Any

from numba.core import codegen, compiler

# These compiler stages handle closures, array expressions and literal arguments, which kernels do not use.
_UNUSED_PASSES = {
    "FindLiterallyCalls",
    "InlineClosureLikes",
    "InlineInlinables",
    "InlineOverloads",
    "LiteralPropagationSubPipelinePass",
    "LiteralUnroll",
    "MakeFunctionToJitFunction",
    "NopythonRewrites",
    "RewriteDynamicRaises",
    "RewriteSemanticConstants",
    "WithLifting",
}


def _replace(owner: Any, name: str, value: Any) -> None:
    """Set an attribute of a Numba object, and raise AttributeError if Numba no longer has it.

    Plain assignment would silently have no effect.
    """
    getattr(owner, name)
    setattr(owner, name, value)


class _Library(codegen.JITCodeLibrary):
    """The LLVM code of one function. Helpers are linked into it, and kernels are recorded as callees."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        # The kernels that this code calls, each as (module, name, argument types, symbol).
        self.callees: set[tuple[Any, ...]] = set()

    def add_linking_library(self, library: Any) -> None:
        if called := getattr(library, "kernel", None):
            self.callees.add(called)
        else:
            self.callees |= getattr(library, "callees", set())
            super().add_linking_library(library)

    def _optimize_functions(self, module: Any) -> None:
        """Skip the optimisation of single functions, since that of the whole module covers it."""
        module.data_layout = self._codegen._data_layout


class _HelperLibrary(_Library):
    """The code of an inline helper, which is neither optimised nor turned into machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        _replace(self, "_finalized", True)


class _KernelLibrary(_Library):
    """The code of a kernel, whose wrapper for Python is left unoptimised."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if module.name == "wrapper" and not function.is_declaration:
                # The wrapper that unpacks Python's arguments is slow to optimise, and runs only once per
                # call.
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)


class _TrimmedCompiler(compiler.CompilerBase):
    """Numba's nopython pipeline without _UNUSED_PASSES, compiling into the subclass's `library`."""

    library: type[_Library]

    def define_pipelines(self) -> list[Any]:
        state = self.state
        _replace(state, "library", self.library(state.targetctx.codegen(), state.func_id.func_qualname))
        state.library.enable_object_caching()
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in _UNUSED_PASSES]
        pipeline.finalize()
        return [pipeline]


class HelperCompiler(_TrimmedCompiler):
    """The pipeline for inline helpers."""

    library = _HelperLibrary

    def define_pipelines(self) -> list[Any]:
        # Python never calls a helper, so any object can stand for its machine code.
        self.state.targetctx = self.state.targetctx.subtarget(get_executable=lambda *_: object())
        return super().define_pipelines()


class KernelCompiler(_TrimmedCompiler):
    """The pipeline for kernels."""

    library = _KernelLibrary

    def define_pipelines(self) -> list[Any]:
        # Numba numbers functions as it meets them. Saved code needs its callees' symbols to stay the same.
        _replace(self.state.func_id, "unique_id", 0)
        return super().define_pipelines()
