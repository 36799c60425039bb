"""
For a journal: the Illapel earthquake
=====================================

This figure is 90 mm wide, the width of a journal's column. The offsets come from raw series. The arrows
are added to the finished map. Without ``strainkit fetch chile chile_slab``, a synthetic thrust stands in.
"""

import strainkit as sk
from strainkit import plots

if sk.datasets.is_present("chile") and sk.datasets.is_present("chile_slab"):
    series = sk.datasets.load("chile").sel(time=slice("2014", "2016"))
    offsets = sk.Trajectory(detect=True).fit(series).displacements("2015-09-16")
    offsets.attrs["references"] += "; Slab2 (Hayes et al. 2018)"
    fault = sk.read_fault(sk.datasets.paths("chile_slab")[0], (-74, -70, -34, -28.5), (0, 70), patch_size=15)
    view = {"region": (-73.9, -69.8, -32.9, -29.3), "places": {"Illapel": (-71.17, -31.63)}, "locator": True}
else:
    offsets, fault, view = sk.datasets.load("thrust-synthetic"), sk.datasets.fault("thrust-synthetic"), {}
slip = sk.StaticSlip().fit(offsets, fault)

drawn = plots.slip_maps({f"Mw {slip.magnitude:.1f}": slip}, depths=range(10, 60, 10), arrows=False, **view)
fitted = slip.assign(de=slip.de_predicted, dn=slip.dn_predicted)
drawn.panels[0].arrows(offsets, speed=500, label="observed")
drawn.panels[0].arrows(fitted, speed=500, label="fitted", color="#0095e0")
figure = plots.stacked(drawn, width=90 / 25.4)
figure.save("illapel.pdf", dpi=400)
figure.save("illapel.png")
