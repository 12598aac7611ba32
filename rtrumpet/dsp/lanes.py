"""Sixteen 32-bit floats as one value, with +, - and *.

LLVM maps it to the machine's vector registers, on x86 and ARM alike. numba's own vectoriser
cannot keep a recursion's state in them.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    """What numba knows the value by."""


_lanes = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _indices(values: list[int]) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(values)), values)


def _pointer(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(data, _VECTOR.as_pointer())


def _type_load(_typing_context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, array, arguments[0]), align=4)

    return (_lanes(array), generate) if array.dtype == types.float32 else None


def _type_store(_typing_context: Any, array: Any, _value: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(arguments[1], _pointer(context, builder, array, arguments[0]), align=4)
        return context.get_dummy_value()

    return (types.void(array, _lanes), generate) if array.dtype == types.float32 else None


def _type_spread(_typing_context: Any, _number: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _indices([0] * LANES))

    return _lanes(types.float32), generate


def _type_total(_typing_context: Any, _value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        while half := vector.type.count // 2:
            halves = (list(range(start, start + half)) for start in (0, half))
            vector = builder.fadd(
                *(builder.shuffle_vector(vector, vector, _indices(h)) for h in halves)
            )
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float32(_lanes), generate


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    def type_it(_typing_context: Any, _left: Any, _right: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=("contract",))

        return _lanes(_lanes, _lanes), generate

    apply = intrinsic(type_it)

    def choose(left: Any, right: Any) -> Any:
        return (lambda left, right: apply(left, right)) if left == right == _lanes else None

    overload(operation, strict=False)(choose)


load = intrinsic(_type_load)  # the first sixteen of an array
store = intrinsic(_type_store)
spread = intrinsic(_type_spread)  # one number into every lane
total = intrinsic(_type_total)
_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
