"""What the search found, as a slip history."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d

from strainkit._types import Array
from strainkit.data.history import EVENT_COLUMNS, as_history, magnitude_of, moment_of
from strainkit.data.patches import Patches
from strainkit.data.variables import described
from strainkit.earth import sphere
from strainkit.earth.surface import FaultSurface
from strainkit.slip.series_checks import series_variables
from strainkit.timeseries.screening import common_mode

from .pulses import Pulses, Slip, released
from .rounds import Findings
from .scan import VISIBLE, typical

START, END = 0.05, 0.95  # the shares of an event's moment that have been released at its dates
WANDER = 31  # how many values of a series' residual are averaged to show its slow noise


def slip_history(
    found: Findings, time: Array, fault: FaultSurface, threshold: float, rigidity: float
) -> xr.Dataset:
    pulses, days, area, patches = found.scan.pulses, found.record.days, fault.area.ravel(), Patches(fault)
    # Slip and then its rate. The last column is the potency of the whole fault.
    mean, variance = np.zeros((2, 2, len(days), len(area) + 1), np.float32)
    rows = []
    for event in found.events:
        epochs, own_mean, own_variance, potency = _moments(pulses, days, event.samples)
        for total, own in ((mean, own_mean), (variance, own_variance)):
            total[:, epochs] += own
            total[0, epochs.stop :] += own[0, -1]
        slip, share = own_mean[0, -1, :-1], own_mean[0, :, -1] / own_mean[0, -1, -1]
        start, end = time[epochs][np.searchsorted(share, [START, END])]
        centroid = (slip * area) @ patches.positions
        lon, lat = sphere.lon_lat(centroid[None] / np.linalg.norm(centroid))
        rows.append(
            {
                "start": start,
                "end": end,
                "magnitude": magnitude_of(moment_of(potency.mean(), rigidity)),
                "magnitude_std": magnitude_of(potency).std(),
                "lon": lon.item(),
                "lat": lat.item(),
                "depth": np.average(patches.middles.depth, weights=slip * area),
                "peak_slip": slip.max(),
                "significance": event.significance,
                "slip": slip.reshape(fault.area.shape),
            }
        )

    sensitivity, hidden = _sensitivity(found)
    variance[0] += hidden**2
    variance[1] += (hidden / (np.sqrt(2 * np.pi) * pulses.duration[pulses.by_duration[1][0]])) ** 2
    rake = np.radians(np.nan_to_num(found.rakes)).ravel()
    values: dict[str, Array] = {}
    for order, rate in enumerate(("", "_rate")):
        for suffix, each in (("", mean[order]), ("_std", np.sqrt(variance[order]))):
            values[f"slip{rate}{suffix}"] = each[:, :-1]
            for name, part in (("strike", np.cos(rake)), ("dip", np.sin(rake))):
                values[f"{name}_slip{rate}{suffix}"] = (abs(part) if suffix else part).astype(
                    np.float32
                ) * each[:, :-1]
            values[f"moment{rate}{suffix}"] = moment_of(each[:, -1].astype(float), rigidity)

    with np.errstate(divide="ignore"):
        smallest = magnitude_of(moment_of(found.null.score(threshold) / sensitivity, rigidity))
    on_fault = {
        "visible": sensitivity > VISIBLE * typical(sensitivity),
        "smallest_magnitude": np.where(sensitivity, smallest, np.nan),
    }
    variables = described(
        patches.dims, {name: each.reshape(patches.shape) for name, each in on_fault.items()}
    )
    mean_rake = np.angle((mean[0, -1, :-1] + 1e-9) * area @ np.exp(1j * np.radians(found.rakes.ravel())))
    history = as_history(fault, time, values, round(float(np.degrees(mean_rake)), 6))
    return history.assign(variables | _catalogue(rows, patches))


def decomposed(found: Findings, series: xr.Dataset) -> xr.Dataset:
    """The series without their trajectories and outliers, and as the sum of slip and three kinds of noise."""
    record, from_slip = found.record, found.motion()
    trajectory = found.scan.noise.trajectories(record, record.daily - from_slip)
    rest = record.daily - trajectory - from_slip
    common = common_mode(rest, np.nonzero(record.seen)[1])
    wander = np.column_stack([_slow_part(own, record.days) for own in (rest - common).T])
    parts = {
        "displacement": record.daily - trajectory,
        "trajectory": trajectory,
        "from_slip": from_slip,
        "random_walk": wander,
        "common_mode": common,
        "residual": rest - common - wander,
    }
    result = series[["sigma"]].assign(series_variables(parts, record.seen))
    return result.isel(station=record.seen.any(axis=1))


def _slow_part(values: Array, days: Array) -> Array:
    """The running mean of the measured values, interpolated across gaps and held constant beyond the ends."""
    measured = np.isfinite(values)
    return np.interp(days, days[measured], uniform_filter1d(values[measured], WANDER))


def _moments(pulses: Pulses, days: Array, samples: Slip) -> tuple[slice, Array, Array, Array]:
    """An event's epochs, the mean and variance of its slip and rate at them, and each draw's final potency."""
    times, index = np.unique(samples.time, return_inverse=True)
    day, duration = pulses.day[times], pulses.duration[times]
    shares = released(days, day, duration)
    shares = np.array([shares, np.gradient(shares, days, axis=1)])
    moving = np.flatnonzero(shares[1].max(axis=0) > 1e-9)
    epochs = slice(moving[0], moving[-1] + 1)
    shares = np.maximum(shares[..., epochs], 0).mT.astype(np.float32)
    patterns = np.column_stack([pulses.pattern, np.ones(len(pulses.pattern))])
    total, squares = np.zeros((2, *shares.shape[:2], patterns.shape[1]))
    potency = []
    for time, place, size in zip(index.reshape(samples.time.shape), samples.place, samples.size, strict=True):
        drawn = shares[..., time] @ (size[:, None] * patterns[place]).astype(np.float32)
        total += drawn
        squares += drawn**2
        potency.append(drawn[0, -1, -1])
    mean = total / len(potency)
    return epochs, mean, np.maximum(squares / len(potency) - mean**2, 0), np.array(potency, float)


def _sensitivity(found: Findings) -> tuple[Array, Array]:
    """The signal-to-noise ratio of a brief, compact pulse of unit size at each patch, at a typical time.

    Also the slip there, and the potency at a typical place, that would have a ratio of 1.
    """
    scan, pulses = found.scan, found.scan.pulses
    narrow = pulses.width == pulses.width.min()
    ratio = np.median((scan.sensitivity / scan.spread)[pulses.by_duration[1]], axis=0)[narrow]
    kernel = pulses.pattern[narrow] / pulses.pattern[narrow].max(axis=1, keepdims=True)
    sensitivity = ratio @ kernel / np.maximum(kernel.sum(axis=0), 1e-30)
    potency = 1 / np.maximum(np.append(sensitivity, typical(ratio)), 1e-3 * typical(ratio))
    return sensitivity, potency * np.append(
        np.full(len(sensitivity), np.median(pulses.pattern[narrow].max(axis=1))), 1
    )


def _catalogue(rows: list[dict[str, Any]], patches: Patches) -> dict[str, Any]:
    """The events as variables, which have the right types even if there are no events."""
    kinds = dict.fromkeys(EVENT_COLUMNS, "float") | dict.fromkeys(("start", "end"), "datetime64[ns]")
    columns = {f"event_{name}": np.array([row[name] for row in rows], kind) for name, kind in kinds.items()}
    slips = np.array([row["slip"] for row in rows], float).reshape(-1, *patches.shape)
    return described("event", columns, "posterior") | described(
        ("event", *patches.dims), {"event_slip": slips}
    )
