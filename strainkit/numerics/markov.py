"""The Kalman filter of one series whose noise is white noise plus a sum of first-order Markov processes. Compiled.

Arrays have a row for each epoch. `decay` and `inputs` have a column for each process: the share of its value that
survives from the last epoch, and the variance that is added since then. The last process is a random walk, so a
step of the series is a step of that process.
"""

import numpy as np

from strainkit._jit import compiled
from strainkit._types import Array

PROCESSES = 5


@compiled
def gains(white: Array, inputs: Array, decay: Array) -> tuple[Array, Array]:
    """The gain of each process, and one over the σ of each innovation. `white` is infinite for a missing value."""
    gain, weight = np.zeros(inputs.shape), np.zeros(len(white))
    covariance, with_sum = np.zeros((PROCESSES, PROCESSES)), np.zeros(PROCESSES)
    for t in range(len(white)):
        total = white[t]
        for i in range(PROCESSES):
            with_sum[i] = inputs[t, i]
            for j in range(PROCESSES):
                covariance[i, j] *= decay[t, i] * decay[t, j]
                with_sum[i] += covariance[i, j]
            covariance[i, i] += inputs[t, i]
            total += with_sum[i]
        if np.isfinite(total):
            precision = 1 / total
            weight[t] = np.sqrt(precision)
            for i in range(PROCESSES):
                gain[t, i] = with_sum[i] * precision
                for j in range(PROCESSES):
                    covariance[i, j] -= with_sum[i] * with_sum[j] * precision
    return gain, weight


@compiled
def whitened(columns: Array, gain: Array, weight: Array, decay: Array) -> Array:
    """The innovations of each column, in units of their σ."""
    result, state = columns.copy(), np.zeros((PROCESSES, columns.shape[1]))
    for t in range(len(columns)):
        for c in range(columns.shape[1]):
            innovation = columns[t, c]
            for i in range(PROCESSES):
                innovation -= decay[t, i] * state[i, c]
            for i in range(PROCESSES):
                state[i, c] = decay[t, i] * state[i, c] + gain[t, i] * innovation
            result[t, c] = innovation * weight[t]
    return result


@compiled
def against_steps(white: Array, gain: Array, weight: Array, decay: Array) -> Array:
    """The product of each whitened column with a whitened unit step at each epoch, by the smoother's recursion."""
    result, state = np.empty_like(white), np.zeros((PROCESSES, white.shape[1]))
    for t in range(len(white) - 1, -1, -1):
        for c in range(white.shape[1]):
            change = white[t, c] * weight[t]
            for i in range(PROCESSES):
                change -= gain[t, i] * state[i, c]
            for i in range(PROCESSES):
                state[i, c] = decay[t, i] * (state[i, c] + change)
            result[t, c] = state[PROCESSES - 1, c]
    return result


@compiled
def step_information(gain: Array, weight: Array, decay: Array) -> Array:
    """The squared length of a whitened unit step at each epoch. It is the N of Durbin and Koopman (2012)."""
    result, information, with_gain = (
        np.empty(len(weight)),
        np.zeros((PROCESSES, PROCESSES)),
        np.zeros(PROCESSES),
    )
    for t in range(len(weight) - 1, -1, -1):
        own = weight[t] ** 2
        for i in range(PROCESSES):
            with_gain[i] = 0
            for j in range(PROCESSES):
                with_gain[i] += information[i, j] * gain[t, j]
            own += gain[t, i] * with_gain[i]
        for i in range(PROCESSES):
            for j in range(PROCESSES):
                updated = information[i, j] - with_gain[i] - with_gain[j] + own
                information[i, j] = updated * decay[t, i] * decay[t, j]
        result[t] = information[PROCESSES - 1, PROCESSES - 1]
    return result
