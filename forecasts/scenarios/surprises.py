"""Meet the conditions with shocks that nobody foresees.

A draw from the conditional distribution is an unconditional draw, moved by the most likely change that closes its
gaps to the conditions. With all shocks in use, the last state and the measurement errors may change too.
"""

import numpy as np

from forecasts.interface import Array
from forecasts.scenarios.window import BROKEN_BOUND, SLACK, Window, least_norm


class Surprises:
    """`state_root` and each of `shock_roots` (quarters, shocks, shocks) times its transpose is a covariance.

    `error_root` does the same for the measurement errors in the conditions.
    """

    def __init__(self, window: Window, state_root: Array, shock_roots: Array, error_root: Array) -> None:
        self.window, length = window, window.length
        self._state_root, self._shock_roots, self._error_root = state_root, shock_roots, error_root
        R = window.solution.R[:, : shock_roots.shape[1]]
        by_shock, by_state = window.effects(R), window.ahead @ state_root
        by_state[0] = 0
        scaled = np.einsum("avtm,tmk->avtk", by_shock, shock_roots, optimize=length * R.shape[1] > 200)
        self._effects = np.concatenate([by_state, scaled.reshape(*by_state.shape[:2], -1)], axis=2)
        A = np.hstack([window.on_conditions(self._effects), error_root])
        sizes = np.linalg.norm(window.on_conditions(by_shock * window.shock_sd), axis=1) + np.linalg.norm(A, axis=1)
        self._gain = least_norm(A, sizes)
        if window.bound:
            lifts = window.effects(window.bound[2][:, None])[..., 0]
            self._on_rate = np.pad(self._effects[1:, -1], [(0, 0), (0, error_root.shape[1])])
            self._offset = self._gain @ window.on_conditions(lifts)  # the change that a lift of the rate calls for
            self._net = lifts[1:, -1] - self._on_rate @ self._offset
            conditions, self._open = window.conditions, np.ones(length, dtype=bool)
            self._open[conditions.quarters[window.on_rate & ~error_root.any(axis=1)]] = False

    def __call__(self, gaps: Array, rates: Array) -> tuple[Array, Array, Array, Array]:
        """The changes in the last state, the shocks and the conditions' errors, and the lifts that keep the bound.

        `rates` are the rate's distances above its floor before any of those.
        """
        window, z = self.window, self._gain @ gaps
        lifts = np.zeros(window.length)
        if window.bound:
            lifts = self._lifts(rates + self._on_rate @ z)
            z = z - self._offset @ lifts
        k, (length, _, width) = self._state_root.shape[1], self._shock_roots.shape
        shocks = (self._shock_roots @ z[k : k + length * width].reshape(length, width, 1))[..., 0]
        return self._state_root @ z[:k], shocks, self._error_root @ z[k + length * width :], lifts

    def _lifts(self, rates: Array) -> Array:
        """Each is zero, or just brings the rate to its floor. The earliest quarter that breaks this changes sides."""
        binding, lifts = np.zeros(len(rates), dtype=bool), np.zeros(len(rates))
        for _ in range(20 * len(rates) + 1):
            wrong = np.where(binding, lifts < -SLACK, self._open & (rates + self._net @ lifts < -SLACK))
            if not wrong.any():
                return lifts
            binding[t := wrong.argmax()] ^= True
            net, lifts = self._net[np.ix_(binding, binding)], np.zeros(len(rates))
            if binding.any() and np.linalg.svd(net, compute_uv=False)[-1] < 1e-9:
                break
            lifts[binding] = np.linalg.solve(net, -rates[binding])
        conditions = self.window.conditions
        raise conditions.refusal(
            min(int(np.searchsorted(conditions.quarters, t)), len(conditions.keys) - 1), BROKEN_BOUND
        )
