"""The filter's pass over the covariances, which gives each row to the kernel that suits it."""

from abc import ABC, abstractmethod

import numpy as np

from statespace.diffuse import DiffuseUpdate
from statespace.kernels.gains import chandrasekhar_gains, regular_gains
from statespace.kernels.layout import Gains, Segments, StackedSystem
from statespace.problem import Problem
from statespace.simd.typing import Array, Ints


class CovariancePass(ABC):
    """The filtered covariance P, from row to row. With a diffuse start, P is its finite part."""

    problem: Problem
    stacked: StackedSystem  # in the form that the kernel takes
    P: Array

    def advance(self, first: int, stop: int, gains: Gains, covs: Array) -> None:
        """Fill `gains` for the rows from `first` to `stop`, and `covs` unless it is empty.

        Both begin with row `first`. The innovation variance of a diffuse update is infinite.
        """
        stacked, segments = self.stacked, self.problem.segments
        segment = self.problem.segment[first:stop]
        done = 0
        for row, updates in self.problem.diffuse_updates.items():
            if not first <= row < stop:
                continue
            t = row - first
            if done < t:
                self._run(stacked, segments, segment[done:t], _rows(gains, done, t), covs[done:t])
            self._run_diffuse_row(updates, _rows(gains, t, t + 1), covs[t : t + 1])
            done = t + 1
        if done < len(segment):
            later_gains = _rows(gains, done, len(segment)) if done else gains
            self._run(stacked, segments, segment[done:], later_gains, covs[done:])

    @abstractmethod
    def _run(
        self, stacked: StackedSystem, segments: Segments, segment: Ints, gains: Gains, covs: Array
    ) -> None:
        """Run a kernel over rows that have no diffuse update."""

    def _run_diffuse_row(self, updates: list[DiffuseUpdate], gains: Gains, covs: Array) -> None:
        """Run one row whose first q series have diffuse updates.

        What is left after them is an ordinary row, of a system with other matrices and without
        those series.
        """
        problem, segments = self.problem, self.problem.segments
        p, q = problem.y.shape[1], len(updates)
        s = problem.segment[updates[0].row]
        _record_diffuse_updates(problem, updates, gains)

        only_row = np.zeros(1, dtype=np.int64)  # It is in segment 0, which is in regime 0.
        updates_last = (np.arange(p) + q) % p
        other_series = Segments(
            regime=only_row,
            size=segments.size[s : s + 1] - q,
            seen=segments.seen[s, updates_last][None],
        )
        other_gains = Gains._make(np.zeros_like(field) for field in gains)
        updated = _updated_system(problem, self.stacked, updates)
        self._run(updated, other_series, only_row, other_gains, covs)
        gains.L[0, q:, q:] = other_gains.L[0, : p - q, : p - q]
        gains.f[0, q:] = other_gains.f[0, : p - q]
        gains.G[0, q:] = other_gains.G[0, : p - q]
        gains.slack[0, q:] = other_gains.slack[0, : p - q]
        gains.full_step[0] = other_gains.full_step[0]
        gains.prior_variances[0] = other_gains.prior_variances[0]


class PlainPass(CovariancePass):
    """The pass on P itself, which is fast, and may lose its accuracy."""

    def __init__(self, problem: Problem, use_chandrasekhar: bool) -> None:
        self.problem = problem
        self.stacked = problem.stacked
        self.P = problem.start.P0.copy()
        self.kernel = chandrasekhar_gains if use_chandrasekhar else regular_gains

    def _run(
        self, stacked: StackedSystem, segments: Segments, segment: Ints, gains: Gains, covs: Array
    ) -> None:
        self.kernel(stacked, segments, segment, self.P, gains, covs)


def _record_diffuse_updates(problem: Problem, updates: list[DiffuseUpdate], gains: Gains) -> None:
    """Enter one row's diffuse updates as the first innovations in the first row of `gains`."""
    for i, update in enumerate(updates):
        seen = problem.segments.seen[problem.segment[update.row]]
        gains.G[0, i, : len(problem.predetermined)] = update.gain[problem.predetermined]
        gains.L[0, :, i] = update.gain[problem.n_states + seen]
        gains.f[0, i] = np.inf


def _updated_system(
    problem: Problem, stacked: StackedSystem, updates: list[DiffuseUpdate]
) -> StackedSystem:
    """Return the system of one regime that is left after a row's diffuse updates.

    Each update turns the stacked vector z into `z - gain * z[series]`, and together they turn it
    into M z. Only what the covariance pass reads is transformed, so c is not.
    """
    k, p = len(problem.predetermined), problem.y.shape[1]
    r = problem.segments.regime[problem.segment[updates[0].row]]
    indices = _stacked_indices(problem)
    M = np.eye(k + p)
    B_size = stacked.B_size[r].copy()
    V_size = stacked.V_size[r].copy()
    for update in updates:
        series = k + update.column
        gain_size = update.gain_size[indices]
        M -= np.outer(update.gain[indices], M[series])
        B_size += np.outer(gain_size, B_size[series])
        V_size += gain_size * V_size[series]
    V = M @ stacked.V[r] @ M.T
    return StackedSystem(
        c=stacked.c[r : r + 1],
        B=M @ stacked.B[r : r + 1],
        H=M @ stacked.H[r : r + 1],
        V=(V + V.T)[None] / 2,
        B_size=B_size[None],
        V_size=V_size[None],
    )


def _stacked_indices(problem: Problem) -> Ints:
    """Return the indices of the stacked vector (x, y) among all n states and p series."""
    series = problem.n_states + np.arange(problem.y.shape[1])
    return np.concatenate([problem.predetermined, series])


def _rows(gains: Gains, first: int, stop: int) -> Gains:
    """Return a view of some rows of the gains."""
    return Gains._make(field[first:stop] for field in gains)
