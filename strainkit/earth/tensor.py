"""Quantities derived from the horizontal strain-rate tensor. Extension is positive; x is east."""

import numpy as np

from strainkit._types import Array

PRIMARY = ("ve", "vn", "exx", "exy", "eyy", "rotation")


def derived(exx: Array, exy: Array, eyy: Array) -> dict[str, Array]:
    """The invariants and principal values, read off Mohr's circle."""
    centre, half = (exx + eyy) / 2, (exx - eyy) / 2
    radius = np.sqrt(exy**2 + half**2)
    azimuth = 90 - np.degrees(np.arctan2(exy, half)) / 2
    return {
        "dilatation": exx + eyy,
        "max_shear": radius,
        "second_invariant": np.sqrt(exx**2 + eyy**2 + 2 * exy**2),
        "e1": centre + radius,
        "e2": centre - radius,
        "e1_azimuth": np.where(azimuth >= 180, 0, azimuth),
    }


def derived_std(exx: Array, exy: Array, eyy: Array, covariance: Array) -> dict[str, Array]:
    """First-order standard deviations of `derived`, from the (n, 3, 3) covariance of exx, exy and eyy.

    Slopes are written with angles, so that they stay finite where the shear or the whole tensor is zero.
    """
    centre, radius = (exx + eyy) / 2, np.hypot(exy, (exx - eyy) / 2)
    angle, tilt = np.arctan2(exy, (exx - eyy) / 2), np.arctan2(radius, centre)[:, None]
    cos, sin = np.cos(angle), np.sin(angle)
    of_centre = np.broadcast_to([0.5, 0, 0.5], (len(exx), 3))
    of_radius = np.column_stack([cos / 2, sin, -cos / 2])
    of_angle = np.column_stack([-sin / 2, cos, sin / 2]) / np.maximum(radius, 1e-9)[:, None]
    slopes = {
        "dilatation": 2 * of_centre,
        "max_shear": of_radius,
        "second_invariant": np.sqrt(2) * (np.cos(tilt) * of_centre + np.sin(tilt) * of_radius),
        "e1": of_centre + of_radius,
        "e2": of_centre - of_radius,
        "e1_azimuth": np.degrees(of_angle) / 2,
    }
    return {name: _std(np.einsum("ni,nij,nj->n", slope, covariance, slope)) for name, slope in slopes.items()}


def quantities(mean: Array, covariance: Array | None) -> dict[str, Array]:
    """Every quantity of a field from the (n, 6) `PRIMARY` ones, with `_std` twins if there is a covariance."""
    exx, exy, eyy = mean[:, 2:5].T
    values = dict(zip(PRIMARY, mean.T, strict=True)) | derived(exx, exy, eyy)
    if covariance is None:
        return values
    std = dict(zip(PRIMARY, _std(np.einsum("nii->in", covariance)), strict=True))
    std |= derived_std(exx, exy, eyy, covariance[:, 2:5, 2:5])
    values["corr"] = correlation(covariance[:, 0, 1], std["ve"], std["vn"])
    return values | {f"{name}_std": value for name, value in std.items()}


def correlation(covariance: Array, std: Array, other_std: Array) -> Array:
    product = std * other_std
    return np.clip(covariance / np.where(product == 0, np.inf, product), -1, 1)


def _std(variance: Array) -> Array:
    return np.sqrt(np.maximum(variance, 0))
