"""
Adding InSAR to a sparse network
================================

Forty GNSS stations cannot say how narrow the zone of shear is. Four InSAR tracks, two ascending and two descending,
fill the gaps between them. The offset, the ramp and the noise of each track are estimated in the same fit.
"""

import strainkit as sk
from strainkit import plots

name, region = "anatolia-synthetic", (32, 37, 39.6, 42)
velocities = sk.datasets.load(name)
tracks = sk.datasets.load("anatolia_insar-synthetic")
fields = {
    "GNSS alone": sk.AdaptiveSpline().fit(velocities),
    "GNSS and InSAR": sk.AdaptiveSpline().fit(velocities, insar=tracks),
    "Truth": sk.datasets.truth(name),
}
grids = {title: field.grid(region, step=0.04) for title, field in fields.items()}

figure = plots.maps(grids, "max_shear", limit=250, stations=velocities, mask=None)
figure.save("insar.png")
