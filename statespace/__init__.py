"""Linear Gaussian state-space systems: the Kalman filter and four smoothers.

    s[t] = C + T s[t-1] + R e[t]      e ~ N(0, Q)
    y[t] = D + Z s[t]   + u[t]        u ~ N(0, E)

Time is the first axis of every array, and NaN is a missing value.

To read the code, begin with `system`, which holds the matrices, and `problem`, which puts them in
the form that the `kernels` work on. `filtering` has the filter's public functions, which rest on
`forward_pass` and its `covariance_pass`, and `smoothing` adds a `backward_pass`. The start comes
from `stationary`, or else from `unit_roots`, and then `diffuse` and `diffuse_loadings` run the
exact initial filter. For an ill-conditioned system, `square_root_pass` works on the factors in
`square_roots`, and `perturbation` and `structural_rank` check it.
"""

from statespace.errors import ImpossibleDataError, NotStationaryError
from statespace.filtering import Filtered, kalman_filter, loglik
from statespace.smoothing import Smoothed, Smoother, smooth
from statespace.system import Regimes, System

__all__ = [
    "Filtered",
    "ImpossibleDataError",
    "NotStationaryError",
    "Regimes",
    "Smoothed",
    "Smoother",
    "System",
    "kalman_filter",
    "loglik",
    "smooth",
]
