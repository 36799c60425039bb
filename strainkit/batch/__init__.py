"""What notebooks run by papermill need: strict parameters, and the reports that they show."""

import ast
import inspect
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from strainkit._types import PathLike
from strainkit.data.variables import check_quantity
from strainkit.datasets import named_or_read, tracks_of
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError, InputWarning, unknown
from strainkit.io.files import check_target
from strainkit.io.insar import read_insar
from strainkit.io.series.reading import read_series
from strainkit.io.velocities import read_velocities
from strainkit.reports.markdown import Report, describe, table
from strainkit.reports.reproduction import Reproduction
from strainkit.reports.results import (
    diagnostics,
    map_arguments,
    save_events,
    save_figures,
    save_table,
    slip_figures,
    slip_summary,
)
from strainkit.settings import from_text, is_blank, named, to_numbers
from strainkit.slip.filters import FILTERS, SlipFilter
from strainkit.slip.job import search_inputs, slip_inputs
from strainkit.strain.method import Method
from strainkit.strain.methods import method_named

__all__ = [
    "Report",
    "Reproduction",
    "as_mapping",
    "as_numbers",
    "check_grid",
    "check_parameters",
    "check_quantity",
    "describe",
    "diagnostics",
    "load_insar",
    "load_record",
    "load_series",
    "load_velocities",
    "map_arguments",
    "output_folder",
    "save_events",
    "save_figures",
    "save_table",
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


def check_grid(method: Method, velocities: xr.Dataset, region: Any, step: Any) -> None:
    """Refuse, before the fit, a `region` and `step` that would give too many nodes."""
    method._check_grid(velocities, as_numbers(region), as_numbers(step))


def output_folder(output_dir: PathLike) -> Path:
    """The folder that a notebook writes in, which may start with ~. One that cannot be written is refused."""
    folder = Path(str(output_dir)).expanduser()
    check_target(folder / "any")
    return folder


def load_velocities(source: PathLike, read_options: Mapping[str, Any] | str | None = None) -> xr.Dataset:
    """A velocity file or a named set. An absent real set gives its synthetic stand-in, which says so."""
    return named_or_read(str(source), stand_in=True, **_options_of(read_velocities, read_options))


def load_insar(sources: Any, read_options: Mapping[str, Any] | str | None = None) -> list[xr.Dataset]:
    """The InSAR tracks in a named set, a file, a folder, or a list of these; none if `sources` is blank.

    `read_options` are those of `read_insar`, each with one value or with a list of one for each source.
    An absent real set gives its synthetic stand-in.
    """
    listed = [] if is_blank(sources) else _paths(sources)
    return tracks_of(
        [listed] if isinstance(listed, str) else listed,
        stand_in=True,
        **_options_of(read_insar, read_options),
    )


def load_series(
    series: Any,
    fault: Any,
    start: Any,
    end: Any,
    trajectory: Any = None,
    read_options: Any = None,
    learn: bool = True,
) -> tuple[xr.Dataset, FaultSurface]:
    """`slip_inputs` for parameters that may be text, with a stand-in for an absent real set."""
    options, trajectory = _options_of(read_series, read_options), as_mapping(trajectory, "trajectory")
    return slip_inputs(
        _paths(series), fault, start, end, trajectory=trajectory, stand_in=True, learn=learn, **options
    )


def load_record(
    series: Any, fault: Any, start: Any, end: Any, read_options: Any = None
) -> tuple[xr.Dataset, FaultSurface]:
    """As `load_series`, but the series stay raw, for `SlipSearch`. A named set gives its whole usable record."""
    return search_inputs(
        _paths(series), fault, start, end, stand_in=True, **_options_of(read_series, read_options)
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


def _paths(series: Any) -> str | list[str]:
    if isinstance(series, str) and series.lstrip().startswith("["):
        series = from_text(series)
    return [str(each) for each in series] if isinstance(series, list | tuple) else str(series)


def _options_of(reader: Callable[..., Any], given: Any) -> dict[str, Any]:
    options, known = as_mapping(given, "read_options"), list(inspect.signature(reader).parameters)[1:]
    for name in options:
        if name not in known:
            raise unknown("read option", name, known)
    return options


def _assigned(source: str) -> list[str]:
    statements = (node for node in ast.parse(source).body if isinstance(node, ast.Assign))
    return [ast.unparse(target) for statement in statements for target in statement.targets]
