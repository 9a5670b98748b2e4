"""Load a model's data from the bundled sample, a stored vintage, the user's files, or a mixture."""

import datetime
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from pathlib import Path

import pandas as pd

from observables.data import Data, attach_provenance
from observables.observable import Observable, inputs_of, series_id
from observables.pipeline.layer import DataLayer, observed_keys
from observables.pipeline.merge import MergedData, merge_layers
from observables.pipeline.notes import (
    data_notes,
    file_warnings,
    gap_warnings,
    missing_column_warnings,
    start_notes,
)
from observables.pipeline.unit_check import Moments, frame_warnings, scale_warnings
from observables.pipeline.unpublished import file_as_known_on, vintage_as_known_on
from observables.pipeline.user_files import read_file
from observables.raw import bundled, vintage_store
from observables.readers.selection import Selection
from observables.series import RawSeries
from observables.text import abbreviate

# This ends the warning of the series that a vintage lacks, by which a caller may tell it.
NO_ARCHIVE_TEXT = ": FRED's archive does not reach back to that day."


def load_observables(
    observables: Sequence[Observable],
    paths: Sequence[Path],
    vintage: str | datetime.date | None,
    start: str | None,
    anchor: str | None,
    moments: Moments,
    *,
    first_quarter: str | None = None,
    sheet: str | None = None,
    cells: str | None = None,
    adapt: Callable[[pd.DataFrame, pd.Period], tuple[pd.DataFrame, list[str]]] | None = None,
) -> tuple[Data, list[str]]:
    """Load and check the data of some observables. `dsgepy.load_data` describes the rules.

    Args:
        observables: The model's observables.
        paths: The user's files. A later one wins where it has a value.
        vintage: The base data, which the files override: a day, "latest" or "bundled". None means
            the bundled sample, or no base if `_files_stand_alone`.
        start: The model's first quarter.
        anchor: The key of the observable with which history ends.
        moments: A function that returns the model's moments, for the check on units.
        first_quarter: The quarter of the first row of the files that have no dates. If all have
            dates, it must be their first.
        sheet: The name or number of a workbook's sheet, as Dynare's `xls_sheet`.
        cells: The range of a workbook's table, as Dynare's `xls_range`: "B2:D200", with the names
            in its first row. Other files are read whole.
        adapt: A function that takes the data and the quarter of the files' first row, and returns
            the data to use and any notes.

    Returns:
        The data, and the warnings for the user, which are among the data's notes too.
    """
    selection = Selection.of(first_quarter, sheet, cells)
    day = None
    if vintage not in (None, "latest", "bundled"):
        day = vintage_store.as_day(vintage, other_choices="latest, bundled, or ")
    files = [read_file(path, observables, str(day) if day else None, selection) for path in paths]
    first_row = _first_row(files)
    if files and not any(file.undated for file in files):
        _require_first_quarter(selection, first_row, _describe_source(files, base=None))
    if day:
        files = [file_as_known_on(day, file, observables, keep_nowcasts=True) for file in files]

    base: DataLayer | None
    vintage_label: str | None
    if vintage not in (None, "bundled"):
        base, vintage_label = _stored_layer(observables, files, day)
    else:
        base, vintage_label = _bundled_layer(), bundled.VINTAGE
        if (
            vintage is None
            and files
            and _files_stand_alone(observables, files, base, start, anchor)
        ):
            base, vintage_label = None, None
        elif not inputs_of(observables):
            raise ValueError(
                "No observable of this model names its input_series, so the bundled sample cannot "
                "serve it. Give it data in model units."
            )

    layers = [base, *files] if base else files
    merged = merge_layers(observables, layers, start)
    source = _describe_source(files, base)
    _require_values(merged, start, source)
    if not files:
        first_row = merged.frame.index[0]
        _require_first_quarter(selection, first_row, source)
        source = source.removeprefix("the ")

    warnings = check_files(observables, merged, files, start, moments, stand_alone=base is None)
    if base:
        warnings = base.warnings + warnings
    notes = list(data_notes(merged, base, files))
    for layer in layers:
        notes += layer.notes
    notes += merged.notes
    for file in files:
        notes += start_notes(file, merged.frame.index[0])
    notes += warnings
    frame = merged.frame
    if adapt:
        frame, further_notes = adapt(frame, first_row)
        notes += further_notes

    data = Data(
        frame,
        merged.population_growth,
        source=source,
        vintage=vintage_label,
        notes=notes,
        running=merged.running,
    )
    origins = {key: _describe_origin(merged, key) for key in merged.frame}
    attach_provenance(data, layers, origins)
    return data, warnings


