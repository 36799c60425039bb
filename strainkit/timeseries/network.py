"""The model of a whole network's series. Stations and the events that they share are fitted in turn."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.data.dates import YEAR
from strainkit.timeseries.events import Event, new_events
from strainkit.timeseries.parts import NEAR_A_DATE, Known, Station
from strainkit.timeseries.regression import WALKS
from strainkit.timeseries.screening import outlying, running_mean
from strainkit.timeseries.station import TIME_CONSTANTS, Round, Shared, fit_station
from strainkit.timeseries.steps import ON_ANY_DATE
from strainkit.timeseries.terms import decay

FEWEST_ROUNDS, MOST_ROUNDS = 3, 5
SHARING = 16  # the neighbours whose residuals show the noise that a station shares
SHARED_EPOCHS = 121  # slower noise is not taken from them, or a station that came or went would make a step
NEEDED_DECAY = 12.0  # the fall in χ² that an earthquake's decay needs, beyond what chance gives its stations
WALK_ITERATIONS = 30
PER_TASK = 8  # stations

Run = Callable[[Sequence[Callable[[], Any]], str], list[Any]]


class SeriesModel:
    """The trajectories of some of the stations that stand at the unit vectors `points`.

    Arrays of the network are over (epochs, stations, 3), with a row for each of the `days` and a column for each of
    the `points`. Unless it is `for_velocities`, the slowest noise is not sought, which saves half of the time.
    """

    def __init__(
        self, given: dict[int, Station], days: Array, points: Array, run: Run, for_velocities: bool
    ) -> None:
        self.days, self.points, self._given, self._run = days, points, given, run
        self.stations = {number: station for number, each in given.items() if (station := _screened(each))}
        self.fits: dict[int, Round] = {}
        self._rounds, self._walks = 0, np.ones(len(WALKS)) if for_velocities else None
        levelled = self.gathered(
            lambda station, _: station.values - np.nan_to_num(np.fmax.reduce(station.values))
        )
        self.events, self._unrest = new_events(days, levelled[..., :2], points, [])

    def settle(self) -> None:
        """Fit the stations and the events in turn, until no event is new and no time constant changes much."""
        is_settled, fewest_rounds = False, FEWEST_ROUNDS - (self._walks is None)
        while self.stations:
            self.refit()
            more = self._more_events() if not is_settled and self._rounds < MOST_ROUNDS - 1 else []
            timed = [
                _with_time_constant(each, self.fits) if self._rounds > 1 else each for each in self.events
            ]
            before, after = ([each.time_constant for each in some] for some in (self.events, timed))
            is_settled = not more and np.allclose(before, after, 0.7, equal_nan=True)
            if self._rounds == MOST_ROUNDS or (self._rounds >= fewest_rounds and is_settled):
                break
            self.events = timed + more

    def allow_for(self, signal: Array, **changes: Any) -> None:
        """Fit the series again, less a `signal` that another model explains. `changes` are made to every `Station`."""
        self.stations = {
            number: replace(each, values=each.values - signal[self._rows(number), number], **changes)
            for number, each in self.stations.items()
        }
        self._more_events()
        self.refit()

    def refit(self) -> None:
        common, small_steps = self.shared_terms()
        if self._rounds > 1 and self._walks is not None:
            self._walks = _share_of_each_walk(list(self.fits.values()))
        jobs = []
        for number, station in self.stations.items():
            own, fit = (self._rows(number), number), self.fits.pop(number, None)
            fit = fit and replace(fit, trajectory=np.empty(0), outliers=np.empty(0))  # to save memory
            shared = Shared(common[own], self._unrest[own], small_steps, self._walks)
            jobs.append((station, _known_at(number, self.events), shared, fit))
        del common
        tasks = [
            partial(_fit_some, jobs[first : first + PER_TASK]) for first in range(0, len(jobs), PER_TASK)
        ]
        self._rounds += 1
        fits = (fit for some in self._run(tasks, f"Fitting the series, round {self._rounds}") for fit in some)
        self.fits = dict(zip(self.stations, fits, strict=True))
        for number, fit in self.fits.items():
            fit.trajectory[np.isnan(self._given[number].values) | np.isnan(fit.steady[0, 0])] = np.nan
            fit.outliers = fit.outliers & np.isfinite(fit.trajectory)

    def shared_terms(self) -> tuple[Array, float]:
        """The noise that each station has in common with its neighbours, and the rate of steps too small to find."""
        if not self.fits:
            return np.zeros((len(self.days), len(self.points), 3), np.float32), 0.0
        small_steps = _rate_of_small_steps(list(self.stations.values()), list(self.fits.values()))
        return _common_noise(self.gathered(_residual), self.points), small_steps

    def fit_alone(self, number: int, changed: Station, common: Array, small_steps: float) -> Round | None:
        """Fit one station whose dates have been edited, with the network's events and `shared_terms` held fixed."""
        if number not in self.fits or not (station := _screened(changed)):
            return None
        own, earlier = (np.searchsorted(self.days, station.days), number), self.fits[number]
        earlier = earlier.on_other_days(self.stations[number].days, station.days)
        shared = Shared(common[own], self._unrest[own], small_steps, self._walks)
        return _fit_some([(station, _known_at(number, self.events), shared, earlier)])[0]

    @property
    def earthquakes(self) -> list[Event]:
        return sorted((each for each in self.events if each.kind == "earthquake"), key=lambda each: each.day)

    @property
    def time_constants(self) -> dict[float, float]:
        return {each.day: each.time_constant for each in self.earthquakes}

    def postseismic(self, earthquake: Event, days: Array) -> Array:
        """The motion that follows an earthquake, on any days."""
        amplitudes = np.zeros((len(self.points), 3))
        for number, fit in self.fits.items():
            if earthquake.day in fit.decays:
                amplitudes[number] = fit.decays[earthquake.day][0]
        return np.nan_to_num(
            np.multiply.outer(decay(days, earthquake.day, earthquake.time_constant), amplitudes)
        )

    def gathered(self, part: Callable[[Station, Any], Array], dtype: Any = np.float32) -> Array:
        """An array of the network, from a function of each station and its fit."""
        result = np.full((len(self.days), len(self.points), 3), np.nan, dtype)
        for number, station in self.stations.items():
            result[self._rows(number), number] = part(station, self.fits.get(number))
        return result

    def _rows(self, number: int) -> Array:
        return np.searchsorted(self.days, self.stations[number].days)

    def _more_events(self) -> list[Event]:
        unexplained = self.gathered(
            lambda station, fit: _residual(station, fit) + fit.own_steps(station.days)
        )
        more, self._unrest = new_events(self.days, unexplained[..., :2], self.points, self.events)
        return more


