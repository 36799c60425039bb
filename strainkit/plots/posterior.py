"""What a sampler gives: distributions along a section, rose diagrams, and the chains' traces."""

from collections.abc import Sequence
from itertools import cycle
from textwrap import fill

import numpy as np
import xarray as xr
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from strainkit.data.statistics import mode
from strainkit.errors import InputError
from strainkit.plots.colours import COOL
from strainkit.plots.figure import (
    FONT_SIZE,
    LINE_COLOURS,
    Datasets,
    Figure,
    label_of,
    labelled,
    quantities_of,
)
from strainkit.plots.graphs import finish_section, graph_figure, legend

BINS, PETALS = 80, 18
EXTENSION, SHORTENING = "#b2182b", "#2166ac"


def distributions(
    samples: xr.Dataset,
    quantity: str | Sequence[str] = ("vn", "second_invariant"),
    *,
    compare: Datasets | None = None,
) -> Figure:
    """The whole posterior along a section, from `field.profile_samples`, with its averages and 90% interval.

    `compare` adds other profiles, such as the truth or another method's, by label.
    """
    if not {"distance", "sample"} <= set(samples.dims):
        raise InputError("Distributions are drawn from what `field.profile_samples(start, end)` returns.")
    names, others = quantities_of([samples], quantity), {} if compare is None else labelled(compare)
    figure, rows = graph_figure([samples], len(names), 1, (8, 0.9 + 2.3 * len(names)), sharex=True)
    km = samples.distance.values
    for name, axes in zip(names, rows, strict=True):
        values = samples[name].where(samples.supported).transpose("distance", "sample").values
        low, median, high = np.quantile(values, [0.05, 0.5, 0.95], axis=1)
        if np.isnan(median).all():
            raise InputError("No point of this section is supported by stations.")
        bottom, top = np.nanquantile(low, 0.02), np.nanquantile(high, 0.98)
        edges = np.linspace(1.1 * bottom - 0.1 * top, 1.1 * top - 0.1 * bottom, BINS + 1)
        counts = np.array([np.histogram(row[np.isfinite(row)], edges)[0] for row in values])
        density = counts / np.maximum(counts.max(axis=1, keepdims=True), 1)
        image = axes.pcolormesh(
            km, (edges[1:] + edges[:-1]) / 2, density.T, cmap=COOL, vmin=0, vmax=1, rasterized=True
        )
        axes.plot(km, values.mean(axis=1), color="#e69f00", linewidth=1.2, label="mean")
        axes.plot(km, median, color="#009e73", linewidth=1.2, label="median")
        axes.plot(
            km, np.where(np.isnan(median), np.nan, mode(values)), color="#cc79a7", linewidth=0.9, label="mode"
        )
        axes.plot(km, low, "k--", km, high, "k--", linewidth=0.7)[0].set_label("90% interval")
        for (label, other), colour in zip(others.items(), cycle(["#d7191c", "#56b4e9", "black"])):
            axes.plot(other.distance, other[name], color=colour, linewidth=1.2, label=label)
        axes.set_ylim(edges[0], edges[-1])
        axes.set_ylabel(fill(label_of(samples[name]), 28), fontsize=FONT_SIZE)
    bar = figure.colorbar(image, ax=rows, aspect=18 * len(rows), pad=0.02)
    bar.set_label("Probability, over the highest at that distance", fontsize=FONT_SIZE - (len(rows) == 1))
    bar.ax.tick_params(labelsize=FONT_SIZE - 1)
    finish_section(rows, samples)
    return figure


def roses(samples: xr.Dataset) -> Figure:
    """The principal directions at each point of `field.samples`, in bins of 10°.

    A petal's length is the mean rate of the axes in that bin, and its darkness is how often they fall there.
    """
    if not {"point", "sample"} <= set(samples.dims) or not 1 <= samples.sizes["point"] <= 12:
        raise InputError("Roses are drawn from `field.samples(lon, lat)`, at up to 12 points.")
    count = samples.sizes["point"]
    rows, columns = -(-count // 4), min(count, 4)
    size = max(2.8 * columns, 4.6), 3.2 * rows + 0.8
    figure, panels = graph_figure([samples], rows, columns, size, subplot_kw={"projection": "polar"})
    centres = np.radians(np.arange(2 * PETALS) * 180 / PETALS)
    for axes in panels[count:]:
        axes.remove()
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
        axes.set(theta_zero_location="N", theta_direction=-1)
        axes.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
        axes.set_yticks(MaxNLocator(3).tick_values(0, axes.get_rmax())[1:])
        axes.set_title(f"({float(point.lon):g}°, {float(point.lat):g}°)", fontsize=FONT_SIZE + 1)
    keys = [Patch(color=EXTENSION, label="extension"), Patch(color=SHORTENING, label="shortening")]
    title = "Length: nanostrain/yr. Darkness: probability"
    figure.legend(
        handles=keys,
        title=title,
        loc="outside upper center",
        ncols=2,
        fontsize=FONT_SIZE - 1,
        title_fontsize=FONT_SIZE - 1,
        frameon=False,
    )
    return figure


def chains(diagnostics: xr.Dataset) -> Figure:
    """Each chain's node count and misfit, and the acceptance rates, from `field.diagnostics`."""
    quantities_of([diagnostics], ["node_count", "accepted"])
    figure, panels = graph_figure([diagnostics], 1, 3, (10, 3), sharex=True)
    steps = diagnostics.iteration.values / 1000
    for name, axes in zip(("node_count", "misfit"), panels, strict=False):
        trace = diagnostics[name].transpose("iteration", "chain").values
        axes.plot(steps, trace, color=LINE_COLOURS[0], linewidth=0.5, alpha=0.45)
        axes.plot(
            steps,
            trace.mean(axis=1),
            color="black",
            linewidth=1.2,
            marker="." * (len(steps) < 5),
            label="mean of the chains",
        )
        later = trace[len(trace) // 10 :]
        axes.set_ylim(0.85 * later.min(), 1.15 * later.max() + 1e-9)
        axes.set_ylabel(label_of(diagnostics[name]), fontsize=FONT_SIZE)
    rates = 100 * diagnostics.accepted / np.maximum(diagnostics.tried, 1)
    for proposal, colour in zip(diagnostics.proposal.values, LINE_COLOURS, strict=False):
        panels[2].plot(steps, rates.sel(proposal=proposal), color=colour, linewidth=1, label=proposal)
    panels[2].set_ylim(0, 102)
    panels[2].set_ylabel("Accepted (%)", fontsize=FONT_SIZE)
    for axes in panels:
        axes.axvspan(
            0,
            min(diagnostics.burn_in / 1000, steps[-1]),
            color="0.92",
            zorder=0,
            label="burn-in" * (axes is panels[0]),
        )
        axes.set_xlim(0, steps[-1])
        axes.set_xlabel("Thousands of iterations", fontsize=FONT_SIZE)
    legend(panels[0])
    legend(panels[2])
    return figure
