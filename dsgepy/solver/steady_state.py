"""Find a model's deterministic steady state, for any values of its parameters."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dsgepy.errors import SolutionError
from dsgepy.language import tape as op
from dsgepy.language.derivatives import gradient
from dsgepy.language.graph import ONE, ZERO, Node
from dsgepy.language.operators import steady_name
from dsgepy.language.symbolic_model import SymbolicModel
from dsgepy.solver.newton import Iterate, Newton
from dsgepy.solver.undetermined import Preferences, null_space, settles
from statespace.simd import Array

# The largest residual that passes for zero. It is relative to how much the equation would change if
# its variables were doubled, or if 1 were added to those that are small.
TOLERANCE = 1e-8
_CONTINUATION_STEPS = 8


class SteadyState(NamedTuple):
    """The best steady state that was found. `Lineariser.check` judges whether it is a solution.

    Attributes:
        inputs: The values from which all the rest follows: the parameters, the implicit
            definitions, and the steady states that have no closed form.
        derived: The parameters that a .mod file's `steady_state_model` sets.
        constants: The definitions that hold no variable.
        variables: The steady state of each variable.
        residuals: The residual of each static equation.
    """

    inputs: Array
    derived: Array
    constants: Array
    variables: Array
    residuals: Array


class SteadyStateTape:
    """Groups of expressions, compiled with every variable and shock at its steady state.

    Args:
        symbolic: The parsed model.
        groups: The expressions, as nodes of its graph.

    Attributes:
        nodes: The groups, after the steady state has been substituted into them.
    """

    def __init__(self, symbolic: SymbolicModel, groups: Sequence[Collection[int]]) -> None:
        dated_nodes: list[int] = []
        for group in groups:
            dated_nodes += group
        nodes = _at_steady_state(symbolic, dated_nodes)
        inputs = [*symbolic.parameters, *symbolic.implicit, *symbolic.steady_state_guesses]
        self._tape = symbolic.graph.compile_tape(inputs, nodes)

        edges = np.cumsum([0, *map(len, groups)]).tolist()
        self._slices = [slice(start, stop) for start, stop in pairwise(edges)]
        self.nodes = [nodes[group_slice] for group_slice in self._slices]

    def __call__(self, inputs: Array) -> Iterator[Array]:
        """Evaluate each group in turn, from the `inputs` of a `SteadyState`."""
        values = self._tape(inputs)
        return map(values.__getitem__, self._slices)


class SteadyStateSolver:
    """A solver that evaluates the closed forms, and finds the rest by Newton's method.

    The steady state x solves the static equations f(x, x, x, e) = 0, in which each variable has the
    same value at every lead and lag, and each shock e is at its mean. If they have a continuum of
    solutions, the variables that `undetermined` chooses keep their guesses.

    Args:
        symbolic: The parsed model.
        guessed: The variables that were given a guess.
        defaults: The parameter values at which those variables are chosen, so that every other
            draw has the same ones.
    """

    def __init__(self, symbolic: SymbolicModel, guessed: Collection[str], defaults: Array) -> None:
        self._symbolic = symbolic
        self._guessed = guessed
        self._defaults = defaults
        guesses = symbolic.steady_state_guesses
        self._unknown = [name for name in symbolic.steady_state if steady_name(name) in guesses]
        # These follow the order of the fields of `SteadyState`.
        groups = [
            symbolic.derived.values(),
            symbolic.constants.values(),
            symbolic.steady_state.values(),
            symbolic.static,
        ]
        self._tape = SteadyStateTape(symbolic, groups)
        self._implicit_newton = Newton(
            symbolic.graph,
            residuals=list(symbolic.implicit_equations.values()),
            given=symbolic.parameters,
            guesses=symbolic.implicit,
        )
        self._guess = np.array(list(symbolic.steady_state_guesses.values()), dtype=np.float64)

    def __call__(self, parameters: Array) -> SteadyState:
        """Find the best steady state that there is, which may leave residuals.

        Raises:
            SolutionError: An implicit definition has no solution.
        """
        given = self._with_implicit(parameters)
        steady = self._evaluate(given, self._guess)
        if self._symbolic.steady_state_guesses and np.count_nonzero(steady.residuals):
            steady = self._evaluate(given, self._search(given))
        return steady

    def undetermined(self, steady: SteadyState) -> list[str]:
        """Name one variable for each direction in which the equations leave a steady state open.

        These are the variables that kept their guesses, unless no solution allowed that.
        """
        if not self._unknown:
            return []
        given, x = np.split(steady.inputs, [-len(self._unknown)])
        choices = self._choices(given, x)
        if not choices:
            return []
        kept = [held for held in choices if np.array_equal(x[held], self._guess[held])]
        return [self._unknown[i] for i in (kept or choices)[0]]

    def dynamic_residuals(self, steady: SteadyState) -> Array:
        """Evaluate the equations themselves, and not the `[static]` ones that replace some."""
        return next(self._dynamic_tape(steady.inputs))

    def derived(self, parameters: Array) -> Array:
        """Evaluate the parameters that `steady_state_model` sets, which needs no search."""
        unused = np.zeros(len(self._symbolic.implicit) + len(self._guess))
        return self._evaluate(parameters, unused).derived

    def _search(self, given: Array) -> Array:
        """Search for the steady states that have no closed form."""
        newton = self._newton
        isolated = newton.isolated_root(given)
        if isolated:
            return isolated.x

        # Any root shows which directions are open. If none is found, the guess may show it.
        first = newton.any_root(given)
        for held in self._choices(given, first.x if first.solved else self._guess):
            found = self._hold(given, held, first.x)
            if found.solved:
                return found.x
        return first.x

    def _hold(self, given: Array, held: list[int], root: Array) -> Iterate:
        """Search for the solution in which the `held` unknowns keep their guesses.

        The search from the guess may fail, or end where a variable such as capital has vanished.
        Then the solutions are followed in small steps from another `root`.
        """
        guess = self._guess
        direct = self._newton.gauss_newton(given, guess, held)
        has_vanished = np.abs(direct.x) < TOLERANCE * np.abs(guess)
        if direct.solved and not has_vanished.any():
            return direct
        x = root.copy()
        for values in np.linspace(root[held], guess[held], _CONTINUATION_STEPS + 1)[1:]:
            x[held] = values
            followed = self._newton.gauss_newton(given, x, held)
            if not followed.solved:
                return direct
            x = followed.x.copy()
        return followed

    def _choices(self, given: Array, x: Array) -> list[list[int]]:
        """List the sets of unknowns that could keep their guesses. None can if x is isolated."""
        J = self._newton.scaled_jacobian(given, x)
        directions = null_space(J)
        if not directions.size:
            return []
        usual = [held for held in self._usual_choices if settles(directions, held)]
        return usual or list(self._preferences.choices(J, directions))

    @cached_property
    def _usual_choices(self) -> list[list[int]]:
        """The sets of unknowns that could keep their guesses at the default parameters."""
        try:
            given = self._with_implicit(self._defaults)
        except SolutionError:
            return []
        first = self._newton.any_root(given)
        J = self._newton.scaled_jacobian(given, first.x if first.solved else self._guess)
        directions = null_space(J)
        return list(self._preferences.choices(J, directions)) if directions.size else []

    def _with_implicit(self, parameters: Array) -> Array:
        """Append the values of any implicit definitions to those of the parameters."""
        if not self._symbolic.implicit:
            return parameters
        return np.concatenate([parameters, self._solve_implicit(parameters)])

    def _evaluate(self, given: Array, unknown: Array) -> SteadyState:
        inputs = np.concatenate([given, unknown])
        return SteadyState(inputs, *self._tape(inputs))

    def _solve_implicit(self, parameters: Array) -> Array:
        """Solve for the implicit definitions, all together."""
        values, residuals = self._implicit_newton(parameters)
        for name, value, residual in zip(
            self._symbolic.implicit_equations, values, residuals, strict=True
        ):
            if not abs(residual) <= TOLERANCE:
                raise SolutionError(
                    f"No value of {name} solves its equation at these parameters: "
                    f"the search ended at {value:.6g}."
                )
        return values

    @cached_property
    def _newton(self) -> Newton:
        """The search for the steady states that have no closed form.

        It is built on first use, as a model in deviations is solved by its guesses of zero.
        """
        symbolic = self._symbolic
        static_equations = self._tape.nodes[-1]
        return Newton(
            symbolic.graph,
            residuals=static_equations,
            given=[*symbolic.parameters, *symbolic.implicit],
            guesses=symbolic.steady_state_guesses,
            term_sizes=_term_sizes(symbolic),
        )

    @cached_property
    def _dynamic_tape(self) -> SteadyStateTape:
        return SteadyStateTape(self._symbolic, [self._symbolic.equations.values()])

    @cached_property
    def _preferences(self) -> Preferences:
        return Preferences(self._symbolic, self._unknown, self._guessed)


def _term_sizes(symbolic: SymbolicModel) -> list[Node]:
    """Build each static equation's sum of |derivative| max(|x|, 1) over its dated variables x."""
    graph = symbolic.graph
    sums = []
    for residual in symbolic.static:
        total = ZERO
        for symbol, derivative in gradient(graph, residual).items():
            if symbol.name in symbolic.steady_state:
                size = graph.apply(op.ABS, graph.symbol(symbol.name, 0))
                term = graph.apply(op.MULTIPLY, derivative, graph.apply(op.MAX, size, ONE))
                total = graph.apply(op.ADD, total, graph.apply(op.ABS, term))
        sums.append(total)
    return _at_steady_state(symbolic, sums)


def _at_steady_state(symbolic: SymbolicModel, nodes: Sequence[Node]) -> list[Node]:
    """Put each variable and shock in these expressions at its steady state."""
    steady_nodes = symbolic.steady_state | symbolic.shock_means
    return symbolic.graph.replace_dated(nodes, lambda name, _: steady_nodes[name])
