"""Follow the flat part of the state, and find the observations that pin it down.

The state is a Gaussian part plus Q S delta, where delta is flat and Q is an orthonormal basis of what
is flat still. An observation with the loading g on delta says nothing of the Gaussian part. It fixes
g delta, with a gain that depends on the loadings alone, and takes one column from Q. This is the exact
initial filter of Durbin and Koopman: their P_inf is Q S S'Q', and their F_inf is g g'.

Whether a series sees the flat part is judged on Q, so that the scale of delta plays no part in it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dnrm2

from statespace.checks import Array
from statespace.kernels.layout import Ints
from statespace.system import System
from statespace.unit_roots import Start, without_noise

Mask = NDArray[np.bool_]

_SEEN = 1e-8  # a loading below this share of its row's size is rounding noise, grown through slow roots
_GONE = 1e-9  # a direction that one step shrinks to this share of its terms has been wiped out
_FAINT = 1e-6  # a first view this much fainter than a later one would cost 12 of the 16 digits


class Pin(NamedTuple):
    """An observation that fixes one direction of delta."""

    row: int
    column: int
    gain: Array  # (n + p,) the move in all states and series for one unit of its innovation
    gain_size: Array  # its square, with room for its rounding errors
    log_scale: float  # the log of the length of g


@dataclass(frozen=True)
class FlatPart:
    pins: dict[int, list[Pin]]  # by row, in the order taken
    moves: Array  # (n, pins) the move in the state before the first row for one unit of each innovation
    A: Array  # (n, d)
    unseen: Array  # (d, d - pins) the directions of delta that nothing fixes
    predicted: Mask  # (periods, n) the states that are flat before each row is seen
    filtered: Mask  # and after

    def unidentified(self) -> Array:
        """An orthonormal basis of the unseen directions of the state before the first row."""
        basis = _span(self.A @ self.unseen, np.abs(self.A) @ np.abs(self.unseen))
        basis *= np.sign(basis[np.abs(basis).argmax(axis=0), np.arange(basis.shape[1])])
        return np.where(np.abs(basis) > 1e-14, basis, 0.0)


def follow(regimes: tuple[tuple[slice, System], ...], y: Array, start: Start, in_order: bool) -> FlatPart:
    """The work is by the pin, not by the row: rows in which nothing can happen are skipped.

    `in_order` takes a row's pins in the order of the columns. That matters where one series may fix
    another exactly, as the later one is then left out of the likelihood.
    """
    A, (n, d), observed = start.A, start.A.shape, ~np.isnan(y)
    steps = _Steps(regimes, observed)
    predicted, filtered = np.zeros((2, len(y), n), dtype=bool)
    Q = _span(A[steps.feeds], A[steps.feeds])
    S, reach = Q.T @ A[steps.feeds], np.zeros(d)
    pins, loadings, moves = [], [], []
    t = 0
    while t < len(y) and len(S):
        stop, inner, flat = steps.quiet(t, Q)
        predicted[t:stop] = filtered[t:stop] = flat[steps.regime[t:stop], :n]
        if stop == len(y):
            _check_unseen(regimes, y, steps.feeds, Q, inner, t)
            break
        for r, (rows, _) in enumerate(regimes):
            if (count := min(rows.stop, stop) - max(rows.start, t)) > 0:
                S = np.linalg.matrix_power(inner[r], count) @ S
        t, r = stop, steps.regime[stop]
        J, predicted[t] = steps.B[r] @ Q, flat[r, :n]
        while (column := steps.next_pin(t, J, in_order)) is not None:
            z, reach = J[n + column], np.maximum(reach, np.abs(S).max(axis=0))
            g = z @ S
            if not (np.abs(g) > 1e-10 * dnrm2(z) * reach).any():
                raise _too_faint(t, column)
            length = dnrm2(g)
            move = g / length / length
            along = S @ move
            gain = J @ along
            if dnrm2(z) < _FAINT * steps.size[r, n + column]:
                steps.check_faint(t, column, gain)
            pins.append(Pin(t, column, gain, gain**2 + (1e-4 * dnrm2(along) * steps.size[r]) ** 2, np.log(length)))
            loadings.append(J @ S)
            moves.append(move)
            others = np.linalg.qr(z[:, None], mode="complete")[0][:, 1:]
            J, S, Q = J @ others, others.T @ (S - np.outer(along, g)), Q @ others
        filtered[t] = _lengths(J[:n]) > _SEEN * steps.size[r, :n]
        Q, S = steps.advance(r, Q, S)
        t += 1

    directions = np.reshape(moves, (-1, d)).T
    unseen = np.linalg.qr(directions, mode="complete")[0][:, len(pins) :] if pins else np.eye(d)
    if start.held is not None and 0 < len(pins) < d:
        shift = unseen @ np.linalg.lstsq(A[start.held] @ unseen, A[start.held] @ directions, rcond=None)[0]
        directions = directions - shift
        pins = [pin._replace(gain=pin.gain - loadings[i] @ shift[:, i]) for i, pin in enumerate(pins)]
    by_row: dict[int, list[Pin]] = {}
    for pin in pins:
        by_row.setdefault(pin.row, []).append(pin)
    return FlatPart(by_row, A @ directions, A, unseen, predicted, filtered)


class _Steps:
    """In each regime, the loadings B of all states and series on the states that feed the next period."""

    def __init__(self, regimes: tuple[tuple[slice, System], ...], observed: Mask) -> None:
        T, Z = (np.array(each) for each in zip(*(without_noise(s) for _, s in regimes), strict=True))
        self.systems, self.observed, self.n = [s for _, s in regimes], observed, T.shape[1]
        self.regime = np.repeat(np.arange(len(regimes)), [rows.stop - rows.start for rows, _ in regimes])
        self.feeds: Ints = np.flatnonzero(T.any(axis=(0, 1)))
        T = T[:, :, self.feeds]
        self.T, self.B = T[:, self.feeds], np.concatenate([T, Z @ T], axis=1)
        self.B_size = np.concatenate([T**2, Z**2 @ T**2], axis=1)  # B squared, had no terms cancelled
        self.size = np.sqrt(self.B_size.sum(axis=2))

    def quiet(self, t: int, Q: Array) -> tuple[int, Array, Mask]:
        """The first row from t that sees Q or changes its span. By regime: T within Q, and what Q moves."""
        J = self.B @ Q
        flat, moved = _lengths(J) > _SEEN * self.size, J[:, self.feeds]
        inner = Q.T @ moved
        stretch = np.linalg.svd(inner, compute_uv=False)
        kept = np.abs(moved - Q @ inner).max(axis=(1, 2)) <= _SEEN * np.minimum(stretch[:, 0], 1)
        kept &= stretch[:, -1] > _GONE * np.maximum(stretch[:, 0], 1)
        regime = self.regime[t:]
        busy = ~kept[regime] | (flat[regime, self.n :] & self.observed[t:]).any(axis=1)
        return t + int(busy.argmax() if busy.any() else len(busy)), inner, flat

    def next_pin(self, t: int, J: Array, in_order: bool) -> int | None:
        """Of the series that see the flat part in row t, the first or the one that leaves the least variance."""
        s, size = self.systems[self.regime[t]], self.size[self.regime[t], self.n :]
        loading = _lengths(J[self.n :])
        seen = np.flatnonzero(self.observed[t] & (loading > _SEEN * size))
        if in_order or len(seen) < 2:
            return int(seen[0]) if len(seen) else None
        impact = s.R**2 @ np.abs(s.Q.diagonal())
        noise = np.abs(s.E.diagonal()) + s.Z**2 @ impact + size**2 * (impact.max() or 1e-100)
        return int(seen[(loading[seen] / np.sqrt(noise[seen])).argmax()])

    def advance(self, r: int, Q: Array, S: Array) -> tuple[Array, Array]:
        """Q and S one row later, less the directions that T wipes out."""
        if not len(S):
            return Q, S
        after, stretch, turn = np.linalg.svd(self.T[r] @ Q, full_matrices=False)
        kept = stretch > _GONE * np.maximum((np.abs(self.T[r]) @ np.abs(Q @ turn.T)).max(axis=0), 1)
        return after[:, kept], (stretch[:, None] * turn @ S)[kept]

    def check_faint(self, t: int, column: int, gain: Array) -> None:
        """A faint view leaves a vast variance, whose rounding errors would drown a later, clear view."""
        x = gain[self.feeds]
        length, faint = _lengths(x), _FAINT * self.size[self.regime[t], self.n + column]
        if (faint * np.abs(gain[self.n :]) > self.size[self.regime[t], self.n :])[self.observed[t]].any():
            raise _too_faint(t, column)
        for r, observed in zip(self.regime[t + 1 :], self.observed[t + 1 :], strict=True):
            if (faint * np.sqrt(self.B_size[r, self.n :] @ x**2) > self.size[r, self.n :])[observed].any():
                raise _too_faint(t, column)
            x = self.T[r] @ x
            if _lengths(x) > length:
                x *= length / _lengths(x)


def _check_unseen(
    regimes: tuple[tuple[slice, System], ...], y: Array, feeds: Ints, Q: Array, inner: Array, t: int
) -> None:
    """Loadings taken for noise must stay noise, however far the shocks and roots carry the unseen part."""
    growth = np.eye(Q.shape[1])
    for (rows, s), step in zip(regimes, inner, strict=True):
        if rows.stop <= t:
            continue
        B, later = s.Z @ s.T[:, feeds], y[max(rows.start, t) : rows.stop]
        leak = _lengths(B @ Q) + 1e-9 * _lengths(np.abs(B) @ np.abs(Q))  # a variance's rounding error, as a loading
        with np.errstate(over="ignore", invalid="ignore"):
            growth = np.linalg.matrix_power(step, len(later)) @ growth
            if not leak.any():
                continue
            impact = Q.T @ s.R[feeds]
            effect = leak * np.abs(growth).max() * np.sqrt(np.abs(impact @ s.Q @ impact.T).max())
        scale = np.fmax.reduce(np.abs(y), axis=0)
        swamped = (effect > 1e-4 * scale) & (scale > 0) & ~np.isnan(later).all(axis=0)
        if swamped.any():
            raise ValueError(
                f"Column {swamped.argmax()} of y loads on a flat direction of the state by no more than rounding "
                "noise, yet that direction moves far enough to matter. Put the states in like units, or remove "
                "the explosive state that no series sees."
            )


def _span(X: Array, terms: Array) -> Array:
    """An orthonormal basis of X's columns. Each is judged beside its own `terms`, whatever its scale."""
    if not X.size:
        return np.zeros((len(X), 0))
    scale = np.abs(terms).max(axis=0)
    basis, stretch, _ = np.linalg.svd(X / np.where(scale > 0, scale, 1), full_matrices=False)
    return basis[:, stretch > 1e-11]


def _lengths(X: Array) -> Array:
    return np.sqrt((X * X).sum(axis=-1))


def _too_faint(row: int, column: int) -> ValueError:
    return ValueError(
        f"y[{row}, {column}] is the first value to see a flat direction of the state, but sees it too faintly "
        "for an accurate result. Put the states in like units, start the sample later, or make fewer directions flat."
    )
