"""The covariance pass on a square root of P, which also finds the observations known exactly."""

import numpy as np

from statespace.covariance_pass import CovariancePass
from statespace.errors import LostAccuracyError
from statespace.kernels.layout import Gains, Segments, StackedSystem, empty_gains
from statespace.kernels.square_root_filter import square_root_gains
from statespace.problem import Problem, stack_systems
from statespace.simd.typing import Array, Ints, Mask
from statespace.square_roots import covariance_sqrt, standardised, start_sqrt, start_sqrt_errors
from statespace.system import System

# An innovation's standard deviation is zero below this share of its terms, which is about ten
# roundings. Above the second share it is positive even in a perturbed problem.
_ZERO = 2e-15
_SURELY_POSITIVE = 3e-14
_DATA_SIZE = 1e-5  # This share of a series' values counts among its terms.


class SquareRootPass(CovariancePass):
    """The pass on a square root S of P. `kernels.square_root_filter` has the equations.

    Args:
        problem: The system, the data and the start.
        is_perturbed: Whether this run only checks another, on a perturbed problem.
    """

    def __init__(self, problem: Problem, is_perturbed: bool = False) -> None:
        self.problem = problem
        self.is_perturbed = is_perturbed
        self.stacked = _with_data_sizes(standardised(problem), problem.y)
        self.S = start_sqrt(problem)
        self.N = start_sqrt_errors(problem, self.S)
        self.P = self.S @ self.S.T

    def advance(self, first: int, stop: int, gains: Gains, covs: Array) -> None:
        """Fill `gains` and `covs` as `CovariancePass.advance` does.

        Raises:
            LostAccuracyError: A variance that must be positive cannot be told from zero.
        """
        super().advance(first, stop, gains, covs)
        self.P = self.S @ self.S.T
        segment = self.problem.segment[first:stop]
        is_observed = np.arange(gains.f.shape[1]) < self.problem.segments.size[segment, None]
        is_zero = is_observed & (gains.f[: len(segment)] == 0)
        if self.is_perturbed or not is_zero.any():
            return
        drowned = (is_zero & _surely_positive(self.problem, segment)).any(axis=1)
        if drowned.any():
            raise LostAccuracyError(first + int(drowned.argmax()))

    def _run(
        self, stacked: StackedSystem, segments: Segments, segment: Ints, gains: Gains, covs: Array
    ) -> None:
        zero = _SURELY_POSITIVE if self.is_perturbed else _ZERO
        square_root_gains(stacked, segments, segment, self.S, self.N, gains, covs, zero)


def _with_data_sizes(stacked: StackedSystem, y: Array) -> StackedSystem:
    """Count the data among each series' terms, so that the slack covers the means' rounding too."""
    V_size = stacked.V_size.copy()
    V_size[:, -y.shape[1] :] += (_DATA_SIZE * np.nan_to_num(np.abs(y)).max(axis=0)) ** 2
    return stacked._replace(V_size=V_size)


def _surely_positive(problem: Problem, segment: Ints) -> Mask:
    """Mark the innovations (rows, p) that have a variance, however small it is.

    Whether a variance is zero does not depend on the sizes of the shocks and measurement errors,
    and knowing more can only lower it. So they are given like sizes, and first the whole past is
    taken as known, and then the start. Nothing is then left in which a small variance could drown.
    """
    regimes = tuple((rows, _with_like_sizes(system)) for rows, system in problem.regimes)
    stacked = stack_systems(tuple(system for _, system in regimes), problem.predetermined)
    stacked = standardised(problem._replace(regimes=regimes, stacked=stacked))
    known_past = stacked._replace(B=0 * stacked.B, B_size=0 * stacked.B_size)

    distinct, index = np.unique(segment, return_inverse=True)
    positive = _positive_from_known_start(known_past, problem.segments, distinct)[index]
    early = slice(0, 2 * len(problem.predetermined))  # Any delay of a shock has passed by then.
    positive[early] |= _positive_from_known_start(stacked, problem.segments, segment[early])
    return positive


def _positive_from_known_start(stacked: StackedSystem, segments: Segments, segment: Ints) -> Mask:
    """Mark the innovations (rows, p) that have a variance if x is known before these rows."""
    k = stacked.B.shape[2]
    gains = empty_gains(len(segment), k, segments.seen.shape[1])
    S, N = np.zeros((2, k, k))
    no_covs = np.empty((0, k, k))
    square_root_gains(stacked, segments, segment, S, N, gains, no_covs, _SURELY_POSITIVE)
    return gains.f > 0


def _with_like_sizes(system: System) -> System:
    """Rescale the independent parts of the shocks and measurement errors to have like effects."""
    Q_sqrt = covariance_sqrt(system.Q)
    Q_sqrt = Q_sqrt / _column_lengths(system.R @ Q_sqrt)
    E_sqrt = covariance_sqrt(system.E)
    series_sizes = _column_lengths(system.Z.T)[:, None]
    E_sqrt = E_sqrt / _column_lengths(E_sqrt / series_sizes)
    return System(system.T, system.R, Q_sqrt @ Q_sqrt.T, system.Z, E=E_sqrt @ E_sqrt.T)


def _column_lengths(matrix: Array) -> Array:
    """Return the length of each column, or 1 where that is zero."""
    lengths = np.linalg.norm(matrix, axis=0)
    return np.where(lengths > 0, lengths, 1.0)
