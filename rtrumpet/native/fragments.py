"""Kernels as fragments, which get machine code only as parts of what calls them.

numba would link, optimise and assemble each by itself, and again at each level of nesting, which
more than doubles a cold start.
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core.registry import CPUDispatcher

from rtrumpet.native.pipeline import FragmentPipeline, Pipeline


class Fragment(CPUDispatcher):  # type: ignore[misc]
    """It is copied into each caller."""

    _IS_INLINED = True

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        own = {
            "forceinline": self._IS_INLINED,
            "no_cpython_wrapper": True,
            "no_cfunc_wrapper": True,
        }
        everything = options | own | {"nopython": True}
        super().__init__(function, targetoptions=everything, pipeline_class=FragmentPipeline)
        self._options = options

    @functools.cached_property
    def _whole(self) -> Any:
        return numba.njit(**self._options, pipeline_class=Pipeline)(self.py_func)

    def __call__(self, *arguments: Any) -> Any:
        """From Python, as in a test, it is compiled once more."""
        return self._whole(*arguments)


def _widest(kind: Any) -> Any:
    is_integer = isinstance(kind, types.Integer | types.IntEnumMember)
    return types.int64 if is_integer else types.unliteral(kind)


class Subroutine(Fragment):
    """It is called, unless it is so small that the optimiser copies it."""

    _IS_INLINED = False

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """numba would compile it again for each constant and each width of integer."""
        return super().get_call_template(tuple(map(_widest, arguments)), keywords)


class EntryPoint(CPUDispatcher):  # type: ignore[misc]
    """It is whole when Python calls it, and a subroutine when compiled code does."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], nogil: bool) -> None:
        own = {"nopython": True, "nogil": nogil, "no_cfunc_wrapper": True}
        super().__init__(function, targetoptions=options | own, pipeline_class=Pipeline)
        self._options = options

    @functools.cached_property
    def _subroutine(self) -> Subroutine:
        return Subroutine(self.py_func, self._options)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._subroutine)
