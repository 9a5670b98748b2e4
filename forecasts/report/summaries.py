"""Summarise a run's outputs in short tables, for the report, the exports and the terminal.

A function returns None if the run lacks what its table shows.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from forecasts.rendering.table import Cell, Interval, Row, Table, decimals_for, path_decimals
from forecasts.rendering.text import sentences
from forecasts.report.text import describe_draws, describe_means
from forecasts.report.view import ResultsView

# How much of the forecast a table shows.
_YEARS = 4
_QUARTERS = 6

_VARIANCE_HORIZONS = (1, 4, 8, 20, 40)  # in quarters; the long run is shown too
_SINGLE_PRECISION = 1e-6  # the relative error of a stored value
_VARIANCE_TABLE_HORIZON = 8

# What a yearly figure is, by the variable's `four_quarter`.
_YEARLY_FIGURES = {
    "compound": "Q4/Q4",
    "mean": "average of the year",
    "sum": "sum over the year",
    "last": "in Q4",
}
_STATISTIC_HEADINGS = {
    "mean": "Mean",
    "sd": "S.d.",
    "autocorrelation": "Autocorr.",
    "correlation": "Corr.",
}


class _Band(NamedTuple):
    """A central band, and the columns of a tidy table that hold its ends."""

    label: str
    low: str
    high: str


_BAND_68 = _Band("68% band", "q16", "q84")
_BAND_90 = _Band("90% band", "q05", "q95")


class _Path(NamedTuple):
    """What a table shows of one variable, by date. The history or the forecast may be empty."""

    name: str
    units: str
    history: pd.Series  # the mean
    forecast: pd.DataFrame  # the mean and any quantiles


def all_tables(run: ResultsView) -> list[Table]:
    """Make every summary table that the run's outputs allow, in the report's order."""
    tables = [by_year(run), by_quarter(run), probability_table(run), variances(run)]
    tables += [against_baseline(run, name) for name in run.scenarios]
    tables += [responses(run), moments(run)]
    return [table for table in tables if table]


def by_year(run: ResultsView) -> Table | None:
    """Tabulate the last year of history and the next years, or else the last years of history."""
    years_back = 1 if run.forecast else _YEARS + 1
    paths = []
    for key in run.keys:
        history = pd.Series()
        if "history" in run.outputs:
            history = _yearly_history(run, key).tail(years_back)
        forecast = _forecast_rows(run, key, "year").head(_YEARS)
        paths.append(_Path(run.name(key), _yearly_units(run, key), history, forecast))
    if not paths:
        return None
    main_part = paths[0].forecast if run.forecast else paths[0].history
    if main_part.empty:  # No year ends within it.
        return None
    return _path_table(run, "year", paths, [_BAND_68, _BAND_90])


def by_quarter(run: ResultsView) -> Table | None:
    """Tabulate the last quarter of history and the next quarters, or else the last quarters."""
    if not run.keys or not (run.forecast or "history" in run.outputs):
        return None
    quarters_back = 1 if run.forecast else _QUARTERS
    paths = []
    for key in run.keys:
        history = pd.Series()
        if "history" in run.outputs:
            history = run.rows("history", key)["mean"].tail(quarters_back)
        forecast = _forecast_rows(run, key, "quarter").head(_QUARTERS)
        paths.append(_Path(run.name(key), run.units(key), history, forecast))
    return _path_table(run, "quarter", paths, [_BAND_68])


def _forecast_rows(run: ResultsView, key: str, period: str) -> pd.DataFrame:
    if run.forecast is None:
        return pd.DataFrame(columns=["mean"])
    return run.rows(run.forecast, key, period)


def _path_table(
    run: ResultsView, period: str, paths: Sequence[_Path], bands: Sequence[_Band]
) -> Table:
    """Tabulate paths with a column for each date, and with their bands if the run has draws."""
    shown = ["mean", *(end for band in bands for end in (band.low, band.high))]
    values = [np.r_[path.history, path.forecast.filter(shown).to_numpy().ravel()] for path in paths]
    # All rows have the same decimals, unless one is on a far smaller or larger scale.
    shared_decimals = min(max(map(decimals_for, values)), 2)
    rows = []
    for path, own_values in zip(paths, values, strict=True):
        digits = path_decimals(own_values, shared_decimals)
        rows.append(Row(path.name, [*path.history, *path.forecast["mean"]], path.units, digits))
        if "q05" in path.forecast:
            rows += [_band_row(path, band, digits) for band in bands]

    past_dates = paths[-1].history.index
    notes = []
    if run.forecast and len(past_dates):
        notes.append(
            f"{past_dates[-1]} is history: the data, or the model's estimate where there are none."
        )
    opening = "Means and central bands" if run.forecast else "Means"
    notes.append(describe_means(run.metadata, opening))
    if _ignores_lower_bound(run):
        notes.append("The lower bound is not imposed.")
    subject = "Forecast" if run.forecast else "History"
    dates = [*past_dates, *paths[-1].forecast.index]
    return Table(f"By {period}", f"{subject} by {period}", dates, rows, note=sentences(*notes))


def _band_row(path: _Path, band: _Band, digits: int) -> Row:
    """Make the row of a band, which is blank in history and wherever it has no width."""
    cells: list[Cell] = [""] * len(path.history)
    for low, high in path.forecast[[band.low, band.high]].to_numpy():
        cells.append(Interval(low, high) if low < high else "")
    return Row(band.label, cells, digits=digits, minor=True)


def _ignores_lower_bound(run: ResultsView) -> bool:
    """Say whether the model has a lower bound that the run's forecast does not impose."""
    if not run.forecast or not run.metadata["model"]["lower_bound"]:
        return False
    return run.forecast == "forecast_unbounded" or not run.metadata["request"]["zlb"]


