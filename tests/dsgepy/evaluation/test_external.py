"""Outside forecasts: every part of a file is used, refused or named, and no known value is scored."""

import datetime
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsgepy import Observable
from dsgepy.evaluation.external_files import read_external_forecast
from dsgepy.evaluation.origins import Origin
from tests.helpers import close
from tests.observables.server import workbook

KEYS = ["obs_gdp", "obs_corepce", "obs_nominalrate"]
OBSERVABLES = {key: Observable(key, ["A__FRED"], abs) for key in (*KEYS, "obs_cpi")} | {"y": Observable("y")}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("outside") / "desk.csv"

    def read(content, keys=KEYS):
        """Read text, rows or sheets, and return the forecast and its warnings."""
        if isinstance(content, list):
            content = "\n".join(",".join(map(str, row)) for row in content)
        path.write_bytes(workbook(content) if isinstance(content, dict) else content.encode())
        with warnings.catch_warnings(record=True, action="always") as caught:
            return read_external_forecast(path, OBSERVABLES, keys), [str(each.message) for each in caught]

    return read


def origin(day, last, has_vintage=True, **known):
    known = {key: pd.Period(date) for key, date in known.items()}
    return Origin(pd.Period(day, "Q"), datetime.date.fromisoformat(day), pd.Period(last), (), "", has_vintage, known)


def as_dict(forecast):
    return {(str(day), str(date), key): value for (day, date, key), value in forecast.values.items()}


@pytest.fixture(scope="module")
def survey(read):
    """Each survey's core inflation is its year and quarter, as 2019.1, and its published value is -1."""
    rows = [["YEAR", "QUARTER", "COREPCE1", "COREPCE2", "TBILL1", "TBILL2"]]
    for date in pd.period_range("1989Q1", "2026Q3", freq="Q"):
        rows.append([date.year, date.quarter, -1, f"{date.year}.{date.quarter}", 2, 2 + date.quarter / 4])
    return read(rows)[0]


@pytest.mark.parametrize(
    ("day", "last", "expected"),
    [
        ("1996-02-15", "1995Q3", 1995.4),
        ("2019-02-15", "2018Q3", 2018.4),
        ("2025-11-15", "2025Q2", 2025.3),
        ("2026-02-15", "2025Q3", 2025.4),
        ("2010-05-20", "2009Q4", 2010.1),  # The file of vintages is a quarter behind.
        ("1989-06-01", "1988Q4", 1989.1),
        ("2013-11-25", "2013Q3", 2013.4),
        ("2019-03-22", "2018Q4", 2019.1),
        ("2026-03-06", "2025Q4", 2026.1),
    ],
)
def test_an_origin_gets_the_survey_that_knew_the_same_quarters(survey, day, last, expected):
    _, inflation, rate = survey.at(origin(day, last), KEYS, 1, np.array([0, 0, 5]))[0]
    close([inflation, rate], [expected, 5 + round(10 * expected) % 10 / 4])


@pytest.mark.parametrize(
    ("day", "last"),
    [
        ("1990-05-15", "1990Q1"),
        ("1996-03-10", "1995Q4"),
        ("2013-11-15", "2013Q3"),
        ("2019-03-21", "2018Q4"),
        ("2026-03-05", "2025Q4"),
    ],
)
def test_a_delayed_survey_does_not_compete_before_its_release(survey, day, last):
    assert np.isnan(survey.at(origin(day, last), KEYS, 1, np.zeros(3))).all()


def test_a_survey_on_schedule_but_after_the_vintage_is_named(survey):
    origins = [origin("2003-02-15", "2002Q4"), origin("2018-02-15", "2017Q4"), origin("2019-02-15", "2018Q4", False)]
    assert [survey.at(each, KEYS, 1, np.zeros(3))[0, 1] for each in origins] == [2003.1, 2018.1, 2019.1]
    assert survey.notes_on(origins)[-1].endswith("9 days after the vintage, which helps it, at these origins: 2003Q1.")


