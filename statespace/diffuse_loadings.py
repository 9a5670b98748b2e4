"""Decide which states and series load on the diffuse part of the state, despite rounding noise.

As in `diffuse`, Q is an orthonormal basis of the directions that are still diffuse, in the
predetermined states. It is not the covariance of the shocks, which is `system.Q`.
"""

from typing import NamedTuple

import numpy as np

from statespace.errors import UnitRootError
from statespace.simd.typing import Array, Ints, Mask
from statespace.system import RegimeRows
from statespace.unit_roots import without_noise

# A loading below this share of its row's size is rounding noise, grown through slow roots.
_MIN_LOADING = 1e-8
# A direction that one step shrinks to this share of its terms has been wiped out.
_MIN_SINGULAR_VALUE = 1e-9


class QuietRows(NamedTuple):
    """A run of rows in which no observation loads on Q, and T keeps the span of Q as it is."""

    stop: int  # the row after them
    transitions: Array  # (regimes, columns of Q, columns of Q) Q'T Q
    is_diffuse: Mask  # (regimes, n + p) the states and series that load on Q


class Loadings:
    """The loadings of all states and series on last period's predetermined states, without noise.

    Attributes:
        systems: The system of each regime.
        regime: (periods,) the regime of each row.
        observed: (periods, p) where y is not missing.
        n: The number of states.
        predetermined: (k,) the states that feed the next period by more than noise.
        T: (regimes, k, k) their transition matrix.
        B: (regimes, n + p, k) the loadings: T above Z T.
        B_size: B squared, had no terms cancelled.
        row_size: (regimes, n + p) the length of each row of B, had no terms cancelled.
        neglected: The largest loading of a series that has been taken for noise so far, as a share
            of its row's size.
    """

    def __init__(self, regimes: RegimeRows, observed: Mask) -> None:
        self.systems = [system for _, system in regimes]
        lengths = [rows.stop - rows.start for rows, _ in regimes]
        self.regime = np.repeat(np.arange(len(regimes)), lengths)
        self.observed = observed

        cleaned = [without_noise(system) for system in self.systems]
        T = np.array([T for T, _ in cleaned])
        Z = np.array([Z for _, Z in cleaned])
        self.n = T.shape[1]
        self.predetermined: Ints = np.flatnonzero(T.any(axis=(0, 1)))
        T = T[:, :, self.predetermined]
        self.T = T[:, self.predetermined]
        self.B = np.concatenate([T, Z @ T], axis=1)
        self.B_size = np.concatenate([T**2, Z**2 @ T**2], axis=1)
        self.row_size = np.sqrt(self.B_size.sum(axis=2))
        self.neglected = 0.0

    def is_diffuse(self, r: int | slice, J: Array) -> Mask:
        """Mark the rows of J = B Q that are more than noise in the regime or regimes r."""
        size = self.row_size[r]
        shares = _norms(J) / np.where(size > 0, size, 1)
        series = shares[..., self.n :]
        self.neglected = series[series <= _MIN_LOADING].max(initial=self.neglected)
        return shares > _MIN_LOADING

    def quiet_rows(self, t: int, Q: Array) -> QuietRows:
        """Find the rows from t on that can be skipped. There may be none."""
        J = self.B @ Q
        is_diffuse = self.is_diffuse(slice(None), J)
        TQ = J[:, self.predetermined]
        transitions = Q.T @ TQ

        singular_values = np.linalg.svd(transitions, compute_uv=False)
        largest, smallest = singular_values[:, 0], singular_values[:, -1]
        outside_span = np.abs(TQ - Q @ transitions).max(axis=(1, 2))
        keeps_span = outside_span <= _MIN_LOADING * np.minimum(largest, 1)
        keeps_span &= smallest > _MIN_SINGULAR_VALUE * np.maximum(largest, 1)

        regime = self.regime[t:]
        observes_Q = (is_diffuse[regime, self.n :] & self.observed[t:]).any(axis=1)
        needs_work = ~keeps_span[regime] | observes_Q
        count = int(needs_work.argmax()) if needs_work.any() else len(needs_work)
        return QuietRows(t + count, transitions, is_diffuse)

    def next_series(self, t: int, J: Array, in_order: bool) -> int | None:
        """Choose the column of y for the next diffuse update in row t, given J = B Q.

        Among the observed series that load on Q, it is the first if `in_order`, and otherwise the
        one that leaves the least variance. Return None if there is no such series.
        """
        r = self.regime[t]
        size = self.row_size[r, self.n :]
        loading = _norms(J[self.n :])
        candidates = np.flatnonzero(self.observed[t] & (loading > _MIN_LOADING * size))
        if not len(candidates):
            return None
        if in_order or len(candidates) == 1:
            return int(candidates[0])

        # Take the best ratio of signal to noise, by a rough measure of each series' variance.
        system = self.systems[r]
        impact = system.R**2 @ np.abs(system.Q.diagonal())
        largest_impact = impact.max() or 1e-100
        noise = np.abs(system.E.diagonal()) + system.Z**2 @ impact + size**2 * largest_impact
        signal_to_noise = loading[candidates] / np.sqrt(noise[candidates])
        return int(candidates[signal_to_noise.argmax()])

    def advance(self, r: int, Q: Array, S: Array) -> tuple[Array, Array]:
        """Write T Q S as a new Q and S, less the directions that regime r's T wipes out."""
        if not len(S):
            return Q, S
        U, singular_values, Vt = np.linalg.svd(self.T[r] @ Q, full_matrices=False)
        terms = (np.abs(self.T[r]) @ np.abs(Q @ Vt.T)).max(axis=0)
        kept = singular_values > _MIN_SINGULAR_VALUE * np.maximum(terms, 1)
        return U[:, kept], (singular_values[:, None] * Vt @ S)[kept]

    def magnification(self, t: int, weight: Array) -> float:
        """Return the largest weight that one observation gets in predicting those from row t on.

        `weight` (n + p,) is its weight in the states and series of row t. The result is relative to
        the size of the predicted series' loadings, and lets no terms cancel.
        """
        x = weight[self.predetermined]
        first_norm = float(_norms(x))
        terms = [np.abs(weight[self.n :])]
        for r in self.regime[t + 1 :]:
            terms.append(np.sqrt(self.B_size[r, self.n :] @ x**2))
            x = self.T[r] @ x
            # Growth that comes from the roots is no fault of the update, so it is taken out.
            x *= first_norm / max(float(_norms(x)), first_norm, 1e-300)
        size = np.where(self.row_size > 0, self.row_size, 1)[:, self.n :]
        relative_terms = terms / size[self.regime[t:]]
        return float(relative_terms[self.observed[t:]].max())


