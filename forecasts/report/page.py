"""Render a run's report as HTML from `report.html`, and its short form for notebooks."""

from collections.abc import Sequence
from importlib.resources import files
from typing import NamedTuple

from forecasts.outputs.registry import OUTPUTS
from forecasts.rendering.chart import Chart
from forecasts.rendering.html import card_html, templates
from forecasts.rendering.table import Table
from forecasts.rendering.text import sentences
from forecasts.report import provenance, summaries
from forecasts.report.figures import has_figures
from forecasts.report.text import describe_method, source
from forecasts.report.view import ResultsView
from forecasts.results.results import Results

# The template has a place for the charts of these outputs. Any other output with charts gets a
# section of its own, under its title.
_PLACED_OUTPUTS = ("forecast", "shockdec", "vardec", "scenario", "irf", "shocks")


class _Tables(NamedTuple):
    """The report's tables. Each is None if the run lacks what it shows."""

    by_year: Table | None
    by_quarter: Table | None
    probability_table: Table | None
    variances: Table | None
    responses: Table | None
    moments: Table | None
    data: Table | None
    parameters: Table | None


def report_html(run: ResultsView, charts: Sequence[Chart] | None) -> str:
    """Render the whole report. With None for `charts`, the page says how to add them."""
    by_section: dict[str, list[Chart]] = {}
    for chart in charts or ():
        by_section.setdefault(chart.section, []).append(chart)
    tables = _Tables(
        by_year=summaries.by_year(run),
        by_quarter=summaries.by_quarter(run),
        probability_table=summaries.probability_table(run),
        variances=summaries.variances(run),
        responses=summaries.responses(run),
        moments=summaries.moments(run),
        data=provenance.data_table(run),
        parameters=provenance.parameter_table(run),
    )
    scenarios = [
        {
            "name": name,
            "lines": run.assumptions(name),
            "table": summaries.against_baseline(run, name),
            "charts": [chart for chart in by_section.get("scenario", ()) if chart.subject == name],
        }
        for name in run.scenarios
    ]
    other_outputs = [
        name for name in run.outputs if name in by_section and name not in _PLACED_OUTPUTS
    ]
    text = (files(__package__) / "report.html").read_text(encoding="utf-8")
    template = templates().from_string(text)
    return template.render(
        run=run.metadata["run"],
        title=_title(run),
        byline=_byline(run),
        model=run.metadata["model"]["name"],
        has_forecast=bool(run.forecast),
        lacks_figures=charts is None and has_figures(run),
        headings=_section_headings(run, tables, by_section, other_outputs),
        other_outputs=other_outputs,
        charts=by_section,
        tables=tables,
        scenarios=scenarios,
        notes=run.results.notes,
        warnings=run.metadata.get("warnings", []),
        facts=provenance.facts(run.metadata),
        command=run.metadata.get("command"),
        call=provenance.python_call(run.metadata),
    )


def results_html(results: Results) -> str:
    """Render a card for a notebook, with the first summary table that the run has and its notes."""
    run = ResultsView(results)
    tables = []
    for summarise in (
        summaries.by_year,
        summaries.by_quarter,
        summaries.responses,
        summaries.variances,
        summaries.moments,
    ):
        table = summarise(run)
        if table:
            tables.append(table)
            break
    lines = [_byline(run), f"Outputs: {', '.join(run.outputs)}."]
    if run.scenarios:
        lines.append(f"Scenarios: {'; '.join(run.scenarios)}.")
    return card_html(_title(run), lines, tables, notes=results.notes)


def _section_headings(
    run: ResultsView, tables: _Tables, charts: dict[str, list[Chart]], other_outputs: list[str]
) -> dict[str, str]:
    """Return the heading of each section that has something to show, in the page's order."""
    headings = {}
    if tables.by_year or tables.by_quarter:
        headings["forecast"] = "Forecast" if run.forecast else "History"
    if "featured" in charts:
        names = [run.name(key).lower() for key in run.featured]
        headings["featured"] = " and ".join(names).capitalize()
    if "shockdec" in charts or tables.variances:
        headings["decompositions"] = "Decompositions"
    if run.scenarios:
        headings["scenarios"] = "Scenarios"
    if tables.responses:
        headings["responses"] = "Impulse responses"
    if tables.moments:
        headings["fit"] = "Moments and shocks" if "shocks" in charts else "Moments"
    elif "shocks" in charts:
        headings["fit"] = "Shocks"
    for name in other_outputs:
        headings[name] = OUTPUTS[name].title
    if tables.data:
        headings["inputs"] = "Data and parameters"
    elif run.results.notes:
        headings["inputs"] = "Notes and parameters"
    elif tables.parameters:
        headings["inputs"] = "Parameters"
    headings["command"] = "To repeat this run"
    return headings


def _title(run: ResultsView) -> str:
    if run.forecast:
        return f"Forecast from {run.table(run.forecast)['date'].iloc[0]}"
    if any(OUTPUTS[name].needs_data for name in run.outputs):
        data = run.results.data
        return "History" if data is None else f"History to {data.index[-1]}"
    if len(run.outputs) == 1:
        return OUTPUTS[run.outputs[0]].title
    return "Properties of the model"


def _byline(run: ResultsView) -> str:
    method = describe_method(run.metadata, has_forecast=bool(run.forecast))
    return sentences(source(run.metadata), method)
