"""A model that has been parsed and differentiated, and can be solved at any parameter values."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from dsgepy.language.symbolic_model import SymbolicModel, parse_model
from dsgepy.model.steady_notes import residual_warning, undetermined_note
from dsgepy.model.variants import initial_state_sources, with_announcements, with_rule
from dsgepy.solver.first_order import FirstOrder
from dsgepy.solver.linearise import Linearisation, Lineariser
from dsgepy.solver.steady_state import SteadyState, SteadyStateSolver
from dsgepy.spec.containers import as_dict
from dsgepy.spec.declarations import Parameter
from dsgepy.spec.fingerprint import fingerprint
from dsgepy.spec.model_spec import ModelSpec, Text
from dsgepy.spec.observation import ObservationSpec
from forecasts.spec import ModelInfo, Solution, Variant
from forecasts.validation import require_known
from observables import Observable
from statespace.simd import Array

_FEATURED = ("OutputGap", "NaturalRate")  # the pseudo-observables that reports single out


@dataclass(frozen=True)
class ModelMetadata:
    """The facts about a model that do not decide its solution.

    Attributes:
        caveat: A note for each run while at least half of the parameters keep their defaults.
        starts: Where the search for the mode begins, for any parameter that does not begin at its
            value.
        computed_from: For each parameter that a .mod file computed once, as it was read, the
            parameters that it was computed from.
        longnames: Descriptions from a .mod file, by name.
        rules: The other policy rules that a scenario may name.
        origin: The `source` and `defines` that the model was loaded from.
        dynare_order: The order of the estimated parameters in Dynare's mode files.
        warning: The warning that was given as the model was loaded, which each run repeats.
        notes: Notes for each run, on the other parts of the model's source that are not used.
    """

    caveat: str = ""
    starts: Mapping[str, float] = field(default_factory=dict)
    computed_from: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    longnames: Mapping[str, str] = field(default_factory=dict)
    rules: Mapping[str, str] = field(default_factory=dict)
    origin: Mapping[str, object] | None = None
    dynare_order: tuple[str, ...] = ()
    warning: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class CompiledModel:
    """A model with its three stages: `steady_state`, `linearise` and `solve`.

    Each stage takes `theta`, the values of all of `spec.parameters` in their order and before any
    scaling. By default they are the model's own. Copies with other values, bounds or labels share
    the compiled stages.

    Attributes:
        name: The name that results and reports show.
        spec: The declarations and the equations' text.
        observation: How the model's series are observed and reported.
        metadata: The facts that do not decide the solution.
        default_parameters: The parameters as the model was written, before any `with_parameters`.
        steady_solver: The first stage, from parameter values to a steady state.
        lineariser: The second stage, from a steady state to the derivatives there.
        solver: The third stage, from the derivatives to the solution.
    """

    name: str
    spec: ModelSpec
    observation: ObservationSpec
    metadata: ModelMetadata
    default_parameters: tuple[Parameter, ...]
    steady_solver: SteadyStateSolver
    lineariser: Lineariser
    solver: FirstOrder

    def steady_state(self, theta: Array | None = None) -> SteadyState:
        """Solve for the steady state, or return the closest attempt with its residuals.

        `linearise` refuses such an attempt.
        """
        return self.steady_solver(self.theta if theta is None else theta)

    def linearise(self, theta: Array | None = None) -> Linearisation:
        """Evaluate the equations' derivatives at the steady state.

        Raises:
            SolutionError: There is no steady state, or a derivative or a standard deviation is not
                valid there.
        """
        linearisation = self.lineariser(self.steady_state(theta))
        self.lineariser.check(linearisation)
        return linearisation

    def solve(self, theta: Array | None = None) -> Solution:
        """Solve the linearised model.

        Raises:
            SolutionError: There is no steady state, or no unique stable solution.
        """
        return self.solver(self.linearise(theta))

    def variant(
        self, rule: str | None, equation: str, announced: Sequence[str], quarters: int
    ) -> Variant:
        """Compile the model as a scenario changes it, from the first forecast quarter on.

        Args:
            rule: The name of one of the model's rules, or an equation, or None for no change.
            equation: The name of the equation that the rule replaces.
            announced: The shocks that agents learn of in advance.
            quarters: The number of quarters that an announcement covers, from the current one.
        """
        spec = self.spec
        if rule is not None:
            spec = with_rule(spec, self.metadata.rules, rule, equation)
        # The text is parsed anew even with no rule, as announcements add nodes to the graph.
        symbolic = parse_model(spec)
        if symbolic.steady_state.keys() != self.symbolic.steady_state.keys():
            raise ValueError("a rule cannot add or remove an expectation().")
        symbolic = with_announcements(symbolic, announced, quarters)

        changed = compile_model(
            self.name, self.spec, self.observation, self.metadata, symbolic, self.default_parameters
        )
        shocks = [shock.name for shock in self.spec.shocks]
        state, shock, lag = initial_state_sources(changed.solver.states, self.solver.states, shocks)
        return Variant(changed.solve, state, shock, lag)

    def with_parameters(self, values: Mapping[str, float]) -> "CompiledModel":
        """Copy the model with new values for some parameters.

        Parameters that a .mod file computed from these keep their values, and a warning says so.
        """
        parameters = {parameter.name: parameter for parameter in self.spec.parameters}
        changes = as_dict("The parameters", values)
        for name in changes:
            if name not in parameters and name in self.symbolic.derived:
                raise ValueError(
                    f"{self.symbolic.label(name)} is set by steady_state_model. "
                    "Change what it is set from."
                )
            require_known("parameter", name, parameters)

        starts = dict(self.metadata.starts)
        computed_from = dict(self.metadata.computed_from)
        moved = set()
        for name, value in changes.items():
            old = parameters[name]
            parameters[name] = replace(old, value=value)
            if value != old.value:
                moved.add(name)
            # The new value overrides a .mod file's start value, and its formula.
            starts.pop(name, None)
            computed_from.pop(name, None)
        _warn_of_stale_parameters(computed_from, moved)
        return replace(
            self,
            spec=replace(self.spec, parameters=tuple(parameters.values())),
            metadata=replace(self.metadata, starts=starts, computed_from=computed_from),
        )

    def with_origin(self, source: str, defines: Mapping[str, object]) -> "CompiledModel":
        """Copy the model with a record of the name or file, and the macros, that it came from."""
        origin = {"source": source, "defines": dict(defines)}
        return replace(self, metadata=replace(self.metadata, origin=origin))

    @property
    def symbolic(self) -> SymbolicModel:
        """The parsed equations."""
        return self.lineariser.symbolic

    @property
    def theta(self) -> Array:
        """The model's own parameter values."""
        return np.array([parameter.value for parameter in self.spec.parameters], dtype=np.float64)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """The declared parameters by name, and then any that `steady_state_model` sets."""
        parameters = {parameter.name: parameter for parameter in self.spec.parameters}
        if self.symbolic.derived:
            values = self.steady_solver.derived(self.theta)
            description = "Set by steady_state_model"
            for name, value in zip(self.symbolic.derived, values, strict=True):
                if name not in parameters and math.isfinite(value):
                    parameters[name] = Parameter(name, value, description=description)
        return parameters

    @property
    def observables(self) -> dict[str, Observable]:
        """The series that the model measures, by key."""
        return {observable.key: observable for observable in self.observation.observables}

    @cached_property
    def residual_warning(self) -> str:
        """A warning of the equations that do not hold at the steady state, or "" if all do."""
        return residual_warning(self)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What every run says of the model, whether or not it keeps the parameters' values."""
        metadata = self.metadata
        notes = (self.residual_warning, undetermined_note(self), metadata.warning, *metadata.notes)
        return tuple(note for note in notes if note)

    @cached_property
    def info(self) -> ModelInfo:
        """All that `forecasts` must know of the model before it solves it."""
        return replace(self.info_without_notes, notes=(*self._caveat(), *self.notes))

    @cached_property
    def info_without_notes(self) -> ModelInfo:
        """The same without the notes, which take longer to make than a likelihood does."""
        spec = self.spec
        observation = self.observation
        expressions = {series.key: series.expression for series in spec.pseudo_observables}
        return ModelInfo(
            name=self.name,
            fingerprint=fingerprint(spec),
            # Stored hashes hold this text, so its form must not change.
            extras=repr([spec.initial_guess, expressions, self.metadata.rules]),
            parameters={parameter.name: parameter.value for parameter in spec.parameters},
            observables=observation.observables,
            pseudo_observables=observation.pseudo_observables,
            states=observation.states,
            shocks={shock.name: shock.group or shock.name for shock in spec.shocks},
            measured_with_error=self._measured_with_error(),
            presample=observation.presample,
            outliers=dict(observation.outliers),
            conditioning=observation.conditioning,
            lower_bound=observation.lower_bound,
            headline=observation.headline,
            notes=(),
            reports_presample=observation.reports_presample,
            featured=tuple(key for key in expressions if key in _FEATURED),
            origin=self.metadata.origin,
            demean=observation.demean,
            no_data=self._why_no_data(),
        )

    def _measured_with_error(self) -> tuple[str, ...]:
        """List the observables whose error's size is neither 0 nor a parameter fixed at 0."""
        zeros: set[Text] = {0}
        for parameter in self.spec.parameters:
            if parameter.value == 0 and parameter.fixed and not parameter.scaling:
                zeros.add(parameter.symbol or parameter.name)
        return tuple(key for key, sd in self.spec.measurement_errors.items() if sd not in zeros)

    def _caveat(self) -> tuple[str, ...]:
        """Give the caveat while at least half of the parameters keep their default values."""
        pairs = zip(self.spec.parameters, self.default_parameters, strict=True)
        n_unchanged = sum(parameter == default for parameter, default in pairs)
        if self.metadata.caveat and 2 * n_unchanged >= len(self.default_parameters):
            return (self.metadata.caveat,)
        return ()

    def _why_no_data(self) -> str:
        """Say why the model cannot be taken to data, or return "" if it can."""
        if self.observation.no_data:
            return self.observation.no_data
        if self.spec.measurement:
            return ""
        is_from_mod_file = bool(self.symbolic.places)
        if is_from_mod_file:
            return (
                f"{self.name} has no varobs statement, so it cannot be taken to data. "
                "Add one that names the observed variables, or use with_observables in Python. "
                "Impulse responses (--outputs irf) need no data."
            )
        return f"{self.name} has no measurement equations, so it cannot be taken to data."


