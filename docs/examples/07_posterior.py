"""
The posterior along a section
=============================

``Transdimensional`` samples many fields that fit the stations, and the shading shows how they are distributed. With
only 40 stations the velocity is well known, but the height of the peak in strain rate is not. This run is short: for
real work, keep the default number of chains and iterations.
"""

import strainkit as sk
from strainkit import plots

name, ends = "anatolia-synthetic", ((34, 39.4), (34, 41.9))
posterior = sk.Transdimensional(chains=8, iterations=40_000).fit(sk.datasets.load(name))
samples = posterior.profile_samples(*ends, step=2)
truth = sk.datasets.truth(name).profile(*ends, step=2)

figure = plots.distributions(samples, ["ve", "max_shear"], compare={"truth": truth})
figure.save("posterior.png")
