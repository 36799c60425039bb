"""What was made of a table of velocities, and what a fit would correct or suspect in it."""

import numpy as np
import xarray as xr

from strainkit.data.kinds import inward, kind_of
from strainkit.data.repeats import without_repeats
from strainkit.data.velocities import covariances, horizontal
from strainkit.earth import spacing
from strainkit.earth.region import enclosing_region
from strainkit.errors import InputError, Notes, counted, quietly, some_of
from strainkit.strain.network import check_layout
from strainkit.strain.screening import suspects

ROWS_SHOWN = 3


def overview(velocities: xr.Dataset) -> list[str]:
    """Summarise the stations, so that a wrong column or unit is seen at a glance."""
    velocities = inward(velocities)
    size = "offset" if kind_of(velocities) else "speed"
    region = enclosing_region(velocities.lon.values, velocities.lat.values)
    count, speeds = velocities.sizes["station"], np.hypot(*horizontal(velocities).T)
    vertical_only, speeds = np.isnan(speeds).sum(), speeds[np.isfinite(speeds)]
    lines = [
        f"Read {counted(count, 'station')} from {velocities.attrs.get('source', 'a Dataset')}, over {region}."
    ]
    if speeds.size:
        lines.append(
            f"The median {size} is {np.median(speeds):.3g} {velocities.ve.units}, and the greatest {speeds.max():.4g}."
        )
    return [*lines, f"{vertical_only:,} of them have only a vertical rate."] if vertical_only else lines


def first_rows(velocities: xr.Dataset) -> str:
    rows = velocities.isel(station=slice(ROWS_SHOWN)).to_dataframe().reset_index()
    return rows.to_string(index=False, float_format="{:.7g}".format, na_rep="-")


def findings(velocities: xr.Dataset) -> list[str]:
    """What was assumed, merged or left out in reading; then what any fit would say of these stations."""
    velocities = inward(velocities)
    notes = Notes(velocities.attrs.get("notes", ""))
    with quietly():
        if velocities.ve.isnull().all():
            return notes.attrs.get("notes", "Nothing was assumed.").splitlines()
        stations = without_repeats(velocities.dropna("station", subset=["ve"]), notes)
        names, lon, lat = (stations[name].values for name in ("station", "lon", "lat"))
        covariances(stations, notes)
        try:
            check_layout(stations, "The table holds")
        except InputError as error:
            notes.add(str(error))
        else:
            site = spacing.sites(lon, lat)
            if (shared := np.bincount(site)[site] > 1).any():
                notes.add(
                    f"Kept {some_of(names[shared])} that share a site, each as a measurement of its own."
                )
            suspects(stations, notes)
    return notes.attrs.get("notes", "Nothing was assumed, merged or suspected.").splitlines()
