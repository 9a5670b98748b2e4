"""Hold and check what a user assumes of the future."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from forecasts.validation import is_finite_number, require_known
from observables.data import quarter

Values = Mapping[Any, float] | Sequence[float | None]  # a path as the user gives it
_CheckedPath = dict[str, float] | tuple[float | None, ...]

_DEFAULT_EQUATION = "policy_rule"


@dataclass(frozen=True)
class Scenario:
    """Assumptions for a second forecast, which runs on the baseline's random draws.

    A path is a list that begins in the first quarter of the forecast, or after the conditioning
    quarter if there is one. None or NaN leaves a quarter free. A path may also be a dict or a
    Series by quarter, such as `{"2027Q1": 3.5, "2027Q2:2027Q4": 3.0}`.

    Names and dates are checked against the model and the data when the forecast is run.

    Args:
        name: The scenario's label in the results, on one line.
        paths: The path of each observable, pseudo-observable or variable that is assumed, in
            reporting units.
        sd: For those of `paths` that are not exact, their standard deviation in the same units,
            as one number or as a path.
        shocks: The path of each shock that is assumed, in standard deviations. These values
            replace the random shocks of their quarters.
        using: The name or names of the shocks that may move to meet `paths`. By default all of
            them move, in the most likely way.
        announced: Whether agents learn at once of all the scenario's shocks, as under forward
            guidance. Otherwise each comes as a surprise.
        rule: Another policy rule, as the name of one of the model's `rules` or as an equation.
        equation: The name of the equation that `rule` replaces.

    Attributes:
        name: The scenario's label.
        paths: The paths by series. Each is a tuple of floats and None, or a dict of floats by
            single quarter, such as "2027Q1".
        sd: The standard deviations by series. Each is a float, or a path in the same form.
        shocks: The paths by shock, in the same form.
        using: The shocks that may meet `paths` as a tuple, or None for all of them.
        announced: Whether agents learn of the shocks at once.
        rule: The other policy rule, or None.
        equation: The name of the equation that it replaces.

    Raises:
        ValueError: An argument is malformed, `sd` names a series that has no path, `using` comes
            without `paths`, or there are no paths, shocks or rule at all.
    """

    name: str
    paths: Mapping[str, Values] = field(default_factory=dict)
    _: KW_ONLY
    sd: Mapping[str, float | Values] = field(default_factory=dict)
    shocks: Mapping[str, Values] = field(default_factory=dict)
    using: Sequence[str] | None = None
    announced: bool = False
    rule: str | None = None
    equation: str = _DEFAULT_EQUATION

    def __post_init__(self) -> None:
        # The characters that sort before the space are the control characters, such as newline.
        if not isinstance(self.name, str) or not self.name.strip() or min(self.name) < " ":
            raise ValueError(f"A scenario needs a name of one line first, not {self.name!r:.60}.")
        try:
            self._check_and_convert()
        except ValueError as error:
            raise ValueError(f"Scenario {self.name!r}: {error}") from None
        for unused in self._unused_settings():
            warnings.warn(f"Scenario {self.name!r}: {unused}", stacklevel=3)

    def _unused_settings(self) -> Iterator[str]:
        if self.equation != _DEFAULT_EQUATION and not self.rule:
            yield "`equation` has no effect, as there is no `rule` to put in its place."
        if self.rule == "":
            yield "`rule` is empty, so the model keeps its own."
        if self.announced and not (self.paths or self.shocks):
            yield "`announced` has no effect, as there are no paths or shocks to announce."

    def _check_and_convert(self) -> None:
        for argument in ("paths", "sd", "shocks"):
            object.__setattr__(self, argument, _as_paths(argument, getattr(self, argument)))
        for key in self.sd:
            require_known("path", key, self.paths, "sd")
        if self.using is not None:
            names = self.using
            if isinstance(names, str) or not isinstance(names, Iterable):
                names = [names]
            object.__setattr__(self, "using", tuple(dict.fromkeys(map(str, names))))
            if not self.using or not self.paths:
                raise ValueError(
                    "`using` names one or more shocks that are to meet `paths`, and needs both."
                )
        if not isinstance(self.announced, bool):
            raise ValueError(f"announced must be true or false, not {self.announced!r}.")
        if not isinstance(self.rule, str | None) or not isinstance(self.equation, str):
            raise ValueError("rule and equation must be text.")
        if not (self.paths or self.shocks or self.rule):
            raise ValueError("it assumes nothing. Give it paths, shocks or a rule.")


def _as_paths(argument: str, given: Any) -> dict[str, float | _CheckedPath]:
    """Convert the argument "paths", "sd" or "shocks". Only "sd" may have single numbers."""
    if not hasattr(given, "items"):
        raise ValueError(f"{argument} must be a dict by name, not {given!r:.60}.")
    paths: dict[str, float | _CheckedPath] = {}
    for key, values in given.items():
        if argument == "sd" and isinstance(values, Real):
            paths[str(key)] = _as_number(values, f"sd of {key}")
        else:
            paths[str(key)] = _as_path(values, str(key))
    return paths


def _as_path(values: Any, key: str) -> _CheckedPath:
    """Convert one path to a dict by quarter, or to a tuple with None in the free quarters."""
    if hasattr(values, "to_pandas"):  # such as a slice of earlier results
        values = values.to_pandas()
    path: _CheckedPath
    if hasattr(values, "items"):
        path = _as_dated_path(values, key)
    elif isinstance(values, Iterable) and not isinstance(values, str | bytes | set | frozenset):
        path = tuple(None if _is_free(value) else _as_number(value, key) for value in values)
    else:
        raise ValueError(
            f"the path of {key} must be a list such as [3.5, 3.5], or a dict by quarter, "
            f"not {values!r:.40}."
        )
    if all(item is None for item in path):
        raise ValueError(f"the path of {key} has no values.")
    return path


def _as_dated_path(values: Mapping[Any, Any], key: str) -> dict[str, float]:
    path = {}
    freed = set()
    for label, value in values.items():
        for date in _quarters(label, key):
            if _is_free(value):
                freed.add(date)
            elif date in path:
                raise ValueError(f"{key} has two values for {date}.")
            else:
                path[date] = _as_number(value, f"{key} in {date}")
    both = sorted(freed & path.keys())
    if both:
        raise ValueError(f"{key} has a value for {both[0]}, and is also left free there.")
    return path


def _quarters(label: object, key: str) -> list[str]:
    """List the quarters of a label, which is one date or a span such as "2027Q1:2027Q4"."""
    ends: Sequence[object] = [label]
    if isinstance(label, str) and label.upper().count("Q") == 2:
        ends = label.split(":", maxsplit=1)
    try:
        first = quarter(ends[0])
        last = quarter(ends[-1])
    except ValueError as error:
        raise ValueError(f"the path of {key}: {error}, or a span as 2027Q1:2027Q4.") from None
    if first > last:
        raise ValueError(f"the path of {key}: {label} runs backwards.")
    return [str(date) for date in pd.period_range(first, last)]


def _is_free(value: object) -> bool:
    return value is None or (isinstance(value, float | np.floating) and math.isnan(value))


def _as_number(value: object, what: str) -> float:
    if not is_finite_number(value):
        raise ValueError(f"{what} must be a finite number, not {value!r:.40}.")
    return float(value)
