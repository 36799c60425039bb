"""Where a fault is locked between earthquakes, from the velocities of stations."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from strainkit._types import Progress
from strainkit.data.patches import Patches
from strainkit.data.velocities import VelocityTable, as_velocities, fingerprint, site_count
from strainkit.earth.euler import EulerPole
from strainkit.earth.mesh import MeshFault
from strainkit.earth.meshing import WholeInterface
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError, Notes, counted, some_of
from strainkit.io.netcdf import file_attrs, provenance
from strainkit.running import progress_bar, worker_count
from strainkit.settings import with_parameters
from strainkit.slip.method import SlipMethod, fault_for, joined
from strainkit.slip.settings import CouplingSettings
from strainkit.slip.static.observations import check_size

from .edges import REACH, Places
from .inversion import CouplingInversion
from .model import BackSlip
from .plates import PlateMotion
from .result import result_of

FEWEST_SITES, FEWEST_VERTICAL_RATES = 6, 3
DEEPEST, NEAR_STATIONS = 70.0, 250.0  # km, which limit the part of a whole slab that is used


@with_parameters
class Coupling(CouplingSettings, SlipMethod):
    """The coupling of a plate boundary, by the back-slip model of Savage (1983).

    Coupling is 1 where the fault is locked and 0 where it creeps at the rate of the plates. Give that rate with an
    `azimuth` or a `rake`, or give a `pole`. The plates' own deformation is estimated too, and outliers get less weight.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities, fault = sk.datasets.load("locked-synthetic"), sk.datasets.fault("locked-synthetic")
    >>> locking = sk.Coupling(rate=38, azimuth=55).fit(velocities, fault)
    >>> round(float(locking.coupling.where(locking.depth > 45).mean()), 1)
    0.0
    """

    def __post_init__(self) -> None:
        if isinstance(pole := self.pole, EulerPole):
            object.__setattr__(self, "pole", (pole.lon, pole.lat, pole.rate))
        super().__post_init__()
        has_direction = self.azimuth is not None or self.rake is not None
        if self.pole and (self.rate or has_direction):
            raise InputError(
                "A `pole` gives both the rate and the direction, so leave out `rate`, `azimuth` and `rake`."
            )
        if self.rate and not has_direction:
            raise InputError("A `rate` needs a direction. Give the `azimuth` of plate motion, or a `rake`.")

    def fit(
        self,
        velocities: VelocityTable,
        fault: FaultSurface | Sequence[FaultSurface],
        *,
        progress: Progress | None = None,
    ) -> xr.Dataset:
        """Estimate the coupling.

        Parameters
        ----------
        velocities : Dataset or DataFrame
            The stations, in any reference frame: `lon`, `lat`, `ve` and `vn`, and perhaps `vu` and the sigmas, in
            mm/yr. Those more than 400 km from the fault, or well past its ends, are left out.
        fault : Fault or MeshFault, or a list of them
            The plate boundary, down to below where it may be locked. Several segments are joined into one mesh.
        progress : callable, optional
            A function to call in place of the progress bar, with the name of the task and the fraction that
            is done.

        Returns
        -------
        Dataset
            On the patches, `coupling` and `coupling_std`, `visible`, and `plate_rate` and `slip_deficit_rate` in
            mm/yr. The rate of moment deficit in N m/yr is `moment_rate`, and that of the visible patches alone is
            `visible_moment_rate`. Each has a `_std`. Over `station`, the velocities with `trust`, and for each
            component its parts, such as `ve_locking`, `ve_deformation`, `ve_predicted` and `ve_residual`.
        """
        if not (self.rate or self.pole):
            raise InputError(
                "Coupling needs the plate motion: a `rate` in mm/yr with an `azimuth`, or a `pole`."
            )
        given = as_velocities(velocities, vertical=True)
        notes = Notes(given.attrs.get("notes", ""))
        fault = _surface(joined(fault), _check_sites(given))
        patches = Patches(fault)
        stations = _near(patches, given, notes)
        check_size(stations, [], fault)
        with progress_bar(progress) as report, threadpool_limits(worker_count(None)):
            report("Computing the Green's functions", 0.0)
            model = BackSlip(PlateMotion.of(self, patches), fault, stations, notes)
            inversion = CouplingInversion(self, fault, model)
            if not inversion.visible.any():
                raise InputError(
                    "No station sees this fault: its locking would move them less than their errors do. Check the "
                    "fault's place and depth, and that the rate is in mm/yr."
                )
            inversion.run(report)
        result, summary = result_of(inversion, fault, stations, self.rigidity, notes)
        attrs = provenance("Coupling", self.name, self, stations, fingerprint(stations))
        return result.assign_attrs(file_attrs(attrs | notes.attrs, summary))


def _surface(fault: FaultSurface, stations: xr.Dataset) -> FaultSurface:
    """Of a whole slab, the part that could be locked near the stations. Patches that they hardly see are kept."""
    lon, lat = stations.lon.values, stations.lat.values
    if isinstance(fault, WholeInterface):
        fault = MeshFault(fault.surface.near(lon, lat, NEAR_STATIONS, DEEPEST).meshed())
    return fault_for(fault, lon, lat)


def _near(patches: Patches, stations: xr.Dataset, notes: Notes) -> xr.Dataset:
    is_usable = Places.of(patches, stations.lon.values, stations.lat.values).is_usable
    if not is_usable.all():
        notes.add(
            f"Left out {some_of(stations.station.values[~is_usable])}: over {REACH:g} km from the fault, well past "
            "its ends, or among few on the other plate."
        )
    stations = stations.isel(station=is_usable)
    if "vu" in stations and len(np.unique(stations.vu.dropna("station"))) < FEWEST_VERTICAL_RATES:
        if stations.vu.notnull().any():
            notes.add("Left out the vertical rates, which are too few or all alike.")
        stations = stations.drop_vars(["vu", "su"], errors="ignore").dropna("station", subset=["ve"])
    return _check_sites(stations)


def _check_sites(stations: xr.Dataset) -> xr.Dataset:
    if (count := site_count(stations.dropna("station", subset=["ve"]))) < FEWEST_SITES:
        raise InputError(
            f"Coupling needs horizontal velocities at {FEWEST_SITES} sites or more near the fault; got "
            f"{counted(count, 'site')}. Check the fault's place."
        )
    return stations
