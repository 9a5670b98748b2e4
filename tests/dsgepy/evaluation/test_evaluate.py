"""Whole evaluations: what an origin may know, the scores, failures, external forecasts and the files."""

import os
import warnings
from importlib.resources import files

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.filters.hp_filter import hpfilter
from typer.testing import CliRunner

import dsgepy
from dsgepy import Beta, Observable, Parameter, RootInverseGamma, Shock
from dsgepy.cli import app
from dsgepy.estimation.log_posterior import LogPosterior
from dsgepy.estimation.search import run_to_end, warm_search
from dsgepy.evaluation import benchmarks
from dsgepy.evaluation.estimates import search_at_origin
from dsgepy.model.model import compiled_model
from forecasts.engine.likelihood import Likelihood
from observables import aggregate_growth
from observables.pipeline.real_time import read_vintages
from tests.helpers import assert_same_file, autoregression, autoregressive_data, close, quarterly, small_model
from tests.observables.server import FIRST_RELEASE

pytestmark = pytest.mark.filterwarnings("ignore:.* is far from the model's scale")
QUICK = {"draws": 50, "horizon": 2, "workers": 1}
FORECAST = ["mean", "sd", "q05", "q95"]


def small(**options):
    """Run a quick evaluation, by default of an autoregression from eight origins."""
    defaults = {
        "model": autoregression(),
        "data": autoregressive_data(48),
        "first_origin": "2010Q1",
        "estimate_every": 3,
    }
    return dsgepy.evaluate(**QUICK | defaults | options)


def long_file(path, revise=lambda frame, day: frame, days=("2010-01-10", "2010-04-10", "2010-07-10", "2010-10-10")):
    """Write a file of vintages, each of which ends two quarters before its own and goes through `revise`."""
    whole = autoregressive_data(48).rename_axis("date")
    parts = {day: revise(whole.loc[: pd.Period(day, "Q") - 2], day) for day in days}
    pd.concat(parts, names=["vintage"]).to_csv(path)
    return path


@pytest.mark.long
def test_raw_data_after_an_origin_do_not_move_its_forecast(an_schorfheide, tmp_path):
    """GDP is per head of a filtered population, and the model is estimated."""
    names = ("quarterly.csv", "monthly.csv")
    made = []
    for change in (0, 1):
        for name in names:
            table = pd.read_csv(files("observables") / "sample" / name, index_col=0)
            later = table.index >= "2005-01-01"
            table.loc[later] *= 1 + change * 0.0002 * np.arange(1, later.sum() + 1)[:, None]
            if "GDP" in table:
                table["GDPDEF"] = 100 * table.GDP / table.GDPC1
            table.to_csv(tmp_path / name)
        data = dsgepy.load_data(an_schorfheide, [tmp_path / name for name in names])
        options = QUICK | {"first_origin": "2005Q1", "last_origin": "2005Q2", "start": "1990Q1"}
        evaluation = dsgepy.evaluate(an_schorfheide, data, **options)
        made.append((data, evaluation.table("forecasts").set_index("origin")))
    (before, first), (after, second) = made
    assert (before.frame.obs_gdp[:"2004Q4"] != after.frame.obs_gdp[:"2004Q4"]).any()  # the trend does look ahead
    assert set(first["competitor"]) == {"an_schorfheide", "random_walk", "ar2", "var"}
    assert first.loc["2005Q1", FORECAST].equals(second.loc["2005Q1", FORECAST])
    assert (first.loc["2005Q2", "mean"] != second.loc["2005Q2", "mean"]).all()
    assert evaluation.notes[0].startswith("Pseudo real time")


def test_neither_demeaning_nor_the_models_own_estimates_look_ahead(tmp_path):
    made = []
    for change in (0, 0.3):
        (tmp_path / "ar.mod").write_text(
            f"var obs; varexo e; parameters rho; rho = {0.5 + change}; model(linear); obs = rho*obs(-1) + e; end;"
            "shocks; var e = 1; end; estimated_params; rho, beta_pdf, 0.5, 0.2; end;"
            "varobs obs; estimation(prefilter=1);"
        )
        data = autoregressive_data(48)
        data.loc["2010Q1":] += change
        table = small(model=dsgepy.load_model(tmp_path / "ar.mod"), data=data, last_origin="2010Q1").table("forecasts")
        made.append(table[FORECAST])
    assert made[0].equals(made[1])


