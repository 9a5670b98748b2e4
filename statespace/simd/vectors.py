"""Operations on rows, written in LLVM's own vector type, which LLVM splits to fit any processor.

They compile quickly, and do not depend on the compiler's seeing that a loop can be vectorised. All
arrays are in C order, and every `width` is a multiple of LANES.

An `@instruction` is a numba intrinsic, and follows the NumPy function that does the same. It is
called with the types of its arguments. It returns its signature and a function `generate`, which
emits the instructions through an llvmlite `builder`. So the Python loops here run at compile time
and are unrolled, and only `cgutils.for_range` emits a loop.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import register_jitable

from statespace.simd.jit import device_function, instruction
from statespace.simd.typing import Array

LANES = 4  # the numbers in a vector
_MAX_VECTORS = 10  # the vectors of a row that are held in registers at once

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
INDEX = ir.IntType(64)
_LANE_INDEX = ir.IntType(32)


@register_jitable
def padded(size: int) -> int:
    """Round `size` up to a multiple of LANES."""
    return (size + LANES - 1) // LANES * LANES


@device_function
def combine(weights: Array, B: Array, total: Array, count: int, width: int) -> None:
    """Add a combination of rows: `total[:width] += weights[:count] @ B[:count, :width]`."""
    _combine(weights, B, total, count, width)


@device_function
def reflect(
    weights: Array,
    loadings: Array,
    B: Array,
    row: Array,
    coefficients: tuple[float, float, float],
    count: int,
    width: int,
) -> None:
    """Apply a Householder-type reflection to `row` and `B[:count, :width]`, in one pass.

    With (a, b, c) the `coefficients`, it computes

        r = a row + weights @ B
        B += outer(loadings, row + b r)
        row += c r
    """
    _reflect(weights, loadings, B, row, coefficients, count, width)


def _plain_set_multiple(target: Array, factor: float, row: Array, width: int) -> None:
    target[:width] = factor * row[:width]


@instruction(_plain_set_multiple)
def set_multiple(_: Any, target: Any, factor: Any, row: Any, width: Any) -> Any:
    """Set `target[:width] = factor * row[:width]`."""
    return types.void(target, types.float64, row, types.int64), _multiple_generator(add=False)


def _plain_add_multiple(target: Array, factor: float, row: Array, width: int) -> None:
    target[:width] += factor * row[:width]


@instruction(_plain_add_multiple)
def add_multiple(_: Any, target: Any, factor: Any, row: Any, width: Any) -> Any:
    """Add `factor * row[:width]` to `target[:width]`."""
    return types.void(target, types.float64, row, types.int64), _multiple_generator(add=True)


def _plain_set_product(target: Array, first: Array, second: Array, width: int) -> None:
    target[:width] = first[:width] * second[:width]


@instruction(_plain_set_product)
def set_product(_: Any, target: Any, first: Any, second: Any, width: Any) -> Any:
    """Set `target[:width] = first[:width] * second[:width]`, entry by entry."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target, first, second = operands(context, builder, signature, arguments)
        width = arguments[3]

        def tile(columns: list[Any]) -> None:
            for column in columns:
                target.store(builder.fmul(first.load(column), second.load(column)), column)

        for_each_tile(builder, INDEX(0), width, 1, tile)

    return types.void(target, first, second, types.int64), generate


def _plain_dot(first: Array, second: Array, width: int) -> float:
    return np.sum(first[:width] * second[:width])


