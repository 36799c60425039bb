"""Estimating coupling, its smoothing and the plates' own deformation in turn. See docs/locking.md."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit

from strainkit._types import Array, Progress
from strainkit.earth.surface import FaultSurface
from strainkit.numerics.process import matern
from strainkit.slip.settings import CouplingSettings
from strainkit.slip.static.errors import BlockErrors, Whitened, refitted
from strainkit.slip.static.inversion import SEEN, SHORTEST
from strainkit.slip.static.observations import Block
from strainkit.slip.static.solver import Modes, NormalEquations, Smoothing, Solution

from .model import BackSlip

MODES, ROUNDS, PAIRS_OF_DRAWS = 400, 8, 12
# The prior mean near the ground, the depth in km at which it has halved, and the km over which it falls there.
SHALLOW_MEAN, HALF_DEPTH, FALL = 0.6, 35.0, 10.0
# The prior σ of that shallow mean, and of each of several bands of depth.
SHALLOW_STD, BAND_STD, BANDS = 0.3, 0.2, 8
# The first guess of the σ and the length of the variation about those, and how far their logarithms may move.
FIRST_STD, FIRST_LENGTH, LEEWAY = 0.3, 40.0, 0.3
# For each correlation length in km, the first guess of the σ of the plates' deformation, as a share of their rate.
FIRST_DEFORMATION = {25.0: 0.005, 100.0: 0.03, 400.0: 0.1}
FIRST_FLOOR = 0.3  # the σ of a station's own motion, in mm/yr
FIRST_BEYOND = 0.4  # the σ of the coupling beyond the edges
# Stations above this weight by Student's t count in full. Favouring the closest would make the noise seem too small.
SOUND_WEIGHT = 0.4
# Noise pushes a fit away from a bound. That is a bias only where the truth is at the bound.
BIAS_REMOVED = 0.5
LEAST_NARROWING = 0.5  # of a σ by the bounds, since the truth may lie a little inside them


class CouplingInversion:
    """The unknown is the difference of the coupling from its prior mean."""

    def __init__(self, settings: CouplingSettings, fault: FaultSurface, model: BackSlip) -> None:
        self._settings, self.model, patches = settings, model, model.motion.patches
        self._modes = Modes.of(fault, MODES, all_edges_free=True)
        self._designs = [greens @ self._modes.shapes for greens in model.greens]
        shallow = expit((HALF_DEPTH - patches.middles.depth) / FALL)
        self._mean = SHALLOW_MEAN * shallow
        patterns = [SHALLOW_STD * shallow, *_bands(patches.middles.depth)]
        self._patterns = self._modes.shapes.T * self._modes.area @ np.transpose(patterns)
        length = min(FIRST_LENGTH, np.sqrt(patches.area.sum()) / 5)
        self._first_smoothing = Smoothing.giving(FIRST_STD, length, patches.area.mean())

        blocks = [
            replace(block, values=block.values - steady - greens @ self._mean)
            for block, steady, greens in zip(model.blocks, model.steady, model.greens, strict=True)
        ]
        if settings.errors == "learned":
            parts = [
                _first_errors(block, float(np.median(model.motion.rates)))
                | {"beyond": FIRST_BEYOND**2 * beyond}
                for block, beyond in zip(blocks, model.beyond_edges(), strict=True)
            ]
        else:
            parts = [{"stated": _stated_variance(block)} for block in blocks]
        self.errors = [
            BlockErrors(block=block, steady=own, weights=np.ones(len(block.values)))
            for block, own in zip(blocks, parts, strict=True)
        ]
        self._whiten()
        self.visible = self._equations.solved(self._first_smoothing).share_resolved() > SEEN

    def run(self, progress: Progress) -> None:
        solution = self._best()
        for number in range(ROUNDS if self._settings.errors == "learned" else 0):
            progress("Fitting the coupling", 0.5 + 0.05 * number)
            self.errors = [
                replace(each, weights=np.minimum(each.weights / SOUND_WEIGHT, 1))
                for each in refitted(self.errors, self._whitened, solution)
            ]
            self._whiten()
            solution = self._best()
        self.smoothing, self.unbounded = solution.smoothing, self._mean + solution.fields[0]
        self.scatter = solution.scatter()[
            :, 0
        ]  # rows whose products sum to the covariance without the bounds
        self.coupling, self.std = self._bounded(solution)

    def remainders(self) -> list[tuple[Array, Array]]:
        """For each component, the plates' deformation and the residual."""
        explained = self._whitened.of([greens @ (self.coupling - self._mean) for greens in self.model.greens])
        result = []
        for errors, weighted in zip(self.errors, self._whitened.weighted(explained), strict=True):
            parts, none = errors.parts.values(), np.zeros(len(weighted))
            deformation = sum((part @ weighted for part in parts if part.ndim == 2), none)
            result.append((deformation, sum((part * weighted for part in parts if part.ndim == 1), none)))
        return result

    def _whiten(self) -> None:
        self._whitened = Whitened(self.errors, self._designs, self.model.frames)
        self._equations = NormalEquations.of(
            self._modes, np.ones(1), self._whitened.design, self._whitened.data
        )

    def _best(self) -> Solution:
        shortest = SHORTEST * np.sqrt(self.model.motion.patches.area.mean())
        lengths = (fixed, fixed) if (fixed := self._settings.correlation_length) else (shortest, np.inf)
        equations = replace(self._equations, patterns=self._patterns)
        return equations.best(self._first_smoothing, self._settings.alpha2, lengths, LEEWAY)

    def _bounded(self, solution: Solution) -> tuple[Array, Array]:
        """The coupling and its σ. Fits to disturbed data show how the bounds bias the one and narrow the other."""
        noise = np.random.default_rng(0).normal(size=(PAIRS_OF_DRAWS, len(solution.lower)))
        noise = np.vstack([np.zeros(len(solution.lower)), noise, -noise])
        fits = solution.within(lambda fields: np.clip(fields, -self._mean, 1 - self._mean), noise)[:, 0]
        likeliest, changes = self._mean + fits[0], fits[1:] - fits[0]
        narrowing = np.linalg.norm(changes, axis=0) / np.linalg.norm(noise @ self.scatter, axis=0)
        std = np.clip(narrowing, LEAST_NARROWING, 1) * np.linalg.norm(self.scatter, axis=0)
        return np.clip(likeliest - BIAS_REMOVED * changes.mean(axis=0), 0, 1), std


def _bands(depth: Array) -> Array:
    """Overlapping bands of depth, each of which the whole length of the fault shares."""
    steps = BANDS * (depth - depth.min()) / max(np.ptp(depth), 1.0)
    bands = np.exp(-(((steps - np.arange(-1, BANDS + 2)[:, None]) / 1.2) ** 2))
    return BAND_STD * bands / np.linalg.norm(bands, axis=0)


def _stated_variance(block: Block) -> Array:
    stated = block.sigma[block.sigma > 0]
    return np.where(block.sigma > 0, block.sigma, np.median(stated) if stated.size else 1.0) ** 2


def _first_errors(block: Block, rate: float) -> dict[str, Array]:
    distance = cdist(block.points, block.points)
    return {"stated": _stated_variance(block), "floor": np.full(len(distance), FIRST_FLOOR**2)} | {
        f"{length:g} km": (share * rate) ** 2 * matern(distance / length)[0]
        for length, share in FIRST_DEFORMATION.items()
    }
