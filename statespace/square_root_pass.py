"""The covariance pass on a square root of P, which also finds the observations known exactly."""

import numpy as np

from statespace.covariance_pass import CovariancePass
from statespace.errors import LostAccuracyError
from statespace.kernels.layout import Gains, Segments, StackedSystem
from statespace.kernels.square_root_filter import SLACK, square_root_gains
from statespace.problem import Problem
from statespace.simd.typing import Array, Ints
from statespace.square_roots import standardised, start_sqrt, start_sqrt_errors
from statespace.structural_rank import SURELY_POSITIVE, ZERO, surely_positive

_DATA_SIZE = 1e-5  # This share of a series' values counts among its terms.
_NEGLIGIBLE = 1e-3  # the share of an innovation's size that a neglected diffuse loading may have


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
            LostAccuracyError: A variance that must be positive cannot be told from zero, or is so
                small that a diffuse loading which was taken for noise matters beside it.
        """
        super().advance(first, stop, gains, covs)
        self.P = self.S @ self.S.T
        if self.is_perturbed:
            return
        segment = self.problem.segment[first:stop]
        f, slack = gains.f[: len(segment)], gains.slack[: len(segment)]
        is_observed = np.arange(f.shape[1]) < self.problem.segments.size[segment, None]

        lost = is_observed & (f == 0)
        rows = np.flatnonzero(lost.any(axis=1))
        if len(rows):
            lost[rows] &= surely_positive(self.problem, first + rows)
        if self.problem.diffuse:
            neglected = self.problem.diffuse.neglected * slack / SLACK
            lost |= is_observed & (f > 0) & (neglected > _NEGLIGIBLE * np.sqrt(f))
        if lost.any():
            raise LostAccuracyError(first + int(lost.any(axis=1).argmax()))

    def _run(
        self, stacked: StackedSystem, segments: Segments, segment: Ints, gains: Gains, covs: Array
    ) -> None:
        zero = SURELY_POSITIVE if self.is_perturbed else ZERO
        square_root_gains(stacked, segments, segment, self.S, self.N, gains, covs, zero)


def _with_data_sizes(stacked: StackedSystem, y: Array) -> StackedSystem:
    """Count the data among each series' terms.

    The means have rounding errors in proportion to the data, which the covariances do not show. An
    exact prediction must be allowed to miss by those too.
    """
    V_size = stacked.V_size.copy()
    V_size[:, -y.shape[1] :] += (_DATA_SIZE * np.nan_to_num(np.abs(y)).max(axis=0)) ** 2
    return stacked._replace(V_size=V_size)