@instruction(_plain_dot)
def dot(_: Any, first: Any, second: Any, width: Any) -> Any:
    """Return `first[:width] @ second[:width]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, second = operands(context, builder, signature, arguments)
        width = arguments[2]
        total = new_accumulator(builder)

        def tile(columns: list[Any]) -> None:
            for column in columns:
                left, right = first.load(column), second.load(column)
                builder.store(_multiply_add(builder, left, right, builder.load(total)), total)

        for_each_tile(builder, INDEX(0), width, 1, tile)
        lanes = [builder.extract_element(builder.load(total), _LANE_INDEX(n)) for n in range(LANES)]
        return builder.fadd(builder.fadd(*lanes[::2]), builder.fadd(*lanes[1::2]))

    return types.float64(first, second, types.int64), generate


def _multiple_generator(add: bool) -> Callable[..., None]:
    """Return the code generator of `add_multiple` or of `set_multiple`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target, row = operands(context, builder, signature, arguments)
        factor = _broadcast(builder, arguments[1])
        width = arguments[3]

        def tile(columns: list[Any]) -> None:
            for column in columns:
                if add:
                    result = _multiply_add(builder, factor, row.load(column), target.load(column))
                else:
                    result = builder.fmul(factor, row.load(column))
                target.store(result, column)

        for_each_tile(builder, INDEX(0), width, 1, tile)

    return generate


def _plain_combine(weights: Array, B: Array, total: Array, count: int, width: int) -> None:
    total[:width] += weights[:count] @ B[:count, :width]


