"""The noise of a network's series, learned from the record itself. docs/slow_slip.md describes the model.

Each series is white noise, plus an autoregressive part and a random walk, which together stand for flicker noise.
A Kalman filter turns it into innovations, passing over gaps and offsets. The innovations of one bin are correlated
between series through a few factors. Arrays are over (bins, series) unless a comment says otherwise.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Self

import numpy as np

from strainkit._types import Array
from strainkit.data.dates import YEAR
from strainkit.data.series import LEAST_SCATTER
from strainkit.numerics import innovations
from strainkit.timeseries.record import EPOCHS_PER_BIN, Record
from strainkit.timeseries.screening import FEWEST_STATIONS, by_series, running_mean

DECAY = 0.8  # of the autoregressive part in one bin
# The trial variances of that part's input and of the walk's step, as ratios to that of the white noise.
SPECTRA = np.array(list(product([0.0, 0.03, 0.1, 0.3, 1.0], [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0])))
DIFFUSE_VARIANCE = 1e8  # the variance of a step whose size is unknown, in the same unit
TERM_STD = np.array([1e4, 5.0, 5.0, 5.0, 5.0])  # the prior of the trend in mm/yr, and of the seasons in mm
CLIPPED = 3.5  # standard deviations, beyond which an innovation does not count more
NOISY_PERIOD = 15  # the bins over which a series is judged to be noisier than usual
MOST_FACTORS = 30


class Filters(NamedTuple):
    """The Kalman filter of each series: the gains of its two states, and one over the σ of its innovations."""

    autoregressive_gain: Array
    walk_gain: Array
    weight: Array

    @classmethod
    def of(cls, record: Record, scale: Array | float, spectrum: Array, excess: Array | float = 1.0) -> Self:
        """Make them for white variances `scale` and a `spectrum` (series, 2), all multiplied by `excess`."""
        free = DIFFUSE_VARIANCE * record.breaks
        free[0] = DIFFUSE_VARIANCE
        driven, walk = (excess * np.broadcast_to(part, free.shape) for part in spectrum.T)
        white = np.maximum(record.variance, excess)
        return cls(*innovations.gains(scale * white, scale * driven, scale * (walk + free), DECAY))

    def whiten(self, values: Array) -> Array:
        stack = np.ascontiguousarray(values).reshape(-1, *values.shape[-2:])
        return innovations.whitened(stack, *self, DECAY).reshape(values.shape)

    def during(self, bins: slice) -> "Filters":
        return Filters(*(each[bins] for each in self))


@dataclass(frozen=True)
class Noise:
    scale: Array  # (series,), the variance of the white noise
    spectrum: Array  # (series, 2), rows of SPECTRA
    excess: Array | float  # the factor on a series' variance in its noisy periods
    filters: Filters
    terms: Array  # (series, terms, bins): the whitened trend and seasons, made orthonormal
    loadings: Array  # (series, factors), of innovations whose variance is 1
    own: Array  # one over the σ of the part of an innovation that is the series' own
    shared: Array  # the factor on the loadings, once that part has a σ of 1
    mixing: Array  # (bins, factors, factors)

    @classmethod
    def learned(cls, record: Record, residual: Array, *, with_noisy_periods: bool) -> Self:
        """Estimate it from the record's means less any slip. Noisy periods can be found only once slip is removed."""
        filters = Filters.of(record, 1.0, np.array([[0.1, 0.03]]))
        used = _used(filters, 1.0)
        flat = residual - steady_terms(record.centres) @ _fitted_terms(record, filters, residual)[1].T
        spectrum = _likeliest_spectra(record, flat, used)
        scale = np.maximum(
            _variance(Filters.of(record, 1.0, spectrum).whiten(flat), used), LEAST_SCATTER**2 / EPOCHS_PER_BIN
        )
        noise = cls._correlated(record, residual, scale, spectrum, 1.0)
        if not with_noisy_periods:
            return noise
        squares = np.where(used, noise.whiten(residual) ** 2, np.nan)
        return cls._correlated(
            record, residual, scale, spectrum, np.maximum(running_mean(squares, NOISY_PERIOD) / 2, 1)
        )

    @classmethod
    def _correlated(
        cls, record: Record, residual: Array, scale: Array, spectrum: Array, excess: Array | float
    ) -> Self:
        filters = Filters.of(record, scale, spectrum, excess)
        terms, coefficients = _fitted_terms(record, filters, residual)
        white = filters.whiten(residual - steady_terms(record.centres) @ coefficients.T)
        # Whatever makes an innovation larger than usual, such as a gap before it, is the series' own.
        usual = by_series(
            lambda own: np.quantile(own, 0.75), np.where(_used(filters, scale), filters.weight, np.nan)
        )
        share = np.minimum(np.nan_to_num(filters.weight / usual), 1)
        loadings = _factors(np.clip(white, -CLIPPED, CLIPPED) * (share > 0), share)
        own = 1 / np.sqrt(1 - share**2 * np.sum(loadings**2, axis=1))
        # With U the loadings of a bin, (I + U Uᵀ)^(-1/2) is I − U M Uᵀ, where M is the mixing.
        pairs = np.einsum("si,sj->sij", loadings, loadings)
        strength, axes = np.linalg.eigh(np.tensordot((share * own) ** 2, pairs, 1))
        root = np.sqrt(1 + strength)
        mixing = axes / (root * (1 + root))[:, None, :] @ axes.mT
        return cls(scale, spectrum, excess, filters, terms, loadings, own, share * own, mixing)

    def whiten(self, values: Array) -> Array:
        """Values over (..., bins, series) in units of independent noise, without their trends, seasons and offsets."""
        return self._decorrelated(self.own * self._without_terms(self.filters.whiten(values)))

    def transpose(self, white: Array) -> Array:
        """The transpose of `whiten`, for one array."""
        values = self._without_terms(self.own * self._decorrelated(white))
        return innovations.transposed(values, *self.filters, DECAY)

    def during(self, bins: slice) -> Self:
        """The model of some bins, to whiten a signal that starts within them."""
        some = {name: getattr(self, name)[bins] for name in ("own", "shared", "mixing")}
        return replace(self, filters=self.filters.during(bins), terms=self.terms[..., bins], **some)

    def energies(self, shares: Array, motions: Array) -> Array:
        """The products of whitened signals, each of which has one of some histories and one of some `motions`.

        `shares` is over (histories, bins), and `motions` over (kinds, series, places). The result is over
        (kinds, kinds, histories, places). It is a little too large, since the factors may take only one shape in time
        from a signal.
        """
        white = self.filters.whiten(np.repeat(shares[..., None], len(self.scale), axis=2))
        steady = np.sum((self.terms @ white.T) ** 2, axis=1).T
        white *= np.sqrt(np.maximum(1 - steady / (np.sum(white**2, axis=1) + 1e-300), 0))[:, None] * self.own
        of_series, white = np.sum(white**2, axis=1), white * self.shared
        shape = white.sum(axis=2)
        shape /= np.linalg.norm(shape, axis=1, keepdims=True) + 1e-300
        gram = (shape**2 @ self.shared**2)[:, None] * self.loadings.T @ self.loadings
        root = np.linalg.cholesky(gram + np.eye(gram.shape[1]))
        of_factors = np.linalg.inv(root) @ ((shape[:, None] @ white) * self.loadings.T)
        taken = (np.vstack(of_factors) @ motions).reshape(len(motions), *of_factors.shape[:2], -1)
        return of_series @ (motions[:, None] * motions) - np.einsum("itfp,jtfp->ijtp", taken, taken)

    def daily(self, record: Record, bins: Array) -> tuple[Array, Array]:
        """The daily variances, in mm², of white noise and of a random walk that stand for each series in some bins.

        Together they change as much as the series does in one bin and in ten.
        """
        driven, walk = self.spectrum.T
        lags = np.array([[1], [10]])
        short, long = 1 + driven * (1 - DECAY**lags) / (1 - DECAY**2) + walk * lags / 2
        walk = 2 * (long - short) / np.ptp(lags)
        white = np.maximum(
            np.broadcast_to(self.excess, self.own.shape), np.minimum(record.variance, EPOCHS_PER_BIN)
        )
        level = self.scale * white[bins].mean(axis=0)
        return level * EPOCHS_PER_BIN * (short - walk / 2), level * walk / record.step

    def _without_terms(self, values: Array) -> Array:
        rows = values.reshape(-1, *values.shape[-2:]).transpose(2, 0, 1).copy()
        return values - (rows @ self.terms.mT @ self.terms).transpose(1, 2, 0).reshape(values.shape)

    def _decorrelated(self, values: Array) -> Array:
        factors = np.einsum("tij,...tj->...ti", self.mixing, (values * self.shared) @ self.loadings)
        return values - self.shared * (factors @ self.loadings.T)


