"""numba's compiler, less the work that code which cannot allocate has no use for.

That is about a third of a cold start. Its private names for passes are used in this file only.
"""

from typing import Any, ClassVar

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_NEEDLESS_PASSES = {
    *("WithLifting", "InlineClosureLikes", "RewriteDynamicRaises", "MakeFunctionToJitFunction"),
    *("InlineInlinables", "LiteralUnroll", "LiteralPropagationSubPipelinePass", "NopythonRewrites"),
}


def make_private(function: Any) -> None:
    """The optimiser may change its arguments, and the loader would take it for a namesake."""
    function.linkage, function.name = "internal", f"{function.name}.local"


class OptimisedOnce(JITCodeLibrary):  # type: ignore[misc]
    """numba's two earlier rounds serve to remove reference counts, and there are none."""

    _tuning: ClassVar[dict[str, Any]] = {}

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                make_private(function)
        # Fragments are copied first, or each would be optimised again at every level of nesting.
        early = binding.create_new_module_pass_manager()
        early.add_sroa_pass()
        early.add_simplify_cfg_pass()
        early.add_always_inliner_pass()
        early.add_global_dead_code_eliminate_pass()
        early.run(self._final_module, self._codegen._pass_builder())
        builder = self._codegen._pass_builder(**self._tuning)
        builder.getModulePassManager().run(self._final_module, builder)
        late = binding.create_new_module_pass_manager()  # drops the handling of impossible errors
        late.add_ipsccp_pass()
        late.add_simplify_cfg_pass()
        late.run(self._final_module, self._codegen._pass_builder())


class _LightlyOptimised(OptimisedOnce):
    _tuning: ClassVar[dict[str, Any]] = {"opt": 1, "loop_vectorize": False}


class Pipeline(Compiler):  # type: ignore[misc]
    library_class: Any = OptimisedOnce

    def __init__(self, typing_context: Any, context: Any, _library: Any, *others: Any) -> None:
        (library := self.library_class(context.codegen(), "kernel")).enable_object_caching()
        super().__init__(typing_context, context, library, *others)

    def define_pipelines(self) -> Any:
        (manager,) = super().define_pipelines()
        manager.passes = [x for x in manager.passes if x[0].__name__ not in _NEEDLESS_PASSES]
        manager.finalize()
        return [manager]


class LogicPipeline(Pipeline):
    """For branches without hot loops, which gain nothing from twice the time."""

    library_class = _LightlyOptimised
