"""The summaries and figures that go with a result."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from strainkit.data.dates import day_of
from strainkit.fields.field import Field
from strainkit.strain.methods.transdimensional.posterior import Posterior

if TYPE_CHECKING:
    from strainkit.plots.figure import Figure


def diagnostics(field: Field, grid: xr.Dataset) -> "dict[str, Figure]":
    """The figures that say whether to trust a sampler, by name; none for other methods."""
    from strainkit import plots

    if not isinstance(field, Posterior):
        return {}
    return {
        "chains": plots.chains(field.diagnostics),
        "agreement": plots.maps(grid, ["r_hat", "sampling_error"]),
    }


def slip_summary(history: xr.Dataset) -> dict[str, Any]:
    """What a filter chose, and the size and timing of what it found."""
    return json.loads(history.summary) | {
        "moment (N m)": float(history.moment[-1]),
        "its σ": float(history.moment_std[-1]),
        "magnitude": float(history.magnitude[-1]),
        "rake": history.rake,
        "largest slip (mm)": float(history.slip[-1].max()),
        "fastest day": day_of(history.moment_rate.idxmax()),
    }


def slip_figures(history: xr.Dataset) -> "dict[str, Figure]":
    """The usual figures of a slip history, by name. Rates are mapped on days that span its moment release."""
    from strainkit import plots

    released = np.cumsum(np.maximum(history.moment_rate.values, 0) ** 2)
    days = history.time.values[
        np.unique(np.searchsorted(released, np.linspace(0.02, 0.98, 8) * released[-1]))
    ]
    figures = {
        "slip": plots.slip_maps(history),
        "slip_rate": plots.slip_maps(history, "slip_rate", days),
        "moment": plots.through_time(history, ["moment", "moment_rate", "slip_rate"]),
        "stations": plots.station_fits(history),
    }
    return figures | ({"alpha2": plots.acceleration_variance(history)} if "probability" in history else {})
