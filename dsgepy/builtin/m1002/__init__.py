"""The New York Fed's model 1002, variant ss10, with six anticipated policy shocks from 2008Q4.

Smets and Wouters (2007) with the financial frictions of Bernanke, Gertler and Gilchrist (1999) and a
moving inflation target. The source is the Bank's documentation of the model, and DSGE.jl.
"""

from dsgepy.builtin import us_observables as us
from dsgepy.builtin.m1002.equations import EQUATIONS, SHOCKS, VARIABLES
from dsgepy.builtin.m1002.measurement import EXPECTED_RATES, MEASUREMENT, PSEUDO_OBSERVABLES
from dsgepy.builtin.m1002.parameters import PARAMETERS
from dsgepy.builtin.m1002.steady_state import DEFINITIONS
from dsgepy.model import Model
from forecasts import Conditioning, LowerBound


def build() -> Model:
    upset = [us.GDP, us.GDI, us.CONSUMPTION, us.INVESTMENT, us.HOURS, us.TFP, us.WAGES, us.DEFLATOR, us.CORE_PCE]
    financial = [us.POLICY_RATE, us.SPREAD, us.LONG_RATE, *EXPECTED_RATES]
    return Model(
        "m1002",
        parameters=PARAMETERS,
        variables=VARIABLES,
        shocks=SHOCKS,
        definitions=DEFINITIONS,
        equations=EQUATIONS,
        measurement={each.key: expression for each, expression in MEASUREMENT.items()},
        observables=list(MEASUREMENT),
        pseudo_observables=PSEUDO_OBSERVABLES,
        start=us.START,
        presample=2,
        outliers={each.key: us.PANDEMIC for each in upset},
        conditioning=Conditioning("obs_gdp", semi=[each.key for each in financial], full=["obs_gdp", "obs_corepce"]),
        lower_bound=LowerBound("obs_nominalrate", 0.13 / 4, "rm_sh"),
        headline=["obs_gdp", "obs_corepce", "obs_nominalrate", "obs_longrate", "OutputGap", "NaturalRate"],
    )
