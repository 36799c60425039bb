"""A slip history's patches on one date, as GeoJSON and as polygons for `gmt plot`."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.dates import day_of
from strainkit.data.history import on_last_date
from strainkit.data.patches import Patches
from strainkit.earth import sphere
from strainkit.errors import InputError


def write_geojson(history: xr.Dataset, path: Path) -> None:
    """A polygon for each patch, with heights in metres as the standard asks, and each variable as a property."""
    rings, values, date = _patches(history)
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Polygon", "coordinates": [(ring * [1, 1, -1000]).tolist()]},
            "properties": {
                name: each[k].item() if np.isfinite(each[k]) else None for name, each in values.items()
            },
        }
        for k, ring in enumerate(rings)
    ]
    about: dict[str, Any] = {"date": date} if date else {}
    about["units"] = {name: history[name].attrs.get("units") for name in values}
    about |= {"synthetic": history.synthetic} if "synthetic" in history.attrs else {}
    path.write_text(
        json.dumps({"type": "FeatureCollection", **about, "features": features}), encoding="utf-8"
    )


def write_gmt(history: xr.Dataset, path: Path) -> None:
    """Each segment's header has the value of the first variable on the fault, which is `slip` in a whole history."""
    rings, values, date = _patches(history)
    name = "slip" if "slip" in values else next(iter(values))
    when = f" on {date}" if date else ""
    lines = [f"# {name} ({history[name].attrs.get('units', '1')}){when}", "# lon lat depth (km)"]
    lines += [f"# {history.synthetic}"] if "synthetic" in history.attrs else []
    for ring, value in zip(rings, values[name], strict=True):
        lines += [f"> -Z{value:.6g}", *(f"{lon:.6f} {lat:.6f} {depth:.4f}" for lon, lat, depth in ring)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _patches(history: xr.Dataset) -> tuple[Array, dict[str, Array], str]:
    """Closed rings, anticlockwise from above, and the variables on the last date."""
    patches, now = Patches(history), on_last_date(history)
    values = {str(name): patches.flat(each) for name, each in now.data_vars.items() if patches.holds(each)}
    if not values:
        raise InputError("This format needs a variable with a value on each patch, such as `slip`.")
    rings = np.stack(patches.corners[:3], axis=-1)
    rings[..., 0] -= rings[:, :1, 0] - sphere.wrap(rings[:, :1, 0])
    date = day_of(now.time) if "time" in now.coords else ""
    return np.concatenate([rings, rings[:, :1]], axis=1), values | {"depth": patches.middles.depth}, date
