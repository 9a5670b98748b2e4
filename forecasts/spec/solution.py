"""Hold a solved model in state-space form."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from statespace import Regimes, System
from statespace.errors import NumericalError
from statespace.simd import Array, Ints, Mask
from statespace.unit_roots import count_unit_roots


@dataclass(frozen=True, eq=False)
class Solution:
    """A model solved at one set of parameters.

    With s the states' deviations from the steady state,

        s[t] = T s[t-1] + R e[t]
        series[t] = levels + loadings s[t]

    The series are those of `ModelInfo.series`, so the observables come first. Their data also hold
    measurement errors. The shocks e and those errors are normal, and independent of each other.
    Regimes differ only in the shocks' standard deviations.

    Attributes:
        T: (states, states) the transition matrix.
        R: (states, shocks) the shocks' impact on the states.
        levels: (series,) the series' steady state, in model units.
        loadings: (series, states).
        error_sd: (observables,) the standard deviations of the measurement errors.
        shock_sd: (regimes, shocks) those of the shocks.
        regime_starts: The first quarter of each regime after the first.
        steady: (states,) the steady state from which s deviates.
        shock_cholesky: (shocks, shocks) the lower Cholesky factor of the shocks' correlations, or
            None if they are uncorrelated.
        error_cholesky: (observables, observables) the same for the measurement errors.
    """

    T: Array
    R: Array
    levels: Array
    loadings: Array
    error_sd: Array
    shock_sd: Array
    regime_starts: tuple[pd.Period, ...]
    steady: Array
    shock_cholesky: Array | None = None
    error_cholesky: Array | None = None

    def count_unit_roots(self) -> int:
        """Count the eigenvalues of T for which the filter needs a diffuse start."""
        return count_unit_roots(self.T)

    def observed(self, states: Array) -> Array:
        """Map states (..., states) to the observables, without their measurement errors."""
        observables = len(self.error_sd)
        return self.levels[:observables] + states @ self.loadings[:observables].T

    def system(self, regime: int) -> System:
        """Build the state-space system of the observables in one regime.

        Raises:
            NumericalError: A matrix is not finite at these parameters.
        """
        observables = len(self.error_sd)
        matrices = {
            "T": self.T,
            "R": self.R,
            "Q": _covariance(self.shock_sd[regime], self.shock_cholesky),
            "Z": self.loadings[:observables],
            "D": self.levels[:observables],
            "E": _covariance(self.error_sd, self.error_cholesky),
        }
        try:
            return System(**matrices)
        except ValueError as error:
            if all(np.isfinite(matrix).all() for matrix in matrices.values()):
                raise
            raise NumericalError(f"The solution overflows at these parameters. {error}") from None

    def regime_of(self, dates: pd.PeriodIndex) -> Ints:
        """Return the regime in force at each date, as a row of `shock_sd`."""
        return np.searchsorted(
            [date.ordinal for date in self.regime_starts], dates.asi8, side="right"
        )

    def regimes(self, dates: pd.PeriodIndex) -> Regimes:
        """Build the systems that are in force over consecutive quarters, for the filter."""
        first = int(dates.asi8[0])
        regime_from_row = {0: 0}
        for regime, date in enumerate(self.regime_starts, 1):
            # Of the regimes that begin by the first quarter, the latest replaces the others.
            regime_from_row[max(date.ordinal - first, 0)] = regime
        starts = [row for row in regime_from_row if row < len(dates)]
        return Regimes([self.system(regime_from_row[row]) for row in starts], starts)


def semidefinite_cholesky(correlations: Array) -> tuple[Array, Mask]:
    """Factorise a correlation matrix that may be singular as L L', with L lower triangular.

    A variable that those before it explain in full gets a column of zeros.

    Returns:
        L, and the columns at which the matrix proves not to be positive semidefinite.
    """
    remainder = correlations.copy()
    factor = np.zeros_like(correlations)
    indefinite = np.zeros(len(factor), dtype=bool)
    for j in range(len(factor)):
        if remainder[j, j] > 1e-12:
            factor[j:, j] = remainder[j:, j] / np.sqrt(remainder[j, j])
            remainder -= np.outer(factor[:, j], factor[:, j])
        else:
            indefinite[j] = np.abs(remainder[j:, j]).max() > 1e-6
    return factor, indefinite


def cholesky_among(factor: Array, sd: Array) -> Array:
    """Factorise the correlations again, among only the variables whose `sd` is positive."""
    if sd.all():
        return factor
    correlations = np.outer(sd > 0, sd > 0) * (factor @ factor.T)
    return semidefinite_cholesky(correlations)[0]


def _covariance(sd: Array, cholesky: Array | None) -> Array:
    """Build a covariance matrix from standard deviations and the correlations' Cholesky factor."""
    if cholesky is None:
        return np.diag(sd**2)
    return np.outer(sd, sd) * (cholesky @ cholesky.T)


@dataclass(frozen=True, eq=False)
class Variant:
    """A model as a scenario changes it, with another rule or with news of future shocks.

    It has the model's series. Its first shocks are the model's, and any news shocks follow: one
    for each announced shock with no notice, then one for each with a quarter's notice, and so on.

    Its states may differ from the model's. State i starts at the value that the model's state
    `state[i]`, or its shock `shock[i]`, had `lag[i]` quarters before the last one that the filter
    saw. The index that does not apply is -1. If both are, the state starts at zero.

    Attributes:
        solve: Solves the variant, given the values of all the model's parameters.
        state: (variant's states,) indices of the model's states, or -1.
        shock: (variant's states,) indices of the model's shocks, or -1.
        lag: (variant's states,) in quarters.
    """

    solve: Callable[[Array], Solution]
    state: Ints
    shock: Ints
    lag: Ints
