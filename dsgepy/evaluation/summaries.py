"""An evaluation's description and short tables, for the terminal, the report and notebooks."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from dsgepy.evaluation.results import Evaluation, evaluation_contents
from forecasts.rendering import Cell, Row, Table, as_text, decimals_for
from forecasts.validation import require_known

_SIGNIFICANCE_LEVEL = 0.05
_BENCHMARK_LABELS = {"random_walk": "Random walk", "ar2": "AR(2)", "var": "Minnesota VAR"}
_MARKS_NOTE = (
    "* marks a difference that is significant at 5%, allowing for all of that benchmark's "
    "variables and horizons, and ? one with too few origins for a test."
)


class EvaluationView:
    """An evaluation with the variables and horizons to show.

    Attributes:
        contents: The evaluation's arrays.
        metadata: Its metadata.
        request: The request in the metadata.
        table: `Evaluation.table`, but computing each table only once.
        competitors: The names of all competitors.
        model: The first of them, which is the one that is evaluated.
        benchmarks: The others, of any kind.
        keys: The observables to show.
        horizons: The horizons to show, which are a selection if there are more than eight.
    """

    def __init__(self, evaluation: Evaluation, variables: Sequence[str] | None = None) -> None:
        self.contents = evaluation_contents(evaluation)
        self.metadata = self.contents.metadata
        self.request = self.metadata["request"]
        self.table = cache(evaluation.table)
        self.competitors: list[str] = self.contents.axes["competitor"]
        self.model, *self.benchmarks = self.competitors

        if isinstance(variables, str):
            variables = [variables]
        self.keys = list(variables or self.request["variables"])
        for key in self.keys:
            require_known("variable", key, self.request["variables"], "this evaluation")

        horizon = self.request["horizon"]
        if horizon <= 8:
            self.horizons = list(range(1, horizon + 1))
        else:
            self.horizons = sorted({1, 2, 4, 8, horizon // 2, horizon})

    def label(self, competitor: str) -> str:
        """Return a competitor's name as readers see it."""
        return _BENCHMARK_LABELS.get(competitor, competitor)

    def name(self, key: str) -> str:
        """Return an observable's name as readers see it."""
        return self.metadata["variables"][key]["name"]

    def units(self, key: str) -> str:
        """Return an observable's reporting units, or "model units" if it states none."""
        return self.metadata["variables"][key]["units"] or "model units"

    def by_horizon(
        self, table: str, competitor: str, key: str, loss: str | None = None
    ) -> pd.DataFrame:
        """Select a row for each horizon shown, from "scores", or with a `loss` from "tests"."""
        rows = self.table(table)
        selected = (rows["competitor"] == competitor) & (rows["variable"] == key)
        if loss is not None:
            selected &= rows["loss"] == loss
        return rows[selected].set_index("horizon").reindex(self.horizons)

    @property
    def title(self) -> str:
        """The heading, which names the model and says whether there were vintages."""
        kind = "real" if self.metadata["real_time"] else "pseudo real"
        return f"Track record of {self.model} in {kind} time"

    @property
    def byline(self) -> str:
        """A line on the origins, the estimation, the outcomes and the data."""
        origins = self.contents.axes["origin"]
        if len(origins) > 1:
            span = f"{len(origins)} origins from {origins[0]} to {origins[-1]}"
        else:
            span = f"One origin, {origins[0]}"

        every = self.request["estimate_every"]
        if self.model not in self.contents.estimates:
            estimation = "at fixed parameters"
        elif every > 1:
            estimation = f"re-estimated every {every} quarters"
        else:
            estimation = "re-estimated every quarter"

        outcomes = "first releases" if self.request["outcomes"] == "first" else "the latest data"
        if self.request["exclude"]:
            outcomes += f" without {_as_spans(self.request['exclude'])}"
        return f"{span}, {estimation}, scored against {outcomes}. Data: {self.metadata['data']}."


