"""Kernels as fragments, which get machine code only as parts of what calls them.

numba would optimise and assemble each by itself, and again at each level of nesting, which adds a
third to a cold start. Its private names for this are used in this file only.
"""

import functools
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


class _Unassembled(JITCodeLibrary):  # type: ignore[misc]
    # An environment holds Python objects for the code, which has neither an address nor any use.
    codegen = SimpleNamespace(set_env=lambda _name, _environment: None)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """The outermost caller does."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _Pipeline(Compiler):  # type: ignore[misc]
    def __init__(self, typing_context: Any, context: Any, _library: Any, *others: Any) -> None:
        library = _Unassembled(context.codegen(), "fragment")
        super().__init__(typing_context, context, library, *others)


class Fragment(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        own = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        everything = options | own | {"nopython": True}
        super().__init__(function, targetoptions=everything, pipeline_class=_Pipeline)
        self._options = options

    @functools.cached_property
    def _whole(self) -> Any:
        return numba.njit(**self._options)(self.py_func)

    def __call__(self, *arguments: Any) -> Any:
        """From Python, as in a test, it is compiled once more."""
        return self._whole(*arguments)
