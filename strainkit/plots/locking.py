"""The fit of a locked strike-slip fault."""

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

from strainkit.errors import InputError
from strainkit.plots.colours import LINE_COLOURS
from strainkit.plots.figure import Figure, label_of
from strainkit.plots.graphs import TITLE, Size, graph_figure
from strainkit.slip.locked_fault.result import DISTRUSTED, headline

REGIONS = {0.9: 0.25, 0.5: 0.55}  # the share of the posterior inside each, and its opacity


def locked_fault(fault: xr.Dataset, *, size: Size = None) -> Figure:
    """Draw the velocities along a locked fault with their fit, and how its slip rate trades off with its depth.

    Parameters
    ----------
    fault : Dataset
        What `fit_locked_fault` returns.
    size : (float, float), optional
        The width and the height of the figure in inches.

    Returns
    -------
    Figure
        Two graphs. The first has the stations, less the blocks' rotation, and the fit with its 90% band. The second
        has the regions of rate and depth that hold 50% and 90% of the posterior.

    Examples
    --------
    >>> import strainkit as sk
    >>> from strainkit import plots
    >>> velocities = sk.datasets.load("southern_california-synthetic")
    >>> fault = sk.fit_locked_fault(velocities, (-121, 34.4), (-118.6, 36.1))
    >>> figure = plots.locked_fault(fault)
    """
    if not (isinstance(fault, xr.Dataset) and "locking_depth_samples" in fault):
        raise InputError("This figure is drawn from what `fit_locked_fault(velocities, start, end)` returns.")
    figure, (section, joint) = graph_figure(
        [fault], 1, 2, size or (9.5, 3.9), folds=True, width_ratios=(2, 1)
    )
    colour, distrusted = LINE_COLOURS[0], fault.trust.values < DISTRUSTED
    section.fill_between(fault.distance, *fault.curve_interval.values, color=colour, alpha=0.25, linewidth=0)
    section.plot(fault.distance, fault.curve, color=colour, linewidth=1.3, label="fit, with its 90% band")
    for own, label, style in (
        (~distrusted, "stations, ±1σ", {"color": "0.2"}),
        (distrusted, "given little weight", {"color": LINE_COLOURS[1], "markerfacecolor": "white"}),
    ):
        if own.any():
            points = (
                fault[name].values[own] for name in ("station_distance", "v_parallel", "v_parallel_std")
            )
            section.errorbar(*points, fmt="o", markersize=3, elinewidth=0.5, label=label, **style)
    section.set_xlabel(f"{label_of(fault.distance)}, towards the end of the section")
    section.set_ylabel(f"Velocity towards {float(fault.strike):.0f}° ({fault.curve.units})")
    section.set_title(headline(fault), **TITLE)
    figure.legend_within(section)

    counts, *edges = np.histogram2d(fault.slip_rate_samples, fault.locking_depth_samples, 40)
    density = gaussian_filter(counts, 1.2)
    ranked = np.sort(density, axis=None)[::-1]
    for share, alpha in REGIONS.items():
        level = ranked[np.searchsorted(np.cumsum(ranked), share * ranked.sum())]
        centres = ((each[1:] + each[:-1]) / 2 for each in edges)
        joint.contourf(*centres, density.T, [level, np.inf], colors=colour, alpha=alpha)
        joint.fill([], [], color=colour, alpha=alpha, linewidth=0, label=f"{share:.0%} of the posterior")
    joint.plot(fault.slip_rate, fault.locking_depth, "k+", label="mean")
    joint.set_ylim(edges[1][-1], 0)
    joint.set_xlabel(label_of(fault.slip_rate))
    joint.set_ylabel(label_of(fault.locking_depth))
    figure.legend_within(joint)
    return figure
