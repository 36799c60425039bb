"""
Three methods beside the truth
==============================

A dict of grids is drawn on one colour scale. All three methods are given the same stations, and they differ in
how sharply they draw the faults and in how much noise they let through.
"""

import strainkit as sk
from strainkit import plots

name, region = "southern_california-synthetic", (-121, -115, 32.5, 36.5)
velocities = sk.datasets.load(name)
fields = {
    "Truth": sk.datasets.truth(name),
    "B-splines with ABIC": sk.Abic().fit(velocities),
    "VISR, weight threshold 6": sk.Visr(weight_threshold=6).fit(velocities),
    "Spline in tension": sk.TensionSpline().fit(velocities),
}
grids = {title: field.grid(region, step=0.04) for title, field in fields.items()}
grids["Truth"]["supported"] = grids["B-splines with ABIC"].supported

figure = plots.maps(grids, "max_shear", limit=500, width=3.8)
figure.save("compare_methods.png")
