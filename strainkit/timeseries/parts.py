"""What goes into the fit of one station's series, and what comes out, whichever way it is fitted.

Arrays have a row for each of the station's own epochs, and a column for each component.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from strainkit._types import Array
from strainkit.data.dates import YEAR

DAY_ZERO = np.datetime64("2000-01-01", "ns")  # from which days are counted, and the phase of the seasons
NEAR_A_DATE = 3.0  # days, within which no step is sought beside one that is known, or one that is forbidden
FEWEST_VALUES = 12


class Known(NamedTuple):
    """A step that is known from the user or from the network."""

    day: float
    kind: str  # listed, earthquake or frame
    is_sure: bool  # or else it is fitted only if the station does move then
    size: float = 0.0  # mm, roughly
    time_constant: float = np.nan


class Offset(NamedTuple):
    day: float
    kind: str
    size: Array  # east, north and up
    std: Array


@dataclass(frozen=True)
class Station:
    days: Array
    values: Array
    sigma: Array
    known: list[Known]
    forbidden: Array  # days
    window: tuple[float, float] | None  # the days between which it may move in any way
    harmonics: int
    outlier_threshold: float
    shortest: float  # the days that its record must span
    window_reach: float = np.nan  # how far it may move in the window, in daily scatters, if that is known

    @property
    def outside(self) -> Array:
        first, last = self.window or (np.inf, np.inf)
        return (self.days < first) | (self.days > last)

    @property
    def waves(self) -> list[Array]:
        """The sine and the cosine of each harmonic of the year."""
        angle = 2 * np.pi * self.days / YEAR
        return [wave((k + 1) * angle) for k in range(self.harmonics) for wave in (np.sin, np.cos)]

    def is_enough(self, used: Array, terms: int) -> bool:
        """Whether some of its epochs can tell a trend from the other terms."""
        return bool(used.sum() >= max(FEWEST_VALUES, 2 * terms) and np.ptp(self.days[used]) >= self.shortest)


@dataclass(kw_only=True)
class StationFit:
    """In `steady`, `noise` and a decay, the first axis has a value and its σ, and the last has the components."""

    trajectory: Array
    outliers: Array
    steady: Array  # the trend, and then the `waves`
    # White in mm, flicker in mm/yr^¼ and random walk in mm/√yr.
    noise: Array = field(default_factory=lambda: np.full((2, 3, 3), np.nan))
    offsets: list[Offset] = field(default_factory=list)
    # The earthquakes that moved it too little to be allowed for.
    unfitted: list[Offset] = field(default_factory=list)
    decays: dict[float, Array] = field(default_factory=dict)  # by the earthquake's day
    is_unsteady: bool = False
    is_missed: bool = False
