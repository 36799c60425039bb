"""The posterior of each event's slip, as a sum of pulses that may lie anywhere near those that revealed it."""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from strainkit._types import Array

from . import gibbs
from .detection import signal
from .pulses import Pulses, Slip
from .scan import SETTLING, Scan, typical

PULSES_PER_SIGMA, FEWEST_PULSES, MOST_PULSES = 0.4, 10, 120  # the count grows with the signal-to-noise ratio
# The noise model is learned from residuals, which are smallest just where slip was fitted.
INFLATION = 2.0
MARGIN = 0.1  # pulses may start earlier and end later by this share of the event's duration
BURN_IN, DRAWS = 30, 200


def sampled(scan: Scan, values: Array, slips: list[Slip], seed: int) -> list[Slip]:
    """For each event, some sums of pulses as rows. Each is sampled in turn, given the mean of the others."""
    random, pulses = np.random.default_rng(seed), scan.pulses
    priors, means, samples = [_prior(scan, slip) for slip in slips], list(slips), list(slips)
    for count in (BURN_IN, DRAWS):
        products = scan.correlate(scan.noise.whiten(values - scan.motion(pulses.matrix(means))))
        for number, (times, places, prior) in enumerate(priors):
            now = pulses.matrix([means[number]])[times][:, places].toarray()
            in_time, in_space = _gram(scan, times, places, now)
            variance = INFLATION * np.average(scan.spread[np.ix_(times, places)], weights=now) ** 2
            data = products[np.ix_(times, places)] + in_time @ now @ in_space
            ratio = np.linalg.norm(signal(scan, slips[number])[1])
            shape = BURN_IN + count, int(np.clip(PULSES_PER_SIGMA * ratio, FEWEST_PULSES, MOST_PULSES))
            time, place = np.divmod(random.choice(now.size, shape, p=now.ravel() / now.sum()), len(places))
            size = np.full(shape, now.sum() / shape[1])
            gibbs.sample(data / variance, in_time / variance, in_space, prior, time, place, size, random)
            samples[number] = Slip(times[time[BURN_IN:]], places[place[BURN_IN:]], size[BURN_IN:])
            means[number] = mean_of(samples[number])
    return samples


def mean_of(samples: Slip) -> Slip:
    mean = sparse.coo_array(
        (samples.size.ravel() / len(samples.size), (samples.time.ravel(), samples.place.ravel()))
    )
    mean.sum_duplicates()
    return Slip(mean.coords[0], mean.coords[1], mean.data)


def _prior(scan: Scan, slip: Slip) -> tuple[Array, Array, Array]:
    """The times and places that an event's pulses may have, and the prior of each: the detected slip, blurred."""
    pulses = scan.pulses
    times = np.union1d(_within(pulses, slip), slip.time)
    in_time = _similarity(
        pulses.day[times, None],
        pulses.duration[times],
        pulses.day[slip.time, None],
        pulses.duration[slip.time],
    )
    in_space = _similarity(pulses.centre, pulses.width, pulses.centre[slip.place], pulses.width[slip.place])
    # Broad pulses hold moment that the stations hardly see, so without this they would inflate the magnitude.
    in_time, in_space = in_time / pulses.duration[times, None], in_space / pulses.width[:, None]
    prior = (in_time / in_time.sum(axis=0) * slip.size) @ (in_space / in_space.sum(axis=0)).T
    # Spare pulses would gather at the network's edge, where the data constrain them least. This weight cancels that.
    sensitivity = scan.sensitivity[times]
    prior *= scan.visibility[times] ** 2 * np.minimum(sensitivity / typical(sensitivity)[:, None], 1)
    rows, places = (
        np.flatnonzero(each > 1e-3 * each.max()) for each in (prior.sum(axis=1), prior.sum(axis=0))
    )
    rows, places = np.union1d(rows, np.searchsorted(times, slip.time)), np.union1d(places, slip.place)
    return times[rows], places, prior[np.ix_(rows, places)] / prior.max() + 1e-12


def _within(pulses: Pulses, slip: Slip) -> Array:
    """The times whose pulses fit inside an event."""
    days, (start, end) = pulses.day[pulses.by_duration[0]], pulses.span(slip)
    margin = MARGIN * (end - start) + days[1] - days[0]
    first, last = (np.clip(pulses.day + side * pulses.duration, days[0], days[-1]) for side in (-1.5, 1.5))
    return np.flatnonzero((first >= start - margin) & (last <= end + margin))


def _similarity(centres: Array, widths: Array, others: Array, their_widths: Array) -> Array:
    """How much each of some Gaussians is like each of some others, in its centre and in its width."""
    variance = widths[:, None] ** 2 + their_widths**2
    alike = (2 * widths[:, None] * their_widths / variance) ** (2 * min(centres.shape[1], 2))
    return alike * np.exp(-cdist(centres, others, "sqeuclidean") / variance)


def _gram(scan: Scan, times: Array, places: Array, now: Array) -> tuple[Array, Array]:
    """The normal matrix as a product of one in time and one in space, each exact for the event's present shape."""
    bins, shares = scan.pulses.during(times, SETTLING)
    noise, greens = scan.noise.during(bins), scan.greens[:, places]
    history, motion = now.sum(axis=1) @ shares / now.sum(), greens @ now.sum(axis=0) / now.sum()

    def gram(signals: Array) -> Array:
        white = np.concatenate(
            [noise.whiten(some) for some in np.array_split(signals, len(signals) // 16 + 1)]
        )
        white = white.reshape(len(signals), -1)
        return white @ white.T

    axes, strength, mixing = np.linalg.svd(greens, full_matrices=False)
    kept = strength > 1e-3 * strength[0]
    mixing = strength[kept, None] * mixing[kept]
    in_space = mixing.T @ gram(history[:, None] * axes.T[kept, None]) @ mixing
    in_time = gram(shares[:, :, None] * motion)
    in_space /= gram((history[:, None] * motion)[None])
    return tuple(each + 1e-9 * each.max() * np.eye(len(each)) for each in (in_time, in_space))
