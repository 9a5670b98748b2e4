"""A file as people save it reads as the clean one does, or the message says where it is wrong."""

import csv
import datetime
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from observables import Observable, log_growth
from observables.pipeline.user_files import read_file
from observables.readers import sheets
from tests.helpers import close, quarterly
from tests.observables.server import workbook

OBSERVABLES = [
    Observable("obs_a", ["GDP__FRED"], lambda x: log_growth(x.GDP)),
    Observable("obs_b", ["DFF__FRED"], lambda x: x.DFF),
]
CLEAN = quarterly("1998Q3", GDP=1234.5 + 101.25 * np.arange(12), obs_b=[-0.125, np.nan, *np.arange(10) / 4])

FORMS = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%b-%y", "%B %d, %Y", "%b %Y"]
FORMS += ["%Y-%m", "%d/%m/%y", "%YM%m", "%Y-%m-%d %H:%M:%S"]
DATES = {
    "2008Q4": str,
    "2008-q4": lambda q: f"{q.year}-q{q.quarter}",
    "Q4 2008": lambda q: f"Q{q.quarter} {q.year}",
    "4Q08": lambda q: f"{q.quarter}Q{q.year % 100:02}",
    "2008:4": lambda q: f"{q.year}:{q.quarter}",
    "2008.4": lambda q: f"{q.year}.{q.quarter}",
    "2008.75": lambda q: f"{q.year + (q.quarter - 1) / 4}",
    "200804": lambda q: f"{q.year}0{q.quarter}",
    "20084": lambda q: f"{q.year}{q.quarter}",
    "serial": lambda q: str((q.start_time - pd.Timestamp("1899-12-30")).days),
    "10/1/2008": lambda q: f"{q.start_time.month}/1/{q.year}",
} | {
    f"{form} {end}": lambda q, form=form, end=end: getattr(q, end).strftime(form)
    for form in FORMS
    for end in ("start_time", "end_time")
}


def read(folder, content, name="my.csv", **options):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_file(folder / name, OBSERVABLES, **options)


def assert_clean(layer):
    for series, column in [(layer.raw["GDP__FRED"], CLEAN.GDP), (layer.observed["obs_b"], CLEAN.obs_b)]:
        assert series.quarters.dropna().index.equals(column.dropna().index)
        close(series.quarters.dropna(), column.dropna(), 1e-12)


@st.composite
def tables(draw, number):
    """Draw the clean table's rows as someone might lay them out. `number` formats each value."""
    date = DATES[draw(st.sampled_from(list(DATES)))]
    case = draw(st.sampled_from([str, str.upper, str.title]))
    missing = draw(st.sampled_from(["", ".", "NA", "NaN", "#N/A", "n/a", "null", "-"]))
    rows = [[date(q), *(missing if np.isnan(x) else number(x) for x in row), "é"] for q, row in CLEAN.iterrows()]
    rows = rows[:: draw(st.sampled_from([1, -1]))]
    order = draw(st.permutations(range(4)))
    header = [draw(st.sampled_from(["date", "observation_date", "Period"])), "GDP", "obs_b", "remark"]
    rows = [[row[i] for i in order] for row in [list(map(case, header)), *rows]]
    rows.insert(draw(st.integers(1, len(rows))), draw(st.sampled_from([[], [""] * 4])))
    title = draw(st.sampled_from([[], [["US data, 1998-2001"]], [["GDP", "in billions"], [], ["Saved", "2026-01-05"]]]))
    return [*title, *rows, *draw(st.sampled_from([[], [[], ["Source: BEA"]]]))]


@st.composite
def text_files(draw):
    separator = draw(st.sampled_from([",", ";", "\t", "|"]))
    mark, thousands = draw(st.sampled_from([".,", ",.", ", "]))
    form = draw(st.sampled_from(["", ",", ".6e"]))
    rows = draw(tables(lambda x: format(x, form).translate({ord("."): mark, ord(","): thousands})))
    text = io.StringIO()
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(rows)
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])))


@pytest.mark.long
@given(text_files())
def test_any_text_file_reads_as_the_clean_one(tmp_path_factory, content):
    assert_clean(read(tmp_path_factory.getbasetemp(), content))


