"""Give users a run's results as arrays, tables and probabilities."""

import io
import math
import shutil
import weakref
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
import pandas as pd

from forecasts.execution.hdf5 import labels_of
from forecasts.outputs.base import Keep
from forecasts.outputs.registry import OUTPUTS
from forecasts.results.draws import QUANTILES, in_model_units, mean_and_quantiles, quantiles_of
from forecasts.results.events import usual_events
from forecasts.results.file import RESULTS_FILE, ResultsFile, labelled_array
from forecasts.results.metadata import RunMetadata
from statespace.simd import Array

if TYPE_CHECKING:
    import xarray as xr

# These are a table's first columns. Any other axes follow.
_LEADING_AXES = ("scenario", "date", "horizon", "variable")


class Results:
    """The outputs of a run, which are read from its file when they are asked for.

    `forecast` and `open_results` make these objects. `results["forecast"]` is short for
    `results.array("forecast")`, and iterating gives the names of the outputs.

    Args:
        source: The path of a results file, or the file's contents in memory.
        temporary: Whether to delete the file's whole folder along with this object.
    """

    def __init__(self, source: Path | io.BytesIO, temporary: bool = False) -> None:
        self._temporary = temporary
        if temporary and isinstance(source, Path):
            weakref.finalize(self, shutil.rmtree, source.parent, ignore_errors=True)
        self._file = ResultsFile(source)

    @property
    def metadata(self) -> RunMetadata:
        """A record of what made the results, as a new dict on each access.

        Its main keys are `model`, `parameters`, `posterior`, `data`, `request` and `variables`.
        """
        return self._file.metadata

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the outputs that the run computed."""
        return self._file.outputs

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what the run left out or assumed, such as missing series and outliers.

        Those that put its numbers in doubt are also in `metadata["warnings"]`.
        """
        return tuple(self.metadata["notes"])

    @property
    def folder(self) -> Path | None:
        """The folder in which the run is stored, or None if it was given no `out`."""
        source = self._file.source
        if isinstance(source, Path) and not self._temporary:
            return source.parent
        return None

    @property
    def data(self) -> pd.DataFrame | None:
        """The run's history of the observables, or None if no output used data.

        It is in model units, with a row for each quarter, and includes the presample and outliers.
        """
        with self._file.open() as file:
            if "inputs" not in file:
                return None
            stored = file["inputs/data"]
            dates, keys = labels_of(stored).values()
            return pd.DataFrame(stored[...], pd.PeriodIndex(dates, freq="Q", name="date"), keys)

    def array(
        self, output: str, units: str = "report", *, period: str = "quarter"
    ) -> "xr.DataArray":
        """Read an output whole, as an array with labelled axes.

        | Output | Axes | In a run with draws |
        | --- | --- | --- |
        | `history`, `forecast`, `forecast_unbounded`, `shocks` | date, variable | each draw |
        | `scenario`, `scenario_effect`, `scenario_shocks` | scenario, date, variable | each draw |
        | `shockdec` | date, variable, shock | the mean, or each draw with `shockdec_draws` |
        | `irf` | shock, variable, horizon | each draw if the parameters vary |
        | `moments` | variable, statistic | each draw if the parameters vary |
        | `vardec` | horizon, variable, shock | the mean |

        Args:
            output: One of `outputs`.
            units: "report" for reporting units, such as annualised percent, or "model".
            period: "quarter", "4q" for each quarter's four-quarter figure, or "year" for that of
                each fourth quarter. The last two are computed for each draw. They need a history,
                a forecast, a scenario or its effect, in reporting units.

        Returns:
            The values, with dates as text such as "2027Q1" or "2027". Where they hold each draw,
                `draw` is the first axis, and a draw that did not solve is NaN.

        Raises:
            ValueError: The run lacks the output, the units or period are unknown or do not suit
                it, or another run has replaced the file.
        """
        with self._file.group(output, units) as group:
            if period != "quarter":
                return self._aggregated_array(group, output, units, period)
            if "report_draws" not in group:
                return self._file.labelled(output, units)
            draws = _read_draws(group, units, lambda stored: stored[...])
            return labelled_array(draws, group["report_draws"], output, units)

    def table(
        self,
        output: str,
        units: str = "report",
        quantiles: Sequence[float] = QUANTILES,
        *,
        period: str = "quarter",
    ) -> pd.DataFrame:
        """Summarise an output as a tidy table of its mean and quantiles.

        The draws that did not solve are left out. Quantiles are exact, with linear interpolation.

        Args:
            output: One of `outputs`.
            units: "report" or "model".
            quantiles: The probabilities of the quantiles, from 0 to 1.
            period: "quarter", "4q" or "year", as in `array`.

        Returns:
            A column for each of the output's axes but `draw`, and the column `mean`. A run with
                draws adds a column for each quantile, such as `q05`, except for `vardec` and for
                a `shockdec` whose draws were not kept. `moments` ends in the column `data`, for
                the data's own moments.

        Raises:
            ValueError: A quantile is not from 0 to 1, or as in `array`.
        """
        quantiles = tuple(np.atleast_1d(quantiles).tolist())
        if not all(isinstance(q, Real) and 0 <= float(q) <= 1 for q in quantiles):
            raise ValueError(
                f"quantiles must lie from 0 to 1, such as 0.05, not {list(quantiles)}."
            )
        with self._file.group(output, units) as group:
            if period == "quarter":
                labels = labels_of(group[units])
                mean = group[units][...]
                bands = self._quarterly_bands(group, output, units, quantiles)
            else:
                computed = quantiles if "report_draws" in group else ()
                summarise = partial(mean_and_quantiles, quantiles=computed)
                labels, (mean, *bands) = self._file.by_period(group, units, period, summarise)
            columns = {"mean": mean}
            for quantile, band in zip(quantiles, bands, strict=False):  # There may be no bands.
                columns[f"q{100 * quantile:02g}"] = band
            if f"{units}_data" in group:
                columns["data"] = group[f"{units}_data"][...]
        return _tidy_table(labels, columns)

    def probability(
        self,
        variable: str,
        *,
        below: float = math.inf,
        above: float = -math.inf,
        output: str = "forecast",
        period: str = "quarter",
        by_then: bool = False,
    ) -> pd.Series:
        """Compute by date the share of the draws in which `above < variable < below`.

        Draws are stored in single precision. So a value counts as on a threshold, and not as beyond
        it, if it is within `1e-6 * max(1, abs(threshold))` of it.

        Args:
            variable: The key of one of the run's variables.
            below: The upper threshold, in reporting units.
            above: The lower threshold, in reporting units. Give one threshold or both.
            output: A history, a forecast, "scenario" or "scenario_effect".
            period: "quarter", "4q" or "year", as in `array`.
            by_then: Whether to count the draws in which that has happened at least once, from the
                output's first date up to each date.

        Returns:
            The share of the draws that solved, from 0 to 1, indexed by date. For scenarios the
                index is (scenario, date). It is NaN where the variable is NaN in any such draw.

        Raises:
            ValueError: The run has no draws of the output or lacks the variable, no threshold is
                given, or `above` is not less than `below`.
        """
        return self._file.probability(
            variable, below=below, above=above, output=output, period=period, by_then=by_then
        )

    def probabilities(self) -> pd.DataFrame:
        """Compute the forecast's probabilities of negative growth and of the lower bound.

        Growth is over four quarters, in the series that dates the history. Each event is reported
        for each quarter, and again for its having happened at least once by then.

        Returns:
            The columns `date`, `event` and `probability`, from 0 to 1. There are no rows if the
                run has no forecast with draws, or has neither series.
        """
        rows = []
        for event, probability in usual_events(self._file):
            rows += [(date, event, share) for date, share in probability.items()]
        return pd.DataFrame(rows, columns=["date", "event", "probability"])

    def __getitem__(self, output: str) -> "xr.DataArray":
        return self.array(output)

    def __iter__(self) -> Iterator[str]:
        return iter(self.outputs)

    def __repr__(self) -> str:
        draws = self.metadata["request"]["draws"]
        kind = f"{draws} draws" if draws else "point"
        return f"<Results of {self.metadata['model']['name']} ({kind}): {', '.join(self.outputs)}>"

    def _repr_html_(self) -> str:
        from forecasts.report.page import results_html

        return results_html(self)

    def _aggregated_array(
        self, group: h5py.Group, output: str, units: str, period: str
    ) -> "xr.DataArray":
        """Compute the four-quarter or yearly figures of every draw."""
        import xarray as xr

        labels, figures = self._file.by_period(
            group, units, period, reduce=lambda draws: draws, every_draw=True
        )
        coords = [("draw", np.arange(len(figures))), *labels.items()]
        array = xr.DataArray(figures, coords, name=output)
        if "report_draws" not in group:
            array = array[0].drop_vars("draw")
        return array.assign_attrs(units=units)

    def _quarterly_bands(
        self, group: h5py.Group, output: str, units: str, quantiles: Sequence[float]
    ) -> Sequence[Array]:
        """Read or compute an array for each quantile, or none if the output has only a mean."""
        if "report_draws" in group:
            if quantiles == tuple(group["quantile"][...]):
                return group[f"{units}_bands"][...]
            if quantiles:
                return _read_draws(group, units, partial(quantiles_of, quantiles=quantiles))
        elif OUTPUTS[output].keep is Keep.PARAMETER_DRAWS and self.metadata["request"]["draws"]:
            # At fixed parameters, every draw has the same responses and moments.
            return [group[units][...]] * len(quantiles)
        return []


