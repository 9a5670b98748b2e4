"""A reply of FRED, or a publisher's file, is read whole and under its own dates, or is refused."""

import datetime
import re
from urllib.parse import parse_qs, urlsplit

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from observables.sources import fred, http
from observables.sources.published import PUBLICATIONS
from tests.observables.server import workbook

VALUES = st.lists(st.none() | st.integers(-400, 400).map(lambda n: n / 8), max_size=6).map(lambda x: [1, 2, 3, *x])
FRED_FAULTS = {
    "a page twice": lambda text: text.replace('offset="2"', 'offset="0"'),
    "too many rows": lambda text: text.replace(' count="', ' count="1" was="'),
    "a date twice": lambda text: re.sub(r"2000-\d\d-\d\d", "2001-01-01", text),
    "another vintage": lambda text: text.replace("2016-08-12", "2016-08-13"),
    "a week's number": lambda text: text.replace("2001-01-01", "2001-W01-1"),
    "infinity": lambda text: text.replace('value="3"', 'value="inf"'),
    "another element": lambda text: text.replace("<observation ", "<vintage ", 1),
}


def known(series):
    return series.values.dropna().to_dict()


@settings(max_examples=40)
@given(VALUES, st.sampled_from("QMD"), st.none() | st.sampled_from(list(FRED_FAULTS)))
def test_freds_pages(values, frequency, fault):
    periods = pd.period_range(pd.Period("2001-01-01", frequency) - 1, periods=len(values))

    def reply(url, _):
        offset = int(parse_qs(urlsplit(url).query)["offset"][0])
        rows = [
            f'<observation date="{period.start_time:%F}" value="{"." if value is None else value}"/>'
            for period, value in zip(periods, values, strict=True)
        ]
        head = f'<observations realtime_start="2016-08-12" count="{len(rows)}" offset="{offset}">'
        text = f"{head}{''.join(rows[offset : offset + 2])}</observations>"
        return (FRED_FAULTS[fault](text) if fault else text).encode()

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FRED_API_KEY", "key")
        patch.setenv("DSGEPY_FRED_URL", "http://127.0.0.1/never-asked")
        patch.setattr(http, "_get", reply)
        for module in (fred, http):
            patch.setattr(module, "sleep", lambda _: None)
        if fault:
            with pytest.raises((ValueError, OSError), match="FRED"):
                fred.Fred().fetch("ANY", datetime.date(2016, 8, 12))
        else:
            expected = {period: value for period, value in zip(periods, values, strict=True) if value is not None}
            assert known(fred.Fred().fetch("ANY", datetime.date(2016, 8, 12))) == expected


@pytest.mark.parametrize(
    ("name", "header", "dates", "missing"),
    [
        ("ASACX10__DLX", ["YEAR", "QUARTER", "INFCPI10YR"], lambda q: [q.year, q.quarter], "#N/A"),
        ("TFPKQ__DLX", ["date", "dtfp"], lambda q: [f"{q.year}:Q{q.quarter}"], None),
        ("FYCCZA__DLX", ["Date", "SVENY10"], lambda day: [str(day)], "NA"),
    ],
)
@settings(max_examples=10)
@given(values=VALUES, fault=st.sampled_from([None, None, "sheet", "column", "year", "date"]))
def test_a_publishers_file(name, header, dates, missing, values, fault):
    publication = PUBLICATIONS[name]
    periods = pd.period_range("2019-12-30", periods=len(values), freq=publication.frequency)
    rows = [[*dates(date), missing if value is None else value, 9] for date, value in zip(periods, values, strict=True)]
    sheets = {"notes": [["At annual rates"]], "data": [["A title"], [*header, "other"], *rows]}
    if fault == "sheet":
        sheets["later"] = [header, *([*dates(date), 7] for date in periods)]
    elif fault == "column":
        sheets["data"][1][-1] = header[-1]
    elif fault == "year":
        rows[2][: len(header) - 1] = dates(pd.Period("2102-01-01", publication.frequency))
    elif fault == "date":
        rows[1][0] = "soon"
    if fault:
        with pytest.raises(ValueError, match="its file"):
            publication.read(workbook(sheets))
    else:
        expected = {date: value for date, value in zip(periods, values, strict=True) if value is not None}
        assert known(publication.read(workbook(sheets))[name]) == expected
