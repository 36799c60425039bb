"""The slip-history Dataset, which filters estimate and synthetic sets know exactly."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.patches import geometry_of
from strainkit.data.series import DIMS
from strainkit.data.variables import axes, described
from strainkit.earth import RIGIDITY
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError

EVENT_COLUMNS = {
    **dict.fromkeys(("start", "end"), "datetime64[ns]"),
    **dict.fromkeys(
        ("magnitude", "magnitude_std", "lon", "lat", "depth", "peak_slip", "significance"), "float"
    ),
    "kind": "str",
    "at_edge": "bool",
}


class Omitted(NamedTuple):
    """Slip that the basis functions cannot show, which adds to every σ."""

    draws: Array  # (draws, 2, *patches)
    scale: Array  # (epochs, 2): the factor on them, for slip and for its rate


def history_of(
    fault: FaultSurface,
    time: Array,
    functions: Array,
    mean: Array,
    covariance: Array | None,
    rigidity: float = RIGIDITY,
    omitted: Omitted | None = None,
) -> xr.Dataset:
    """Slip, its rate and its moment, from basis `functions` (size, 2, *patches).

    `mean` (epochs, 2, size) and `covariance` (epochs, 2, size, size) are of the coefficients, then of their rates.
    The moment is that of the slip along the direction of the final net slip, so noise does not add to it.
    """
    rows = functions.reshape(len(functions), 2, -1)
    net = rows @ fault.area.ravel()
    rake = np.arctan2(*(mean[-1, 0] @ net)[::-1])
    per_coefficient = moment_of(net @ [np.cos(rake), np.sin(rake)], rigidity)
    values: dict[str, Array] = {}
    for order, rate in enumerate(("", "_rate")):
        strike, dip = mean[:, order] @ rows[:, 0], mean[:, order] @ rows[:, 1]
        values |= {f"slip{rate}": np.hypot(strike, dip), f"strike_slip{rate}": strike, f"dip_slip{rate}": dip}
        values[f"moment{rate}"] = mean[:, order] @ per_coefficient
        if covariance is None:
            continue
        spreads = [
            [np.sum(rows[:, i] * (each @ rows[:, j]), axis=0) for each in covariance[:, order]]
            for i, j in ((0, 0), (0, 1), (1, 1))
        ]
        draws, scale = omitted or (np.zeros((1, *functions.shape[1:])), np.zeros((len(time), 2)))
        draws, squared = draws.reshape(len(draws), 2, -1), scale[:, order] ** 2
        unseen = np.mean(draws[:, [0, 0, 1]] * draws[:, [0, 1, 1]], axis=0)[:, None] * squared[:, None]
        unseen_moment = np.mean(
            moment_of(draws @ fault.area.ravel() @ [np.cos(rake), np.sin(rake)], rigidity) ** 2
        )
        (of_strike, mixed, of_dip), angle = np.array(spreads) + unseen, np.arctan2(dip, strike)
        variances = {
            "slip": np.cos(angle) ** 2 * of_strike + np.sin(2 * angle) * mixed + np.sin(angle) ** 2 * of_dip,
            "strike_slip": of_strike,
            "dip_slip": of_dip,
            "moment": covariance[:, order] @ per_coefficient @ per_coefficient + squared * unseen_moment,
        }
        values |= {
            f"{name}{rate}_std": np.sqrt(np.maximum(variance, 0)) for name, variance in variances.items()
        }
    return as_history(fault, time, values, float(np.degrees(rake)))


def as_history(fault: FaultSurface, time: Array, values: dict[str, Array], rake: float) -> xr.Dataset:
    """Build a history from variables over (epochs, patches) or over epochs alone, and add the magnitude."""
    geometry, variables = geometry_of(fault), dict[str, Any]()
    for name, each in (values | {"magnitude": magnitude_of(values["moment"])}).items():
        sizes = {"time": len(time), **(geometry.area.sizes if each.ndim > 1 else {})}
        shaped = each if each.ndim == len(sizes) else each.reshape(*sizes.values())
        variables |= described(tuple(sizes), {name: shaped}, "posterior")
    return xr.Dataset(variables, {**axes(time=time), **geometry.coords}, geometry.attrs | {"rake": rake})


def moment_of(potency: Any, rigidity: float) -> Any:
    """Compute the moment in N m, from slip times area in mm km² and a rigidity in GPa."""
    return 1e12 * rigidity * potency


def magnitude_of(moment: Any) -> Array:
    """Compute the moment magnitude, which is NaN where the moment is not positive."""
    return (np.log10(np.where(moment > 0, moment, np.nan)) - 9.1) / 1.5


def in_order(history: xr.Dataset) -> xr.Dataset:
    """Put the dates in order, and the dimensions of the series as a fit gives them."""
    if "time" in history.dims and not history.sizes["time"]:
        raise InputError("The selection holds no date of the history.")
    if "time" in history.dims and not history.indexes["time"].is_monotonic_increasing:
        history = history.sortby("time")
    return history.transpose(*DIMS, ..., missing_dims="ignore")


def on_last_date(history: xr.Dataset) -> xr.Dataset:
    return in_order(history).isel(time=-1, missing_dims="ignore")


def with_dates(history: xr.Dataset) -> xr.Dataset:
    """A history in order, for what needs it to have several dates."""
    if history.sizes.get("time", 0) < 2:
        raise InputError("This needs a history of two dates or more. `plots.slip_maps` draws a single date.")
    return in_order(history)


def stations_by_motion(history: xr.Dataset) -> list[str]:
    """The stations, starting with the one that slip moved farthest horizontally."""
    squared = (on_last_date(history).from_slip ** 2).where(history.component != "up").sum("component")
    return history.station.values[np.argsort(-squared.values)].tolist()
