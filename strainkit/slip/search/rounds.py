"""The search of one part of a fault: the noise and the slip are learned in turn, each from what the other leaves."""

from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from strainkit._types import Array, Progress
from strainkit.timeseries.noise import Noise
from strainkit.timeseries.record import Record

from . import significance
from .detection import candidates, grouped_by_event, signal
from .posterior import mean_of, sampled
from .pulses import Pulses, Slip, concatenated
from .scan import DETECTION_LIMIT, Scan
from .sudden import Step, around, sudden_steps

FEWEST_ROUNDS, MOST_ROUNDS = 3, 6
CONVERGED = 1.2  # rounds go on while the events' scores grow by more than this factor
RAKES = 8  # how many independent directions a free rake amounts to
STRONG = 30.0  # a score at which errors of a tenth in an event's shape stand above the noise
OPPOSED = 100.0  # the fall in χ² by which slip against a given rake must beat slip along it, to contradict it


class SlipEvent(NamedTuple):
    samples: Slip  # with a row for each draw of the posterior
    significance: float
    direction: Array  # of slip, in the components that were offered


@dataclass(frozen=True)
class Findings:
    events: list[SlipEvent]
    steps: list[Step]  # what looked like slip, but took no time
    direction: Array  # NaN if it was to be chosen, and there is no event to choose it by
    # The signal-to-noise ratio of a brief pulse of unit size at each place, at a typical time.
    sensitivity: Array
    least_score: float  # that an event needs
    is_opposed: bool  # whether the series show more slip against the given rake than along it
    misfit: Array  # the χ² of the events' motion that the fault explains, and that it does not
    factors: int
    learned: tuple[Record, Noise] | None


@dataclass(frozen=True)
class PartSearch:
    pulses: Pulses
    greens: Array  # (components, series, places), for one direction of slip or for two at right angles
    is_signed: bool  # or else slip may also have the opposite sense
    threshold: float
    seed: int
    direction: Array | None = None  # within a right angle of which slip must lie

    def run(self, record: Record, progress: Progress) -> Findings:
        values = residual = record.means
        strength, direction, is_opposed, steps = 0.0, self.direction, False, list[Step]()
        slips: list[Slip] = []
        for done in count():
            progress("Learning the noise, and searching for slip", 1 - 0.6**done)
            noise = Noise.learned(record, residual, with_noisy_periods=done > 0)
            scan = Scan.of(noise, self.pulses, self.greens, values, residual, direction)
            slips = candidates(scan, values, slips)
            if direction is None:
                opposite = candidates(scan.reversed(), values, [])
                lead = _cost(scan, values, slips) - _cost(scan.reversed(), values, opposite)
                is_opposed = self.is_signed and lead > OPPOSED
                if is_opposed or (lead > 0 and not self.is_signed):
                    scan, slips = scan.reversed(), opposite
            direction = scan.direction
            slips, scores, null = self._scored(scan, record, values, slips)
            residual = values - scan.motion(self.pulses.matrix(slips))
            earlier, strength = max(strength, 2 * DETECTION_LIMIT), float(np.linalg.norm(scores))
            if done + 1 < MOST_ROUNDS and (done + 1 < FEWEST_ROUNDS or strength > CONVERGED * earlier):
                continue
            whole, best = self._grouped(slips, scores)
            listed = [
                slip for slip, score in zip(whole, best, strict=True) if score > null.score(self.threshold)
            ]
            if not (new := sudden_steps(scan, record, listed)) or done > MOST_ROUNDS:
                break
            steps += new
            is_freed = around(record.days, [each.day for each in new])
            record = replace(record, jumps=record.jumps | is_freed[:, None])
        if is_opposed:
            # A pause in that slip would pass for slip along the rake, so it is taken away first.
            values = values - scan.motion(
                self.pulses.matrix([mean_of(each) for each in sampled(scan, values, slips, 0)])
            )
            scan = scan.reversed()
            slips, scores, null = self._scored(scan, record, values, candidates(scan, values, []))

        progress("Sampling the events' slip", 0.9)
        slips, scores = self._grouped(slips, scores)
        samples = sampled(scan, values, slips, self.seed)
        found = [
            SlipEvent(*each, scan.direction)
            for each in zip(samples, map(null.significance, scores), strict=True)
        ]
        events, direction = [event for event in found if event.significance > self.threshold], scan.direction
        trials = RAKES if len(self.greens) == 2 else 2
        if not self.is_signed and null.significance(max(scores, default=0), trials) <= self.threshold:
            events, direction = [], direction * np.nan
        return Findings(
            events=events,
            steps=steps,
            direction=direction,
            sensitivity=np.median((scan.sensitivity / scan.spread)[self.pulses.by_duration[1]], axis=0),
            least_score=null.score(self.threshold),
            is_opposed=is_opposed,
            misfit=_misfit(scan, values, [mean_of(each) for each in samples]),
            factors=noise.loadings.shape[1],
            learned=(record, noise),
        )

    def _grouped(self, slips: list[Slip], scores: Array) -> tuple[list[Slip], Array]:
        groups = grouped_by_event(self.pulses, slips, scores)
        best = np.array([scores[own].max() for own in groups])
        return [concatenated([slips[k] for k in own]) for own in groups], best

    def _scored(
        self, scan: Scan, record: Record, values: Array, slips: list[Slip]
    ) -> tuple[list[Slip], Array, significance.NullDistribution]:
        """The candidates that are worth fitting, and their scores."""
        white = scan.noise.whiten(values - scan.motion(self.pulses.matrix(slips)))
        scores = np.array([significance.score(scan, record, slip, white) for slip in slips])
        strong = [slip for slip, score in zip(slips, scores, strict=True) if score > STRONG]
        null = significance.NullDistribution.of(scan, record, white, strong)
        # Candidates just short of the threshold are fitted too, or they would bias the events and the noise.
        kept = np.flatnonzero(scores > null.score(min(self.threshold, DETECTION_LIMIT)))
        return [slips[k] for k in kept], scores[kept], null


def _cost(scan: Scan, values: Array, slips: list[Slip]) -> float:
    """How badly one sense of slip fits.

    Events that recur in one season are partly taken for seasonal motion, and a year without one then looks like
    backward slip. Only a fit of the slip together with the seasons tells the two apart.
    """
    misfit = scan.noise.whiten(values - scan.motion(scan.pulses.matrix(slips)))
    return float(np.sum(misfit**2) + DETECTION_LIMIT**2 * len(slips))


def _misfit(scan: Scan, values: Array, slips: list[Slip]) -> Array:
    """The χ² of the events' own motion. Also that of other motion with their timing, beyond what noise gives."""
    white, total = scan.noise.whiten(values - scan.motion(scan.pulses.matrix(slips))), np.zeros(2)
    for slip in slips:
        bins, own = signal(scan, slip)
        timing = np.linalg.svd(own, full_matrices=False)[0][:, 0]
        total += np.sum(own**2), np.sum((timing @ white[bins]) ** 2) - np.sum(np.mean(white**2, axis=0))
    return total
