"""Everything but slip that raw daily positions hold. On purpose, it is not the noise model that the search learns."""

import numpy as np
from scipy.signal import fftconvolve, lfilter
from scipy.spatial.distance import cdist

from strainkit._types import Array
from strainkit.data.dates import YEAR
from strainkit.earth import sphere

LEVELS = np.array([1.0, 1.0, 3.0])  # mm of white noise in east, north and up, at a typical station
VELOCITY = np.array([10.0, 5.0, 0.0])  # mm/yr, of a typical station
FLICKER, WALK = 0.5, 0.04  # the σ of their daily inputs, as multiples of that
WEATHER = 150.0  # km, over which part of the noise is shared
GAPS_PER_YEAR = 0.4  # at each station
OUTLIERS, MISSING = 0.005, 0.02  # shares of the days


def raw_errors(
    days: Array,
    lon: Array,
    lat: Array,
    random: np.random.Generator,
    velocity_scatter: float = 2,
    offsets_per_year: float = 0.1,
) -> Array:
    """Draw noise, trends, seasons, offsets and outliers, in mm over (days, stations, 3), with NaN in the gaps."""
    shape, years = (len(days), len(lon), 3), (days - days[0])[:, None, None] / YEAR
    places = sphere.positions(lon, lat)
    sharing = np.linalg.cholesky(np.exp(-cdist(places, places) / WEATHER) + 1e-9 * np.eye(len(lon)))

    def coloured(count: int) -> Array:
        white, flicker, walk = random.normal(size=(3, len(days), count, 3))
        half_integral = np.cumprod(np.append(1, 1 - 0.5 / np.arange(1, len(days))))[:, None, None]
        return (
            white
            + FLICKER * fftconvolve(flicker, half_integral, axes=0)[: len(days)]
            + WALK * walk.cumsum(axis=0)
        )

    storms = lfilter([0.35], [1, -0.7], sharing @ random.normal(size=shape), axis=0)
    errors = 0.8 * random.lognormal(0, 0.3, (len(lon), 1)) * coloured(len(lon)) + 0.9 * coloured(1) + storms
    errors += 12 * random.normal(size=shape) * (random.random((*shape[:2], 1)) < OUTLIERS)
    errors += np.cumsum(
        4 * random.normal(size=shape) * (random.random((*shape[:2], 1)) < offsets_per_year / YEAR), axis=0
    )
    for harmonic in (1, 2):
        errors += np.sin(2 * np.pi * (harmonic * years + random.random(shape[1:]))) / harmonic
    errors = LEVELS * errors + years * random.normal(VELOCITY, velocity_scatter, shape[1:])

    errors[random.random(shape[:2]) < MISSING] = np.nan
    for day, station in np.argwhere(random.random(shape[:2]) < GAPS_PER_YEAR / YEAR):
        errors[day : day + int(random.exponential(30)), station] = np.nan
    return errors
