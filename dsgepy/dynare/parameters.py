"""Give each of a file's parameters its value, its prior and its bounds.

The standard deviations, correlations and covariances of the shocks and measurement errors become
parameters too, with names such as `stderr_e`, `corr_e_u` and `cov_e_u`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from dsgepy.dynare.declarations import EXOGENOUS, PARAMETER, Declarations
from dsgepy.dynare.estimated_params import (
    Entry,
    LegendEntry,
    is_pair,
    is_parameter,
    is_stderr,
    truncated,
)
from dsgepy.dynare.interpreter import Interpreter
from dsgepy.dynare.mode_file import read_mode
from dsgepy.dynare.omissions import Omissions, abbreviated
from dsgepy.dynare.shocks import Pair
from dsgepy.dynare.values import Known, Value, require_number, scalar
from dsgepy.model.compiled import ModelMetadata
from dsgepy.spec.declarations import Parameter
from dsgepy.spec.priors import Flat
from dsgepy.spec.source_text import SourceText

_DEFAULT_PRIOR_TRUNC = 1e-10  # Dynare's. A truncation as slight as this is not applied.


@dataclass(frozen=True)
class _Stray(Parameter):
    """A parameter that is calibrated outside its bounds, which in Dynare bind only estimation."""

    def _check_bounds(self, lower: float, upper: float) -> None:
        pass


@dataclass(frozen=True)
class ParameterTable:
    """A model's parameters, and the parts of the model that depend on which ones it has.

    Attributes:
        parameters: The declared parameters that have a value, and then those of the shocks.
        sd: For each shock and measurement error, the parameter that is its standard deviation.
        correlations: For each correlated pair, the expression for its correlation.
        steady_state_model: The assignments of that block that can be evaluated.
        model_locals: The model-local variables that the equations need.
        metadata: Where the values come from, and where the search for the mode begins.
    """

    parameters: list[Parameter]
    sd: dict[str, str]
    correlations: dict[Pair, str]
    steady_state_model: list[tuple[str, SourceText]]
    model_locals: dict[str, SourceText]
    metadata: ModelMetadata


def parameter_table(
    declarations: Declarations,
    interpreter: Interpreter,
    mode_file: Path | None,
    omissions: Omissions,
) -> ParameterTable:
    """Collect the parameters of a file whose statements have been run.

    Their values are the calibration. If that lacks a value for something estimated, all estimated
    parameters take the values from which Dynare would begin its search for the mode.

    Args:
        declarations: The file's names and equations.
        interpreter: The interpreter that has run its statements.
        mode_file: The file that the `mode_file` option names, if the option is given.
        omissions: The record to which whatever is passed over is added.

    Raises:
        ValueError: A parameter that the model needs has no value, or the file gives impossible
            bounds, correlations or measurement errors.
    """
    return _TableBuilder(declarations, interpreter, omissions).build(mode_file)


class _TableBuilder:
    """The steps of `parameter_table`, and the state that they share.

    Attributes:
        values: The value of each parameter, by key.
        names: The name that each parameter has in the model, by key, in the model's order.
        entries: What is estimated, by key.
        taken_names: The names that a new parameter may not have.
        notes: How the mode file was read.
        used: The names whose given values the equations need, directly or not.
        steady_state_inputs: The names that `steady_state_model` reads before it sets them.
    """

    def __init__(
        self, declarations: Declarations, interpreter: Interpreter, omissions: Omissions
    ) -> None:
        self.declarations = declarations
        self.interpreter = interpreter
        self.shocks = interpreter.calibration.shocks
        self.steady_state_model = declarations.steady_state_model or []
        self.omissions = omissions
        self.notes: list[str] = []

        calibrated = interpreter.calibration.parameters
        self.values: dict[LegendEntry, Value] = {
            (name,): value for name, value in calibrated.items()
        }
        self.names: dict[LegendEntry, str] = {}
        self.entries = dict(interpreter.estimated_params.entries)
        self.taken_names = {*declarations.kinds, *(name for name, _ in self.steady_state_model)}

        self.used = _names_in_equations(declarations)
        self.model_locals = {
            name: text for name, text in declarations.model_locals.items() if name in self.used
        }
        self.steady_state_inputs: set[str] = set()
        self._trace_steady_state_model()

    def build(self, mode_file: Path | None) -> ParameterTable:
        """Run the steps in order."""
        self._truncate_priors()
        self._add_declared_parameters()
        sd = self._add_standard_deviations()
        correlations = self._add_correlations(sd)

        estimated = sorted(self.entries, key=self._dynare_order)
        initial_values = self._read_mode_file(mode_file, estimated)
        if initial_values is None:
            mode_file = None
            initial_values = {key: self._initial_value(key) for key in estimated}
        incomplete = self._calibration_is_incomplete()
        self._fill_in_values(initial_values, overwrite=incomplete)
        self._check_used_parameters()

        known = self._known_values()
        self._record_unused()
        starts = {self.names[key]: x for key, x in initial_values.items() if math.isfinite(x)}
        return ParameterTable(
            parameters=[self._parameter(key, value.number) for key, value in known.items()],
            sd=sd,
            correlations=correlations,
            steady_state_model=self._evaluable_assignments(known),
            model_locals=self.model_locals,
            metadata=ModelMetadata(
                caveat=self._caveat(incomplete, mode_file),
                starts=starts,
                computed_from=self._computed_from(known),
                longnames=dict(self.declarations.long_names),
                dynare_order=tuple(self.names[key] for key in estimated),
                notes=tuple(self.notes) if incomplete else (),
            ),
        )

    def _trace_steady_state_model(self) -> None:
        """Go backwards through the block, and replace each name it sets with the names it reads."""
        for name, text in reversed(self.steady_state_model):
            self.steady_state_inputs.discard(name)
            self.steady_state_inputs.update(text.names())
            if name in self.used:
                self.used.discard(name)
                self.used.update(text.names())

    def _truncate_priors(self) -> None:
        """Apply the option `prior_trunc` to the bounds."""
        options = self.interpreter.estimation_options
        if "prior_trunc" not in options:
            return
        probability = options.number("prior_trunc")
        if not 0 <= probability < 0.5:
            raise options["prior_trunc"].error("prior_trunc must be at least 0, and below 0.5.")
        has_priors = any(entry.prior for entry in self.entries.values())
        if probability > _DEFAULT_PRIOR_TRUNC and has_priors:
            for key, entry in self.entries.items():
                self.entries[key] = truncated(entry, probability)
        else:
            self.omissions.add_unused("the options", ["prior_trunc"])

    def _record_unused(self) -> None:
        """Record the declared names that the model is left without, as it does not need them."""
        declarations = self.declarations
        computed = dict(self.steady_state_model)
        parameters = [name for name in declarations.names(PARAMETER) if name not in computed]
        no_value = [name for name in parameters if not self._has_number((name,))]
        self.omissions.add_unused("the parameters with no value", abbreviated(no_value))
        unused = [name for name in declarations.model_locals if name not in self.model_locals]
        self.omissions.add_unused("the local variables", abbreviated(unused))

    def _has_number(self, key: LegendEntry) -> bool:
        return isinstance(self.values.get(key), Known)

    def _add_declared_parameters(self) -> None:
        """Add those that are calibrated or estimated, unless `steady_state_model` sets them."""
        for name in dict(self.steady_state_model):
            key = (name,)
            if name not in self.steady_state_inputs:
                self.values.pop(key, None)
                if key in self.entries:
                    del self.entries[key]
                    self.omissions.differences.append(
                        f"the prior of {name}, which steady_state_model sets"
                    )
            elif key in self.values:
                self.omissions.differences.append(
                    f"Dynare's repeated updates of {name}, "
                    "which steady_state_model reads and then sets"
                )
        for name in self.declarations.names(PARAMETER):
            key = (name,)
            if key in self.values or key in self.entries:
                self.names[key] = name

    def _add_shock_parameter(self, key: LegendEntry, value: Value | None) -> str:
        """Add the parameter of a standard deviation, correlation or covariance. Return its name."""
        name = "_".join(key)
        if self._stands_in_for(name, value):
            del self.names[(name,)]
            self.taken_names.discard(name)
        while name in self.taken_names:
            name += "_"
        self.taken_names.add(name)
        self.names[key] = name
        if value is not None:
            self.values[key] = value
        return name

    def _stands_in_for(self, name: str, value: Value | None) -> bool:
        """Tell whether the file declares its own `stderr_e` or the like only to give this value."""
        key = (name,)
        gives_value = key in self.values and isinstance(value, Known) and name in value.inputs
        has_other_use = name in self.used or name in self.steady_state_inputs or key in self.entries
        return gives_value and not has_other_use

    def _correlated_pairs(self) -> list[Pair]:
        """List the pairs whose covariance or correlation is calibrated or estimated."""
        estimated = [(key[1], key[2]) for key in self.entries if is_pair(key)]
        return list(dict.fromkeys([*self.shocks.covariances, *estimated]))

    def _add_standard_deviations(self) -> dict[str, str]:
        """Add a parameter for each shock and measurement error, and return the names of these."""
        stochastic = set(self.shocks.sd)
        for pair in self._correlated_pairs():
            stochastic.update(pair)
        stochastic.update(key[1] for key in self.entries if is_stderr(key))
        measured_with_error = [name for name in self.declarations.varobs if name in stochastic]

        sd = {}
        for name in (*self.declarations.names(EXOGENOUS), *measured_with_error):
            key = ("stderr", name)
            value = self.shocks.sd.get(name)
            if value is None and key not in self.entries:
                value = scalar(0)
            sd[name] = self._add_shock_parameter(key, value)
        for name in sorted(stochastic, key=self.declarations.declaration_order.__getitem__):
            if name not in sd:
                place = self._measurement_error_place(name)
                raise ValueError(f"{place}: {name} has a measurement error, but is not in varobs.")
        return sd

    def _measurement_error_place(self, name: str) -> str:
        """Find a line that gives a variable a measurement error, or else its declaration."""
        if name in self.shocks.places:
            return self.shocks.places[name]
        for key, entry in self.entries.items():
            if name in key:
                return entry.place
        return self.declarations.places[name]

    def _add_correlations(self, sd: Mapping[str, str]) -> dict[Pair, str]:
        """Add a parameter for each correlated pair, and return the expressions for correlations."""
        kinds = self.declarations.kinds
        estimated_kinds = {kinds[key[1]] for key in self.entries if not is_parameter(key)}
        expressions = {}
        for a, b in self._correlated_pairs():
            sd_product = f"{sd[a]}*{sd[b]}"
            correlation = self._correlation(a, b, kind_is_estimated=kinds[a] in estimated_kinds)
            if correlation is not None:
                expression = self._add_shock_parameter(("corr", a, b), scalar(correlation))
                if self._has_zero_sd(a) or self._has_zero_sd(b):
                    # A shock of size 0 must have no share in the other's impulse.
                    expression += f"*({sd_product} > 0)"
                expressions[a, b] = expression
            elif require_number(self.shocks.covariances[a, b]) != 0:
                name = self._add_shock_parameter(("cov", a, b), self.shocks.covariances[a, b])
                expressions[a, b] = f"{name}/({sd_product})"
        return expressions

    def _has_zero_sd(self, name: str) -> bool:
        sd = self.values.get(("stderr", name))
        return isinstance(sd, Known) and sd.number == 0

    def _correlation(self, a: str, b: str, kind_is_estimated: bool) -> float | None:
        """Return the correlation that a pair keeps as its standard deviations change.

        There are two kinds of pair: shocks, and measurement errors. Once Dynare estimates any
        standard deviation or correlation of a kind, it goes by the stated correlations of that
        kind. Otherwise it goes by the covariances.

        Returns:
            The correlation, or None if it is the covariance that the pair keeps.
        """
        shocks = self.shocks
        covariance = shocks.covariances.get((a, b), scalar(0))
        stated = shocks.correlations.get((a, b), scalar(0))
        sds = [shocks.sd.get(name, scalar(0)) for name in (a, b)]

        if kind_is_estimated and require_number(stated) != 0:
            correlation = require_number(stated)
            command = self.interpreter.solving_command
            calibrated = all(isinstance(value, Known) for value in (covariance, *sds))
            if command and command.keyword != "estimation" and calibrated:
                implied_covariance = correlation * math.prod(map(require_number, sds))
                if not math.isclose(require_number(covariance), implied_covariance):
                    self.omissions.differences.append(
                        f"{command.keyword}'s covariance of {a} and {b} "
                        f"(their correlation is {correlation:g})"
                    )
        elif (a, b) in shocks.given_as_correlation or ("corr", a, b) in self.entries:
            sd_product = math.prod(map(require_number, sds))
            correlation = (
                require_number(covariance) / sd_product if sd_product else require_number(stated)
            )
        else:
            return None

        if abs(correlation) > 1 + 1e-12:
            place = shocks.places[a if a in shocks.places else b]
            raise ValueError(f"{place}: corr {a}, {b} is {correlation:g}.")
        return min(max(correlation, -1), 1)

    def _dynare_order(self, key: LegendEntry) -> tuple[bool, bool, bool]:
        """Sort keys as Dynare orders a mode file.

        Standard deviations come first, then correlations, then the declared parameters. Within the
        first two, shocks come before measurement errors.
        """
        is_shock = self.declarations.kinds[key[-1]] == EXOGENOUS
        return is_parameter(key), is_pair(key), not is_shock

    def _read_mode_file(
        self, path: Path | None, estimated: list[LegendEntry]
    ) -> dict[LegendEntry, float] | None:
        """Return the mode by key, or None if there is no file that can be used."""
        if path is None:
            return None
        if not estimated:
            self.omissions.skipped.append("mode_file (nothing is estimated)")
            return None
        names = [self.names[key] for key in estimated]
        try:
            mode, _, notes = read_mode(path, names, in_order=names, extras=True)
        except (OSError, ValueError) as error:
            reason = str(error).rstrip(".") if path.is_file() else "it is missing"
            self.omissions.differences.append(f"mode_file ({reason})")
            return None
        self.notes += notes
        return dict(zip(estimated, mode.tolist(), strict=True))

    def _initial_value(self, key: LegendEntry) -> float:
        """Return the value at which Dynare's search for the mode begins, or NaN if it has none."""
        entry = self.entries[key]
        value = self.values.get(key)
        calibrated = value.number if isinstance(value, Known) else math.nan
        if self.interpreter.estimated_params.use_calibration:
            candidates = (entry.initial_value, calibrated, entry.prior_mean)
        else:
            candidates = (entry.initial_value, entry.prior_mean, calibrated)
        return next((number for number in candidates if math.isfinite(number)), math.nan)

    def _calibration_is_incomplete(self) -> bool:
        """Tell whether an estimated standard deviation, or a parameter in use, lacks a value."""
        required = [key for key in self.entries if is_stderr(key) or key[0] in self.used]
        return not all(self._has_number(key) for key in required)

    def _fill_in_values(self, initial_values: Mapping[LegendEntry, float], overwrite: bool) -> None:
        """Give estimated parameters their initial values: all if `overwrite`, else the unset."""
        for key, initial_value in initial_values.items():
            if overwrite and math.isfinite(initial_value):
                self.values[key] = scalar(initial_value)
            elif not self._has_number(key):
                self.values[key] = scalar(0 if is_pair(key) else initial_value)
            if not math.isfinite(require_number(self.values[key])):
                raise ValueError(
                    f"{self.entries[key].place}: {self.names[key]} has no start value, "
                    "no prior and no calibration."
                )

    def _check_used_parameters(self) -> None:
        """Refuse a model that needs a parameter with no value."""
        used = [name for name in self.declarations.names(PARAMETER) if name in self.used]
        missing = [name for name in used if not self._has_number((name,))]
        if not missing:
            return
        for name in missing:
            if (name,) in self.values:  # It was assigned an `Unknown`, which says why.
                raise ValueError(str(self.values[(name,)]))
        place = self.declarations.places[missing[0]]
        message = f"{place}: no value is given to {', '.join(missing[:8])}."
        if missing[0] in self.interpreter.matlab.values:
            message += " A line that begins with MATLAB sets no parameter."
        raise ValueError(message)

    def _known_values(self) -> dict[LegendEntry, Known]:
        """Return the values in the model's order. Only unused declared parameters may lack one."""
        known = {}
        for key in self.names:
            value = self.values[key]
            if isinstance(value, Known):
                known[key] = value
            elif not is_parameter(key):
                raise ValueError(str(value))
        return known

    def _parameter(self, key: LegendEntry, value: float) -> Parameter:
        """Make a `Parameter`, with its prior and bounds if it is estimated."""
        name = self.names[key]
        lower, upper = _natural_bounds(key)
        prior = None
        if key in self.entries:
            entry = self.entries[key]
            # A bound that is not given is NaN, which max and min ignore as their second argument.
            lower = max(lower, entry.lower)
            upper = min(upper, entry.upper)
            if not lower < upper:
                raise ValueError(
                    f"{entry.place}: the bounds of {name} leave no room: {lower:g} to {upper:g}."
                )
            prior = entry.prior or _flat_prior(entry, value, lower, upper)
        cls = Parameter if lower <= value <= upper else _Stray
        description = self.declarations.long_names.get(name, "")
        return cls(name, value, prior=prior, bounds=(lower, upper), description=description)

    def _evaluable_assignments(
        self, known: Mapping[LegendEntry, Known]
    ) -> list[tuple[str, SourceText]]:
        """Return `steady_state_model` without the assignments that read a name with no value.

        The model needs none of those, or `_check_used_parameters` would have refused it.
        """
        no_value = {name for name in self.declarations.names(PARAMETER) if (name,) not in known}
        assignments = []
        for name, text in self.steady_state_model:
            if no_value.isdisjoint(text.names()):
                assignments.append((name, text))
                no_value.discard(name)
            else:
                no_value.add(name)
        return assignments

    def _computed_from(self, known: Mapping[LegendEntry, Known]) -> dict[str, tuple[str, ...]]:
        """For each parameter that the model uses, list any others that its value came from."""
        computed_from = {}
        for key, value in known.items():
            name = self.names[key]
            inputs = value.inputs - {name}
            if inputs and (name in self.used or name not in self.declarations.kinds):
                computed_from[name] = tuple(sorted(inputs))
        return computed_from

    def _caveat(self, incomplete: bool, mode_file: Path | None) -> str:
        """Say where the values come from. `mode_file` is None unless a mode was read from it."""
        if incomplete:
            origin = "the start values in estimated_params"
            if mode_file:
                origin = f"the mode in {mode_file.name}"
            return f"The parameters are {origin}, as the calibration is incomplete."
        if not self.entries:
            return ""
        caveat = "The parameters are the file's calibration, and not estimates."
        if mode_file:
            caveat += f" For its mode, add --posterior {mode_file}."
        return caveat


def _names_in_equations(declarations: Declarations) -> set[str]:
    """Find the names that the equations use, directly or through trends and model locals."""
    texts = [*declarations.equations.values(), *declarations.static_equations]
    texts += [growth_factor for _, growth_factor, _ in declarations.trends]
    texts += [deflator for _, deflator, _ in declarations.deflators]
    used = set()
    for text in texts:
        used.update(text.names())
    for name, text in reversed(declarations.model_locals.items()):
        if name in used:
            used.update(text.names())
    return used


def _natural_bounds(key: LegendEntry) -> tuple[float, float]:
    """Return the bounds that a standard deviation or a correlation has by definition."""
    if is_stderr(key):
        return 0.0, math.inf
    if is_pair(key) and key[0] == "corr":
        return -1.0, 1.0
    return -math.inf, math.inf


def _flat_prior(entry: Entry, value: float, lower: float, upper: float) -> Flat:
    """Make the flat prior of maximum likelihood, which only tells the search where to look."""
    start = entry.initial_value if math.isfinite(entry.initial_value) else value
    guess = min(max(start, lower), upper)
    spread = min((upper - lower) / 4, max(abs(guess) / 2, 0.01))
    return Flat(guess, spread)