def _screened(station: Station) -> Station | None:
    """Without outliers, and without a component that is too short. None if they all are."""
    values = station.values.copy()
    for own in values.T:
        own[outlying(own, station.outlier_threshold)] = np.nan
        if not station.is_enough(np.isfinite(own) & station.outside, 2 + 2 * station.harmonics):
            own[:] = np.nan
    return replace(station, values=values) if np.isfinite(values).any() else None


def _residual(station: Station, fit: Round) -> Array:
    return np.where(fit.outliers, np.nan, station.values - fit.trajectory)


def _known_at(number: int, events: list[Event]) -> list[Known]:
    return [
        Known(each.day, each.kind, each.moved[number], each.sizes[number], each.time_constant)
        for each in events
    ]


def _fit_some(jobs: list[tuple[Any, ...]]) -> list[Round]:
    return [fit_station(_knowing(station, events), *others) for station, events, *others in jobs]


def _knowing(station: Station, events: list[Known]) -> Station:
    """A station with the network's events. The day of an earthquake belongs to neither side, and is left out."""
    known = [each for each in events if np.all(np.abs(station.forbidden - each.day) > NEAR_A_DATE)]
    split = np.isin(station.days, [each.day for each in known if each.kind == "earthquake" and each.is_sure])
    values = np.where(split[:, None], np.nan, station.values)
    given = []
    for each in station.known:
        same = [k for k, event in enumerate(known) if abs(event.day - each.day) <= 1]
        for k in same:
            known[k] = known[k]._replace(is_sure=known[k].is_sure or each.is_sure)
        if not same:
            given.append(each)
    return replace(station, values=values, known=given + known)


def _with_time_constant(event: Event, fits: dict[int, Round]) -> Event:
    gains = np.array([fit.decay_gains[event.day] for fit in fits.values() if event.day in fit.decay_gains])
    # By chance the gains of three components have a variance of 6 at each station.
    if not len(gains) or gains.sum(axis=0).max() < NEEDED_DECAY + 3 * np.sqrt(6 * len(gains)):
        return replace(event, time_constant=np.nan)
    return replace(event, time_constant=TIME_CONSTANTS[gains.sum(axis=0).argmax()])


def _common_noise(residuals: Array, points: Array) -> Array:
    """For each station, the weighted mean of its neighbours' fast residuals, scaled to take most from its own."""
    count = min(SHARING, len(points) - 1)
    if not count:
        return np.zeros_like(residuals)
    nearest = KDTree(points).query(points, np.arange(count + 1) + 1)[1]
    links = sparse.csr_array(
        (np.ones(nearest.size, np.float32), nearest.ravel(), (count + 1) * np.arange(len(points) + 1))
    )
    links = links - sparse.diags_array(links.diagonal())
    for k in range(3):
        fast = residuals[..., k] - running_mean(residuals[..., k], SHARED_EPOCHS)
        known = np.isfinite(fast)
        size = 1.25 * np.nansum(np.abs(fast), axis=0) / np.maximum(known.sum(axis=0), 1) + 1e-3
        fast, weights = np.nan_to_num(np.clip(fast, -4 * size, 4 * size)), known / size**2
        # The station's own weight shrinks the mean of a few neighbours, which is mostly their own noise.
        mean = (weights * fast) @ links.T / (weights @ links.T + size**-2)
        share = np.sum(mean * fast, axis=0) / (np.sum(known * mean**2, axis=0) + 1e-12)
        residuals[..., k] = np.clip(share, 0, 1.5) * mean
    return residuals


def _rate_of_small_steps(stations: list[Station], fits: list[Round]) -> float:
    """Steps that are too small to find are taken to be as common as those of up to twice the size that can be found."""
    count = sum(gain < 4 * ON_ANY_DATE for fit in fits for gain in fit.search.gains.values())
    return (count + 1) / (sum(np.ptp(each.days) for each in stations) / YEAR + 10)


def _share_of_each_walk(fits: list[Round]) -> Array:
    """One series can hardly show its random walk, but together they show which sizes are usual.

    This is expectation-maximisation, with one imaginary series of each size so that none is ruled out.
    """
    likelihoods, shares = (
        np.array([each for fit in fits for each in fit.walk_likelihoods]),
        np.ones(len(WALKS)),
    )
    for _ in range(WALK_ITERATIONS):
        shares = np.sum(likelihoods * shares / (likelihoods @ shares)[:, None], axis=0) + 1
    return shares
