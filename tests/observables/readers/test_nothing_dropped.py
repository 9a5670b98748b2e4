"""Every row, column and sheet of a data file is used, refused, or named in a note."""

import csv
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from observables import Observable
from observables.pipeline.user_files import read_file
from observables.readers.selection import Selection
from tests.observables.readers.reading import read, said

QUARTERS = [str(date) for date in pd.period_range("2019Q3", periods=5, freq="Q")]
# No two values are equal, so a value in the wrong series or quarter shows.
VALUES = {
    name: {date: base + i + 0.5 for i, date in enumerate(QUARTERS)} for name, base in [("y", 10), ("r", 20), ("w", 30)]
}


def plain(names, dates):
    return [["date", *names], *([date, *(VALUES[name][date] for name in names)] for date in dates)]


def beside():
    pairs = zip(plain("yw", QUARTERS[:4]), plain("r", QUARTERS[1:]), strict=True)
    return [[*left, "", *right] for left, right in pairs]


# Each is a table with its header, and the quarters of y and of r in it.
TABLES = {
    "plain": (plain("ywr", QUARTERS), QUARTERS, QUARTERS),
    "side by side": (beside(), QUARTERS[:4], QUARTERS[1:]),
    "stacked": (plain("y", QUARTERS[:2]) + plain("wr", QUARTERS[2:]), QUARTERS[:2], QUARTERS[2:]),
    "across": ([list(row) for row in zip(*plain("ywr", QUARTERS), strict=True)], QUARTERS, QUARTERS),
    "long": (
        [["series", "date", "value"], *([name, *pair] for name in VALUES for pair in VALUES[name].items())],
        QUARTERS,
        QUARTERS,
    ),
}
CLUTTER = [["Made-up data"], ["Source:", "an office"], ["Total", 77.5, 78.5], ["2018", 79.5, 79.5], ["", "", 76.5]]
MARKS = [" p", "*", " (e)", " ?", " tbc", " 1", "x"]


@st.composite
def untidy_tables(draw):
    """Draw a table's rows with marks on some, with other rows among them, and perhaps more columns."""
    table, *dates = TABLES[draw(st.sampled_from(list(TABLES)))]
    rows = [list(row) for row in table]
    for i in draw(st.sets(st.integers(1, len(rows) - 1), max_size=2)):
        mark = draw(st.sampled_from(MARKS))
        on_dates = draw(st.booleans())
        rows[i] = [f"{x}{mark}" if isinstance(x, float) or (on_dates and x in QUARTERS) else x for x in rows[i]]
    extra = draw(st.sampled_from([None, "", "extra"]))
    if extra is not None:
        width = max(map(len, rows))
        rows = [[*row, *[""] * (width - len(row)), "text" if i else extra] for i, row in enumerate(rows)]
    for row in draw(st.lists(st.sampled_from([[], *CLUTTER]), max_size=3)):
        rows.insert(draw(st.sampled_from([0, len(rows), draw(st.integers(0, len(rows)))])), row)
    return rows, dict(zip("yr", dates, strict=True)), extra


def unread_rows(layer):
    numbers = set()
    for listed in re.findall(r": rows? ([\d, to]+) (?:is|are) not read", said(layer)):
        for span in listed.split(", "):
            ends = [int(end) for end in span.split(" to ")]
            numbers.update(range(ends[0], ends[-1] + 1))
    return numbers


def assert_accounted_for(layer, rows, dates, extra):
    """Check that the values read are right, and that the user is told of every other row and column."""
    read_values = set()
    for name, series in layer.observed.items():
        for date, value in series.values.dropna().items():
            assert value == VALUES[name][str(date)]
            read_values.add(value)
    wanted = {VALUES[name][date] for name in dates for date in dates[name]}
    unread = unread_rows(layer)
    for number, row in enumerate(rows, 1):
        held = {float(text) for cell in row for text in re.findall(r"^\d\d\.5", str(cell))}
        is_lost = row in CLUTTER or (held & wanted) - read_values
        labels = [cell for cell in row if isinstance(cell, str) and cell]
        is_unused_series = any(label in name.split(".") for label in labels for name in layer.unused)
        assert not is_lost or number in unread or is_unused_series, (number, said(layer))
    assert re.search(r"\bw\b", said(layer)) or {n for n, row in enumerate(rows, 1) if "w" in row} <= unread
    if extra is not None and not any("series" in row for row in rows):  # In a long table, it is one more label.
        assert re.search(r"extra|column \d", said(layer))


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def outcome(folder, content):
    """Return the layer, or None for a refusal, which must name the file."""
    try:
        return read(folder, content)
    except ValueError as error:
        message = str(error)
    assert "my.csv" in message
    return None


