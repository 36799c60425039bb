"""What the slip methods ask of a fault, whatever its shape."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from strainkit._types import Array

MOST_PATCHES = 20_000
SURFACE = 0.5  # km, above which an edge lies at the surface


class SlipBasis(NamedTuple):
    """The paper's U, Λ and B, most visible first. Slip `patterns[k]` moves the stations by `shapes[:, k]`."""

    shapes: Array  # (stations × components, size), orthonormal
    singular_values: Array
    patterns: Array  # (size, 2, *patches): strike slip, then dip slip

    @classmethod
    def of(cls, greens: Array, laplacian: sparse.csc_array) -> Self:
        """Compute the basis from Green's functions over (series, directions of slip, *patches)."""
        solve = splu(laplacian).solve

        def smoothed(rows: Array, transposed: str = "N") -> Array:
            return solve(rows.reshape(-1, laplacian.shape[0]).T, transposed).T.reshape(len(rows), -1)

        shapes, values, directions = np.linalg.svd(smoothed(greens, "T"), full_matrices=False)
        rank = int(np.sum(values > 1e-12 * values[0]))
        patterns = smoothed(directions[:rank]) / values[:rank, None]
        return cls(shapes[:, :rank], values[:rank], patterns.reshape(rank, *greens.shape[1:]))


class FaultSurface(ABC):
    """A surface cut into patches. An array with a value for each patch has the shape of `area`."""

    @property
    @abstractmethod
    def area(self) -> Array:
        """The area of each patch, in km²."""

    @abstractmethod
    def greens_functions(self, lon: ArrayLike, lat: ArrayLike) -> Array:
        """East, north and up motion for unit strike and dip slip, as (station, 3, 2, *patches)."""

    @abstractmethod
    def laplacian(self, free_surface: bool = False) -> sparse.csc_array:
        """Build the Laplacian for one component of slip, in 1/km²."""

    def basis(self, lon: ArrayLike, lat: ArrayLike, seen: ArrayLike | None = None) -> SlipBasis:
        """Find the smoothest basis functions of slip that a network can tell apart.

        They come from the singular value decomposition of the Green's functions times the inverse of the
        Laplacian, as in equation A15 of Fukuda et al. (2008).

        Parameters
        ----------
        lon, lat : float or array
            The longitudes and latitudes of the stations, in degrees.
        seen : array of bool, of shape (stations, 3), optional
            Which of east, north and up each station measures. By default it measures all three.

        Returns
        -------
        shapes : array of shape (series, functions)
            The displacements that each function causes, as orthonormal columns.
        singular_values : array of shape (functions,)
            How well the network sees each function, in falling order.
        patterns : array
            The strike slip and dip slip of each function, over (functions, 2) and then the patches. The three
            results come as a named tuple.

        Examples
        --------
        >>> import strainkit as sk
        >>> fault = sk.Fault(lon=140, lat=35, depth=5, length=40, width=20, strike=0, dip=30, patch_size=10)
        >>> fault.basis([140.1, 140.3], [35.1, 35.3]).patterns.shape
        (6, 2, 2, 4)
        """
        greens = self.greens_functions(lon, lat)
        greens = greens[np.ones(greens.shape[:2], bool) if seen is None else np.asarray(seen)]
        return SlipBasis.of(greens, roughness(self))

    def _at_surface(self, depth: Array | float) -> Any:
        return depth <= min(SURFACE, np.sqrt(np.median(self.area)) / 4)

    @property
    @abstractmethod
    def _coordinates(self) -> dict[str, tuple[Any, Array]]:
        """The dimensions and values of the coordinates that say where a Dataset's patches are."""


def roughness(fault: FaultSurface, free_surface: bool = False, length: float = np.inf) -> sparse.csc_array:
    """The matrix that turns slip into white noise, if it is smooth over a `length` in km.

    With such a length, slip need not die out at the buried edges, which are often only the limits of the model.
    """
    area, operator = fault.area.ravel(), fault.laplacian(free_surface)
    if np.isfinite(length):
        at_buried_edges = fault.laplacian(free_surface=True) @ np.ones(len(area))
        operator = operator - sparse.diags_array(at_buried_edges + length**-2)
    return sparse.csc_array(sparse.diags_array(np.sqrt(area / area.mean())) @ operator)
