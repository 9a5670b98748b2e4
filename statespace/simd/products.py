"""Small matrix products, computed in tiles that stay in the processor's registers.

At a DSGE model's size, BLAS spends half of its time copying its input. Nor can it skip half of a
symmetric result, or the empty columns of a factor. A tile has LANES rows. All arrays are in C
order, and the sizes of results are multiples of LANES.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils

from statespace.simd.jit import compact, device_function, instruction, unsigned
from statespace.simd.typing import Array, Ints
from statespace.simd.vectors import (
    INDEX,
    LANES,
    Operand,
    accumulate,
    for_each_tile,
    new_accumulator,
    operands,
    shuffled,
)

# The flags of `product`, which may be added together.
PLUS = 1  # Add `base` to the product.
OF_TRANSPOSE = 2  # A is stored as its transpose.
TO_TRANSPOSE = 4  # Store the transpose of the result in C.
SYMMETRIC = 8  # Compute the upper triangle, and mirror it.
SYMMETRIC_UPDATE = PLUS + SYMMETRIC + OF_TRANSPOSE  # C = base + A'B, which is symmetric

_PANEL = 72  # B is taken this many columns at a time, which then stay in the processor's cache.
_TILE_VECTORS = 3  # the width of a tile
_INFINITY_BITS = int(np.float64(np.inf).view(np.int64))


@device_function
def find_pattern(A: Array, pattern: Ints) -> None:
    """Fill the sparsity pattern of A, by which `product` skips its zeros.

    `pattern` has a row for each group of LANES rows of A. The row holds the number of columns that
    are not all zero in that group, and then their indices.
    """
    compact()
    for group in range(len(A) // LANES):
        count = unsigned(0)
        top = unsigned(group * LANES)
        for h in range(A.shape[1]):
            size = 0.0
            for i in range(LANES):
                size += abs(A[top + unsigned(i), h])
            # To avoid a branch, every column is written, and the next overwrites an empty one.
            pattern[group, count + unsigned(1)] = h
            count += unsigned(size != 0)
        pattern[group, 0] = count


@device_function
def dense_pattern(pattern: Ints, columns: int) -> None:
    """Fill the sparsity pattern of a matrix that has this many columns and no zeros."""
    compact()
    for group in range(len(pattern)):
        pattern[group, 0] = columns
        for h in range(columns):
            pattern[group, h + 1] = h


@device_function
def product(
    A: Array, B: Array, base: Array, C: Array, pattern: Ints, rows: int, width: int, flags: int
) -> None:
    """Set `C[:rows, :width] = A @ B`, or the variant of it that `flags` select.

    Args:
        A: The left factor.
        B: The right factor.
        base: What PLUS adds, which may be C itself. Without PLUS it is not read.
        C: The array that takes the result.
        pattern: The sparsity pattern of A, from `find_pattern` or `dense_pattern`.
        rows: The number of rows in the product.
        width: The number of columns in the product.
        flags: A sum of PLUS, OF_TRANSPOSE, TO_TRANSPOSE and SYMMETRIC, or 0.
    """
    compact()
    symmetric = flags & SYMMETRIC
    for first in range(0, width, _PANEL):
        stop = min(first + _PANEL, width)
        bottom = min(rows, stop) if symmetric else rows
        for top in range(0, bottom, LANES):
            left = max(first, top) if symmetric else first
            _multiply_rows(A, B, base, C, pattern[top // LANES], top, left, stop, flags)
            if symmetric and top >= first:  # Mirror the block on the diagonal.
                for i in range(1, LANES):
                    for j in range(i):
                        row, column = unsigned(top + i), unsigned(top + j)
                        C[row, column] = C[column, row]


@device_function
def multiply(A: Array, B: Array, C: Array, pattern: Ints, flags: int) -> None:
    """Set `C = A @ B` for whole arrays, or with PLUS, `C += A @ B`.

    `pattern` is scratch space for the sparsity pattern of A.
    """
    compact()
    find_pattern(A, pattern)
    product(A, B, C, C, pattern, len(A), B.shape[1], flags)


@device_function
def transpose(source: Array, target: Array, rows: int, columns: int) -> None:
    """Set `target[:columns, :rows] = source[:rows, :columns].T`."""
    compact()
    for top in range(0, rows, LANES):
        _transpose_rows(source, target, top, columns)


@device_function
def copy(source: Array, target: Array, rows: int, columns: int) -> None:
    """Set `target[:rows, :columns] = source[:rows, :columns]`. The sizes need no padding."""
    for i in range(rows):
        for j in range(columns):
            target[i, j] = source[i, j]


@device_function
def largest(A: Array) -> float:
    """Return the largest absolute value in a matrix, or infinity if any entry is NaN."""
    # The bits of non-negative floats sort as integers do, with NaN above infinity.
    max_bits = 0
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            max_bits = max(max_bits, int(np.float64(abs(A[i, j])).view(np.int64)))
    return np.int64(min(max_bits, _INFINITY_BITS)).view(np.float64)


def _plain_multiply_rows(
    A: Array,
    B: Array,
    base: Array,
    C: Array,
    pattern: Ints,
    top: int,
    left: int,
    stop: int,
    flags: int,
) -> None:
    rows, columns = slice(top, top + LANES), slice(left, stop)
    nonzero = pattern[1 : pattern[0] + 1]
    factor = A.T if flags & OF_TRANSPOSE else A
    result = factor[rows, nonzero] @ B[nonzero, columns]
    if flags & PLUS:
        result += base[rows, columns]
    if flags & (TO_TRANSPOSE | SYMMETRIC):
        C[columns, rows] = result.T
    if not flags & TO_TRANSPOSE:
        C[rows, columns] = result


@instruction(_plain_multiply_rows)
def _multiply_rows(
    _: Any,
    A: Any,
    B: Any,
    base: Any,
    C: Any,
    pattern: Any,
    top: Any,
    left: Any,
    stop: Any,
    flags: Any,
) -> Any:
    """Compute the LANES rows of `product` from `top`, in the columns from `left` to `stop`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        A, B, base, C, pattern = operands(context, builder, signature, arguments)
        top, left, stop, flags = arguments[5:]

        def is_set(flag: int) -> Any:
            return builder.icmp_signed("!=", builder.and_(flags, INDEX(flag)), INDEX(0))

        plus = is_set(PLUS)
        of_transpose = is_set(OF_TRANSPOSE)
        to_transpose = is_set(TO_TRANSPOSE)
        symmetric = is_set(SYMMETRIC)
        row_stride = builder.select(of_transpose, INDEX(1), A.width)
        column_stride = builder.select(of_transpose, A.width, INDEX(1))
        rows = [builder.add(top, INDEX(i)) for i in range(LANES)]
        rows_of_A = [A.address(builder.mul(row, row_stride)) for row in rows]

        def tile(columns: list[Any]) -> None:
            sums = [[new_accumulator(builder) for _ in columns] for _ in rows]
            with cgutils.for_range(builder, builder.load(pattern.address(INDEX(0)))) as loop:
                h = builder.load(pattern.address(builder.add(loop.index, INDEX(1))))
                row_of_B = B.load_tile(columns, h)
                for row_of_A, row_sums in zip(rows_of_A, sums, strict=True):
                    entry_of_A = builder.gep(row_of_A, [builder.mul(h, column_stride)])
                    accumulate(builder, entry_of_A, row_of_B, row_sums)

            with builder.if_then(plus):
                for row, row_sums in zip(rows, sums, strict=True):
                    for column, total in zip(columns, row_sums, strict=True):
                        with_base = builder.fadd(builder.load(total), base.load(column, row))
                        builder.store(with_base, total)

            # A block is LANES by LANES. A symmetric result is stored both ways.
            blocks = [[builder.load(total) for total in block] for block in zip(*sums, strict=True)]
            with builder.if_then(builder.or_(to_transpose, symmetric)):
                for column, block in zip(columns, blocks, strict=True):
                    _store_transposed(builder, block, C, top, column)
            with builder.if_then(builder.not_(to_transpose)):
                for column, block in zip(columns, blocks, strict=True):
                    for row, vector in zip(rows, block, strict=True):
                        C.store(vector, column, row)

        for_each_tile(builder, left, stop, _TILE_VECTORS, tile)

    return types.void(A, B, base, C, pattern, *[types.int64] * 4), generate


