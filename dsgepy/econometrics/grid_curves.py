"""The quantiles of the t-statistic by the true persistence, and where the sample's statistic meets them."""

import math
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from dsgepy.econometrics.autoregression import Autoregression
from dsgepy.econometrics.grid_kernel import LANES, scratch, t_statistics
from dsgepy.econometrics.inputs import Array
from dsgepy.econometrics.tails import quantiles

LOWER, MEDIAN, UPPER = range(3)
_STEPS_FOR_A_THREAD = 2_000_000  # which take about as long as starting it and waiting for it
_WIDENINGS, _ADDED = 8, 20
_REFINEMENTS = 40
_BLOCKS = 8  # drawn at a time, which bounds the memory of the indices


class Curves:
    """All values of a share one set of resampled shocks. So the curves are continuous, and need no smoothing."""

    def __init__(self, fit: Autoregression, replications: int, tail: float, seed: int, threads: int | None) -> None:
        self._fit, self._replications, self._threads = fit, replications, threads
        self._shares = np.array([tail, 0.5, 1 - tail])
        n, rng = len(fit.residuals), np.random.default_rng(seed)
        self._shocks = e = np.empty((math.ceil(replications / LANES), n, LANES))
        for first in range(0, len(e), _BLOCKS):
            part = e[first : first + _BLOCKS]
            part[:] = fit.residuals[rng.integers(n, size=(len(part), LANES, n))].swapaxes(1, 2)
        self._shock_sums = np.stack([np.ones(n) @ e, fit.line @ e, np.einsum("btr,btr->br", e, e)], axis=1)

    def sample(self, grid: Array) -> Array:
        return (self._fit.estimate - grid) / self._fit.se

    def simulated(self, grid: Array) -> Array:
        """The t-statistics, (grid value, replication)."""
        fit, p = self._fit, len(self._fit.first)
        roots, slopes, starts = fit.processes(grid)
        out = np.empty((len(grid), len(self._shocks) * LANES))

        def fill(part: slice) -> None:
            shared = self._shocks, self._shock_sums, fit.line, fit.freedom
            paths, sums, M = scratch(len(fit.line), p)
            t_statistics(*shared, roots[part], slopes[part], starts[part], paths, sums, M, out[part])

        worthwhile = len(grid) * self._shocks.size * p // _STEPS_FOR_A_THREAD
        count = min(self._threads or min(numba.config.NUMBA_NUM_THREADS, worthwhile), len(grid))
        if count <= 1:
            fill(slice(None))
        else:
            with ThreadPoolExecutor(count) as pool:
                list(
                    pool.map(fill, [slice(len(grid) * i // count, len(grid) * (i + 1) // count) for i in range(count)])
                )
        return out[:, : self._replications]

    def quantiles(self, grid: Array) -> Array:
        """(grid value, 3): the lower quantile, the median and the upper quantile."""
        t = self.simulated(grid)
        for a in grid[~np.isfinite(t).all(axis=1)][:1]:
            raise ValueError(
                f"Series simulated with a persistence of {a:.6g} cannot be estimated: they explode, or the residuals "
                f"hardly vary. The estimate is {self._fit.estimate:.6g}. Keep any grid near it, or lower the order."
            )
        return quantiles(t, self._shares)

    def widened(self, grid: Array) -> tuple[Array, Array]:
        """A grid at whose ends the sample's statistic is above and below the band, and its quantiles."""
        q, fit = self.quantiles(grid), self._fit
        for attempt in range(_WIDENINGS):
            t, reach = self.sample(grid), 3 * fit.se * 2**attempt
            if t[0] > q[0, UPPER] and t[-1] < q[-1, LOWER]:
                return grid, q
            if t[0] <= q[0, UPPER]:
                added = np.linspace(min(grid[0], fit.estimate) - reach, grid[0], _ADDED + 1)[:-1]
                grid, q = np.concatenate([added, grid]), np.concatenate([self.quantiles(added), q])
            if t[-1] >= q[-1, LOWER]:
                added = np.linspace(grid[-1], max(grid[-1], fit.estimate) + reach, _ADDED + 1)[1:]
                grid, q = np.concatenate([grid, added]), np.concatenate([q, self.quantiles(added)])
        raise ValueError(
            f"The interval does not end between {grid[0]:.4g} and {grid[-1]:.4g}. The sample is too short."
        )

    def crossings(self, grid: Array, q: Array) -> Array:
        """Where the sample's statistic last meets the lower quantile, and first the median and the upper quantile.

        The grid brackets each, and false position closes in, so that a coarse grid costs no accuracy.
        """
        gaps, curves = self.sample(grid)[:, None] - q, np.arange(3)
        left = (gaps <= 0).argmax(axis=0) - 1
        left[LOWER] = np.flatnonzero(gaps[:, LOWER] >= 0)[-1]
        a, gap_a, b, gap_b = grid[left], gaps[left, curves], grid[left + 1], gaps[left + 1, curves]
        close = 0.2 / math.sqrt(self._replications)  # a tenth of the error from simulation in a 5% quantile
        for _ in range(_REFINEMENTS):
            new = (a * gap_b - b * gap_a) / (gap_b - gap_a)
            gap = self.sample(new) - self.quantiles(new).diagonal()
            if ((np.abs(gap) < close) | (np.abs(b - a) < close * self._fit.se)).all():
                break
            crossed = gap * gap_b < 0
            a, gap_a = (
                np.where(crossed, b, a),
                np.where(crossed, gap_b, gap_a / 2),
            )  # halving keeps an end from sticking
            b, gap_b = new, gap
        return new
