"""Shen et al. (1996): a local least-squares fit with one Gaussian smoothing distance."""

from strainkit._types import Array
from strainkit.fields.field import Estimate
from strainkit.settings import with_parameters
from strainkit.strain.method import Method, NetworkField, Run, Trials, rounded
from strainkit.strain.network import Network
from strainkit.strain.settings import ShenSettings


@with_parameters
class Shen(ShenSettings, Method["ShenField"]):
    """Shen et al. (1996): a uniform gradient fitted around each point, with one smoothing distance.

    A station r km from the point has its variance multiplied by exp(r²/D²), as in equations 1 to 8 of Okazaki
    et al. (2021). The uncertainties are formal: they follow from the stations' sigmas, and leave out the
    error that smoothing makes.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> field = sk.Shen(smoothing_distance=60).fit(velocities)
    >>> field.uncertainty
    'formal'
    """

    _title = "Shen's local fit"

    @property
    def _reach(self) -> float:
        return 4 * (self.smoothing_distance or 0.0)

    def _trials(self, spacing: float) -> Trials:
        return {"smoothing_distance": [rounded(spacing * 2 ** (k / 2)) for k in range(-2, 6)]}

    def _fit(self, network: Network, run: Run) -> "ShenField":
        # One distance must serve the whole map, so it follows the sparser parts of the network.
        return ShenField(network, self.smoothing_distance or rounded(network.spacing(0.85)))


class ShenField(NetworkField):
    uncertainty = "formal"

    def __init__(self, network: Network, distance: float) -> None:
        from strainkit.strain.methods.local_fit import station_table

        super().__init__(network)
        self._table = station_table(*network.xy, *network.observations())
        self._distance = self.summary["smoothing_distance"] = distance

    def _on_plane(self, x: Array, y: Array) -> Estimate:
        from strainkit.strain.methods.local_fit import fit_gaussian

        mean, covariance, reason = fit_gaussian(self._table, x, y, self._distance)
        return Estimate(mean, covariance, {"reason": reason})
