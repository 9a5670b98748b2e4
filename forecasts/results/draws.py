"""Store an output's draws in the results file, and compute their exact quantiles.

Draws arrive in blocks, but a quantile needs all draws of a few numbers at a time. So they are
stored in columns: a column holds all draws of the last axis, at one index of the axes between. Both
writing and sorting then touch long runs of bytes.

Many variables are reported as a constant multiple of themselves. Their draws are stored only in
reporting units, in `report_draws`. The other variables are also stored in `model_draws`.
"""

import math
from collections.abc import Callable, Mapping, Sequence, Sized
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from forecasts.execution.hdf5 import labels_of
from statespace.simd import Array, Ints

Columns = NDArray[np.float32]  # an output's draws, with `draw` as the last axis but one

QUANTILES = (0.05, 0.16, 0.5, 0.84, 0.95)
_NUMBERS_PER_CHUNK = 250_000  # A chunk fits HDF5's default cache.
_NUMBERS_PER_SORT = 6_000_000  # This bounds the memory of each thread.


def chunk_shape(shape: Sequence[int]) -> tuple[int, ...]:
    """Choose HDF5 chunks that cut each column of a dataset (draw, ...) into equal pieces."""
    count, *between, last = shape
    max_draws_per_chunk = max(1, _NUMBERS_PER_CHUNK // last)
    chunks_per_column = math.ceil(count / max_draws_per_chunk)
    return math.ceil(count / chunks_per_column), *[1] * len(between), last


class BlockDraws:
    """One block's draws of one output, laid out as `write_columns` takes them.

    Args:
        count: The number of draws in the block.
        axes: The labels of each axis of one draw.
        factors: (variables,) reporting units over model units, or NaN where that is no constant.

    Attributes:
        columns: The draws, by the name of their dataset. A draw is NaN until it is set.
    """

    def __init__(self, count: int, axes: Mapping[str, Sized], factors: Array) -> None:
        self._without_factor = np.flatnonzero(np.isnan(factors))
        self._variable_axis = 1 + list(axes).index("variable")
        report_sizes = {axis: len(labels) for axis, labels in axes.items()}
        model_sizes = report_sizes | {"variable": len(self._without_factor)}
        self.columns: dict[str, Columns] = {}
        self._by_draw: dict[str, NDArray[np.float32]] = {}  # views, with `draw` as the first axis
        for name, sizes in (("report_draws", report_sizes), ("model_draws", model_sizes)):
            if all(sizes.values()):
                *between, last = sizes.values()
                self.columns[name] = np.full((*between, count, last), np.nan, np.float32)
                self._by_draw[name] = np.moveaxis(self.columns[name], -2, 0)

    def set(self, rows: slice, model: Array, report: Array) -> None:
        """Store some of the block's draws, given as (draw, *axes) in both units."""
        self._by_draw["report_draws"][rows] = report
        if len(self._without_factor):
            selected = model.take(self._without_factor, self._variable_axis)
            self._by_draw["model_draws"][rows] = selected


def in_model_units(
    group: h5py.Group, reported: NDArray[Any], read: Callable[[h5py.Dataset], Any]
) -> NDArray[Any]:
    """Convert draws, or their quantiles, from reporting units to model units.

    Args:
        group: The output's group in the results file.
        reported: What `read` returned for the dataset `report_draws`.
        read: Reads or summarises a dataset of draws. It must keep all axes, and scaling the draws
            must scale its result alike.
    """
    factors = group["factor"][...]
    variable_axis = 1 + list(labels_of(group["report"])).index("variable")
    model = np.moveaxis(reported, variable_axis, -1) / factors.astype(reported.dtype)
    if "model_draws" in group:
        model[..., np.isnan(factors)] = np.moveaxis(read(group["model_draws"]), variable_axis, -1)
    return np.moveaxis(model, -1, variable_axis)


def quantiles_of(
    stored: h5py.Dataset,
    quantiles: Sequence[float],
    threads: int = 1,
    advance: Callable[[int], None] | None = None,
) -> Array:
    """Compute quantiles over the draws that solved, by sorting one piece of a column at a time.

    Args:
        stored: (draw, ...) a dataset of draws.
        quantiles: Probabilities from 0 to 1.
        threads: How many pieces to sort at once.
        advance: Is called after each piece, with the count of the numbers in it.

    Returns:
        (quantile, ...), which is NaN where any of those draws is NaN.
    """
    solved = stored.file["solved"][...].astype(bool)
    rows = slice(None) if solved.all() else solved
    ranks, fractions = _quantile_ranks(quantiles, solved.sum())
    _, *between, last = stored.shape
    width = max(1, _NUMBERS_PER_SORT // len(solved))
    pieces = []
    for index in np.ndindex(*between):
        for start in range(0, last, width):
            pieces.append((slice(None), *index, slice(start, start + width)))

    def select_ranks(piece: tuple[Any, ...]) -> Columns:
        ordered = np.ascontiguousarray(stored[piece][rows].T)
        ordered.sort()
        return ordered[:, ranks].T

    order_statistics = np.empty((len(ranks), *between, last))
    pool = ThreadPoolExecutor(threads)
    try:
        selected = pool.map(select_ranks, pieces) if threads > 1 else map(select_ranks, pieces)
        for piece, values in zip(pieces, selected, strict=True):
            order_statistics[piece] = values
            if advance:
                advance(len(solved) * values.shape[1])
    finally:
        pool.shutdown(cancel_futures=True)
    return _interpolate(order_statistics, fractions)


def mean_and_quantiles(draws: Array, quantiles: Sequence[float]) -> Array:
    """Summarise an array (draw, ...) as (1 + quantiles, ...), with the mean first."""
    ordered = np.moveaxis(draws, 0, -1).copy()
    ordered.sort()
    ranks, fractions = _quantile_ranks(quantiles, len(draws))
    order_statistics = np.moveaxis(ordered[..., ranks], -1, 0)
    with np.errstate(invalid="ignore"):
        mean = draws.mean(axis=0)
    return np.concatenate([mean[None], _interpolate(order_statistics, fractions)])


def _quantile_ranks(quantiles: Sequence[float], count: int) -> tuple[Ints, Array]:
    """Locate quantiles among `count` sorted draws x, for NumPy's default linear interpolation.

    With h = q (count - 1), the quantile q is

        x[floor(h)] + (h - floor(h)) (x[ceil(h)] - x[floor(h)]).

    Returns:
        The ranks to select: floor(h) for each quantile, ceil(h) for each, and the last rank, where
        sorting puts any NaN. Then h - floor(h) for each quantile.
    """
    h = np.array(quantiles) * (count - 1)
    ranks = np.concatenate([np.floor(h), np.ceil(h), [count - 1]]).astype(np.int64)
    return ranks, h % 1


def _interpolate(order_statistics: Array, fractions: Array) -> Array:
    """Compute quantiles from the draws at the ranks of `_quantile_ranks`, along the first axis."""
    low, high = np.split(order_statistics[:-1], 2)
    fractions = fractions.reshape(-1, *[1] * (low.ndim - 1))
    with np.errstate(invalid="ignore"):  # Equal infinities have no difference.
        quantiles = np.where(low == high, low, low + fractions * (high - low))
    return np.where(np.isnan(order_statistics[-1]), np.nan, quantiles)
