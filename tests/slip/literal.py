"""Equations 3 to 12 and A19 to A22 of Fukuda et al. (2008) as printed, with a textbook filter and smoother."""

import numpy as np
from scipy.linalg import block_diag


def kalman(shapes, components, data, variance, steps, alpha2, tau2, tau_f, initial_std, smooth=True):
    """The log-likelihood, and the smoothed means and covariances of x = (c₁, ċ₁, c₂, ċ₂, …, l, f)."""
    (n, m), modes = shapes.shape, components.max() + 1
    H = np.hstack([shapes @ np.eye(2 * m)[::2], np.eye(n), np.eye(modes)[components]])
    x = np.zeros(H.shape[1])
    V = np.diag([*[1e-3**2, (initial_std / sum(steps)) ** 2] * m, *[initial_std**2] * n, *[tau_f**2] * modes])
    log_likelihood, past = 0.0, []
    for y, r, dt, a2 in zip(data, variance, steps, alpha2, strict=True):
        F = block_diag(*[[[1, dt], [0, 1]]] * m, np.eye(n), np.zeros((modes, modes)))
        Qw = np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        Q = block_diag(*[a2 * Qw] * m, tau2 * dt * np.eye(n), tau_f**2 * np.eye(modes))
        predicted, P = F @ x, F @ V @ F.T + Q
        seen = np.isfinite(y)
        residual, S = y[seen] - H[seen] @ predicted, H[seen] @ P @ H[seen].T + np.diag(r[seen])
        inverse = np.linalg.inv(S)
        K = P @ H[seen].T @ inverse
        x, V = predicted + K @ residual, P - K @ S @ K.T
        V = (V + V.T) / 2
        log_likelihood -= (
            seen.sum() * np.log(2 * np.pi) + np.linalg.slogdet(S)[1] + residual @ inverse @ residual
        ) / 2
        past.append((F, predicted, P, x, V))
    if not smooth:
        return log_likelihood
    means, covariances = [x], [V]
    for (F, predicted, P, *_), (*_, x, V) in zip(past[:0:-1], past[-2::-1], strict=True):
        A = np.linalg.solve(P, F @ V).T
        means.insert(0, x + A @ (means[0] - predicted))
        covariances.insert(0, V + A @ (covariances[0] - P) @ A.T)
    return log_likelihood, np.array(means), np.array(covariances)
