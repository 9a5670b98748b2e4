"""Four-quarter and yearly figures and the odds of events, from a results file's draws, a quarter at a time."""

from collections import deque
from collections.abc import Iterator, Sequence

import h5py
import numpy as np

from forecasts.draws import in_model_units
from forecasts.interface import Array
from forecasts.runs import labels_of

PERIODS = ("quarter", "4q", "year")
LEAD_IN = "lead_in"  # the group that holds the three quarters before the forecast
PATHS = ("history", "forecast", "forecast_unbounded", "scenario", "scenario_effect")


def by_date(
    file: h5py.File, output: str, period: str, ways: Sequence[str], units: str = "report"
) -> Iterator[tuple[str, Array]]:
    """Each date with its figures, as (draw, any scenario, variable). A point forecast is one draw.

    `ways` is each variable's `four_quarter`. A year is its fourth quarter's four-quarter figure.
    """
    if output == "scenario_effect" and period != "quarter":
        pairs = zip(*(by_date(file, each, period, ways) for each in ("scenario", "forecast")), strict=True)
        yield from ((date, figures - baseline[:, None]) for (date, figures), (_, baseline) in pairs)
        return
    if period == "quarter":
        yield from _quarters(file[output], units)
        return
    kinds = np.array(ways)
    last = deque([np.full((1, len(kinds)), np.nan)] * 3, maxlen=4)
    last.extend(values for _, values in (() if output == "history" else _quarters(file[LEAD_IN], units)))
    for date, values in _quarters(file[output], units):
        last.append(values)
        if period == "4q" or date.endswith("Q4"):
            window = [x if x.ndim == values.ndim else x[:, None] for x in last]
            figures, total = values.copy(), sum(window)
            np.copyto(figures, total, where=kinds == "sum")
            np.copyto(figures, total / 4, where=kinds == "mean")
            with np.errstate(invalid="ignore", divide="ignore"):
                logs = sum(np.log1p(x[..., kinds == "compound"] / 100) for x in window)
            figures[..., kinds == "compound"] = 100 * np.expm1(logs / 4)
            yield (date if period == "4q" else date[:-2]), figures


def _quarters(group: h5py.Group, units: str) -> Iterator[tuple[str, Array]]:
    labels = labels_of(group[units])
    for t, date in enumerate(labels["date"]):
        place = (*[slice(None)] * list(labels).index("date"), slice(t, t + 1))
        if "report_draws" in group:
            values = group["report_draws"][(slice(None), *place)]
            if units == "model":
                values = in_model_units(group, values, lambda stored: stored[(slice(None), *place)])  # noqa: B023
        else:
            values = group[units][place][None]
        yield date, values[..., 0, :].astype(np.float64)