def check_files(
    observables: Sequence[Observable],
    merged: MergedData,
    files: list[DataLayer],
    start: str | None,
    moments: Moments,
    *,
    stand_alone: bool,
) -> list[str]:
    """Return warnings about the names, gaps and units in the user's files.

    `stand_alone` says that the files are laid over no other data.
    """
    warnings: list[str] = []
    for file in files:
        warnings += file_warnings(file)
    warnings += gap_warnings(merged)
    warnings += missing_column_warnings(observables, merged, files, stand_alone)
    warnings += scale_warnings(merged, lambda: _bundled_frame(observables, start), moments)
    return warnings


def frame_unit_warnings(
    observables: Sequence[Observable], data: Data, start: str | None, moments: Moments
) -> list[str]:
    """Return warnings about the units of data that the user gave as a DataFrame."""
    return list(frame_warnings(data.frame, lambda: _bundled_frame(observables, start), moments))


def _bundled_layer() -> DataLayer:
    return DataLayer("the bundled sample", bundled.bundled_series())


def _bundled_frame(observables: Sequence[Observable], start: str | None) -> pd.DataFrame:
    return merge_layers(observables, [_bundled_layer()], start).frame


def _stored_layer(
    observables: Sequence[Observable], files: list[DataLayer], day: datetime.date | None
) -> tuple[DataLayer, str]:
    """Return a stored vintage, and its day as text.

    Without a `day`, it is the newest that has the FRED series which the model needs and the files
    do not give. A newer one may have been fetched for another model. A series that is stored with
    no values had no archive, and gets a warning.
    """
    candidates = [day] if day else vintage_store.stored_days()[::-1]
    if not candidates:
        raise FileNotFoundError(
            f"No vintage is stored in {vintage_store.folder()}. "
            "Fetch today's: dsgepy data refresh MODEL"
        )
    given = observed_keys(files)
    to_compute = [observable for observable in observables if observable.key not in given]
    from_fred = [name for name in inputs_of(to_compute) if name.endswith("__FRED")]
    needed = [name for name in from_fred if not any(name in file.raw for file in files)]

    rejections = []
    for candidate in candidates:
        series = vintage_store.read_vintage(candidate)
        lacking = [name for name in needed if name not in series]
        if lacking:
            rejections.append(f"The vintage of {candidate} lacks {abbreviate(lacking)}")
            continue
        notes = []
        if rejections:
            notes.append(f"{rejections[0]}, so an older one is used.")
        if _may_mix_releases(series.values(), candidate):
            notes.append(
                "FRED's series were fetched hours apart, perhaps across a release. "
                "--overwrite fetches all anew."
            )
        warnings = []
        unarchived = [name for name in needed if series[name].values.empty]
        if unarchived:
            warnings.append(
                f"The vintage of {candidate} is without {', '.join(unarchived)}{NO_ARCHIVE_TEXT}"
            )
        series = vintage_as_known_on(candidate, series)
        known = {name: raw for name, raw in series.items() if len(raw.values)}
        return DataLayer("the vintage", known, notes=notes, warnings=warnings), str(candidate)
    raise ValueError(
        f"{rejections[0]}. Add what this model needs: "
        f"dsgepy data refresh MODEL --vintage {candidates[0]}"
    )


