"""Stations that a file lists more than once."""

import numpy as np
import pandas as pd

from strainkit.data.repeats import originals
from strainkit.data.variables import SPEED
from strainkit.earth.spacing import SAME_SITE, sites
from strainkit.errors import some_of


def merge_repeats(rows: pd.DataFrame, remarks: list[str]) -> pd.DataFrame:
    """One row for those that share a name and a site: their weighted mean, with the sigmas of the best.

    Such rows come from the same measurements, over other years or in other hands, so they are no surer together.
    """
    repeated = rows[rows["station"].duplicated(keep=False)]
    if repeated.empty:
        return rows
    # To the metre, so that a site has few positions however many rows it has.
    lon, lat = repeated[["lon", "lat"]].round(5).to_numpy().T
    site = sites(lon, lat, SAME_SITE, group=repeated["station"].factorize()[0])
    leader = pd.Series(repeated.index[originals(site)], repeated.index)

    merged = rows.drop(leader.index[leader != leader.index])
    if (several := leader.duplicated(keep=False)).any():
        group, leader = repeated[several], leader[several]
        sigmas = group.reindex(columns=["se", "sn", "su"]).where(lambda sigma: sigma > 0).clip(1e-6, 1e6)
        for name, sigma in ("ve", "se"), ("vn", "sn"), ("vu", "su"):
            if name in group:
                weight = sigmas[sigma] ** -2
                weight = (
                    weight.fillna(weight.groupby(leader).transform("min")).fillna(1) * group[name].notna()
                )
                mean = (group[name] * weight).groupby(leader).sum() / weight.groupby(leader).sum()
                merged.loc[mean.index, name] = mean
        best = (sigmas["se"] + sigmas["sn"]).fillna(np.inf).groupby(leader).idxmin()
        errors = [name for name in ("se", "sn", "su", "corr") if name in rows]
        merged.loc[best.index, errors] = rows.loc[best, errors].values
        spread = group[["ve", "vn"]].groupby(leader).max() - group[["ve", "vn"]].groupby(leader).min()
        worst = spread.max(axis=1).sort_values(ascending=False, kind="stable")
        remarks.append(
            f"merged {len(group)} rows that repeat a name at one site into "
            f"{some_of(rows.loc[worst.index, 'station'])}, and they differ by up to {worst.iloc[0]:.3g} {SPEED}"
        )
    if (shared := merged["station"][merged["station"].duplicated()].unique()).size:
        remarks.append(f"kept apart the stations that share {some_of(shared, 'name')} but not a site")
    return merged
