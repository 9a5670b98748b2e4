"""Print the headline numbers and notes of a forecast, a posterior, an evaluation or a data set."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd
from rich.console import Console
from rich.table import Table

from dsgepy.cli.tables import (
    empty_table,
    number_cells,
    number_table,
    plain_console,
    print_heading,
    print_numbers,
    print_report_table,
    print_text_table,
    with_plain_minus,
)
from forecasts import Results
from forecasts.outputs import ON_REQUEST
from forecasts.outputs.registry import OUTPUTS
from forecasts.rendering import path_decimals
from forecasts.report import ResultsView, probability_table
from observables import Data

if TYPE_CHECKING:
    from dsgepy.estimation.posterior import Posterior
    from dsgepy.evaluation.results import Evaluation

_FORECAST_POSITIONS = (0, 1, 2, 3, 7, 19)  # the first year, and the ends of years two and five
_QUARTERS_OF_HISTORY = 6  # when there is no forecast
_BAND_ROWS = {"q05": "  5th percentile", "q95": "  95th percentile"}


def print_forecast(results: Results) -> None:
    """Print the headline variables' paths, the risks, the scenarios' effects and the notes."""
    console = plain_console()
    run = ResultsView(results)
    if run.forecast or "history" in results.outputs:
        _print_baseline(console, results, run)
    if "scenario" in results.outputs:
        _print_scenarios(console, results, run)
    not_printed = [
        name for name in results.outputs if name in ON_REQUEST and not OUTPUTS[name].is_path
    ]
    if not_printed:
        print(f"In the report and the tables: {', '.join(not_printed)}.")
    _print_notes(results.metadata)


def _print_notes(metadata: Mapping[str, Any]) -> None:
    """Print a run's notes, apart from those that the command ends with as warnings."""
    for note in metadata["notes"]:
        if note not in metadata.get("warnings", ()):
            print(note)


def _print_baseline(console: Console, results: Results, run: ResultsView) -> None:
    rows = []
    subject = "history"
    if "history" in results.outputs:
        quarters = 1 if run.forecast else _QUARTERS_OF_HISTORY
        rows.append(_rows_at(results, "history", range(-quarters, 0)))
    if run.forecast:
        forecast = _rows_at(results, run.forecast, _FORECAST_POSITIONS)
        rows.append(forecast)
        subject = f"forecast from {forecast['date'].iloc[0]}"
    print_heading(console, _baseline_heading(run, subject))
    print_numbers(console, _paths_table(pd.concat(rows), run))
    print(_units_line(run))
    if run.forecast and not run.metadata["request"]["draws"]:
        print(
            "This is a point forecast. For bands, add --draws N, or a --posterior that has draws."
        )
    risks = probability_table(run)
    if risks:
        print_heading(console, risks.title)
        print_report_table(console, risks)


def _print_scenarios(console: Console, results: Results, run: ResultsView) -> None:
    effects = _rows_at(results, "scenario_effect", _FORECAST_POSITIONS)
    for name in run.scenarios:
        print_heading(console, f"{name}: the mean difference from the baseline.")
        rows = effects.loc[effects["scenario"] == name, ["date", "variable", "mean"]]
        print_numbers(console, _paths_table(rows, run))
        print(*run.assumptions(name))


def _baseline_heading(run: ResultsView, subject: str) -> str:
    metadata = run.metadata
    heading = f"{metadata['model']['name']}: {subject}"
    draws = metadata["request"]["draws"]
    if draws:
        heading += f", mean of {draws - metadata['failed_draws']:,} draws"
    posterior = metadata["posterior"]
    if not posterior:
        heading += " at the model's parameters"
    elif posterior["draws"]:
        heading += " over the posterior"
    else:
        heading += " at the posterior's mode"
    data = metadata["data"]
    assert data is not None  # A history or a forecast needs data.
    return f"{heading}. {_data_sentence(data['source'], data['vintage'])}"


def _data_sentence(source: str, vintage: str | None) -> str:
    if vintage:
        return f"Data: {source} of {vintage}."
    return f"Data: {source}."


def _units_line(run: ResultsView) -> str:
    keys_by_units: dict[str, list[str]] = {}
    for key in run.metadata["headline"]:
        units = run.metadata["variables"][key]["units"] or "model units"
        keys_by_units.setdefault(units, []).append(key)
    groups = [f"{units} ({', '.join(keys)})" for units, keys in keys_by_units.items()]
    return f"Units: {'; '.join(groups)}."


