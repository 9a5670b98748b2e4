"""Linearise a model around its steady state, and check the result."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dsgepy.errors import SolutionError
from dsgepy.language.derivatives import gradient
from dsgepy.language.symbolic_model import SymbolicModel
from dsgepy.solver.steady_state import TOLERANCE, SteadyState, SteadyStateTape
from statespace.simd import Array, Mask


class Term(NamedTuple):
    """A variable or shock, at some lead or lag, in one equation or series."""

    row: int  # the number of the equation or series
    name: str
    shift: int  # positive for a lead, and negative for a lag


class Linearisation(NamedTuple):
    """A model's first-order Taylor expansion around a steady state.

    "Series" means the observables and then the pseudo-observables.

    Attributes:
        steady: The point of the expansion.
        jacobian: The equations' derivatives, one for each of `Lineariser.terms`.
        levels: The series' steady states.
        series_jacobian: The series' derivatives, one for each of `Lineariser.series_terms`.
        error_sd: The standard deviation of each observable's measurement error.
        shock_sd: The shocks' standard deviations, as (shocks, regimes) flattened.
        correlations: One for each pair in `SymbolicModel.correlations`.
    """

    steady: SteadyState
    jacobian: Array
    levels: Array
    series_jacobian: Array
    error_sd: Array
    shock_sd: Array
    correlations: Array


class Lineariser:
    """A model's symbolic derivatives, which are taken once and evaluated at any steady state.

    Attributes:
        symbolic: The parsed model.
        terms: The entries of the equations' Jacobian that can differ from zero.
        series_terms: The same for the observables and pseudo-observables.
    """

    def __init__(self, symbolic: SymbolicModel) -> None:
        self.symbolic = symbolic
        self.terms, jacobian = self._differentiate(symbolic.equations)
        self.series_terms, series_jacobian = self._differentiate(symbolic.series)
        shock_sd = []
        for by_regime in symbolic.shock_sd.values():
            shock_sd += by_regime
        # These follow the order of the fields of `Linearisation`.
        groups = [
            jacobian,
            symbolic.series.values(),
            series_jacobian,
            symbolic.error_sd.values(),
            shock_sd,
            symbolic.correlations.values(),
        ]
        self._tape = SteadyStateTape(symbolic, groups)

        # Each term has an equation and a variable. The variable of a shock's term is -1.
        index = {name: i for i, name in enumerate(symbolic.steady_state)}
        self._rows = np.array([term.row for term in self.terms], dtype=np.int64)
        self._columns = np.array([index.get(term.name, -1) for term in self.terms], dtype=np.int64)

    def _differentiate(self, expressions: dict[str, int]) -> tuple[list[Term], list[int]]:
        """Return the terms in these expressions, and the graph's node for each one's derivative."""
        derivatives = {}
        for row, expression in enumerate(expressions.values()):
            for symbol, derivative in gradient(self.symbolic.graph, expression).items():
                derivatives[Term(row, symbol.name, symbol.shift or 0)] = derivative
        return list(derivatives), list(derivatives.values())

    def __call__(self, steady: SteadyState) -> Linearisation:
        """Evaluate the derivatives at a steady state, whether or not it solves the equations."""
        return Linearisation(steady, *self._tape(steady.inputs))

    def unsolved(self, linearisation: Linearisation) -> Mask:
        """Mark the static equations that the steady state does not solve, if it is checked."""
        residuals = linearisation.steady.residuals
        if self.symbolic.tolerance == np.inf:
            return np.zeros(len(residuals), dtype=bool)
        return self.too_large(residuals, linearisation, self.symbolic.tolerance)

    def too_large(self, residuals: Array, linearisation: Linearisation, tolerance: float) -> Mask:
        """Mark the equations' residuals that do not pass for zero.

        A residual passes if it is within `TOLERANCE` of its equation's scale, which is the sum of
        |derivative| max(|x|, 1) over its variables x. It also passes if it is within the absolute
        `tolerance`, which is Dynare's for a .mod file.
        """
        steady = linearisation.steady
        absolute_tolerance: float | Array = tolerance
        with np.errstate(invalid="ignore", over="ignore"):
            units = np.maximum(np.abs(steady.variables), 1)
            term_sizes = np.abs(linearisation.jacobian) * units[self._columns]
            included = np.isfinite(term_sizes) & (self._columns >= 0)
            weights = np.where(included, term_sizes, 0)
            scales = np.bincount(self._rows, weights, minlength=len(residuals))
        if self.symbolic.steady_state_guesses:
            # A search can make a residual small by making all of an equation's terms small.
            absolute_tolerance = absolute_tolerance * np.minimum(scales, 1)
        solved = np.abs(residuals) <= np.maximum(TOLERANCE * scales, absolute_tolerance)
        return ~solved

    def check(self, linearisation: Linearisation) -> None:
        """Raise a `SolutionError` that names the first fault, if there is any."""
        # This runs at every draw, so one quick test of all the numbers clears the usual case.
        steady = linearisation.steady
        values = np.concatenate(
            [
                linearisation.error_sd,
                linearisation.shock_sd,
                linearisation.jacobian,
                linearisation.levels,
                linearisation.series_jacobian,
                linearisation.correlations,
                steady.derived,
                steady.constants,
                steady.variables,
                steady.residuals,
            ]
        )
        sd = values[: len(linearisation.error_sd) + len(linearisation.shock_sd)]
        all_finite = np.count_nonzero(np.isfinite(values)) == len(values)
        if all_finite and not np.count_nonzero(sd < 0):
            exact = not np.count_nonzero(steady.residuals)
            if exact or not np.count_nonzero(self.unsolved(linearisation)):
                return

        self._check_finite_steady_state(steady)
        self._check_residuals(linearisation)
        symbolic = self.symbolic
        self._check_derivatives(linearisation.jacobian, self.terms, symbolic.equations)
        self._check_derivatives(linearisation.series_jacobian, self.series_terms, symbolic.series)
        _require_finite(linearisation.levels, "The steady state of {}", symbolic.series)
        self._check_standard_deviations(linearisation)

    def _check_finite_steady_state(self, steady: SteadyState) -> None:
        """If a constant or a variable is not finite, blame the earliest value that is not."""
        if np.isfinite(steady.constants).all() and np.isfinite(steady.variables).all():
            return
        symbolic = self.symbolic
        for values, subject, names in (
            (steady.derived, "The parameter {}", symbolic.derived),
            (steady.constants, "The definition of {}", symbolic.constants),
            (steady.variables, "The steady state of {}", symbolic.steady_state),
        ):
            _require_finite(values, subject, map(symbolic.label, names))

    def _check_residuals(self, linearisation: Linearisation) -> None:
        """Refuse a steady state that leaves equations unsolved, and list them."""
        unsolved = self.unsolved(linearisation)
        if not unsolved.any():
            return
        symbolic = self.symbolic
        if symbolic.steady_state_guesses:
            guess = "initval" if symbolic.places else "initial_guess"
            lines = [
                f"No steady state was found. Give a closed form, or a better {guess}. "
                "Still unsolved:"
            ]
        else:
            lines = ["The steady state does not solve these equations:"]
        names = list(symbolic.equations)
        for row in np.flatnonzero(unsolved):
            residual = linearisation.steady.residuals[row]
            fault = f"off by {residual:.3g}" if np.isfinite(residual) else "cannot be evaluated"
            lines.append(f"  {symbolic.label(names[row])}: {fault}")
        raise SolutionError("\n".join(lines))

    def _check_derivatives(self, jacobian: Array, terms: list[Term], names: Iterable[str]) -> None:
        """Refuse a derivative that is not finite. `names` are those of the equations or series."""
        finite = np.isfinite(jacobian)
        if finite.all():
            return
        term = terms[finite.argmin()]
        name = list(names)[term.row]
        label = self.symbolic.label(name) if name in self.symbolic.places else repr(name)
        raise SolutionError(
            f"{label} has no finite derivative by {term.name} at the steady state. "
            "Is a divisor zero, or is a min, max or abs at its kink? For a floor, use a LowerBound."
        )

    def _check_standard_deviations(self, linearisation: Linearisation) -> None:
        shock_names = []
        for name, by_regime in self.symbolic.shock_sd.items():
            shock_names += [name] * len(by_regime)
        _require_valid_sd(linearisation.shock_sd, shock_names)
        _require_valid_sd(linearisation.error_sd, list(self.symbolic.error_sd))


def _require_valid_sd(sd: Array, names: list[str]) -> None:
    _require_finite(sd, "The standard deviation for {}", names)
    if (sd < 0).any():
        raise SolutionError(
            f"The standard deviation for {names[sd.argmin()]} is {sd.min():g}, below 0."
        )


def _require_finite(values: Array, subject: str, names: Iterable[str]) -> None:
    """Refuse the first value that is not finite. Its name fills the braces in `subject`."""
    finite = np.isfinite(values)
    if not finite.all():
        first = finite.argmin()
        name = list(names)[first]
        raise SolutionError(f"{subject.format(name)} is {values[first]} at these parameters.")
