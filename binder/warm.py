"""Do once, while the image is built, what would make each visitor wait: compile the kernels and list the fonts."""

import warnings

import strainkit as sk
from strainkit import plots

warnings.simplefilter("ignore", sk.InputWarning)
stations = sk.datasets.load("southern_california-synthetic")
for method in sk.Shen(), sk.Visr(), sk.Transdimensional(chains=2, iterations=2000):
    field = method.fit(stations)
    plots.maps(field.grid(step=0.5)).png()
assert isinstance(field, sk.Posterior)
field.median().predict(-118, 34)
field.samples(-118, 34)

sk.slip_inputs("subduction-synthetic")
series, fault = sk.slip_inputs("one_patch-synthetic")
sk.MixtureKalmanFilter(basis_size=2, particles=20).fit(series.isel(time=slice(20)), fault)
