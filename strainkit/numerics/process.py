"""Gaussian processes with an unknown trend: their likelihood, their likeliest covariance, and prediction."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from strainkit._types import Array

# From distances over a length to the correlation, and its derivative by the logarithm of the length.
Kernel = Callable[[Array], tuple[Array, Array]]
PRIOR_WIDTH, FARTHEST = 2.0, 12.0  # for the logarithm of a variance or a length, about its first guess
ROWS_AT_ONCE = 64
SETTLED = 0.05  # a gain in log-likelihood


def decayed(ratio: Array) -> Array:
    """exp(−ratio), kept from underflow, which is many times slower."""
    return np.exp(np.maximum(-ratio, -100.0))


def exponential(ratio: Array) -> tuple[Array, Array]:
    decay = decayed(ratio)
    return decay, ratio * decay


def matern(ratio: Array) -> tuple[Array, Array]:
    """Of order 3/2, the roughest of Matérn's common kernels whose fields have a slope."""
    decay = decayed(ratio)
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
        distance = distance[self.rows, self.rows]
        parts = [np.empty_like(distance), np.empty_like(distance)]
        # The lower triangle, in pieces that stay in the cache.
        for start in range(0, len(distance), ROWS_AT_ONCE):
            rows, left = slice(start, start + ROWS_AT_ONCE), slice(start + ROWS_AT_ONCE)
            size = np.outer(self.variance * self.loading[rows], self.loading[left])
            for part, each in zip(parts, self.kernel(distance[rows, left] / self.length), strict=True):
                part[rows, left] = size * each
                part[left, rows] = part[rows, left].T
        return parts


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
        lower = linalg.cholesky(covariance.T, lower=True, check_finite=False)  # which is in LAPACK's order
        self._whitening = linalg.lapack.dtrtri(lower, lower=True)[0]
        self._basis, self._upper = np.linalg.qr(self._whitening @ trend)
        self._log_size = float(np.log(np.diag(lower)).sum() + np.log(np.abs(np.diag(self._upper))).sum())

    def diagonal(self) -> Array:
        return np.sum((self._whitening - self._basis @ (self._basis.T @ self._whitening)) ** 2, axis=0)

    def matrix(self) -> Array:
        half, of_trend = linalg.lapack.dlauum(self._whitening, lower=True)[0], self._basis.T @ self._whitening
        lower = linalg.blas.dsyrk(-1.0, of_trend.T, 1.0, half, lower=True, overwrite_c=True)
        return np.where(np.tri(len(lower), dtype=bool), lower, lower.T)

    def whitened(self, columns: Array) -> Array:
        """Columns whose products are `columns`ᵀ Q `columns`. They are overwritten if they are in Fortran's order."""
        white = linalg.blas.dtrmm(1.0, self._whitening, columns, lower=True, overwrite_b=True)
        return linalg.blas.dgemm(-1.0, self._basis, self._basis.T @ white, 1.0, white, overwrite_c=True)

    def times(self, data: Array) -> Array:
        return self._whitening.T @ self._detrended(data)

    def combinations(self, columns: Array) -> Array:
        """Combinations of the data (rows, k), uncorrelated and of unit variance.

        They say as much as all the data do of the trend, and of whatever has `columns` as its covariances with them.
        """
        white = np.hstack([self._basis, linalg.blas.dtrmm(1.0, self._whitening, columns, lower=True)])
        directions = linalg.qr(white, mode="economic", check_finite=False)[0]
        return linalg.blas.dtrmm(1.0, self._whitening, directions, lower=True, trans_a=True)

    def log_likelihood(self, data: Array) -> float:
        """The restricted likelihood of the columns of `data`, less a constant."""
        return -float(np.sum(self._detrended(data) ** 2)) / 2 - data.shape[1] * self._log_size

    def predict(self, cross: Array, trend: Array, data: Array) -> tuple[Array, Array]:
        """Universal kriging of k quantities at n points, from their covariances (n, k, rows) with the data.

        `trend` is (n, k, columns). It returns the means (n, k, columns of data), and what the data add to the
        prior covariances (n, k, k). `cross` is overwritten.
        """
        flat, values = cross.reshape(-1, cross.shape[-1]), self._whitening @ data
        white = linalg.blas.dtrmm(1.0, self._whitening, flat.T, lower=True, overwrite_b=True).T
        mean, of_trend = (np.reshape(white @ each, (*cross.shape[:2], -1)) for each in (values, self._basis))
        unexplained, white = trend @ np.linalg.inv(self._upper) - of_trend, white.reshape(cross.shape)
        explained = np.vecdot(white[:, :, None], white[:, None])
        return mean + unexplained @ (self._basis.T @ values), unexplained @ unexplained.mT - explained

    def _detrended(self, data: Array) -> Array:
        white = self._whitening @ data
        return white - self._basis @ (self._basis.T @ white)


