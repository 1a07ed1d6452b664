"""Sixteen float32 numbers side by side, as one value in a kernel.

The compiler turns a loop into vector instructions only behind tests of its length, which cost more
than a loop this short. Arithmetic works between vectors, and between a vector and a number. Each
function's body is what runs without the compiler, and gives the same bits.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH, LINE_BYTES = 16, 64
Vector = np.ndarray
Operand = Vector | float


def padded(count: int) -> int:
    """The length of a last axis that holds ``count`` numbers in whole vectors."""
    return -(-count // WIDTH) * WIDTH


def load(array: np.ndarray, index: tuple[int, ...]) -> Vector:
    """The numbers from this index on, along the last axis."""
    return array[index[:-1]][index[-1] : index[-1] + WIDTH].copy()


def store(array: np.ndarray, index: tuple[int, ...], vector: Vector) -> None:
    array[index[:-1]][index[-1] : index[-1] + WIDTH] = vector


def stream(array: np.ndarray, index: tuple[int, ...], vector: Vector) -> None:
    """``store`` past the cache, without reading what was there. It must fill one cache line.

    Other threads see it after the next lock, as that of the GIL when the kernel returns.
    """
    store(array, index, vector)


def empty_on_line(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """``np.empty``, starting on a cache line."""
    memory = np.empty(math.prod(shape) * dtype.itemsize + LINE_BYTES, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % LINE_BYTES)


def filled(number: Operand) -> Vector:
    return np.full(WIDTH, number, np.float32)


def if_above(first: Operand, second: Operand, then: Operand, otherwise: Operand) -> Vector:
    return np.where(filled(first) > filled(second), filled(then), filled(otherwise))


def lesser(first: Operand, second: Operand) -> Vector:
    return if_above(second, first, first, second)


def greater(first: Operand, second: Operand) -> Vector:
    return if_above(first, second, first, second)


def root(vector: Vector) -> Vector:
    return np.sqrt(vector)


def any_above(first: Operand, second: Operand) -> bool:
    return bool((filled(first) > filled(second)).any())


def total(vector: Vector) -> float:
    while len(vector) > 1:
        vector = vector[: len(vector) // 2] + vector[len(vector) // 2 :]
    return vector[0]


_KIND, _NUMBERS = type("Vector", (types.Type,), {})("vector"), ir.VectorType(ir.FloatType(), WIDTH)
register_model(type(_KIND))(partial(models.PrimitiveModel, be_type=_NUMBERS))


def _shuffled(builder: Any, vector: Any, order: Any) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(cgutils.int32_t, WIDTH)(order))


def _define(function: Any, count: int, result: Any, build: Callable[..., Any]) -> None:
    """A function of ``count`` vectors. Numbers may stand for all of them but in an operator."""

    def typer(first: Any, second: Any = None, third: Any = None, fourth: Any = None) -> Any:
        kinds = (first, second, third, fourth)[:count]
        fits = all(kind == _KIND or isinstance(kind, types.Number) for kind in kinds)
        return result if fits and (_KIND in kinds or function.__module__ == __name__) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = list(values)
        for n, kind in enumerate(signature.args):
            if kind != _KIND:
                number = context.cast(builder, values[n], kind, types.float32)
                first = builder.insert_element(_NUMBERS(None), number, cgutils.int32_t(0))
                vectors[n] = _shuffled(builder, first, [0] * WIDTH)
        return build(builder, *vectors)

    type_callable(function)(lambda _: typer)
    if function.__module__ == __name__:
        lower_builtin(function, types.VarArg(types.Any))(lower)
    else:
        for pair in (_KIND, _KIND), (_KIND, types.Number), (types.Number, _KIND):
            lower_builtin(function, *pair)(lower)


def _if_above(builder: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), then, otherwise)


def _any_above(builder: Any, first: Any, second: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", first, second), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _root(builder: Any, vector: Any) -> Any:
    kind, name = ir.FunctionType(_NUMBERS, [_NUMBERS]), f"llvm.sqrt.v{WIDTH}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [vector])


def _total(builder: Any, vector: Any) -> Any:
    for half in 8, 4, 2, 1:
        later = _shuffled(builder, vector, [(n + half) % WIDTH for n in range(WIDTH)])
        vector = builder.fadd(vector, later)
    return builder.extract_element(vector, cgutils.int32_t(0))


for _name, _build in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in "", "i":
        _define(getattr(operator, _prefix + _name), 2, _KIND, getattr(ir.IRBuilder, _build))
_define(filled, 1, _KIND, lambda _, vector: vector)
_define(if_above, 4, _KIND, _if_above)
_define(lesser, 2, _KIND, lambda builder, a, b: _if_above(builder, b, a, a, b))
_define(greater, 2, _KIND, lambda builder, a, b: _if_above(builder, a, b, a, b))
_define(root, 1, _KIND, _root)
_define(any_above, 2, types.boolean, _any_above)
_define(total, 1, types.float32, _total)


def _fits(array: Any, index: Any) -> bool:
    return (array.dtype, array.layout, array.ndim) == (types.float32, "C", len(index))


type_callable(load)(lambda _: lambda array, index: _KIND if _fits(array, index) else None)
for _function in store, stream:
    type_callable(_function)(
        lambda _: lambda array, index, vector: types.none if _fits(array, index) else None
    )


@lower_builtin(load, types.Array, types.BaseTuple)
@lower_builtin(store, types.Array, types.BaseTuple, _KIND)
def _access(
    context: Any, builder: Any, signature: Any, values: Any, is_streamed: bool = False
) -> Any:
    fields, offset = context.data_model_manager[signature.args[0]], None
    for axis, kind in enumerate(signature.args[1]):
        position = context.cast(builder, builder.extract_value(values[1], axis), kind, types.intp)
        size = builder.extract_value(values[0], [fields.get_field_position("shape"), axis])
        if context.enable_boundscheck:
            for more in 0, (WIDTH - 1) * (axis + 1 == len(signature.args[1])):
                place = builder.add(position, position.type(more))
                cgutils.do_boundscheck(context, builder, place, size, axis)
        offset = builder.add(builder.mul(offset, size), position) if axis else position
    first = builder.gep(fields.get(builder, values[0], "data"), [offset], inbounds=True)
    address = builder.bitcast(first, _NUMBERS.as_pointer())
    if len(values) == 2:
        return builder.load(address, align=4)
    stored = builder.store(values[2], address, align=LINE_BYTES if is_streamed else 4)
    if is_streamed:
        stored.set_metadata("nontemporal", builder.module.add_metadata([cgutils.int32_t(1)]))
    return context.get_dummy_value()


lower_builtin(stream, types.Array, types.BaseTuple, _KIND)(partial(_access, is_streamed=True))
