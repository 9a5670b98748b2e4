"""Read and write the user's stored vintages.

The vintage of a day is the file `DAY.json`, whose format docs/reference/formats.md gives. A refresh
collects its downloads in `DAY.unfinished`, so that it can be resumed, and changes the vintage only
when it has succeeded.
"""

import datetime
import hashlib
import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from observables.raw.lock import lock
from observables.series import RawSeries

FORMAT = "dsgepy vintage"
FORMAT_VERSION = 2
_FINISHED = ".json"
_UNFINISHED = ".unfinished"


def folder() -> Path:
    """Return the folder of the vintages, under DSGEPY_DATA_DIR or the user's data directory."""
    import platformdirs

    root = os.environ.get("DSGEPY_DATA_DIR")
    if not root:
        root = platformdirs.user_data_dir("dsgepy", appauthor=False)
    return Path(root).expanduser() / "vintages"


def as_day(vintage: object, other_choices: str = "") -> datetime.date:
    """Convert a date, or text such as 2026-11-30, to a day.

    Args:
        vintage: The user's argument.
        other_choices: What else the caller accepts, for the message, such as "latest, or ".
    """
    if isinstance(vintage, datetime.date) and vintage is not pd.NaT:
        return datetime.date(vintage.year, vintage.month, vintage.day)
    if isinstance(vintage, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", vintage.strip()):
        with suppress(ValueError):
            return datetime.date.fromisoformat(vintage.strip())
    raise ValueError(
        f"The vintage must be {other_choices}a day such as 2026-11-30, not {vintage!r:.60}."
    )


def stored_days(suffix: str = _FINISHED) -> list[datetime.date]:
    """List the days that have a file with this suffix, oldest first."""
    days = []
    for path in folder().glob(f"????-??-??{suffix}"):
        with suppress(ValueError):
            days.append(datetime.date.fromisoformat(path.stem))
    return sorted(days)


def read_vintage(day: datetime.date) -> dict[str, RawSeries]:
    """Return the series of that day's vintage, or raise an error that says how to fetch it."""
    path = folder() / f"{day}{_FINISHED}"
    if path.exists():
        return _read(path).series
    if path.with_suffix(_UNFINISHED).exists():
        raise FileNotFoundError(
            f"The refresh of {day} has not finished. "
            f"Go on: dsgepy data refresh MODEL --vintage {day}"
        )
    by_distance = sorted(stored_days(), key=lambda other: abs(other - day))
    nearest = ", ".join(map(str, sorted(by_distance[:3])))
    hint = f" (the nearest: {nearest})" if nearest else ""
    raise FileNotFoundError(
        f"No vintage of {day} is stored in {folder()}{hint}. "
        f"Fetch it: dsgepy data refresh MODEL --vintage {day}"
    )


def list_vintages() -> pd.DataFrame:
    """List the stored vintages, and any refresh that has not finished.

    Returns:
        A table with a row for each file, oldest first, whose index is the day as text. Its columns
            are the names of the `series`, those of them that are `revised` (later data, cut to the
            span that was known on that day), the path of the `file`, and any `problem` with it.
    """
    rows = []
    for suffix in (_FINISHED, _UNFINISHED):
        for day in stored_days(suffix):
            path = folder() / f"{day}{suffix}"
            problem = "A refresh has not finished." if suffix == _UNFINISHED else ""
            try:
                series = _read(path).series
            except (ValueError, OSError) as error:
                series = {}
                problem = str(error)
            revised = tuple(name for name in series if series[name].revised)
            with_values = tuple(name for name in series if len(series[name].values))
            rows.append((str(day), with_values, revised, str(path), problem))
    table = pd.DataFrame(rows, columns=["vintage", "series", "revised", "file", "problem"])
    return table.set_index("vintage").sort_index(kind="stable")


@dataclass
class Draft:
    """A refresh under way. What it fetches goes to disk, but joins the vintage only at `commit`.

    Attributes:
        path: The vintage's file, which may not exist yet.
        stored: The series that the vintage already holds.
        staged: The series that have been fetched, now or in an earlier attempt.
        overwrite: Whether stored series are to be fetched again.
    """

    path: Path
    stored: dict[str, RawSeries]
    staged: dict[str, RawSeries]
    overwrite: bool

    def holds(self, name: str) -> bool:
        """Return whether the series is at hand, so that it need not be fetched."""
        if name in self.staged:
            return True
        if name not in self.stored:
            return False
        # Even an overwrite keeps what came from the user's files, as it could not be fetched again.
        return not self.overwrite or not self.stored[name].fetched

    def add(self, name: str, series: RawSeries) -> None:
        """Stage a series that has been fetched, and save it in the unfinished file."""
        self.staged[name] = series
        _write(self.path.with_suffix(_UNFINISHED), self.staged, overwrite=self.overwrite)

    def commit(self, from_files: Mapping[str, RawSeries]) -> None:
        """Add the staged series and those from the user's files to the vintage."""
        if self.staged or from_files:
            _write(self.path, {**self.stored, **self.staged, **from_files})
        self.path.with_suffix(_UNFINISHED).unlink(missing_ok=True)


@contextmanager
def open_draft(day: datetime.date, overwrite: bool) -> Iterator[Draft]:
    """Lock the store, and begin or resume the refresh of that day's vintage.

    An earlier attempt is resumed only if it had the same `overwrite`.
    """
    path = folder() / f"{day}{_FINISHED}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        refusal = f"Another refresh is writing to {path.parent}. Wait for it to end."
        held = lock(path.parent / ".lock", refusal)
    except BlockingIOError:
        raise
    except OSError as error:
        raise OSError(
            f"Cannot write to {path.parent}: {error.strerror}. "
            "Set DSGEPY_DATA_DIR to another folder."
        ) from None
    with held:
        staged = {}
        unfinished = path.with_suffix(_UNFINISHED)
        if unfinished.exists():
            earlier_attempt = _read(unfinished)
            if overwrite == earlier_attempt.overwrite:
                staged = earlier_attempt.series
        stored = _read(path).series if path.exists() else {}
        yield Draft(path, stored, staged, overwrite)


class _Contents(NamedTuple):
    series: dict[str, RawSeries]
    overwrite: bool  # Only an unfinished file records this.


def _write(path: Path, series: Mapping[str, RawSeries], **extra_fields: bool) -> None:
    """Write a vintage's file atomically, so that a failure leaves any earlier one as it was."""
    try:
        package_version = version("dsgepy-forecast")
    except PackageNotFoundError:
        package_version = "unknown"
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "package_version": package_version,
        "vintage": path.stem,
        **extra_fields,
        "series": {name: _encode(raw) for name, raw in series.items()},
    }
    text = json.dumps(content | {"checksum": _checksum(content)})
    temporary = path.with_name(".writing")
    try:
        with temporary.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        temporary.unlink(missing_ok=True)
        raise OSError(
            f"Cannot write {path}: {error.strerror}. The stored vintages are unchanged."
        ) from None


