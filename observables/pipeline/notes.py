"""Write the notes on how a model's data were made, and the warnings about the user's files."""

import difflib
import itertools
from collections.abc import Iterator, Sequence

import pandas as pd

from observables.observable import Observable, inputs_of
from observables.pipeline.layer import DataLayer, observed_keys
from observables.pipeline.merge import MergedData
from observables.raw import bundled
from observables.raw.population import POPULATION
from observables.series import RawSeries
from observables.text import abbreviate

_MAX_QUARTERS_APART = 40  # Data with no value for longer than this may have a mistyped year.


def data_notes(merged: MergedData, base: DataLayer | None, files: list[DataLayer]) -> Iterator[str]:
    """Yield the notes on what the data were made from, and on what was left out.

    `base` is the vintage or the bundled sample beneath the files, if there is one.
    """
    used: list[tuple[str, RawSeries]] = []
    from_files = []
    revised = []
    for key in merged.present:
        inputs = merged.transformed[key].used
        used += inputs
        if any(series.from_file for _, series in inputs):
            from_files.append(key)
        if any(series.revised for _, series in inputs):
            revised.append(key)
    from_sample = {name for name, series in used if series.origin == bundled.ORIGIN}
    stand_ins = [text for name, text in bundled.STAND_INS.items() if name in from_sample]

    if base and files:
        given = ", ".join(from_files) or "no observable"
        yield f"The files give {given}. All else is from {base.label}."
    if base and merged.absent:
        source = "the data" if files else base.label
        yield f"Missing from {source}: {', '.join(merged.absent)}."
    if stand_ins:
        yield f"Stand-ins: {'; '.join(stand_ins)}."
    if revised:
        yield (
            "Revised since the vintage's day, and only cut to what was out by then: "
            f"{', '.join(revised)}."
        )
    for key, transformed in merged.transformed.items():
        if len(transformed.spliced):
            quarters = abbreviate(transformed.spliced.index)
            yield f"{key} in {quarters} compares a level in one source with a level in another."
    for file in files:
        yield from _file_notes(file, [series for _, series in used] + _also_used(file, merged))


def start_notes(file: DataLayer, start: pd.Period) -> Iterator[str]:
    """Yield notes on a file's first rows, if they precede the data or fill no quarter."""
    early = []
    partial = []
    for name, series in {**file.raw, **file.observed}.items():
        first = series.values.first_valid_index()
        if first is None:
            continue
        first = first.asfreq("Q")
        # A growth rate needs the level of the quarter before.
        if first < (start if name in file.observed else start - 1):
            early.append(name)
        elif first not in series.quarters.index and first not in series.running.index:
            partial.append(f"{name} in {first}")
    if early:
        yield f"{file.label}: the data start in {start}, later than its {abbreviate(early)}."
    if partial:
        yield f"{file.label}: left out, as only a part of a quarter: {abbreviate(partial)}."


def file_warnings(file: DataLayer) -> Iterator[str]:
    """Yield the reader's warnings, and one for each series with too few values in some quarter."""
    yield from file.warnings
    for series in (*file.observed.values(), *file.raw.values()):
        inner_quarters = series.values.dropna().index.asfreq("Q").unique()[1:-1]
        sparse = inner_quarters.difference(series.quarters.index)
        if len(sparse):
            yield f"{series.origin}: there are too few values for a mean in {abbreviate(sparse)}."


def gap_warnings(merged: MergedData) -> Iterator[str]:
    """Yield a warning for each long stretch with no value, as between a file and its base."""
    known = merged.frame.dropna(how="all").index
    for before, after in itertools.pairwise(known):
        if after.ordinal - before.ordinal > _MAX_QUARTERS_APART:
            yield f"The data have no value between {before} and {after}. Is a year mistyped?"


