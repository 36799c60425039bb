"""Series and a fault as the filters' model, and the filters' answer as a slip history."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.dates import DAY, YEAR
from strainkit.data.history import Omitted
from strainkit.data.series import usable_sigmas
from strainkit.earth.surface import FaultSurface, SlipBasis, roughness
from strainkit.errors import InputError, Notes
from strainkit.slip.model import Model
from strainkit.slip.prior import Prior, resolution
from strainkit.slip.series_checks import series_variables
from strainkit.slip.whitening import LearnedNoise, whitened

FEWEST_EPOCHS = 3
FIRST_VALUES = 5  # a series' zero is the median of this many values
CORRELATION = 0.5  # the length over which slip is smooth, as a share of the network's resolution


@dataclass(frozen=True)
class FilterProblem:
    """Under the paper's noise, the series are filtered as they are. Under the learned noise, they are whitened."""

    series: xr.Dataset
    seen: Array  # which (station, component) have data
    zero: Array  # the starting position that was subtracted from each series
    prior: Prior
    basis: SlipBasis
    measured: Model  # the model of the series before whitening
    largest: Model  # what is filtered: every basis function, a noise scale of 1 and no random walk
    inverse_whitener: Array  # turns the series of `largest` back into the measured ones
    known: dict[str, float]  # the settings of the noise that were learned
    smallest_size: int = 1  # the lower limit on the basis size, if that is to be chosen

    @classmethod
    def of(
        cls,
        series: xr.Dataset,
        fault: FaultSurface,
        rakes: Array | None,
        free_surface: bool,
        common_mode: float,
        initial_std: float,
        notes: Notes,
    ) -> Self:
        seen = np.isfinite(series.displacement.values).any(axis=0)
        _check(series, notes)
        data, sigma = series.displacement.values[:, seen], usable_sigmas(series, notes)[:, seen]
        zero = np.array([np.median(column[np.isfinite(column)][:FIRST_VALUES]) for column in data.T])
        # A mode common to one series alone would be just more noise, and hide that series.
        components = np.nonzero(seen)[1]
        modes = np.eye(3)[components][:, np.bincount(components, minlength=3) > 1]
        steps = np.diff(series.time.values) / DAY
        steps = np.append(np.median(steps), steps)
        greens = fault.greens_functions(series.lon.values, series.lat.values)[seen]
        rakes, directions = (
            (np.zeros(fault.area.shape), np.eye(2)) if rakes is None else (rakes, np.eye(2)[:1])
        )
        prior = Prior(greens, roughness(fault, free_surface), rakes, directions)
        basis = prior.basis()
        model = Model(
            basis.shapes, common_mode * modes, (data - zero)[..., None], sigma**2, steps, 0.0, initial_std
        )
        return cls(series, seen, zero, prior, basis, model, model, np.eye(len(zero)), {})

    def with_learned_noise(self, learned: LearnedNoise, fault: FaultSurface, free_surface: bool) -> Self:
        """The same series with the learned noise, and basis functions as fine as the network resolves."""
        whitener, model = learned.whitener(), self.measured
        stations = self.series.isel(station=self.seen.any(axis=1))
        length = CORRELATION * resolution(fault, stations.lon.values, stations.lat.values, self.prior.greens)
        greens = np.tensordot(whitener, self.prior.greens, 1)
        prior = self.prior._replace(greens=greens, roughness=roughness(fault, free_surface, length))
        basis = prior.basis()
        white = whitened(model.data[..., 0], whitener, basis.shapes, learned.walk**2 / YEAR * model.steps[1:])
        start, inverse_whitener = np.median(white[:FIRST_VALUES], axis=0), np.linalg.inv(whitener)
        measured = replace(
            model,
            data=model.data - (inverse_whitener @ start)[:, None],
            common=learned.std[:, None] * learned.loading,
            variance=np.broadcast_to(learned.own_variance, white.shape),
        )
        largest = replace(
            model,
            shapes=basis.shapes,
            data=(white - start)[..., None],
            common=model.common[:, :0],
            variance=np.full(white.shape, learned.typical**2),
        )
        known = {"noise_scale": 1.0, "random_walk": learned.walk * learned.typical}
        return replace(
            self,
            zero=self.zero + inverse_whitener @ start,
            prior=prior,
            basis=basis,
            measured=measured,
            largest=largest,
            inverse_whitener=inverse_whitener,
            known=known,
        )

    def focused(self, slip: Array, gain: float) -> Self:
        """Weight the basis functions towards the place and the direction of a first estimate, (2, *patches)."""
        prior = self.prior.around(slip, gain)
        basis = prior.basis()
        return replace(self, prior=prior, basis=basis, largest=replace(self.largest, shapes=basis.shapes))

    @property
    def is_focused(self) -> bool:
        return np.ndim(self.prior.weights) > 0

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

    def omitted(self, mean: Array) -> Omitted:
        """What the basis functions leave out, given the `mean` (epochs, 2, size) of their coefficients and rates."""
        size = mean.shape[-1]
        scale = np.sqrt(np.mean((mean / self.basis.singular_values[:size]) ** 2, axis=-1))
        return Omitted(self.prior.omitted(self.basis, size), scale)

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
        from_slip, walk = from_slip @ self.inverse_whitener.T, walk @ self.inverse_whitener.T
        rest, modes = self.measured.data[..., 0] - from_slip, self.measured.common
        variance = self.measured.variance * model.variance / self.largest.variance
        weighted = np.isfinite(rest)[..., None] * modes / variance[..., None]
        normal = np.eye(modes.shape[1]) + modes.T @ weighted
        amplitudes = np.linalg.solve(normal, weighted.mT @ np.nan_to_num(rest - walk)[..., None])
        common = (modes @ amplitudes)[..., 0]
        parts = {
            "from_slip": from_slip,
            "random_walk": walk + self.zero,
            "common_mode": common,
            "residual": rest - walk - common,
        }
        return self.series.assign(series_variables(parts, self.seen))


def _check(series: xr.Dataset, notes: Notes) -> None:
    if series.sizes["time"] < FEWEST_EPOCHS:
        raise InputError(
            f"The series have {series.sizes['time']} dates, and a slip history needs {FEWEST_EPOCHS}."
        )
    if series.sizes["station"] == 1:
        notes.add("With one station, slip cannot be told from the common mode, which is left out.")
