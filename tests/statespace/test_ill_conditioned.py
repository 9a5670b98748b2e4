"""On an ill-conditioned system, the filter is right or says that it cannot be."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from dsgepy.model.model import compiled_model
from statespace import Smoother, System, kalman_filter, loglik, smooth
from statespace.errors import LostAccuracyError, NoDensityError
from statespace.forward_pass import run_filter
from statespace.problem import prepare
from statespace.smoothing import states_for
from tests.helpers import small_model
from tests.statespace.extended import extended_filter
from tests.statespace.ill_conditioned import ill_conditioned_case

METHODS = ["koopman", "hamilton", "durbin_koopman", "carter_kohn"]
RHO = np.array([0.9, 0.5])
Y = np.random.default_rng(0).normal(size=40)


def collinear(gap):
    """Return the system, data, states and likelihood of the series a + b and a + (1 + gap) b.

    Z is invertible, so the data's density is that of the states over its determinant.
    """
    Z = np.array([[1, 1], [1, 1 + gap]])
    shocks = np.random.default_rng(0).normal(size=(80, 2))
    states = shocks.copy()
    for t in range(1, 80):
        states[t] += RHO * states[t - 1]
    first = norm.logpdf(states[0], 0, (1 - RHO**2) ** -0.5).sum()
    expected = first + norm.logpdf(shocks[1:]).sum() - 80 * np.log(Z[1, 1] - 1)
    return System(np.diag(RHO), np.eye(2), np.eye(2), Z), states @ Z.T, states, expected


@pytest.mark.parametrize("gap", [1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-7, 1e-9])
def test_nearly_collinear_series_give_the_states_and_their_density(gap):
    system, y, states, expected = collinear(gap)
    assert loglik(system, y) == pytest.approx(expected, abs=1e-5)
    assert_allclose(kalman_filter(system, y).filtered_mean, states, atol=1e-5)
    for method in METHODS:
        assert_allclose(smooth(system, y, method, rng=0).states, states, atol=1e-3)
    assert_allclose(states_for(Smoother(system, y), 2 * y), 2 * states, atol=1e-5)


@pytest.mark.parametrize("gap", [1e-12, 1e-13, 2e-14])
@pytest.mark.parametrize("function", [loglik, kalman_filter, smooth])
def test_a_gap_near_rounding_is_refused(function, gap):
    system, y, _, _ = collinear(gap)
    with pytest.raises(ValueError, match=r"lost its accuracy by row \d+ of y.*measurement error"):
        function(system, y)


def test_a_model_names_the_quarter_in_which_accuracy_is_lost():
    model = small_model(
        "a = 0.9*a(-1) + e",
        "b = 0.5*b(-1) + u",
        variables=["a", "b"],
        shocks=["e", "u"],
        measurement={"first": "a + b", "second": "a + 1.0000000000001*b"},
    )
    _, y, _, _ = collinear(1e-13)
    data = pd.DataFrame(y, pd.period_range("2000Q1", periods=80, freq="Q"), ["first", "second"])
    with pytest.raises(ValueError, match="small: The filter has lost its accuracy by 2000Q"):
        model.loglik(data)


@pytest.mark.parametrize(
    ("system", "y", "P0"),
    [
        (System([[0.5]], [[1]], [[1]], [[1], [1]], E=np.diag([0, 1e-40])), np.column_stack([Y, Y]), None),
        (System([[1, 1], [0, 1]], [[0], [1]], [[1]], [[1, 0]]), Y, 1e40 * np.eye(2)),
        (System([[0]], [[1]], [[1]], [[1]], D=[1e22]), 1e22 + Y, None),
        (System([[0, 0], [1, 0]], [[1], [0]], [[1]], [[1, 3]]), Y + 3 * np.r_[0, Y[:-1]], np.zeros((2, 2))),
        (System([[1, 1], [0, 1]], [[0], [1]], [[1]], [[1, 0]]), np.r_[[np.nan] * 4, Y], 1e28 * np.eye(2)),
        (System([[1.5, 1], [0, 1.5]], [[0], [1]], [[1]], [[1, 0]]), np.r_[[np.nan] * 74, Y], np.eye(2)),
        (System([[0.75, 0.25], [0.25, 0.75]], np.eye(2), np.eye(2), [[1, -1]]), Y, 1e14 + np.eye(2)),
        (System(np.diag([0.5, 1.5]), np.eye(2), np.eye(2), [[1, 0]]), np.tile(Y, 25), np.eye(2)),
    ],
    ids=[
        "a tiny error",
        "a vast start",
        "a vast level",
        "not invertible from a known start",
        "a vast start and a gap",
        "an explosive root and a gap",
        "a vast common start",
        "an overflow",
    ],
)
def test_a_variance_that_drowns_in_rounding_errors_is_not_taken_for_zero(system, y, P0):
    with pytest.raises(LostAccuracyError):
        loglik(system, y, P0=P0)


def test_a_presample_that_fits_badly_does_not_excuse_errors_after_it():
    system = System([[1]], [[1]], [[1]], [[1], [1]], E=1e-14 * np.eye(2))
    y = Y.cumsum()[:, None] + 1e-7 * np.column_stack([Y[::-1], np.roll(Y, 7)])
    expected = extended_filter(system, y, np.eye(1))[0] - extended_filter(system, y[:4], np.eye(1))[0]
    assert loglik(system, y, [1e5], [[0]], presample=4) == pytest.approx(expected, abs=1e-5)


def test_a_vast_variance_that_only_the_last_row_sees():
    system = System(np.eye(2), np.eye(2), np.eye(2), np.eye(2), E=0.3 * np.eye(2))
    y = np.column_stack([Y, np.r_[[np.nan] * 39, 1]])
    assert kalman_filter(system, y, P0=np.diag([1, 1e16])).filtered_cov[-1, 1, 1] == pytest.approx(0.3)


def test_a_diffuse_loading_is_not_neglected_beside_a_variance_as_small():
    Z = np.array([[1, 0.5], [1, 0.5 + 5e-9]])
    system = System([[1, 1], [0, 1]], np.eye(2), np.eye(2), Z, E=1e-16 * np.eye(2))
    with pytest.raises(LostAccuracyError):
        loglik(system, np.column_stack([Y.cumsum(), Y]) @ Z.T, presample=2, diffuse=True)


def test_two_ill_conditioned_factors_do_not_make_a_singular_system():
    """Z R is singular to rounding, though neither Z nor R is."""
    nearly_singular = np.array([[1, 1], [1, 1 + 1e-9]])
    system = System(np.zeros((2, 2)), nearly_singular * [[1], [-1]], np.eye(2), nearly_singular * [1, -1])
    y = np.column_stack([Y, Y[::-1]]) @ (system.Z @ system.R).T
    with pytest.raises(LostAccuracyError):
        loglik(system, y)


@pytest.mark.parametrize("seed", range(5))
def test_a_series_that_is_a_rounded_combination_of_others_adds_nothing(seed):
    rng = np.random.default_rng(seed)
    T, R, Z = np.diag(rng.uniform(0, 0.99, 4)), rng.normal(size=(4, 4)), rng.normal(size=(2, 4))
    combine = np.vstack([np.eye(2), rng.normal(size=2)])
    y = rng.normal(size=(40, 2))
    expected = loglik(System(T, R, np.eye(4), Z), y)
    assert loglik(System(T, R, np.eye(4), combine @ Z), y @ combine.T) == pytest.approx(expected, abs=1e-8)


def test_data_that_fit_very_badly_still_have_a_likelihood():
    system = System([[0]], [[1]], [[1e-20]], [[1]])
    assert loglik(system, Y) == pytest.approx(norm.logpdf(Y, 0, 1e-10).sum(), rel=1e-14)


def test_the_new_york_feds_model_is_far_from_needing_square_roots(m1002, us_data):
    problem = prepare(compiled_model(m1002).solve().system(-1), us_data.frame.to_numpy(), None, None, False)
    assert run_filter(problem, use_chandrasekhar=True).estimated_error < 1e-7


def compare_with_extended_precision(seeds, with_states):
    """Return how many systems are refused, and the largest error in the others' likelihoods."""
    outcomes, worst = Counter(), 0.0
    for seed in seeds:
        _, system, y, start = ill_conditioned_case(seed)
        try:
            value = loglik(system, y, **start)
        except NoDensityError:
            outcomes["refused"] += 1
            continue
        expected, states = extended_filter(system, y, start.get("P0"), start.get("diffuse"), with_states)
        assert abs(value - expected) <= 1e-3, seed
        if with_states:
            assert (np.abs(smooth(system, y, **start).states - states) <= 1e-3 * states.std(axis=0)).all(), seed
        outcomes["right"] += 1
        worst = max(worst, abs(value - expected))
    return outcomes, worst


@pytest.mark.long
def test_random_systems_against_extended_precision():
    outcomes, _ = compare_with_extended_precision([*range(40), 16941], with_states=True)
    assert outcomes["right"] >= 28


@pytest.mark.slow
def test_ten_thousand_random_systems_against_extended_precision():
    outcomes, worst = compare_with_extended_precision(range(10_000), with_states=False)
    print(f"\n{dict(outcomes)}; the largest error is {worst:.1e}")
    assert outcomes["right"] >= 7_500
