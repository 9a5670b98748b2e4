"""Diebold and Mariano's test that two forecasts have the same expected loss, for many pairs at once."""

import math

import numpy as np

from dsgepy.econometrics import romano_wolf
from dsgepy.econometrics.tails import share_reaching
from dsgepy.language.program import Array

COLUMNS = ("count", "difference", "statistic", "pvalue", "adjusted")
_REPLICATIONS = 1999
_FEWEST_BLOCKS = 3


def block_length(origins: int, horizon: int) -> int:
    """Errors overlap for as many origins as the longest horizon."""
    return max(horizon, math.ceil(origins ** (1 / 3)))


def diebold_mariano(differences: Array, length: int, rng: np.random.Generator) -> Array:
    """(test, COLUMNS), from the differences in loss, (origin, test), with NaN where there is none.

    A statistic has Newey and West's standard error, with `length` - 1 lags. Its p-values are two-sided, and come from
    drawing blocks of `length` origins around a circle, each resample with its own standard error (Goetze and Kuensch,
    1996). `adjusted` is Romano and Wolf's, over all the tests.
    """
    known = ~np.isnan(differences)
    found = np.full((differences.shape[1], len(COLUMNS)), np.nan)
    found[:, 0] = count = known.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        found[:, 1] = mean = np.nansum(differences, axis=0) / count
        gaps = np.nan_to_num(differences - mean)
        products = [(gaps[lag:] * gaps[: len(gaps) - lag]).sum(axis=0) for lag in range(min(length, len(gaps)))]
        se = np.sqrt(2 * sum((1 - lag / length) * x for lag, x in enumerate(products)) - products[0]) / count
    tested = (count >= _FEWEST_BLOCKS * length) & (se > 1e-10 * np.abs(mean))
    if not tested.any():
        return found
    rows = np.flatnonzero(known[:, tested].any(axis=1))
    mean, se, gaps, known = mean[tested], se[tested], *(x[rows[0] : rows[-1] + 1, tested] for x in (gaps, known))
    blocks = (np.arange(len(gaps))[:, None] + np.arange(length)) % len(gaps)
    drawn = rng.integers(len(gaps), size=(_REPLICATIONS, math.ceil(len(gaps) / length)))
    sums, counts = gaps[blocks].sum(axis=1)[drawn], known[blocks].sum(axis=1)[drawn]
    total = np.maximum(counts.sum(axis=1), 1)
    shifts = sums.sum(axis=1) / total
    errors = np.sqrt(((sums - counts * shifts[:, None]) ** 2).sum(axis=1)) / total
    errors = np.maximum(errors, 1e-10 * se)
    found[tested, 2] = mean / se
    found[tested, 3] = share_reaching(np.abs(shifts / errors), np.abs(mean / se))
    found[tested, 4] = romano_wolf(mean, mean + shifts, se=se, replicate_se=errors)
    return found
