"""The colour scale of a quantity: perceptual, and centred on zero if the quantity has a sign."""

from collections.abc import Sequence

import numpy as np
from cmcrameri import cm
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.ticker import MaxNLocator

from strainkit._types import Array
from strainkit.earth import tensor
from strainkit.errors import InputError
from strainkit.settings import to_numbers

Limit = float | tuple[float, float] | None

SIGNED = {*tensor.PRIMARY, "vu", "de", "dn", "du", "los", "dilatation", "e1", "e2", "corr"}
SIGNED |= {"strike_slip", "dip_slip", "strike_slip_rate", "dip_slip_rate"}
MAGNITUDES = {"max_shear", "second_invariant", "slip", "slip_rate", "coupling", "slip_deficit_rate"}
# Short of their black ends, so that coasts and arrows show on them.
WARM, COOL = (ListedColormap(colours(np.linspace(0, 0.85, 256))) for colours in (cm.lajolla_r, cm.davos_r))
DIVERGING = ListedColormap(cm.vik(np.linspace(0.07, 0.93, 255)))
# Okabe and Ito's colours, which stay apart for colour-blind readers.
LINE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
ARROW_COLOUR = "#0b3c8c"  # on a bare map, where black would be lost among the shores
QUANTILE = 0.98  # the share of values inside a default scale
LARGEST_RATIO = 3  # of the top of a shared scale to the lowest top that any one map would have alone


def colour_scale(
    quantity: str, values: Sequence[Array], limit: Limit, log: bool
) -> tuple[ScalarMappable, str]:
    """Make one scale for all the `values`, and the colour bar's `extend`. Signed quantities are never `log`."""
    shown = np.concatenate([np.ravel(each) for each in values]).astype(float)
    shown = shown[np.isfinite(shown)]
    if quantity.endswith("azimuth"):
        return ScalarMappable(Normalize(0, 180), cm.romaO), "neither"
    limit = 1.0 if limit is None and quantity == "coupling" else limit
    signed = quantity in SIGNED or bool(np.any(shown < 0))
    log = log and not signed and quantity != "r_hat"
    low, high = (
        _given(limit, signed, log) if limit is not None else _fitted(_clipped(values, shown), signed, log)
    )
    if quantity == "r_hat" and limit is None:
        low, high = 1.0, max(high, 1.2)
    colours = DIVERGING if signed else WARM if quantity in MAGNITUDES else COOL
    if signed and low != -high:
        colours = cm.batlow
    passed = bool(np.any(shown < low)) + 2 * bool(np.any(shown > high))
    norm = (LogNorm if log else Normalize)(low, high)
    return ScalarMappable(norm, colours), ("neither", "min", "max", "both")[passed]


def cap_note(values: Sequence[Array], scale: ScalarMappable) -> str:
    """Words for the label of a shared scale, if one of its maps passes it more than that map's own would allow."""
    sizes = [np.abs(each[np.isfinite(each)]) for each in (np.asarray(one, float) for one in values)]
    top = scale.get_clim()[1]
    if len(sizes) < 2 or not any(each.size and np.quantile(each, QUANTILE) > top for each in sizes):
        return ""
    peak = float(f"{max(each.max(initial=0) for each in sizes):.2g}")
    return f"\nThe scale is capped at {top:g}; sizes reach {peak:g}"


def _clipped(values: Sequence[Array], shown: Array) -> Array:
    """Clip the values of several maps, so that one with extreme values does not wash out the others."""
    sizes = [
        np.abs(each[np.isfinite(each) & (each != 0)]) for each in (np.asarray(one, float) for one in values)
    ]
    tops = [np.quantile(each, QUANTILE) for each in sizes if each.size]
    return np.clip(shown, -LARGEST_RATIO * min(tops), LARGEST_RATIO * min(tops)) if len(tops) > 1 else shown


def _given(limit: Limit, signed: bool, log: bool) -> tuple[float, float]:
    ends = to_numbers(limit)
    if len(ends) == 1:
        ends = (-ends[0] if signed else ends[0] / 1000 if log else 0.0, ends[0])
    if len(ends) != 2 or ends[0] >= ends[1] or (log and ends[0] <= 0):
        raise InputError(
            f"`limit` is a positive number, or the low and the high end of the scale; got {limit!r}."
        )
    return ends[0], ends[1]


def _fitted(shown: Array, signed: bool, log: bool) -> tuple[float, float]:
    sizes = np.abs(shown[shown != 0]) if np.any(shown) else np.ones(1)
    if log:
        low, high = np.log10(np.quantile(sizes, [0.05, 0.995]))
        return 10 ** np.floor(low), 10 ** (np.floor(2 * high + 1) / 2)
    high = float(MaxNLocator(5).tick_values(0, np.quantile(sizes, QUANTILE))[-1])
    return -high if signed else 0.0, high
