"""Each layout is read as its publisher means it. The files are made up, in the shapes of real ones."""

import gzip

import pytest

from observables import Observable
from tests.observables.readers.reading import read, said, spans
from tests.observables.server import workbook

SAME_DATES = {"y": "2020Q1 1 2 3", "r": "2020Q1 5 6 7"}
OWN_DATES = {"y": "2020Q1 1 2 3", "r": "2019Q1 5 6 7"}
LAYOUTS = {
    # Tables side by side
    "no second header": ("date,y,,,r|2020Q1,1,,2019Q1,5|2020Q2,2,,2019Q2,6|2020Q3,3,,2019Q3,7", OWN_DATES),
    "unfamiliar header": ("date,y,when,r|2020Q1,1,2019Q1,5|2020Q2,2,2019Q2,6|2020Q3,3,2019Q3,7", OWN_DATES),
    "dates last": ("y,date,r,date|1,2020Q1,5,2019Q1|2,2020Q2,6,2019Q2|3,2020Q3,7,2019Q3", OWN_DATES),
    "serial numbers": ("date,y,obs,r|2020Q1,1,43466,5|2020Q2,2,43556,6|2020Q3,3,43647,7", OWN_DATES),
    "years": ("year,q,y,year,q,r|2020,1,1,2019,1,5|2020,2,2,2019,2,6|2020,3,3,2019,3,7", OWN_DATES),
    "offset": (",,,date,r|date,y,,2019Q1,5|2020Q1,1,,2019Q2,6|2020Q2,2,,2019Q3,7|2020Q3,3", OWN_DATES),
    "two frequencies": (
        "__quarterly__,y,__monthly__,r|2020-Q1,1,2020-01,5|2020-Q2,2,2020-02,6|,,2020-03,7",
        {"y": "2020Q1 1 2", "r": "2020-01 5 6 7"},
    ),
    "days of release": ("date,y,released,r|2020Q1,1,2020-04-28,5|2020Q2,2,2020-07-29,6|2020Q3,3,,7", SAME_DATES),
    "first and last day": (
        "from,to,y,r|2020-01-01,2020-03-31,1,5|2020-04-01,2020-06-30,2,6|2020-07-01,2020-09-30,3,7",
        SAME_DATES,
    ),
    # Tables one above another
    "stacked": ("date,y|2020Q1,1|2020Q2,2|2020Q3,3||r,date|5,2019Q1|6,2019Q2|7,2019Q3", OWN_DATES),
    "another series": ("date,y|2020Q1,1|2020Q2,2|date,w|2020Q3,9", {"y": "2020Q1 1 2"}),
    "columns swapped": ("date,y,r|2020Q1,1,5|2020Q2,2,6|date,r,y|2020Q3,7,3", SAME_DATES),
    "page header": ("date,y,r|2020Q1,1,5|2020Q2,2,6|date,y,r|2020Q3,3,7", SAME_DATES),
    "list of series": ("name,start|y,2020Q1|r,2020Q1||date,y,r|2020Q1,1,5|2020Q2,2,6|2020Q3,3,7", SAME_DATES),
    "title over a column": (",y|,r,y|2020Q1,5,1|2020Q2,6,2|2020Q3,7,3", SAME_DATES),
    # The ONS and IRIS
    "ONS": (
        "Title,Output,Rate|CDID,y,r|Release date,14-02-2021,14-02-2021|Important notes,,|"
        + "".join(f"{year},9,9|" for year in range(1948, 2021))
        + "2020 Q1,1,|2020 Q2,2,|2020 JAN,8,5|2020 FEB,8,6|2020 MAR,8,7",
        {"y": "2020Q1 1 2", "r": "2020-01 5 6 7"},
    ),
    "IRIS": (
        "Variables ->,y,r|Class[Size] ->,tseries[3-by-1],tseries[3-by-1]|.lastactual,2020Q3,2020Q3|.base,2015,100|"
        "2020Q1,1,5|2020Q2,2,6|2020Q3,3,7",
        SAME_DATES,
    ),
    "year written once": (";;y;r|2020;Q1;1;5|;Q2;2;6|;Q3;3;7|____|Source: an office", SAME_DATES),
    # Dates across the top
    "across": ("series,2020-Q1,2020-Q2,2020-Q3|y,1,2,3|w,9,9,9|r,5,6,7", SAME_DATES),
    "the World Bank": ("Code,2020Q1 [YR2020Q1],2020Q2 [YR2020Q2]|y,1,2", {"y": "2020Q1 1 2"}),
    "labels last": ("2020Q3,2020Q2,2020Q1,series|3,2,1,y|7,6,5,r", SAME_DATES),
    "Eurostat's TSV": (
        "freq,unit,s_adj,na_item,geo\\TIME_PERIOD\t2020-Q1 \t2020-Q2 \t2020-Q3 \t2020-Q4 |"
        "Q,I10,SCA,y,DE\t1 \t2 b\t3 ep\t: |Q,I10,SCA,r,DE\t5 \t6 \t7 p\t: c",
        SAME_DATES,
    ),
    "Eurostat's sheet": (
        "Last updated:,19/12/2024 11:00||TIME,2020-Q1,,2020-Q2,,2020-Q3,|GEO (Labels),,,,,,|y,1,,2,r,3,p|r,5,p,6,,7,||"
        "Special value|:,not available",
        SAME_DATES,
    ),
    "the BEA": (
        "Table 1.1|[Billions]|Line,,2019,2020,,|Line,,Q4,Q1,Q2,Q3|1,   y,---,1,2,3|"
        ",Addenda:|2,r,---,5,6,7|3,y,---,1,2,3",
        SAME_DATES,
    ),
    "the IMF": (
        "SERIES_CODE,INDICATOR,FREQUENCY,2020,2020-Q1,2020-M01,2020-M02,2020-M03,2020-Q2,2020-Q3|"
        "y.A,y,Annual,9,,,,,,|y.M,y,Monthly,,,8,8,8,,|y.Q,y,Quarterly,,1,,,,2,3",
        {"y": "2020Q1 1 2 3"},
    ),
    "two blocks across": (",2020Q1,2020Q2,2020Q3|y,1,2,3||,2019Q3,2019Q2,2019Q1|r,7,6,5||,2019,2020|y,9,9", OWN_DATES),
    # A row for each value
    "SDMX": (
        "DATAFLOW,LAST UPDATE,freq,na_item,TIME_PERIOD,OBS_VALUE,OBS_FLAG|"
        + "".join(
            f"ESTAT:QNA(1.0),28/08/26 23:00:00,{freq},{name},{date},{value},{flag}|"
            for freq, name, date, value, flag in [
                ("A", "y", 2020, 9, ""),
                *(("Q", "y", f"2020-Q{i}", i, "r" * (i == 3)) for i in (1, 2, 3)),
                *(("Q", "r", f"2020-Q{i}", i + 4, "") for i in (3, 2, 1)),
            ]
        ),
        SAME_DATES,
    ),
    "the OECD": (
        "ACTION,MEASURE,Measure,TIME_PERIOD,Time period,OBS_VALUE,Observation value|"
        "I,y,Output,2020-Q2,,2,|I,y,Output,2020-Q1,,1,",
        {"y": "2020Q1 1 2"},
    ),
    "codes with labels": (
        "ITEM: Item;TIME_PERIOD: Time;OBS_VALUE|y: Output;2020-Q1;1,5|y: Output;2020-Q2;2",
        {"y": "2020Q1 1.5 2"},
    ),
    "melted": (",date,value,variable|0,2020Q1,1,y|1,2020Q1,5,r|2,2020Q2,2,y", {"y": "2020Q1 1 2", "r": "2020Q1 5"}),
    "no known name": ("name,when,amount|y,2020Q1,1|,2020Q2,2|r,2020Q1,5", {"y": "2020Q1 1 2", "r": "2020Q1 5"}),
    # Marks and invisible characters
    "marks": ("date,y,r|2020-Q1,1,5 (r)|2020-Q2 (p),2 p,6*|2020Q3*,(p) 3,7\N{SUPERSCRIPT ONE}|* estimate", SAME_DATES),
    "invisible": (
        'date,\u200b"y",r\u00ad\ufe0f|\u200e2020\u2011Q1,1\u2060,5|2020\u00a0Q2,2,\u202f6|\ufeff2020Q3,3,7\x1a',
        SAME_DATES,
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_its_values(tmp_path, name):
    content, expected = LAYOUTS[name]
    layer = read(tmp_path, content)
    assert spans(layer) == expected
    assert layer.warnings == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,y,stamp,r|2020Q1,1,2020-04-28,5|2020Q2,2,2020-07-29,6", "row 2, column stamp: .* put an empty column"),
        ("date,y,,,r|2020Q1,1,,2017,5|2020Q2,2,,2018,6", "row 2, column 4: '2017' may date the series"),
        ("date,y,,,r|2020Q1,1,,FY19 Q1,5|2020Q2,2,,FY19 Q2,6", "row 2, column 4: 'FY19 Q1' may date the series"),
        (",y|2020Q1,1|,w|2020Q2,5", "row 3: it may be the header of another table"),
        ("date,y,r|2020Q1,1,5|date,r,y|2020Q1,5,2", "y is given twice, with other values"),
        ("date,y|2020Q1,1|2020Q2 (tbc),2 ?", r"row 3, column date: '2020Q2 \(tbc\)' is not a date"),
        ("date,y|2020Q1,1||2020Q2 (tbc),2", r"row 4, column date: '2020Q2 \(tbc\)' is not a date"),
        ("date,y|2020Q1,1|2020Q2;2", "row 3, column date: '2020Q2;2' is not a date"),
        ("item,date,value|y,2020Q1,1|r,2020Q1,3|y,,4", "row 4, column date: the date is missing"),
        ("item,first,second|y,1,2", "row 2: y has numbers beside it, but no dates above them"),
        ("date,y|latest,3|2020Q2,2", "row 2, column date: 'latest' is not a date"),
        ("date,y|2020Q1,1.5 m", "'1.5 m' is not a number"),
        ("date,y|2019,1|2020Q1,2", "row 2, column date: '2019' is a year, among shorter periods"),
        ("year,q,y|2020,1,1|,4,2", "row 3, column year: 'Q4' is not a date"),
        ("date,geo,y|2020Q1,DE,1|2020Q1,FR,2", r"row 2 too, and the two differ in geo \(DE, FR\)"),
        ("geo,item,date,value|DE,y,2020Q1,1|FR,y,2020Q2,2", r"y fits 2 series, .* geo \(DE, FR\)\. Keep .* 'DE.y'"),
        ("item,unit,2020Q1,2020Q2|y,EUR,1,2|y,USD,3,4", r"rows 2, 3 and differ in unit \(EUR, USD\)"),
        ("item,vintage,date,value|y,2020-05-01,2020Q1,1|y,2020-06-01,2020Q1,2", "the two differ in vintage"),
        ("item,date,value|y,2020-Q1,1|y,2020-Q5,2", "row 3, column date: '2020-Q5' is not a date"),
        ("item,date,value|a,2020Q1,1|b,2020Q1,2", "has a row for each value of a, b. None is named as one of: y, r"),
        ("item,2020Q1,2020Q2|a,1,2", "has dates across the top, and a row for a. None is named as one of: y, r"),
        ("item,2020Q1,2020Q2|y,1,x", "row 2, column 3: 'x' is not a number"),
        ("item,2020Q1,2020Q2,2020Q5|y,1,2,3", "row 1, column 4: '2020Q5' is not a date"),
        ("item,2020Q1,2020Q2|y,1,2,3", "row 2: it has 4 cells, but the header has 3"),
        (",2020Q1,2020Q2,,,2020Q3|y,1,2,,r,5", "row 2, column 5: 'r' may begin another table"),
        ("item,2019,2020|y,1,2", "is annual"),
        ('<?xml version="1.0"?><Workbook/>', "is XML or HTML"),
    ],
)
def test_a_doubtful_layout_is_refused(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("date,y|2020Q1,1||Wages|2020Q2,5", "row 4: 'Wages' is taken for a remark, and the table goes on"),
        ("date,y|2020Q1,1||r|2020Q2,5", "row 4: r is named here, but heads no column"),
        ("item,date,value|y,2020Q1,1|y,2020Q2,2|date,r|2020Q1,5", "row 2: y is named here, but heads no column"),
        (",y,|,euros,dollars|2020Q1,1,2", "y is read from column 2, though it may head the next too"),
        ("item,date,value,mult|y,2020Q1,1,k|y,2020Q2,2,m", r"the rows of y differ in mult (k, m)"),
    ],
)
def test_a_guess_about_the_layout_gets_a_warning(tmp_path, content, warning):
    assert warning in "".join(read(tmp_path, content).warnings)


