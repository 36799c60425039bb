"""Fukuda et al. (2008): fault slip through time, with constant or time-varying smoothing."""

from .base import SlipFilter
from .constant import NetworkInversionFilter
from .mixture import MixtureKalmanFilter

FILTERS: dict[str, type[SlipFilter]] = {
    kind.name: kind for kind in (NetworkInversionFilter, MixtureKalmanFilter)
}
