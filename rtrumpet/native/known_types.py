"""Remembers the types that numba would work out anew at each use, which slows a first start."""

import functools
import operator
from typing import Any

from numba import types
from numba.np import numpy_support

_from_struct_dtype = numpy_support.from_struct_dtype
_call_type = types.Function.get_call_type
_remembered_call_type = functools.cache(lambda *key: _call_type(*key, {}))


@functools.cache
def _record_type(dtype: Any, _is_aligned: bool) -> Any:
    """numpy's equality ignores the alignment, and numba's does not."""
    return _from_struct_dtype(dtype)


def _quick_call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    """For arithmetic on numbers, numba goes through all that numpy can do, each time."""
    key = function.typing_key
    # `min` and `max` are left out, as their code depends on the caller's fastmath.
    is_plain = key in (bool, int) or getattr(key, "__module__", "") == operator.add.__module__
    if is_plain and all(isinstance(kind, types.Number | types.Boolean) for kind in arguments):
        return _remembered_call_type(function, context, tuple(arguments))
    return _call_type(function, context, arguments, keywords)


def remember_types() -> None:
    types.Function.get_call_type = _quick_call_type
    # A record is described with all that is nested in it, and an engine is large.
    numpy_support.from_struct_dtype = lambda dtype: _record_type(dtype, dtype.isalignedstruct)
    numpy_support.as_struct_dtype = functools.cache(numpy_support.as_struct_dtype)
    types.Record.__repr__ = types.Record.__str__  # which each pass asks for, to log it
