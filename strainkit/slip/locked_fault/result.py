"""A locked fault's posterior as a Dataset, and the reasons to doubt it."""

from typing import Any

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.variables import described
from strainkit.earth.sphere import RADIUS
from strainkit.errors import Notes, counted
from strainkit.slip.method import remark_on_trust

from .model import RELATIVE_MOTION, LockedFault
from .posterior import Draws

QUANTILES = [0.05, 0.95]
CURVE_STEP = 5  # one sample in so many is enough for the band
CLEAR = 0.99  # the probability of one sense of slip, at which a fault is taken to be there
FEW = 4  # stations on one side
DISTRUSTED = 0.2  # of its usual weight
# A depth is constrained if its 90% interval spans under a factor of 3 or under 5 km, but never over 20 km.
LOOSE_RATIO, LOOSE_RANGE = 3.0, (5.0, 20.0)
LEAST_REACH = 2.0  # locking depths, within which the ground has made 70% of its motion
SHALLOWEST, DEEPEST = 7.0, 25.0  # km, between which crustal earthquakes usually die out
FASTEST = 100.0  # mm/yr, about twice the rate of any strike-slip fault on land
LARGE_FIELD, SIGNIFICANT_FIELD = 0.02, 20.0  # the smooth field's rms over the slip rate, and its χ²
LARGE_SCATTER = 0.1  # of the slip rate
LARGE_OPENING = 0.3  # of the slip rate
VERY_OBLIQUE = 55.0  # degrees


