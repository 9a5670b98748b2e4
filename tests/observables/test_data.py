import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsgepy.model.model import compiled_model
from observables import Data
from observables.pipeline import ending_in
from observables.series import from_pandas
from tests.helpers import close, quarterly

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


def test_the_summary_gives_spans_and_gaps():
    frame = quarterly(a=[np.nan, 1, np.nan, 3, np.nan, np.nan, 6], b=[np.nan] * 7)
    summary = Data(frame, running=quarterly("2001Q4", a=[2]), source="mine").summary()
    assert summary.loc["a"].tolist() == ["2000Q2", "2001Q3", "2000Q3, 2001Q1-2001Q2", "2001Q4", "mine"]
    assert summary.loc["b"].tolist() == ["", "", "", "", "mine"]


def test_a_running_quarter_counts_in_the_hash():
    hashes = {Data(CLEAN, running=x).hash for x in (None, quarterly("2000Q4", a=[1]), quarterly("2000Q4", a=[2]))}
    assert len(hashes) == 3


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "Asia/Tokyo", "Australia/Sydney", "Asia/Kolkata"])
def test_local_midnights_in_utc_keep_their_quarters(zone):
    frame = CLEAN.to_timestamp().tz_localize(zone)
    assert Data(frame).hash == Data(CLEAN).hash
    with pytest.warns(UserWarning, match="midnight in the time zone"):
        assert Data(frame.tz_convert("UTC")).hash == Data(CLEAN).hash
    with pytest.warns(UserWarning, match="midnight in the time zone"):
        assert from_pandas(frame.b.tz_convert("UTC"), "b", "").values.equals(CLEAN.b.astype(float))


@pytest.mark.parametrize(
    "frame",
    [
        CLEAN.to_timestamp().tz_localize("UTC").tz_convert("America/New_York"),
        CLEAN.to_timestamp().tz_localize("Europe/Paris").tz_convert(None),
        CLEAN.set_axis(list(map(pd.Timestamp, ["1999-12-31T19-05", "2000-03-31T20-04", "2000-06-30T20-04"]))),
        CLEAN.to_timestamp().tz_localize("Europe/Paris").tz_convert("UTC").rename_axis("date").reset_index(),
        CLEAN.to_timestamp(how="end").tz_localize("America/New_York").tz_convert("UTC"),
    ],
)
def test_other_stamps_across_the_turn_of_a_quarter(frame):
    with pytest.warns(UserWarning, match="in the time zone .*, so .* is read as 2000-"):
        assert Data(frame).hash == Data(CLEAN).hash


def test_a_closing_time_stays_in_its_quarter():
    closing = CLEAN.index.end_time.normalize() + pd.Timedelta("16h")
    for index in (closing, closing.tz_localize("America/New_York")):
        with pytest.warns(UserWarning, match="is read as 2000-03-31, though it may be midnight"):
            assert Data(CLEAN.set_axis(index)).hash == Data(CLEAN).hash


def test_a_mistyped_year_is_named():
    frame = CLEAN.set_axis(["2012Q1", "2102Q2", "2012Q3"])
    with pytest.raises(ValueError, match="2102Q2: the year is 2102"):
        Data(frame)
    with pytest.raises(ValueError, match="2102Q2: the year is 2102"):
        from_pandas(frame.b.set_axis(pd.PeriodIndex(frame.index, freq="Q")), "b", "")


def test_a_source_may_list_days_of_change():
    rate = pd.Series([1.0, 2, 3, 3], pd.to_datetime(["2021-01-01", "2021-03-22", "2021-05-06", "2021-09-30"]))
    with pytest.warns(UserWarning, match="uneven"):
        means = from_pandas(rate, "rate", "").quarters
    close(means, rate.resample("D").ffill().resample("QE").mean().to_numpy())


def test_invisible_characters_in_names_and_dates():
    frame = CLEAN.rename(index=lambda date: f"\N{ZERO WIDTH SPACE}{date}", columns={"a": "\ufeffa"})
    assert Data(frame).hash == Data(CLEAN).hash


@given(st.lists(st.sampled_from(["a", "b", "c", 1, "1", "b\u200b"]), min_size=1, max_size=4), st.data())
def test_every_row_and_column_of_a_frame_is_used_refused_or_named(names, data):
    steps = data.draw(st.lists(st.sampled_from([1, 1, 1, 1, 0, 2]), min_size=1, max_size=4))
    dates = pd.PeriodIndex.from_ordinals(120 + np.cumsum(steps), freq="Q")
    frame = pd.DataFrame(np.arange(len(dates) * len(names)).reshape(len(dates), -1), dates, names)
    running = quarterly("2030Q1", **{data.draw(st.sampled_from("abz")): [0.5]})
    is_sound = set(steps[1:]) <= {1} and len({str(name)[0] for name in names}) == len(names)
    if not is_sound:
        with pytest.raises(ValueError, match=r"appears twice|no row for"):
            Data(frame, running=running)
        return
    read = Data(frame.sample(frac=1, random_state=0), running=running)
    assert read.frame.index.equals(dates)
    assert read.frame.to_numpy().tolist() == frame.to_numpy().tolist()
    assert (0.5 in read.running.to_numpy()) != (f"lack them: {running.columns[0]}." in "".join(read.notes))


def test_an_index_beside_a_column_of_dates_is_named():
    frame = CLEAN.assign(date=list(map(str, CLEAN.index + 1)))
    assert Data(frame).notes == ("DataFrame: the column 'date' gives the quarters. The index is not used.",)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda data: pickle.loads(pickle.dumps(data))])
def test_a_copy_keeps_the_raw_series(m1002, us_data, duplicate):
    observables = list(compiled_model(m1002).observables.values())[:1]
    original, copied = (
        ending_in(pd.Period("2008Q4"), x, observables, m1002.start) for x in (us_data, duplicate(us_data))
    )
    # The population's trend is fitted again to the shorter sample, which needs its raw series.
    assert copied.hash == original.hash
    assert not original.frame.equals(us_data.frame.loc[:"2008Q4", original.frame.columns])
