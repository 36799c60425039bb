"""The basis size, σ, τ and the level of α², by maximum likelihood."""

from dataclasses import replace
from itertools import count
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from strainkit._types import Array, Progress
from strainkit.data.series import scatter
from strainkit.slip.histories import log_likelihood, smooth
from strainkit.slip.model import split
from strainkit.slip.problem import FilterProblem

LOWEST_ALPHA2, HIGHEST_ALPHA2 = 1e-8, 1e8
# For each continuous unknown: its limits, and a factor that changes the likelihood by a similar amount.
UNKNOWNS = {
    "noise_scale": (1e-3, 1e3, 1.05),
    "random_walk": (0.1, 1e3, 2.0),
    "acceleration_variance": (LOWEST_ALPHA2, HIGHEST_ALPHA2, 3.0),
}
FIRST_SIZE, LARGEST_SIZE, GROWTH = 10, 100, 1.1
# Each size up to 20 is tried. Past it, the scan ends when 3 in a row are worse than the best.
SURELY_TRIED, PATIENCE = 20, 3
FIRST_ESTIMATE_SIZES = (2, 5, 12)
INITIAL_RATE_FACTORS = (1, 10, 100, 1000)  # the factors that are tried on the σ of the first rate
RESOLVED = 5.0  # the variance of a basis function's net motion, over that of noise alone


class Choice(NamedTuple):
    basis_size: int
    noise_scale: float
    random_walk: float
    acceleration_variance: float
    log_likelihood: float = -np.inf


_likelihood = attrgetter("log_likelihood")


