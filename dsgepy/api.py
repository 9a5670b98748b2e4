"""The functions that most programs need."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike

import pandas as pd

import forecasts
from dsgepy import builtin
from dsgepy.model import Model
from forecasts import Results
from observables import Data, bundled_sample, read_data


def load_model(name: str) -> Model:
    """A built-in model: "m1002" or "an_schorfheide"."""
    forecasts.require_known("model", name, builtin.NAMES)
    return builtin.load(name)


def load_data(model: Model, path: str | PathLike[str] | None = None) -> Data:
    """A model's data: the bundled US sample, or a CSV file of its observables in model units."""
    _require_model(model)
    return bundled_sample(model.observables.values(), model.start) if path is None else read_data(path)


def forecast(
    model: Model,
    data: Data | pd.DataFrame | None = None,
    outputs: Sequence[str] = ("history", "forecast"),
    *,
    variables: Sequence[str] | None = None,
    cond: str = "none",
    nowcast: Mapping[str, float] | None = None,
    draws: int | None = None,
    zlb: bool = True,
    smoother: str | None = None,
    horizon: int = 60,
    seed: int = 0,
    block_size: int | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[int], None] | None = None,
) -> Results:
    """Smooth the history, forecast, decompose and trace impulse responses: whichever are asked for.

    data: from `load_data`, or a DataFrame in model units. Impulse responses alone need none.
    outputs: any of "history", "shocks", "forecast", "forecast_unbounded", "shockdec" and "irf".
    variables: any observables, pseudo-observables and variables. By default, all of the first two kinds.
    cond: "semi" also uses the financial data of the quarter after the history, and "full" adds its GDP
        and prices. That quarter is the first of the forecast.
    nowcast: values for that quarter, in reporting units, such as {"obs_gdp": 2.1}.
    draws: how many paths of the states and future shocks to draw, for bands. None gives a point forecast.
    zlb: whether "forecast" keeps to the model's lower bound.
    smoother: "koopman", "hamilton", "durbin_koopman" or "carter_kohn". By default the first, or with
        draws the third.
    horizon: how many quarters the forecast and the impulse responses cover.
    seed: with a draw's number, it decides that draw's random numbers.
    block_size: how many draws are held in memory at once. It does not change any draw.
    out: a folder for `results.h5` and `tables/`. Without it, the results stay in memory.
    overwrite: whether to replace a run that is already in `out`.
    progress: called after each block with the number of draws finished.
    """
    _require_model(model)
    request = forecasts.Request(outputs, variables, cond, nowcast, draws, zlb, smoother, horizon, seed)
    return forecasts.run(model, data, request, block_size=block_size, out=out, overwrite=overwrite, progress=progress)


def _require_model(model: Model) -> None:
    if not isinstance(model, Model):
        raise ValueError(f"model must be a Model, as from dsgepy.load_model('m1002'), not {model!r:.60}.")
