"""The significance of a candidate: how seldom the record's own noise looks as much like slip."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from strainkit._types import Array
from strainkit.timeseries.record import Record

from .detection import signal
from .pulses import Slip
from .scan import Scan

# How many peaks of backward slip are scored. The higher half give the tail.
PEAKS_PER_YEAR, FEWEST_PEAKS = 7, 20
TRIED = 4  # how many of a candidate's strongest pulses are scored


@dataclass(frozen=True)
class NullDistribution:
    """Noise gives a score above z on `rate` · exp(−(z² − `lowest`²) / (2 `variance`)) of all days.

    The variance is known only from so many `peaks`, and averaging over its error gives a Pareto tail.
    """

    rate: float
    lowest: float
    variance: float
    peaks: int

    @classmethod
    def of(cls, scan: Scan, record: Record, white: Array, strong: list[Slip]) -> Self:
        """Fit it to the strongest pulses of backward slip in the whitened residual, which can only be noise.

        During `strong` slip they may be errors of its fit instead, so those days are passed over.
        """
        day, duration = scan.pulses.day, scan.pulses.duration
        backward = -scan.correlate(white) * scan.visibility / (scan.sensitivity * scan.spread)
        best, scores = backward.max(axis=1), [0.0]
        is_quiet, reach = np.ones(len(day), bool), 2 * duration + 4 * record.step
        for start, end in map(scan.pulses.span, strong):
            is_quiet &= (day + reach < start) | (day - reach > end)
        is_quiet |= is_quiet.mean() < 0.25
        best, days = best * is_quiet, record.days[-1] * is_quiet.mean()
        while best.max() > 0 and len(scores) < max(PEAKS_PER_YEAR * days / 365, FEWEST_PEAKS):
            time = best.argmax()
            scores.append(_score(scan, record, time, backward[time].argmax(), -white))
            best[np.abs(day - day[time]) < 1.5 * (duration + duration[time])] = 0
        tail = np.sort(np.maximum(scores, 0))[(len(scores) - 1) // 2 :]
        excess = np.sum(tail**2 - tail[0] ** 2) / (2 * max(len(tail) - 1, 1))
        return cls(len(tail) / days, float(tail[0]), max(float(excess), 1.0), max(len(tail), FEWEST_PEAKS))

    def significance(self, score: float, trials: float = 1.0) -> float:
        """The number of standard deviations that has the same chance as the score has on one day."""
        excess = max(max(score, 0) ** 2 - self.lowest**2, 0) / (2 * self.variance)
        log = np.log(trials * self.rate) - self.peaks * np.log1p(excess / self.peaks)
        return float(-special.ndtri_exp(min(log, np.log(0.5))))

    def score(self, significance: float) -> float:
        """The score that has this significance."""
        excess = self.peaks * np.expm1(
            min((np.log(self.rate) - special.log_ndtr(-significance)) / self.peaks, 30)
        )
        return float(np.sqrt(max(self.lowest**2 + 2 * self.variance * excess, 1)))


def score(scan: Scan, record: Record, slip: Slip, white: Array) -> float:
    """The score of a candidate's best pulse. `white` is the whitened residual of all candidates."""
    bins, own = signal(scan, slip)
    white[bins] += own
    strongest = np.argsort(-slip.size * scan.sensitivity[slip.time, slip.place])[:TRIED]
    best = max(_score(scan, record, slip.time[k], slip.place[k], white) for k in strongest)
    white[bins] -= own
    return best


def _score(scan: Scan, record: Record, time: int, place: int, white: Array) -> float:
    """A pulse's signal-to-noise ratio without the station that helps it most, so that no event rests on one."""
    bins, pulse = signal(scan, Slip(np.array([time]), np.array([place]), np.ones(1)))
    station = np.nonzero(record.seen)[0]
    product, energy = (np.bincount(station, np.sum(pulse * each, axis=0)) for each in (white[bins], pulse))
    without = (product.sum() - product) / np.sqrt(1.0001 * energy.sum() - energy + 1e-300)
    return float(without.min() / scan.spread[time, place])
