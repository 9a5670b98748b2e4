"""Solve nonlinear equations f(x) = 0 by Newton's method, with their symbolic Jacobian J.

Each iteration is a damped Gauss-Newton step (Nocedal and Wright 2006, section 10.3):

    x <- x - a pinv(J) f(x)

The step length a is halved from 1 until the sum of squared residuals falls. As pinv is the
pseudo-inverse, the equations may outnumber the unknowns, or leave some of them undetermined.

Both sides are scaled. An unknown is measured in units of max(|x|, 1), and a residual is divided by
the sum of its equation's absolute derivatives in those units. Otherwise an equation in small units,
such as those of marginal utility, would pass for solved anywhere. But where an equation's terms
cancel, as in z = 0.7*z + 0.3*z, its derivatives are rounding errors that scaling would magnify.
They are set to zero.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dsgepy.language.derivatives import gradient
from dsgepy.language.graph import ZERO, Graph
from dsgepy.language.tape import run_steps
from dsgepy.solver.elimination import eliminate
from statespace.simd import Array, Ints, compact, kernel, padded

_MAX_STEPS = 100
_MAX_HALVINGS = 30  # of one step
_RESIDUAL_TOLERANCE = 1e-8  # for a scaled residual
_STEP_TOLERANCE = 1e-11  # relative to x
_MIN_PIVOT = 1e-9  # of a scaled Jacobian that counts as far from singular
_MAX_UNKNOWNS_TO_RETRY = 300  # with Levenberg and Marquardt's method, which is slower
_CANCELLATION = 1e-12  # of an equation's derivatives, relative to the size of its terms


class Iterate(NamedTuple):
    """A point x, with the scaled residuals there."""

    x: Array
    residuals: Array

    @property
    def solved(self) -> bool:
        """Whether x is a root."""
        return bool((np.abs(self.residuals) <= _RESIDUAL_TOLERANCE).all())


class Newton:
    """A solver for one system of equations, at any values of the symbols that are given.

    Args:
        graph: The graph that holds the equations.
        residuals: The node of each equation's residual.
        given: The names of the symbols whose values each call supplies.
        guesses: The starting value of each unknown, by the name of its symbol.
        term_sizes: For each equation, the node of its scale before any of its terms cancel. By
            default none are taken to cancel.
    """

    def __init__(
        self,
        graph: Graph,
        residuals: list[int],
        given: list[str],
        guesses: dict[str, float],
        term_sizes: Sequence[int] = (),
    ) -> None:
        self._guess = np.array(list(guesses.values()), dtype=np.float64)
        self._n_equations = len(residuals)

        columns = {name: i for i, name in enumerate(guesses)}
        derivatives = {}  # by their cells in the flattened Jacobian
        for row, residual in enumerate(residuals):
            for symbol, derivative in gradient(graph, residual, columns).items():
                derivatives[row * len(columns) + columns[symbol.name]] = derivative
        self._cells = np.array(list(derivatives), dtype=np.int64)
        outputs = [*residuals, *(term_sizes or [ZERO] * len(residuals)), *derivatives.values()]
        self._tape = graph.compile_tape([*given, *guesses], outputs)

    def __call__(self, given: Array) -> Iterate:
        """Return the best point found, for the caller to judge."""
        return self.isolated_root(given) or self.any_root(given)

    def isolated_root(self, given: Array) -> Iterate | None:
        """Solve the usual case, a square system whose Jacobian stays regular, or return None."""
        n = len(self._guess)
        if self._n_equations != n:
            return None
        tape = self._tape
        n_given = len(given)
        slots = tape.slots.copy()
        slots[:n_given] = given
        x = self._guess.copy()
        residuals = np.empty(n)
        if _isolated_root(tape.steps, slots, tape.outputs, self._cells, n_given, x, residuals):
            return Iterate(x, residuals)
        return None

    def any_root(self, given: Array) -> Iterate:
        """Search for a root, which may be one of many. Return the best point found."""
        best = self.gauss_newton(given, self._guess)
        if not best.solved and len(self._guess) <= min(self._n_equations, _MAX_UNKNOWNS_TO_RETRY):
            retry = self.gauss_newton(given, self._levenberg_marquardt(given))
            if retry.solved:
                return retry
        return best

    def scaled_jacobian(self, given: Array, x: Array) -> Array:
        """Evaluate J at x, with its rows and columns scaled."""
        with np.errstate(all="ignore"):
            _, jacobian, _ = self._evaluate_scaled(given, x)
        return jacobian

    def _levenberg_marquardt(self, given: Array) -> Array:
        """Find a better start by the method of Levenberg (1944) and Marquardt (1963).

        It is slower than Gauss-Newton, but converges from poorer guesses. A guess of 0 may mean
        that none was given, so 0.5 or 1 replaces it where the equations cannot be evaluated.
        """
        from scipy.optimize import root

        def evaluate_finite(x: Array) -> tuple[Array, Array]:
            residuals, _, jacobian = self._evaluate(given, x)
            residuals = np.nan_to_num(residuals, nan=1e10, posinf=1e10, neginf=-1e10)
            jacobian = np.nan_to_num(jacobian, nan=0, posinf=0, neginf=0)
            return residuals, jacobian

        guess = self._guess
        for start in (guess, np.where(guess == 0, 0.5, guess), np.where(guess == 0, 1, guess)):
            residuals, _, jacobian = self._evaluate(given, start)
            if np.isfinite(residuals).all() and np.isfinite(jacobian).all():
                options = {"maxiter": 300}
                return root(evaluate_finite, start, jac=True, method="lm", options=options).x
        return guess

    def gauss_newton(self, given: Array, x: Array, held: Sequence[int] = ()) -> Iterate:
        """Take damped steps from x until they vanish or fail. The `held` unknowns do not move."""
        moving = np.isin(np.arange(len(x)), held, invert=True)
        converged = False
        with np.errstate(all="ignore"):
            for n_steps in range(_MAX_STEPS + 1):
                residuals, jacobian, scales = self._evaluate_scaled(given, x)
                finite = np.isfinite(residuals).all() and np.isfinite(jacobian).all()
                if converged or n_steps == _MAX_STEPS or not finite:
                    break

                scaled_step = np.linalg.lstsq(jacobian * moving, residuals, rcond=None)[0]
                step = np.maximum(np.abs(x), 1) * moving * scaled_step
                converged = bool((np.abs(step) <= _STEP_TOLERANCE * np.abs(x)).all())
                if converged:
                    x = x - step  # in full, as rounding may hide the gain from so small a step
                    continue
                sum_of_squares = float(residuals @ residuals)
                improved = self._line_search(given, x, step, scales, sum_of_squares)
                if improved is None:
                    break
                x = improved
        return Iterate(x, residuals)

    def _line_search(
        self, given: Array, x: Array, step: Array, scales: Array, sum_of_squares: float
    ) -> Array | None:
        """Halve the step until it lowers the sum of squares. Return the new x, or else None."""
        for n_halvings in range(_MAX_HALVINGS):
            trial = x - step / 2**n_halvings
            f, _, _ = self._evaluate(given, trial)
            if np.sum((f / scales) ** 2) < sum_of_squares:
                return trial
        return None

    def _evaluate(self, given: Array, x: Array) -> tuple[Array, Array, Array]:
        """Return f, the sizes of the equations' terms, and J at x, before any scaling."""
        m = self._n_equations
        values = self._tape(np.concatenate([given, x]))
        J = np.zeros((m, len(x)))
        J.flat[self._cells] = values[2 * m :]
        return values[:m], values[m : 2 * m], J

    def _evaluate_scaled(self, given: Array, x: Array) -> tuple[Array, Array, Array]:
        """Return the scaled f and J at x, and the scale of each equation."""
        f, term_sizes, J = self._evaluate(given, x)
        units = np.maximum(np.abs(x), 1)
        scales = np.abs(J) @ units
        cancelled = np.isfinite(term_sizes) & (scales <= _CANCELLATION * term_sizes)
        J[cancelled] = 0
        scales[cancelled] = term_sizes[cancelled]
        scales[scales == 0] = 1
        return f / scales, J * units / scales[:, None], scales


