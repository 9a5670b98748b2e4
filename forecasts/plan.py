"""Check a request against a model and its data, and work out what must be computed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasts.interface import Array, Ints, LowerBound, Outline
from forecasts.names import require_known
from forecasts.request import DRAWING_SMOOTHERS, Request
from forecasts.sample import Sample, as_data, cut_sample
from observables import Data, Reporter

OTHER_PARTS = ("trend", "initial", "residual")  # of a decomposition, after the shocks


@dataclass(frozen=True, eq=False)
class Plan:
    outline: Outline
    request: Request
    data: Data | None  # None, like the sample, if only impulse responses are wanted
    sample: Sample | None
    rows: Ints  # the variables' places in `outline.series`
    reporters: tuple[Reporter, ...]  # one for each variable
    bound: LowerBound | None  # the one in force
    varying: tuple[str, ...]  # the parameters that change from draw to draw
    notes: tuple[str, ...]

    @property
    def count(self) -> int:
        """A point forecast counts as one draw."""
        return self.request.draws or 1

    @property
    def variables(self) -> list[str]:
        return [self.outline.series[row].key for row in self.rows]

    def span(self, output: str) -> slice:
        """The rows of the sample's dates that an output covers."""
        assert self.sample is not None
        hidden = 0 if self.outline.reports_presample else self.outline.presample
        first = len(self.sample.history) if output.startswith("forecast") else hidden
        return slice(first, len(self.sample.history if output in ("history", "shocks") else self.sample.dates))

    def labels(self, output: str) -> dict[str, list[str] | list[int]]:
        """An output's axes for one draw, in order."""
        shocks = list(self.outline.shocks)
        if output == "irf":
            return {"shock": shocks, "variable": self.variables, "horizon": list(range(self.request.horizon))}
        assert self.sample is not None
        axes: dict[str, list[str] | list[int]] = {"date": list(self.sample.dates[self.span(output)].astype(str))}
        axes["variable"] = shocks if output == "shocks" else self.variables
        if output == "shockdec":
            axes["shock"] = [*shocks, *OTHER_PARTS]
        return axes

    def shape(self, output: str) -> tuple[int, ...]:
        return tuple(map(len, self.labels(output).values()))

    def keeps_draws(self, output: str) -> bool:
        if output == "irf":
            return bool(self.varying)
        return self.request.shockdec_draws if output == "shockdec" else bool(self.request.draws)

    def factors(self, output: str) -> Array:
        """An output's reporting units over its model units by variable, or NaN where that is no constant."""
        if output == "shocks":
            return np.full(len(self.outline.shocks), np.nan)
        return np.array([each.linear_factor if output == "irf" else each.factor for each in self.reporters])

    def all_parameters(self, varying: Array) -> Array:
        return np.array(list((dict(self.outline.parameters) | dict(zip(self.varying, varying, strict=True))).values()))


def make_plan(outline: Outline, data: Data | pd.DataFrame | None, request: Request, varying: tuple[str, ...]) -> Plan:
    keys = [each.key for each in outline.series]
    variables = request.variables or keys[: len(keys) - len(outline.states)] or keys
    for name in variables:
        require_known("variable", name, keys)
    for key in request.nowcast or ():
        require_known("observable", key, keys[: len(outline.observables)], "nowcast")
    if request.wants("shockdec") and (taken := [name for name in outline.shocks if name in OTHER_PARTS]):
        raise ValueError(f"A decomposition has its own part called {taken[0]!r}. Rename that shock.")

    sample, notes = None, list(outline.notes)
    if request.outputs == ("irf",):
        data = None
    elif data is None:
        raise ValueError(f"The output {request.outputs[0]!r} needs data. Only 'irf' does without.")
    else:
        data = as_data(data)
        sample = cut_sample(outline, data, request)
        notes += [*sample.notes, *_smoother_notes(request)]

    rows = np.array([keys.index(name) for name in variables], dtype=np.int64)
    growth = sample.population_growth if sample else np.zeros(request.horizon)
    reporters = tuple(Reporter(outline.series[row], growth) for row in rows)
    if any(reporter.per_head for reporter in reporters):
        notes.append("The data have no population, so growth is reported per head.")
    bound = outline.lower_bound if request.zlb and request.wants("forecast") else None
    return Plan(outline, request, data, sample, rows, reporters, bound, varying, tuple(notes))


def _smoother_notes(request: Request) -> list[str]:
    if request.smoother in DRAWING_SMOOTHERS and not request.draws:
        return [f"With no draws, the {request.smoother} smoother gives the mean of its draws."]
    if request.smoother not in DRAWING_SMOOTHERS and request.draws:
        return [f"The {request.smoother} smoother gives mean states, so the bands hold future shocks only."]
    return []
