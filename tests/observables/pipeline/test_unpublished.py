"""Nothing enters a vintage before its publication, and a series with no archive is left out of it."""

import datetime
import json
import warnings

import numpy as np
import pandas as pd
import pytest

import dsgepy
from dsgepy import Observable
from observables.pipeline import refresh
from observables.raw import vintage_store
from observables.series import RawSeries
from observables.sources.published import PUBLICATIONS
from observables.sources.release_calendar import NATIONAL_ACCOUNTS, SURVEY, fred_calendar
from tests.helpers import small_model

pytestmark = pytest.mark.filterwarnings("ignore:.* is far from")
DAY = datetime.timedelta(1)


def observing(*names):
    """Return a model that observes each of these series, under its ID in lower case."""
    observables = [Observable(name.split("__")[0].lower() + "_", [name], lambda x: x.iloc[:, 0]) for name in names]
    measurement = {observable.key: "x" for observable in observables}
    errors = dict.fromkeys(measurement, 1)
    return small_model("x = e", measurement=measurement, observables=observables, measurement_errors=errors)


def ones(frequency, first="1990", last="2026-09"):
    return pd.Series(1.0, pd.period_range(first, last, freq=frequency))


def last_stored(name, day, source):
    """Store one series in the vintage of a day, and return its last period."""
    observables = list(observing(name).observables.values())
    files, downloads = ([], source) if isinstance(source, dict) else ([source], {})
    refresh(observables, day, files, None, {}, False, lambda *_: None, downloads)
    return vintage_store.read_vintage(day)[name].values.index[-1]


@pytest.mark.parametrize(
    ("name", "period", "published"),
    [
        ("ASACX10__DLX", "1993Q2", "1993-06-01"),
        ("ASACX10__DLX", "1996Q1", "1996-03-11"),
        ("ASACX10__DLX", "2019Q1", "2019-03-22"),
        ("ASACX10__DLX", "2026Q1", "2026-03-06"),
        ("TFPKQ__DLX", "2013Q2", "2013-08-16"),
        ("TFPKQ__DLX", "2018Q4", "2019-03-07"),
        ("TFPJQ__DLX", "2025Q3", "2026-01-08"),
        ("TFPKQ__DLX", "2025Q4", "2026-03-05"),
        ("GDP__FRED", "2025Q3", "2025-12-23"),
        ("EXPGSC1__FRED", "2025Q3", "2025-12-23"),
        ("GDI__FRED", "2013Q3", "2013-12-05"),
        ("COMPNFB__FRED", "2018Q4", "2019-03-07"),
        ("PCEPILFE__FRED", "2018-12", "2019-03-01"),
        ("PCE__FRED", "2008-06", "2008-08-04"),
        ("CE16OV__FRED", "2025-09", "2025-11-20"),
    ],
)
def test_a_late_value_enters_on_its_day(tmp_path, name, period, published):
    period, day = pd.Period(period), datetime.date.fromisoformat(published)
    values = ones(period.freq)
    if name in PUBLICATIONS:
        source = {PUBLICATIONS[name]: {name: RawSeries(values, PUBLICATIONS[name].title)}}
    else:
        source = tmp_path / "today.csv"
        values.rename(name).rename_axis("date").to_csv(source)
    assert last_stored(name, day - DAY, source) == period - 1
    assert last_stored(name, day, source) == period


def test_every_survey_is_listed_within_its_quarter_and_never_counts_earlier():
    quarters = pd.period_range("1990Q3", "2026Q3", freq="Q")
    listed = SURVEY.listed_days(quarters)
    assert pd.DatetimeIndex(listed).to_period("Q").equals(quarters)
    assert (pd.DatetimeIndex(listed).day_of_week < 5).all()
    assert (SURVEY.latest(quarters) >= listed).all()


def test_the_calendar_holds_for_every_vintage_of_gdp(downloads):
    rows = pd.DataFrame(json.loads((downloads / "api_observations_GDP_all_vintages.json").read_bytes())["observations"])
    first = rows[rows.value != "."].groupby("date").realtime_start.min()["1991-10-01":]
    quarters, days = pd.PeriodIndex(first.index, freq="Q"), first.to_numpy().astype("datetime64[D]")
    assert len(quarters) > 130
    assert (NATIONAL_ACCOUNTS.earliest(quarters) <= days).all()
    assert (days <= NATIONAL_ACCOUNTS.latest(quarters)).all()
    assert (days < fred_calendar("COMPNFB__FRED").latest(quarters)).all()


