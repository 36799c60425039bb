"""
A map with its uncertainty
==========================

A feature of a strain map means something only if it is well above the standard deviation there. The standard
deviation grows towards the coasts, where the stations lie on one side only.
"""

import strainkit as sk
from strainkit import plots

velocities = sk.datasets.load("japan-synthetic")
grid = sk.Abic().fit(velocities).grid(region=(134, 143, 33, 42), step=0.05)

figure = plots.uncertainty(grid, "dilatation", stations=velocities)
figure.panels[1].title("(b) Its standard deviation")
figure.save("uncertainty.png")
