"""
For a journal: slow slip in Cascadia, with tremor and a series
==============================================================

This figure is 180 mm wide. A map stands beside a stack of graphs, and all are lettered in order. Tremor is no input to
the search, so it is an independent witness. Without ``strainkit fetch cascadia cascadia_slab cascadia_tremor``, a
synthetic record stands in, and has no tremor.
"""

import strainkit as sk
from strainkit import plots

if all(map(sk.datasets.is_present, ["cascadia", "cascadia_slab", "cascadia_tremor"])):
    name, years, tremor = "cascadia", slice("2014", "2016"), "cascadia_tremor"
    fault = sk.read_fault(sk.datasets.paths("cascadia_slab")[0], (-126, -121, 46, 50), depths=(15, 60))
else:
    name, years, tremor = "subduction-synthetic", slice("2005", "2006"), None
    fault = sk.datasets.fault(name)
history = sk.SlipSearch().fit(sk.datasets.load(name).sel(time=years), fault)
event, winter = sk.slip_events(history).magnitude.idxmax(), history.sel(time=slice(*sk.datasets.window(name)))
station = winter.sel(station=abs(winter.from_slip[-1] - winter.from_slip[0]).max("component").idxmax())

where = {station.station.item(): (station.lon, station.lat)}
slip = plots.event_maps(history, event, depths=[20, 30, 40, 50], tremor=tremor, places=where, width=3)
series = plots.station_fits(winter, list(where), components="east", size=(3.6, 2.2))
graphs = plots.stacked(plots.along_strike(winter, tremor=tremor, size=(3.6, 3.4)), series)
figure = plots.stacked([slip, graphs], width=180 / 25.4)
figure.save("cascadia.pdf", dpi=400)
figure.save("cascadia.png")
