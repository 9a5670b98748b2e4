"""Warnings of absurd effects: of the lower bound, of conditioning and of scenarios."""

import h5py
import numpy as np
import pandas as pd
import pytest

import dsgepy
from dsgepy import Conditioning, LowerBound, Scenario
from tests.helpers import quarterly, small_model

pytestmark = pytest.mark.filterwarnings("ignore::forecasts.validation.ResultWarning")
DATA = quarterly(rate=[0.5, -0.2, 0.3, 0.0], gdp=[0.4, 0.1, -0.6, 0.2])
# The standard deviation of x = 0.5 x(-1) + e, four quarters ahead of a known value.
RATE_SD = np.sqrt(1 + 0.25 + 0.25**2 + 0.25**3)
MARKET_PATH = [3.85, 3.95, 3.95, 3.85, 3.75, 3.65, 3.6, 3.55, 3.5, 3.5, 3.5, 3.5]


def economy(floor=None, **parameters):
    """Make a model whose policy shock m moves the rate by `grip`, and GDP by -1."""
    return small_model(
        "r = slope*r(-1) + e + grip*m",
        "y = u - m",
        variables=("r", "y"),
        shocks=("e", "u", "m"),
        parameters={"grip": 0.0, "slope": 0.5} | parameters,
        measurement={"rate": "r", "gdp": "y"},
        lower_bound=None if floor is None else LowerBound("rate", floor, "m"),
        conditioning=Conditioning("gdp", semi="rate", full="gdp"),
    )


def warnings_of(model, data=DATA, **options):
    return dsgepy.forecast(model, data, **{"horizon": 6, "workers": 1} | options).metadata["warnings"]


def test_a_bound_that_takes_huge_shocks_is_reported_everywhere(tmp_path):
    """To lift the rate from 0 to 0.5 takes m = 50, against a deviation of GDP of sqrt(2)."""
    with pytest.warns(UserWarning, match="The lower bound on rate has an implausible effect"):
        dsgepy.forecast(economy(floor=0.5, grip=0.01), DATA, horizon=6, out=tmp_path)
    results = dsgepy.open_results(tmp_path)
    (warning,) = results.metadata["warnings"]
    assert "moves gdp in 2001Q1 by -50" in warning
    assert "a year ahead is 1.41." in warning
    assert "raises the rate by 1 moves gdp by -100" in warning
    assert warning in results.notes
    with h5py.File(tmp_path / "results.h5") as file:
        assert "implausible effect" in str(file.attrs["metadata"])
    header = (tmp_path / "report.html").read_text().partition("</header>")[0]
    assert "moves gdp in 2001Q1 by -50" in header


def test_a_bound_that_binds_only_in_draws_is_judged_by_their_mean():
    model = economy(floor=-0.5, grip=0.01)
    assert not warnings_of(model)
    options = {"outputs": ["forecast", "forecast_unbounded"], "draws": 30, "horizon": 4, "workers": 1}
    results = dsgepy.forecast(model, DATA, **options)
    effect = (results["forecast"] - results["forecast_unbounded"]).sel(variable="gdp").mean("draw")
    (warning,) = results.metadata["warnings"]
    first = effect[effect < -4 * np.sqrt(2)][0]
    assert f"the mean of gdp in {first['date'].item()} by {first.item():+.3g}" in warning
    assert warnings_of(model, **options | {"block_size": 7, "variables": ["rate"]}) == [warning]
    assert not warnings_of(economy(floor=-0.5, grip=1), **options)
    assert not warnings_of(model, zlb=False, draws=30)


def test_one_absurd_draw_of_a_posterior_is_not_lost_among_sound_ones():
    model = economy(floor=0.5, grip=1)
    assert not warnings_of(model, posterior=pd.DataFrame({"grip": [1.0] * 9}))
    assert warnings_of(model, posterior=pd.DataFrame({"grip": [1.0] * 9 + [1e-3]}))


def test_effects_are_judged_at_a_draw_if_the_posteriors_mean_has_no_solution():
    model = small_model("x = 0.5*x(-1) + e/a", parameters={"a": 1}, measurement={"obs": "x"})
    posterior = pd.DataFrame({"a": [1.0, -1.0]})
    scenario = Scenario("Far", {"obs": [50]})
    (warning,) = warnings_of(model, quarterly(obs=[0.1, 0]), posterior=posterior, scenarios=scenario)
    assert f"is {RATE_SD:.3g}." in warning


