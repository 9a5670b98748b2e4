"""Gather a model's declarations and equations, and check that their names fit together."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dsgepy.spec.declarations import Implicit, Parameter, PseudoObservable, Shock
from dsgepy.spec.source_text import NAME
from forecasts.validation import is_finite_number, require_known

Text = str | float  # an expression that is not yet parsed, or a plain number

DYNARE_TOLERANCE = 1e-5  # Dynare's tolerance for the residuals of a steady state


@dataclass(frozen=True)
class DynareOptions:
    """The features of a .mod file for which `Model` has no argument.

    Attributes:
        steady_state_model: The assignments of `steady_state_model` in order, each a name and an
            expression. They may set parameters as well as variables.
        static: The `[static]` equations, each under the name of the dynamic equation that it
            replaces in the steady state.
        shock_means: The shocks' steady states, where they are not zero.
        predetermined: The variables that the equations date by the quarter in which they are used.
        trends: For each trend: its name, its growth, and whether both are in logs.
        deflators: For each trending variable: its name, its trend, and whether both are in logs.
        loglinear: Whether the variables are reported as their logs, as with `loglinear`.
        tolerance: The largest residual that a steady state may leave. Infinity accepts any.
    """

    steady_state_model: tuple[tuple[str, str], ...] = ()
    static: Mapping[str, str] = field(default_factory=dict)
    shock_means: Mapping[str, float] = field(default_factory=dict)
    predetermined: tuple[str, ...] = ()
    trends: tuple[tuple[str, str, bool], ...] = ()
    deflators: tuple[tuple[str, str, bool], ...] = ()
    loglinear: bool = False
    tolerance: float = 0.0


@dataclass(frozen=True)
class ModelSpec:
    """The parts of a model that decide its solution. `Model` describes them as its arguments."""

    parameters: tuple[Parameter, ...]
    variables: tuple[str, ...]
    shocks: tuple[Shock, ...]
    definitions: Mapping[str, Text | Implicit]
    equations: Mapping[str, str]
    steady_state: Mapping[str, Text]
    initial_guess: Mapping[str, float]
    measurement: Mapping[str, str]
    measurement_errors: Mapping[str, Text]
    pseudo_observables: tuple[PseudoObservable, ...]
    correlations: Mapping[tuple[str, str], Text]
    dynare: DynareOptions = field(default_factory=DynareOptions)

    def check_names(self) -> None:
        """Raise a `ValueError` for the first fault that shows without parsing any expression."""
        self._check_declarations()
        self._check_steady_state()
        for key in self.measurement_errors:
            require_known("observable", key, self.measurement, "measurement_errors")
        self._check_correlations()
        if not self.variables or not self.shocks:
            raise ValueError("A model needs at least one variable and one shock.")
        if len(self.equations) != len(self.variables):
            raise ValueError(
                f"There are {len(self.equations)} equations for {len(self.variables)} variables. "
                "A model needs as many of each, and equations of one name count once."
            )

    def unused_arguments(self) -> list[str]:
        """Describe, in a sentence each, what was given and has no effect."""
        overridden = [name for name in self.initial_guess if name in self.steady_state]
        if not overridden:
            return []
        names = ", ".join(overridden)
        return [f"The initial_guess of {names} is not used, as steady_state has a closed form."]

    def _check_declarations(self) -> None:
        """Check that a name means one thing in the equations, and one thing in the results."""
        _require_distinct({"parameter": [parameter.name for parameter in self.parameters]})
        in_equations: dict[str, Sequence[str]] = {
            "parameter": [parameter.symbol or parameter.name for parameter in self.parameters],
            "variable": self.variables,
            "shock": [shock.name for shock in self.shocks],
            "definition": list(self.definitions),
        }
        _require_distinct(in_equations)
        # An observable may have the name of a variable, but a pseudo-observable may have neither's.
        pseudo_keys = [series.key for series in self.pseudo_observables]
        _require_distinct({"observable": list(self.measurement), "pseudo-observable": pseudo_keys})
        _require_distinct({"variable": self.variables, "pseudo-observable": pseudo_keys})

    def _check_steady_state(self) -> None:
        """Check that closed forms and guesses belong to variables, and that guesses are finite."""
        variables = dict.fromkeys(self.variables)
        for name in self.steady_state:
            require_known("variable", name, variables, "steady_state")
        for name in self.initial_guess:
            require_known("variable", name, variables, "initial_guess")

        guesses = dict(self.initial_guess)
        for name, definition in self.definitions.items():
            if isinstance(definition, Implicit):
                guesses[name] = definition.guess
        for name, guess in guesses.items():
            if not is_finite_number(guess):
                raise ValueError(
                    f"The initial_guess of {name} must be a finite number, not {guess!r:.60}."
                )

    def _check_correlations(self) -> None:
        """Check that each correlation is given once, for two shocks or two measurement errors."""
        shocks = [shock.name for shock in self.shocks]
        errors = list(self.measurement_errors)
        for pair in self.correlations:
            if not isinstance(pair, tuple) or len(pair) != 2 or pair[::-1] in self.correlations:
                raise ValueError(
                    "correlations takes each pair of different names once, "
                    f"as ('a', 'b'), not {pair!r}."
                )
            between_errors = pair[0] not in shocks and pair[0] in errors
            for name in pair:
                if between_errors:
                    require_known("measurement error", name, errors, "correlations")
                else:
                    require_known("shock", name, shocks, "correlations")


def _require_distinct(names_by_kind: Mapping[str, Sequence[str]]) -> None:
    """Check that all the names are well formed, and that none appears twice."""
    kind_of: dict[str, str] = {}
    for kind, names in names_by_kind.items():
        for name in names:
            if not isinstance(name, str) or not re.fullmatch(NAME, name):
                raise ValueError(
                    f"The {kind} {name!r} needs a name of ASCII letters, digits and underscores."
                )
            if name in kind_of:
                raise ValueError(f"{name!r} is declared twice: as {kind_of[name]} and as {kind}.")
            kind_of[name] = kind
