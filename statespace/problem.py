"""Check a system, its data and its start, and put them in the form that the kernels work on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from statespace.diffuse import DiffuseState, DiffuseUpdate, exact_initial_filter
from statespace.kernels.layout import Segments, StackedSystem
from statespace.kernels.setup import describe_segments, may_be_singular, number_segments, stack
from statespace.simd.typing import Array, Ints, Mask
from statespace.stationary import StableLaw, require_stationary, solve_lyapunov, stationary_mean
from statespace.system import RegimeRows, Regimes, System
from statespace.unit_roots import Start, unit_root_start, unobservable_with_level
from statespace.validation import covariance, diffuse_directions, finite_array, observations


class StartArguments(NamedTuple):
    """The start as the caller gave it."""

    s0: ArrayLike | None
    P0: ArrayLike | None
    diffuse: bool | ArrayLike


class Problem(NamedTuple):
    """A filtering problem on the k predetermined states x, which feed the next period."""

    regimes: RegimeRows
    predetermined: Ints  # (k,) their indices among all states
    stacked: StackedSystem
    segments: Segments
    segment: Ints  # (periods,) the segment of each row
    y: Array  # (periods, p)
    start_arguments: StartArguments
    start: Start  # the distribution of x before the first row
    diffuse: DiffuseState | None  # None unless the start is diffuse

    @property
    def n_states(self) -> int:
        """The number of all states, predetermined or not."""
        _, system = self.regimes[0]
        return len(system.T)

    @property
    def diffuse_updates(self) -> dict[int, list[DiffuseUpdate]]:
        """The diffuse updates, by row. Their series come first in that row's segment."""
        return self.diffuse.updates if self.diffuse else {}


def prepare(
    system: System | Regimes,
    y: ArrayLike,
    s0: ArrayLike | None,
    P0: ArrayLike | None,
    diffuse: bool | ArrayLike,
    every_state: bool = False,
    likelihood_only: bool = False,
) -> Problem:
    """Check the arguments of a public function, as `loglik` describes them, and build its problem.

    With `every_state`, all states count as predetermined. With `likelihood_only`, y is not copied,
    and a level that no series depends on is left out, so that it costs next to nothing.
    """
    if isinstance(system, System):
        systems: tuple[System, ...] = (system,)
        starts: tuple[int, ...] = (0,)
    elif isinstance(system, Regimes):
        systems, starts = system.systems, system.starts
    else:
        raise ValueError(f"system must be a System or Regimes, not {type(system).__name__}.")
    data = observations(y, len(systems[0].Z), allow_view=likelihood_only)

    # `edges` holds the first rows of the regimes that are used, and then the number of rows.
    edges = [first for first in starts if first < len(data)] + [len(data)]
    systems = systems[: len(edges) - 1]
    regimes = tuple(zip(map(slice, edges, edges[1:]), systems, strict=True))

    left_out = None
    if likelihood_only and diffuse is True:
        left_out = unobservable_with_level(systems)
    predetermined = _predetermined_states(systems, every_state, left_out)
    return build(regimes, predetermined, data, StartArguments(s0, P0, diffuse))


def build(regimes: RegimeRows, predetermined: Ints, y: Array, arguments: StartArguments) -> Problem:
    """Build the problem from checked systems and data. The start's arguments are checked here."""
    systems = tuple(system for _, system in regimes)
    edges = [rows.start for rows, _ in regimes] + [len(y)]
    stacked = stack_systems(systems, predetermined)
    start = _start(systems, predetermined, stacked, *arguments)
    segments, segment = _split_into_segments(y, edges, {})

    diffuse = None
    if start.A.size:
        diffuse = exact_initial_filter(regimes, y, start, may_be_singular(stacked, segments))
        if diffuse.updates:
            segments, segment = _split_into_segments(y, edges, diffuse.updates)
    return Problem(regimes, predetermined, stacked, segments, segment, y, arguments, start, diffuse)


