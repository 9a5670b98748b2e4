"""With NUMBA_DISABLE_JIT=1 the kernels run as plain Python, to the same results."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dsgepy
from dsgepy import econometrics
from statespace import System, loglik, smooth
from tests.helpers import close


def results():
    """Reach every vector instruction: the solver's, the filter's with its recursions, and the grid bootstrap's."""
    model = dsgepy.load_model("smets_wouters")
    data = dsgepy.load_data(model).frame.iloc[-40:]
    y = np.random.default_rng(0).normal(size=(30, 2))
    collinear = System(np.diag([0.9, 0.5]), np.eye(2), np.eye(2), [[1, 1], [1, 1 + 1e-6]])
    return [
        model.loglik(data) / 1e3,
        dsgepy.forecast(model, data, horizon=4, outputs=["forecast", "shockdec"], workers=1)["shockdec"].values,
        loglik(collinear, y @ collinear.Z.T),
        smooth(collinear, y @ collinear.Z.T).states,
        econometrics.grid_bootstrap(y[:, 0], replications=19, grid=11, seed=0).interval,
    ]


@pytest.mark.long
def test_plain_python_gives_the_compiled_results():
    code = f"import pickle, runpy, sys; pickle.dump(runpy.run_path({__file__!r})['results'](), sys.stdout.buffer)"
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", code],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr.decode()
    for plain, compiled in zip(pickle.loads(done.stdout), results(), strict=True):
        close(plain, compiled, 1e-7)
