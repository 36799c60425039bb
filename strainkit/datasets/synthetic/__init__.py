"""The models of the synthetic data sets. Each gives its `truth`, and can `simulate` data from that."""

from typing import Any

from strainkit.datasets.synthetic.events import SERIES_SETS
from strainkit.datasets.synthetic.locking import SyntheticLocking
from strainkit.datasets.synthetic.rupture import SyntheticRupture
from strainkit.datasets.synthetic.tracks import SyntheticTracks
from strainkit.datasets.synthetic.velocities import VELOCITY_SETS

_MODELS: list[Any] = [*VELOCITY_SETS, *SERIES_SETS, SyntheticTracks(), SyntheticRupture(), SyntheticLocking()]
MODELS = {each.name: each for each in _MODELS}
