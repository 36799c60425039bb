"""The posterior of a sum of a fixed number of pulses, by Gibbs sampling. Compiled."""

import math

import numpy as np

from strainkit._jit import compiled
from strainkit._types import Array
from strainkit.numerics import truncated

FIRST_WEIGHT = 2.0  # how many pulses the prior of their mean size is worth


@compiled
def sample(
    data: Array,
    in_time: Array,
    in_space: Array,
    prior: Array,
    times: Array,
    places: Array,
    sizes: Array,
    random: np.random.Generator,
) -> None:
    """Fill the rows of `times`, `places` and `sizes` (sweeps, pulses), starting from the first.

    With W the sizes summed by time and place, the log-likelihood is Σ W (`data` − `in_time` W `in_space` / 2).
    A pulse's time and place have the `prior`. Sizes are exponential, with a mean that is itself sampled.
    Its prior is broad, and centred on the first row.
    """
    expected = FIRST_WEIGHT * sizes[0, 0]
    for sweep in range(1, len(sizes)):
        time, place, size, total = times[sweep], places[sweep], sizes[sweep], 0.0
        for k in range(len(size)):
            time[k], place[k], size[k] = times[sweep - 1, k], places[sweep - 1, k], sizes[sweep - 1, k]
            total += size[k]
        rate = random.standard_gamma(len(size) + FIRST_WEIGHT) / (total + expected)
        for k in range(len(size)):
            size[k] = 0.0
            time[k], _ = _draw_index(
                data.T[place[k]],
                prior.T[place[k]],
                in_time,
                time,
                in_space[place[k]],
                place,
                k,
                size,
                rate,
                random,
            )
            place[k], z = _draw_index(
                data[time[k]], prior[time[k]], in_space, place, in_time[time[k]], time, k, size, rate, random
            )
            information = in_time[time[k], time[k]] * in_space[place[k], place[k]]
            size[k] = (truncated.draw(random, -z, np.inf) + z) / math.sqrt(information)


@compiled
def _draw_index(
    data: Array,
    prior: Array,
    gram: Array,
    index: Array,
    across: Array,
    fixed: Array,
    k: int,
    size: Array,
    rate: float,
    random: np.random.Generator,
) -> tuple[int, float]:
    """Draw pulse k's `index` along one axis, with its size integrated out. Also its best size there, in σ."""
    z, chance = np.empty(len(data)), np.empty(len(data))
    for i in range(len(z)):
        z[i] = data[i] - rate
    for other in range(len(size)):
        weight = size[other] * across[fixed[other]]
        for i in range(len(z)):
            z[i] -= weight * gram[index[other], i]
    highest, total = -np.inf, 0.0
    for i in range(len(z)):
        root = math.sqrt(gram[i, i] * across[fixed[k]])
        z[i] /= root
        # Far below zero the two terms cancel, and only the first term of their expansion is left.
        mass = (
            z[i] ** 2 / 2 + truncated.log_mass(-z[i], np.inf)
            if z[i] > -30
            else -math.log(-z[i]) - truncated.LOG_ROOT_2PI
        )
        chance[i] = mass + math.log(prior[i] / root)
        highest = max(highest, chance[i])
    for i in range(len(z)):
        total += math.exp(chance[i] - highest)
        chance[i] = total
    chosen, drawn = 0, random.random() * total
    while chance[chosen] < drawn:
        chosen += 1
    return chosen, z[chosen]
