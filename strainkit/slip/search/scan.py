"""The matched filter of every pulse: how well it agrees with the record, and how well noise alone would."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from strainkit._types import Array
from strainkit.timeseries.noise import Noise

from .pulses import Pulses

AT_ONCE = 12  # the times whose pulses are whitened together
SETTLING = 40  # the bins after a pulse over which its whitened motion dies away
VISIBLE = 0.3  # a place is visible if it has this share of the network's typical sensitivity
DETECTION_LIMIT = 3.0  # standard deviations, below which a pulse is not followed up


@dataclass(frozen=True)
class Scan:
    """Arrays over (times, places) have a value for each pulse."""

    noise: Noise
    pulses: Pulses
    direction: Array  # of slip, in the components that were offered
    greens: Array  # (series, places): the motion that slip in that direction makes
    sensitivity: Array  # the signal-to-noise ratio of a pulse of unit size, by the noise model
    spread: Array  # the factor by which the record's own noise exceeds the model's, in that pulse's filter
    visibility: Array  # 1 where the sensitivity is good, and in proportion to it where it is poor

    @classmethod
    def of(
        cls,
        noise: Noise,
        pulses: Pulses,
        greens: Array,
        values: Array,
        residual: Array,
        previous: Array | None,
    ) -> Self:
        """`greens` is (components, series, places). With two components, the direction that fits `values` is found.

        It lies within a right angle of the `previous` direction, if that is given.
        """
        moments = np.empty((len(greens), len(greens), len(pulses.day), len(pulses.width)))
        for times in (
            some for own in pulses.by_duration for some in np.array_split(own, len(own) // AT_ONCE + 1)
        ):
            bins, shares = pulses.during(times, SETTLING // 2)
            moments[:, :, times] = noise.during(bins).energies(shares, greens)
        direction = np.ones(1) if previous is None else previous
        if len(greens) == 2:
            longer = pulses.duration > pulses.duration.min()
            white = noise.whiten(values)
            products = np.array([_correlated(noise, pulses, white, each)[longer] for each in greens])
            direction = _best_direction(products, moments[:, :, longer], previous)
        greens, sensitivity = np.tensordot(direction, greens, 1), _std(direction, moments)

        scores = _correlated(noise, pulses, noise.whiten(residual), greens) / sensitivity
        spread, floor = np.empty((2, *scores.shape))
        for times in pulses.by_duration:
            # Slip that is not yet found lies in the upper half of the scores, so the lower half gives their σ.
            low, middle = np.quantile(scores[times], [0.1, 0.5], axis=0)
            std, trust = (middle - low) / 1.2816, len(times) / (len(times) + 100)
            spread[times] = np.maximum(trust * std + (1 - trust) * np.median(std), 1)
            usual = typical(sensitivity[times])
            floor[times] = VISIBLE * np.maximum(usual, np.median(usual) / 2)[:, None]
        return cls(noise, pulses, direction, greens, sensitivity, spread, np.minimum(sensitivity / floor, 1))

    def reversed(self) -> Self:
        return replace(self, direction=-self.direction, greens=-self.greens)

    def motion(self, sizes: sparse.csr_array) -> Array:
        """The displacement, over (bins, series), that pulses of these sizes cause."""
        return np.cumsum((self.pulses.increments.T @ sizes) @ self.greens.T, axis=0)

    def correlate(self, white: Array) -> Array:
        """The product of each pulse's whitened motion with some whitened values."""
        return _correlated(self.noise, self.pulses, white, self.greens)


def typical(sensitivity: Array) -> Array:
    """The mean over places, weighted by itself so that it does not depend on how much of the fault is unseen."""
    return np.sum(sensitivity**2, axis=-1) / np.sum(sensitivity, axis=-1)


def _correlated(noise: Noise, pulses: Pulses, white: Array, greens: Array) -> Array:
    return pulses.increments @ np.cumsum((noise.transpose(white) @ greens)[::-1], axis=0)[::-1]


def _std(direction: Array, moments: Array) -> Array:
    variance = np.tensordot(np.outer(direction, direction), moments, 2)
    return np.sqrt(np.maximum(variance, 1e-12 * variance.max()))


def _best_direction(products: Array, moments: Array, previous: Array | None) -> Array:
    """The direction of slip in which the best pulse of each time stands out most, summed over the record."""

    def score(degrees: float) -> float:
        direction = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
        if previous is not None and direction @ previous <= 0:
            return -1.0
        best = np.max(np.tensordot(direction, products, 1) / _std(direction, moments), axis=1)
        return float(np.sum(np.maximum(best - DETECTION_LIMIT, 0) ** 2))

    rough = max(range(0, 360, 15), key=score)
    rake = np.radians(max(range(rough - 12, rough + 13), key=score))
    return np.array([np.cos(rake), np.sin(rake)])
