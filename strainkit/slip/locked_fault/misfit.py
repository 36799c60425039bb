"""How well trial faults fit a section's stations, in any frame and with errors that are learned from them."""

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.velocities import horizontal
from strainkit.earth.euler import EulerPole
from strainkit.earth.sphere import RADIUS, arc, local_axes

from .model import FEWEST_ON_A_SIDE, RELATIVE_MOTION, Faults

LARGEST_REGIONAL = 1.0  # mm/yr. A larger field of errors could take over the fault's motion
FIELD_CELLS = 8, 24  # over the section, of the regional field and of that near the fault
OUTLIER = 3.0  # the length of a residual in σ, which one station in a hundred exceeds by chance
DIFFUSE = 1e5  # the prior σ of the frame's rotation, in mm/yr on the surface
FAULT_ZONE = 40.0  # km from the trace, within which its bends and splays disturb the velocities most
FLANK_RADIUS = 400.0  # km from where the section crosses the fault
FEWEST_ON_A_FLANK, MOST_INDEPENDENT = 6, 12  # stations. More than that share their errors
LEAST_SCATTER = 0.1  # mm/yr
RULED_OUT = -1e6  # a log likelihood, finite so that it can be tempered
MAD_TO_SIGMA = 1.4826


class Motions:
    """Stations as Earth-centred unit vectors, with their velocities as seen from a rotating frame."""

    def __init__(self, stations: xr.Dataset, frame: EulerPole) -> None:
        lon, lat = stations.lon.values, stations.lat.values
        east, north, self.points = local_axes(lon, lat)
        self.east_north = np.stack([east, north], axis=1)
        self.velocity = horizontal(stations) - np.column_stack(frame.velocity(lon, lat))

    def beside(self, fault: Faults) -> tuple[Array, Array, Array]:
        """Along one fault and across it: the velocity, the direction as (east, north), and a rotation's design."""
        directions = fault.directions(self.points)
        turn = np.einsum("cnk,njk->cnj", directions, self.east_north)
        return np.vecdot(turn, self.velocity), turn, np.cross(self.points, directions)


def spin_of_flanks(motions: Motions, fault: Faults) -> tuple[float, float]:
    """The mean spin of the two blocks about the vertical, and its σ, as rotations in mm/yr on the surface.

    Across a section, a spin looks like slip at depth. But only a spin makes the fault-normal velocity change along
    the strike, and that is measured far better over a region than within a narrow section.
    """
    (along, _, up), points = fault.axes, motions.points
    normal, x = motions.beside(fault)[0][1], fault.distances(points)[0]
    y, is_near = points @ along[0], arc(np.linalg.norm(points - up, axis=1)) < FLANK_RADIUS
    precision, pull = np.diag([DIFFUSE**-2, (RADIUS * RELATIVE_MOTION[2]) ** -2]), np.zeros(2)
    for side in -1, 1:
        if np.sum(own := is_near & (side * x > FAULT_ZONE)) >= FEWEST_ON_A_FLANK:
            spin, weight = _robust_slope(-y[own], normal[own])
            precision += weight * np.outer([1, side / 2], [1, side / 2])
            pull += weight * spin * np.array([1, side / 2])
    covariance = np.linalg.inv(precision)
    return float(covariance[0] @ pull), float(np.sqrt(covariance[0, 0]))


