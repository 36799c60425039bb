"""Datasets in, matplotlib figures out. A figure shows itself in a notebook, and has `save(path)`."""

from strainkit.plots.graphs import abic_curves, histograms, sections
from strainkit.plots.mapping import maps, residuals, uncertainty, velocities
from strainkit.plots.posterior import chains, distributions, roses

__all__ = [
    "abic_curves",
    "chains",
    "distributions",
    "histograms",
    "maps",
    "residuals",
    "roses",
    "sections",
    "uncertainty",
    "velocities",
]
