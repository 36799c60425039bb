"""A variable over dates and patches that is computed when it is used, since nearly all of it is zero or constant."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from xarray.backends import BackendArray
from xarray.core import indexing

from strainkit._types import Array

from .catalogue import Moments

PARTS: dict[str, Any] = {
    "slip": np.ones_like,
    "strike_slip": np.cos,
    "dip_slip": np.sin,
}  # as functions of the rake


@dataclass
class SummedEvents(BackendArray):
    shape: tuple[int, ...]
    events: list[Moments]
    name: str  # one of the `PARTS`
    order: int  # 0 for slip, and 1 for its rate
    hidden: Array | None  # for a σ, the variance of each patch that is due to no event
    dtype = np.dtype(np.float32)

    def __getitem__(self, key: Any) -> Array:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._computed
        )

    def _computed(self, key: tuple[Any, ...]) -> Array:
        epochs = np.arange(self.shape[0])[key[0]]
        total = np.zeros((epochs.size, np.prod(self.shape[1:])), self.dtype)
        for event in self.events:
            factor = PARTS[self.name](np.radians(event.rakes))
            own = (
                event.mean[self.order, :, :-1] * factor
                if self.hidden is None
                else event.variance[self.order, :, :-1] * factor**2
            )
            add(total, np.atleast_1d(epochs), event.patches, event.epochs, own, is_lasting=self.order == 0)
        values = total if self.hidden is None else np.sqrt(total + self.hidden.astype(self.dtype))
        return values.reshape(*epochs.shape, *self.shape[1:])[(..., *key[1:])]


def add(total: Array, epochs: Array, columns: Array, span: slice, values: Array, *, is_lasting: bool) -> None:
    """Add an event's `values` over its `span` to the `total` at some `epochs`."""
    rows = np.flatnonzero((epochs >= span.start) & (is_lasting | (epochs < span.stop)))
    everywhere = np.zeros((len(values), total.shape[1]), total.dtype)
    everywhere[:, columns] = values
    total[rows] += everywhere[np.minimum(epochs[rows], span.stop - 1) - span.start]
