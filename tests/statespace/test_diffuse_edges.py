"""The diffuse start in closed forms, in hard numerical cases, and with bad input."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag
from scipy.stats import norm

from statespace import ImpossibleDataError, Regimes, Smoother, System, forward_pass, kalman_filter, loglik, smooth
from tests.statespace.dense import Case, as_vector, moments_of_draws, random_case
from tests.statespace.dense_diffuse import DiffuseCase, with_matrix

MEAN_METHODS = ["hamilton", "koopman"]
DRAWING_METHODS = ["carter_kohn", "durbin_koopman"]
METHODS = MEAN_METHODS + DRAWING_METHODS
WALK = System(T=[[1]], R=[[1]], Q=[[4]], Z=[[1]], C=[0.5])
Y = np.array([4.0, 6.5, 5.2, 3.1])
DIFFUSE_TERM = norm.logpdf(0)  # what an observation adds that fixes a diffuse direction with a loading of one


def rotated(system, seed):
    W = np.linalg.qr(np.random.default_rng(seed).normal(size=system.T.shape))[0]
    return System(W @ system.T @ W.T, W @ system.R, system.Q, system.Z @ W.T, W @ system.C, system.D, system.E)


def economy(target):
    """Return a real system, a nominal one, and data for both.

    The real states are inflation, its target and output. The nominal system adds the price level, and nominal
    output, which feeds nothing.
    """
    T = np.array([[0.6, 0.4, 0.1], [0, target, 0], [-0.2, 0.2, 0.999]])
    Q = np.diag([1, 0.1, 2])
    Z = np.array([[4.0, 0, 0], [0, 0, 1]])
    C = np.array([0.1, 0.02, 0])
    to_nominal = np.vstack([np.eye(3), [1, 0, 0], [1, 0, 1]])
    nominal_T = np.hstack([to_nominal @ T, np.outer([0, 0, 0, 1, 1], [1, 0])])
    y = np.random.default_rng(0).normal(size=(200, 2))
    y[:7, 0] = y[50] = np.nan
    real = System(T, np.eye(3), Q, Z, C)
    nominal = System(nominal_T, to_nominal, Q, np.hstack([Z, np.zeros((2, 2))]), to_nominal @ C)
    return real, nominal, y


def test_a_random_walk_with_drift_in_closed_form():
    expected = norm.logpdf(np.diff(Y), 0.5, 2)
    assert_allclose(kalman_filter(WALK, Y, diffuse=True).loglik_terms, [DIFFUSE_TERM, *expected])
    assert loglik(WALK, Y, presample=1, diffuse=True) == pytest.approx(expected.sum())
    assert loglik(WALK, Y, diffuse=[[10]]) == pytest.approx(DIFFUSE_TERM - np.log(10) + expected.sum())
    for method in METHODS:
        assert_allclose(smooth(WALK, Y, method, rng=0, diffuse=True).states[:, 0], Y)


@pytest.mark.parametrize("T", [[[0.5, 1], [0, 0.5]], [[0.9999999, 0], [1, 0.3]], [[0.9999, 1], [0, 0.9999]]])
def test_a_stationary_system_keeps_its_start_to_the_last_bit(T):
    system = System(T, np.eye(2), np.eye(2), [[1, 1]], C=[1e-7, 0])
    assert loglik(system, Y, diffuse=True) == loglik(system, Y)
    assert_array_equal(kalman_filter(system, Y, diffuse=True).filtered_cov, kalman_filter(system, Y).filtered_cov)
    for method in METHODS:
        diffuse = smooth(system, Y, method, rng=0, diffuse=True)
        stationary = smooth(system, Y, method, rng=0)
        assert_array_equal(as_vector(diffuse), as_vector(stationary))
    assert Smoother(system, Y, diffuse=True).unidentified.shape == (2, 0)


@pytest.mark.long
@pytest.mark.parametrize("order", [2, 3, 4, 5])
@pytest.mark.parametrize("root", [1, -1])
def test_a_repeated_root_is_found_whole_in_any_basis(root, order):
    """Rounding splits it, and can make its powers die out. The stable root beside it stays stationary."""
    T = block_diag(root * np.eye(order) + np.eye(order, k=1), 0.95)
    n = order + 1
    system = System(T, np.eye(n), np.eye(n), np.eye(n)[[0, -1]], E=np.eye(2))
    y = np.random.default_rng(0).normal(size=(20, 2))
    start = {"P0": np.diag([0] * order + [1 / (1 - 0.95**2)]), "diffuse": np.eye(n, order)}
    for seed in range(12):
        assert loglik(rotated(system, seed), y, diffuse=True) == pytest.approx(loglik(system, y, **start), abs=1e-6)
        with pytest.raises(ValueError, match="no stationary distribution"):
            loglik(rotated(system, seed), y)


@pytest.mark.parametrize("noise", [0, 1e-16, 1e-14, 1e-12])
@pytest.mark.parametrize("target", [0.9, 1])
def test_an_unobserved_price_level_changes_nothing_and_starts_at_zero(target, noise):
    real, s, y = economy(target)
    rng = np.random.default_rng(1)
    T, R, Z = (x + noise * rng.uniform(-1, 1, x.shape) for x in (s.T, s.R, s.Z))
    nominal = System(T, R, s.Q, Z, s.C)
    assert loglik(nominal, y, diffuse=True) == pytest.approx(loglik(real, y, diffuse=True), abs=1e-6)
    result = kalman_filter(nominal, y, diffuse=True)
    assert result.loglik == pytest.approx(loglik(real, y, diffuse=True), abs=1e-6)
    assert np.isinf(result.filtered_cov[-1].diagonal()).tolist() == [False, False, False, True, True]
    for method in METHODS:
        smoother = Smoother(nominal, y, method, diffuse=True)
        assert_allclose(smoother.unidentified[:, 0], np.array([0, 0, 0, 1, 1]) / 2**0.5, atol=1e-9)
        assert_allclose(smoother.mean().states[:, :3], smooth(real, y, diffuse=True).states, atol=1e-6)
        assert_allclose(smoother.mean().states[-1], result.filtered_mean[-1], atol=1e-6)
        states = smoother.sample(0).states
        assert_allclose(states[:, 3], states[:, 0].cumsum(), atol=1e-6)


@pytest.mark.parametrize("method", DRAWING_METHODS)
def test_an_unobserved_price_level_leaves_the_spread_of_draws(method):
    real, nominal, y = economy(1)
    covs = [moments_of_draws(Smoother(system, y[:10], method, diffuse=True))[1] for system in (real, nominal)]
    shared = np.concatenate([np.tile(np.arange(5) < 3, 10), np.ones(30, dtype=bool)])
    assert_allclose(covs[1][shared][:, shared], covs[0], atol=1e-9)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("noise", [0, 1e-12])
def test_an_unobserved_level_is_found_in_any_basis(noise, seed):
    real, nominal, y = economy(0.9)
    s = rotated(nominal, seed)
    rng = np.random.default_rng(seed)
    s = System(s.T + noise * rng.uniform(-1, 1, (5, 5)), s.R, s.Q, s.Z + noise * rng.uniform(-1, 1, (2, 5)), s.C)
    assert loglik(s, y, diffuse=True) == pytest.approx(loglik(real, y), abs=1e-6)
    assert Smoother(s, y, diffuse=True).unidentified.shape == (5, 1)


@pytest.mark.parametrize("loading", [1e-3, 1e-7])
def test_a_small_true_loading_identifies(loading):
    system = System(np.diag([1, 0.5]), np.eye(2), np.eye(2), [[loading, 1]])
    scaled = System(np.diag([1, 0.5]), np.diag([loading, 1]), np.eye(2), [[1, 1]])
    assert loglik(system, Y, diffuse=True) == pytest.approx(loglik(scaled, Y, diffuse=True) - np.log(loading))


def test_an_ill_conditioned_update_gives_way_to_a_better_one_or_is_refused():
    y = np.column_stack([Y, Y[::-1]])
    Z = np.array([[1e-7, 1], [1, 1]])
    system, swapped = (System(np.diag([1, 0.5]), np.eye(2), np.eye(2), z, E=np.eye(2)) for z in (Z, Z[::-1]))
    assert loglik(system, y, diffuse=True) == pytest.approx(loglik(swapped, y[:, ::-1], diffuse=True), abs=1e-12)
    y[0, 1] = np.nan
    with pytest.raises(ValueError, match=r"y\[0, 0\].*too faintly"):
        loglik(system, y, diffuse=True)


@pytest.mark.parametrize("period", [24, 52])
def test_directions_that_the_first_rows_barely_tell_apart(period):
    """Beside slow cycles, a trend's variance after the last diffuse update is up to 1e10 times the later one."""
    cycles = [[[np.cos(w), np.sin(w)], [-np.sin(w), np.cos(w)]] for w in 2 * np.pi / period * np.array([1, 2])]
    T = block_diag([[1, 1], [0, 1]], *cycles)
    y = np.random.default_rng(0).normal(size=(60, 1)).cumsum(axis=0)
    y[20] = np.nan
    system = Regimes([System(T, np.eye(6), np.eye(6), [[1, 0] * 3], E=[[1]])], [0])
    sqrts = [np.zeros((6, 1)), *[np.eye(6), np.eye(1)] * 60]
    expected = DiffuseCase(Case(system, y, np.zeros(6), None, sqrts), np.linalg.inv(T), {}).given()
    assert loglik(system, y, diffuse=True) == pytest.approx(expected.log_density, abs=1e-9)
    assert_allclose(kalman_filter(system, y, diffuse=True).filtered_cov[-1], expected.cov[354:360, 354:360], atol=1e-7)
    for method in MEAN_METHODS:
        assert_allclose(as_vector(smooth(system, y, method, diffuse=True)), expected.mean, atol=1e-4)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize("state", range(3))
