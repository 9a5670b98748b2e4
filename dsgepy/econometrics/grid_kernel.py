"""Simulate an autoregression and estimate it again, for several replications side by side.

The replications lie in the lanes of LLVM's own vector type, which LLVM splits to fit any processor.
Unlike an array, such a vector stays in registers through a loop over time. The kernel comes first,
and the four operations on that type follow it.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import models, register_model

from statespace.simd import exact_kernel, instruction

LANES = 8
# A pivot that is a smaller share than this of its regressor's sum of squares has too few digits.
_MIN_RELATIVE_PIVOT = 1e-10
# Each regressor has p + 3 rows of `sums`. They hold the sums of its products with 1, the trend and
# the shock, and then with each regressor up to itself.
_WITH_ONE, _WITH_TREND, _WITH_SHOCK, _WITH_X = range(4)


def allocate_scratch(n: int, p: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Allocate the arrays `paths`, `sums` and `M` of `t_statistics`, for n periods and p lags."""
    paths = np.empty((2 * n + p - 1, LANES))
    sums = np.empty((p * (p + _WITH_X), LANES))
    M = np.empty((p + 2, p + 2))
    return paths, sums, M


@exact_kernel
def t_statistics(
    shocks: np.ndarray,
    shock_sums: np.ndarray,
    time_trend: np.ndarray,
    degrees_of_freedom: int,
    roots: np.ndarray,
    coefficients: np.ndarray,
    initial_x: np.ndarray,
    paths: np.ndarray,
    sums: np.ndarray,
    M: np.ndarray,
    out: np.ndarray,
) -> None:
    """Simulate each process with each set of shocks, and test its true persistence.

    With the p regressors x[t] = (y[t-1], w[t-1], ..., w[t-p+1]), a process is

        w[t] = coefficients'x[t] + e[t]        y[t] = root y[t-1] + w[t]

    The error of least squares is d = inv(x'x) x'e, the regression of e on x. It is computed as
    such, so that no large number is subtracted from another. The error in the persistence is c'd,
    with c = (1, 1 - root, ..., 1 - root), and so

        t = c'd / sqrt(c'inv(x'x)c RSS / degrees_of_freedom)

    where the constant and the trend have been partialled out of x and e.

    Args:
        shocks: (blocks, n, LANES) the shocks e, with a replication in each lane of each block.
        shock_sums: (blocks, 3, LANES) the sums over time of e, of e times the trend, and of e e.
        time_trend: (n,) the trend, of mean 0 and length 1, or zeros.
        degrees_of_freedom: n less the number of regressors, with the constant and any trend.
        roots: (points,) the root of each process.
        coefficients: (points, p) its coefficients.
        initial_x: (points, p) its regressors in the first period.
        paths: Scratch space for y and w, from `allocate_scratch`.
        sums: Scratch space for the sums of products.
        M: Scratch space for the elimination.
        out: (points, replications) is filled with t, or with NaN where x is nearly collinear.
    """
    n = shocks.shape[1]
    p = coefficients.shape[1]
    w0 = n + p - 1  # In `paths`, y[t-1] is row t, and w[t] is row w0 + t.
    width = p + _WITH_X
    zero = _broadcast(0.0)
    one = _broadcast(1.0)
    for block in range(len(shocks)):
        e0 = block * n  # In `shocks`, e[t] is row e0 + t.
        for g in range(len(roots)):
            # 1. Simulate y and w.
            y = _broadcast(initial_x[g, 0])
            w_on_y = _broadcast(coefficients[g, 0])
            y_on_y = _broadcast(roots[g] + coefficients[g, 0])
            for i in range(1, p):
                _store(paths, w0 - i, _broadcast(initial_x[g, i]))
            for t in range(n):
                rest = _load(shocks, e0 + t)  # This becomes w[t] without its term in y[t-1].
                for i in range(p - 1, 0, -1):
                    lagged_w = _load(paths, w0 + t - i)
                    rest = _add_product(rest, _broadcast(coefficients[g, i]), lagged_w)
                if p > 1:
                    _store(paths, w0 + t, _add_product(rest, w_on_y, y))
                _store(paths, t, y)
                y = _add_product(rest, y_on_y, y)

            # 2. Sum each regressor's products with 1, the trend, e, and the regressors up to it.
            for i in range(p):
                xi0 = w0 - i if i else 0  # In `paths`, regressor i of period t is row xi0 + t.
                x1 = xt = xe = xx = zero
                for t in range(n):
                    x = _load(paths, xi0 + t)
                    x1 = _add_product(x1, x, one)
                    xt = _add_product(xt, x, _broadcast(time_trend[t]))
                    xe = _add_product(xe, x, _load(shocks, e0 + t))
                    xx = _add_product(xx, x, x)
                _store(sums, i * width + _WITH_ONE, x1)
                _store(sums, i * width + _WITH_TREND, xt)
                _store(sums, i * width + _WITH_SHOCK, xe)
                _store(sums, i * width + _WITH_X + i, xx)
                for j in range(i):
                    xj0 = w0 - j if j else 0
                    xx = zero
                    for t in range(n):
                        xx = _add_product(xx, _load(paths, xi0 + t), _load(paths, xj0 + t))
                    _store(sums, i * width + _WITH_X + j, xx)

            for lane in range(LANES):
                # 3. Partial out the constant and the trend, and fill the lower triangle of
                #        M = [x'x  x'e  c;  e'x  e'e  0;  c'  0  0].
                e_mean = shock_sums[block, 0, lane] / n
                e_slope = shock_sums[block, 1, lane]
                for i in range(p):
                    row = i * width
                    x_mean = sums[row + _WITH_ONE, lane] / n
                    x_slope = sums[row + _WITH_TREND, lane]
                    for j in range(i + 1):
                        M[i, j] = (
                            sums[row + _WITH_X + j, lane]
                            - x_mean * sums[j * width + _WITH_ONE, lane]
                            - x_slope * sums[j * width + _WITH_TREND, lane]
                        )
                    M[p, i] = (
                        sums[row + _WITH_SHOCK, lane] - n * x_mean * e_mean - x_slope * e_slope
                    )
                    M[p + 1, i] = 1.0 - roots[g] if i else 1.0
                M[p, p] = shock_sums[block, 2, lane] - n * e_mean * e_mean - e_slope * e_slope
                M[p + 1, p] = M[p + 1, p + 1] = 0.0

                # 4. Eliminate x. That leaves RSS, -c'd and -c'inv(x'x)c in the last two rows.
                for k in range(p):
                    min_pivot = _MIN_RELATIVE_PIVOT * sums[k * width + _WITH_X + k, lane]
                    inverse = 1 / M[k, k] if M[k, k] > min_pivot else np.nan
                    for i in range(k + 1, p + 2):
                        for j in range(k + 1, i + 1):
                            M[i, j] -= M[i, k] * inverse * M[j, k]
                se = np.sqrt(-M[p + 1, p + 1] * M[p, p] / degrees_of_freedom)
                out[g, block * LANES + lane] = -M[p + 1, p] / se


