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
    centre, half = (exx + eyy) / 2, (exx - eyy) / 2
    radius, cos, sin = _polar(half, exy)
    _, level, tilt = _polar(centre, radius)

    # The covariances of the circle's centre c, and of the point (h, s) on it; then along and across its radius.
    (xx, xs, xy), (_, ss, sy), (_, _, yy) = covariance.transpose(1, 2, 0)
    cc, hh, ch = (xx + yy) / 4 + xy / 2, (xx + yy) / 4 - xy / 2, (xx - yy) / 4
    cs, hs = (xs + sy) / 2, (xs - sy) / 2
    rr, cr = cos**2 * hh + 2 * cos * sin * hs + sin**2 * ss, cos * ch + sin * cs
    across = sin**2 * hh - 2 * cos * sin * hs + cos**2 * ss
    return {
        "dilatation": 2 * _std(cc),
        "max_shear": _std(rr),
        "second_invariant": _std(2 * (level**2 * cc + 2 * level * tilt * cr + tilt**2 * rr)),
        "e1": _std(cc + 2 * cr + rr),
        "e2": _std(cc - 2 * cr + rr),
        "e1_azimuth": np.degrees(_std(across) / np.maximum(radius, 1e-9)) / 2,
    }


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


def _polar(x: Array, y: Array) -> tuple[Array, Array, Array]:
    """The length of (x, y), and the cosine and sine of its angle, which is 0 if it has no length."""
    length = np.sqrt(x**2 + y**2)
    none = length == 0
    return length, (x + none) / (length + none), y / (length + none)


def _std(variance: Array) -> Array:
    return np.sqrt(np.maximum(variance, 0))
