"""Solve nonlinear equations whose derivatives are known."""

import numpy as np

from dsgepy.language.derivatives import gradient
from dsgepy.language.graph import Graph
from dsgepy.language.program import Array

_STEPS, _HALVINGS = 100, 30


class Newton:
    """Damped Gauss-Newton steps, so equations may outnumber unknowns, or leave some of them free."""

    def __init__(self, graph: Graph, residuals: list[int], given: list[str], guesses: dict[str, float]) -> None:
        self.guess = np.array(list(guesses.values()), dtype=np.float64)
        columns = {name: i for i, name in enumerate(guesses)}
        slopes = {
            row * len(columns) + columns[symbol.name]: node
            for row, residual in enumerate(residuals)
            for symbol, node in gradient(graph, residual, columns).items()
        }
        self.places, self.count = np.array(list(slopes), dtype=np.int64), len(residuals)
        self.program = graph.program([*given, *guesses], [*residuals, *slopes.values()])

    def __call__(self, given: Array) -> tuple[Array, Array]:
        """The best point found, and the residuals there. The caller judges them."""
        x = self.guess
        residuals, jacobian = self._at(given, x)
        for _ in range(_STEPS):
            if not (np.isfinite(residuals).all() and np.isfinite(jacobian).all()):
                break
            step = np.linalg.lstsq(jacobian, residuals, rcond=None)[0]
            if (np.abs(step) <= 1e-11 * np.abs(x)).all():  # the last step, which rounding may hide
                x = x - step
                break
            for halvings in range(_HALVINGS):
                trial = x - step / 2**halvings
                at_trial = self._at(given, trial)
                with np.errstate(over="ignore"):
                    if at_trial[0] @ at_trial[0] < residuals @ residuals:
                        break
            else:
                break
            x, (residuals, jacobian) = trial, at_trial
        return x, self._at(given, x)[0]

    def _at(self, given: Array, x: Array) -> tuple[Array, Array]:
        values, jacobian = self.program(np.concatenate([given, x])), np.zeros((self.count, len(x)))
        jacobian.flat[self.places] = values[self.count :]
        return values[: self.count], jacobian
