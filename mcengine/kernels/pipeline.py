"""Numba's compiler, less the work that kernels do not need. That is most of a first run.

Numba optimises a function and makes its machine code, and then does both again inside each caller. Here an
inline helper is only ever part of its callers, and a kernel is only ever itself: other kernels call its code.
"""

from typing import Any

from numba.core import codegen, compiler

# They serve closures, array expressions and literal arguments, which kernels do without.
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
    """Set one of Numba's attributes. If it has moved, plain assignment would do nothing and say nothing."""
    getattr(owner, name)
    setattr(owner, name, value)


class _Library(codegen.JITCodeLibrary):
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
        """The passes over the whole module do all that these would."""
        module.data_layout = self._codegen._data_layout


class _HelperLibrary(_Library):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        _replace(self, "_finalized", True)


class _KernelLibrary(_Library):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if module.name == "wrapper" and not function.is_declaration:
                # What unpacks Python's arguments is long, and runs once a call.
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)


class _Compiler(compiler.CompilerBase):
    library: type[_Library]

    def define_pipelines(self) -> list[Any]:
        state = self.state
        _replace(state, "library", self.library(state.targetctx.codegen(), state.func_id.func_qualname))
        state.library.enable_object_caching()
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in _UNUSED_PASSES]
        pipeline.finalize()
        return [pipeline]


class HelperCompiler(_Compiler):
    library = _HelperLibrary

    def define_pipelines(self) -> list[Any]:
        # Python never calls a helper, so any object can stand for its machine code.
        self.state.targetctx = self.state.targetctx.subtarget(get_executable=lambda *_: object())
        return super().define_pipelines()


class KernelCompiler(_Compiler):
    library = _KernelLibrary

    def define_pipelines(self) -> list[Any]:
        # Numba numbers functions as it meets them. Saved code needs its callees' symbols to stay the same.
        _replace(self.state.func_id, "unique_id", 0)
        return super().define_pipelines()