def accuracy(view: EvaluationView) -> Table:
    """Tabulate the model's RMSE by horizon, and its ratio to each benchmark's."""
    rows = []
    for key in view.keys:
        rmse = view.by_horizon("scores", view.model, key)["rmse"]
        rows.append(Row(view.name(key), list(rmse), view.units(key), digits=_decimals(rmse)))
        for benchmark in view.benchmarks:
            ratios = view.by_horizon("scores", benchmark, key)["rmse_ratio"]
            if ratios.notna().any():
                tests = view.by_horizon("tests", benchmark, key, loss="squared_error")
                rows.append(_ratio_row(view.label(benchmark), ratios, tests))

    note = "Root mean squared errors, by quarters ahead. "
    if view.table("scores").empty:
        note = "No forecast is scored: each is excluded, or has no outcome yet."
    elif view.benchmarks:
        note += (
            "A ratio below 1 is in the model's favour, and is taken on the origins that both have. "
            f"{_MARKS_NOTE}"
        )
    return Table("Accuracy", "Accuracy", _horizon_headings(view), rows, note=note)


def densities(view: EvaluationView) -> Table:
    """Tabulate the model's CRPS by horizon, its ratio to each benchmark's, and the log score."""
    rows = []
    for key in view.keys:
        scores = view.by_horizon("scores", view.model, key)
        crps = scores["crps"]
        rows.append(Row(view.name(key), list(crps), "CRPS", digits=_decimals(crps)))
        for benchmark in view.benchmarks:
            benchmark_crps = view.by_horizon("scores", benchmark, key)["crps"]
            if benchmark_crps.notna().any():
                # The test's difference, unlike the model's own CRPS, is over the shared origins.
                tests = view.by_horizon("tests", benchmark, key, loss="crps")
                ratios = 1 + tests["difference"] / benchmark_crps
                rows.append(_ratio_row(view.label(benchmark), ratios, tests))
        rows.append(Row("log score", list(scores["log_score"]), minor=True))

    note = (
        "The continuous ranked probability score judges the whole distribution, and lower is "
        f"better. A higher log score is better. {_MARKS_NOTE}"
    )
    return Table("Densities", "Densities", _horizon_headings(view), rows, note=note)


def calibration(view: EvaluationView) -> Table:
    """Tabulate the model's bias, the coverage of its bands, and the number of its forecasts."""
    rows = []
    for key in view.keys:
        scores = view.by_horizon("scores", view.model, key)
        bias = list(scores["bias"])
        digits = _decimals(scores["rmse"])
        rows.append(Row(view.name(key), bias, "forecast less outcome", digits=digits))
        for band in (68, 90):
            coverage = list(100 * scores[f"coverage{band}"])
            rows.append(Row(f"in the {band}% band, %", coverage, digits=0, minor=True))
        rows.append(Row("forecasts", list(scores["count"]), digits=0, minor=True))
    return Table("Calibration", "Bias and coverage", _horizon_headings(view), rows)


def _ratio_row(benchmark_label: str, ratios: pd.Series, tests: pd.DataFrame) -> Row:
    """Show the ratios of the model's losses to a benchmark's, marked as `_MARKS_NOTE` says."""
    cells: list[Cell] = []
    for ratio, pvalue in zip(ratios.astype(float), tests["adjusted"].astype(float), strict=True):
        if pvalue <= _SIGNIFICANCE_LEVEL:
            mark = "*"
        elif np.isnan(pvalue) and not np.isnan(ratio):
            mark = "?"
        else:
            mark = ""
        cells.append(mark + as_text(ratio, 2))
    return Row(f"over {benchmark_label}", cells, minor=True)


def _decimals(values: pd.Series) -> int:
    return decimals_for(values, minimum=2)


def _horizon_headings(view: EvaluationView) -> list[str]:
    return [f"{horizon}Q" for horizon in view.horizons]


def _as_spans(quarters: list[str]) -> str:
    """Join sorted quarters into text such as "2008Q4, 2020Q1 to 2020Q4"."""
    ordinals = pd.PeriodIndex(quarters, freq="Q").asi8
    breaks = np.flatnonzero(np.diff(ordinals) > 1) + 1
    spans = []
    for span in np.split(np.array(quarters), breaks):
        spans.append(f"{span[0]} to {span[-1]}" if len(span) > 1 else str(span[0]))
    return ", ".join(spans)