def test_productivity_ends_with_the_vintages_own_gdp(server):
    """No calendar lists this delay of GDP."""
    model = observing("GDP__FRED", "TFPKQ__DLX")
    late = dsgepy.DataSource(lambda *_: ones("Q", last="2015Q4"), vintages=True)
    data = dsgepy.refresh_data(model, vintage="2016-06-01", sources={"FRED": late})
    assert data.summary()["last"].tolist() == ["2015Q4", "2015Q4"]


def test_a_vintage_that_was_stored_with_an_unpublished_value_is_cut_when_loaded():
    name = "TFPKQ__DLX"
    with vintage_store.open_draft(datetime.date(2026, 2, 15), overwrite=False) as draft:
        draft.commit({name: RawSeries(ones("Q", last="2025Q4"), PUBLICATIONS[name].title, revised=True)})
    assert dsgepy.load_data(observing(name), vintage="2026-02-15").summary()["last"].item() == "2025Q3"


def test_a_file_on_a_vintage_may_hold_nowcasts_unless_it_is_a_publishers(tmp_path):
    model = observing("GDP__FRED", "TFPKQ__DLX")
    archive = dsgepy.DataSource(lambda *_: ones("Q", last="2025Q3"), vintages=True)
    dsgepy.refresh_data(model, vintage="2026-02-15", sources={"FRED": archive, "DLX": archive})
    (tmp_path / "march.csv").write_text("date,GDP,dtfp\n2025Q3,2,2\n2025Q4,3,3\n")
    data = dsgepy.load_data(model, tmp_path / "march.csv", vintage="2026-02-15")
    np.testing.assert_array_equal(data.frame["2025Q3":], [[2, 2], [3, np.nan]])
    assert any(note.endswith("count as your own nowcasts: GDP__FRED in 2025Q4.") for note in data.notes)


@pytest.mark.parametrize("fault", [None, "empty", "all missing"])
def test_a_vintage_goes_on_without_a_series_that_has_no_archive(server, fault):
    model = observing("GDI__FRED", "GDP__FRED")
    server.faults["GDI"] = [fault]
    if fault is None:
        server.first_vintages["GDI"] = "2012-09-27"
    message = "The vintage of 2005-05-15 is without GDI__FRED: FRED's archive does not reach back to that day."
    for load in (dsgepy.refresh_data, dsgepy.load_data):
        with pytest.warns(UserWarning, match="vintage") as caught:
            data = load(model, vintage="2005-05-15")
        assert [str(each.message) for each in caught if "far from" not in str(each.message)] == [message]
        assert message in data.notes
        assert data.summary()["last"].tolist() == ["", "2005Q1"]
    assert server.asked == ["GDI", "GDP"]
    assert dsgepy.list_vintages().series.item() == ("GDP__FRED",)
    assert message not in dsgepy.load_data(observing("GDP__FRED"), vintage="latest").notes


def test_a_series_with_no_archive_can_be_added_later_and_never_replaces_a_stored_one(server, tmp_path):
    model = observing("GDI__FRED", "FPI__FRED", "GDP__FRED")
    server.first_vintages = {"GDI": "2012-09-27", "FPI": "2012-09-27"}
    with pytest.warns(UserWarning, match="without GDI__FRED, FPI__FRED"):
        dsgepy.refresh_data(model, vintage="2005-05-15")
    del server.first_vintages["FPI"]
    (tmp_path / "gdi.csv").write_text("date,GDI\n2004Q3,1\n2004Q4,2\n")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The vintage")
        whole = dsgepy.refresh_data(model, tmp_path / "gdi.csv", vintage="2005-05-15")
    assert whole.summary()["last"].tolist() == ["2004Q4", "2005Q1", "2005Q1"]

    server.first_vintages["GDP"] = "2012-09-27"
    with pytest.warns(UserWarning, match="Keeping the stored values of GDP__FRED"):
        assert dsgepy.refresh_data(model, vintage="2005-05-15", overwrite=True).hash == whole.hash


def test_what_a_refresh_leaves_out_of_a_file_is_named(tmp_path):
    (tmp_path / "ois.csv").write_text("date,ant1,ant_2\n2016Q1,1,2\n2016Q2,-999,2\n")
    with pytest.warns(UserWarning, match="ois.csv") as caught:
        dsgepy.refresh_data(observing("ant1__OIS"), tmp_path / "ois.csv")
    messages = " ".join(str(each.message) for each in caught)
    assert "-999 is read as missing" in messages
    assert "not stored: ant_2" in messages
