"""The public `Model`, and the two functions that pass between it and its compiled form."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from dsgepy.model.compiled import CompiledModel, ModelMetadata, compile_model
from dsgepy.model.steady_notes import warn_of_residuals
from dsgepy.solver.decision_rules import decision_rules, state_name
from dsgepy.spec.containers import as_dict, as_text, as_tuple, counted, name_lookup
from dsgepy.spec.declarations import Implicit, Parameter, PseudoObservable, Shock
from dsgepy.spec.model_spec import ModelSpec
from dsgepy.spec.observation import (
    ObservationSpec,
    observation_with_observables,
    spec_with_observables,
)
from forecasts import Conditioning, LowerBound
from forecasts.engine import Likelihood, naming_filter_errors
from forecasts.run import run_forecast
from forecasts.spec import ForecastRequest
from forecasts.validation import require_known
from observables import Data, Observable
from observables.data import quarter as as_quarter
from statespace import System

if TYPE_CHECKING:
    import xarray as xr


class Model:
    """A DSGE model, which is solved to first order around its steady state.

    Equations are text in Dynare's notation: `x(-1)` is a lag, and `x(+1)` is the expectation of a
    lead. They may be nonlinear. docs/reference/model-language.md has the language in full. This is
    an AR(1) process that is observed with a constant:

        model = Model(
            "ar1",
            parameters=[Parameter("rho", 0.9, prior=Beta(0.5, 0.2))],
            variables=["x"],
            shocks=[Shock("e", sd=0.5)],
            equations={"law_of_motion": "x = rho*x(-1) + e"},
            measurement={"obs_gdp": "0.4 + x"},
        )

    A model cannot be changed: each `with_` method returns a new one. The constructor parses and
    checks the text, but does not solve the model. `load_model` gives a built-in model, or one from
    a file.

    "Model units" are those of the measurement equations. An observable's `rev_transform` turns them
    into the units that are reported.

    Args:
        name: The name that results and reports show.
        parameters: The parameters, with their values and any priors.
        variables: The names of the endogenous variables.
        shocks: The structural shocks.
        equations: One equation for each variable, under a name of its own. One with no `=` equals
            zero.
        definitions: Names for expressions, each of which may use those before it. An `Implicit`
            one is solved for.
        steady_state: Closed forms for the steady state by variable, each of which may use those
            before it. The other variables are solved for by Newton's method.
        initial_guess: Where that search starts, by variable. The default is 0, so a model in
            deviations needs neither this nor `steady_state`.
        measurement: Each observable as an expression in the variables, by key.
        measurement_errors: The standard deviations of any normal measurement errors, by key. Each
            is a number or an expression in the parameters.
        correlations: The correlations between two shocks, or between two observables' errors, as in
            `{("e_a", "e_b"): 0.3}`. Each is a number or an expression in the parameters.
        observables: The sources and reporting units of any of the series in `measurement`. One that
            is not listed needs data in model units, and is reported in them.
        pseudo_observables: Series that are reported but have no data, such as the output gap.
        start: The first quarter of data to build from raw levels, such as "1959Q3". By default the
            data start as early as they can.
        presample: The number of leading quarters that are filtered, but are not summed in the
            likelihood.
        outliers: The quarters that are treated as missing, by observable.
        conditioning: The observable with which history ends, and those that a conditional forecast
            takes from the quarter after it. Without it, history ends with the last data.
        lower_bound: A floor under an observable in forecasts, such as the zero lower bound.
        headline: The observables and pseudo-observables that the terminal and the figures show by
            default. If none is named, they are the first six.
        rules: Other policy rules by name, each an equation that a `Scenario` may switch to.
        caveat: A note that each run carries while at least half of the parameters keep the values
            given here.

    Raises:
        ValueError: An argument is of the wrong kind, a name is unknown or is declared twice, an
            expression cannot be parsed, or there are not as many equations as variables.
    """

    def __init__(
        self,
        name: str,
        *,
        parameters: Sequence[Parameter],
        variables: Sequence[str],
        shocks: Sequence[Shock],
        equations: Mapping[str, str],
        definitions: Mapping[str, str | float | Implicit] | None = None,
        steady_state: Mapping[str, str | float] | None = None,
        initial_guess: Mapping[str, float] | None = None,
        measurement: Mapping[str, str] | None = None,
        measurement_errors: Mapping[str, str | float] | None = None,
        correlations: Mapping[tuple[str, str], str | float] | None = None,
        observables: Sequence[Observable] = (),
        pseudo_observables: Sequence[PseudoObservable] = (),
        start: str | None = None,
        presample: int = 0,
        outliers: Mapping[str, Sequence[str]] | None = None,
        conditioning: Conditioning | None = None,
        lower_bound: LowerBound | None = None,
        headline: Sequence[str] = (),
        rules: Mapping[str, str] | None = None,
        caveat: str = "",
    ) -> None:
        spec = ModelSpec(
            parameters=as_tuple("parameters", parameters, Parameter),
            variables=as_tuple("variables", variables, str),
            # A shock's `changes` can be altered, so the model keeps its own copy.
            shocks=copy.deepcopy(as_tuple("shocks", shocks, Shock)),
            definitions=as_dict("definitions", definitions),
            equations=as_dict("equations", equations),
            steady_state=as_dict("steady_state", steady_state),
            initial_guess=as_dict("initial_guess", initial_guess),
            measurement=as_dict("measurement", measurement),
            measurement_errors=as_dict("measurement_errors", measurement_errors),
            pseudo_observables=as_tuple("pseudo_observables", pseudo_observables, PseudoObservable),
            correlations=as_dict("correlations", correlations),
        )
        spec.check_names()
        observation = ObservationSpec.from_arguments(
            spec,
            observables,
            start=start,
            presample=presample,
            outliers=outliers,
            conditioning=conditioning,
            lower_bound=lower_bound,
            headline=headline,
            longnames={},
        )
        metadata = ModelMetadata(
            caveat=as_text("caveat", caveat or ""),
            rules=as_dict("rules", rules),
            notes=tuple(spec.unused_arguments()),
        )
        for rule, equation in metadata.rules.items():
            as_text(f"The rule {rule!r}", equation)
        self._compiled = compile_model(str(name), spec, observation, metadata)

    @property
    def name(self) -> str:
        """The name that results and reports show."""
        return self._compiled.name

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """The parameters by name, in the order of their declaration.

        Last come any that a .mod file's `steady_state_model` sets, which cannot be changed.
        """
        return name_lookup("parameter", self._compiled.parameters)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the endogenous variables, in the order of their declaration."""
        return self._compiled.spec.variables

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states of `system()`.

        The variables come first. Then come any lags, such as `y(-1)`, and any shocks that the
        solution must remember.
        """
        return tuple(state_name(name, shift) for name, shift in self._compiled.solver.states)

    @property
    def shocks(self) -> Mapping[str, Shock]:
        """The shocks by name, in the order of their declaration."""
        copies = {shock.name: copy.deepcopy(shock) for shock in self._compiled.spec.shocks}
        return name_lookup("shock", copies)

    @property
    def equations(self) -> Mapping[str, str]:
        """The text of each equation, by name."""
        return name_lookup("equation", self._compiled.spec.equations)

    @property
    def rules(self) -> Mapping[str, str]:
        """The equations of the other policy rules, by the name that a `Scenario` may use."""
        return name_lookup("rule", self._compiled.metadata.rules)

    @property
    def observables(self) -> Mapping[str, Observable]:
        """The series that the model measures, by key, in the order of the measurement equations."""
        return name_lookup("observable", self._compiled.observables)

    @property
    def pseudo_observables(self) -> Mapping[str, PseudoObservable]:
        """The series that are reported but have no data, by key."""
        by_key = {series.key: series for series in self._compiled.spec.pseudo_observables}
        return name_lookup("pseudo-observable", by_key)

    @property
    def start(self) -> str | None:
        """The first quarter of data to build from raw levels, or None for the earliest possible."""
        return self._compiled.observation.start

    def with_parameters(self, values: Mapping[str, float]) -> "Model":
        """Return a copy of the model with new values for some parameters.

        The copy shares the compiled equations, so it is cheap to make. As in Dynare, a parameter
        that a .mod file computed from one of these keeps its old value. A warning says so.

        Args:
            values: The new values by name, as a dict or a pandas Series. They are in the units of
                the priors, before any scaling.

        Returns:
            The new model. It is not solved until its solution is needed.

        Raises:
            ValueError: A name is unknown or is set by `steady_state_model`, or a value is not a
                finite number within its bounds.
        """
        return as_model(self._compiled.with_parameters(values), like=self)

    def with_observables(
        self,
        observables: Sequence[Observable],
        measurement: Mapping[str, str] | None = None,
        *,
        measurement_errors: Mapping[str, str | float] | None = None,
        pseudo_observables: Sequence[PseudoObservable] | None = None,
        start: str | None = None,
        presample: int | None = None,
        conditioning: Conditioning | None = None,
        headline: Sequence[str] = (),
    ) -> "Model":
        """Return a copy of the model with these observables in place of its own.

        Whatever is not given stays as it was, as far as it concerns the observables that remain.

        Args:
            observables: All the observables of the new model, in order.
            measurement: Measurement equations by key. An observable with no entry keeps the model's
                equation, or else is the variable of the same name.
            measurement_errors: Standard deviations of errors by key, which add to the model's or
                replace them.
            pseudo_observables: All the pseudo-observables of the new model.
            start: The first quarter of data to build from raw levels.
            presample: The number of leading quarters that are filtered but not summed.
            conditioning: The observable with which history ends, and those that a conditional
                forecast uses. The model's own is dropped if its anchor is.
            headline: The series that the terminal and the figures show by default. If none is
                named, the model's own stay while the keys are the same and `pseudo_observables` is
                not given. Otherwise they are the first six.

        Returns:
            The new model.

        Raises:
            ValueError: An observable has no equation and is not a variable, the observable with
                the lower bound is left out, or `Model` would refuse an argument.
        """
        old = self._compiled
        observables = as_tuple("observables", observables, Observable)
        keys = [observable.key for observable in observables]
        spec = spec_with_observables(
            old.spec, keys, measurement, measurement_errors, pseudo_observables
        )
        same_series = keys == list(old.spec.measurement) and pseudo_observables is None
        if not headline and same_series:
            headline = old.observation.headline
        observation = observation_with_observables(
            old.observation,
            spec,
            observables,
            start=start,
            presample=presample,
            conditioning=conditioning,
            headline=headline,
            longnames=old.metadata.longnames,
        )
        compiled = compile_model(
            old.name, spec, observation, old.metadata, default_parameters=old.default_parameters
        )
        return as_model(compiled, like=self)

    def with_lower_bound(self, lower_bound: LowerBound | None) -> "Model":
        """Return a copy of the model with another floor under an observable in forecasts.

        Args:
            lower_bound: The observable, its floor in model units, and the shock that enforces it.
                None removes the model's floor.

        Returns:
            The new model.

        Raises:
            ValueError: The observable or the shock is unknown, or the floor is not a finite number.
        """
        observation = self._compiled.observation.with_lower_bound(lower_bound, list(self.shocks))
        return as_model(replace(self._compiled, observation=observation), like=self)

    def with_shock_groups(self, groups: Mapping[str, Sequence[str]]) -> "Model":
        """Return a copy of the model whose figures stack its shocks under other headings.

        Args:
            groups: The shocks under each heading, as in `{"Demand": ["e_b", "e_g"]}`. A shock that
                is not named keeps its group.

        Returns:
            The new model.

        Raises:
            ValueError: A shock is unknown, or is in two groups.
        """
        shocks = self.shocks
        group_of: dict[str, str] = {}
        for group, names in as_dict("groups", groups).items():
            if isinstance(names, str):
                names = [names]
            for name in as_tuple(f"The group {group!r}", names, str):
                require_known("shock", name, shocks, f"the group {group!r}")
                if name in group_of and group_of[name] != str(group):
                    raise ValueError(
                        f"The shock {name} is in two groups: {group_of[name]!r} and {group!r}."
                    )
                group_of[name] = str(group)
        regrouped = tuple(
            replace(shock, group=group_of.get(name, shock.group)) for name, shock in shocks.items()
        )
        spec = replace(self._compiled.spec, shocks=regrouped)
        return as_model(replace(self._compiled, spec=spec), like=self)

    def with_outliers(self, outliers: Mapping[str, Sequence[str]]) -> "Model":
        """Return a copy of the model with these outliers in place of its own.

        Args:
            outliers: The quarters that are treated as missing, by observable, as in
                `{"obs_gdp": ["2020Q2"]}`. An empty dict means that there are none.

        Returns:
            The new model.

        Raises:
            ValueError: An observable is unknown, or a quarter cannot be read.
        """
        observation = self._compiled.observation.with_outliers(outliers)
        return as_model(replace(self._compiled, observation=observation), like=self)

    def steady_state(self) -> pd.Series:
        """Compute the deterministic steady state.

        Where the equations leave it open, as with a unit root, the variables concerned keep their
        `initial_guess` or `initval`. A run's notes name them.

        Returns:
            The value of each variable, by name. In a model that is written in deviations, all are
            zero.

        Raises:
            SolutionError: No steady state was found, or the model cannot be linearised there.
        """
        warn_of_residuals(self._compiled)
        values = self._compiled.linearise().steady.variables[: len(self.variables)]
        return pd.Series(values, index=self.variables, name="steady_state")

    def constants(self) -> pd.Series:
        """Evaluate the definitions that hold no variable or shock, such as steady-state ratios.

        Returns:
            The value of each, by name. The `Implicit` definitions are among them.

        Raises:
            SolutionError: No steady state was found, or the model cannot be linearised there.
        """
        values = self._compiled.linearise().steady.constants
        return pd.Series(values, index=list(self._compiled.symbolic.constants), name="constants")

    def decision_rules(self) -> pd.DataFrame:
        """Tabulate the first-order solution, as Dynare prints it.

        Returns:
            A column for each variable. The first row is its steady state. The next rows, such as
            `k(-1)`, are its coefficients on each lag's deviation from the steady state. The last
            are its coefficients on one unit (not one standard deviation) of each shock. The
            variables are in their own units, or in logs if a .mod file says `loglinear`.

        Raises:
            SolutionError: The model has no unique stable solution.
        """
        warn_of_residuals(self._compiled)
        return decision_rules(
            self._compiled.solve(),
            states=self._compiled.solver.states,
            variables=self.variables,
            shocks=list(self.shocks),
            loglinear=self._compiled.spec.dynare.loglinear,
        )

    def system(self, quarter: str | None = None) -> System:
        """Return the solution as a state-space system, for the functions of `statespace`.

        The system is

            s[t] = T s[t-1] + R e[t]        e ~ N(0, Q)
            y[t] = D + Z s[t] + u[t]        u ~ N(0, E)

        Here s holds the `states`, as deviations of levels from the steady state. e holds the
        `shocks`, and y the `observables` in model units, each in their order.

        Args:
            quarter: The quarter whose shock variances Q holds, such as "2008Q4". Defaults to the
                latest variances.

        Returns:
            The system at the model's parameter values.

        Raises:
            SolutionError: The model has no unique stable solution.
            ValueError: The model has no observables, or `quarter` cannot be read.
        """
        warn_of_residuals(self._compiled)
        solution = self._compiled.solve()
        if not self.observables:
            raise ValueError(
                f"{self.name} has no observables, so it is no state-space system. "
                "See decision_rules()."
            )
        if quarter is None:
            return solution.system(-1)
        dates = pd.PeriodIndex([as_quarter(quarter)])
        return solution.system(solution.regime_of(dates)[0])

    def irf(self, horizon: int = 40, variables: Sequence[str] | None = None) -> "xr.DataArray":
        """Compute the impulse responses to plus one standard deviation of each shock.

        A shock whose standard deviation changes takes the latest one that is not zero. Correlated
        shocks are made orthogonal by a Cholesky factor, in the order of their declaration.

        Args:
            horizon: The number of quarters. They run from 0, the impact, to `horizon - 1`.
            variables: The series that respond. Defaults to the observables, the pseudo-observables
                and the model's variables.

        Returns:
            Deviations from the steady state in model units, with the axes (shock, variable,
            horizon).

        Raises:
            SolutionError: The model has no unique stable solution.
            ValueError: A series is unknown, or `horizon` is not a positive whole number.
        """
        warn_of_residuals(self._compiled)
        if variables is None:
            variables = [series.key for series in self._compiled.info.series]
        request = ForecastRequest(outputs=["irf"], variables=variables, horizon=horizon)
        return run_forecast(self._compiled, None, request).array("irf", units="model")

    def loglik(self, data: Data | pd.DataFrame, presample: int | None = None) -> float:
        """Evaluate the Gaussian log-likelihood with the Kalman filter.

        The filter starts from the stationary distribution, and unit roots get an exact diffuse
        prior. Outliers are treated as missing.

        Args:
            data: The observables in model units, with a row for each quarter and a column for each
                key. NaN is missing.
            presample: The number of leading quarters that are filtered but not summed. Defaults to
                the model's.

        Returns:
            `log p(y[presample:] | y[:presample])` at the model's parameter values.

        Raises:
            SolutionError: The model has no unique stable solution.
            ValueError: The data lack an observable or are no longer than the presample, or the
                model has too few shocks and measurement errors to produce them.
        """
        warn_of_residuals(self._compiled)
        info = self._compiled.info_without_notes
        likelihood = Likelihood(info, data, presample)
        solution = self._compiled.solve()
        with naming_filter_errors(info, likelihood.dates):
            return likelihood(solution)

    def log_prior(self) -> float:
        """Evaluate the log density of the prior at the model's parameter values.

        The priors are independent. As in Dynare and DSGE.jl, they are not renormalised for the
        bounds, nor for the region in which the model has a unique solution.

        Returns:
            The sum over the parameters that have a prior. It is minus infinity if one of them is
            outside its bounds or its prior's support.
        """
        log_densities = []
        for parameter in self._compiled.spec.parameters:
            if parameter.prior:
                lower, upper = parameter.bounds
                if lower <= parameter.value <= upper:
                    log_densities.append(parameter.prior.logpdf(parameter.value))
                else:
                    log_densities.append(-math.inf)
        return float(sum(log_densities))

    def __repr__(self) -> str:
        variables = counted(len(self.variables), "variable")
        shocks = counted(len(self.shocks), "shock")
        observables = counted(len(self.observables), "observable")
        return f"<Model {self.name}: {variables}, {shocks}, {observables}>"

    def _repr_html_(self) -> str:
        from dsgepy.model.display import model_html

        return model_html(self._compiled)


def compiled_model(model: Model) -> CompiledModel:
    """Check the argument `model` of a public function, and return its compiled form."""
    if not isinstance(model, Model):
        raise ValueError(
            f"model must be a Model, as from dsgepy.load_model('m1002'), not {model!r:.60}."
        )
    return model._compiled  # noqa: SLF001


def as_model(compiled: CompiledModel, like: Model | None = None) -> Model:
    """Wrap a compiled model for users. The result is a copy of any `like`, to keep its subclass."""
    model = Model.__new__(Model) if like is None else copy.copy(like)
    model._compiled = compiled  # noqa: SLF001
    return model
