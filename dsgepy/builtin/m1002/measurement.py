"""The observables and pseudo-observables. Rates and growth are in percent a quarter."""

from dsgepy.builtin import us_observables as us
from dsgepy.builtin.m1002.equations import NEWS
from dsgepy.parts import PseudoObservable
from observables import annual_rate

EXPECTED_RATES = [us.expected_rate(k) for k in NEWS]

_TREND, _TARGET = "100*(exp(z_star) - 1)", "100*(pi_bar - 1)"
_GDP_GROWTH = f"{_TREND} + y - y(-1) + z + e_gdp - me_level*e_gdp(-1)"
_FROM_TREND = "percent from trend"


def _rate(key: str, expression: str, name: str, units: str = us.PERCENT) -> PseudoObservable:
    return PseudoObservable(key, expression, rev_transform=annual_rate, name=name, units=units)


def _level(key: str, expression: str, name: str, units: str = _FROM_TREND) -> PseudoObservable:
    return PseudoObservable(key, expression, name=name, units=units)


# fmt: off
MEASUREMENT = {
    us.GDP:            _GDP_GROWTH,
    us.HOURS:          "Lmean + L",
    us.WAGES:          f"{_TREND} + w - w(-1) + z",
    us.DEFLATOR:       f"{_TARGET} + delta_gdpdef + Gamma_gdpdef*pi + e_gdpdef",
    us.CORE_PCE:       f"{_TARGET} + pi + e_corepce",
    us.POLICY_RATE:    "Rstarn + R",
    us.CONSUMPTION:    f"{_TREND} + c - c(-1) + z",
    us.INVESTMENT:     f"{_TREND} + i - i(-1) + z",
    us.SPREAD:         "100*log(spr) + Rktil(+1) - R",
    us.LONG_INFLATION: f"{_TARGET} + mean(pi, 1, 40)",
    us.LONG_RATE:      "Rstarn + mean(R, 1, 40) + e_lr",
    us.TFP:            "(1 - Iendo_alpha*alpha)*z + alpha/(1 - (1 - Iendo_alpha)*alpha)*(u - u(-1)) + e_tfp",
    us.GDI:            f"{_TREND} + delta_gdi + gamma_gdi*(y - y(-1) + z) + e_gdi - me_level*e_gdi(-1)",
    **{rate:           f"Rstarn + R(+{k})" for k, rate in zip(NEWS, EXPECTED_RATES, strict=True)},
}

PSEUDO_OBSERVABLES = [
    _level("y_t",                       "y",                                  "Output"),
    _level("y_f_t",                     "y_f",                                "Output under flexible prices"),
    _rate("NaturalRate",                "100*(rstar - 1) + r_f",              "Real natural rate"),
    _rate("pi_t",                       f"{_TARGET} + pi",                    "Inflation", us.ANNUALISED),
    _level("OutputGap",                 "y - y_f",                            "Output gap", us.PERCENT),
    _rate("ExAnteRealRate",             f"Rstarn - {_TARGET} + R - pi(+1)",   "Expected real rate"),
    _rate("LongRunInflation",           f"{_TARGET} + pi_star",               "Long-run inflation", us.ANNUALISED),
    _level("MarginalCost",              "mc",                                 "Marginal cost"),
    _level("Wages",                     "w",                                  "Real wage"),
    _level("FlexibleWages",             "w_f",                                "Real wage under flexible prices"),
    _level("Hours",                     "L",                                  "Hours"),
    _level("FlexibleHours",             "L_f",                                "Hours under flexible prices"),
    _level("z_t",                       "z",                                  "Technology growth", "percent a quarter, from trend"),
    _rate("Expected10YearRateGap",      "mean(R - r_f - pi(+1), 1, 40)",      "10-year rate gap"),
    _rate("NominalFFR",                 "Rstarn + R",                         "Nominal rate"),
    _rate("Expected10YearRate",         "Rstarn + mean(R, 1, 40)",            "10-year expected rate"),
    _rate("Expected10YearNaturalRate",  "Rstarn + mean(r_f + pi(+1), 1, 40)", "10-year nominal natural rate"),
    _rate("ExpectedNominalNaturalRate", "Rstarn + r_f + pi(+1)",              "Nominal natural rate"),
    _rate("NominalRateGap",             "R - r_f - pi(+1)",                   "Rate gap"),
    _rate("LaborProductivityGrowth",    f"{_GDP_GROWTH} - (L - L(-1))",       "Labour productivity growth", us.ANNUALISED),
    _level("u_t",                       "u",                                  "Capital utilisation"),
]
