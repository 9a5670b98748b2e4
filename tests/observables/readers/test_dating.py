"""A row gets the period that its writer meant, or the user is told what is in doubt."""

import datetime

import pandas as pd
import pytest

from observables import Observable
from observables.pipeline.user_files import read_long_file
from tests.helpers import close
from tests.observables.readers.reading import read, spans
from tests.observables.server import workbook

QUARTERS = pd.period_range("2019Q3", periods=6, freq="Q")
EXPECTED = {"y": "2019Q3 0 1 2 3 4 5"}
ROMAN = ["I", "II", "III", "IV"]
MONTHS = ["Jan-Mar", "Apr-Jun", "Jul-Sep", "Oct-Dec"]


def table(dates, header="date"):
    return f"{header};y|" + "|".join(f"{date};{i}" for i, date in enumerate(dates))


@pytest.mark.parametrize(
    "form",
    [
        *"{y}-T{q} T{q}/{y} {q}T{yy} {y}K{q} {y}KW0{q} {y}Q0{q} {y}:{roman} {roman}/{y} {y}T{roman}".split(),
        *"{q}/{y} 0{q}.{y} {q}-{y} {y}Q{q}p {y}\u5e74\u7b2c{q}\u5b63\u5ea6".split(),
        *["{q}. Quartal {y}", "{q}e trimestre {y}", "{q}\u00ba trim. de {y}", "Quarter {q}, {y}", "{y} Qtr{q}"],
        *["{y} {q}/4", "{y} {q}Q", "{months} {y}", "{roman} \u043a\u0432. {y}", "{y} {q}e kwartaal", "{y}\u2013Q{q}"],
    ],
)
def test_other_spellings_of_a_quarter(tmp_path, form):
    dates = [
        form.format(y=x.year, yy=x.year % 100, q=x.quarter, roman=ROMAN[x.quarter - 1], months=MONTHS[x.quarter - 1])
        for x in QUARTERS
    ]
    layer = read(tmp_path, table(dates))
    assert (spans(layer), layer.warnings) == (EXPECTED, [])


@pytest.mark.parametrize(
    ("header", "dates", "first"),
    [
        ("quarter", ["1/2019", "2/2019"], "2019Q1"),
        ("Trimestre", ["4/2019", "1/2020"], "2019Q4"),
        ("Period (quarter)", ["4/2019"], "2019Q4"),
        ("quarter", ["1/2019", "4/2019", "7/2019"], "2019Q1"),
        ("quarter", ["2019-01-01", "2019-02-01", "2019-03-01", "2019-04-01"], "2019Q1"),
        ("month", ["1/2019", "2/2019"], "2019-01"),
        ("date", ["f\u00e9vr. 2019", "M\u00e4rz 2019", "abr-19"], "2019-02"),
    ],
)
def test_the_header_tells_quarters_from_months(tmp_path, header, dates, first):
    layer = read(tmp_path, table(dates, header))
    assert spans(layer) == {"y": " ".join([first, *map(str, range(len(dates)))])}
    assert layer.warnings == []


@pytest.mark.parametrize(
    ("zone", "shown_in", "end"),
    [
        ("Europe/Berlin", "UTC", False),
        ("Europe/London", "UTC", False),
        ("Asia/Tokyo", "UTC", False),
        ("Europe/Berlin", None, False),
        ("UTC", "America/New_York", False),
        ("America/New_York", "UTC", True),
    ],
)
def test_midnight_in_another_time_zone(tmp_path, zone, shown_in, end):
    stamps = QUARTERS.to_timestamp(how="end" if end else "start").tz_localize(zone).tz_convert(shown_in)
    contents = [table(stamp.isoformat() for stamp in stamps)]
    if shown_in is None:
        contents.append(workbook({"S": [["date", "y"], *zip(stamps.to_pydatetime(), range(6), strict=True)]}))
    for content in contents:
        layer = read(tmp_path, content)
        assert spans(layer) == EXPECTED
        assert f"in the time zone {zone}" in layer.warnings[0]


def test_midnight_in_another_time_zone_in_a_file_of_vintages(tmp_path):
    (tmp_path / "my.csv").write_text("vintage,date,y\n2020-08-01,2019-12-31T23:00Z,1\n2020-08-01,2020-03-31T22:00Z,2")
    (layer,) = read_long_file(tmp_path / "my.csv", [Observable("y")]).values()
    assert spans(layer) == {"y": "2020Q1 1 2"}
    assert "in the time zone Europe/Berlin" in layer.warnings[0]


def test_a_typed_date_after_time_stamps(tmp_path):
    assert spans(read(tmp_path, table(["2019-12-31T23:00Z", "2020-03-31T22:00Z", "2020-07-01"]))) == {
        "y": "2020Q1 0 1 2"
    }


