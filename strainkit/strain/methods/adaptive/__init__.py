"""A spline whose smoothing varies in space, with heavy-tailed errors: this project's own. See docs/methods.md."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from strainkit._types import Array
from strainkit.data.velocities import horizontal
from strainkit.earth import spacing
from strainkit.errors import InputError, Notes
from strainkit.fields.field import Field
from strainkit.settings import with_parameters
from strainkit.strain.method import Method, Run, Tracks
from strainkit.strain.network import Network
from strainkit.strain.settings import AdaptiveSplineSettings
from strainkit.strain.tracks import rates_within, vertical_rates, with_tracks

from .calibration import ROUNDS_OF_CALIBRATION, Calibration, calibrate
from .cells import reduced
from .field import AdaptiveField
from .jumps import Jumps
from .lattice import NO_CELLS, KnotLattice
from .learning import SplineProblem
from .refinement import refinements
from .uncertainty import Uncertainty
from .uplift import Uplift, UpliftField
from .vertical import VerticalData


@with_parameters
class AdaptiveSpline(AdaptiveSplineSettings, Method[Field]):
    """Splines that are sharp across faults and quiet in stable crust, with nothing to tune. The default.

    The smoothing, the stations' true scatter and the coupling of east and north are all learned from the data,
    and outliers are named and given next to no weight. It is the one method that takes InSAR tracks, in
    `fit(velocities, insar=[...])`, and the one that maps vertical rates.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> field = sk.AdaptiveSpline(exclude=["S0001"]).fit(velocities)
    >>> field.summary["stations"]
    39
    """

    _title = "Adaptive spline"
    _most_stations = 3000  # beyond this, the knots could not keep up with the stations
    _takes_insar = _takes_barriers = _smooths_locally = True

    @property
    def _resists_outliers(self) -> bool:
        return True

    @property
    def _maps_uplift(self) -> bool:
        return self.vertical

    def _network(self, stations: xr.Dataset, tracks: Tracks, notes: Notes) -> Network:
        """The stations that move horizontally, with the tracks and the vertical rates. Or those rates alone."""
        rates = vertical_rates(stations, notes) if tracks or self.vertical else None
        moving = stations.dropna("station", subset=["ve", "vn"])
        only_vertical = self.vertical and not tracks and not moving.sizes["station"]
        network = super()._network(stations if only_vertical else moving, tracks, notes)
        network = with_tracks(network, tracks, bool(self.region)) if tracks else network
        rates = rates_within(rates, network.region)
        if self.vertical and not tracks and (rates is None or rates.sizes["station"] < 3):
            raise InputError(
                "`vertical` needs at least three stations with a vertical rate, vu, in the region."
            )
        network.report_distant(self.barriers)
        return replace(network, vertical=rates)

    def _fit(self, network: Network, run: Run) -> Field:
        if np.isfinite(horizontal(network.velocities)).all(axis=1).any():
            return self._spline(network, run)
        with threadpool_limits(1):
            uplift = Uplift.alone(self._rates(network, NO_CELLS))
        return UpliftField(network, KnotLattice.over(network, with_region=bool(self.region)), uplift)

    def _spline(self, network: Network, run: Run) -> AdaptiveField:
        tracks = reduced(network.tracks, network.plane)
        cells = np.vstack([NO_CELLS, *(each.points for each in tracks)])
        lattice = KnotLattice.over(network, with_region=bool(self.region), cells=cells)
        points, jumps = np.column_stack(network.xy), Jumps(network, self.barriers)
        rates = self._rates(network, cells)
        vertical = VerticalData.of(tracks, rates) if tracks else None
        site = spacing.sites(*network.lon_lat)
        problem = SplineProblem(
            points, *network.observations(), site, lattice, jumps, network.spacing(), vertical
        )
        rounds = len(problem.rounds) + len(ROUNDS_OF_CALIBRATION) * (not tracks)
        steps = iter(np.arange(rounds) / rounds)

        def tick() -> None:
            run.progress("Learning the smoothing and the errors", next(steps, 0.99))

        with threadpool_limits(1):  # more threads gain little on bands this narrow, and change the rounding
            learned = problem.learn(problem.rounds, tick)
            # InSAR's many cells leave the prior little room to follow the noise.
            calibration = Calibration() if learned.uplift else calibrate(problem, tick)
            discs = refinements(problem, learned) if self.refine else []
            if self.vertical and len(rates) and not learned.uplift:
                learned = replace(learned, uplift=Uplift.alone(rates))
        for name, (mistake, is_sure) in learned.disagreements.items():
            action = "Left out" if is_sure else "Kept, but please check,"
            network.notes.add(f"{action} the track {name}: against the GNSS velocities, its {mistake}.")
        uncertainty = Uncertainty(problem, learned, calibration, self.widen_peaks)
        return AdaptiveField(network, problem, learned, uncertainty, discs, keep_factor=bool(run.preview))

    def _preview(self, earlier: Method, field: Field) -> Field | None:
        is_fewer = (
            set(self.exclude) > set(earlier.exclude) and replace(self, exclude=earlier.exclude) == earlier
        )
        return field._without(self.exclude) if is_fewer and isinstance(field, AdaptiveField) else None

    def _rates(self, network: Network, cells: Array) -> Array:
        """The x, y, vertical rate and σ of the stations. Unless uplift is asked for, only those near the tracks."""
        if (rates := network.vertical) is None:
            return np.zeros((0, 4))
        table = np.column_stack([*network.plane.project(rates.lon, rates.lat), rates.vu, rates.su])
        return (
            table if self.vertical else table[KDTree(cells).query(table[:, :2])[0] < network.support_radius]
        )
