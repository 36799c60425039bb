"""The motion of a thin elastic sheet under point forces. Compiled."""

import numpy as np

from strainkit._jit import compiled
from strainkit._types import Array


def sheet_motion(x: Array, y: Array, sources: Array, poisson: float, min_distance: float) -> Array:
    """The velocity and its gradient (n, 6) at some points. Each of `sources` is a place and its two forces.

    With d = r + `min_distance` and m = y fx − x fy, the response is (3 − ν) ln d · f + (1 + ν) (y, −x) m / d².
    """
    distances = np.empty((len(sources), len(x)))
    motion = _without_logarithm(x, y, sources, poisson, min_distance, distances)
    # NumPy takes several logarithms at a time, and compiled code only one.
    motion[:, :2] += (3 - poisson) * (sources[:, 2:].T @ np.log(distances, out=distances)).T
    return motion


@compiled
def _without_logarithm(
    x: Array, y: Array, sources: Array, poisson: float, min_distance: float, distances: Array
) -> Array:
    """All of the motion but the velocity's term in ln d. Each d is written into `distances`."""
    vx, vy = np.zeros_like(x), np.zeros_like(x)
    xx, xy, yx, yy = np.zeros_like(x), np.zeros_like(x), np.zeros_like(x), np.zeros_like(x)
    for k, (source_x, source_y, fx, fy) in enumerate(sources):
        for n in range(len(x)):
            dx, dy = x[n] - source_x, y[n] - source_y
            radius = np.sqrt(dx**2 + dy**2)
            distances[k, n] = distance = radius + min_distance
            coupled, per_length = (1 + poisson) / distance**2, 1 / (radius * distance + 1e-30)
            twist, alike = coupled * (dy * fx - dx * fy), (3 - poisson) * per_length
            twist_by_x = -coupled * fy - 2 * twist * dx * per_length
            twist_by_y = coupled * fx - 2 * twist * dy * per_length
            vx[n] += twist * dy
            vy[n] -= twist * dx
            xx[n] += alike * dx * fx + twist_by_x * dy
            xy[n] += alike * dy * fx + twist_by_y * dy + twist
            yx[n] += alike * dx * fy - twist_by_x * dx - twist
            yy[n] += alike * dy * fy - twist_by_y * dx
    return np.column_stack((vx, vy, xx, xy, yx, yy))
