"""Loads and stores that order memory between two threads."""

from typing import Any

from numba import types
from numba.extending import intrinsic


def _type_load_acquire(_typing_context: Any, cell: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer = context.make_array(cell)(context, builder, arguments[0]).data
        return builder.load_atomic(pointer, "acquire", 8)

    return cell.dtype(cell), generate


def _type_store_release(_typing_context: Any, cell: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer = context.make_array(cell)(context, builder, arguments[0]).data
        builder.store_atomic(arguments[1], pointer, "release", 8)
        return context.get_dummy_value()

    return types.void(cell, cell.dtype), generate


# Both work on the first element of an array.
load_acquire = intrinsic(_type_load_acquire)
store_release = intrinsic(_type_store_release)
