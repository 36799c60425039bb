"""What every strain method shares: five settings, `fit`, and a field that records how it was made."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

import xarray as xr

from strainkit._types import Progress
from strainkit.data.combining import credits_of
from strainkit.data.insar import as_tracks, check_kind
from strainkit.data.insar import fingerprint as insar_fingerprint
from strainkit.data.kinds import kind_attrs, kind_of
from strainkit.data.repeats import without_repeats
from strainkit.data.velocities import VelocityTable, as_motion, fingerprint
from strainkit.earth.nodes import grid_axes
from strainkit.earth.region import as_region
from strainkit.errors import InputError, Notes, quietly
from strainkit.fields.field import BY_SPACING, Field, PlanarField
from strainkit.io.netcdf import provenance
from strainkit.running import no_progress, progress_bar, run_all, worker_count
from strainkit.strain import tiles
from strainkit.strain.network import PLANE_LIMIT, Network, select_network
from strainkit.strain.screening import report_distrusted, suspects, without
from strainkit.strain.settings import MethodSettings

FieldType = TypeVar("FieldType", bound=Field)
Trials = dict[str, Sequence[Any]]
Tracks = tuple[xr.Dataset, ...]


@dataclass(frozen=True)
class Run:
    """The circumstances of one fit, none of which changes its result."""

    attrs: dict[str, Any]
    progress: Progress
    workers: int = 1
    executor: Executor | None = None
    preview: Callable[[Field], None] | None = None


class Method(MethodSettings, ABC, Generic[FieldType]):
    """A way from station velocities to a field. An instance holds settings only, and never changes."""

    _title: ClassVar[str]  # on figures
    _most_stations: ClassVar[float] = math.inf  # in one fit; more are split into tiles
    _smooths_locally: ClassVar[bool] = False  # so that tiles agree where they meet, and need overlap less
    _takes_insar: ClassVar[bool] = False
    _takes_barriers: ClassVar[bool] = False

    def fit(
        self,
        velocities: VelocityTable,
        *,
        insar: xr.Dataset | Sequence[xr.Dataset] | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
        preview: Callable[[Field], None] | None = None,
    ) -> FieldType:
        """Fit the method to station velocities.

        Parameters
        ----------
        velocities : Dataset or DataFrame
            The stations, with `lon` and `lat` in degrees and `ve` and `vn` in mm/yr. Their sigmas `se` and
            `sn` and their correlation `corr` are used if they are there. Displacements `de` and `dn` in mm give
            a field of displacement and strain, in place of their rates.
        insar : Dataset or list of Datasets, optional
            InSAR tracks from `read_insar`, to fit together with the stations. Only `AdaptiveSpline` takes
            them.
        workers : int, optional
            How many cores to use. The default is `OMP_NUM_THREADS` if that is set, and otherwise all of them.
        executor : concurrent.futures.Executor, optional
            Where to run the work instead of on this machine's cores, such as a `cluster`.
        progress : callable, optional
            A function to call in place of the progress bar, with the name of the task and the fraction that
            is done.
        preview : callable, optional
            A function that `Transdimensional` calls now and then with the field so far. Other methods ignore
            it.

        Returns
        -------
        Field
            Velocity and strain rate, which can be sampled anywhere. `Transdimensional` returns a `Posterior`.

        Examples
        --------
        >>> import strainkit as sk
        >>> velocities = sk.datasets.load("anatolia-synthetic")
        >>> field = sk.Abic().fit(velocities)
        >>> field.summary["stations"]
        40
        """
        tracks = self._checked_tracks(insar)
        stations = as_motion(velocities, vertical=bool(tracks) or self._maps_uplift)
        check_kind(tracks, kind_of(stations))
        with progress_bar(progress) as report:
            return self._fit_data(stations, tracks, Run({}, report, worker_count(workers), executor, preview))

    def _fit_data(self, stations: xr.Dataset, tracks: Tracks, run: Run) -> FieldType:
        """Go from checked data to a field that records how it was made."""
        notes = Notes(stations.attrs.get("notes", ""))
        network = self._network(without(stations, self.exclude, notes), tracks, notes)
        if not self._resists_outliers:
            suspects(network.velocities, notes)
        run = replace(run, attrs=self._provenance(stations, tracks))
        field = self._fit_tiles(network, run) if self._needs_tiles(network) else self._fit(network, run)
        if self._resists_outliers:
            report_distrusted(field, notes)
        field.attrs = run.attrs | field.attrs | notes.attrs
        return field

    @abstractmethod
    def _fit(self, network: Network, run: Run) -> FieldType:
        """Solve on the network's plane."""

    def _network(self, stations: xr.Dataset, tracks: Tracks, notes: Notes) -> Network:
        """The data that are fitted. There are `tracks` only for a method that takes them."""
        return self._selected(without_repeats(stations, notes), notes)

    def _selected(self, stations: xr.Dataset, notes: Notes) -> Network:
        region = as_region(self.region) if self.region else None
        return select_network(stations, notes, region, self.origin, self.support_radius, self._reach)

    def _provenance(self, stations: xr.Dataset, tracks: Tracks) -> dict[str, Any]:
        attrs = provenance("Strain rate", self.name, self, stations, fingerprint(stations))
        attrs |= {} if self.support_radius else {"support": BY_SPACING}
        attrs |= {"insar_sha256": insar_fingerprint(tracks)} if tracks else {}
        return attrs | kind_attrs(stations) | credits_of([stations, *tracks])

    def _for_subset(self) -> Self:
        """The method that fits some of the stations, from which those that it excludes are gone already."""
        return replace(self, exclude=())

    def _preview(self, earlier: "Method", field: Field) -> Field | None:
        """A quick likeness of this method's fit, from the `field` that an `earlier` one fitted to the same data."""
        return None

    def _check_takes(self, insar: Any) -> None:
        if not self._takes_insar and insar is not None and len(insar):
            raise InputError(
                f"{type(self).__name__} does not take InSAR. Use AdaptiveSpline, or leave the tracks out."
            )

    def _checked_tracks(self, insar: Any) -> Tracks:
        self._check_takes(insar)
        return as_tracks(insar)

    @property
    def _maps_uplift(self) -> bool:
        """Whether the method takes stations that have only a vertical rate, and its field has `vu`."""
        return False

    def _check_grid(self, velocities: xr.Dataset, region: Any, step: Any) -> None:
        """Refuse, before the fit, a grid with too many nodes."""
        if step is not None:
            with quietly():
                box = self._selected(velocities, Notes()).region if region is None else as_region(region)
                grid_axes(box, step, Notes())

    @property
    def _resists_outliers(self) -> bool:
        """Whether the field says which stations it distrusts."""
        return False

    @property
    def _reach(self) -> float:
        """How far beyond the region, in km, a station still matters, if the settings say."""
        return 0.0

    @property
    def _needs_one_plane(self) -> str:
        """What rules out tiles, if anything does."""
        return "`origin`" if self.origin else ""

    def _trials(self, spacing: float) -> Trials:
        """The settings that `tune` tries by default, for stations `spacing` km apart."""
        return {}

    def _needs_tiles(self, network: Network) -> bool:
        stations = network.velocities.sizes["station"]
        if not self._needs_one_plane:
            return network.radius > PLANE_LIMIT or stations > (self.tile_stations or self._most_stations)
        if self.tile_stations:
            raise InputError(
                f"{self._needs_one_plane} works on one plane, so `tile_stations` cannot be given."
            )
        if network.radius > PLANE_LIMIT:
            lon, lat = network.plane.origin
            raise InputError(
                f"Stations lie up to {network.radius:.0f} km from the origin ({lon:.1f}, {lat:.1f}). One plane "
                f"serves only {PLANE_LIMIT:.0f} km, and {self._needs_one_plane} rules out tiles. Give a smaller "
                "`region`, with any `origin` inside it."
            )
        return False

    def _refuse_more_than(self, most: float, network: Network) -> None:
        if (stations := network.velocities.sizes["station"]) > most:
            raise InputError(
                f"{type(self).__name__} solves for at most {most:,} stations at once, and there are "
                f"{stations:,}. Use a smaller `region` or `tile_stations`, and no `origin`."
            )

    def _fit_tiles(self, network: Network, run: Run) -> FieldType:
        parts = tiles.split(
            network, self.tile_stations or self._most_stations / 2, self._reach, self._smooths_locally
        )
        tasks = tiles.tasks(network, parts, replace(self, region=None)._fit_tile)
        results = run_all(tasks, f"Fitting {len(parts)} tiles", run.workers, run.executor, run.progress)
        return cast(FieldType, tiles.TiledField(network, parts, results))

    def _fit_tile(self, network: Network) -> FieldType:
        return self._fit(network, Run({}, no_progress))


class NetworkField(PlanarField):
    """A field fitted to a network."""

    def __init__(self, network: Network, tracks: Sequence[xr.Dataset] = ()) -> None:
        super().__init__(network.velocities, network.plane, network.region, network.support_radius, tracks)


def check_method(method: object) -> None:
    if not isinstance(method, Method):
        raise InputError(
            f"The first argument must be a method with its settings, as in `Abic()`; got {method!r}."
        )


def rounded(value: float) -> float:
    """Two significant digits: enough for a length scale that was chosen for the user."""
    return float(f"{value:.2g}")
