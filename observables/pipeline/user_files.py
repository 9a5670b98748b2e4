"""Match the columns of a user's file to a model's series, and read them into a layer.

A column may hold a raw series, an observable in model units, or a forecast of the population.
"""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from observables.observable import Observable, inputs_of, series_id
from observables.pipeline.headers import (
    AnyTable,
    HeaderMatcher,
    Rank,
    not_levels_error,
    transformed_id,
)
from observables.pipeline.layer import DataLayer
from observables.readers.discovery import NoTableError, find_tables
from observables.readers.long_format import find_long_tables
from observables.readers.selection import Selection
from observables.readers.sheets import read_bytes
from observables.readers.table import Table
from observables.readers.variables import MATLAB_SUFFIXES, VariableTable
from observables.series import RawSeries


def read_file(
    path: Path,
    observables: Sequence[Observable],
    vintage: str | None = None,
    selection: Selection | None = None,
) -> DataLayer:
    """Read the columns of a file that the observables can use.

    Args:
        path: A CSV, Excel or MATLAB file.
        observables: The model's observables.
        vintage: A day such as "2016-08-12". Of several ALFRED vintages of a series, the newest up
            to that day is taken. By default it is the newest of all.
        selection: The sheet and cells to read, and the first quarter of a file with no dates.
    """
    matcher = HeaderMatcher(observables)
    if path.suffix.lower() in MATLAB_SUFFIXES:
        table = VariableTable(path, matcher.is_wanted, matcher.sought, selection or Selection())
        return _build_layer(path, [table], matcher, vintage)
    content = read_bytes(path)

    def read(matcher: HeaderMatcher) -> DataLayer:
        tables = find_tables(
            content, str(path), matcher.is_wanted, matcher.sought, selection, matcher.naming
        )
        return _build_layer(path, tables, matcher, vintage)

    try:
        return read(matcher)
    except NoTableError:
        if not inputs_of(observables):
            raise
    return read(HeaderMatcher(observables, words_in_brackets=True))


def read_long_file(path: Path, observables: Sequence[Observable]) -> dict[datetime.date, DataLayer]:
    """Read a file that has a column `vintage` into a layer for each of its days, oldest first."""
    matcher = HeaderMatcher(observables)
    content = read_bytes(path)
    long_tables = find_long_tables(content, str(path), "vintage", matcher.is_wanted, matcher.sought)
    tables: dict[datetime.date, list[Table]] = {}
    for long_table in long_tables:
        for day, table in long_table.by_day().items():
            tables.setdefault(day, []).append(table)
    if not tables:
        raise ValueError(
            f"{path} needs a row of names with 'vintage', 'date', and some of: {matcher.sought}."
        )
    return {day: _build_layer(path, tables[day], matcher, vintage=None) for day in sorted(tables)}


def _build_layer(
    path: Path, tables: Sequence[AnyTable], matcher: HeaderMatcher, vintage: str | None
) -> DataLayer:
    """Read the best column for each series from the tables of one file."""
    layer = DataLayer(str(path), {})
    # This locates each input's first column of changes. Other series' changes go under None.
    columns_of_changes: dict[str | None, str] = {}
    for table in tables:
        candidates = _candidate_columns(table, matcher, columns_of_changes)
        chosen = set()
        for name, column_by_rank in candidates.items():
            column = _choose_column(layer, table, name, column_by_rank, vintage)
            chosen.add(column)
            series = table.series(column, stored=name in matcher.keys_without_inputs)
            is_observable = name in matcher.keys
            if not table.dated:
                layer.undated.add(name)
            by_name = layer.observed if is_observable else layer.raw
            if name in by_name:
                are_dated = name not in layer.undated
                series = _combined(name, by_name[name], series, are_dated, layer.notes)
            by_name[name] = series
            if is_observable and matcher.is_also_input(name):
                layer.notes.append(
                    f"{table.label}: {name} is read in model units. Name a raw level ID__SOURCE."
                )
        layer.notes.extend(table.notes)
        layer.warnings.extend(table.warnings)
        layer.unused.extend(table.others)
        layer.unused.extend(table.names[i] for i in table.wanted_columns if i not in chosen)
    _drop_repeats(layer.notes, layer.warnings, layer.unused)
    for header in layer.unused:
        for name in matcher.in_brackets(header):
            if name not in layer.raw:
                layer.warnings.append(
                    f"{path}: the column {header!r} is not used. If it is {series_id(name)}, "
                    "name it so."
                )

    # A column of changes is refused only if the user seems to have meant it as the data.
    is_empty = not layer.raw and not layer.observed
    for input_name, location in columns_of_changes.items():
        if is_empty or (input_name is not None and input_name not in layer.raw):
            raise not_levels_error(location)
    if is_empty:
        raise ValueError(
            f"{path}: its column VALUE has no name. "
            f"Name it, or the file, as one of: {matcher.sought}."
        )
    return layer


