"""Candidate events: a sparse, one-way fit of the whole record, parted into groups that touch."""

import numpy as np
from scipy import optimize, sparse
from scipy.ndimage import maximum_filter1d
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from strainkit._types import Array

from .pulses import Pulses, Slip
from .scan import DETECTION_LIMIT, SETTLING, Scan

# The iterations of FISTA. Strong events need more, until no pulse is out by more than so many σ.
FEWEST_STEPS, MOST_STEPS, UNSETTLED = 20, 200, 1.0
FIRST_STEP = 0.01
# Slip is part of an event while its rate exceeds EDGE times the highest rate within NEAR_BINS and NEAR_WIDTHS.
EDGE, NEAR_BINS, NEAR_WIDTHS = 0.15, 10, 4.5
TOUCHING = 2.1  # places closer than this many widths are neighbours
LONGEST_PAUSE = 4  # in bins, between two parts of one event
LEAST_OVERLAP, BLUR = (
    0.3,
    2.5,
)  # between the maps of two parts of one event, once they are blurred by so many widths
MINOR = 0.5  # a candidate is minor beside another if it has less than this share of its score


def candidates(scan: Scan, values: Array, start: list[Slip]) -> list[Slip]:
    """Each group of pulses, at the size that fits the record best together with the others."""
    sizes = _sparse_fit(scan, values, start)
    time, place = np.nonzero(sizes)
    group = _groups(scan.pulses, sizes, time, place)
    slips = [
        Slip(time[own], place[own], sizes[time[own], place[own]])
        for own in (group == np.unique(group[group >= 0])[:, None])
    ]
    return _rescaled(scan, values, slips) if slips else []


def grouped_by_event(pulses: Pulses, slips: list[Slip], scores: Array) -> list[Array]:
    """The indices of the candidates that make each event: those that meet in time and overlap in place."""
    if not slips:
        return []
    start, end = np.transpose([pulses.fast_span(slip) for slip in slips])
    pause = LONGEST_PAUSE * (pulses.day[1] - pulses.day[0])
    meet, days = start[:, None] < end + pause, end - start + pause
    is_minor = scores[:, None] < MINOR * scores
    # A minor candidate joins only the strongest that it meets, so that it cannot make two events one. Nor does it
    # join one that is far briefer, whose dates it would spoil.
    meet &= ~(is_minor & (days[:, None] > 2 * days))
    links = meet & meet.T & (_overlap(pulses, slips) > LEAST_OVERLAP)
    is_strongest = np.arange(len(slips)) == np.argmax(links * scores, axis=1)[:, None]
    count, labels = connected_components(links & (is_strongest | ~(is_minor | is_minor.T)), directed=False)
    return [np.flatnonzero(labels == each) for each in range(count)]


def _overlap(pulses: Pulses, slips: list[Slip]) -> Array:
    """The highest share of their peaks that two maps of slip both reach in one place, once they are blurred."""
    narrowest = pulses.width.min()
    variance = pulses.width[:, None] ** 2 + (BLUR * narrowest) ** 2
    squares = cdist(pulses.centre, pulses.centre[pulses.width == narrowest], "sqeuclidean")
    kernel = np.exp(-squares / (2 * variance)) / variance
    maps = np.array([slip.size @ kernel[slip.place] for slip in slips])
    maps /= maps.max(axis=1, keepdims=True)
    return np.array([np.minimum(each, maps).max(axis=1) for each in maps])


def signal(scan: Scan, slip: Slip) -> tuple[slice, Array]:
    """The bins that some slip affects, and its whitened motion in them."""
    bins, shares = scan.pulses.during(slip.time, SETTLING)
    return bins, scan.noise.during(bins).whiten(shares.T @ (slip.size[:, None] * scan.greens.T[slip.place]))


