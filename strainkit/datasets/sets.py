"""The table of named data sets: where their files lie, how they are read, and what goes with them."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from strainkit._types import Array
from strainkit.datasets import alpides
from strainkit.datasets.synthetic.events import SERIES_SETS, SyntheticEvent
from strainkit.datasets.synthetic.tracks import SyntheticTracks
from strainkit.datasets.synthetic.velocities import VELOCITY_SETS, SyntheticVelocities
from strainkit.earth.fault import Fault
from strainkit.earth.region import Region
from strainkit.errors import quietly, unknown
from strainkit.io.epicentres import read_epicentres
from strainkit.io.faults import read_fault
from strainkit.io.insar import read_insar
from strainkit.io.lines import read_lines
from strainkit.io.series.reading import read_series
from strainkit.io.tables.opening import opened
from strainkit.io.tables.table import split_table
from strainkit.io.velocities import read_velocities

SyntheticSet = SyntheticVelocities | SyntheticEvent | SyntheticTracks
Dates = tuple[str | None, str | None]


@dataclass(frozen=True, kw_only=True)
class NamedSet:
    kind: str
    read: Callable[[list[Path]], Any]
    path: str = ""  # of one file or, if it ends in a slash, of a folder of them. A synthetic set has none
    credit: str = ""
    model: SyntheticSet | None = None  # from which a synthetic set is made
    stand_in: str | None = None  # until it is downloaded
    record_stand_in: str | None = None  # the same for a search, which needs years of raw series
    fault: Fault | None = None
    window: Dates = None, None  # around one event
    record: Dates = None, None  # when most of its stations were running


def _synthetic(model: SyntheticSet, **more: Any) -> NamedSet:
    return NamedSet(model=model, read=lambda _: model.simulate(noise=1.0, seed=0), **more)


def _overlay(path: str) -> NamedSet:
    return NamedSet(kind="overlay", path=path, read=lambda paths: list(_read_overlay(*paths)))


@cache
def _read_overlay(path: Path) -> list[Array]:
    if path.suffix == ".csv":
        with opened(path) as file:
            table = pd.read_csv(io.StringIO(file.text()), usecols=["Longitude", "Latitude"])
        lines = list(table[["Longitude", "Latitude"]].to_numpy()[:, None, :])
    else:
        lines = read_lines(path)
    for line in lines:
        line.flags.writeable = False  # every caller gets these same arrays
    return lines


def _within(velocities: xr.Dataset, region: Region) -> xr.Dataset:
    return velocities.isel(station=region.contains(velocities.lon.values, velocities.lat.values))


def _read_japan(paths: list[Path]) -> xr.Dataset:
    velocities = read_velocities(paths[0], columns="station lon lat ve vn vu se sn su", units="mm/yr")
    return _within(velocities, Region(128, 146, 30, 46))


def _read_southern_california(paths: list[Path]) -> xr.Dataset:
    velocities = read_velocities(paths[0], columns="station lon lat ve se vn sn corr", units="mm/yr")
    return _within(velocities, Region(-123, -114, 32, 38))


def _read_midas(paths: list[Path]) -> xr.Dataset:
    return read_velocities(paths[0], columns="station lon lat ve vn se sn", units="m/yr")


def _read_southwest_us(paths: list[Path]) -> xr.Dataset:
    """Keep the stations with four years of record or more, which the ninth column gives."""
    with opened(paths[0]) as file:
        years = split_table(file.text(), []).numbers(8)
    return _within(_read_midas(paths).isel(station=years >= 4), Region(-124, -110, 31, 43))


def _read_tracks(paths: list[Path]) -> list[xr.Dataset]:
    """Read a track from each folder, without the reader's notes, since the sign and the unit are known."""
    with quietly():
        tracks = [read_insar(folder, units="mm/yr") for folder in sorted({path.parent for path in paths})]
    return [track.drop_attrs(deep=False).assign_attrs(source=track.source) for track in tracks]


_MIDAS = "Nevada Geodetic Laboratory MIDAS, IGS14 (Blewitt et al. 2016, 2018)"
# As the Relax repository's example gives them, to about ten metres.
_PARKFIELD_STATIONS = {
    "CAND": (-120.4337, 35.9394),
    "CARH": (-120.4308, 35.8884),
    "CRBT": (-120.7508, 35.7916),
    "HOGS": (-120.4795, 35.8667),
    "HUNT": (-120.4024, 35.8808),
    "LAND": (-120.4733, 35.8998),
    "LOWS": (-120.5943, 35.8287),
    "MASW": (-120.4431, 35.8326),
    "MIDA": (-120.4588, 35.9219),
    "MNMC": (-120.4341, 35.9695),
    "PKDB": (-120.5416, 35.9452),
    "POMM": (-120.4784, 35.9199),
    "RNCH": (-120.5248, 35.9000),
    "TBLP": (-120.3603, 35.9174),
}

