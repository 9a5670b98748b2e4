"""These tests run the real fredapi against a server on loopback."""

import json
import os
import re
import traceback
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.filters.hp_filter import hpfilter

import dsgepy
from dsgepy import DataSource, Observable
from observables.raw import vintage_store
from tests.helpers import close, small_model
from tests.observables.server import FIRST_RELEASE, KEY, economy, known


def observing(*names):
    """Return a model that observes the sum of these series."""
    observable = Observable("obs", names, lambda x: x.sum(axis=1, skipna=False))
    return small_model("x = 0.5*x(-1) + e", measurement={"obs": "x"}, observables=[observable])


def stored_bytes():
    return {path.name: path.read_bytes() for path in vintage_store.folder().glob("2*")}


def means(values):
    return values.groupby(values.index.asfreq("Q")).mean()


@pytest.mark.long
def test_todays_data(m1002, server):
    data = dsgepy.refresh_data(m1002)
    assert (
        data.hash
        == dsgepy.load_data(m1002, vintage="latest").hash
        == dsgepy.load_data(m1002, vintage=data.vintage).hash
    )
    assert len(server.asked) == len(set(server.asked)) == 13 + 3
    frame = data.frame
    now = {name: known(name, "9999") for name in economy()}

    population = hpfilter(means(now["CNP16OV"])["1959Q1":"2026Q2"], 1600)[1]
    growth = 100 * np.log(now["GDP"] / now["GDPDEF"] / population).diff()
    close(frame.obs_gdp[:"2026Q2"], growth["1959Q3":])
    close(frame.obs_spread[:"2026Q2"], means(now["BAA"] - now["GS10"])["1959Q3":"2026Q2"] / 4)
    close(frame.obs_nominalrate["2000Q1":"2026Q2"], means(now["DFF"])[:"2026Q2"] / 4)
    close(frame.obs_longrate["2025Q3":"2026Q2"], np.array([5, 6, 3, 4]) / 4)
    close(frame.obs_longinflation["2026Q1":], np.array([1.7, 1.8, 1.9]) / 4)
    close(frame.obs_tfp["2026Q2"], (3 - np.mean([2, 3, 4, 5] * 41 + [2, 3])) / 4 / 0.65)
    assert np.isnan(now["CE16OV"]["2025-10"])
    assert frame.obs_hours["1964Q1":"2026Q2"].notna().all()

    assert frame.loc["2026Q3", ["obs_nominalrate", "obs_spread", "obs_longrate"]].isna().all()
    close(data.running.obs_nominalrate["2026Q3"], now["DFF"]["2026-07-01":].mean() / 4)
    close(data.running.obs_spread["2026Q3"], (now["BAA"] - now["GS10"])["2026-07"] / 4)
    assert data.summary().source["obs_longrate"] == "Federal Reserve Board, Gurkaynak-Sack-Wright yields (FYCCZA)"
    assert data.notes == (f"Missing from the vintage: {', '.join(f'obs_nominalrate{i}' for i in range(1, 7))}.",)
    assert KEY.encode() not in b"".join(stored_bytes().values())


@pytest.mark.long
def test_a_past_day(m1002, server):
    data = dsgepy.refresh_data(m1002, vintage="2016-08-12")
    gdp = vintage_store.read_vintage(vintage_store.as_day("2016-08-12"))["GDP__FRED"]
    close(gdp.values.iloc[-1], FIRST_RELEASE * economy()["GDP"]["2016Q2"])
    summary = data.summary()
    last = summary["last"]
    assert last[["obs_gdp", "obs_tfp", "obs_longinflation", "obs_longrate"]].tolist() == [
        "2016Q2",
        "2016Q1",
        "2016Q2",
        "2016Q2",
    ]
    assert summary.running["obs_longrate"] == summary.running["obs_nominalrate"] == "2016Q3"
    assert set(summary.index[summary.source.str.contains("revised")]) == {
        "obs_tfp",
        "obs_longinflation",
        "obs_longrate",
    }
    assert any(note.startswith("Revised") and "obs_tfp" in note for note in data.notes)


@pytest.mark.parametrize(
    ("day", "fault", "message"),
    [
        ("1980-01-01", None, "GDP__FRED: FRED says: .*does not exist in ALFRED"),
        ("2016-08-12", "today's data", "GDP__FRED: FRED answered with another vintage than 2016-08-12"),
        ("2999-01-01", None, "no vintage of 2999-01-01 yet"),
        ("12/08/2016", None, "must be a day such as"),
        ("2016-02-30", None, "must be a day such as"),
    ],
)
def test_a_vintage_is_given_or_refused(server, day, fault, message):
    server.faults["GDP"] = [fault]
    with pytest.raises((OSError, ValueError), match=message):
        dsgepy.refresh_data(observing("GDP__FRED"), vintage=day)
    assert not stored_bytes()


