"""The options of an evaluation, checked and in a standard form."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from forecasts.validation import require_known, true_or_false, whole_number
from observables.data import quarter

OUTCOMES = ("latest", "first")
_MAX_HORIZON = 40
_MIN_DRAWS = 20
_MAX_DRAWS = 100_000
_YEAR_AND_QUARTER = r"([12]\d{3})(Q[1-4])?"
_SPAN = re.compile(f"{_YEAR_AND_QUARTER}(?:[-:]{_YEAR_AND_QUARTER})?")


@dataclass(frozen=True)
class EvaluationRequest:
    """The options of `dsgepy.evaluate` that decide the numbers.

    A quarter becomes text such as "1992Q1", and `exclude` a sorted list of single quarters.
    """

    first_origin: str | None
    last_origin: str | None
    start: str | None
    horizon: int
    estimate_every: int
    outcomes: str
    exclude: Iterable[str]
    draws: int
    zlb: bool
    seed: int

    def __post_init__(self) -> None:
        require_known("outcomes", self.outcomes, OUTCOMES)
        converted = {
            "first_origin": _quarter_label("first_origin", self.first_origin),
            "last_origin": _quarter_label("last_origin", self.last_origin),
            "start": _quarter_label("start", self.start),
            "horizon": whole_number("horizon", self.horizon, 1, _MAX_HORIZON),
            "estimate_every": whole_number("estimate_every", self.estimate_every, 0),
            "exclude": excluded_quarters(self.exclude),
            "draws": whole_number("draws", self.draws, _MIN_DRAWS, _MAX_DRAWS),
            "zlb": true_or_false("zlb", self.zlb),
            "seed": whole_number("seed", self.seed, 0),
        }
        for name, value in converted.items():
            object.__setattr__(self, name, value)
        if self.first_origin and self.last_origin and self.first_origin > self.last_origin:
            raise ValueError(
                f"The first origin, {self.first_origin}, comes after the last, {self.last_origin}."
            )


def excluded_quarters(periods: Iterable[str]) -> list[str]:
    """List the quarters in some years, quarters and spans, such as 2020 or 2020Q1-2021Q2."""
    if isinstance(periods, str) or not isinstance(periods, Iterable):
        periods = [periods]
    quarters: set[str] = set()
    for period in periods:
        span = _parse_span(str(period))
        if not span:
            raise ValueError(
                "exclude takes a year, a quarter or a span, such as 2020 or 2020Q1-2021Q2, "
                f"not {period!r}."
            )
        quarters.update(span)
    return sorted(quarters)


def _parse_span(text: str) -> list[str]:
    """List the quarters that the text names. There are none if it is malformed or backwards."""
    match = _SPAN.fullmatch(text.upper().replace(" ", ""))
    if not match:
        return []
    first_year, first_quarter, last_year, last_quarter = match.groups()
    if last_year is None:
        last_year, last_quarter = first_year, first_quarter
    first = first_year + (first_quarter or "Q1")
    last = last_year + (last_quarter or "Q4")
    return list(pd.period_range(first, last, freq="Q").astype(str))


def _quarter_label(argument: str, label: object) -> str | None:
    if label is None:
        return None
    try:
        return str(quarter(label))
    except ValueError as error:
        raise ValueError(f"{argument}: {error}.") from None