def _sparse_fit(scan: Scan, values: Array, start: list[Slip]) -> Array:
    """Minimise χ²/2 plus a cost for each pulse's signal-to-noise ratio, with no size negative, by FISTA."""
    unit = scan.visibility / scan.sensitivity  # so that a place that is hardly seen is not free

    def misfit_of(ratios: Array) -> Array:
        used = np.unravel_index(np.flatnonzero(ratios > 0), ratios.shape)
        sizes = sparse.csr_array((unit[used] * ratios[used], used), ratios.shape)
        return scan.noise.whiten(scan.motion(sizes) - values)

    ratios = ahead = scan.pulses.matrix(start).toarray() / unit
    misfit = misfit_ahead = misfit_of(ratios)
    step, penalty = FIRST_STEP, DETECTION_LIMIT * scan.spread
    for count in range(MOST_STEPS):
        slope = unit * scan.correlate(misfit_ahead) + penalty
        if count >= FEWEST_STEPS and max(-slope.min(), slope[ratios > 0].max(initial=0)) < UNSETTLED:
            break
        # Once few pulses are left, the step may be far longer than it could be for all of them.
        while True:
            latest = np.maximum(ahead - step * slope, 0)
            latest_misfit = misfit_of(latest)
            if step * np.sum((latest_misfit - misfit_ahead) ** 2) <= np.sum((latest - ahead) ** 2) + 1e-12:
                break
            step /= 2
        step, momentum = min(1.1 * step, 1), count / (count + 3)
        ratios, ahead = latest, latest + momentum * (latest - ratios)
        misfit, misfit_ahead = latest_misfit, latest_misfit + momentum * (latest_misfit - misfit)
    return unit * ratios


def _groups(pulses: Pulses, sizes: Array, time: Array, place: Array) -> Array:
    """Label each pulse by the region of fast slip, connected in space and time, that it lies in; −1 if none."""
    narrowest = pulses.width.min()
    distance = cdist(pulses.centre, pulses.centre[pulses.width == narrowest])
    at_nodes = pulses.pattern.max(axis=1)[:, None] * np.exp(-((distance / pulses.width[:, None]) ** 2) / 2)
    rate, apart = pulses.increments.T @ sizes @ at_nodes, distance[pulses.width == narrowest] / narrowest
    highest = np.column_stack([rate[:, row < NEAR_WIDTHS].max(axis=1) for row in apart])
    fast = np.flatnonzero(rate > EDGE * maximum_filter1d(highest, 2 * NEAR_BINS + 1, axis=0))

    bins, nodes = rate.shape
    links = sparse.kron(sparse.eye_array(bins), sparse.csr_array(apart < TOUCHING), "csr")
    links += sparse.eye_array(bins * nodes, k=nodes, format="csr")
    labels = np.full(rate.shape, -1)
    labels.flat[fast] = connected_components(links[fast][:, fast], directed=False)[1]
    return labels[pulses.increments.argmax(axis=1)[time], distance.argmin(axis=1)[place]]


def _rescaled(scan: Scan, values: Array, slips: list[Slip]) -> list[Slip]:
    """Undo the shrinkage of the sparse fit, by Newton's method with a factor for each group."""
    signals = [signal(scan, slip) for slip in slips]
    starts = np.cumsum([0, *(white.size for _, white in signals)])
    where = np.concatenate([np.arange(white.size) + bins.start * white.shape[1] for bins, white in signals])
    rows = sparse.csr_array((np.concatenate([white.ravel() for _, white in signals]), where, starts))
    gram = (rows @ rows.T).toarray()
    root, factors = np.linalg.cholesky(gram + 1e-6 * np.diag(np.diag(gram))), np.ones(len(slips))
    for _ in range(3):
        now = [slip._replace(size=factor * slip.size) for slip, factor in zip(slips, factors, strict=True)]
        products = scan.correlate(scan.noise.whiten(values - scan.motion(scan.pulses.matrix(now))))
        gradient = [products[slip.time, slip.place] @ slip.size for slip in slips]
        factors = optimize.nnls(root.T, root.T @ factors + np.linalg.solve(root, gradient))[0]
    return [
        slip._replace(size=factor * slip.size) for slip, factor in zip(slips, factors, strict=True) if factor
    ]
