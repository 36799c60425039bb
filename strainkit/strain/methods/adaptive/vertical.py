"""The data that see vertical motion: the cells of InSAR tracks, and the stations' vertical rates.

All that they see besides horizontal motion is one Gaussian process: the uplift, which they share, and each track's
ramp and noise. The cells come first among its rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from strainkit._types import Array
from strainkit.data.insar import NOISE
from strainkit.errors import InputError
from strainkit.numerics.process import Precision, Term, covariance_of, exponential, likeliest, matern

from .cells import Cells

MOST_ROWS = 6000
PLATE_SPEED = 30.0  # mm/yr, the σ of the difference between a track's frame and the stations'
BLUR = 0.82  # of a cell's spread: in a square, the squared mean distance of two points over their mean squared one
OUTLYING = 2.5  # standard deviations from what the other rows predict, beyond which a row loses weight
OWN_SHARE = 0.5  # of an anomaly's σ, which may be its track's error and not uplift
TYPICAL_NOISE, NOISE_SPREAD = 2.0, 1.2  # mm/yr, and in its logarithm: what is expected of a track
MISTAKES = {-1.0: "sign seems reversed", 1e3: "unit seems to be m/yr", 10.0: "unit seems to be cm/yr"}
MISTAKES |= {0.1: "velocities seem 10 times too large", 1e-3: "velocities seem 1000 times too large"}
SUSPICIOUS, CONVINCING = 2.0, 4.0  # in log-likelihood
# By the name of a track: what seems wrong with it, and whether that is sure.
Disagreements = dict[str, tuple[str, bool]]


@dataclass(frozen=True)
class VerticalData:
    tracks: Sequence[Cells]
    stations: Array  # (n, 4): x, y, vertical rate and its σ
    terms: Sequence[Term]  # two of uplift, two of the stations' errors if it has any, and two for each track
    outlying: Array  # the variance that is added to each row

    @classmethod
    def of(cls, tracks: Sequence[Cells], stations: Array) -> Self:
        bare = cls(tracks, stations, (), np.zeros(0))
        if len(bare.values) > MOST_ROWS:
            raise InputError(
                f"One fit takes at most {MOST_ROWS:,} vertical rates and InSAR cells, and there are "
                f"{len(bare.values):,}. Give a smaller `region` or `tile_stations`."
            )
        return replace(bare, terms=bare._first_terms(), outlying=np.zeros(len(bare.values)))

    @cached_property
    def points(self) -> Array:
        return np.vstack([*(each.points for each in self.tracks), self.stations[:, :2]])

    @cached_property
    def values(self) -> Array:
        return np.concatenate([*(each.los for each in self.tracks), self.stations[:, 2]])

    @cached_property
    def look(self) -> Array:
        return np.vstack(
            [*(each.look for each in self.tracks), np.tile([0.0, 0, 1], (len(self.stations), 1))]
        )

    @property
    def cells(self) -> slice:
        return slice(len(self.values) - len(self.stations))

    @property
    def noise(self) -> dict[str, dict[str, float]]:
        """Of each track: the σ and the length of its correlated noise, and the σ of a usual cell's own."""
        own = self.terms[len(self.terms) - 2 * len(self.tracks) :]
        return {
            track.name: dict(
                zip(NOISE, (shared.variance**0.5, shared.length, white.variance**0.5), strict=True)
            )
            for track, shared, white in zip(self.tracks, own[::2], own[1::2], strict=True)
        }

    def refitted(self, residual: Array, of_field: Array, steps: int) -> Self:
        """With the likeliest variances and lengths, and with less weight on outliers.

        `residual` is the rows less what is known of their horizontal motion, and `of_field` that part's covariance.
        """
        distance = self._distance()
        terms, precision = likeliest(
            self.terms, distance, self._fixed(of_field, distance), self._trend(), residual[:, None], steps
        )
        diagonal = np.maximum(precision.diagonal(), 1e-12)
        left_out, expected = precision.times(residual) / diagonal, 1 / diagonal - self.outlying
        return replace(self, terms=terms, outlying=np.maximum((left_out / OUTLYING) ** 2 - expected, 0))

    def precision(self, of_field: Array) -> Precision:
        distance = self._distance()
        return Precision(covariance_of(self.terms, distance, self._fixed(of_field, distance)), self._trend())

    def disagreements(self, predicted: Array, of_field: Array) -> Disagreements:
        """The tracks that would fit better with another sign or unit."""
        found = {}
        for track, rows in zip(self.tracks, self._rows(), strict=True):
            scores = type(self).of([track], self.stations[:0])._scores(predicted[rows], of_field[rows, rows])
            if scores[best := max(scores, key=scores.__getitem__)] > scores[1.0] + SUSPICIOUS:
                found[track.name] = MISTAKES[best], scores[best] > scores[1.0] + CONVINCING
        return found

    def uplift(self, points: Array, precision: Precision, residual: Array) -> tuple[Array, Array]:
        """Its mean and its variance at some points. With tracks, they are of its mean over a usual cell."""
        blur = float(np.median(self._blur[self.cells])) if self.tracks else 0.0
        distance = np.sqrt(cdist(points, self.points, "sqeuclidean") + self._blur + blur)
        own, amplitude = np.sqrt([2 * blur]), self._local_size(points, self.tracks)
        cross = np.outer(amplitude, self._local_uplift) * matern(distance / self._local_length)[0]
        prior = amplitude**2 * matern(own / self._local_length)[0]
        for term, kernel in zip(self.terms, (matern, exponential), strict=False):
            cross += term.variance * kernel(distance / term.length)[0] * term.loading
            prior += term.variance * kernel(own / term.length)[0]
        trend = np.zeros((len(points), 1, 3 * len(self.tracks) + bool(len(self.stations))))
        trend[..., 3 * len(self.tracks) :] = 1
        mean, change = precision.predict(cross[:, None], trend, residual[:, None])
        return mean[:, 0, 0], np.maximum(prior + change[:, 0, 0], 0)

    def _scores(self, predicted: Array, of_field: Array) -> dict[float, float]:
        """The evidence that the only track should be multiplied by 1, and by each factor in `MISTAKES`.

        It is the log-likelihood that the stations' prediction gains over none, each at the best size of the noise, plus
        the log prior of the track's scatter. The likelihood itself would favour any factor that hides the track within
        the field's uncertainty.
        """
        contrasts = linalg.null_space(self._trend().T)
        distance = self._distance()
        noise = covariance_of(
            self.terms, distance, self._fixed(np.zeros_like(of_field), distance, frames=False)
        )
        ratios, axes = linalg.eigh(*(contrasts.T @ each @ contrasts for each in (of_field, noise)))
        observed, expected = (each @ contrasts @ axes for each in (self.values, predicted))

        def score(factor: float) -> float:
            variance = np.logspace(-2, 2, 81)[:, None] + np.maximum(ratios, 0) / factor**2
            with_prediction, without = (
                np.max(-np.sum((observed - mean) ** 2 / variance + np.log(variance), axis=1) / 2)
                for mean in (expected / factor, 0)
            )
            unusual = np.log(abs(factor) * _scatter(self.values) / TYPICAL_NOISE) / NOISE_SPREAD
            return float(with_prediction - without - unusual**2 / 2)

        return {factor: score(factor) for factor in (1.0, *MISTAKES)}

    def _first_terms(self) -> list[Term]:
        everyone, own = slice(None), slice(self.cells.stop, None)
        # Noise that is independent between an ascending and a descending track looks exactly like rough uplift plus
        # rough east motion. So that it is taken for noise, uplift is expected to be small unless stations show it.
        if len(self.stations) > 2 or not self.tracks:
            spread = _scatter(self.stations[:, 2])
        else:
            spread = min(_scatter(each.los) for each in self.tracks) / 20
        extent = float(np.ptp(self.points, axis=0).max()) + 1
        terms = [
            Term(everyone, self.look[:, 2], spread**2 / 4, matern, extent / 10),
            Term(everyone, self.look[:, 2], spread**2 / 8, exponential, extent / 30),
        ]
        if len(self.stations):
            terms += [
                Term(own, self.stations[:, 3], 1.0),
                Term(own, np.ones(len(self.stations)), spread**2 / 10),
            ]
        for track, rows in zip(self.tracks, self._rows(), strict=True):
            variance, sparseness = _scatter(track.los) ** 2, (np.median(track.pixels) / track.pixels) ** 0.25
            terms.append(Term(rows, np.ones(len(track.los)), variance, exponential, 8 * track.size))
            terms.append(Term(rows, sparseness, variance / 20))
        return terms

    def _rows(self) -> list[slice]:
        ends = np.cumsum([0, *(len(each.los) for each in self.tracks)]).tolist()
        return list(map(slice, ends[:-1], ends[1:]))

    def _distance(self) -> Array:
        return np.sqrt(cdist(self.points, self.points, "sqeuclidean") + self._blur + self._blur[:, None])

    @cached_property
    def _blur(self) -> Array:
        """Added to squared distances, it turns a kernel into about that between the means over two cells."""
        return np.concatenate([*(BLUR * each.spread for each in self.tracks), np.zeros(len(self.stations))])

    def _trend(self) -> Array:
        """A plane for each track, and the mean uplift if stations can tell it from the tracks' offsets."""
        planes = [
            np.column_stack([np.ones(len(each.los)), each.points - each.points.mean(axis=0)])
            for each in self.tracks
        ]
        trend = np.zeros((len(self.values), 3 * len(planes)))
        trend[self.cells] = linalg.block_diag(np.zeros((0, 0)), *planes)
        return np.column_stack([trend, self.look[:, 2]]) if len(self.stations) else trend

    def _fixed(self, of_field: Array, distance: Array, frames: bool = True) -> Array:
        """What is not learned: the horizontal motion, the tracks' frames, their anomalies, and the outliers."""
        total = np.diag(self.outlying + 1e-9 * _scatter(self.values) ** 2)
        total[self.cells, self.cells] += of_field
        if any(each.anomaly.any() for each in self.tracks):
            total += Term(slice(None), self._local_uplift, 1.0, matern, self._local_length).parts(distance)[0]
            for track, rows in zip(self.tracks, self._rows(), strict=True):
                own = OWN_SHARE * self._local_size(track.points, [track])
                total[rows, rows] += Term(rows, own, 1.0, matern, self._local_length).parts(distance)[0]
        # The look vector turns across a swath, so another frame does not add exactly a plane.
        for track, rows in zip(self.tracks, self._rows(), strict=True):
            total[rows, rows] += frames * PLATE_SPEED**2 * track.look[:, :2] @ track.look[:, :2].T
        return total

    @property
    def _local_length(self) -> float:
        return float(np.mean([each.size for each in self.tracks])) if self.tracks else 1.0

    @cached_property
    def _local_uplift(self) -> Array:
        return self._local_size(self.points, self.tracks) * self.look[:, 2]

    def _local_size(self, points: Array, tracks: Sequence[Cells]) -> Array:
        """The σ of what may be added near the anomalies of some tracks."""
        size = np.zeros(len(points))
        for track in tracks:
            if (flagged := track.anomaly > 0).any():
                nearness = np.exp(-((cdist(points, track.points[flagged]) / track.size) ** 2) / 2)
                size = np.maximum(size, np.max(nearness * track.anomaly[flagged], axis=1))
        return size


def _scatter(values: Array) -> float:
    """A σ that outliers do not inflate."""
    return max(float(np.quantile(np.abs(values - np.median(values)), 0.68)), 1e-6)
