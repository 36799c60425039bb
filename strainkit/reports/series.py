"""The files that report a fit of position series: the velocities, the offsets, and a page of the stations."""

import html
import re
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from urllib.parse import quote

import pandas as pd
import xarray as xr

from strainkit._types import PathLike
from strainkit.data.series import SIGMAS
from strainkit.data.variables import described
from strainkit.io.files import remove, replacing
from strainkit.io.writers import save
from strainkit.reports.markdown import readable
from strainkit.running import run_all
from strainkit.timeseries.result import SIZES, TrajectoryFit

FEWEST_FOR_WORKERS = 20  # figures
DRAWN_AT_ONCE = 200
STYLE = (
    "body{font:16px sans-serif;max-width:66em;margin:auto;padding:1em}img{max-width:100%}th{text-align:left}"
)


def report_paths(path: PathLike) -> tuple[Path, Path, Path]:
    """The file of the velocities, and beside it that of the offsets and the page of the stations."""
    path = Path(path).expanduser()
    return path, path.with_name(f"{path.stem}_offsets.csv"), path.with_name(f"{path.stem}_stations.html")


def save_trajectories(
    fitted: TrajectoryFit,
    path: PathLike,
    *,
    figures: bool = True,
    workers: int | None = None,
    executor: Executor | None = None,
) -> list[Path]:
    """Write the velocities, the offsets, and a web page with the figure of every station.

    Parameters
    ----------
    fitted : TrajectoryFit
        What `Trajectory.fit` returns.
    path : str or path
        The file of the velocities, such as "velocities.csv". The other files are then "velocities_offsets.csv"
        and "velocities_stations.html", whose pictures are in the folder "velocities_stations". Each earthquake's
        displacements go into a file such as "velocities_earthquake_2015-09-17.csv".
    figures : bool, default True
        Whether to write the page. It takes about half a second for each station.
    workers : int, optional
        The number of cores that draw the figures. By default a large network uses all.
    executor : concurrent.futures.Executor, optional
        Where to draw them instead, such as what `cluster` gives.

    Returns
    -------
    list of pathlib.Path
        The files that were written, without the pictures.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import batch
    >>> fitted = sk.Trajectory(detect=True).fit(sk.datasets.load("earthquake-synthetic").isel(station=[0]))
    >>> [path.name for path in batch.save_trajectories(fitted, "v.csv")]
    ['v.csv', 'v_offsets.csv', 'v_stations.html']
    """
    velocities, offsets, page = report_paths(path)
    written = [
        save(tidied(fitted.velocities, velocities), velocities),
        save(tidied(offsets_with_places(fitted), offsets), offsets),
    ]
    for date in fitted.summary["earthquakes"]:
        own = velocities.with_name(f"{velocities.stem}_earthquake_{date}.csv")
        written.append(save(tidied(fitted.displacements(date), own), own))
    if not figures:
        remove([page])  # which would pass for that of these velocities
    return [*written, _save_page(fitted, page, workers, executor)] if figures else written


def tidied(velocities: xr.Dataset, path: PathLike) -> xr.Dataset:
    """A table that people will read keeps six decimals, which is a tenth of a metre in position."""
    if Path(path).suffix.lower() != ".csv":
        return velocities
    numbers = {name: each for name, each in velocities.variables.items() if each.dtype.kind == "f"}
    return velocities.assign({name: each.copy(data=each.values.round(6)) for name, each in numbers.items()})


def offsets_with_places(fitted: TrajectoryFit) -> xr.Dataset:
    table = fitted.offsets.round(dict.fromkeys([*SIZES, *SIGMAS], 2))
    places = fitted.velocities[["lon", "lat"]].sel(station=table.station.to_numpy(str))
    columns = {name: ("station", table[name].to_numpy()) for name in ("date", "kind")}
    sizes = described("station", table[[*SIZES, *SIGMAS]].to_dict("list"), kind="displacements")
    return places.assign(columns | sizes)


def _save_page(fitted: TrajectoryFit, page: Path, workers: int | None, executor: Executor | None) -> Path:
    names, folder = sorted(fitted.series.station.values), page.with_suffix("")
    files = [
        f"{number:04}_{re.sub(r'[^A-Za-z0-9]', '_', name)[:20]}.png" for number, name in enumerate(names, 1)
    ]
    if workers is None and len(names) < FEWEST_FOR_WORKERS:
        workers = 1
    for first in range(0, len(names), DRAWN_AT_ONCE):
        some = slice(first, first + DRAWN_AT_ONCE)
        tasks = [partial(_picture, fitted._of_station(name), name) for name in names[some]]
        label = f"Drawing stations {first + 1} to {first + len(tasks)} of {len(names)}"
        for file, picture in zip(files[some], run_all(tasks, label, workers, executor, None), strict=True):
            with replacing(folder / file) as temporary:
                temporary.write_bytes(picture)
    remove(old for old in folder.glob("[0-9][0-9][0-9][0-9]_*.png") if old.name not in files)

    summary = pd.Series({name: readable(value) or "none" for name, value in fitted.summary.items()})
    shown = [html.escape(name) for name in names]
    lines = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>Stations</title><style>{STYLE}</style>',
        "<h1>The series of each station, and their fit</h1>",
        summary.to_frame().to_html(header=False, border=0),
        "<p>" + " ".join(f'<a href="#s{number}">{name}</a>' for number, name in enumerate(shown)),
        *(
            f'<h2 id="s{number}">{name}</h2><img src="{quote(folder.name)}/{file}" alt="The series of {name}">'
            for number, (name, file) in enumerate(zip(shown, files, strict=True))
        ),
    ]
    with replacing(page) as temporary:
        temporary.write_text("\n".join(lines), encoding="utf-8")
    return page


def _picture(fitted: TrajectoryFit, name: str) -> bytes:
    from strainkit import plots

    return plots.trajectory(fitted, name).png()
