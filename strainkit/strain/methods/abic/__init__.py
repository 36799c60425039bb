"""Okazaki et al. (2021): bicubic B-splines, smoothed as much as Akaike's Bayesian information criterion says."""

import copy
from dataclasses import replace
from functools import cached_property
from itertools import count

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from strainkit._types import Array, Progress
from strainkit.data.variables import attributes as attributes
from strainkit.data.variables import axes
from strainkit.data.variables import described as described
from strainkit.earth.plane import Plane
from strainkit.errors import InputError
from strainkit.fields.field import Estimate, Field
from strainkit.fields.sampling import SAMPLES
from strainkit.numerics.basis import Basis
from strainkit.settings import to_numbers, with_parameters
from strainkit.strain.method import Method, NetworkField, Run, Trials, rounded
from strainkit.strain.network import Network, keep
from strainkit.strain.settings import AbicSettings

from .penalty import Knots, penalty_on
from .problem import AbicProblem, AbicSolution, best_alpha2

MOST_DEFAULT_CELLS = 12_000
MOST_BAND_BYTES = 2e9
FEWEST_STATIONS = 4


@with_parameters
class Abic(AbicSettings, Method["AbicField"]):
    """Okazaki et al. (2021): B-splines, with the smoothing chosen from the data by ABIC.

    Each velocity component is a sum of bicubic B-splines, fitted with a penalty on roughness. Akaike's
    Bayesian information criterion (ABIC) sets the weight of that penalty, which is the same over the whole
    map. Strain is the derivative of the fitted velocity, and its uncertainty reflects the scatter of the
    stations. The field has the extra method `abic_curve`.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> field = sk.Abic(knot_spacing=40).fit(velocities)
    >>> field.summary["knot_spacing"]
    40.0
    """

    _title = "B-splines with ABIC"
    _most_stations = 6000  # beyond this, the default knots could not keep up with the stations

    @property
    def _needs_one_plane(self) -> str:
        if self.domain:
            return "`domain`"
        return "`edges='zero'`" if self.edges == "zero" else super()._needs_one_plane

    def _trials(self, spacing: float) -> Trials:
        return {"weighted": [False, True]}

    def _fit(self, network: Network, run: Run) -> "AbicField":
        penalty = penalty_on(self._knots(network))
        basis = penalty.basis
        inside = basis.covers(*network.xy)
        stations = keep(
            network.velocities, inside, network.notes, "outside the `domain`", "The `domain` holds"
        )
        # Zero velocity at the edges is a statement about the data's own frame, so that frame is kept.
        plane = network.plane if self.edges == "truncated" else Plane(network.plane.origin)
        network = replace(network, velocities=stations, plane=plane)
        if inside.sum() < FEWEST_STATIONS:
            raise InputError(
                "Abic needs at least four stations, since three leave no misfit to estimate σ from."
            )

        velocity, covariance = network.observations(weighted=self.weighted)
        weights = 1 / np.einsum("nii->ni", covariance)
        problem = AbicProblem(penalty, *network.xy, velocity, weights, plane.scale(*network.lon_lat))
        alpha2 = self.alpha2 or _search(problem, network, basis, float(np.median(weights)), run.progress)
        run.progress("Finding the uncertainties", 0.9)
        return AbicField(network, basis, problem, problem.solve(alpha2), self.weighted)

    def _preview(self, earlier: Method, field: Field) -> Field | None:
        is_alike = isinstance(earlier, Abic) and replace(earlier, alpha2=self.alpha2) == self != earlier
        return (
            field._smoothed(self.alpha2)
            if self.alpha2 and is_alike and isinstance(field, AbicField)
            else None
        )

    def _knots(self, network: Network) -> Knots:
        """Knots start at the domain's lower left corner, and its far sides move out to the next knot."""
        x_min, x_max, y_min, y_max = self.domain or network.box(with_region=bool(self.region))
        finest = np.sqrt((x_max - x_min) * (y_max - y_min) / MOST_DEFAULT_CELLS)
        coarsest = min(x_max - x_min, y_max - y_min) / 8
        spacing = self.knot_spacing or rounded(max(min(0.8 * network.spacing(), coarsest), finest))
        cells = np.maximum(np.ceil(np.array([x_max - x_min, y_max - y_min]) / spacing - 1e-9), 1)
        sizes = cells + (3 if self.edges == "truncated" else -3)
        if sizes.min() < 1:
            raise InputError(
                "With `edges='zero'` the domain must be four knots wide; use a smaller `knot_spacing`."
            )
        if (needed := 24 * sizes.prod() * (sizes.min() + 1) * (1 + self.weighted)) > MOST_BAND_BYTES:
            raise InputError(
                f"A `knot_spacing` of {spacing:g} km makes {sizes.prod():,.0f} splines, which would take "
                f"{needed / 1e9:,.1f} GB of memory; the limit is {MOST_BAND_BYTES / 1e9:g} GB. "
                "Use a larger spacing or a smaller `region`."
            )
        return Knots((x_min, y_min), spacing, (int(cells[0]), int(cells[1])), self.edges == "truncated")


