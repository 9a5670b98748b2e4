"""Fill a results file: hand out the blocks that it still lacks, and write each as it comes back."""

import io
import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from forecasts.engine.plan import Plan
from forecasts.execution.checkpoint import Checkpoint, Progress
from forecasts.execution.draft import Draft, open_draft
from forecasts.execution.workers import Workers, WorkersChoice
from forecasts.outputs.registry import stored_outputs
from forecasts.plausibility.checks import effect_warnings
from forecasts.results.metadata import PlannedRun
from forecasts.run.blocks import Job, Task, compute_block
from forecasts.run.metadata import with_warnings
from forecasts.run.writer import Writer, finalise, lay_out
from forecasts.validation import whole_number
from statespace.simd import Array, Mask

# The limits of a block whose size the user has not chosen.
_MAX_DRAWS_PER_BLOCK = 100
_MAX_NUMBERS_PER_BLOCK = 10_000_000


class BlockRunner:
    """Computes a run's draws in blocks on the workers, and writes them into a results file.

    Args:
        job: The model and the plan.
        parameters: (posterior draws, varying parameters), or one empty row if none vary.
        workers: The user's choice of workers.
        block_size: The number of draws in a block, or None to choose one.
        progress: Is told how many draws, and then how many numbers' quantiles, are done.
    """

    def __init__(
        self,
        job: Job,
        parameters: Array,
        workers: WorkersChoice,
        block_size: int | None,
        progress: Progress,
    ) -> None:
        self._job = job
        self._parameters = parameters
        self._progress = progress
        if block_size is None:
            block_size = _default_block_size(job.plan)
        self._block_size = whole_number("block_size", block_size, 1)
        block_count = math.ceil(job.plan.count / self._block_size)
        self._workers = Workers(workers, job, block_count, job.plan.info.transforms)

    def fill(self, target: Path | io.BytesIO, checkpoint: Checkpoint, planned: PlannedRun) -> None:
        """Write a finished results file, going on from the checkpoint if that has a state."""
        plan = self._job.plan
        if (
            checkpoint.state
            and isinstance(target, Path)
            and not self._can_resume(target, checkpoint)
        ):
            checkpoint.discard_or_refuse(f"holds a damaged {target.name}, so its run cannot go on")
        with (
            open_draft(target, keep=bool(checkpoint.state)) as draft,
            draft.as_hdf5(partial(lay_out, plan=plan)) as file,
        ):
            writer = Writer(draft, file, plan, checkpoint)
            with self._workers:
                self._compute_waiting_draws(writer)
            checkpoint.hurry()
            writer.write_parameters(map(self._task, self._blocks(~writer.waiting)))
            findings = writer.finish(self._workers.threads, self._progress)
            checkpoint.wait()
            finalise(file, self._checked(planned, checkpoint), findings)

    def _can_resume(self, path: Path, checkpoint: Checkpoint) -> bool:
        """Say whether an unfinished file has its full length, and the draws that were saved."""
        plan = self._job.plan
        with path.open("rb", buffering=0) as stream:
            draft = Draft(stream, rehearsal=True)
            with draft.as_hdf5(partial(lay_out, plan=plan)) as file:
                if path.stat().st_size < draft.length:
                    return False
                return Writer(draft, file, plan, checkpoint).holds_saved_draws()

    def _compute_waiting_draws(self, writer: Writer) -> None:
        total = self._job.plan.count
        blocks = list(self._blocks(writer.waiting))
        done = total - sum(map(len, blocks))
        self._progress("Drawing", done, total)
        if len(blocks) > 1:
            # One draw compiles the kernels here, so that not every worker has to.
            compute_block(self._job, self._task(blocks[0][:1]))
        for index, block in self._workers.as_finished(compute_block, map(self._task, blocks)):
            draws = blocks[index]
            writer.add(draws, block)
            done += len(draws)
            self._progress("Drawing", done, total)

    def _checked(self, planned: PlannedRun, checkpoint: Checkpoint) -> PlannedRun:
        """Add a warning for each absurd effect to the metadata, once all draws are done."""
        warnings = effect_warnings(*self._job, checkpoint.state, self._parameters)
        return with_warnings(planned, warnings)

    def _blocks(self, waiting: Mask) -> Iterator[range]:
        """Cut each unbroken stretch of waiting draws into blocks."""
        edges = np.flatnonzero(np.diff(waiting, prepend=False, append=False)).tolist()
        for start, stop in zip(edges[::2], edges[1::2], strict=True):
            for first in range(start, stop, self._block_size):
                yield range(first, min(first + self._block_size, stop))

    def _task(self, draws: range) -> Task:
        """Give each draw its parameters. The posterior's draws are evenly thinned or repeated."""
        rows = np.array(draws) * len(self._parameters) // self._job.plan.count
        return Task(draws, self._parameters[rows])


def _default_block_size(plan: Plan) -> int:
    outputs = [
        output for output in stored_outputs(plan.request.outputs) if output.keeps_draws(plan)
    ]
    numbers_per_draw = sum(math.prod(output.shape(plan)) for output in outputs)
    draws_that_fit = _MAX_NUMBERS_PER_BLOCK // max(1, numbers_per_draw)
    return max(1, min(_MAX_DRAWS_PER_BLOCK, draws_that_fit))