def _read(path: Path) -> _Contents:
    try:
        content = json.loads(path.read_bytes())
        if content["format"] != FORMAT:
            raise ValueError
        if content["format_version"] <= FORMAT_VERSION:
            checksum = content.pop("checksum", None)
            predates_checksums = checksum is None and content["format_version"] == 1
            if not predates_checksums and checksum != _checksum(content):
                raise ValueError
            series = {name: _decode(entry) for name, entry in content["series"].items()}
            return _Contents(series, content.get("overwrite", False))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise ValueError(
            f"{path} is damaged, has been edited, or is no vintage. "
            "Move it away, and refresh that day again."
        ) from None
    raise ValueError(
        f"{path} has format version {content['format_version']}, from a newer dsgepy. "
        "Upgrade to read it."
    )


def _checksum(content: Mapping[str, Any]) -> str:
    """Hash a file's content in a form that does not depend on its spacing or its order of keys."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _encode(series: RawSeries) -> dict[str, Any]:
    known = series.values.dropna()
    return {
        "origin": series.origin,
        "fetched": series.fetched,
        "revised": series.revised,
        "lowest_at": series.lowest_at,
        "frequency": series.frequency,
        "dates": np.datetime_as_string(known.index.to_timestamp().to_numpy(), "D").tolist(),
        "values": known.tolist(),
    }


def _decode(entry: dict[str, Any]) -> RawSeries:
    days = pd.DatetimeIndex(np.array(entry["dates"], "datetime64[D]"))
    periods = days.to_period(entry["frequency"])
    values = pd.Series(np.array(entry["values"], np.float64), periods)
    if not (periods.is_unique and periods.is_monotonic_increasing and np.isfinite(values).all()):
        raise ValueError  # `_read` supplies the message.
    return RawSeries(
        values,
        origin=str(entry["origin"]),
        revised=bool(entry["revised"]),
        fetched=str(entry["fetched"]),
        lowest_at=str(entry["lowest_at"]),
    )
