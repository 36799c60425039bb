"""Generalised least squares for one series under white, flicker and random-walk noise."""

from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from strainkit._types import Array
from strainkit.numerics import markov

# Markov processes with these times in days, and equal variances, have a spectrum within a tenth of that of flicker
# noise at periods from a month to fifteen years.
FLICKER_DAYS = 3 * 8.0 ** np.arange(4)
# The trial variances of each of those processes, and of a day's step of the walk, over that of the white noise.
FLICKERS, WALKS = 0.02 * 1.5 ** np.arange(16), np.append(0, 1e-4 * 3.0 ** np.arange(10))
# The trial factors on the fastest process, since weather adds noise that lasts for some days.
WEATHER = 1.6 ** np.arange(-1, 5)
# The trial shares of the walk that never return. The rest dies away as the third of those processes does, which is
# how repeated slow slip and wet and dry years look.
LASTING = np.array([1.0, 0.2, 0.02])
IMPLAUSIBLE = 4.0  # a fall in log-likelihood
# The steps of a climb, in flicker, walk and weather. Each can stand in for the next, so some change together.
MOVES = [(1, 0, 0), (-1, 0, 0), (-1, 0, 1), (1, 0, -1), (0, 1, 0), (0, -1, 0), (-1, 1, 1), (1, -1, -1)]
LEAST_SCALE = 0.02  # of the variances, which only a series with no noise would go below
UNKNOWN = 1e5  # mm, the prior σ of a term that the data alone must set


class Spectrum(NamedTuple):
    """Places in `FLICKERS`, `WALKS`, `WEATHER` and `LASTING`."""

    flicker: int = 7
    walk: int = 2
    weather: int = 1
    lasting: int = 0


@dataclass(frozen=True)
class Errors:
    """What is known of a series' errors before it is fitted. Arrays have a value for each epoch."""

    days: Array
    scatter: float  # mm, a first guess at the σ of its white noise
    white: Array  # the factor on the variance of that noise, which is infinite where a value is missing
    slow: Array  # the factor on the variance of each process, which has a column
    wander: Array  # mm² that are added to the random walk, for motion that the model is known to miss

    @cached_property
    def intervals(self) -> Array:
        return np.diff(self.days, prepend=self.days[0] - 1)

    @cached_property
    def decay(self) -> Array:
        decay = np.exp(-self.intervals[:, None] / np.append(FLICKER_DAYS, np.inf))
        decay[0, :-1] = 0
        return decay

    def filter(self, spectrum: Spectrum) -> tuple[Array, Array, Array]:
        inputs = self._flicker_inputs * FLICKERS[spectrum.flicker]
        inputs[:, 0] *= WEATHER[spectrum.weather]
        walk, lasting = WALKS[spectrum.walk], LASTING[spectrum.lasting]
        inputs[:, 2] += (1 - lasting) * walk * FLICKER_DAYS[2] / 2 * (1 - self.decay[:, 2] ** 2)
        inputs[:, -1] = lasting * walk * self.intervals + self.wander / self.scatter**2
        gain, weight = markov.gains(self.white, inputs, self.decay)
        return gain, weight / self.scatter, self.decay

    @cached_property
    def _flicker_inputs(self) -> Array:
        return self.slow * (1 - self.decay**2)


