"""Write `results.h5`, whose format docs/reference/formats.md describes.

The whole file is laid out before the first draw, and blocks then change nothing but draws. A run
that resumes lays it out again around them, and so trusts no other byte of an unfinished file.

The checkpoint holds the rest of an unfinished run, under keys that are part of its format:

    status          whether each draw is waiting, solved or failed
    checksum        the sum of `block_checksum` over the draws in the file
    first_failure   why the failed draw with the lowest number did not solve
    OUTPUT          the output's sum over the solved draws, in model and in reporting units
    OUTPUT_lost     the rounding error of that sum
"""

import json
import math
from collections.abc import Iterable
from itertools import compress
from typing import Any, NamedTuple

import h5py
import numpy as np

from forecasts.engine.plan import Plan
from forecasts.engine.sample import Sample
from forecasts.execution.checkpoint import Checkpoint, Progress
from forecasts.execution.draft import Draft, uninterrupted
from forecasts.execution.hdf5 import add_array, add_axis, stamp
from forecasts.outputs.base import Output
from forecasts.outputs.registry import OUTPUTS, stored_outputs
from forecasts.results.draws import QUANTILES, chunk_shape, in_model_units, quantiles_of
from forecasts.results.file import FORMAT_VERSION, UNITS
from forecasts.results.metadata import PlannedRun, RunMetadata
from forecasts.run.blocks import Block, Task
from forecasts.run.draw_store import (
    CHECKSUM_MODULUS,
    block_checksum,
    locate_chunks,
    stored_checksum,
    write_columns,
)
from forecasts.scenarios.simulate import describe_shock_sizes
from statespace.errors import NoDensityError
from statespace.simd import Array, Mask

_WAITING, _SOLVED, _FAILED = range(3)

# The disk space for each number of an output, outside the results file.
_CSV_BYTES = 60  # a row with the mean; with bands, three times as much
_CHECKPOINT_BYTES = 64  # the sum and its error, in both units, in two versions of the checkpoint


class Findings(NamedTuple):
    """The part of a run's metadata that is known only after its last draw."""

    notes: list[str]
    failed_draws: int
    scenario_sizes: dict[str, str]


class _Dataset(NamedTuple):
    """The layout of one array in the file."""

    name: str
    axes: dict[str, Any]  # each axis' labels
    dtype: str


def bytes_needed(plan: Plan) -> int:
    """Estimate the disk space for the results file, the tables and the checkpoint."""
    outputs = stored_outputs(plan.request.outputs)
    # Each draw has its parameters, its status, and a label in each group.
    total = plan.count * (8 * len(plan.varying) + 12 + 8 * len(outputs))
    csv_bytes = 3 * _CSV_BYTES if plan.request.draws else _CSV_BYTES
    for output in outputs:
        total += math.prod(output.shape(plan)) * (csv_bytes + _CHECKPOINT_BYTES)
        for dataset in _datasets(plan, output):
            total += np.dtype(dataset.dtype).itemsize * math.prod(map(len, dataset.axes.values()))
    return int(1.01 * total) + 100_000


def lay_out(file: h5py.File, plan: Plan) -> None:
    """Allocate every array of a new results file, and write those that no draw changes."""
    file.attrs.update(format="dsgepy results", format_version=FORMAT_VERSION)
    draw_axis = {"draw": np.arange(plan.count)}
    if plan.request.draws:
        _allocate(file, _Dataset("solved", draw_axis, "i1"))
    if plan.varying:
        _allocate(file, _Dataset("parameters", draw_axis | {"parameter": plan.varying}, "f8"))
    for output in stored_outputs(plan.request.outputs):
        group = file.create_group(output.name)
        for dataset in _datasets(plan, output):
            _allocate(group, dataset)
        if output.keeps_draws(plan):
            add_array(group, "factor", ["variable"], data=output.unit_factors(plan))
        if output.of_data:
            for units, counterpart in zip(UNITS, output.of_data(plan), strict=True):
                add_array(group, f"{units}_data", list(output.axes(plan)), data=counterpart)
    if plan.sample:
        observables = [observable.key for observable in plan.info.observables]
        _write_inputs(file.create_group("inputs"), plan.sample, observables)


