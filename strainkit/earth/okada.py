"""Surface motion above a rectangular dislocation in an elastic half-space (Okada 1985, BSSA 75, 1135).

The paper's terms I, J and K divide by cos(dip), and it gives a second set for a vertical fault. Here that
factor is cancelled by hand, so one set serves every dip and keeps its precision near 90°.
"""

from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from strainkit._types import Array
from strainkit.errors import InputError


def okada(
    x: ArrayLike,
    y: ArrayLike,
    *,
    depth: ArrayLike,
    length: ArrayLike,
    width: ArrayLike,
    strike: ArrayLike,
    dip: ArrayLike,
    strike_slip: ArrayLike = 0.0,
    dip_slip: ArrayLike = 0.0,
    opening: ArrayLike = 0.0,
    poisson: float = 0.25,
    gradient: bool = False,
) -> Array:
    """Compute the surface displacement from a rectangular dislocation in an elastic half-space (Okada 1985).

    The array arguments broadcast, so points of shape (n, 1) and faults of shape (m,) give a result of shape
    (3, n, m).

    Parameters
    ----------
    x, y : float or array
        The points, in km east and north of the corner at which the fault's upper edge starts.
    depth : float or array
        The depth of the upper edge in km.
    length, width : float or array
        The size of the fault along strike and down dip, in km.
    strike : float or array
        The direction of the upper edge, in degrees clockwise from north.
    dip : float or array
        The dip in degrees, from 0 to 90. The fault dips to the right of its strike.
    strike_slip, dip_slip, opening : float or array, default 0
        The dislocation, in any unit of length. Left-lateral slip, reverse slip and opening are positive.
    poisson : float, default 0.25
        Poisson's ratio.
    gradient : bool, default False
        Whether to give the horizontal derivatives of the displacement instead.

    Returns
    -------
    array
        The east, north and up displacement in the unit of the slip, with shape (3, ...). With `gradient`, the
        shape is (3, 2, ...), and it holds each component's derivative by x and by y, per km.

    Examples
    --------
    >>> import strainkit as sk
    >>> east, north, up = sk.okada(5, 20, depth=2, length=40, width=20, strike=0, dip=30, dip_slip=1000)
    >>> bool(up > 0)  # the hanging wall of a thrust rises
    True
    """
    given = x, y, depth, length, width, strike, dip, strike_slip, dip_slip, opening
    x, y, depth, length, width, strike, dip, *slip = (np.asarray(value, dtype=float) for value in given)
    if np.any(depth < 0):
        raise InputError("The fault reaches above ground: `depth`, of its upper edge, must be 0 km or more.")
    if np.any(length <= 0) or np.any(width <= 0):
        raise InputError("A fault's `length` and `width` must be above 0 km.")
    if np.any((dip < 0) | (dip > 90)):
        raise InputError(
            "`dip` must be from 0 to 90°. For a fault that leans the other way, reverse its strike."
        )

    sin_strike, cos_strike = np.sin(np.radians(strike)), np.cos(np.radians(strike))
    sin, cos = np.sin(np.radians(dip)), np.sin(np.radians(90 - dip))
    along, left = x * sin_strike + y * cos_strike, y * sin_strike - x * cos_strike
    left = np.where(np.abs(left) < 1e-8, 0.0, left)  # rounding must not choose a side of a surface trace
    up_dip, normal = left * cos + depth * sin, left * sin - depth * cos

    total: Array = np.zeros(())
    for xi, eta, sign in (0, 0, -1), (length, 0, 1), (0, width, 1), (length, width, -1):
        corner = _Corner(along - xi, up_dip + eta, normal, sin, cos, 1 - 2 * poisson, slip)
        total = total + sign / (2 * np.pi) * (corner.gradient() if gradient else corner.displacement())

    def to_east_north(along: Array, left: Array) -> list[Array]:
        return [along * sin_strike - left * cos_strike, along * cos_strike + left * sin_strike]

    if gradient:
        total = np.stack(to_east_north(total[:, 0], total[:, 1]), axis=1)
    return np.stack([*to_east_north(total[0], total[1]), total[2]])


