"""The start of a system with unit roots: diffuse along them, and stationary in the rest.

An ordered Schur decomposition of T gives the invariant subspace of its unit and explosive roots,
called the diffuse roots here. With that subspace projected out, the state follows a stable law of
motion, whose stationary distribution is the Gaussian part of the start.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgees, dtrsen

from statespace.errors import UnitRootError
from statespace.simd.typing import Array, Ints, Mask
from statespace.stationary import StableLaw, solve_lyapunov
from statespace.system import System

_DIFFUSE_MODULUS = 1 - 1e-6  # A root of greater modulus is diffuse.
_NOISE = 1e-11  # An entry below this share of its neighbours is a solver's rounding error.
_MAX_ENTRY = 1e7  # Beside a larger entry of T, an ordinary one would pass for noise.


class Start(NamedTuple):
    """The state before the first row, s0 + A delta + N(0, P0), where delta has a flat prior.

    Where the data leave a part of delta unidentified, it is chosen to give the least norm in the
    states `minimum_norm_states`, or in delta itself if that is None.
    """

    s0: Array  # (k,) of the predetermined states
    P0: Array  # (k, k)
    A: Array  # (n, d) of all states; d is 0 unless the start is diffuse
    law: StableLaw | None  # the one whose stationary covariance is P0, unless P0 was given
    minimum_norm_states: Mask | None = None  # (n,)


def without_noise(system: System) -> tuple[Array, Array]:
    """Return T and Z with zeros for their rounding noise. Each row of Z has units of its own."""
    T, Z = system.T, system.Z
    genuine_T = np.abs(T) > _NOISE * min(np.abs(T).max(), 100)
    genuine_Z = np.abs(Z) > _NOISE * np.abs(Z).max(axis=1, keepdims=True)
    predetermined = genuine_T.any(axis=0)
    largest = np.abs(T[predetermined]).max(initial=0)
    if largest > _MAX_ENTRY:
        raise UnitRootError(
            f"T has an entry of size {largest:.3g}. A diffuse start cannot tell loadings from "
            "rounding noise where units differ so much. Put the states in like units."
        )
    return T * genuine_T, Z * genuine_Z


def unobservable_with_level(systems: tuple[System, ...]) -> Mask | None:
    """Return the states that never reach an observable, if one is plainly a level with a unit root.

    The likelihood can leave these states out. Only exact zeros count. If there is no such level, as
    a price level would be, return None.
    """
    T = systems[0].T
    unit_diagonal = np.abs(T.diagonal() - 1) < 1e-9
    if not unit_diagonal.any():
        return None
    unobservable = _unobservable([(system.T, system.Z) for system in systems])
    # The root is plain if the level depends on no unobservable state but itself.
    links = (T != 0) & np.outer(unobservable, unobservable & T.any(axis=0))
    levels = unit_diagonal & unobservable & (links.sum(axis=1) == 1)
    return unobservable if levels.any() else None


def unit_root_start(systems: tuple[System, ...], predetermined: Ints) -> Start:
    """Return the start whose A spans the invariant subspace of the first regime's diffuse roots.

    The scale of A sets the likelihood's constant. The columns of T A, which are the diffuse
    directions in the first row, are orthonormal in the states that feed the next period or an
    observable.
    """
    cleaned = [without_noise(system) for system in systems]
    T, Z = cleaned[0]
    feeds_next = np.asarray(T.any(axis=0))
    # Try the unobservable states first: if they hold every unit root, the others start as they
    # would alone.
    for candidates in (feeds_next & _unobservable(cleaned), feeds_next):
        basis = _invariant_subspace(T, candidates)
        if not basis.size:
            continue
        # U extends the basis to the states that feed nothing.
        step_back = np.linalg.inv(basis.T @ T @ basis)
        U = np.where(feeds_next[:, None], basis, T @ basis @ step_back)
        moments = _stationary_remainder(systems[0], U, basis, predetermined)
        if moments is None:
            continue
        s0, P0, law = moments
        scale = np.linalg.qr(U[feeds_next | Z.any(axis=0)], mode="r")
        return Start(
            s0=s0[predetermined],
            P0=P0[predetermined[:, None], predetermined],
            A=U @ step_back @ np.linalg.inv(scale),
            law=law,
            minimum_norm_states=feeds_next,
        )
    raise _inseparable_roots_error()


def count_unit_roots(T: Array) -> int:
    """Count the diffuse roots of T. There are none while it has a stationary distribution."""
    feeds_next = np.asarray(T.any(axis=0))
    roots = np.linalg.eigvals(T[feeds_next][:, feeds_next]).astype(np.complex128)
    if not (np.abs(roots) > 1 - 1e-8).any():
        return 0
    return int(_are_diffuse(roots).sum())


def ordered_schur(T: Array) -> tuple[Array, Array, int]:
    """Return T's real Schur form with the diffuse roots first, its basis, and their number."""
    form, _, real, imaginary, vectors, _, schur_failed = dgees(lambda *_: 0, T)
    diffuse = _are_diffuse(real + 1j * imaginary)
    form, vectors, _, _, count, _, _, ordering_failed = dtrsen(diffuse, form, vectors, job="N")
    if schur_failed or ordering_failed:
        raise _inseparable_roots_error()
    return form, vectors, count


