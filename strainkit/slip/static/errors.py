"""The errors of the measurements, and of the model that predicts them. See docs/earthquakes.md."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self, TypeVar

import numpy as np
from scipy import linalg
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from strainkit._types import Array
from strainkit.numerics.process import exponential, matern

from .observations import Block
from .solver import Solution

FIRST_SHARED, FIRST_LOCAL = 0.1, 0.03  # the model's error, as shares of the motion
ATMOSPHERE = 0.1  # the correlation length of a scene's noise, as a share of its width
# What the first guess of a variance counts for, in degrees of freedom. A few stations say little of the model's error.
INERTIA, MODEL_INERTIA = 2.0, 20.0
MISPLACED = 2.0  # km from the fault, at which a point may well be on the wrong side of it
TAIL_FREEDOM = 4.0
DIFFUSE = 100.0  # the prior σ of a scene's offset and ramp, over the scatter of its values


@dataclass(frozen=True, kw_only=True)
class BlockErrors:
    """A covariance that is a sum of parts, each with a factor that is learned."""

    block: Block
    steady: dict[str, Array]  # the parts that do not depend on the slip: variances, or covariances
    weights: Array  # of each measurement, which divide its own variance
    factors: dict[str, float] = field(default_factory=dict)

    @property
    def parts(self) -> dict[str, Array]:
        return {
            name: self.factors.get(name, 1.0) * (part / self.weights if part.ndim == 1 else part)
            for name, part in self._first_parts().items()
        }

    def whitening(self, *, with_trend: bool = True, with_model: bool = True) -> Array:
        """The inverse of the covariance's Cholesky factor."""
        block = self.block
        trend = (
            with_trend
            * DIFFUSE
            * block.values.std()
            * block.trend
            / np.abs(block.trend).max(axis=0, initial=0)
        )
        covariance = trend @ trend.T
        for name, part in self.parts.items():
            if with_model or name in self.steady:
                covariance[np.diag_indices(len(trend)) if part.ndim == 1 else ...] += part
        lower = linalg.cholesky(covariance, lower=True, overwrite_a=True, check_finite=False)
        return linalg.lapack.dtrtri(lower, lower=True)[0]

    def _first_parts(self) -> dict[str, Array]:
        return self.steady


@dataclass(frozen=True, kw_only=True)
class RuptureErrors(BlockErrors):
    """The errors of an earthquake's offsets, in which that of the model grows with the motion."""

    reach: Array  # km from each point to the fault
    correlation: Array  # of the model's error
    motion: Array  # how far each point moves
    is_learned: bool  # or else the sigmas are taken as they are

    @classmethod
    def of(cls, block: Block, patches: Array, motion: Array, is_learned: bool) -> Self:
        """The model's error is correlated over about a point's distance from the fault."""
        distance, reach = cdist(block.points, block.points), KDTree(patches).query(block.points)[0]
        mean_square = (reach[:, None] ** 2 + reach**2) / 2
        correlation = np.outer(reach, reach) / mean_square * matern(distance / np.sqrt(mean_square))[0]
        stated = block.sigma[block.sigma > 0]
        usual = np.median(stated) if stated.size else np.quantile(np.abs(block.values), 0.25) / 3
        usual = max(float(usual), 1e-4 * np.abs(block.values).max(), 1e-6)
        steady = {
            "stated": np.where(block.sigma > 0, block.sigma, usual) ** 2,
            "floor": np.full(len(reach), usual**2 / 4),
        }
        if block.is_scene:
            steady["atmosphere"] = 4 * usual**2 * exponential(distance / (ATMOSPHERE * distance.max()))[0]
        else:
            steady["frame"] = np.full_like(distance, usual**2)
        return cls(
            block=block,
            steady=steady,
            weights=np.ones(len(reach)),
            reach=reach,
            correlation=correlation,
            motion=motion,
            is_learned=is_learned,
        )

    def _first_parts(self) -> dict[str, Array]:
        if not self.is_learned:
            return {"stated": self.steady["stated"]}
        parts = self.steady | {"local": (FIRST_LOCAL * self.motion) ** 2}
        parts["trace"] = ((MISPLACED / self.reach) ** 2 * self.motion) ** 2
        shared = self.correlation * np.outer(FIRST_SHARED * self.motion, FIRST_SHARED * self.motion)
        # An error that had the pattern of the data themselves would let the slip be too small.
        along_data = shared @ self.block.values
        parts["shared"] = shared - np.outer(along_data, along_data / (along_data @ self.block.values + 1e-30))
        return parts

    @property
    def model_error(self) -> float:
        """As a share of the motion."""
        shares = {"shared": FIRST_SHARED, "local": FIRST_LOCAL}
        return self.is_learned * float(
            np.sqrt(sum(self.factors.get(name, 1.0) * share**2 for name, share in shares.items()))
        )


