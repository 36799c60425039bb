"""Synthetic data sets. Each has a `name` and a `kind`, gives its `truth`, and can `simulate` data from that."""

from strainkit.datasets.synthetic.events import SERIES_SETS, SyntheticEvent
from strainkit.datasets.synthetic.tracks import SyntheticTracks
from strainkit.datasets.synthetic.velocities import VELOCITY_SETS, SyntheticVelocities

SyntheticSet = SyntheticVelocities | SyntheticEvent | SyntheticTracks

_SETS: list[SyntheticSet] = [*VELOCITY_SETS, *SERIES_SETS, SyntheticTracks()]
SYNTHETIC_SETS = {each.name: each for each in _SETS}
