"""Check a request against a model and its data, and work out what must be computed."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from forecasts.engine.needs import Need
from forecasts.engine.sample import Sample, as_data, cut_sample
from forecasts.spec.model import LowerBound, ModelInfo
from forecasts.spec.request import SIMULATION_SMOOTHERS, ForecastRequest
from forecasts.spec.solution import Variant
from forecasts.validation import require_known
from observables import Data
from observables.data import without_layers
from observables.reverse import ReverseTransform
from statespace.simd import Array, Ints

PER_HEAD_NOTE = "The data have no population, so growth is reported per head."


@dataclass(frozen=True, eq=False)
class Conditions:
    """A scenario's assumptions, as linear conditions in model units.

    The window runs from the first quarter that the filter has not seen to the last with an
    assumption. Let Y, of shape (1 + quarters, series), hold the conditioned series in the quarter
    before the window and in it. With W the `weights` and v standard normal, the conditions are

        W Y.ravel() = targets + target_sd v

    There is one for each value of the scenario's paths, in the order of their dates. A row of W
    weighs the quarter before as well where a series in levels is reported as growth.

    Attributes:
        name: The scenario's name.
        dates: The labels of the window's quarters.
        series: The columns of Y, as indices into `ModelInfo.series`. If the lower bound is in
            force, the rate is the last of them, whether or not it has a path.
        keys: The key of each condition's series.
        quarters: (conditions,) the quarter of each, counted from the start of the window.
        columns: (conditions,) the column of Y of each.
        weights: (conditions, Y.size).
        targets: (conditions,).
        target_sd: (conditions,), which is 0 for an exact condition.
        given_shocks: (quarters, shocks) the shocks that the scenario sets, in standard deviations.
            The others are NaN.
        using: The indices of the shocks that may meet the conditions, or None for all of them.
        announced: The indices of the shocks of which agents get news.
        variant: The model from the window on, if the scenario changes its rule or has news.
    """

    name: str
    dates: list[str]
    series: Ints
    keys: list[str]
    quarters: Ints
    columns: Ints
    weights: Array
    targets: Array
    target_sd: Array
    given_shocks: Array
    using: Ints | None
    announced: Ints
    variant: Variant | None

    def refusal(self, index: int, reason: str) -> ValueError:
        """Make the error that says which condition cannot be met, and ends with `reason`."""
        date = self.dates[self.quarters[index]]
        return ValueError(
            f"Scenario {self.name!r} cannot be met: {self.keys[index]} in {date} {reason}"
        )


@dataclass(frozen=True, eq=False)
class Plan:
    """All that a run's draws have in common: the checked request, the sample and the units.

    Attributes:
        info: The model's names and conventions.
        request: What the user asked for.
        needs: What all the outputs together need.
        data: The data, or None if there are none or no output uses them.
        sample: What the filter sees of the data. It is None if they are.
        rows: (variables,) the indices in `info.series` of the variables that are reported.
        reverse_transforms: The transform from model units to reporting units of each variable.
        bound: The lower bound, or None if it is not in force or no output needs it.
        varying: The names of the parameters that change from draw to draw.
        notes: What the run tells the user about what it assumed or left out.
        scenarios: The conditions of each scenario.
    """

    info: ModelInfo
    request: ForecastRequest
    needs: Need
    data: Data | None
    sample: Sample | None
    rows: Ints
    reverse_transforms: tuple[ReverseTransform, ...]
    bound: LowerBound | None
    varying: tuple[str, ...]
    notes: tuple[str, ...]
    scenarios: tuple[Conditions, ...] = ()

    @property
    def count(self) -> int:
        """The number of draws. A point forecast counts as one."""
        return self.request.draws or 1

    @property
    def variables(self) -> list[str]:
        """The keys of the variables that are reported."""
        return [self.info.series[row].key for row in self.rows]

    @property
    def history_rows(self) -> slice:
        """The rows of the sample's dates that a history reports."""
        assert self.sample is not None
        first = 0 if self.info.reports_presample else self.info.presample
        return slice(first, len(self.sample.history))

    @property
    def forecast_rows(self) -> slice:
        """The rows after the history. Any conditioning quarter is the first of them."""
        assert self.sample is not None
        return slice(len(self.sample.history), len(self.sample.dates))

    @property
    def reported_rows(self) -> slice:
        """The history's rows and the forecast's together."""
        return slice(self.history_rows.start, self.forecast_rows.stop)

    @property
    def scenario_rows(self) -> slice:
        """The rows of the longest of the scenarios' windows, and at least one."""
        assert self.sample is not None
        quarters = max([1, *(len(scenario.dates) for scenario in self.scenarios)])
        return slice(len(self.sample.y), len(self.sample.y) + quarters)

    def dates(self, rows: slice) -> list[str]:
        """Label some of the sample's rows, as in "2026Q3"."""
        assert self.sample is not None
        return list(self.sample.dates[rows].astype(str))

    def level_factors(self) -> Array:
        """Return each variable's reporting units over its model units, or NaN if not constant."""
        return np.array([reverse.factor for reverse in self.reverse_transforms])

    def deviation_factors(self) -> Array:
        """Return those ratios for small deviations from the steady state, such as responses."""
        return np.array([reverse.linear_factor for reverse in self.reverse_transforms])

    def reported_deviations(
        self, deviations: Array, levels: Array, skip: Collection[int] = ()
    ) -> Array:
        """Scale deviations to reporting units, by the linearised reverse transforms.

        Args:
            deviations: (dates, variables, parts) in model units.
            levels: (variables,) the steady state around which the transforms are linearised.
            skip: The variables to leave as NaN, unless they have a constant factor.
        """
        factors = self.deviation_factors()
        reported = deviations * factors[:, None]
        for i in np.flatnonzero(np.isnan(factors)):
            if i not in skip:
                reported[:, i] = self.reverse_transforms[i].apply_linear_part(
                    deviations[:, i], levels[i]
                )
        return reported

    def reported(self, paths: Array) -> Array:
        """Transform paths to reporting units.

        Args:
            paths: (draws, dates, variables) in model units. They must begin with the presample,
                as a transform may look back.
        """
        factors, groups = self._factors_and_groups
        reported = paths * factors
        for group in groups:
            by_date = paths.transpose(1, 2, 0)[:, group]  # (dates, group, draws)
            columns = by_date.reshape(len(by_date), -1)
            transformed = self.reverse_transforms[group[0]].report(columns)
            reported.transpose(1, 2, 0)[:, group] = transformed.reshape(by_date.shape)
        return reported

    @cached_property
    def _factors_and_groups(self) -> tuple[Array, list[Ints]]:
        """The `level_factors`, and the variables with none, in groups that one call transforms.

        Variables with the same built-in transform form a group. Each of the others is its own.
        """
        factors = self.level_factors()
        groups: dict[object, list[int]] = {}
        for i in np.flatnonzero(np.isnan(factors)).tolist():
            function = self.info.series[self.rows[i]].rev_transform
            key = function if self.reverse_transforms[i].has_weights else i
            groups.setdefault(key, []).append(i)
        return factors, [np.array(group) for group in groups.values()]

    def all_parameters(self, varying: Array) -> Array:
        """Return all the model's parameters, with these values for those that vary."""
        values = dict(self.info.parameters)
        values.update(zip(self.varying, varying, strict=True))
        return np.array(list(values.values()))