def result_of(draws: Draws, section: LockedFault, stations: xr.Dataset, notes: Notes) -> xr.Dataset:
    faults, (left_lateral, opening, _) = draws.faults, (draws.motion * RELATIVE_MOTION).T
    sign, sense = (1, "left-lateral") if left_lateral.mean() > 0 else (-1, "right-lateral")
    samples = {
        "slip_rate": sign * left_lateral,
        "locking_depth": faults.locking_depth,
        "position": faults.position,
        "strike": faults.strike - 360 * (faults.strike.mean() // 360),
        "opening_rate": opening,
    }
    if section.creep:
        samples |= {
            "creep_rate": faults.creep_share * samples["slip_rate"],
            "creep_depth": faults.creep_depth,
        }

    fault, misfit = faults.mean(), draws.misfit
    x, (slip, field, rest) = fault.distances(misfit.motions.points)[0], misfit.parts(fault)
    at_stations = {"lon": stations.lon.values, "lat": stations.lat.values, "station_distance": x}
    at_stations |= {"v_parallel": (slip + field + rest)[0], "v_parallel_std": np.sqrt(misfit.stated[0])}
    at_stations |= {"v_parallel_predicted": slip[0], "trust": misfit.trust}

    km, (_, right, up) = np.linspace(x.min(), x.max(), 301), fault.axes
    curves = left_lateral[::CURVE_STEP, None] * faults[::CURVE_STEP].shares(up + km[:, None] / RADIUS * right)
    variables = _described("station", at_stations, "formal") | _summarised("curve", curves, "distance")
    for name, values in samples.items():
        variables |= _summarised(name, values) | {
            f"{name}_samples": _described("sample", {name: values})[name]
        }
    coords = _described("distance", {"distance": km}) | _described("quantile", {"quantile": QUANTILES})
    result = xr.Dataset(variables, coords | {"station": stations.station.variable}, {"sense": sense})

    low, high = result.locking_depth_interval.values
    is_constrained = _is_clear(result) and high - low < np.clip((LOOSE_RATIO - 1) * low, *LOOSE_RANGE)
    result = result.assign(_described((), {"depth_constrained": is_constrained}))
    if _is_clear(result):
        _remark_on_fault(result, float(section.obliquity(fault.strike, fault.lon, fault.lat)[0]), notes)
    else:
        notes.add(
            "The stations do not clearly show strike slip across this section, so they give no sense of slip, "
            "locking depth or position."
        )
    _remark_on_misfit(result, draws, field, notes)
    return result


def headline(result: xr.Dataset) -> str:
    """The result in a few words, with no number that the stations do not support."""
    rate = f"{float(result.slip_rate):.1f} ± {float(result.slip_rate_std):.1f} mm/yr"
    if not _is_clear(result):
        return f"No clear strike slip: {rate}"
    depth = f"locked to {float(result.locking_depth):.1f} ± {float(result.locking_depth_std):.1f} km"
    return f"{result.sense.capitalize()}, {rate}, {depth if result.depth_constrained else 'depth not constrained'}"


def _is_clear(result: xr.Dataset) -> bool:
    return bool(np.mean(result.slip_rate_samples.values > 0) > CLEAR)


def _described(dims: Any, values: dict[str, Any], uncertainty: str = "posterior") -> dict[str, Any]:
    return described(dims, values, uncertainty, "locked fault")


def _summarised(name: str, samples: Array, *dims: str) -> dict[str, Any]:
    """The mean, the σ and the 90% interval. A value that was given keeps a σ of exactly 0."""
    change = samples - samples[0]
    moments = {name: samples[0] + change.mean(axis=0), f"{name}_std": change.std(axis=0)}
    interval = _described(("quantile", *dims), {name: np.quantile(samples, QUANTILES, axis=0)})[name]
    return _described(dims, moments) | {f"{name}_interval": interval}


def _remark_on_fault(result: xr.Dataset, obliquity: float, notes: Notes) -> None:
    rate, depth = float(result.slip_rate), float(result.locking_depth)
    if not result.depth_constrained:
        notes.add(
            "The stations do not constrain the locking depth. It may be from {:.0f} to {:.0f} km, and even that "
            "range owes much to the prior.".format(*result.locking_depth_interval.values)
        )
    right = int(np.sum(result.station_distance.values > 0))
    if (fewest := min(right, result.sizes["station"] - right)) < FEW:
        notes.add(
            f"One side of the fault has only {counted(fewest, 'station')}, whose errors could pass for slip."
        )
    if (reach := float(min(-result.distance[0], result.distance[-1]))) < LEAST_REACH * depth:
        notes.add(
            f"On one side the stations reach only {reach:.0f} km from the fault, so the slip rate is an "
            "extrapolation, and the fault may even lie beyond them."
        )
    at_trace = result.trust.values[np.abs(result.station_distance.values) < depth / 2] < DISTRUSTED
    is_sharp = (depth < SHALLOWEST and result.depth_constrained) or at_trace.sum() > max(1, at_trace.size / 3)
    if is_sharp and "creep_rate" not in result:
        notes.add("The velocities change sharply at the fault, as they would if it crept. Try `creep=True`.")
    if depth > DEEPEST:
        notes.add("The locking is deeper than most earthquakes. The motion may be shared by several faults.")
    if rate > FASTEST:
        notes.add(
            f"No known strike-slip fault on land slips at {rate:.0f} mm/yr. Check the unit of the data."
        )
    if abs(obliquity) > VERY_OBLIQUE:
        notes.add(f"The section meets the fault at only {90 - abs(obliquity):.0f}°. Draw it more squarely.")


def _remark_on_misfit(result: xr.Dataset, draws: Draws, field: Array, notes: Notes) -> None:
    misfit, rate, opening = draws.misfit, float(result.slip_rate), float(result.opening_rate)
    if abs(opening) > LARGE_OPENING * rate + 2 * float(result.opening_rate_std):
        notes.add(
            f"The sides {'part' if opening > 0 else 'converge'} at {abs(opening):.1f} mm/yr, which a vertical "
            "strike-slip fault does not explain. The fault may dip, or have another strike."
        )
    shared, scatter = np.sqrt(np.mean(field**2, axis=1).max()), np.sqrt(misfit.scatter.max())
    if shared > LARGE_FIELD * rate and np.sum(misfit.trust * field**2 / misfit.variance) > SIGNIFICANT_FIELD:
        notes.add(
            f"Neighbouring stations share {shared:.2g} mm/yr of motion that one straight fault does not explain. "
            "The section may hold a second fault, a bend, creep or a volcano."
        )
    if scatter > max(LARGE_SCATTER * rate, np.sqrt(np.median(misfit.stated))):
        notes.add(f"The stations scatter about the fit by {scatter:.2g} mm/yr more than their sigmas allow.")
    remark_on_trust(result, notes, DISTRUSTED)
