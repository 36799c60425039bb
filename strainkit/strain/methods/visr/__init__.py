"""Shen et al. (2015): a local fit whose smoothing distance follows the density of stations."""

from typing import Any

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.repeats import without_repeats
from strainkit.earth import nodes
from strainkit.earth.region import Region, as_region
from strainkit.errors import InputError, Notes
from strainkit.fields.field import Estimate
from strainkit.settings import with_parameters
from strainkit.strain.barriers import barrier_segments
from strainkit.strain.method import Method, NetworkField, Run, Tracks, Trials, rounded
from strainkit.strain.network import Network
from strainkit.strain.settings import VisrSettings

from .areas import area_outlines, station_areas
from .original import original_network

# In units of D, where a station's weight has fallen to 0.01.
CUTOFF = {"gaussian": 2.15, "quadratic": 10.0}
# As in the example that comes with the original program.
EXAMPLE_RANGE, EXAMPLE_FLOOR = (1.0, 100.0), 0.5


@with_parameters
class Visr(VisrSettings, Method["VisrField"]):
    """Shen et al. (2015), VISR: a local fit whose smoothing distance follows the density of stations.

    A uniform gradient is fitted around each point. Stations are weighted by their distance and by how much
    area or azimuth they cover, and the smoothing distance D grows until the weights add up to the threshold.
    The field gives D in km as `smoothing_distance`, and has the extra method `voronoi_cells`. Its
    uncertainties are formal.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> field = sk.Visr(weight_threshold=6).fit(velocities)
    >>> field.predict(34, 40.8).smoothing_distance.units
    'km'
    """

    _title = "VISR"
    _takes_barriers = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.match_original and self.origin:
            raise InputError(
                "`match_original` centres the plane on the stations, so `origin` cannot be given."
            )

    @property
    def _reach(self) -> float:
        return CUTOFF[self.kernel] * (self.distance_range or EXAMPLE_RANGE)[1]

    @property
    def _needs_one_plane(self) -> str:
        return "`match_original`" if self.match_original else super()._needs_one_plane

    def _trials(self, spacing: float) -> Trials:
        return {"weight_threshold": [1, 1.5, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48]}

    def _network(self, stations: xr.Dataset, tracks: Tracks, notes: Notes) -> Network:
        network = self._selected(without_repeats(stations, notes, exact=self.match_original), notes)
        network.report_distant(self.barriers)
        return network

    def _selected(self, stations: xr.Dataset, notes: Notes) -> Network:
        if not self.match_original:
            return super()._selected(stations, notes)
        box = as_region(self.region) if self.region else None
        return original_network(stations, notes, box, self.support_radius, self._reach)

    def _fit(self, network: Network, run: Run) -> "VisrField":
        return VisrField(network, self)


class VisrField(NetworkField):
    """The `Field` that `Visr` returns. It adds the method `voronoi_cells`."""

    uncertainty = "formal"
    _chunk = 8192

    def __init__(self, network: Network, method: Visr, step: float = 1.0, leave_out: bool = False) -> None:
        from strainkit.strain.methods.local_fit import station_table

        from .neighbours import SearchRules, StationMap

        super().__init__(network)
        original = method.match_original
        floor = EXAMPLE_FLOOR * original if method.sigma_floor is None else method.sigma_floor
        shortest, longest = method.distance_range or (EXAMPLE_RANGE if original else _default_range(network))
        self.summary |= {"distance_range": (shortest, longest), "sigma_floor": floor}

        x, y = network.xy
        areas = station_areas(x, y, ties_once=original) if method.coverage == "voronoi" else np.ones(len(x))
        order = np.argsort(x, kind="stable")
        self._table = station_table(x, y, *network.observations(sigma_floor=floor))[order]
        segments = barrier_segments(network, method.barriers, close_gaps=not original)
        self._layout = StationMap(x[order], y[order], areas[order], segments)
        # The original tries whole kilometres and gives up on reaching the longest.
        trials = (
            np.arange(shortest, longest - 1e-9, step) if original else np.linspace(shortest, longest, 100)
        )
        if not trials.size:
            raise InputError(
                "With `match_original` the longest distance is never tried; widen `distance_range`."
            )
        self._rules = SearchRules(
            threshold=method.weight_threshold,
            gaussian=method.kernel == "gaussian",
            cutoff=CUTOFF[method.kernel],
            by_azimuth=method.coverage == "azimuth",
            original=original,
            trials=trials,
            leave_out=leave_out,
        )

    def voronoi_cells(self) -> tuple[list[Array], list[Array]]:
        """Give the outlines of the areas by which `coverage="voronoi"` weights the stations.

        Returns
        -------
        cells : list of arrays
            The Voronoi cells, as polylines of (lon, lat) in degrees.
        circles : list of arrays
            The circles that take the place of cells that are open or very large, in the same form.

        Examples
        --------
        >>> import strainkit as sk
        >>> velocities = sk.datasets.load("anatolia-synthetic")
        >>> cells, circles = sk.Visr().fit(velocities).voronoi_cells()
        """
        cells, circles = (
            [np.column_stack(self._plane.unproject(*line.T)) for line in lines]
            for lines in area_outlines(self._table[:, 0], self._table[:, 1], ties_once=self._rules.original)
        )
        return cells, circles

    def _grid_axes(self, region: Region, step: Any, notes: Notes) -> tuple[Array, Array]:
        return nodes.grid_axes(region, step, notes, keep_step=self._rules.original)

    def _on_plane(self, x: Array, y: Array) -> Estimate:
        from .search import fit_points

        mean, covariance, *rest = fit_points(self._table, self._layout, self._rules, x, y)
        names = "smoothing_distance", "weight", "chi_square", "station_count", "reason", "supported"
        return Estimate(mean, covariance, dict(zip(names, rest, strict=True)))


def _default_range(network: Network) -> tuple[float, float]:
    spacing = network.spacing()
    return min(EXAMPLE_RANGE[0], rounded(spacing / 5)), max(EXAMPLE_RANGE[1], rounded(4 * spacing))
