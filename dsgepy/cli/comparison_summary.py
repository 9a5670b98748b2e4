"""Print a comparison of two forecasts: each headline variable's change, and its parts."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from rich.console import Console

from dsgepy.cli.tables import (
    number_cells,
    number_table,
    plain_console,
    print_heading,
    print_numbers,
)
from forecasts.comparison import (
    PART_NAMES,
    Comparison,
    ComparisonMetadata,
    describe_run,
    known_quarters,
    name_of,
    pivot_by_date,
    with_groups,
)
from forecasts.rendering import decimals_for, path_decimals

_POSITIONS = (-1, 0, 1, 2, 3, 7, 19)  # counted from the first quarter that both runs forecast
_MAX_SERIES = 4
_MAX_RELEASES = 24
_NOISE = 1e-6  # A change below this share of the forecast itself is rounding error.


class _Row(NamedTuple):
    label: str
    values: pd.Series
    decimals: int
    depth: int = 0  # 1 for a part of the change, and 2 for a data series within a part

    def is_visible(self) -> bool:
        return bool(self.values.abs().max() >= 0.5 * 10**-self.decimals)


def print_comparison(comparison: Comparison, by: str) -> None:
    """Print the changes, split by "cause" or by "shock", and then the data releases."""
    console = plain_console()
    metadata = comparison.metadata
    print_heading(console, f"Why the forecast of {metadata['new']['model']['name']} changed")
    print(f"Old run: {describe_run(metadata['old'])}.")
    print(f"New run: {describe_run(metadata['new'])}.")

    change = comparison.change()
    all_dates = change["date"].unique()
    first = known_quarters(all_dates, metadata)
    dates = [all_dates[first + i] for i in _POSITIONS if 0 <= first + i < len(all_dates)]
    if by == "shock":
        parts = with_groups(comparison.table("shock"), metadata)
    else:
        parts = comparison.table("series")
    parts = parts[parts["date"].isin(dates)]

    for key in metadata["headline"]:
        units = metadata["new"]["variables"][key]["units"] or "model units"
        print_heading(console, f"{name_of(key, metadata)} ({units})")
        totals = change[change["variable"] == key].set_index("date").loc[dates]
        levels = totals[["old", "new"]]
        level_decimals = path_decimals(levels, minimum=2)
        changes = [*totals["change"], *parts.loc[parts["variable"] == key, "change"]]
        decimals = decimals_for(changes, minimum=2, noise=_NOISE * levels.abs().max(axis=None))
        rows = [
            _Row("Old run", totals["old"], level_decimals),
            _Row("New run", totals["new"], level_decimals),
            _Row("Change", totals["change"], decimals),
        ]
        if by == "shock":
            rows += _rows_by_shock(parts, key, decimals)
        else:
            rows += _rows_by_cause(parts, key, metadata, decimals)
        _print_rows(console, dates, rows)

    _print_releases(console, comparison)
    print("Parts that round to zero are not shown.", *comparison.notes, sep="\n")


def _rows_by_shock(parts: pd.DataFrame, key: str, decimals: int) -> list[_Row]:
    groups = pivot_by_date(parts, key, "part", "group")
    rows = [
        _Row(group or PART_NAMES[part], values, decimals, 1)
        for (part, group), values in groups.items()
    ]
    return [row for row in rows if row.is_visible()]


def _rows_by_cause(
    parts: pd.DataFrame, key: str, metadata: ComparisonMetadata, decimals: int
) -> list[_Row]:
    rows = []
    for part, values in pivot_by_date(parts, key, "part").items():
        total = _Row(PART_NAMES[part], values, decimals, 1)
        details = []
        if part in ("revisions", "news"):
            series = pivot_by_date(parts[parts["part"] == part], key, "series")
            details = _largest_series(series, metadata, decimals)
        # A total is shown above its series even where they cancel.
        if details or total.is_visible():
            rows += [total, *details]
    return rows


def _largest_series(
    series: pd.DataFrame, metadata: ComparisonMetadata, decimals: int
) -> list[_Row]:
    """Make a row for each of the series that contribute most, and one for the rest together."""
    count = _MAX_SERIES
    if len(series.columns) == _MAX_SERIES + 1:
        count += 1  # The rest would be a single series.
    largest = series.abs().max().nlargest(count).index
    rows = [_Row(name_of(name, metadata), series[name], decimals, 2) for name in largest]
    rows.append(_Row("Other series", series.drop(columns=largest).sum(axis=1), decimals, 2))
    return [row for row in rows if row.is_visible()]


def _print_releases(console: Console, comparison: Comparison) -> None:
    releases = comparison.releases()
    if releases.empty:
        return
    heading = "Releases, in reporting units"
    if len(releases) > _MAX_RELEASES:
        heading += f": the last {_MAX_RELEASES} of {len(releases):,}"
    print_heading(console, heading)
    shown = releases.tail(_MAX_RELEASES).set_index(["date", "series"])
    rows = [
        _Row(f"{date} {name_of(key, comparison.metadata)}", values, decimals_for(values, minimum=2))
        for (date, key), values in shown.iterrows()
    ]
    _print_rows(console, [column.capitalize() for column in shown], rows)


def _print_rows(console: Console, columns: Sequence[str], rows: Sequence[_Row]) -> None:
    table = number_table(columns)
    table.show_edge = False
    for row in rows:
        indent = "  " * row.depth
        cells = number_cells(row.values, row.decimals)
        table.add_row(indent + row.label, *cells, style="dim" if row.depth == 2 else None)
    print_numbers(console, table)
