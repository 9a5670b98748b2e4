"""Check a system, its data and its start, and put them in the form that the kernels work on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from statespace.checks import Array, covariance, finite_array, observations
from statespace.kernels.gains import least_variances
from statespace.kernels.layout import Ints, Joint, Spells
from statespace.moments import stationary_cov, stationary_mean
from statespace.system import Regimes, System


@dataclass(frozen=True)
class Problem:
    """A filtering problem on the carried states: those that feed the next period."""

    regimes: tuple[tuple[slice, System], ...]  # the rows that each system governs
    carried: Ints  # (k,) their places among all states
    joint: Joint
    spells: Spells
    spell: Ints  # (periods,) each row's spell
    y: Array
    s0: Array  # (k,)
    P0: Array  # (k, k)
    degenerate: bool  # the past may fix some observation exactly


def pose(
    system: System | Regimes, y: ArrayLike, s0: ArrayLike | None, P0: ArrayLike | None, every_state: bool = False
) -> Problem:
    """With `every_state`, the states that feed nothing are carried too."""
    if isinstance(system, System):
        system = Regimes([system], [0])
    if not isinstance(system, Regimes):
        raise ValueError(f"system must be a System or Regimes, not {type(system).__name__}.")
    p, n = system.systems[0].Z.shape
    data = observations(y, p)
    starts = [start for start in system.starts if start < len(data)]
    systems = system.systems[: len(starts)]
    rows = [slice(a, b) for a, b in zip(starts, [*starts[1:], len(data)], strict=True)]

    carried, simple = _carried(systems, every_state)
    joint = _joint(systems, carried, simple)
    spells, spell = _spells(data, starts)
    degenerate = least_variances(joint, spells)

    k = len(carried)
    T, V, C = joint.B[0, :k], joint.V[0, :k, :k], joint.c[0, :k]
    if P0 is None:
        cov = stationary_cov(T, V)
    else:
        cov = covariance("P0", P0, n, "a row and a column for each state").take(carried, 0).take(carried, 1)
    mean = stationary_mean(T, C) if s0 is None else finite_array("s0", s0, (n,), "one for each state")[carried]
    return Problem(tuple(zip(rows, systems, strict=True)), carried, joint, spells, spell, data, mean, cov, degenerate)


def _carried(systems: tuple[System, ...], every_state: bool) -> tuple[Ints, int]:
    """The carried states, sparsest row first, and how many are simple. Only exact zeros count."""
    nonzero = np.array([system.T != 0 for system in systems])
    feeds = np.asarray(nonzero.any(axis=(0, 1))) | every_state
    feeds[0] |= not feeds.any()  # the kernels take no empty matrices
    carried = np.flatnonzero(feeds)
    entries = nonzero.sum(axis=2).max(axis=0)[carried]
    return carried[entries.argsort(kind="stable")].astype(np.int64), int(np.count_nonzero(entries <= 1))


def _joint(systems: tuple[System, ...], carried: Ints, simple: int) -> Joint:
    k, (p, _), m = len(carried), systems[0].Z.shape, len(systems[0].Q)
    c, V_size = np.empty((2, len(systems), k + p))
    B, B_size = np.empty((2, len(systems), k + p, k))
    H, V = np.empty((len(systems), k + p, m)), np.empty((len(systems), k + p, k + p))
    for r, s in enumerate(systems):
        T = s.T[:, carried]
        c[r, :k], c[r, k:] = s.C[carried], s.D + s.Z @ s.C
        B[r, :k], B[r, k:] = T[carried], s.Z @ T
        H[r, :k], H[r, k:] = s.R[carried], s.Z @ s.R
        V[r] = H[r] @ s.Q @ H[r].T
        V[r, k:, k:] += s.E
        B_size[r, :k], B_size[r, k:] = B[r, :k] ** 2, s.Z**2 @ T**2
        impact = s.R**2 @ np.abs(s.Q.diagonal())
        V_size[r, :k], V_size[r, k:] = impact[carried], s.Z**2 @ impact + np.abs(s.E.diagonal())
    source = np.abs(B[:, :simple]).argmax(axis=2).astype(np.uint64)
    return Joint(c, B, H, V, source, B[:, :simple].sum(axis=2), B_size, V_size)


def _spells(y: Array, starts: list[int]) -> tuple[Spells, Ints]:
    missing = np.isnan(y)
    begins = np.empty(len(y), dtype=bool)
    begins[1:] = (missing[1:] != missing[:-1]).any(axis=1)
    begins[starts] = True
    first = np.flatnonzero(begins)
    spells = Spells(
        regime=(np.searchsorted(starts, first, side="right") - 1).astype(np.int64),
        size=(~missing[first]).sum(axis=1, dtype=np.int64),
        seen=np.argsort(missing[first], axis=1, kind="stable").astype(np.int64),
        least=np.zeros((len(first), y.shape[1])),
    )
    return spells, np.cumsum(begins, dtype=np.int64) - 1
