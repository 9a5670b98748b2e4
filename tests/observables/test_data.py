import numpy as np
import pandas as pd
import pytest

from observables import Data, read_data
from tests.helpers import quarterly

CLEAN = quarterly(a=[1, np.nan, 3], b=[4, 5, 6])


@pytest.mark.parametrize(
    "frame",
    [
        CLEAN.rename(index=str),
        CLEAN.to_timestamp(),
        CLEAN.to_timestamp(how="end"),
        CLEAN.iloc[::-1],
        CLEAN.rename_axis("date").reset_index(),
        CLEAN.astype("Float64"),
    ],
)
def test_frames_in_other_forms(frame):
    assert Data(frame).hash == Data(CLEAN).hash != Data(CLEAN + 1).hash


def test_data_cannot_be_changed_through_their_frame():
    source = CLEAN.copy()
    data = Data(source)
    for frame in (source, data.frame):
        frame.iloc[0, 0] = 9
    assert data.frame.iloc[0, 0] == 1


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (CLEAN.reset_index(drop=True), "0 is not a quarter"),
        (CLEAN.iloc[[0, 2]], "no row for 2000Q2"),
        (CLEAN.set_axis(pd.date_range("2000-01-01", periods=3, freq="MS")), "2000Q1 appears twice"),
        (CLEAN.set_axis(["a", "a"], axis=1), "'a' appears twice"),
        (CLEAN.assign(b=[1, "x", 3]), "column b, 2000Q2: 'x' is not a finite number"),
        (CLEAN.assign(b=np.inf), "column b, 2000Q1: 'inf'"),
        (CLEAN.iloc[:0], "no data"),
    ],
)
def test_a_wrong_frame_is_refused(frame, message):
    with pytest.raises(ValueError, match=message):
        Data(frame)


def test_a_file(tmp_path):
    path = tmp_path / "my.csv"
    path.write_bytes(b"\xef\xbb\xbfDate, a, b,\r\n2000-03-31,1,4,\r\n2000Q2,NaN,5.0,\r\n\r\n2000q3,3,6e0,\r\n,,\r\n")
    assert read_data(path).hash == Data(CLEAN).hash


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "line 1: the header must have one column named 'date'"),
        (b"date;a\n2000Q1;1", "commas between"),
        (b"date,a\n2000Q1,1,5", "line 2: 3 cells, but the header has 2"),
        (b'date,a\n2000Q1,"1,5"', "line 2, column a: '1,5' is not a number"),
        (b"date,a\n01/04/2000,1", "line 2: '01/04/2000' is not a quarter"),
        ("date,a".encode("utf-16"), "not text in UTF-8"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, content, message):
    (tmp_path / "my.csv").write_bytes(content)
    with pytest.raises(ValueError, match=f"my.csv.*{message}"):
        read_data(tmp_path / "my.csv")
