"""The model of a whole network's series. Stations and the events that they share are fitted in turn."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from strainkit._types import Array
from strainkit.data.dates import YEAR
from strainkit.timeseries.events import Event, new_events
from strainkit.timeseries.parts import NEAR_A_DATE, Known, Station, StationFit
from strainkit.timeseries.regression import WALKS
from strainkit.timeseries.screening import outlying, running_mean
from strainkit.timeseries.station import TIME_CONSTANTS, Round, Shared, fit_station
from strainkit.timeseries.steps import ON_ANY_DATE

FEWEST_ROUNDS, MOST_ROUNDS = 3, 5
SHARING = 16  # the neighbours whose residuals show the noise that a station shares
SHARED_EPOCHS = 121  # slower noise is not taken from them, or a station that came or went would make a step
NEEDED_DECAY = 12.0  # the fall in χ² that an earthquake's decay needs, beyond what chance gives its stations
WALK_ITERATIONS = 30
PER_TASK = 8  # stations

Run = Callable[[Sequence[Callable[[], Any]], str], list[Any]]


def fit_network(
    given: dict[int, Station], points: Array, run: Run
) -> tuple[dict[int, StationFit], dict[float, float]]:
    """Fit some of the stations that stand at the unit vectors `points`. Also give each earthquake's time constant."""
    screened = {number: station for number, each in given.items() if (station := _screened(each))}
    if not screened:
        return {}, {}
    stations, points = list(screened.values()), points[list(screened)]
    days = reduce(np.union1d, (each.days for each in stations))

    def gathered(parts: Iterable[Array]) -> Array:
        result = np.full((len(days), len(stations), 3), np.nan, np.float32)
        for number, part in enumerate(parts):
            result[np.searchsorted(days, stations[number].days), number] = part
        return result

    levelled = (each.values - np.nan_to_num(np.fmax.reduce(each.values)) for each in stations)
    events, unrest = new_events(days, gathered(levelled)[..., :2], points, [])
    fits: list[Any] = [None] * len(stations)
    common, small_steps = np.zeros((len(days), len(stations), 3), np.float32), 0.0
    walks, is_settled = np.ones(len(WALKS)), False
    for done in range(1, MOST_ROUNDS + 1):
        jobs = []
        for number, (each, fit) in enumerate(zip(stations, fits, strict=True)):
            own = np.searchsorted(days, each.days), number
            jobs.append(
                (each, _known_at(number, events), Shared(common[own], unrest[own], small_steps, walks), fit)
            )
        tasks = [
            partial(_fit_some, jobs[first : first + PER_TASK]) for first in range(0, len(jobs), PER_TASK)
        ]
        fits = [fit for some in run(tasks, f"Fitting the series, round {done}") for fit in some]
        del jobs, tasks
        residuals = gathered(
            np.where(fit.outliers, np.nan, each.values - fit.trajectory)
            for each, fit in zip(stations, fits, strict=True)
        )
        more: list[Event] = []
        if not is_settled and done < MOST_ROUNDS - 1:
            own_steps = gathered(fit.own_steps(each.days) for each, fit in zip(stations, fits, strict=True))
            more, unrest = new_events(days, (residuals + own_steps)[..., :2], points, events)
        timed = [_with_time_constant(each, fits) for each in events] if done > 1 else events
        before, after = ([each.time_constant for each in some] for some in (events, timed))
        is_settled = not more and np.allclose(before, after, 0.7, equal_nan=True)
        if done == MOST_ROUNDS or (done >= FEWEST_ROUNDS and is_settled):
            break
        events, common = timed + more, _common_noise(residuals, points)
        small_steps = _rate_of_small_steps(stations, fits)
        walks = _share_of_each_walk(fits) if done > 1 else walks
        fits = [replace(fit, trajectory=np.empty(0), outliers=np.empty(0)) for fit in fits]  # to save memory
    for number, fit in zip(screened, fits, strict=True):
        fit.trajectory[np.isnan(given[number].values) | np.isnan(fit.steady[0, 0])] = np.nan
        fit.outliers = fit.outliers & np.isfinite(fit.trajectory)
    earthquakes = sorted((each.day, each.time_constant) for each in events if each.kind == "earthquake")
    return dict(zip(screened, fits, strict=True)), dict(earthquakes)


def _screened(station: Station) -> Station | None:
    """Without outliers, and without a component that is too short. None if that is a horizontal one."""
    values = station.values.copy()
    for own in values.T:
        own[outlying(own, station.outlier_threshold)] = np.nan
        if not station.is_enough(np.isfinite(own) & station.outside, 2 + 2 * station.harmonics):
            own[:] = np.nan
    return replace(station, values=values) if np.isfinite(values[:, :2]).any(axis=0).all() else None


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


def _with_time_constant(event: Event, fits: list[Round]) -> Event:
    gains = np.array([fit.decay_gains[event.day] for fit in fits if event.day in fit.decay_gains])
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
