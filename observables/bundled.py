"""The US sample that ships with the package. docs/data.md gives its origin and the reasons for the stand-ins."""

from collections.abc import Iterable
from importlib.resources import files

import pandas as pd

from observables.data import Data
from observables.levels import quarterly_means, to_model_units
from observables.observable import Observable

_VINTAGE = "2026-10-10"
_STAND_INS = {
    "DFF__FRED": "the monthly for the daily funds rate",
    "GDI__FRED": "GDI from the accounts' identity",
    "FYCCZA__DLX": "the 10-year par yield for the zero-coupon one",
    "ASACX10__DLX": "breakeven inflation, from 2021, for the survey",
}


def bundled_sample(observables: Iterable[Observable], start: str | None = None) -> Data:
    """The bundled US series in model units, from the quarter `start`. The notes say what is missing."""
    observables = list(observables)
    if not any(each.input_series for each in observables):
        raise ValueError(
            "No observable of this model names its input_series, so the bundled sample cannot serve it. "
            "Give it data in model units."
        )
    data = to_model_units(observables, _levels(), start)
    frame, notes = data.frame, []
    missing = [key for key in frame if frame[key].isna().all()]
    used = {series for each in observables if each.key not in missing for series in each.input_series}
    if missing:
        notes.append(f"Missing from the bundled sample: {', '.join(missing)}.")
    if stand_ins := [text for series, text in _STAND_INS.items() if series in used]:
        notes.append(f"Stand-ins: {'; '.join(stand_ins)}.")
    return Data(frame, data.population_growth, source="bundled sample", vintage=_VINTAGE, notes=notes)


def _levels() -> pd.DataFrame:
    fred = _read("quarterly.csv", "Q").join(quarterly_means(_read("monthly.csv", "M")), how="outer")
    return fred.add_suffix("__FRED").assign(
        GDPDEF__FRED=100 * fred.GDP / fred.GDPC1,
        GDI__FRED=fred.GDP - fred.GNP + fred.COFC + fred.NICUR,
        DFF__FRED=fred.FEDFUNDS,
        FYCCZA__DLX=fred.GS10,
        ASACX10__DLX=(fred.GS10 - fred.FII10).loc["2021Q1":],
    )


def _read(name: str, frequency: str) -> pd.DataFrame:
    with (files("observables") / "sample" / name).open("rb") as file:
        return pd.read_csv(file, index_col=0, parse_dates=True, date_format="%Y-%m-%d").to_period(frequency)