class Writer:
    """Fills a file that has been laid out, block by block in any order, and then summarises it."""

    def __init__(self, draft: Draft, file: h5py.File, plan: Plan, checkpoint: Checkpoint) -> None:
        self._draft = draft
        self._file = file
        self._plan = plan
        self._checkpoint = checkpoint
        self._outputs = stored_outputs(plan.request.outputs)
        self._chunks = {}
        for output in self._outputs:
            for name in file[output.name]:
                if name.endswith("_draws"):
                    self._chunks[output.name, name] = locate_chunks(file[output.name][name])

    @property
    def waiting(self) -> Mask:
        """Whether each draw has yet to be computed."""
        return self._status == _WAITING

    def holds_saved_draws(self) -> bool:
        """Say whether the draws that the checkpoint counts as done are in the file, unchanged."""
        written = ~self.waiting
        total = sum(
            stored_checksum(self._draft, chunks, written) for chunks in self._chunks.values()
        )
        return total % CHECKSUM_MODULUS == int(self._checkpoint.state["checksum"])

    def add(self, draws: range, block: Block) -> None:
        """Write a block's draws to the file, and only then record it in the checkpoint."""
        state = self._checkpoint.state
        checksum = int(state.get("checksum", 0))
        for output, datasets in block.draws.items():
            for name, columns in datasets.items():
                write_columns(self._draft, self._chunks[output, name], draws.start, columns)
                checksum += block_checksum(np.array(draws), columns)

        status = self._status.copy()
        status[draws.start : draws.stop] = _SOLVED
        status[list(block.failures)] = _FAILED
        changes: dict[str, Any] = {
            "status": status,
            "checksum": np.uint64(checksum % CHECKSUM_MODULUS),
        }
        first_failed = int((status == _FAILED).argmax())
        if first_failed in block.failures:
            changes["first_failure"] = block.failures[first_failed]
        for output, block_sum in block.sums.items():
            total, error = _two_sum(state.get(output, 0.0), block_sum)
            changes[output] = total
            changes[f"{output}_lost"] = state.get(f"{output}_lost", 0.0) + error
        self._checkpoint.update(**changes)

    def write_parameters(self, tasks: Iterable[Task]) -> None:
        """Write the parameters of the tasks' draws, if any vary."""
        if self._plan.varying:
            stored = self._file["parameters"]
            for task in tasks:
                stored[task.draws.start : task.draws.stop] = task.parameters
                self._draft.raise_failure()

    def finish(self, threads: int, progress: Progress) -> Findings:
        """Write the means and the bands, once all blocks have been added.

        Raises:
            NoDensityError: No draw could be solved.
        """
        solved = self._status == _SOLVED
        failed = int(self._plan.count - solved.sum())
        notes = []
        if failed:
            count = self._plan.count
            first_failure = self._checkpoint.state["first_failure"]
            reason = f"The first is draw {solved.argmin()}. {first_failure}"
            if failed == count:
                self._checkpoint.state = {}  # There is nothing to go on with.
                raise NoDensityError(f"None of the {count:,} draws could be solved. {reason}")
            notes.append(
                f"{failed:,} of {count:,} draws did not solve, and are in no mean or band. {reason}"
            )
        if self._plan.request.draws:
            self._file["solved"][...] = solved
        self._write_means(solved)
        self._write_bands(threads, progress)
        return Findings(notes, failed, self._scenario_sizes())

    @property
    def _status(self) -> np.ndarray:
        return self._checkpoint.state.get("status", np.full(self._plan.count, _WAITING, np.int8))

    def _write_means(self, solved: Mask) -> None:
        state = self._checkpoint.state
        for output in self._outputs:
            # With its rounding error added back, a sum does not show the order of the blocks.
            total = state[output.name] + np.nan_to_num(state[f"{output.name}_lost"])
            for units, mean in zip(UNITS, total / solved.sum(), strict=True):
                self._file[output.name][units][...] = mean

    def _write_bands(self, threads: int, progress: Progress) -> None:
        groups = [
            self._file[output.name] for output in self._outputs if output.keeps_draws(self._plan)
        ]
        total = 0
        for group in groups:
            total += sum(array.size for name, array in group.items() if name.endswith("_draws"))
        done = 0

        def advance(numbers: int) -> None:
            nonlocal done
            done += numbers
            progress("Taking quantiles", done, total)

        def bands(stored: h5py.Dataset) -> Array:
            return quantiles_of(stored, QUANTILES, threads, advance)

        for group in groups:
            self._draft.raise_failure()
            reported = bands(group["report_draws"])
            group["report_bands"][...] = reported
            group["model_bands"][...] = in_model_units(group, reported, bands)

    def _scenario_sizes(self) -> dict[str, str]:
        """Describe the size of each scenario's mean shocks in a sentence."""
        sizes = {}
        for i, scenario in enumerate(self._plan.scenarios):
            labels = OUTPUTS["scenario_shocks"].axes(self._plan)
            model, report = (self._file["scenario_shocks"][units][i] for units in UNITS)
            sizes[scenario.name] = describe_shock_sizes(
                model, report, labels["date"], labels["variable"]
            )
        return sizes


