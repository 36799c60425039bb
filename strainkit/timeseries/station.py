"""The fit of one station's series, with the steps that it finds, under coloured noise."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.ndimage import median_filter

from strainkit._types import Array
from strainkit.data.dates import YEAR
from strainkit.timeseries import steps
from strainkit.timeseries.events import LONGEST_GAP
from strainkit.timeseries.parts import NEAR_A_DATE, Known, Offset, Station, StationFit
from strainkit.timeseries.regression import (
    FLICKER_DAYS,
    FLICKERS,
    LASTING,
    UNKNOWN,
    WALKS,
    Errors,
    Regression,
    Spectrum,
    likeliest,
)
from strainkit.timeseries.screening import daily_scatter, outlying, running_mean
from strainkit.timeseries.terms import Terms, by_epoch, decay

TIME_CONSTANTS = 10 ** np.arange(0, 3.1, 0.5)  # days
BESIDE_A_STEP = 60.0  # days
STRAY_EPOCHS = 181
STRETCH = 1.5 * YEAR  # the days over which a velocity is compared with the long-term one
UNSTEADY_CHANCE = 1e-3
UNSTEADY_WALK = 3.0  # a year's random walk over the daily scatter, beyond which it is motion and not noise


class Shared(NamedTuple):
    """What the rest of the network tells of a station."""

    noise: Array  # mm, that it has in common with its neighbours
    unrest: Array  # mm² a day by which they move together, in which a step is hard to tell
    small_steps: float  # how many a year are too small to find
    walks: Array | None  # how common each of the `WALKS` is, or None if the σ of the trend does not matter


class Search(NamedTuple):
    """What a search of a station's series found, once the noise that its neighbours share was taken away."""

    gains: dict[int, float]  # the fall in χ² of each step, by the epoch that follows it
    spectra: dict[int, Spectrum]  # by component
    least_step: dict[int, float]  # mm, the size that can just be found
    excursions: list[slice]  # of epochs in which it went away and came back
    is_learned: bool  # whether the spectra were fitted, and not guessed


@dataclass(kw_only=True)
class Round(StationFit):
    """A fit, with what the network and the next round need from it."""

    search: Search
    term_count: int
    walk_likelihoods: list[Array] = field(default_factory=list)  # of each of the `WALKS`, for each component
    strays: Array = field(default_factory=lambda: np.zeros(0, int))
    spectra: dict[int, Spectrum] = field(default_factory=dict)  # of the raw series
    # For each earthquake, the fall in χ² that a decay of each of the `TIME_CONSTANTS` brings.
    decay_gains: dict[float, Array] = field(default_factory=dict)

    def on_other_days(self, old: Array, new: Array) -> "Round":
        """What the next round needs, with its epochs counted among the `new` days."""
        moved = np.searchsorted(new, np.append(old, np.inf)).tolist()
        search = self.search._replace(
            gains={moved[at]: gain for at, gain in self.search.gains.items() if 0 < moved[at] < len(new)},
            excursions=[slice(moved[span.start], moved[span.stop]) for span in self.search.excursions],
        )
        return replace(self, search=search, strays=np.flatnonzero(np.isin(new, old[self.strays])))

    def own_steps(self, days: Array) -> Array:
        """The part of the trajectory that is the steps which the network does not know."""
        own = [each for each in self.offsets if each.kind in ("station", "listed")]
        return (days[:, None] >= np.array([each.day for each in own])) @ np.reshape(
            [each.size for each in own], (-1, 3)
        )


def fit_station(station: Station, network: Shared, earlier: Round | None) -> Round:
    """Find the steps in the series less the shared noise, and then fit the raw series with them.

    Without an `earlier` fit the noise is only guessed.
    """
    given, days = station, station.days
    inside = [each for each in station.known if days[0] < each.day <= days[-1]]
    sure = [each for each in inside if each.is_sure]
    barred = np.append(station.forbidden, [each.day for each in sure])
    allowed = np.all(np.abs(days[:, None] - barred) > NEAR_A_DATE, axis=1)
    allowed[np.searchsorted(days, barred[barred <= days[-1]])] = False
    unsure = by_epoch(days, [each for each in inside if not each.is_sure])
    unsure = {
        epoch: each
        for epoch, each in unsure.items()
        if allowed[epoch] and (each.kind == "listed" or days[epoch] - days[epoch - 1] <= LONGEST_GAP)
    }
    if earlier:
        station = replace(station, values=station.values.copy())
        station.values[earlier.strays] = np.nan
    terms = Terms(station, sure)
    search = _search(terms, network, allowed, unsure, earlier.search if earlier else None)

    own = {epoch: Known(days[epoch], "station", True) for epoch in search.gains}
    found = [unsure.get(epoch, each) for epoch, each in own.items()]
    # A station's own step is sized best without the shared noise. That holds part of any step that neighbours share.
    near = [
        np.exp(-(((days - each.day) / BESIDE_A_STEP) ** 2))
        for each in found
        if each.kind in ("station", "listed")
    ]
    values = station.values - np.max([0 * days, *near], axis=0)[:, None] * network.noise
    for span in search.excursions:
        values[span] = np.nan
    # Steps that are too small to find are spread evenly up to the size that can be found.
    walks = {k: network.small_steps / YEAR * size**2 / 6 for k, size in search.least_step.items()}
    terms = Terms(station, sure + found)
    if earlier and (doubtful := [epoch for epoch in unsure if epoch not in own]):
        fits = [
            Regression.of(
                terms.errors(values[:, k], k, walk),
                earlier.spectra[k],
                terms.beside(values[:, k]),
                terms.prior,
            )
            for k, walk in walks.items()
        ]
        found += [unsure[epoch] for epoch in steps.moving([fit.rescaled() for fit in fits], doubtful)]
        terms = Terms(station, sure + found)
    result = _fit(
        terms,
        values,
        walks,
        network.walks,
        search,
        earlier,
        [each for each in inside if each.kind == "earthquake"],
    )
    if network.walks is not None:  # or else what strays may be the signal that is sought
        result.strays = _strays(terms, given.values - result.trajectory)
    return result


