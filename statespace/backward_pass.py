"""The two backward passes, which give the predetermined states x and the shocks, given all data.

The letters are those of `kernels.layout`. A row's disturbance is H e + (0, u), and x (periods + 1,
k) begins with the period before the first row.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from statespace.forward_pass import ForwardPass, run_filter
from statespace.kernels.layout import Gains
from statespace.kernels.means import filter_means, propagate, smoothing_weights
from statespace.kernels.square_root_smoother import Rotations, rotate_back, rotate_forward
from statespace.problem import Problem
from statespace.simd.typing import Array
from statespace.square_roots import covariance_sqrt, standardised, start_sqrt
from statespace.stationary import psd_sqrt


class _Centre(NamedTuple):
    """The means that the shocks and disturbances are given, and the filter's results for them."""

    shocks: Array  # (periods, m)
    disturbances: Array | None  # (periods, k + p); None means zero
    means: Array  # (periods + 1, k)
    innovations: Array  # (periods, p)


class DisturbanceSmoother:
    """The disturbance smoother of Koopman (1993), and the draws of Durbin and Koopman (2002).

    `smoothing_weights` runs backward for the weights w. The states then run forward:

        e[t] = Q H' w[t]
        x[0] = s0 + P0 w_x[0]
        x[t] = c_x + B_x x[t-1] + H_x e[t]

    A draw is a simulated path plus the smoothed mean of the difference between the data and the
    simulated data. That sum is the smoothed mean of a system whose start, shocks and measurement
    errors are centred on their simulated values, so the simulated path itself is never formed.
    """

    def __init__(self, problem: Problem, filtered: ForwardPass) -> None:
        self.problem = problem
        self.filtered = filtered
        self.diffuse = _DiffusePath(problem, filtered.gains) if problem.diffuse_updates else None

    def run(self, rng: np.random.Generator | None) -> tuple[Array, Array]:
        """Return x and the shocks (periods, m): a draw, or their mean if `rng` is None."""
        problem, stacked, filtered = self.problem, self.problem.stacked, self.filtered
        periods = len(problem.y)
        _, size, k = stacked.B.shape
        if rng is None:
            shocks = np.zeros((periods, stacked.H.shape[2]))
            centre = _Centre(shocks, None, filtered.means, filtered.innovations)
        else:
            centre = self._simulate(rng)
        shocks, disturbances, means, v = centre

        # Run backward, for the shocks.
        w = np.zeros((periods + 1, size))
        smoothing_weights(stacked, problem.segments, problem.segment, filtered.gains, v, w)
        impact = np.empty((periods, k))
        for H, (rows, system) in zip(stacked.H, problem.regimes, strict=True):
            shocks[rows] += w[1:][rows] @ (H @ system.Q)
            impact[rows] = shocks[rows] @ H[:k].T

        # Run forward, for the states.
        x = np.empty((periods + 1, k))
        x[0] = means[0] + problem.start.P0 @ w[0, :k]
        diffuse_part = np.zeros((0, k))
        if self.diffuse:
            disturbances = self._smoothed_disturbances(disturbances, w, self.diffuse.rows)
            diffuse_part = self.diffuse.given(x[0], disturbances)
            x[0] += diffuse_part[0]
        for c, B, (rows, _) in zip(stacked.c, stacked.B, problem.regimes, strict=True):
            propagate(c, B, impact[rows], x[rows.start :])

        # The path must end on the filtered mean. An explosive T magnifies its rounding errors, and
        # then each period is taken from its own filtered mean and covariance.
        variances = stacked.V_size[:, :k].max(axis=0) + np.abs(problem.start.P0.diagonal())
        scale = np.abs(means).max(axis=0) + np.sqrt(variances)
        if not (np.abs(x[-1] - means[-1]) <= 1e-10 * scale).all():
            x = means + np.einsum("tij,tj->ti", self._filtered_covs, w[:, :k])
            x[: len(diffuse_part)] += diffuse_part
        return x, shocks

    def for_data(self, y: Array) -> "DisturbanceSmoother":
        """Return the smoother of other data with the same gaps, and so with the same gains."""
        return DisturbanceSmoother(*_with_data(self.problem, self.filtered, y))

    @cached_property
    def _P0_sqrt(self) -> Array:
        return psd_sqrt(self.problem.start.P0)

    @cached_property
    def _Q_and_E_sqrts(self) -> list[tuple[Array, Array]]:
        return [(psd_sqrt(system.Q), psd_sqrt(system.E)) for _, system in self.problem.regimes]

    @cached_property
    def _filtered_covs(self) -> Array:
        return run_filter(self.problem, keep_covs=True).covs

    def _simulate(self, rng: np.random.Generator) -> _Centre:
        """Draw a start, shocks and measurement errors, and filter the system centred on them."""
        problem, stacked = self.problem, self.problem.stacked
        periods, p = problem.y.shape
        k = len(problem.predetermined)
        start = problem.start.s0 + self._P0_sqrt @ rng.standard_normal(k)
        shocks = rng.standard_normal((periods, stacked.H.shape[2]))
        disturbances = np.empty((periods, k + p))
        for r, (rows, _) in enumerate(problem.regimes):
            Q_sqrt, E_sqrt = self._Q_and_E_sqrts[r]
            shocks[rows] = shocks[rows] @ Q_sqrt.T
            disturbances[rows] = shocks[rows] @ stacked.H[r].T
            if E_sqrt.any():
                normals = rng.standard_normal((rows.stop - rows.start, p))
                disturbances[rows, k:] += normals @ E_sqrt.T
        means, v = _refilter(problem, self.filtered.gains, start, disturbances, periods)
        return _Centre(shocks, disturbances, means, v)

    def _smoothed_disturbances(self, disturbances: Array | None, w: Array, stop: int) -> Array:
        """Add V w to the disturbances of the rows before `stop`, in place, and return them."""
        if disturbances is None:
            disturbances = np.zeros_like(w[1:])
        for V, (rows, _) in zip(self.problem.stacked.V, self.problem.regimes, strict=True):
            early_rows = slice(rows.start, min(rows.stop, stop))
            disturbances[early_rows] += w[1:][early_rows] @ V
        return disturbances