def finalise(file: h5py.File, planned: PlannedRun, findings: Findings) -> None:
    """Add the metadata, which marks its run as finished."""
    stamped = stamp()
    metadata: RunMetadata = {
        "run": stamped["run"],
        "created": stamped["created"],
        **planned,
        "notes": planned["notes"] + findings.notes,
        "failed_draws": findings.failed_draws,
        "scenario_sizes": findings.scenario_sizes,
    }
    uninterrupted(lambda: file.attrs.update(metadata=json.dumps(metadata)))


def _two_sum(a: Array | float, b: Array) -> tuple[Array, Array]:
    """Return the rounded sum s of a and b, and its rounding error e, so that a + b = s + e exactly.

    This is Knuth's two-sum (The Art of Computer Programming, volume 2, section 4.2.2). The error is
    NaN where the sum is not finite.
    """
    with np.errstate(invalid="ignore"):
        s = a + b
        b_rounded = s - a
        a_rounded = s - b_rounded
        return s, (a - a_rounded) + (b - b_rounded)


def _datasets(plan: Plan, output: Output) -> list[_Dataset]:
    """List the arrays that hold an output's means, and any bands and draws."""
    axes = output.axes(plan)
    datasets = [_Dataset(units, axes, "f8") for units in UNITS]
    if not output.keeps_draws(plan):
        return datasets
    band_axes = {"quantile": QUANTILES, **axes}
    datasets += [_Dataset(f"{units}_bands", band_axes, "f8") for units in UNITS]
    draw_axes = {"draw": np.arange(plan.count), **axes}
    datasets.append(_Dataset("report_draws", draw_axes, "f4"))
    without_factor = list(compress(axes["variable"], np.isnan(output.unit_factors(plan))))
    if without_factor:
        model_axes: dict[str, Any] = {}
        for axis, labels in draw_axes.items():
            if axis == "variable":
                model_axes["model_variable"] = without_factor
            else:
                model_axes[axis] = labels
        datasets.append(_Dataset("model_draws", model_axes, "f4"))
    return datasets


def _allocate(group: h5py.Group, dataset: _Dataset) -> None:
    """Create an array and its axes, with all of its space taken at once and nothing written."""
    for axis, labels in dataset.axes.items():
        add_axis(group, axis, labels)
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    chunks = None
    if dataset.name.endswith("_draws"):
        chunks = chunk_shape([len(labels) for labels in dataset.axes.values()])
    add_array(
        group,
        dataset.name,
        list(dataset.axes),
        dtype=dataset.dtype,
        chunks=chunks,
        dcpl=properties,
        fill_time="never",
    )


def _write_inputs(group: h5py.Group, sample: Sample, observables: list[str]) -> None:
    """Store the data, so that a comparison can compute the run again."""
    dates = list(sample.dates.astype(str))
    add_axis(group, "observable", observables)
    add_axis(group, "date", dates[: len(sample.history)])
    add_array(group, "data", ["date", "observable"], data=sample.history)
    add_axis(group, "filtered_date", dates[: len(sample.y)])
    add_array(group, "filtered", ["filtered_date", "observable"], data=sample.y)
    if sample.population_growth is not None:
        add_axis(group, "population_date", dates[: len(sample.population_growth)])
        add_array(group, "population_growth", ["population_date"], data=sample.population_growth)
