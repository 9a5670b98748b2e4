"""Read all of a model's text into one graph, and check its names."""

import hashlib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import pandas as pd

from dsgepy.language.graph import Graph
from dsgepy.language.parser import parse
from dsgepy.parts import Implicit, Parameter, PseudoObservable, Shock
from forecasts import require_known
from observables import quarter

Text = str | float


@dataclass(frozen=True)
class Source:
    """The parts of a model that decide its numbers, as `Model` describes them."""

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

    def fingerprint(self) -> str:
        """A hash of what decides the likelihood at given parameters. Spacing and labels do not count."""
        parameters = [(p.name, p.scaling, p.symbol) for p in self.parameters]
        shocks = [(s.name, s.sd, {str(date): sd for date, sd in s.changes.items()}) for s in self.shocks]
        text = self.definitions, self.equations, self.steady_state, self.measurement, self.measurement_errors
        written = repr([parameters, self.variables, shocks, *(list(part.items()) for part in text)])
        return hashlib.sha256(written.replace(" ", "").encode()).hexdigest()


@dataclass(frozen=True)
class Reading:
    """A model's expressions as nodes of `graph`. Its undated symbols are the three lists of inputs."""

    graph: Graph
    parameters: list[str]
    implicit: dict[str, float]  # the implicit definitions, with their guesses
    unknown: dict[str, float]  # the steady states that have no closed form, with their guesses
    constants: dict[str, int]  # the definitions that hold no variable
    conditions: dict[str, int]  # the implicit definitions' equations
    steady_state: dict[str, int]
    equations: dict[str, int]
    series: dict[str, int]  # the observables, then the pseudo-observables
    error_sd: dict[str, int]
    shock_sd: dict[str, list[int]]  # in each regime
    changes: tuple[pd.Period, ...]  # where each regime but the first begins


def read(source: Source) -> Reading:
    _check_names(source)
    graph, scope = Graph(), {}
    inputs = [f"parameter {p.name}" for p in source.parameters]
    for p, name in zip(source.parameters, inputs, strict=True):
        scaled = parse(graph, p.scaling or "x", {"x": graph.symbol(name)}, f"The scaling of {p.name}")
        scope[p.symbol or p.name] = scaled
    scope |= {name: graph.symbol(name, 0) for name in (*source.variables, *(s.name for s in source.shocks))}
    implicit = {name: x for name, x in source.definitions.items() if isinstance(x, Implicit)}
    for name, text in source.definitions.items():
        place = f"The definition of {name} (which may use those above it)"
        scope[name] = (
            graph.symbol(f"implicit {name}") if isinstance(text, Implicit) else parse(graph, text, scope, place)
        )

    def constant(text: Text, place: str, known: Mapping[str, int] = scope, equation: bool = False) -> int:
        node = parse(graph, text, known, place, equation)
        if graph.dated[node]:
            raise ValueError(f"{place}: it cannot use {graph.symbols_in([node], True)[0].name} here.")
        return node

    unknown = [name for name in source.variables if name not in source.steady_state]
    steady = {name: graph.symbol(f"steady {name}") for name in unknown}
    for name, text in source.steady_state.items():
        steady[name] = constant(text, f"The steady state of {name} (which may use those above it)", scope | steady)

    series = dict(source.measurement) | {each.key: each.expression for each in source.pseudo_observables}
    schedules = {shock.name: _schedule(shock) for shock in source.shocks}
    changes = sorted({date for schedule in schedules.values() for date in schedule})
    shock_sd = {}
    for shock in source.shocks:
        texts = [shock.sd]
        for date in changes:
            texts.append(schedules[shock.name].get(date, texts[-1]))
        shock_sd[shock.name] = [constant(text, f"The standard deviation of {shock.name}") for text in texts]

    return Reading(
        graph=graph,
        parameters=inputs,
        implicit={f"implicit {name}": x.guess for name, x in implicit.items()},
        unknown={f"steady {name}": source.initial_guess.get(name, 0.0) for name in unknown},
        constants={name: scope[name] for name in source.definitions if not graph.dated[scope[name]]},
        conditions={
            name: constant(x.equation, f"The equation for {name}", equation=True) for name, x in implicit.items()
        },
        steady_state={name: steady[name] for name in source.variables},
        equations={name: parse(graph, x, scope, f"Equation {name!r}", True) for name, x in source.equations.items()},
        series={key: parse(graph, text, scope, f"The measurement of {key}") for key, text in series.items()},
        error_sd={
            key: constant(source.measurement_errors.get(key, 0.0), f"The measurement error of {key}")
            for key in source.measurement
        },
        shock_sd=shock_sd,
        changes=tuple(changes),
    )


def _schedule(shock: Shock) -> dict[pd.Period, Text]:
    try:
        return {quarter(date): sd for date, sd in shock.changes.items()}
    except ValueError as error:
        raise ValueError(f"The changes of {shock.name}: {error}.") from None


def _check_names(source: Source) -> None:
    _distinct(parameter=[p.name for p in source.parameters])
    _distinct(
        parameter=[p.symbol or p.name for p in source.parameters],
        variable=source.variables,
        shock=[shock.name for shock in source.shocks],
        definition=list(source.definitions),
    )
    pseudo = [each.key for each in source.pseudo_observables]
    _distinct(observable=list(source.measurement), **{"pseudo-observable": pseudo})
    _distinct(variable=source.variables, **{"pseudo-observable": pseudo})
    for place, names in (("steady_state", source.steady_state), ("initial_guess", source.initial_guess)):
        for name in names:
            require_known("variable", name, source.variables, place)
    guesses = {name: x.guess for name, x in source.definitions.items() if isinstance(x, Implicit)}
    for name, guess in (dict(source.initial_guess) | guesses).items():
        if not isinstance(guess, Real) or not math.isfinite(guess):
            raise ValueError(f"The initial_guess of {name} must be a finite number, not {guess!r}.")
    for key in source.measurement_errors:
        require_known("observable", key, source.measurement, "measurement_errors")
    if not source.variables or not source.shocks:
        raise ValueError("A model needs at least one variable and one shock.")
    if len(source.equations) != len(source.variables):
        raise ValueError(
            f"There are {len(source.equations)} equations for {len(source.variables)} variables. "
            "A model needs as many of each, and equations of one name count once."
        )


def _distinct(**kinds: Sequence[str]) -> None:
    seen: dict[str, str] = {}
    for kind, names in kinds.items():
        for name in names:
            if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
                raise ValueError(f"The {kind} {name!r} needs a name of ASCII letters, digits and underscores.")
            if name in seen:
                raise ValueError(f"{name!r} is declared twice: as {seen[name]} and as {kind}.")
            seen[name] = kind