@kernel
def _isolated_root(
    steps: Ints, slots: Array, outputs: Ints, cells: Ints, n_given: int, x: Array, residuals: Array
) -> bool:
    """Do the work of `Newton.gauss_newton` for a square system whose Jacobian stays regular.

    Args:
        steps: The steps of the tape that evaluates f and J.
        slots: A copy of the tape's slots, with the given values in place.
        outputs: The slots of the n residuals, the n sizes of their terms, and the derivatives.
        cells: The position of each derivative in the flattened J.
        n_given: The number of given values. The unknowns take the slots after them.
        x: (n,) the guess, which is replaced by the last point reached.
        residuals: (n,) filled with the scaled residuals there.

    Returns:
        Whether x is a root, and was reached without meeting a nearly singular Jacobian.
    """
    compact()
    n = len(x)
    # W holds the scaled [J f]. Elimination leaves the scaled step in column n.
    W = np.zeros((n + 1, padded(n + 1)))
    scales = np.zeros((1, n))[0]  # made as a matrix, so that numba compiles one kind of np.zeros
    step_length = 0.0  # the first pass evaluates the guess itself
    sum_of_squares = np.inf
    converged = False
    for _ in range(2 * _MAX_STEPS):
        # Evaluate a trial point. If it is no better than x, halve the step and try again.
        for j in range(n):
            slots[n_given + j] = x[j] - step_length * W[j, n] * max(abs(x[j]), 1.0)
        run_steps(steps, slots)
        trial_sum = 0.0
        for i in range(n):
            trial_sum += (slots[outputs[i]] / scales[i]) * (slots[outputs[i]] / scales[i])
        if step_length != 0 and not (converged or trial_sum < sum_of_squares):
            step_length /= 2
            if step_length <= 1 / (1 << _MAX_HALVINGS):  # rounding hides any further gain
                converged = True
                step_length = 0.0
            continue

        # Move to the trial point, and fill W there.
        for i in range(n):
            x[i] = slots[n_given + i]
            scales[i] = 0.0
            for j in range(n):
                W[i, j] = 0.0
        for k in range(len(cells)):
            i, j = cells[k] // n, cells[k] % n
            W[i, j] = slots[outputs[2 * n + k]] * max(abs(x[j]), 1.0)
            scales[i] += abs(W[i, j])
        sum_of_squares = 0.0
        solved = True
        for i in range(n):
            if scales[i] <= _CANCELLATION * slots[outputs[n + i]]:
                return False
            W[i, n] = slots[outputs[i]]
            for j in range(n + 1):
                W[i, j] /= scales[i]
            residuals[i] = W[i, n]
            sum_of_squares += residuals[i] * residuals[i]
            solved &= abs(residuals[i]) <= _RESIDUAL_TOLERANCE

        # Solve for the next step. If it is negligible, the next pass is the last.
        if not (sum_of_squares < np.inf and eliminate(W, n, _MIN_PIVOT)):
            return False
        if converged:
            return solved
        step_length = 1.0
        converged = True
        for j in range(n):
            converged &= abs(W[j, n]) * max(abs(x[j]), 1.0) <= _STEP_TOLERANCE * abs(x[j])
    return False
