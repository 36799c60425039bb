"""
Finding slow slip in six years of data
======================================

``SlipSearch`` takes raw daily positions, with their trends, seasons and offsets. This record holds five events, and two
of them happen at the same time. A slanting streak is an event that travels along the fault.
"""

import strainkit as sk
from strainkit import plots

name = "subduction-synthetic"
history = sk.SlipSearch().fit(sk.datasets.load(name), sk.datasets.fault(name))
events = sk.slip_events(history)
print(events[["start", "end", "magnitude", "magnitude_std"]].round({"magnitude": 2, "magnitude_std": 2}))

figure = plots.along_strike(history)
figure.save("slow_slip_search.png")
