"""The base of every field: it turns a solution on the plane into Datasets of points, grids and sections."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from strainkit._types import Array, Progress
from strainkit.data.insar import some_pixels
from strainkit.data.kinds import inward, kind_of, outward
from strainkit.data.variables import axes, described
from strainkit.data.velocities import SIGMA_OF, along_section
from strainkit.earth import nodes, sphere, tensor
from strainkit.earth.coverage import Coverage
from strainkit.earth.plane import Plane
from strainkit.earth.region import Region, as_region
from strainkit.errors import InputError, Notes
from strainkit.fields import sampling
from strainkit.fields.line_of_sight import line_of_sight
from strainkit.io.netcdf import file_attrs
from strainkit.running import progress_bar, worker_count

BY_SPACING = "local spacing"  # the attribute `support` of a fit that was given no support radius
PIXEL_SUPPORT_RADIUS = 10.0  # km within which a pixel of InSAR supports a point


class Estimate(NamedTuple):
    """A solution at n points of the plane: velocity and its gradient in map coordinates, NaN where there is none."""

    mean: Array
    covariance: Array | None
    extras: dict[str, Array]


def is_solved(values: Mapping[str, Array]) -> Array:
    """Which points have a horizontal or a vertical value."""
    return np.isfinite(values["exx"]) | np.isfinite(values.get("vu", np.nan))


class Field(ABC):
    """Velocity and strain rate as continuous functions of position. A strain method's `fit` returns one.

    `predict`, `grid` and `profile` sample the field, and each returns a Dataset with these variables:

    - `ve` and `vn` are the east and north velocities in mm/yr.
    - `exx`, `exy` and `eyy` are the strain-rate tensor in nanostrain/yr, with x east, y north and extension
      positive.
    - `dilatation`, `max_shear`, `second_invariant` and the principal rates `e1` and `e2` are in nanostrain/yr
      too.
    - `e1_azimuth` is the direction of the most extensional axis, in degrees clockwise from north.
    - `rotation` is in nanoradian/yr, and is positive anticlockwise.
    - `supported` says whether there are data near enough for the values to be trusted.

    A field that was fitted to displacements has `de` and `dn` in mm in place of `ve` and `vn`, and strain in
    nanostrain.

    If the method gives uncertainties, the standard deviation of each quantity has its name followed by
    `_std`. Some methods add variables of their own. A value is NaN where the method has no solution.

    Attributes
    ----------
    velocities : Dataset
        The stations that the fit used.
    region : (west, east, south, north)
        The area that was modelled, in degrees.
    summary : dict
        What the fit chose, such as its smoothing.
    uncertainty : str
        What kind of standard deviation the `_std` variables are: "formal", "posterior", or empty if there are
        none.

    Examples
    --------
    >>> import strainkit as sk
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> field.uncertainty
    'posterior'
    >>> field.grid(step=0.25).max_shear.units
    'nanostrain/yr'
    """

    uncertainty = ""  # what the `_std` variables are: formal or posterior
    _chunk = 2048  # points evaluated at once, which bounds the working memory

    def __init__(
        self,
        velocities: xr.Dataset,
        plane: Plane,
        region: Region,
        support_radius: float,
        tracks: Sequence[xr.Dataset] = (),
    ) -> None:
        self.velocities = velocities
        self.region = region
        self.attrs: dict[str, Any] = {}
        self.summary: dict[str, Any] = {
            "stations": velocities.sizes["station"],
            "origin": plane.origin,
            "support_radius": support_radius,
        }
        if tracks:
            self.summary["tracks"] = [each.source for each in tracks]
        self._tracks = (
            tracks  # of InSAR that were fitted, with the noise that was learned among their attributes
        )
        self._screening: dict[str, Array] = {}  # each station's `trust` and `distrusted`, if any
        self._plane = plane
        self._support = sphere.chord(support_radius)
        self._stations = KDTree(sphere.unit_vectors(velocities.lon.values, velocities.lat.values))

    def __repr__(self) -> str:
        return f"<{self.attrs['title']}: {self.summary['stations']} stations in {self.region}>"

    def predict(self, lon: ArrayLike, lat: ArrayLike, *, workers: int | None = None) -> xr.Dataset:
        """Sample the field at listed points.

        Parameters
        ----------
        lon, lat : float or array
            The longitudes and latitudes of the points, in degrees.
        workers : int, optional
            How many threads share the points. The default is `OMP_NUM_THREADS` if that is set, and otherwise
            one for each core.

        Returns
        -------
        Dataset
            The variables that `Field` describes, over `point`.

        Examples
        --------
        >>> import strainkit as sk
        >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
        >>> points = field.predict([33.0, 35.0], [40.8, 40.5])
        >>> points.dilatation.shape
        (2,)
        """
        lon, lat = nodes.as_points(lon, lat)
        places = described("point", {"lon": lon, "lat": lat})
        return self._dataset(self._sample(lon, lat, workers), "point", places)

    def grid(
        self,
        region: ArrayLike | None = None,
        step: float | tuple[float, float] | None = None,
        *,
        workers: int | None = None,
        progress: Progress | None = None,
    ) -> xr.Dataset:
        """Sample the field on a regular grid, which has nodes on the limits of the region.

        Parameters
        ----------
        region : (west, east, south, north), optional
            The limits in degrees. The default is the field's own `region`.
        step : float or (float, float), optional
            The spacing of the nodes in degrees: one number, or one for longitude and one for latitude. By
            default there are about 200 nodes a side.
        workers : int, optional
            How many threads share the points. The default is `OMP_NUM_THREADS` if that is set, and otherwise
            one for each core.
        progress : callable, optional
            A function to call in place of the progress bar, with the name of the task and the fraction that
            is done.

        Returns
        -------
        Dataset
            The variables that `Field` describes, over `lat` and `lon`.

        Examples
        --------
        >>> import strainkit as sk
        >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
        >>> grid = field.grid(region=(32, 36, 40, 42), step=0.5)
        >>> grid.dilatation.shape
        (5, 9)
        """
        box = self.region if region is None else as_region(region)
        notes = Notes(self.attrs.get("notes", ""))
        lon, lat = self._grid_axes(box, step, notes)
        values = self._sample(np.tile(lon, len(lat)), np.repeat(lat, len(lon)), workers, progress)
        if not is_solved(values).any():
            raise InputError(
                f"The field has no value at any node of {box}. Its stations cover {self.region}; "
                "choose a region there, a finer step, or more smoothing."
            )
        if not (values["supported"] | values.get("vu_supported", False)).any():
            notes.add(f"No node of {box} is supported by stations: every value there is an extrapolation.")
        values = {name: value.reshape(len(lat), len(lon)) for name, value in values.items()}
        return self._dataset(values, ("lat", "lon"), axes(lon=lon, lat=lat)).assign_attrs(notes.attrs)

    def profile(
        self, start: tuple[float, float], end: tuple[float, float], step: float | None = None
    ) -> xr.Dataset:
        """Sample the field along the great circle between two points.

        Parameters
        ----------
        start, end : (lon, lat)
            The two ends of the section, in degrees.
        step : float, optional
            About how many km lie between the points. By default the section is cut into 200 steps.

        Returns
        -------
        Dataset
            The variables that `Field` describes, over `distance` in km from the start. `v_along` is the
            velocity towards the end, and `v_across` is that to the left. A posterior has those two only for its mean.

        Examples
        --------
        >>> import strainkit as sk
        >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
        >>> profile = field.profile((34, 39.5), (34, 42), step=10)
        >>> profile.ve.dims
        ('distance',)
        """
        start, end = nodes.as_point(start), nodes.as_point(end)
        km = nodes.section_distances(start, end, step)
        lon, lat = sphere.along_great_circle(start, end, km)
        places = described("distance", {"distance": km, "lon": lon, "lat": lat})
        profile = self._dataset(self._sample(lon, lat), "distance", places)
        if profile.attrs.get("statistic", "mean") != "mean":  # since only a mean turns as a vector does
            return profile
        turned = along_section(inward(profile), (start, end), ("ve_std", "vn_std"))
        return outward(profile.assign(described("distance", turned, self.uncertainty)))

    def samples(self, lon: ArrayLike, lat: ArrayLike) -> xr.Dataset:
        """Give the value of every sample of the posterior at listed points.

        Compute anything from each sample, and the scatter of the results is its uncertainty. A sample is one
        whole field, and is the same one in every call. `AdaptiveSpline`, `Abic` and `Kriging` give 400, whose
        mean and scatter at each point are the velocities, the tensor and the σ that `predict` gives. The other
        methods, apart from `Transdimensional`, have no posterior and raise an `InputError`.

        Parameters
        ----------
        lon, lat : float or array
            The longitudes and latitudes of the points, in degrees.

        Returns
        -------
        Dataset
            The velocities, strain rates and rotation over `point` and `sample`, in the units that `Field`
            describes. For `Transdimensional`, the coordinate `chain` says where each sample came from.

        Examples
        --------
        >>> import strainkit as sk
        >>> field = sk.AdaptiveSpline().fit(sk.datasets.load("anatolia-synthetic"))
        >>> samples = field.samples(34, 40.8)
        >>> chance_of_extension = float((samples.dilatation > 0).mean())
        """
        return self._with_samples(self.predict(lon, lat))

    def profile_samples(
        self, start: tuple[float, float], end: tuple[float, float], step: float | None = None
    ) -> xr.Dataset:
        """Give the value of every sample along the great circle between two points.

        Parameters
        ----------
        start, end : (lon, lat)
            The two ends of the section, in degrees.
        step : float, optional
            About how many km lie between the points. By default the section is cut into 200 steps.

        Returns
        -------
        Dataset
            The variables of `samples`, over `distance` in km and `sample`. It adds `v_along`, the velocity
            towards the end of the section, and `v_across`, the velocity to the left of that, in mm/yr.

        Examples
        --------
        >>> import strainkit as sk
        >>> field = sk.AdaptiveSpline().fit(sk.datasets.load("anatolia-synthetic"))
        >>> field.profile_samples((34, 39.5), (34, 42), step=20).v_across.dims
        ('distance', 'sample')
        """
        return sampling.with_section_velocities(self._with_samples(self.profile(start, end, step)))

    def residuals(self) -> xr.Dataset:
        """Compare the field with the stations that it was fitted to.

        Returns
        -------
        Dataset
            The stations, with `ve_predicted`, `vn_predicted`, `ve_residual` and `vn_residual` in mm/yr. A
            residual is the observed velocity less the predicted one. A field with vertical rates adds the
            same for `vu`. A method that resists outliers adds `trust`, which is the share of its weight that
            each station kept, and `distrusted`.

        Examples
        --------
        >>> import strainkit as sk
        >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
        >>> residuals = field.residuals()
        >>> bool(abs(residuals.ve_residual).max() < 5)
        True
        """
        stations, values = self.velocities, {}
        predicted = self._sample(stations.lon.values, stations.lat.values)
        for name in (name for name in SIGMA_OF if name in predicted and name in stations):
            values[f"{name}_predicted"] = predicted[name]
            values[f"{name}_residual"] = stations[name].values - predicted[name]
        result = stations.assign(described("station", values | self._screening))
        return outward(result.drop_attrs(deep=False).assign_attrs(self._provenance()))

    def line_of_sight(self, track: xr.Dataset) -> xr.Dataset:
        """The field as an InSAR track would see it, and the ramp that ties the track to the field's frame.

        A field with no vertical rate is taken to have none. A track of over 62,500 pixels is interpolated from a grid.

        Parameters
        ----------
        track : Dataset
            As `read_insar` returns. It needs only the positions and the look vectors.

        Returns
        -------
        xarray.Dataset
            The track with `los_predicted`, in mm/yr and in the frame of the GNSS velocities. If it has `los`, then also
            `ramp` and `los_residual`, and the three add up to `los`. The attributes `ramp_offset`, `ramp_east` and
            `ramp_north` give the ramp in mm/yr and mm/yr/km, about the (lon, lat) `ramp_origin`.

        Examples
        --------
        >>> import strainkit as sk
        >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
        >>> seen = field.line_of_sight(sk.datasets.load("anatolia_insar-synthetic")[0])
        >>> tied = seen.los - seen.ramp
        """
        return line_of_sight(track, self._sample, self.region, kind_of(self.velocities))

    def track_residuals(self) -> dict[str, xr.Dataset]:
        """Compare the field with each InSAR track that it was fitted to.

        Returns
        -------
        dict of Datasets
            The `line_of_sight` of each track, by the track's name. It is empty if no track was fitted. The
            attributes `noise_std` and `correlation_length` give the noise that was learned, in mm/yr and km.
            `white_std` is the part of a cell's noise that it shares with no other cell.

        Examples
        --------
        >>> import strainkit as sk
        >>> velocities = sk.datasets.load("anatolia-synthetic")
        >>> track = sk.datasets.load("anatolia_insar-synthetic")[0].isel(pixel=slice(480))
        >>> field = sk.AdaptiveSpline().fit(velocities, insar=[track])
        >>> list(field.track_residuals())
        ['west_ascending']
        """
        return {each.source: self.line_of_sight(each) for each in self._tracks}

    @abstractmethod
    def _quantities(self, lon: Array, lat: Array) -> dict[str, Array]:
        """Every variable at some points. A `supported` narrows the usual one. Several threads call this at once."""

    def _deviations(self, lon: Array, lat: Array) -> Array:
        """Of each sample from the mean, (n, 6, samples) in the order of `tensor.PRIMARY`."""
        raise NotImplementedError

    def _with_samples(self, line: xr.Dataset) -> xr.Dataset:
        if self.uncertainty != "posterior" or "exx_std" not in line:
            raise InputError(
                "This field has no posterior to sample. Use AdaptiveSpline, Abic, Kriging or Transdimensional."
            )
        sampling.check_samples(line, sampling.SAMPLES)
        values = np.column_stack([inward(line)[name] for name in tensor.PRIMARY])[:, :, None].repeat(
            sampling.SAMPLES, 2
        )
        solved = np.flatnonzero(np.isfinite(line.exx.values))
        for part in np.split(solved, range(256, len(solved), 256)) if solved.size else ():
            values[part] += self._deviations(line.lon.values[part], line.lat.values[part])
        primary = dict(zip(tensor.PRIMARY, values.swapaxes(0, 1), strict=True))
        derived = tensor.derived(primary["exx"], primary["exy"], primary["eyy"])
        return sampling.sampled(line[["supported"]], primary | derived)

    def _predictive_std(self, lon: Array, lat: Array, variance: Array, stated: Array) -> Array:
        """σ of new stations' velocities (n, 2), given the field's variance there and their own."""
        return np.sqrt(variance + self.summary.get("noise_scale", 1.0) ** 2 * stated)

    def _grid_axes(self, region: Region, step: Any, notes: Notes) -> tuple[Array, Array]:
        return nodes.grid_axes(region, step, notes)

    def _evaluate(self, lon: Array, lat: Array) -> dict[str, Array]:
        values, points = self._quantities(lon, lat), sphere.unit_vectors(lon, lat)
        apart, _ = self._stations.query(points, k=[1, 3], distance_upper_bound=self._support)
        beside_one, near = np.isfinite(apart).T
        if self.attrs.get("support") == BY_SPACING and (rest := ~near & np.isfinite(values["exx"])).any():
            near[rest] = self._coverage.holds(lon[rest], lat[rest], beside_one[rest])
        if self._tracks:
            apart, _ = self._pixels.query(points, distance_upper_bound=sphere.chord(PIXEL_SUPPORT_RADIUS))
            near |= np.isfinite(apart)
        return values | {"supported": near & np.isfinite(values["exx"]) & values.get("supported", True)}

    @cached_property
    def _pixels(self) -> KDTree:
        return KDTree(sphere.unit_vectors(*some_pixels(self._tracks)))

    @cached_property
    def _coverage(self) -> Coverage:
        return Coverage(self.velocities.lon.values, self.velocities.lat.values)

    def _sample(
        self, lon: Array, lat: Array, workers: int | None = None, progress: Progress | None = None
    ) -> dict[str, Array]:
        layout = self._evaluate(lon[:1], lat[:1])
        result = {name: np.empty(len(lon), value.dtype) for name, value in layout.items()}

        def fill(start: int) -> None:
            part = slice(start, start + self._chunk)
            for name, value in self._evaluate(lon[part], lat[part]).items():
                result[name][part] = value

        starts = range(0, len(lon), self._chunk)
        with ThreadPoolExecutor(worker_count(workers)) as pool, progress_bar(progress) as report:
            for done, _ in enumerate(pool.map(fill, starts), start=1):
                report("Evaluating the field", done / len(starts))
        return result

    def _dataset(self, values: dict[str, Array], dims: Any, coords: dict[str, Any]) -> xr.Dataset:
        return outward(xr.Dataset(described(dims, values, self.uncertainty), coords, self._provenance()))

    def _provenance(self) -> dict[str, Any]:
        return file_attrs(self.attrs, self.summary)


class PlanarField(Field):
    """A field that is one solution on the plane, perhaps with a covariance."""

    @abstractmethod
    def _on_plane(self, x: Array, y: Array) -> Estimate:
        """The solution at map coordinates."""

    def _quantities(self, lon: Array, lat: Array) -> dict[str, Array]:
        mean, covariance, extras = self._on_plane(*self._plane.project(lon, lat))
        matrix, offset = self._plane.lift(lon, lat)
        mean = np.einsum("nij,nj->ni", matrix, mean) + offset
        return (
            tensor.quantities(mean, None if covariance is None else matrix @ covariance @ matrix.mT) | extras
        )

    def _draws(self, points: Array) -> Array:
        """Of the posterior about its mean, (n, 6, samples) at map coordinates. Only their correlations matter."""
        raise NotImplementedError

    def _deviations(self, lon: Array, lat: Array) -> Array:
        x, y = self._plane.project(lon, lat)
        covariance = cast(Array, self._on_plane(x, y).covariance)
        return self._plane.lift(lon, lat)[0] @ sampling.with_covariance(
            self._draws(np.column_stack([x, y])), covariance
        )

    def _generator(self) -> np.random.Generator:
        """Each tile of a network has its own."""
        return sampling.generator(np.round(self._plane.origin, 3).tolist())