def test_a_gzipped_download(tmp_path):
    packed = gzip.compress(LAYOUTS["Eurostat's TSV"][0].replace("|", "\n").encode())
    assert spans(read(tmp_path, packed, name="my.tsv.gz")) == SAME_DATES
    with pytest.raises(ValueError, match=r"my.tsv.gz is damaged"):
        read(tmp_path, packed[:-12], name="my.tsv.gz")


def test_sheets_that_agree_on_a_series_are_joined(tmp_path):
    first = [["Line", "2020Q1", "2020Q2"], ["y", 1, 2]]
    layer = read(tmp_path, workbook({"A": first, "B": [["Line", "2020Q2", "2020Q3"], ["y", 2, 3]]}))
    assert spans(layer) == {"y": "2020Q1 1 2 3"}
    with pytest.raises(ValueError, match="y is given twice"):
        read(tmp_path, workbook({"A": first, "B": [["Line", "2020Q3", "2020Q4"], ["y", 3, 4]]}))


def test_sheets_of_other_frequencies_or_of_text_are_passed_over(tmp_path):
    content = workbook(
        {
            "Annual": [["Line", "2019", "2020"], ["y", 9, 9]],
            "Monthly": [["Line", "2020M01", "2020M02"], ["y", 8, 8]],
            "Quarterly": [["Line", "2020Q1", "2020Q2"], ["y", 1, 2]],
            "Tooltip": [[None, "y"], ["2020Q1", "Country: none"]],
        }
    )
    layer = read(tmp_path, content)
    assert spans(layer) == {"y": "2020Q1 1 2"}
    for words in ("Annual: the annual values of y are not", "Monthly, series y: not used", "not read: sheet Tooltip"):
        assert words in said(layer)


