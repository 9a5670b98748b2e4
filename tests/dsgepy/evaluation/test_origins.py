"""What each origin knows, and the notes on whatever an evaluation's arguments leave unused."""

import pandas as pd
import pytest

import dsgepy
from dsgepy import Observable
from dsgepy.evaluation.origins import gather_real_time_data
from dsgepy.evaluation.request import EvaluationRequest
from dsgepy.model.model import compiled_model
from forecasts.execution import no_progress
from observables.pipeline import read_population
from tests.helpers import autoregression, autoregressive_data

pytestmark = pytest.mark.filterwarnings("ignore:.* is far from")
REQUEST = {"first_origin": None, "last_origin": None, "start": None, "horizon": 1, "estimate_every": 0}
REQUEST |= {"outcomes": "latest", "exclude": (), "draws": 20, "zlb": True, "seed": 0}


def gather(model, data=None, vintages=None, population=None, **options):
    request = EvaluationRequest(**REQUEST | options)
    return gather_real_time_data([compiled_model(model)], data, vintages, population, request, no_progress)


def observing(anchor, other):
    series = [Observable("obs", [anchor], lambda x: x.iloc[:, 0]), Observable("y", [other], lambda x: x.iloc[:, 0])]
    model = autoregression(observables=series, measurement={"obs": "x", "y": "x"}, measurement_errors={"y": 1})
    return model.with_observables(series, conditioning=dsgepy.Conditioning("obs"))


def test_pseudo_real_time_lacks_what_a_shutdown_held_up_beyond_the_origin():
    real_time = gather(observing("GDP__FRED", "COMPNFB__FRED"), first_origin="2025Q3", last_origin="2026Q1")
    ends = [origin.histories[0].summary()["last"].tolist() for origin in real_time.origins]
    assert ends == [["2025Q2", "2025Q2"], ["2025Q3", "2025Q2"], ["2025Q4", "2025Q4"]]
    assert "The origin 2025Q4 is without COMPNFB__FRED in 2025Q3, which came out after it." in real_time.notes
    assert "A shutdown held up the GDP of 2025Q4, so the origin 2026Q1 lies late in its quarter." in real_time.notes


def test_an_evaluation_goes_on_where_a_series_has_no_archive(server):
    server.first_vintages = {"GDI": "2015-06-01"}
    model = observing("GDP__FRED", "GDI__FRED")
    with pytest.warns(UserWarning, match="vintage") as caught:
        real_time = gather(model, vintages="fred", first_origin="2015Q2", last_origin="2015Q3")
    [message] = [str(each.message) for each in caught if "archive" in str(each.message)]
    assert message.startswith("FRED's archive has no GDI__FRED for 1 of the vintages, from 2015-05-15")
    assert message in real_time.notes
    assert [origin.histories[0].frame.y.notna().any() for origin in real_time.origins] == [False, True]


def test_a_vintage_without_its_anchor_fails_only_its_own_origin(tmp_path):
    path = tmp_path / "v.csv"
    path.write_text("vintage,date,obs,y\n2010-01-10,2009Q3,,1\n2010-07-10,2009Q4,1,1\n2010-07-10,2010Q1,2,\n")
    real_time = gather(observing("A__FRED", "B__FRED"), vintages=path, first_origin="2009Q1")
    assert [bool(origin.fault) for origin in real_time.origins] == [True, False]
    assert real_time.origins[1].known == {"obs": pd.Period("2010Q1"), "y": pd.Period("2009Q4")}
    assert real_time.notes[:2] == [
        "The first origin is 2010Q1, as the data allow none in 2009Q1.",
        "There is no vintage, and so no origin, in 2010Q2.",
    ]


def test_the_rest_of_a_file_of_the_population_is_named(tmp_path):
    (tmp_path / "people.csv").write_text("date,Population,CNP16OV,area\n2010Q1,1,2,3\n2010Q2,4,5,6\n")
    series, [warning] = read_population(tmp_path / "people.csv")
    assert series.values.tolist() == [2, 5]
    assert warning.endswith("not used: POPULATION, area.")


def test_arguments_that_have_no_effect_are_named():
    data = dsgepy.Data(autoregressive_data().assign(Rate=1.0))
    model = autoregression(measurement={"obs": "x", "rate": "x"}, measurement_errors={"rate": 1})
    options = {"first_origin": "2009Q4", "last_origin": "2020Q1", "exclude": ["2002"]}
    with pytest.warns(UserWarning, match="'Rate' is not used. Did you mean 'rate'"):
        notes = gather(model, data, population=read_population(None)[0], **options).notes
    assert notes[2:6] == [
        "The last origin is 2009Q4, as the data allow none in 2020Q1.",
        "`exclude` leaves nothing out, as the forecasts run from 2009Q4 to 2009Q4.",
        "The population (bundled sample) is not used: no series is per head.",
        "Not used, as no model observes them: Rate.",
    ]