@pytest.mark.long
def test_a_true_model_is_calibrated_and_beats_the_benchmarks():
    """Two series measure one persistent state with much noise."""
    rng = np.random.default_rng(0)
    x = lfilter([1], [1, -0.9], 0.6 * rng.normal(size=280))
    data = quarterly("1950Q1", a=x + rng.normal(size=280), b=x + rng.normal(size=280))
    model = small_model(
        "x = rho*x(-1) + e",
        estimated=[Parameter("rho", 0.5, prior=Beta(0.7, 0.15)), Parameter("sd", 1, prior=RootInverseGamma(4, 0.7))],
        shocks=[Shock("e", "sd")],
        measurement={"a": "x", "b": "x"},
        measurement_errors={"a": 1, "b": 1},
    )
    options = {"first_origin": "1980Q1", "estimate_every": 40, "draws": 100}
    evaluation = dsgepy.evaluate(model, data, **QUICK | options)
    scores = evaluation.table("scores")
    tests = evaluation.table("tests")
    forecasts = evaluation.table("forecasts")
    own = scores[scores["competitor"] == "small"]
    close(own["coverage68"].mean(), 0.68, 0.05)
    close(own["coverage90"].mean(), 0.90, 0.03)
    pits = forecasts.query("competitor == 'small' and horizon == 1 and variable == 'a'")["pit"]
    assert len(pits) == 160
    assert stats.kstest(pits, "uniform").pvalue > 0.05
    counts = evaluation.table("pits").query("competitor == 'small' and horizon == 1 and variable == 'a'")["count"]
    close(counts, np.histogram(np.round(1000 * pits), np.arange(0, 1001, 100))[0])
    assert (tests.groupby(["competitor", "loss"])["difference"].mean() < 0).all()
    assert (tests.query("competitor == 'random_walk'")["adjusted"] < 0.05).all()


@pytest.mark.long
def test_an_autoregressions_scores_are_those_of_its_gaussian_forecast():
    model = autoregression().with_parameters({"rho": 0.6, "mu": 0.7, "sigma": 0.8})
    data = autoregressive_data(48)
    evaluation = small(model=model, estimate_every=0, draws=4000, horizon=1, benchmarks=[], first_origin="2011Q1")
    outcomes = data.obs.to_numpy()[-4:]
    z = (outcomes - 0.7 - 0.6 * (data.obs.to_numpy()[-5:-1] - 0.7)) / 0.8
    crps = 0.8 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    expected = [-0.8 * z.mean(), 0.8 * np.sqrt((z**2).mean()), stats.norm.logpdf(z).mean() - np.log(0.8), crps.mean()]
    close(evaluation.table()[["bias", "rmse", "log_score", "crps"]].iloc[0], expected, 0.02)
    assert "small is not re-estimated" in evaluation.notes[0]
    assert evaluation.table("estimates").empty
    assert evaluation.table("tests").empty


@pytest.mark.long
def test_estimates_are_the_modes_of_each_origins_data():
    estimates = small().table("estimates").pivot(index="origin", columns="parameter", values="mode")
    assert list(estimates.index) == ["2010Q1", "2010Q4", "2011Q3"]
    mode = dsgepy.estimate(autoregression(), autoregressive_data(48), "mode", end="2011Q2", workers=1).mode
    close(estimates.loc["2011Q3", mode.index], mode, 1e-3)