KEYED = (
    "KEY,FREQ,CURRENCY,DENOM,TIME_PERIOD,OBS_VALUE|EXR.Q.USD.EUR,Q,USD,EUR,2020-Q1,1|EXR.Q.EUR.USD,Q,EUR,USD,2020-Q1,2"
)


@pytest.mark.parametrize(
    ("content", "key", "expected"),
    [
        ("DATE,TIME PERIOD,Made-up rate (XX.Q.U2.RATE)|2020-03-31,2020Q1,1", "XX.Q.U2.RATE", "2020Q1 1"),
        (",xx.q.u2.rate|2020Q1,1", "XX.Q.U2.RATE", "2020Q1 1"),
        ('date,"Prices, all items (2010=100)"|2020Q1,1', "Prices, all items (2010=100)", "2020Q1 1"),
        ("date,Output [GDP]|2020Q1,1", "GDP", "2020Q1 1"),
        (KEYED, "EXR.Q.EUR.USD", "2020Q1 2"),
        (KEYED, "Q.USD.EUR", "2020Q1 1"),
        ("unit,item,geo\\time\t2020Q2\t2020Q1|EUR,B1GQ,DE\t2\t1|EUR,B1GQ,FR\t4\t3", "B1GQ.FR", "2020Q1 3 4"),
        (
            "FLOW,geo,TIME,Value|ESTAT:QNA(1.0),DE,2020Q1,1|ESTAT:QNA(1.0),St. Kitts,2020Q1,2",
            "qna.St. Kitts",
            "2020Q1 2",
        ),
        ("Indicator,Real GDP||TIME,2020-Q1,2020-Q2|Spain,1,2|Italy,3,4", "Real GDP.Italy", "2020Q1 3 4"),
        ("Indicator,Real GDP||TIME,2020-Q1,2020-Q2|Spain,1,2", "Real GDP", "2020Q1 1 2"),
    ],
)
def test_a_publishers_key_names_a_series(tmp_path, content, key, expected):
    assert spans(read(tmp_path, content, [key])) == {key: expected}