def _rows_at(results: Results, output: str, positions: Iterable[int]) -> pd.DataFrame:
    """Select the rows of an output's table for the dates at these positions, where it has them."""
    table = results.table(output)
    dates = table["date"].unique()
    chosen = [dates[i] for i in positions if -len(dates) <= i < len(dates)]
    return table[table["date"].isin(chosen)]


def _paths_table(rows: pd.DataFrame, run: ResultsView) -> Table:
    """Tabulate each headline variable's mean by date, and below it any 90% band."""
    table = number_table(rows["date"].unique())
    for key in run.metadata["headline"]:
        path = rows[rows["variable"] == key]
        name = run.metadata["variables"][key]["name"]
        decimals = path_decimals(path.filter(["mean", *_BAND_ROWS]), minimum=2)
        table.add_row(name, *number_cells(path["mean"], decimals))
        if "q05" not in path:
            continue
        is_certain = path["q05"] == path["q95"]
        for column, label in _BAND_ROWS.items():
            cells = number_cells(path[column].mask(is_certain), decimals)
            table.add_row(label, *cells, style="dim")
    return table


def print_estimates(posterior: "Posterior") -> None:
    """Print the table of estimates, the marginal density and the notes, but not the warnings."""
    console = plain_console()
    metadata = posterior.metadata
    request = metadata["request"]
    if request["method"] == "mh":
        contents = f"{request['draws']:,} draws from {request['chains']} Metropolis-Hastings chains"
    elif request["method"] == "smc":
        contents = f"{request['draws']:,} particles from sequential Monte Carlo"
    else:
        contents = "the mode"
    sample = metadata["sample"]
    data = f"{metadata['data']['source']}, {sample['start']} to {sample['end']}"
    print_heading(console, f"{metadata['model']['name']}: {contents}. Data: {data}.")
    print_numbers(console, _estimates_table(posterior))

    print(f"Log posterior at the mode: {posterior.log_posterior:.3f}")
    densities = _marginal_densities(posterior)
    if densities:
        print(f"Log marginal density: {'; '.join(densities)}")
    if "acceptance" in metadata["results"]:
        print(f"Proposals accepted: {metadata['results']['acceptance']:.0%}")
    _print_notes(metadata)


def _estimates_table(posterior: "Posterior") -> Table:
    from dsgepy.estimation.display import posterior_table

    estimates = posterior_table(posterior, minimum_decimals=4)
    table = empty_table()
    table.add_column("")
    for heading, is_text in zip(estimates.columns, estimates.holds_text(), strict=True):
        table.add_column(heading, justify="left" if is_text else "right")
    for row in estimates.rows:
        table.add_row(row.label, *map(with_plain_minus, row.texts()))
    return table


def _marginal_densities(posterior: "Posterior") -> list[str]:
    """Describe each estimate of the log marginal data density, with its method."""
    method = posterior.metadata["request"]["method"]
    results = posterior.metadata["results"]
    densities = []
    if results["laplace"] is not None:
        densities.append(f"{results['laplace']:.2f} by Laplace")
    if method != "mode" and results["log_marginal_density"] is not None:
        text = f"{results['log_marginal_density']:.2f} by "
        if method == "mh":
            text += "the modified harmonic mean"
        else:
            text += f"{results['stages']} stages of tempering"
        if results.get("standard_error"):
            text += f" (standard error {results['standard_error']:.2f})"
        densities.append(text)
    return densities


def print_evaluation(evaluation: "Evaluation") -> None:
    """Print the competitors' accuracy, the notes, and any origins that failed."""
    from dsgepy.evaluation.summaries import EvaluationView, accuracy

    console = plain_console()
    run = EvaluationView(evaluation)
    print_heading(console, f"{run.title}. {run.byline}")
    table = accuracy(run)
    print_report_table(console, table)
    print(table.note)
    _print_notes(evaluation.metadata)
    for origin, reason in evaluation.failures.items():
        print(f"{origin} failed: {reason}")


def print_data(data: Data) -> None:
    """Print each observable's span, gaps and source, and the notes."""
    print_heading(plain_console(), _data_sentence(data.source, data.vintage))
    summary = data.summary()
    is_shown = (summary != "").any() | (summary.columns == "gaps")
    print_text_table(summary.loc[:, is_shown], "source", "gaps")
    for note in data.notes:
        print(note)
