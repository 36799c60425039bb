"""Candidate events: a sparse, one-way fit of the whole record, parted into groups that touch."""

import numpy as np
from scipy import optimize, sparse
from scipy.ndimage import maximum_filter1d
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from strainkit._types import Array

from .pulses import Pulses, Slip
from .scan import DETECTION_LIMIT, SETTLING, Scan

STEPS = 100  # iterations of FISTA
# Slip is part of an event while its rate exceeds EDGE times the highest rate within NEAR_BINS and NEAR_WIDTHS.
EDGE, NEAR_BINS, NEAR_WIDTHS = 0.15, 10, 4.5
TOUCHING = 2.1  # places closer than this many widths are neighbours
LONGEST_PAUSE = 1  # in bins, between two parts of one event
LEAST_OVERLAP = 0.15  # the correlation between the slip maps of two parts of one event


def candidates(scan: Scan, values: Array) -> list[Slip]:
    """Each group of pulses, at the size that fits the record best together with the others."""
    sizes = _sparse_fit(scan, values)
    time, place = np.nonzero(sizes)
    group = _groups(scan.pulses, sizes, time, place)
    slips = [
        Slip(time[own], place[own], sizes[time[own], place[own]])
        for own in (group == np.unique(group[group >= 0])[:, None])
    ]
    return _rescaled(scan, values, slips) if slips else []


def grouped_by_event(pulses: Pulses, slips: list[Slip]) -> list[Array]:
    """The indices of the candidates that make each event: those that meet in time and overlap in place."""
    if not slips:
        return []
    start, end = np.transpose([pulses.span(slip) for slip in slips])
    meet = start[:, None] < end + LONGEST_PAUSE * (pulses.day[1] - pulses.day[0])
    maps = [slip.size @ pulses.pattern[slip.place] for slip in slips]
    count, labels = connected_components(meet & meet.T & (cdist(maps, maps, "cosine") < 1 - LEAST_OVERLAP))
    return [np.flatnonzero(labels == each) for each in range(count)]


def signal(scan: Scan, slip: Slip) -> tuple[slice, Array]:
    """The bins that some slip affects, and its whitened motion in them."""
    bins, shares = scan.pulses.during(slip.time, SETTLING)
    return bins, scan.noise.during(bins).whiten(shares.T @ (slip.size[:, None] * scan.greens.T[slip.place]))


def _sparse_fit(scan: Scan, values: Array) -> Array:
    """Minimise χ²/2 plus a cost for each pulse's signal-to-noise ratio, with no size negative, by FISTA."""
    unit = scan.visibility / scan.sensitivity  # so that a place that is hardly seen is not free

    def gradient(ratios: Array, data: Array | float) -> Array:
        return unit * scan.correlate(scan.noise.whiten(scan.motion(unit * ratios) - data))

    steepest = np.ones(unit.shape)
    for _ in range(8):
        steepest = gradient(steepest / np.linalg.norm(steepest), 0.0)
    step, ratios, extrapolated = 0.9 / np.linalg.norm(steepest), np.zeros(unit.shape), np.zeros(unit.shape)
    for count in range(STEPS):
        latest = np.maximum(
            extrapolated - step * (gradient(extrapolated, values) + DETECTION_LIMIT * scan.spread), 0
        )
        ratios, extrapolated = latest, latest + count / (count + 3) * (latest - ratios)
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