def missing_column_warnings(
    observables: Sequence[Observable], merged: MergedData, files: list[DataLayer], stand_alone: bool
) -> Iterator[str]:
    """Yield warnings about observables that have no column in the files, as it may be misspelt.

    A column that is there but empty is taken to be left so on purpose. `stand_alone` says that the
    files are laid over no other data.

    Raises:
        ValueError: An unused header differs from a missing observable's key only in letter case.
    """
    given = observed_keys(files)
    absent = [key for key in merged.absent if key not in given]
    for file in files:
        _require_exact_case(file, absent)
    if stand_alone and absent:
        warning = f"The files give nothing for {', '.join(absent)}, which count as missing."
        if inputs_of(observables):
            warning += (
                " To take what the files lack from US data, add the vintage 'bundled' or 'latest'."
            )
        yield warning

    candidates = {}  # These are the keys that the files add nothing to, by their lower case.
    for key, transformed in merged.transformed.items():
        if key not in given and transformed.from_files.isna().all():
            candidates[key.lower()] = key
    for file in files:
        for header in file.unused[:1000]:
            similar = difflib.get_close_matches(header[:100].lower(), candidates, n=1, cutoff=0.8)
            if similar and _is_misspelling(header, similar[0]):
                key = candidates[similar[0]]
                yield f"{file.label}: the column {header!r} is not used. Did you mean {key!r}?"


def _is_misspelling(header: str, key: str) -> bool:
    """Return whether a header that resembles a key begins like it too.

    So "du_consumption" is a name of its own, and no slip for "obs_consumption".
    """
    if "_" not in header or "_" not in key:
        return True
    typed, meant = (name.lower().partition("_")[0] for name in (header, key))
    is_same_start = difflib.SequenceMatcher(None, typed, meant).ratio() >= 0.6
    return is_same_start or key.lower() in header.lower()


def _require_exact_case(file: DataLayer, keys: list[str]) -> None:
    for header in file.unused:
        for key in keys:
            if header.lower() == key.lower():
                raise ValueError(
                    f"{file.label}: the column {header!r} must be named {key!r}. Capitals count."
                )


def _file_notes(file: DataLayer, used: list[RawSeries]) -> Iterator[str]:
    """Yield the notes on one file. `used` has every series that went into the data."""
    if file.unused:
        yield f"{file.label}: not used: {abbreviate(file.unused)}."

    columns = {**file.raw, **file.observed}
    if file.undated:
        rows = columns[min(file.undated)].values.index
        if len(rows):
            yield (
                f"{file.label} has no dates. "
                f"Its data are taken as the quarters from {rows[0]} to {rows[-1]}."
            )

    unpublished = [
        name for name, series in columns.items() if series.revised and series.values.isna().all()
    ]
    if unpublished:
        yield f"{file.label}: nothing of {abbreviate(unpublished)} was out by the vintage's day."

    unneeded = []
    for name, series in file.raw.items():
        is_input = "__" in name  # The other raw series is the population's forecast.
        if is_input and series not in used and series.values.notna().any():
            unneeded.append(name)
    if unneeded:
        yield f"{file.label}: no value of the data rests on {abbreviate(unneeded)}."

    averaged = [key for key, series in file.observed.items() if series.frequency != "Q"]
    if averaged:
        yield (
            f"{file.label}: the values of {abbreviate(averaged)} are averaged by quarter, "
            "and must be in quarterly units."
        )

    skipped = _skipped_quarters(file)
    if len(skipped):
        yield f"{file.label} has no row for {abbreviate(skipped)}."


def _also_used(file: DataLayer, merged: MergedData) -> list[RawSeries]:
    """List a file's series that give the population's trend, or a quarter in progress."""
    used = []
    for name, series in file.raw.items():
        gives_trend = name == POPULATION and merged.population_growth is not None
        if gives_trend or series.running.index.isin(merged.running.index).any():
            used.append(series)
    return used


def _skipped_quarters(file: DataLayer) -> Sequence[pd.Period]:
    """Return the quarters that have no row, in the first of the file's series that skips any."""
    for series in (*file.observed.values(), *file.raw.values()):
        rows = series.values.index.asfreq("Q")
        if len(rows):
            skipped = pd.period_range(rows[0], rows[-1]).difference(rows)
            if len(skipped):
                return skipped
    return []
