"""The summaries and figures that go with a result."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from strainkit._types import PathLike
from strainkit.data.dates import day_of
from strainkit.data.history import fault_of
from strainkit.earth.euler import EulerPole
from strainkit.errors import unknown
from strainkit.fields.field import Field
from strainkit.io.files import remove, replacing
from strainkit.slip.events import slip_events
from strainkit.strain.methods.transdimensional.posterior import Posterior

if TYPE_CHECKING:
    from strainkit.plots.figure import Figure

DIAGNOSTICS = ("chains", "agreement", "tracks")
SLIP_FIGURES = ("slip", "slip_rate", "alpha2", "along_strike", "events")  # which not every history has


def diagnostics(field: Field, grid: xr.Dataset) -> "dict[str, Figure]":
    """Draw the figures that say whether to trust a sampler, or a fit of InSAR.

    Parameters
    ----------
    field : Field
        The result of a fit.
    grid : Dataset
        A grid of that field.

    Returns
    -------
    dict of Figures by name
        "chains" and "agreement" for a `Posterior`, "tracks" for a fit of InSAR, and nothing for any other
        fit.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import batch
    >>> method = sk.Transdimensional(chains=4, iterations=2000)  # far too short for real work
    >>> posterior = method.fit(sk.datasets.load("anatolia-synthetic"))
    >>> list(batch.diagnostics(posterior, posterior.grid(step=1)))
    ['chains', 'agreement']
    """
    from strainkit import plots

    if field._tracks:
        return {"tracks": plots.tracks(field.track_residuals())}
    if not isinstance(field, Posterior):
        return {}
    return {
        "chains": plots.chains(field.diagnostics),
        "agreement": plots.maps(grid, ["r_hat", "sampling_error"]),
    }


def map_arguments(field: Any, options: Mapping[str, Any], residuals: Any = None) -> dict[str, Any]:
    """Turn options that are plain enough to be a notebook's parameter into arguments of `plots.maps`.

    Parameters
    ----------
    field : Field
        The field that is to be drawn.
    options : mapping
        `stations` is true or false. `arrows` is "stations", "field" or "residuals". `frame` is the longitude
        and latitude of a pole in degrees, and its rate in degrees/Myr. Other options are passed on as they
        are.
    residuals : Dataset, optional
        The field's residuals, if they have been computed already.

    Returns
    -------
    dict
        The keyword arguments for `plots.maps`.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import batch
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> batch.map_arguments(field, {"arrows": "field", "limit": 200})
    {'limit': 200, 'arrows': True}
    """
    arguments = dict(options)
    if arguments.pop("stations", False):
        arguments["stations"] = field.velocities
    if (arrows := arguments.pop("arrows", None)) == "residuals":
        arguments["residuals"] = field.residuals() if residuals is None else residuals
    elif arrows in ("stations", "field"):
        arguments["arrows"] = field.velocities if arrows == "stations" else True
    elif arrows:
        raise unknown("kind of arrows", arrows, ("stations", "field", "residuals"))
    if frame := arguments.pop("frame", None):
        arguments["frame"] = EulerPole(**dict(zip(("lon", "lat", "rate"), frame, strict=True)))
    return arguments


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
        the rake in degrees, the largest slip in mm, and the day of the highest moment rate. `table` shows it.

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
    return json.loads(history.summary) | {
        "moment (N m)": float(history.moment[-1]),
        "its σ": float(history.moment_std[-1]),
        "magnitude": float(history.magnitude[-1]),
        "rake": history.rake,
        "largest slip (mm)": float(history.slip[-1].max()),
        "fastest day": day_of(history.moment_rate.idxmax()),
    }


def event_rows(history: xr.Dataset) -> pd.DataFrame:
    """The catalogue as it is shown and written: to the day, and with no more digits than mean something."""
    events = slip_events(history)
    digits = {
        "magnitude": 2,
        "magnitude_std": 2,
        "lon": 2,
        "lat": 2,
        "depth": 1,
        "peak_slip": 1,
        "significance": 1,
    }
    return events.assign(start=events.start.dt.date, end=events.end.dt.date).round(digits).reset_index()


def save_events(history: xr.Dataset, path: PathLike) -> Path:
    """Write the catalogue of `slip_events` as CSV, with dates to the day and numbers rounded.

    Parameters
    ----------
    history : Dataset
        The result of `SlipSearch`.
    path : str or path
        The file to write.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import batch
    >>> series = sk.datasets.load("subduction-synthetic").sel(time="2003").isel(station=slice(12))
    >>> history = sk.SlipSearch(rake=100).fit(series, sk.datasets.fault("subduction-synthetic"))
    >>> batch.save_events(history, "events.csv").name
    'events.csv'
    """
    return save_table(event_rows(history), path)


def save_table(rows: Any, path: PathLike) -> Path:
    """Write a table as CSV. If the write fails, an earlier file of that name stays whole.

    Parameters
    ----------
    rows : DataFrame or list of mappings
        The table. The index of a DataFrame is not written.
    path : str or path
        The file to write.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> from strainkit import batch
    >>> batch.save_table([{"method": "abic", "error": 1.2}], "scores.csv").name
    'scores.csv'
    """
    with replacing(path) as temporary:
        pd.DataFrame(rows).to_csv(temporary, index=False)
    return Path(path).expanduser()


def save_figures(figures: "Mapping[str, Figure]", pattern: PathLike) -> list[Path]:
    """Save the usual figures of a result, and delete those that only other kinds of result have.

    The deletion keeps a figure of an earlier run in the same folder from passing for one of this run.

    Parameters
    ----------
    figures : dict of Figures by name
        What `diagnostics` or `slip_figures` returns.
    pattern : str or path
        The name of the files. Its last `*` is replaced by the name of each figure.

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Examples
    --------
    >>> from strainkit import batch, plots
    >>> figures = {"chains": plots.blank_graphs()[0]}
    >>> [path.name for path in batch.save_figures(figures, "map_*.png")]
    ['map_chains.png']
    """
    before, _, after = str(pattern).rpartition("*")
    others = SLIP_FIGURES if "moment" in figures else DIAGNOSTICS
    remove(f"{before}{name}{after}" for name in others if name not in figures)
    return [figure.save(f"{before}{name}{after}") for name, figure in figures.items()]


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
        adds "alpha2".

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
    from strainkit import plots

    if "event_slip" in history:
        return {
            "along_strike": plots.along_strike(history, tremor=tremor),
            **({"events": plots.event_maps(history)} if history.sizes["event"] else {}),
            "moment": plots.through_time(history),
            "stations": plots.station_fits(history),
        }
    released = np.cumsum(np.maximum(history.moment_rate.values, 0) ** 2)
    days = history.time.values[
        np.unique(np.searchsorted(released, np.linspace(0.02, 0.98, 8) * released[-1]))
    ]
    rates = plots.fault_planes if fault_of(history)._is_steep else plots.slip_maps
    figures = {
        "slip": plots.slip_maps(history),
        "slip_rate": rates(history, "slip_rate", days),
        "moment": plots.through_time(history, ["moment", "moment_rate", "slip_rate"]),
        "stations": plots.station_fits(history),
    }
    return figures | ({"alpha2": plots.acceleration_variance(history)} if "probability" in history else {})
