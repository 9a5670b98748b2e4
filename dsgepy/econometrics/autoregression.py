"""An AR(p) in the form where a, the sum of its coefficients, stands alone:

y[t] = constant + slope t + a y[t-1] + b[1] dy[t-1] + ... + b[p-1] dy[t-p+1] + e[t]
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from dsgepy.econometrics.algebra import CollinearError, factor, require_full_rank
from dsgepy.econometrics.inputs import Array

_LEAST_FREEDOM = 8  # with fewer, a resample may well be fitted exactly


@dataclass(frozen=True, eq=False)
class Autoregression:
    """The fit by least squares. Residuals and first values are in units of the largest deviation from the trend."""

    estimate: float
    se: float
    residuals: Array
    freedom: int
    line: Array  # the trend, of mean 0 and length 1, or zeros
    first: Array  # the first p values less their trend, the latest first
    b: Array
    b_by_a: Array  # how b changes when a is held at another value

    def processes(self, grid: Array) -> tuple[Array, Array, Array]:
        """The `roots`, `slopes` and `starts` of the kernel, for each value of a.

        With a root of 1, w is dy. But the differences of an explosive series are all but collinear with its level,
        so there w = y - root y(-1) takes the explosive root out. The regression is the same.
        """
        roots, p = np.ones(len(grid)), len(self.first)
        slopes = np.column_stack([grid - 1, self.b + np.outer(grid - self.estimate, self.b_by_a)])
        if p > 1:
            companion = np.tile(np.eye(p, k=-1), (len(grid), 1, 1))
            companion[:, 0] = np.diff(np.column_stack([-grid, slopes[:, 1:]]), append=0)
            values = np.linalg.eigvals(companion)
            largest = values[np.arange(len(grid)), np.abs(values).argmax(axis=1)]
            explosive = (largest.imag == 0) & (np.abs(largest) > 1)
            roots[explosive] = largest.real[explosive]
            quotient = np.full(explosive.sum(), -1.0)
            for j in range(1, p):
                quotient = slopes[explosive, j] = companion[explosive, 0, j - 1] + roots[explosive] * quotient
            slopes[explosive, 0] = 0
        starts = np.column_stack([np.full(len(grid), self.first[0]), self.first[:-1] - np.outer(roots, self.first[1:])])
        starts[grid >= 1] = 0  # such a series has no trend to deviate from
        return roots, slopes, starts


def fit(name: str, y: Array, p: int, trend: bool) -> Autoregression:
    n, k = len(y) - p, p + 1 + trend
    if n - k < _LEAST_FREEDOM:
        raise ValueError(
            f"The sample is too short: {name} has {len(y)} observations, and an AR({p}) "
            f"{'with' if trend else 'without'} a trend takes at least {p + k + _LEAST_FREEDOM}."
        )
    size, whole = np.abs(y).max() or 1.0, _line(len(y), trend)
    y = y / size - np.mean(y / size)
    y -= whole * (whole @ y)
    if np.abs(y).max() < 1e-13:
        raise ValueError(f"{name} is {'constant or a straight line' if trend else 'constant'}, so it has no shocks.")
    y /= np.abs(y).max()

    line, dy = _line(n, trend), np.diff(y)
    X = np.column_stack(
        [np.ones(n), *([line] if trend else []), *(dy[p - 1 - j : -j] for j in range(1, p)), y[p - 1 : -1]]
    )
    Q, R = factor(X)
    explained = Q.T @ y[p:]
    residuals = y[p:] - Q @ explained
    s = math.sqrt(residuals @ residuals / (n - k))
    try:
        require_full_rank(R, [""] * k)
    except CollinearError:
        raise ValueError(f"{name} follows an exact rule, so its lags are collinear at order {p}.") from None
    if s < 1e-12:
        raise ValueError(f"An AR({p}) fits {name} exactly, so there are no shocks to resample.")
    coefficients, last = solve_triangular(R, np.column_stack([explained, np.eye(k)[-1]]), check_finite=False).T
    lags = slice(k - p, k - 1)
    estimate, se = float(coefficients[-1]), float(s * abs(last[-1]))
    return Autoregression(estimate, se, residuals, n - k, line, y[:p][::-1], coefficients[lags], last[lags] / last[-1])


def _line(n: int, trend: bool) -> Array:
    return (np.arange(n) - (n - 1) / 2) / math.sqrt(n * (n * n - 1) / 12) if trend else np.zeros(n)
