"""Test that workers, clusters and interruptions change no bit of the results."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import dsgepy
from dsgepy import Observable
from forecasts.execution.workers import Workers
from observables.transforms import unchanged
from tests.helpers import EVERY_OUTPUT, assert_same_file, autoregression, autoregressive_data, saved_state, until

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not converged")
ROOT = Path(__file__).parents[3]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}
ESTIMATIONS = {"mh": {"draws": 520, "burn_in": 100}, "smc": {"draws": 40}}


def squared(y):
    """Stand for a user's function, in a module that no worker can import."""
    return y**2


def forecast(out, transform=lambda y: squared(y), **options):
    model = autoregression(observables=[Observable("obs", rev_transform=transform)])
    posterior = pd.DataFrame({"rho": np.linspace(0, 1.02, 80), "sigma": np.linspace(1, 2, 80)})
    options = {"posterior": posterior, "block_size": 4, "horizon": 4, "workers": 1} | options
    dsgepy.forecast(model, autoregressive_data(), EVERY_OUTPUT, out=out, **options)
    return Path(out) / "results.h5"


def estimate(out, method="mh", **options):
    options = {"chains": 2, "workers": 1} | ESTIMATIONS[method] | options
    dsgepy.estimate(autoregression(), autoregressive_data(), method, out=out, **options)
    return Path(out)


def evaluate(out, workers):
    options = {"first_origin": "2009Q1", "estimate_every": 2, "draws": 20, "horizon": 2}
    dsgepy.evaluate(autoregression(), autoregressive_data(), workers=workers, out=out, **options)
    return out / "evaluation.h5"


def smc(out, **options):
    return estimate(out, "smc", **options)


def once(stage, least, action):
    """Make a progress function that calls `action` once, when `least` steps of a stage are done."""
    acted = False

    def progress(name, done, _):
        nonlocal acted
        if not acted and name == stage and done >= least:
            acted = True
            action()

    return progress


def interrupt():
    raise KeyboardInterrupt


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return {job: job(tmp_path_factory.mktemp("alone") / "out") for job in (forecast, estimate, smc)}


@contextmanager
def started(*command, **options):
    process = subprocess.Popen([sys.executable, *map(str, command)], env=ENVIRONMENT, **options)
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


@pytest.mark.long
@pytest.mark.parametrize("job", [forecast, estimate, smc])
def test_two_workers(alone, tmp_path, job):
    assert_same_file(job(tmp_path / "out", workers=2), alone[job])


@pytest.mark.long
def test_large_results_leave_no_files_and_need_no_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    sizes = [10, 500_000, 400_000]
    for folder_lost in (False, True):
        with Workers(2, 7.0, len(sizes)) as workers:
            results = workers.map(lambda job, size: job * np.arange(size), sizes)
            (folder,) = tmp_path.iterdir()
            assert not list(folder.iterdir())
            if folder_lost:
                folder.rmdir()
                results = workers.map(lambda job, size: job * np.arange(size), sizes)
        assert [x.sum() for x in results] == [3.5 * size * (size - 1) for size in sizes]
        assert not list(tmp_path.iterdir())


@pytest.mark.long
def test_a_local_worker_is_killed(alone, tmp_path):
    def kill():
        next(child for child in psutil.Process().children() if "popen_loky" in " ".join(child.cmdline())).kill()

    assert_same_file(forecast(tmp_path, workers=2, progress=once("Drawing", 8, kill)), alone[forecast])


@pytest.mark.long
def test_a_dask_cluster_and_the_loss_of_one_of_its_workers(alone, tmp_path):
    from distributed import Client

    file = tmp_path / "scheduler.json"
    quiet = {"cwd": tmp_path, "stderr": subprocess.DEVNULL}
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file
    worker = "-m", "dask", "worker", "--no-nanny", "--nthreads", "1", *local
    with (
        started("-m", "dask", "scheduler", "--port", "0", *local, **quiet),
        started(*worker, **quiet) as doomed,
        started(*worker, **quiet),
    ):
        until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            assert_same_file(forecast(tmp_path / "by client", workers=client), alone[forecast])
            assert_same_file(estimate(tmp_path / "p.h5", workers=address), alone[estimate])
            assert_same_file(evaluate(tmp_path / "record", client), evaluate(tmp_path / "record alone", 1))
            shaken = forecast(tmp_path / "lost", workers=address, progress=once("Drawing", 8, doomed.kill))
            assert_same_file(shaken, alone[forecast])
            until(lambda: len(client.nthreads()) == 1)


