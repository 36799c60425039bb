"""The filter whose smoothing in time changes from day to day."""

import numpy as np
import xarray as xr

from strainkit._types import Progress
from strainkit.data.variables import axes, described
from strainkit.errors import InputError, Notes
from strainkit.settings import with_parameters
from strainkit.slip.model import split
from strainkit.slip.problem import FilterProblem
from strainkit.slip.settings import MixtureFilterSettings

from .base import MODEL_SETTINGS, NEAR_TIE, SlipFilter, Smoothing

CANDIDATES = tuple(10.0**power for power in range(-7, 7))
PILOT_PARTICLES = 200
MOST_BYTES = 8e9


@with_parameters
class MixtureKalmanFilter(MixtureFilterSettings, SlipFilter):
    """Fukuda et al. (2008): a Kalman filter for slip, whose smoothing in time changes from day to day.

    The model is that of `NetworkInversionFilter`, but α² switches among candidate values, so onsets stay
    sharp and quiet days stay flat. The result adds the `probability` of each `acceleration_variance` on each
    day. Its attribute `log_likelihood` is the marginal one, by which `basis_size` and `persistence` can be
    chosen.

    Examples
    --------
    >>> import strainkit as sk
    >>> series = sk.datasets.load("boso-synthetic").isel(station=slice(20), time=slice(40, 70))
    >>> fault = sk.datasets.fault("boso-synthetic")
    >>> method = sk.MixtureKalmanFilter(basis_size=3, noise_scale=1, random_walk=1, particles=50)
    >>> method.fit(series, fault).probability.dims
    ('time', 'acceleration_variance')
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        wanted = len(self.candidates or CANDIDATES)
        if self.initial_probabilities and len(self.initial_probabilities) != wanted:
            raise InputError(
                f"`initial_probabilities` needs {wanted} numbers, one for each of the `candidates`."
            )

    def _smoothing(self, problem: FilterProblem, notes: Notes, progress: Progress) -> Smoothing:
        from strainkit.slip import histories
        from strainkit.slip.choosing import most_likely

        candidates = np.array(self.candidates or CANDIDATES)
        first = np.array(self.initial_probabilities or np.ones(len(candidates)))
        prior = candidates, first / first.sum(), self.persistence
        chosen = self._given(problem, *MODEL_SETTINGS)
        if len(chosen) < len(MODEL_SETTINGS):
            # Under a constant α² every basis function adds noise on every day, so too few are chosen. The
            # median history of a small pilot run is a far better stand-in for the mixture, and as cheap to score.
            constant = most_likely(problem, chosen, progress)
            pilot, _ = histories.sample(
                split(problem.model(*constant[:3])), *prior, PILOT_PARTICLES, self.seed, progress
            )
            shape = np.median(candidates[pilot], axis=0)
            best = most_likely(
                problem, chosen, progress, constant._replace(acceleration_variance=1.0), shape, NEAR_TIE
            )
            chosen = dict(zip(MODEL_SETTINGS, best, strict=False))
        parts = split(problem.model(**chosen))
        if (needed := self.particles * histories.state_bytes(parts)) > MOST_BYTES:
            raise InputError(
                f"{self.particles:,} `particles` could take {needed / 1e9:.0f} GB of memory. Use fewer."
            )
        drawn, evidence = histories.sample(parts, *prior, self.particles, self.seed, progress)

        probability = (
            np.array([np.bincount(day, minlength=len(candidates)) for day in drawn.T]) / self.particles
        )
        if self.candidates is None and probability[1:, -1].max() > 0.5:
            notes.add(
                "α² reached the largest of its `candidates`, so fast changes may be smoothed. Give larger ones."
            )
        variables = described(("time", "acceleration_variance"), {"probability": probability})
        extras = xr.Dataset(variables, axes(acceleration_variance=candidates))
        return Smoothing(chosen, candidates[drawn], {"log_likelihood": evidence}, extras)
