"""Meet the conditions with shocks that are announced in advance.

In the first quarter, agents get the least news that makes them expect the conditions. In each later one they get what
further news keeps the rest of the conditions, given that quarter's surprises. So no surprise is foreseen.
"""

import numpy as np

from forecasts.interface import Array
from forecasts.scenarios.window import BROKEN_BOUND, SLACK, Window, least_norm


class Announcements:
    """`scales` is (quarters, announced shocks): each one's standard deviation, or 0 where it may not be used."""

    def __init__(self, window: Window, scales: Array) -> None:
        self.window, conditions, length = window, window.conditions, window.length
        self._impacts = window.solution.R[:, -scales.size :].reshape(-1, *scales.shape)  # by quarters of notice
        self._gains, self._lifts = [], []
        for t in range(length):
            impacts = (self._impacts[:, : length - t] * scales[t:]).reshape(len(self._impacts), -1)
            later = conditions.quarters >= t
            A = later[:, None] * self._from(t, impacts)
            scale = np.abs(window.ahead).max(initial=0) * np.abs(impacts).max() * 1e-3 + np.linalg.norm(
                A[later], axis=1
            )
            gain = np.zeros(A.T.shape)
            gain[:, later] = least_norm(A[later], scale)
            self._gains.append(gain * scales[t:].reshape(-1, 1))
            if window.bound:
                self._lifts.append(-self._gains[-1] @ self._from(t, window.bound[2][:, None])[:, 0])

    def __call__(self, state: Array, pushes: Array, before: Array, targets: Array, news: Array) -> tuple[Array, Array]:
        """The states in the window, and all the news of each quarter's shocks.

        `pushes` are the surprises' impacts, `before` the series in the quarter before, and `news` what is given.
        """
        window, length, news = self.window, self.window.length, news.copy()
        series, states = np.vstack([before, np.empty((length, len(before)))]), np.empty((length, len(state)))
        for t in range(length):
            impacts = self._impacts[:, : length - t].reshape(len(state), -1)
            state = window.solution.T @ state + pushes[t] + (impacts @ news.ravel() if t == 0 else 0)
            series[1 + t :] = window.levels + window.ahead[: length - t] @ state
            more = self._gains[t] @ (targets - window.conditions.weights @ series.ravel())
            state = state + impacts @ more
            if window.bound and (shortfall := window.bound[1] - window.bound[0] @ state) > SLACK:
                direction = window.bound[2] + impacts @ self._lifts[t]
                if not (slope := window.bound[0] @ direction) > 1e-9:
                    i = min(int(np.searchsorted(window.conditions.quarters, t)), len(targets) - 1)
                    raise window.conditions.refusal(i, BROKEN_BOUND)
                state, more = state + shortfall / slope * direction, more + shortfall / slope * self._lifts[t]
            news[t:] += more.reshape(length - t, -1)
            states[t], series[1 + t] = state, window.levels + window.ahead[0] @ state
        return states, news

    def _from(self, t: int, impacts: Array) -> Array:
        """(conditions, impulses): the effects of adding each column of `impacts` to the state in quarter t."""
        window = self.window
        effects = np.zeros((window.length + 1, window.ahead.shape[1], impacts.shape[1]))
        effects[1 + t :] = window.ahead[: window.length - t] @ impacts
        return window.on_conditions(effects)
