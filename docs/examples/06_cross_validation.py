"""
Choosing the smoothing by cross-validation
==========================================

Too little smoothing follows the noise, and too much blurs the faults. ``sweep`` tries each smoothing distance, and
scores it by how well it predicts stations that were left out of the fit. ``tune`` would return the best setting.
"""

import strainkit as sk
from strainkit import plots

velocities = sk.datasets.load("japan-synthetic")
scores = sk.sweep(sk.Shen(), velocities, smoothing_distance=[12, 15, 20, 25, 30, 40, 50, 60], workers=1)

figure, (axes,) = plots.blank_graphs(data=velocities)
axes.plot(scores.smoothing_distance, scores.mean_error, "o-", label="mean")
axes.plot(scores.smoothing_distance, scores.median_error, "s--", label="median")
axes.set(xlabel="Smoothing distance (km)", ylabel="Error at held-out stations (mm/yr)")
axes.legend(frameon=False, fontsize=8)
figure.save("cross_validation.png")