@pytest.mark.long
@given(st.sampled_from([float, str]).flatmap(tables), st.booleans())
def test_any_workbook_reads_as_the_clean_one(tmp_path_factory, rows, notes_first):
    content = workbook(({"README": [["GDP", "Gross domestic product"]]} if notes_first else {}) | {"Data": rows})
    assert_clean(read(tmp_path_factory.getbasetemp(), content, "my.xlsx"))


@pytest.mark.parametrize("form", DATES)
def test_each_spelling_of_dates(tmp_path, form):
    assert_clean(read(tmp_path, CLEAN.rename(index=DATES[form]).to_csv(index_label="date")))


@pytest.mark.long
@given(text_files(), st.data())
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path_factory, content, data):
    start = data.draw(st.integers(0, len(content)))
    content = content[:start] + data.draw(st.binary(max_size=3)) + content[start + data.draw(st.integers(0, 40)) :]
    try:
        outcome = read(tmp_path_factory.getbasetemp(), content).label
    except ValueError as error:
        outcome = str(error)
    assert "my.csv" in outcome


def test_accountants_numbers(tmp_path):
    content = "date,obs_b\n2000Q1,(1.5)\n2000Q2,1.5-\n2000Q3,\N{MINUS SIGN}1.5\n2000Q4,-1.5%"
    assert read(tmp_path, content).observed["obs_b"].values.tolist() == [-1.5] * 4


def test_other_layouts(tmp_path):
    table = CLEAN.reset_index(drop=True)
    assert_clean(read(tmp_path, CLEAN.to_csv()))  # the dates have no header
    assert_clean(read(tmp_path, table.assign(Year=CLEAN.index.year, Quarter=CLEAN.index.quarter).to_csv()))
    days = CLEAN.index.end_time
    assert_clean(read(tmp_path, table.assign(year=days.year, month=days.month, day=days.day).to_csv()))
    assert_clean(read(tmp_path, table.assign(date=days.date, quarter=CLEAN.index, year=days.year).to_csv()))
    assert_clean(read(tmp_path, CLEAN.to_csv(sep=" ", index_label=False, na_rep="NA")))  # as R's write.table
    cells = [[q.end_time.to_pydatetime(), *row.astype(object).where(row.notna(), None)] for q, row in CLEAN.iterrows()]
    assert_clean(read(tmp_path, workbook({"Quarterly": [["when", *CLEAN], *cells]}), "misnamed.csv"))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:  # as FRED sends series of several frequencies
        archive.writestr("README.txt", "GDP")
        archive.writestr("quarterly.csv", CLEAN[["GDP"]].to_csv())
        archive.writestr("monthly.csv", CLEAN[["obs_b"]].resample("M").ffill().to_csv())
    assert_clean(read(tmp_path, packed.getvalue(), "fredgraph.zip"))


def test_a_quarterly_column_beside_a_daily_one(tmp_path):
    days = CLEAN[["obs_b"]].resample("D").ffill().to_timestamp()
    assert_clean(read(tmp_path, days.join(CLEAN.GDP.to_timestamp()).to_csv()))


def test_a_few_british_dates(tmp_path):
    content = "date,GDP\n31/03/25,1\n30/06/25,2\n30/09/25,3\n31/12/25,4\n31/03/26,5\n30/06/26,6"
    assert read(tmp_path, content).raw["GDP__FRED"].values.equals(quarterly("2025Q1", x=range(1, 7)).x)


def test_the_name_of_a_file_of_values(tmp_path):
    content = "DATE,VALUE\n2000-01-01,1"
    assert not read(tmp_path, content, "gdp.csv").warnings
    assert "VALUE is read as GDP__FRED" in read(tmp_path, content, "GDP (1).csv").warnings[0]
    with pytest.raises(ValueError, match="VALUE has no name"):
        read(tmp_path, content, "real_gdp.csv")


