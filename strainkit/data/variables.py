"""The unit and the long name of every variable, and the CF attributes made from them."""

from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import numpy as np

from strainkit.data.kinds import DISPLACEMENTS, inner_name, worded
from strainkit.errors import unknown

LENGTH, SPEED, STRAIN_RATE = "mm", "mm/yr", "nanostrain/yr"
NEVER_NEGATIVE = ("max_shear", "second_invariant")

# Why a local fit has, or lacks, a value. Codes 1 to 4 are the VISR program's.
REASONS = ("solved", "too_few_stations", "not_surrounded", "weight_too_low", "on_a_barrier", "collinear")

_VARIABLES = {
    "station": ("1", "station name"),
    "lon": ("degrees_east", "longitude"),
    "lat": ("degrees_north", "latitude"),
    "distance": ("km", "distance along the section"),
    "ve": (SPEED, "east velocity"),
    "vn": (SPEED, "north velocity"),
    "vu": (SPEED, "up velocity"),
    "se": (SPEED, "σ of east velocity"),
    "sn": (SPEED, "σ of north velocity"),
    "su": (SPEED, "σ of up velocity"),
    "corr": ("1", "east-north correlation"),
    "ve_predicted": (SPEED, "predicted east velocity"),
    "vn_predicted": (SPEED, "predicted north velocity"),
    "ve_residual": (SPEED, "east residual"),
    "vn_residual": (SPEED, "north residual"),
    "vu_predicted": (SPEED, "predicted up velocity"),
    "vu_residual": (SPEED, "up residual"),
    "vu_supported": ("1", "supported by nearby vertical rates"),
    "los": (SPEED, "line-of-sight velocity towards the satellite"),
    "los_predicted": (SPEED, "predicted line-of-sight velocity"),
    "los_residual": (SPEED, "line-of-sight residual"),
    "ramp": (SPEED, "offset and ramp of the track"),
    "look_east": ("1", "east component of the look vector"),
    "look_north": ("1", "north component of the look vector"),
    "look_up": ("1", "up component of the look vector"),
    "error": (SPEED, "length of the held-out residual"),
    "rigid_error": (SPEED, "length of the residual from the rigid rotation of the other folds"),
    "fold": ("1", "fold"),
    "trust": ("1", "share of its usual weight that the station keeps"),
    "distrusted": ("1", "at odds with the other stations"),
    "input": ("1", "number of the field that the station came from"),
    "mismatch": (SPEED, "largest difference between the fields that share the site"),
    "disagrees": ("1", "the fields that share the site disagree"),
    "resolution": ("km", "radius of resolution"),
    "area": ("km2", "area"),
    "exx": (STRAIN_RATE, "east-west strain rate"),
    "exy": (STRAIN_RATE, "east-north shear strain rate"),
    "eyy": (STRAIN_RATE, "north-south strain rate"),
    "rotation": ("nanoradian/yr", "anticlockwise rotation rate"),
    "dilatation": (STRAIN_RATE, "dilatation rate"),
    "max_shear": (STRAIN_RATE, "maximum shear strain rate"),
    "second_invariant": (STRAIN_RATE, "second invariant of strain rate"),
    "e1": (STRAIN_RATE, "larger principal strain rate"),
    "e2": (STRAIN_RATE, "smaller principal strain rate"),
    "e1_azimuth": ("degree", "azimuth of the most extensional axis"),
    "supported": ("1", "supported by nearby stations"),
    "smoothing_distance": ("km", "smoothing distance"),
    "weight": ("1", "total weight"),
    "station_count": ("1", "stations used"),
    "chi_square": ("1", "weighted sum of squared residuals"),
    "reason": ("1", "outcome of the local fit"),
    "roughness_density": ("mm2/yr2/km4", "roughness density"),
    "alpha2": ("km2", "smoothing weight α²"),
    "velocity": (SPEED, "velocity"),
    "v_along": (SPEED, "velocity along the section"),
    "v_across": (SPEED, "velocity across the section"),
    "constrained": ("1", "σ of velocity under 3 mm/yr"),
    "node_density": ("1e-4/km2", "node density"),
    "r_hat": ("1", "disagreement of the chains, R̂"),
    "sampling_error": ("percent", "sampling error of the second invariant"),
    "chain": ("1", "chain"),
    "iteration": ("1", "iteration"),
    "proposal": ("1", "kind of step"),
    "tried": ("1", "steps tried"),
    "accepted": ("1", "steps accepted"),
    "node_count": ("1", "nodes"),
    "misfit": ("1", "χ²/n by the stated sigmas"),
    "noise_scale": ("1", "noise scale"),
    "stored": ("1", "the meshes of this iteration are stored"),
    "screened_variance": ("mm2/yr2", "variance along the map's axes, after screening"),
    "node_prior": ("1", "mean and precision of a node's velocities, and density of nodes, on the lattice"),
    "node_position": ("1", "position on the lattice"),
    "node_velocity": ("1", "map velocity as a share of the prior's half range, from its middle"),
    "triangles": ("1", "nodes of a triangle, anticlockwise"),
    "time": ("", "time"),
    "component": ("1", "component"),
    "displacement": (LENGTH, "displacement"),
    "sigma": (LENGTH, "σ of displacement"),
    "trajectory": (LENGTH, "trend, seasons and offsets removed"),
    "de": (LENGTH, "east displacement"),
    "dn": (LENGTH, "north displacement"),
    "du": (LENGTH, "up displacement"),
    "annual_sine": (LENGTH, "amplitude of the annual sine"),
    "annual_cosine": (LENGTH, "amplitude of the annual cosine"),
    "semiannual_sine": (LENGTH, "amplitude of the semi-annual sine"),
    "semiannual_cosine": (LENGTH, "amplitude of the semi-annual cosine"),
    "white_noise": (LENGTH, "amplitude of white noise"),
    "flicker_noise": ("mm/yr^0.25", "amplitude of flicker noise"),
    "walk_noise": ("mm/yr^0.5", "amplitude of random-walk noise"),
    "earthquake": ("", "date of the earthquake"),
    "postseismic": (LENGTH, "amplitude of the logarithmic decay"),
    "time_constant": ("day", "time constant of the logarithmic decay"),
    "unsteady": ("1", "the velocity changes by more than noise allows"),
    "from_slip": (LENGTH, "displacement by slip"),
    "random_walk": (LENGTH, "benchmark random walk"),
    "common_mode": (LENGTH, "common-mode error"),
    "residual": (LENGTH, "residual"),
    "down_dip": ("km", "distance down dip"),
    "along_strike": ("km", "distance along strike"),
    "patch_lon": ("degrees_east", "longitude of the patch"),
    "patch_lat": ("degrees_north", "latitude of the patch"),
    "depth": ("km", "depth"),
    "slip": (LENGTH, "slip"),
    "strike_slip": (LENGTH, "left-lateral slip"),
    "dip_slip": (LENGTH, "reverse slip"),
    "slip_rate": ("mm/day", "slip rate"),
    "strike_slip_rate": ("mm/day", "left-lateral slip rate"),
    "dip_slip_rate": ("mm/day", "reverse slip rate"),
    "moment": ("N m", "moment"),
    "moment_rate": ("N m/day", "moment rate"),
    "summed_moment_rate": ("N m/yr", "moment rate summed cell by cell"),
    "magnitude": ("1", "moment magnitude"),
    "noise_sigma": (LENGTH, "σ of the daily white noise"),
    "noise_loading": ("1", "correlation of the noise with a factor that the network shares"),
    "noise_walk": ("1", "σ of a year's random walk, over that of the white noise"),
    "strike": ("degree", "strike of the patch"),
    "dip": ("degree", "dip of the patch"),
    "patch_length": ("km", "length of the patch along strike"),
    "patch_width": ("km", "width of the patch down dip"),
    "origin_lon": ("degrees_east", "longitude at which the fault's upper edge starts"),
    "origin_lat": ("degrees_north", "latitude at which the fault's upper edge starts"),
    "corner_lon": ("degrees_east", "longitude of the patch's corner"),
    "corner_lat": ("degrees_north", "latitude of the patch's corner"),
    "corner_depth": ("km", "depth of the patch's corner"),
    "scene": ("", "name of the scene"),
    "pixel_lon": ("degrees_east", "longitude of the pixel"),
    "pixel_lat": ("degrees_north", "latitude of the pixel"),
    "visible": ("1", "the network can see slip here"),
    "coupling": ("1", "coupling"),
    "plate_rate": (SPEED, "slip rate if nothing were locked"),
    "slip_deficit_rate": (SPEED, "rate of slip deficit"),
    "visible_moment_rate": ("N m/yr", "rate of moment deficit of the visible patches"),
    "ve_locking": (SPEED, "east velocity caused by locking"),
    "vn_locking": (SPEED, "north velocity caused by locking"),
    "vu_locking": (SPEED, "up velocity caused by locking"),
    "ve_deformation": (SPEED, "east velocity of the plates' own deformation"),
    "vn_deformation": (SPEED, "north velocity of the plates' own deformation"),
    "vu_deformation": (SPEED, "up velocity of the plates' own deformation"),
    "smallest_magnitude": ("1", "smallest magnitude that would be found"),
    "event_start": ("", "date by which 5% of the event's moment is released"),
    "event_end": ("", "date by which 95% of the event's moment is released"),
    "event_magnitude": ("1", "moment magnitude of the event"),
    "event_lon": ("degrees_east", "longitude of the event's centroid"),
    "event_lat": ("degrees_north", "latitude of the event's centroid"),
    "event_depth": ("km", "depth of the event's centroid"),
    "event_peak_slip": (LENGTH, "largest slip of the event"),
    "event_significance": ("1", "significance of the event"),
    "event_kind": ("", "kind of the event: slow slip or afterslip"),
    "event_at_edge": ("1", "the event reaches an edge of the fault or of the network"),
    "offset_station": ("", "station of the offset"),
    "offset_date": ("", "date of the first position that shows the offset"),
    "offset_kind": ("", "kind of the offset"),
    "offset_de": (LENGTH, "east offset"),
    "offset_dn": (LENGTH, "north offset"),
    "offset_du": (LENGTH, "up offset"),
    "offset_se": (LENGTH, "σ of the east offset"),
    "offset_sn": (LENGTH, "σ of the north offset"),
    "offset_su": (LENGTH, "σ of the up offset"),
    "event_slip": (LENGTH, "slip of the event"),
    "acceleration_variance": ("mm2/day3", "α²"),
    "probability": ("1", "posterior probability of α²"),
    "abic": ("1", "ABIC"),
}
# What a name means in one kind of Dataset, where that is not what it means above.
_KINDS = {
    "track": {"sigma": (SPEED, "σ of line-of-sight velocity")},
    "region": {"moment_rate": ("N m/yr", "moment rate")},
    "coupling": {"moment_rate": ("N m/yr", "rate of moment deficit")},
    "locked fault": {
        "slip_rate": (SPEED, "slip rate"),
        "locking_depth": ("km", "locking depth"),
        "depth_constrained": ("1", "the stations constrain the locking depth"),
        "position": ("km", "distance of the fault along the section"),
        "strike": ("degree", "strike of the fault"),
        "opening_rate": (SPEED, "rate of opening across the fault"),
        "creep_rate": (SPEED, "rate of shallow creep"),
        "creep_depth": ("km", "depth to which the fault creeps"),
        "quantile": ("1", "posterior probability of a smaller value"),
        "distance": ("km", "distance from the fault"),
        "curve": (SPEED, "fitted fault-parallel velocity"),
        "station_distance": ("km", "distance of the station from the fault"),
        "v_parallel": (SPEED, "fault-parallel velocity"),
        "v_parallel_predicted": (SPEED, "predicted fault-parallel velocity"),
    },
}