def test_working_days_in_another_time_zone(tmp_path):
    days = pd.bdate_range("2020-03-23", "2020-04-10")
    layer = read(tmp_path, table(days.tz_localize("Asia/Tokyo").tz_convert("UTC")))
    assert layer.observed["y"].values.index.equals(days.to_period("D"))


@pytest.mark.parametrize("time", ["00:00:00+01:00", "12:00Z", "23:59:59", "11:59:59 PM", "09:30"])
def test_a_local_time_stays_on_its_day(tmp_path, time):
    layer = read(tmp_path, table(f"{x.end_time.date()} {time}" for x in QUARTERS))
    assert (spans(layer), layer.warnings) == (EXPECTED, [])


def test_a_rate_listed_by_its_days_of_change(tmp_path):
    changes = {"2021-01-01": 1, "2021-03-22": 2, "2021-06-21": 3, "2021-12-22": 4, "2022-03-31": 4}
    for order in (1, -1):
        layer = read(tmp_path, "date,r|" + "|".join(f"{day},{rate}" for day, rate in list(changes.items())[::order]))
        close(layer.observed["r"].quarters, [1 + 10 / 90, 2 + 10 / 91, 3, 3 + 10 / 92, 4])
        assert "each value is taken to hold until the next" in layer.warnings[0]


@pytest.mark.parametrize(
    ("header", "days"),
    [
        ("date", "2022-01-01 2022-03-16 2022-05-04 2022-06-15 2022-07-27 2022-09-21 2022-11-02 2022-12-31"),
        ("date", "2016-07-01 2017-11-02 2018-08-02 2020-03-11 2020-03-19 2020-06-30"),
        ("Date Changed", "2022-01-01 2022-06-16 2022-09-22 2022-12-31"),
    ],
)
def test_other_days_of_change_agree_with_pandas(tmp_path, header, days):
    rate = pd.Series(range(len(days.split())), pd.to_datetime(days.split()))
    means = rate.resample("D").ffill().resample("QE").mean()
    close(read(tmp_path, table(days.split(), header)).observed["y"].quarters, means.to_numpy())


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        ("2012Q1 2102Q2 2012Q3", "row 3, column date: the year is 2102"),
        ("2021Q1 2021Q2 2102Q3", "row 4, column date: the year is 2102"),
        ("1920Q4 2021Q1 2021Q2", "row 2, column date: the year is 1920"),
        ("2021Q1 2012Q2 2021Q3 2021Q4", "row 3, column date: the year is 2012, where its place suggests 2021"),
        ("2020-03 2020-02 2002-01 2019-12", "row 4, column date: the year is 2002, where its place suggests 2020"),
        ("Oct-45 Nov-45 Dec-45 Jan-46 Feb-46", "row 2, column date: the year is 2045"),
        ("2020-Q1 2020-Q5", "'2020-Q5' is not a date"),
        ("2019-01-04 2019-01-07 2019-01-10 2020-01-01", "as if day and month were swapped"),
        ("2026-01-19 2026-04-19 2026-07-19 2026-01-20 2026-04-20 2026-07-21", "in order only if the day is a year"),
        ("2021-01-12 2021-06-21 2021-03-22 2021-05-06", "2021-03-22 is out of order"),
        ("2020-01-01 2020-04-01 2020-05-01 2020-10-01", "2020Q2 is in row 3 too, so the dates are uneven"),
    ],
)
def test_a_slip_in_the_dates_is_refused(tmp_path, dates, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, table(dates.split()))


@pytest.mark.parametrize(
    ("dates", "warning"),
    [
        ("2021Q1 2021Q2 2021Q3 2012Q4", "row 5, column date: the year is 2012, where its place suggests 2021"),
        ("1/2019 2/2019 3/2019", "1/2019 is read as a month. If it is a quarter"),
        ("2020Q1 2020Q2 2020-07", "the month 2020-07 stands among quarters"),
        ("2022-03-17 2022-06-16 2022-09-22 2022-12-15", "If they are the days on which a rate changed"),
        ("2020-03-31T16:00 2020-06-30T16:00", "is read as 2020-03-31, though it may be midnight"),
    ],
)
def test_a_doubt_about_the_dates_gets_a_warning(tmp_path, dates, warning):
    assert warning in "".join(read(tmp_path, table(dates.split())).warnings)


def test_regular_dates_with_gaps_are_no_days_of_change(tmp_path):
    last_working_days = pd.date_range("2018-01-01", periods=12, freq="BQE").delete([3, 4, 8])
    for days in (
        last_working_days.date,
        [datetime.date(2008, 12, 31), *pd.date_range("2020", periods=3, freq="QE").date],
    ):
        series = read(tmp_path, table(days)).observed["y"].values
        assert series.index.equals(pd.DatetimeIndex(days).to_period("Q"))
