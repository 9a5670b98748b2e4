"""Small matrix products, in tiles that stay in the processor's registers.

At a DSGE model's size, BLAS spends half of its time copying its input, and cannot skip a symmetric result's
other half or a factor's empty columns. The tiles are written in LLVM's own vector type, which LLVM splits to fit
any processor. All arrays are in C order, and the sizes of results are `padded`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from statespace.kernels.jit import part
from statespace.kernels.layout import Floats, Ints

LANES = 4  # the numbers in a vector, and the rows of a tile

# What `product` does. They may be added together.
PLUS = 1  # it adds `base`
OF_TRANSPOSE = 2  # A is stored as its transpose
TO_TRANSPOSE = 4  # C takes the transpose of the result
SYMMETRIC = 8  # it computes the upper triangle, and mirrors it

_INFINITY = int(np.float64(np.inf).view(np.int64))
_VECTOR, _INDEX, _LANE = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(64), ir.IntType(32)


@part
def padded(size: int) -> int:
    """The next whole number of vectors."""
    return (size + LANES - 1) // LANES * LANES


@part
def pattern(A: Floats, used: Ints) -> None:
    """Fill a row of `used` for each LANES rows of A: how many columns are not zero there, and then which."""
    for group in range(len(A) // LANES):
        count, top = np.uint64(0), np.uint64(group * LANES)
        for h in range(A.shape[1]):
            size = 0.0
            for i in range(LANES):
                size += abs(A[top + np.uint64(i), h])
            used[group, count + np.uint64(1)] = h
            count += np.uint64(size != 0)
        used[group, 0] = count


@part
def product(A: Floats, B: Floats, base: Floats, C: Floats, used: Ints, rows: int, width: int, form: int) -> None:
    """C[:rows, :width] = A B, as `form` varies it. `used` is the `pattern` of A. `base` may be C itself."""
    for top in range(0, rows, LANES):
        _tiles(A, B, base, C, used[top // LANES], top, width, form)
        if form & SYMMETRIC:
            for i in range(1, LANES):
                for j in range(i):
                    C[np.uint64(top + i), np.uint64(top + j)] = C[np.uint64(top + j), np.uint64(top + i)]


@part
def multiply(A: Floats, B: Floats, C: Floats, used: Ints, form: int) -> None:
    """C = A B for whole arrays, or with PLUS, C += A B. `used` is room for the `pattern` of A."""
    pattern(A, used)
    product(A, B, C, C, used, len(A), B.shape[1], form)


@part
def combine(weights: Floats, B: Floats, total: Floats, count: int, width: int) -> None:
    """total[:width] += weights[:count] B[:count]."""
    _row(weights, B, total, count, width)


@part
def copy(source: Floats, target: Floats, rows: int, columns: int) -> None:
    for i in range(rows):
        for j in range(columns):
            target[i, j] = source[i, j]


@part
def largest(A: Floats) -> float:
    """The largest entry in size, or infinity if any is NaN. The bits of such numbers sort as integers do."""
    most = 0
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            most = max(most, np.float64(abs(A[i, j])).view(np.int64))
    return np.int64(min(most, _INFINITY)).view(np.float64)


@intrinsic
def _tiles(_: Any, A: Any, B: Any, base: Any, C: Any, used: Any, top: Any, width: Any, form: Any) -> Any:
    """The LANES rows of `product` from `top`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        A, B, base, C, used = (_Array(context, builder, *x) for x in zip(signature.args[:5], arguments, strict=False))
        top, width, form = arguments[5:]
        plus, of_transpose, to_transpose, symmetric = (
            builder.icmp_signed("!=", builder.and_(form, _INDEX(flag)), _INDEX(0))
            for flag in (PLUS, OF_TRANSPOSE, TO_TRANSPOSE, SYMMETRIC)
        )
        down, across = (builder.select(of_transpose, *x) for x in ((_INDEX(1), A.width), (A.width, _INDEX(1))))
        rows = [builder.add(top, _INDEX(i)) for i in range(LANES)]
        lefts = [A.at(builder.mul(row, down)) for row in rows]

        def tile(columns: list[Any]) -> None:
            sums = [[cgutils.alloca_once_value(builder, _VECTOR([0.0] * LANES)) for _ in columns] for _ in rows]
            with cgutils.for_range(builder, builder.load(used.at(_INDEX(0)))) as loop:
                h = builder.load(used.at(builder.add(loop.index, _INDEX(1))))
                rights = [B.load(column, h) for column in columns]
                for left, totals in zip(lefts, sums, strict=True):
                    _add_multiple(builder, builder.gep(left, [builder.mul(h, across)]), rights, totals)
            with builder.if_then(plus):
                for row, totals in zip(rows, sums, strict=True):
                    for column, total in zip(columns, totals, strict=True):
                        builder.store(builder.fadd(builder.load(total), base.load(column, row)), total)
            blocks = [[builder.load(totals[n]) for totals in sums] for n in range(len(columns))]
            with builder.if_then(builder.or_(to_transpose, symmetric)):
                for column, block in zip(columns, blocks, strict=True):
                    for i, vector in enumerate(_transposed(builder, block)):
                        C.store(vector, top, builder.add(column, _INDEX(i)))
            with builder.if_then(builder.not_(to_transpose)):
                for column, block in zip(columns, blocks, strict=True):
                    for row, vector in zip(rows, block, strict=True):
                        C.store(vector, column, row)

        _cover(builder, builder.select(symmetric, top, _INDEX(0)), width, (3, 2, 1), tile)

    return types.void(A, B, base, C, used, types.int64, types.int64, types.int64), generate


