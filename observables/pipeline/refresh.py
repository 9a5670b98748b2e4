"""Fetch the series that some observables need, and store them as one day's vintage."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from observables.observable import Observable, inputs_of
from observables.pipeline.layer import EXPECTATIONS_SUFFIX, DataLayer
from observables.pipeline.merge import merge_layers
from observables.pipeline.notes import file_warnings
from observables.pipeline.unpublished import file_as_known_on
from observables.pipeline.user_files import read_file
from observables.raw import vintage_store
from observables.raw.vintage_store import Draft
from observables.series import RawSeries, overlay
from observables.sources.custom import DataSource, fetch_custom
from observables.sources.published import PUBLICATIONS, Publication
from observables.sources.release_calendar import published_by
from observables.text import abbreviate

if TYPE_CHECKING:
    from observables.sources.fred import Fred

# This caches each publisher's file: its series by name, or the error that fetching it raised.
Downloads = dict[Publication, dict[str, RawSeries] | Exception]
# This lists the names of the series that could not be fetched, by the reason.
_Failures = dict[str, list[str]]
# This is stored in the place of a series of which FRED has no vintage of that day.
_NO_ARCHIVE = RawSeries(overlay([]), origin="FRED")


def refresh(
    observables: Sequence[Observable],
    vintage: str | datetime.date | None,
    files: Sequence[Path],
    start: str | None,
    sources: Mapping[str, DataSource],
    overwrite: bool,
    progress: Callable[[str, int, int | None], None],
    downloads: Downloads | None = None,
) -> tuple[datetime.date, list[str]]:
    """Fetch what a day's vintage lacks, and store it.

    FRED's series are required, unless its archive does not reach back to the day. Such a series is
    stored with no values, so that each later load can warn of it. The vintage does without any
    other series that fails, unless it would then be empty. `dsgepy.refresh_data` describes the
    arguments. Calls that share `downloads` fetch each publisher's file once.

    Returns:
        The vintage's day, and the warnings for the user.

    Raises:
        OSError: A required series could not be fetched. No stored vintage has changed.
    """
    today = pd.Timestamp.now("America/Chicago").date()
    day = today if vintage in (None, "latest") else vintage_store.as_day(vintage)
    if day > today:
        raise ValueError(f"There is no vintage of {day} yet: at FRED, in St. Louis, it is {today}.")
    is_past = day < today
    inputs = inputs_of(observables)
    _check_inputs(inputs, sources)
    file_layer = _read_files(files, observables, day, is_past)

    with vintage_store.open_draft(day, overwrite) as draft:
        from_files = _series_to_store(file_layer.raw, draft)
        needed = _series_to_fetch(inputs, from_files, draft, sources)
        required = [name for name in needed if name.endswith("__FRED")]
        optional = [name for name in needed if name not in required]
        fetcher = _Fetcher(day, is_past, sources, {} if downloads is None else downloads)
        if required and "FRED" not in sources:
            fetcher.prepare_fred()

        def announce(name: str) -> None:
            progress(f"Fetching {name}", len(draft.staged.keys() & needed), len(needed))

        failures = _fetch_into(draft, required, fetcher, announce, stop_at_outage=True)
        if any(name not in fetcher.unarchived for name in _failed(failures)):
            raise OSError(_describe_failed_refresh(failures, draft, day))
        failures |= _fetch_into(draft, optional, fetcher, announce, stop_at_outage=False)

        # This raises if the vintage could not be loaded, in which case it must not be stored.
        all_series = {**draft.stored, **draft.staged, **from_files}
        merged = merge_layers(observables, [DataLayer("", all_series)], start)
        if failures and not merged.present:
            raise OSError(_describe_failed_refresh(failures, draft, day))
        gaps = {name: _NO_ARCHIVE for name in fetcher.unarchived if not _is_stored(name, draft)}
        draft.commit(from_files | gaps)

    omissions = []
    for reason, names in failures.items():
        kept = [name for name in names if _is_stored(name, draft)]
        lacking = [name for name in names if name not in kept and name not in gaps]
        if kept:
            omissions.append(f"Keeping the stored values of {', '.join(kept)}: {reason}.")
        if lacking:
            omissions.append(f"Going on without {', '.join(lacking)}: {reason}.")
    return day, [*file_layer.warnings, *omissions]


class _Fetcher:
    """A dispatcher that fetches each series of one day's vintage from its source.

    Attributes:
        unarchived: The series so far of which FRED had no vintage of that day.
    """

    def __init__(
        self,
        day: datetime.date,
        is_past: bool,
        sources: Mapping[str, DataSource],
        downloads: Downloads,
    ) -> None:
        self._day = day
        self._is_past = is_past
        self._sources = sources
        self._downloads = downloads
        self._fred: Fred | None = None
        self.unarchived: list[str] = []

    def prepare_fred(self) -> None:
        """Make the client for FRED, so that a missing key is reported before any download."""
        from observables.sources.fred import Fred

        self._fred = Fred()

    def fetch(self, name: str) -> RawSeries:
        """Fetch the series `ID__SOURCE`, and record the time. A user's own source comes first."""
        _, _, source_name = name.rpartition("__")
        if source_name in self._sources:
            series = fetch_custom(self._sources[source_name], name, self._day, self._is_past)
        elif source_name == "FRED" and self._fred:
            series = self._fetch_from_fred(name, self._fred)
        elif name in PUBLICATIONS:
            series = self._fetch_published(name, PUBLICATIONS[name])
        else:
            raise ValueError(
                "no source is known for it. "
                f"Give it in a file, or pass sources={{{source_name!r}: ...}}"
            )
        if series.values.isna().all():
            raise ValueError(f"nothing of it had been published by {self._day}")
        return replace(series, fetched=f"{datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%SZ}")

    def _fetch_from_fred(self, name: str, fred: "Fred") -> RawSeries:
        from observables.sources.fred import NoArchiveError

        try:
            return fred.fetch(name.removesuffix("__FRED"), self._day if self._is_past else None)
        except NoArchiveError:
            if self._is_past:
                self.unarchived.append(name)
            raise

    def _fetch_published(self, name: str, publication: Publication) -> RawSeries:
        """Take a series from a publisher's file, which is requested once, even if that fails."""
        if publication not in self._downloads:
            try:
                self._downloads[publication] = publication.fetch()
            except (ValueError, OSError) as error:
                self._downloads[publication] = error
        download = self._downloads[publication]
        if isinstance(download, Exception):
            raise ValueError(f"{publication.title}: {download}")
        if name not in download:
            raise ValueError(
                f"{publication.title}: its file has no column {publication.headers[name][0]}"
            )
        series = download[name]
        if self._is_past:
            return published_by(self._day, series, publication.calendar.latest(series.values.index))
        return series