@dataclass(frozen=True)
class Regression:
    """A series' fit by some terms. `white` holds the whitened series and then the whitened terms, as columns."""

    kalman: tuple[Array, Array, Array]
    white: Array
    prior: Array  # the σ of each term's coefficient, about zero
    scale: float = 1.0  # the factor that the filter's variances need

    @classmethod
    def of(cls, errors: Errors, spectrum: Spectrum, columns: Array, prior: Array) -> Self:
        """Fit the first of the `columns` by the others."""
        kalman = errors.filter(spectrum)
        return cls(kalman, markov.whitened(columns, *kalman), prior)

    def rescaled(self) -> Self:
        """With the size of the noise that the misfit shows."""
        return replace(self, scale=max(self.scale * self.misfit / self.freedom, LEAST_SCALE))

    def with_terms(self, terms: Array, prior: float = UNKNOWN) -> Self:
        white = np.hstack([self.white, markov.whitened(terms, *self.kalman)])
        return replace(self, white=white, prior=np.append(self.prior, np.full(terms.shape[1], prior)))

    def without_terms(self, terms: list[int]) -> Self:
        white = np.delete(self.white, np.array(terms, int) + 1, axis=1)
        return replace(self, white=np.ascontiguousarray(white), prior=np.delete(self.prior, terms))

    @property
    def estimates(self) -> Array:
        """The coefficients, and their σ."""
        return np.array([self.coefficients, np.sqrt(np.diag(self.covariance))])

    @cached_property
    def covariance(self) -> Array:
        normal = self._products[1:, 1:] + np.diag(self.prior**-2.0)
        sizes = np.sqrt(np.diag(normal))
        return np.linalg.inv(normal / np.outer(sizes, sizes) + 1e-12 * np.eye(len(sizes))) / np.outer(
            sizes, sizes
        )

    @cached_property
    def coefficients(self) -> Array:
        return self.covariance @ self._products[1:, 0]

    @cached_property
    def residual(self) -> Array:
        """Whitened."""
        return self.white @ np.append(1, -self.coefficients)

    @property
    def misfit(self) -> float:
        return float(
            self.residual @ self.residual / self.scale + np.sum((self.coefficients / self.prior) ** 2)
        )

    @property
    def freedom(self) -> int:
        return max(int(np.count_nonzero(self.kalman[1]) - np.count_nonzero(self.prior >= UNKNOWN)), 1)

    @property
    def log_likelihood(self) -> float:
        """The restricted one, which allows for the noise that the terms have taken up, at the best `scale`."""
        weight, free = self.kalman[1], self.freedom
        of_terms = np.linalg.slogdet(self.covariance)[1]
        return float(np.log(weight[weight > 0]).sum() + of_terms / 2 - free / 2 * np.log(self.misfit + 1e-12))

    def gains(self, terms: Array) -> Array:
        """By how much each of some terms, if it alone were added, would lower χ²."""
        white = markov.whitened(terms, *self.kalman)
        overlap, size = white.T @ self.white[:, 1:] / self.scale, np.sum(white**2, axis=0) / self.scale
        return (self.residual @ white / self.scale) ** 2 / self._unexplained(size, overlap)

    def steps(self) -> tuple[Array, Array]:
        """For a step at each epoch: its size in units of its σ, and that σ."""
        products = markov.against_steps(self.white, *self.kalman) / self.scale
        information = self._unexplained(markov.step_information(*self.kalman) / self.scale, products[:, 1:])
        return products @ np.append(1, -self.coefficients) / np.sqrt(information), information**-0.5

    def _unexplained(self, size: Array, overlap: Array) -> Array:
        """The squared length of the part of each new term that the present terms cannot imitate."""
        return np.maximum(
            size - np.einsum("ij,ij->i", overlap @ self.covariance, overlap), 1e-6 * size + 1e-20
        )

    @cached_property
    def _products(self) -> Array:
        return self.white.T @ self.white / self.scale


def likeliest(
    errors: Errors,
    columns: Array,
    prior: Array,
    start: Spectrum,
    *,
    every_walk: bool = False,
    climb: bool = True,
) -> dict[Spectrum, Regression]:
    """Climb to the likeliest spectrum, and return the fits that were tried on the way, the best first.

    A random walk is hard to rule out, and matters most to a trend, so `every_walk` tries all that are plausible.
    Without `climb`, only the walk may differ from that of the `start`.
    """
    fits: dict[Spectrum, Regression] = {}
    scores: dict[Spectrum, float] = {}

    def score(spectrum: Spectrum) -> float:
        if not all(
            0 <= place < len(trials)
            for place, trials in zip(spectrum, (FLICKERS, WALKS, WEATHER, LASTING), strict=True)
        ):
            return -np.inf
        if spectrum not in fits:
            fits[spectrum] = Regression.of(errors, spectrum, columns, prior)
            scores[spectrum] = fits[spectrum].log_likelihood
        return scores[spectrum]

    best, moves = start._replace(lasting=0), deque(MOVES if climb else [(0, 1, 0), (0, -1, 0)])
    failures = 0
    while failures < len(moves):
        trial = Spectrum(*(place + move for place, move in zip(best, moves[0], strict=False)))
        if score(trial) > score(best):
            best, failures = trial, 0
        else:
            moves.rotate(-1)
            failures += 1
    if every_walk:
        for direction in 1, -1:
            trial = best
            while score(trial) > score(best) - IMPLAUSIBLE:
                trial = trial._replace(walk=trial.walk + direction)
        # A walk that the series does not clearly show is taken to last, since that is the worse for a trend.
        if best.walk and score(best._replace(walk=0)) < score(best) - IMPLAUSIBLE:
            for trial in [each for each in scores if scores[each] > scores[best] - IMPLAUSIBLE]:
                for lasting in range(1, len(LASTING)):
                    score(trial._replace(lasting=lasting))
    return {spectrum: fits[spectrum] for spectrum in sorted(fits, key=scores.__getitem__, reverse=True)}
