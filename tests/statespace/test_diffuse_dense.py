import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from statespace import Smoother, kalman_filter, loglik, smooth
from tests.statespace.dense import flat, moments_of_draws
from tests.statespace.dense_flat import BLOCKS, with_matrix, with_unit_roots

options = {
    "seed": st.integers(0, 10_000),
    "m": st.integers(1, 4),
    "p": st.integers(1, 4),
    "periods": st.integers(3, 8),
    "late": st.integers(0, 4),
    "regimes": st.integers(1, 3),
    "errors": st.sampled_from([None, 0, 1]),
    "singular": st.booleans(),
    "sparse": st.booleans(),
}
roots = {"block": st.sampled_from(list(BLOCKS)), "stable": st.integers(0, 3), "rotated": st.booleans()}
cases = st.one_of(
    st.builds(with_matrix, n=st.integers(1, 6), d=st.integers(1, 3), **options),
    st.builds(with_unit_roots, **roots, **options),
)


def close(actual, expected):
    assert_allclose(actual, expected, rtol=0, atol=1e-7 * np.abs(expected).max(initial=1))


def means_compare(case, posterior):
    """With unit roots the unseen part has least norm in the state, and in the oracle in delta."""
    return case.start["diffuse"] is not True or not posterior.unseen.size


@given(cases)
def test_likelihood(case):
    system, y, expected = case.gaussian.system, case.gaussian.y, case.given().density
    close(loglik(system, y, **case.start), expected)
    close(loglik(system, y, presample=2, **case.start), expected - case.given(rows=2).density)


@given(cases)
def test_filter(case):
    result, n = kalman_filter(case.gaussian.system, case.gaussian.y, **case.start), len(case.A)
    after, compare = case.given(rows=0), means_compare(case, case.given())
    for t in range(len(case.gaussian.y)):
        before, after, now = after, case.given(rows=t + 1), slice(t * n, (t + 1) * n)
        close(result.loglik_terms[t], after.density - before.density)
        for mean, cov, expected in [
            (result.predicted_mean[t], result.predicted_cov[t], before),
            (result.filtered_mean[t], result.filtered_cov[t], after),
        ]:
            known = ~expected.flat[now]
            assert_array_equal(np.isinf(cov), np.diag(~known))
            assert_array_equal(np.isfinite(cov), np.outer(known, known))
            close(cov[known][:, known], expected.cov[now, now][known][:, known])
            close(mean[known | compare], expected.mean[now][known | compare])


@pytest.mark.parametrize("method", ["hamilton", "koopman"])
@given(cases)
def test_smoothed_means(method, case):
    expected = case.given()
    known = ~expected.flat | means_compare(case, expected)
    close(flat(smooth(case.gaussian.system, case.gaussian.y, method, **case.start))[known], expected.mean[known])


@pytest.mark.parametrize("method", ["carter_kohn", "durbin_koopman"])
@settings(max_examples=40)
@given(cases)
def test_draws_have_exactly_the_right_distribution(method, case):
    expected = case.given()
    known = ~expected.flat | means_compare(case, expected)
    mean, cov = moments_of_draws(Smoother(case.gaussian.system, case.gaussian.y, method, **case.start))
    close(mean[known], expected.mean[known])
    close(cov[known][:, known], expected.cov[known][:, known])


@given(cases)
def test_unidentified_directions(case):
    basis, unseen = Smoother(case.gaussian.system, case.gaussian.y, **case.start).unidentified, case.given().unseen
    close(basis @ basis.T, unseen @ np.linalg.pinv(unseen, rcond=1e-9) * (np.abs(unseen).max(initial=0) > 1e-9))
