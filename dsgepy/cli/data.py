"""The commands `dsgepy data refresh`, `list` and `show`."""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Option, Typer

import dsgepy
from dsgepy.cli import options
from dsgepy.cli.console import plain_errors
from dsgepy.cli.parsing import (
    check_figure_path,
    parse_defines,
)

_FRED_NOTICE = (
    "This product uses the FRED API but is not endorsed or certified "
    "by the Federal Reserve Bank of St. Louis."
)

app = Typer(help="Fetch, list and inspect data.", no_args_is_help=True, rich_markup_mode=None)


@app.command(epilog=_FRED_NOTICE)
def refresh(
    model: options.Model,
    vintage: Annotated[
        str | None,
        Option(
            metavar="DATE",
            help="A past day, for the data as they were known then. By default, today.",
        ),
    ] = None,
    data: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Raw series to store with it, such as rate expectations. May be repeated.",
        ),
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Fetch again what that day's vintage holds.")
    ] = False,
    define: options.Define = None,
) -> None:
    """Fetch a model's data, and store them as a vintage. It takes a free key in FRED_API_KEY."""
    from dsgepy.cli.summary import print_data

    fetched = []

    def progress(stage: str, done: int, total: int | None) -> None:
        fetched.append(stage)
        print(f"{stage} ({len(fetched)} of {total})", flush=True)

    with plain_errors():
        loaded = dsgepy.load_model(model, parse_defines(define))
        stored = dsgepy.refresh_data(
            loaded, data, vintage=vintage, overwrite=overwrite, progress=progress
        )
        print_data(stored)
        if not fetched and not data:
            print(
                "This vintage was stored before, so nothing is fetched. "
                "To fetch it anew, use --overwrite."
            )
        name = stored.vintage if vintage else "latest"
        print(f"Stored. Use it: dsgepy forecast {model} --vintage {name} --out DIR")
        print(_FRED_NOTICE)


@app.command("list")
def list_vintages() -> None:
    """List the stored vintages."""
    from dsgepy.cli.tables import print_text_table

    with plain_errors(resumes=False):
        vintages = dsgepy.list_vintages()
        if vintages.empty:
            print("No vintage is stored. Fetch today's with `dsgepy data refresh MODEL`.")
            return
        inputs = _fred_inputs()
        serves = []
        for series, problem in zip(vintages["series"], vintages["problem"], strict=True):
            models = [model for model, needed in inputs.items() if needed <= set(series)]
            serves.append(problem or ", ".join(models))
        table = vintages.assign(
            series=[str(len(names)) for names in vintages["series"]],
            revised=[str(len(names)) for names in vintages["revised"]],
            serves=serves,
        )
        print(f"Vintages in {Path(vintages['file'].iloc[0]).parent}:")
        print_text_table(table[["series", "revised", "serves"]], "serves")


def _fred_inputs() -> dict[str, set[str]]:
    """Find the series that each built-in model takes from FRED."""
    from dsgepy import builtin

    inputs: dict[str, set[str]] = {}
    for model in builtin.NAMES:
        inputs[model] = set()
        for observable in builtin.load(model).observables.values():
            inputs[model].update(name for name in observable.input_series if "__FRED" in name)
    return inputs


@app.command()
def show(
    model: options.Model,
    data: options.Data = None,
    vintage: options.Vintage = None,
    figure: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the series too, as PNG, PDF or SVG.")
    ] = None,
    first_quarter: options.FirstQuarter = None,
    define: options.Define = None,
) -> None:
    """Show each observable's span, gaps and source."""
    from dsgepy.cli.summary import print_data

    with plain_errors(resumes=False):
        check_figure_path(figure)
        chosen = dsgepy.load_model(model, parse_defines(define))
        # The warnings are printed below, among the data's notes.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            loaded = dsgepy.load_data(chosen, data, vintage=vintage, first_quarter=first_quarter)
        print_data(loaded)
        if not vintage:
            suggest_refresh(model, loaded.source)
        if figure:
            from forecasts.rendering.figure_files import save_figure
            from forecasts.report.figures.data import data_figure

            save_figure(data_figure(loaded), figure, dpi=150)
            print(f"Written to {figure}")


def suggest_refresh(model: str, source: str) -> None:
    """Say how to get today's data, if the data in use are the bundled sample."""
    if source == "bundled sample":
        print(f"For today's data: `dsgepy data refresh {model}`, then add `--vintage latest`.")
