"""
For a journal: the eastern Mediterranean, with a section
========================================================

This figure is 180 mm wide, the width of a journal's page. The section crosses the North Anatolian fault, and its
velocities are taken along that fault's strike. Without ``strainkit fetch alpides overlays``, a synthetic network stands
in for the real one, and no faults are drawn.
"""

import strainkit as sk
from strainkit import plots

is_real = sk.datasets.is_present("alpides") and sk.datasets.is_present("faults")
name, region = ("alpides", (19, 45, 33, 43)) if is_real else ("anatolia-synthetic", (30, 39, 39, 42.5))
faults, ends = "faults" if is_real else (), ((34, 39.5), (33, 42))
stations = sk.datasets.load(name).query(station="18 < lon < 46 and 32 < lat < 44")
field = sk.AdaptiveSpline().fit(stations)
grid, profile = field.grid(region, step=0.05), field.profile(*ends)

layers = {"stations": stations, "overlays": faults, "principal_axes": True, "section": ends}
shear = plots.maps(grid, "max_shear", places={"Ankara": (32.85, 39.93)}, locator=True, **layers)
across = {"crossings": faults or None, "stations": stations, "half_width": 50, "strike": 75}
graphs = plots.sections(profile, ["v_along", "max_shear"], columns=2, size=(7, 2.4), **across)
graphs.axes[1].set_ylim(bottom=0)  # these are Matplotlib's own axes, so anything can be changed
figure = plots.stacked(shear, graphs, width=180 / 25.4)
figure.save("mediterranean.pdf", dpi=400)
figure.save("mediterranean.png")
