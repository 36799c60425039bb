"""
One slow slip event through two filters
=======================================

The network inversion filter smooths every day alike, so it rounds off the start and the end of the event. The
mixture Kalman filter lets the smoothing change from day to day. The bands cover one standard deviation on each side.

For speed, this example allows only nine basis functions. They spread the slip too widely, so both filters find about a
tenth too much moment, and the bands do not include that error.
"""

import strainkit as sk
from strainkit import plots

name = "one_patch-synthetic"
series, fault = sk.datasets.load(name), sk.datasets.fault(name)
model = {"basis_size": 9, "noise_scale": 1, "random_walk": 1}  # by default the data choose these
histories = {
    "Network inversion filter": sk.NetworkInversionFilter(**model).fit(series, fault),
    "Mixture Kalman filter": sk.MixtureKalmanFilter(**model, particles=300).fit(series, fault),
    "Truth": sk.datasets.truth(name),
}

figure = plots.through_time(histories, ["moment", "moment_rate"])
figure.save("slip_filters.png")
