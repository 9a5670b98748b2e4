"""Print tables and headings on the terminal."""

from collections.abc import Iterable

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from forecasts.rendering import Table as ReportTable
from forecasts.rendering import as_text

_UNLIMITED_WIDTH = 1000


def plain_console() -> Console:
    """Make a console that prints users' text as it is, with no markup or highlighting."""
    return Console(markup=False, highlight=False, emoji=False)


def print_heading(console: Console, text: str) -> None:
    """Print a heading in bold, after a blank line."""
    console.print(f"\n{text}", style="bold", soft_wrap=True)


def empty_table() -> Table:
    """Make a table with no columns, in the style that all commands use."""
    return Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)


def number_table(columns: Iterable[str]) -> Table:
    """Make a table with no rows yet. It has a column of labels, and then these of numbers."""
    table = empty_table()
    table.add_column("", no_wrap=True)
    for column in columns:
        table.add_column(column, justify="right", no_wrap=True)
    return table


def number_cells(values: Iterable[float], decimals: int) -> list[str]:
    """Format numbers for a row of a table. Those that are missing are left blank."""
    return [with_plain_minus(as_text(value, decimals)) for value in values]


def with_plain_minus(text: str) -> str:
    """Replace the report's typographic minus sign by the one that other programs read."""
    return text.replace("\N{MINUS SIGN}", "-")


def print_numbers(console: Console, table: Table) -> None:
    """Print a table at its full width, so that a narrow terminal cuts no digits off."""
    needed = console.measure(table, options=console.options.update_width(_UNLIMITED_WIDTH))
    console.width = max(console.width, needed.maximum)
    console.print(table)


def print_report_table(console: Console, report_table: ReportTable) -> None:
    """Print one of the report's tables."""
    table = number_table(report_table.columns)
    for row in report_table.rows:
        if row.minor:
            table.add_row(f"  {row.label}", *row.texts(), style="dim")
        else:
            table.add_row(row.label, *row.texts())
    print_numbers(console, table)


def print_text_table(frame: pd.DataFrame, *wrapped: str) -> None:
    """Print a DataFrame of strings with its index. Only the `wrapped` columns may break lines."""
    frame = frame.reset_index()
    table = empty_table()
    for column in frame:
        table.add_column(column.capitalize(), no_wrap=column not in wrapped, overflow="fold")
    for row in frame.itertuples(index=False):
        table.add_row(*row)
    console = plain_console()
    console.width = max(console.width, 80) if console.is_terminal else _UNLIMITED_WIDTH
    console.print(table)
