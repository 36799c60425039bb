"""The slip methods, which turn position series into a history of slip on a fault."""

from strainkit.slip.filters import MixtureKalmanFilter, NetworkInversionFilter, SlipFilter

FILTERS: dict[str, type[SlipFilter]] = {
    kind.name: kind for kind in (NetworkInversionFilter, MixtureKalmanFilter)
}
DEFAULT_FILTER = MixtureKalmanFilter.name