def test_pages_are_followed_at_freds_pace(server):
    server.page_size = 4000
    close(dsgepy.refresh_data(observing("DFF__FRED")).frame.obs, means(known("DFF", "9999")).iloc[:-1])
    assert server.asked == ["DFF"] * 3
    assert len(server.paces) == 3


def test_requests_keep_half_a_second_apart(server, monkeypatch):
    monkeypatch.setattr("observables.sources.fred.monotonic", lambda: 1000.0)
    server.faults["GDP"] = [503]
    dsgepy.refresh_data(observing("GDP__FRED", "GDI__FRED"))
    close(server.paces, [0, 0.55, 0.55])


@pytest.mark.long
@pytest.mark.parametrize(
    ("fault", "waits", "message"),
    [
        (429, [2, 10, 50], "rate limit"),
        ("slow down", [17, 17, 50], "rate limit"),
        (504, [1, 2, 4], "status 504"),
        (423, [1, 2, 4], "status 423"),
        (200, [1, 2, 4], "a web page"),
        ("stall", [1, 2, 4], "timed out"),
        ("hang up", [1, 2, 4], "cut short"),
        ("cut", [1, 2, 4], "cut short"),
        ("cut, of no stated length", [1, 2, 4], "cut short"),
    ],
)
def test_a_transient_failure_is_retried(server, monkeypatch, fault, waits, message):
    monkeypatch.setenv("DSGEPY_TIMEOUT", "0.5" if fault == "stall" else "30")
    model = observing("GDP__FRED", "GDI__FRED")
    server.faults["GDP"] = [fault] * 5
    with pytest.raises(OSError, match=f"GDP__FRED: .*{message}.*tried 4 times") as caught:
        dsgepy.refresh_data(model)
    assert server.waits == waits
    assert server.asked == ["GDP"] * 4  # the other series is not kept waiting too
    assert KEY not in "".join(traceback.format_exception(caught.value))
    close(dsgepy.refresh_data(model).frame.obs, (known("GDP", "9999") + known("GDI", "9999")).dropna())


@pytest.mark.parametrize(("fault", "message"), [(403, "status 403"), ("no rows", "sent 0 of its")])
def test_a_permanent_failure_is_not_retried(server, fault, message):
    server.faults["GDP"] = [fault]
    with pytest.raises(OSError, match=f"GDP__FRED: .*{message}"):
        dsgepy.refresh_data(observing("GDP__FRED"))
    assert server.asked == ["GDP"]


