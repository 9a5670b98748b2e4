"""Results files, and the arrays, tables and figures that are read from them."""

import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import dsgepy
from dsgepy import Observable, Shock
from forecasts.report.figures import all_panel_grids
from forecasts.report.view import ResultsView
from tests.helpers import EVERY_OUTPUT, close, quarterly, small_model

BANDS = ["q05", "q16", "q50", "q84", "q95"]


@pytest.fixture(scope="module")
def stored(an_schorfheide, tmp_path_factory):
    data, out = dsgepy.load_data(an_schorfheide), tmp_path_factory.mktemp("run")
    return dsgepy.forecast(an_schorfheide, data, EVERY_OUTPUT, draws=30, horizon=8, out=out)


def tiny(out, value=1, **options):
    model = small_model("x = 0.5*x(-1) + e", measurement={"obs": "x"})
    return dsgepy.forecast(model, quarterly(obs=[value]), horizon=1, out=out, **options)


@pytest.mark.long
def test_tables(stored):
    for output in EVERY_OUTPUT:
        table = stored.table(output)
        keys = {"irf": ["horizon", "variable", "shock"], "shockdec": ["date", "variable", "shock"]}
        bands = [] if output == "shockdec" else BANDS
        assert list(table) == [*keys.get(output, ["date", "variable"]), "mean", *bands]
        written = pd.read_csv(stored.folder / "tables" / f"{output}.csv")
        pd.testing.assert_frame_equal(written, table, check_dtype=False)
    irf = stored.table("irf").set_index(["shock", "variable", "horizon"])["mean"]
    assert irf["g_sh", "obs_gdp", 1] == stored["irf"].sel(shock="g_sh", variable="obs_gdp", horizon=1)


def test_bands_are_quantiles_of_the_transformed_draws(stored, monkeypatch):
    draws = stored["forecast"].values.reshape(30, -1).astype(float)
    close(stored.table("forecast")[BANDS].T, np.quantile(draws, [0.05, 0.16, 0.5, 0.84, 0.95], axis=0))
    close(stored.table("forecast")["mean"], draws.mean(axis=0), 1e-5)
    monkeypatch.setattr("forecasts.results.draws._NUMBERS_PER_SORT", 70)
    close(stored.table("forecast", quantiles=[0.025, 1])[["q2.5", "q100"]].T, np.quantile(draws, [0.025, 1], axis=0))


def test_the_file_says_what_made_it_and_xarray_opens_it(stored, an_schorfheide):
    metadata = dsgepy.open_results(stored.folder / "results.h5").metadata
    assert (metadata["model"]["name"], metadata["parameters"]["tau"]) == ("an_schorfheide", 1.9937)
    assert metadata["data"] == {
        "source": "bundled sample",
        "vintage": "2026-10-10",
        "hash": dsgepy.load_data(an_schorfheide).hash,
    }
    assert (metadata["request"]["draws"], metadata["request"]["smoother"]) == (30, "durbin_koopman")
    with xr.open_dataset(stored.folder / "results.h5", group="forecast", engine="h5netcdf") as opened:
        xr.testing.assert_equal(opened["report_draws"], stored["forecast"])


@pytest.mark.long
def test_a_run_is_replaced_only_on_request(tmp_path):
    first = tiny(tmp_path)
    dsgepy.write_figures(first)
    (tmp_path / "tables" / "mine.csv").write_text("kept")
    shutil.copy(tmp_path / "figures" / "forecast.png", tmp_path / "figures" / "forecast-old.png")
    with pytest.raises(FileExistsError, match="already holds a run"):
        tiny(tmp_path, 4)
    assert first["forecast"].item() == 0.5
    assert tiny(tmp_path, 4, outputs=["forecast"], overwrite=True)["forecast"].item() == 2
    left = {path.name for path in tmp_path.rglob("*.*")}
    assert left == {"results.h5", "report.html", "forecast.csv", "forecast_4q.csv", "mine.csv", "forecast-old.png"}
    with pytest.raises(ValueError, match="now holds another run"):
        first["forecast"]


def test_an_interrupted_run_leaves_the_old_one_whole(tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    tiny(tmp_path)
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(KeyboardInterrupt):
        tiny(tmp_path, 4, overwrite=True, progress=interrupt)
    assert sorted(tmp_path.rglob("*")) == before
    assert dsgepy.open_results(tmp_path)["forecast"].item() == 0.5


def test_other_files_are_refused(tmp_path):
    with pytest.raises(FileNotFoundError, match="no results at"):
        dsgepy.open_results(tmp_path)
    tiny(tmp_path)
    with pytest.raises(ValueError, match="cannot be read as a results file"):
        dsgepy.open_results(tmp_path / "tables" / "forecast.csv")
    for attribute, value, message in [("format_version", 99, "Upgrade dsgepy"), ("format", "x", "not one of dsgepy's")]:
        with h5py.File(tmp_path / "results.h5", "r+") as file:
            file.attrs[attribute] = value
        with pytest.raises(ValueError, match=message):
            dsgepy.open_results(tmp_path)


def test_an_output_that_was_not_computed():
    with pytest.raises(ValueError, match=r"did not compute 'irf'. It has: history, forecast"):
        tiny(None)["irf"]


@pytest.mark.long
def test_figures_show_the_results(stored):
    figures = {grid.name: grid.figure for grid in all_panel_grids(ResultsView(stored, ["obs_cpi"]))}
    assert set(figures) == {"forecast", "probabilities", "shockdec-obs_cpi", "shocks"} | {
        f"irf-{group}"
        for group in ("technology", "monetary_policy")  # spending shocks leave inflation alone
    }
    lines = {line.get_label(): line for line in figures["forecast"].axes[0].lines}
    close(lines["Mean forecast"].get_ydata()[1:], stored.table("forecast").query("variable == 'obs_cpi'")["mean"])
    assert lines["Mean forecast"].get_xdata()[1] == 2026.625
    parts = stored["shockdec"].sel(variable="obs_cpi").drop_sel(shock="trend").sum("shock")
    total = figures["shockdec-obs_cpi"].axes[0].lines[0].get_ydata()
    close(total, parts[-len(total) :])


@pytest.mark.long
@pytest.mark.parametrize("outputs", [EVERY_OUTPUT, ["history"], ["forecast_unbounded"]])
def test_any_label_and_the_shortest_run_can_be_drawn(tmp_path, outputs):
    text = r"$\oops{$ ../ <b>"
    model = small_model(
        "x = 0.5*x(-1) + e",
        shocks=[Shock("e", group=text)],
        measurement={"obs": "x"},
        observables=[Observable("obs", name=text, units=text)],
    )
    paths = dsgepy.write_figures(dsgepy.forecast(model, quarterly(obs=[1]), outputs, horizon=1), tmp_path)
    assert len(paths) == (4 if outputs == EVERY_OUTPUT else 1)
    assert sorted(paths) == sorted(tmp_path.iterdir())