def make_plan(
    info: ModelInfo,
    data: Data | pd.DataFrame | None,
    request: ForecastRequest,
    needs: Need,
    varying: tuple[str, ...],
) -> Plan:
    """Check the request's names and cut the sample. The caller adds the scenarios' conditions."""
    rows = _variable_rows(info, request)
    observables = [observable.key for observable in info.observables]
    for key in request.nowcast or ():
        require_known("observable", key, observables, "nowcast")

    notes = list(info.notes)
    if data is not None and needs & (Need.SMOOTHING | Need.DATA_IF_GIVEN):
        data = without_layers(as_data(data))
        sample = cut_sample(info, data, request, is_forecast=bool(needs & Need.FORECAST))
        notes += [*sample.notes, *_smoother_notes(request)]
    else:
        data = None
        sample = None

    growth = sample.population_growth if sample else np.zeros(request.horizon)
    reverse_transforms = tuple(ReverseTransform(info.series[row], growth) for row in rows)
    if any(reverse.per_head for reverse in reverse_transforms):
        notes.append(PER_HEAD_NOTE)
    return Plan(
        info=info,
        request=request,
        needs=needs,
        data=data,
        sample=sample,
        rows=rows,
        reverse_transforms=reverse_transforms,
        bound=info.lower_bound if request.zlb and Need.BASELINE in needs else None,
        varying=varying,
        notes=tuple(notes),
    )


def _variable_rows(info: ModelInfo, request: ForecastRequest) -> Ints:
    """Find the variables to report in `info.series`.

    By default they are the observables and pseudo-observables, or the states if there are none.
    """
    keys = [series.key for series in info.series]
    variables = request.variables
    if not variables:
        default = info.observables + info.pseudo_observables
        variables = [series.key for series in default or info.states]
    for name in variables:
        require_known("variable", name, keys)
    return np.array([keys.index(name) for name in variables], dtype=np.int64)


def _smoother_notes(request: ForecastRequest) -> list[str]:
    """Say what follows if a simulation smoother has no draws, or another smoother has some."""
    name = request.smoother
    if name in SIMULATION_SMOOTHERS and not request.draws:
        return [f"With no draws, the {name} smoother gives the mean of its draws."]
    if name not in SIMULATION_SMOOTHERS and request.draws:
        return [f"The {name} smoother gives mean states, so the bands hold future shocks only."]
    return []
