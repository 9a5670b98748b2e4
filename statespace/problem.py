"""Check a system, its data and its start, and put them in the form that the kernels work on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from statespace.checks import Array, Mask, covariance, finite_array, flat_directions, observations
from statespace.flat import FlatPart, Pin, follow
from statespace.kernels.gains import least_variances
from statespace.kernels.layout import Ints, Joint, Spells
from statespace.moments import stationary_cov, stationary_mean, summed_cov
from statespace.system import Regimes, System
from statespace.unit_roots import Start, hidden_levels, unit_root_start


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
    flat: FlatPart | None  # of a diffuse start

    @property
    def pins(self) -> dict[int, list[Pin]]:
        """By row, the observations that fix the flat part. They come first in their row's spell."""
        return self.flat.pins if self.flat else {}


def pose(
    system: System | Regimes,
    y: ArrayLike,
    s0: ArrayLike | None,
    P0: ArrayLike | None,
    diffuse: bool | ArrayLike,
    every_state: bool = False,
    likelihood_only: bool = False,
) -> Problem:
    """With `every_state`, the states that feed nothing are carried too.

    With `likelihood_only`, a level that no series sees is not, so it costs next to nothing.
    """
    if isinstance(system, System):
        system = Regimes([system], [0])
    if not isinstance(system, Regimes):
        raise ValueError(f"system must be a System or Regimes, not {type(system).__name__}.")
    data = observations(y, len(system.systems[0].Z))
    starts = [start for start in system.starts if start < len(data)]
    systems = system.systems[: len(starts)]
    rows = [slice(a, b) for a, b in zip(starts, [*starts[1:], len(data)], strict=True)]

    hidden = hidden_levels(systems) if likelihood_only and diffuse is True else None
    carried, simple = _carried(systems, every_state, hidden)
    joint = _joint(systems, carried, simple)
    regimes = tuple(zip(rows, systems, strict=True))
    start = _start(systems, carried, joint, s0, P0, diffuse)
    spells, spell = _spells(data, starts, {})
    degenerate = least_variances(joint, spells)
    flat = follow(regimes, data, start, degenerate) if start.A.size else None
    if flat and flat.pins:
        spells, spell = _spells(data, starts, flat.pins)
        degenerate |= least_variances(joint, spells)
    return Problem(regimes, carried, joint, spells, spell, data, start.s0, start.P0, degenerate, flat)


def _start(
    systems: tuple[System, ...],
    carried: Ints,
    joint: Joint,
    s0: ArrayLike | None,
    P0: ArrayLike | None,
    diffuse: bool | ArrayLike,
) -> Start:
    k, n = len(carried), len(systems[0].T)
    T, V, C, A = joint.B[0, :k], joint.V[0, :k, :k], joint.c[0, :k], np.empty((n, 0))
    if not isinstance(diffuse, bool | np.bool_):
        A = flat_directions(diffuse, n)
        s0, P0 = np.zeros(n) if s0 is None else s0, np.zeros((n, n)) if P0 is None else P0
    elif diffuse:
        if s0 is not None or P0 is not None:
            raise ValueError(
                "diffuse=True finds the whole start by itself. Leave out s0 and P0, "
                "or give the flat directions with them as a matrix: diffuse=A."
            )
        cov = summed_cov(T, V)
        return unit_root_start(systems, carried) if cov is None else Start(stationary_mean(T, C), cov, A, None)
    if P0 is None:
        cov = stationary_cov(T, V)
    else:
        cov = covariance("P0", P0, n, "a row and a column for each state").take(carried, 0).take(carried, 1)
    mean = stationary_mean(T, C) if s0 is None else finite_array("s0", s0, (n,), "one for each state")[carried]
    return Start(mean, cov, A, None)


def _carried(systems: tuple[System, ...], every_state: bool, hidden: Mask | None) -> tuple[Ints, int]:
    """The carried states, sparsest row first, and how many are simple. Only exact zeros count."""
    nonzero = np.array([system.T != 0 for system in systems])
    feeds = np.asarray(nonzero.any(axis=(0, 1))) | every_state
    if hidden is not None:
        feeds &= ~hidden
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


def _spells(y: Array, starts: list[int], pins: dict[int, list[Pin]]) -> tuple[Spells, Ints]:
    missing = np.isnan(y)
    begins = np.empty(len(y), dtype=bool)
    begins[1:] = (missing[1:] != missing[:-1]).any(axis=1)
    begins[starts] = True
    for row in pins:
        begins[row : row + 2] = True
    first = np.flatnonzero(begins)
    spells = Spells(
        regime=(np.searchsorted(starts, first, side="right") - 1).astype(np.int64),
        size=(~missing[first]).sum(axis=1, dtype=np.int64),
        seen=np.argsort(missing[first], axis=1, kind="stable").astype(np.int64),
        least=np.zeros((len(first), y.shape[1])),
    )
    spell = np.cumsum(begins, dtype=np.int64) - 1
    for row in pins:
        columns, seen = [pin.column for pin in pins[row]], spells.seen[spell[row]]
        seen[:] = columns + [column for column in seen.tolist() if column not in columns]
    return spells, spell
