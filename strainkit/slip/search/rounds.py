"""The search itself: the noise and the slip are learned in turn, each from what the other leaves."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import xarray as xr
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from strainkit._types import Array, Progress
from strainkit.data.patches import Patches
from strainkit.earth.surface import FaultSurface
from strainkit.slip.method import rotated
from strainkit.slip.prior import resolution
from strainkit.timeseries.noise import NOISY_PERIOD, OFFSET, Noise
from strainkit.timeseries.record import Record

from . import significance
from .detection import candidates, grouped_by_event
from .posterior import mean_of, sampled
from .pulses import Pulses, Slip, concatenated, released
from .scan import DETECTION_LIMIT, Scan

FEWEST_ROUNDS, MOST_ROUNDS = 3, 6
CONVERGED = 1.2  # rounds go on while the events' scores grow by more than this factor
DRAWS, EARLY_DRAWS = 200, 30
RAKES = 8  # how many independent directions a free rake amounts to
WIDTH_PER_DISTANCE = 0.37  # the width of the narrowest pulse, as a share of the network's resolution


class Event(NamedTuple):
    samples: Slip  # with a row for each draw of the posterior
    significance: float


@dataclass(frozen=True)
class Findings:
    record: Record  # with the offsets that were found
    scan: Scan
    null: significance.NullDistribution
    events: list[Event]  # in order of time
    rakes: Array  # of each patch; NaN if it was to be chosen, and there is no event to choose it by

    @classmethod
    def of(
        cls,
        screened: Record,
        series: xr.Dataset,
        fault: FaultSurface,
        rakes: Array | None,
        signed: bool,
        threshold: float,
        progress: Progress,
    ) -> Self:
        """Search a record. If the `rakes` are not `signed`, slip may also have the opposite sense."""
        progress("Computing the fault's Green's functions", 0.0)
        greens = fault.greens_functions(series.lon.values, series.lat.values)[screened.seen]
        greens = greens if rakes is None else rotated(greens, -rakes)[:, :1]
        greens = greens.reshape(*greens.shape[:2], -1).transpose(1, 0, 2)
        pulses = _pulses(screened, series, fault, greens)
        greens, values = greens @ pulses.pattern.T, screened.means
        record, residual, strength, previous_direction = screened, values, 0.0, None
        for done in range(MOST_ROUNDS):
            progress("Learning the noise, and searching for slip", 1 - 0.6**done)
            noise = Noise.learned(record, residual, with_noisy_periods=done > 0)
            scan = Scan.of(noise, pulses, greens, values, residual, previous_direction)
            if signed or done:
                slips = candidates(scan, values)
            else:
                scan, slips = _better_sense(scan, values)
            previous_direction = scan.direction
            white = noise.whiten(values - scan.motion(pulses.matrix(slips)))
            null = significance.NullDistribution.of(scan, record, white)
            scores = np.array([significance.score(scan, record, slip, white) for slip in slips])
            # Candidates just short of the threshold are fitted too, or they would bias the events and the noise.
            kept = np.flatnonzero(scores > null.score(min(threshold, DETECTION_LIMIT)))
            slips, scores = [slips[k] for k in kept], scores[kept]
            earlier, strength = max(strength, 2 * DETECTION_LIMIT), float(np.linalg.norm(scores))
            means = [mean_of(each) for each in sampled(scan, values, slips, EARLY_DRAWS)]
            if (done + 1 >= FEWEST_ROUNDS and strength <= CONVERGED * earlier) or done + 1 == MOST_ROUNDS:
                break
            residual = values - scan.motion(pulses.matrix(means))
            record = screened.with_offsets(
                noise.offsets(screened, residual) & ~_moving(values - residual, noise)
            )

        progress("Sampling the events' slip", 0.9)
        parts = grouped_by_event(pulses, means)
        slips = [concatenated([slips[k] for k in own]) for own in parts]
        scores = np.array([scores[own].max() for own in parts])
        found = map(Event, sampled(scan, values, slips, DRAWS), map(null.significance, scores))
        events = [event for event in found if event.significance > threshold]
        chosen = np.degrees(np.angle(scan.direction @ [1, 1j][: len(greens)]))
        trials = 1 if signed else RAKES if rakes is None else 2
        rakes = np.full(fault.area.shape, np.round(chosen)) + (0 if rakes is None else rakes)
        if not signed and null.significance(max(scores, default=0), trials) <= threshold:
            events, rakes = [], rakes * np.nan
        events.sort(key=lambda event: np.average(pulses.day[event.samples.time], weights=event.samples.size))
        return cls(record, scan, null, events, rakes)

    def motion(self) -> Array:
        """The displacement that the events cause, over (epochs, series)."""
        total, pulses = np.zeros(self.record.daily.shape), self.scan.pulses
        for event in self.events:
            times, sizes = np.unique(event.samples.time), pulses.matrix([mean_of(event.samples)])
            total += released(self.record.days, pulses.day[times], pulses.duration[times]).T @ (
                sizes[times] @ self.scan.greens.T
            )
        return total


def _moving(motion: Array, noise: Noise) -> Array:
    """Where slip moves a series so fast that a step in its residual may be only an error of the slip model."""
    span = maximum_filter1d(motion, NOISY_PERIOD, axis=0) - minimum_filter1d(motion, NOISY_PERIOD, axis=0)
    return span > 3 * OFFSET * np.sqrt(noise.scale)


def _better_sense(scan: Scan, values: Array) -> tuple[Scan, list[Slip]]:
    """The sense of slip that fits better, and its candidates.

    Events that recur in one season are partly taken for seasonal motion, and a year without one then looks like
    backward slip. Only a fit of the slip together with the seasons tells the two apart.
    """

    def cost(fit: tuple[Scan, list[Slip]]) -> float:
        misfit = scan.noise.whiten(values - fit[0].motion(scan.pulses.matrix(fit[1])))
        return float(np.sum(misfit**2) + DETECTION_LIMIT**2 * len(fit[1]))

    return min(((each, candidates(each, values)) for each in (scan, scan.reversed())), key=cost)


def _pulses(record: Record, series: xr.Dataset, fault: FaultSurface, greens: Array) -> Pulses:
    """Make pulses as narrow as the stations can resolve, and only where they could see a large event."""
    patches, area = Patches(fault).positions, fault.area.ravel()
    response = np.sqrt(np.sum(greens**2, axis=(0, 1))) / area
    lon, lat = (series[name].values[record.seen.any(axis=1)] for name in ("lon", "lat"))
    narrowest = max(WIDTH_PER_DISTANCE * resolution(fault, lon, lat, greens), 0.7 * np.sqrt(np.median(area)))
    allowed = response > 0.03 * np.quantile(response, 0.5, weights=response * area, method="inverted_cdf")
    return Pulses.of(patches, area, allowed, float(narrowest), record.centres)