class _LanesType(types.Type):
    """The numba type of LANES floats that are held in one LLVM vector."""


_lanes = _LanesType("replication_lanes")
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


@register_model(_LanesType)
def _lanes_model(manager: Any, numba_type: Any) -> Any:
    return models.PrimitiveModel(manager, numba_type, _VECTOR)


def _row_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the address of a row of LANES floats, for an intrinsic that takes an array and a row.

    The array is in C order, and all of its axes but the last count as one.
    """
    array, row = arguments[:2]
    data = context.make_array(signature.args[0])(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


@instruction(lambda array, row: array.reshape(-1, LANES)[row].copy())
def _load(_: Any, array: Any, row: Any) -> Any:
    """Read a row of an array into a vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_address(context, builder, signature, arguments), align=8)

    return _lanes(array, types.intp), generate


@instruction(lambda array, row, value: np.copyto(array.reshape(-1, LANES)[row], value))
def _store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Write a vector into a row of an array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row_address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _lanes), generate


@instruction(lambda number: np.full(LANES, number))
def _broadcast(_: Any, number: Any) -> Any:
    """Make a vector with the same number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_VECTOR, None)
        for lane in range(LANES):
            vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(lane))
        return vector

    return _lanes(types.float64), generate


@instruction(lambda total, a, b: total + a * b)
def _add_product(_: Any, total: Any, a: Any, b: Any) -> Any:
    """Compute total + a b in each lane, as one instruction where the processor has it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function_type = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        name = f"llvm.fmuladd.v{LANES}f64"
        multiply_add = cgutils.get_or_insert_function(builder.module, function_type, name)
        addend, *factors = arguments
        return builder.call(multiply_add, [*factors, addend])

    return _lanes(_lanes, _lanes, _lanes), generate