def test_the_units_of_a_state_change_only_the_constant(state, unit):
    T = np.array([[1, 1, 0.3], [0, 1, 0], [0, 0, 0.5]])
    Z = np.array([[1, 0, 1]])
    y = np.tile(Y, 3)

    def in_units(units):
        system = System(units[:, None] * T / units, np.diag(units), np.eye(3), Z / units, E=[[1]])
        return loglik(system, y, diffuse=True) - np.log(units[:2]).sum()

    assert in_units(unit ** np.eye(3)[state]) == pytest.approx(in_units(np.ones(3)), abs=1e-7)
    with pytest.raises(ValueError, match="like units"):
        in_units(np.array([1e10, 1, 1]))


def test_the_scale_counts_observed_states_and_no_others():
    """The second state is twice the first, and feeds nothing."""
    seen, unseen = (System([[1, 0], [2, 0]], [[1], [2]], [[1]], Z) for Z in ([[0, 1]], [[2, 0]]))
    assert loglik(seen, Y, diffuse=True) == pytest.approx(loglik(unseen, Y, diffuse=True) + np.log(5) / 2)


def test_a_hidden_level_leaves_a_nearly_unit_root_stationary():
    real = System([[0.9999999]], [[1]], [[1]], [[1]])
    nominal = System([[0.9999999, 0], [0.9999999, 1]], [[1], [1]], [[1]], [[1, 0]])
    assert loglik(nominal, Y, diffuse=True) == loglik(real, Y)
    assert kalman_filter(nominal, Y, diffuse=True).loglik == pytest.approx(loglik(real, Y))