def _plain_transpose_rows(source: Array, target: Array, top: int, width: int) -> None:
    target[:width, top : top + LANES] = source[top : top + LANES, :width].T


@instruction(_plain_transpose_rows)
def _transpose_rows(_: Any, source: Any, target: Any, top: Any, width: Any) -> Any:
    """Copy the LANES rows of `source` from `top` into the same columns of `target`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, target = operands(context, builder, signature, arguments)
        top, width = arguments[2:]

        def tile(columns: list[Any]) -> None:
            for column in columns:
                block = [source.load(column, builder.add(top, INDEX(i))) for i in range(LANES)]
                _store_transposed(builder, block, target, top, column)

        for_each_tile(builder, INDEX(0), width, 1, tile)

    return types.void(source, target, types.int64, types.int64), generate


def _store_transposed(builder: Any, block: list[Any], target: Operand, top: Any, left: Any) -> None:
    """Store the transpose of the 4 by 4 block at (top, left) in `target`, at (left, top)."""
    a, b, c, d = block
    even_ab = shuffled(builder, a, b, [0, 4, 2, 6])  # a0 b0 a2 b2
    even_cd = shuffled(builder, c, d, [0, 4, 2, 6])
    odd_ab = shuffled(builder, a, b, [1, 5, 3, 7])  # a1 b1 a3 b3
    odd_cd = shuffled(builder, c, d, [1, 5, 3, 7])
    transposed = [
        shuffled(builder, even_ab, even_cd, [0, 1, 4, 5]),  # a0 b0 c0 d0
        shuffled(builder, odd_ab, odd_cd, [0, 1, 4, 5]),
        shuffled(builder, even_ab, even_cd, [2, 3, 6, 7]),
        shuffled(builder, odd_ab, odd_cd, [2, 3, 6, 7]),
    ]
    for i, vector in enumerate(transposed):
        target.store(vector, top, builder.add(left, INDEX(i)))
