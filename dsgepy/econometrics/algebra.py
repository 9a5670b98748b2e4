"""The factorisation under every regression here."""

from collections.abc import Callable, Sequence
from functools import cache, wraps
from typing import ParamSpec, TypeVar

import numpy as np
from scipy.linalg import qr
from threadpoolctl import ThreadpoolController

from dsgepy.econometrics.inputs import Array

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_libraries = cache(ThreadpoolController)


class CollinearError(ValueError):
    pass


def on_one_thread(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """BLAS orders its sums by its number of threads, which would show in the last digits."""

    @wraps(function)
    def limited(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with _libraries().limit(limits=1, user_api="blas"):
            return function(*args, **kwargs)

    return limited


def factor(X: Array) -> tuple[Array, Array]:
    """X = QR by Householder reflections, whose accuracy does not depend on the columns' units."""
    return qr(X, mode="economic", check_finite=False)


def require_full_rank(R: Array, names: Sequence[str], where: str = "", tolerance: float = 1e-11) -> None:
    """Name the first column that those before it explain. R is the triangular factor."""
    largest = np.abs(R).max(axis=0)
    for j in np.flatnonzero(largest == 0)[:1]:
        raise CollinearError(f"Column {names[j]} of X is all zero. Drop it.")
    R = R / largest
    if len(R) == len(names) and np.linalg.svd(R, compute_uv=False)[-1] > tolerance:
        return
    for j in range(1, len(names)):
        _, sizes, directions = np.linalg.svd(R[: j + 1, : j + 1])
        if j >= len(sizes) or sizes[-1] <= tolerance:
            others = ", ".join(names[i] for i in range(j) if abs(directions[-1, i]) > 1e-7)
            raise CollinearError(f"Column {names[j]} of X is collinear{where} with {others}. Drop one of them.")