def test_what_passes_for_noise_must_not_matter():
    y = np.random.default_rng(0).normal(size=200)
    vast_units = System(np.diag([1, 0.5]), np.diag([1e12, 1]), np.eye(2), [[1e-12, 1]])
    explosive = System(np.diag([1.3, 0.5]), np.eye(2), np.eye(2), [[1e-15, 1]])
    for system in (vast_units, explosive):
        with pytest.raises(ValueError, match=r"Column 0 of y.*rounding noise"):
            loglik(system, y, diffuse=True)
    apart = System(explosive.T, np.eye(2), np.eye(2), [[0, 1]])
    alone = System([[0.5]], [[1]], [[1]], [[1]])
    assert loglik(apart, y, diffuse=True) == pytest.approx(loglik(alone, y))


def test_a_later_regime_may_reveal_the_level():
    hidden, shown = (System(np.diag([1, 0.5]), np.eye(2), np.eye(2), [[z, 1]]) for z in (0, 1))
    assert Smoother(Regimes([hidden, shown], [0, 4]), Y, diffuse=True).unidentified.tolist() == [[1], [0]]
    assert Smoother(Regimes([hidden, shown], [0, 3]), Y, diffuse=True).unidentified.shape == (2, 0)
    assert kalman_filter(Regimes([hidden, shown], [0, 3]), Y, diffuse=True).loglik_terms[3] == pytest.approx(
        DIFFUSE_TERM
    )


def test_no_data_at_all_leave_everything_unidentified():
    y = np.full(3, np.nan)
    smoother = Smoother(WALK, y, diffuse=True)
    assert loglik(WALK, y, diffuse=True) == 0
    assert_allclose(smoother.mean().states[:, 0], [0.5, 1, 1.5])
    with pytest.raises(AttributeError):
        smoother.unidentified = None
    with pytest.raises(ValueError, match="read-only"):
        smoother.unidentified[0] = 2


