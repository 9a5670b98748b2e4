"""Every argument of `forecast` and `estimate`, and every part of DSGE.jl's files, is used, refused or named."""

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import dsgepy
from dsgepy import Conditioning, LowerBound
from dsgepy.cli import app
from forecasts.outputs import ON_REQUEST
from tests.helpers import autoregression, autoregressive_data, close, quarterly, small_model

MODEL = small_model(
    "x = 0.5*x(-1) + e",
    "w = 0.8*w(-1) + u",
    variables=("x", "w"),
    shocks=("e", "u"),
    measurement={"rate": "x", "gdp": "x + w"},
    measurement_errors={"rate": 0.3, "gdp": 0.3},
    lower_bound=LowerBound("rate", 1, "e"),
    conditioning=Conditioning("gdp", semi="rate"),
)
DATA = quarterly(rate=[0.5, -0.2, 0.3, np.nan, 0.4], gdp=[0.4, 0.1, -0.6, 0.2, np.nan])
CHANGES = {"cond": "semi", "draws": 2, "seed": 1, "zlb": False, "horizon": 3, "variables": ["w"]}
AR1 = "var y; varexo e; model(linear); y = 0.5*y(-1) + e; end; shocks; var e; stderr 1; end; varobs y;"


@pytest.mark.parametrize("output", ON_REQUEST)
def test_an_option_of_a_forecast_changes_its_output_or_is_named(output):
    plain = dsgepy.forecast(MODEL, DATA, [output])
    assert not any("no effect" in note for note in plain.notes)
    assert ("The data are not used, as no output needs any." in plain.notes) == (output in ("irf", "vardec"))
    for option, value in CHANGES.items():
        results = dsgepy.forecast(MODEL, DATA, [output], workers=1, **{option: value})
        is_named = any(note.startswith(f"`{option}` has no effect") for note in results.notes)
        assert is_named == results[output].equals(plain[output]), option


@pytest.mark.parametrize(
    "options",
    [{"smoother": "hamilton"}, {"nowcast": {"rate": 1}, "cond": "full"}, {"block_size": 5}, {"overwrite": True}],
)
def test_other_options_with_no_effect_are_named(options):
    notes = dsgepy.forecast(MODEL, outputs=["irf"], **options).notes
    assert {note.split("`")[1] for note in notes} == set(options)


@pytest.mark.parametrize("value", [10**400, -(10**400), np.inf, "2", None])
def test_a_nowcast_must_be_a_finite_number(value):
    with pytest.raises(ValueError, match="The nowcast of rate must be a finite number"):
        dsgepy.forecast(MODEL, DATA, cond="full", nowcast={"rate": value})


@pytest.mark.parametrize("function", [dsgepy.forecast, dsgepy.estimate])
def test_text_is_not_taken_for_leave_to_overwrite(function):
    with pytest.raises(ValueError, match="overwrite must be True or False, not 'no'"):
        function(autoregression(), autoregressive_data(), overwrite="no")


def test_options_of_an_estimation_with_no_effect_are_named():
    notes = dsgepy.estimate(autoregression(), autoregressive_data(), "mode", 500, chains=2, searches=1).notes
    assert [note.split("`")[1] for note in notes[:2]] == ["draws", "chains"]


@pytest.mark.parametrize(("ending", "warning"), [("", ""), ("estimation(datafile=lost);", "goes on without data")])
def test_moments_need_no_data(tmp_path, monkeypatch, ending, warning):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.mod").write_text(AR1 + ending)
    result = CliRunner().invoke(app, "forecast m.mod --outputs moments,irf,vardec --no-plots --out o")
    assert result.exit_code == 0, result.output
    assert warning in result.stderr
    assert "There are no data" in result.stdout
    table = pd.read_csv("o/tables/moments.csv").set_index("statistic")
    close(table.loc["sd", "mean"], (1 - 0.5**2) ** -0.5, 1e-5)
    moments = dsgepy.forecast(dsgepy.load_model("m.mod"), outputs=["moments"])["moments"]
    close(moments.sel(statistic="sd"), (1 - 0.5**2) ** -0.5)


@settings(max_examples=12)
@given(
    kinds=st.sets(st.sampled_from(["params", "mhparams"]), min_size=1),
    others=st.sets(st.sampled_from(["hessian", "mhcov", "Params", "group/params"])),
    attributes=st.sets(st.sampled_from(["vintage", "subspec"])),
    fixed=st.sampled_from([1e-9, 2e-9, 0.3]),
)
def test_each_part_of_a_dsgejl_file_is_read_or_named(tmp_path_factory, kinds, others, attributes, fixed):
    model = autoregression(parameters={"tiny": 1e-9})
    arrays = {"params": np.array([fixed, 0.5, 1, 2]), "mhparams": np.array([[fixed, 0.1, 2, 3], [fixed, 0.2, 4, 5]]).T}
    path = tmp_path_factory.mktemp("julia") / "p.h5"
    with h5py.File(path, "w") as file:
        file.update({name: arrays.get(name, np.eye(2)) for name in kinds | others})
        file.attrs.update(dict.fromkeys(attributes, "text"))
    posterior = dsgepy.load_posterior(path, model)
    notes = " ".join(posterior.notes[1:])
    assert all(name.partition("/")[0] in notes for name in others | attributes)
    assert ("tiny" in notes) == (fixed != 1e-9)
    if "params" in kinds:
        close(posterior.mode, arrays["params"][1:], 0)
    if "mhparams" in kinds:
        close(posterior.draws, arrays["mhparams"][1:].T, 0)