def steady_terms(days: Array) -> Array:
    """A trend, then annual and semi-annual waves, as columns."""
    years = days / YEAR
    return np.column_stack(
        [years, *(wave(2 * np.pi * k * years) for k in (1, 2) for wave in (np.sin, np.cos))]
    )


def _fitted_terms(record: Record, filters: Filters, residual: Array) -> tuple[Array, Array]:
    """For each series, an orthonormal basis of its whitened trend and seasons, and their coefficients."""
    bins, count = residual.shape
    columns = filters.whiten(np.repeat(steady_terms(record.centres).T[..., None], count, axis=2)).T
    basis, triangle = np.linalg.qr(
        np.concatenate([columns, np.tile(np.diag(1 / TERM_STD), (count, 1, 1))], axis=1)
    )
    basis = basis[:, :bins].mT.copy()
    return basis, np.linalg.solve(triangle, basis @ filters.whiten(residual).T[..., None])[..., 0]


def _used(filters: Filters, scale: Array | float) -> Array:
    """The innovations that carry information: not those of empty bins, nor those that find a free level."""
    return filters.weight**2 * scale > 1e4 / DIFFUSE_VARIANCE


def _variance(white: Array, used: Array) -> Array:
    """The variance of each column, with outlying values clipped."""
    variance: Array = np.full(white.shape[1], np.inf)
    squares, count = white**2 * used, used.sum(axis=0).clip(1)
    for _ in range(3):
        variance = np.minimum(squares, CLIPPED**2 * variance).sum(axis=0) / count + 1e-12
    return variance


