"""Find the steps of one station, in all its components together, and tell them from motion that takes days."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from strainkit._types import Array
from strainkit.timeseries.regression import Regression

# The fall in χ² that a step needs. Noise gives 24 about once in a few centuries of three components, and 11.3 on one
# given date in a hundred.
ON_ANY_DATE, ON_A_LISTED_DATE = 24.0, 11.3
# The days that a ramp takes, and by how much more it must lower χ² than a step does to be preferred. Noise can make
# a step look like a short ramp, but hardly like a long one.
RAMPS = {6: 6.0, 12: 2.0, 24: 0.0, 48: 0.0, 120: 0.0}
MOST_PER_YEAR, FEWEST_TRIED = 3, 10  # of steps and ramps together
EDGE = 3  # the values that a step needs on each side of it, to be told from outliers
REDATING = 30  # the epochs by which a step may move, once all the others are known
LONGEST_EXCURSION = 90.0  # days between steps
# The share of the summed sizes of two steps, or of more, that remains after an excursion.
RETURNED = (0.25, 0.4)

Fits = list[Regression]  # of a station's components


def step_terms(count: int, epochs: Sequence[int]) -> Array:
    return (np.arange(count)[:, None] >= np.array(epochs, int)).astype(float)


def ramp_terms(days: Array, middle: float, durations: Sequence[float]) -> Array:
    """Three ramps of each duration: before, at and after a day."""
    lengths, shifts = np.repeat(durations, 3), np.tile([-0.25, 0, 0.25], len(durations))
    return np.clip((days[:, None] - middle) / lengths + 0.5 - shifts, 0, 1)


def moving(fits: Fits, epochs: Sequence[int]) -> list[int]:
    """Those of some listed epochs at which the station does step. Of a crowd of them, only the best are needed."""
    chosen: list[int] = []
    while rest := [epoch for epoch in epochs if epoch not in chosen]:
        gains = _gains(
            _with(fits, step_terms(len(fits[0].white), chosen)), step_terms(len(fits[0].white), rest)
        )
        if gains.max() < ON_A_LISTED_DATE:
            break
        chosen.append(rest[gains.argmax()])
    return chosen


def find(fits: Fits, days: Array, allowed: Array, listed: Sequence[int]) -> dict[int, float]:
    """The epochs that follow a step, each with the fall in χ² that it brings."""
    count, allowed, epochs = len(days), allowed.copy(), list[int]()
    allowed[:EDGE] = allowed[count - EDGE + 1 :] = False
    needed = np.where(allowed, ON_ANY_DATE, np.inf)
    needed[list(listed)] = ON_A_LISTED_DATE
    present, bonus = fits, np.isin(np.arange(count), listed) * (ON_ANY_DATE - ON_A_LISTED_DATE)
    for _ in range(FEWEST_TRIED + int(MOST_PER_YEAR * np.ptp(days) / 365)):
        gains, doubted = _scan(present)
        if not (enough := doubted > needed).any():
            break
        epoch = int(np.argmax(np.where(enough, gains + bonus, 0)))
        ramps = ramp_terms(days, days[epoch - 1 : epoch + 1].mean(), list(RAMPS))
        lead = _gains(present, ramps) - np.repeat(list(RAMPS.values()), 3) - gains[epoch] - bonus[epoch]
        # In a gap a ramp is a step, and is taken for one.
        if lead.max() > 1e-6 * gains[epoch]:
            ramp = ramps[:, [lead.argmax()]]
            fits, present = _with(fits, ramp), _with(present, ramp)
        else:
            epochs.append(epoch)
            present = _with(present, step_terms(count, [epoch]))

    found: dict[int, float] = {}
    for epoch in reversed(epochs.copy()):
        epochs.remove(epoch)
        gains, doubted = _scan(_with(fits, step_terms(count, epochs)))
        near = (np.abs(np.arange(count) - epoch) <= REDATING) & (doubted > needed)
        if near.any():
            epochs.append(best := int(np.argmax(np.where(near, gains + bonus, 0))))
            found[best] = float(gains[best])
    return found


def excursions(fits: Fits, days: Array, epochs: list[int], listed: Sequence[int]) -> list[slice]:
    """The spans in which steps follow each other closely and mostly cancel, as they do under snow."""
    if len(epochs) < 2:
        return []
    fits = _with(fits, step_terms(len(days), epochs))
    sizes = np.array([fit.coefficients[-len(epochs) :] * np.median(fit.kalman[1]) for fit in fits]).T
    # A day that a step falls in may lie between the two levels.
    spans = [slice(first, last) for first, last in pairwise(epochs) if last == first + 1]
    for run in np.split(
        np.arange(len(epochs)), np.flatnonzero(np.diff(days[epochs]) > LONGEST_EXCURSION) + 1
    ):
        # The longest part of the run that comes back is taken, so that a real step beside it is spared.
        parts = [
            run[first : first + count]
            for count in range(len(run), 1, -1)
            for first in range(len(run) - count + 1)
        ]
        for part in parts:
            net, path = np.linalg.norm(sizes[part].sum(axis=0)), np.linalg.norm(sizes[part], axis=1).sum()
            first, last = epochs[part[0]], epochs[part[-1]]
            if net < RETURNED[len(part) > 2] * path and not (first in listed and last in listed):
                spans.append(slice(max(first - EDGE, 0), last + EDGE))
                break
    return spans


def _scan(fits: Fits) -> tuple[Array, Array]:
    """The fall in χ² of a step at each epoch. Also the same, lowered where steps of any date seem too likely."""
    squares = np.array([fit.steps()[0] ** 2 for fit in fits])
    spread = np.maximum(np.median(squares, axis=1) / 0.6745**2, 1)
    return squares.sum(axis=0), (1 / spread) @ squares


def _gains(fits: Fits, terms: Array) -> Array:
    return np.sum([fit.gains(terms) for fit in fits], axis=0)


def _with(fits: Fits, terms: Array) -> Fits:
    return [fit.with_terms(terms) for fit in fits] if terms.size else fits
