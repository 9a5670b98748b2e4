"""The exact initial Kalman filter: find the observations that identify a diffuse start.

The state is a Gaussian part plus Q S delta. Here delta has a flat prior, and Q is an orthonormal
basis of the directions that are still diffuse. Let J = B Q hold the loadings on Q of the next row's
states and series, and z be one series' row of J. If z is not zero, the observation says nothing of
the Gaussian part, and is spent on a diffuse update:

    g = z S                             its loading on delta
    gain = J S g' / (g g')              the move in the states and series, for a unit innovation
    log density = -(log 2 pi + log g g') / 2

The update fixes g delta, and takes one column from Q. Its gain depends on the loadings alone, so
all updates are found here, before the filter runs.

This is the filter of Koopman (1997), one observation at a time, as in Durbin and Koopman (2012,
sections 5.2, 6.4 and 7.2). Their P_inf is Q S S'Q', and their F_inf is g g'. Whether a series is
diffuse is judged on z rather than g, so that the scale of delta plays no part in it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dnrm2

from statespace.diffuse_loadings import Loadings, check_unidentified
from statespace.errors import UnitRootError
from statespace.simd.typing import Array, Mask
from statespace.system import RegimeRows
from statespace.unit_roots import Start

# Updates that barely tell the diffuse directions apart magnify the data's noise, and leave a vast
# variance. These are limits on the magnification.
_ILL_CONDITIONED = 300  # Above this, the covariances are carried as square roots.
_MAX_MAGNIFICATION = 1e6


class DiffuseUpdate(NamedTuple):
    """An observation that fixes one direction of delta."""

    row: int
    column: int
    gain: Array  # (n + p,) the move in all states and series for one unit of its innovation
    gain_size: Array  # its square, with an allowance for its rounding errors
    log_scale: float  # the log of the length of g, which is half that of F_inf


@dataclass(frozen=True)
class DiffuseState:
    """What the filter and the smoothers need to know of a diffuse start."""

    updates: dict[int, list[DiffuseUpdate]]  # by row, in the order taken
    start_gains: Array  # (n, updates) the move in the start for one unit of each innovation
    A: Array  # (n, d) the loadings of the start on delta
    unidentified_delta: Array  # (d, d - updates) the directions of delta that nothing fixes
    predicted: Mask  # (periods, n) the states that are diffuse before each row is observed
    filtered: Mask  # (periods, n) those that are diffuse after it
    ill_conditioned: bool  # whether the rows after the updates need the square-root filter
    neglected: float  # the largest relative loading of a series that was taken for noise

    def unidentified(self) -> Array:
        """Return an orthonormal basis of the start's unidentified directions."""
        A, delta = self.A, self.unidentified_delta
        basis = _orthonormal_basis(A @ delta, terms=np.abs(A) @ np.abs(delta))
        largest_entries = basis[np.abs(basis).argmax(axis=0), np.arange(basis.shape[1])]
        basis *= np.sign(largest_entries)
        return np.where(np.abs(basis) > 1e-14, basis, 0.0)


def exact_initial_filter(
    regimes: RegimeRows, y: Array, start: Start, singular: bool
) -> DiffuseState:
    """Follow the diffuse part of the state through the sample, and collect its updates.

    Rows in which nothing can happen to it are skipped, so the work grows with the number of updates
    and not with that of the rows.

    In a `singular` system one series may fix another exactly, and the later one is then left out
    of the likelihood. So there, a row's updates are taken in the order of the columns.

    Raises:
        UnitRootError: Rounding errors would spoil the result.
    """
    n = len(start.A)
    loadings = Loadings(regimes, ~np.isnan(y))
    part = _DiffusePart(loadings, start.A, singular)
    predicted, filtered = np.zeros((2, len(y), n), dtype=bool)
    t = 0
    while t < len(y) and len(part.S):
        stop, transitions, is_diffuse = loadings.quiet_rows(t, part.Q)
        predicted[t:stop] = filtered[t:stop] = is_diffuse[loadings.regime[t:stop], :n]
        if stop == len(y):
            check_unidentified(regimes, y, loadings.predetermined, part.Q, transitions, t)
            break
        part.skip_rows(regimes, transitions, t, stop)
        predicted[stop] = is_diffuse[loadings.regime[stop], :n]
        filtered[stop] = part.filter_row(stop)[:n]
        t = stop + 1

    updates, delta_gains, unidentified_delta = part.finish(start)
    updates_by_row: dict[int, list[DiffuseUpdate]] = {}
    for update in updates:
        updates_by_row.setdefault(update.row, []).append(update)
    return DiffuseState(
        updates=updates_by_row,
        start_gains=start.A @ delta_gains,
        A=start.A,
        unidentified_delta=unidentified_delta,
        predicted=predicted,
        filtered=filtered,
        ill_conditioned=singular or part.magnification > _ILL_CONDITIONED,
        neglected=loadings.neglected,
    )