def _yearly_history(run: ResultsView, key: str) -> pd.Series:
    """Compute yearly figures from the mean history, which spares reading every draw of it.

    That is exact where there are data, as all draws are the same there.
    """
    path = run.rows("history", key)["mean"]
    rule = run.metadata["variables"][key]["four_quarter"]
    with np.errstate(invalid="ignore", divide="ignore"):
        if rule == "compound":
            path = 100 * np.expm1(np.log1p(path / 100).rolling(4).mean())
        elif rule != "last":
            path = path.rolling(4).agg(rule)
    return path[path.index.str.endswith("Q4")].rename(lambda date: date.removesuffix("Q4"))


def _yearly_units(run: ResultsView, key: str) -> str:
    rule = run.metadata["variables"][key]["four_quarter"]
    units = run.units(key)
    if rule == "compound":
        units = units.removesuffix(", annualised")
    return f"{units}, {_YEARLY_FIGURES[rule]}"


def probability_table(run: ResultsView) -> Table | None:
    """Tabulate the events' probabilities at the ends of years, or by quarter if no year ends."""
    if not len(run.probabilities):
        return None
    percent = 100 * run.probabilities.pivot(index="event", columns="date", values="probability")
    year_ends = [date for date in percent if date.endswith("Q4")]
    dates = year_ends[:_YEARS] if year_ends else list(percent)
    events = run.probabilities["event"].unique()
    rows = [Row(event, list(percent.loc[event, dates]), digits=0) for event in events]
    note = (
        f"Percent of {describe_draws(run.metadata)} "
        "\N{LEFT DOUBLE QUOTATION MARK}At least once\N{RIGHT DOUBLE QUOTATION MARK} "
        "counts from the forecast's start."
    )
    return Table("Risks", "Probabilities, in percent", dates, rows, note)


def against_baseline(run: ResultsView, name: str) -> Table:
    """Tabulate a scenario and the baseline by year, or by quarter if no year ends."""
    period = "year" if len(run.table("scenario", "year")) else "quarter"
    rows = []
    for key in run.keys:
        scenario = run.rows("scenario", key, period, scenario=name)["mean"].head(_YEARS)
        baseline = run.rows("forecast", key, period)["mean"].head(_YEARS)
        units = _yearly_units(run, key) if period == "year" else run.units(key)
        levels = np.r_[scenario, baseline]
        digits = path_decimals(levels, minimum=2)
        noise = _SINGLE_PRECISION * np.abs(np.nan_to_num(levels)).max(initial=0)
        difference_digits = decimals_for(scenario - baseline, minimum=2, noise=noise)
        rows.append(Row(run.name(key), list(scenario), units, digits))
        rows.append(Row("baseline", list(baseline), digits=digits, minor=True))
        rows.append(
            Row("difference", list(scenario - baseline), digits=difference_digits, minor=True)
        )
    draws = describe_draws(run.metadata)
    note = f"Means of the same {draws}" if draws else ""
    dates = list(scenario.index)
    return Table(f"Scenario {name}", f"{name}, against the baseline", dates, rows, note)


def variance_shares(run: ResultsView, key: str) -> pd.DataFrame:
    """Sum a variable's variance decomposition by group of shocks, at a few horizons.

    Returns:
        Percentages, with a row for each horizon and a column for each group.
    """
    longest = min(run.metadata["request"]["horizon"], _VARIANCE_HORIZONS[-1])
    horizons = [*_VARIANCE_HORIZONS, longest, math.inf]
    table = run.table("vardec")
    table = table[(table["variable"] == key) & table["horizon"].isin(horizons)]
    group_of = run.metadata["model"]["shock_groups"]
    groups = table["shock"].map(lambda shock: group_of.get(shock, "Measurement error"))
    shares = table.groupby(["horizon", groups])["mean"].sum(min_count=1).unstack()
    return shares[groups.unique()]