def test_a_search_from_the_last_mode_leaves_a_bound():
    model = autoregression(
        estimated=[Parameter("mu", 3, prior=dsgepy.Normal(1, 2), bounds=(0, np.inf))],
        parameters={"rho": 0.5, "sigma": 1},
    )
    compiled = compiled_model(model)
    below_bound = LogPosterior(compiled, Likelihood(compiled.info, autoregressive_data(48) - 3))
    above_bound = LogPosterior(compiled, Likelihood(compiled.info, autoregressive_data(48) + 2))
    on_bound = search_at_origin(below_bound, None, seed=0)
    assert on_bound.found.mode[0] < 1e-5
    assert on_bound.on_bound == ["mu"]
    warm = run_to_end(above_bound, warm_search(above_bound, *on_bound.found))
    cold = search_at_origin(above_bound, None, seed=0)
    close(above_bound.transform.to_constrained(warm.z), cold.found.mode, 1e-3)


@pytest.mark.long
def test_vintages_first_releases_and_exclusions(tmp_path):
    def revise(frame, day):
        return frame + int(day[5:7])

    truth = autoregressive_data(48).obs
    evaluation = small(data=None, vintages=long_file(tmp_path / "v.csv", revise), benchmarks=["random_walk"])
    walk = {
        release: evaluation.table("forecasts", outcomes=release).query("competitor == 'random_walk' and horizon == 1")
        for release in ("first", "latest")
    }
    assert walk["first"]["date"].tolist() == ["2009Q4", "2010Q1", "2010Q2", "2010Q3"]
    close(walk["first"]["mean"], truth["2009Q3":"2010Q2"] + np.array([1, 4, 7, 10]))
    close(walk["first"]["outcome"][:3], truth["2009Q4":"2010Q2"] + np.array([4, 7, 10]))
    close(walk["latest"]["outcome"][:3], truth["2009Q4":"2010Q2"] + 10)
    assert evaluation.metadata["real_time"]
    assert evaluation.table().query("horizon == 1")["count"].tolist() == [3, 3]
    assert evaluation.table(exclude=["2009Q4"]).query("horizon == 1")["count"].tolist() == [1, 1]


