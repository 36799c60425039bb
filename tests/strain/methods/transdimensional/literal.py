"""Algorithm 1 of Pagani et al. (2021) as printed: it retriangulates and predicts every station at every step."""

import numpy as np
from scipy.interpolate import LinearNDInterpolator


def plain_chain(nodes, values, stations, observed, sigma, max_nodes, steps, random, log_prior=None):
    """Yields the interpolator after each step. The first four nodes are the corners; the prior is -1 to 1.

    `log_prior(nodes, values)` is each node's density in its place and its velocities, over that of the uniform prior.
    Births are still uniform, so it enters the ratio whole. It must be next to nothing outside -1 to 1.
    """
    size = nodes[2]

    def judge(nodes, values):
        surface = LinearNDInterpolator(nodes, values)
        of_prior = np.sum(log_prior(nodes, values)) if log_prior else 0
        return surface, of_prior - np.sum(((surface(stations) - observed) / sigma) ** 2) / 2

    surface, log_likelihood = judge(nodes, values)
    for _ in range(steps):
        new_nodes, new_values, kind = nodes.copy(), values.copy(), random.integers(4)
        if kind == 0:
            new_nodes = np.vstack([nodes, random.uniform(0, size)])
            new_values = np.vstack([values, random.uniform(-1, 1, 2)])
        elif kind == 1:
            gone = random.integers(4, len(nodes))
            new_nodes, new_values = np.delete(nodes, gone, 0), np.delete(values, gone, 0)
        elif kind == 2:
            new_nodes[random.integers(4, len(nodes))] += random.normal(0, 0.15, 2) * size
        else:
            new_values[random.integers(len(nodes))] += random.normal(0, 0.35, 2)
        inside = np.all((new_nodes >= 0) & (new_nodes <= size)) and np.all(np.abs(new_values) <= 1)
        if inside and 1 <= len(new_nodes) - 4 <= max_nodes:
            new_surface, new_log_likelihood = judge(new_nodes, new_values)
            if np.log(random.random()) < new_log_likelihood - log_likelihood:
                nodes, values, surface, log_likelihood = (
                    new_nodes,
                    new_values,
                    new_surface,
                    new_log_likelihood,
                )
        yield surface
