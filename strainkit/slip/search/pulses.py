"""The pulses of slip from which the search builds a history. They are Gaussian in space and in time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from strainkit._types import Array

WIDTHS = (1, 2, 4)  # as multiples of the narrowest
INTERVALS = (1, 3, 9, 27)  # the bins between pulses of each duration
FAST = 0.25  # of the highest rate
TIE = 1e-3  # km
OVERLAP = 0.8  # a pulse's σ in time, over that interval


class Slip(NamedTuple):
    """A sum of pulses, each with the index of its time and of its place, and its potency in mm km²."""

    time: Array
    place: Array
    size: Array


def concatenated(slips: list[Slip]) -> Slip:
    nothing = Slip(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    return Slip(*map(np.concatenate, zip(nothing, *slips, strict=True)))


@dataclass(frozen=True)
class Pulses:
    pattern: Array  # (places, patches): the slip in mm of a pulse whose potency is 1 mm km²
    centre: Array  # (places, 3), in km
    width: Array  # the σ of each place, in km
    day: Array  # the middle of each time
    duration: Array  # its σ, in days
    increments: sparse.csr_array  # (times, bins): the share of a pulse that each bin adds

    @classmethod
    def of(
        cls, patches: Array, area: Array, allowed: Array, narrowest: float, most: int, days: Array
    ) -> Self:
        """Lay out pulses on the `patches` (n, 3) whose indices are `allowed`, and on bins with these middle `days`.

        They are made wider if there would be over `most` places of the narrowest.
        """
        order, gaps = _farthest_first(patches[allowed], narrowest, most)
        narrowest = gaps[-1] if len(gaps) == most else narrowest
        chosen = [order[gaps >= each * narrowest] for each in WIDTHS]
        centre = patches[allowed][np.concatenate(chosen)]
        width = narrowest * np.repeat(WIDTHS, [len(each) for each in chosen])
        pattern = np.exp(-cdist(centre, patches, "sqeuclidean") / (2 * width[:, None] ** 2))
        pattern[pattern < 1e-3] = 0

        intervals = [each for each in INTERVALS if 12 * each <= len(days)]
        middles = [days[each // 2 :: each] for each in intervals]
        day = np.concatenate(middles)
        duration = OVERLAP * (days[1] - days[0]) * np.repeat(intervals, [len(each) for each in middles])
        blocks = [
            sparse.csr_array(np.diff(released(days, day[some], duration[some]), axis=1, prepend=0))
            for some in np.array_split(np.arange(len(day)), len(day) // 200 + 1)
        ]
        return cls(
            pattern / (pattern @ area)[:, None], centre, width, day, duration, sparse.vstack(blocks).tocsr()
        )

    def at(self, places: Array) -> Self:
        return replace(
            self, pattern=self.pattern[places], centre=self.centre[places], width=self.width[places]
        )

    @property
    def by_duration(self) -> list[Array]:
        """The indices of the times of each duration, shortest first."""
        return [np.flatnonzero(self.duration == each) for each in np.unique(self.duration)]

    def matrix(self, slips: list[Slip]) -> sparse.csr_array:
        """The summed sizes, over (times, places)."""
        time, place, size = concatenated(slips)
        return sparse.csr_array((size, (time, place)), shape=(len(self.day), len(self.width)))

    def motion(self, slip: Slip, greens: Array, days: Array) -> Array:
        """The displacement over (days, series) of some slip, whose `greens` are over (series, places)."""
        times = np.unique(slip.time)
        return released(days, self.day[times], self.duration[times]).T @ (
            self.matrix([slip])[times] @ greens.T
        )

    def span(self, slip: Slip) -> Array:
        """The days by which 3% and 97% of some slip are done."""
        total = np.cumsum(self.increments[slip.time].T @ slip.size)
        return np.interp([0.03, 0.97], total / total[-1], self.day[self.by_duration[0]])

    def fast_span(self, slip: Slip) -> Array:
        """The first and the last day on which some slip is fast. Unlike the `span`, faint tails do not move them."""
        rate = self.increments[slip.time].T @ slip.size
        return self.day[np.flatnonzero(rate > FAST * rate.max())[[0, -1]]]

    def during(self, times: Array, beyond: int) -> tuple[slice, Array]:
        """The bins that pulses at these `times` span, plus `beyond` more, and each pulse's share done by each bin."""
        first, last, shares = self._progress
        bins = slice(first[times].min(), last[times].max() + beyond)
        return bins, shares[times, bins]

    @cached_property
    def _progress(self) -> tuple[Array, Array, Array]:
        """Each time's first and last bin, and its share that is done by every bin."""
        bins, starts = self.increments.indices, self.increments.indptr[:-1]
        shares = np.cumsum(self.increments.toarray(), axis=1)
        return np.minimum.reduceat(bins, starts), np.maximum.reduceat(bins, starts), shares


def released(days: Array, middle: Array, duration: Array) -> Array:
    """The share of each pulse that has slipped since the first of `days`, as (pulses, days)."""
    share = ndtr(np.clip((days - middle[:, None]) / duration[:, None], -3.5, 3.5))
    return share - share[:, :1]


def _farthest_first(points: Array, least: float, most: int) -> tuple[Array, Array]:
    """Points in the order that spreads them best, each with its distance from those before, down to `least`.

    Of points that are equally far, the first is taken, however their distances are rounded.
    """
    lead = np.linspace(TIE, 0, len(points))
    order, gaps = [int(np.argmax(lead - np.linalg.norm(points - points.mean(axis=0), axis=1)))], [np.inf]
    distance = np.full(len(points), np.inf)
    while len(order) < most:
        distance = np.minimum(distance, np.linalg.norm(points - points[order[-1]], axis=1))
        if distance.max() < least:
            break
        order.append(int(np.argmax(distance + lead)))
        gaps.append(distance.max())
    return np.array(order), np.array(gaps)
