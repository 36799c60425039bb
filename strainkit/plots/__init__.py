"""Datasets in, matplotlib figures out. A figure shows itself in a notebook, and has `save(path)`."""

from strainkit.plots.graphs import abic_curves, histograms, sections
from strainkit.plots.mapping import maps, residuals, uncertainty, velocities
from strainkit.plots.posterior import chains, distributions, roses
from strainkit.plots.slip import acceleration_variance, slip_maps, station_fits, through_time

__all__ = [
    "abic_curves",
    "acceleration_variance",
    "chains",
    "distributions",
    "histograms",
    "maps",
    "residuals",
    "roses",
    "sections",
    "slip_maps",
    "station_fits",
    "through_time",
    "uncertainty",
    "velocities",
]
