"""Sixteen 32-bit integers that kernels treat as one value, so that the processor works on all of them at once.

The compiler does not do this for so short a loop. `+`, `-`, `<` and `least` work lane by lane. A comparison gives all
ones where it holds, and zero elsewhere.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16
Lanes = Any

_INTEGER = ir.IntType(32)
_VECTOR = ir.VectorType(_INTEGER, WIDTH)
_ZERO = ir.Constant(_VECTOR, None)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
_TABLE = types.Array(types.int32, 2, "C")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


@intrinsic
def row_of(typing: Any, table: Any, row: Any) -> Any:
    """A row of a table that is WIDTH wide. A negative row does not count from the end."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, *values), align=4)

    return _LANES(_TABLE, types.int64), emit


@intrinsic
def set_row(typing: Any, table: Any, row: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, *values[:2]), align=4)

    return types.void(_TABLE, types.int64, _LANES), emit


@intrinsic
def each(typing: Any, number: Any) -> Any:
    """This number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.shuffle_vector(builder.insert_element(_ZERO, values[0], _INTEGER(0)), _ZERO, _ZERO)

    return _LANES(types.int32), emit


@intrinsic
def where(typing: Any, holds: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.icmp_signed("!=", values[0], _ZERO), *values[1:])

    return _LANES(_LANES, _LANES, _LANES), emit


@intrinsic
def prefetch(typing: Any, array: Any, row: Any) -> Any:
    """Asks the processor to bring this row of any array near. It does not wait for it, and no row is out of bounds."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        held = context.make_array(array)(context, builder, values[0])
        offset = builder.mul(values[1], builder.extract_value(held.strides, 0))
        address = cgutils.pointer_add(builder, held.data, offset, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[_INTEGER] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INTEGER(0), _INTEGER(3), _INTEGER(1)])

    return types.void(array, types.int64), emit


def _address(context: Any, builder: Any, table: Any, row: Any) -> Any:
    cells = context.make_array(_TABLE)(context, builder, table).data
    return builder.bitcast(builder.gep(cells, [builder.mul(row, row.type(WIDTH))]), _VECTOR.as_pointer())


def _define(symbol: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    @intrinsic
    def operation(typing: Any, left: Any, right: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda context, builder, signature, values: instruction(builder, *values)

    @overload(symbol)
    def on_lanes(left: Any, right: Any) -> Any:
        def apply(left: Any, right: Any) -> Any:
            return operation(left, right)

        return apply if left == right == _LANES else None


def least(left: Lanes, right: Lanes) -> Lanes:
    return min(left, right)


_define(least, lambda builder, left, right: builder.select(builder.icmp_signed("<", left, right), left, right))
_define(operator.lt, lambda builder, left, right: builder.sext(builder.icmp_signed("<", left, right), _VECTOR))
_define(operator.add, ir.IRBuilder.add)
_define(operator.sub, ir.IRBuilder.sub)
