"""For notebooks run by papermill: strict parameters, and a report in Markdown."""

import ast
import inspect
import json
import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from strainkit._types import PathLike
from strainkit.data.dates import day_of
from strainkit.data.variables import check_quantity
from strainkit.datasets import named_or_read
from strainkit.earth.fault import Fault
from strainkit.errors import InputError, InputWarning, unknown
from strainkit.fields.field import Field
from strainkit.io.series.reading import read_series
from strainkit.io.velocities import read_velocities
from strainkit.reports.markdown import Report, describe, table
from strainkit.reports.reproduction import Reproduction
from strainkit.settings import from_text, is_blank, named, to_numbers
from strainkit.slip import FILTERS, SlipFilter
from strainkit.slip.job import slip_inputs
from strainkit.strain.method import Method
from strainkit.strain.methods import method_named
from strainkit.strain.methods.transdimensional.posterior import Posterior

if TYPE_CHECKING:
    from strainkit.plots.figure import Figure

__all__ = [
    "Report",
    "Reproduction",
    "as_mapping",
    "as_numbers",
    "check_parameters",
    "check_quantity",
    "describe",
    "diagnostics",
    "load_series",
    "load_velocities",
    "slip_figures",
    "slip_filter",
    "slip_summary",
    "strain_method",
    "table",
]


def check_parameters() -> None:
    """Fail on a parameter that the notebook does not have, of which papermill itself only warns.

    Call it in the cell after the parameters. From here on, input warnings are left to `describe`.
    """
    from IPython import get_ipython

    warnings.simplefilter("ignore", InputWarning)
    cells = shell.user_ns["In"] if (shell := get_ipython()) else []
    if len(cells) > 2 and cells[-2].startswith("# Parameters\n"):
        known = _assigned(cells[-3])
        for name in _assigned(cells[-2]):
            if name not in known and not name.startswith("PAPERMILL_"):
                raise unknown("parameter", name, known)


def load_velocities(source: PathLike, read_options: Mapping[str, Any] | str | None = None) -> xr.Dataset:
    """A velocity file or a named set. An absent real set gives its synthetic stand-in, which says so."""
    return named_or_read(str(source), stand_in=True, **_options_of(read_velocities, read_options))


def load_series(
    series: Any, fault: Any, start: Any, end: Any, trajectory: Any = None, read_options: Any = None
) -> tuple[xr.Dataset, Fault]:
    """`slip_inputs` for parameters that may be text, with a stand-in for an absent real set."""
    if isinstance(series, str) and series.lstrip().startswith("["):
        series = from_text(series)
    series = [str(each) for each in series] if isinstance(series, list | tuple) else str(series)
    options = _options_of(read_series, read_options)
    return slip_inputs(
        series, fault, start, end, trajectory=as_mapping(trajectory, "trajectory"), stand_in=True, **options
    )


def slip_filter(name: str, settings: Mapping[str, Any] | str | None = None) -> SlipFilter:
    return named(FILTERS, name, as_mapping(settings, "settings"))


def strain_method(name: str, settings: Mapping[str, Any] | str | None = None, region: Any = None) -> Method:
    """The method of that name. `region` is the area to model, unless the settings have their own."""
    return method_named(name, {"region": region} | as_mapping(settings, "settings"))


def as_numbers(value: Any) -> tuple[float, ...] | None:
    """Numbers from a list, or from text such as '[1, 2]', as papermill leaves it; None for none."""
    return None if is_blank(value) else to_numbers(value)


def as_mapping(value: Any, name: str) -> dict[str, Any]:
    if isinstance(value, str):
        value = None if is_blank(value) else from_text(value)
    if not isinstance(value, Mapping | None):
        raise InputError(f'`{name}` must map names to values, as in {{"name": 20}}; got {value!r}.')
    return dict(value or {})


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


def _options_of(reader: Callable[..., Any], given: Any) -> dict[str, Any]:
    options, known = as_mapping(given, "read_options"), list(inspect.signature(reader).parameters)[1:]
    for name in options:
        if name not in known:
            raise unknown("read option", name, known)
    return options


def _assigned(source: str) -> list[str]:
    statements = (node for node in ast.parse(source).body if isinstance(node, ast.Assign))
    return [ast.unparse(target) for statement in statements for target in statement.targets]
