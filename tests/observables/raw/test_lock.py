"""A file system without flock still keeps two writers apart."""

import errno
import os

import psutil
import pytest

import dsgepy
from observables.raw import lock as locks
from observables.raw.lock import lock
from tests.helpers import autoregression, autoregressive_data, until

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(autouse=True)
def no_flock(request, monkeypatch):
    number = getattr(request, "param", errno.ENOSYS)

    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.mark.parametrize("no_flock", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], indirect=True)
def test_a_run_works_and_refuses_a_second(tmp_path):
    def run(**options):
        return dsgepy.forecast(autoregression(), autoregressive_data(), horizon=2, out=tmp_path, **options)

    refusals = []

    def progress(_, done, __):
        if not done:
            with pytest.raises(BlockingIOError) as refusal:
                run()
            refusals.append(str(refusal.value))

    assert len(run(progress=progress).table("forecast"))
    assert refusals[0].startswith("Another run is writing")
    assert not list(tmp_path.glob("*.unfinished"))


def test_the_claim_of_a_process_that_has_ended_lapses_at_once(tmp_path):
    unused_pid = max(psutil.pids()) + 100_000
    for pid in (unused_pid, os.getpid()):  # In the second, a later process has the same number.
        claim = tmp_path / f"lock.{locks._host()}.{pid}.1000.0123abcd"
        claim.touch()
        with lock(tmp_path / "lock", "Busy."):
            assert not claim.exists()


def test_the_claim_of_another_machine_holds_while_it_is_renewed(tmp_path):
    claim = tmp_path / "lock.node-7.42.1000.0123abcd"
    claim.touch()
    with pytest.raises(BlockingIOError, match=rf"Busy. It is process 42 on node-7.*delete .*{claim.name}"):
        lock(tmp_path / "lock", "Busy.")
    os.utime(claim, (0, claim.stat().st_mtime - 121))
    with lock(tmp_path / "lock", "Busy."):
        assert not claim.exists()


def test_a_claim_is_renewed_and_then_withdrawn(tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "_RENEWAL_SECONDS", 0.01)
    with lock(tmp_path / "lock", "Busy."):
        (claim,) = tmp_path.glob("lock.*")
        os.utime(claim, (0, 0))
        until(lambda: claim.stat().st_mtime > 0)
    assert not claim.exists()
