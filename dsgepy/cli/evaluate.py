"""The command `dsgepy evaluate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import dsgepy
from dsgepy.cli import options
from dsgepy.cli.console import compile_notice, plain_errors, print_warnings
from dsgepy.cli.parsing import (
    model_from_options,
    parse_names,
    parse_numbers,
    parse_workers,
    typed_command,
)
from dsgepy.cli.progress import progress_bar


def evaluate(
    model: options.Model,
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder for the report, results, tables and figures.")
    ],
    vintages: Annotated[
        str | None,
        Option(
            metavar="FILE|fred",
            help="A long file with a column 'vintage', or FRED's vintages, fetched as needed. "
            "Without them, one data set is cut at each origin.",
        ),
    ] = None,
    data: options.Data = None,
    vintage: options.Vintage = None,
    first_quarter: options.FirstQuarter = None,
    define: options.Define = None,
    first_origin: Annotated[
        str | None,
        Option(
            metavar="QUARTER",
            help="When the first forecast is made. By default, the first vintage of a file, "
            "or forty quarters before the last.",
        ),
    ] = None,
    last_origin: Annotated[
        str | None, Option(metavar="QUARTER", help="When the last forecast is made.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="QUARTER", help="The first quarter of data to use.")
    ] = None,
    horizon: Annotated[int, Option(metavar="N", help="Quarters to forecast.")] = 8,
    estimate_every: Annotated[
        int,
        Option(
            metavar="N", help="Quarters between estimates. With 0, the model keeps its parameters."
        ),
    ] = 4,
    variables: Annotated[
        str | None,
        Option(metavar="A,B", help="The observables to score. By default, the headline ones."),
    ] = None,
    benchmarks: Annotated[
        str,
        Option(metavar="A,B", help="Of: random_walk, ar2, var, and other models' names or files."),
    ] = "random_walk,ar2,var",
    outside: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="The SPF's, the Greenbook's or your own forecasts. May be repeated.",
        ),
    ] = None,
    outcomes: Annotated[
        str,
        Option(metavar="latest|first", help="Score against the latest data, or first releases."),
    ] = "latest",
    exclude: Annotated[
        str | None,
        Option(
            metavar="A,B", help="Periods to leave out of the scores, such as 2020 or 2020Q1-2021Q2."
        ),
    ] = None,
    population: Annotated[
        str | None,
        Option(
            metavar="bundled|FILE", help="For data that have none, so that growth is not per head."
        ),
    ] = None,
    parameter: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE", help="Change a parameter that is not estimated. May be repeated."
        ),
    ] = None,
    draws: Annotated[int, Option(metavar="N", help="Draws at each origin.")] = 1000,
    zlb: Annotated[bool, Option(help="Keep the policy rate above its lower bound.")] = True,
    outliers: options.Outliers = True,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    plots: options.Plots = True,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace another evaluation in DIR.")
    ] = False,
) -> None:
    """Forecast from past quarters, score the forecasts against benchmarks, and write a report."""
    from dsgepy.cli.summary import print_evaluation

    with plain_errors(), compile_notice():
        changes = parse_numbers("--parameter", parameter)
        loaded = model_from_options(model, define, changes)
        for name in changes:
            if estimate_every and not loaded.parameters[name].fixed:
                raise ValueError(
                    f"--parameter sets {name}, which is estimated. "
                    "To keep it there, add --estimate-every 0."
                )
        if first_quarter and vintages and not (data or vintage):
            raise ValueError(
                "--first-quarter dates the files of --data, and there are none. "
                "For the first forecast, give --first-origin."
            )
        observed = None
        if data or vintage or not vintages:
            observed = dsgepy.load_data(loaded, data, vintage=vintage, first_quarter=first_quarter)
        if not outliers:
            loaded = loaded.with_outliers({})
        with progress_bar() as progress:
            evaluation = dsgepy.evaluate(
                loaded,
                observed,
                vintages=vintages,
                first_origin=first_origin,
                last_origin=last_origin,
                start=start,
                horizon=horizon,
                estimate_every=estimate_every,
                variables=parse_names(variables),
                benchmarks=parse_names(benchmarks) or (),
                outside=outside,
                outcomes=outcomes,
                exclude=parse_names(exclude) or (),
                population=population,
                draws=draws,
                zlb=zlb,
                seed=seed,
                workers=parse_workers(workers, scheduler),
                out=out,
                overwrite=overwrite,
                progress=progress,
                command=typed_command("evaluate"),
            )
        print_evaluation(evaluation)
        written = "report.html, evaluation.h5, tables/"
        if plots:
            paths = dsgepy.write_figures(evaluation)
            written += f", figures/ ({len(paths)})"
        print(f"Written to {out}: {written}")
        print_warnings(evaluation.metadata)
