"""The usual forward and reverse transforms. Time is the first axis."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg import solveh_banded


def log_growth(level: pd.Series) -> pd.Series:
    """100 times the change in the log: percent a quarter."""
    if (level <= 0).any():
        raise ValueError(f"it takes the log of {level[level <= 0].iloc[0]:g} in {(level <= 0).idxmax()}")
    return 100 * np.log(level).diff()


def hp_trend(level: pd.Series, smoothing: float = 1600.0) -> pd.Series:
    """The Hodrick-Prescott trend: the solution of (I + smoothing K'K) trend = level, K the second difference."""
    stencil, n = (1.0, -2.0, 1.0), len(level)
    if n < 3:
        return level
    bands = np.zeros((3, n))
    bands[0] = 1
    for i in range(3):
        for j in range(i, 3):
            bands[j - i, i : n - 2 + i] += smoothing * stencil[i] * stencil[j]
    return pd.Series(solveh_banded(bands, level.to_numpy(), lower=True), index=level.index)


def unchanged(y: ArrayLike) -> Any:
    """The reporting units are the model's."""
    return y


def annual_rate(y: ArrayLike) -> Any:
    """A rate in percent a quarter, as percent a year: 4 y."""
    return np.multiply(4.0, y)


def annual_growth(y: ArrayLike) -> Any:
    """Log growth in percent a quarter, compounded to percent a year: 100 (exp(4 y / 100) - 1)."""
    return 100 * np.expm1(np.divide(y, 25.0))


def aggregate_growth(y: ArrayLike, population_growth: ArrayLike = 0.0) -> Any:
    """Log growth per head in percent a quarter, as the total's compounded growth in percent a year."""
    return annual_growth(np.add(y, np.multiply(100.0, population_growth)))


def aggregate_growth_of_level(y: ArrayLike, population_growth: ArrayLike = 0.0) -> Any:
    """The same from 100 times a log level per head. The first quarter has no growth."""
    return aggregate_growth(np.diff(np.asarray(y), axis=0, prepend=np.nan), population_growth)


# Each reverse transform's linear part: its weights on this quarter's value and on those before.
LINEAR_WEIGHTS = [
    (unchanged, (1.0,)),
    (annual_rate, (4.0,)),
    (annual_growth, (4.0,)),
    (aggregate_growth, (4.0,)),
    (aggregate_growth_of_level, (4.0, -4.0)),
]
