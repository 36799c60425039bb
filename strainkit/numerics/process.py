"""Gaussian processes with an unknown trend: their likelihood, their likeliest covariance, and prediction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from strainkit._types import Array

# From distances over a length to the correlation, and its derivative by the logarithm of the length.
Kernel = Callable[[Array], tuple[Array, Array]]
PRIOR_WIDTH, FARTHEST = 2.0, 12.0  # for the logarithm of a variance or a length, about its first guess
SETTLED = 0.05  # a gain in log-likelihood


def exponential(ratio: Array) -> tuple[Array, Array]:
    decay = np.exp(-ratio)
    return decay, ratio * decay


def matern(ratio: Array) -> tuple[Array, Array]:
    """Of order 3/2, the roughest of Matérn's common kernels whose fields have a slope."""
    decay = np.exp(-ratio)
    return (1 + ratio) * decay, ratio**2 * decay


@dataclass(frozen=True)
class Term:
    """One part of a covariance, among some `rows` of the data: white if it has no `kernel`.

    Each row feels it in proportion to its `loading`. `shifts` are the logarithms of the variance and of the length,
    over their first guesses.
    """

    rows: slice
    loading: Array
    first_variance: float
    kernel: Kernel | None = None
    first_length: float = 1.0
    shifts: tuple[float, float] = (0.0, 0.0)

    @property
    def variance(self) -> float:
        return self.first_variance * float(np.exp(self.shifts[0]))

    @property
    def length(self) -> float:
        return self.first_length * float(np.exp(self.shifts[1]))

    def parts(self, distance: Array) -> list[Array]:
        """Its covariance, which is its derivative by the first shift; and that by the second, if it has a length."""
        if self.kernel is None:
            return [self.variance * self.loading**2]
        size = np.outer(self.variance * self.loading, self.loading)
        return [size * each for each in self.kernel(distance[self.rows, self.rows] / self.length)]


class MaternWaves:
    """Random fields on the plane that have nearly the covariance of a Matérn term, as sums of plane waves."""

    def __init__(self, term: Term, count: int, random: np.random.Generator) -> None:
        edges = np.geomspace(0.03, 100, 401)  # wavenumbers times the length
        power = -term.variance * np.diff((1 + edges**2) ** -1.5)
        turns = np.arange(len(power)) * np.pi * (3 - np.sqrt(5))  # the golden angle spreads them evenly
        self._wavenumbers = (
            np.sqrt(edges[1:] * edges[:-1]) / term.length * np.array([np.cos(turns), np.sin(turns)])
        )
        self._amplitudes = np.tile(np.sqrt(power), 2)[:, None] * random.normal(size=(2 * len(power), count))

    def values(self, points: Array) -> Array:
        """(n, count)."""
        phase = points @ self._wavenumbers
        return np.hstack([np.cos(phase), np.sin(phase)]) @ self._amplitudes

    def with_slopes(self, points: Array) -> Array:
        """(n, 3, count)."""
        phase = (points @ self._wavenumbers)[:, None]
        slopes = np.concatenate([-np.sin(phase), np.cos(phase)], axis=2) * np.tile(self._wavenumbers, 2)
        return np.hstack([self.values(points)[:, None], slopes @ self._amplitudes])


