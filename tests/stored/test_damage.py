"""Damage in a stored file gives a message that says so, or the right values."""

import json
import shutil
import struct
import zlib

import h5py
import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import dsgepy
from dsgepy.cli import app
from forecasts.execution import checksums
from tests.helpers import autoregression, autoregressive_data
from tests.stored.releases import DAY, HERE

CHECKED = HERE / "format-2"
RELEASED = HERE / "0.1.0"
OPENERS = {"results": dsgepy.open_results, "posterior": dsgepy.load_posterior, "evaluation": dsgepy.open_evaluation}


def zeroed(content, start):
    return content[:start] + bytes(len(content[start : start + 4096])) + content[start + 4096 :]


def flipped(content, position, bit=0):
    return content[:position] + bytes([content[position] ^ 1 << bit]) + content[position + 1 :]


def assert_refused(kind, path, content):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=rf"{path.name}.* damaged"):
        OPENERS[kind](path)


@pytest.mark.parametrize("kind", OPENERS)
def test_every_zeroed_block_flipped_bit_and_cut_is_found(tmp_path, kind):
    content = (CHECKED / f"{kind}.h5").read_bytes()
    size = len(content)
    rng = np.random.default_rng(0)
    versions = [zeroed(content, start) for start in (*range(0, size, 4096), *rng.integers(size, size=5), size - 4096)]
    versions += [flipped(content, i, i % 8) for i in (*rng.integers(size, size=10), *range(size - 32, size, 4))]
    versions += [content[:length] for length in (0, size // 2, size - 24, size - 1)]
    for version in versions:
        if version != content:
            assert_refused(kind, tmp_path / "x.h5", version)


@pytest.mark.parametrize("kind", OPENERS)
def test_the_checksums_are_as_the_manual_says_and_xarray_ignores_them(kind):
    path = CHECKED / f"{kind}.h5"
    content = path.read_bytes()
    length, signature = struct.unpack("<Q16s", content[-24:])
    pages = [content[start : min(start + 65_536, length)] for start in range(0, length, 65_536)]
    assert signature == b"dsgepy checksums"
    assert np.frombuffer(content[length:-24], "<u4").tolist() == [zlib.crc32(page) for page in pages]
    with xr.open_dataset(path, engine="h5netcdf") as dataset:
        assert dataset.attrs["format_version"] == 2


def test_the_bundled_posterior_has_checksums(tmp_path):
    content = dsgepy.builtin.posterior_path("m1002").read_bytes()
    assert_refused("posterior", tmp_path / "x.h5", flipped(content, len(content) // 2))


def test_a_file_that_another_program_has_changed_is_refused(tmp_path):
    with h5py.File(shutil.copy(CHECKED / "results.h5", tmp_path), "r+") as file:
        file["forecast/report"][0, 0] = 1
    with pytest.raises(ValueError, match="another program has changed it"):
        dsgepy.open_results(tmp_path)


def test_a_large_file_is_checked_where_it_is_read_and_only_there(tmp_path, monkeypatch):
    monkeypatch.setattr("forecasts.execution.stored._MAX_BYTES_CHECKED_AT_ONCE", 0)
    options = {"draws": 1000, "horizon": 400, "block_size": 500, "workers": 1}
    good = dsgepy.forecast(autoregression(), autoregressive_data(), ["forecast"], out=tmp_path, **options)
    table = good.table("forecast")
    path = tmp_path / "results.h5"
    with h5py.File(path) as file:
        middle = file["forecast/report_draws"].id.get_chunk_info(200).byte_offset
    path.write_bytes(flipped(path.read_bytes(), middle))
    read = []
    monkeypatch.setattr(checksums.zlib, "crc32", lambda page, crc32=zlib.crc32: read.append(len(page)) or crc32(page))
    results = dsgepy.open_results(tmp_path)
    assert results.table("forecast").equals(table)
    assert sum(read) < path.stat().st_size / 2
    with pytest.raises(ValueError, match=r"results\.h5 is damaged: bytes"):
        results["forecast"]


@pytest.mark.parametrize("kind", OPENERS)
def test_plot_names_a_damaged_file(tmp_path, kind):
    path = tmp_path / f"{kind}.h5"
    path.write_bytes(zeroed((CHECKED / path.name).read_bytes(), 4096))
    result = CliRunner().invoke(app, ["plot", str(path if kind == "posterior" else tmp_path)])
    assert result.exit_code == 1
    assert result.output.startswith(f"Error: {path} is damaged")
    assert result.output.count("\n") == 1


def test_a_repeated_run_names_its_damaged_file(tmp_path):
    def run(**options):
        return dsgepy.forecast(autoregression(), autoregressive_data(), horizon=2, out=tmp_path, **options)

    table = run().table("forecast")
    path = tmp_path / "results.h5"
    path.write_bytes(zeroed(path.read_bytes(), 0))
    with pytest.raises(ValueError, match=r"is damaged.*--overwrite"):
        run()
    assert run(overwrite=True).table("forecast").equals(table)


@pytest.mark.parametrize("kind", OPENERS)
def test_a_released_file_with_a_zeroed_heap_is_refused_where_hdf5_would_hang(tmp_path, kind):
    content = (RELEASED / f"{kind}.h5").read_bytes()
    assert_refused(kind, tmp_path / "x.h5", zeroed(content, content.index(b"GCOL") + 64))


@pytest.mark.parametrize("name", ["history/report_draws", "history/model_bands", "solved"])
def test_zeroed_numbers_of_released_results_contradict_the_others(tmp_path, name):
    with h5py.File(shutil.copy(RELEASED / "results.h5", tmp_path), "r+") as file:
        file[name][1] = 0
    with pytest.raises(ValueError, match=r"results\.h5 is damaged"):
        dsgepy.open_results(tmp_path)


def test_zeroed_means_of_released_results_get_a_warning(tmp_path):
    with h5py.File(shutil.copy(RELEASED / "results.h5", tmp_path), "r+") as file:
        file["shockdec/report"][5:20] = 0
    with pytest.warns(UserWarning, match="may be damaged: shockdec"):
        dsgepy.open_results(tmp_path)


def test_zeroed_draws_of_a_posterior_without_checksums_are_found(tmp_path):
    with h5py.File(shutil.copy(dsgepy.builtin.posterior_path("m1002"), tmp_path), "r+") as file:
        file.attrs["format_version"] = 1
        file["posterior/alpha"][1] = 0
    with pytest.raises(ValueError, match="a part of /posterior/alpha has been zeroed"):
        dsgepy.load_posterior(tmp_path / "posterior.h5")


def test_a_changed_digit_of_a_vintage_is_found_but_not_a_change_of_spacing(tmp_path, monkeypatch):
    monkeypatch.setenv("DSGEPY_DATA_DIR", str(tmp_path))
    path = shutil.copytree(CHECKED / "vintages", tmp_path / "vintages") / f"{DAY}.json"
    content = path.read_bytes()
    path.write_text(json.dumps(json.loads(content), indent=2, sort_keys=True))
    assert not dsgepy.list_vintages().problem[DAY]
    for marker in (b'"values": [', b'"check'):
        path.write_bytes(flipped(content, content.index(marker) + len(marker)))
        assert "is damaged" in dsgepy.list_vintages().problem[DAY]
