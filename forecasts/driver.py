"""The one forecast function."""

import io
from collections.abc import Callable
from os import PathLike
from pathlib import Path

import h5py
import pandas as pd

from forecasts.blocks import compute_block
from forecasts.folder import check_free, staged
from forecasts.interface import Forecastable, Solution
from forecasts.paths import Tracer
from forecasts.plan import Plan, make_plan
from forecasts.request import Request, whole_number
from forecasts.responses import impulse_responses
from forecasts.results import Results, open_results
from forecasts.writer import Writer
from observables import Data

_BLOCK_SIZE = 100


def run(
    model: Forecastable,
    data: Data | pd.DataFrame | None,
    request: Request,
    *,
    block_size: int | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[int], None] | None = None,
) -> Results:
    """Check everything, then compute what `request` asks for. `dsgepy.forecast` describes the arguments."""
    block_size = whole_number("block_size", _BLOCK_SIZE if block_size is None else block_size, 1)
    plan = make_plan(model.outline(), data, request)
    folder = None if out is None else Path(out).expanduser()
    if folder is None:
        memory = io.BytesIO()
        _compute(plan, model.solve(), memory, block_size, progress)
        return Results(memory)
    check_free(folder, overwrite)
    with staged(folder, overwrite) as path:
        _compute(plan, model.solve(), path, block_size, progress)
    return open_results(folder)


def _compute(
    plan: Plan, solution: Solution, target: Path | io.BytesIO, block_size: int, progress: Callable[[int], None] | None
) -> None:
    with h5py.File(target, "w") as file:
        writer = Writer(file, plan)
        if plan.request.wants("irf"):
            writer.put("irf", impulse_responses(plan, solution))
        if plan.sample is not None:
            tracer, draws = Tracer(plan, solution), range(plan.request.draws or 1)
            for first in draws[::block_size]:
                block = compute_block(tracer, draws[first : first + block_size])
                writer.add(block)
                if progress:
                    progress(block.draws.stop)
        writer.finish()
