"""A run's headline numbers and notes, for the terminal."""

from collections.abc import Iterable

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from forecasts import Results

_QUARTERS_AHEAD = (1, 2, 3, 4, 8, 20)
_QUARTERS_OF_HISTORY = 6  # when there is no forecast
_BAND_ROWS = {"q05": "  5th percentile", "q95": "  95th percentile"}


def print_summary(results: Results) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    metadata = results.metadata
    forecast = next((name for name in ("forecast", "forecast_unbounded") if name in results.outputs), None)
    if forecast or "history" in results.outputs:
        parts, heading = [], f"{metadata['model']['name']}: {'forecast' if forecast else 'history'}"
        if "history" in results.outputs:
            parts.append(_shown(results, "history", range(-1 if forecast else -_QUARTERS_OF_HISTORY, 0)))
        if forecast:
            parts.append(_shown(results, forecast, [ahead - 1 for ahead in _QUARTERS_AHEAD]))
            heading += f" from {parts[-1]['date'].iloc[0]}"
        draws, data = metadata["request"]["draws"], metadata["data"]
        heading += f", mean of {draws:,} draws" if draws else ""
        vintage = f" of {data['vintage']}" if data["vintage"] else ""
        console.print(f"\n{heading}. Data: {data['source']}{vintage}.", style="bold", soft_wrap=True)
        table = _table(pd.concat(parts), metadata["headline"], metadata["variables"])
        # A narrow terminal wraps the lines: it must not cut digits off.
        console.width = max(console.width, console.measure(table, options=console.options.update_width(1000)).maximum)
        console.print(table)
        units: dict[str, list[str]] = {}
        for key in metadata["headline"]:
            units.setdefault(metadata["variables"][key]["units"] or "model units", []).append(key)
        print("Units: " + "; ".join(f"{unit} ({', '.join(keys)})" for unit, keys in units.items()) + ".")
    for note in results.notes:
        print(note)


def _shown(results: Results, output: str, places: Iterable[int]) -> pd.DataFrame:
    """An output's rows for the dates at these places, as far as it has them."""
    table = results.table(output)
    dates = table["date"].unique()
    return table[table["date"].isin([dates[i] for i in places if -len(dates) <= i < len(dates)])]


def _table(rows: pd.DataFrame, keys: list[str], variables: dict[str, dict[str, str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("", no_wrap=True)
    for date in rows["date"].unique():
        table.add_column(date, justify="right", no_wrap=True)
    for key in keys:
        own = rows[rows["variable"] == key]
        table.add_row(variables[key]["name"], *(f"{value:z.2f}" for value in own["mean"]))
        for column, label in _BAND_ROWS.items() if "q05" in own else ():
            known = own["q05"] == own["q95"]
            cells = ("" if sure else f"{value:z.2f}" for value, sure in zip(own[column], known, strict=True))
            table.add_row(label, *cells, style="dim")
    return table
