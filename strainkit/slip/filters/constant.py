"""The filter whose smoothing in time is the same on every day."""

import numpy as np
import xarray as xr

from strainkit._types import Progress
from strainkit.errors import Notes
from strainkit.settings import with_parameters
from strainkit.slip.problem import FilterProblem
from strainkit.slip.settings import ConstantFilterSettings

from .base import MODEL_SETTINGS, NEAR_TIE, SlipFilter, Smoothing


@with_parameters
class NetworkInversionFilter(ConstantFilterSettings, SlipFilter):
    """Segall and Matthews (1997): a Kalman filter for slip, with the same smoothing in time on every day.

    The series are modelled as slip on a fault, plus a random walk of each benchmark, an error that all
    stations share, and white noise. One number, α², says how fast the slip rate may change. Since it must
    suit both the event and the quiet days, onsets come out rounded and quiet days show ripples. The attribute
    `log_likelihood` of the result can be used to compare settings.

    Examples
    --------
    >>> import strainkit as sk
    >>> series = sk.datasets.load("boso-synthetic").isel(station=slice(20), time=slice(40, 70))
    >>> fault = sk.datasets.fault("boso-synthetic")
    >>> method = sk.NetworkInversionFilter(basis_size=3, noise_scale=1, random_walk=1, acceleration_variance=1)
    >>> history = method.fit(series, fault)
    >>> history.slip.dims
    ('time', 'down_dip', 'along_strike')
    """

    def _smoothing(self, problem: FilterProblem, notes: Notes, progress: Progress) -> Smoothing:
        from strainkit.slip.choosing import HIGHEST_ALPHA2, LOWEST_ALPHA2, most_likely

        given = self._given(problem, *MODEL_SETTINGS, "acceleration_variance")
        best = most_likely(problem, given, progress, margin=NEAR_TIE * problem.is_focused)
        if self.acceleration_variance is None and best.acceleration_variance < 10 * LOWEST_ALPHA2:
            notes.add(
                "The series show no change of slip rate above their noise, so the rate comes out steady."
            )
        if self.acceleration_variance is None and best.acceleration_variance > HIGHEST_ALPHA2 / 2:
            notes.add("α² reached the largest value that is tried. Give a larger `acceleration_variance`.")
        alpha2 = np.full((1, len(problem.largest.steps)), best.acceleration_variance)
        return Smoothing(
            {name: getattr(best, name) for name in MODEL_SETTINGS}, alpha2, best._asdict(), xr.Dataset()
        )
