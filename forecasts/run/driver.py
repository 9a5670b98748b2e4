"""Run a forecast, from the request to the results in a folder, a temporary file or memory."""

import io
import shutil
import tempfile
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from forecasts.engine.plan import Plan, make_plan
from forecasts.engine.unit_roots import unit_root_notes
from forecasts.engine.unused_options import unused_option_notes
from forecasts.execution.checkpoint import (
    FINISHED,
    Checkpoint,
    Progress,
    no_progress,
    require_space,
)
from forecasts.execution.workers import WorkersChoice
from forecasts.outputs.registry import OUTPUTS, needs_of, with_checked_outputs
from forecasts.report.folder import holds_finished_run, publish, require_no_run, write_tables
from forecasts.results.file import RESULTS_FILE
from forecasts.results.metadata import PlannedRun, identity
from forecasts.results.results import Results
from forecasts.run.blocks import Job
from forecasts.run.dispatch import BlockRunner
from forecasts.run.metadata import describe
from forecasts.run.writer import bytes_needed
from forecasts.scenarios.conditions import conditions_of
from forecasts.spec.model import ParameterDraws, SolvableModel
from forecasts.spec.request import ForecastRequest
from observables import Data

_MAX_BYTES_IN_MEMORY = 100_000_000  # Larger results with no folder go to a temporary file.


def run_forecast(
    model: SolvableModel,
    data: Data | pd.DataFrame | None,
    request: ForecastRequest,
    parameters: ParameterDraws | None = None,
    *,
    workers: WorkersChoice = None,
    block_size: int | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress = no_progress,
    command: str | None = None,
) -> Results:
    """Check a request in full, and then compute its outputs.

    `parameters` are a posterior's draws or mode. `dsgepy.forecast` describes the other arguments.
    """
    varying: tuple[str, ...] = ()
    values = np.empty((1, 0))
    if parameters is not None and len(parameters.values):
        varying, values = parameters.names, parameters.values
    plan = _plan(model, data, request, varying)
    runner = BlockRunner(Job(model, plan), values, workers, block_size, progress)
    has_horizon_axis = any("horizon" in OUTPUTS[name].axes(plan) for name in plan.request.outputs)
    notes = [*plan.notes, *unit_root_notes(model, plan)]
    notes += unused_option_notes(plan, data is not None, has_horizon_axis)
    if block_size is not None and not request.draws:
        notes.append("`block_size` has no effect, as there are no draws.")
    if overwrite and out is None:
        notes.append("`overwrite` has no effect, as there is no `out`.")
    plan = replace(plan, notes=tuple(notes))
    planned = describe(plan, parameters, command)
    needed = bytes_needed(plan)
    if out is None:
        return _run_without_folder(runner, planned, needed)

    folder = Path(out).expanduser().absolute()
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file. Name a folder for the results.")
    target = folder / RESULTS_FILE
    with Checkpoint(target, identity(planned), overwrite, companion=RESULTS_FILE) as checkpoint:
        assert checkpoint.folder is not None
        if not overwrite and holds_finished_run(folder, planned):
            progress(FINISHED, plan.count, plan.count)
        else:
            if not overwrite:
                require_no_run(folder)
            advice = "Free some, write elsewhere, or ask for fewer draws, outputs or variables."
            require_space(folder, needed - checkpoint.size(), advice)
            draft = checkpoint.folder / RESULTS_FILE
            runner.fill(draft, checkpoint, planned)
            publish(draft, folder)
            checkpoint.clear()
        results = Results(target)
        write_tables(results, drafts=checkpoint.folder)
    return results


def _plan(
    model: SolvableModel,
    data: Data | pd.DataFrame | None,
    request: ForecastRequest,
    varying: tuple[str, ...],
) -> Plan:
    """Check the request's outputs, variables and scenarios against the model and the data."""
    request = with_checked_outputs(request, has_data=data is not None)
    plan = make_plan(model.info, data, request, needs_of(request.outputs), varying)
    scenarios = tuple(conditions_of(scenario, model, plan) for scenario in request.scenarios)
    return replace(plan, scenarios=scenarios)


def _run_without_folder(runner: BlockRunner, planned: PlannedRun, needed: int) -> Results:
    """Compute results of `needed` bytes in memory, or in a temporary file if they are large."""
    checkpoint = Checkpoint(None, {}, overwrite=False)
    if needed <= _MAX_BYTES_IN_MEMORY:
        memory = io.BytesIO()
        runner.fill(memory, checkpoint, planned)
        return Results(memory)
    folder = Path(tempfile.mkdtemp(prefix="dsgepy-"))
    try:
        advice = "Name a folder for the results with `out`, or ask for fewer draws."
        require_space(folder, needed, advice)
        runner.fill(folder / RESULTS_FILE, checkpoint, planned)
        return Results(folder / RESULTS_FILE, temporary=True)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
