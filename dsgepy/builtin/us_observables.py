"""The US series that the built-in models observe, defined as the New York Fed defines them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from observables import Observable, aggregate_growth, aggregate_growth_of_level, annual_growth, annual_rate, log_growth

ANNUALISED, PERCENT = "percent, annualised", "percent"
START = "1959Q3"
PANDEMIC = ("2020Q1", "2020Q2", "2020Q3")


def _fred(*ids: str) -> list[str]:
    return [f"{each}__FRED" for each in ids]


def _real_growth(key: str, nominal: str, name: str) -> Observable:
    def per_head(x: pd.DataFrame) -> pd.Series:
        return log_growth(x[nominal] / x.GDPDEF / x.population)

    longname = f"Growth of {nominal} over the GDP deflator; per head of trend population in model units"
    return Observable(key, _fred(nominal, "CNP16OV", "GDPDEF"), per_head, aggregate_growth, name, longname, ANNUALISED)


def _growth(
    key: str, inputs: list[str], level: Callable[[pd.DataFrame], pd.Series], name: str, longname: str
) -> Observable:
    return Observable(key, inputs, lambda x: log_growth(level(x)), annual_growth, name, longname, ANNUALISED)


def _rate(
    key: str, inputs: list[str], annual: Callable[[pd.DataFrame], pd.Series], name: str, longname: str
) -> Observable:
    return Observable(key, inputs, lambda x: annual(x) / 4, annual_rate, name, longname, PERCENT)


def _hours(x: pd.DataFrame) -> pd.Series:
    return 100 * np.log(3 * x.AWHNONAG * x.CE16OV / 100 / x.population)


def _tfp(x: pd.DataFrame) -> pd.Series:
    return (x.TFPKQ - x.TFPKQ.loc["1959Q2":].mean()) / 4 / (1 - x.TFPJQ)


def _over_20_years(key: str, corporate: str, grade: str) -> Observable:
    def spread(x: pd.DataFrame) -> pd.Series:
        treasury = x.GS20.copy()
        treasury.loc["1987Q1":"1993Q3"] = (x.GS10 + x.GS30) / 2  # no 20-year yield was published
        return x[corporate] - treasury

    longname = f"{grade} corporate yield less the 20-year Treasury yield"
    return _rate(key, _fred(corporate, "GS20", "GS10", "GS30"), spread, f"{grade} spread", longname)


def expected_rate(quarters: int) -> Observable:
    """The market's expectation of the policy rate. Its input is already a quarterly rate."""
    series, name = f"ant{quarters}", f"Expected policy rate, {quarters}Q ahead"
    return Observable(
        f"obs_nominalrate{quarters}",
        [f"{series}__OIS"],
        lambda x: x[series],
        annual_rate,
        name,
        "From overnight index swaps",
        PERCENT,
    )


# fmt: off
GDP = _real_growth("obs_gdp", "GDP", "Real GDP growth")
GDI = _real_growth("obs_gdi", "GDI", "Real GDI growth")
CONSUMPTION = _real_growth("obs_consumption", "PCE", "Real consumption growth")
INVESTMENT = _real_growth("obs_investment", "FPI", "Real investment growth")
HOURS = Observable("obs_hours", _fred("AWHNONAG", "CE16OV", "CNP16OV"), _hours, aggregate_growth_of_level, "Growth of hours", "Weekly hours times employment; 100 times the log per head in model units", ANNUALISED)
WAGES = _growth("obs_wages", _fred("COMPNFB", "GDPDEF"), lambda x: x.COMPNFB / x.GDPDEF, "Real wage growth", "Hourly compensation in nonfarm business, over the GDP deflator")
DEFLATOR = _growth("obs_gdpdeflator", _fred("GDPDEF"), lambda x: x.GDPDEF, "GDP deflator inflation", "Growth of the GDP deflator")
CORE_PCE = _growth("obs_corepce", _fred("PCEPILFE"), lambda x: x.PCEPILFE, "Core PCE inflation", "Growth of consumer prices less food and energy")
POLICY_RATE = _rate("obs_nominalrate", _fred("DFF"), lambda x: x.DFF, "Policy rate", "Effective federal funds rate")
SPREAD = _rate("obs_spread", _fred("BAA", "GS10"), lambda x: x.BAA - x.GS10, "Credit spread", "Baa corporate yield less the 10-year Treasury yield")
BAA_SPREAD = _over_20_years("obs_BBBspread", "BAA", "Baa")
AAA_SPREAD = _over_20_years("obs_AAAspread", "AAA", "Aaa")
LONG_RATE = _rate("obs_longrate", ["FYCCZA__DLX"], lambda x: x.FYCCZA, "10-year yield", "Zero-coupon Treasury yield")
EXPECTED_LONG_RATE = _rate("obs_longrate", ["FYCCZA__DLX", "THREEFYTP10__FRED"], lambda x: x.FYCCZA - x.THREEFYTP10, "10-year yield less term premium", "Zero-coupon Treasury yield less Kim and Wright's term premium")
LONG_INFLATION = Observable("obs_longinflation", ["ASACX10__DLX"], lambda x: (x.ASACX10 - 0.5) / 4, annual_growth, "10-year inflation expectations", "Expected CPI inflation, less half a point for its usual gap to PCE inflation", ANNUALISED, four_quarter="last")
TFP = Observable("obs_tfp", ["TFPKQ__DLX", "TFPJQ__DLX"], _tfp, annual_rate, "TFP growth", "Fernald's measure, less its mean, in labour-augmenting terms", ANNUALISED, four_quarter="mean")
# fmt: on
