"""P-values adjusted for multiple testing. Rejecting those up to a level holds the family-wise error rate there."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from dsgepy.econometrics import inputs
from dsgepy.econometrics.inputs import Array
from dsgepy.econometrics.tails import share_reaching

_FAR = 5  # standard deviations from an estimate to the mean of its replicates


def holm(pvalues: Any) -> Array:
    """Holm's adjusted p-values, in the order given. They hold under any dependence between the tests.

    The i-th smallest of m is multiplied by m - i + 1, and raised to the largest product before it.
    """
    p = inputs.vector("pvalues", pvalues)
    for i in np.flatnonzero((p < 0) | (p > 1))[:1]:
        raise ValueError(f"pvalues has {p[i]:g} in {inputs.place(pvalues, i)}, but a p-value lies from 0 to 1.")
    order = np.argsort(p)
    return _monotone(np.minimum(p[order] * np.arange(len(p), 0, -1), 1), order)


def romano_wolf(
    estimates: Any, replicates: Any, *, alternative: str = "two-sided", se: Any = None, replicate_se: Any = None
) -> Array:
    """Romano and Wolf's stepdown p-values for the hypotheses that each parameter is zero, in the order given.

    Each statistic, estimate / se, is ranked among the replicates' maxima of (replicate - estimate) / se, taken over
    its own hypothesis and those with smaller statistics.

    replicates: (replication, estimate), not centred, with all estimates of a row from the same resample.
    alternative: "two-sided", "greater" or "less".
    se, replicate_se: the standard errors in the sample and in each resample, shaped like the estimates and the
        replicates. Without them, the replicates' standard deviation serves as both.
    """
    theta, (draws, labels) = inputs.vector("estimates", estimates), inputs.matrix("replicates", replicates)
    if draws.shape[1] != len(theta) or len(draws) < 2:
        raise ValueError(
            f"replicates must have a row for each of several replications, and a column for each of the {len(theta)} "
            f"estimates, but its shape is {draws.shape}."
        )
    _require_same_labels(estimates=estimates, replicates=replicates, se=se, replicate_se=replicate_se)
    spread = draws.std(axis=0, ddof=1)
    for j in np.flatnonzero(np.ptp(draws, axis=0) <= 1e-14 * np.abs(draws[0]))[:1]:
        raise ValueError(f"Column {inputs.shown(labels[j])} of replicates does not vary, so it has no test. Drop it.")
    for j in np.flatnonzero(np.abs(draws.mean(axis=0) - theta) > _FAR * spread)[:1]:
        warnings.warn(
            f"Column {inputs.shown(labels[j])} of replicates lies around {draws[:, j].mean():.4g}, far from its "
            f"estimate, {theta[j]:.4g}. Replicates must not be centred or drawn under the null hypothesis.",
            stacklevel=2,
        )
    scale, scales = (spread, spread) if se is None and replicate_se is None else _given(se, replicate_se, draws.shape)
    t, null = inputs.oriented(theta / scale, alternative), inputs.oriented((draws - theta) / scales, alternative)
    order = np.argsort(-t)
    maxima = np.maximum.accumulate(null[:, order[::-1]], axis=1)[:, ::-1]
    return _monotone(share_reaching(maxima, t[order]), order)


def _monotone(steps: Array, order: Array) -> Array:
    """Of tied hypotheses the first has the largest value, whichever it is, and this gives it to them all."""
    adjusted = np.empty(len(steps))
    adjusted[order] = np.maximum.accumulate(steps)
    return adjusted


def _given(se: Any, replicate_se: Any, shape: tuple[int, ...]) -> tuple[Array, Array]:
    if se is None or replicate_se is None:
        raise ValueError("Give both se and replicate_se, or neither.")
    scale, scales = inputs.vector("se", se), inputs.matrix("replicate_se", replicate_se)[0]
    for name, given, array, due in (("se", se, scale, shape[1:]), ("replicate_se", replicate_se, scales, shape)):
        if array.shape != due:
            raise ValueError(f"{name} must have the shape {due}, not {array.shape}.")
        for cell in np.argwhere(array <= 0)[:1]:
            raise ValueError(
                f"{name} must be positive, but has {array[tuple(cell)]:g} in {inputs.place(given, *cell)}."
            )
    return scale, scales


def _require_same_labels(**given: Any) -> None:
    labels = {
        name: list(values.columns if name.startswith("replicate") else values.index)
        for name, values in given.items()
        if isinstance(values, pd.DataFrame if name.startswith("replicate") else pd.Series)
    }
    first = next(iter(labels), "")
    for name in (name for name in labels if labels[name] != labels[first]):
        raise ValueError(f"{first} is labelled {labels[first]}, but {name} {labels[name]}. Put them in the same order.")
