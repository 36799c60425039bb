"""The oldest method: uniform strain within each triangle of neighbouring stations."""

import numpy as np
from scipy.spatial import Delaunay

from strainkit._types import Array
from strainkit.earth import spacing
from strainkit.fields.field import Estimate
from strainkit.settings import with_parameters
from strainkit.strain.method import Method, NetworkField, Run
from strainkit.strain.network import Network
from strainkit.strain.settings import TrianglesSettings


@with_parameters
class Triangles(TrianglesSettings, Method["TriangleField"]):
    """Uniform strain in the stations' Delaunay triangles. Nothing is smoothed, so every error shows.

    The monuments of one site make one corner, at their weighted mean.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> grid = sk.Triangles(min_angle=15).fit(velocities).grid(step=0.25)
    """

    _title = "Delaunay triangles"

    def _fit(self, network: Network, run: Run) -> "TriangleField":
        return TriangleField(network, self.min_angle)


class TriangleField(NetworkField):
    uncertainty = "formal"

    def __init__(self, network: Network, min_angle: float) -> None:
        super().__init__(network)
        points, self._velocity, self._covariance = _site_means(network)
        self._mesh = Delaunay(points)
        self._to_corners = self._mesh.transform
        corners = (points @ [1, 1j])[self._mesh.simplices]
        angles = np.angle(
            (np.roll(corners, 1, axis=1) - corners) / (np.roll(corners, 2, axis=1) - corners), deg=True
        )
        self._sound = np.abs(angles).min(axis=1) >= min_angle
        self.summary |= {"triangles": len(corners), "slivers": int(np.sum(~self._sound))}

    def _on_plane(self, x: Array, y: Array) -> Estimate:
        points = np.column_stack([x, y])
        triangle = self._mesh.find_simplex(points, tol=1e-9)
        slopes, third = self._to_corners[triangle, :2], self._to_corners[triangle, 2]
        # Each corner's share of the value at the point, and of its two slopes.
        shares = np.concatenate([slopes @ (points - third)[:, :, None], slopes], axis=2)
        shares = np.concatenate([shares, [1, 0, 0] - shares.sum(axis=1, keepdims=True)], axis=1)
        shares[triangle < 0] = np.nan
        corners, order = self._mesh.simplices[triangle], [0, 3, 1, 2, 4, 5]
        mean = np.einsum("nki,nka->nai", shares, self._velocity[corners]).reshape(-1, 6)
        covariance = np.einsum("nki,nkj,nkab->naibj", shares, shares, self._covariance[corners])
        covariance = covariance.reshape(-1, 6, 6)
        return Estimate(
            mean[:, order], covariance[:, order][:, :, order], {"supported": self._sound[triangle]}
        )


def _site_means(network: Network) -> tuple[Array, Array, Array]:
    """The position, velocity and covariance of each site."""
    site, (velocity, covariance) = spacing.sites(*network.lon_lat), network.observations()

    def summed(values: Array) -> Array:
        sums = np.zeros((site.max() + 1, *values.shape[1:]))
        np.add.at(sums, site, values)
        return sums

    precision = np.linalg.inv(covariance)
    weight, covariance = np.einsum("nii->n", precision)[:, None], np.linalg.inv(summed(precision))
    mean = covariance @ summed(precision @ velocity[:, :, None])
    return summed(weight * np.column_stack(network.xy)) / summed(weight), mean[:, :, 0], covariance
