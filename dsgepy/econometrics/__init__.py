"""Persistence, regression, the bootstrap, multiple testing and fixed-effects Poisson.

Each function takes arrays or pandas objects, and leaves them unchanged. docs/econometrics.md has examples.
"""

from dsgepy.econometrics.grid import grid_bootstrap
from dsgepy.econometrics.multiple import holm, romano_wolf
from dsgepy.econometrics.poisson import poisson_fe
from dsgepy.econometrics.regression import gaussian_mle, ols
from dsgepy.econometrics.resampling import bootstrap

__all__ = ["bootstrap", "gaussian_mle", "grid_bootstrap", "holm", "ols", "poisson_fe", "romano_wolf"]