def _strays(terms: Terms, residuals: Array) -> Array:
    """The epochs that stand far from the median of half a year, unless an earthquake or the user explains that."""
    station, is_far = terms.station, np.zeros(len(residuals), bool)
    dates = sorted(each.day for each in terms.steps.values())
    for own in residuals.T if station.outlier_threshold else ():
        if (measured := np.isfinite(own)).any():
            parts = np.split(own[measured], np.searchsorted(station.days[measured], dates))
            apart = np.abs(np.concatenate([part - _long_median(part) for part in parts if len(part)]))
            usual = max(1.4826 * np.median(apart), daily_scatter(own[measured]))
            allowed = station.outlier_threshold * usual
            explained = STRAY_EPOCHS * running_mean(terms.wander, STRAY_EPOCHS)[measured]
            is_far[measured] |= apart**2 > allowed**2 + 4 * explained
    return np.flatnonzero(is_far & station.outside)


def _long_median(values: Array) -> Array | float:
    return (
        median_filter(values, STRAY_EPOCHS, mode="reflect")
        if len(values) > STRAY_EPOCHS
        else np.median(values)
    )


def _search(
    terms: Terms, network: Shared, allowed: Array, unsure: dict[int, Known], earlier: Search | None
) -> Search:
    station, count = terms.station, len(terms.station.days)
    components = np.flatnonzero(np.isfinite(station.values).any(axis=0)).tolist()
    values, excursions = station.values - network.noise, earlier.excursions if earlier else []
    for k in components:
        values[outlying(values[:, k], station.outlier_threshold), k] = np.nan
    for span in excursions:
        values[span] = np.nan
    fits, spectra = {}, dict[int, Spectrum]()
    for k in components:
        errors = terms.errors(values[:, k], k, network.unrest)
        columns, spectra[k], scale = terms.beside(values[:, k]), Spectrum(), 1.0
        if earlier:
            start = earlier.spectra[k] if earlier.is_learned else spectra[components[0]]
            spectra[k], scale = _noise_about(errors, columns, terms.prior, list(earlier.gains), start)
        fits[k] = replace(Regression.of(errors, spectra[k], columns, terms.prior), scale=scale)
    allowed = allowed & np.isfinite(values).any(axis=1)
    gains = steps.find(list(fits.values()), station.days, allowed, list(unsure))
    least = {k: float(np.sqrt(steps.ON_ANY_DATE) * np.median(fit.steps()[1])) for k, fit in fits.items()}
    more = steps.excursions(list(fits.values()), station.days, sorted(gains), list(unsure)) if earlier else []
    search = Search(gains, spectra, least, excursions + more, earlier is not None)
    is_left = sum(span.stop - span.start for span in search.excursions) < count / 2
    return (
        _search(terms, network, allowed, unsure, search)
        if more and is_left
        else search._replace(excursions=excursions)
    )


def _noise_about(
    errors: Errors, columns: Array, prior: Array, epochs: list[int], start: Spectrum
) -> tuple[Spectrum, float]:
    """The spectrum and the scale of what some terms and steps leave. Only short periods matter to a step, so the
    terms need not be fitted again for each spectrum.
    """
    columns = np.hstack([columns, steps.step_terms(len(columns), epochs)])
    fit = Regression.of(errors, start, columns, np.append(prior, np.full(len(epochs), UNKNOWN)))
    residual = columns @ np.append(1, -fit.coefficients)
    tried = likeliest(errors, np.column_stack([residual, columns[:, 1]]), np.array([UNKNOWN]), start)
    spectrum, best = next(iter(tried.items()))
    return spectrum, best.rescaled().scale


