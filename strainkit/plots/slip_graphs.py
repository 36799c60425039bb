"""Graphs of slip histories: quantities through time, the fit at stations, the posterior of α², and likelihoods.

With `day_numbers`, time is the day of the year in which the history starts, and not the date.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.ticker import MaxNLocator

from strainkit._types import Array
from strainkit.data.dates import DAY
from strainkit.data.history import on_last_date, stations_by_motion, with_dates
from strainkit.data.patches import Patches
from strainkit.errors import InputError, unknown
from strainkit.plots.colours import COOL, LINE_COLOURS
from strainkit.plots.figure import Datasets, Figure, label_of, labelled, quantities_of
from strainkit.plots.graphs import TITLE, Size, colour_bar, graph_figure
from strainkit.plots.lettering import FONT_SIZE, WithPower

Place = tuple[float, float]  # km along strike and down dip

NEAR_THE_BEST = 10  # in log-likelihood: the axis is linear within this, and logarithmic beyond


def through_time(
    histories: Datasets,
    quantity: str | Sequence[str] = ("moment", "moment_rate"),
    *,
    at: Place | Mapping[str, Place] | None = None,
    bands: bool = True,
    day_numbers: bool = False,
    size: Size = None,
) -> Figure:
    """Draw quantities of slip histories against time. A truth, which has no uncertainty, is a black broken line.

    Parameters
    ----------
    histories : Dataset, or dict of Datasets by title
        The result of a slip method, or the truth of a synthetic set.
    quantity : str or list of str, optional
        The variables to draw. By default they are `moment` and `moment_rate`.
    at : (float, float) or dict, optional
        Where a quantity on the fault is taken, in km along strike and down dip. A dict gives several such
        places by title. The default is where the first history slips most.
    bands : bool, default True
        Whether to shade one standard deviation on each side of a curve.
    day_numbers : bool, default False
        Whether to show time as the day of the year in which the history starts, and not as dates.
    size : (float, float), optional
        The width and the height of the figure in inches.

    Returns
    -------
    Figure
        A graph for each quantity and place, with a curve for each history.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> figure = plots.through_time(sk.datasets.truth("boso-synthetic"), ["moment", "slip_rate"], at=(70, 55))
    """
    histories = _with_dates(histories)
    names, first = quantities_of(histories.values(), quantity), next(iter(histories.values()))
    places: Mapping[str, Any] = at if isinstance(at, Mapping) and at else {"": at}
    cells = [
        (name, title, (place or _most_slip(first, name)) if first[name].ndim > 1 else None)
        for name in names
        for title, place in (places.items() if first[name].ndim > 1 else [("", None)])
    ]
    size = size or (7.5, 0.8 + 1.9 * len(cells))
    figure, rows = graph_figure(histories.values(), len(cells), 1, size, sharex=True, sharey=len(names) == 1)
    for (name, title, place), axes in zip(cells, rows, strict=True):
        for label, history, style in _styled(histories):
            here = _at(history, place) if place else history
            time = _times(here, day_numbers)
            axes.plot(time, here[name], label=label, **style)
            if bands and (std := here.get(f"{name}_std")) is not None:
                axes.fill_between(
                    time, here[name] - std, here[name] + std, color=style["color"], alpha=0.2, linewidth=0
                )
        axes.set_ylabel(label_of(first[name]))
        axes.yaxis.set_major_formatter(WithPower(useOffset=False))
        axes.set_title(title, **TITLE)
        if place:
            patch = _at(first, place)
            words = f"{patch.along_strike:.0f} km along strike, {patch.down_dip:.0f} km down dip"
            axes.set_title(words, loc="right", fontsize=FONT_SIZE - 1)
    figure.legend_within(rows[0])
    time_axis(rows[-1], first, day_numbers)
    return figure


def station_fits(
    histories: Datasets,
    stations: str | Sequence[str] | None = None,
    *,
    components: str | Sequence[str] | None = None,
    slip_alone: bool = True,
    day_numbers: bool = False,
    size: Size = None,
) -> Figure:
    """Draw the series of some stations, less the common mode, with the fitted slip and random walk.

    Parameters
    ----------
    histories : Dataset, or dict of Datasets by label
        The result of a slip method. The data and the common mode are those of the first.
    stations : str or list of str, optional
        The names of the stations. By default they are the three at which slip shows most.
    components : str or list of str, optional
        Any of "east", "north" and "up". By default they are all that were measured.
    slip_alone : bool, default True
        Whether to add a broken line for the first history's slip without its random walk.
    day_numbers : bool, default False
        Whether to show time as the day of the year in which the history starts, and not as dates.
    size : (float, float), optional
        The width and the height of the figure in inches.

    Returns
    -------
    Figure
        A row for each station and a column for each component, in mm.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> series = sk.datasets.load("boso-synthetic").isel(station=slice(20), time=slice(40, 70))
    >>> fault = sk.datasets.fault("boso-synthetic")
    >>> method = sk.NetworkInversionFilter(basis_size=3, noise_scale=1, random_walk=1, acceleration_variance=1)
    >>> history = method.fit(series, fault)
    >>> figure = plots.station_fits(history, components="east")
    """
    histories = _with_dates(histories)
    quantities_of(histories.values(), "from_slip")
    first = next(iter(histories.values()))
    measured = first.component.values[first.displacement.notnull().any(["time", "station"])]
    stations = known_names("station", stations_by_motion(first)[:3] if stations is None else stations, first)
    components = known_names("component", measured if components is None else components, first)
    size = size or (3.3 * len(components) + 0.3, 1.0 + 1.8 * len(stations))
    figure, panels = graph_figure(histories.values(), len(stations), len(components), size, sharex=True)
    for index, axes in enumerate(panels):
        row, column = divmod(index, len(components))
        which = {"station": stations[row], "component": components[column]}
        own = first.sel(which)
        dots = {"color": "0.45", "markersize": 2.5 if own.sizes["time"] > 60 else 5}
        time = _times(own, day_numbers)
        axes.plot(time, own.displacement - own.common_mode, ".", label="data less common mode", **dots)
        for label, history, style in _styled(histories):
            fitted = history.sel(which)
            label = label or "slip and random walk"
            axes.plot(
                _times(fitted, day_numbers), fitted.from_slip + fitted.random_walk, label=label, **style
            )
        if slip_alone:
            alone = own.from_slip + own.random_walk[0]
            axes.plot(time, alone, "--", color=LINE_COLOURS[0], linewidth=0.9, label="slip alone")
        axes.set_ylabel(f"{components[column].capitalize()} ({own.from_slip.units})")
        axes.set_title("" if column else f"Station {stations[row]}", **TITLE)
        if row == len(stations) - 1:
            time_axis(axes, first, day_numbers)
    figure.legend_outside(panels[0].lines)
    return figure


def acceleration_variance(
    mixture: Datasets, constant: xr.Dataset | None = None, *, day_numbers: bool = False, size: Size = None
) -> Figure:
    """Draw the posterior probability of α² on each day, which shows when the slip rate changed.

    Parameters
    ----------
    mixture : Dataset, or dict of Datasets by title
        The result of `MixtureKalmanFilter`.
    constant : Dataset, optional
        The result of `NetworkInversionFilter`, whose one value of α² is drawn as a line.
    day_numbers : bool, default False
        Whether to show time as the day of the year in which the history starts, and not as dates.
    size : (float, float), optional
        The width and the height of the figure in inches.

    Returns
    -------
    Figure
        A graph for each history.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> series = sk.datasets.load("boso-synthetic").isel(station=slice(20), time=slice(40, 70))
    >>> fault = sk.datasets.fault("boso-synthetic")
    >>> method = sk.MixtureKalmanFilter(basis_size=3, noise_scale=1, random_walk=1, particles=50)
    >>> figure = plots.acceleration_variance(method.fit(series, fault))
    """
    mixtures = _with_dates(mixture)
    size = size or (7.5, 0.9 + 2.1 * len(mixtures))
    figure, rows = graph_figure(mixtures.values(), len(mixtures), 1, size, sharex=True)
    for (title, history), axes in zip(mixtures.items(), rows, strict=True):
        quantities_of([history], "probability")
        ordered = history.probability.sortby("acceleration_variance")
        levels = np.log10(ordered.acceleration_variance)
        image = axes.pcolormesh(
            _times(history, day_numbers), levels, ordered.values.T, cmap=COOL, vmin=0, vmax=1
        )
        if constant is not None:
            style = {"color": LINE_COLOURS[1], "linestyle": "--", "linewidth": 1.1}
            axes.axhline(np.log10(constant.acceleration_variance), label="constant filter", **style)
        axes.set_ylabel(f"log₁₀ of {label_of(ordered.acceleration_variance)}")
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.set_title(title, **TITLE)
    # On top, so that the time axis lines up with that of a graph stacked below.
    colour_bar(
        figure,
        image,
        "Posterior probability",
        ax=rows,
        location="top",
        shrink=0.4,
        aspect=25,
        anchor=(1, 0),
        pad=0.01,
    )
    figure.legend_within(rows[0])
    time_axis(rows[-1], history, day_numbers)
    return figure


def likelihoods(scans: Datasets) -> Figure:
    """Draw the log-likelihood against a setting of a slip filter, with the best value ringed.

    The axis is the first setting that was scanned. If there are others, such as `seed`, each run is a dot and
    the line is their mean.

    Parameters
    ----------
    scans : Dataset, or dict of Datasets by title
        What a slip filter's `likelihoods` returns.

    Returns
    -------
    Figure
        A graph for each scan.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> series = sk.datasets.load("boso-synthetic").isel(station=slice(20), time=slice(40, 70))
    >>> fault = sk.datasets.fault("boso-synthetic")
    >>> method = sk.NetworkInversionFilter(basis_size=3, noise_scale=1, random_walk=1)
    >>> figure = plots.likelihoods(method.likelihoods(series, fault, acceleration_variance=[0.01, 1, 100]))
    """
    scans = labelled(scans)
    figure, panels = graph_figure(scans.values(), 1, len(scans), (max(4.2 * len(scans), 5), 3.4), folds=True)
    for (title, scan), axes in zip(scans.items(), panels, strict=True):
        quantities_of([scan], "log_likelihood")
        if not scan.log_likelihood.dims:
            raise InputError("A curve of likelihood needs several values of a setting.")
        name, *others = scan.log_likelihood.dims
        runs = scan.log_likelihood.sortby(name)
        mean = runs.mean(others)
        best = float(mean.max())
        if others:
            axes.plot(runs[name], runs.values.reshape(len(runs), -1) - best, ".", color="0.6", markersize=3)
        axes.plot(mean[name], mean - best, ".-", color=LINE_COLOURS[0], linewidth=1.2)
        axes.plot(mean.idxmax(), 0, "o", color=LINE_COLOURS[1], markersize=9, fillstyle="none")
        if mean.min() < best - 10 * NEAR_THE_BEST:
            axes.set_yscale("symlog", linthresh=NEAR_THE_BEST)
            axes.set_ylim(1.5 * (float(runs.min()) - best), max(float(runs.max()) - best, 0) + 2)
            axes.yaxis.set_major_formatter(lambda value, _: f"{value:,.0f}".replace("-", "−"))
        axes.set(xlabel=label_of(mean[name]), ylabel="Log-likelihood, less the best")
        axes.set_title(title, **TITLE)
        axes.set_title(f"best: {best:,.1f}".replace("-", "−"), loc="right", fontsize=FONT_SIZE - 1)
    return figure


def known_names(kind: str, names: Any, dataset: xr.Dataset) -> list[str]:
    """Check that a Dataset has these stations or components, and return them as a list."""
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        if name not in dataset[kind]:
            raise unknown(kind, name, dataset[kind].values)
    return names


def new_year(history: xr.Dataset) -> np.datetime64:
    """The start of the year in which a history starts, which is day 1."""
    return history.time.values.min().astype("datetime64[Y]")


def _with_dates(histories: Datasets) -> dict[str, xr.Dataset]:
    return {label: with_dates(history) for label, history in labelled(histories).items()}


def _most_slip(history: xr.Dataset, otherwise: str) -> Place:
    """Where the final slip is largest, or another variable if that was not kept."""
    patches, last = Patches(history), on_last_date(history)
    peak = np.nan_to_num(patches.flat(last.get("slip", last[otherwise]))).argmax()
    return patches.middles.along[peak], patches.middles.down[peak]


def _at(history: xr.Dataset, place: Place) -> xr.Dataset:
    patches = Patches(history)
    return history.isel(patches.indexers(patches.nearest(*place)))


def _times(history: xr.Dataset, day_numbers: bool) -> Array:
    return (history.time.values - new_year(history)) / DAY + 1 if day_numbers else history.time.values


def _styled(histories: Mapping[str, xr.Dataset]) -> Iterator[tuple[str, xr.Dataset, dict[str, Any]]]:
    colours = cycle(LINE_COLOURS)
    for label, history in histories.items():
        if "slip_std" in history:
            yield label, history, {"color": next(colours), "linewidth": 1.3}
        else:
            yield label, history, {"color": "black", "linewidth": 1.0, "linestyle": "-."}


def time_axis(axes: Any, history: xr.Dataset, day_numbers: bool) -> None:
    axes.set_xlim(*_times(history, day_numbers)[[0, -1]])
    if day_numbers:
        axes.set_xlabel(f"Day of {new_year(history)}")
        return
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set(
        major_locator=locator,
        major_formatter=dates.ConciseDateFormatter(
            locator, offset_formats=["", "%Y", "%Y", "%Y-%m-%d", "%Y-%m-%d", "%Y-%m-%d"]
        ),
    )
