"""Time series in, a slip history out."""

from strainkit.slip.filters import MixtureKalmanFilter, NetworkInversionFilter, SlipFilter

FILTERS: dict[str, type[SlipFilter]] = {
    kind.name: kind for kind in (NetworkInversionFilter, MixtureKalmanFilter)
}
DEFAULT_FILTER = MixtureKalmanFilter.name
