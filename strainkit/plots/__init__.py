"""Datasets in, matplotlib figures out. A figure shows itself in a notebook, and has `save(path)`."""

from strainkit.plots.events import along_strike, event_maps
from strainkit.plots.graphs import abic_curves, blank_graphs, histograms, sections
from strainkit.plots.insar import tracks
from strainkit.plots.mapping import blank_maps, maps, residuals, uncertainty, velocities
from strainkit.plots.posterior import chains, distributions, roses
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
    "distributions",
    "event_maps",
    "fault_planes",
    "histograms",
    "likelihoods",
    "maps",
    "residuals",
    "roses",
    "sections",
    "slip_maps",
    "slip_movie",
    "stacked",
    "station_fits",
    "station_map",
    "through_time",
    "tracks",
    "uncertainty",
    "velocities",
]