def test_no_server(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(OSError, match="GDP__FRED: there is no connection"):
        dsgepy.refresh_data(observing("GDP__FRED"))


@pytest.mark.parametrize("key", ["", " ", "f" * 32, "secret with spaces"])
def test_a_missing_or_wrong_key_says_how_to_get_one_and_is_not_shown(server, monkeypatch, key):
    monkeypatch.setenv("FRED_API_KEY", key)
    with pytest.raises((ValueError, OSError), match=r"https://fredaccount.*FRED_API_KEY") as caught:
        dsgepy.refresh_data(observing("GDP__FRED", "GDI__FRED"))
    assert len(server.asked) == bool(key.strip())
    assert not key.strip() or key not in "".join(traceback.format_exception(caught.value))


@pytest.mark.long
def test_a_failed_refresh_names_the_series_and_keeps_the_rest(an_schorfheide, server):
    dsgepy.refresh_data(an_schorfheide, vintage="2016-08-12")
    before = stored_bytes()
    server.faults = {"CNP16OV": ["withdrawn"], "DFF": ["withdrawn"]}
    with pytest.raises(OSError, match=r"CNP16OV__FRED, DFF__FRED: FRED says: .*does not exist.*3 series"):
        dsgepy.refresh_data(an_schorfheide, vintage="2020-01-15")
    assert before.items() < stored_bytes().items()
    assert dsgepy.load_data(an_schorfheide, vintage="latest").vintage == "2016-08-12"
    assert dsgepy.list_vintages().problem.tolist() == ["", "A refresh has not finished."]
    with pytest.raises(FileNotFoundError, match="has not finished"):
        dsgepy.load_data(an_schorfheide, vintage="2020-01-15")

    server.asked.clear()
    dsgepy.refresh_data(an_schorfheide, vintage="2020-01-15")
    assert server.asked == ["CNP16OV", "DFF"]
    assert set(stored_bytes()) == {"2016-08-12.json", "2020-01-15.json"}


def test_a_vintage_is_stored_once_and_shared_by_models(server, monkeypatch):
    one, both = observing("GDP__FRED"), observing("GDP__FRED", "GDI__FRED")
    dsgepy.refresh_data(both, vintage="2016-08-12")
    dsgepy.refresh_data(one, vintage="2017-08-12")
    older = dsgepy.load_data(both, vintage="latest")
    assert (older.vintage, older.notes[0]) == (
        "2016-08-12",
        "The vintage of 2017-08-12 lacks GDI__FRED, so an older one is used.",
    )
    with pytest.raises(ValueError, match=r"lacks GDI__FRED.*refresh"):
        dsgepy.load_data(both, vintage="2017-08-12")
    dsgepy.refresh_data(both, vintage="2017-08-12")
    before = stored_bytes()
    monkeypatch.delenv("FRED_API_KEY")
    dsgepy.refresh_data(one, vintage="2016-08-12")
    assert server.asked == ["GDP", "GDI", "GDP", "GDI"]
    assert stored_bytes() == before


def test_an_overwrite_replaces_all_or_nothing(server):
    model = observing("GDP__FRED", "GDI__FRED")
    dsgepy.refresh_data(model)
    before = stored_bytes()
    server.faults["GDI"] = ["withdrawn"]
    with pytest.raises(OSError, match="GDI__FRED"):
        dsgepy.refresh_data(model, overwrite=True)
    assert before.items() < stored_bytes().items()
    dsgepy.refresh_data(observing("GDP__FRED"), overwrite=True)  # the other model's series are not left behind
    assert server.asked == ["GDP", "GDI", "GDP", "GDI", "GDI"]

    before = stored_bytes()
    server.faults["GDI"] = ["withdrawn"]
    with pytest.raises(OSError, match="GDI__FRED"):
        dsgepy.refresh_data(model, overwrite=True)
    dsgepy.refresh_data(model)
    assert stored_bytes() == before


def test_a_file_that_cannot_be_used_is_not_stored(an_schorfheide, server, tmp_path):
    (tmp_path / "bad.csv").write_text("date,CPIAUCSL\n2016Q1,238\n2016Q2,0")
    with pytest.raises(ValueError, match="row 3, column CPIAUCSL: 0 is not positive"):
        dsgepy.refresh_data(an_schorfheide, tmp_path / "bad.csv")
    assert not vintage_store.stored_days()
    dsgepy.refresh_data(an_schorfheide)
    assert len(server.asked) == 5


@pytest.mark.long
def test_a_later_download_does_not_let_a_past_vintage_see_ahead(an_schorfheide, server, tmp_path):
    path = tmp_path / "today.csv"
    day = "2016-07-20"
    pd.DataFrame({name: economy()[name] for name in ("GDP", "GDPDEF")}).to_csv(path)
    dsgepy.refresh_data(an_schorfheide, vintage=day)
    laid_over = dsgepy.load_data(an_schorfheide, path, vintage=day)
    for data in (laid_over, dsgepy.refresh_data(an_schorfheide, path, vintage=day, overwrite=True)):
        assert data.summary()["last"]["obs_gdp"] == "2016Q1"
        assert any(note.startswith("Revised") and "obs_gdp" in note for note in data.notes)


@pytest.mark.long
def test_a_nowcast_file_on_a_vintage(m1002, server, tmp_path):
    dsgepy.refresh_data(m1002, vintage="2016-08-12")
    (tmp_path / "now.csv").write_text("date,obs_gdp,obs_corepce,ant1\n2016Q3,0.4,0.3,0.1\n2016Q4,,,0.2")
    for vintage in ("2016-08-12", "latest"):
        data = dsgepy.load_data(m1002, tmp_path / "now.csv", vintage=vintage)
        notes = " ".join(dsgepy.forecast(m1002, data, cond="full", horizon=2).notes)
        assert re.search(r"2016Q3 is conditioned on obs_gdp at \S+ obs_corepce at 1.207, obs_nominalrate at", notes)


@pytest.mark.long
@pytest.mark.parametrize("fault", [404, 200, "cut", "garbage"])
def test_another_publishers_failure_is_survived_and_mended_later(server, fault):
    model = observing("TFPKQ__DLX", "TFPJQ__DLX")
    good = server.files["tfp"]
    observables = [*model.observables.values(), Observable("gdp", ["GDP__FRED"], lambda x: x.GDP)]
    model = small_model("x = e", measurement={"obs": "x", "gdp": "x"}, observables=observables)
    server.faults["tfp"] = [fault] * 4
    if fault == "garbage":
        server.files["tfp"] = b"PK\x03\x04 and no more"
    with pytest.warns(UserWarning, match="Going on without TFPKQ__DLX, TFPJQ__DLX: San Francisco Fed"):
        assert "Missing from the vintage: obs." in dsgepy.refresh_data(model).notes
    server.faults = {}
    server.files["tfp"] = good
    server.asked = []
    close(dsgepy.refresh_data(model).frame.obs["2026Q2"], 3.35)
    assert server.asked == ["tfp"]


def test_a_source_of_ones_own():
    months = pd.Series(np.arange(24.0), pd.date_range("2020-01-01", periods=24, freq="MS"))

    def data(source, day):
        return dsgepy.refresh_data(observing("A__MINE"), vintage=day, sources={"MINE": source})

    close(data(lambda series_id: {"A": months}[series_id], None).frame.obs, np.arange(1, 24, 3))
    cut = data(DataSource(lambda _: months, delay=20), "2020-10-15")
    assert (cut.frame.obs.tolist(), cut.running.obs.tolist()) == ([1, 4], [6.5])
    assert cut.summary().source["obs"] == "MINE, revised (A)"
    dated = data(DataSource(lambda _, day: months[: str(day)] + day.day, vintages=True), "2020-06-10")
    assert (dated.frame.obs.tolist(), dated.notes) == ([11, 14], ())


def test_a_publishers_key_is_stored_and_never_sent_to_fred(server):
    key = "FM.Q.U2/rate, all"
    rate = pd.Series([1.0, 2.0], pd.period_range("2020Q1", periods=2, freq="Q"))
    model = observing(f"{key}__ECB")
    dsgepy.refresh_data(model, sources={"ECB": {key: rate}.get})
    assert dsgepy.load_data(model, vintage="latest").frame.obs.tolist() == [1, 2]
    with pytest.raises(OSError, match="a FRED ID has only ASCII letters"):
        dsgepy.refresh_data(observing("GDP&file_type=json__FRED"))


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        ({}, "no source is known"),
        ({"MINE": lambda _: 1 / 0}, "raised ZeroDivisionError"),
        ({"MINE": lambda _: pd.Series([1.0])}, "must be a pandas Series with a DatetimeIndex"),
    ],
)
def test_a_failing_source_of_ones_own(sources, message):
    with pytest.raises(OSError, match=f"A__MINE: .*{message}"):
        dsgepy.refresh_data(observing("A__MINE"), sources=sources)


