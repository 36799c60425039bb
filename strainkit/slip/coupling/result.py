"""Coupling as a Dataset, and the reasons to doubt it."""

from typing import Any

import numpy as np
import xarray as xr

from strainkit.data.history import moment_of
from strainkit.data.patches import geometry_of
from strainkit.data.variables import described
from strainkit.earth.surface import FaultSurface
from strainkit.errors import Notes
from strainkit.slip.method import remark_on_trust
from strainkit.slip.static.observations import with_fits

from .inversion import CouplingInversion

# No locking is claimed if the visible patches' coupling is less significant than this, or has a smaller mean.
LEAST_SIGNIFICANCE, LEAST_MEAN = 2.0, 0.1
# A warning needs this share of the visible fault to be this many σ beyond a bound.
OUT_OF_BOUNDS_SHARE, OUT_OF_BOUNDS_SIGMAS = 0.05, 3.0
LARGE_DEFORMATION = 1.5  # its mean speed over that which locking causes


def result_of(
    inversion: CouplingInversion, fault: FaultSurface, stations: xr.Dataset, rigidity: float, notes: Notes
) -> tuple[xr.Dataset, dict[str, Any]]:
    """The Dataset and its summary."""
    motion, coupling, visible = inversion.model.motion, inversion.coupling, inversion.visible
    patches = motion.patches
    on_patches = {"coupling": coupling, "coupling_std": inversion.std, "visible": visible}
    on_patches |= {"plate_rate": motion.rates, "slip_deficit_rate": motion.rates * coupling}
    on_patches = {name: each.reshape(patches.shape) for name, each in on_patches.items()}
    whole, if_locked = dict[str, Any](), moment_of(motion.rates * patches.area, rigidity)
    for name, weights in ("moment_rate", if_locked), ("visible_moment_rate", if_locked * visible):
        whole |= {name: coupling @ weights, f"{name}_std": np.linalg.norm(inversion.scatter @ weights)}
    result = geometry_of(fault).assign(
        described(patches.dims, on_patches, "posterior", "coupling")
        | described((), whole, "posterior", "coupling")
    )
    rake = np.angle(np.exp(1j * np.radians(motion.rakes)) @ patches.area, deg=True)
    result = result.assign_attrs(rake=float(rake)).merge(
        _at_stations(inversion, stations), combine_attrs="override"
    )
    summary = {
        "stations": stations.sizes["station"],
        "patches": patches.area.size,
        "visible_share": float(np.average(visible, weights=patches.area)),
        "mean_visible_coupling": float(np.average(coupling, weights=patches.area * visible)),
        "rms_deformation": float(np.sqrt((result.ve_deformation**2 + result.vn_deformation**2).mean())),
        "rigidity": rigidity,
        "alpha2": float(inversion.smoothing.alpha2),
        "correlation_length": float(inversion.smoothing.length),
    }
    _remark(inversion, result, summary, notes)
    return result, summary


def _at_stations(inversion: CouplingInversion, stations: xr.Dataset) -> xr.Dataset:
    model, fits = inversion.model, []
    for block, greens, errors, (deformation, residual) in zip(
        model.blocks, model.greens, inversion.errors, inversion.remainders(), strict=True
    ):
        parts = {"locking": greens @ inversion.coupling, "deformation": deformation}
        fits.append(
            (block, errors.weights, parts | {"predicted": block.values - residual, "residual": residual})
        )
    return with_fits(stations, fits, "coupling")


def _remark(inversion: CouplingInversion, result: xr.Dataset, summary: dict[str, Any], notes: Notes) -> None:
    motion = inversion.model.motion
    margin = OUT_OF_BOUNDS_SIGMAS * np.linalg.norm(inversion.scatter, axis=0)
    above, below = (
        np.average(each, weights=motion.patches.area * inversion.visible)
        for each in (inversion.unbounded > 1 + margin, inversion.unbounded < -margin)
    )
    if above > OUT_OF_BOUNDS_SHARE:
        notes.add(
            f"The velocities ask for more than full locking on {above:.0%} of the visible fault. The plate rate may "
            "be too low. It is in mm/yr."
        )
    if below > OUT_OF_BOUNDS_SHARE:
        notes.add(
            f"The velocities ask for slip faster than the plates on {below:.0%} of the visible fault. Afterslip or "
            "slow slip does that, and so does a wrong direction or a wrong fault."
        )
    is_weak = summary["mean_visible_coupling"] < LEAST_MEAN
    if is_weak or result.visible_moment_rate < LEAST_SIGNIFICANCE * result.visible_moment_rate_std:
        notes.add(
            "The velocities show little or no locking. If you expect some, check their unit, the direction of plate "
            "motion, and the fault's place and dip."
        )
    elif (ratio := _mean_speed(result, "deformation") / _mean_speed(result, "locking")) > LARGE_DEFORMATION:
        notes.add(
            f"The plates' own deformation is {ratio:.1f} times as large as the effect of locking, and may hide some of "
            "it. Check the plate motion, or leave out stations that another fault or an earthquake has moved."
        )
    remark_on_trust(result, notes)


def _mean_speed(result: xr.Dataset, part: str) -> float:
    return float(np.hypot(result[f"ve_{part}"], result[f"vn_{part}"]).mean())