@pytest.mark.long
@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
@pytest.mark.parametrize(
    ("job", "done", "drawn"),
    [
        (forecast, 40, lambda state: np.count_nonzero(state.get("status", 0))),
        (estimate, 500, lambda state: 2 * state.get("stepped", 0)),
    ],
    ids=["forecast", "estimate"],
)
def test_a_killed_run_goes_on_and_leaves_no_workers(alone, tmp_path, job, done, drawn):
    out = tmp_path / "out"
    paused = tmp_path / "paused"
    script = tmp_path / "no_main_guard.py"
    script.write_text(f"""
import pathlib, runpy, sys, time
own = runpy.run_path({__file__!r})
def pause():
    pathlib.Path(sys.argv[2]).touch()
    time.sleep(600)
own[{job.__name__!r}](sys.argv[1], workers=2, progress=own["once"]("Drawing", {done}, pause))
""")
    with started(script, out, paused, stderr=subprocess.DEVNULL) as process:
        until(paused.exists)
        until(lambda: drawn(saved_state(tmp_path)) == done)
        with pytest.raises(BlockingIOError, match="Another run is writing"):
            job(out)
        children = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGKILL)
        assert len(children) >= 2
        # The killed process is not yet reaped, as when its caller is still reading its output.
        until(lambda: not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children))
    load = dsgepy.open_results if job is forecast else dsgepy.load_posterior
    with pytest.raises(FileNotFoundError, match="has not finished"):
        load(out)
    with pytest.raises(FileExistsError, match=r"differs from this one in: seed \(it has 0\)\."):
        job(out, seed=1)
    reports = []
    assert_same_file(job(out, progress=lambda *report: reports.append(report)), alone[job])
    assert reports[0][:2] == ("Drawing", done)
    assert not list(tmp_path.rglob("*.unfinished"))


@pytest.mark.long
@pytest.mark.parametrize(
    ("job", "stops"),
    [
        (forecast, [("Drawing", 4), ("Drawing", 60), ("Taking quantiles", 1)]),
        (estimate, [("Searching for the mode", 1), ("Burn-in", 100), ("Drawing", 500), ("Measuring the Hessian", 1)]),
        (smc, [("Tempering", 400), ("Tempering", 1000), ("Searching for the mode", 1)]),
    ],
)
def test_ctrl_c_at_each_stage(alone, tmp_path, job, stops):
    for stage, least in stops:
        with pytest.raises(KeyboardInterrupt):
            job(tmp_path / "out", progress=once(stage, least, interrupt))
    assert_same_file(job(tmp_path / "out"), alone[job])


@pytest.mark.long
def test_an_unfinished_file_never_reads_as_finished(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        forecast(tmp_path, progress=once("Taking quantiles", 1, interrupt))
    with pytest.raises(ValueError, match="has not finished"):
        dsgepy.open_results(tmp_path / "results.h5.unfinished")
    assert dsgepy.open_results(forecast(tmp_path, seed=1, overwrite=True)).metadata["request"]["seed"] == 1


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (lambda y: y, lambda y: np.abs(y)),
        (lambda y: np.minimum(y, 5), lambda y: np.minimum(y, 6)),
        (unchanged, lambda y: y),  # the same numbers, in another layout
    ],
)
def test_a_changed_transform_is_another_request(tmp_path, first, second):
    with pytest.raises(KeyboardInterrupt):
        forecast(tmp_path, first, progress=once("Drawing", 4, interrupt))
    with pytest.raises(FileExistsError, match="differs from this one in: reporting"):
        forecast(tmp_path, second)