def most_likely(
    problem: FilterProblem,
    given: dict[str, Any],
    progress: Progress,
    start: Choice | None = None,
    shape: Array | float = 1.0,
    margin: float = 0.0,
) -> Choice:
    """Choose the settings that are not `given`: first the variances, then the basis size, then the variances again.

    α² through time is its level times `shape`. A `start` saves the first stage. The size is the largest
    whose log-likelihood is within `margin` of the best.
    """
    trials, free = count(), [name for name in UNKNOWNS if name not in given]

    def best_of(choice: Choice, factors: Array) -> Choice:
        progress("Choosing the settings by likelihood", 1 - 0.97 ** next(trials))
        alpha2 = np.array([choice.acceleration_variance], float)
        if "acceleration_variance" in free:
            alpha2 = np.clip(alpha2 * factors, LOWEST_ALPHA2, HIGHEST_ALPHA2)
        model = problem.model(choice.basis_size, choice.noise_scale, choice.random_walk)
        values = log_likelihood(split(model), np.outer(alpha2, shape * np.ones(len(model.steps))))
        return choice._replace(
            acceleration_variance=float(alpha2[values.argmax()]), log_likelihood=float(values.max())
        )

    def refined(start: Choice, tolerance: float) -> Choice:
        def shifted(steps: Array) -> Choice:
            moved: dict[str, Any] = {
                name: float(getattr(start, name) * UNKNOWNS[name][2] ** step)
                for name, step in zip(free, steps, strict=True)
            }
            return best_of(start._replace(**moved), np.ones(1))

        if not free:
            return start
        bounds = [
            np.log(np.divide(UNKNOWNS[name][:2], getattr(start, name))) / np.log(UNKNOWNS[name][2])
            for name in free
        ]
        search = {"method": "COBYQA", "bounds": bounds, "options": {"final_tr_radius": tolerance}}
        return shifted(
            optimize.minimize(lambda steps: -shifted(steps).log_likelihood, np.zeros(len(free)), **search).x
        )

    largest = max(min(problem.largest.size, len(problem.largest.shapes) // 2, LARGEST_SIZE), 1)
    guess = start or Choice(min(FIRST_SIZE, largest), _rough_noise_scale(problem), 2.0, 1.0)._replace(**given)
    best = best_of(guess, np.ones(1) if start else np.logspace(-6, 6, 7))
    if "basis_size" not in given:
        tried, size = [best if start else refined(best, 0.5)], 1
        while size <= largest and (size <= SURELY_TRIED or max(tried, key=_likelihood) in tried[-PATIENCE:]):
            spread = np.logspace(-2, 2, 5) if size == 1 else np.logspace(-0.5, 0.5, 3)
            tried.append(best_of(tried[-1]._replace(basis_size=size), spread))
            size = size + 1 if size < SURELY_TRIED else round(size * GROWTH)
        good_enough = max(map(_likelihood, tried)) - margin
        best = max(choice for choice in tried if choice.log_likelihood >= good_enough)
        if best.basis_size < (fewest := min(problem.smallest_size, largest)):
            best = best_of(best._replace(basis_size=fewest), np.logspace(-2, 1, 7))
    return refined(best, 0.05)


def first_estimate(problem: FilterProblem) -> tuple[Array, float]:
    """Estimate the slip roughly, with a constant α², and return its gain in log-likelihood over no slip."""
    sizes = sorted({min(size, problem.largest.size) for size in FIRST_ESTIMATE_SIZES})
    models = [split(problem.model(size, **problem.known)) for size in sizes]
    alpha2 = np.outer(np.logspace(-7, 5, 25), np.ones(len(problem.largest.steps)))
    scores = np.array([log_likelihood(parts, alpha2) for parts in models])
    rates = smooth(models[-1], alpha2[[scores[-1].argmax()]], lambda *_: None).mean[:, 1]
    # Slow days are mostly noise, and would make the result depend on how many of them the window holds.
    speed = np.linalg.norm(rates, axis=1)
    days = problem.largest.steps * np.minimum(2 * speed / (speed.max() + 1e-300), 1) ** 4
    slip = np.tensordot(days @ rates, problem.basis.patterns[: sizes[-1]], 1)
    return slip, float(scores.max()) - log_likelihood_without_slip(problem, problem.known, problem.known)


def with_likeliest_initial_rate(problem: FilterProblem) -> FilterProblem:
    """Relax the paper's prior that slip starts nearly at rest, if the data clearly prefer that, as for afterslip."""
    noise = {"noise_scale": _rough_noise_scale(problem), "random_walk": 2.0} | problem.known
    alpha2 = np.outer(np.logspace(-7, 5, 13), np.ones(len(problem.largest.steps)))
    trials = [
        replace(problem, largest=replace(problem.largest, initial_rate_factor=each))
        for each in INITIAL_RATE_FACTORS
    ]
    size = min(2, problem.largest.size)
    scores = np.array([log_likelihood(split(each.model(size, **noise)), alpha2).max() for each in trials])
    return trials[scores.argmax() if scores.max() > scores[0] + 5 else 0]


def resolved_size(problem: FilterProblem) -> int:
    """How many basis functions should show above the noise in the net motion, if slip is as smooth as the prior says.

    The likelihood gives every function the same α², so it can drop weak ones that the data need.
    """
    shapes, values, _ = problem.basis
    data = pd.DataFrame(problem.largest.data[..., 0]).ffill().bfill().to_numpy()
    ends = max(min(len(data) // 20, 5), 1)
    net = data[-ends:].mean(axis=0) - data[:ends].mean(axis=0)
    net -= problem.largest.common @ np.linalg.lstsq(problem.largest.common, net)[0]
    along = (net @ shapes) ** 2
    # Each row tries a ratio of signal to noise in the first function; the level of the noise is the likeliest for it.
    variance = 1 + np.logspace(-2, 8, 101)[:, None] * (values / values[0]) ** 2
    misfit = np.sum(along / variance, axis=1) + max(net @ net - along.sum(), 1e-12)
    best = np.argmin(len(net) * np.log(misfit) + np.log(variance).sum(axis=1))
    return int(np.sum(variance[best] > RESOLVED))


def log_likelihood_without_slip(
    problem: FilterProblem, chosen: dict[str, Any], given: dict[str, Any]
) -> float:
    """The log-likelihood of noise alone, at its most likely variances unless they are `given`."""
    free = [name for name in ("noise_scale", "random_walk") if name not in given]

    def misfit(steps: Array) -> float:
        moved = {
            name: chosen[name] * UNKNOWNS[name][2] ** step for name, step in zip(free, steps, strict=True)
        }
        parts = split(problem.model(**chosen | moved | {"basis_size": 1}))
        still = parts._replace(models=[replace(model, shapes=0 * model.shapes) for model in parts.models])
        return -float(log_likelihood(still, np.ones((1, len(problem.largest.steps))))[0])

    search = {"method": "COBYQA", "options": {"final_tr_radius": 0.05}}
    return -float(
        optimize.minimize(misfit, np.zeros(len(free)), **search).fun if free else misfit(np.zeros(0))
    )


def _rough_noise_scale(problem: FilterProblem) -> float:
    """The day-to-day scatter in sigmas, once the network's mean is taken away."""
    model = problem.largest
    data, members = model.data[..., 0], model.common != 0
    means = np.nan_to_num(data) @ members / np.maximum(np.isfinite(data) @ members.astype(float), 1)
    return float(
        np.clip(scatter((data - means @ members.T) / np.sqrt(model.variance)), *UNKNOWNS["noise_scale"][:2])
    )
