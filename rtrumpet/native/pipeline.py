"""numba's compiler, less the work that code which cannot allocate has no use for."""

from types import SimpleNamespace
from typing import Any, ClassVar

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_NEEDLESS_PASSES = {
    *("WithLifting", "InlineClosureLikes", "RewriteDynamicRaises", "MakeFunctionToJitFunction"),
    *("InlineInlinables", "LiteralUnroll", "LiteralPropagationSubPipelinePass", "NopythonRewrites"),
    "IRLegalization",  # It marks where each variable dies, for reference counts.
}


def _gather(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    """Add all that it calls, and all that the fragments among those call, each once."""
    for callee in library._linking_libraries:
        if callee not in found:
            found[callee] = None
            if isinstance(callee, _Unassembled):
                _gather(callee, found)
    return found


def _link_callees(library: Any, module: Any) -> None:
    own = {function.name for function in module.functions if not function.is_declaration}
    # numba's own helpers go last, as they are linked only if they are called by then.
    for callee in sorted(_gather(library, {}), key=lambda x: not isinstance(x, _Unassembled)):
        is_fragment = isinstance(callee, _Unassembled)
        code = callee._final_module if is_fragment else callee._get_module_for_linking()
        module.link_in(code, preserve=True)
    for function in module.functions:
        if not (function.is_declaration or function.name in own):
            # The optimiser may change its arguments, and the loader would take it for a namesake.
            function.linkage, function.name = "internal", f"{function.name}.local"


class _OptimisedOnce(JITCodeLibrary):  # type: ignore[misc]
    """numba's two earlier rounds serve to remove reference counts, and there are none."""

    _tuning: ClassVar[dict[str, Any]] = {}

    def finalize(self) -> None:
        _link_callees(self, self._final_module)
        self._linking_libraries: list[Any] = []
        super().finalize()

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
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
        late.add_dead_arg_elimination_pass()
        late.run(self._final_module, self._codegen._pass_builder())


class _LightlyOptimised(_OptimisedOnce):
    _tuning: ClassVar[dict[str, Any]] = {"opt": 1, "loop_vectorize": False}


class _Unassembled(_OptimisedOnce):
    # An environment holds Python objects for the code, which has neither an address nor any use.
    codegen = SimpleNamespace(set_env=lambda _name, _environment: None)

    def finalize(self) -> None:
        """The outermost caller links and optimises."""
        self._finalize_dynamic_globals()
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a caller that numba compiles in its usual way."""
        module = self._final_module.clone()
        _link_callees(self, module)
        for function in module.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = "linkonce_odr"
        return module

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class Pipeline(Compiler):  # type: ignore[misc]
    library_class: Any = _OptimisedOnce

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


class FragmentPipeline(Pipeline):
    library_class = _Unassembled