@instruction(_plain_combine)
def _combine(_: Any, weights: Any, B: Any, total: Any, count: Any, width: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        weights, B, total = operands(context, builder, signature, arguments)
        count, width = arguments[3:]

        def tile(columns: list[Any]) -> None:
            sums = [cgutils.alloca_once_value(builder, total.load(column)) for column in columns]
            with cgutils.for_range(builder, count) as loop:
                weight = weights.address(loop.index)
                accumulate(builder, weight, B.load_tile(columns, loop.index), sums)
            for column, column_sum in zip(columns, sums, strict=True):
                total.store(builder.load(column_sum), column)

        for_each_tile(builder, INDEX(0), width, _MAX_VECTORS, tile)

    return types.void(weights, B, total, types.int64, types.int64), generate


def _plain_reflect(
    weights: Array, loadings: Array, B: Array, row: Array, coefficients: Any, count: int, width: int
) -> None:
    a, b, c = coefficients
    r = a * row[:width] + weights[:count] @ B[:count, :width]
    B[:count, :width] += np.outer(loadings[:count], row[:width] + b * r)
    row[:width] += c * r


@instruction(_plain_reflect)
def _reflect(
    _: Any, weights: Any, loadings: Any, B: Any, row: Any, coefficients: Any, count: Any, width: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        weights, loadings, B, row = operands(context, builder, signature, arguments)
        a, b, c = (_broadcast(builder, x) for x in cgutils.unpack_tuple(builder, arguments[4]))
        count, width = arguments[5:]

        def tile(columns: list[Any]) -> None:
            # r = a row + weights @ B
            sums = []
            for column in columns:
                sums.append(cgutils.alloca_once_value(builder, builder.fmul(a, row.load(column))))
            with cgutils.for_range(builder, count) as loop:
                weight = weights.address(loop.index)
                accumulate(builder, weight, B.load_tile(columns, loop.index), sums)

            # direction = row + b r, and then row += c r
            direction = []
            for column, column_sum in zip(columns, sums, strict=True):
                r = builder.load(column_sum)
                old = row.load(column)
                row.store(_multiply_add(builder, c, r, old), column)
                direction.append(_multiply_add(builder, b, r, old))

            # B += outer(loadings, direction)
            with cgutils.for_range(builder, count) as loop:
                loading = _broadcast(builder, builder.load(loadings.address(loop.index)))
                for column, vector in zip(columns, direction, strict=True):
                    updated = _multiply_add(builder, loading, vector, B.load(column, loop.index))
                    B.store(updated, column, loop.index)

        for_each_tile(builder, INDEX(0), width, _MAX_VECTORS, tile)

    triple = types.UniTuple(types.float64, 3)
    return types.void(weights, loadings, B, row, triple, types.int64, types.int64), generate


class Operand:
    """An array of one or two axes, as the generated code sees it. The column is indexed first."""

    def __init__(self, context: Any, builder: Any, array_type: Any, value: Any) -> None:
        assert array_type.layout == "C"
        array = context.make_array(array_type)(context, builder, value)
        self.builder = builder
        self.data = array.data
        self.width = builder.extract_value(array.shape, array_type.ndim - 1)

    def address(self, column: Any, row: Any = None) -> Any:
        """Return a pointer to one entry."""
        start = self.data
        if row is not None:
            start = self.builder.gep(start, [self.builder.mul(row, self.width)])
        return self.builder.gep(start, [column])

    def load(self, column: Any, row: Any = None) -> Any:
        """Load the vector that begins at an entry."""
        return self.builder.load(self._vector_address(column, row), align=8)

    def load_tile(self, columns: list[Any], row: Any) -> list[Any]:
        """Load the vectors that begin at several columns of one row."""
        return [self.load(column, row) for column in columns]

    def store(self, vector: Any, column: Any, row: Any = None) -> None:
        """Store a vector, beginning at an entry."""
        self.builder.store(vector, self._vector_address(column, row), align=8)

    def _vector_address(self, column: Any, row: Any) -> Any:
        return self.builder.bitcast(self.address(column, row), VECTOR.as_pointer())


def operands(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Operand]:
    """Wrap those arguments of an intrinsic that are arrays, in their order."""
    return [
        Operand(context, builder, argument_type, value)
        for argument_type, value in zip(signature.args, arguments, strict=True)
        if isinstance(argument_type, types.Array)
    ]


def for_each_tile(
    builder: Any, first: Any, stop: Any, max_vectors: int, tile: Callable[[list[Any]], None]
) -> None:
    """Emit a loop over the columns from `first` to `stop`, in tiles of `max_vectors` vectors.

    `tile` emits the code for one tile, given the column at which each of its vectors begins. The
    columns that are left over make one narrower tile, for which each width has its own code.
    """

    def emit_tile(vectors: int, start: Any) -> None:
        tile([builder.add(start, INDEX(n * LANES)) for n in range(vectors)])

    step = INDEX(max_vectors * LANES)
    width = builder.sub(stop, first)
    with cgutils.for_range(builder, builder.udiv(width, step)) as loop:
        emit_tile(max_vectors, builder.add(first, builder.mul(loop.index, step)))

    remainder = builder.urem(width, step)
    remainder_start = builder.sub(stop, remainder)
    done = builder.append_basic_block()
    switch = builder.switch(remainder, done)
    for vectors in range(1, max_vectors):
        case = builder.append_basic_block()
        switch.add_case(INDEX(vectors * LANES), case)
        builder.position_at_end(case)
        emit_tile(vectors, remainder_start)
        builder.branch(done)
    builder.position_at_end(done)


def new_accumulator(builder: Any) -> Any:
    """Return the address of a new vector of zeros, in which to accumulate a sum."""
    return cgutils.alloca_once_value(builder, VECTOR([0.0] * LANES))


def accumulate(builder: Any, factor_address: Any, vectors: list[Any], sums: list[Any]) -> None:
    """Multiply each vector by the number at `factor_address`, and add it to its own sum."""
    factor = _broadcast(builder, builder.load(factor_address))
    for vector, total in zip(vectors, sums, strict=True):
        builder.store(_multiply_add(builder, factor, vector, builder.load(total)), total)


def shuffled(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    """Return the chosen lanes of two vectors, numbered through `first` and then `second`."""
    return builder.shuffle_vector(first, second, ir.VectorType(_LANE_INDEX, LANES)(lanes))


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a b + c, by one fused instruction where the processor has it."""
    function_type = ir.FunctionType(VECTOR, [VECTOR] * 3)
    name = f"llvm.fmuladd.v{LANES}f64"
    function = cgutils.get_or_insert_function(builder.module, function_type, name)
    return builder.call(function, (a, b, c))


def _broadcast(builder: Any, number: Any) -> Any:
    """Return a vector with `number` in every lane."""
    first = builder.insert_element(VECTOR(ir.Undefined), number, _LANE_INDEX(0))
    return shuffled(builder, first, first, [0] * LANES)
