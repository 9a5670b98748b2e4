"""All that is known about one series."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from observables.transforms import unchanged


@dataclass(frozen=True)
class Observable:
    """A series that a model measures: where it comes from, and how it is reported.

    key: its name in equations, data and results.
    input_series: the raw series that it is made from, each as `ID__SOURCE`.
    fwd_transform: takes a quarterly DataFrame with a column for each ID, and gives a Series in model
        units. With CNP16OV among the inputs, the frame also has its smooth trend, `population`.
    rev_transform: takes a path in model units as a numpy array, and gives it in reporting units.
        If it has a parameter `population_growth`, that gets the log change of the trend population.
    name, longname, units: labels for tables and figures. `units` are the reporting units.
    four_quarter: how four reported quarters make one figure: "compound" for compounded annual rates, "mean", "sum",
        or "last" for a level. By default "compound" with this package's growth transforms, and otherwise "last".
    """

    key: str
    input_series: Sequence[str] = ()
    fwd_transform: Callable[..., Any] | None = None
    rev_transform: Callable[..., Any] = unchanged
    name: str = ""
    longname: str = ""
    units: str = ""
    four_quarter: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.key, str) or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", self.key):
            raise ValueError(f"The key {self.key!r} must be a name of ASCII letters, digits and underscores.")
        if isinstance(self.input_series, str):
            raise ValueError(f"{self.key}: input_series must be a list, such as [{self.input_series!r}].")
        for series in self.input_series:
            if not isinstance(series, str) or not re.fullmatch(r"\w+__\w+", series):
                raise ValueError(f"{self.key}: write the input {series!r} as ID__SOURCE, such as 'GDP__FRED'.")
        if bool(self.input_series) != callable(self.fwd_transform):
            raise ValueError(f"{self.key}: give both input_series and a function as fwd_transform, or neither.")
        if not callable(self.rev_transform):
            raise ValueError(f"{self.key}: rev_transform must be a function, not {self.rev_transform!r}.")
        if self.four_quarter not in (None, "compound", "mean", "sum", "last"):
            raise ValueError(
                f"{self.key}: four_quarter must be compound, mean, sum or last, not {self.four_quarter!r}."
            )
        object.__setattr__(self, "input_series", tuple(self.input_series))
        object.__setattr__(self, "name", self.name or self.key)


def inputs_of(observables: Iterable[Observable]) -> list[str]:
    return list(dict.fromkeys(name for each in observables for name in each.input_series))