Errors = TypeVar("Errors", bound=BlockErrors)


class Whitened:
    """The measurements and their designs, divided by their errors and less any amount of some `free` patterns.

    The designs and the patterns have a matrix for each block. A pattern, such as a rotation, may span the blocks.
    """

    def __init__(
        self, errors: Sequence[BlockErrors], designs: Sequence[Array], free: Sequence[Array] = ()
    ) -> None:
        self._whitenings = [each.whitening() for each in errors]
        self._starts = np.cumsum([len(each) for each in designs])[:-1]
        design, data = self.of(designs), self.of([each.block.values for each in errors])
        self._free = linalg.orth(self.of(free)) if free else np.zeros((len(data), 0))
        self.design, self.data = self._less_free(design), self._less_free(data)

    def of(self, blocks: Sequence[Array]) -> Array:
        return np.concatenate(
            [whitening @ each for whitening, each in zip(self._whitenings, blocks, strict=True)]
        )

    def weighted(self, explained: Array) -> list[Array]:
        """For each block, the inverse of its covariance times what remains of the data, less some whitened values."""
        residuals = np.split(self.data - self._less_free(explained), self._starts)
        return [each @ whitening for each, whitening in zip(residuals, self._whitenings, strict=True)]

    def inverses(self, solution: Solution) -> Iterator[Array]:
        """The blocks of the inverse of the data's covariance, with that of the slip included."""
        fitted = np.split(np.hstack([self.design @ solution.root.T, self._free]), self._starts)
        for whitening, own in zip(self._whitenings, fitted, strict=True):
            explained = own.T @ whitening
            yield whitening.T @ whitening - explained.T @ explained

    def _less_free(self, values: Array) -> Array:
        return values - self._free @ (self._free.T @ values)


def refitted(errors: Sequence[Errors], whitened: Whitened, solution: Solution) -> list[Errors]:
    """One step of MacKay's rule for the factors, and the weights of Student's t from the left-out residuals.

    East and north share their factors.
    """
    inverses, weighted = whitened.inverses(solution), whitened.weighted(whitened.design @ solution.amplitudes)
    sums: dict[str, dict[str, Array]] = {}
    weights = []
    for own, inverse, each in zip(errors, inverses, weighted, strict=True):
        parts, of_group = own.parts, sums.setdefault(_group(own), {})
        for name, part in parts.items():
            is_white = part.ndim == 1
            explained = each**2 @ part if is_white else each @ part @ each
            expected = np.diag(inverse) @ part if is_white else np.vdot(inverse, part)
            of_group[name] = of_group.get(name, 0) + np.array([explained, expected])
        white = sum(part for part in parts.values() if part.ndim == 1)
        spread = np.maximum(1 / np.diag(inverse) - white, 0)  # of the prediction from all the others
        misfit = (each / np.diag(inverse)) ** 2 / (spread + white * own.weights)
        scale = (TAIL_FREEDOM + misfit) / (TAIL_FREEDOM + 1)
        weights.append(1 / (scale + np.maximum(scale - 2, 0) * spread / (white * own.weights)))
    result = []
    for own, weight in zip(errors, weights, strict=True):
        factors = {}
        for name, (explained, expected) in sums[_group(own)].items():
            factor = own.factors.get(name, 1.0)
            inertia = INERTIA if name in own.steady else MODEL_INERTIA
            factors[name] = (factor * explained + inertia) / (expected + inertia)
        result.append(replace(own, factors=factors, weights=weight))
    return result


def _group(errors: BlockErrors) -> str:
    return {"dn": "de", "vn": "ve"}.get(errors.block.name, errors.block.name)
