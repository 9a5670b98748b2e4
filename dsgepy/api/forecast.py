"""Forecast with a model, at one set of parameters or over a posterior."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import pandas as pd

from dsgepy.api.estimate import load_posterior
from dsgepy.estimation.for_forecast import parameter_draws
from dsgepy.estimation.posterior import Posterior
from dsgepy.model.data import warn_of_units
from dsgepy.model.model import Model, compiled_model
from dsgepy.model.steady_notes import warn_of_residuals
from forecasts import Results, Scenario
from forecasts.engine import PER_HEAD_NOTE
from forecasts.execution import Progress, WorkersChoice, as_progress
from forecasts.run import run_forecast
from forecasts.spec import ForecastRequest, read_scenarios
from forecasts.validation import ResultWarning, as_path, true_or_false
from observables import Data


def forecast(
    model: Model,
    data: Data | pd.DataFrame | None = None,
    outputs: Sequence[str] = ("history", "forecast"),
    *,
    variables: Sequence[str] | None = None,
    cond: str = "none",
    nowcast: Mapping[str, float] | None = None,
    posterior: Posterior | pd.DataFrame | str | PathLike[str] | None = None,
    draws: int | None = None,
    zlb: bool = True,
    smoother: str | None = None,
    horizon: int = 60,
    scenarios: Scenario | str | PathLike[str] | Sequence[Scenario | str | PathLike[str]] = (),
    shockdec_draws: bool = False,
    seed: int = 0,
    workers: WorkersChoice = None,
    block_size: int | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    command: str | None = None,
) -> Results:
    """Compute smoothed histories, forecasts, shock decompositions and impulse responses.

    Only the requested outputs are computed. With neither `draws` nor a posterior that has draws,
    the result is a point forecast, in which future shocks are zero.

    There is a warning if the lower bound, the conditioning quarter or a scenario has an effect that
    is absurd beside the model's own variation, or if the posterior is in doubt.

    Args:
        model: The model.
        data: What `load_data` gives, or a DataFrame in model units with a row for each quarter.
            The outputs `"irf"`, `"vardec"` and `"moments"` need none.
        outputs: Any of `"history"`, `"shocks"`, `"forecast"`, `"forecast_unbounded"`,
            `"shockdec"`, `"irf"`, `"vardec"` and `"moments"`.
        variables: The observables, pseudo-observables and model variables to report. The default
            is all observables and pseudo-observables.
        cond: What to condition on in the first quarter of the forecast. `"none"` uses no data of
            that quarter, `"semi"` uses its financial data, and `"full"` adds its GDP and prices.
        nowcast: Your own values for that quarter in reporting units, such as `{"obs_gdp": 2.1}`.
        posterior: A `Posterior` or its file, `"bundled"`, or a DataFrame with a row for each draw
            and a column for each parameter that varies. A posterior with no draws sets the
            parameters to its mode.
        draws: The number of paths of the states and future shocks to draw, for bands. The default
            is one for each draw of the posterior. Given another number, the posterior's draws are
            thinned evenly or used more than once.
        zlb: Whether the output `"forecast"` keeps to the model's lower bound on the policy rate.
        smoother: `"koopman"` or `"hamilton"`, which give the states' mean, or `"durbin_koopman"`
            or `"carter_kohn"`, which draw them. The default is `"koopman"`, or with draws
            `"durbin_koopman"`.
        horizon: The number of quarters that the forecast and the impulse responses cover.
        scenarios: Scenarios to set beside the forecast, each a `Scenario` or the path of a TOML
            file. They add the outputs `"scenario"`, `"scenario_effect"` and `"scenario_shocks"`.
        shockdec_draws: Whether to store each draw's shock decomposition, which gives it bands.
            Otherwise only the mean is stored.
        seed: The seed. A draw's random numbers depend only on it and on the draw's number.
        workers: The number of local processes, or a Dask client or its scheduler's address.
            The default is one process for each core.
        block_size: The number of draws that a worker takes at once. It does not change any draw.
        out: A folder for `results.h5`, the tables and the report. With it, repeating an
            interrupted call resumes the work.
        overwrite: Whether to replace a different run in `out`.
        progress: A function that is called as `progress(stage, done, total)` while the work
            goes on. The total is None where it is not known.
        command: How to repeat the run. It is stored with the results, and shown in the report.

    Returns:
        The outputs, as arrays and tables, in both model units and reporting units.

    Raises:
        SolutionError: The model has no unique stable solution.
        ValueError: An argument is not valid, the data do not fit the model, or a scenario cannot
            be met.
        FileExistsError: `out` holds another run, and `overwrite` is false.
    """
    compiled = compiled_model(model)
    parameters = None
    if isinstance(posterior, str | PathLike):
        posterior = load_posterior(posterior, model)
    if posterior is not None:
        compiled, parameters = parameter_draws(compiled, posterior)
        if draws is None and len(parameters.values) > 0:
            draws = len(parameters.values)
    request = ForecastRequest(
        outputs=outputs,
        variables=variables,
        cond=cond,
        nowcast=nowcast,
        draws=draws,
        zlb=zlb,
        smoother=smoother,
        horizon=horizon,
        seed=seed,
        shockdec_draws=shockdec_draws,
        scenarios=_as_scenarios(scenarios),
    )
    results = run_forecast(
        compiled,
        data,
        request,
        parameters,
        workers=workers,
        block_size=block_size,
        out=None if out is None else as_path("out", out),
        overwrite=true_or_false("overwrite", overwrite or False),
        progress=as_progress(progress),
        command=str(command) if command else command,
    )
    warn_of_residuals(compiled)
    if results.metadata["data"]:
        warn_of_units(compiled, data)
    if isinstance(data, pd.DataFrame) and PER_HEAD_NOTE in results.notes:
        advice = "For the aggregate, pass what load_data gives, not its frame."
        warnings.warn(f"{PER_HEAD_NOTE} {advice}", stacklevel=2)
    for warning in results.metadata.get("warnings", ()):
        warnings.warn(warning, ResultWarning, stacklevel=2)
    return results


def _as_scenarios(given: Any) -> list[Scenario]:
    """Convert one or several scenarios or files of scenarios to a list of scenarios."""
    if given is None:
        return []
    if not isinstance(given, list | tuple):
        given = [given]
    scenarios = []
    for item in given:
        if isinstance(item, Scenario):
            scenarios.append(item)
        else:
            scenarios += read_scenarios(as_path("A scenario that is no Scenario", item))
    return scenarios