@intrinsic
def _row(_: Any, weights: Any, B: Any, total: Any, count: Any, width: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        weights, B, total = (_Array(context, builder, *x) for x in zip(signature.args[:3], arguments, strict=False))
        count, width = arguments[3:]

        def tile(columns: list[Any]) -> None:
            sums = [cgutils.alloca_once_value(builder, total.load(column)) for column in columns]
            with cgutils.for_range(builder, count) as loop:
                _add_multiple(builder, weights.at(loop.index), [B.load(x, loop.index) for x in columns], sums)
            for column, each in zip(columns, sums, strict=True):
                total.store(builder.load(each), column)

        _cover(builder, _INDEX(0), width, (8, 4, 2, 1), tile)

    return types.void(weights, B, total, types.int64, types.int64), generate


class _Array:
    """An array of one or two axes, as the generated code sees it."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        assert kind.layout == "C"
        array = context.make_array(kind)(context, builder, value)
        self.builder, self.data, self.width = builder, array.data, builder.extract_value(array.shape, kind.ndim - 1)

    def at(self, column: Any, row: Any = None) -> Any:
        start = self.data if row is None else self.builder.gep(self.data, [self.builder.mul(row, self.width)])
        return self.builder.gep(start, [column])

    def load(self, *place: Any) -> Any:
        return self.builder.load(self.builder.bitcast(self.at(*place), _VECTOR.as_pointer()), align=8)

    def store(self, vector: Any, *place: Any) -> None:
        self.builder.store(vector, self.builder.bitcast(self.at(*place), _VECTOR.as_pointer()), align=8)


def _cover(builder: Any, first: Any, stop: Any, sizes: tuple[int, ...], tile: Callable[[list[Any]], None]) -> None:
    """Call `tile` with the columns of as many vectors as fit, for each of the sizes in turn."""
    for size in sizes:
        step = _INDEX(size * LANES)
        count = builder.udiv(builder.sub(stop, first), step)
        with cgutils.for_range(builder, count) as loop:
            left = builder.add(first, builder.mul(loop.index, step))
            tile([builder.add(left, _INDEX(n * LANES)) for n in range(size)])
        first = builder.add(first, builder.mul(count, step))


def _add_multiple(builder: Any, factor: Any, vectors: list[Any], sums: list[Any]) -> None:
    """Add the number at `factor` times each vector to its sum."""
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    multiply_add = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64")
    first = builder.insert_element(_VECTOR(ir.Undefined), builder.load(factor), _LANE(0))
    spread = _shuffled(builder, first, first, [0] * LANES)
    for vector, total in zip(vectors, sums, strict=True):
        builder.store(builder.call(multiply_add, [spread, vector, builder.load(total)]), total)


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    pairs = [[_shuffled(builder, *rows[i : i + 2], [j, 4 + j, 2 + j, 6 + j]) for i in (0, 2)] for j in (0, 1)]
    return [_shuffled(builder, *pair, [j, 1 + j, 4 + j, 5 + j]) for j in (0, 2) for pair in pairs]


def _shuffled(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_LANE, LANES)(lanes))
