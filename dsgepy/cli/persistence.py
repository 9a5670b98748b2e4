"""The command `dsgepy persistence`, which runs the grid bootstrap on one series."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import dsgepy
from dsgepy.cli import options
from dsgepy.cli.console import compile_notice, plain_errors
from dsgepy.cli.parsing import (
    check_figure_path,
    parse_defines,
)

if TYPE_CHECKING:
    import pandas as pd


def persistence(
    source: Annotated[
        str, Argument(help="A model, as for `dsgepy forecast`, or a CSV, Excel or MATLAB file.")
    ],
    series: Annotated[str, Argument(help="The model's observable, or the file's column.")],
    order: Annotated[int, Option(metavar="N", help="The number of lags.")] = 1,
    trend: Annotated[bool, Option(help="Allow a linear trend beside the constant.")] = True,
    log: Annotated[bool, Option("--log", help="Take the logarithm first.")] = False,
    start: Annotated[
        str | None, Option(metavar="DATE", help="The first date to use, such as 1984Q1.")
    ] = None,
    end: Annotated[str | None, Option(metavar="DATE", help="The last date to use.")] = None,
    level: Annotated[float, Option(metavar="SHARE", help="The interval's coverage.")] = 0.9,
    replications: Annotated[
        int, Option(metavar="N", help="Simulated series at each grid value.")
    ] = 999,
    seed: options.Seed = 0,
    figure: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the quantile curves, as PNG, PDF or SVG.")
    ] = None,
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="The sheet to read, if SOURCE is a workbook.")
    ] = None,
    first_quarter: options.FirstQuarter = None,
    data: options.Data = None,
    vintage: options.Vintage = None,
    define: options.Define = None,
) -> None:
    """Estimate a series' persistence, with an interval that holds near a unit root."""
    from dsgepy.econometrics import grid_bootstrap
    from dsgepy.econometrics.column import read_column, select_span

    with plain_errors(resumes=False):
        check_figure_path(figure)
        if _is_model(source):
            if sheet is not None:
                raise ValueError(f"--sheet is for a workbook, and {source} is a model.")
            values, outliers, origin = _observable(
                source, series, data, vintage, first_quarter, define
            )
        elif data or vintage or define:
            raise ValueError(
                f"--data, --vintage and -D are for a model, and {source} is a file of data."
            )
        else:
            values = read_column(Path(source), series, first_quarter, sheet)
            outliers = ()
            origin = source
        values = select_span(values, start, end)
        if log:
            values = _logarithm(values, series)
        included = [str(date) for date in outliers if date in values.index]
        if included:
            warnings.warn(
                f"The model marks {', '.join(included)} as outliers of {series}, "
                "but they count in full here. To stop before them, use --end.",
                stacklevel=1,
            )
        with compile_notice():
            result = grid_bootstrap(
                values, order, trend, replications=replications, level=level, seed=seed
            )
        print(f"Data: {origin}, {values.index[0]} to {values.index[-1]}")
        print(result)
        low, high = result.interval
        verdict = "includes" if low <= 1 <= high else "excludes"
        print(f"The grid interval {verdict} a unit root.")
        if figure:
            from forecasts.rendering.figure_files import save_figure

            save_figure(result.figure(), figure, dpi=150)
            print(f"Written to {figure}")


def _logarithm(values: "pd.Series", name: str) -> "pd.Series":
    import numpy as np

    not_positive = values[values <= 0]
    if not not_positive.empty:
        raise ValueError(
            f"--log needs positive values, but {name} is {not_positive.iloc[0]:g} "
            f"in {not_positive.index[0]}."
        )
    return np.log(values).rename(f"log {name}")


def _is_model(source: str) -> bool:
    """Say whether the source is a model, and not a file of data."""
    from dsgepy import builtin
    from dsgepy.api.load_model import MODEL_SUFFIXES

    path = Path(source)
    if not path.suffix and not path.exists():
        return True  # A mistyped name then brings the list of the built-in models.
    return source in builtin.NAMES or path.suffix.lower() in MODEL_SUFFIXES


def _observable(
    name: str,
    key: str,
    data: list[Path] | None,
    vintage: str | None,
    first_quarter: str | None,
    define: list[str] | None,
) -> "tuple[pd.Series, tuple[pd.Period, ...], str]":
    """Load an observable in model units, with the quarters of its outliers and its source."""
    from dsgepy.model.model import compiled_model
    from forecasts.validation import require_known

    model = dsgepy.load_model(name, parse_defines(define))
    require_known("observable", key, model.observables, name)
    loaded = dsgepy.load_data(model, data, vintage=vintage, first_quarter=first_quarter)
    outliers = compiled_model(model).info.outliers.get(key, ())
    return loaded.frame[key], outliers, f"{loaded.source}, in model units"
