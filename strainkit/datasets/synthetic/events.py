"""Synthetic slow slip events, after Fukuda et al. (2008)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.dates import DAY, YEAR
from strainkit.data.history import history_of
from strainkit.data.series import series_of
from strainkit.datasets.synthetic import SYNTHETIC
from strainkit.datasets.synthetic.layout import Layout
from strainkit.earth.fault import Fault
from strainkit.earth.region import Region

SIGMA = 2.0  # mm, of the white noise and of the common mode
RANDOM_WALK = 1.0  # mm/√yr


class Pulse(NamedTuple):
    """A Gaussian patch, in km along strike and down dip. Its centre has slipped `slips` mm by `days`."""

    centre: tuple[float, float]
    widths: tuple[float, float]
    days: Sequence[float]
    slips: Sequence[float]


@dataclass(frozen=True, kw_only=True)
class SyntheticEvent:
    name: str
    fault: Fault
    rake: float
    pulses: Sequence[Pulse]
    year: str  # day 1 is its 1 January
    days: range
    stations: Callable[[], tuple[Array, Array]]

    def truth(self) -> xr.Dataset:
        """On a day when the rate jumps, it is given as the mean of before and after."""
        down, along = np.meshgrid(*self.fault.centres, indexing="ij")
        direction = np.array([np.cos(np.radians(self.rake)), np.sin(np.radians(self.rake))])[:, None, None]
        functions = [
            direction * np.exp(-(((along - x) / wide) ** 2 + ((down - y) / deep) ** 2) / 2)
            for (x, y), (wide, deep), _, _ in self.pulses
        ]
        days = np.array(self.days)
        before, now, after = (
            np.column_stack([np.interp(days + shift, pulse.days, pulse.slips) for pulse in self.pulses])
            for shift in (-0.5, 0, 0.5)
        )
        time = np.datetime64(self.year, "ns") + (days - 1) * DAY
        history = history_of(
            self.fault, time, np.array(functions), np.stack([now, after - before], axis=1), None
        )
        return history.assign_attrs(title=f"True slip of {self.name}", source=self.name, synthetic=SYNTHETIC)

    def series(self, noise: float = 1.0, seed: int = 0) -> xr.Dataset:
        truth, (lon, lat), random = self.truth(), self.stations(), np.random.default_rng([2, seed])
        slip = np.stack([truth.strike_slip, truth.dip_slip], axis=1)
        exact = np.tensordot(slip, self.fault.greens_functions(lon, lat), ([1, 2, 3], [2, 3, 4]))
        errors = SIGMA * (random.normal(size=exact.shape) + random.normal(size=(len(exact), 1, 3)))
        errors += RANDOM_WALK / np.sqrt(YEAR) * random.normal(size=exact.shape).cumsum(axis=0)
        names = [f"S{number:02}" for number in range(1, len(lon) + 1)]
        series = series_of(
            truth.time.values, names, lon, lat, exact + noise * errors, np.full(exact.shape, SIGMA)
        )
        return series.assign_attrs(source=self.name, synthetic=SYNTHETIC)


# The paper shows this fault and network only in pictures. They are put in the open ocean, to be nowhere.
_THRUST = Fault(lon=160, lat=20, depth=10, length=148, width=108, strike=0, dip=15)
_BOSO = Fault(lon=141.3, lat=35.7, depth=10, length=124, width=100, strike=200, dip=11.5)


def _nine_by_nine() -> tuple[Array, Array]:
    spread = np.linspace(-80, 80, 9)
    lon, lat, _ = _THRUST.locate(54 + spread / np.cos(np.radians(_THRUST.dip)), 74 + spread[:, None])
    return lon.ravel(), lat.ravel()


def _kanto() -> tuple[Array, Array]:
    layout = Layout(
        region=Region(139.1, 141, 34.8, 36.4), count=77, crowds=[(140.2, 35.3, 50, 3)], evenness=1.0
    )
    return layout.draw(np.random.default_rng(0))


_EXAMPLE = SyntheticEvent(
    name="one_patch-synthetic",
    fault=_THRUST,
    rake=120,
    pulses=[Pulse((74, 54), (30, 20), [45, 55], [0, 100])],
    year="2001",
    days=range(1, 98),
    stations=_nine_by_nine,
)
_EVENTS = [
    _EXAMPLE,
    replace(
        _EXAMPLE,
        name="two_patches-synthetic",
        pulses=[
            Pulse((45, 54), (20, 20), [40, 60], [0, 100]),
            Pulse((103, 54), (20, 20), [50, 70], [0, 100]),
        ],
    ),
    # It starts on 4 October, moves south, peaks at 2 cm a day on the 8th, and dies away slowly.
    SyntheticEvent(
        name="boso-synthetic",
        fault=_BOSO,
        rake=55,
        pulses=[
            Pulse((56, 55), (14, 14), [276.5, 278, 281, 284, 287], [0, 8, 45, 60, 64]),
            Pulse((74, 55), (16, 15), [278, 280, 282, 284, 287, 300, 327], [0, 16, 52, 72, 83, 94, 100]),
        ],
        year="2002",
        days=range(228, 328),
        stations=_kanto,
    ),
]
SYNTHETIC_EVENTS = {event.name: event for event in _EVENTS}
