"""
A map of strain rate
====================

``AdaptiveSpline`` learns its smoothing from the velocities, so it needs no settings. The colours show the maximum shear
strain rate, and the crosses show the principal axes. The map is left blank where there are too few stations.
"""

import strainkit as sk
from strainkit import plots

velocities = sk.datasets.load("southern_california-synthetic")
field = sk.AdaptiveSpline().fit(velocities)
grid = field.grid(region=(-122, -114.5, 32.3, 37.3), step=0.025)

figure = plots.maps(grid, "max_shear", limit=800)
figure.panels[0].principal_axes(grid, rate=500, across=20)
figure.save("strain_map.png")
