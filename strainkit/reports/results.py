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
    """The figures that say whether to trust a sampler, or a fit of InSAR, by name; none for other fits."""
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
    """The arguments of `plots.maps`, from options that are plain enough to be a notebook's parameter.

    `stations` is true or false, `arrows` is "stations", "field" or "residuals", and `frame` is the lon, lat and rate
    of a pole. The other options are passed as they are. `residuals` saves computing the field's again.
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
    """What a slip method chose, and the size and timing of what it found."""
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
    """Write the catalogue of a search as CSV."""
    return save_table(event_rows(history), path)


def save_table(rows: Any, path: PathLike) -> Path:
    """Write a DataFrame, or a list of mappings, as CSV: whole or not at all."""
    with replacing(path) as temporary:
        pd.DataFrame(rows).to_csv(temporary, index=False)
    return Path(path).expanduser()


def save_figures(figures: "Mapping[str, Figure]", pattern: PathLike) -> list[Path]:
    """Save the `diagnostics` or `slip_figures` of a result, with each name in place of the last * in `pattern`.

    Those that only other results have are deleted, so that an earlier run's figure cannot pass for this run's.
    """
    before, _, after = str(pattern).rpartition("*")
    others = SLIP_FIGURES if "moment" in figures else DIAGNOSTICS
    remove(f"{before}{name}{after}" for name in others if name not in figures)
    return [figure.save(f"{before}{name}{after}") for name, figure in figures.items()]


def slip_figures(history: xr.Dataset, tremor: Any = None) -> "dict[str, Figure]":
    """The usual figures of a slip history, by name.

    A filter's rates are mapped on days that span its moment release. A search has a map of each event, and its slip
    along the strike, with any `tremor` that `plots.along_strike` takes.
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