def test_a_finished_run_is_not_repeated_but_gets_its_tables(alone, tmp_path):
    shutil.copy(alone[forecast], tmp_path)
    run = dsgepy.open_results(tmp_path).metadata["run"]
    assert dsgepy.open_results(forecast(tmp_path)).metadata["run"] == run
    assert (tmp_path / "tables" / "irf.csv").read_text() == (alone[forecast].parent / "tables" / "irf.csv").read_text()
    with pytest.raises(FileExistsError, match=r"already holds a run, which differs in: horizon \(it has 4\)"):
        forecast(tmp_path, horizon=5)


@pytest.mark.long
def test_a_disk_that_is_too_small_or_fills_up(alone, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("shutil.disk_usage", lambda _: shutil._ntuple_diskusage(10**9, 10**9, 10**5))
        with pytest.raises(OSError, match=r"needs 0.\d MB of disk, and .* has 0.1 MB"):
            forecast(tmp_path / "out")
    assert not list(tmp_path.iterdir())
    with monkeypatch.context() as patch, pytest.raises(OSError, match="no room left"):
        forecast(
            tmp_path, progress=once("Drawing", 20, lambda: patch.setattr("forecasts.run.writer.write_columns", full))
        )
    reports = []
    assert_same_file(forecast(tmp_path, progress=lambda *report: reports.append(report)), alone[forecast])
    assert reports[0] == ("Drawing", 20, 80)


@pytest.mark.long
@pytest.mark.parametrize("write", ["metadata", "checksums"])
def test_a_disk_that_fills_at_the_last_write_costs_no_draw(alone, tmp_path, write):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)

    def limit():
        size = (tmp_path / "results.h5.unfinished" / "results.h5").stat().st_size
        if write == "checksums":
            size = alone[forecast].stat().st_size - 1
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))

    try:
        with pytest.raises(OSError, match="no room left"):
            forecast(tmp_path, progress=once("Taking quantiles", 1, limit))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    reports = []
    path = forecast(tmp_path, progress=lambda *report: reports.append(report))
    assert_same_file(path, alone[forecast])
    assert reports[0] == ("Drawing", 80, 80)
    assert path.stat().st_size == alone[forecast].stat().st_size


@pytest.mark.long
@pytest.mark.parametrize("damage", [lambda x: x[:-100], lambda x: x[:2000] + bytes(len(x) - 2000), lambda x: b""])
def test_a_damaged_unfinished_file_is_named_and_can_be_overwritten(alone, tmp_path, damage):
    with pytest.raises(KeyboardInterrupt):
        forecast(tmp_path, progress=once("Drawing", 4, interrupt))
    path = tmp_path / "results.h5.unfinished" / "results.h5"
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(FileExistsError, match=r"holds a damaged results\.h5.*--overwrite"):
        forecast(tmp_path)
    assert_same_file(forecast(tmp_path, overwrite=True), alone[forecast])


@pytest.mark.long
def test_a_transform_that_cannot_travel_or_that_fails_on_a_worker(tmp_path):
    lock = threading.Lock()
    here = os.getpid()
    with pytest.raises(ValueError, match="cannot be sent to workers"):
        forecast(tmp_path, transform=lambda y: y + lock.locked(), workers=2)
    with pytest.raises(ValueError, match=r"rev_transform of obs failed.*ZeroDivisionError"):
        forecast(tmp_path, transform=lambda y: y * (1 // (os.getpid() == here)), workers=2)


@pytest.mark.long
def test_a_slow_worker_gets_fewer_tasks_and_blas_one_thread(tmp_path):
    from threadpoolctl import threadpool_info

    def work(_, task):
        if task == 0:
            until(lambda: len(list(tmp_path.iterdir())) == 11)
        (tmp_path / str(task)).touch()
        return os.getpid(), max(library["num_threads"] for library in threadpool_info())

    with Workers(2, None, 2) as workers:
        finished = list(workers.as_finished(work, range(12)))
    slow_process, _ = dict(finished)[0]
    assert [index for index, (process, _) in finished if process == slow_process] == [0]
    assert {threads for _, (_, threads) in finished} == {1}
