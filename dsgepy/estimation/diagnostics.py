"""Convergence diagnostics: the rank-normalised split R-hat and the effective sample sizes.

The diagnostics and their thresholds are those of Vehtari, Gelman, Simpson, Carpenter and Buerkner
(2021). Each chain is split in two, and the draws are replaced by the normal scores of their ranks.
With M such chains of N draws,

    W = the mean of the variances within the chains,
    var_plus = W (N - 1) / N + the variance of the chains' means.
"""

import math

import numpy as np

from statespace.simd import Array, Mask

NOT_CONVERGED = "The chains have not converged"
_MIN_DRAWS = 8  # in each chain
_MAX_R_HAT = 1.01
_MIN_EFFECTIVE_SIZE = 400
_TAIL_PROBABILITIES = (0.05, 0.95)
_MAX_LISTED = 5  # parameters named for each fault


def convergence_warnings(names: list[str], draws: Array) -> list[str]:
    """Return one warning if the chains have not converged, and otherwise an empty list.

    Args:
        names: The parameters' names.
        draws: (chain, draw, parameter).
    """
    faults = convergence_faults(names, draws)
    return [f"{NOT_CONVERGED}: {faults}. Take more draws."] if faults else []


def convergence_faults(names: list[str], draws: Array) -> str:
    """Say which thresholds the draws (chain, draw, parameter) miss, or return "" if none."""
    by_parameter = np.moveaxis(draws, 2, 0)
    r_hats = np.array([r_hat(chains) for chains in by_parameter])
    sizes = np.array([effective_size(chains) for chains in by_parameter])
    tail_sizes = np.array([tail_effective_size(chains) for chains in by_parameter])
    undefined = np.isnan(r_hats)
    high = r_hats > _MAX_R_HAT
    small = sizes < _MIN_EFFECTIVE_SIZE
    small_in_tails = (tail_sizes < _MIN_EFFECTIVE_SIZE) & ~small

    faults = []
    if undefined.any():
        listed = _list_worst(names, undefined, sort_key=r_hats)
        faults.append(f"there are too few distinct draws to judge {listed}")
    if high.any():
        listed = _list_worst(names, high, sort_key=-r_hats)
        highest = r_hats[high].max()
        faults.append(f"R-hat is above {_MAX_R_HAT} (at worst {highest:.3f}) for {listed}")
    if small.any():
        listed = _list_worst(names, small, sort_key=sizes)
        faults.append(f"the effective sample size is below {_MIN_EFFECTIVE_SIZE} for {listed}")
    if small_in_tails.any():
        listed = _list_worst(names, small_in_tails, sort_key=tail_sizes)
        faults.append(f"the tail effective sample size is below {_MIN_EFFECTIVE_SIZE} for {listed}")
    return "; ".join(faults)


def r_hat(draws: Array) -> float:
    """Compute the rank-normalised split R-hat, sqrt(var_plus / W).

    The result is the larger of two such values. That of the draws detects chains with different
    locations, and that of their distances from the median detects chains with different scales.

    Args:
        draws: (chain, draw) of one parameter.

    Returns:
        R-hat, or NaN if the draws are too few or all the same.
    """
    if _is_degenerate(draws):
        return math.nan
    chains = _split_chains(draws)
    folded = np.abs(chains - np.median(chains))
    r_hats = []
    for values in (chains, folded):
        W, var_plus = _variances(_normal_scores(values))
        r_hats.append(math.sqrt(var_plus / W) if W > 1e-20 else math.inf)
    return max(r_hats)


def effective_size(draws: Array) -> float:
    """Compute the bulk effective sample size, which is that of the draws' normal scores.

    Args:
        draws: (chain, draw) of one parameter.

    Returns:
        The size, or NaN if the draws are too few or all the same.
    """
    if _is_degenerate(draws):
        return math.nan
    return _effective_size_of_mean(_normal_scores(_split_chains(draws)))


def tail_effective_size(draws: Array) -> float:
    """Compute the smaller of the effective sample sizes of the 5% and 95% quantiles.

    That of a quantile q is the size of the indicator of `draws <= q`.

    Args:
        draws: (chain, draw) of one parameter.

    Returns:
        The size, or NaN if the draws are too few or all the same.
    """
    if _is_degenerate(draws):
        return math.nan
    chains = _split_chains(draws)
    quantiles = np.quantile(draws, _TAIL_PROBABILITIES)
    return min(_effective_size_of_mean((chains <= q).astype(np.float64)) for q in quantiles)


def _effective_size_of_mean(z: Array) -> float:
    """Compute M N / tau for split chains z (M, N). The result is at most M N log10(M N).

    The integrated autocorrelation time tau is estimated from

        rho[t] = 1 - (W - the chains' mean autocovariance at lag t) / var_plus,
        P[k] = rho[2k] + rho[2k + 1],
        tau = 2 sum(P) - 1.
    """
    if not np.ptp(z):  # An indicator is constant where the chains stick at an extreme value.
        return 0.0
    N = z.shape[1]
    W, var_plus = _variances(z)
    power = np.abs(np.fft.rfft(z - z.mean(axis=1, keepdims=True), 2 * N)) ** 2
    autocovariances = np.fft.irfft(power.mean(axis=0))[:N] / N
    rho = 1 - (W - autocovariances) / var_plus
    rho[0] = 1
    P = rho[: N // 2 * 2].reshape(-1, 2).sum(axis=1)
    # The true P are positive and decreasing (Geyer, 1992), so any departure from that is noise.
    P = np.maximum(np.minimum.accumulate(P), 0)
    tau = 2 * P.sum() - 1
    return float(z.size / max(tau, 1 / math.log10(z.size)))


def _list_worst(names: list[str], failing: Mask, sort_key: Array) -> str:
    """Name the first few failing parameters in the order of `sort_key`, and count the rest."""
    worst = [names[i] for i in np.argsort(sort_key) if failing[i]]
    listed = ", ".join(worst[:_MAX_LISTED])
    if len(worst) > _MAX_LISTED:
        listed += f" and {len(worst) - _MAX_LISTED} more"
    return listed


def _is_degenerate(draws: Array) -> bool:
    return draws.shape[1] < _MIN_DRAWS or not np.ptp(draws)


def _split_chains(draws: Array) -> Array:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _normal_scores(values: Array) -> Array:
    """Replace the value of rank r among S by the normal quantile of (r - 3/8) / (S + 1/4).

    Ties share their mean rank.
    """
    from scipy.special import ndtri

    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    scores = ndtri((ranks - 0.375) / (values.size + 0.25))
    return scores[inverse].reshape(values.shape)


def _variances(chains: Array) -> tuple[float, float]:
    """Return W and var_plus."""
    W = chains.var(axis=1, ddof=1).mean()
    var_plus = W * (1 - 1 / chains.shape[1]) + chains.mean(axis=1).var(ddof=1)
    return W, var_plus
