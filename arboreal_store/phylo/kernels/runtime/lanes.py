"""A vector of 32 integers for use inside kernels.

The inner loops are too short for automatic vectorisation, whose overlap checks and remainder
loops would cost more than the arithmetic. LLVM maps these vectors onto whatever instructions the
host has. `+ - * & >>` work lane by lane, with a vector or an integer on the right.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 32


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, _llvm(vector.dtype))


register_model(_Vector)(_Model)


def _primitive(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` takes the arguments' types, and returns a signature and what emits the code."""
    return cast(Callable[..., Any], intrinsic(function))


def _llvm(dtype: Any) -> Any:
    return ir.VectorType(ir.IntType(dtype.bitwidth), LANES)


def _repeated(context: Any, builder: Any, value: Any, given: Any, dtype: Any) -> Any:
    first = builder.insert_element(
        _llvm(dtype)(None), context.cast(builder, value, given, dtype), ir.IntType(32)(0)
    )
    return builder.shuffle_vector(first, first, _llvm(types.int32)(None))


def _address(context: Any, builder: Any, array: Any, values: Any) -> Any:
    data = context.make_array(array)(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _llvm(array.dtype).as_pointer())


def _call(builder: Any, name: str, result: Any, vector: Any) -> Any:
    name = f"llvm.{name}.v{LANES}i{vector.type.element.width}"
    signature = ir.FunctionType(result, [vector.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [vector])


@_primitive
def load(_: Any, array: Any, at: Any) -> Any:
    """`array[at:at + LANES]`, of a contiguous array and with no bounds check."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values), align=1)

    return _Vector(array.dtype)(array, types.intp), emit


@_primitive
def store(_: Any, array: Any, at: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, values), align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, vector), emit


@_primitive
def repeat(_: Any, like: Any, value: Any) -> Any:
    """The value in every lane, with the element type of the array `like`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _repeated(context, builder, values[1], value, like.dtype)

    return _Vector(like.dtype)(like, value), emit


@_primitive
def spread(_: Any, like: Any, bits: Any) -> Any:
    """Bit i of the integer in lane i, with the element type of the array `like`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _repeated(context, builder, values[1], bits, like.dtype)
        shifted = builder.lshr(vector, vector.type(list(range(LANES))))
        return builder.and_(shifted, vector.type([1] * LANES))

    return _Vector(like.dtype)(like, bits), emit


@_primitive
def popcount(_: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "ctpop", values[0].type, values[0])

    return vector(vector), emit


@_primitive
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes, in 64 bits."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = builder.sext(values[0], _llvm(types.int64))
        return _call(builder, "vector.reduce.add", ir.IntType(64), wide)

    return types.int64(vector), emit


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    def typer(context: Any) -> Any:
        return lambda left, right: left if isinstance(left, _Vector) else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (vector, given), (left, right) = signature.args, values
        if not isinstance(given, _Vector):
            right = _repeated(context, builder, right, given, vector.dtype)
        return getattr(builder, instruction)(left, right)

    type_callable(operation)(typer)
    lower_builtin(operation, _Vector, _Vector)(emit)
    lower_builtin(operation, _Vector, types.Integer)(emit)


_define(operator.add, "add")
_define(operator.sub, "sub")
_define(operator.mul, "mul")
_define(operator.and_, "and_")
_define(operator.rshift, "lshr")