def _drop_repeats(*lists: list[str]) -> None:
    """Keep the first of each entry, as the tables of one sheet may say the same."""
    for entries in lists:
        entries[:] = dict.fromkeys(entries)


def _candidate_columns(
    table: AnyTable, matcher: HeaderMatcher, columns_of_changes: dict[str | None, str]
) -> dict[str, dict[Rank, int]]:
    """Return each series' columns by their rank, and add those of changes to the given record."""
    candidates: dict[str, dict[Rank, int]] = {}
    for column in table.wanted_columns:
        header = table.names[column]
        match = matcher.identify(header, table)
        if match is None:
            changed_id = transformed_id(header)
            if changed_id:
                location = f"{table.header_place}, column {header}"
                columns_of_changes.setdefault(matcher.input_named(changed_id), location)
            continue
        column_by_rank = candidates.setdefault(match.name, {})
        if match.rank in column_by_rank:
            earlier = column_by_rank[match.rank]
            raise ValueError(
                f"{table.header_place}: columns {earlier + 1} ({table.names[earlier]}) and "
                f"{column + 1} ({header}) are the same series. Keep one."
            )
        column_by_rank[match.rank] = column
    return candidates


def _choose_column(
    layer: DataLayer,
    table: AnyTable,
    name: str,
    column_by_rank: dict[Rank, int],
    vintage: str | None,
) -> int:
    """Return the best column that was known on the day `vintage`, and note it in the layer."""
    ranks = list(column_by_rank)
    if vintage:
        ranks = [rank for rank in ranks if rank.day <= vintage.replace("-", "")]
    if not ranks:
        raise ValueError(f"{table.label}: its vintages of {name} are all later than {vintage}.")
    best = max(ranks)
    column = column_by_rank[best]
    header = table.names[column]

    if best.day:
        layer.archived.add(name)
    named_by_file = header.upper() == "VALUE" and name.upper() != "VALUE"
    if named_by_file and not name.startswith(f"{table.stem.upper()}__"):
        layer.warnings.append(
            f"{table.label}: going by the file's name, the column VALUE is read as {name}."
        )
    if not best.is_whole and series_id(name).isidentifier():
        layer.warnings.append(f"{table.label}: going by its brackets, {header} is read as {name}.")
    if not best.is_own:
        layer.notes.append(f"{table.label}: {header} stands in for {series_id(name)}.")
    elif best.day and len(column_by_rank) > 1:
        layer.notes.append(f"{table.label} has several vintages, of which {header} is used.")
    return column


def _combined(
    name: str, earlier: RawSeries, later: RawSeries, are_dated: bool, notes: list[str]
) -> RawSeries:
    """Make one series of what two tables of a file give for it, or refuse them.

    Quarters are preferred to months or days. Dated parts are joined if they agree wherever both
    have a value. Parts in two sheets must share some value, or they may be two series.
    """
    if earlier.values.equals(later.values) or earlier.values.isna().all():
        return later
    if later.values.isna().all():
        return earlier
    if [earlier.frequency, later.frequency].count("Q") == 1:
        kept, dropped = (earlier, later) if earlier.frequency == "Q" else (later, earlier)
        notes.append(f"{dropped.origin}: not used, as {kept.origin} gives its quarters.")
        return kept
    if are_dated and earlier.frequency == later.frequency:
        both = pd.concat([earlier.values, later.values], axis=1).sort_index()
        shared = both.dropna().to_numpy()
        is_one_series = earlier.origin == later.origin or len(shared) > 0
        if is_one_series and (shared[:, 0] == shared[:, 1]).all():
            notes.append(f"{earlier.origin}: it is joined from several tables.")
            lower = min(earlier, later, key=lambda part: part.values.min())
            return replace(earlier, values=both.max(axis=1), lowest_at=lower.lowest_at)
    first, second = (f"{x.origin} ({x.values.index[0]} on)" for x in (earlier, later))
    raise ValueError(
        f"{name} is given twice, with other values: in {first}, and in {second}. "
        "Keep one, or name the sheet to read."
    )