class _DiffusePart:
    """The diffuse part Q S delta of the state, from row to row, and the updates so far."""

    def __init__(self, loadings: Loadings, A: Array, singular: bool) -> None:
        self.loadings = loadings
        self.singular = singular
        directions = A[loadings.predetermined]
        self.Q = _orthonormal_basis(directions, terms=directions)
        self.S = self.Q.T @ directions

        # These lists have an entry for each update.
        self.updates: list[DiffuseUpdate] = []
        self.delta_gains: list[Array] = []  # (d,) the move in delta for a unit innovation
        self.delta_loadings: list[Array] = []  # (n + p, d) J S just before the update

        # These measure how well the updates are conditioned.
        self.S_peak = np.zeros(A.shape[1])  # the largest entry that each column of S has had
        self.weights = np.zeros((loadings.B.shape[1], 0))  # (n + p, updates) of their observations
        self.magnification = 0.0

    def skip_rows(self, regimes: RegimeRows, transitions: Array, first: int, stop: int) -> None:
        """Move over quiet rows, in which Q stays as it is."""
        for (rows, _), transition in zip(regimes, transitions, strict=True):
            count = min(rows.stop, stop) - max(rows.start, first)
            if count > 0:
                self.S = np.linalg.matrix_power(transition, count) @ self.S

    def filter_row(self, t: int) -> Mask:
        """Take the updates of row t. Return which of its states and series are still diffuse."""
        loadings = self.loadings
        r = loadings.regime[t]
        J = loadings.B[r] @ self.Q
        self.weights = loadings.B[r] @ self.weights[loadings.predetermined]
        while True:
            column = loadings.next_series(t, J, in_order=self.singular)
            if column is None:
                break
            J = self._update(t, column, J)
        self.Q, self.S = loadings.advance(r, self.Q, self.S)
        return loadings.is_diffuse(r, J)

    def finish(self, start: Start) -> tuple[list[DiffuseUpdate], Array, Array]:
        """Return the updates, their gains on delta (d, updates), and its unidentified directions.

        The gains as they were found give the delta of least norm. If the start asks for the least
        norm in some states instead, they are shifted along the unidentified directions.
        """
        d, count = start.A.shape[1], len(self.updates)
        delta_gains = np.reshape(self.delta_gains, (-1, d)).T
        if not count:
            return [], delta_gains, np.eye(d)
        unidentified = np.linalg.qr(delta_gains, mode="complete")[0][:, count:]
        if start.minimum_norm_states is None or count >= d:
            return self.updates, delta_gains, unidentified

        A = start.A[start.minimum_norm_states]
        shift = unidentified @ np.linalg.lstsq(A @ unidentified, A @ delta_gains, rcond=None)[0]
        updates = [
            update._replace(gain=update.gain - self.delta_loadings[i] @ shift[:, i])
            for i, update in enumerate(self.updates)
        ]
        return updates, delta_gains - shift, unidentified

    def _update(self, t: int, column: int, J: Array) -> Array:
        """Take the diffuse update on `y[t, column]`. Return J for the new Q."""
        loadings, S = self.loadings, self.S
        z = J[loadings.n + column]
        g = z @ S
        self.S_peak = np.maximum(self.S_peak, np.abs(S).max(axis=0))
        if not (np.abs(g) > 1e-10 * dnrm2(z) * self.S_peak).any():
            raise _ill_conditioned_error(t, column)

        g_norm = dnrm2(g)
        delta_gain = g / g_norm / g_norm
        Q_gain = S @ delta_gain  # in the coordinates of Q
        gain = J @ Q_gain
        self._check_magnification(t, column, gain)

        gain_error = dnrm2(Q_gain) * loadings.row_size[loadings.regime[t]]
        gain_size = gain**2 + gain_error**2
        self.updates.append(DiffuseUpdate(t, column, gain, gain_size, log_scale=np.log(g_norm)))
        self.delta_gains.append(delta_gain)
        self.delta_loadings.append(J @ S)

        # What stays diffuse is orthogonal to z.
        complement = np.linalg.qr(z[:, None], mode="complete")[0][:, 1:]
        self.S = complement.T @ (S - np.outer(Q_gain, g))
        self.Q = self.Q @ complement
        return J @ complement

    def _check_magnification(self, t: int, column: int, gain: Array) -> None:
        """Enter a new update in the weights, and refuse it if it magnifies the noise too much."""
        loadings = self.loadings
        series = loadings.n + column
        earlier_weights = self.weights - np.outer(gain, self.weights[series])
        new_weight = gain * loadings.row_size[loadings.regime[t], series]
        self.weights = np.column_stack([earlier_weights, new_weight])

        largest = np.abs(self.weights).max(axis=0)
        if largest.max() > _ILL_CONDITIONED:
            worst = self.weights[:, largest.argmax()]
            self.magnification = max(self.magnification, loadings.magnification(t, worst))
            if self.magnification > _MAX_MAGNIFICATION:
                raise _ill_conditioned_error(t, column)


def _orthonormal_basis(X: Array, terms: Array) -> Array:
    """Return an orthonormal basis of X's columns, whatever their scales.

    Whether a column is only rounding noise is judged beside the same column of `terms`.
    """
    if not X.size:
        return np.zeros((len(X), 0))
    scale = np.abs(terms).max(axis=0)
    U, singular_values, _ = np.linalg.svd(X / np.where(scale > 0, scale, 1), full_matrices=False)
    return U[:, singular_values > 1e-11]


def _ill_conditioned_error(row: int, column: int) -> UnitRootError:
    return UnitRootError(
        f"y[{row}, {column}] is the first value to see a flat direction of the state, but sees it "
        "too faintly for an accurate result. Put the states in like units, or give s0 and P0 "
        "instead of a diffuse start."
    )
