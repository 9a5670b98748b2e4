"""The textbook filter and smoother in decimal arithmetic of 120 digits, on the exact values of the floats."""

from decimal import Decimal, localcontext

import numpy as np

DIGITS = 120
ZERO = Decimal("1e-80")  # A variance below this share of the row's largest is zero.
exact = np.frompyfunc(Decimal, 1, 1)


def stationary_start(T, C, V):
    """Sum the series for the mean and the covariance by doubling."""
    mean, P, A = C, V, T
    while np.abs(A).max() > Decimal("1e-60"):
        mean, P, A = mean + A @ mean, P + A @ P @ A.T, A @ A
    return mean, P


def extended_filter(system, y, P0=None, diffuse=None, smooth=False):
    """Return the log-likelihood, and the smoothed states if `smooth` asks for them.

    The state is extended by the measurement errors, and takes one observation at a time (Durbin and Koopman,
    2012, section 6.4). A given `P0` has a mean of zero, and the columns of `diffuse` have a variance of 1e50.
    """
    with localcontext(prec=DIGITS):
        T, R, Q, Z, C, D, E = (exact(getattr(system, name)) for name in "TRQZCDE")
        n, p = len(T), len(Z)
        V = R @ Q @ R.T
        s, P = stationary_start(T, C, V) if P0 is None else (0 * C, exact(P0))
        total = Decimal(0)
        if diffuse is not None:
            P = P + Decimal("1e50") * exact(diffuse) @ exact(diffuse).T
            total += diffuse.shape[1] * Decimal("1e25").ln()
        Z = np.hstack([Z, exact(np.eye(p))])
        determinant, count, rows = Decimal(1), 0, []
        for row in y:
            s = np.concatenate([C + T @ s[:n], 0 * D])
            P = np.block([[T @ P[:n, :n] @ T.T + V, exact(np.zeros((n, p)))], [exact(np.zeros((p, n))), E]])
            predicted, updates = (s, P), []
            size = max(P.diagonal())
            for i in np.flatnonzero(~np.isnan(row)):
                M = P @ Z[i]
                f = Z[i] @ M
                if f <= ZERO * size:
                    continue
                v = Decimal(row[i]) - D[i] - Z[i] @ s
                K = M / f
                s, P = s + K * v, P - np.outer(K, M)
                total -= v * v / f / 2
                determinant *= f
                count += 1
                updates.append((Z[i], K, v / f))
            P = (P + P.T) / 2
            rows.append((*predicted, updates))
        loglik = float(total - determinant.ln() / 2) - count * np.log(2 * np.pi) / 2
        if not smooth:
            return loglik, None

        r, states = 0 * s, []
        for s, P, updates in reversed(rows):
            for z, K, weight in reversed(updates):
                r = r + z * (weight - K @ r)
            states.append((s + P @ r)[:n])
            r = np.concatenate([T.T @ r[:n], 0 * D])
        return loglik, np.array(states[::-1], dtype=float)
