"""The two functions that VISR takes of every station, as series. Unlike the C library's, they vectorise. Compiled."""

import math

import numpy as np

from strainkit._jit import inlined

_OF_EXP = tuple((-1 / 32) ** power / math.factorial(power) for power in range(10))  # exp(−u/32)
_OF_ARCTAN = tuple((-1) ** power / (2 * power + 1) for power in range(10))  # arctan(t)/t, in t²


@inlined
def exp_minus(value: float) -> float:
    """exp(−value), to 13 digits for a value from 0 to 5."""
    return _polynomial(_OF_EXP, value) ** 32


@inlined
def quadrant_angle(x: float, y: float) -> float:
    """arctan(|y/x|), to 14 digits, and 0 at the origin. The angle is halved twice, so that the series is short."""
    base, height = max(abs(x), abs(y), 1e-100), min(abs(x), abs(y))
    for _ in range(2):
        base += np.sqrt(base**2 + height**2)
    tangent = height / base
    angle = 4 * tangent * _polynomial(_OF_ARCTAN, tangent**2)
    return np.pi / 2 - angle if abs(y) > abs(x) else angle


@inlined
def _polynomial(c: tuple[float, ...], x: float) -> float:
    """Of ten coefficients, by Estrin's scheme, whose steps need not wait for each other."""
    x2 = x * x
    x4 = x2 * x2
    low = (c[0] + c[1] * x) + (c[2] + c[3] * x) * x2
    high = (c[4] + c[5] * x) + (c[6] + c[7] * x) * x2
    return low + (high + (c[8] + c[9] * x) * x4) * x4