def test_a_greenbooks_backcast_is_scored_only_before_gdp_is_out(read):
    text = "DATE,GBdate,gRGDPB1,gRGDPF0\n2009.4,20091209,9,1\n2010.1,20100120,2,9\n2010.1,20100310,-1,9\n"
    book, _ = read(text + "2019.1,20190222,3,9\n")
    origins = [origin("2010-01-10", "2009Q3"), origin("2010-03-20", "2009Q3"), origin("2019-02-25", "2018Q3")]
    assert [book.at(each, KEYS, 1, np.zeros(3))[0, 0] for each in origins] == [1, 2, 3]


def test_a_published_value_in_ones_own_table_is_not_scored(read):
    desk, _ = read("vintage,date,obs_gdp,obs_nominalrate\n2010-01-08,2009Q4,1,2\n2010-01-08,2010Q1,3,4\n")
    january = origin("2010-01-10", "2009Q3", obs_gdp="2009Q3", obs_nominalrate="2009Q4")
    np.testing.assert_array_equal(desk.at(january, KEYS, 2, np.zeros(3))[:, [0, 2]], [[1, np.nan], [3, 4]])
    assert desk.notes_on([january])[-1].endswith("not scored as its forecasts: obs_nominalrate in 2009Q4.")


SPELLINGS = {
    "obs_gdp": "obs_gdp",
    "OBS_COREPCE": "obs_corepce",
    "Obs NominalRate": "obs_nominalrate",
    "Obs_CPI": None,  # It is not scored.
    "obs_gpd": None,
    "desk": None,
}
DATE_FORMS = [
    str,
    lambda date: f"{date.start_time:%d/%m/%Y}",
    lambda date: f"{date.end_time:%m/%d/%Y}",
    lambda date: f"{date.end_time:%Y-%m}",
    lambda date: f"{date.year}.{date.quarter}",
    lambda date: f"{date.year}0{date.quarter}",
]


@settings(max_examples=25)
@given(
    headers=st.lists(st.sampled_from(list(SPELLINGS)), min_size=1, unique=True),
    lengths=st.lists(st.integers(1, 3), min_size=1, max_size=3),
    write=st.sampled_from(DATE_FORMS),
    random=st.randoms(use_true_random=False),
)
def test_each_cell_of_ones_own_table_is_read_or_named(read, headers, lengths, write, random):
    """A long first forecast settles how the dates are written, which the short ones could not."""
    rows, expected = [], {}
    for i, length in enumerate([9, *lengths]):
        first = pd.Period("2018Q1") + i
        day = f"{first.start_time:%Y-%m}-20"
        for date in pd.period_range(first, periods=length):
            values = [len(rows) + column / 8 for column in range(len(headers))]
            rows.append([day, write(date), *values])
            expected |= {(day, str(date), SPELLINGS[header]): x for header, x in zip(headers, values, strict=True)}
    expected = {key: value for key, value in expected.items() if key[2]}
    order = random.sample(range(2 + len(headers)), 2 + len(headers))
    table = [[row[i] for i in order] for row in [["VINTAGE", "Date", *headers], *rows]]
    if not expected:
        with pytest.raises(ValueError, match="desk"):
            read(table)
        return
    forecast, messages = read(table)
    assert as_dict(forecast) == expected
    assert ("Obs_CPI" in headers) == any(note.endswith("scored: obs_cpi.") for note in forecast.notes)
    for header in ("obs_gpd", "desk"):
        assert (header in headers) == any(f"{header!r} is not used" in message for message in messages)


