"""The field that an ensemble of meshes makes, with its statistics and its diagnostics."""

import copy
import json
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import xarray as xr

from strainkit._types import Array, PathLike
from strainkit.data.kinds import kind_attrs
from strainkit.data.variables import attributes, described
from strainkit.data.velocities import as_motion
from strainkit.earth import nodes, tensor
from strainkit.earth.euler import EulerPole
from strainkit.earth.plane import Plane
from strainkit.earth.region import Region
from strainkit.errors import InputError
from strainkit.fields import statistics
from strainkit.fields.field import Field
from strainkit.fields.sampling import check_samples, sampled
from strainkit.io import netcdf
from strainkit.settings import to_number

from .ensemble import Ensemble

if TYPE_CHECKING:
    from .evaluation import Meshes

MASK_SIGMA = 3.0  # mm/yr, as in the paper
VALUES_AT_ONCE = 100_000  # points × samples, which bounds the memory that a grid takes


class Posterior(Field):
    """The `Field` that `Transdimensional` returns, which holds every sampled mesh.

    Its values are the means over the samples, and its `_std` variables are their standard deviations.
    `median`, `mode` and `quantile` give the same field with another statistic, and `samples` and
    `profile_samples` give whole distributions.

    The Datasets have some more variables. `r_hat` is near 1 where the chains agree on the second invariant,
    and `sampling_error` is the error in percent that comes from having only so many chains. `constrained`
    says where `velocity_std` is under 3 mm/yr, and `node_density` is the mean number of nodes in 10,000 km².

    Attributes
    ----------
    uncertainty : str
        Always "posterior". The other attributes are those of `Field`.

    Examples
    --------
    >>> import strainkit as sk
    >>> method = sk.Transdimensional(chains=4, iterations=2000)  # far too short for real work
    >>> posterior = method.fit(sk.datasets.load("anatolia-synthetic"))
    >>> posterior.predict(34, 40.8).statistic
    'mean'
    >>> posterior.diagnostics.misfit.dims
    ('iteration', 'chain')
    """

    uncertainty = "posterior"

    def __init__(
        self, velocities: xr.Dataset, plane: Plane, region: Region, support_radius: float, ensemble: Ensemble
    ) -> None:
        super().__init__(velocities, plane, region, support_radius)
        self._ensemble, self._chains = ensemble, ensemble.schedule.chains
        self._states = [state for draw in ensemble.draws for state in draw]
        self._statistic: Callable[[Array], Any] = partial(np.mean, axis=-1)
        self._chunk = VALUES_AT_ONCE // len(self._states) + 1
        if screening := ensemble.screening:
            self._screening = {"trust": screening.trust, "distrusted": screening.distrusted}
        traces = ensemble.diagnostics()
        traces = traces.isel(
            iteration=slice(min(int((traces.iteration <= traces.burn_in).sum()), ensemble.rounds - 1), None)
        )
        rates = traces.accepted.sum("iteration") / np.maximum(traces.tried.sum("iteration"), 1)
        self.summary |= {
            "chains": self._chains,
            "iterations": int(traces.iteration[-1]),
            "burn_in": ensemble.schedule.burn_in,
            "samples": len(self._states),
            "prior": "uniform" if ensemble.prior is None else "smooth",
            "velocity_bounds": ensemble.lattice.velocity_range,
            **{name: float(traces[name].mean()) for name in ("node_count", "misfit", "noise_scale")},
            **{
                f"{name}_acceptance": float(rate)
                for name, rate in zip(rates.proposal.values, rates.values, strict=True)
            },
        }

    def __repr__(self) -> str:
        facts = (f"  {name}: {value:.3g}" for name, value in self.summary.items() if isinstance(value, float))
        return "\n".join([super().__repr__(), *facts, *self.attrs.get("notes", "").splitlines()])

    @property
    def _is_unfinished(self) -> bool:
        return self._ensemble.rounds < self._ensemble.schedule.rounds

    @property
    def diagnostics(self) -> xr.Dataset:
        """The history of the chains, as a Dataset over `iteration` that `plots.chains` draws.

        It has the `node_count`, `misfit` and `noise_scale` of each `chain`, and how many steps of each kind
        of `proposal` were `tried` and `accepted`.
        """
        return self._ensemble.diagnostics().assign_attrs(self._provenance())

    def median(self) -> Self:
        """Give the field of posterior medians, which a few extreme samples move less than they move the mean.

        Returns
        -------
        Posterior
            A field with the same samples, whose values are the median of each quantity at each point.

        Examples
        --------
        >>> import strainkit as sk
        >>> method = sk.Transdimensional(chains=4, iterations=2000)  # far too short for real work
        >>> posterior = method.fit(sk.datasets.load("anatolia-synthetic"))
        >>> grid = posterior.median().grid(step=1)
        """
        return self._with("median", partial(np.median, axis=-1))

    def mode(self) -> Self:
        """Give the field of the most probable values.

        Returns
        -------
        Posterior
            A field with the same samples, whose values are the mode of each quantity at each point.

        Examples
        --------
        >>> import strainkit as sk
        >>> method = sk.Transdimensional(chains=4, iterations=2000)  # far too short for real work
        >>> posterior = method.fit(sk.datasets.load("anatolia-synthetic"))
        >>> grid = posterior.mode().grid(step=1)
        """
        return self._with("mode", statistics.mode)

    def quantile(self, share: float) -> Self:
        """Give the field of one quantile of the posterior.

        Parameters
        ----------
        share : float
            The share of the samples that lie below the value, from 0 to 1.

        Returns
        -------
        Posterior
            A field with the same samples, whose values are that quantile of each quantity at each point.

        Examples
        --------
        >>> import strainkit as sk
        >>> method = sk.Transdimensional(chains=4, iterations=2000)  # far too short for real work
        >>> posterior = method.fit(sk.datasets.load("anatolia-synthetic"))
        >>> posterior.quantile(0.95).predict(34, 40.8).statistic
        '95% quantile'
        """
        if not 0 <= to_number(share) <= 1:
            raise InputError(f"A quantile is from 0 to 1, as in 0.95; got {share!r}.")
        return self._with(f"{100 * float(share):g}% quantile", partial(np.quantile, q=float(share), axis=-1))

    def thinned(self, count: int) -> Self:
        """Keep only some of the samples, which makes a grid faster to compute.

        Parameters
        ----------
        count : int
            How many samples to keep. They are spread evenly over the chains and along them.

        Returns
        -------
        Posterior
            The field of those samples.

        Examples
        --------
        >>> import strainkit as sk
        >>> method = sk.Transdimensional(chains=4, iterations=2000)  # far too short for real work
        >>> posterior = method.fit(sk.datasets.load("anatolia-synthetic"))
        >>> posterior.thinned(20).summary["samples"]
        20
        """
        if count not in range(1, len(self._states) + 1):
            raise InputError(
                f"`count` must be from 1 to the {len(self._states)} samples there are; got {count}."
            )
        field = copy.copy(self)
        field.__dict__.pop("_meshes", None)
        field._chains, last = min(self._chains, count), len(self._states) // self._chains - 1
        draws = np.linspace(last, 0, -(-count // field._chains)).round().astype(int)[::-1]
        field._states = [
            self._states[draw * self._chains + chain] for draw in draws for chain in range(field._chains)
        ][:count]
        field._chunk, field.summary = VALUES_AT_ONCE // count + 1, self.summary | {"samples": count}
        return field

    def mesh(self, sample: int = -1) -> xr.Dataset:
        """Give the nodes and the triangles of one sample.

        Parameters
        ----------
        sample : int, default -1
            The number of the sample, from 0. A negative number counts from the last.

        Returns
        -------
        Dataset
            `lon` and `lat` in degrees and `ve` and `vn` in mm/yr, over `node`. `triangles` holds the numbers
            of the three nodes of each triangle.

        Examples
        --------
        >>> import strainkit as sk
        >>> method = sk.Transdimensional(chains=4, iterations=2000)  # far too short for real work
        >>> posterior = method.fit(sk.datasets.load("anatolia-synthetic"))
        >>> posterior.mesh(0).triangles.dims
        ('triangle', 'corner')
        """
        from .evaluation import triangulate

        if sample not in range(-len(self._states), len(self._states)):
            raise InputError(f"There are {len(self._states)} samples, numbered from 0; got {sample}.")
        mesh = triangulate([self._states[sample]], self._ensemble.lattice)
        lon, lat = self._plane.unproject(*self._ensemble.lattice.in_km(mesh.points).T)
        lift, offset = self._plane.lift(lon, lat)
        ve, vn = (np.einsum("nij,nj->ni", lift[:, :2, :2], mesh.velocity) + offset[:, :2]).T
        result = self._dataset({"ve": ve, "vn": vn}, "node", described("node", {"lon": lon, "lat": lat}))
        return result.assign(triangles=(("triangle", "corner"), mesh.corners, attributes("triangles")))

    def save(self, path: PathLike) -> Path:
        """Write every sample to a netCDF file, which `load_posterior` opens.

        Parameters
        ----------
        path : str or path
            The file to write, whose name ends in `.nc`.

        Returns
        -------
        pathlib.Path
            The file that was written.

        Examples
        --------
        >>> import strainkit as sk
        >>> method = sk.Transdimensional(chains=4, iterations=2000)  # far too short for real work
        >>> posterior = method.fit(sk.datasets.load("anatolia-synthetic"))
        >>> posterior.save("posterior.nc").name
        'posterior.nc'
        """
        pole = self._plane.pole
        geometry = {"pole": {"lon": pole.lon, "lat": pole.lat, "rate": pole.rate}, "region": self.region}
        stored = self._ensemble.to_dataset().merge(self.velocities, combine_attrs="override")
        return netcdf.save(
            stored.assign_attrs(self._provenance(), geometry=json.dumps(geometry), statistic="mean"), path
        )

    @cached_property
    def _meshes(self) -> "Meshes":
        from .evaluation import triangulate

        return triangulate(self._states, self._ensemble.lattice)

    def _with(self, name: str, statistic: Callable[[Array], Array]) -> Self:
        field = copy.copy(self)
        field._meshes = self._meshes
        field._statistic = statistic
        field.attrs = self.attrs | {"statistic": name}
        return field

    def _every_sample(self, lon: Array, lat: Array) -> tuple[dict[str, Array], Array]:
        """Each quantity (points, samples), and the nodes a km²."""
        from .evaluation import evaluate

        lattice = self._ensemble.lattice
        points = lattice.snap(*self._plane.project(lon, lat))
        *primary, density = evaluate(self._meshes, points, lattice.holds(points), *self._plane.lift(lon, lat))
        return dict(zip(tensor.PRIMARY, primary, strict=True)) | tensor.derived(*primary[2:5]), density

    def _with_samples(self, line: xr.Dataset) -> xr.Dataset:
        check_samples(line, len(self._states), ", or use `thinned`")
        samples, _ = self._every_sample(*nodes.as_points(line.lon, line.lat))
        chain = ("sample", np.arange(len(self._states)) % self._chains, attributes("chain"))
        return sampled(line[["supported", "constrained"]], samples).assign_coords(chain=chain)

    def _quantities(self, lon: Array, lat: Array) -> dict[str, Array]:
        samples, density = self._every_sample(lon, lat)
        samples["e1_azimuth"] = statistics.unwrapped_axes(samples["e1_azimuth"])
        values = {name: self._statistic(each) for name, each in samples.items()}
        values["e1_azimuth"] %= 180
        values |= {f"{name}_std": each.std(axis=-1) for name, each in samples.items()}
        east, north = (samples[name] - samples[name].mean(axis=-1, keepdims=True) for name in ("ve", "vn"))
        covariance = (east * north).mean(axis=-1)
        values["corr"] = tensor.correlation(covariance, values["ve_std"], values["vn_std"])
        # The paper takes the σ of the speed, which depends on the frame; this is its largest in any frame.
        mean = (values["ve_std"] ** 2 + values["vn_std"] ** 2) / 2
        half = (values["ve_std"] ** 2 - values["vn_std"] ** 2) / 2
        values["velocity_std"] = np.sqrt(mean + np.hypot(half, covariance))
        values["constrained"] = values["velocity_std"] < MASK_SIGMA
        values["node_density"] = 1e4 * density.mean(axis=-1)
        return values | self._agreement(samples["second_invariant"])

    def _evaluate(self, lon: Array, lat: Array) -> dict[str, Array]:
        """The smooth prior keeps σ small far from any station too, where it says nothing of the data."""
        values = super()._evaluate(lon, lat)
        if self._ensemble.prior is not None:
            values["constrained"] &= values["supported"]
        return values

    def _agreement(self, invariant: Array) -> dict[str, Array]:
        """How well the chains agree on the logarithm of the second invariant."""
        whole = invariant.shape[-1] // self._chains * self._chains
        chains = np.log(invariant[:, :whole] + 1e-6).reshape(len(invariant), -1, self._chains)
        scatter = (
            chains.mean(axis=1).std(axis=-1, ddof=1) if self._chains > 1 else np.full(len(chains), np.nan)
        )
        return {"r_hat": statistics.r_hat(chains), "sampling_error": 100 * scatter / np.sqrt(self._chains)}


def load_posterior(path: PathLike) -> Posterior:
    """Open a saved posterior, so that it can be sampled again without running the chains.

    Parameters
    ----------
    path : str or path
        A file that `Posterior.save` wrote, or the `checkpoint` of a run.

    Returns
    -------
    Posterior
        The field with all its samples.

    Examples
    --------
    >>> import strainkit as sk
    >>> method = sk.Transdimensional(chains=4, iterations=2000)  # far too short for real work
    >>> posterior = method.fit(sk.datasets.load("anatolia-synthetic"))
    >>> path = posterior.save("posterior.nc")
    >>> grid = sk.load_posterior(path).grid(step=1)
    """
    stored = netcdf.load(path)
    if "node_position" not in stored:
        raise InputError(f"{path} holds no ensemble of meshes. Open a saved grid with `load`.")
    attrs: dict[str, Any] = {str(name): value for name, value in stored.attrs.items()}
    geometry, summary = json.loads(attrs.pop("geometry")), json.loads(attrs.pop("summary"))
    plane = Plane(tuple(summary["origin"]), EulerPole(**geometry["pole"]))
    stations = as_motion(
        stored.drop_dims([dim for dim in stored.dims if dim != "station"])
        .drop_attrs(deep=False)
        .assign_attrs(kind_attrs(stored))
    )
    stations.attrs = netcdf.inherited(attrs) | kind_attrs(stored)
    field = Posterior(
        stations, plane, Region(*geometry["region"]), summary["support_radius"], Ensemble.from_dataset(stored)
    )
    field.summary = summary | field.summary
    field.attrs = {
        name: value for name, value in attrs.items() if name not in ("lattice", "schedule", "burn_in")
    }
    return field
