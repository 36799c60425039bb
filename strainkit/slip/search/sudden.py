"""Tell an earthquake that is too small to show in the series alone from slip that takes some days."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from strainkit._types import Array
from strainkit.timeseries.events import RAMP_DAYS, WINDOW, step_in
from strainkit.timeseries.noise import Noise
from strainkit.timeseries.record import EPOCHS_PER_BIN, Record

from .pulses import Slip, concatenated
from .scan import Scan

SUDDEN = 2.0  # the χ² by which a step must fit better than a ramp of five days or more


class Step(NamedTuple):
    day: float  # of the record
    slip: Slip
    direction: Array


def sudden_steps(scan: Scan, record: Record, slips: list[Slip]) -> list[Step]:
    """Stack the daily positions by the motion that each slip makes, and see whether the stack is a step."""
    pulses, interval, steps = scan.pulses, record.step / EPOCHS_PER_BIN, list[Step]()
    for slip in slips:
        fastest = np.argmax(pulses.increments[slip.time].T @ slip.size)
        near = np.abs(record.days - record.centres[fastest]) <= WINDOW * interval
        others = concatenated([each for each in slips if each is not slip])
        values = record.daily[near] - pulses.motion(others, scan.greens, record.days[near])
        values[:, record.jumps[near].any(axis=0)] = np.nan
        stack = _stacked(scan.noise, values, scan.greens[:, slip.place] @ slip.size)
        day, lead = step_in(record.days[near], stack, interval, (5, *RAMP_DAYS))
        if lead > SUDDEN and all(abs(day - each.day) > 2 for each in steps):
            steps.append(Step(day, slip, scan.direction))
    return steps


def around(days: Array, steps: Sequence[float]) -> Array:
    """The epochs at which the series are freed for some steps, whose dates may be out by a day."""
    return np.any(np.abs(np.arange(len(days))[:, None] - np.searchsorted(days, steps)) <= 1, axis=1)


def _stacked(noise: Noise, values: Array, motion: Array) -> Array:
    """The share of a motion that best fits the positions at each epoch, under the noise that the series share."""
    used = np.isfinite(values).mean(axis=0) > 0.7
    std = np.sqrt(noise.scale[used] * (1 + noise.spectrum[used].sum(axis=1)))
    values, loadings = values[:, used], noise.loadings[used]
    values = (values - np.nanmean(values, axis=0)) / std
    design = np.column_stack([motion[used] / std, loadings])
    weights = np.isfinite(values) / (1 - np.sum(loadings**2, axis=1))
    normal = weights[:, None] * design.T @ design + np.diag([1e-9, *np.ones(loadings.shape[1])])
    stack = np.linalg.solve(normal, ((weights * np.nan_to_num(values)) @ design)[..., None])[:, 0, 0]
    return np.where(normal[:, 0, 0] > np.median(normal[:, 0, 0]) / 3, stack, np.nan)