@pytest.mark.filterwarnings("ignore:obs is far")
def test_rate_expectations_from_a_file_are_stored(server, tmp_path):
    model = observing("ant1__OIS", "GDP__FRED")
    path = tmp_path / "ois.csv"
    path.write_text("date,ant1\n2016Q1,1\n2016Q2,2\n2016Q3,3\n")
    stored = dsgepy.refresh_data(model, path, vintage="2016-08-12")
    assert list(stored.frame.index.astype(str)) == ["2016Q1", "2016Q2"]
    assert dsgepy.refresh_data(model, path, vintage="2016-08-12").hash == stored.hash
    path.write_text("date,ant1\n2016Q1,5\n2016Q2,2\n")
    with pytest.raises(ValueError, match=r"ant1__OIS .* differs.*--overwrite"):
        dsgepy.refresh_data(model, path, vintage="2016-08-12")
    assert dsgepy.refresh_data(model, vintage="2016-08-12", overwrite=True).hash == stored.hash
    changed = dsgepy.refresh_data(model, path, vintage="2016-08-12", overwrite=True)
    close((changed.frame - stored.frame).obs, [4, 0])


def test_one_refresh_at_a_time(server):
    with (
        vintage_store.open_draft(vintage_store.as_day("2016-08-12"), overwrite=False),
        pytest.raises(OSError, match="Another refresh"),
    ):
        dsgepy.refresh_data(observing("GDP__FRED"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:-100], "is damaged"),
        (lambda text: "[]", "is damaged"),
        (
            lambda text: json.dumps(json.loads(text) | {"format_version": 99, "series": 0}),
            "version 99, from a newer dsgepy",
        ),
    ],
)
def test_an_unreadable_vintage_is_named_and_left_alone(server, change, message):
    model = observing("GDP__FRED")
    dsgepy.refresh_data(model, vintage="2015-08-12")
    dsgepy.refresh_data(model, vintage="2016-08-12")
    path = Path(os.environ["DSGEPY_DATA_DIR"]) / "vintages" / "2016-08-12.json"
    text = change(path.read_text())
    path.write_text(text)
    with pytest.raises(ValueError, match=f"2016-08-12.json.* {message}"):
        dsgepy.load_data(model, vintage="latest")
    with pytest.raises(ValueError, match=message):
        dsgepy.refresh_data(model, vintage="2016-08-12", overwrite=True)
    assert message in dsgepy.list_vintages().problem["2016-08-12"]
    assert path.read_text() == text


def test_a_vintage_that_is_not_stored(an_schorfheide, server):
    with pytest.raises(FileNotFoundError, match=r"No vintage is stored.*dsgepy data refresh"):
        dsgepy.load_data(an_schorfheide, vintage="latest")
    dsgepy.refresh_data(observing("GDP__FRED"), vintage="2016-08-12")
    with pytest.raises(FileNotFoundError, match=r"No vintage of 2016-08-13 .*the nearest: 2016-08-12"):
        dsgepy.load_data(an_schorfheide, vintage="2016-08-13")