SETS = {
    "japan": NamedSet(
        kind="velocities",
        path="japan/velocities.txt",
        read=_read_japan,
        credit="GSI GEONET; Nevada Geodetic Laboratory series; velocities from the viscojapan project",
        stand_in="japan-synthetic",
    ),
    "southern_california": NamedSet(
        kind="velocities",
        path="southern_california/velh.cmm4",
        read=_read_southern_california,
        credit="SCEC Crustal Motion Map 4 (Shen et al. 2011)",
        stand_in="southern_california-synthetic",
    ),
    "southwest_us": NamedSet(
        kind="velocities",
        path="midas/midas_igs14.txt",
        read=_read_southwest_us,
        credit=_MIDAS,
        stand_in="southwest_us-synthetic",
    ),
    "world": NamedSet(kind="velocities", path="midas/midas_igs14.txt", read=_read_midas, credit=_MIDAS),
    "alpides": NamedSet(
        kind="velocities",
        path="alpides/",
        read=alpides.read,
        credit="Castro-Perdomo et al. 2025",
        stand_in="anatolia-synthetic",
    ),
    "cascadia": NamedSet(
        kind="series",
        path="cascadia/",
        read=read_series,
        credit="UNAVCO Plate Boundary Observatory, NAM08",
        stand_in="boso-synthetic",
        record_stand_in="subduction-synthetic",
        # A plane fitted to Slab2 between 22 and 52 km depth, under the slow slip of the winter of 2015-16.
        fault=Fault(
            lon=-124.03, lat=46.42, depth=20, length=300, width=200, strike=334, dip=9.6, patch_size=10
        ),
        window=("2015-11-01", "2016-03-31"),
        record=("2010-01-01", None),
    ),
    # The series start with the earthquake of 28 September 2004.
    "parkfield": NamedSet(
        kind="series",
        path="parkfield/",
        read=partial(
            read_series, columns="date east north se sn", units="m", coordinates=_PARKFIELD_STATIONS
        ),
        credit="Parkfield continuous GPS, through the examples of the Relax repository",
        record_stand_in="subduction-synthetic",
        fault=Fault(
            lon=-120.2843, lat=35.7441, depth=0, length=46, width=16, strike=321, dip=90, patch_size=2
        ),
        window=("2004-09-30", "2005-05-16"),
    ),
    "cascadia_tremor": NamedSet(
        kind="tremor",
        path="tremor/",
        read=read_epicentres,
        credit="Pacific Northwest Seismic Network, through the SC_slowslip repository",
    ),
    "anatolia_insar": NamedSet(
        kind="insar",
        path="anatolia_insar/",
        read=_read_tracks,
        credit="Sentinel-1 and LiCSBAS, through A. Watson's decompose_insar_velocities",
        stand_in="anatolia_insar-synthetic",
    ),
    "cascadia_slab": NamedSet(
        kind="faults",
        path="slab2/",
        read=lambda paths: read_fault(paths[0]),
        credit="Slab2 (Hayes et al. 2018)",
    ),
    "faults": _overlay("overlays/gem_active_faults.shp"),
    "us_faults": _overlay("overlays/nshm23_faults.geojson"),
    "plate_boundaries": _overlay("overlays/plate_boundaries.geojson"),
    "volcanoes": _overlay("overlays/holocene_volcanoes.csv"),
    "creeping_segment": _overlay("southern_california/crp.dat"),
    "overlays": NamedSet(kind="folder", path="overlays/", read=list),
    **{each.name: _synthetic(each, kind="velocities") for each in VELOCITY_SETS},
    **{
        each.name: _synthetic(each, kind="series", fault=each.fault, window=each.window)
        for each in SERIES_SETS
    },
    "anatolia_insar-synthetic": _synthetic(SyntheticTracks(), kind="insar"),
}


def named_set(name: str, called: str, fits: Callable[[NamedSet], Any]) -> NamedSet:
    """The set of this name, among those that fit a purpose."""
    if name not in (known := [key for key, each in SETS.items() if fits(each)]):
        raise unknown(called, name, known)
    return SETS[name]