def test_alfreds_vintages(tmp_path):
    content = "observation_date,GDP_20160729,GDP_20160826,GDP_20160628\n2016-01-01,2,3,1\n2016-04-01,5,6,\n"
    assert read(tmp_path, content).raw["GDP__FRED"].values.tolist() == [3, 6]
    assert read(tmp_path, content, vintage="2016-08-12").raw["GDP__FRED"].values.tolist() == [2, 5]
    with pytest.raises(ValueError, match="all later than 2015-01-01"):
        read(tmp_path, content, vintage="2015-01-01")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", " is empty"),
        (b"\x00\x01\x02\xff" * 9, " is neither text nor"),
        (b"\xd0\xcf\x11\xe0", " is damaged, or has a password"),
        (b"PK\x03\x04", " is damaged"),
        ("date,x\n2000Q1,1", ": no column is named as one of: obs_a, obs_b, GDP.*Row 1 reads: date, x"),
        ("date,GDP\n", ", row 1: there are no rows below"),
        ("GDP\n1\n2", ", row 1: beside GDP there is no column of .* dates"),
        ("date,GDP\n2000,1\n2001,2\n2002,3", ", row 1: beside GDP there is no column of quarterly"),
        ("date,GDP\n2000-01-01,1\n2001-01-01,2\n2002-01-01,3", " is annual"),
        ("date,GDP,DATE_2\n2000-01-01,1,1999-01-01", ", row 2, column DATE_2: 1999-01-01 is not the row's other"),
        ("date,quarter,GDP\n2000-04-15,2000Q1,2", ", row 2, column quarter: 2000Q1 is not the row's other"),
        ("date,VALUE\n2000Q1,1", ": its column VALUE has no name"),
        ("date,GDP\n01/04/2000,1", ", row 2, column date: '01/04/2000' may be 2000-04-01 .* or 2000-01-04"),
        ("date,GDP\n31/03/2000,1\n06/30/2000,2", ", row 3, column date: '06/30/2000' is not written like"),
        ("date,GDP\n2000Q1,1\n2000Q5,2\n2000Q3,3", ", row 3, column date: '2000Q5' is not a date"),
        ("date,GDP\n2000Q1,1\n,2", ", row 3, column date: the date is missing"),
        ("date,GDP\n2000Q1,1\n\n2000Q2,2\n2000Q1,3", ", row 5, column date: 2000Q1 is in row 2 too"),
        ("date,GDP,gdp\n2000Q1,1,2", r", row 1: columns 2 \(GDP\) and 3 \(gdp\) are the same series"),
        ("date,GDP\n2000Q1,1\n2000Q2,2 bn", ", row 3, column GDP: '2 bn' is not a number"),
        ("date,GDP\n2000Q1,inf", ", row 2, column GDP: 'inf' is not a number"),
        ("date,GDP\n2000Q1,1,5", ", row 2: it has 3 cells, but the header has 2"),
        ("date,GDP,DFF\n2000Q1,1,5\n2000Q2,1", ", row 3: it has 2 cells, but the header has 3"),
        ("date;GDP\n2000Q1;1,5\n2000Q2;1,6\n2000Q3;1.7", ", row 4, column GDP: '1.7' has another decimal mark"),
        ("date;GDP\n2000Q1;1.234\n2000Q2;1.250", ", row 2, column GDP: '1.234' may be 1.234 or 1234"),
        ("date,GDP_PCH\n2000Q1,1", ", row 1, column GDP_PCH: it holds changes"),
        (workbook({"S": [["date", "GDP"], ["2000Q1", "=1+1"]]}), ", sheet S, row 2, column GDP: .*no saved value"),
        (workbook({"S": [["date", "GDP"], ["2000Q1", datetime.date(2000, 1, 2)]]}), ", sheet S, row 2, column GDP"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_wrong_file_is_refused_with_its_location(tmp_path, content, message):
    with pytest.raises(ValueError, match=f"my.csv{message}"):
        read(tmp_path, content)


def test_limits(tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(sheets.MAX_BYTES + 1)
    with pytest.raises(ValueError, match=r"big.csv has more than 200,000,000 bytes"):
        read_file(tmp_path / "big.csv", OBSERVABLES)
    monkeypatch.setattr(sheets, "MAX_BYTES", 10_000)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", " " * 20_000)
    with pytest.raises(ValueError, match="10,000 bytes when unpacked"):
        read(tmp_path, packed.getvalue())
    monkeypatch.setattr(sheets, "MAX_ROWS", 5)
    with pytest.raises(ValueError, match="more than 5 rows"):
        read(tmp_path, CLEAN.to_csv())