def covariance_of(terms: Sequence[Term], distance: Array, fixed: Array) -> Array:
    return _summed(terms, (term.parts(distance) for term in terms), fixed)


def _summed(terms: Sequence[Term], parts: Iterable[list[Array]], fixed: Array) -> Array:
    total = fixed.copy()
    for term, (part, *_) in zip(terms, parts, strict=True):
        own = total[term.rows, term.rows]
        own[np.diag_indices(len(part)) if part.ndim == 1 else ...] += part
    return total


class _Trial(NamedTuple):
    score: float
    terms: list[Term]
    parts: list[list[Array]]
    precision: Precision


def likeliest(
    terms: Sequence[Term], distance: Array, fixed: Array, trend: Array, data: Array, steps: int
) -> tuple[list[Term], Precision]:
    """The terms that, added to the covariance `fixed`, make the columns of `data` likeliest.

    It takes up to `steps` of Newton's method, with the average information of Gilmour et al. (1995) for the Hessian.
    """
    free = np.array([[True, term.kernel is not None] for term in terms])

    def tried(shifts: Array) -> _Trial:
        moved = [replace(term, shifts=tuple(each)) for term, each in zip(terms, shifts.tolist(), strict=True)]
        parts = [term.parts(distance) for term in moved]
        precision = Precision(_summed(moved, parts, fixed), trend)
        return _Trial(
            precision.log_likelihood(data) - np.sum(shifts**2) / PRIOR_WIDTH**2 / 2, moved, parts, precision
        )

    shifts = np.array([term.shifts for term in terms])
    best = tried(shifts)
    for _ in range(steps):
        gradient, information = _slopes(best, data)
        gradient -= shifts[free] / PRIOR_WIDTH**2
        step = np.zeros_like(shifts)
        step[free] = np.linalg.solve(information + np.eye(len(gradient)) / PRIOR_WIDTH**2, gradient)
        for longest in 1.5, 0.5, 0.1:
            moved = np.clip(
                shifts + step * min(longest / (np.abs(step).max() + 1e-12), longest, 1), -FARTHEST, FARTHEST
            )
            if (trial := tried(moved)).score > best.score:
                break
        if (gain := trial.score - best.score) > 0:
            shifts, best = moved, trial
        if gain < SETTLED:
            break
    return best.terms, best.precision


def _slopes(trial: _Trial, data: Array) -> tuple[Array, Array]:
    """The gradient of the log-likelihood by the shifts, and its average information."""
    inverse, weights = trial.precision.matrix(), trial.precision.times(data)
    traces, pushes = [], []
    for term, parts in zip(trial.terms, trial.parts, strict=True):
        block = inverse[term.rows, term.rows]
        for part in parts:
            is_white, push = part.ndim == 1, np.zeros_like(weights)
            push[term.rows] = part[:, None] * weights[term.rows] if is_white else part @ weights[term.rows]
            traces.append(np.diag(block) @ part if is_white else np.einsum("ij,ij", block, part))
            pushes.append(push)
    gradient = np.einsum("pnk,nk->p", pushes, weights) - data.shape[1] * np.array(traces)
    return gradient / 2, np.einsum("pnk,qnk->pq", pushes, inverse @ np.array(pushes)) / 2