class Precision:
    """The inverse Q of a covariance, when any amount of each column of `trend` may be added to the data."""

    def __init__(self, covariance: Array, trend: Array) -> None:
        lower = linalg.cholesky(covariance, lower=True, check_finite=False)
        self._whitening = linalg.lapack.dtrtri(lower, lower=True)[0]
        self._basis, self._upper = np.linalg.qr(self._whitening @ trend)
        self._log_size = float(np.log(np.diag(lower)).sum() + np.log(np.abs(np.diag(self._upper))).sum())

    def diagonal(self) -> Array:
        return np.sum((self._whitening - self._basis @ (self._basis.T @ self._whitening)) ** 2, axis=0)

    def matrix(self) -> Array:
        half, of_trend = linalg.lapack.dlauum(self._whitening, lower=True)[0], self._basis.T @ self._whitening
        return half + np.tril(half, -1).T - of_trend.T @ of_trend

    def times(self, data: Array) -> Array:
        return self._whitening.T @ self._detrended(data)

    def log_likelihood(self, data: Array) -> float:
        """The restricted likelihood of the columns of `data`, less a constant."""
        return -float(np.sum(self._detrended(data) ** 2)) / 2 - data.shape[1] * self._log_size

    def predict(self, cross: Array, trend: Array, data: Array) -> tuple[Array, Array]:
        """Universal kriging of k quantities at n points, from their covariances (n, k, rows) with the data.

        `trend` is (n, k, columns). It returns the means (n, k, columns of data), and what the data add to the
        prior covariances (n, k, k).
        """
        flat = cross.reshape(-1, cross.shape[-1])
        white = linalg.blas.dtrmm(1.0, self._whitening, flat.T, lower=True).T.reshape(cross.shape)
        unexplained = trend @ np.linalg.inv(self._upper) - white @ self._basis
        values = self._whitening @ data
        mean = white @ values + unexplained @ (self._basis.T @ values)
        return mean, unexplained @ unexplained.mT - white @ white.mT

    def _detrended(self, data: Array) -> Array:
        white = self._whitening @ data
        return white - self._basis @ (self._basis.T @ white)


def covariance_of(terms: Sequence[Term], distance: Array, fixed: Array) -> Array:
    total = fixed.copy()
    for term in terms:
        part = term.parts(distance)[0]
        total[term.rows, term.rows] += np.diag(part) if part.ndim == 1 else part
    return total


def likeliest(
    terms: Sequence[Term], distance: Array, fixed: Array, trend: Array, data: Array, steps: int
) -> tuple[list[Term], Precision]:
    """The terms that, added to the covariance `fixed`, make the columns of `data` likeliest.

    It takes up to `steps` of Newton's method, with the average information of Gilmour et al. (1995) for the Hessian.
    """
    free = np.array([[True, term.kernel is not None] for term in terms])

    def tried(shifts: Array) -> tuple[float, list[Term], Precision]:
        moved = [replace(term, shifts=tuple(each)) for term, each in zip(terms, shifts.tolist(), strict=True)]
        precision = Precision(covariance_of(moved, distance, fixed), trend)
        return precision.log_likelihood(data) - np.sum(shifts**2) / PRIOR_WIDTH**2 / 2, moved, precision

    shifts = np.array([term.shifts for term in terms])
    score, best, precision = tried(shifts)
    for _ in range(steps):
        gradient, information = _slopes(best, distance, precision, data)
        gradient -= shifts[free] / PRIOR_WIDTH**2
        step = np.zeros_like(shifts)
        step[free] = np.linalg.solve(information + np.eye(len(gradient)) / PRIOR_WIDTH**2, gradient)
        for longest in 1.5, 0.5, 0.1:
            moved = np.clip(
                shifts + step * min(longest / (np.abs(step).max() + 1e-12), longest, 1), -FARTHEST, FARTHEST
            )
            if (trial := tried(moved))[0] > score:
                break
        if (gain := trial[0] - score) > 0:
            shifts, (score, best, precision) = moved, trial
        if gain < SETTLED:
            break
    return best, precision


def _slopes(terms: Sequence[Term], distance: Array, precision: Precision, data: Array) -> tuple[Array, Array]:
    """The gradient of the log-likelihood by the shifts, and its average information."""
    inverse, weights = precision.matrix(), precision.times(data)
    traces, pushes = [], []
    for term in terms:
        block = inverse[term.rows, term.rows]
        for part in term.parts(distance):
            is_white, push = part.ndim == 1, np.zeros_like(weights)
            push[term.rows] = part[:, None] * weights[term.rows] if is_white else part @ weights[term.rows]
            traces.append(np.diag(block) @ part if is_white else np.einsum("ij,ij", block, part))
            pushes.append(push)
    gradient = np.einsum("pnk,nk->p", pushes, weights) - data.shape[1] * np.array(traces)
    return gradient / 2, np.einsum("pnk,qnk->pq", pushes, inverse @ np.array(pushes)) / 2