class _Corner:
    """One corner's share of the paper's sums, in its symbols. `m` is μ/(λ + μ)."""

    def __init__(
        self, xi: Array, eta: Array, q: Array, s: Array, c: Array, m: float, slip: list[Array]
    ) -> None:
        self.xi, self.eta, self.q = np.broadcast_arrays(xi, eta, q, *slip)[:3]
        self.s, self.c, self.m, self.slip = s, c, m, slip
        self.y, self.d = eta * c + q * s, eta * s - q * c
        self.r = np.sqrt(self.xi**2 + eta**2 + q**2)
        self.r_eta = self._r_plus(eta, xi**2 + q**2)
        self.r_d = self.r + self.d
        self.a = 1 / (1 + s)
        self.h = q + eta * c * self.a  # (η − d)/cos(dip)

    def _r_plus(self, value: Array, rest: Array) -> Array:
        return np.where(value >= 0, self.r + value, _ratio(rest, self.r + np.abs(value)))

    @cached_property
    def over_r_xi(self) -> Array:
        """1/(R + ξ), which the paper sets to zero on the line of a surface trace."""
        return _ratio(1.0, self._r_plus(self.xi, self.eta**2 + self.q**2))

    def _combine(self, *modes: list[Array]) -> Array:
        """Add up the strike-slip, dip-slip and tensile terms."""
        return np.sum([slip * np.array(terms) for slip, terms in zip(self.slip, modes, strict=True)], axis=0)

    def displacement(self) -> Array:
        xi, eta, q, s, c, y, d, r = self.xi, self.eta, self.q, self.s, self.c, self.y, self.d, self.r
        m, a, h, r_eta, r_d = self.m, self.a, self.h, self.r_eta, self.r_d
        t, b, log = -c * h / r_eta, r_eta / a - q * c, np.log(r_eta)
        u = xi * c / b
        g, f = _log_remainder(t), _arctan_remainder(u)
        i1 = -m * xi / b * ((h + c * a * (r + 2 * d)) / r_d + 2 * s * u * f * xi / b)
        i3 = m * (a * (eta / r_d - log) - s * g * (h / r_eta) ** 2)
        i2 = -m * log - i3
        i4 = m * (c * a * log - h / r_eta * (1 / (1 + t) - t * g))
        i5 = -2 * m * xi / b * (1 - u**2 * f)
        theta, q_eta, q_xi = np.arctan(_ratio(xi * eta, q * r)), q / (r * r_eta), q / r * self.over_r_xi
        return self._combine(
            [
                -xi * q_eta - theta - i1 * s,
                -y * q_eta - q * c / r_eta - i2 * s,
                -d * q_eta - q * s / r_eta - i4 * s,
            ],
            [i3 * s * c - q / r, i1 * s * c - y * q_xi - c * theta, i5 * s * c - d * q_xi - s * theta],
            [
                q * q_eta - i3 * s**2,
                -d * q_xi - s * (xi * q_eta - theta) - i1 * s**2,
                y * q_xi + c * (xi * q_eta - theta) - i5 * s**2,
            ],
        )

    def gradient(self) -> Array:
        xi, eta, q, s, c, y, d, r = self.xi, self.eta, self.q, self.s, self.c, self.y, self.d, self.r
        m, a, h, r_eta, r_d = self.m, self.a, self.h, self.r_eta, self.r_d
        over_r3, of_eta, of_xi = 1 / (r * r * r), 1 / (r * r_eta), self.over_r_xi / r
        a_eta, a_xi = (2 * r + eta) * of_eta**2 / r, (2 * r + xi) * of_xi**2 / r
        k1 = m * of_eta / r_d * xi * (c * a * r_eta + s * h)
        k3 = m * of_eta / r_d * ((q * c * a - eta) * r_eta - q * h)
        k2 = m * (q * c * of_eta - s / r) - k3
        j1 = m * of_eta / r_d**2 * (r_eta * (a * (q * r_d - y * (eta - h * c)) - eta * h) - s * q * h**2)
        j2 = m * of_eta / r_d**2 * xi * (a * r_eta * (s * h * c + eta - s * r_d) + (s * h) ** 2)
        j3 = -m * xi * of_eta - j2
        j4 = -m * (c / r + q * s * of_eta) - j1
        q_r3, xi3 = q * over_r3, xi * xi**2
        xxq, xqq, qqq = xi**2 * q * a_eta, xi * q**2 * a_eta, q * q**2 * a_eta
        terms = self._combine(
            [
                xxq - j1 * s,
                _ratio(xi3 * d * over_r3, eta**2 + q**2) - (xi3 * a_eta + j2) * s,
                xi * q_r3 * c + (xqq - j2) * s,
                y * q_r3 * c + (qqq * s - 2 * q * s * of_eta - (xi**2 + eta**2) * over_r3 * c - j4) * s,
                -xqq * c + (xi * q_r3 - k1) * s,
                d * q_r3 * c + (xxq * c - s / r + y * q_r3 - k2) * s,
            ],
            [
                xi * q_r3 + j3 * s * c,
                y * q_r3 - s / r + j1 * s * c,
                y * q_r3 + q * c * of_eta + j1 * s * c,
                y**2 * q * a_xi - (2 * y * of_xi + xi * c * of_eta) * s + j2 * s * c,
                d * q_r3 + q * s * of_eta + k3 * s * c,
                y * d * q * a_xi - (2 * d * of_xi + xi * s * of_eta) * s + k1 * s * c,
            ],
            [
                -xqq - j3 * s**2,
                d * q_r3 + xxq * s - j1 * s**2,
                -q * q_r3 * c - qqq * s - j1 * s**2,
                (d * s - y * c) * q**2 * a_xi + 2 * q * s * c * of_xi + (xqq - j2) * s**2,
                qqq * c - q * q_r3 * s - k3 * s**2,
                -(y * s + d * c) * q**2 * a_xi - xqq * s * c + (2 * q * of_xi - k1) * s**2,
            ],
        )
        return terms.reshape(3, 2, *terms.shape[1:])


def _ratio(top: Array | float, bottom: Array) -> Array:
    """top/bottom, and zero where the bottom is."""
    return top / np.where(bottom == 0, np.inf, bottom)


def _log_remainder(t: Array) -> Array:
    """(1/(1 + t) − ln(1 + t)/t)/t, by its series where that cancels."""
    series = polyval(t, [-1 / 2, 2 / 3, -3 / 4, 4 / 5, -5 / 6, 6 / 7, -7 / 8])
    return np.where(np.abs(t) < 0.01, series, _ratio(t / (1 + t) - np.log1p(t), t**2))


def _arctan_remainder(u: Array) -> Array:
    """(u − arctan u)/u³, by its series where that cancels."""
    series = polyval(u**2, [1 / 3, -1 / 5, 1 / 7, -1 / 9])
    return np.where(np.abs(u) < 0.03, series, _ratio(u - np.arctan(u), u * u**2))
