"""Samples of a field. Those of a Gaussian posterior are made to have the covariance that the field reports."""

import zlib
from typing import Any

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.kinds import inward, outward
from strainkit.data.variables import attributes, described
from strainkit.earth import sphere
from strainkit.errors import InputError

SAMPLES = 400
MOST_VALUES = 10_000_000


def check_samples(line: xr.Dataset, count: int, remedy: str = "") -> None:
    if (size := line.lon.size * count) > MOST_VALUES:
        raise InputError(f"That is {size:,} values of each quantity. Ask for fewer points{remedy}.")


def sampled(line: xr.Dataset, samples: dict[str, Array]) -> xr.Dataset:
    return outward(
        line.assign(described((*line.lon.dims, "sample"), samples)).assign_attrs(statistic="samples")
    )


def with_section_velocities(profile: xr.Dataset) -> xr.Dataset:
    """A profile with `v_along`, towards its end, and `v_across`, to the left of that."""
    profile, lon, lat = inward(profile), profile.lon.values, profile.lat.values
    directions = sphere.along_and_across(lon, lat, (lon[0], lat[0]), (lon[-1], lat[-1]))
    turned = {
        name: profile.ve * xr.DataArray(east, dims="distance")
        + profile.vn * xr.DataArray(north, dims="distance")
        for name, (east, north) in zip(("v_along", "v_across"), directions, strict=True)
    }
    return outward(
        profile.assign({name: (each.dims, each.values, attributes(name)) for name, each in turned.items()})
    )


def generator(key: Any) -> np.random.Generator:
    """The same one for the same `key`, so that every call to a field gives the same samples."""
    return np.random.default_rng(zlib.crc32(repr(key).encode()))


def matrix_power(covariance: Array, power: float) -> Array:
    """Of symmetric matrices. A direction that has no variance is left with none."""
    values, vectors = np.linalg.eigh(covariance)
    held = values > 1e-12 * np.abs(values).max(axis=-1, keepdims=True, initial=0)
    return vectors * (held * np.where(held, values, 1) ** power)[..., None, :] @ vectors.mT


def with_covariance(draws: Array, covariance: Array) -> Array:
    """Draws (n, k, samples), changed as little as may be to have a mean of 0 and this covariance at each point."""
    draws = draws - draws.mean(axis=2, keepdims=True)
    draws /= np.maximum(draws.std(axis=2, keepdims=True), 1e-300)
    std = np.sqrt(np.maximum(np.einsum("nii->ni", covariance), 1e-150))[:, :, None]
    own, wanted = draws @ draws.mT / draws.shape[2], covariance / std / std.mT
    return std * matrix_power(wanted, 0.5) @ matrix_power(own, -0.5) @ draws
