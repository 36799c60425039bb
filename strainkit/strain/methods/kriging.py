"""Universal kriging of the velocity, with strain from the derivatives of its covariance."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from strainkit._types import Array
from strainkit.fields.field import Estimate
from strainkit.fields.sampling import SAMPLES
from strainkit.numerics.process import MaternWaves, Precision, Term, decayed, likeliest, matern
from strainkit.settings import with_parameters
from strainkit.strain.method import Method, NetworkField, Run
from strainkit.strain.network import Network, in_box
from strainkit.strain.settings import KrigingSettings

ALL = slice(None)
PATCH = 1024  # the most points that are kriged together
MARGIN = 0.4  # of a patch's longer side. A station within it is near
DEGREE = 8  # of the polynomials that give the covariances of a patch with the other stations
NODES = np.stack(np.meshgrid(*[chebyshev.chebpts2(DEGREE + 1)] * 2), axis=-1)


def _polynomials(points: Array) -> Array:
    return chebyshev.chebvander2d(points[:, 0], points[:, 1], [DEGREE, DEGREE])


TO_POLYNOMIAL = np.linalg.inv(_polynomials(NODES.reshape(-1, 2)))


@with_parameters
class Kriging(KrigingSettings, Method["KrigingField"]):
    """Universal kriging, with a covariance that is fitted by likelihood. It has nothing to tune.

    Each velocity component is a plane plus a random field. The two components share a covariance, which is the sum
    of two Matérn kernels of order 3/2, one short and one long. It is the same everywhere and in every direction.
    A station's variance is a multiple of its stated one, plus a floor.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> grid = sk.Kriging().fit(velocities).grid(step=0.25)
    """

    _title = "Kriging"
    _most_stations = 2000

    def _fit(self, network: Network, run: Run) -> "KrigingField":
        self._refuse_more_than(3 * self._most_stations, network)
        run.progress("Fitting the covariance", 0.1)
        return KrigingField(network)


class KrigingField(NetworkField):
    uncertainty = "posterior"
    _chunk = 32768

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._points, self._box = np.column_stack(network.xy), network.box(with_region=True)
        self._tree = KDTree(self._points)
        self._data, covariance = network.observations()
        stated, ones = np.einsum("nii->n", covariance) / 2, np.ones(len(covariance))
        spread, usual = float(self._data.var(axis=0).mean()), float(np.median(stated))
        spacing = network.spacing()
        guesses = [
            Term(ALL, np.sqrt(stated), 1.0),
            Term(ALL, ones, usual / 4),
            Term(ALL, ones, spread / 30 + usual / 100, matern, spacing),
            Term(ALL, ones, spread + usual / 100, matern, 8 * spacing),
        ]
        distance, self._trend = cdist(self._points, self._points), np.column_stack([ones, self._points])
        jitter = 1e-9 * (spread + usual) * np.eye(len(ones))
        (scaled, floor, *self._terms), self._precision = likeliest(
            guesses, distance, jitter, self._trend, self._data, 25
        )
        self._noise = np.sqrt(scaled.variance * stated + floor.variance)
        self.summary |= {
            "noise_scale": scaled.variance**0.5,
            "noise_floor": floor.variance**0.5,
            "signal_std": [term.variance**0.5 for term in self._terms],
            "correlation_length": [term.length for term in self._terms],
        }

    def _kriged(self, points: Array, cross: Array, precision: Precision, data: Array) -> tuple[Array, Array]:
        """The value and the slopes (n, 3, columns) of each column of `data`, and their covariance (n, 3, 3)."""
        prior = sum(term.variance * np.diag([1, term.length**-2, term.length**-2]) for term in self._terms)
        trend = np.tile(np.eye(3), (len(points), 1, 1))
        trend[:, 0, 1:] = points
        values, change = precision.predict(cross, trend, data)
        return values, prior + change

    def _on_patch(self, points: Array) -> tuple[Array, Array]:
        """Krige points that lie close together from a few combinations of the stations, if that saves time.

        The combinations hold all that the stations say of the near stations and of nine anchors across the patch.
        """
        low, high = np.array([[axis.min(), axis.max()] for axis in points.T]).T
        middle, half = (low + high) / 2, (high - low) / 2 + 1e-6
        nodes = middle + half * NODES
        anchors = nodes[:: DEGREE // 2, :: DEGREE // 2].reshape(-1, 2)
        is_near = np.all(np.abs(self._points - middle) < half + 2 * MARGIN * half.max(), axis=1)
        is_near[self._tree.query(anchors, k=3)[1]] = True
        if is_near.sum() + 3 * len(anchors) > min(len(points), len(self._points)) / 2:
            return self._kriged(points, self._cross(points), self._precision, self._data)

        of_near = self._cross(self._points[is_near])[:, 0]
        of_near[:, is_near] += np.diag(self._noise[is_near] ** 2)
        combinations = self._precision.combinations(
            np.vstack([self._data.T, of_near, *self._cross(anchors)]).T
        )
        cross = np.tensordot(self._cross(points, is_near), combinations[is_near], 1)
        of_far = np.tensordot(self._cross(nodes.reshape(-1, 2), ~is_near), combinations[~is_near], 1)
        polynomials = _polynomials((points - middle) / half)
        cross += np.tensordot(polynomials, np.tensordot(TO_POLYNOMIAL, of_far, 1), 1)
        precision = Precision(np.eye(combinations.shape[1]), combinations.T @ self._trend)
        return self._kriged(points, cross, precision, combinations.T @ self._data)

    def _cross(self, points: Array, stations: Array | slice = ALL) -> Array:
        """The covariances (n, 3, stations) of the value and the slopes with some stations."""
        places = self._points[stations]
        distance, cross = cdist(points, places), np.zeros((len(points), 3, len(places)))
        slope = np.zeros_like(distance)
        for term in self._terms:
            ratio = distance * (1 / term.length)
            decay = term.variance * decayed(ratio)
            cross[:, 0] += (1 + ratio) * decay
            slope += decay * term.length**-2
        for axis, own in enumerate(places.T.copy()):
            cross[:, 1 + axis] = (own - points[:, [axis]]) * slope
        return cross

    def _draws(self, points: Array) -> Array:
        """Fields drawn from the prior, less what kriging makes of their noisy values at the stations."""
        random = self._generator()
        waves = [MaternWaves(term, 2 * SAMPLES, random) for term in self._terms]
        noise = self._noise[:, None] * random.normal(size=(len(self._points), 2 * SAMPLES))
        at_stations = sum(each.values(self._points) for each in waves) + noise
        kriged, _ = self._kriged(points, self._cross(points), self._precision, at_stations)
        errors = sum(each.with_slopes(points) for each in waves) - kriged
        return errors.reshape(len(points), 6, SAMPLES)[:, [0, 1, 2, 4, 3, 5]]

    def _on_plane(self, x: Array, y: Array) -> Estimate:
        points, values, spread = (
            np.column_stack([x, y]),
            np.full((len(x), 3, 2), np.nan),
            np.empty((len(x), 3, 3)),
        )
        inside = in_box(x, y, self._box)
        for patch in _patches(points, np.flatnonzero(inside)):
            values[patch], spread[patch] = self._on_patch(points[patch])
        mean, covariance = np.empty((len(x), 6)), np.zeros((len(x), 6, 6))
        for component, places in enumerate(np.array([[0, 2, 3], [1, 4, 5]])):
            mean[:, places], covariance[:, places[:, None], places] = values[..., component], spread
        covariance[~inside] = np.nan
        return Estimate(mean, covariance, {})

    def _predictive_std(self, lon: Array, lat: Array, variance: Array, stated: Array) -> Array:
        return super()._predictive_std(lon, lat, variance + self.summary["noise_floor"] ** 2, stated)


def _patches(points: Array, index: Array) -> Iterator[Array]:
    """Halve some points across their longer side, and the halves again, until each part is a patch."""
    if len(index) > PATCH:
        along = max((axis[index] for axis in points.T), key=np.ptp)
        for half in np.array_split(index[along.argpartition(len(index) // 2)], 2):
            yield from _patches(points, half)
    elif len(index):
        yield index
