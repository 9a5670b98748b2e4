"""The numba kernels of the filter and the smoothers.

They check nothing: `statespace.problem` prepares their input. Read them in this order:

- `layout` defines the stacked system and the arrays that all kernels share, and `setup` fills them.
- `gains` is the Kalman filter's covariance recursion, and `chandrasekhar` speeds it up.
- `means` has the filter's mean recursion, the likelihood and the disturbance smoother.
- `rounding` estimates their error. Where that is large, `square_root_filter` replaces `gains`.
- `square_root_smoother` is the smoother of Hamilton and of Carter and Kohn.
- `responses` stands apart, and computes impulse responses and shock decompositions.

Three habits recur. `k_pad` and the like are sizes rounded up to whole vectors. An index is cast to
`unsigned` so that numba does not test whether it is negative. And a comparison such as
`not x > limit` is written that way so that it also holds for NaN.
"""

from statespace.kernels.responses import accumulate_shocks

__all__ = ["accumulate_shocks"]