def _stationary_remainder(
    system: System, U: Array, basis: Array, predetermined: Ints
) -> tuple[Array, Array, StableLaw] | None:
    """Return the stationary mean (n,) and covariance (n, n) of (I - U basis') s, and its law.

    That is what is left of the state once U is projected out. Return None if it is not stationary.
    """
    n = len(system.T)
    states = np.flatnonzero(system.T.any(axis=0))
    identity = np.eye(len(states))
    projection = identity - U[states] @ basis[states].T
    projection[np.abs(projection) < 1e-14] = 0
    T = projection @ system.T[states][:, states] @ projection
    R = projection @ system.R[states]
    stationary = solve_lyapunov(T, R @ system.Q @ R.T)
    if stationary is None:
        return None
    s0 = np.zeros(n)
    s0[states] = np.linalg.solve(identity - T, projection @ system.C[states])
    P0 = np.zeros((n, n))
    P0[states[:, None], states] = stationary.cov
    selection = np.eye(n)[:, states]
    law = StableLaw(selection @ T @ selection.T, selection @ R, predetermined, stationary.error)
    return s0, P0, law


def _unobservable(matrices: list[tuple[Array, Array]]) -> Mask:
    """Return the states whose value reaches no later observation, under any of these (T, Z)."""
    links = np.logical_or.reduce([T != 0 for T, _ in matrices])
    observable = np.concatenate([Z @ T for T, Z in matrices]).any(axis=0)
    newly_found = observable
    while newly_found.any():
        newly_found = links[newly_found].any(axis=0) & ~observable
        observable = observable | newly_found
    return np.asarray(~observable)


def _invariant_subspace(T: Array, states: Mask) -> Array:
    """Return an orthonormal basis (n, d) for the diffuse roots of T's block on these states."""
    if not states.any():
        return np.empty((len(T), 0))
    _, vectors, count = ordered_schur(T[states][:, states])
    basis = np.zeros((len(T), count))
    basis[states] = vectors[:, :count]
    genuine_rows = np.abs(basis).max(axis=1, keepdims=True, initial=0) > 1e-14
    return basis * genuine_rows


def _are_diffuse(roots: NDArray[np.complex128]) -> Mask:
    """Mark the roots above _DIFFUSE_MODULUS, and those that only rounding has parted from them.

    Rounding spreads an m-fold root over a ring of radius eps^(1/m), partly outside the unit circle.
    The ring's centre stays accurate, and about that centre its polynomial is z^m but for rounding.
    """
    diffuse = np.abs(roots) > _DIFFUSE_MODULUS
    for outer_root in roots[np.abs(roots) > 1 + 1e-8]:
        nearest = np.abs(roots - outer_root).argsort()
        centres = roots[nearest].cumsum() / np.arange(1, len(roots) + 1)
        for last in np.flatnonzero(np.abs(centres) > _DIFFUSE_MODULUS):
            ring = nearest[: last + 1]
            if diffuse[ring].all():
                continue
            lower_coefficients = np.poly(roots[ring] - centres[last])[1:]
            if np.abs(lower_coefficients).max() < 1e-9:
                diffuse[ring] = True
    return diffuse


def _inseparable_roots_error() -> UnitRootError:
    return UnitRootError(
        "The unit roots of T cannot be told from its stable roots. Put the states in like units, "
        "or give the flat directions as a matrix: diffuse=A."
    )
