"""These tests load files on their own, over each other, and over the bundled sample."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.filters.hp_filter import hpfilter

import dsgepy
from observables.raw.bundled import bundled_series
from tests.helpers import close, quarterly, small_model

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SPREAD = quarterly("2000Q1", obs_spread=0.5 + np.sin(np.arange(60)) / 10)


@pytest.fixture
def saved(tmp_path):
    def save(table, name="my.csv"):
        table.to_csv(tmp_path / name, index_label="date")
        return tmp_path / name

    return save


def levels(*ids):
    return pd.DataFrame({name: bundled_series()[f"{name}__FRED"].quarters for name in ids})


def same(actual, expected):
    assert actual.index.equals(expected.index)
    close(actual.fillna(-99), expected.fillna(-99), 1e-10)


def test_model_units_come_back_as_they_were_saved(m1002, us_data, saved):
    data = dsgepy.load_data(m1002, saved(us_data.frame.loc["1950Q1":"1990Q4"]))
    assert data.hash == dsgepy.Data(us_data.frame.loc[:"1990Q4"]).hash
    assert (data.notes, data.vintage) == ((), None)


def test_levels_in_several_files_give_the_bundled_data(an_schorfheide, saved):
    monthly = pd.DataFrame(
        {name: bundled_series()[f"{name}__FRED"].values for name in ("CNP16OV", "CPIAUCSL", "FEDFUNDS")}
    )
    data = dsgepy.load_data(an_schorfheide, [saved(levels("GDP", "GDPDEF")), saved(monthly, "monthly.csv")])
    assert data.hash == dsgepy.load_data(an_schorfheide).hash
    assert "FEDFUNDS stands in for DFF" in data.notes[0]


@pytest.mark.long
def test_a_few_series_go_on_top_of_the_bundled_sample(m1002, us_data, saved):
    expected = us_data.frame.assign(obs_spread=SPREAD.obs_spread)
    baa = (levels("GS10").GS10 + 4 * SPREAD.obs_spread).dropna().to_frame("BAA")
    for table in (SPREAD, baa):
        data = dsgepy.load_data(m1002, saved(table))
        same(data.frame, expected)
        same(data.population_growth, us_data.population_growth)
        assert data.notes[0] == "The files give obs_spread. All else is from the bundled sample."
    assert data.summary().source["obs_spread"].endswith("my.csv (BAA); bundled sample (GS10)")


def test_a_later_file_wins_where_it_has_a_value(m1002, saved):
    later = quarterly("2001Q1", obs_spread=[0.7, np.nan, 0.8])
    frame = dsgepy.load_data(m1002, [saved(SPREAD), saved(later, "later.csv")]).frame
    close(frame.obs_spread["2001Q1":"2001Q4"], [0.7, SPREAD.obs_spread["2001Q2"], 0.8, SPREAD.obs_spread["2001Q4"]])


@pytest.mark.long
def test_a_whole_data_set_is_not_filled_up_unasked(m1002, us_data, saved):
    path = saved(us_data.frame.loc["1990Q1":"1999Q4"].rename(columns={"obs_hours": "obs_huors"}))
    with pytest.warns(UserWarning, match="obs_hours") as caught:
        assert dsgepy.load_data(m1002, path).frame.obs_hours.isna().all()
    assert "nothing for obs_hours," in str(caught[0].message)
    assert "'obs_huors' is not used. Did you mean 'obs_hours'?" in str(caught[1].message)
    with pytest.warns(UserWarning, match="Did you mean"):
        same(dsgepy.load_data(m1002, path, vintage="bundled").frame, us_data.frame)


def test_another_base_year_makes_no_jump(m1002, us_data, saved):
    prices = 1.3 * levels("GDPDEF")["1990Q1":"1999Q4"]
    output = levels("GDP")["1995Q1":"2005Q4"] / 1000
    data = dsgepy.load_data(m1002, [saved(prices), saved(output, "gdp.csv")], vintage="bundled")
    same(data.frame, us_data.frame)


def test_a_quarter_that_only_two_sources_together_give_is_pointed_out(m1002, saved):
    last = levels("PCEPILFE").PCEPILFE["2026Q2"]
    data = dsgepy.load_data(m1002, saved(quarterly("2026Q3", PCEPILFE=[last * np.exp(0.005)])))
    close(data.frame.obs_corepce["2026Q3"], 0.5)
    assert "obs_corepce in 2026Q3 compares a level in one source with a level in another." in data.notes
    with pytest.warns(UserWarning, match="obs_corepce is 18.2 in 2026Q3, where two sources meet"):
        dsgepy.load_data(m1002, saved(quarterly("2026Q3", PCEPILFE=[last * 1.2])))


def test_a_sample_mean_is_taken_over_all_the_files(m1002, saved):
    tfp = quarterly("2000Q1", dtfp=np.cos(np.arange(40)) * 3 + 1, alpha=[0.3] * 40)
    parts = dsgepy.load_data(m1002, [saved(tfp.iloc[:38]), saved(tfp.iloc[38:], "new.csv")])
    close(parts.frame.obs_tfp.dropna(), (tfp.dtfp - tfp.dtfp.mean()) / 4 / 0.7)


@pytest.mark.parametrize(("name", "value"), [("PCE", 0), ("PCE", -3), ("AWHNONAG", 0), ("CNP16OV", 0)])
def test_a_level_that_is_not_positive_is_refused_even_inside_a_mean(m1002, saved, name, value):
    months = bundled_series()[f"{name}__FRED"].values.to_frame(name)
    months.iloc[400] = value
    with pytest.raises(ValueError, match=f"my.csv, row 402, column {name}: .*{value} is not positive"):
        dsgepy.load_data(m1002, saved(months))


def test_a_negative_rate_is_fine(m1002, saved):
    close(dsgepy.load_data(m1002, saved(quarterly("2026Q4", DFF=[-0.4]))).frame.obs_nominalrate.iloc[-1], -0.1)


@pytest.mark.long
@pytest.mark.parametrize("factor", [4, 1 / 4, 1 / 100])
@pytest.mark.parametrize("key", ["obs_nominalrate", "obs_gdp", "obs_corepce", "obs_hours"])
def test_a_known_series_in_other_units(m1002, us_data, saved, key, factor):
    with pytest.warns(UserWarning, match=f"{key} is far from the model's scale: about {factor:.2g} times") as caught:
        data = dsgepy.load_data(m1002, saved(us_data.frame.assign(**{key: factor * us_data.frame[key]})))
    assert [str(warning.message) for warning in caught] == list(data.notes)


@pytest.mark.long
@pytest.mark.parametrize("factor", [4, 1 / 100])
def test_a_new_series_in_other_units(m1002, saved, factor):
    with pytest.warns(UserWarning, match="obs_spread is far from the model's scale"):
        dsgepy.load_data(m1002, saved(factor * SPREAD))


@pytest.mark.long
def test_the_banks_own_data_raise_no_warning(m1002, an_schorfheide, nyfed):
    assert not dsgepy.load_data(m1002, nyfed / "m1002" / "data.csv").notes
    assert not dsgepy.load_data(an_schorfheide, nyfed / "an_schorfheide" / "data.csv").notes


def test_a_model_with_no_input_series(saved):
    model = small_model("x = 0.5*x(-1) + e", measurement={"obs": "x"})
    data = dsgepy.load_data(model, saved(quarterly(obs=[1, 2, -1, 0], other=[0] * 4).iloc[[0, 1, 3]]))
    same(data.frame, quarterly(obs=[1, 2, np.nan, 0]))
    assert [note.rpartition("my.csv")[2] for note in data.notes] == [": not used: other.", " has no row for 2000Q3."]
    with pytest.warns(UserWarning, match="obs is far from"):
        dsgepy.load_data(model, saved(quarterly(obs=[100, 200, -100, 0])))


@pytest.mark.parametrize(("factor", "shift", "message"), [(0.01, 0, "scale"), (1, 1.2, "mean of zero: .*prefilter")])
def test_fractions_and_means_are_warned_of_in_files_and_frames(saved, factor, shift, message):
    model = small_model("x = 0.5*x(-1) + e", measurement={"obs": "x"})
    x = np.random.default_rng(0).normal(size=200)
    assert not dsgepy.load_data(model, saved(quarterly(obs=x))).notes
    wrong = quarterly(obs=factor * x + shift)
    with pytest.warns(UserWarning, match=f"obs is far from the model's {message}"):
        dsgepy.load_data(model, saved(wrong))
    with pytest.warns(UserWarning, match=f"obs is far from the model's {message}"):
        dsgepy.forecast(model, wrong, horizon=1)


def test_a_population_forecast_is_appended_before_the_trend_is_fitted(m1002, us_data, saved):
    counts = levels("CNP16OV").CNP16OV["1959Q1":]
    ahead = quarterly(str(counts.index[-1]), POPULATION=100 * 1.01 ** np.arange(9))  # in other units
    data = dsgepy.load_data(m1002, saved(ahead))
    trend = hpfilter(pd.concat([counts, counts.iloc[-1] * ahead.POPULATION.iloc[1:] / 100]), 1600)[1]
    same(data.population_growth, np.log(trend).diff().dropna())

    results = dsgepy.forecast(m1002, data, variables=["obs_gdp"], horizon=12)
    growth = data.population_growth.reindex(pd.period_range("2026Q3", periods=12, freq="Q")).ffill()
    close(
        results["forecast"][:, 0],
        100 * np.expm1(4 * (results.array("forecast", "model")[:, 0] / 100 + growth.to_numpy())),
    )


@pytest.mark.parametrize(
    ("first", "message"), [("2026Q4", "jumps from .* to 275 in 2026Q4"), ("2027Q2", "no value for 2026Q4")]
)
def test_a_population_forecast_that_does_not_join_the_data(m1002, saved, first, message):
    with pytest.raises(ValueError, match=f"my.csv.*{message}"):
        dsgepy.load_data(m1002, saved(quarterly(first, POPULATION=[275, 276])))


def test_a_running_quarter_conditions_but_is_no_history(an_schorfheide, saved):
    frame = dsgepy.load_data(an_schorfheide).frame[:"2019Q4"]
    days = pd.DataFrame({"DFF": [1.5, 1.6, 2.0]}, pd.date_range("2020-01-01", periods=3))
    data = dsgepy.load_data(an_schorfheide, [saved(frame), saved(days, "DFF.csv")])
    same(data.frame, frame)
    by_hand = dsgepy.Data(pd.concat([frame, quarterly("2020Q1", obs_nominalrate=[1.7])]))
    results, expected = (dsgepy.forecast(an_schorfheide, given, cond="semi") for given in (data, by_hand))
    close(results["forecast"], expected["forecast"])
    assert "Means of the part of 2020Q1 that the data cover: obs_nominalrate." in results.notes


def test_the_bundled_sample_has_two_notes(us_data):
    assert [note.partition(":")[0] for note in us_data.notes] == ["Missing from the bundled sample", "Stand-ins"]


@pytest.mark.long
def test_what_a_quarters_mean_cannot_rest_on_is_pointed_out(m1002, saved):
    with pytest.warns(UserWarning, match="its one date, 2026-06-17, is taken for the whole of 2026Q2"):
        dsgepy.load_data(m1002, saved(pd.DataFrame({"DFF": [3.0]}, ["2026-06-17"])))
    days = pd.date_range("2019-01-01", periods=12, freq="MS").append(pd.date_range("2020-01-01", periods=200))
    with pytest.warns(UserWarning, match="BAA: there are too few values for a mean in 2019Q2, 2019Q3, 2019Q4"):
        dsgepy.load_data(m1002, saved(pd.DataFrame({"BAA": 4.0}, days)))


def test_a_population_that_gives_the_trend_counts_as_used(m1002, saved):
    frame = pd.DataFrame({"obs_gdp": 0.5, "CNP16OV": [100, 101, 102]}, pd.period_range("2000Q1", periods=3, freq="Q"))
    with pytest.warns(UserWarning, match="The files give nothing for"):
        data = dsgepy.load_data(m1002, saved(frame))
    assert data.population_growth is not None
    assert not any("rests on" in note for note in data.notes)


@pytest.mark.filterwarnings("error")
def test_a_name_of_its_own_is_no_misspelling(m1002, saved):
    frame = pd.DataFrame({"obs_spread": [0.4], "du_consumption": [1.0]}, ["2026Q1"])
    assert any("not used: du_consumption" in note for note in dsgepy.load_data(m1002, saved(frame)).notes)


def test_a_lone_row_far_from_the_data_gets_a_warning(m1002, saved):
    with pytest.warns(UserWarning, match="no value between 2026Q. and 2062Q3. Is a year mistyped"):
        dsgepy.load_data(m1002, saved(pd.DataFrame({"obs_spread": [0.4]}, ["2062Q3"])))


def test_rows_before_the_data_are_named(an_schorfheide, saved):
    notes = dsgepy.load_data(an_schorfheide, saved(levels("GDP", "GDPDEF")), vintage="bundled").notes
    assert any("the data start in 1959Q3, later than its GDP__FRED, GDPDEF__FRED" in note for note in notes)
