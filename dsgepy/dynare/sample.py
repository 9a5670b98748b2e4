"""Read the options of `estimation` that select the data."""

import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from dsgepy.dynare.omissions import Omissions
from dsgepy.dynare.values import Value, evaluate, require_number
from dsgepy.spec.datafile import DatafileOptions
from dsgepy.spec.source_text import SourceText
from observables.data import quarter

_QUARTER = r"[12][0-9]{3}[Qq][1-4]"
_RANGE = r"\[[0-9\s:,]*?\b(?P<last>[0-9]+)\s*\]"


class EstimationOptions(dict[str, SourceText]):
    """The options of `estimation` or `calib_smoother`, with those that were set before it."""

    def __init__(self) -> None:
        self._variables: dict[str, dict[str, Value]] = {}

    def set(self, name: str, text: SourceText, workspace: Mapping[str, Value]) -> None:
        """Set an option, and keep the values that the MATLAB variables in it have now."""
        self[name] = text
        self._variables[name] = {key: workspace[key] for key in text.names() if key in workspace}

    def number(self, name: str) -> float:
        """Evaluate an option. One without a value is 1.

        A range such as `[10:20]` asks Dynare for one estimation with each value, and here stands
        for its last.
        """
        text = self[name]
        as_range = re.fullmatch(_RANGE, text[:200])
        if as_range:
            text = text.part(*as_range.span("last"))
        return require_number(evaluate(text, self._variables[name])) if text else 1.0

    def integer(self, name: str, minimum: int) -> int:
        """Evaluate an option that must be a whole number, `minimum` or more, or be absent."""
        if name not in self:
            return minimum
        number = self.number(name)
        if not (number.is_integer() and minimum <= number <= 1e6):
            raise self[name].error(f"{name} must be a whole number, {minimum} or more.")
        return int(number)

    def is_on(self, name: str) -> bool:
        """Tell whether an option that is true or false is true."""
        return name in self and self.number(name) != 0


def datafile_options(
    options: EstimationOptions, folder: Path, loglinear: bool, omissions: Omissions
) -> DatafileOptions:
    """Describe the data file that the options name, and the sample to take from it.

    Args:
        options: The options of `estimation`.
        folder: The folder of the .mod file, to which the data file's path is relative.
        loglinear: Whether the model is in logs.
        omissions: The record of what is passed over.
    """

    def row_or_quarter(name: str) -> int | pd.Period | None:
        if name not in options:
            return None
        if re.fullmatch(_QUARTER, options[name]):
            return quarter(options[name])
        return options.integer(name, minimum=1)

    for name in ("first_obs", "nobs"):
        if re.fullmatch(r"\[\s*[0-9]+[\s:,]+[0-9][^]]*\]", options.get(name, "")):
            omissions.skipped.append(f"all but the last of the samples that {name} lists")
    if "nobs" in options and "last_obs" in options:
        omissions.differences.append("last_obs (nobs sets the end of the sample)")
    if "logdata" in options and not loglinear:
        omissions.add_unused("the options", ["logdata"])

    datafile = options.get("datafile")
    return DatafileOptions(
        path=(folder / datafile).absolute() if datafile else None,
        first=row_or_quarter("first_obs"),
        last=row_or_quarter("last_obs"),
        count=options.integer("nobs", minimum=1) if "nobs" in options else None,
        sheet=str(options["xls_sheet"]) if "xls_sheet" in options else None,
        cells=str(options["xls_range"]) if "xls_range" in options else None,
        take_logs=loglinear and "logdata" not in options,
    )
