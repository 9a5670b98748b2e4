"""Poisson regression with fixed effects, with Wooldridge's (1999) robust variance and test of the conditional mean."""

import math
import warnings
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from scipy.linalg import eigvalsh
from scipy.special import chdtrc

from dsgepy.econometrics.algebra import on_one_thread
from dsgepy.econometrics.estimates import Estimates, labelled
from dsgepy.econometrics.inputs import Array, shown
from dsgepy.econometrics.panel import Panel, panel

_ITERATIONS, _HALVINGS = 200, 60
_STEP = 1e-10  # in x'b, as a root mean square
_FLAT = 1e-9  # the information in some direction, as a share of that at b = 0
_COLLAPSE = 1e-2  # the least share of the information that a step may leave


@dataclass(frozen=True, eq=False, repr=False)
class FixedEffectsPoisson(Estimates):
    """ngroups, dropped_groups: how many were used, and how many carry no information.

    spec_statistic, spec_df, spec_pvalue: the chi-squared test of the conditional mean.
    """

    ngroups: int
    dropped_groups: int
    spec_statistic: float
    spec_df: int
    spec_pvalue: float

    def _described(self) -> list[str]:
        test = f"chi-squared({self.spec_df}) = {self.spec_statistic:.4g}, p-value {self.spec_pvalue:.4g}"
        return [
            f"Fixed-effects Poisson on {self.nobs:,} observations in {self.ngroups:,} groups, with robust errors",
            f"Test of the conditional mean: {test if self.spec_df else 'none is possible with these regressors'}",
            *([f"Groups dropped as they carry no information: {self.dropped_groups:,}"] if self.dropped_groups else []),
        ]


@on_one_thread
def poisson_fe(y: Any, X: Any, groups: Any) -> FixedEffectsPoisson:
    """Estimate E[y | X, c] = c exp(x'b), with an effect c for each group, by conditional quasi-likelihood.

    y need not be Poisson, nor whole, and may be correlated within a group. With p the softmax of x'b within a group,
    n its total, L the derivative of p by b, W = diag(1 / p) and u = y - n p, take these means over the N groups:

        A = n L'WL        B = (L'Wu)(L'Wu)'        K = n L'L

    The variance is inv(A) B inv(A) / N. The test of the conditional mean is N less the residual sum of squares of
    ones on the rows u'(L - W L inv(A) K'). It is chi-squared, with a degree of freedom for each coefficient.

    X: (row, coefficient), with no constant.
    groups: a label for each row, in any order, or a DataFrame whose columns make up the label. A group is dropped
        if it has one row, only zero counts, or no regressor that varies.
    """
    data = panel(y, X, groups)
    b, scores, A = _maximise(data)
    N, k = scores.shape
    if k >= N:
        warnings.warn(
            f"With {N} groups for {k} coefficients, the test of the conditional mean is degenerate, and the standard "
            "errors are unreliable. Both need many more groups than coefficients.",
            stacklevel=3,
        )
    influence = np.linalg.solve(A, scores.T).T  # A and K are sums here, as N cancels
    _, uL, K = data.moments(b, power=2)
    statistic, df = _explained_ones(uL - influence @ K, float(np.linalg.norm(uL)))
    influence = influence @ data.basis.T
    estimates = labelled(data.basis @ b, influence.T @ influence, data.labels)
    pvalue = float(chdtrc(df, statistic)) if df else math.nan
    return FixedEffectsPoisson(*estimates, len(data.y), N, data.dropped, statistic, df, pvalue)


def _maximise(data: Panel) -> tuple[Array, Array, Array]:
    """Newton's method, to b with its scores and information. The likelihood is concave, but may have no maximum."""
    b = np.zeros(len(data.labels))
    loglik, scores, A = data.moments(b)
    for _ in range(_ITERATIONS):
        if (least := np.linalg.eigvalsh(A)[0]) < _FLAT:
            break
        step = np.linalg.solve(A, np.einsum("gk->k", scores))
        # On the way to infinity the gain vanishes, but not the step. So only the step shows convergence.
        if np.abs(step).max() < _STEP + 1e-16 / least:
            return b, scores, A
        for _ in range(_HALVINGS):
            trial = data.moments(b + step)
            # A long step may gain and yet land beyond the maximum, where the likelihood has no curvature to steer by.
            if trial[0] >= loglik - 1e-11 * (1 + abs(loglik)) and eigvalsh(trial[2], A)[0] > _COLLAPSE:
                break
            step /= 2
        else:
            break
        b, (loglik, scores, A) = b + step, trial
    _refuse(data, A)


def _refuse(data: Panel, A: Array) -> NoReturn:
    units = np.linalg.norm(np.linalg.inv(data.basis), axis=0)
    direction = np.abs(data.basis @ np.linalg.eigh(A)[1][:, 0]) * units
    names = " and ".join(shown(label) for label in data.labels[direction > 0.01 * direction.max()])
    raise ValueError(
        f"There is no finite estimate for column {names} of X: the likelihood keeps rising, as when a regressor "
        "picks out rows whose counts are all zero. Drop that regressor, with any such rows."
    )


def _explained_ones(rows: Array, size: float) -> tuple[float, int]:
    """The explained sum of squares of ones on the rows, and their rank, in which rounding noise must not count."""
    U, values, _ = np.linalg.svd(rows, full_matrices=False)
    sums = U.sum(axis=0)[values > 1e-8 * size + 1e-14]
    return float(sums @ sums), len(sums)
