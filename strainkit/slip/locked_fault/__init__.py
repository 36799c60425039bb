"""The slip rate and the locking depth of a strike-slip fault, from the velocities along a section."""

import numpy as np
import xarray as xr

from strainkit.data.repeats import without_repeats
from strainkit.data.velocities import VelocityTable, as_velocities, covariances, fingerprint, site_count
from strainkit.earth.sphere import along_great_circle
from strainkit.errors import InputError, Notes, counted
from strainkit.io.netcdf import file_attrs, provenance

from .model import FEWEST_ON_A_SIDE, HALF_WIDTH, MOST_OBLIQUE, LockedFault
from .posterior import draw
from .result import result_of

FEWEST_SITES, MOST_STATIONS = 6, 5000


def fit_locked_fault(
    velocities: VelocityTable,
    start: tuple[float, float],
    end: tuple[float, float],
    *,
    half_width: float = HALF_WIDTH,
    strike: float | None = None,
    position: float | None = None,
    creep: bool = False,
) -> xr.Dataset:
    """Estimate the slip rate and the locking depth of a strike-slip fault that a section crosses.

    The velocity along the fault at a distance x from it is (slip rate / π) arctan(x / locking depth), as in Savage
    and Burford (1973). Outliers get less weight. A warning says if no fault shows, if the stations do not constrain
    its depth, or if they hold motion that it does not explain.

    Parameters
    ----------
    velocities : Dataset or DataFrame
        The stations, in any reference frame. Give the whole network: stations outside the section, within 400 km,
        show how the region rotates, which would otherwise trade off with the slip rate.
    start, end : (lon, lat)
        The ends of the section in degrees. Each should lie 100 km or more from the fault.
    half_width : float, default 50
        How far from the section a station may lie and still be fitted, in km.
    strike : float, optional
        The azimuth of the fault in degrees, in either direction. By default it is estimated.
    position : float, optional
        The km from `start` at which the section crosses the fault. By default it is estimated.
    creep : bool, default False
        Whether the top of the fault may creep.

    Returns
    -------
    Dataset
        The posterior means of `slip_rate` and `opening_rate` in mm/yr, `locking_depth` and `position` in km, and
        `strike`; with `creep`, also `creep_rate` and `creep_depth`. Each has a `_std`, a 90% `_interval`, and
        `_samples` of the joint posterior. The attribute `sense` is "left-lateral" or "right-lateral", and
        `depth_constrained` says whether the depth means anything. The stations have `station_distance`,
        `v_parallel`, `v_parallel_predicted` and `trust`, and `curve` is the fit at each `distance` from the fault.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("southern_california-synthetic")
    >>> fault = sk.fit_locked_fault(velocities, (-121, 34.4), (-118.6, 36.1))
    >>> fault.sense
    'right-lateral'
    >>> slowest, fastest = fault.slip_rate_interval.values
    """
    section = LockedFault(
        start=start, end=end, half_width=half_width, strike=strike, position=position, creep=creep
    )
    network = as_velocities(velocities, vertical=True).dropna("station", subset=["ve", "vn"])
    notes, (along, across) = Notes(network.attrs.get("notes", "")), section.coordinates(network)
    inside = (along >= 0) & (along <= section.length) & (np.abs(across) <= section.half_width)
    stations = without_repeats(network.isel(station=inside), notes)
    _check(section, stations)
    draws = draw(section, stations, covariances(stations, notes), network.isel(station=~inside))
    result = result_of(draws, section, stations, notes)
    summary = {
        "stations": stations.sizes["station"],
        "scatter": float(np.sqrt(draws.misfit.scatter[0, 0])),
    }
    attrs = provenance("Slip rate", "locked_fault", section, network, fingerprint(network))
    return result.assign_attrs(file_attrs(attrs | notes.attrs, summary))


def _check(section: LockedFault, stations: xr.Dataset) -> None:
    count, place = stations.sizes["station"], f"within {section.half_width:g} km of the section"
    if count > MOST_STATIONS:
        raise InputError(f"{count:,} stations lie {place}, and the limit is {MOST_STATIONS:,}. Narrow it.")
    if (count := site_count(stations)) < FEWEST_SITES:
        raise InputError(
            f"A fault needs {FEWEST_SITES} sites with horizontal velocities {place}; found {count}. Check that the "
            "ends are (lon, lat), in that order. Then lengthen the section, or raise `half_width`."
        )
    if section.strike is not None:
        middle = along_great_circle(section.start, section.end, np.array([section.length / 2]))
        if abs(section.obliquity(section.strike, *middle)[0]) > MOST_OBLIQUE:
            raise InputError(
                f"A fault with a `strike` of {section.strike % 360:g}° runs almost along the section. Draw the "
                "section across the fault."
            )
    if section.position:
        before = int(np.sum(section.coordinates(stations)[0] < section.position))
        if (fewest := min(before, stations.sizes["station"] - before)) < FEWEST_ON_A_SIDE:
            raise InputError(
                f"The section has {counted(fewest, 'station')} on one side of `position`, and each side needs "
                f"{FEWEST_ON_A_SIDE}. Lengthen the section, or raise `half_width`."
            )
