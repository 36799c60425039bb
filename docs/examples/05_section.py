"""
A section across a fault
========================

A section shows how closely a fit follows the stations. The velocity changes most quickly across the locked fault, where
the shear strain rate peaks. The band covers one standard deviation on each side.
"""

import strainkit as sk
from strainkit import plots

name, ends = "southern_california-synthetic", ((-118.4, 33.8), (-117.2, 35.4))
velocities = sk.datasets.load(name)
profiles = {
    "B-splines with ABIC": sk.Abic().fit(velocities).profile(*ends),
    "Truth": sk.datasets.truth(name).profile(*ends),
}

figure = plots.sections(profiles, ["vn", "max_shear"], stations=velocities, half_width=10)
figure.save("section.png")
