"""Describe how a model's series are observed and reported, and check that against its equations."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from dsgepy.spec.containers import as_dict, as_tuple
from dsgepy.spec.datafile import DatafileOptions
from dsgepy.spec.declarations import PseudoObservable
from dsgepy.spec.model_spec import ModelSpec, Text
from forecasts import Conditioning, LowerBound
from forecasts.validation import did_you_mean, is_finite_number, require_known, whole_number
from observables import Observable
from observables.data import quarter
from observables.transforms import unchanged

_DEFAULT_HEADLINES = 6  # how many series are shown when the model names none


@dataclass(frozen=True)
class ObservationSpec:
    """The parts of a model that concern its data and its reports, and not its solution.

    Attributes:
        observables: One for each measurement equation, in their order.
        pseudo_observables: The labels and transforms of the series that have no data.
        states: The labels of the model's variables, but for any whose name an observable has taken.
        start: The first quarter of data to build from raw levels.
        presample: The number of leading quarters that only start the filter.
        outliers: The quarters that the filter skips, by observable.
        conditioning: The series that end the history, and those known in the quarter after it.
        lower_bound: The floor under an observable in forecasts.
        headline: The series that summaries and figures show by default.
        reports_presample: Whether histories and decompositions include the presample.
        demean: Whether each observable's level is the mean of its data, as with Dynare's
            `prefilter`.
        datafile_options: What a .mod file says of its data.
        no_data: Why the model cannot be taken to data, if the reason is other than a lack of
            observables.
    """

    observables: tuple[Observable, ...]
    pseudo_observables: tuple[Observable, ...]
    states: tuple[Observable, ...]
    start: str | None
    presample: int
    outliers: Mapping[str, tuple[pd.Period, ...]]
    conditioning: Conditioning | None
    lower_bound: LowerBound | None
    headline: tuple[str, ...]
    reports_presample: bool = False
    demean: bool = False
    datafile_options: DatafileOptions = field(default_factory=DatafileOptions)
    no_data: str = ""

    @classmethod
    def from_arguments(
        cls,
        spec: ModelSpec,
        observables: Sequence[Observable],
        start: str | None,
        presample: int,
        outliers: Mapping[str, Sequence[str]] | None,
        conditioning: Conditioning | None,
        lower_bound: LowerBound | None,
        headline: Sequence[str],
        longnames: Mapping[str, str],
    ) -> "ObservationSpec":
        """Check these arguments of `Model` against `spec`, and fill in their defaults.

        `longnames` describes, by name, the variables and any observable that is not listed.
        """
        keys = list(spec.measurement)
        listed = _observables_by_key(observables, keys)
        presample = whole_number("presample", presample, minimum=0)
        if conditioning is not None and not isinstance(conditioning, Conditioning):
            raise ValueError(
                f"conditioning must be Conditioning(anchor, semi, full), not {conditioning!r:.60}."
            )
        if conditioning:
            for key in (conditioning.anchor, *conditioning.semi, *conditioning.full):
                require_known("observable", key, keys, "conditioning")
        headline = _checked_headline(headline, spec)

        def unlisted(key: str) -> Observable:
            return Observable(key, longname=longnames.get(key, ""))

        observation = cls(
            observables=tuple(listed[key] if key in listed else unlisted(key) for key in keys),
            pseudo_observables=tuple(_as_observable(series) for series in spec.pseudo_observables),
            states=tuple(unlisted(name) for name in spec.variables if name not in keys),
            start=None if start is None else str(_quarter(start, "start")),
            presample=presample,
            outliers={},
            conditioning=conditioning,
            lower_bound=None,
            headline=headline,
        )
        shocks = [shock.name for shock in spec.shocks]
        return observation.with_outliers(outliers).with_lower_bound(lower_bound, shocks)

    def with_lower_bound(
        self, lower_bound: LowerBound | None, shocks: Sequence[str]
    ) -> "ObservationSpec":
        """Return a copy with this lower bound, which must name one of `shocks`, or with none."""
        if lower_bound is None:
            return replace(self, lower_bound=None)
        if not isinstance(lower_bound, LowerBound):
            raise ValueError(
                "The lower bound must be LowerBound(observable, floor, shock), "
                f"not {lower_bound!r}."
            )
        keys = [observable.key for observable in self.observables]
        require_known("observable", lower_bound.observable, keys, "lower_bound")
        require_known("shock", lower_bound.shock, shocks, "lower_bound")
        floor = lower_bound.floor
        if not is_finite_number(floor):
            raise ValueError(
                f"The floor of lower_bound must be a finite number, not {floor!r:.60}."
            )
        return replace(self, lower_bound=lower_bound)

    def with_outliers(self, outliers: Mapping[str, Sequence[str]] | None) -> "ObservationSpec":
        """Return a copy with these outliers. An observable may have a lone quarter for its list."""
        keys = [observable.key for observable in self.observables]
        quarters = {}
        for key, dates in as_dict("outliers", outliers).items():
            require_known("observable", key, keys, "outliers")
            if isinstance(dates, str) or not isinstance(dates, Iterable):
                dates = [dates]
            quarters[key] = tuple(_quarter(date, f"The outliers of {key}") for date in dates)
        return replace(self, outliers=quarters)


def _observables_by_key(
    observables: Sequence[Observable], keys: list[str]
) -> dict[str, Observable]:
    """Index the listed observables by key. Each key must be among `keys`, and be listed once."""
    by_key: dict[str, Observable] = {}
    for observable in as_tuple("observables", observables, Observable):
        if observable.key in by_key:
            raise ValueError(f"The observable {observable.key} is listed twice.")
        if observable.key not in keys:
            raise ValueError(f"The observable {observable.key} has no entry in `measurement`.")
        by_key[observable.key] = observable
    return by_key


def _checked_headline(headline: Sequence[str], spec: ModelSpec) -> tuple[str, ...]:
    """Check the headline series, or take the first few that the model reports if there are none."""
    reported = [*spec.measurement, *(series.key for series in spec.pseudo_observables)]
    if not reported:
        reported = list(spec.variables)
    headline = as_tuple("headline", headline, str)
    for key in headline:
        require_known("observable or pseudo-observable", key, reported, "headline")
    return headline or tuple(reported[:_DEFAULT_HEADLINES])


def _as_observable(series: PseudoObservable) -> Observable:
    """Give a pseudo-observable's labels and transform in the form that the reports take."""
    return Observable(
        series.key,
        rev_transform=unchanged if series.rev_transform is None else series.rev_transform,
        name=series.name,
        longname=series.longname,
        units=series.units,
        four_quarter=series.four_quarter,
    )


