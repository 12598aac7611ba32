"""Large kernels that are compiled once for all their callers, which reach them by a symbol.

numba would link each caller with a copy of its own, and optimise and assemble that again.
"""

import functools
import typing
from typing import Any

from llvmlite import binding
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic

LINKED_SUFFIX = "_linked"
_SCALARS = {int: types.int64, float: types.float64, type(None): types.none}
_NO_ADDRESS = 1  # LLVM takes 0 for a symbol that is missing.
_known: list["LinkedKernel"] = []


class LinkedKernel(CPUDispatcher):  # type: ignore[misc]
    """It takes records and numbers, as its annotations say."""

    # A process that only fills the cache clears this, so that it need not wait for any callee.
    will_run = True

    def __init__(self, function: Any, options: dict[str, Any], pipeline: Any) -> None:
        no_wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        own = {"nopython": True, "forceinline": False, **no_wrappers}
        super().__init__(function, targetoptions=options | own, pipeline_class=pipeline)
        self.symbol = f"{function.__module__}.{function.__name__}".replace(".", "_") + LINKED_SUFFIX
        _known.append(self)

    def __call__(self, *_arguments: Any) -> Any:
        raise TypeError(f"only compiled code can call {self.__name__}")

    def __reduce__(self) -> Any:
        """By name, for another process to import."""
        return self.__name__

    @functools.cached_property
    def signature(self) -> Any:
        hints = typing.get_type_hints(self.py_func).values()
        *arguments, result = (_SCALARS.get(hint) or from_dtype(hint.dtype) for hint in hints)
        return result(*arguments)

    @property
    def is_compiled(self) -> bool:
        return bool(self.overloads) or self._cache.has(self.signature, self.targetctx.codegen())

    @global_compiler_lock  # type: ignore[untyped-decorator]
    def link(self) -> Any:
        """Compile or load it, and make its symbol known. Returns numba's result."""
        self.compile(self.signature)
        result = self.overloads[self.signature.args]
        address = result.library.get_pointer_to_function(result.fndesc.mangled_name)
        binding.add_symbol(self.symbol, address)
        return result

    def llvm_module(self) -> tuple[Any, str]:
        """A copy of its optimised code, and its own name there."""
        result = self.link()
        return result.library._get_module_for_linking().clone(), result.fndesc.mangled_name

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """What compiled code sees: a call of the symbol."""
        wanted, result = self.signature.args, self.signature.return_type

        def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
            if self.will_run:
                self.link()
            else:
                binding.add_symbol(self.symbol, _NO_ADDRESS)
            kinds, convention = signature.args[0].types, context.call_conv
            values = [
                context.cast(builder, builder.extract_value(given[0], place), kinds[place], kind)
                for place, kind in enumerate(wanted)
            ]
            prototype = convention.get_function_type(result, wanted)
            callee = cgutils.get_or_insert_function(builder.module, prototype, self.symbol)
            return convention.call_function(builder, callee, result, wanted, values)[1]

        def type_call(_typing_context: Any, *given: Any) -> Any:
            return result(types.StarArgTuple.from_types(given)), generate

        self._call = intrinsic(type_call)  # kept, as numba refers to it weakly
        self.typingctx.refresh()
        return self.typingctx.resolve_value_type(self._call)


def kernels_named_in(code: bytes) -> list[LinkedKernel]:
    """Those that some compiled code calls. They are known, as its source has imported them."""
    return [kernel for kernel in _known if kernel.symbol.encode() in code]