def _search(problem: AbicProblem, network: Network, basis: Basis, weight: float, progress: Progress) -> float:
    """α² is about weight × (smoothing length)⁴ / spacing², which sets a first guess and the limits."""
    trials = count()

    def abic(alpha2: float) -> float:
        progress("Choosing α² by ABIC", 0.9 * (1 - 0.85 ** next(trials)))
        return problem.solve(alpha2).abic

    guess = weight * network.spacing() ** 2 / 4
    widest = max(np.ptp(network.xy, axis=1))
    decades = np.ceil(np.log10(10 * weight * network.velocities.sizes["station"] * widest**2 / guess))
    limits = guess * 1e-5, guess * 10 ** max(float(decades), 2.0)
    alpha2 = best_alpha2(abic, guess, limits)
    if alpha2 == limits[0]:
        network.notes.add(
            "ABIC found no noise in the velocities, so the splines pass through every station and the "
            "uncertainties are too small near them. Give `alpha2` to smooth more."
        )
    elif alpha2 == limits[1]:
        network.notes.add(
            "ABIC found no variation above the scatter of the stations, so the strain rate comes out uniform. "
            "If some stations are poor, remove them or set `weighted`."
        )
    return alpha2


class AbicField(NetworkField):
    """The `Field` that `Abic` returns. It adds the variable `roughness_density` and the method `abic_curve`."""

    uncertainty = "posterior"
    _chunk = 4096

    def __init__(
        self, network: Network, basis: Basis, problem: AbicProblem, solution: AbicSolution, weighted: bool
    ) -> None:
        super().__init__(network)
        self._weighted = weighted
        self._basis, self._problem = basis, problem
        self._inverses = [factor.inverse_diagonals() for factor in solution.factors]
        self.summary |= {
            "knot_spacing": float(f"{basis.x.knots[1] - basis.x.knots[0]:.10g}"),
            "domain": tuple(float(axis.knots[end]) for axis in (basis.x, basis.y) for end in (0, -1)),
            "basis_size": basis.size,
        }
        self._take(solution)

    def _take(self, solution: AbicSolution) -> None:
        self._coefficients, self._variance = solution.coefficients.T.copy(), solution.variance
        self.summary = self.summary | {
            "alpha2": solution.alpha2,
            "sigma": float(np.sqrt(solution.variance)),
            "abic": solution.abic,
            "roughness": solution.roughness,
        }

    def abic_curve(self, alpha2: ArrayLike | None = None) -> xr.Dataset:
        """Compute ABIC for several weights of the smoothing, to see how sharply the data choose one.

        Parameters
        ----------
        alpha2 : array, optional
            The values of α² to try, in km². By default they run from a hundredth of the fitted value to a
            hundred times it.

        Returns
        -------
        Dataset
            `abic` over `alpha2`, which `plots.abic_curves` draws. The lowest value is the best.

        Examples
        --------
        >>> import strainkit as sk
        >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
        >>> float(field.abic_curve([1, 100, 10_000]).abic.idxmin())
        100.0
        """
        values = (
            self.summary["alpha2"] * np.logspace(-2, 2, 13)
            if alpha2 is None
            else np.array(to_numbers(alpha2))
        )
        if np.any(values <= 0):
            raise InputError("Every `alpha2` must be above 0.")
        abic = np.array([self._problem.solve(value).abic for value in values])
        return self._dataset({"abic": abic}, "alpha2", axes(alpha2=values))

    def _smoothed(self, alpha2: float) -> "AbicField":
        """With another α², and without the uncertainties, which take most of the time."""
        other = copy.copy(self)
        other._take(self._problem.solve(alpha2))
        other._inverses = []
        return other

    def _predictive_std(self, lon: Array, lat: Array, variance: Array, stated: Array) -> Array:
        return np.sqrt(variance + self._variance * (stated if self._weighted else 1))

    @cached_property
    def _drawn(self) -> Array:
        """The coefficients' deviations, (2, splines, samples)."""
        factors = self._problem.solve(self.summary["alpha2"]).factors
        white = self._generator().normal(size=(2, self._basis.size, SAMPLES))
        return np.array([factors[0].backward(white[0]), factors[-1].backward(white[1])])

    def _draws(self, points: Array) -> Array:
        index, values = self._basis.local(points[:, 0], points[:, 1], [(0, 0), (1, 0), (0, 1)])
        return np.hstack([values @ each[index] for each in self._drawn])[:, [0, 3, 1, 2, 4, 5]]

    def _on_plane(self, x: Array, y: Array) -> Estimate:
        index, values = self._basis.columns(x, y, [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)])
        derivatives = np.einsum("okn,ckn->ocn", values, self._coefficients.take(index, axis=1))
        mean = derivatives[[0, 0, 1, 2, 1, 2], [0, 1, 0, 0, 1, 1]].T
        density = [1, 2, 1] @ np.sum(derivatives[3:] ** 2, axis=1)
        outside = ~self._basis.covers(x, y)
        mean[outside] = density[outside] = np.nan
        if not self._inverses:
            return Estimate(mean, None, {"roughness_density": density})

        rows, covariance = np.ascontiguousarray(values[:3].transpose(2, 0, 1)), np.zeros((len(x), 6, 6))
        spreads = [self._variance * (rows @ inverse.blocks(index.T) @ rows.mT) for inverse in self._inverses]
        for component, slots in enumerate(np.array([[0, 2, 3], [1, 4, 5]])):
            covariance[:, slots[:, None], slots] = spreads[-component]
        covariance[outside] = np.nan
        return Estimate(mean, covariance, {"roughness_density": density})
