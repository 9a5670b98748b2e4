"""Apply an observable's reverse transform to paths, to parts of paths, and backwards."""

import inspect
import warnings

import numpy as np
from numpy.typing import NDArray

from observables.observable import Observable
from observables.transforms import LINEAR_WEIGHTS

Array = NDArray[np.float64]


class Reporter:
    """An observable's reporting units, along a run of quarters. Time is the first axis.

    `population_growth` is the log change of the trend population in each quarter, or None if that is
    not known. Growth is then reported per head, and `name` says so.
    """

    def __init__(self, observable: Observable, population_growth: Array | None) -> None:
        self._observable, self._population_growth = observable, population_growth
        transform = observable.rev_transform
        self._weights = next((weights for known, weights in LINEAR_WEIGHTS if known is transform), None)
        try:
            self._takes_population = "population_growth" in inspect.signature(transform).parameters
        except (TypeError, ValueError):  # a function written in C, such as numpy.exp, has no signature
            self._takes_population = False
        self.per_head = self._takes_population and population_growth is None
        self.name = observable.name + (" per head" if self.per_head else "")

    def report(self, paths: Array) -> Array:
        """Paths (quarters, draws) in reporting units. A user's own transform sees one path at a time."""
        if self._weights:
            return self._call(paths)
        return np.column_stack([self._call(path.copy()) for path in paths.T])

    def scale(self, parts: Array, level: float) -> Array:
        """Parts of a path, or responses, that start from zero: the transform's linear part applied to them.

        A user's own transform is linearised around a path that stays at `level`.
        """
        weights = np.array(self._weights) if self._weights else self._slopes(level, len(parts))
        scaled = np.zeros_like(parts)
        for lag in np.flatnonzero(weights[: len(parts)]):
            scaled[lag:] += weights[lag] * parts[: len(parts) - lag]
        return scaled

    def next_value(self, past: Array, reported: float) -> float:
        """The value in model units that, after the path `past`, is reported as `reported`."""
        from scipy.optimize import root_scalar

        def gap(value: float) -> float:
            return float(self._call(np.append(past, value))[-1] - reported)

        known = past[np.isfinite(past)]
        start = float(known[-1]) if len(known) else 1.0
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):  # the result is checked
            if np.isfinite(gap(start)):
                found = root_scalar(gap, x0=start, method="newton", xtol=1e-13, rtol=1e-13).root
                if abs(gap(found)) <= 1e-9 * (1 + abs(reported)):
                    return float(found)
        raise ValueError(
            f"No value of {self._observable.key} in model units is reported as {reported:g}. "
            "Check its units, and that the data hold any earlier quarter that it is compared with."
        )

    def _slopes(self, level: float, lags: int) -> Array:
        step = 1e-5 * max(abs(level), 1e-2)
        nudges = step * np.eye(lags + 1)[:0:-1]  # one more quarter, as a difference needs the one before
        return np.array([self._last(level + nudge) - self._last(level - nudge) for nudge in nudges]) / (2 * step)

    def _last(self, path: Array) -> float:
        return float(self._call(path, np.zeros(len(path)))[-1])

    def _call(self, y: Array, growth: Array | None = None) -> Array:
        key, options = self._observable.key, {}
        if self._takes_population:
            if growth is None:
                growth = np.zeros(len(y)) if self._population_growth is None else self._population_growth
            options["population_growth"] = growth[: len(y)].reshape(-1, *[1] * (y.ndim - 1))
        try:
            result = np.asarray(self._observable.rev_transform(y, **options), dtype=np.float64)
        except Exception as error:
            raise ValueError(
                f"The rev_transform of {key} failed on a numpy array: {type(error).__name__}: {error}"
            ) from error
        if result.shape != y.shape:
            raise ValueError(f"The rev_transform of {key} turned shape {y.shape} into {result.shape}.")
        return result