def _check_inputs(inputs: list[str], sources: Mapping[str, DataSource]) -> None:
    """Require something to fetch, and a use for each of the user's sources."""
    if not inputs:
        raise ValueError(
            "No observable of this model names its input_series, so there is nothing to fetch."
        )
    for source_name in sources:
        if not any(name.endswith(f"__{source_name}") for name in inputs):
            raise ValueError(
                f"No input of this model ends in __{source_name}. "
                f"Its inputs are: {', '.join(inputs)}."
            )


def _read_files(
    files: Sequence[Path], observables: Sequence[Observable], day: datetime.date, is_past: bool
) -> DataLayer:
    """Collect the raw series of the user's files in one layer, as they were known on `day`."""
    combined = DataLayer("the files", {})
    for path in files:
        layer = read_file(path, observables, vintage=str(day))
        if layer.observed:
            raise ValueError(
                f"{path} has {next(iter(layer.observed))} in model units, and a vintage holds raw "
                "series only. Give this file to the forecast, together with the vintage."
            )
        if is_past:
            layer = file_as_known_on(day, layer, observables, keep_nowcasts=False)
        known = {name: series for name, series in layer.raw.items() if series.values.notna().any()}
        if not known:
            raise ValueError(f"{path} has no value that was known on {day}.")
        repeated = known.keys() & combined.raw.keys()
        if repeated:
            name = repeated.pop()
            raise ValueError(
                f"{name} is given twice: in {combined.raw[name].origin}, "
                f"and in {known[name].origin}."
            )
        combined.raw.update(known)
        # A vintage keeps no notes, so this is the one chance to give them.
        combined.warnings.extend([*file_warnings(layer), *layer.notes])
        if layer.unused:
            combined.warnings.append(f"{path}: not stored: {abbreviate(layer.unused)}.")
    return combined


def _series_to_store(from_files: dict[str, RawSeries], draft: Draft) -> dict[str, RawSeries]:
    """Return the files' series that go into the vintage. Only an overwrite changes a stored one."""
    to_store = {}
    for name, series in from_files.items():
        if draft.overwrite or not _is_stored(name, draft):
            to_store[name] = series
        elif not draft.stored[name].values.equals(series.values.dropna()):
            raise ValueError(
                f"The vintage of {draft.path.stem} holds {name} from {draft.stored[name].origin}, "
                f"and {series.origin} differs. To replace it, refresh with --overwrite."
            )
    return to_store


def _series_to_fetch(
    inputs: list[str],
    from_files: Mapping[str, RawSeries],
    draft: Draft,
    sources: Mapping[str, DataSource],
) -> list[str]:
    """List the series that neither the files nor the draft hold."""
    names = list(inputs)
    if draft.overwrite:
        # Other models' series are fetched again too, or the vintage would mix two releases.
        for name, series in draft.stored.items():
            if name not in names and (series.origin == "FRED" or name in PUBLICATIONS):
                names.append(name)
    if "OIS" not in sources:
        names = [name for name in names if not name.endswith(EXPECTATIONS_SUFFIX)]
    return [name for name in names if name not in from_files and not _is_at_hand(name, draft)]


def _is_stored(name: str, draft: Draft) -> bool:
    """Return whether the stored vintage has values of a series."""
    return name in draft.stored and len(draft.stored[name].values) > 0


def _is_at_hand(name: str, draft: Draft) -> bool:
    """Return whether a series need not be fetched. One that had no archive is tried again."""
    return draft.holds(name) and (name in draft.staged or _is_stored(name, draft))


def _failed(failures: _Failures) -> list[str]:
    return [name for names in failures.values() for name in names]


def _fetch_into(
    draft: Draft,
    names: list[str],
    fetcher: _Fetcher,
    announce: Callable[[str], None],
    *,
    stop_at_outage: bool,
) -> _Failures:
    """Fetch each series into the draft, and return those that failed.

    An OSError means that the source itself is out of reach. With `stop_at_outage`, the remaining
    series are then not tried.
    """
    failures: _Failures = {}
    for name in names:
        announce(name)
        try:
            series = fetcher.fetch(name)
        except (ValueError, OSError) as error:
            failures.setdefault(str(error).rstrip("."), []).append(name)
            if stop_at_outage and isinstance(error, OSError):
                break
        else:
            draft.add(name, series)
    return failures


def _describe_failed_refresh(failures: _Failures, draft: Draft, day: datetime.date) -> str:
    reasons = " ".join(f"{', '.join(names)}: {reason}." for reason, names in failures.items())
    message = f"The refresh of {day} failed, and no stored vintage has changed. {reasons}"
    if draft.staged:
        message += f" The {len(draft.staged)} series fetched so far are kept for the next try."
    return message