def _quarter(label: object, context: str) -> pd.Period:
    """Parse a quarter, and begin any error with `context`."""
    try:
        return quarter(label)
    except ValueError as error:
        raise ValueError(f"{context}: {error}.") from None


def spec_with_observables(
    old: ModelSpec,
    keys: Sequence[str],
    measurement: Mapping[str, str] | None,
    measurement_errors: Mapping[str, Text] | None,
    pseudo_observables: Sequence[PseudoObservable] | None,
) -> ModelSpec:
    """Return the `ModelSpec` that `Model.with_observables` asks for, which measures just `keys`."""
    given = as_dict("measurement", measurement)
    for key in given:
        require_known("observable", key, keys, "measurement")
    # A given equation comes before the model's own, and that before the variable of the same name.
    expressions = {name: f"log({name})" if old.dynare.loglinear else name for name in old.variables}
    expressions.update(old.measurement)
    expressions.update(given)
    for key in keys:
        if key not in expressions:
            raise ValueError(
                f"{key} is no variable, so it needs an entry in `measurement`. "
                f"{did_you_mean(key, expressions)}"
            )

    errors = {key: sd for key, sd in old.measurement_errors.items() if key in keys}
    errors.update(as_dict("measurement_errors", measurement_errors))
    # An error that is dropped takes its correlations with it.
    dropped = old.measurement.keys() - errors.keys() - {shock.name for shock in old.shocks}
    correlations = {
        pair: value for pair, value in old.correlations.items() if dropped.isdisjoint(pair)
    }

    if pseudo_observables is None:
        pseudo_observables = old.pseudo_observables
    spec = replace(
        old,
        measurement={key: expressions[key] for key in keys},
        measurement_errors=errors,
        correlations=correlations,
        pseudo_observables=as_tuple("pseudo_observables", pseudo_observables, PseudoObservable),
    )
    spec.check_names()
    return spec


def observation_with_observables(
    old: ObservationSpec,
    spec: ModelSpec,
    observables: Sequence[Observable],
    *,
    start: str | None,
    presample: int | None,
    conditioning: Conditioning | None,
    headline: Sequence[str],
    longnames: Mapping[str, str],
) -> ObservationSpec:
    """Return the `ObservationSpec` that `Model.with_observables` asks for.

    `spec` already has the new measurement equations. An argument that is None is taken from `old`,
    as far as it concerns the observables that remain.
    """
    keys = spec.measurement
    if conditioning is None and old.conditioning and old.conditioning.anchor in keys:
        conditioning = Conditioning(
            old.conditioning.anchor,
            semi=[key for key in old.conditioning.semi if key in keys],
            full=[key for key in old.conditioning.full if key in keys],
        )
    if old.lower_bound and old.lower_bound.observable not in keys:
        raise ValueError(
            f"The lower bound is on {old.lower_bound.observable}. "
            "Keep that observable, or first call with_lower_bound(None)."
        )
    new = ObservationSpec.from_arguments(
        spec,
        observables,
        start=old.start if start is None else start,
        presample=old.presample if presample is None else presample,
        outliers={key: list(map(str, dates)) for key, dates in old.outliers.items() if key in keys},
        conditioning=conditioning,
        lower_bound=old.lower_bound,
        headline=headline,
        longnames=longnames,
    )
    # Observables that name their own raw series have no use for a .mod file's datafile.
    datafile_options = old.datafile_options
    if any(observable.input_series for observable in observables):
        datafile_options = DatafileOptions()
    return replace(
        new,
        reports_presample=old.reports_presample,
        demean=old.demean,
        datafile_options=datafile_options,
        no_data=old.no_data,
    )
