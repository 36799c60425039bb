"""Stations that a file lists more than once."""

import numpy as np
import pandas as pd

from strainkit.earth import sphere
from strainkit.errors import some_of

SAME_SITE = 0.5  # km


def merge_repeats(rows: pd.DataFrame, remarks: list[str]) -> pd.DataFrame:
    """One row for those that share a name and a site: their weighted mean, with the sigmas of the best.

    Such rows come from the same measurements, over other years or in other hands, so they are no surer together.
    """
    repeated = rows[rows["station"].duplicated(keep=False)].copy()
    if repeated.empty:
        return rows
    points = pd.DataFrame(sphere.unit_vectors(repeated["lon"].values, repeated["lat"].values), repeated.index)
    leader = pd.Series(repeated.index, repeated.index)
    # A name can stand for several sites. Each round gathers the rows at the first site of each name that is left.
    for _ in range(10):
        first = leader[points.index].groupby(repeated["station"]).transform("first")
        near = np.linalg.norm(points.values - points.loc[first].values, axis=1) <= sphere.chord(SAME_SITE)
        leader[points.index[near]], points = first[near], points[~near]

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
            f"{some_of(rows.loc[worst.index, 'station'])}, and they differ by up to {worst.iloc[0]:.3g} mm/yr"
        )
    if (shared := merged["station"][merged["station"].duplicated()].unique()).size:
        remarks.append(f"kept apart the stations that share {some_of(shared, 'name')} but not a site")
    return merged