def check_unidentified(
    regimes: RegimeRows, y: Array, predetermined: Ints, Q: Array, transitions: Array, t: int
) -> None:
    """Check that the loadings on Q that were taken for noise stay negligible from row t on.

    The shocks and the roots may carry the unidentified part of the state so far that even a tiny
    loading matters. `transitions` is that of `QuietRows`.

    Raises:
        UnitRootError: The neglected effect on a series is not small beside the data.
    """
    growth = np.eye(Q.shape[1])
    for (rows, system), transition in zip(regimes, transitions, strict=True):
        if rows.stop <= t:
            continue
        later_y = y[max(rows.start, t) : rows.stop]
        B = system.Z @ system.T[:, predetermined]
        # The second term is the rounding error of a variance, expressed as a loading.
        neglected = _norms(B @ Q) + 1e-9 * _norms(np.abs(B) @ np.abs(Q))
        with np.errstate(over="ignore", invalid="ignore"):
            growth = np.linalg.matrix_power(transition, len(later_y)) @ growth
            if not neglected.any():
                continue
            impact = Q.T @ system.R[predetermined]
            shock_sd = np.sqrt(np.abs(impact @ system.Q @ impact.T).max())
            effect = neglected * np.abs(growth).max() * shock_sd
        scale = np.fmax.reduce(np.abs(y), axis=0)
        matters = (effect > 1e-4 * scale) & (scale > 0) & ~np.isnan(later_y).all(axis=0)
        if matters.any():
            raise UnitRootError(
                f"Column {matters.argmax()} of y loads on a flat direction of the state by no more "
                "than rounding noise, yet that direction moves far enough to matter. Put the "
                "states in like units, or remove the explosive state that no series sees."
            )


def _norms(X: Array) -> Array:
    """Return the Euclidean norms along the last axis."""
    return np.sqrt((X * X).sum(axis=-1))
