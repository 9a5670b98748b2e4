"""The command `dsgepy estimate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import dsgepy
from dsgepy.cli import options
from dsgepy.cli.console import compile_notice, plain_errors, print_warnings
from dsgepy.cli.parsing import (
    model_from_options,
    parse_numbers,
    parse_workers,
)
from dsgepy.cli.plot import figures_beside
from dsgepy.cli.progress import progress_bar


def estimate(
    model: options.Model,
    out: Annotated[
        Path, Option(metavar="FILE", help="The posterior's HDF5 file. Its figures go beside it.")
    ],
    data: options.Data = None,
    vintage: options.Vintage = None,
    first_quarter: options.FirstQuarter = None,
    define: options.Define = None,
    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="mh (Metropolis-Hastings), smc (sequential Monte Carlo), or mode alone.",
        ),
    ] = "mh",
    draws: Annotated[
        int | None,
        Option(
            metavar="N", help="Draws to keep over all chains. By default 100,000, or for smc 4,000."
        ),
    ] = None,
    start: Annotated[
        str | None, Option(metavar="QUARTER", help="The first quarter to use, such as 1984Q1.")
    ] = None,
    end: Annotated[str | None, Option(metavar="QUARTER", help="The last quarter to use.")] = None,
    presample: Annotated[
        int | None,
        Option(
            metavar="N",
            help="First quarters that only start the filter. By default, the model's number.",
        ),
    ] = None,
    parameter: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="Set a fixed parameter, or start another there. May be repeated.",
        ),
    ] = None,
    outliers: options.Outliers = True,
    chains: Annotated[int, Option(metavar="N", help="Chains, or groups of particles.")] = 4,
    burn_in: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Each chain's steps of tuning. By default, a quarter of those that follow.",
        ),
    ] = None,
    thin: Annotated[int, Option(metavar="N", help="Keep one step in this many.")] = 1,
    searches: Annotated[
        int, Option(metavar="N", help="Searches for the mode. Unless it is 1, two more check them.")
    ] = 2,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    plots: options.Plots = True,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace another estimation in FILE.")
    ] = False,
) -> None:
    """Estimate a model's parameters, print a table, and write the posterior and its figures."""
    from dsgepy.cli.summary import print_estimates
    from forecasts.rendering import own_figures

    with plain_errors(), compile_notice():
        loaded = model_from_options(model, define, parse_numbers("--parameter", parameter))
        observed = dsgepy.load_data(loaded, data, vintage=vintage, first_quarter=first_quarter)
        if not outliers:
            loaded = loaded.with_outliers({})
        is_new = overwrite or not out.exists()
        with progress_bar() as progress:
            posterior = dsgepy.estimate(
                loaded,
                observed,
                method,
                draws,
                start=start,
                end=end,
                presample=presample,
                chains=chains,
                burn_in=burn_in,
                thin=thin,
                searches=searches,
                seed=seed,
                workers=parse_workers(workers, scheduler),
                out=out,
                overwrite=overwrite,
                progress=progress,
            )
        figures = figures_beside(out)
        if is_new:
            for stale in own_figures(figures):
                stale.unlink()
        print_estimates(posterior)
        message = f"Written to {out}"
        if plots:
            paths = dsgepy.write_figures(posterior, figures)
            message += f", with figures in {paths[0].parent} ({len(paths)})"
        print(message)
        print_warnings(posterior.metadata)
