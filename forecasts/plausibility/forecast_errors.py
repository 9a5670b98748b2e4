"""Compute the standard deviations of the observables' forecast errors, with nothing imposed.

Let P be the covariance of the last state given the data, Q[t] that of quarter t's shocks, and E
that of the measurement errors. The covariance of the error h quarters ahead is Z P[h] Z' + E, with

    P[0] = P,            P[h] = T P[h-1] T' + R Q[h] R'.
"""

import numpy as np

from forecasts.engine.simulate import PathSimulator
from statespace.simd import Array
from statespace.smoothing import last_covariance

# A sluggish series may barely vary in one quarter, so no effect is judged by a shorter horizon.
MIN_HORIZON = 4
_NEGLIGIBLE = 1e-9  # A standard deviation this far below the largest is only rounding error.


def forecast_error_sd(simulator: PathSimulator) -> Array:
    """Return the standard deviations by which effects are judged, after the filter's last quarter.

    Returns:
        (quarters, observables) in model units. The quarters before `MIN_HORIZON` have the values
        of that horizon. A series that the model deems certain has infinity, so it is not judged.
    """
    solution = simulator.solution
    T = solution.T
    Z = solution.loadings[: len(solution.error_sd)]
    future_shock_sd = simulator.shock_sd[simulator.filtered_length :]
    quarters = len(future_shock_sd)

    predetermined, covariance = last_covariance(simulator.smoother)
    P = np.zeros_like(T)
    P[np.ix_(predetermined, predetermined)] = covariance
    variances = []
    for h in range(max(quarters, MIN_HORIZON)):
        impact = solution.R * future_shock_sd[min(h, quarters - 1)]
        if solution.shock_cholesky is not None:
            impact = impact @ solution.shock_cholesky
        P = T @ P @ T.T + impact @ impact.T
        variances.append((Z @ P * Z).sum(axis=1) + solution.error_sd**2)

    sd = np.sqrt(np.maximum(variances, 0))
    sd[:MIN_HORIZON] = sd[MIN_HORIZON - 1]
    return np.where(sd > _NEGLIGIBLE * sd.max(initial=0, where=np.isfinite(sd)), sd, np.inf)[
        :quarters
    ]
