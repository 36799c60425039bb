"""
Velocities in another reference frame
=====================================

The rigid motion of a plate can hide the deformation within it. Here an Euler pole is fitted to the stations south of a
strike-slip fault, and its motion is removed from all the stations. The strain rate is the same in both frames.
"""

import strainkit as sk
from strainkit import plots

velocities = sk.datasets.load("anatolia-synthetic")
pole = sk.fit_euler_pole(velocities.where(velocities.lat < 39.9, drop=True))
from_the_south = sk.change_frame(velocities, pole)

style = {"region": (30.2, 38.6, 38.3, 42.5), "speed": 10, "width": 4.5}
figure = plots.stacked(
    [
        plots.velocities(velocities, title="Seen from the northern plate", **style),
        plots.velocities(from_the_south, title="Seen from the southern stations", **style),
    ]
)
figure.save("reference_frame.png")
