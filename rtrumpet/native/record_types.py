"""numba describes a record anew at each use, with all that is nested in it. An engine is large."""

import functools
from typing import Any

from numba import types
from numba.np import numpy_support

_from_struct_dtype = numpy_support.from_struct_dtype


@functools.cache
def _record_type(dtype: Any, _is_aligned: bool) -> Any:
    """numpy's equality ignores the alignment, and numba's does not."""
    return _from_struct_dtype(dtype)


def remember_record_types() -> None:
    numpy_support.from_struct_dtype = lambda dtype: _record_type(dtype, dtype.isalignedstruct)
    numpy_support.as_struct_dtype = functools.cache(numpy_support.as_struct_dtype)
    types.Record.__repr__ = types.Record.__str__  # which each pass asks for, to log it
