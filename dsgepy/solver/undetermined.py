"""Choose the variables that keep their guesses where a steady state is not unique.

If the Jacobian J of the static equations has d dimensions in its null space, the equations leave d
directions open, and d variables must be given. The vectors w with w' J = 0 show which equations are
redundant. There are two common causes:

    z = z(-1) + e                                               a unit root
    z - steady_state(z) = rho*(z(-1) - steady_state(z)) + e     a return to its own steady state

Each equation holds at any level of z, so it is z that the model's author means to give, and not a
stock that follows from z. The choice rests on how the equations are written and on which entries
of the null spaces are zero. It uses no other number, so it is the same at every parameter draw.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dsgepy.language import tape as op
from dsgepy.language.graph import Graph, Node
from dsgepy.language.operators import steady_name
from dsgepy.language.symbolic_model import SymbolicModel
from statespace.simd import Array, Mask

_RANK_TOLERANCE = 1e-12  # for a singular value, relative to the largest
_NEGLIGIBLE = 1e-7  # for an entry of a unit vector in a null space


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
        moves = _nonzero_rows(directions)
        moving = [name for name, column in self._columns.items() if moves[column]]
        by_stock = sorted(moving, key=self._stock_rank)
        by_equation = self._governed(J, by_stock) + by_stock
        guessed_first = sorted(by_equation, key=lambda name: name not in self._guessed)

        earlier = []
        for names in (by_equation, guessed_first, by_stock):
            held = _first_independent(directions, [self._columns[name] for name in names])
            if held not in earlier:
                earlier.append(held)
                yield held

    def _stock_rank(self, name: str) -> tuple[bool, ...]:
        """Sort the predetermined variables first, and among equals those that have a guess."""
        return name not in self._lagged, name in self._led, name not in self._guessed

    def _governed(self, J: Array, moving: list[str]) -> list[str]:
        """List a variable for each redundant equation that governs one, the clearest cases first.

        An equation governs a variable whose level cancels out of it, as that of prices does in
        p = p(-1) + pi. It governs any of its variables if it belongs to a block that is redundant
        by itself, with no Euler equation.
        """
        backward = np.array([not equation.is_euler_equation for equation in self._equations])
        redundant = _nonzero_rows(null_space(J.T))
        in_block = _nonzero_rows(null_space(J.T * backward))
        ranked = []
        for row in np.flatnonzero(redundant & backward):
            equation = self._equations[row]
            if equation.left_side & self._closed_forms:
                continue
            candidates = []
            for position, name in enumerate(moving):
                cancels = abs(J[row, self._columns[name]]) <= _RANK_TOLERANCE
                if name in equation.current and (cancels or in_block[row]):
                    rank = (not in_block[row], not cancels, *self._rank_in(equation, name))
                    candidates.append((rank, position))
            if candidates:
                ranked.append(min(candidates))
        return [moving[position] for _, position in sorted(ranked)]

    def _rank_in(self, equation: _Equation, name: str) -> tuple[bool, ...]:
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


def _nonzero_rows(basis: Array) -> Mask:
    return np.linalg.norm(basis, axis=1) > _NEGLIGIBLE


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


def _first_independent(directions: Array, candidates: list[int]) -> list[int]:
    """Pick, by Gram-Schmidt, each candidate row that is independent of those picked before it."""
    remaining = directions.copy()
    picked = []
    for row in candidates:
        length = np.linalg.norm(remaining[row])
        if length > _NEGLIGIBLE:
            unit = remaining[row] / length
            remaining -= np.outer(remaining @ unit, unit)
            picked.append(row)
    return sorted(picked)
