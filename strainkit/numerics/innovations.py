"""Kalman filters that whiten series made of white noise, an autoregressive part and a random walk. Compiled.

Arrays are over (epochs, series). The two states, `a` and `w`, are the autoregressive part and the walk.
"""

import numpy as np

from strainkit._jit import compiled
from strainkit._types import Array


@compiled
def gains(white: Array, driven: Array, walk: Array, decay: float) -> tuple[Array, Array, Array]:
    """The gains of the two states, and one over the σ of each innovation, from the variances of the three parts.

    `white` is infinite where a value is missing. A huge `walk` frees the level, as at a start or an offset.
    """
    of_input, of_walk, weight = np.zeros(white.shape), np.zeros(white.shape), np.zeros(white.shape)
    covariances = np.zeros((3, white.shape[1]))
    covariances[0] = driven[0] / (1 - decay**2)
    for t in range(len(white)):
        for s in range(white.shape[1]):
            aa, aw, ww = covariances[0, s], covariances[1, s], covariances[2, s]
            aa, aw, ww = decay**2 * aa + driven[t, s], decay * aw, ww + walk[t, s]
            precision = 1 / (aa + 2 * aw + ww + white[t, s])
            a, w = (aa + aw) * precision, (aw + ww) * precision
            of_input[t, s], of_walk[t, s], weight[t, s] = a, w, np.sqrt(precision)
            covariances[0, s], covariances[1, s] = aa - a * (aa + aw), aw - a * (aw + ww)
            covariances[2, s] = ww - w * (aw + ww)
    return of_input, of_walk, weight


@compiled
def whitened(values: Array, of_input: Array, of_walk: Array, weight: Array, decay: float) -> Array:
    """The innovations, in units of their σ, of each array in a stack."""
    result = np.empty_like(values)
    for k in range(len(values)):
        a, w = np.zeros(values.shape[2]), np.zeros(values.shape[2])
        for t in range(values.shape[1]):
            for s in range(values.shape[2]):
                innovation = values[k, t, s] - a[s] - w[s]
                result[k, t, s] = innovation * weight[t, s]
                a[s] = decay * (a[s] + of_input[t, s] * innovation)
                w[s] += of_walk[t, s] * innovation
    return result


@compiled
def transposed(values: Array, of_input: Array, of_walk: Array, weight: Array, decay: float) -> Array:
    """The transpose of `whitened` for one array, which runs back through time."""
    result = np.empty_like(values)
    a, w = np.zeros(values.shape[1]), np.zeros(values.shape[1])
    for t in range(len(values) - 1, -1, -1):
        for s in range(values.shape[1]):
            result[t, s] = values[t, s] * weight[t, s] + decay * of_input[t, s] * a[s] + of_walk[t, s] * w[s]
            a[s] = decay * a[s] - result[t, s]
            w[s] -= result[t, s]
    return result
