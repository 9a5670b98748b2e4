"""Run the observables' forward transforms on raw series, whatever their source."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from observables.data import Data, quarter
from observables.observable import Observable, inputs_of, series_id
from observables.raw.population import (
    POPULATION,
    POPULATION_FORECAST,
    extend_trend,
    population_trend,
)
from observables.series import RawSeries, overlay
from observables.text import abbreviate

# A raw series may come in several versions, as from a vintage and from a file laid over it. They
# are listed by the series' name, and a later version wins where it has a value.
Versions = Mapping[str, Sequence[RawSeries]]


def to_model_units(
    observables: Iterable[Observable], levels: pd.DataFrame, start: str | None = None
) -> Data:
    """Run each observable's forward transform on quarterly levels.

    Args:
        observables: The observables to make. One is missing throughout if `levels` lacks any of
            its inputs.
        levels: A row for each quarter, and a column for each raw series, named `ID__SOURCE`.
        start: The earliest quarter to keep, such as "1959Q3". The population's trend is fitted from
            two quarters before it. By default all quarters are used.

    Returns:
        The data in model units, from the first to the last quarter that has any value. They include
            the growth of the population's trend, if `levels` has the population.

    Raises:
        ValueError: `levels` is not a valid quarterly table, a forward transform fails or takes the
            log of a level that is not positive, or no observable gets a value.
    """
    observables = list(observables)
    levels = Data(levels, source="levels").frame
    versions = {name: [RawSeries(column, "levels")] for name, column in levels.items()}
    inputs = QuarterlyInputs(observables, versions, start)
    columns = {observable.key: inputs.transform(observable).values for observable in observables}
    frame = pd.DataFrame(columns).loc[inputs.start :]
    if frame.isna().all(axis=None):
        raise ValueError(
            f"The levels give no value of any observable ({', '.join(frame)}). "
            f"They hold: {', '.join(levels)}."
        )
    frame = frame.loc[frame.first_valid_index() : frame.last_valid_index()]
    needed = {*inputs_of(observables), POPULATION, POPULATION_FORECAST}
    unused = [name for name in levels if name not in needed]
    notes = [f"levels: not used: {abbreviate(unused)}."] if unused else []
    return Data(frame, inputs.population_growth, source="levels", notes=notes)


@dataclass(frozen=True, eq=False)
class TransformedSeries:
    """An observable in model units, with a record of what it was made from.

    Attributes:
        values: The values in finished quarters.
        running: The values so far in quarters that have not ended.
        used: The versions that went into it, each with its name. One may be listed several times.
        from_files: Those of the values that a user's file went into, except the spliced ones.
        spliced: Those of the values that compare one version's level with another's.
    """

    values: pd.Series
    running: pd.Series
    used: list[tuple[str, RawSeries]]
    from_files: pd.Series
    spliced: pd.Series


class QuarterlyInputs:
    """The raw series that some observables need, on one run of quarters.

    Attributes:
        start: The sample's first quarter, or None.
        population_growth: The log change of the population's trend, or None if it is not known.
        notes: What a reader should know about that trend.
    """

    def __init__(
        self, observables: Sequence[Observable], versions: Versions, start: str | None
    ) -> None:
        self._versions = {}
        for name in [*inputs_of(observables), POPULATION, POPULATION_FORECAST]:
            given = versions.get(name, ())
            self._versions[name] = [series for series in given if series.values.notna().any()]
        forecasts = self._versions.pop(POPULATION_FORECAST)

        self.start = None if start is None else quarter(start)
        self.notes: list[str] = []
        trend = population_trend(self._versions[POPULATION], forecasts, self.start, self.notes)
        self.population_growth = None if trend is None else np.log(trend).diff()
        self._quarters = _quarters_spanned(self._versions)
        self._population = np.nan if trend is None else extend_trend(trend, self._quarters)

    def missing_inputs(self, observable: Observable) -> list[str]:
        """List the observable's inputs that have no value at all."""
        return [name for name in observable.input_series if not self._versions[name]]

    def transform(self, observable: Observable) -> TransformedSeries:
        """Make an observable from its inputs.

        Two versions of an input may differ by a revision or a base year, which a growth rate across
        them would show as news. So each value is made from a single version of each input, the
        latest that can make it. Only the values that are left are spliced from several versions.
        """
        no_values = pd.Series(np.nan, self._quarters)
        if not observable.input_series or self.missing_inputs(observable):
            return TransformedSeries(
                no_values, no_values, used=[], from_files=no_values, spliced=no_values.dropna()
            )
        versions = {name: self._versions[name] for name in observable.input_series}
        self._require_positive(observable, versions)
        levels = {name: overlay(series.quarters for series in versions[name]) for name in versions}
        from_all_versions = self._forward(observable, levels)

        values = from_files = no_values
        used: list[tuple[str, RawSeries]] = []
        for choice in _choices_of_version(versions):
            if any(len(versions[name]) > 1 for name in choice):
                new = self._forward_from_choice(observable, levels, choice).where(values.isna())
            else:
                new = from_all_versions
            if new.loc[self.start :].notna().any():
                used.extend(choice.items())
                if any(series.from_file for series in choice.values()):
                    from_files = from_files.fillna(new)
            values = values.fillna(new)

        spliced = from_all_versions.where(values.isna())
        for name, series in _flatten(versions):
            if name == POPULATION or spliced.notna().any():
                used.append((name, series))

        running = no_values
        if any(len(series.running) for _, series in _flatten(versions)):
            running = self._forward_with_running(observable, levels).where(from_all_versions.isna())
        return TransformedSeries(
            values=values.fillna(spliced),
            running=running,
            used=used,
            from_files=from_files,
            spliced=spliced.loc[self.start :].dropna(),
        )

    def _forward(self, observable: Observable, levels: Mapping[str, pd.Series]) -> pd.Series:
        """Call `fwd_transform` on quarterly levels, which are keyed by `ID__SOURCE`."""
        inputs = pd.DataFrame(
            {series_id(name): level.reindex(self._quarters) for name, level in levels.items()}
        )
        if POPULATION in levels:
            inputs = inputs.assign(population=self._population)
        assert observable.fwd_transform is not None
        try:
            with np.errstate(all="ignore"):
                values = observable.fwd_transform(inputs)
                return pd.Series(values, index=self._quarters, dtype=np.float64)
        except Exception as error:
            raise ValueError(
                f"The fwd_transform of {observable.key} failed: {type(error).__name__}: {error}. "
                f"It was given the columns {', '.join(inputs.columns)}."
            ) from error

    def _forward_from_choice(
        self, observable: Observable, levels: dict[str, pd.Series], choice: dict[str, RawSeries]
    ) -> pd.Series:
        """Make the values that the chosen versions could make alone. The others are NaN."""
        alone = {name: series.quarters for name, series in choice.items()}
        can_be_made = self._forward(observable, levels | alone).notna()
        # Other versions fill in around the chosen one, for a transform that takes a sample mean.
        filled = {name: overlay([levels[name], chosen]) for name, chosen in alone.items()}
        return self._forward(observable, levels | filled).where(can_be_made)

    def _forward_with_running(
        self, observable: Observable, levels: dict[str, pd.Series]
    ) -> pd.Series:
        """Run the transform with the means so far in the quarters that have no finished level."""
        extended = {}
        for name, level in levels.items():
            running = [series.running for series in self._versions[name]]
            extended[name] = overlay([*running, level])
        return self._forward(observable, extended)

    def _require_positive(self, observable: Observable, versions: Versions) -> None:
        """Refuse a raw value of zero or less, if the transform takes its log or divides by it.

        A transform may be any function, so it is tried on harmless levels, with and without that
        value. The real levels would not do, as a quarterly mean could hide the value.
        """

        def count_finite(levels: Mapping[str, pd.Series]) -> int:
            try:
                return int(np.isfinite(self._forward(observable, levels)).sum())
            except ValueError:
                return 0

        harmless = dict.fromkeys(versions, pd.Series(2.0, self._quarters))
        for name, series in _flatten(versions):
            minimum = series.values.min()
            if minimum > 0:
                continue
            at_minimum = self._quarters == series.values.idxmin().asfreq("Q")
            with_minimum = harmless | {name: harmless[name].mask(at_minimum, minimum)}
            if count_finite(with_minimum) < count_finite(harmless):
                raise ValueError(
                    f"{series.locate_minimum(name)}: {minimum:g} is not positive, and "
                    f"{observable.key} takes its log or divides by it. Give levels, not changes, "
                    "and leave a missing value empty."
                )


def _flatten(versions: Versions) -> Iterator[tuple[str, RawSeries]]:
    """Yield every version of every series, with its name."""
    for name in versions:
        for series in versions[name]:
            yield name, series


def _quarters_spanned(versions: Versions) -> pd.PeriodIndex:
    """Return the quarters from the earliest row of any series to the latest."""
    ends = []
    for _, series in _flatten(versions):
        periods = series.values.index
        ends += [periods[0].asfreq("Q"), periods[-1].asfreq("Q")]
    if not ends:
        return pd.PeriodIndex([], freq="Q")
    return pd.period_range(min(ends), max(ends))


def _choices_of_version(versions: Versions) -> Iterator[dict[str, RawSeries]]:
    """Yield every way to choose one version of each input, those with the latest versions first.

    No version of the population is chosen, because its trend is fitted to all of them together.
    """
    names = [name for name in versions if name != POPULATION]
    combinations = itertools.product(*(range(len(versions[name])) for name in names))
    for indices in sorted(combinations, key=sum, reverse=True):
        yield {name: versions[name][index] for name, index in zip(names, indices, strict=True)}
