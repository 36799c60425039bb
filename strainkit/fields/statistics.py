"""Summaries of samples, which lie along the last axis."""

import numpy as np

from strainkit._types import Array

MODAL_SHARE = 0.15
NINETY_PERCENT = 1.6448536  # standard deviations either side of a Gaussian's mean


def mode(samples: Array) -> Array:
    """The middle one of the 15% of the samples that lie closest together."""
    ordered = np.sort(samples, axis=-1)
    span = int(MODAL_SHARE * ordered.shape[-1])
    start = np.argmin(ordered[..., span:] - ordered[..., : ordered.shape[-1] - span], axis=-1)
    return np.take_along_axis(ordered, start[..., None] + span // 2, axis=-1)[..., 0]


def unwrapped_axes(azimuth: Array) -> Array:
    """Directions in degrees, which repeat every 180, moved to within 90 of their circular mean."""
    doubled = np.radians(2 * azimuth).astype(np.float32)
    centre = (
        np.degrees(np.arctan2(np.sin(doubled).mean(axis=-1), np.cos(doubled).mean(axis=-1)))[..., None] / 2
    )
    return azimuth - 180 * np.round((azimuth - centre) / 180)


def r_hat(chains: Array) -> Array:
    """Gelman and Rubin's split R̂ of (..., draws, chains): 1 when all halves of all chains look alike."""
    half = chains.shape[-2] // 2
    if half < 2:
        return np.full(chains.shape[:-2], np.nan)
    halves = np.concatenate([chains[..., :half, :], chains[..., -half:, :]], axis=-1)
    within = np.maximum(halves.var(axis=-2, ddof=1).mean(axis=-1), 1e-300)
    return np.sqrt((half - 1) / half + halves.mean(axis=-2).var(axis=-1, ddof=1) / within)