def results_file(results: Results) -> ResultsFile:
    """Return the file behind some results, for the report and the comparison."""
    return results._file  # noqa: SLF001


def open_results(path: str | PathLike[str]) -> Results:
    """Open the stored results of a finished run.

    Args:
        path: The run's folder, or its `results.h5` under any name.

    Returns:
        The results. Their numbers stay on disk until they are asked for.

    Raises:
        FileNotFoundError: There is no results file, as when the run has not finished.
        ValueError: The file is not a finished results file, or its format is too new.
    """
    path = Path(path).expanduser().absolute()
    if (path / "comparison.json").is_file() and not (path / RESULTS_FILE).exists():
        raise FileNotFoundError(
            f"{path} holds a comparison, not a run. `dsgepy compare --out` draws its figures."
        )
    return Results(path / RESULTS_FILE if path.is_dir() else path)


def _read_draws(group: h5py.Group, units: str, read: Callable[[h5py.Dataset], Any]) -> Any:
    """Apply `read` to an output's draws in the given units. See `in_model_units`."""
    reported = read(group["report_draws"])
    return reported if units == "report" else in_model_units(group, reported, read)


def _tidy_table(labels: dict[str, Any], columns: dict[str, Array]) -> pd.DataFrame:
    """Flatten arrays that share the axes in `labels` into a table with a column for each."""
    index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    flattened = {name: values.ravel() for name, values in columns.items()}
    table = pd.DataFrame(flattened, index).reset_index()
    leading = [axis for axis in _LEADING_AXES if axis in labels]
    others = [column for column in table if column not in leading]
    return table[leading + others]