def test_a_word_in_brackets_is_no_series_beside_plain_names(tmp_path):
    layer = read(tmp_path, "date,Deflator (GDP),DFF|2020Q1,1,2", ["GDP", "DFF"])
    assert spans(layer) == {"DFF": "2020Q1 2"}
    assert "'Deflator (GDP)' is not used. If it is GDP, name it so" in layer.warnings[0]


@pytest.mark.parametrize("name", ["GDP", "__FRED", " GDP__FRED", "GDP __FRED", "G\nDP__FRED", "GDP__F.RED"])
def test_a_malformed_input_is_refused(name):
    with pytest.raises(ValueError, match="as ID__SOURCE"):
        Observable("y", [name], len)


def test_a_marked_date_is_read_and_named(tmp_path):
    layer = read(tmp_path, "date,y|2020Q1,1|2020Q2F,2|2020Q3 (forecast),3")
    assert spans(layer) == {"y": "2020Q1 1 2 3"}
    assert "their rows are read as data: 2020Q2F, 2020Q3 (forecast)." in said(layer)


def test_dates_in_an_unknown_form_are_not_asked_for_under_the_name_that_they_have(tmp_path):
    with pytest.raises(ValueError, match=r"Write those under 'Date' as 2008Q4.*FY2020 Q1"):
        read(tmp_path, "Date,y|FY2020 Q1,1|FY2020 Q2,2")
