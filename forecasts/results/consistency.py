"""Look for damage in the numbers of a results file of format version 1, which has no checksums.

Its means and bands follow from its draws, so each is a check on the others.
"""

import json
import warnings

import h5py
import numpy as np

from forecasts.execution.checksums import DamageError
from forecasts.execution.unchecked import blank_stretches
from forecasts.results.draws import QUANTILES, in_model_units, mean_and_quantiles
from statespace.simd import Mask

_RELATIVE_TOLERANCE = 1e-5  # of the largest draw, which is stored in single precision
_ABSOLUTE_TOLERANCE = 1e-9


def check_numbers(file: h5py.File, name: str) -> None:
    """Read the whole file, and raise a `DamageError` if its numbers contradict each other.

    An output without draws gets only a warning, which calls the file by `name`.
    """
    metadata = json.loads(file.attrs["metadata"])
    solved = np.ones(1, dtype=bool)
    if "solved" in file:
        solved = file["solved"][...].astype(bool)
        if np.count_nonzero(~solved) != metadata["failed_draws"]:
            raise DamageError("/solved does not fit the number of failed draws")
    for output in file:
        group = file[output]
        if not isinstance(group, h5py.Group) or "report" not in group:
            continue
        if "report_draws" in group:
            _check_draws(group, solved)
        elif _has_unmatched_zeros(group):
            warnings.warn(
                f"{name} may be damaged: {output} has a long stretch of zeros in only one of its "
                "two units. Repeat its command with --overwrite to be sure.",
                stacklevel=2,
            )


def _check_draws(group: h5py.Group, solved: Mask) -> None:
    reported = group["report_draws"][...]
    with np.errstate(all="ignore"):
        model = in_model_units(group, reported, lambda stored: stored[...])
        for units, every_draw in (("report", reported), ("model", model)):
            draws = every_draw[solved].astype(np.float64)
            stored = np.concatenate([group[units][...][None], group[f"{units}_bands"][...]])
            gap = np.abs(mean_and_quantiles(draws, QUANTILES) - stored)
            # Where a draw is not finite, the comparison is false.
            if (gap > _RELATIVE_TOLERANCE * np.abs(draws).max(axis=0) + _ABSOLUTE_TOLERANCE).any():
                raise DamageError(f"the draws of {group.name} do not give its means and bands")


def _has_unmatched_zeros(group: h5py.Group) -> bool:
    """Say whether a long stretch is zero in one of the units, and mostly not in the other."""
    model = group["model"][...].ravel()
    report = group["report"][...].ravel()
    for values, other in ((model, report), (report, model)):
        for stretch in blank_stretches(values):
            if len(np.unique(other[stretch])) > (stretch.stop - stretch.start) / 10:
                return True
    return False
