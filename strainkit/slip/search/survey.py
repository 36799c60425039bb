"""The whole search: the model of the series, then slip on each part of the fault, and then that model again."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from strainkit._types import Array, Progress
from strainkit.data.patches import Patches
from strainkit.earth.sphere import RADIUS
from strainkit.earth.surface import FaultSurface
from strainkit.running import no_progress
from strainkit.slip.method import rotated
from strainkit.slip.prior import resolution
from strainkit.slip.settings import SearchSettings
from strainkit.timeseries.events import Event
from strainkit.timeseries.network import Run, SeriesModel
from strainkit.timeseries.record import Record, bin_centres, usable

from .parts import FaultPart, joined
from .posterior import mean_of
from .pulses import Pulses, Slip
from .rounds import Findings, PartSearch, SlipEvent
from .sudden import Step, around

WIDTH_PER_DISTANCE = 0.37  # the width of the narrowest pulse, as a share of the network's resolution
MOST_PLACES = 700  # of the narrowest pulses, for each part
LEAST_MOTION = 0.03  # of the typical motion that slip makes, below which a patch gets no pulse
# The km from a station that an earthquake surely moved, within which it may have moved others.
QUAKE_REACH = 200.0


@dataclass(frozen=True)
class PulseLayout:
    """The pulses on a fault, and the motion that they make."""

    patches: Patches
    pulses: Pulses
    greens: Array  # (components, stations, 3, places)
    rakes: Array  # of the first component, on each patch
    places: list[Array]  # those that each part searches
    owners: Array  # the part that answers for each place

    @classmethod
    def of(cls, series: xr.Dataset, fault: FaultSurface, rakes: Array | None, parts: list[FaultPart]) -> Self:
        """Make pulses as narrow as the stations can resolve, and only where they could see a large event."""
        patches, lon, lat = Patches(fault), series.lon.values, series.lat.values
        greens = fault.greens_functions(lon, lat).reshape(len(lon), 3, 2, -1)
        greens *= usable(series)[..., None, None]
        if rakes is not None:
            greens = np.array([rotated(each, -rakes.ravel())[:, :1] for each in greens])
        squares = np.einsum("scdp,scdp->sp", greens, greens)
        visible = np.array(
            [_visible(np.sqrt(squares[part.stations].sum(axis=0)), patches.area) for part in parts]
        )
        narrowest = WIDTH_PER_DISTANCE * resolution(fault, lon, lat, greens.reshape(-1, *greens.shape[2:]))
        # This order does not depend on that of the patches.
        order = np.lexsort(np.round([patches.middles.along, patches.middles.down], 2))
        pulses = Pulses.of(
            patches.positions,
            patches.area,
            order[visible[:, order].any(axis=0)],
            float(max(narrowest, 0.7 * np.sqrt(np.median(patches.area)))),
            MOST_PLACES * len(parts),
            bin_centres(series.time.values),
        )
        under = KDTree(patches.positions).query(pulses.centre)[1]
        return cls(
            patches,
            pulses,
            np.moveaxis(greens @ pulses.pattern.T, 2, 0),
            np.zeros(len(patches.area)) if rakes is None else rakes.ravel(),
            [np.flatnonzero(each[under]) for each in visible],
            np.argmax([part.patches[under] for part in parts], axis=0),
        )

    def motion(self, slip: Slip, direction: Array) -> Array:
        """The displacement of each station once some slip is over."""
        return np.tensordot(direction, self.greens[..., slip.place] @ slip.size, 1)

    def rakes_along(self, direction: Array) -> Array:
        return self.rakes + np.round(np.degrees(np.angle(direction @ [1, 1j][: len(direction)])))


@dataclass(frozen=True)
class Survey:
    series: xr.Dataset  # without outliers
    model: SeriesModel
    layout: PulseLayout
    parts: list[FaultPart]
    findings: list[Findings]  # of each part
    events: list[SlipEvent]  # in order of time

    @classmethod
    def of(
        cls,
        series: xr.Dataset,
        model: SeriesModel,
        layout: PulseLayout,
        parts: list[FaultPart],
        settings: SearchSettings,
        run: Run,
        progress: Progress,
    ) -> Self:
        is_dropped = model.gathered(lambda _, fit: fit.outliers) != 0
        series = series.assign(displacement=series.displacement.where(~is_dropped))
        jumps = _jumps(model)

        def task(number: int, direction: Array | None = None) -> Callable[[], Findings]:
            stations, places = parts[number].stations, layout.places[number]
            own = series.isel(station=stations)
            greens = layout.greens[:, stations][:, usable(own)][..., places]
            is_signed = settings.rake is not None
            search = PartSearch(
                layout.pulses.at(places), greens, is_signed, settings.threshold, settings.seed, direction
            )
            return partial(
                _searched, search, own, jumps[:, stations], places, progress if len(parts) == 1 else None
            )

        label = "Searching the parts of the fault"
        findings = [task(0)()] if len(parts) == 1 else run([task(k) for k in range(len(parts))], label)
        # Slip has one sense on the whole fault, and that is best known where the events are strongest.
        surest = max(
            findings, key=lambda found: sum(event.significance**2 for event in found.events)
        ).direction
        against = [number for number, found in enumerate(findings) if found.direction @ surest < 0]
        for number, found in zip(against, run([task(k, surest) for k in against], label), strict=True):
            findings[number] = found

        for step in (step for found in findings for step in found.steps):
            model.events += _as_earthquakes(step, model, layout)
        pulses = layout.pulses
        events = joined(pulses, layout.owners, [found.events for found in findings])
        events.sort(key=lambda event: np.average(pulses.day[event.samples.time], weights=event.samples.size))
        return cls(series, model, layout, parts, findings, events)

    @property
    def days(self) -> Array:
        return self.model.days - self.model.days[0]

    @cached_property
    def motion(self) -> Array:
        """The displacement that the events cause, over (epochs, stations, 3)."""
        total, layout = np.zeros(self.series.displacement.shape), self.layout
        for event in self.events:
            slip = mean_of(event.samples)
            places, index = np.unique(slip.place, return_inverse=True)
            greens = np.tensordot(event.direction, layout.greens[..., places], 1).reshape(-1, len(places))
            moved = layout.pulses.at(places).motion(slip._replace(place=index), greens, self.days)
            total += moved.reshape(total.shape)
        return total


def _searched(
    search: PartSearch, series: xr.Dataset, jumps: Array, places: Array, progress: Progress | None
) -> Findings:
    """What one part finds, with its `places` numbered as on the whole fault. With no `progress` it is one of many."""
    found = search.run(Record.of(series, jumps), progress or no_progress)
    return replace(
        found,
        events=[
            each._replace(samples=each.samples._replace(place=places[each.samples.place]))
            for each in found.events
        ],
        steps=[each._replace(slip=each.slip._replace(place=places[each.slip.place])) for each in found.steps],
        learned=found.learned if progress else None,
    )


def _visible(motion: Array, area: Array) -> Array:
    return motion / area > LEAST_MOTION * np.quantile(
        motion / area, 0.5, weights=motion, method="inverted_cdf"
    )


def _jumps(model: SeriesModel) -> Array:
    """Over (epochs, stations), where the level of a series is left free."""
    jumps = np.zeros((len(model.days), len(model.points)), bool)
    for number, fit in model.fits.items():
        days = [each.day for each in fit.offsets] + [each.day for each in model.stations[number].known]
        jumps[np.searchsorted(model.days, days)[np.less_equal(days, model.days[-1])], number] = True
    for event in model.events:
        # An earthquake moves distant stations too little to show, and those steps would pass for slip.
        distance = RADIUS * KDTree(model.points[event.moved]).query(model.points)[0]
        reach = QUAKE_REACH + RADIUS * np.linalg.norm(np.ptp(model.points[event.moved], axis=0))
        jumps[np.ix_(around(model.days, [event.day]), distance < reach)] = True
    jumps[0] = False
    return jumps


def _as_earthquakes(step: Step, model: SeriesModel, layout: PulseLayout) -> list[Event]:
    """A step as an event of the network, or none if another part has found it already."""
    day, sizes = model.days[0] + step.day, np.hypot(*layout.motion(step.slip, step.direction).T[:2])
    if any(abs(each.day - day) <= 2 for each in model.events):
        return []
    nearest = float(model.days[np.abs(model.days - day).argmin()])
    return [Event(nearest, "earthquake", sizes, sizes > sizes.max() / 4)]