@settings(max_examples=20)
@given(
    names=st.lists(st.sampled_from(["RGDP1", "rgdp2", "RGDP3", "TBILL1", "TBILL2", "CPI2", "RGDP_4"]), unique=True),
    numbers=st.lists(st.integers(1, 4), min_size=1, unique=True),
)
def test_each_cell_of_the_survey_is_read_or_named(read, names, numbers):
    names = [*names, "COREPCE3"]
    cells = {(q, name.upper()): 100 + q + i for q in numbers for i, name in enumerate(names)}
    forecast, messages = read(
        [["YEAR", "QUARTER", *names], *([2018, q, *(100 + q + i for i in range(len(names)))] for q in numbers)]
    )
    expected = {}
    for (q, name), value in cells.items():
        day = ["2018-02-09", "2018-05-11", "2018-08-10", "2018-11-13"][q - 1]
        date = str(pd.Period(f"2018Q{q}") + int(name[-1]) - 2)
        before = cells.get((q, f"RGDP{int(name[-1]) - 1}"))
        if name in ("RGDP2", "RGDP3") and before:
            expected[day, date, "obs_gdp"] = 100 * ((value / before) ** 4 - 1)
        elif name in ("RGDP2", "RGDP3", "RGDP_4") or (name == "TBILL2" and "TBILL1" not in names):
            assert any(name in message and "not used" in message for message in messages)
        elif name == "CPI2":
            assert any("not used" in note and name in note for note in forecast.notes)
        if name.startswith(("TBILL", "COREPCE")):
            expected[day, date, "obs_nominalrate" if name[0] == "T" else "obs_corepce"] = value
    assert as_dict(forecast) == pytest.approx(expected)


@settings(max_examples=20)
@given(
    days=st.lists(st.dates(datetime.date(1970, 1, 1), datetime.date(2019, 1, 1)), min_size=1, max_size=4, unique=True),
    ahead=st.lists(st.integers(-4, 9), min_size=1, max_size=4, unique=True),
    form=st.sampled_from(["%Y%m%d", "%Y%m%d.0", "%Y-%m-%d", "%d %b %Y"]),
)
def test_each_cell_of_the_greenbook_is_read_or_named(read, days, ahead, form):
    rows = [["DATE", *(f"gRGDP{'F' if n >= 0 else 'B'}{abs(n)}" for n in ahead), "UNEMPF0", "GBdate"]]
    expected = {}
    for i, day in enumerate(days):
        date = pd.Period(day, "Q")
        rows.append([f"{date.year}.{date.quarter}", *(i + n / 8 for n in ahead), 5, f"{day:{form}}"])
        expected |= {(str(day), str(date + n), "obs_gdp"): i + n / 8 for n in ahead}
    forecast, _ = read(rows)
    assert as_dict(forecast) == expected
    assert [note.partition(": ")[2] for note in forecast.notes] == ["not used: UNEMPF0."]


OWN = "vintage,date,obs_gdp\n2018-02-10,2018Q1,1\n"
SPF = [["YEAR", "QUARTER", "COREPCE2"], [2018, 1, 2]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("vintage,date,Y\n2018-02-10,2018Q1,1\n", "'Y' must be named 'y'"),
        ("vintage,date,obs_gdp,OBS_GDP\n2018-02-10,2018Q1,1,2\n", "two forecasts of obs_gdp in 2018Q1"),
        ({"mean": SPF, "median": [SPF[0], [2018, 1, 3]]}, "COREPCE2 is given twice.*sheet mean.*sheet median"),
        ("DATE,GBdate,gRGDPF0\n2009.4,20091209,-999\n", "-999, which is no growth rate"),
        ("DATE,GBdate,gRGDPF0\n2009.1,20091209,1\n", "the issue of 2009-12-09 has '2009.1' as its DATE"),
    ],
)
def test_a_doubtful_file_is_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("vintage,date,obs_gdp,obs_corpce\n2018-02-10,2018Q1,1,2\n", "not used. Did you mean 'obs_corepce'?"),
        (OWN + "2018-02-10,2034Q2,1\n", "is for 2034Q2. Is a year mistyped?"),
        (OWN + "2108-05-10,2018Q2,1\n", "the forecast of 2108-05-10 ends in 2018Q2"),
        (
            "vintage,date,obs_gdp\n" + "".join(f"2018-02-10,2018-0{month},1\n" for month in range(2, 8)),
            "covers only a part of 2018Q1, 2018Q3",
        ),
    ],
)
def test_a_likely_slip_gets_a_warning_that_is_kept(read, content, message):
    forecast, [warning] = read(content)
    assert message in warning
    assert warning in forecast.notes


def test_a_sheet_that_is_not_read_is_named(read):
    rows = [row.split(",") for row in OWN.splitlines()]
    forecast, _ = read({"2018": rows, "2019": [["made", "date", "obs_gdp"], rows[1]]})
    assert forecast.notes[0].endswith("not read: sheet 2019.")
