"""What a sampler gives: distributions along a section, rose diagrams, and the chains' traces."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.ticker import LogLocator, MaxNLocator

from strainkit.errors import InputError
from strainkit.fields.sampling import with_section_velocities
from strainkit.fields.statistics import mode
from strainkit.plots.colours import COOL, LINE_COLOURS, MAGNITUDES
from strainkit.plots.figure import Datasets, Figure, label_of, labelled, quantities_of
from strainkit.plots.graphs import TITLE, colour_bar, graph_figure
from strainkit.plots.lettering import FONT_SIZE, power_of_ten
from strainkit.plots.sections import Crossings, mark_crossings, rows_of, section_ends

BINS, PETALS = 80, 18
EXTENSION, SHORTENING = "#b2182b", "#2166ac"
PALE = ListedColormap(COOL(np.linspace(0, 0.75, 256)))  # so that the curves show on it


def distributions(
    samples: xr.Dataset,
    quantity: str | Sequence[str] = ("vn", "second_invariant"),
    *,
    compare: Datasets | None = None,
    crossings: Crossings = None,
    titles: Sequence[str] = (),
    columns: int = 1,
    log: bool = False,
) -> Figure:
    """Draw the whole posterior along a section, with its mean, median, mode and 90% interval.

    Parameters
    ----------
    samples : Dataset
        What `posterior.profile_samples(start, end)` returns.
    quantity : str or list of str, optional
        The variables to draw. By default they are `vn` and `second_invariant`.
    compare : Dataset, or dict of Datasets by label, optional
        Other profiles along the same section, such as the truth or another method's, to draw as curves.
    crossings : str or dict, optional
        Faults to mark where the section cuts them, as for `sections`.
    titles : list of str, optional
        The titles of the panels.
    columns : int, optional
        How many panels make a row.
    log : bool, default False
        Whether `max_shear` and `second_invariant` get a logarithmic axis.

    Returns
    -------
    Figure
        A panel for each quantity. Its shading is the probability, divided by the highest at that distance.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> method = sk.Transdimensional(chains=4, iterations=2000)  # far too short for real work
    >>> posterior = method.fit(sk.datasets.load("anatolia-synthetic"))
    >>> figure = plots.distributions(posterior.profile_samples((34, 39.5), (34, 42), step=10), "ve")
    """
    if not {"distance", "sample"} <= set(samples.dims):
        raise InputError("Distributions are drawn from what `field.profile_samples(start, end)` returns.")
    samples = labelled(samples)[""]
    names, others = quantities_of([samples], quantity), {} if compare is None else labelled(compare)
    if not all("distance" in other.dims for other in others.values()):
        raise InputError(
            "`compare` takes what `field.profile(start, end)` returns, or a dict of them by label."
        )
    if {"v_along", "v_across"} & set(names):
        others = (
            labelled({label: with_section_velocities(other) for label, other in others.items()})
            if others
            else {}
        )
    rows = rows_of(names, columns)
    size = (6.6, 1.2 + 2.3 * rows) if columns == 1 else (0.6 + 4.1 * columns, 1.2 + 2.5 * rows)
    figure, panels = graph_figure([samples], rows, columns, size, sharex=True)
    km = samples.distance.values
    for name, axes in zip(names, panels, strict=True):
        curves = {label: other for label, other in others.items() if name in other}
        image = _distribution(axes, samples, name, curves, log and name in MAGNITUDES)
    mark_crossings(panels, samples, crossings)
    shading = "Probability, over the highest at that distance"
    colour_bar(figure, image, shading, ax=panels, aspect=18 * rows, pad=0.02)
    ends = np.ravel(section_ends(samples))
    for axes, title in zip(
        panels, titles or ["From ({:g}°, {:g}°) to ({:g}°, {:g}°)".format(*ends)], strict=False
    ):
        axes.set_title(title, **TITLE)
    for axes in panels[-columns:]:
        axes.set(xlim=(0, km[-1]), xlabel=label_of(samples.distance))
    figure.legend_outside(line for axes in panels for line in axes.lines)
    return figure


def _distribution(axes: Any, samples: xr.Dataset, name: str, others: dict[str, xr.Dataset], log: bool) -> Any:
    """Draws one quantity, and returns the image of its probability."""
    km = samples.distance.values
    values = samples[name].where(samples.supported).transpose("distance", "sample").values
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95], axis=1)
    if np.isnan(median).all():
        raise InputError("No point of this section is supported by stations.")
    # A narrow peak, as on a creeping fault, must stay in view; the widest 2% of the intervals need not.
    curves = np.concatenate([median, values.mean(axis=1), *(other[name].values for other in others.values())])
    bottom = min(np.nanquantile(low, 0.02), np.nanmin(curves))
    top = max(np.nanquantile(high, 0.98), np.nanmax(curves))
    if log:
        axes.set_yscale("log")
        edges = np.geomspace(max(bottom, 1e-5 * top) / 2, 2 * top, BINS + 1)
        steps = (1, 2, 5) if edges[-1] < 100 * edges[0] else (1,)
        axes.yaxis.set(major_locator=LogLocator(subs=steps), major_formatter=power_of_ten, minor_formatter="")
    else:
        edges = np.linspace(1.1 * bottom - 0.1 * top, 1.1 * top - 0.1 * bottom, BINS + 1)
    counts = np.array([np.histogram(row[np.isfinite(row)], edges)[0] for row in values])
    density = counts / np.maximum(counts.max(axis=1, keepdims=True), 1)
    image = axes.pcolormesh(
        km, (edges[1:] + edges[:-1]) / 2, density.T, cmap=PALE, vmin=0, vmax=1, rasterized=True
    )
    axes.plot(km, values.mean(axis=1), color="#e69f00", linewidth=1.2, label="mean", zorder=2.2)
    axes.plot(km, median, color="#009e73", linewidth=1.2, label="median")
    axes.plot(
        km, np.where(np.isnan(median), np.nan, mode(values)), color="#8e44ad", linewidth=0.8, label="mode"
    )
    axes.plot(km, low, "k--", km, high, "k--", linewidth=0.7)[0].set_label("90% interval")
    for (label, other), colour in zip(others.items(), cycle(["#d7191c", "black", "#56b4e9"])):
        axes.plot(other.distance, other[name], color=colour, linewidth=1.1, label=label)
    axes.set_ylim(edges[0], edges[-1])
    axes.set_ylabel(label_of(samples[name]))
    return image


def roses(samples: xr.Dataset, *, titles: Sequence[str] = ()) -> Figure:
    """Draw the posterior of the principal directions at some points, as rose diagrams with bins of 10°.

    Parameters
    ----------
    samples : Dataset
        What `posterior.samples(lon, lat)` returns, for up to 12 points.
    titles : list of str, optional
        The names of the points.

    Returns
    -------
    Figure
        A diagram for each point. A petal's length is the mean rate of the axes in its bin, in nanostrain/yr,
        and its darkness is how often they fall there.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> method = sk.Transdimensional(chains=4, iterations=2000)  # far too short for real work
    >>> posterior = method.fit(sk.datasets.load("anatolia-synthetic"))
    >>> figure = plots.roses(posterior.samples(34, 40.8), titles=["On the fault"])
    """
    if not {"point", "sample"} <= set(samples.dims) or not 1 <= samples.sizes["point"] <= 12:
        raise InputError("Roses are drawn from `field.samples(lon, lat)`, at up to 12 points.")
    count = samples.sizes["point"]
    rows, columns = -(-count // 4), min(count, 4)
    size = max(3.2 * columns, 4.6), 3.3 * rows + 1.7
    figure, panels = graph_figure(
        [samples], rows, columns, size, folds=True, subplot_kw={"projection": "polar"}
    )
    centres = np.radians(np.arange(2 * PETALS) * 180 / PETALS)
    for axes in panels[count:]:
        axes.set_visible(False)
    for index, axes in enumerate(panels[:count]):
        point = samples.isel(point=index)
        rates = np.concatenate([point.e1, point.e2])
        petal = np.round(
            np.nan_to_num(np.concatenate([point.e1_azimuth, point.e1_azimuth + 90])) * PETALS / 180
        )
        for chosen, colour in (rates > 0, EXTENSION), (rates < 0, SHORTENING):
            bins = petal[chosen].astype(int) % PETALS
            often = np.bincount(bins, minlength=PETALS)
            length = np.bincount(bins, np.abs(rates[chosen]), PETALS) / np.maximum(often, 1)
            shades = [(colour, share) for share in np.tile(often / max(often.max(), 1), 2)]
            length[often < 0.005 * len(point.sample)] = 0
            axes.bar(
                centres,
                np.tile(length, 2),
                np.pi / PETALS,
                color=shades,
                edgecolor=(colour, 0.4),
                linewidth=0.4,
            )
        axes.set(theta_zero_location="N", theta_direction=-1, axisbelow=True)
        axes.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
        axes.set_yticks(MaxNLocator(3).tick_values(0, axes.get_rmax())[1:])
        name = f"{titles[index]} " if index < len(titles) else ""
        title = f"{name}({float(point.lon):g}°, {float(point.lat):g}°)"
        axes.set_title(title, **TITLE)
    for colour, name in (SHORTENING, "shortening"), (EXTENSION, "extension"):
        scale = ScalarMappable(cmap=LinearSegmentedColormap.from_list(name, ["white", colour]))
        place = {"location": "bottom", "shrink": max(3 / size[0], 0.5), "aspect": 40, "pad": 0.02}
        colour_bar(figure, scale, f"Probability of {name}, over the highest", ax=panels[:count], **place)
    figure.suptitle(
        f"A petal's length is its mean principal value, in {samples.e1.units}", fontsize=FONT_SIZE
    )
    return figure


def chains(diagnostics: xr.Dataset) -> Figure:
    """Draw the history of a sampler's chains, to judge whether they have settled.

    Parameters
    ----------
    diagnostics : Dataset
        The `diagnostics` of a `Posterior`.

    Returns
    -------
    Figure
        Each chain's number of nodes and its misfit, and the acceptance rates. The burn-in is shaded.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> method = sk.Transdimensional(chains=4, iterations=2000)  # far too short for real work
    >>> posterior = method.fit(sk.datasets.load("anatolia-synthetic"))
    >>> figure = plots.chains(posterior.diagnostics)
    """
    quantities_of([diagnostics], ["node_count", "accepted"])
    figure, panels = graph_figure([diagnostics], 1, 3, (10, 3), folds=True, sharex=True)
    steps = diagnostics.iteration.values / 1000
    for name, axes in zip(("node_count", "misfit"), panels, strict=False):
        trace = diagnostics[name].transpose("iteration", "chain").values
        axes.plot(steps, trace, color=LINE_COLOURS[0], linewidth=0.5, alpha=0.45)
        axes.plot(
            steps,
            trace.mean(axis=1),
            color="black",
            linewidth=1.2,
            marker="." if len(steps) < 5 else "",
            label="mean of the chains",
        )
        later = trace[len(trace) // 10 :]
        axes.set_ylim(0.85 * later.min(), 1.15 * later.max() + 1e-9)
        axes.set_ylabel(label_of(diagnostics[name]))
    rates = 100 * diagnostics.accepted / np.maximum(diagnostics.tried, 1)
    for proposal, colour in zip(diagnostics.proposal.values, LINE_COLOURS, strict=False):
        panels[2].plot(steps, rates.sel(proposal=proposal), color=colour, linewidth=1, label=proposal)
    panels[2].set_ylim(0, 102)
    panels[2].set_ylabel("Accepted (%)")
    for axes in panels:
        axes.axvspan(
            0,
            min(diagnostics.burn_in / 1000, steps[-1]),
            color="0.92",
            zorder=0,
            label="burn-in" if axes is panels[0] else "",
        )
        axes.set_xlim(0, steps[-1])
        axes.set_xlabel("Thousands of iterations")
    figure.legend_within(panels[0])
    figure.legend_within(panels[2])
    return figure
