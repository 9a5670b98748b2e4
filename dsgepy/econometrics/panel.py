"""A panel of counts, checked, sorted by group, and without the groups that carry no information."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import qr, solve_triangular

from dsgepy.econometrics import inputs
from dsgepy.econometrics.algebra import require_full_rank
from dsgepy.econometrics.inputs import Array
from dsgepy.econometrics.poisson_kernels import moments, sort_rows

_ROUNDING = 1e-14  # of a regressor's level: a smaller change within a group is no variation
_COLLINEAR = 1e-8  # wider than for least squares, as taking out the groups' levels costs digits
_CHUNK = 8192  # rows that stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Panel:
    """y sums to 1. X is in the basis where the information at b = 0 is the identity, and `basis` takes b back."""

    y: Array
    X: Array
    bounds: Array
    basis: Array
    labels: pd.Index
    dropped: int

    def moments(self, b: Array, power: int = 1) -> tuple[float, Array, Array]:
        """The log likelihood, and by `power` the groups' u'WL and the sum of n L'WL, or their u'L and that of n L'L."""
        k = len(b)
        rows, total = np.zeros((len(self.bounds) - 1, k)), np.zeros((k, k))
        scratch = np.empty(np.diff(self.bounds).max()), np.empty(k)
        loglik = moments(self.y, self.X, self.bounds, b, power, *scratch, rows, total)
        return loglik, rows, total + np.tril(total, -1).T


def panel(given_y: Any, given_X: Any, groups: Any) -> Panel:
    y, (X, labels), codes = inputs.vector("y", given_y), inputs.matrix("X", given_X), _codes(groups)
    inputs.require_same_rows({"y": given_y, "X": given_X, "groups": groups})
    for i in np.flatnonzero(y < 0)[:1]:
        raise ValueError(f"y has {y[i]:g} in {inputs.place(given_y, i)}, but a count cannot be negative.")
    names = [inputs.shown(label) for label in labels]

    sizes, totals, order = np.bincount(codes), np.bincount(codes, y), np.empty(len(y), np.intp)
    firsts = np.cumsum(sizes) - sizes
    sort_rows(codes, firsts.copy(), order)
    useful = (totals > 0) & (sizes > 1)
    _require_groups(useful)
    columns, varies = np.empty((len(names), len(y))), np.zeros(len(sizes), bool)
    for j, column in enumerate(columns):
        np.take(X[:, j], order, out=column, mode="clip")
        levels = column[firsts]
        column -= np.repeat(levels, sizes)
        changes = useful & (np.maximum.reduceat(np.abs(column), firsts) > _ROUNDING * np.abs(levels))
        if not changes.any():
            among = " that has a count above zero" if column.any() and not useful.all() else ""
            raise ValueError(
                f"Column {names[j]} of X does not vary within any group{among}, so the effects absorb it. Drop it."
            )
        column -= np.repeat(np.add.reduceat(column, firsts) / sizes, sizes)
        varies |= changes
    _require_groups(varies)

    kept = np.flatnonzero(np.repeat(varies, sizes))
    sizes, totals, whole = sizes[varies], totals[varies], totals[varies].sum()
    weights = np.repeat(np.sqrt(totals / whole / sizes), sizes)
    X, R = np.empty((len(kept), len(names))), np.empty((0, len(names)))
    chunks = [slice(first, first + _CHUNK) for first in range(0, len(kept), _CHUNK)]
    for chunk in chunks:
        part = columns.take(kept[chunk], axis=1)
        X[chunk] = part.T
        R = qr(np.hstack([R.T, part * weights[chunk]]).T, mode="raw", overwrite_a=True, check_finite=False)[1]
    require_full_rank(R, names, " within groups", _COLLINEAR)
    basis = solve_triangular(R, np.eye(len(R)))
    for chunk in chunks:
        X[chunk] = X[chunk] @ basis
    return Panel(y[order[kept]] / whole, X, np.append(0, np.cumsum(sizes)), basis, labels, int((~varies).sum()))


def _codes(groups: Any) -> Array:
    """Each row's group, counted from 0 in the order of first appearance."""
    if isinstance(groups, pd.MultiIndex):
        groups = groups.to_frame(index=False)
    if isinstance(groups, pd.DataFrame) and groups.shape[1]:
        codes = groups.groupby([groups.iloc[:, j] for j in range(groups.shape[1])], sort=False, observed=True).ngroup()
        codes = codes.fillna(-1).to_numpy()
    else:
        listed = isinstance(groups, list | tuple | range)
        if not listed and (
            isinstance(groups, pd.DataFrame) or np.shape(groups)[1:] not in ((), (1,)) or not np.ndim(groups)
        ):
            raise ValueError(f"groups must hold one label for each row, not be {groups!r:.60}.")
        try:
            codes = pd.factorize(pd.Series(groups if listed or np.ndim(groups) == 1 else np.ravel(groups)))[0]
        except TypeError as error:
            raise ValueError(f"groups must hold labels, such as numbers or text: {error}.") from None
    for i in np.flatnonzero(codes < 0)[:1]:
        raise ValueError(f"groups has a missing value in {inputs.place(groups, i)}. Drop or fill such rows.")
    return np.require(codes, np.intp, ["C", "W"])


def _require_groups(useful: Array) -> None:
    if useful.sum() < 2:
        raise ValueError(
            f"The sample is too short: of {len(useful)} groups, {useful.sum()} can be used, and it takes at least 2. "
            "A group needs two rows or more, a count above zero, and a regressor that varies."
        )