@pytest.mark.long
def test_a_failed_origin_is_reported_and_left_out_for_all(tmp_path):
    def spoil(frame, day):
        return frame.assign(obs=[*frame.obs[:-1], 1e200]) if day == "2010-01-10" else frame

    evaluation = small(vintages=long_file(tmp_path / "v.csv", spoil))
    assert list(evaluation.failures) == ["2010Q1"]
    assert "could not be estimated" in evaluation.failures["2010Q1"]
    assert set(evaluation.table("estimates")["origin"]) == {"2010Q2"}
    assert set(evaluation.table()["count"]) == {3}
    with pytest.raises(ValueError, match=r"Every origin failed. At the first, 2010Q1"):
        small(vintages=tmp_path / "v.csv", last_origin="2010Q1", out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.long
def test_a_benchmark_that_fails_takes_its_origin_from_all(monkeypatch):
    draw_paths = benchmarks.draw_paths

    def overflow_once(name, y, *arguments, **options):
        paths = draw_paths(name, y, *arguments, **options)
        if name == "ar2" and len(y) == 42:
            paths *= np.inf
        return paths

    monkeypatch.setattr(benchmarks, "draw_paths", overflow_once)
    evaluation = small()
    assert evaluation.failures == {"2010Q3": "ar2 could not forecast: some of its draws are not finite."}
    assert "2010Q3" not in set(evaluation.table("forecasts")["origin"])


@pytest.mark.long
def test_workers_and_interruptions_change_nothing(tmp_path):
    alone = small(out=tmp_path / "alone").folder / "evaluation.h5"
    assert_same_file(small(out=tmp_path / "two", workers=2).folder / "evaluation.h5", alone)
    for stage in ("Estimating", "Forecasting"):

        def stop(name, done, _, stage=stage):
            if name == stage and done == 4:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            small(out=tmp_path / "stopped", progress=stop)
        with pytest.raises(FileNotFoundError, match="has not finished"):
            dsgepy.open_evaluation(tmp_path / "stopped")
    seen = []
    resumed = small(out=tmp_path / "stopped", progress=lambda *report: seen.append(report))
    assert_same_file(resumed.folder / "evaluation.h5", alone)
    assert next(report for report in seen if report[0] != "Cutting the data") == ("Forecasting", 4, 8)


@pytest.mark.long
def test_what_cannot_be_compared_or_tested_is_said(tmp_path):
    evaluation = small(first_origin="2003Q1", last_origin="2004Q2", estimate_every=0, benchmarks=["ar2"], out=tmp_path)
    assert "ar2 is not compared at 4 of the origins: their data are too few." in evaluation.notes
    assert "<td>?" in evaluation._repr_html_()
    with pytest.raises(FileExistsError, match=r"differs in: .*models"):
        small(model=autoregression(presample=3), first_origin="2003Q1", last_origin="2004Q2", out=tmp_path)
    assert "No forecast is scored" in small(exclude=["2009-2012"], estimate_every=0)._repr_html_()


@pytest.mark.long
def test_a_model_with_no_anchor_ends_its_history_where_all_series_do(tmp_path):
    def ragged(frame, _):
        return frame.assign(rate=frame.obs, obs=[*frame.obs[:-1], np.nan])

    model = autoregression(
        measurement={"obs": "x", "rate": "x", "obs2": "x"}, measurement_errors={"rate": 1, "obs2": 1}
    )
    with warnings.catch_warnings(action="ignore"):
        evaluation = small(model=model, data=None, vintages=long_file(tmp_path / "v.csv", ragged), estimate_every=0)
    assert evaluation.table("forecasts")["date"].iloc[0] == "2009Q3"
    assert "gives nothing for obs2" in evaluation.notes[-1]


@pytest.mark.long
def test_the_file_and_its_folder(tmp_path):
    made = small(out=tmp_path)
    opened = dsgepy.open_evaluation(tmp_path)
    for name in ("scores", "tests", "pits", "forecasts", "estimates"):
        pd.testing.assert_frame_equal(opened.table(name), made.table(name))
    close(pd.read_csv(tmp_path / "tables" / "scores.csv")["rmse"], made.table()["rmse"], 1e-12)
    assert "Root mean squared" in opened._repr_html_()
    assert small(out=tmp_path).metadata["run"] == made.metadata["run"]
    with pytest.raises(FileExistsError, match=r"differs in: horizon \(it has 2\)"):
        small(out=tmp_path, horizon=3)
    with h5py.File(tmp_path / "evaluation.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ValueError, match="Upgrade dsgepy"):
        dsgepy.open_evaluation(tmp_path)


@pytest.mark.long
def test_the_file_reaches_the_disk_before_it_has_its_name(tmp_path, monkeypatch):
    path = tmp_path / "evaluation.h5"
    synced = []
    monkeypatch.setattr("os.fsync", lambda file: synced.append((os.fstat(file), path.exists())))
    small(out=tmp_path, estimate_every=0)
    assert (path.stat().st_ino, path.stat().st_size, False) in [(x.st_ino, x.st_size, named) for x, named in synced]


@pytest.mark.long
def test_another_model_is_a_benchmark():
    rival = autoregression().with_parameters({"rho": 0, "mu": 5})
    scores = small(benchmarks=[rival], estimate_every=0, draws=400).table().set_index("competitor")
    close(scores.loc["small (2)", "bias"].iloc[0], 5 - autoregressive_data(48).obs["2010Q1":].mean(), 0.03)
    with pytest.raises(ValueError, match="The data give obs in the units of small"):
        small(benchmarks=[autoregression(observables=[Observable("obs", rev_transform=np.exp)])])


@pytest.mark.long
def test_outside_forecasts_are_matched_by_what_they_knew(tmp_path):
    """The vintage of 2010-01-10 ends in 2009Q3, as did what the survey of 2009Q4 knew."""
    keys = {"obs_gdp": "mu + x", "obs_nominalrate": "x"}
    observables = [
        Observable("obs_gdp", rev_transform=aggregate_growth),
        Observable("obs_nominalrate", units="percent"),
    ]
    model = autoregression(measurement=keys, observables=observables, measurement_errors={"obs_nominalrate": 1})
    path = long_file(tmp_path / "v.csv", lambda x, _: x.rename(columns={"obs": "obs_gdp"}).assign(obs_nominalrate=3.0))
    spf = tmp_path / "spf.csv"
    spf.write_text(
        "YEAR,QUARTER,RGDP1,RGDP2,RGDP3,TBILL1,TBILL2,TBILL3\n"
        "2009,4,100,101,103.02,2.5,2.75,#N/A\n"
        "2010,1,200,200,200,1,1,1\n"
    )
    greenbook = tmp_path / "book.csv"
    greenbook.write_text(
        "DATE,gRGDPB1,gRGDPF0,gRGDPF1,GBdate\n2009.4,9,1,2,20091029\n2009.4,9,3,4,20091209\n2010.1,5,6,7,20100120\n"
    )
    own = tmp_path / "=desk.csv"
    own.write_text("vintage,date,obs_gdp\n2010-01-10,2010Q1,1.5\n2010-01-11,2010Q1,8\n")
    options = {"model": model, "data": None, "vintages": path, "outside": [spf, greenbook, own], "benchmarks": []}
    with pytest.raises(ValueError, match="obs_gdp is per head, and the SPF's is not"):
        small(**options)
    with pytest.raises(ValueError, match="does not say that it reports it so"):
        small(**options | {"model": model.with_observables([Observable(key) for key in keys])})
    people = tmp_path / "people.csv"
    rows = [f"{date},{np.exp(0.0025 * i)}\n" for i, date in enumerate(autoregressive_data(48).index)]
    people.write_text("date,POPULATION\n" + "".join(rows))
    table = small(**options, population=people, out=tmp_path / "run").table("forecasts").query("origin == '2010Q1'")
    means = table.groupby(["competitor", "variable"])["mean"].apply(list)
    close(means["SPF", "obs_gdp"], [100 * (1.01**4 - 1), 100 * (1.02**4 - 1)])
    assert means["SPF", "obs_nominalrate"] == [3.25]
    assert means["Greenbook", "obs_gdp"] == [3, 4]
    assert means["=desk", "obs_gdp"] == [1.5]
    growth = 100 * np.diff(np.log(hpfilter(np.exp(0.0025 * np.arange(42)), 1600)[1]))[38]  # to the last vintage's end
    close(table["outcome"].iloc[0], 100 * np.expm1((autoregressive_data(48).obs["2009Q4"] + growth) / 25))
    assert "\n'=desk," in (tmp_path / "run" / "tables" / "scores.csv").read_text()


@pytest.mark.long
def test_freds_vintages_are_fetched_once(server):
    series = [
        Observable("obs", ["GDP__FRED"], lambda x: x.GDP / 1000),
        Observable("y", ["FYCCZA__DLX"], lambda x: x.FYCCZA),
    ]
    model = autoregression(observables=series, measurement={"obs": "x", "y": "x"}, measurement_errors={"y": 1})
    model = model.with_observables(series, conditioning=dsgepy.Conditioning("obs"))
    options = {"model": model, "data": None, "vintages": "fred", "first_origin": "2015Q1", "last_origin": "2015Q2"}
    evaluation = small(**options, estimate_every=0)
    asked = list(server.asked)
    assert (asked.count("GDP"), asked.count("gsw")) == (5, 1)
    assert evaluation.metadata["days"] == {"2015Q1": "2015-02-15", "2015Q2": "2015-05-15"}
    first, latest = (evaluation.table("forecasts", outcomes=x).query("variable == 'obs'") for x in ("first", "latest"))
    assert first["date"].iloc[0] == "2015Q1"
    close(first["outcome"] / latest["outcome"], FIRST_RELEASE)
    small(**options, estimate_every=0)
    assert server.asked == asked


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outcomes": "first"}, "One data set holds no first releases"),
        ({"first_origin": "2030Q1"}, "No forecast can be scored from 2030Q1"),
        ({"last_origin": "2001Q1"}, "comes after the last"),
        ({"first_origin": "2010"}, "first_origin: '2010' is not a quarter"),
        ({"exclude": ["covid"]}, "exclude takes a year"),
        ({"benchmarks": ["ar"]}, "ar2"),
        ({"variables": ["ob"]}, "Did you mean 'obs'"),
        ({"estimate_every": -1}, "estimate_every must be a whole number"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        small(**options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,obs\n2009Q1,1\n", "needs a row of names with 'vintage'"),
        ("vintage,date,obs\n2010-01-10,2009Q1,1\nsoon,2009Q2,1\n", "row 3, column vintage: 'soon' is not a date"),
        ("vintage,date,obs\n2010-01-10,2009Q1,1\n2010-01-10,2009Q1,2\n", "row 3, column date: 2009Q1 is in row 2 too"),
        ("vintage,date,obs\n2010-01-10,2009Q1,1\n2010-01-10,2009Q2,x\n", "row 3, column obs: 'x' is not a number"),
        ("vintage,date,obs\n2010-01-10,2010Q1,1\n", "has no value of an observable before 2010Q1"),
        ("vintage,obs\n2010-01-10,1\n", "no column of quarterly"),
    ],
)
def test_faults_in_a_file_of_vintages_have_their_place(tmp_path, text, message):
    (tmp_path / "v.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        small(vintages=tmp_path / "v.csv")


def test_a_spreadsheets_dates_are_read_by_their_neighbours(tmp_path):
    for written, day in (("1/10/2010;9/30/2009", "2010-01-10"), ("1/10/2010;30/9/2009", "2010-10-01")):
        (tmp_path / "v.csv").write_text(f"Vintage;Date;obs\n{written};1,5\n")
        [data] = read_vintages(tmp_path / "v.csv", [Observable("obs")], None, lambda: None)[0].values()
        assert (data.vintage, data.frame.obs["2009Q3"]) == (day, 1.5)


@pytest.mark.long
def test_the_command_on_the_bundled_sample(tmp_path):
    options = "--estimate-every 0 --first-origin 2019Q3 --last-origin 2021Q2 --exclude 2020 --draws 20 --workers 1"
    arguments = ["evaluate", "m1002", "--out", str(tmp_path), "--variables", "obs_gdp,obs_hours", *options.split()]
    done = CliRunner().invoke(app, [*arguments, "--no-plots"], catch_exceptions=False)
    assert "in pseudo real time" in done.output
    assert "without 2020Q1 to 2020Q4" in done.output
    assert "m1002 is not re-estimated, so its parameters may rest on data that came after an origin." in done.output
    assert "This report has no figures" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "figures: 6" in CliRunner().invoke(app, ["plot", str(tmp_path)], catch_exceptions=False).output
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<img") == 4 * 2 + 2 + 6


@pytest.mark.long
def test_the_new_york_feds_vintages_agree_with_the_philadelphia_feds_releases(nyfed):
    folder = nyfed.parent / "real_time"
    evaluation = dsgepy.evaluate(
        dsgepy.load_model("smets_wouters"),
        vintages=folder / "nyfed_vintages.csv",
        first_origin="2009Q1",
        last_origin="2010Q4",
        estimate_every=0,
        benchmarks=[],
        outside=[folder / "spf_median.csv", folder / "greenbook.csv"],
        outcomes="first",
        population="bundled",
        **QUICK,
    )
    table = evaluation.table("forecasts").query("variable == 'obs_gdp' and horizon == 1")
    table = table.set_index(["competitor", "date"])
    releases = pd.read_csv(folder / "early_releases.csv", index_col=0)["rgdp_v2"]
    assert (table.loc["smets_wouters", "outcome"] - releases).abs().median() < 0.15
    close(table.loc[("SPF", "2008Q4"), "mean"], 100 * ((11633.0286 / 11720) ** 4 - 1))
    assert table.loc[("Greenbook", "2008Q4"), "mean"] == -4.7
