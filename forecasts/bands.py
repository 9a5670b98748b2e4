"""Exact quantiles over stored draws, a few dates at a time."""

from collections.abc import Sequence

import h5py
import numpy as np

from forecasts.interface import Array

QUANTILES = (0.05, 0.16, 0.5, 0.84, 0.95)
_NUMBERS_AT_ONCE = 4_000_000


def quantiles_of(draws: h5py.Dataset, quantiles: Sequence[float]) -> Array:
    """The quantiles along the first axis, interpolated linearly. NaN where any draw is NaN."""
    count, rows, *rest = draws.shape
    place = np.array(quantiles) * (count - 1)
    below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
    bands = np.empty((len(quantiles), rows, *rest))
    step = max(1, _NUMBERS_AT_ONCE // (count * int(np.prod(rest))))
    for first in range(0, rows, step):
        ordered = np.ascontiguousarray(np.moveaxis(draws[:, first : first + step], 0, -1))
        ordered.sort()
        low, high = ordered[..., below].astype(np.float64), ordered[..., above].astype(np.float64)
        with np.errstate(invalid="ignore"):
            values = np.where(low == high, low, low + (place - below) * (high - low))
        values[np.isnan(ordered[..., -1])] = np.nan
        bands[:, first : first + step] = np.moveaxis(values, -1, 0)
    return bands