def variances(run: ResultsView) -> Table | None:
    """Tabulate each group's share of the forecast error variance, up to eight quarters ahead."""
    if "vardec" not in run.outputs:
        return None
    shares = {key: variance_shares(run, key) for key in run.keys}
    horizons = shares[run.keys[0]].index
    horizon = horizons[horizons <= _VARIANCE_TABLE_HORIZON].max()
    table = pd.DataFrame({key: shares[key].loc[horizon] for key in run.keys})
    rows = [Row(group, list(row), digits=0) for group, row in table.iterrows()]
    quarters = "quarters" if horizon > 1 else "quarter"
    title = f"Percent of the forecast error's variance, {horizon:.0f} {quarters} ahead"
    return Table("Variances", title, list(map(run.name, run.keys)), rows, corner="Shocks")


def responses(run: ResultsView) -> Table | None:
    """Tabulate the peak response of each variable to each shock that moves any of them."""
    if "irf" not in run.outputs:
        return None
    peaks = _peak_responses(run)
    digits = [decimals_for(peaks[key].to_numpy(), minimum=2) for key in run.keys]
    rounding_noise = 1e-10 * peaks.abs().max()
    rows = []
    for shock, group in run.metadata["model"]["shock_groups"].items():
        if (peaks.loc[shock].abs() > rounding_noise).any():
            detail = "" if group == shock else group
            rows.append(Row(shock, list(peaks.loc[shock]), detail, digits))
    if not rows:
        return None
    note = (
        "The largest deviation from the steady state after a shock of plus one standard deviation."
    )
    names = list(map(run.name, run.keys))
    return Table("Peak responses", "Peak responses", names, rows, note, corner="Shock")


def _peak_responses(run: ResultsView) -> pd.DataFrame:
    """Find the responses that are largest in size, with a row a shock and a column a variable."""
    table = run.table("irf")
    table = table[table["variable"].isin(run.keys)]
    by_horizon = table.pivot(index="horizon", columns=["shock", "variable"], values="mean")
    paths = np.nan_to_num(by_horizon.to_numpy())
    peaks = paths[np.abs(paths).argmax(axis=0), np.arange(paths.shape[1])]
    return pd.Series(peaks, by_horizon.columns).unstack()[run.keys]


def moments(run: ResultsView) -> Table | None:
    """Tabulate the model's moments, with any bands and the data's own moments."""
    if "moments" not in run.outputs:
        return None
    table = run.table("moments").set_index(["variable", "statistic"])
    statistics = list(table.index.unique("statistic"))
    rows = []
    for key in run.keys:
        rows += _moment_rows(run, key, table.loc[key].loc[statistics])

    notes = ["Population growth and outliers are left out.", "Autocorrelations are at one quarter."]
    # The variable with which the correlations are taken is known by its own correlation of one.
    correlations = table["mean"].xs("correlation", level="statistic")
    references = correlations.index[(correlations - 1).abs() < 1e-6]
    if len(references):
        notes.append(f"Correlations are with {run.name(references[0])}.")
    if table.loc[run.keys, "mean"].isna().any():
        notes.append("A blank has no finite value.")
    title = "The model's moments"
    if table["data"].notna().any():
        title += ", and the data's"
    headings = [_STATISTIC_HEADINGS.get(statistic, statistic) for statistic in statistics]
    return Table("Moments", title, headings, rows, note=sentences(*notes))


def _moment_rows(run: ResultsView, key: str, by_statistic: pd.DataFrame) -> list[Row]:
    """Make one variable's rows from its part of the tidy table."""
    digits = [
        decimals_for([value], minimum=2) if statistic in ("mean", "sd") else 2
        for statistic, value in by_statistic["mean"].items()
    ]
    rows = [Row(run.name(key), list(by_statistic["mean"]), run.units(key), digits)]
    if "q05" in by_statistic and (by_statistic["q05"] < by_statistic["q95"]).any():
        cells: list[Cell] = [
            Interval(low, high) if high - low > 1e-6 * abs(high) else ""
            for low, high in by_statistic[["q05", "q95"]].to_numpy()
        ]
        rows.append(Row(_BAND_90.label, cells, digits=digits, minor=True))
    if by_statistic["data"].notna().any():
        rows.append(Row("data", list(by_statistic["data"]), digits=digits, minor=True))
    return rows
