"""Tables and figures of a report, as files."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from strainkit._types import PathLike
from strainkit.io.files import remove, replacing
from strainkit.io.text_tables import as_text
from strainkit.reports.slip import event_rows

if TYPE_CHECKING:
    from strainkit.plots.figure import Figure

DIAGNOSTICS = ("chains", "agreement", "tracks")
SLIP_FIGURES = ("slip", "slip_rate", "alpha2", "along_strike", "events")  # which not every history has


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

    Numbers keep seven digits. Text that a spreadsheet would take for a formula gets an apostrophe in front.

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
    table = pd.DataFrame(rows).rename(columns=_no_formula)
    table = table.apply(
        lambda column: column.map(
            (lambda name: as_text(str(name))) if column.name == "station" else _no_formula
        )
    )
    with replacing(path) as temporary:
        table.to_csv(temporary, index=False, float_format="%.7g")
    return Path(path).expanduser()


def _no_formula(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=@]|[+-](?![\d.]+$)", cell) else cell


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
