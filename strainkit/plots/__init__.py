"""Figures of series, velocities, strain rates and slip.

Each function returns a matplotlib figure that shows itself in a notebook and has `save(path)`. Most of those
that take a Dataset also take a dict of Datasets by title, and draw them on one scale. The `panels` of a map
take more layers, and `stacked` joins figures at a journal's width.

Examples
--------
>>> import strainkit as sk
>>> from strainkit import plots
>>> field = sk.Abic().fit(sk.datasets.load("anatolia-synthetic"))
>>> figure = plots.maps(field.grid(step=0.25), "max_shear")
>>> figure.panels[0].points(32.85, 39.93, label="Ankara", marker="*", markersize=10)
>>> path = figure.save("shear.png")
"""

from strainkit.plots.earthquake import coupling_fits, offset_fits, scene_fits
from strainkit.plots.events import along_strike, event_maps
from strainkit.plots.graphs import abic_curves, blank_graphs, histograms
from strainkit.plots.insar import tracks
from strainkit.plots.locking import locked_fault
from strainkit.plots.mapping import blank_maps, maps, residuals, uncertainty, velocities
from strainkit.plots.posterior import chains, distributions, roses
from strainkit.plots.sections import sections
from strainkit.plots.series import trajectory
from strainkit.plots.slip import fault_planes, slip_maps, slip_movie, station_map
from strainkit.plots.slip_graphs import acceleration_variance, likelihoods, station_fits, through_time
from strainkit.plots.stacking import stacked

__all__ = [
    "abic_curves",
    "acceleration_variance",
    "along_strike",
    "blank_graphs",
    "blank_maps",
    "chains",
    "coupling_fits",
    "distributions",
    "event_maps",
    "fault_planes",
    "histograms",
    "likelihoods",
    "locked_fault",
    "maps",
    "offset_fits",
    "residuals",
    "roses",
    "scene_fits",
    "sections",
    "slip_maps",
    "slip_movie",
    "stacked",
    "station_fits",
    "station_map",
    "through_time",
    "tracks",
    "trajectory",
    "uncertainty",
    "velocities",
]
