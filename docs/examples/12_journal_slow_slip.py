"""
For a journal: slow slip in Cascadia, with tremor and a series
==============================================================

This figure is 180 mm wide. A map stands beside a stack of graphs, and all are lettered in order. Tremor is no input to
the search, so it is an independent witness. Without ``strainkit fetch cascadia cascadia_slab cascadia_tremor``, a
synthetic record stands in, and has no tremor.
"""

import strainkit as sk
from strainkit import plots

name, years, tremor, fault = "subduction-synthetic", slice("2005", "2006"), None, None
if all(map(sk.datasets.is_present, ["cascadia", "cascadia_slab", "cascadia_tremor"])):
    name, years, tremor = "cascadia", slice("2014", "2016"), "cascadia_tremor"
    fault = sk.read_fault(sk.datasets.paths("cascadia_slab")[0], (-128, -121, 46.2, 49.4), (25, 55), 12)
history = sk.SlipSearch().fit(sk.datasets.load(name).sel(time=years), fault or sk.datasets.fault(name))
event, winter = sk.slip_events(history).magnitude.idxmax(), history.sel(time=slice(*sk.datasets.window(name)))
moved = abs(winter.from_slip[-1] - winter.from_slip[0]).max("component").idxmax().item()

where = {moved: (history.lon.sel(station=moved), history.lat.sel(station=moved))}
slip = plots.event_maps(history, event, depths=[30, 40, 50], tremor=tremor, places=where, width=3)
slip.credit("Slab2 (Hayes et al. 2018)" if fault else [])
rates = plots.along_strike(winter, tremor=tremor, size=(4, 3.3))
series = plots.station_fits(winter, moved, components="east", slip_alone=False, size=(4, 1.9))
figure = plots.stacked([slip, plots.stacked(rates, series)], width=180 / 25.4)
figure.save("cascadia.pdf", dpi=400)
figure.save("cascadia.png")