@pytest.mark.parametrize("draws", [None, 3])
def test_a_nowcast_is_judged_by_the_forecast_without_it(draws):
    options = {"cond": "full", "draws": draws}
    assert not warnings_of(economy(), nowcast={"rate": 3.9 * RATE_SD}, **options)
    (warning,) = warnings_of(economy(), nowcast={"rate": 4.1 * RATE_SD, "gdp": 1}, **options)
    assert f"moves rate in 2001Q1 by +{4.1 * RATE_SD:.3g}" in warning
    assert f"is {RATE_SD:.3g}. The nowcast of rate is far" in warning


def test_conditioning_on_a_slip_in_the_data_names_the_series():
    data = quarterly(rate=[0.5, -0.2, 0.3, 0.0, 25], gdp=[0.4, 0.1, -0.6, 0.2, np.nan])
    (warning,) = warnings_of(economy(), data, cond="semi")
    assert "The value of rate is far" in warning
    assert not warnings_of(economy(), data)


@pytest.mark.parametrize(
    ("assumptions", "effect", "cause"),
    [
        ({"paths": {"rate": [None, 36]}}, "rate in 2001Q2 by +36", "The path of rate is far from the baseline"),
        ({"paths": {"rate": [1]}, "using": "m"}, "gdp in 2001Q1 by -20", "very large shocks to m"),
        ({"paths": {"rate": [1]}, "using": "m", "announced": True}, "gdp in 2001Q1 by -20", "very large shocks to m"),
        ({"shocks": {"u": [25]}}, "gdp in 2001Q1 by +25", "It sets u"),
        ({"rule": "y = u - m + 30", "equation": "eq2"}, "gdp in 2001Q1 by +30", "Its rule takes the place of eq2"),
    ],
)
def test_each_kind_of_scenario_has_its_cause(assumptions, effect, cause):
    modest = Scenario("Modest", {"rate": [2, 2], "gdp": [-3]})
    (warning,) = warnings_of(economy(grip=0.05), scenarios=[modest, Scenario("Wild", **assumptions)])
    assert warning.startswith("Scenario 'Wild' has an implausible effect")
    assert effect in warning
    assert cause in warning


def test_absurd_bands_are_reported_although_the_mean_is_sound():
    scenario = Scenario("Loud", rule="y = 12*u", equation="eq2")
    assert not warnings_of(economy(), scenarios=scenario)
    (warning,) = warnings_of(economy(), scenarios=scenario, draws=60)
    assert "moves the draws of gdp" in warning


def test_a_series_that_the_model_deems_certain_is_not_judged():
    shocks = ("e", dsgepy.Shock("tax", 0))
    measurement = {"obs": "x", "levy": "t"}
    model = small_model("x = e", "t = tax", variables=("x", "t"), shocks=shocks, measurement=measurement)
    data = quarterly(obs=[0.1, 0.3], levy=[np.nan, np.nan])
    assert not warnings_of(model, data, scenarios=Scenario("Tax", {"levy": [2]}, using="tax"))


@pytest.mark.parametrize("draws", [None, 2])
def test_the_forward_guidance_puzzle_is_named_and_ordinary_scenarios_pass(m1002, us_data, draws):
    by_policy = {"using": "rm_sh", "announced": True}
    scenarios = [
        Scenario("Market", {"obs_nominalrate": MARKET_PATH}, **by_policy),
        Scenario("Hold", {"obs_nominalrate": [3.6] * 4}, **by_policy),
        Scenario("Market, by surprise", {"obs_nominalrate": MARKET_PATH}, using="rm_sh"),
        Scenario("Recession", {"obs_gdp": [-2, -4, -2, 0]}, using="b_sh"),
    ]
    (warning,) = warnings_of(m1002, us_data, cond="semi", scenarios=scenarios, horizon=13, draws=draws)
    assert warning.startswith("Scenario 'Market' has an implausible effect")
    assert "moves obs_gdp in 2026Q4 by -3.83" in warning
    assert "forward guidance puzzle" in warning


def test_an_evaluation_names_the_origins_of_implausible_forecasts(tmp_path):
    rng = np.random.default_rng(0)
    data = quarterly(rate=[*rng.normal(size=20), 40, 40, -3, 40, 40], gdp=rng.normal(size=25))
    options = {"first_origin": "2005Q3", "horizon": 1, "draws": 20, "benchmarks": [], "workers": 1}
    with pytest.warns(UserWarning, match="implausible forecasts, from 2005Q4. In 2005Q4: The lower bound"):
        dsgepy.evaluate(economy(floor=0, grip=0.01), data, out=tmp_path, **options)
    evaluation = dsgepy.open_evaluation(tmp_path)
    assert evaluation.metadata["warnings"][0] in evaluation.notes
    assert "implausible forecasts" in (tmp_path / "report.html").read_text().partition("</header>")[0]