def _may_mix_releases(vintage: Iterable[RawSeries], day: datetime.date) -> bool:
    """Return whether FRED's series were fetched over more than an hour, starting on their day.

    If all were fetched after that day, they came from the archive, and belong together.
    """
    from_fred = [series for series in vintage if series.origin == "FRED" and series.fetched]
    times = sorted(pd.Timestamp(series.fetched) for series in from_fred)
    if not times or times[0].tz_convert("America/Chicago").date() > day:
        return False
    return times[-1] - times[0] > pd.Timedelta("1h")


def _files_stand_alone(
    observables: Sequence[Observable],
    files: list[DataLayer],
    sample: DataLayer,
    start: str | None,
    anchor: str | None,
) -> bool:
    """Return whether to use the files without the bundled sample beneath them.

    Files that could be a whole data set, perhaps another country's, are never filled up with US
    data unless the user asks for it.
    """
    inputs = [set(observable.input_series) for observable in observables]
    sample_can_serve = any(names and names <= sample.raw.keys() for names in inputs)
    if not sample_can_serve:
        return True
    if 2 * len(observed_keys(files)) >= len(observables):
        return True
    present = merge_layers(observables, files, start).present
    if anchor:
        return anchor in present
    return 2 * len(present) >= len(observables)


def _first_row(files: list[DataLayer]) -> pd.Period | None:
    """Return the quarter of the earliest row in any file, or None if there are no files."""
    quarters = []
    for file in files:
        for series in (*file.raw.values(), *file.observed.values()):
            quarters.append(series.values.index[0].asfreq("Q"))
    return min(quarters, default=None)


def _require_first_quarter(selection: Selection, first_row: pd.Period, source: str) -> None:
    if selection.first_quarter not in (None, first_row):
        raise ValueError(
            f"The first quarter is given as {selection.first_quarter}, but the dates in {source} "
            f"start in {first_row}. Leave it out: it only dates files that have no dates."
        )


def _require_values(merged: MergedData, start: str | None, source: str) -> None:
    if merged.present:
        return
    since = f" from {start} on" if start else ""
    message = f"No observable has a value{since} in {source}."
    lacking = dict.fromkeys(chain.from_iterable(merged.missing_inputs.values()))
    if lacking:
        message += f" The inputs that are lacking: {', '.join(lacking)}."
    raise ValueError(message)


def _describe_source(files: list[DataLayer], base: DataLayer | None) -> str:
    """Name the layers, as in "a.csv, b.csv on the bundled sample"."""
    labels = []
    if files:
        labels.append(", ".join(file.label for file in files))
    if base:
        labels.append(base.label)
    return " on ".join(labels)


def _describe_origin(merged: MergedData, key: str) -> str:
    """Say where an observable came from, as in "my.csv (BAA); bundled sample (GS10)"."""
    labels_by_origin: dict[str, list[str]] = {}
    for name, series in dict.fromkeys(merged.transformed[key].used):
        label = series_id(name) or name
        if series.origin == bundled.ORIGIN and name in bundled.STAND_INS:
            label = f"a stand-in for {label}"
        labels_by_origin.setdefault(_short_origin(series), []).append(label)
    if labels_by_origin:
        return "; ".join(
            f"{origin} ({', '.join(labels)})" for origin, labels in labels_by_origin.items()
        )
    if merged.missing_inputs[key]:
        return f"none: it needs {', '.join(merged.missing_inputs[key])}"
    return "none"


def _short_origin(series: RawSeries) -> str:
    """Return a series' origin without the column of its file, and say if it is revised."""
    origin = series.origin
    if series.from_file:
        match = re.fullmatch(r"(.*), (?:column|variable|series) .*", origin)
        if match:
            origin = match[1]
    return f"{origin}, revised" if series.revised else origin