def _likeliest_spectra(record: Record, flat: Array, used: Array) -> Array:
    """Choose each series' spectrum under Student's t, with the network's mean log-likelihood as the prior."""
    component, scores = np.nonzero(record.seen)[1], np.empty((len(SPECTRA), flat.shape[1]))
    members = np.eye(3)[component] * (np.bincount(component, minlength=3) >= FEWEST_STATIONS)
    for row, spectrum in zip(scores, SPECTRA, strict=True):
        filters = Filters.of(record, 1.0, spectrum[None])
        white = filters.whiten(flat)
        std = np.sqrt(_variance(white, used))
        weights = used / np.maximum(std, np.median(std)) ** 2
        common = (
            (weights * np.clip(white, -CLIPPED * std, CLIPPED * std)) @ members / (weights @ members + 1e-30)
        )
        white -= common @ members.T
        variance = _variance(white, used)
        logs = np.log(np.where(used, filters.weight, 1) / np.sqrt(variance)) - 4 * np.log1p(
            white**2 / variance / 5
        )
        row[:] = np.sum(logs * used, axis=0)
    alike = (component == 2) == (component == 2)[:, None]
    return SPECTRA[(scores + scores @ alike / alike.sum(axis=0)).argmax(axis=0)]


def _factors(white: Array, share: Array) -> Array:
    """Loadings by factor analysis. Factors are kept if they stand well above the Marchenko-Pastur limit of chance."""
    pairs = share.T @ share
    correlation = white.T @ white / (pairs + 5)  # which shrinks it between series that hardly overlap
    np.fill_diagonal(correlation, 1)
    own = np.ones(len(correlation))
    chance = 1.5 * (1 + np.sqrt(len(own) / max(np.median(np.diag(pairs)), 1))) ** 2
    for _ in range(6):
        strength, axes = np.linalg.eigh(correlation / np.sqrt(np.outer(own, own)))
        count = int(np.clip(np.sum(strength > chance), 1, min(MOST_FACTORS, len(own) // 3 + 1)))
        loadings = np.sqrt(own)[:, None] * axes[:, -count:] * np.sqrt(np.maximum(strength[-count:] - 1, 0))
        own = np.maximum(1 - np.sum(loadings**2, axis=1), 0.05)
    return loadings * np.sqrt((1 - own) / np.maximum(np.sum(loadings**2, axis=1), 1e-12))[:, None]
