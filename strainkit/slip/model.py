"""The state-space model of Fukuda et al. (2008), and its separation into small models when all series are alike."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from strainkit._types import Array

FIRST_SLIP = 1e-3  # mm, the σ of each coefficient at the start: slip is counted from there


@dataclass(frozen=True)
class Model:
    """y = U c + l + L f + w, equation A17, for several columns of data that share every covariance."""

    shapes: Array  # U (series, size)
    common: Array  # τ_f L (series, components)
    data: Array  # (epochs, series, columns), NaN where missing
    variance: Array  # of w (epochs, series)
    steps: Array  # the days before each epoch
    walk: float  # τ², in mm²/day
    initial_std: float
    initial_rate_factor: float = 1.0  # the factor on the σ of the first rate
    _latest_day: dict[int, tuple[Array, Array]] = field(default_factory=dict, init=False)

    @property
    def size(self) -> int:
        return self.shapes.shape[1]

    def day(self, epoch: int) -> tuple[Array, Array]:
        """Which series were measured, and the covariance of their errors. Every particle asks for the same."""
        if epoch not in self._latest_day:
            seen = np.flatnonzero(np.isfinite(self.data[epoch, :, 0]))
            self._latest_day.clear()
            self._latest_day[epoch] = (
                seen,
                self.common[seen] @ self.common[seen].T + np.diag(self.variance[epoch, seen]),
            )
        return self._latest_day[epoch]

    def without_slip(self, data: Array) -> "Model":
        return replace(self, shapes=np.zeros((data.shape[1], 1)), data=data)


class Parts(NamedTuple):
    """Independent models. Their coefficients, joined in order of model and column, are `rotation`ᵀ c."""

    models: list[Model]
    rotation: Array
    noise_only: list[Model]  # the combinations of series that slip cannot move


def split(model: Model) -> Parts:
    """Separate a model into small independent ones, if on each day every series has one variance and none is missing.

    Rotating U by the SVD of Uᵀ L leaves each common mode in a plane with one basis function. The other basis
    functions are columns of one three-state model, and the other directions of the data hold only noise.
    """
    (series, size), modes = model.shapes.shape, model.common.shape[1]
    whole = Parts([model], np.eye(size), [])
    alike = np.all(model.variance == model.variance[:, :1]) and not np.isnan(model.data).any()
    strengths = np.linalg.norm(model.common, axis=0)
    if not (alike and size + modes < series and len(set(strengths)) <= 1):
        return whole
    modes *= bool(strengths.any())
    rotation, inside, mixing = np.linalg.svd(model.shapes.T @ model.common[:, :modes])
    shapes, outside = model.shapes @ rotation, model.common[:, :modes] @ mixing.T
    outside[:, : len(inside)] -= shapes[:, : len(inside)] * inside
    lengths = np.linalg.norm(outside, axis=0)
    if np.any(lengths < 1e-5 * strengths[:modes]):
        return whole

    def part(directions: Array, slip: list[float], common: list[float]) -> Model:
        data = (model.data[..., 0] @ directions).reshape(len(model.data), len(slip), -1)
        variance = model.variance[:, : len(slip)]
        return replace(model, shapes=np.c_[slip], common=np.c_[common], data=data, variance=variance)

    outside /= lengths
    models = [
        part(np.c_[shapes[:, k], outside[:, k]], [1.0, 0.0], [inside[k], lengths[k]])
        for k in range(len(inside))
    ]
    if size > modes:
        models.append(part(shapes[:, modes:], [1.0], [0.0]))
    noise_only = [part(outside[:, k], [0.0], [lengths[k]]) for k in range(len(inside), modes)]
    noise_only.append(
        part(np.linalg.qr(np.c_[shapes, outside], mode="complete").Q[:, size + modes :], [0.0], [0.0])
    )
    return Parts(models, rotation, noise_only)
