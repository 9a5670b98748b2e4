"""Read a results file: its groups, its arrays with their labels, and its draws by date."""

import io
import json
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
import pandas as pd

from forecasts.execution.hdf5 import labels_of
from forecasts.execution.stored import open_stored
from forecasts.outputs.registry import OUTPUTS
from forecasts.results.aggregation import PERIODS, by_date
from forecasts.results.consistency import check_numbers
from forecasts.results.metadata import RunMetadata
from forecasts.validation import require_known
from statespace.simd import Array, Mask

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 2
RESULTS_FILE = "results.h5"
UNITS = ("model", "report")
FORECASTS = ("forecast", "forecast_unbounded")  # in order of preference


class ResultsFile:
    """One run's `results.h5`, on disk or in memory. Each read opens and closes the file."""

    def __init__(self, source: Path | io.BytesIO) -> None:
        self.source = source
        with self.open(again=False) as file:
            self._metadata_json = file.attrs["metadata"]

    @property
    def metadata(self) -> RunMetadata:
        """A fresh copy of the record of what made the results."""
        return json.loads(self._metadata_json)

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the outputs that the run computed."""
        return tuple(self.metadata["request"]["outputs"])

    @property
    def forecast_output(self) -> str | None:
        """The output that stands for the run's forecast, or None if it has no forecast."""
        outputs = self.outputs
        return next((name for name in FORECASTS if name in outputs), None)

    def open(self, again: bool = True) -> AbstractContextManager[h5py.File]:
        """Open the file for reading, and check that it holds a finished run. See `open_stored`."""
        if isinstance(self.source, Path) and not self.source.is_file():
            if self.source.with_name(f"{self.source.name}.unfinished").is_dir():
                raise FileNotFoundError(
                    f"The run in {self.source.parent} has not finished. Repeat its command."
                )
            raise FileNotFoundError(f"There are no results at {self.source}.")
        check = partial(check_numbers, name=str(self.source))
        return open_stored(self.source, "results", FORMAT_VERSION, check, again)

    @contextmanager
    def group(self, output: str, units: str) -> Iterator[h5py.Group]:
        """Check an output's name and units, and open its group."""
        require_known("output", output, OUTPUTS)
        require_known("units", units, UNITS)
        if output not in self.outputs:
            raise ValueError(
                f"This run did not compute {output!r}. It has: {', '.join(self.outputs)}."
            )
        with self.open() as file:
            if file.attrs["metadata"] != self._metadata_json:
                raise ValueError(
                    f"{self.source} now holds another run. Open it again with open_results."
                )
            yield file[output]

    def labelled(self, output: str, units: str = "report", suffix: str = "") -> "xr.DataArray":
        """Read an output's mean, or with the suffix "_bands" its stored quantiles."""
        with self.group(output, units) as group:
            stored = group[units + suffix]
            return labelled_array(stored[...], stored, output, units)

    def by_period(
        self,
        group: h5py.Group,
        units: str,
        period: str,
        reduce: Callable[[Array], Array],
        every_draw: bool = False,
        column: int | None = None,
    ) -> tuple[dict[str, Any], Array]:
        """Summarise the draws of a history, forecast or scenario, one date at a time.

        Args:
            group: The output's open group.
            units: "report", or for quarters also "model".
            period: One of `PERIODS`.
            reduce: Turns one date's figures (draw, ..., variable) into (statistic, ..., variable).
                It is called in the order of the dates.
            every_draw: Whether `reduce` also gets the draws that did not solve.
            column: The index of the one variable to read. By default all are read.

        Returns:
            The labels of the output's axes, and an array (statistic, ..., date, variable).
        """
        output = group.name.lstrip("/")
        require_known("period", period, PERIODS)
        paths = [name for name in OUTPUTS if OUTPUTS[name].is_path]
        if output not in paths or (units != "report" and period != "quarter"):
            raise ValueError(
                f"That needs one of the outputs {', '.join(paths)}, in reporting units."
            )
        rules = [variable["four_quarter"] for variable in self.metadata["variables"].values()]
        rows = slice(None) if every_draw else _solved_rows(group.file)
        summaries = {
            date: reduce(figures[rows])
            for date, figures in by_date(group.file, output, period, rules, units, column)
        }
        labels = labels_of(group[units]) | {"date": list(summaries)}
        if summaries:
            return labels, np.stack(list(summaries.values()), axis=-2)
        # No year ends within the output. A dummy draw gives the shape of the empty result.
        variables = len(rules) if column is None else 1
        dummy = reduce(np.zeros((1, *group[units].shape[:-2], variables)))
        return labels, np.stack([dummy], axis=-2)[..., :0, :]

    def probability(
        self, variable: str, below: float, above: float, output: str, period: str, by_then: bool
    ) -> pd.Series:
        """Compute the share of the draws between two values, as `Results.probability` describes."""
        require_known("variable", variable, self.metadata["variables"])
        is_interval = isinstance(below, Real) and isinstance(above, Real) and above < below
        if not is_interval or (above, below) == (-math.inf, math.inf):
            raise ValueError(
                "Give a number as `below` or `above`, or both with `above` the smaller."
            )
        low = above + _rounding_margin(above)
        high = below - _rounding_margin(below)

        def is_between(draws: Array) -> Mask:
            return (low < draws) & (draws < high)

        return self.share(
            variable, is_between, output, units="report", period=period, by_then=by_then
        )

    def share(
        self,
        variable: str,
        condition: Callable[[Array], Mask],
        output: str,
        units: str,
        period: str,
        by_then: bool,
    ) -> pd.Series:
        """Compute by date the share of the solved draws in which a variable meets a condition.

        With `by_then`, a draw counts from the first date at which it does. The share is NaN at a
        date where any draw is NaN.
        """
        column = list(self.metadata["variables"]).index(variable)
        counted = np.zeros((), dtype=bool)

        def share_at_date(draws: Array) -> Array:
            nonlocal counted
            counted = (counted | condition(draws)) if by_then else condition(draws)
            return np.where(np.isnan(draws).any(axis=0), np.nan, counted.mean(axis=0))[None]

        with self.group(output, units) as group:
            if "report_draws" not in group:
                raise ValueError("A probability needs a run with draws.")
            labels, shares = self.by_period(group, units, period, share_at_date, column=column)
        del labels["variable"]
        index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
        if len(labels) == 1:
            index = index.get_level_values(0)
        return pd.Series(shares.ravel(), index, name="probability")


def labelled_array(
    values: np.ndarray, like: h5py.Dataset, output: str, units: str
) -> "xr.DataArray":
    """Label an array with the axes of a dataset of the same shape."""
    import xarray as xr

    coords = list(labels_of(like).items())
    return xr.DataArray(values, coords=coords, name=output, attrs={"units": units})


def _solved_rows(file: h5py.File) -> slice | Mask:
    """Return an index of the draws that solved. If all did, it is a slice, which copies nothing."""
    if "solved" not in file:
        return slice(None)
    solved = file["solved"][...].astype(bool)
    return slice(None) if solved.all() else solved


def _rounding_margin(threshold: float) -> float:
    """Return the distance within which a draw in single precision counts as on a threshold."""
    return 1e-6 * max(1, abs(threshold)) if math.isfinite(threshold) else 0.0