class Misfit:
    """Each array of data is (2, stations), for the components along and across the last fault turned to.

    The errors are the stated ones, more `scatter` in each component, and two smooth `fields` that neighbours
    share. One is regional, and the other is finer and fades away from the fault.
    """

    def __init__(self, motions: Motions, covariance: Array, along: Array, across: Array) -> None:
        self.motions, self.covariance = motions, covariance
        self.bumps = [_bumps(along, across, cells) for cells in FIELD_CELLS]
        self.trust, self.scatter = np.ones(len(along)), np.full((2, 1), motions.velocity.var())
        self.fields, self.spin, self.spin_std = np.zeros(2), 0.0, DIFFUSE

    @property
    def variance(self) -> Array:
        return self.stated + self.scatter

    def turn_to(self, fault: Faults) -> None:
        self.nearness = 1 / np.hypot(1, fault.distances(self.motions.points).T / FAULT_ZONE)
        values, turn, self.rigid = self.motions.beside(fault)
        self.stated = np.einsum("cni,nij,cnj->cn", turn, self.covariance, turn)
        frame = self.rigid @ np.vstack(fault.axes).T
        self.values, self.frame = (
            values - self.spin * frame[..., 2],
            frame * [DIFFUSE, DIFFUSE, self.spin_std],
        )

    def likelihood(self, faults: Faults) -> tuple[Array, Array, Array]:
        """For each fault, the log marginal likelihood, and the mean and precision of its `rotations`."""
        weight = np.sqrt(self.trust / self.variance)
        nuisance = _rows(weight[..., None] * self._nuisance())
        basis = np.linalg.qr(np.vstack([nuisance, np.eye(nuisance.shape[1])]))[0][: len(nuisance)]
        values, rigid = (weight * self.values).ravel(), weight[..., None] * self.rigid
        values = (values - basis @ (basis.T @ values)).reshape(weight.shape)

        def summed(shares: Array, columns: Array) -> Array:
            return np.tensordot(shares, np.einsum("cni,cnj->nij", rigid, columns), 1)

        shares, rotations = faults.shares(self.motions.points), faults.rotations
        overlap = summed(shares, basis.reshape(*weight.shape, -1))
        precision = rotations @ (summed(shares**2, rigid) - overlap @ overlap.mT) @ rotations.mT + np.eye(3)
        pull = rotations @ summed(shares, values[..., None])
        mean = np.linalg.solve(precision, pull)
        log_likelihood = (np.sum(pull * mean, axis=(1, 2)) - np.linalg.slogdet(precision)[1]) / 2
        right = np.count_nonzero(shares > 0, axis=1)
        log_likelihood[np.minimum(right, shares.shape[1] - right) < FEWEST_ON_A_SIDE] = RULED_OUT
        return log_likelihood, mean[..., 0], precision

    def learn(self, fault: Faults, slopes: Array) -> None:
        """Update the errors from the residuals of one fault, which may move by the (2, stations, k) `slopes`."""
        for _ in range(2):
            design = np.concatenate([self._blocks(fault), slopes, self._nuisance()], axis=-1)
            (solution, covariance), variance = self._solve(design), self.variance
            residual, spread = self.values - design @ solution, np.vecdot(design @ covariance, design)
            # A station is judged by the fit to the others, or else an outlier at the fault would hide itself.
            freedom = np.maximum(1 - spread * self.trust / variance, 1e-6)
            squares = residual**2 / (freedom * (freedom * variance + spread))
            self.trust = np.maximum(squares.sum(axis=0) / OUTLIER**2, 1) ** -2
            weights = self.trust * freedom / variance**2
            self.scatter = np.average(squares * variance - self.stated, 1, weights, keepdims=True).clip(0)
            if self.fields.any():
                self._resize_fields(solution, np.diag(covariance))

    def parts(self, fault: Faults) -> tuple[Array, Array, Array]:
        """The velocities that one fault's strike slip gives, those of the smooth field, and what nothing fits."""
        design = np.concatenate([self._blocks(fault), self._nuisance()], axis=-1)
        terms = design * self._solve(design)[0]
        rigid = len(RELATIVE_MOTION) + self.frame.shape[-1]
        return terms[..., 0], terms[..., rigid:].sum(axis=-1), self.values - terms.sum(axis=-1)

    def _blocks(self, fault: Faults) -> Array:
        return fault.shares(self.motions.points).T * self.rigid @ fault.rotations[0].T

    def _nuisance(self) -> Array:
        if not self.fields.any():
            return self.frame
        regional, near = (size * bumps for size, bumps in zip(self.fields, self.bumps, strict=True))
        return np.concatenate([self.frame, regional, near * self.nearness], axis=-1)

    def _resize_fields(self, solution: Array, variances: Array) -> None:
        """MacKay's (1992) update of a prior's size. The fields' coefficients come last."""
        regional, near = (each.shape[-1] for each in self.bumps)
        for index, own in enumerate([slice(-near - regional, -near), slice(-near, None)]):
            self.fields[index] *= np.linalg.norm(solution[own]) / np.sqrt(
                max(np.sum(1 - variances[own]), 1e-9)
            )
        self.fields[0] = min(self.fields[0], LARGEST_REGIONAL)

    def _solve(self, design: Array) -> tuple[Array, Array]:
        """The mean and the covariance of coefficients whose priors are standard normal."""
        weighted = _rows(design).T * (self.trust / self.variance).ravel()
        covariance = np.linalg.inv(weighted @ _rows(design) + np.eye(len(weighted)))
        return covariance @ (weighted @ self.values.ravel()), covariance


def _robust_slope(x: Array, y: Array) -> tuple[float, float]:
    """The slope of a line that outliers do not pull, and one over its variance."""
    trust = np.ones(len(x))
    for _ in range(10):
        dx, dy = (each - np.average(each, weights=trust) for each in (x, y))
        leverage = trust @ dx**2 + 1e-30
        slope = trust @ (dx * dy) / leverage
        sizes = np.abs(dy - slope * dx)
        scatter = max(MAD_TO_SIGMA * np.median(sizes) * len(x) / (len(x) - 2), LEAST_SCATTER)
        trust = np.maximum(sizes / (OUTLIER * scatter), 1) ** -4
    return slope, leverage / scatter**2 * min(MOST_INDEPENDENT / len(x), 1)


def _bumps(along: Array, across: Array, cells: int) -> Array:
    """Gaussians on a lattice, for each component. Weights of unit variance make of them a field of the same."""
    places = np.column_stack([along - along.min(), across - across.min()])
    sides = places.max(axis=0)
    spacing = max(np.sqrt(sides.prod() / cells), 2 * sides.max() / cells)
    nodes = np.meshgrid(*(np.linspace(0, side, round(side / spacing) + 1) for side in sides))
    squares = np.sum((places[:, None] - np.reshape(nodes, (2, -1)).T) ** 2, axis=-1)
    bumps = np.exp(-squares / spacing**2)
    bumps /= np.linalg.norm(bumps, axis=1, keepdims=True)
    return np.kron(np.eye(2), bumps).reshape(2, len(along), -1)


def _rows(design: Array) -> Array:
    return design.reshape(-1, design.shape[-1])
