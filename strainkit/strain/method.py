"""What every strain method shares: three settings, `fit`, and a field that records how it was made."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import xarray as xr

from strainkit._types import Progress
from strainkit.data.field import Field, PlanarField
from strainkit.data.netcdf import provenance
from strainkit.data.nodes import as_point
from strainkit.data.velocities import VelocityTable, as_velocities, fingerprint
from strainkit.earth.region import as_region
from strainkit.errors import Notes
from strainkit.running import progress_bar, worker_count
from strainkit.settings import Settings, number, numbers
from strainkit.strain.network import Network, select_network
from strainkit.strain.screening import report_outliers, without_repeats

FieldType = TypeVar("FieldType", bound=Field)


@dataclass(frozen=True)
class Run:
    """The circumstances of one fit, none of which changes its result."""

    attrs: dict[str, Any]
    progress: Progress
    workers: int
    preview: Callable[[Field], None] | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Method(Settings, ABC, Generic[FieldType]):
    """A way from station velocities to a field. An instance holds settings only, and never changes."""

    name: ClassVar[str]  # on the command line and in batch

    region: tuple[float, float, float, float] | None = numbers(
        "west",
        "east",
        "south",
        "north",
        unit="degrees",
        check=as_region,
        help="the area to model; by default the main body of the network",
    )
    origin: tuple[float, float] | None = numbers(
        "lon",
        "lat",
        unit="degrees",
        check=as_point,
        help="the centre of the plane; by default that of the region",
    )
    support_radius: float | None = number(
        None,
        unit="km",
        usual=(10, 300),
        help="a point is supported when three stations lie within this distance",
    )

    def fit(
        self,
        velocities: VelocityTable,
        *,
        workers: int | None = None,
        progress: Progress | None = None,
        preview: Callable[[Field], None] | None = None,
    ) -> FieldType:
        """Fit a Dataset or DataFrame with the columns lon, lat, ve, vn and, if known, se, sn and corr.

        A slow method uses `workers` cores, by default all, and calls `preview` now and then with the field so far.
        """
        stations = as_velocities(velocities)
        notes = Notes(stations.attrs.get("notes", ""))
        network = self._network(without_repeats(stations, notes), notes)
        names, (velocity, _) = network.velocities.station.values, network.observations(weighted=False)
        report_outliers(names, np.column_stack(network.xy), velocity, notes)
        with progress_bar(progress) as report:
            attrs = provenance("Strain rate", self.name, self, stations, fingerprint(stations))
            run = Run(attrs, report, worker_count(workers), preview)
            field = self._fit(network, run)
        field.attrs = run.attrs | field.attrs | notes.attrs
        return field

    @abstractmethod
    def _fit(self, network: Network, run: Run) -> FieldType:
        """Solve on the network's plane."""

    @property
    def _reach(self) -> float:
        """How far beyond the region, in km, a station still matters, if the settings say."""
        return 0.0

    def _network(self, velocities: xr.Dataset, notes: Notes) -> Network:
        region = as_region(self.region) if self.region else None
        return select_network(velocities, notes, region, self.origin, self.support_radius, self._reach)


class NetworkField(PlanarField):
    """A field fitted to a network."""

    def __init__(self, network: Network) -> None:
        super().__init__(network.velocities, network.plane, network.region, network.support_radius)


def rounded(value: float) -> float:
    """Two significant digits: enough for a length scale that was chosen for the user."""
    return float(f"{value:.2g}")
