"""Universal kriging of the velocity, with strain from the derivatives of its covariance."""

import numpy as np
from scipy.spatial.distance import cdist

from strainkit._types import Array
from strainkit.fields.field import Estimate
from strainkit.fields.sampling import SAMPLES
from strainkit.numerics.process import MaternWaves, Term, decayed, likeliest, matern
from strainkit.settings import with_parameters
from strainkit.strain.method import Method, NetworkField, Run
from strainkit.strain.network import Network, in_box
from strainkit.strain.settings import KrigingSettings

ALL = slice(None)
BLOCK = 32  # points whose covariances fit in the cache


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
    _chunk = 1024

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._points, self._box = np.column_stack(network.xy), network.box(with_region=True)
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
        distance, trend = cdist(self._points, self._points), np.column_stack([ones, self._points])
        jitter = 1e-9 * (spread + usual) * np.eye(len(ones))
        (scaled, floor, *self._terms), self._precision = likeliest(
            guesses, distance, jitter, trend, self._data, 25
        )
        self._noise = np.sqrt(scaled.variance * stated + floor.variance)
        self.summary |= {
            "noise_scale": scaled.variance**0.5,
            "noise_floor": floor.variance**0.5,
            "signal_std": [term.variance**0.5 for term in self._terms],
            "correlation_length": [term.length for term in self._terms],
        }

    def _kriged(self, points: Array, data: Array) -> tuple[Array, Array]:
        """The value and the slopes (n, 3, columns) of each column of `data`, and their covariance (n, 3, 3)."""
        cross = np.concatenate(
            [self._cross(each) for each in np.split(points, range(BLOCK, len(points), BLOCK))]
        )
        prior = sum(term.variance * np.diag([1, term.length**-2, term.length**-2]) for term in self._terms)
        trend = np.tile(np.eye(3), (len(points), 1, 1))
        trend[:, 0, 1:] = points
        values, change = self._precision.predict(cross, trend, data)
        return values, prior + change

    def _cross(self, points: Array) -> Array:
        """The covariances (n, 3, stations) of the value and the slopes with the stations."""
        distance, cross = cdist(points, self._points), np.zeros((len(points), 3, len(self._points)))
        slope = np.zeros_like(distance)
        for term in self._terms:
            ratio = distance * (1 / term.length)
            decay = term.variance * decayed(ratio)
            cross[:, 0] += (1 + ratio) * decay
            slope += decay * term.length**-2
        for axis, own in enumerate(self._points.T.copy()):
            cross[:, 1 + axis] = (own - points[:, [axis]]) * slope
        return cross

    def _draws(self, points: Array) -> Array:
        """Fields drawn from the prior, less what kriging makes of their noisy values at the stations."""
        random = self._generator()
        waves = [MaternWaves(term, 2 * SAMPLES, random) for term in self._terms]
        noise = self._noise[:, None] * random.normal(size=(len(self._points), 2 * SAMPLES))
        at_stations = sum(each.values(self._points) for each in waves) + noise
        errors = sum(each.with_slopes(points) for each in waves) - self._kriged(points, at_stations)[0]
        return errors.reshape(len(points), 6, SAMPLES)[:, [0, 1, 2, 4, 3, 5]]

    def _on_plane(self, x: Array, y: Array) -> Estimate:
        values, spread = self._kriged(np.column_stack([x, y]), self._data)
        mean, covariance = np.empty((len(x), 6)), np.zeros((len(x), 6, 6))
        for component, places in enumerate(np.array([[0, 2, 3], [1, 4, 5]])):
            mean[:, places], covariance[:, places[:, None], places] = values[..., component], spread
        outside = ~in_box(x, y, self._box)
        mean[outside], covariance[outside] = np.nan, np.nan
        return Estimate(mean, covariance, {})

    def _predictive_std(self, lon: Array, lat: Array, variance: Array, stated: Array) -> Array:
        return super()._predictive_std(lon, lat, variance + self.summary["noise_floor"] ** 2, stated)
