"""Eight records as one, whose every number is lanes. The same kernel then works on either.

A record here is all 64-bit floats, or all arrays of 32-bit ones, so that it is a row of numbers.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from rtrumpet.native.lane_arrays import array_at
from rtrumpet.native.lanes import LANES, half_lanes_type

_VECTOR_BYTES = 4 * LANES


class _WideRecord(types.Record):  # type: ignore[misc]
    """numpy has no type for lanes, and numba asks for one only to learn the size."""

    @property
    def dtype(self) -> np.dtype[np.void]:
        return np.dtype((np.void, self.size))


register_model(_WideRecord)(models.RecordModel)


def _number_type(kind: Any) -> Any:
    while isinstance(kind, types.Record | types.Array):
        kind = kind.members[0][1] if isinstance(kind, types.Record) else kind.dtype
    return kind


def _widened(kind: Any, number_bytes: int) -> Any:
    if isinstance(kind, types.NestedArray):
        return types.NestedArray(types.float32, (*kind.shape, LANES))
    if not isinstance(kind, types.Record):
        return half_lanes_type
    scale = _VECTOR_BYTES // number_bytes
    fields = [
        (name, {"type": _widened(field, number_bytes), "offset": kind.offset(name) * scale})
        for name, field in kind.members
    ]
    return _WideRecord(fields, kind.size * scale, aligned=False)


def _type_as_numbers(_typing_context: Any, records: Any) -> Any:
    number, is_one = _number_type(records), isinstance(records, types.Record)
    count = (records if is_one else records.dtype).size * 8 // number.bitwidth
    shape = (count,) if is_one else (math.prod(records.shape), count)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = values[0]
        if not is_one:
            data = context.make_array(records)(context, builder, data).data
        return array_at(context, builder, signature.return_type, data, shape)

    return types.Array(number, len(shape), "C")(records), generate


def _type_as_lane_record(_typing_context: Any, columns: Any, _lane: Any, like: Any) -> Any:
    wide = _widened(like, _number_type(like).bitwidth // 8)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        data = context.make_array(columns)(context, builder, values[0]).data
        return builder.bitcast(builder.gep(data, [values[1]]), context.get_value_type(wide))

    return wide(columns, types.intp, like), generate


def _copy(builder: Any, kind: Any, source: Any, target: Any) -> None:
    """A number at a time, so that LLVM drops those that are not used or not changed."""
    is_wide = _number_type(kind) == half_lanes_type
    word, size = (half_lanes_type.vector, _VECTOR_BYTES) if is_wide else (ir.DoubleType(), 8)
    for offset in range(0, kind.size, size):
        places = [cgutils.get_record_member(builder, x, offset, word) for x in (source, target)]
        builder.store(builder.load(places[0], align=4), places[1], align=4)


def _type_in_registers(_typing_context: Any, record: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        with builder.goto_entry_block():
            stack_slot = builder.alloca(context.get_data_type(record))
        stack_slot.align = _VECTOR_BYTES
        _copy(builder, record, values[0], stack_slot)
        return stack_slot

    return record(record), generate


def _type_write_back(_typing_context: Any, copy: Any, record: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        _copy(builder, record, *values)

    return (types.void(copy, record), generate) if copy == record else None


as_numbers = intrinsic(_type_as_numbers)  # a record as an array, or a field of records as a matrix
# Eight columns of a matrix [number, lane], from one lane on, as a record with another's fields.
as_lane_record = intrinsic(_type_as_lane_record)
# A copy that no store to an array can alter, so that a loop need not read it from memory again.
in_registers, write_back = intrinsic(_type_in_registers), intrinsic(_type_write_back)
