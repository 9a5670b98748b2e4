"""Choose the variables that keep their guesses where a steady state is not unique.

If the Jacobian J of the static equations has d dimensions in its null space, the equations leave d
directions open, and d variables must be given. The vectors w with w' J = 0 show which equations are
redundant. There are two common causes:

    z = z(-1) + e                                               a unit root
    z - steady_state(z) = rho*(z(-1) - steady_state(z)) + e     a return to its own steady state

Each equation holds at any level of z, so it is z that the model's author means to give, and not a
stock that follows from z. Where the form of the equations leaves a tie, the variable that moves
most along an open direction is chosen, as an error in its guess then moves the others least.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from dsgepy.language import tape as op
from dsgepy.language.graph import Graph, Node
from dsgepy.language.operators import steady_name
from dsgepy.language.symbolic_model import SymbolicModel
from statespace.simd import Array

_RANK_TOLERANCE = 1e-12  # for a singular value, relative to the largest
_NEGLIGIBLE = 1e-7  # for an entry of a unit vector in a null space

_Rank = tuple[bool, ...]  # The least is the most preferred.


class _Equation(NamedTuple):
    """The variables of one equation, by the ways in which they appear in it."""

    current: set[str]
    lagged: set[str]
    led: set[str]
    left_side: set[str]  # those that appear there without a lead or lag
    uses_steady_state: bool

    @property
    def is_euler_equation(self) -> bool:
        """Whether it looks ahead. If it holds at any level of consumption, wealth is left open."""
        return bool(self.led) and not self.uses_steady_state


class Preferences:
    """The order in which a model's variables are chosen to keep their guesses.

    Args:
        symbolic: The parsed model.
        unknown: The variables whose steady states are solved for, in the order of J's columns.
        guessed: Those that were given a guess. The others start from 0.
    """

    def __init__(
        self, symbolic: SymbolicModel, unknown: Sequence[str], guessed: Collection[str]
    ) -> None:
        self._columns = {name: i for i, name in enumerate(unknown)}
        self._guessed = guessed
        self._closed_forms = symbolic.steady_state.keys() - set(unknown)
        self._equations = [_describe(symbolic.graph, node, unknown) for node in symbolic.static]
        self._lagged = set[str]().union(*(equation.lagged for equation in self._equations))
        self._led = set[str]().union(*(equation.led for equation in self._equations))

    def choices(self, J: Array, directions: Array) -> Iterator[list[int]]:
        """Yield sets of unknowns that would settle the open directions, from the best on.

        A later set is for use if the equations have no solution with an earlier one, as when a
        variable with no guess cannot be 0.

        Args:
            J: (equations, unknowns) the scaled Jacobian.
            directions: (unknowns, d) an orthonormal basis of its null space.
        """
        moves = dict(zip(self._columns, _row_lengths(directions), strict=True))
        moving = [name for name in moves if moves[name] > _NEGLIGIBLE]
        moving.sort(key=moves.__getitem__, reverse=True)
        by_stock = _tiers(moving, self._stock_rank)
        governed = self._governed(J, moving)
        by_equation = _tiers(governed, governed.__getitem__) + by_stock
        guessed = [[name for name in tier if name in self._guessed] for tier in by_equation]

        earlier = []
        for tiers in (by_equation, guessed + by_equation, by_stock):
            held = _pivots(directions, [[self._columns[name] for name in tier] for tier in tiers])
            if held not in earlier:
                earlier.append(held)
                yield held

    def _stock_rank(self, name: str) -> _Rank:
        """Sort the predetermined variables first, and among equals those that have a guess."""
        return name not in self._lagged, name in self._led, name not in self._guessed

    def _governed(self, J: Array, moving: list[str]) -> dict[str, _Rank]:
        """Rank a variable for each redundant equation that governs one, the clearest cases first.

        An equation governs a variable whose level cancels out of it, as that of prices does in
        p = p(-1) + pi. It governs any of its variables if it belongs to a block that is redundant
        by itself, with no Euler equation.
        """
        backward = np.array([not equation.is_euler_equation for equation in self._equations])
        redundant = _row_lengths(null_space(J.T)) > _NEGLIGIBLE
        in_block = _row_lengths(null_space(J.T * backward)) > _NEGLIGIBLE
        ranked = []
        for row in np.flatnonzero(redundant & backward):
            equation = self._equations[row]
            if equation.left_side & self._closed_forms:
                continue
            candidates = {}
            for name in moving:
                cancels = abs(J[row, self._columns[name]]) <= _RANK_TOLERANCE
                if name in equation.current and (cancels or in_block[row]):
                    rank = (not in_block[row], not cancels, *self._rank_in(equation, name))
                    candidates[name] = rank
            if candidates:
                best = min(candidates, key=candidates.__getitem__)
                ranked.append((candidates[best], best))
        # A variable that several equations govern is left with its best rank.
        return {name: rank for rank, name in sorted(ranked, reverse=True)}

    def _rank_in(self, equation: _Equation, name: str) -> _Rank:
        """Sort first a variable that has a guess, and then the one whose law of motion this is."""
        return (
            name not in self._guessed,
            name not in equation.left_side,
            name not in equation.lagged,
        )


def null_space(A: Array) -> Array:
    """Find an orthonormal basis, as columns, of the v with A v = 0, for a scaled matrix A.

    The basis is empty if A is not finite.
    """
    if not np.isfinite(A).all():
        return np.empty((A.shape[1], 0))
    _, singular_values, Vt = np.linalg.svd(A)
    rank = np.count_nonzero(singular_values > _RANK_TOLERANCE * singular_values.max(initial=0))
    return Vt[rank:].T


def settles(directions: Array, held: list[int]) -> bool:
    """Tell whether to hold these unknowns leaves no direction open, with none of them to spare."""
    return len(held) == directions.shape[1] and _pivots(directions, [held]) == held


def _row_lengths(basis: Array) -> Array:
    """Measure the rows, rounded so that lengths which differ only by their errors are a tie."""
    return np.linalg.norm(basis, axis=1).round(9)


def _describe(graph: Graph, residual: Node, unknown: Sequence[str]) -> _Equation:
    """Collect the variables of an equation, whose residual is its left side less its right."""
    symbols = graph.symbols_in([residual])
    operation, left_side, _ = graph.nodes[residual]
    if operation != op.SUBTRACT:
        left_side = residual
    undated = {symbol.name for symbol in symbols if symbol.shift is None}
    return _Equation(
        current={symbol.name for symbol in symbols if symbol.shift == 0},
        lagged={symbol.name for symbol in symbols if (symbol.shift or 0) < 0},
        led={symbol.name for symbol in symbols if (symbol.shift or 0) > 0},
        left_side={symbol.name for symbol in graph.symbols_in([left_side]) if symbol.shift == 0},
        uses_steady_state=not undated.isdisjoint(map(steady_name, unknown)),
    )


def _tiers(names: Collection[str], rank: Callable[[str], _Rank]) -> list[list[str]]:
    """Group the names of equal rank, from the best rank on."""
    return [list(tier) for _, tier in groupby(sorted(names, key=rank), key=rank)]


def _pivots(directions: Array, tiers: list[list[int]]) -> list[int]:
    """Pick independent rows by Gram-Schmidt, tier by tier, and in each tier the longest first."""
    remaining = directions.copy()
    picked = []
    for tier in tiers:
        for _ in tier:
            lengths = _row_lengths(remaining[tier])
            if lengths.max() <= _NEGLIGIBLE:
                break
            row = tier[lengths.argmax()]
            unit = remaining[row] / np.linalg.norm(remaining[row])
            remaining -= np.outer(remaining @ unit, unit)
            picked.append(row)
    return sorted(picked)
