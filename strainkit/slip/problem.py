"""Series and a fault as the filters' model, and the filters' answer as a slip history."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.dates import DAY, YEAR
from strainkit.data.series import DIMS, usable_sigmas
from strainkit.data.variables import attributes
from strainkit.earth import sphere
from strainkit.earth.fault import Fault, SlipBasis
from strainkit.errors import InputError, Notes
from strainkit.slip.model import Model

FEWEST_EPOCHS = 3
MOST_SERIES = 1500
FIRST_VALUES = 5  # whose median is a series' zero


@dataclass(frozen=True)
class Problem:
    series: xr.Dataset
    seen: Array  # which (station, component) have data
    zero: Array
    basis: SlipBasis
    largest: Model  # with every basis function, a noise scale of 1 and no random walk

    @classmethod
    def of(
        cls,
        series: xr.Dataset,
        fault: Fault,
        common_mode: float,
        initial_std: float,
        notes: Notes,
    ) -> Self:
        seen = np.isfinite(series.displacement.values).any(axis=0)
        _check(series, fault, int(seen.sum()), notes)
        data, sigma = series.displacement.values[:, seen], usable_sigmas(series, notes)[:, seen]
        zero = np.array([np.median(column[np.isfinite(column)][:FIRST_VALUES]) for column in data.T])
        # A mode common to one series alone would be just more noise, and hide that series.
        components = np.nonzero(seen)[1]
        modes = np.eye(3)[components][:, np.bincount(components, minlength=3) > 1]
        steps = np.diff(series.time.values) / DAY
        basis = fault.basis(series.lon.values, series.lat.values, seen)
        steps = np.append(np.median(steps), steps)
        model = Model(
            basis.shapes,
            common_mode * modes,
            (data - zero)[..., None],
            sigma**2,
            steps,
            0.0,
            initial_std,
        )
        return cls(series, seen, zero, basis, model)

    def model(self, basis_size: int, noise_scale: float, random_walk: float) -> Model:
        if basis_size > self.largest.size:
            raise InputError(
                f"`basis_size` is {basis_size}, but {self.seen.sum()} series on this "
                f"fault can tell only {self.largest.size} basis functions apart."
            )
        return replace(
            self.largest,
            shapes=self.largest.shapes[:, :basis_size],
            variance=noise_scale**2 * self.largest.variance,
            walk=random_walk**2 / YEAR,
        )

    def decomposed(self, model: Model, coefficients: Array, notes: Notes) -> xr.Dataset:
        """Each series as the sum of slip, random walk, common mode and residual.

        Given the slip, the rest is linear in the data, so the mean slip gives the mean of the rest.
        """
        from strainkit.slip.histories import smoothed

        from_slip = coefficients @ model.shapes.T
        rest = model.data[..., 0] - from_slip
        passes = smoothed(model.without_slip(rest[..., None]), np.ones((1, len(rest))), np.ones(1))
        walk = np.array([mean[0, 2:, 0] for mean, _ in passes])[::-1]
        if (farthest := np.abs(walk[0]).max()) > 3 * model.initial_std:
            notes.add(
                f"A series' zero had to move {farthest:.0f} mm, far more than `initial_std` allows, which biases the "
                "slip. Stations that start after a large event do this. Raise `initial_std`."
            )
        weighted = np.isfinite(rest)[..., None] * model.common / model.variance[..., None]
        normal = np.eye(model.common.shape[1]) + model.common.T @ weighted
        common = (
            model.common @ np.linalg.solve(normal, weighted.mT @ np.nan_to_num(rest - walk)[..., None])
        )[..., 0]
        parts = {
            "from_slip": from_slip,
            "random_walk": walk + self.zero,
            "common_mode": common,
            "residual": rest - walk - common,
        }
        result = self.series.copy()
        for name, values in parts.items():
            result[name] = (DIMS, np.full(result.displacement.shape, np.nan), attributes(name))
            result[name].values[:, self.seen] = values
        return result


def _check(series: xr.Dataset, fault: Fault, count: int, notes: Notes) -> None:
    if series.sizes["time"] < FEWEST_EPOCHS:
        raise InputError(
            f"The series have {series.sizes['time']} dates, and a slip history needs {FEWEST_EPOCHS}."
        )
    if count > MOST_SERIES:
        raise InputError(
            f"{count} series are more than the {MOST_SERIES} that fit in memory. Keep the nearer stations."
        )
    lon, lat, _ = fault.locate(fault.width / 2, fault.length / 2)
    nearest = sphere.distance(series.lon.values, series.lat.values, (float(lon), float(lat))).min()
    if nearest > 5 * (max(fault.length, fault.width) + fault.depth):
        raise InputError(
            f"The nearest station is {nearest:.0f} km from the middle of the fault, at ({lon:.2f}, {lat:.2f}), too far "
            "to see it slip. Check the fault's longitude and latitude."
        )
    if series.sizes["station"] == 1:
        notes.add("With one station, slip cannot be told from the common mode, which is left out.")
