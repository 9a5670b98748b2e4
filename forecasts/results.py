"""Read a run's results."""

import io
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
import pandas as pd

from forecasts.bands import QUANTILES, quantiles_of
from forecasts.names import require_known
from forecasts.request import OUTPUTS

if TYPE_CHECKING:
    import xarray as xr

FORMAT, FORMAT_VERSION = "dsgepy results", 1
FILE_NAME = "results.h5"
UNITS = ("model", "report")


class Results:
    """A run's outputs, read from its file when they are asked for. Made by `forecast` and `open_results`.

    `results["forecast"]` is short for `results.array("forecast")`.
    """

    def __init__(self, source: Path | io.BytesIO) -> None:
        self._source = source
        with self._open() as file:
            self._metadata = file.attrs["metadata"]

    @property
    def metadata(self) -> dict[str, Any]:
        """What made the results: the package, model, parameters, data and request."""
        return json.loads(self._metadata)

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self.metadata["request"]["outputs"])

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know: missing series, stand-ins, outliers and conditions."""
        return tuple(self.metadata["notes"])

    @property
    def folder(self) -> Path | None:
        """Where the run is stored, or None if it is held in memory."""
        return self._source.parent if isinstance(self._source, Path) else None

    def array(self, output: str, units: str = "report") -> "xr.DataArray":
        """An output with labelled axes, in "report" or "model" units.

        The axes are (date, variable), with `draw` first in a run with draws. `shockdec` is
        (date, variable, shock), and holds the mean. `irf` is (shock, variable, horizon).
        """
        import xarray as xr

        with self._group(output, units) as group:
            stored = group.get(f"{units}_draws", group[units])
            return xr.DataArray(stored[...], coords=list(_labels(stored).items()), name=output, attrs={"units": units})

    def table(self, output: str, units: str = "report", quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
        """An output as a tidy table: `date` or `horizon`, `variable`, `shock` where it applies, and `mean`.

        A run with draws also has a column for each quantile, such as `q05`, except in `shockdec`.
        """
        quantiles = tuple(np.atleast_1d(quantiles).tolist())
        if not all(isinstance(q, Real) and 0 <= float(q) <= 1 for q in quantiles):
            raise ValueError(f"quantiles must lie from 0 to 1, such as 0.05, not {list(quantiles)}.")
        with self._group(output, units) as group:
            labels, mean = _labels(group[units]), group[units][...]
            bands: Any = []
            if f"{units}_draws" in group and quantiles:
                stored = quantiles == tuple(group["quantile"][...])
                bands = group[f"{units}_bands"][...] if stored else quantiles_of(group[f"{units}_draws"], quantiles)
            elif output == "irf" and self.metadata["request"]["draws"]:
                bands = [mean] * len(quantiles)  # at given parameters, every draw has the same responses
        columns = {"mean": mean} | {f"q{100 * q:02g}": band for q, band in zip(quantiles, bands, strict=False)}
        index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
        table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index).reset_index()
        return table[[*(axis for axis in ("date", "horizon", "variable", "shock") if axis in labels), *columns]]

    def __getitem__(self, output: str) -> "xr.DataArray":
        return self.array(output)

    def __iter__(self) -> Iterator[str]:
        return iter(self.outputs)

    def __repr__(self) -> str:
        draws = self.metadata["request"]["draws"]
        kind = f"{draws} draws" if draws else "point"
        return f"<Results of {self.metadata['model']['name']} ({kind}): {', '.join(self.outputs)}>"

    @contextmanager
    def _group(self, output: str, units: str) -> Iterator[h5py.Group]:
        require_known("output", output, OUTPUTS)
        require_known("units", units, UNITS)
        if output not in self.outputs:
            raise ValueError(f"This run did not compute {output!r}. It has: {', '.join(self.outputs)}.")
        with self._open() as file:
            if file.attrs["metadata"] != self._metadata:
                raise ValueError(f"{self._source} now holds another run. Open it again with open_results.")
            yield file[output]

    @contextmanager
    def _open(self) -> Iterator[h5py.File]:
        if isinstance(self._source, Path) and not self._source.is_file():
            raise FileNotFoundError(f"There are no results at {self._source}.")
        try:
            file = h5py.File(self._source, "r")
        except OSError as error:
            raise ValueError(f"{self._source} cannot be read as a results file: {error}") from None
        with file:
            if str(file.attrs.get("format")) != FORMAT:
                raise ValueError(f"{self._source} is an HDF5 file, but not one of dsgepy's results.")
            if file.attrs["format_version"] > FORMAT_VERSION:
                raise ValueError(
                    f"{self._source} has format version {file.attrs['format_version']}, and this dsgepy "
                    f"reads up to {FORMAT_VERSION}. Upgrade dsgepy to open it."
                )
            yield file


def open_results(path: str | PathLike[str]) -> Results:
    """The results stored in a run's folder, or in a `results.h5` under any name."""
    path = Path(path).expanduser().absolute()
    return Results(path / FILE_NAME if path.is_dir() else path)


def _labels(array: h5py.Dataset) -> dict[str, np.ndarray]:
    scales = [dimension[0] for dimension in array.dims]
    return {x.name.rpartition("/")[2]: x.asstr()[...] if x.dtype.kind == "O" else x[...] for x in scales}
