"""Write `results.h5`. docs/results.md describes the format."""

import json
import uuid
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import h5py
import numpy as np

from forecasts.bands import QUANTILES, quantiles_of
from forecasts.blocks import Block, Pair
from forecasts.interface import Array
from forecasts.plan import Plan
from forecasts.results import FORMAT, FORMAT_VERSION, UNITS


class Writer:
    """Fills the file's arrays block by block, and adds the means and bands at the end."""

    def __init__(self, file: h5py.File, plan: Plan) -> None:
        self.file, self.plan = file, plan
        self.sums: dict[tuple[str, str], Array] = {}
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, metadata=json.dumps(_metadata(plan)))
        for output in plan.request.outputs:
            for name, labels in plan.labels(output).items():
                self._axis(file.require_group(output), name, labels)

    def put(self, output: str, values: Pair) -> None:
        """Store an output that is the same in every draw."""
        for units, array in zip(UNITS, values, strict=True):
            self._array(output, units)[...] = array

    def add(self, block: Block) -> None:
        for output, values in block.mean.items():
            for units, mean in zip(UNITS, values, strict=True):
                self.sums[output, units] = self.sums.get((output, units), 0.0) + len(block.draws) * mean
        for output, values in block.each.items():
            for units, draws in zip(UNITS, values, strict=True):
                self.sums[output, units] = self.sums.get((output, units), 0.0) + draws.sum(axis=0)
                if self.plan.request.draws:
                    stored = self._array(output, f"{units}_draws", "draw")
                    stored[block.draws.start : block.draws.stop] = draws.astype(np.float32)

    def finish(self) -> None:
        for (output, units), total in self.sums.items():
            self._array(output, units)[...] = total / (self.plan.request.draws or 1)
            if draws := self.file[output].get(f"{units}_draws"):
                self._array(output, f"{units}_bands", "quantile")[...] = quantiles_of(draws, QUANTILES)

    def _array(self, output: str, name: str, leading: str | None = None) -> h5py.Dataset:
        group = self.file[output]
        if name not in group:
            axes = list(self.plan.labels(output))
            if leading:
                axes.insert(0, leading)
                if leading not in group:
                    count = self.plan.request.draws or 1
                    self._axis(group, leading, list(range(count) if leading == "draw" else QUANTILES))
            array = group.create_dataset(name, [len(group[axis]) for axis in axes], "f4" if leading == "draw" else "f8")
            for dimension, axis in zip(array.dims, axes, strict=True):
                dimension.attach_scale(group[axis])
        return group[name]

    def _axis(self, group: h5py.Group, name: str, labels: list[Any]) -> None:
        kind = h5py.string_dtype() if isinstance(labels[0], str) else None
        group.create_dataset(name, data=labels, dtype=kind).make_scale(name)


def _metadata(plan: Plan) -> dict[str, Any]:
    outline, data = plan.outline, plan.data
    try:
        package = version("dsgepy-forecast")
    except PackageNotFoundError:
        package = "not installed"
    return {
        "run": uuid.uuid4().hex,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "package_version": package,
        "model": {
            "name": outline.name,
            "fingerprint": outline.fingerprint,
            "presample": outline.presample,
            "outliers": {key: list(map(str, dates)) for key, dates in outline.outliers.items()},
            "lower_bound": outline.lower_bound and asdict(outline.lower_bound),
            "shock_groups": dict(outline.shocks),
        },
        "parameters": dict(outline.parameters),
        "data": data and {"source": data.source, "vintage": data.vintage, "hash": data.hash},
        "request": asdict(plan.request),
        "variables": {
            each.key: {"name": reporter.name, "longname": each.longname, "units": each.units}
            for each, reporter in zip((outline.series[row] for row in plan.rows), plan.reporters, strict=True)
        },
        "headline": list(plan.request.variables or outline.headline),
        "notes": list(plan.notes),
    }
