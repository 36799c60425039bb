"""The velocities of Castro-Perdomo et al. (2025), whose horizontal and vertical rates are in two files."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from strainkit.data.velocities import as_velocities
from strainkit.earth import sphere

SAME_SITE = 0.1  # km
HORIZONTAL = {"Stat": "station", "Lon": "lon", "Lat": "lat", "E.vel": "ve", "N.vel": "vn", "Corr": "corr"}
HORIZONTAL |= {"E.sig.scaled": "se", "N.sig.scaled": "sn"}
VERTICAL = {"Stat": "station", "Lon": "lon", "Lat": "lat", "U.vel": "vu", "U.sig": "su"}


def read(paths: list[Path]) -> xr.Dataset:
    """Join the two files by position, since different sites share names. An unmatched vertical rate keeps a row."""
    horizontal_file, vertical_file = paths
    horizontal, vertical = (
        pd.read_csv(file, sep=separator, usecols=list(names)).rename(columns=names)
        for file, separator, names in ((horizontal_file, "\t", HORIZONTAL), (vertical_file, ",", VERTICAL))
    )
    first, second = (
        sphere.unit_vectors(each["lon"].to_numpy(), each["lat"].to_numpy()) for each in (horizontal, vertical)
    )
    apart, partner = KDTree(first).query(second)
    order = np.argsort(apart, kind="stable")
    paired = order[
        (apart[order] < sphere.chord(SAME_SITE)) & ~pd.Series(partner[order]).duplicated().to_numpy()
    ]
    horizontal.loc[partner[paired], ["vu", "su"]] = vertical.loc[paired, ["vu", "su"]].to_numpy()
    table = pd.concat([horizontal, vertical.drop(paired)])
    return as_velocities(table.assign(station=table["station"].str.removesuffix("_GPS")), vertical=True)
