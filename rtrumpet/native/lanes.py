"""Sixteen 32-bit floats as one value, with a float's arithmetic. So one kernel serves both.

LLVM maps it to the machine's vector registers, on x86 and ARM alike. numba's own vectoriser
cannot keep a recursion's state in them.
"""

import itertools
import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
VECTOR = ir.VectorType(ir.FloatType(), LANES)
_FLAGS = ("contract",)


class _VectorType(types.Type):  # type: ignore[misc]
    """What numba knows such a value by."""


lanes_type, _mask_type = _VectorType("Lanes"), _VectorType("Mask")
_IR_TYPES = {lanes_type: VECTOR, _mask_type: ir.VectorType(ir.IntType(1), LANES)}
register_model(_VectorType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _IR_TYPES[kind])
)


def shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(picks))(picks))


def as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A number goes into every lane."""
    if kind == lanes_type:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return shuffle(builder, first, first, [0] * LANES)


def _define(function: Any, count: int, result: Any, build: Callable[..., Any]) -> None:
    """Let a function of so many numbers take lanes in place of any of them."""

    def result_of(*kinds: Any) -> Any:
        is_ours = all(kind == lanes_type or isinstance(kind, types.Number) for kind in kinds)
        return result if is_ours and lanes_type in kinds else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return build(builder, *(as_vector(context, builder, *pair) for pair in pairs))

    typers = {1: lambda a: result_of(a), 2: lambda a, b: result_of(a, b)}  # numba reads their names
    type_callable(function)(lambda _context: typers[count])
    for kinds in itertools.product([_VectorType, types.Number], repeat=count):
        if _VectorType in kinds:
            lower_builtin(function, *kinds)(generate)


def _instruction(name: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, name)(left, right, flags=_FLAGS)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


def _llvm_function(name: str) -> Callable[..., Any]:
    def build(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(VECTOR, [VECTOR] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, vectors)

    return build


for _name, _opcode in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_operator, 2, lanes_type, _instruction(_opcode))
_define(operator.lt, 2, _mask_type, _comparison("<"))
_define(operator.gt, 2, _mask_type, _comparison(">"))
_define(abs, 1, lanes_type, _llvm_function("fabs"))
_define(math.sqrt, 1, lanes_type, _llvm_function("sqrt"))
_define(math.copysign, 2, lanes_type, _llvm_function("copysign"))


def _type_choose(_typing_context: Any, condition: Any, if_so: Any, if_not: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args[1:], values[1:], strict=True)
        if condition == _mask_type:
            return builder.select(values[0], *(as_vector(context, builder, *x) for x in pairs))
        return builder.select(*values)

    if condition == _mask_type:
        return lanes_type(condition, if_so, if_not), generate
    return types.float64(types.boolean, types.float64, types.float64), generate


def _type_anywhere(_typing_context: Any, condition: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        if condition != _mask_type:
            return values[0]
        bits = ir.IntType(LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(condition), generate


def _type_rarely(_typing_context: Any, _condition: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(cgutils.bool_t, [cgutils.bool_t] * 2)
        expect = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(expect, [values[0], cgutils.false_bit])

    return types.boolean(types.boolean), generate


def _type_spread(_typing_context: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return as_vector(context, builder, number, values[0])

    return lanes_type(number), generate


def _type_total(_typing_context: Any, _value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        vector = values[0]
        while half := vector.type.count // 2:
            halves = (list(range(start, start + half)) for start in (0, half))
            vector = builder.fadd(*(shuffle(builder, vector, vector, picks) for picks in halves))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float32(lanes_type), generate


choose = intrinsic(_type_choose)  # `b if a else c`, lane by lane
anywhere = intrinsic(_type_anywhere)  # whether a comparison holds in any lane
rarely = intrinsic(_type_rarely)  # or LLVM may work out both ways, and wait for the slower
spread = intrinsic(_type_spread)  # one number into every lane
total = intrinsic(_type_total)