def _fit(
    terms: Terms,
    raw: Array,
    walks: dict[int, float],
    walk_prior: Array | None,
    search: Search,
    earlier: Round | None,
    earthquakes: list[Known],
) -> Round:
    days = terms.station.days
    estimates, others = np.full((2, len(terms.prior), 3), np.nan), np.full((2, len(earthquakes), 3), np.nan)
    result = Round(
        trajectory=np.full(raw.shape, np.nan),
        outliers=np.isnan(raw),
        steady=estimates[:, terms.steady],
        search=search,
        term_count=len(terms.prior),
    )
    for k, walk in walks.items():
        errors, columns = terms.errors(raw[:, k], k, walk), terms.beside(raw[:, k])
        if earlier and walk_prior is not None:
            start = earlier.spectra[k] if earlier.search.is_learned else result.spectra.get(0, Spectrum())
            climb = not earlier.search.is_learned or len(terms.prior) != earlier.term_count
            tried = likeliest(errors, columns, terms.prior, start, every_walk=True, climb=climb)
        else:
            tried = {search.spectra[k]: Regression.of(errors, search.spectra[k], columns, terms.prior)}
        result.spectra[k], fit = next(iter(tried.items()))
        fit = fit.rescaled()
        estimates[:, :, k] = fit.estimates
        likelihoods = _likelihoods(tried)
        places = [spectrum.walk for spectrum in tried]
        result.walk_likelihoods.append(np.bincount(places, likelihoods, len(WALKS)))
        weights = likelihoods if walk_prior is None else likelihoods * walk_prior[places]
        (trend, variance), result.noise[:, :, k] = _averaged(tried, weights / weights.sum(), errors.scatter)
        excess, is_unsteady = _unsteadiness(fit, days)
        estimates[:, 1, k] = trend, np.sqrt(excess * variance)
        result.is_unsteady |= bool(
            k < 2 and (is_unsteady or result.noise[0, 2, k] > UNSTEADY_WALK * errors.scatter)
        )
        model = terms.columns @ estimates[0, :, k]
        result.trajectory[:, k] = model + np.nanmedian(raw[:, k] - model)
        if earthquakes:
            scores, stds = np.array(fit.steps())[:, np.searchsorted(days, [each.day for each in earthquakes])]
            others[:, :, k] = scores * stds, stds
        for each in terms.earthquakes:
            without = [number for number, other in terms.decays.items() if other is each]
            gains = fit.without_terms(without).gains(decay(days[:, None], each.day, TIME_CONSTANTS)) - 1
            result.decay_gains[each.day] = result.decay_gains.get(each.day, 0) + gains

    result.decays = {each.day: estimates[:, column] for column, each in terms.decays.items()}
    result.offsets = [
        Offset(each.day, each.kind, *estimates[:, column]) for column, each in terms.steps.items()
    ]
    taken = by_epoch(days, list(terms.steps.values()))
    result.unfitted = [
        Offset(each.day, each.kind, *others[:, number])
        for number, each in enumerate(earthquakes)
        if np.searchsorted(days, each.day) not in taken
    ]
    return result


def _likelihoods(fits: dict[Spectrum, Regression]) -> Array:
    """Relative to the best. Spectra that differ only in how much of their walk lasts share one prior weight."""
    scores, sharing = (
        np.array([fit.log_likelihood for fit in fits.values()]),
        Counter(each[:3] for each in fits),
    )
    return np.exp(scores - scores.max()) / [sharing[each[:3]] for each in fits]


def _averaged(
    fits: dict[Spectrum, Regression], weights: Array, scatter: float
) -> tuple[tuple[float, float], Array]:
    """The trend and its variance, and the amplitudes of noise and their σ, as weighted means over spectra."""
    scales = np.array([fit.misfit / fit.freedom for fit in fits.values()])
    trends, stds = np.array([fit.estimates[:, 1] for fit in fits.values()]).T
    trend = weights @ trends
    flicker, walk, _, lasting = np.array(list(fits)).T
    ratios = [
        np.ones(len(fits)),
        FLICKERS[flicker] * np.pi / np.log(FLICKER_DAYS[1] / FLICKER_DAYS[0]) * np.sqrt(YEAR),
        LASTING[lasting] * WALKS[walk] * YEAR,
    ]
    amplitudes = scatter * np.sqrt(scales * ratios)
    # The trial spectra are some way apart, which is an error in itself.
    coarseness = np.log([1.05, FLICKERS[1] / FLICKERS[0], WALKS[2] / WALKS[1]]) / (2 * np.sqrt(12))
    noise = amplitudes @ weights
    noise_std = np.sqrt((amplitudes - noise[:, None]) ** 2 @ weights + (coarseness * noise) ** 2)
    return (trend, weights @ (scales * stds**2 + (trends - trend) ** 2)), np.array([noise, noise_std])


def _unsteadiness(fit: Regression, days: Array) -> tuple[float, bool]:
    """How much more the velocity varies between stretches of the record than noise allows, and whether surely."""
    count = int(np.ptp(days) / STRETCH)
    if count < 2:
        return 1.0, False
    hinges = np.maximum(days[:, None] - np.linspace(days[0], days[-1], count + 1)[1:-1], 0) / YEAR
    gain = fit.misfit - fit.with_terms(hinges).misfit
    is_sure = bool(stats.chi2.sf(gain, count - 1) < UNSTEADY_CHANCE)
    return gain / (count - 1) if is_sure else 1.0, is_sure
