"""Each row, column and sheet of a file of vintages is used, refused or named, under its own date."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from observables import Observable
from observables.pipeline import read_vintages

HEAD = "vintage,date,y\n2010-01-10,2009Q2,1\n2010-01-10,2009Q3,2\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / "v.csv"

    def read(text):
        path.write_text(text)
        return read_vintages(path, [Observable("y")], None, lambda: None)

    return read


@settings(max_examples=15)
@given(
    lengths=st.lists(st.integers(1, 2), min_size=1, max_size=2),
    day_form=st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"]),
    date_form=st.sampled_from(["%YQ%q", "%Y.%q", "%Y0%q", "%Y-%m", "%d/%m/%Y", "%Y-%m-%d"]),
    columns=st.permutations(["vintage", "date", "y", "z"]),
    newest_first=st.booleans(),
    running=st.integers(0, 1),
)
def test_each_cell_is_read_or_named(read, lengths, day_form, date_form, columns, newest_first, running):
    """Only the long first vintage shows what its dates mean, and that 1.001 is a thousand and one."""
    rows, expected = [], {}
    for i, length in enumerate([9, *lengths]):
        day = pd.Timestamp("2010-01-20") + pd.DateOffset(months=3 * i)
        for date in pd.period_range(end=day.to_period("Q") - 1 + running, periods=length + running):
            value = f"1.{len(rows):03}" + ("" if i else ",5")
            rows.append({"vintage": f"{day:{day_form}}", "date": date.strftime(date_form), "y": value, "z": "0"})
            if date < day.to_period("Q"):
                expected[f"{day:%F}", date] = 999 + len(rows) + (0 if i else 0.5)
    lines = [";".join(row[name] for name in columns) for row in (rows[::-1] if newest_first else rows)]
    vintages, _ = read("\n".join([";".join(columns), *lines]))
    found = {(str(day), date): value for day, data in vintages.items() for date, value in data.frame.y.items()}
    assert found == expected
    notes = vintages[max(vintages)].notes
    assert any(note.endswith("not used: z.") for note in notes)
    assert running == any("own quarter are not used" in note for note in notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "date,vintage,y\n2009Q3,2010-04-10,3\n", "row 4.*(second header|not a date)"),
        (HEAD + "vintage,date,z,y\n2010-04-10,2009Q3,3,4\n", "row 4: this is a second header"),
        (HEAD + "2010-04-10,2009Q3,3\n2010-01-10,2009Q5,4\n", "row 5, column date: '2009Q5' is not a date"),
        (HEAD + ",2009Q4,3 p\n", "row 4, column vintage: the date is missing"),
        (HEAD + "2101-04-10,2009Q4,3\n", "2101-04-10 ends in 2009Q4. That day has not come yet"),
        ("vintage,date,y\n2010,2009Q2,1\n2011,2009Q2,1\n", "a year is no day"),
        ("vintage,date,y,Vintage\n2010-01-10,2009Q2,1,2010-04-10\n", "two columns named vintage"),
    ],
)
def test_a_doubtful_file_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "2020-04-10,2009Q4,3\n", "the vintage of 2020-04-10 ends in 2009Q4. Is its day mistyped?"),
        (HEAD + "2009-07-10,2009Q2,3\n2009-07-10,2009Q4,3\n", "Its values from 2009Q3 on are not used."),
        ("vintage,date,y,\n2010-01-10,2009Q2,1,5\n", "column 4 has no name"),
        ("2009-10-10,2009Q2,1\n" + HEAD, "row 1 stands above the header"),
    ],
)
def test_a_likely_slip_gets_a_warning(read, text, message):
    assert any(message in warning for warning in read(text)[1])


def test_what_was_assumed_in_any_vintage_is_noted(read):
    vintages, _ = read("vintage,date,y\n2010-01,2009Q2,-999\n2010-01,2009Q3,1\nvintage,date,y\n2010-04,2009Q4,2\n")
    notes = " ".join(vintages[max(vintages)].notes)
    assert "vintage 2010-01 is taken as 2010-01-15" in notes
    assert "-999 is read as missing" in notes


@pytest.mark.parametrize(
    ("day", "dates"),
    [
        ("10/01/2010", ["01/10/2008", "01/01/2009", "01/04/2009", "01/07/2009"]),
        ("01/10/2010", ["10/01/2008", "01/01/2009", "04/01/2009", "07/01/2009"]),
        ("2010-01-10T00:00:00+09:00", ["2008Q4", "2009Q1", "2009Q2", "2009Q3"]),
    ],
)
def test_a_vintages_day_is_read_as_the_dates_beside_it_are(read, day, dates):
    [data] = read("vintage,date,y\n" + "".join(f"{day},{date},1\n" for date in dates))[0].values()
    assert (data.vintage, str(data.frame.index[-1])) == ("2010-01-10", "2009Q3")
