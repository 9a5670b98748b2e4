"""Parse all of a model's expressions into one graph."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from dsgepy.language import tape as op
from dsgepy.language.graph import ZERO, Graph, Node
from dsgepy.language.operators import Operators, Trend, detrended, steady_name
from dsgepy.language.parser import Scope, parse
from dsgepy.spec.containers import as_dict
from dsgepy.spec.declarations import Implicit, Shock
from dsgepy.spec.model_spec import ModelSpec, Text
from dsgepy.spec.source_text import SourceText
from observables.data import quarter

_Key = TypeVar("_Key")


@dataclass(frozen=True)
class SymbolicModel:
    """A model's expressions, as nodes of one graph.

    The dated symbols are the variables and the shocks. The undated ones are those named in
    `parameters`, `implicit` and `unknown`, which are the inputs of the model's tapes.

    Attributes:
        graph: The graph that holds the nodes.
        parameters: The symbols of the parameters, before any scaling.
        implicit: The symbols of the implicit definitions, each with its initial guess.
        steady_state_guesses: The symbols of the steady states that have no closed form, each with
            its guess.
        derived: The parameters and temporary variables that `steady_state_model` sets.
        constants: The definitions that depend on no variable or shock.
        implicit_equations: For each implicit definition, the residual of its equation.
        steady_state: The steady state of each variable. The model's own variables come first, and
            then any auxiliary ones for `expectation()`.
        shock_means: The steady state of each shock.
        equations: The residual of each equation, which is its left side less its right.
        static: For each equation, the residual that must be zero in the steady state.
        series: The observables, and then the pseudo-observables.
        error_sd: The standard deviation of each observable's measurement error.
        shock_sd: The standard deviation of each shock, in each regime.
        correlations: The correlations of pairs of shocks, and of pairs of measurement errors.
        regime_starts: The first quarter of each regime but the first.
        places: For a .mod file, the file and line of each equation, each definition and each
            assignment in `steady_state_model`.
        tolerance: The size up to which a residual of the steady state is accepted.
    """

    graph: Graph
    parameters: list[str]
    implicit: dict[str, float]
    steady_state_guesses: dict[str, float]
    derived: dict[str, Node]
    constants: dict[str, Node]
    implicit_equations: dict[str, Node]
    steady_state: dict[str, Node]
    shock_means: dict[str, Node]
    equations: dict[str, Node]
    static: list[Node]
    series: dict[str, Node]
    error_sd: dict[str, Node]
    shock_sd: dict[str, list[Node]]
    correlations: dict[tuple[str, str], Node]
    regime_starts: tuple[pd.Period, ...]
    places: dict[str, str]
    tolerance: float

    def label(self, name: str) -> str:
        """Return a name as messages show it, with its file and line if it has them."""
        return f"{name} ({self.places[name]})" if name in self.places else name


def parse_model(spec: ModelSpec) -> SymbolicModel:
    """Parse all of a model's expressions.

    The order of the steps numbers the nodes, and so decides the order in which the terms of a
    derivative are added. To change it would change the results in their last digits.

    Raises:
        ValueError: An expression is malformed, or uses a name that it may not use.
    """
    parser = _ModelParser(spec)
    constants = parser.parse_definitions()
    steady_state = parser.parse_steady_state()
    equations = parser.parse_equations(spec.equations)
    static = parser.parse_equations(spec.dynare.static)
    series = parser.parse_series()
    implicit_equations = parser.parse_implicit_equations()
    error_sd = parser.parse_error_sd()
    correlations = parser.parse_correlations()
    regime_starts, shock_sd = parser.parse_shock_sd()
    parser.add_auxiliary_variables(equations, steady_state)

    def finalised(nodes: Mapping[_Key, Node]) -> dict[_Key, Node]:
        return dict(zip(nodes, parser.finalise(list(nodes.values()), steady_state), strict=True))

    constants = finalised(constants)
    equations = finalised(equations)
    static = finalised(static)
    series = finalised(series)
    error_sd = finalised(error_sd)
    correlations = finalised(correlations)
    for name, by_regime in shock_sd.items():
        shock_sd[name] = parser.operators.substitute_steady_state(by_regime, steady_state)

    return SymbolicModel(
        graph=parser.graph,
        parameters=parser.parameter_symbols,
        implicit={_implicit_name(name): item.guess for name, item in parser.implicit.items()},
        steady_state_guesses={
            steady_name(name): spec.initial_guess.get(name, 0.0) for name in parser.unknown
        },
        derived=parser.derived,
        constants=constants,
        implicit_equations=implicit_equations,
        steady_state=steady_state,
        shock_means=parser.shock_means,
        equations=equations,
        static=list((equations | static).values()),
        series=series,
        error_sd=error_sd,
        shock_sd=shock_sd,
        correlations=correlations,
        regime_starts=tuple(regime_starts),
        places=_places(spec),
        tolerance=spec.dynare.tolerance,
    )


class _ModelParser:
    """The names of one model, and the steps that parse its expressions.

    A name has two meanings. In `scope`, a variable is stationary and is dated by the period in
    which it is chosen, as in the results. In `equation_scope` it means what a .mod file's equations
    mean by it, which differs if it has a deflator or is listed in `predetermined_variables`.
    """

    def __init__(self, spec: ModelSpec) -> None:
        self.spec = spec
        self.graph = Graph()
        self.parameter_symbols = [f"parameter {parameter.name}" for parameter in spec.parameters]
        self.implicit = {
            name: item for name, item in spec.definitions.items() if isinstance(item, Implicit)
        }

        parameters = self._scaled_parameters()
        self.shock_means = {
            shock.name: self.graph.number(spec.dynare.shock_means.get(shock.name, 0.0))
            for shock in spec.shocks
        }
        self.assigned = self._parse_steady_state_model(parameters | self.shock_means)
        variables = {name: self.graph.symbol(name, 0) for name in spec.variables}
        shocks = {name: self.graph.symbol(name, 0) for name in self.shock_means}
        self.derived = {
            name: self.assigned[name]
            for name, _ in spec.dynare.steady_state_model
            if name not in variables
        }
        has_closed_form = {*spec.steady_state, *self.assigned}
        self.unknown = [name for name in variables if name not in has_closed_form]

        self.operators = Operators(self.graph, self.shock_means)
        self.scope: dict[str, Any] = parameters | self.derived | variables | shocks
        self.scope |= self.operators.scope
        self.trends = {
            name: Trend(parse(self.graph, growth_factor, self.scope, name), is_log)
            for name, growth_factor, is_log in spec.dynare.trends
        }
        self.equation_scope = self._equation_scope()
        self.operators.trends = self.trends

    def parse_definitions(self) -> dict[str, Node]:
        """Add the definitions to both scopes, and return those that are constant over time."""
        constants = {}
        for name, definition in self.spec.definitions.items():
            if isinstance(definition, Implicit):
                node = self.graph.symbol(_implicit_name(name))
            else:
                place = f"The definition of {name} (which may use those above it)"
                node = parse(self.graph, definition, self.equation_scope, place)
            self.equation_scope[name] = node
            self.scope[name] = detrended(self.graph, [node], self.trends)[0]
            if not self.graph.dated[node]:
                constants[name] = node
        return constants

    def parse_steady_state(self) -> dict[str, Node]:
        """Return each variable's steady state, as a closed form or as a symbol to solve for."""
        variables = self.spec.variables
        steady = {name: self.graph.symbol(steady_name(name)) for name in self.unknown}
        steady |= {name: self.assigned[name] for name in variables if name in self.assigned}
        for name, text in self.spec.steady_state.items():
            place = f"The steady state of {name} (which may use those above it)"
            steady[name] = self._parse_constant(text, self.scope | steady, place)
            other = self.operators.first_placeholder(steady[name], self.spec.steady_state)
            if other:
                raise ValueError(
                    f"{place}: it cannot use steady_state({other}). Write {other} alone."
                )
        return {name: steady[name] for name in variables}

    def parse_equations(self, equations: Mapping[str, str]) -> dict[str, Node]:
        """Return the residual of each equation."""
        return {
            name: parse(self.graph, text, self.equation_scope, f"Equation {name!r}", equation=True)
            for name, text in equations.items()
        }

    def parse_series(self) -> dict[str, Node]:
        """Return the expressions of the observables, and then of the pseudo-observables."""
        texts = dict(self.spec.measurement)
        texts |= {series.key: series.expression for series in self.spec.pseudo_observables}
        return {
            key: parse(self.graph, text, self.scope, f"The measurement of {key}")
            for key, text in texts.items()
        }

    def parse_implicit_equations(self) -> dict[str, Node]:
        """Return the residual of each implicit definition's equation."""
        residuals = {}
        for name, definition in self.implicit.items():
            place = f"The equation for {name}"
            residuals[name] = self._parse_constant(
                definition.equation, self.scope, place, equation=True
            )
        for name, residual in residuals.items():
            if self.operators.first_placeholder(residual, self.spec.variables):
                raise ValueError(
                    f"The equation for {name}: it is solved before the steady state, "
                    "so it cannot use that."
                )
        return residuals

    def parse_error_sd(self) -> dict[str, Node]:
        """Return the standard deviation of each observable's measurement error, or else zero."""
        error_sd = {}
        for key in self.spec.measurement:
            text = self.spec.measurement_errors.get(key, 0.0)
            place = f"The measurement error of {key}"
            error_sd[key] = self._parse_constant(text, self.scope, place)
        return error_sd

    def parse_correlations(self) -> dict[tuple[str, str], Node]:
        """Return the correlation of each pair of shocks or measurement errors that has one."""
        return {
            pair: self._parse_constant(text, self.scope, f"The correlation of {' and '.join(pair)}")
            for pair, text in self.spec.correlations.items()
        }

    def parse_shock_sd(self) -> tuple[list[pd.Period], dict[str, list[Node]]]:
        """Parse the shocks' standard deviations. A regime begins whenever any of them changes.

        Returns:
            The first quarter of each regime but the first, and each shock's standard deviation in
            every regime.
        """
        schedules = {shock.name: _sd_changes(shock) for shock in self.spec.shocks}
        regime_starts = sorted(set[pd.Period]().union(*schedules.values()))
        shock_sd = {}
        for shock in self.spec.shocks:
            texts = [shock.sd]
            for date in regime_starts:
                texts.append(schedules[shock.name].get(date, texts[-1]))
            place = f"The standard deviation of {shock.name}"
            shock_sd[shock.name] = [self._parse_constant(text, self.scope, place) for text in texts]
        return regime_starts, shock_sd

    def add_auxiliary_variables(
        self, equations: dict[str, Node], steady_state: dict[str, Node]
    ) -> None:
        """Add an equation and a steady state for each variable that `expectation()` has made."""
        if self.operators.expectations and self.trends:
            raise ValueError("expectation() cannot be used in a model with trend variables.")

        def at_steady_state(name: str, _shift: int) -> Node:
            return steady_state.get(name, self.shock_means.get(name, ZERO))

        for name, expected in self.operators.expectations.items():
            equations[name] = self.graph.apply(op.SUBTRACT, self.graph.symbol(name, 0), expected)
            finalised = self.finalise([expected], steady_state)
            steady_state[name] = self.graph.replace_dated(finalised, at_steady_state)[0]

    def finalise(self, nodes: list[Node], steady_state: Mapping[str, Node]) -> list[Node]:
        """Remove the trends from expressions, and fill in what `steady_state()` stands for."""
        stationary = detrended(self.graph, nodes, self.trends)
        return self.operators.substitute_steady_state(stationary, steady_state)

    def _scaled_parameters(self) -> dict[str, Node]:
        """Return each parameter after its scaling, under the name that the equations use."""
        scaled = {}
        for parameter, symbol in zip(self.spec.parameters, self.parameter_symbols, strict=True):
            node = self.graph.symbol(symbol)
            if parameter.scaling is not None and parameter.scaling != "":
                place = f"The scaling of {parameter.name}"
                node = parse(self.graph, parameter.scaling, {"x": node}, place)
                if not self.graph.symbols_in([node]):
                    raise ValueError(
                        f"{place}: {parameter.scaling!r} does not use x, which is the parameter's "
                        "value. Write an expression such as 'x/100'."
                    )
            scaled[parameter.symbol or parameter.name] = node
        return scaled

    def _parse_steady_state_model(self, inputs: Mapping[str, Node]) -> dict[str, Node]:
        """Follow the assignments of `steady_state_model`, and return each name's last value."""
        values = dict(inputs)
        for name, text in self.spec.dynare.steady_state_model:
            values[name] = parse(self.graph, text, values, f"The steady state of {name}")
        return values

    def _equation_scope(self) -> dict[str, Any]:
        """Copy `scope`, and apply the trends, deflators and timing of a .mod file's equations."""
        graph = self.graph
        scope = self.scope | {name: graph.symbol(name, 0) for name in self.trends}
        for name, deflator, is_log in self.spec.dynare.deflators:
            operation = op.ADD if is_log else op.MULTIPLY
            scope[name] = graph.apply(operation, scope[name], parse(graph, deflator, scope, name))
        # This comes last, so that a predetermined variable is lagged together with its deflator.
        scope |= {name: graph.shifted(scope[name], -1) for name in self.spec.dynare.predetermined}
        return scope

    def _parse_constant(self, text: Text, scope: Scope, place: str, equation: bool = False) -> Node:
        """Parse an expression that may depend on no variable or shock."""
        node = parse(self.graph, text, scope, place, equation)
        if self.graph.dated[node]:
            symbol = self.graph.symbols_in([node], dated_only=True)[0]
            raise ValueError(f"{place}: it cannot use {symbol.name} here.")
        return node


def _implicit_name(definition: str) -> str:
    """Name the symbol that stands for the solution of an implicit definition."""
    return f"implicit {definition}"


def _sd_changes(shock: Shock) -> dict[pd.Period, Text]:
    """Return a shock's later standard deviations, by the quarter in which each begins."""
    subject = f"The changes of {shock.name}"
    changes = {}
    for date, sd in as_dict(subject, shock.changes).items():
        try:
            start = quarter(date)
        except ValueError as error:
            raise ValueError(f"{subject}: {error}.") from None
        if start in changes:
            raise ValueError(f"{subject}: {start} is given twice.")
        changes[start] = sd
    return changes


def _places(spec: ModelSpec) -> dict[str, str]:
    """Return the file and line of each named expression that comes from a .mod file."""
    named = [
        *spec.definitions.items(),
        *spec.dynare.steady_state_model,
        *spec.equations.items(),
        *spec.dynare.static.items(),
    ]
    return {name: text.place for name, text in named if isinstance(text, SourceText)}
