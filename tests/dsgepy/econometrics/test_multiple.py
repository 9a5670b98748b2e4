from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.stats import norm
from statsmodels.stats.multitest import multipletests

from dsgepy.econometrics import bootstrap, holm, romano_wolf


def test_holm():
    assert_allclose(holm([0.486, 0.383, 0.06, 0.009]), [0.766, 0.766, 0.18, 0.036])
    p = np.random.default_rng(0).random(40).round(2) ** 3
    assert_allclose(holm(p), multipletests(p, method="holm")[1])
    assert holm([]).shape == (0,)


def plain_stepdown(t, null, alpha):
    """Which hypotheses the test rejects at one level, round by round."""
    left = np.ones(len(t), bool)
    while left.any():
        maxima = null[:, left].max(axis=1)
        rejected = left & [(1 + (maxima >= each).sum()) / (len(null) + 1) <= alpha for each in t]
        if not rejected.any():
            break
        left &= ~rejected
    return ~left


@pytest.mark.parametrize("own_errors", [False, True])
@pytest.mark.parametrize(
    ("alternative", "turn"), [("two-sided", np.abs), ("greater", np.positive), ("less", np.negative)]
)
def test_a_pvalue_is_the_least_level_at_which_the_stepdown_rejects(alternative, turn, own_errors):
    rng, units = np.random.default_rng(1), 10.0 ** np.arange(-3, 4)
    estimates = np.array([0.3, -2.2, 2.1, 3, -1, 2.15, -2.8]) * units
    replicates = estimates + (rng.normal(size=(99, 7)) + rng.normal(size=(99, 1))) * 0.7 * units
    se = replicate_se = replicates.std(axis=0, ddof=1)
    given = {}
    if own_errors:
        se, replicate_se = 0.9 * units, rng.uniform(0.7, 1.3, (99, 7)) * units
        given = {"se": se, "replicate_se": replicate_se}
    p = romano_wolf(estimates, replicates, alternative=alternative, **given)
    t, null = turn(estimates / se), turn((replicates - estimates) / replicate_se)
    for alpha in np.arange(101) / 100:
        assert_array_equal(p <= alpha, plain_stepdown(t, null, alpha))


def test_independent_normal_estimates_give_sidaks_stepdown():
    z = np.array([2.5, -2, 1, 0.2])
    p = romano_wolf(z, z + np.random.default_rng(0).normal(size=(50_000, 4)))
    assert_allclose(p, multipletests(2 * norm.sf(np.abs(z)), method="holm-sidak")[1], atol=0.006)


def test_ties_get_equal_values_in_any_order():
    rng, p, estimates = np.random.default_rng(0), np.array([0.02, 0.02, 0.3, 0.001]), np.array([2.0, 2, -2, 0])
    noise = rng.integers(-2, 3, size=128)  # whole numbers, so that the standard deviations are equal to the last bit
    replicates = estimates + np.column_stack([rng.permutation(noise) for _ in range(4)])
    first = romano_wolf(estimates, replicates)
    assert first[0] == first[1] == first[2] < first[3]
    for order in map(list, permutations(range(4))):
        assert_array_equal(holm(p[order]), np.array([0.06, 0.06, 0.3, 0.004])[order])
        assert_array_equal(romano_wolf(estimates[order], replicates[:, order]), first[order])


def rejections(correlation, false, samples, replications):
    """The family-wise error rate and the power at 5%, of ten means of 100 cases. Rows: Romano-Wolf, Holm."""
    rng, n, outcomes = np.random.default_rng(0), 100, []
    means = 0.3 * (np.arange(10) < false)
    for _ in range(samples):
        x = means + np.sqrt(correlation) * rng.normal(size=(n, 1)) + np.sqrt(1 - correlation) * rng.normal(size=(n, 10))
        counts = np.bincount(
            (rng.integers(n, size=(replications, n)) + n * np.arange(replications)[:, None]).ravel(),
            minlength=n * replications,
        )
        estimates, replicates = x.mean(axis=0), counts.reshape(-1, n) @ x / n
        single = 2 * norm.sf(np.abs(estimates) / replicates.std(axis=0, ddof=1))
        rejected = np.array([romano_wolf(estimates, replicates), holm(single)]) <= 0.05
        outcomes.append([rejected[:, false:].any(axis=1), rejected[:, :false].sum(axis=1) / max(false, 1)])
    return np.mean(outcomes, axis=0).T


def test_romano_wolf_holds_the_error_rate_and_beats_holm_on_correlated_estimates():
    (error, power), (_, holms_power) = rejections(0.8, 5, 500, 199)
    assert 0.025 < error < 0.08
    assert power > holms_power + 0.05


@pytest.mark.slow
@pytest.mark.parametrize("false", [0, 5])
@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_error_rate_and_power_closely(correlation, false):
    (error, power), (holms_error, holms_power) = rejections(correlation, false, 5000, 499)
    print(f"{correlation=} {false=}: error {error:.3f}, power {power:.3f}; Holm {holms_error:.3f}, {holms_power:.3f}")
    assert error < 0.07
    assert power > holms_power or not (correlation and false)


@pytest.mark.slow
def test_error_rate_by_blocks_on_autocorrelated_series():
    """As of the differences between forecasts' losses. Cases alone would reject far too often."""
    rng, errors = np.random.default_rng(0), []
    for seed in range(1000):
        x = lfilter([1], [1, -0.5], rng.normal(size=(250, 5)) + rng.normal(size=(250, 1)), axis=0)[50:]
        both = [
            bootstrap(lambda x: x.mean(axis=0), x, replications=199, block_length=k, seed=seed, workers=1)
            for k in (8, 1)
        ]
        errors.append([romano_wolf(each.params, each.replicates).min() <= 0.05 for each in both])
    blocks, cases = np.mean(errors, axis=0)
    print(f"family-wise error by blocks {blocks:.3f}, by cases {cases:.3f}")
    assert blocks < 0.14 < 0.4 < cases


ESTIMATES = pd.Series({"a": 1.0, "b": 9.0})
REPLICATES = ESTIMATES + pd.DataFrame(np.random.default_rng(0).normal(size=(50, 2)), columns=["a", "b"])


def test_centred_replicates_get_a_warning():
    with pytest.warns(UserWarning, match="Column 'b' of replicates lies around"):
        romano_wolf(ESTIMATES, REPLICATES - ESTIMATES)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: holm([0.1, 1.2]), "1.2 in row 1"),
        (lambda: holm([0.1, np.nan]), "missing value in row 1"),
        (lambda: romano_wolf(ESTIMATES, REPLICATES.T), r"its shape is \(2, 50\)"),
        (lambda: romano_wolf(ESTIMATES[::-1], REPLICATES), "same order"),
        (lambda: romano_wolf(ESTIMATES, REPLICATES.assign(b=0.1)), "'b' of replicates does not vary"),
        (lambda: romano_wolf(ESTIMATES, REPLICATES, alternative="larger"), "Unknown alternative"),
        (lambda: romano_wolf(ESTIMATES, REPLICATES, se=[1, 1]), "both se and replicate_se"),
        (lambda: romano_wolf(ESTIMATES, REPLICATES, se=[1, 0], replicate_se=REPLICATES**2), "has 0 in row 1"),
        (lambda: romano_wolf(ESTIMATES, REPLICATES, se=[1, 1], replicate_se=[1, 1]), "must have the shape"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
