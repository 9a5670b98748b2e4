"""Declare an observable: its raw inputs, its transforms and its labels."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from observables.transforms import unchanged


@dataclass(frozen=True)
class Observable:
    """A series that a model measures: where it comes from, and how it is reported.

    Each argument is kept as a read-only attribute of the same name.

    Args:
        key: Its name in equations, data and results.
        input_series: The raw series that it is made from, each written as `ID__SOURCE`. An ID is
            the publisher's name for the series, and may hold dots, spaces and other signs.
        fwd_transform: A function that takes a quarterly DataFrame with a column for each ID, and
            returns a Series in model units. If `CNP16OV__FRED` is among the inputs, the frame also
            has its smooth trend, as the column `population`.
        rev_transform: A function that takes a path in model units as a numpy array, and returns it
            in reporting units. If it has a parameter `population_growth`, that gets the log change
            of the trend population. By default the reporting units are the model's.
        name: A short label for tables and figures. Defaults to `key`.
        longname: A longer description.
        units: A label for the reporting units.
        four_quarter: How four reported quarters make one figure: "compound" for compounded annual
            rates, "mean", "sum", or "last" for a level. Defaults to "compound" with this package's
            growth transforms, and otherwise to "last".

    Raises:
        ValueError: The key or an input is malformed, only one of `input_series` and
            `fwd_transform` is given, `rev_transform` is not a function, or `four_quarter` is
            unknown.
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
        key = self.key
        if not isinstance(key, str) or not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", key):
            raise ValueError(
                f"The key {key!r} must be a name of ASCII letters, digits and underscores."
            )
        if isinstance(self.input_series, str):
            raise ValueError(
                f"{key}: input_series must be a list, such as [{self.input_series!r}]."
            )
        for series in self.input_series:
            if not isinstance(series, str) or not _is_input_name(series):
                raise ValueError(
                    f"{key}: write the input {series!r} as ID__SOURCE, such as 'GDP__FRED'."
                )
        if bool(self.input_series) != callable(self.fwd_transform):
            raise ValueError(
                f"{key}: give both input_series and a function as fwd_transform, or neither."
            )
        if not callable(self.rev_transform):
            raise ValueError(
                f"{key}: rev_transform must be a function, not {self.rev_transform!r}."
            )
        if self.four_quarter not in (None, "compound", "mean", "sum", "last"):
            raise ValueError(
                f"{key}: four_quarter must be compound, mean, sum or last, "
                f"not {self.four_quarter!r}."
            )
        object.__setattr__(self, "input_series", tuple(self.input_series))
        object.__setattr__(self, "name", self.name or key)


def _is_input_name(name: str) -> bool:
    """Return whether a name is `ID__SOURCE`, with an ID that is visible from end to end."""
    return bool(re.fullmatch(r"\S(.*\S)?__\w+", name)) and name.isprintable()


def inputs_of(observables: Iterable[Observable]) -> list[str]:
    """List the raw series that the observables need, each once, in order of first use."""
    names: list[str] = []
    for observable in observables:
        names.extend(observable.input_series)
    return list(dict.fromkeys(names))


def series_id(name: str) -> str:
    """Return the ID in a name of the form `ID__SOURCE`, or "" if the name has no source."""
    return name.rpartition("__")[0]
