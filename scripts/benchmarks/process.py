"""A point forecast as a whole process, against one that only imports the numerical libraries."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from yardstick import ONE_THREAD, agree, limit_row, median_times, seconds

import dsgepy

_IMPORTS = "import numpy, scipy.linalg, pandas, numba, h5py, xarray"


def point_forecast() -> None:
    """Both sides have their bytecode, as after `pip install`. The first run has an empty cache of kernels."""
    with tempfile.TemporaryDirectory() as scratch:
        settings = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": f"{scratch}/py", "NUMBA_CACHE_DIR": scratch}

        def python(*arguments: str) -> None:
            subprocess.run([sys.executable, *arguments], env=ONE_THREAD | settings, capture_output=True, check=True)

        def forecast() -> None:
            python("-m", "dsgepy", "forecast", "m1002", "--no-plots", "--overwrite", "--out", f"{scratch}/run")

        python("-c", f"{_IMPORTS}, dsgepy.api, dsgepy.cli")
        first = seconds(forecast)
        times = median_times({"ours": forecast, "imports": lambda: python("-c", _IMPORTS)}, 11)
        model, written = dsgepy.load_model("m1002"), pd.read_csv(Path(scratch, "run", "tables", "forecast.csv"))
    agree("the forecast", written["mean"], dsgepy.forecast(model, dsgepy.load_data(model)).table("forecast")["mean"])
    limit_row("dsgepy forecast m1002 --no-plots, against the imports", times["ours"], times["imports"], 2, 1.2)
    limit_row("  the first run, which compiles, against a later one", first, times["ours"])