def compile_model(
    name: str,
    spec: ModelSpec,
    observation: ObservationSpec,
    metadata: ModelMetadata,
    symbolic: SymbolicModel | None = None,
    default_parameters: tuple[Parameter, ...] = (),
) -> CompiledModel:
    """Parse and differentiate a model, and build its three stages.

    If `symbolic` is given, it is compiled in place of the text of `spec`. The
    `default_parameters` are those of `spec`, unless it comes from a model that had others.
    """
    if symbolic is None:
        symbolic = parse_model(spec)
    default_parameters = default_parameters or spec.parameters
    defaults = np.array([parameter.value for parameter in default_parameters], dtype=np.float64)
    lineariser = Lineariser(symbolic)
    reported = [state.key for state in observation.states]
    return CompiledModel(
        name=name,
        spec=spec,
        observation=observation,
        metadata=metadata,
        default_parameters=default_parameters,
        steady_solver=SteadyStateSolver(symbolic, tuple(spec.initial_guess), defaults),
        lineariser=lineariser,
        solver=FirstOrder(lineariser, reported, loglinear=spec.dynare.loglinear),
    )


def _warn_of_stale_parameters(
    computed_from: Mapping[str, tuple[str, ...]], moved: set[str]
) -> None:
    """Warn of the parameters that were computed, once, from any of those that have `moved`."""
    stale = [name for name, inputs in computed_from.items() if moved.intersection(inputs)]
    if not stale:
        return
    moved_inputs: set[str] = set()
    for name in stale:
        moved_inputs |= moved.intersection(computed_from[name])
    warnings.warn(
        f"As in Dynare, these were computed once and keep their values: {', '.join(stale)}. "
        f"To make them follow {', '.join(sorted(moved_inputs))}, "
        "define them with '#' in the model block.",
        stacklevel=4,  # the caller of Model.with_parameters
    )