def check_quantity(name: str) -> None:
    """Raise an `InputError`, before any long work, if no result has a variable of this name.

    Parameters
    ----------
    name : str
        The name of a variable, such as "dilatation" or "max_shear_std".

    Examples
    --------
    >>> from strainkit import batch
    >>> batch.check_quantity("max_shear")
    """
    if inner_name(str(name)).removesuffix("_std") not in _VARIABLES:
        raise unknown("quantity", name, [name for name, (units, _) in _VARIABLES.items() if "nano" in units])


def unit_of(name: str, kind: str = "") -> str:
    return attributes(name, kind=kind)["units"]


def is_own_label(attrs: Mapping[Any, Any]) -> bool:
    """Whether these are the unit and the long name that one of the variables is given."""
    return (attrs.get("units"), attrs.get("long_name")) in _VARIABLES.values()


def attributes(name: str, uncertainty: str = "", kind: str = "") -> dict[str, Any]:
    """The attributes of a variable. A `_std` twin records its kind of `uncertainty`: formal or posterior."""
    name = inner_name(name) if kind == DISPLACEMENTS else name
    labels = ChainMap(_KINDS.get(kind, {}), _VARIABLES)[name.removesuffix("_std")]
    units, long_name = (worded(each, kind) for each in labels)
    attrs: dict[str, Any] = {"units": units, "long_name": long_name} if units else {"long_name": long_name}
    if name.endswith("_std"):
        attrs |= {"long_name": f"{uncertainty} σ of {long_name}", "uncertainty": uncertainty}
    elif standard := {"degrees_east": "longitude", "degrees_north": "latitude"}.get(units):
        attrs["standard_name"] = standard
    elif name == "time":
        attrs["standard_name"] = name
    elif name == "reason":
        attrs |= {"flag_values": np.arange(len(REASONS), dtype=np.int8), "flag_meanings": " ".join(REASONS)}
    return attrs


def described(dims: Any, values: Mapping[Any, Any], uncertainty: str = "", kind: str = "") -> dict[str, Any]:
    """Arrays over the same dimensions, as variables of a Dataset that have their attributes."""
    return {name: (dims, each, attributes(name, uncertainty, kind)) for name, each in values.items()}


def axes(**values: Any) -> dict[str, Any]:
    """Arrays as the coordinates of the dimensions that have their names."""
    return {name: (name, each, attributes(name)) for name, each in values.items()}
