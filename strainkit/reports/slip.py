"""The summary, the catalogue and the figures that go with a slip history."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from strainkit.data.dates import day_of
from strainkit.data.history import on_last_date, with_dates
from strainkit.data.patches import Patches
from strainkit.slip.events import slip_events, slip_offsets
from strainkit.slip.settings import CouplingSettings, StaticSlipSettings

if TYPE_CHECKING:
    from strainkit.plots.figure import Figure


def slip_summary(history: xr.Dataset) -> dict[str, Any]:
    """Summarise a slip history.

    Parameters
    ----------
    history : Dataset
        The result of a slip method.

    Returns
    -------
    dict
        What the method chose, followed by the final moment in N m and its standard deviation, the magnitude,
        the rake in degrees, the largest slip in mm, and the day of the highest moment rate. For `Coupling`
        it ends instead with the rates of moment deficit. `table` shows it.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import batch
    >>> series = sk.datasets.load("boso-synthetic").isel(station=slice(20), time=slice(40, 70))
    >>> fault = sk.datasets.fault("boso-synthetic")
    >>> method = sk.NetworkInversionFilter(basis_size=3, noise_scale=1, random_walk=1, acceleration_variance=1)
    >>> history = method.fit(series, fault)
    >>> report = batch.table(batch.slip_summary(history))
    """
    if history.attrs.get("method") == CouplingSettings.name:
        return json.loads(history.summary) | {
            f"{label}{sigma} (N m/yr)": float(history[name + std])
            for name, label in (
                ("moment_rate", "moment deficit"),
                ("visible_moment_rate", "its visible part"),
            )
            for std, sigma in (("", ""), ("_std", ", σ"))
        }
    last, is_static = on_last_date(history), history.attrs.get("method") == StaticSlipSettings.name
    return (
        json.loads(history.summary)
        | {
            "moment (N m)": float(last.moment),
            "its σ": float(last.moment_std),
            "magnitude": float(last.magnitude),
            "rake": history.rake,
            "largest slip (mm)": float(last.slip.max()),
        }
        | ({} if is_static else {"fastest day": day_of(with_dates(history).moment_rate.idxmax())})
    )


def event_rows(history: xr.Dataset) -> pd.DataFrame:
    """The catalogue as it is shown and written: to the day, and with no more digits than mean something."""
    events = slip_events(history)
    digits = dict.fromkeys(events.select_dtypes(float), 2) | {"depth": 1, "peak_slip": 1, "significance": 1}
    return events.assign(start=events.start.dt.date, end=events.end.dt.date).round(digits).reset_index()


def offset_rows(history: xr.Dataset) -> pd.DataFrame:
    offsets = slip_offsets(history)
    return offsets.assign(date=offsets.date.dt.date).round(2)


def slip_figures(history: xr.Dataset, tremor: Any = None) -> "dict[str, Figure]":
    """Draw the usual figures of a slip history.

    Parameters
    ----------
    history : Dataset
        The result of a slip method.
    tremor : str, path, Dataset or DataFrame, optional
        For a search, the epicentres that `plots.along_strike` draws over the slip.

    Returns
    -------
    dict of Figures by name
        Every history has "moment" and "stations". A search adds "along_strike", and "events" if it found any.
        A filter adds "slip", and "slip_rate" on days that span the release of moment. The mixture filter also
        adds "alpha2". An earthquake's slip has instead "slip", "face_on" and "slip_std", with "offsets" and "scenes"
        for the data that it was fitted to. Coupling has "coupling", "face_on", "coupling_std" and "velocities".

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import batch
    >>> series = sk.datasets.load("boso-synthetic").isel(station=slice(20), time=slice(40, 70))
    >>> fault = sk.datasets.fault("boso-synthetic")
    >>> method = sk.NetworkInversionFilter(basis_size=3, noise_scale=1, random_walk=1, acceleration_variance=1)
    >>> history = method.fit(series, fault)
    >>> list(batch.slip_figures(history))
    ['slip', 'slip_rate', 'moment', 'stations']
    """
    from matplotlib.ticker import MaxNLocator

    from strainkit import plots

    patches = Patches(history)
    depths = list(
        MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(*np.quantile(patches.middles.depth, [0, 1]))
    )
    is_steep = patches.is_steep
    contoured = () if is_steep else depths
    if name := {StaticSlipSettings.name: "slip", CouplingSettings.name: "coupling"}.get(
        history.attrs.get("method", "")
    ):
        return {
            name: plots.slip_maps(history, name, depths=contoured),
            "face_on": plots.fault_planes(history, name, depths=depths),
            f"{name}_std": (plots.fault_planes if is_steep else plots.slip_maps)(history, f"{name}_std"),
            **({"velocities": plots.coupling_fits(history)} if "ve_locking" in history else {}),
            **({"offsets": plots.offset_fits(history)} if "de_predicted" in history else {}),
            **({"scenes": plots.scene_fits(history)} if "los" in history else {}),
        }
    history = with_dates(history)
    if "event_slip" in history:
        return {
            "along_strike": plots.along_strike(history, tremor=tremor),
            **({"events": plots.event_maps(history, depths=contoured)} if history.sizes["event"] else {}),
            "moment": plots.through_time(history),
            "stations": plots.station_fits(history),
        }
    released = np.cumsum(np.maximum(history.moment_rate.values, 0) ** 2)
    days = history.time.values[
        np.unique(np.searchsorted(released, np.linspace(0.02, 0.98, 8) * released[-1]))
    ]
    rates = plots.fault_planes if is_steep else plots.slip_maps
    figures = {
        "slip": plots.slip_maps(history, depths=contoured),
        "slip_rate": rates(history, "slip_rate", days),
        "moment": plots.through_time(history, ["moment", "moment_rate", "slip_rate"]),
        "stations": plots.station_fits(history),
    }
    return figures | ({"alpha2": plots.acceleration_variance(history)} if "probability" in history else {})
