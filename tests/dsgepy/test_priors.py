import numpy as np
import pytest
from scipy import stats

from dsgepy import Beta, Gamma, Normal, RootInverseGamma, Uniform


@pytest.mark.parametrize("x", [-0.5, 0.3, 0.9, 2.0])
@pytest.mark.parametrize(
    ("prior", "logpdf"),
    [
        (Normal(1, 2), stats.norm(1, 2).logpdf),
        (Beta(0.4, 0.2), stats.beta(2, 3).logpdf),
        (Gamma(2, 0.5), stats.gamma(16, scale=0.125).logpdf),
        (Uniform(0, 1.5), stats.uniform(0, 1.5).logpdf),
        (RootInverseGamma(4, 0.5), lambda x: stats.invgamma(2, scale=0.5).logpdf(x * abs(x)) + np.log(2 * abs(x))),
    ],
)
def test_densities_match_scipy(prior, logpdf, x):
    assert prior.logpdf(x) == pytest.approx(logpdf(x), abs=1e-12)


@pytest.mark.parametrize(("kind", "a", "b"), [(Normal, 0, 0), (Beta, 0.5, 0.6), (Gamma, -1, 1), (Uniform, 1, 0)])
def test_an_impossible_prior_is_refused(kind, a, b):
    with pytest.raises(ValueError, match="is not a distribution"):
        kind(a, b)
