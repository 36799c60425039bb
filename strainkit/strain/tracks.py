"""InSAR tracks and vertical rates on their way to a fit: which of them belong with a network."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from strainkit.data.insar import FEWEST_PIXELS, some_pixels
from strainkit.data.repeats import repeats
from strainkit.earth import sphere
from strainkit.earth.region import Region, enclosing_region
from strainkit.errors import InputError, Notes, some_of
from strainkit.strain.network import SHORTEST_MARGIN, Network

FARTHEST = 200.0  # km from a track to the nearest station, without which nothing ties its ramp


def with_tracks(network: Network, tracks: Sequence[xr.Dataset], region_is_given: bool) -> Network:
    """A region that was not given grows to hold the tracks. One that was given cuts them."""
    stations = KDTree(sphere.unit_vectors(*network.lon_lat))
    for track in tracks:
        network.notes.keep(track.attrs.get("notes", ""))
    if region_is_given:
        kept = within(tracks, network.region)
        outside = [each.source for each in tracks if each.source not in [own.source for own in kept]]
        if not kept:
            raise InputError(f"No InSAR track lies in the region {network.region}. {_place_of(tracks[0])}")
        if outside:
            network.notes.add(f"Left out {some_of(outside, 'track')} outside the region.")
        tracks = kept
    for track in tracks:
        if (km := sphere.arc(stations.query(sphere.unit_vectors(*some_pixels([track])))[0].min())) > FARTHEST:
            raise InputError(
                f"An InSAR track misses the network, whose nearest station is {km:,.0f} km from it. {_place_of(track)} "
                f"The stations cover {network.region}."
            )
    lon, lat = np.hstack([network.lon_lat, some_pixels(tracks)])
    return replace(
        network,
        tracks=tuple(tracks),
        region=network.region if region_is_given else enclosing_region(lon, lat),
    )


def within(tracks: Sequence[xr.Dataset], region: Region) -> tuple[xr.Dataset, ...]:
    parts = (
        each.isel(pixel=region.contains(each.lon.values, each.lat.values, SHORTEST_MARGIN / 2))
        for each in tracks
    )
    return tuple(part for part in parts if part.sizes["pixel"] >= FEWEST_PIXELS)


def with_noise(tracks: Sequence[xr.Dataset], noise: Mapping[str, dict[str, float]]) -> list[xr.Dataset]:
    """The tracks whose noise a fit learned, with that noise among their attributes."""
    return [each.assign_attrs(noise[each.source]) for each in tracks if each.source in noise]


def vertical_rates(table: xr.Dataset, notes: Notes) -> xr.Dataset | None:
    """The stations that have one, each once and with a usable sigma. A column of zeros is a placeholder."""
    if "vu" not in table or not np.nan_to_num(table.vu.values).any():
        return None
    sigma = table.get("su", np.nan * table.vu).values
    blank = (table.vu.values == 0) & (sigma == 0)
    repeated = repeats(table, exact=True, names=("vu",))
    kept = np.isfinite(table.vu.values) & ~blank & ~repeated
    usable = kept & (sigma > 0)
    if blank.any():
        notes.add(
            f"Took {some_of(table.station.values[blank])} with a vertical rate and a sigma of 0 to have none."
        )
    typical = np.median(sigma[usable]) if usable.any() else 1.0
    return (
        table[["lon", "lat", "vu"]]
        .assign(su=("station", np.where(usable, sigma, typical)))
        .isel(station=kept)
    )


def rates_within(rates: xr.Dataset | None, region: Region) -> xr.Dataset | None:
    if (
        rates is None
        or not (inside := region.contains(rates.lon.values, rates.lat.values, SHORTEST_MARGIN)).any()
    ):
        return None
    return rates.isel(station=inside)


def _place_of(track: xr.Dataset) -> str:
    return f"{track.source} covers {enclosing_region(*some_pixels([track]))}."
