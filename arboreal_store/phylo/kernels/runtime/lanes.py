"""A vector of 32 integers, or of 16 floats, for use inside kernels.

The inner loops are too short for automatic vectorisation, whose overlap checks and remainder
loops would cost more than the arithmetic. LLVM maps these vectors onto whatever instructions the
host has. `+ - *`, and for integers `& >>`, work lane by lane, with a vector or a number on the
right. The shift brings in zeros, and forms such as `+=` are not defined.

A kernel calls the primitives below without their first parameter. They run while it is compiled:
each gets the *types* of its arguments, and its `emit` gets their values in LLVM.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 32
FLOAT_LANES = 16


class _Vector(types.Type):  # type: ignore[misc]
    """The type that Numba gives a vector of numbers of one `dtype`."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    """Tells Numba to hold a `_Vector` as one LLVM vector."""

    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, _llvm_type(vector.dtype))


register_model(_Vector)(_VectorModel)


def primitive(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a primitive of a function that returns a signature and what emits the code."""
    return cast(Callable[..., Any], intrinsic(function))


def _llvm_type(dtype: Any) -> Any:
    if dtype == types.float64:
        return ir.VectorType(ir.DoubleType(), FLOAT_LANES)
    return ir.VectorType(ir.IntType(dtype.bitwidth), LANES)


def _emit_repeated(context: Any, builder: Any, value: Any, value_type: Any, dtype: Any) -> Any:
    """Emit a vector with the value in every lane: put it in lane 0, and copy that lane to all."""
    element = context.cast(builder, value, value_type, dtype)
    zeros = _llvm_type(dtype)(None)
    in_first_lane = builder.insert_element(zeros, element, ir.IntType(32)(0))
    source_lanes = ir.VectorType(ir.IntType(32), zeros.type.count)(None)  # all 0
    return builder.shuffle_vector(in_first_lane, in_first_lane, source_lanes)


def _emit_address(context: Any, builder: Any, array_type: Any, array: Any, start: Any) -> Any:
    """Emit a pointer to the vector that starts at `array[start]`."""
    data = context.make_array(array_type)(context, builder, array).data
    element_pointer = builder.gep(data, [start])
    return builder.bitcast(element_pointer, _llvm_type(array_type.dtype).as_pointer())


def _emit_llvm_call(builder: Any, name: str, result_type: Any, vector: Any) -> Any:
    """Emit a call of one of LLVM's own functions, whose full name includes the vector's type."""
    full_name = f"llvm.{name}.v{LANES}i{vector.type.element.width}"
    signature = ir.FunctionType(result_type, [vector.type])
    function = cgutils.get_or_insert_function(builder.module, signature, full_name)
    return builder.call(function, [vector])


@primitive
def load(_: Any, array: Any, start: Any) -> Any:
    """Read a vector from `array[start]` on, of a contiguous array and with no bounds check."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array_value, start_value = values
        address = _emit_address(context, builder, array, array_value, start_value)
        return builder.load(address, align=1)

    return _Vector(array.dtype)(array, types.intp), emit


@primitive
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """Write a vector from `array[start]` on, of a contiguous array and with no bounds check."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array_value, start_value, vector_value = values
        address = _emit_address(context, builder, array, array_value, start_value)
        builder.store(vector_value, address, align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, vector), emit


@primitive
def repeat(_: Any, like: Any, value: Any) -> Any:
    """Put the value in every lane, with the element type of the array `like`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, number = values
        return _emit_repeated(context, builder, number, value, like.dtype)

    return _Vector(like.dtype)(like, value), emit


@primitive
def spread(_: Any, like: Any, bits: Any) -> Any:
    """Put bit i of the integer in lane i, with the element type of the array `like`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, integer = values
        vector = _emit_repeated(context, builder, integer, bits, like.dtype)
        lane_numbers = vector.type(list(range(LANES)))
        ones = vector.type([1] * LANES)
        return builder.and_(builder.lshr(vector, lane_numbers), ones)

    return _Vector(like.dtype)(like, bits), emit


@primitive
def popcount(_: Any, vector: Any) -> Any:
    """Count the bits that are set in each lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (vector_value,) = values
        return _emit_llvm_call(builder, "ctpop", vector_value.type, vector_value)

    return vector(vector), emit


@primitive
def total(_: Any, vector: Any) -> Any:
    """Add up the lanes, in 64 bits."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (vector_value,) = values
        wide = builder.sext(vector_value, _llvm_type(types.int64))
        return _emit_llvm_call(builder, "vector.reduce.add", ir.IntType(64), wide)

    return types.int64(vector), emit


def _define_operator(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    """Make a Python operator on a vector compile to this LLVM instruction."""

    def result_type(left: Any, right: Any) -> Any:
        return left if isinstance(left, _Vector) else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left_type, right_type = signature.args
        left, right = values
        if not isinstance(right_type, _Vector):
            right = _emit_repeated(context, builder, right, right_type, left_type.dtype)
        prefix = "f" if left_type.dtype == types.float64 else ""  # as in fadd
        return getattr(builder, prefix + instruction)(left, right)

    type_callable(operation)(lambda context: result_type)
    lower_builtin(operation, _Vector, _Vector)(emit)
    lower_builtin(operation, _Vector, types.Number)(emit)


_define_operator(operator.add, "add")
_define_operator(operator.sub, "sub")
_define_operator(operator.mul, "mul")
_define_operator(operator.and_, "and_")
_define_operator(operator.rshift, "lshr")
