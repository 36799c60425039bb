"""What the search found, as a slip history."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d
from xarray.core.indexing import LazilyIndexedArray

from strainkit._types import Array
from strainkit.data.history import as_history, magnitude_of, moment_of
from strainkit.data.series import DIMS
from strainkit.data.variables import described
from strainkit.earth.surface import FaultSurface
from strainkit.timeseries.screening import common_mode

from .catalogue import catalogue
from .on_demand import PARTS, SummedEvents, add
from .scan import VISIBLE, typical
from .survey import Survey

WANDER = 31  # how many values of a series' residual are averaged to show its slow noise
WELL_SEEN = 0.5  # of the typical sensitivity, below which a patch is beyond the edge of the network
MOST_HELD = 10_000_000  # dates times patches, beyond which slip is computed on demand


def slip_history(survey: Survey, fault: FaultSurface, rigidity: float) -> xr.Dataset:
    patches, pulses, time = survey.layout.patches, survey.layout.pulses, survey.series.time.values
    sensitivity, least_score, hidden = _sensitivity(survey)
    visible = sensitivity > VISIBLE * typical(sensitivity)
    variables, events = catalogue(survey, sensitivity > WELL_SEEN * typical(sensitivity), rigidity)
    rakes = np.zeros(len(patches.area))
    for part, found in zip(survey.parts, survey.findings, strict=True):
        rakes[part.patches] = np.radians(survey.layout.rakes_along(found.direction))[part.patches]

    values: dict[str, Any] = {}
    for order, rate in enumerate(("", "_rate")):
        unseen = hidden / (np.sqrt(2 * np.pi) * pulses.duration[pulses.by_duration[1][0]]) ** order
        for name, share in PARTS.items():
            for suffix, variance in ("", None), ("_std", (unseen[:-1] * share(np.nan_to_num(rakes))) ** 2):
                summed = SummedEvents((len(time), *patches.shape), events, name, order, variance)
                values[f"{name}{rate}{suffix}"] = LazilyIndexedArray(summed)
        potency = np.tile([0, unseen[-1] ** 2], (len(time), 1))
        for event in events:
            own = np.column_stack([event.mean[order, :, -1], event.variance[order, :, -1]])
            add(potency, np.arange(len(time)), np.arange(2), event.epochs, own, is_lasting=order == 0)
        values[f"moment{rate}"] = moment_of(potency[:, 0], rigidity)
        values[f"moment{rate}_std"] = moment_of(np.sqrt(potency[:, 1]), rigidity)

    with np.errstate(divide="ignore"):
        smallest = magnitude_of(moment_of(least_score / sensitivity, rigidity))
    on_fault = {"visible": visible, "smallest_magnitude": np.where(sensitivity, smallest, np.nan)}
    variables |= described(
        patches.dims, {name: each.reshape(patches.shape) for name, each in on_fault.items()}
    )
    net = sum(
        each.mean[0, -1, :-1] * patches.area[each.patches] @ np.exp(1j * np.radians(each.rakes))
        for each in events
    )
    mean_rake = np.angle(net if events else patches.area @ np.exp(1j * rakes))
    history = as_history(fault, time, values, round(float(np.degrees(mean_rake)), 6)).assign(variables)
    return history.load() if len(time) * len(patches.area) <= MOST_HELD else history


def decomposed(survey: Survey) -> xr.Dataset:
    """The series without their trajectories and outliers, and as the sum of slip and three kinds of noise."""
    series, trajectory = survey.series, survey.model.gathered(lambda _, fit: fit.trajectory, float)
    displacement = series.displacement.values - trajectory
    seen, rest = np.isfinite(displacement).any(axis=0), displacement - survey.motion
    common, wander = np.full((2, *rest.shape), np.nan)
    common[:, seen] = common_mode(rest[:, seen], np.nonzero(seen)[1])
    rest -= common
    for station, component in np.argwhere(seen):
        wander[:, station, component] = _slow_part(rest[:, station, component], survey.days)
    rest -= wander
    parts = {
        "displacement": displacement,
        "trajectory": trajectory,
        "from_slip": np.where(seen, survey.motion, np.nan),
        "random_walk": wander,
        "common_mode": common,
        "residual": rest,
    }
    return series[["sigma"]].assign(described(DIMS, parts))


def _slow_part(values: Array, days: Array) -> Array:
    """The running mean of the measured values, interpolated across gaps and held constant beyond the ends."""
    measured = np.isfinite(values)
    return np.interp(days, days[measured], uniform_filter1d(values[measured], WANDER))


def _sensitivity(survey: Survey) -> tuple[Array, Array, Array]:
    """At each patch, the signal-to-noise ratio of a brief, compact pulse of unit size, and the score that it needs.

    Also the slip there, and last the potency at a typical place, that would have a ratio of 1.
    """
    layout, pulses = survey.layout, survey.layout.pulses
    ratio, least_score = np.zeros(len(pulses.width)), np.zeros(len(layout.rakes))
    for number, (part, places, found) in enumerate(
        zip(survey.parts, layout.places, survey.findings, strict=True)
    ):
        own = layout.owners[places] == number
        ratio[places[own]], least_score[part.patches] = found.sensitivity[own], found.least_score
    narrow = pulses.width == pulses.width.min()
    peaks = pulses.pattern[narrow].max(axis=1)
    kernel, usual = pulses.pattern[narrow] / peaks[:, None], typical(ratio[narrow])
    sensitivity = ratio[narrow] @ kernel / np.maximum(kernel.sum(axis=0), 1e-30)
    return (
        sensitivity,
        least_score,
        np.append(np.median(peaks) / np.maximum(sensitivity, 1e-3 * usual), 1 / usual),
    )