@pytest.mark.parametrize("name", TABLES)
def test_the_tidy_tables_are_read_whole(tmp_path, name):
    rows, *dates = TABLES[name]
    layer = read(tmp_path, as_csv([["Made-up data"], *rows, [], ["Source:", "an office"]]))
    for key, quarters in zip("yr", dates, strict=True):
        assert layer.observed[key].values.rename(str).to_dict() == {date: VALUES[key][date] for date in quarters}
    assert unread_rows(layer) == {1, len(rows) + 3}


@settings(max_examples=100)
@given(untidy_tables())
def test_a_text_file(tmp_path_factory, table):
    layer = outcome(tmp_path_factory.getbasetemp(), as_csv(table[0]))
    if layer is not None:
        assert_accounted_for(layer, *table)


@settings(max_examples=15)
@given(untidy_tables(), st.lists(st.sampled_from(["notes", "hidden", "annual"]), unique=True))
def test_a_workbook(tmp_path_factory, table, other_sheets):
    others = {"notes": [["Read me"]], "hidden": plain("y", QUARTERS), "annual": [["year", "y"], [2019, 1], [2020, 2]]}
    book = openpyxl.Workbook()
    for row in table[0]:
        book.active.append([None if cell == "" else cell for cell in row])
    for name in other_sheets:
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in others[name]:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    layer = outcome(tmp_path_factory.getbasetemp(), content.getvalue())
    if layer is not None:
        assert_accounted_for(layer, *table)
        assert all(f"sheet {name}" in said(layer) for name in other_sheets)


def test_the_other_members_of_a_zip_are_named(tmp_path):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("data.csv", as_csv(plain("y", QUARTERS)))
        archive.writestr("more.txt", as_csv(plain("r", QUARTERS)))
        archive.writestr("wages.csv", as_csv(plain("w", QUARTERS)))
    assert "not read: more.txt, wages.csv." in said(read(tmp_path, packed.getvalue()))


def test_columns_that_another_outranks_are_named(tmp_path):
    (tmp_path / "my.csv").write_text("date,DFF,FEDFUNDS,DFF_PCH,VALUE\n2020Q1,1,2,3,4")
    layer = read_file(tmp_path / "my.csv", [Observable("r", ["DFF__FRED"], len)])
    assert layer.unused == ["FEDFUNDS", "DFF_PCH", "VALUE"]


# Each kind of variable, as SciPy saves it and as a script writes it.
VARIABLES = {
    "vector": (np.array([1.5, 2.5, 3.5]), "[1.5;\u00a02.5\u200b; 3.5]"),
    "shorter": (np.array([1.5, 2.5]), "[1.5 2.5]"),
    "matrix": (np.ones((3, 2)), "ones(3, 2)"),
    "text": ("abc", "'abc'"),
    "struct": ({"a": 1.0}, "struct('a', 1)"),
    "complex": (np.array([1j, 2, 3]), "complex([1 2 3], 1)"),
    "sparse": (scipy.sparse.csc_array(np.ones((3, 1))), "sparse(ones(3, 1))"),
    "cells": (np.array([[1.0, 2.0], "a"], dtype=object), "num2cell([1 2 3])"),
}


@given(
    st.dictionaries(st.sampled_from("rvw"), st.sampled_from(list(VARIABLES))),
    st.sampled_from([".mat", ".m"]),
    st.booleans(),
)
def test_a_matlab_file(tmp_path_factory, kinds, suffix, has_matrix):
    kinds = {"y": "vector", **kinds}
    path = tmp_path_factory.getbasetemp() / f"my{suffix}"
    if suffix == ".mat":
        dynare = {"DATA__": np.array([[7.0], [8.0]]), "NAMES__": "y"} if has_matrix else {}
        scipy.io.savemat(path, {name: VARIABLES[kind][0] for name, kind in kinds.items()} | dynare)
    else:
        lines = [f"{name} = {VARIABLES[kind][1]};" for name, kind in kinds.items()]
        path.write_text("\n".join(lines + ["DATA__ = [7; 8]; NAMES__ = {'y'};"] * has_matrix), encoding="utf-8")
    try:
        layer = read_file(path, [Observable("y"), Observable("r")], selection=Selection.of("2020Q1"))
    except ValueError as error:
        message = str(error)
        layer = None
    if layer is None:
        assert kinds["r"] != "vector"
        assert re.search(r"\br\b", message)
        return
    for name in kinds:
        if name in layer.observed and not has_matrix:
            assert layer.observed[name].values.tolist() == [1.5, 2.5, 3.5]
        else:
            assert re.search(rf"not used[^:]*: (\w+, )*{name}\b", said(layer))
