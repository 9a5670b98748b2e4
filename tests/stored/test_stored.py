"""What any release stored opens whole, and still serves."""

import io
import json
import shutil
import zipfile

import h5py
import pandas as pd
import pytest

import dsgepy
from tests.stored.releases import DAY, HERE, tables

OPENERS = {
    "results": dsgepy.open_results,
    "posterior": dsgepy.load_posterior,
    "evaluation": dsgepy.open_evaluation,
    "vintage": lambda _: dsgepy.load_data(dsgepy.load_model("an_schorfheide"), vintage=DAY),
}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the chains are short, and the vintage is made up


FOLDERS = sorted(path.parent.name for path in HERE.glob("*/tables.zip"))
RELEASES = [name for name in FOLDERS if name[0].isdigit()]


@pytest.fixture(params=FOLDERS)
def folder(request, tmp_path, monkeypatch):
    monkeypatch.setenv("DSGEPY_DATA_DIR", str(copy := shutil.copytree(HERE / request.param, tmp_path / "données 1")))
    return copy


def test_this_release_has_its_files():
    assert (HERE / dsgepy.__version__ / "tables.zip").is_file()


@pytest.mark.long
def test_every_number_is_as_that_release_read_it(folder):
    now = tables(folder)
    with zipfile.ZipFile(folder / "tables.zip") as archive:
        assert archive.namelist()
        for name in archive.namelist():
            then = pd.read_csv(archive.open(name))
            today = pd.read_csv(io.StringIO(now[name.removesuffix(".csv")].to_csv(index=False)))
            pd.testing.assert_frame_equal(today[then.columns], then, rtol=1e-6, atol=1e-12, obj=name)


@pytest.mark.long
@pytest.mark.parametrize("folder", RELEASES, indirect=True)
def test_old_files_serve_new_runs(folder):
    model, old = dsgepy.load_model("an_schorfheide"), dsgepy.open_results(folder / "results.h5")
    posterior, data = dsgepy.load_posterior(folder / "posterior.h5", model), dsgepy.load_data(model)
    data = dsgepy.Data(data.frame.loc["2000Q1":"2006Q1"], data.population_growth.loc["2000Q1":"2006Q1"])
    new = dsgepy.forecast(model, data, posterior=posterior, draws=6, horizon=4)
    assert set(dsgepy.compare(old, new).releases()["date"]) == {"2006Q1"}
    assert "2006Q1" in dsgepy.write_report(old, figures=False).read_text(encoding="utf-8")


@pytest.mark.parametrize("kind", OPENERS)
def test_a_file_from_a_later_release_says_what_to_do(folder, kind):
    if kind == "vintage":
        path = folder / "vintages" / f"{DAY}.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    else:
        with h5py.File(path := folder / f"{kind}.h5", "r+") as file:
            file.attrs["format_version"] = 99
    with pytest.raises(ValueError, match=rf"{path.name} has format version 99.* Upgrade"):
        OPENERS[kind](path)
