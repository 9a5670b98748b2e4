"""Gather the doubts of each model's estimates and forecasts into one warning of each kind."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from statespace.simd import Array, Mask

_MAX_LISTED = 12  # origins in one warning


class Doubts(NamedTuple):
    """What was wrong at each origin. Every array has the axes (model, origin).

    Attributes:
        climbing: Whether the best search for the mode ran out of steps.
        disagreement: How far below the mode the lowest search ended, or NaN if all agreed.
        on_bound: The names of the parameters that sat on a bound, separated by spaces.
        implausible: The forecast's own warnings, or "".
    """

    climbing: Mask
    disagreement: Array
    on_bound: np.ndarray
    implausible: np.ndarray


def doubt_warnings(models: Sequence[str], origins: Sequence[str], doubts: Doubts) -> list[str]:
    """Word the warnings for the models and the origins of these names."""
    warnings: list[str] = []
    for i, model in enumerate(models):
        of_model = Doubts(*(array[i] for array in doubts))
        warnings += _model_warnings(model, np.array(origins), of_model)
    return warnings


def _model_warnings(model: str, origins: np.ndarray, doubts: Doubts) -> Iterator[str]:
    if doubts.climbing.any():
        yield (
            f"For {model}, the search for a mode was still climbing at its last step in "
            f"{_listed(origins[doubts.climbing])}."
        )
    disagrees = ~np.isnan(doubts.disagreement)
    if disagrees.any():
        yield (
            f"For {model}, the searches ended at different modes in {_listed(origins[disagrees])}. "
            f"Their log posteriors differ by up to {np.nanmax(doubts.disagreement):.2f}. The "
            "highest is used, but there may be a higher one."
        )
    is_on_bound = doubts.on_bound != ""
    if is_on_bound.any():
        names = dict.fromkeys(" ".join(doubts.on_bound).split())
        yield (
            f"For {model}, the mode sits on a bound of {', '.join(names)} in "
            f"{_listed(origins[is_on_bound])}."
        )
    is_implausible = doubts.implausible != ""
    if is_implausible.any():
        first = is_implausible.argmax()
        yield (
            f"The scores of {model} include implausible forecasts, from "
            f"{_listed(origins[is_implausible])}. In {origins[first]}: {doubts.implausible[first]}"
        )


def _listed(origins: np.ndarray) -> str:
    listed = ", ".join(origins[:_MAX_LISTED])
    if len(origins) > _MAX_LISTED:
        listed += f" and {len(origins) - _MAX_LISTED} later origins"
    return listed
