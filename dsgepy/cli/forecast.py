"""`dsgepy forecast`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import dsgepy
from dsgepy.cli.console import assignments, compile_notice, names, plain_errors, progress_bar


# fmt: off
def forecast(
    model: Annotated[str, Argument(help="A built-in model: m1002 or an_schorfheide.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the results, tables and figures.")],
    data: Annotated[Path | None, Option(
        metavar="FILE", help="A CSV file of observables in model units. By default, the bundled sample.")] = None,
    outputs: Annotated[str, Option(
        metavar="A,B", help="Of: history, shocks, forecast, forecast_unbounded, shockdec, irf.",
    )] = "history,forecast",
    variables: Annotated[str | None, Option(
        metavar="A,B", help="By default, all observables and pseudo-observables.")] = None,
    cond: Annotated[str, Option(
        metavar="KIND", help="semi also uses the next quarter's financial data; full adds its GDP and prices.",
    )] = "none",
    nowcast: Annotated[list[str] | None, Option(
        metavar="KEY=VALUE", help="A value for that quarter, in reporting units. May be repeated.")] = None,
    parameter: Annotated[list[str] | None, Option(
        metavar="NAME=VALUE", help="Change a parameter. May be repeated.")] = None,
    draws: Annotated[int | None, Option(
        metavar="N", help="Draws of the states and future shocks, for bands. By default, none.")] = None,
    zlb: Annotated[bool, Option(help="Keep the policy rate above its lower bound.")] = True,
    outliers: Annotated[bool, Option(help="Let the filter skip the model's outliers, such as 2020.")] = True,
    smoother: Annotated[str | None, Option(
        metavar="NAME", help="koopman (the default), hamilton, durbin_koopman (with draws) or carter_kohn.",
    )] = None,
    horizon: Annotated[int, Option(metavar="N", help="Quarters to forecast.")] = 60,
    seed: Annotated[int, Option(metavar="N", help="The seed of the draws.")] = 0,
    block_size: Annotated[int | None, Option(metavar="N", help="Draws held in memory at once.")] = None,
    plots: Annotated[bool, Option(help="Draw the figures.")] = True,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace a run that is already in DIR.")] = False,
) -> None:
    # fmt: on
    """Forecast, print a table, and write the results, tables and figures."""
    from dsgepy.cli.summary import print_summary

    with plain_errors(), compile_notice():
        loaded = dsgepy.load_model(model).with_parameters(assignments("--parameter", parameter))
        wanted = names(outputs) or []
        with progress_bar(draws) as progress:
            results = dsgepy.forecast(
                loaded if outliers else loaded.with_outliers({}),
                None if wanted == ["irf"] and data is None else dsgepy.load_data(loaded, data),
                wanted,
                variables=names(variables),
                cond=cond,
                nowcast=assignments("--nowcast", nowcast),
                draws=draws,
                zlb=zlb,
                smoother=smoother,
                horizon=horizon,
                seed=seed,
                block_size=block_size,
                out=out,
                overwrite=overwrite,
                progress=progress,
            )
        print_summary(results)
        written = f"results.h5, tables/ ({len(results.outputs)})"
        if plots:
            written += f", figures/ ({len(dsgepy.write_figures(results))})"
        print(f"Written to {out}: {written}")
