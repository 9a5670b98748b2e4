"""Render an evaluation as HTML: a page in the style of a forecast's report, or a card."""

from collections.abc import Sequence
from importlib.resources import files

from dsgepy.evaluation import summaries
from dsgepy.evaluation.results import Evaluation
from dsgepy.evaluation.summaries import EvaluationView
from forecasts.rendering import Chart, card_html, templates


def report_html(view: EvaluationView, charts: Sequence[Chart] | None) -> str:
    """Render the report. With None for `charts`, the page says how to add them."""
    metadata = view.metadata
    facts = {
        "Draws at each origin": f"{view.request['draws']:,}, with seed {view.request['seed']}",
        "Hash of the data": metadata["data_hash"][:16],
        "Made": f"{metadata['created']}, by dsgepy {metadata['package_version']}",
    }
    hair_plots = _in_section(charts, "hairs")
    source = (files(__package__) / "report.html").read_text(encoding="utf-8")
    template = templates().from_string(source)
    return template.render(
        run=metadata["run"],
        title=view.title,
        byline=view.byline,
        model_charts=hair_plots[:1],
        benchmark_charts=hair_plots[1:],
        rmse_charts=_in_section(charts, "errors"),
        pit_charts=_in_section(charts, "pits"),
        lacks_figures=charts is None,
        accuracy=summaries.accuracy(view),
        densities=summaries.densities(view),
        calibration=summaries.calibration(view),
        notes=metadata["notes"],
        warnings=metadata.get("warnings", []),
        failures=metadata["failures"],
        command=metadata["command"],
        facts=facts,
    )


def evaluation_html(evaluation: Evaluation) -> str:
    """Render the table of accuracy and the notes for a notebook."""
    view = EvaluationView(evaluation)
    return card_html(view.title, [view.byline], [summaries.accuracy(view)], notes=evaluation.notes)


def _in_section(charts: Sequence[Chart] | None, section: str) -> list[Chart]:
    return [chart for chart in charts or () if chart.section == section]
