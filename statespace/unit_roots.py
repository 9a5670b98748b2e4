"""The start of a system with unit roots: flat along them, and stationary in the rest."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgees, dtrsen

from statespace.checks import Array
from statespace.kernels.layout import Ints
from statespace.moments import summed_cov
from statespace.system import System

_UNIT = 1 - 1e-6  # a root of greater modulus starts flat
_UNIT_DOUBLINGS = 25  # too few for a root above _UNIT to die out
_NOISE = 1e-11  # an entry below this share of its neighbours is a solver's rounding error


class Start(NamedTuple):
    """The state before the first row is s0 + A delta + N(0, P0), with delta flat."""

    s0: Array  # (k,) of the carried states
    P0: Array  # (k, k)
    A: Array  # (n, d) of all states
    held: NDArray[np.bool_] | None  # (n,) the states in which an unseen part has least norm; None for delta itself


def without_noise(system: System) -> tuple[Array, Array]:
    """T and Z with zeros for their rounding noise. Each row of Z has units of its own."""
    T, Z = system.T, system.Z
    real_T = np.abs(T) > _NOISE * min(np.abs(T).max(), 100)
    real_Z = np.abs(Z) > _NOISE * np.abs(Z).max(axis=1, keepdims=True)
    return T * real_T, Z * real_Z


def unit_root_start(system: System, carried: Ints) -> Start:
    """A spans T's invariant subspace for the unit and explosive roots.

    The scale of A sets the likelihood's constant. In the first row, that is as T A, its columns are
    orthonormal in the states that feed the next period or an observable.
    """
    T, Z = without_noise(system)
    feeds = np.asarray(T.any(axis=0))
    core = T[feeds][:, feeds]
    # Most often each unit root is a level that feeds only itself, and then no eigenvalues are needed.
    levels = ((core != 0).sum(axis=0) == 1) & (np.abs(core.diagonal()) > _UNIT)
    for by_schur in (False, True) if levels.any() else (True,):
        basis = _invariant_subspace(core) if by_schur else np.eye(len(core))[:, levels]
        step_back = np.linalg.inv(basis.T @ core @ basis)
        U = T[:, feeds] @ basis @ step_back
        U[feeds] = basis
        # What is left of the state, once U is projected out, follows a stationary law of its own.
        rest = np.eye(len(carried)) - U[carried] @ (U.T * feeds)[:, carried]
        rest[np.abs(rest) < 1e-14] = 0
        T_rest, R_rest = rest @ system.T[carried][:, carried] @ rest, rest @ system.R[carried]
        P0 = summed_cov(T_rest, R_rest @ system.Q @ R_rest.T, None if by_schur else _UNIT_DOUBLINGS)
        if P0 is not None:
            s0 = np.linalg.solve(np.eye(len(carried)) - T_rest, rest @ system.C[carried])
            scale = np.linalg.qr(U[feeds | Z.any(axis=0)], mode="r")
            return Start(s0.astype(np.float64), P0, U @ step_back @ np.linalg.inv(scale), feeds)
    raise _inseparable()


def _invariant_subspace(T: Array) -> Array:
    """An orthonormal basis, from the real Schur form with the flat roots first."""
    form, _, real, imaginary, vectors, _, failed = dgees(lambda *_: 0, T)
    flat = _flat_roots(real + 1j * imaginary)
    _, vectors, _, _, count, _, _, stuck = dtrsen(flat, form, vectors, job="N")
    if failed or stuck or not count:
        raise _inseparable()
    basis = vectors[:, :count]
    return basis * (np.abs(basis).max(axis=1, keepdims=True) > 1e-14)


def _flat_roots(roots: NDArray[np.complex128]) -> NDArray[np.bool_]:
    """The roots above _UNIT, and those that only rounding has parted from them.

    Rounding spreads an m-fold root over a ring of radius eps^(1/m), partly outside the unit circle.
    The ring's centre stays accurate, and about that centre its polynomial is z^m but for rounding.
    """
    flat = np.abs(roots) > _UNIT
    for outer in roots[np.abs(roots) > 1 + 1e-8]:
        nearest = np.abs(roots - outer).argsort()
        centres = roots[nearest].cumsum() / np.arange(1, len(roots) + 1)
        for last in np.flatnonzero(np.abs(centres) > _UNIT):
            ring = nearest[: last + 1]
            if not flat[ring].all() and np.abs(np.poly(roots[ring] - centres[last])[1:]).max() < 1e-9:
                flat[ring] = True
    return flat


def _inseparable() -> ValueError:
    return ValueError(
        "The unit roots of T cannot be told from its stable roots. Put the states in like units, "
        "or give the flat directions as a matrix: diffuse=A."
    )
