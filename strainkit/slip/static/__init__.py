"""The slip of an earthquake, from the offsets of stations and from interferograms."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from strainkit._types import Progress
from strainkit.data.combining import credits_of, notes_of
from strainkit.data.insar import as_tracks, check_kind
from strainkit.data.kinds import DISPLACEMENTS
from strainkit.data.velocities import VelocityTable, as_displacements, site_count
from strainkit.earth.meshing import WholeInterface
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError, counted
from strainkit.io.netcdf import file_attrs, provenance
from strainkit.running import progress_bar, worker_count
from strainkit.settings import with_parameters
from strainkit.slip.method import SlipMethod, fault_for, joined
from strainkit.slip.settings import StaticSlipSettings

from .inversion import Inversion
from .observations import check_size, downsampled, scene_block, station_blocks
from .result import result_of

FEWEST_SITES = 4


@with_parameters
class StaticSlip(StaticSlipSettings, SlipMethod):
    """Slip on a fault from the displacements of an earthquake, with nothing to tune.

    The smoothing is chosen by ABIC, and slip does not run backwards. The errors of the half-space and of the
    fault's geometry are estimated with the slip, and outliers get less weight.

    Examples
    --------
    >>> import strainkit as sk
    >>> offsets = sk.datasets.load("thrust-synthetic")
    >>> slip = sk.StaticSlip().fit(offsets, sk.datasets.fault("thrust-synthetic"))
    >>> round(float(slip.magnitude), 1)
    7.9
    """

    def fit(
        self,
        offsets: VelocityTable | None,
        fault: FaultSurface | Sequence[FaultSurface],
        insar: xr.Dataset | Sequence[xr.Dataset] | None = None,
        *,
        progress: Progress | None = None,
    ) -> xr.Dataset:
        """Estimate the slip.

        Parameters
        ----------
        offsets : Dataset, DataFrame or None
            The stations, as `read_displacements` gives them: `lon`, `lat`, `de` and `dn`, and perhaps `du`
            and the sigmas, in mm. It may be None if there are scenes.
        fault : Fault or MeshFault, or a list of them
            The surface that may have slipped. Several segments are joined into one mesh.
        insar : Dataset or list of Datasets, optional
            Interferograms, as `read_insar` gives them. Each has an offset and a ramp of its own.
        progress : callable, optional
            A function to call in place of the progress bar, with the name of the task and the fraction that
            is done.

        Returns
        -------
        Dataset
            On the patches, `slip`, `strike_slip` and `dip_slip` in mm, and `visible`. For the whole fault,
            `moment` in N m and `magnitude`, which is NaN unless the data clearly show slip. Each has a `_std`.
            Over `station`, the offsets with `de_predicted`, `de_residual` and so on, and `trust`. Over `pixel`,
            the `scene` of each cell of InSAR, with `los`, `los_predicted`, `ramp` and `los_residual`.
        """
        scenes = as_tracks(insar)
        check_kind(scenes, DISPLACEMENTS)
        stations = _stations(offsets, has_scenes=bool(scenes))
        fault = _surface(joined(fault), stations, scenes)
        cells = [downsampled(each, fault) for each in scenes]
        check_size(stations, cells, fault)
        inputs = [stations, *scenes]
        notes = notes_of(inputs)
        with progress_bar(progress) as report, threadpool_limits(worker_count(None)):
            report("Computing the Green's functions", 0.0)
            blocks = station_blocks(stations, fault) + [scene_block(each, fault) for each in cells]
            inversion = Inversion(self, fault, blocks)
            given = self._rakes(fault)
            inversion.run(None if given is None else given.ravel(), report)
        result, summary = result_of(inversion, fault, stations, cells, self.rigidity, notes)
        digest = hashlib.sha256(
            np.concatenate([block.values for block in blocks]).astype("<f8").data
        ).hexdigest()
        attrs = provenance("Slip", self.name, self, stations if offsets is not None else scenes[0], digest)
        return result.assign_attrs(file_attrs(attrs | credits_of(inputs) | notes.attrs, summary))


def _stations(offsets: VelocityTable | None, has_scenes: bool) -> xr.Dataset:
    none: dict[str, Any] = {name: [] for name in ("lon", "lat", "de", "dn")}
    stations = as_displacements(none if offsets is None else offsets)
    if (count := site_count(stations)) < FEWEST_SITES and not has_scenes:
        raise InputError(
            f"Slip needs offsets at {FEWEST_SITES} sites or more, or an interferogram; got {counted(count, 'site')}."
        )
    return stations


def _surface(fault: Any, stations: xr.Dataset, scenes: Sequence[xr.Dataset]) -> FaultSurface:
    """One surface that the data can see. Of a whole slab, it is the part near the points that moved most."""
    thinned = [each.isel(pixel=slice(None, None, each.sizes["pixel"] // 300 + 1)) for each in scenes]
    lon, lat = (np.concatenate([each[name] for each in (stations, *thinned)]) for name in ("lon", "lat"))
    if isinstance(fault, WholeInterface):
        sizes = [
            np.hypot(stations.de, stations.dn).fillna(0),
            *(abs(each.los - each.los.median()) for each in thinned),
        ]
        moved = np.concatenate(sizes)
        most = moved >= min(moved.max() / 10, np.sort(moved)[-FEWEST_SITES])
        lon, lat = lon[most], lat[most]
    return fault_for(fault, lon, lat)