class SquareRootSmoother:
    """The smoother of Hamilton (1994), and the draws of Carter and Kohn (1994).

    Both condition each state on the next one. `kernels.square_root_smoother` has the equations.
    """

    def __init__(self, problem: Problem, filtered: ForwardPass) -> None:
        self.problem = problem
        self.filtered = filtered
        periods, p = problem.y.shape
        k, m = len(problem.predetermined), problem.stacked.H.shape[2]

        stacked = standardised(problem)
        self.V_sqrts = stacked.H
        self.Q_sqrts = [covariance_sqrt(system.Q) for _, system in problem.regimes]

        gains = filtered.gains
        self.diffuse = None
        if problem.diffuse_updates:
            self.diffuse = _DiffusePath(problem, gains)
            # Like an observation that is predicted exactly, an update says nothing of the normals.
            gains = gains._replace(f=np.where(np.isinf(gains.f), 0.0, gains.f))

        self.rotations = Rotations(
            S=np.empty((periods + 1, k, k)),
            reflectors=np.zeros((periods, p + k, k + m + p)),
            innovations=np.empty((periods, p)),
            counts=np.empty(periods, dtype=np.int64),
        )
        self.rotations.S[0] = start_sqrt(problem)
        segments, segment, v = problem.segments, problem.segment, filtered.innovations
        rotate_forward(stacked, segments, segment, gains, v, self.rotations)

    def run(self, rng: np.random.Generator | None) -> tuple[Array, Array]:
        """Return x and the shocks (periods, m): a draw, or their mean if `rng` is None."""
        regimes = self.problem.regimes
        x = self.filtered.means.copy()
        k, m = x.shape[1], len(self.Q_sqrts[0])
        shape = len(x), self.rotations.reflectors.shape[2]
        normals = np.zeros(shape) if rng is None else rng.standard_normal(shape)
        rotate_back(self.rotations, normals, x)

        if self.diffuse:
            early_normals = normals[: self.diffuse.rows]
            disturbances = np.empty((self.diffuse.rows, self.V_sqrts.shape[1]))
            for V_sqrt, (rows, _) in zip(self.V_sqrts, regimes, strict=True):
                disturbances[rows] = early_normals[rows, k:] @ V_sqrt.T
            x[: self.diffuse.rows] += self.diffuse.given(x[0], disturbances)

        shocks = [
            normals[rows, k : k + m] @ Q_sqrt.T
            for Q_sqrt, (rows, _) in zip(self.Q_sqrts, regimes, strict=True)
        ]
        return x, np.concatenate(shocks)

    def for_data(self, y: Array) -> "SquareRootSmoother":
        """Return the smoother of other data with the same gaps, and so with the same gains."""
        return SquareRootSmoother(*_with_data(self.problem, self.filtered, y))


BackwardPass = DisturbanceSmoother | SquareRootSmoother


class _DiffusePath:
    """The part of x that a later diffuse update identifies, in the rows up to the last update.

    A backward pass gives the Gaussian start, the shocks and the measurement errors, on which the
    diffuse updates have no bearing. With those known, what is left of an update's innovation is due
    to delta alone. Each such innovation moves the start, and T carries that move forward.
    """

    def __init__(self, problem: Problem, gains: Gains) -> None:
        assert problem.diffuse is not None
        self.problem = problem
        self.gains = gains
        self.rows = max(problem.diffuse_updates) + 1

        # Each update's innovation is at this row and position in v.
        indices = []
        for row, updates in problem.diffuse_updates.items():
            indices += [(row, position) for position in range(len(updates))]
        self.update_rows, self.update_positions = np.array(indices).T

        # The response of x to each of them. From the update on, the filtered mean holds it instead.
        k = len(problem.predetermined)
        self.responses = np.empty((self.rows, k, len(indices)))
        self.responses[0] = problem.diffuse.start_gains[problem.predetermined]
        for t in range(self.rows - 1):
            T = problem.stacked.B[problem.segments.regime[problem.segment[t]], :k]
            still_to_come = self.update_rows > t
            self.responses[t + 1] = T @ self.responses[t] * still_to_come

    def given(self, start: Array, disturbances: Array) -> Array:
        """Return the part (rows, k), dated like x, from the Gaussian start and the disturbances."""
        _, v = _refilter(self.problem, self.gains, start, disturbances, self.rows)
        return self.responses @ v[self.update_rows, self.update_positions]


def _with_data(problem: Problem, filtered: ForwardPass, y: Array) -> tuple[Problem, ForwardPass]:
    """Return the problem and its filtered means for other data with the same gaps."""
    problem = problem._replace(y=y)
    means, v = _refilter(problem, filtered.gains, filtered.means[0], np.empty((0, 0)), len(y))
    return problem, filtered._replace(means=means, innovations=v)


def _refilter(
    problem: Problem, gains: Gains, start: Array, disturbances: Array, rows: int
) -> tuple[Array, Array]:
    """Return the filtered means and innovations of the first rows, by gains that are known.

    `start` is the mean of x before the first row, and `disturbances` is that of `filter_means`.
    """
    means = np.empty((rows + 1, len(start)))
    means[0] = start
    v = np.empty((rows, problem.y.shape[1]))
    segments, segment = problem.segments, problem.segment[:rows]
    filter_means(problem.stacked, segments, segment, gains, problem.y, disturbances, means, v)
    return means, v
