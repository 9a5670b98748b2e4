"""A full disk gives one error and harms nothing, and a run never resumes from damaged files."""

import gc
import shutil
from contextlib import contextmanager

import numpy as np
import pytest

import dsgepy
from forecasts.rendering import save_figures
from tests.helpers import assert_same_file, autoregression, autoregressive_data

pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")


@contextmanager
def no_room(size):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(OSError, match=r"no room left .*ulimit -f"):  # noqa: PT012
        patch.setattr("sys.dont_write_bytecode", True)  # Python would keep what it had cut short.
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def forecast(out, **options):
    options = {"draws": 12, "block_size": 4, "horizon": 3, "workers": 1} | options
    return dsgepy.forecast(autoregression(), autoregressive_data(), out=out, **options)


def interrupted(out, **options):
    def progress(stage, done, _):
        if done >= 8:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        forecast(out, progress=progress, **options)
    return out / "results.h5.unfinished"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    return forecast(tmp_path_factory.mktemp("good"))


def test_a_run_that_has_no_room_leaves_the_one_that_it_would_replace(good, tmp_path):
    shutil.copytree(good.folder, tmp_path, dirs_exist_ok=True)
    before = contents(tmp_path)
    for size in (0, 3000, 20_000):
        with no_room(size):
            forecast(tmp_path, seed=1, overwrite=True)
        assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["t.xlsx", "t.tex"])
def test_tables_that_have_no_room_leave_the_earlier_file(good, tmp_path, name):
    dsgepy.write_tables(good, tmp_path / name)
    before = contents(tmp_path)
    with no_room(500):
        dsgepy.write_tables(good, tmp_path / name)
    gc.collect(1)  # Anything that was left open would now fail again.
    assert contents(tmp_path) == before


@pytest.mark.parametrize("format", ["png", "svg", "pdf"])
def test_a_figure_that_has_no_room_leaves_the_earlier_file(tmp_path, format):
    from matplotlib.figure import Figure

    figures = [("blank", Figure((1, 1)))]
    save_figures(figures, tmp_path, format)
    before = contents(tmp_path)
    with no_room(100):
        save_figures(figures, tmp_path, format)
    assert contents(tmp_path) == before


def test_a_comparison_replaces_all_of_an_earlier_one_or_nothing(good, tmp_path, monkeypatch):
    from matplotlib.figure import Figure

    def noise(_):
        figure = Figure((2, 2))
        figure.figimage(np.random.default_rng(0).random((300, 300)))
        yield "change-obs", figure

    monkeypatch.setattr("forecasts.comparison.figures.change_figures", noise)
    model = autoregression()
    dsgepy.compare(good, good, model, workers=1).write(tmp_path)
    before = contents(tmp_path)
    other = dsgepy.compare(good, forecast(None, seed=1), model, workers=1)
    with no_room(50_000):
        other.write(tmp_path)
    assert contents(tmp_path) == before


def test_damage_in_an_unfinished_run_is_refused_or_does_no_harm(good, tmp_path):
    unfinished = interrupted(tmp_path / "sound")
    content = (unfinished / "results.h5").read_bytes()
    saved_draws = good["forecast"].values[:8, 0].tobytes()
    state_size = (unfinished / "state.npz").stat().st_size

    def flip(name, position):
        folder = shutil.copytree(unfinished, tmp_path / f"{name}{position}" / unfinished.name)
        damaged = bytearray((folder / name).read_bytes())
        damaged[position] ^= 1
        (folder / name).write_bytes(damaged)
        return folder.parent

    with pytest.raises(FileExistsError, match=r"holds a damaged results\.h5"):
        forecast(flip("results.h5", content.index(saved_draws)))
    for position in (30, state_size // 2, state_size - 1):
        with pytest.raises(FileExistsError, match="is damaged"):
            forecast(flip("state.npz", position))
    # All but the draws is written again.
    resumed = forecast(flip("results.h5", content.index(b"GCOL")))
    assert_same_file(resumed.folder / "results.h5", good.folder / "results.h5")


def test_blocks_that_cross_chunks_are_stored_and_resumed(good, tmp_path, monkeypatch):
    monkeypatch.setattr("forecasts.results.draws._NUMBERS_PER_CHUNK", 3 * len(good.metadata["variables"]))
    interrupted(tmp_path)
    forecast(tmp_path, block_size=4)
    assert_same_file(tmp_path / "results.h5", good.folder / "results.h5")
