"""The filter and the smoothers in closed forms, in degenerate systems, and with bad input."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from statespace import (
    ImpossibleDataError,
    NotStationaryError,
    Regimes,
    Smoother,
    System,
    forward_pass,
    kalman_filter,
    loglik,
    smooth,
)
from tests.statespace.dense import random_case

MEAN_METHODS = ["hamilton", "koopman"]
DRAWING_METHODS = ["carter_kohn", "durbin_koopman"]
METHODS = MEAN_METHODS + DRAWING_METHODS
AR1 = System(T=[[0.8]], R=[[1]], Q=[[4]], Z=[[1]], C=[1])
Y = np.array([4.0, 6.5, 5.2, 3.1])


def test_ar1_in_closed_form():
    expected = norm.logpdf(Y[0], 5, 2 / 0.6) + norm.logpdf(Y[1:], 1 + 0.8 * Y[:-1], 2).sum()
    assert loglik(AR1, Y) == pytest.approx(expected, abs=1e-12)


def test_no_data_at_all_leave_the_prior():
    y = np.full((3, 1), np.nan)
    assert loglik(AR1, y) == 0
    assert_allclose(smooth(AR1, y).states, 5)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_repeated_series_adds_nothing_or_is_impossible_in_any_units(scale):
    once = System([[0.8]], [[scale]], [[4]], [[1]])
    twice = System([[0.8]], [[scale]], [[4]], [[1], [1 / 3]])
    y = scale * np.column_stack([Y, Y / 3])
    assert loglik(twice, y) == pytest.approx(loglik(once, y[:, 0]), abs=1e-9)
    y[2, 1] *= 1.00001
    assert loglik(twice, y) == kalman_filter(twice, y).loglik == -np.inf
    assert loglik(twice, y, presample=3) == -np.inf
    assert np.isnan(kalman_filter(twice, y).filtered_mean[:, 0]).tolist() == [False, False, True, True]
    for method in METHODS:
        with pytest.raises(ImpossibleDataError, match=r"y\[2, 1\]"):
            smooth(twice, y, method)


def test_a_constant_seen_once_cannot_change():
    system = System([[1]], [[1]], [[0]], [[0.7]])
    y = np.array([2.0, np.nan, np.nan, np.nan, 2.0, 2.0])
    assert loglik(system, y, P0=[[3.3]]) == pytest.approx(norm.logpdf(2, 0, 0.7 * 3.3**0.5))
    assert loglik(system, y + np.eye(6)[5] * 1e-4, P0=[[3.3]]) == -np.inf


@pytest.mark.parametrize("seed", range(40))
def test_once_the_start_is_known_a_system_without_shocks_earns_nothing_more(seed):
    case = random_case(seed, n=2 + seed % 4, m=1, p=1 + seed % 3, periods=16, errors=0, singular=True)
    assert loglik(case.system, case.y, case.s0, case.P0) == pytest.approx(case.given().log_density, abs=1e-7)


def test_a_tiny_variance_is_not_taken_for_zero():
    system = System(np.zeros((2, 2)), np.eye(2), np.diag([1e6, 1e-18]), np.eye(2))
    assert loglik(system, [[1e3, 2e-9]]) == pytest.approx(norm.logpdf([1e3, 2e-9], 0, [1e3, 1e-9]).sum())


@pytest.mark.parametrize("seed", range(8))
def test_more_series_than_shocks_over_a_long_sample(seed):
    """The data reveal the states, and rounding errors must not grow into a refusal or a reward."""
    rng = np.random.default_rng(seed)
    system = random_case(seed, n=4, m=2, p=3, regimes=1, errors=0).system.systems[0]
    shocks = rng.multivariate_normal(np.zeros(2), system.Q, 400)
    states = [np.zeros(4)]
    for e in shocks:
        states.append(system.C + system.T @ states[-1] + system.R @ e)
    y = system.D + np.array(states[1:]) @ system.Z.T
    jacobian = np.log(abs(np.linalg.det(system.Z[:2] @ system.R @ np.linalg.cholesky(system.Q))))
    standard = np.linalg.solve(np.linalg.cholesky(system.Q), shocks[10:].T)
    assert loglik(system, y, presample=10) == pytest.approx(norm.logpdf(standard).sum() - 390 * jacobian, abs=1e-5)
    for method in METHODS:
        assert_allclose(smooth(system, y, method, rng=0).states[10:], states[11:], atol=1e-6)
    y[300, 2] += 1e-2
    assert loglik(system, y) == -np.inf


@pytest.mark.parametrize("root", [1.0, 1.2])
def test_unit_and_explosive_roots_match_statsmodels(root):
    T = np.array([[root, 0.3], [0, 0.5]])
    y = np.random.default_rng(0).normal(size=(400, 1))
    system = System(T, np.eye(2), np.eye(2), [[1, 1]], E=[[0.5]])
    start = {"s0": np.ones(2), "P0": np.eye(2)}
    peer = KalmanSmoother(1, 2, transition=T, selection=np.eye(2), state_cov=np.eye(2), tolerance=0)
    peer.bind(y)
    peer["design"] = system.Z
    peer["obs_cov"] = system.E
    peer.initialize_known(T @ np.ones(2), T @ T.T + np.eye(2))
    expected = peer.smooth()
    assert loglik(system, y, **start) == pytest.approx(expected.llf, abs=1e-8)
    for method in MEAN_METHODS:
        assert_allclose(smooth(system, y, method, **start).states, expected.smoothed_state.T, atol=1e-8)
    for method in DRAWING_METHODS:
        errors = smooth(system, y, method, rng=0, **start).states - expected.smoothed_state.T
        assert (errors[:, 0] / expected.smoothed_state_cov[0, 0] ** 0.5).std() == pytest.approx(1, abs=0.2)
    with pytest.raises(NotStationaryError, match=f"no stationary distribution.*modulus {root:g}.*Give s0 and P0"):
        loglik(system, y)


def test_long_samples_are_filtered_in_chunks_to_the_same_result(monkeypatch):
    monkeypatch.setattr(forward_pass, "_CHUNK_ENTRIES", 1)  # Chunks then have 64 rows.
    system = random_case(0, n=40, m=30, p=25, regimes=1).system
    y = np.random.default_rng(0).normal(size=(100, 25))
    assert loglik(system, y) == pytest.approx(kalman_filter(system, y).loglik, rel=1e-12)


def test_a_regime_after_the_data_is_not_used():
    assert loglik(Regimes([AR1, System([[2]], [[1]], [[1]], [[1]])], [0, 4]), Y) == loglik(AR1, Y)


def test_masked_values_are_missing():
    assert loglik(AR1, np.ma.masked_equal(Y, 6.5)) == loglik(AR1, np.where(Y == 6.5, np.nan, Y))


@pytest.mark.parametrize("method", METHODS)
def test_inputs_stay_unchanged_and_seeds_repeat(method):
    case = random_case(3)
    before = [x.copy() for x in (case.y, case.s0, case.P0)]
    first, second = (smooth(case.system, case.y, method, case.s0, case.P0, rng=5) for _ in range(2))
    assert_array_equal(first.states, second.states)
    for old, new in zip(before, (case.y, case.s0, case.P0), strict=True):
        assert_array_equal(old, new)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: System([[1, 0]], [[1]], [[1]], [[1]]), r"T has shape \(1, 2\)"),
        (lambda: System(0.5, [[1]], [[1]], [[1]]), "T has shape.*must be a matrix"),
        (lambda: System([[1]], [[1, 1]], [[1]], [[1]]), r"Q has shape \(1, 1\).*\(2, 2\)"),
        (lambda: System([[np.nan]], [[1]], [[1]], [[1]]), r"T\[0, 0\] is nan"),
        (lambda: System([["a"]], [[1]], [[1]], [[1]]), "T must be an array of real numbers"),
        (lambda: System([[1j]], [[1]], [[1]], [[1]]), "complex"),
        (lambda: System([[1]], [[1]], [[-1]], [[1]]), "Q.*positive semi-definite"),
        (lambda: System([[1]], [[1, 1]], [[1, 2], [2, 1]], [[1]]), "eigenvalue -1"),
        (lambda: System([[1]], [[1, 1]], [[1, 0.5], [0, 1]], [[1]]), r"symmetric.*Q\[0, 1\]"),
        (lambda: Regimes([AR1, AR1], [0]), "2 systems but 1 starts"),
        (lambda: Regimes([AR1, AR1], [1, 2]), "begin with 0"),
        (lambda: Regimes([AR1, System([[1]], [[1]], [[1]], [[1], [1]])], [0, 1]), "Regime 1 has.*2 observables"),
        (lambda: loglik(AR1, np.ones((1, 4))), r"y has shape \(1, 4\)"),
        (lambda: loglik(AR1, [1, np.inf]), r"y\[1, 0\] is infinite"),
        (lambda: loglik(AR1, Y, s0=[1, 2]), "s0 has shape"),
        (lambda: loglik(AR1, Y, presample=5), "presample"),
        (lambda: loglik("AR1", Y), "System or Regimes"),
        (lambda: smooth(AR1, Y, "kopman"), "Unknown smoother 'kopman'.*koopman"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("vast", [1e6, 1e8, 1e12])
def test_a_vast_start_does_not_hide_small_shocks(vast):
    """A smooth trend is observed exactly, so from the third row, its second differences are the shocks."""
    y = 1e-3 * np.random.default_rng(0).normal(size=60).cumsum().cumsum()
    system = System([[1, 1], [0, 1]], [[0], [1]], [[1e-6]], [[1, 0]])
    expected = norm.logpdf(np.diff(y, 2), 0, 1e-3).sum()
    assert loglik(system, y, P0=vast * np.eye(2), presample=2) == pytest.approx(expected, abs=1e-5)


def test_an_explosive_state_in_small_units():
    units = np.array([1e12, 1])
    y = np.random.default_rng(0).normal(size=(80, 2))
    cov = np.diag(units**2)
    system = System(np.diag([0.5, 1.5]), np.eye(2), cov, np.eye(2), E=cov)
    koopman, hamilton = (smooth(system, y * units, name, P0=cov).states / units for name in ("koopman", "hamilton"))
    assert_allclose(koopman, hamilton, atol=1e-9)


@pytest.mark.parametrize(("method", "drawing"), [("koopman", "durbin_koopman"), ("hamilton", "carter_kohn")])
def test_a_smoother_of_means_draws_too(method, drawing):
    system = System([[0.8]], [[1]], [[4]], [[1]], E=[[1]])
    drawn = Smoother(system, Y, method).sample(1).states
    np.testing.assert_allclose(drawn, smooth(system, Y, drawing, rng=1).states, atol=1e-10)
    assert np.abs(drawn - smooth(system, Y, method, rng=1).states).max() > 0.1
