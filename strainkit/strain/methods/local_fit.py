"""The weighted fit of a uniform velocity gradient around one point, which Shen and VISR share. Compiled."""

import numpy as np

from strainkit._jit import compiled, inlined, inner
from strainkit._types import Array
from strainkit.data.variables import REASONS

SOLVED, TOO_FEW_STATIONS, NOT_SURROUNDED, WEIGHT_TOO_LOW, ON_A_BARRIER, COLLINEAR = range(len(REASONS))


_SMALLEST_PIVOT = 1e-10
_FAINTEST_STATION = 100.0  # (distance/D)², beyond which a third station cannot hold a gradient
_NEGLIGIBLE = 36.0  # exp(-36) is lost in rounding


def station_table(x: Array, y: Array, velocity: Array, covariance: Array) -> Array:
    """A row a station: x, y, Vx, Vy, and the xx, xy and yy terms of its inverse covariance."""
    inverse = np.linalg.inv(covariance)
    return np.column_stack([x, y, velocity, inverse[:, 0, 0], inverse[:, 0, 1], inverse[:, 1, 1]])


@inner
def fit_gradient(
    stations: Array,
    chosen: Array,
    weights: Array,
    x: float,
    y: float,
    mean: Array,
    covariance: Array,
    work: Array,
) -> float:
    """Fill in velocity, its gradient and their covariance at x, y. Return χ², or NaN for collinear stations.

    The fit is made about the stations' weighted centre, which keeps it well conditioned far from them.
    `work` is any 6 × 6 array.
    """
    total = centre_x = centre_y = 0.0
    for k in range(len(chosen)):
        share = weights[k] * (stations[chosen[k], 4] + stations[chosen[k], 6])
        total += share
        centre_x += share * stations[chosen[k], 0]
        centre_y += share * stations[chosen[k], 1]
    centre_x, centre_y = centre_x / total, centre_y / total

    xx = xy = yy = load_x = load_y = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for k in range(len(chosen)):
        i = chosen[k]
        dx, dy = stations[i, 0] - centre_x, stations[i, 1] - centre_y
        wxx, wxy, wyy = weights[k] * stations[i, 4], weights[k] * stations[i, 5], weights[k] * stations[i, 6]
        xx, xy, yy = _add(xx, wxx, dx, dy), _add(xy, wxy, dx, dy), _add(yy, wyy, dx, dy)
        load_x = _add(load_x, wxx * stations[i, 2] + wxy * stations[i, 3], dx, dy)
        load_y = _add(load_y, wxy * stations[i, 2] + wyy * stations[i, 3], dx, dy)

    # The unknowns are Vx, ∂Vx/∂x, ∂Vx/∂y, then the same of Vy.
    normal, load = work, load_x[:3] + load_y[:3]
    for a in range(3):
        for b in range(3):
            moment = a + b + (a * b > 0)
            normal[a, b], normal[3 + a, b], normal[3 + a, 3 + b] = xx[moment], xy[moment], yy[moment]
    if not _invert_root(normal):
        return np.nan

    # With `normal` now the inverse of the Cholesky factor, each of its rows is one independent error.
    dx, dy = x - centre_x, y - centre_y
    for a in range(6):
        mean[a] = 0.0
    for k in range(6):
        r, size = normal[k], 0.0
        for a in range(6):
            size += r[a] * load[a]
        r[0], r[1], r[2], r[3] = r[0] + r[1] * dx + r[2] * dy, r[3] + r[4] * dx + r[5] * dy, r[1], r[2]
        for a in range(6):
            mean[a] += r[a] * size
    for a in range(6):
        for b in range(a + 1):
            value = 0.0
            for k in range(6):
                value += normal[k, a] * normal[k, b]
            covariance[a, b] = covariance[b, a] = value

    chi_square = 0.0
    for k in range(len(chosen)):
        i = chosen[k]
        dx, dy = stations[i, 0] - x, stations[i, 1] - y
        rx = stations[i, 2] - mean[0] - mean[2] * dx - mean[3] * dy
        ry = stations[i, 3] - mean[1] - mean[4] * dx - mean[5] * dy
        chi_square += weights[k] * (
            stations[i, 4] * rx * rx + 2 * stations[i, 5] * rx * ry + stations[i, 6] * ry * ry
        )
    return chi_square


@inlined
def _add(sums: tuple[float, ...], weight: float, x: float, y: float) -> tuple[float, ...]:
    """Add one station to the sums of 1, x, y, x², xy and y². A tuple stays in registers, where an array would not."""
    wx, wy = weight * x, weight * y
    return sums[0] + weight, sums[1] + wx, sums[2] + wy, sums[3] + wx * x, sums[4] + wx * y, sums[5] + wy * y


@inlined
def _invert_root(matrix: Array) -> bool:
    """Replace the normal matrix, given by its lower triangle, with the inverse of its Cholesky factor."""
    spread = (matrix[1, 1] + matrix[2, 2], matrix[4, 4] + matrix[5, 5])
    for j in range(6):
        for i in range(j, 6):
            value = matrix[i, j]
            for k in range(j):
                value -= matrix[i, k] * matrix[j, k]
            if i == j and not value > (_SMALLEST_PIVOT * spread[j // 3] if j % 3 else 0.0):
                return False
            matrix[i, j] = 1 / np.sqrt(value) if i == j else value * matrix[j, j]
    for j in range(6):
        for i in range(j + 1, 6):
            value = 0.0
            for k in range(j, i):
                value -= matrix[i, k] * matrix[k, j]
            matrix[i, j] = value * matrix[i, i]
            matrix[j, i] = 0.0
    return True


@compiled
def fit_gaussian(stations: Array, x: Array, y: Array, distance: float) -> tuple[Array, Array, Array]:
    """Shen's fit at each point, every station weighted by exp(−r²/D²): means, covariances and reasons."""
    mean, covariance = np.full((len(x), 6), np.nan), np.full((len(x), 6, 6), np.nan)
    reason = np.full(len(x), TOO_FEW_STATIONS, np.int8)
    station_x, station_y = stations[:, 0].copy(), stations[:, 1].copy()
    chosen, weights = np.empty(len(stations), np.uint32), np.empty(len(stations))
    exponent, work = np.empty(len(stations)), np.empty((6, 6))
    for point in range(len(x)):
        for i in range(len(stations)):
            exponent[i] = ((station_x[i] - x[point]) ** 2 + (station_y[i] - y[point]) ** 2) / distance**2
        first = second = third = np.inf
        for value in exponent:
            if value < third:
                first, second, third = min(first, value), min(second, max(first, value)), max(second, value)
        if third > _FAINTEST_STATION:
            continue
        n = 0
        for i in range(len(stations)):
            if exponent[i] < third + _NEGLIGIBLE:
                chosen[n], weights[n] = i, np.exp(-exponent[i])
                n += 1
        misfit = fit_gradient(
            stations, chosen[:n], weights[:n], x[point], y[point], mean[point], covariance[point], work
        )
        reason[point] = COLLINEAR if np.isnan(misfit) else SOLVED
    return mean, covariance, reason