def _predetermined_states(
    systems: tuple[System, ...], every_state: bool, left_out: Mask | None
) -> Ints:
    """Return the states whose column of T is not exactly zero in every regime.

    They are sorted by the sparsity of their rows, because the matrix products skip the columns that
    neighbouring rows all lack.
    """
    nonzero = systems[0].T != 0
    for system in systems[1:]:
        nonzero |= system.T != 0
    kept = np.ones(len(nonzero), dtype=bool) if every_state else np.logical_or.reduce(nonzero)
    if left_out is not None:
        kept &= ~left_out
    order = np.add.reduce(nonzero, 1).argsort(kind="stable")
    predetermined = order[kept[order]].astype(np.int64, copy=False)
    if not len(predetermined):  # The kernels take no empty matrices.
        return np.zeros(1, dtype=np.int64)
    return predetermined


def stack_systems(systems: tuple[System, ...], predetermined: Ints) -> StackedSystem:
    """Stack each system's predetermined states on its series."""
    k, p, m = len(predetermined), len(systems[0].Z), len(systems[0].Q)
    shape = len(systems), k + p
    stacked = StackedSystem(
        c=np.empty(shape),
        B=np.empty((*shape, k)),
        H=np.empty((*shape, m)),
        V=np.empty((*shape, k + p)),
        B_size=np.empty((*shape, k)),
        V_size=np.empty(shape),
    )
    for r, s in enumerate(systems):
        stack(s.T, s.R, s.Q, s.Z, s.C, s.D, s.E, predetermined, stacked, r)
    return stacked


def _start(
    systems: tuple[System, ...],
    predetermined: Ints,
    stacked: StackedSystem,
    s0: ArrayLike | None,
    P0: ArrayLike | None,
    diffuse: bool | ArrayLike,
) -> Start:
    """Return the start that `s0`, `P0` and `diffuse` ask for, with their defaults filled in."""
    k, n = len(predetermined), len(systems[0].T)
    T, V, C = stacked.B[0, :k], stacked.V[0, :k, :k], stacked.c[0, :k]
    stationary = None
    A = np.empty((n, 0))
    if not isinstance(diffuse, (bool, np.bool_)):
        A = diffuse_directions(diffuse, n)
        if s0 is None:
            s0 = np.zeros(n)
        if P0 is None:
            P0 = np.zeros((n, n))
    elif diffuse:
        if s0 is not None or P0 is not None:
            raise ValueError(
                "diffuse=True finds the whole start by itself. Leave out s0 and P0, "
                "or give the flat directions with them as a matrix: diffuse=A."
            )
        stationary = solve_lyapunov(T, V)
        if stationary is None:
            return unit_root_start(systems, predetermined)

    if P0 is None:
        cov, error = stationary or require_stationary(T, V)
        law = StableLaw(T, stacked.H[0, :k], np.arange(k), error)
    else:
        law = None
        cov = covariance("P0", P0, n, "a row and a column for each state")
        cov = cov.take(predetermined, 0).take(predetermined, 1)
    if s0 is None:
        mean = stationary_mean(T, C)
    else:
        mean = finite_array("s0", s0, (n,), "one for each state")[predetermined]
    return Start(mean, cov, A, law)


def _split_into_segments(
    y: Array, edges: list[int], diffuse_updates: dict[int, list[DiffuseUpdate]]
) -> tuple[Segments, Ints]:
    """Return the segments, and the segment of each row.

    A row with diffuse updates is a segment of its own, in which their series come first.
    """
    periods, p = y.shape
    segment = np.zeros(periods, np.int64)
    for row in edges[:-1]:
        segment[row] = 1
    for row in diffuse_updates:
        segment[row : row + 2] = 1
    count = number_segments(y, segment)
    segments = Segments(
        regime=np.empty(count, np.int64),
        size=np.empty(count, np.int64),
        seen=np.empty((count, p), np.int64),
    )
    describe_segments(y, segment, np.array(edges, np.int64), segments)
    for row, updates in diffuse_updates.items():
        seen = segments.seen[segment[row]]
        leading = [update.column for update in updates]
        seen[:] = leading + [column for column in seen.tolist() if column not in leading]
    return segments, segment
