"""The learned noise in the form that the filters can use: one covariance between series, and one shape in time.

Multiplied by the inverse root of that covariance, and with their gaps filled, all series are alike. The filters'
model then separates into small independent ones.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.units import converted
from strainkit.data.variables import attributes

DIMS = {
    "noise_sigma": ("station", "component"),
    "noise_loading": ("station", "component", "factor"),
    "noise_walk": (),
}
# While gaps are filled, the first few basis functions may wander this many times as much as noise does.
FILLING_SIZE, FILLING_VARIANCE = 12, 10.0
FAST_STEP = (
    40.0  # the square of a day's step over the white noise's variance, which noise hardly ever reaches
)


@dataclass(frozen=True)
class LearnedNoise:
    std: Array  # (series,), of a day's white noise, in mm
    loading: Array  # (series, factors), which give the correlation between series
    walk: float  # the random walk's σ after a year, over that of the white noise

    @classmethod
    def of(cls, variables: xr.Dataset, series: xr.Dataset, seen: Array) -> Self | None:
        """Read the variables that `slip_inputs` adds, if they cover every measured series."""
        if not all(
            name in variables and set(variables[name].dims) == set(dims) for name, dims in DIMS.items()
        ):
            return None
        own = converted(variables[list(DIMS)], "noise_sigma").reindex(
            station=series.station.values, component=series.component.values
        )
        std, loading = (own[name].transpose(*DIMS[name]).values[seen] for name in list(DIMS)[:2])
        return cls(std, loading, float(own.noise_walk)) if np.isfinite(std).all() else None

    def variables(self, seen: Array) -> dict[str, Any]:
        std, loading = np.full(seen.shape, np.nan), np.zeros((*seen.shape, self.loading.shape[1]))
        std[seen], loading[seen] = self.std, self.loading
        return {
            name: (dims, each, attributes(name))
            for (name, dims), each in zip(DIMS.items(), (std, loading, self.walk), strict=True)
        }

    @property
    def own_variance(self) -> Array:
        return self.std**2 * (1 - np.sum(self.loading**2, axis=1))

    @property
    def typical(self) -> float:
        """The σ in mm that every series has once it is whitened."""
        return float(np.sqrt(np.quantile(self.own_variance, 1 / 3)))

    def whitener(self) -> Array:
        """The matrix that turns a column of series into independent ones with the `typical` σ."""
        correlation = self.loading @ self.loading.T
        np.fill_diagonal(correlation, 1)
        strength, axes = np.linalg.eigh(correlation)
        return self.typical * (axes / np.sqrt(strength)) @ axes.T / self.std


def whitened(data: Array, whitener: Array, shapes: Array, walks: Array) -> Array:
    """Series (epochs, series), whitened, with each gap filled by its expected value given all the data.

    `walks` is the variance of each step of the random walk, over that of the white noise.
    """
    slipping, moving = shapes[:, :FILLING_SIZE], walks * (1 + FILLING_VARIANCE)
    white = _filled(data, whitener, slipping, walks, moving)
    # Fast slip, such as early afterslip, takes far longer steps. A gap filled without them would look like slip.
    noise = max(float(np.median(np.mean(np.diff(white, axis=0) ** 2, axis=1))) / 2, 1e-12)
    steps = np.max(np.diff(white @ slipping, axis=0) ** 2, axis=1) / noise
    if steps.max() < FAST_STEP:
        return white
    return _filled(data, whitener, slipping, walks, moving + np.where(steps > FAST_STEP, steps, 0))


def _filled(data: Array, whitener: Array, slipping: Array, walks: Array, moving: Array) -> Array:
    """Along the `slipping` directions, the steps of the walk have the variances `moving`."""
    from scipy.linalg import cho_solve_banded, cholesky_banded
    from scipy.sparse.linalg import LinearOperator, cg

    missing = np.isnan(data)
    roots = [
        cholesky_banded([np.append(0, -stiff), 1 + np.append(0, stiff) + np.append(stiff, 0)])
        for stiff in (1 / walks, 1 / moving)
    ]

    def times_precision(values: Array) -> Array:
        """Multiply values by the precision matrix, and return the entries at the gaps."""
        white = values @ whitener.T
        still, loose = (
            cho_solve_banded((root, False), each)
            for root, each in zip(roots, (white, white @ slipping), strict=True)
        )
        return ((white - still - (loose - still @ slipping) @ slipping.T) @ whitener)[missing]

    def in_gaps(values: Array) -> Array:
        full = np.zeros(data.shape)
        full[missing] = values
        return full

    epochs = np.arange(len(data))
    filled = np.column_stack(
        [np.interp(epochs, epochs[~gaps], own[~gaps]) for own, gaps in zip(data.T, missing.T, strict=True)]
    )
    if count := missing.sum():
        scale = np.broadcast_to(np.sum(whitener**2, axis=0), data.shape)[missing]
        normal = LinearOperator((count, count), lambda values: times_precision(in_gaps(values)))
        preconditioner = LinearOperator((count, count), lambda values: values / scale)
        filled -= in_gaps(cg(normal, times_precision(filled), rtol=1e-6, maxiter=1000, M=preconditioner)[0])
    return filled @ whitener.T
