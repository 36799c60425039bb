"""An earthquake's slip as a Dataset, and the reasons to doubt it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.history import magnitude_of, moment_of
from strainkit.data.kinds import DISPLACEMENTS
from strainkit.data.patches import Patches, geometry_of
from strainkit.data.variables import described
from strainkit.earth.surface import FaultSurface
from strainkit.errors import Notes
from strainkit.slip.method import remark_on_rake, remark_on_trust

from .errors import BlockErrors
from .inversion import Inversion, rupture_size
from .observations import with_fits

GEOMETRY_ERROR = 0.05  # the σ of the moment, as a share of it, that errors of a few degrees in dip give
LEAST_SIGNIFICANCE, LEAST_FALL = (
    2.5,
    30.0,
)  # the moment over its σ, and the fall in χ², that a magnitude needs
LARGE_MODEL_ERROR = 0.3
LEAST_EXPLAINED = 0.4  # of the sum of the sizes of the data
STRAIN_DROPS = 2e-7, 1e-3  # slip over the size of the rupture, between which are those of real events


def result_of(
    inversion: Inversion,
    fault: FaultSurface,
    stations: xr.Dataset,
    scenes: Sequence[xr.Dataset],
    rigidity: float,
    notes: Notes,
) -> tuple[xr.Dataset, dict[str, Any]]:
    """The Dataset and its summary."""
    result, patches = geometry_of(fault), Patches(fault)
    slip, scatter = inversion.strike_and_dip(inversion.slip[None])[0], inversion.scatter
    stds = np.linalg.norm(inversion.strike_and_dip(scatter), axis=0)
    on_patches = {"slip": np.hypot(*slip), "slip_std": np.linalg.norm(scatter[:, 0], axis=0)}
    for name, value, std in zip(("strike_slip", "dip_slip"), slip, stds, strict=True):
        on_patches |= {name: value, f"{name}_std": std}
    on_patches = {
        name: each.reshape(patches.shape)
        for name, each in (on_patches | {"visible": inversion.visible}).items()
    }

    per_mm = moment_of(patches.area, rigidity)
    moment, moment_std = float(inversion.slip[0] @ per_mm), float(np.linalg.norm(scatter[:, 0] @ per_mm))
    fits = [_Fit(each, inversion.predicted(each.block)) for each in inversion.errors]
    is_clear = moment > LEAST_SIGNIFICANCE * moment_std and sum(each.fall for each in fits) > LEAST_FALL
    moment_std, unless_unclear = (
        float(np.hypot(moment_std, GEOMETRY_ERROR * moment)),
        1 if is_clear else np.nan,
    )
    whole = {
        "moment": moment,
        "moment_std": moment_std,
        "magnitude": unless_unclear * magnitude_of(np.array(moment)),
    }
    whole["magnitude_std"] = unless_unclear * moment_std / max(moment, 1) / (1.5 * np.log(10))

    rake = np.angle(np.exp(1j * np.radians(inversion.rakes)) @ (np.abs(inversion.slip[0]) + 1e-30), deg=True)
    result = result.assign(
        described(patches.dims, on_patches, "posterior") | described((), whole, "posterior")
    )
    result = result.assign_attrs(rake=float(rake)).merge(
        _at_stations(stations, fits), combine_attrs="override"
    )
    result = result.assign(_at_pixels(scenes, [each for each in fits if each.block.is_scene]))
    summary = {"stations": stations.sizes["station"], "patches": patches.area.size, "rigidity": rigidity}
    summary |= {
        "alpha2": float(inversion.smoothing.alpha2),
        "correlation_length": float(inversion.smoothing.length),
    }
    summary |= {"model_error": max(each.model_error for each in inversion.errors)}
    _remark(result, fits, summary["model_error"], notes)
    return result, summary


class _Fit:
    def __init__(self, errors: BlockErrors, predicted: Array) -> None:
        self.block, self.predicted, self.trust = errors.block, predicted, np.minimum(errors.weights, 1)
        whitening, trend = errors.whitening(with_trend=False), self.block.trend
        self.ramp = trend @ np.linalg.lstsq(whitening @ trend, whitening @ (self.block.values - predicted))[0]
        self.residual = self.block.values - predicted - self.ramp
        # Without the model's error, which would be no error at all if there were no slip.
        steady = errors.whitening(with_model=False)
        self.fall = float(np.sum((steady @ self.block.values) ** 2) - np.sum((steady @ self.residual) ** 2))
        self.is_above_noise = np.mean((steady @ self.block.values) ** 2) > 4


def _at_stations(stations: xr.Dataset, fits: Sequence[_Fit]) -> xr.Dataset:
    own = [
        (fit.block, fit.trust, {"predicted": fit.predicted, "residual": fit.residual})
        for fit in fits
        if not fit.block.is_scene
    ]
    return with_fits(stations, own, DISPLACEMENTS) if stations.sizes["station"] else xr.Dataset()


def _at_pixels(scenes: Sequence[xr.Dataset], fits: Sequence[_Fit]) -> dict[str, Any]:
    parts = [
        {"scene": np.full(len(fit.ramp), fit.block.name), "pixel_lon": scene.lon, "pixel_lat": scene.lat}
        | {"los": scene.los, "los_predicted": fit.predicted, "ramp": fit.ramp, "los_residual": fit.residual}
        for scene, fit in zip(scenes, fits, strict=True)
    ]
    columns = {name: np.concatenate([each[name] for each in parts]) for name in (parts[0] if parts else ())}
    return described("pixel", columns, kind=DISPLACEMENTS)


def _remark(result: xr.Dataset, fits: Sequence[_Fit], model_error: float, notes: Notes) -> None:
    if np.isnan(result.magnitude):
        notes.add(
            "The data do not clearly show slip on this fault, so there is no magnitude. If the ground did move, "
            "check the fault's place and dip, and the `rake`."
        )
        return
    groups = {"the offsets": [each for each in fits if not each.block.is_scene]}
    groups |= {f"the scene {each.block.name}": [each] for each in fits if each.block.is_scene}
    for name, own in groups.items():
        left, whole = (sum(np.abs(each.residual + k * each.predicted).sum() for each in own) for k in (0, 1))
        if left > (1 - LEAST_EXPLAINED) * whole and sum(each.is_above_noise for each in own):
            notes.add(
                f"The slip explains only {max(1 - left / whole, 0):.0%} of {name}. Check the sign and the unit."
            )
    if model_error > LARGE_MODEL_ERROR:
        notes.add(
            f"Slip on this fault fits the data only to about {model_error:.0%} of the motion. The fault's geometry may "
            "be wrong, or something else moved the ground too."
        )
    remark_on_trust(result, notes)
    slip = result.slip.values.ravel()
    size = rupture_size(slip, Patches(result).area)
    if not STRAIN_DROPS[0] < 1e-6 * slip.max() / size < STRAIN_DROPS[1]:
        notes.add(
            f"Slip of {slip.max():.3g} mm on a rupture about {size:.0f} km across is unlike any earthquake's. "
            "Check the unit of the data."
        )
    remark_on_rake(result, notes)
