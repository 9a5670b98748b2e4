import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from dsgepy import Beta, Gamma, InverseGamma, Normal, RootInverseGamma, Uniform
from dsgepy.spec.priors import scipy_distribution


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
    assert scipy_distribution(prior).logpdf(x) == pytest.approx(logpdf(x), abs=1e-12)


@pytest.mark.parametrize(
    ("kind", "a", "b"), [(Normal, 0, 0), (Beta, 0.5, 0.6), (Gamma, -1, 1), (Uniform, 1, 0), (InverseGamma, 1, 0)]
)
def test_an_impossible_prior_is_refused(kind, a, b):
    with pytest.raises(ValueError, match="cannot be a prior"):
        kind(a, b)


@pytest.mark.parametrize(("mean", "sd"), [(0.5, 0.2), (2, 0.05), (0.1, np.inf)])
def test_dynares_inverse_gamma_has_the_moments_that_it_is_given(mean, sd):
    def moment(k):
        def weighted(x):
            return x**k * np.exp(InverseGamma(mean, sd).logpdf(x))

        return integrate.quad(weighted, 0, 2 * mean)[0] + integrate.quad(weighted, 2 * mean, np.inf)[0]

    assert [moment(0), moment(1)] == pytest.approx([1, mean])
    assert sd == np.inf or moment(2) == pytest.approx(mean**2 + sd**2)


def test_inverse_gamma_matches_dynare(nyfed):
    table = pd.read_csv(nyfed.parent / "smets_wouters_2007" / "parameters.csv").query("prior == 'inv_gamma'")
    ours = [InverseGamma(row.prior_mean, row.prior_sd).logpdf(row.value) for row in table.itertuples()]
    assert len(ours) == 7
    assert ours == pytest.approx(list(table["log_prior"]), abs=1e-9)
