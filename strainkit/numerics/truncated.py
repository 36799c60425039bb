"""The standard normal distribution between two limits, accurate far into its tails. Compiled."""

import math

from numpy.random import Generator

from strainkit._jit import inlined, inner

SQRT_HALF = math.sqrt(0.5)
LOG_ROOT_2PI = math.log(2 * math.pi) / 2
CERTAIN = 8.5  # the mass beyond this is lost in rounding


@inlined
def log_mass(low: float, high: float) -> float:
    if low < -CERTAIN and high > CERTAIN:
        return 0.0
    if low + high < 0:
        low, high = -high, -low
    if low < 30:
        return math.log((math.erfc(low * SQRT_HALF) - math.erfc(high * SQRT_HALF)) / 2)
    return _log_tail(low) + math.log1p(-math.exp(_log_tail(high) - _log_tail(low)))


@inner
def draw(random: Generator, low: float, high: float) -> float:
    """By rejection from a uniform, a normal or an exponential, whichever suits (Robert 1995)."""
    sign = 1.0
    if low + high < 0:
        low, high, sign = -high, -low, -1.0
    nearest = max(low, 0.0)
    while True:
        if high**2 - nearest**2 < 3:
            z = low + (high - low) * random.random()
            accepted = random.random() < math.exp((nearest**2 - z**2) / 2)
        elif low < 0.3:
            z = random.standard_normal()
            accepted = low <= z <= high
        else:
            rate = (low + math.sqrt(low**2 + 4)) / 2
            z = low + random.standard_exponential() / rate
            accepted = z <= high and random.random() < math.exp(-((z - rate) ** 2) / 2)
        if accepted:
            return sign * z


@inner
def _log_tail(z: float) -> float:
    return -(z**2) / 2 - math.log(z) - LOG_ROOT_2PI + math.log1p(-(z**-2) + 3 * z**-4 - 15 * z**-6)