@pytest.mark.parametrize("constant", [0, 2.5])
@pytest.mark.parametrize("variance", [0, 1])
@pytest.mark.parametrize("seed", range(4))
def test_a_unit_root_without_a_shock_is_known_once_seen(seed, variance, constant):
    system = System(np.eye(2), [[1], [0]], [[variance]], [[1, 1], [0, 1]])
    y = np.column_stack([Y if variance else np.full(4, 7.0), np.full(4, constant)])
    start = {"diffuse": np.linalg.qr(np.random.default_rng(seed).normal(size=(2, 2)))[0] if seed else True}
    assert loglik(system, y, **start) == pytest.approx(2 * DIFFUSE_TERM + variance * norm.logpdf(np.diff(Y)).sum())
    y[2, 1] += 1e-3
    assert loglik(system, y, presample=3, **start) == -np.inf
    for method in METHODS:
        with pytest.raises(ImpossibleDataError, match=r"y\[2, 1\]"):
            smooth(system, y, method, **start)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_of_two_copies_of_a_series_the_first_counts_in_any_units(scale):
    once, twice = (System([[1]], [[scale]], [[4]], Z) for Z in ([[1]], [[1], [3]]))
    y = scale * np.column_stack([Y, 3 * Y])
    assert loglik(twice, y, diffuse=True) == pytest.approx(loglik(once, y[:, 0], diffuse=True), abs=1e-9)
    y[0, 1] *= 1.0001
    with pytest.raises(ImpossibleDataError, match=r"y\[0, 1\]"):
        smooth(twice, y, diffuse=True)


def test_the_columns_of_A_may_have_any_scale_or_repeat():
    case = with_matrix(1, d=2, late=0)
    system = case.gaussian.system
    y = case.gaussian.y
    A = case.A
    expected = loglik(system, y, diffuse=A)
    assert loglik(system, y, diffuse=A * [1e-3, 1e4]) == pytest.approx(expected - np.log(10))
    assert loglik(system, y, diffuse=np.hstack([A, A, 0 * A])) == pytest.approx(expected - np.log(2))
    assert Smoother(system, y, diffuse=np.hstack([A, A, 0 * A])).unidentified.shape == (4, 0)
    assert loglik(system, y, diffuse=A[:, :0]) == loglik(system, y, np.zeros(4), np.zeros((4, 4)))


def test_diffuse_updates_in_later_chunks(monkeypatch):
    monkeypatch.setattr(forward_pass, "_CHUNK_ENTRIES", 1)  # Chunks then have 64 rows.
    s = random_case(0, n=39, m=30, p=25, regimes=1).system.systems[0]
    R = np.vstack([s.R, s.R[0]])
    Z = np.column_stack([s.Z, np.eye(25)[0]])
    system = System(block_diag(s.T, 1), R, s.Q, Z, E=s.E)
    y = np.random.default_rng(0).normal(size=(140, 25))
    for late in (63, 64, 65, 139):
        y[:late, 0] = np.nan
        expected = kalman_filter(system, y, diffuse=True).loglik
        assert loglik(system, y, diffuse=True) == pytest.approx(expected, rel=1e-12)


def test_an_explosive_root_that_is_seen_late_in_a_long_sample():
    system = System([[1.2, 0.3], [0, 0.5]], np.eye(2), np.eye(2), [[1, 1]], E=[[0.5]])
    y = np.random.default_rng(0).normal(size=300)
    y[:5] = np.nan
    hamilton = smooth(system, y, "hamilton", diffuse=True)
    koopman = smooth(system, y, "koopman", diffuse=True)
    assert_allclose(as_vector(hamilton), as_vector(koopman), atol=1e-9)


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({}, "no stationary distribution.*diffuse=True"),
        ({"diffuse": True, "s0": [0]}, "Leave out s0 and P0"),
        ({"diffuse": True, "P0": [[1]]}, "Leave out s0 and P0"),
        ({"diffuse": [1]}, r"matrix of shape \(1, d\).*shape \(1,\)"),
        ({"diffuse": [[1], [1]]}, r"matrix of shape \(1, d\)"),
        ({"diffuse": 1}, "True, False or a matrix"),
        ({"diffuse": None}, "True, False or a matrix"),
        ({"diffuse": "exact"}, "diffuse must be an array of real numbers"),
        ({"diffuse": [[np.inf]]}, r"diffuse\[0, 0\] is inf"),
    ],
)
def test_bad_input_is_named(start, message):
    with pytest.raises(ValueError, match=message):
        loglik(WALK, Y, **start)
