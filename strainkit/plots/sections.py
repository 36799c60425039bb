"""Sections through fields, with the stations beside them and the faults that they cross."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from strainkit import datasets
from strainkit._types import Array
from strainkit.data.kinds import inner_name, inward, kind_of, with_both_names, worded
from strainkit.data.units import converted
from strainkit.data.variables import NEVER_NEGATIVE, described
from strainkit.data.velocities import along_section
from strainkit.datasets.sets import SETS
from strainkit.earth.sphere import RADIUS, track_coordinates, wrap
from strainkit.errors import InputError, unknown
from strainkit.io.lines import as_polylines
from strainkit.plots.colours import LINE_COLOURS
from strainkit.plots.figure import Datasets, Figure, label_of, labelled, numbers_of, quantities_of
from strainkit.plots.finishing import OVERLAY_STYLES, overlay_label
from strainkit.plots.graphs import TITLE, Size, graph_figure
from strainkit.plots.labels import Label

Crossings = str | Mapping[str, Sequence[ArrayLike]] | None

VELOCITIES = ("ve", "vn", "v_along", "v_across")
HALF_TURN = np.pi * RADIUS


def sections(
    profiles: Datasets,
    quantity: str | Sequence[str] = ("ve", "vn", "dilatation", "max_shear"),
    *,
    stations: xr.Dataset | None = None,
    half_width: float = 15.0,
    along: str = "distance",
    bands: bool = True,
    size: Size = None,
    strike: float | None = None,
    crossings: Crossings = None,
    columns: int = 1,
) -> Figure:
    """Draw quantities along a section. Stretches that stations do not support are left out.

    Parameters
    ----------
    profiles : Dataset, or dict of Datasets by label
        What `field.profile(start, end)` returns.
    quantity : str or list of str, optional
        The variables to draw. By default they are `ve`, `vn`, `dilatation` and `max_shear`. `v_along` is the
        velocity along the section, and `v_across` is that to the left of it.
    stations : Dataset, optional
        Stations to draw on the graphs of `ve`, `vn`, `v_along` and `v_across`, with error bars of one sigma.
    half_width : float, default 15
        How far from the section a station may lie and still be drawn, in km.
    along : {"distance", "lon", "lat"}, default "distance"
        What the horizontal axis shows.
    bands : bool, default True
        Whether to shade one standard deviation on each side of a curve.
    size : (float, float), optional
        The width and the height of the figure in inches.
    strike : float, optional
        An azimuth in degrees, such as that of a fault which the section crosses obliquely. `v_along` is then the
        velocity towards it, and `v_across` is that to the left of it.
    crossings : str or dict, optional
        Faults to mark where the section cuts them: a name that `datasets.overlay` takes, or lists of polylines
        of (lon, lat) by label.
    columns : int, default 1
        How many graphs make a row.

    Returns
    -------
    Figure
        A graph for each quantity, with a curve for each profile.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
    >>> profile = field.profile((34, 39.5), (34, 42))
    >>> figure = plots.sections(profile, ["ve", "max_shear"], stations=field.velocities, half_width=50)
    """
    profiles = labelled(profiles)
    if not all("distance" in profile.dims for profile in profiles.values()):
        raise InputError("Sections are drawn from what `field.profile(start, end)` returns.")
    if strike is not None:
        if len(azimuths := numbers_of("strike", strike)) != 1:
            raise InputError("`strike` is one azimuth in degrees, clockwise from north.")
        (strike,) = azimuths
        profiles = {label: _on_strike(profile, strike) for label, profile in profiles.items()}
    names = quantities_of(profiles.values(), quantity)
    if along not in (choices := ("distance", "lon", "lat")):
        raise unknown("axis", along, choices)
    rows = rows_of(names, columns)
    size = size or (max(7.5, 3.2 * columns), 0.7 + 1.75 * rows)
    figure, panels = graph_figure(profiles.values(), rows, columns, size, sharex=True)
    first = next(iter(profiles.values()))
    stations = None if stations is None else converted(inward(stations), "ve", "vn", "se", "sn")
    for name, axes in zip(names, panels, strict=True):
        for (label, profile), colour in zip(profiles.items(), cycle(LINE_COLOURS)):
            if name not in profile:
                continue
            values = profile[name].where(profile.supported)
            kind = f"±1σ, {profile[f'{name}_std'].uncertainty}" if bands and f"{name}_std" in profile else ""
            axes.plot(
                profile[along],
                values,
                color=colour,
                linewidth=1.3,
                label=f"{label} ({kind})" if label and kind else label or kind,
            )
            if kind:
                std = profile[f"{name}_std"]
                low = np.maximum(values - std, 0 if name in NEVER_NEGATIVE else -np.inf)
                axes.fill_between(profile[along], low, values + std, color=colour, alpha=0.2, linewidth=0)
            axes.set_ylabel(label_of(profile[name]))
        if stations is not None and (name := inner_name(name)) in VELOCITIES:
            km, near = stations_beside(first, stations, half_width, strike)
            style = {"fmt": "o", "markersize": 2.5, "color": "0.2", "elinewidth": 0.5}
            place, label = np.interp(km, first.distance, first[along]), f"stations within {half_width:g} km"
            axes.errorbar(place, near[name].values, near[f"{name}_std"].values, label=label, **style)
    mark_crossings(panels, first, crossings, along)
    figure.legend_within(panels[0])
    title = "From A ({:g}°, {:g}°) to A′ ({:g}°, {:g}°)".format(*wrap(np.ravel(section_ends(first))))
    panels[0].set_title(title, **TITLE)
    for axes in panels[-columns:]:
        axes.set(xlim=first[along].values[[0, -1]], xlabel=label_of(first[along]))
    return figure


def rows_of(names: Sequence[str], columns: int) -> int:
    if columns < 1 or len(names) % columns:
        raise InputError(f"{len(names)} quantities do not fill {columns} `columns`.")
    return len(names) // columns


def section_ends(profile: xr.Dataset) -> list[tuple[float, float]]:
    return [(float(profile.lon[index]), float(profile.lat[index])) for index in (0, -1)]


def stations_beside(
    profile: xr.Dataset, stations: xr.Dataset, half_width: float, strike: float | None = None
) -> tuple[Array, xr.Dataset]:
    """The stations within some km of a section, and how far along it they are."""
    km, across = track_coordinates(stations.lon, stations.lat, *section_ends(profile))
    near = (np.abs(across) <= half_width) & (km >= 0) & (km <= profile.distance.values[-1])
    stations = stations.isel({stations.lon.dims[0]: near})
    turned = described(
        stations.lon.dims, along_section(stations, section_ends(profile), ("se", "sn"), strike)
    )
    return km[near], stations.assign(turned).rename(se="ve_std", sn="vn_std")


def mark_crossings(
    panels: Sequence[Any], profile: xr.Dataset, crossings: Crossings, along: str = "distance"
) -> None:
    """Draw a line through some graphs wherever a fault cuts their section, and name it on the first."""
    if not isinstance(crossings, str | Mapping | None):
        raise InputError("`crossings` is the name of an overlay, or a dict of lists of polylines by label.")
    if isinstance(crossings, str):
        style = {"color": OVERLAY_STYLES.get(crossings, {}).get("color"), "label": overlay_label(crossings)}
        named: Mapping[str, Any] = {"": datasets.overlay(crossings)}
        panels[0].figure.credit(SETS[crossings].credit)
    else:
        style, named = (
            {"color": "black"},
            {label: as_polylines(lines) for label, lines in (crossings or {}).items()},
        )
    for label, lines in named.items():
        places = np.interp(_cuts(profile, lines), profile.distance, profile[along])
        for at in places:
            for axes in panels:
                axes.axvline(at, linewidth=0.6, zorder=1.5, **style)
                style.pop("label", None)
            if label:
                # Beside the line, at its foot or its top, or else further off.
                sides = [(step * side, up) for step in (1, 3, 5) for side in (-1, 1) for up in (1, -1)]
                options: Any = {"angles": 90, "gap": 0.01, "transform": panels[0].get_xaxis_transform()}
                is_repeat = at != places[0]
                panels[0].add_artist(
                    Label(str(label), [(at, 0.02), (at, 0.98)], sides, optional=is_repeat, **options)
                )


def _cuts(profile: xr.Dataset, lines: Sequence[ArrayLike]) -> list[float]:
    """The distances at which polylines cross a section."""
    if not len(lines):
        return []
    along, left = track_coordinates(*np.vstack(lines).T, *section_ends(profile))
    owner = np.repeat(np.arange(len(lines)), [len(np.asarray(line)) for line in lines])
    # On the far side of the Earth, the distance along the section jumps by a whole turn.
    k = np.flatnonzero(np.diff(left > 0) & (np.diff(owner) == 0) & (np.abs(np.diff(along)) < HALF_TURN))
    found = along[k] + (along[k + 1] - along[k]) * left[k] / (left[k] - left[k + 1])
    return [at for at in found if 0 <= at <= profile.distance.values[-1]]


def _on_strike(profile: xr.Dataset, strike: float) -> xr.Dataset:
    """A profile whose `v_along` is towards an azimuth, and whose `v_across` is to the left of that."""
    if profile.attrs.get("statistic", "mean") != "mean":
        raise InputError("Only the mean of a posterior can be turned to a `strike`, so give its profile.")
    profile = inward(profile)
    quantities_of([profile], ["ve", "vn"])
    turned = along_section(profile, section_ends(profile), ("ve_std", "vn_std"), strike)
    for name, values in turned.items():
        like = profile["ve_std" if name.endswith("_std") else "ve"]
        azimuth = (strike - 90 * name.startswith("v_across")) % 360
        words = worded(f"velocity towards {azimuth:g}°", kind_of(profile))
        profile = profile.assign({name: like.copy(data=values).assign_attrs(long_name=words)})
    return with_both_names(profile)
