"""What the slip methods that take position series ask of them, and the form in which they give them back."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from strainkit._types import Array
from strainkit.data.series import DIMS, as_series
from strainkit.data.variables import attributes
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError
from strainkit.slip.method import fault_for

MOST_SERIES = 1500
MOST_VALUES = 60_000_000  # dates times patches


def checked(series: xr.Dataset | pd.DataFrame, fault: FaultSurface) -> tuple[xr.Dataset, FaultSurface]:
    """The series as a Dataset and the fault as it is to be used, if they could show slip on it."""
    series = as_series(series)
    if (count := int(series.displacement.notnull().any("time").sum())) > MOST_SERIES:
        raise InputError(
            f"{count} series are more than the {MOST_SERIES} that fit in memory. Keep the nearer stations."
        )
    return series, fault_for(fault, series.lon.values, series.lat.values)


def check_size(series: xr.Dataset, fault: FaultSurface, most: int | None = None) -> None:
    most = most or MOST_VALUES
    if series.sizes["time"] * fault.area.size > most:
        raise InputError(
            f"{series.sizes['time']:,} dates on {fault.area.size:,} patches are too many for memory; their product "
            f"may be {most:,}. Use a larger `patch_size`, or fewer dates."
        )


def series_variables(columns: dict[str, Array], seen: Array) -> dict[str, Any]:
    """Turn arrays over (epochs, series) into variables over time, station and component, NaN where not `seen`."""
    variables = {}
    for name, values in columns.items():
        full = np.full((len(values), *seen.shape), np.nan)
        full[:, seen] = values
        variables[name] = (DIMS, full, attributes(name))
    return variables
