"""Synthetic slow slip events, after Fukuda et al. (2008)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.stats import qmc

from strainkit._types import Array
from strainkit.data import SYNTHETIC
from strainkit.data.dates import DAY, YEAR
from strainkit.data.history import history_of
from strainkit.data.series import series_of
from strainkit.datasets.synthetic.layout import StationLayout
from strainkit.datasets.synthetic.raw import raw_errors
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


def _papers_errors(days: Array, lon: Array, lat: Array, random: np.random.Generator) -> Array:
    shape = len(days), len(lon), 3
    errors = SIGMA * (random.normal(size=shape) + random.normal(size=(len(days), 1, 3)))
    return errors + RANDOM_WALK / np.sqrt(YEAR) * random.normal(size=shape).cumsum(axis=0)


@dataclass(frozen=True, kw_only=True)
class SyntheticEvent:
    name: str
    fault: Fault
    rake: float
    pulses: Sequence[Pulse]
    year: str  # day 1 is its 1 January
    days: range
    stations: Callable[[], tuple[Array, Array]]
    errors: Callable[[Array, Array, Array, np.random.Generator], Array] = _papers_errors
    locking: float = 0.0  # mm/yr, the slip that the whole fault steadily fails to make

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

    def simulate(self, noise: float, seed: int) -> xr.Dataset:
        truth, (lon, lat), random = self.truth(), self.stations(), np.random.default_rng([2, seed])
        slip = np.stack([truth.strike_slip, truth.dip_slip], axis=1)
        direction = np.array([np.cos(np.radians(self.rake)), np.sin(np.radians(self.rake))])
        slip = slip - self.locking * np.outer(np.array(self.days) / YEAR, direction)[..., None, None]
        exact = np.tensordot(slip, self.fault.greens_functions(lon, lat), ([1, 2, 3], [2, 3, 4]))
        errors = self.errors(np.array(self.days), lon, lat, random)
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
    layout = StationLayout(
        region=Region(139.1, 141, 34.8, 36.4), count=77, clusters=[(140.2, 35.3, 50, 3)], evenness=1.0
    )
    return layout.draw(np.random.default_rng(0))


_SUBDUCTION = Fault(lon=160, lat=20, depth=15, length=320, width=170, strike=0, dip=12, patch_size=10)


def _forearc(count: int = 32) -> tuple[Array, Array]:
    down, along = qmc.Halton(2, scramble=False).random(count + 1)[1:].T
    return _SUBDUCTION.locate(10 + 190 * down, -10 + 340 * along)[:2]


def _travelling(
    first: float, last: float, along: tuple[float, float], down: float, slip: float
) -> list[Pulse]:
    """An event that moves `along` the strike between two days, in steps of about 20 km."""
    count = round(abs(along[1] - along[0]) / 20) + 1
    rise = (last - first) / min(count, 2)
    return [
        Pulse((place, down), (20, 22), [start, start + rise], [0, slip])
        for place, start in zip(
            np.linspace(*along, count), np.linspace(first, last - rise, count), strict=True
        )
    ]


_AFTER = np.arange(1000.0)  # days
_EXAMPLE = SyntheticEvent(
    name="one_patch-synthetic",
    fault=_THRUST,
    rake=120,
    pulses=[Pulse((74, 54), (30, 20), [45, 55], [0, 100])],
    year="2001",
    days=range(1, 98),
    stations=_nine_by_nine,
)
SERIES_SETS = [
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
    # Five events in six years. The third and the fourth happen together, 200 km apart.
    SyntheticEvent(
        name="subduction-synthetic",
        fault=_SUBDUCTION,
        rake=100,
        pulses=[
            *_travelling(400, 430, (90, 190), 85, 25),
            *_travelling(830, 844, (220, 220), 70, 60),
            *_travelling(1270, 1295, (50, 70), 80, 35),
            *_travelling(1275, 1300, (270, 250), 90, 35),
            *_travelling(1760, 1805, (240, 80), 90, 32),
        ],
        year="2001",
        days=range(1, 2192),
        stations=_forearc,
        errors=raw_errors,
    ),
    # A locked fault breaks at noon on 27 September 2003, and afterslip follows below the break.
    SyntheticEvent(
        name="earthquake-synthetic",
        fault=replace(_SUBDUCTION, patch_size=20),
        rake=100,
        pulses=[
            Pulse((140, 60), (35, 25), [999.5, 1000.5], [0, 1500]),
            Pulse((140, 110), (45, 25), list(1000 + _AFTER), list(50 * np.log1p(_AFTER / 20))),
        ],
        year="2001",
        days=range(1, 1827),
        stations=partial(_forearc, 20),
        errors=partial(raw_errors, velocity_scatter=0.1),
        locking=30,
    ),
]
