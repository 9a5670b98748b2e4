"""The command `dsgepy forecast`."""

import warnings
from pathlib import Path
from typing import Annotated

from typer import Option

import dsgepy
from dsgepy.cli import options
from dsgepy.cli.console import compile_notice, plain_errors, print_warnings
from dsgepy.cli.data import suggest_refresh
from dsgepy.cli.parsing import (
    model_from_options,
    parse_names,
    parse_numbers,
    parse_workers,
    typed_command,
)
from dsgepy.cli.progress import progress_bar
from forecasts.outputs import ON_REQUEST


def forecast(
    model: options.Model,
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder for the report, results, tables and figures.")
    ],
    data: options.Data = None,
    vintage: options.Vintage = None,
    first_quarter: options.FirstQuarter = None,
    define: options.Define = None,
    outputs: Annotated[
        str, Option(metavar="A,B", help=f"Of: {', '.join(ON_REQUEST)}.")
    ] = "history,forecast",
    variables: Annotated[
        str | None,
        Option(metavar="A,B", help="By default, all observables and pseudo-observables."),
    ] = None,
    cond: Annotated[
        str,
        Option(
            metavar="KIND",
            help="semi also uses the next quarter's financial data; full adds its GDP and prices.",
        ),
    ] = "none",
    nowcast: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUE",
            help="A value for that quarter, in reporting units. May be repeated.",
        ),
    ] = None,
    scenario: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="A TOML file of scenarios to set beside the forecast. May be repeated.",
        ),
    ] = None,
    rule: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="A scenario of another policy rule: taylor1993, inertial_taylor, "
            "average_inflation, or an equation. May be repeated.",
        ),
    ] = None,
    parameter: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Change a parameter. May be repeated.")
    ] = None,
    posterior: Annotated[
        str | None,
        Option(
            metavar="bundled|FILE",
            help="Draw the parameters too: from the model's bundled posterior, or a file.",
        ),
    ] = None,
    draws: Annotated[
        int | None,
        Option(
            metavar="N", help="Draws for bands. By default as many as the posterior holds, or none."
        ),
    ] = None,
    zlb: Annotated[bool, Option(help="Keep the policy rate above its lower bound.")] = True,
    outliers: options.Outliers = True,
    smoother: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="koopman (the default), hamilton, durbin_koopman (with draws) or carter_kohn.",
        ),
    ] = None,
    horizon: Annotated[int, Option(metavar="N", help="Quarters to forecast.")] = 60,
    shockdec_draws: Annotated[
        bool,
        Option("--shockdec-draws", help="Keep each draw's decomposition, and not only the mean."),
    ] = False,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    block_size: Annotated[
        int | None, Option(metavar="N", help="Draws that a worker takes at once.")
    ] = None,
    plots: options.Plots = True,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace another run in DIR.")] = False,
) -> None:
    """Forecast, print a table, and write the results, tables, figures and report."""
    from dsgepy.cli.summary import print_forecast
    from forecasts.engine.needs import Need
    from forecasts.outputs.registry import needs_of

    with plain_errors(), compile_notice():
        changes = parse_numbers("--parameter", parameter)
        loaded = model_from_options(model, define, changes)
        estimated = None
        if posterior is not None:
            estimated = dsgepy.load_posterior(posterior, loaded)
            for name in changes:
                if name in estimated.mode:
                    raise ValueError(
                        f"--parameter sets {name}, and so does the posterior. "
                        "Leave one of them out."
                    )
        output_names = parse_names(outputs) or []
        scenarios: list[dsgepy.Scenario | Path] = list(scenario or ())
        scenarios += [dsgepy.Scenario(text, rule=text) for text in rule or ()]
        observed = None
        needs = needs_of(output_names)
        if needs & Need.SMOOTHING or data or vintage or first_quarter or scenarios:
            observed = dsgepy.load_data(loaded, data, vintage=vintage, first_quarter=first_quarter)
        elif Need.DATA_IF_GIVEN in needs:
            observed = _own_data_if_any(loaded)
        if not outliers and observed is None:
            warnings.warn("--no-outliers has no effect, as there are no data.", stacklevel=1)
        if not outliers:
            loaded = loaded.with_outliers({})
        with progress_bar() as progress:
            results = dsgepy.forecast(
                loaded,
                observed,
                output_names,
                variables=parse_names(variables),
                cond=cond,
                nowcast=parse_numbers("--nowcast", nowcast),
                posterior=estimated,
                draws=draws,
                zlb=zlb,
                smoother=smoother,
                horizon=horizon,
                scenarios=scenarios,
                shockdec_draws=shockdec_draws,
                seed=seed,
                workers=parse_workers(workers, scheduler),
                block_size=block_size,
                out=out,
                overwrite=overwrite,
                progress=progress,
                command=typed_command("forecast"),
            )
        print_forecast(results)
        if results.metadata["data"] and not vintage:
            suggest_refresh(model, results.metadata["data"]["source"])
        written = "report.html, results.h5, tables/"
        if plots:
            paths = dsgepy.write_figures(results)
            written += f", figures/ ({len(paths)})"
        print(f"Written to {out}: {written}")
        print_warnings(results.metadata)


def _own_data_if_any(model: "dsgepy.Model") -> "dsgepy.Data | None":
    """Load the model's datafile or the bundled sample, for outputs that can do without data."""
    from dsgepy.model.model import compiled_model

    compiled = compiled_model(model)
    names_series = any(observable.input_series for observable in compiled.info.observables)
    if compiled.info.no_data or not (names_series or compiled.observation.datafile_options.path):
        return None
    try:
        return dsgepy.load_data(model)
    except (ValueError, OSError) as error:
        warnings.warn(f"The run goes on without data. {error}", stacklevel=1)
        return None
