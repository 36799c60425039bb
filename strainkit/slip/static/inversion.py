"""Estimating an earthquake's slip, its smoothing and the errors in turn. See docs/earthquakes.md."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from strainkit._types import Array, Progress
from strainkit.data.patches import Patches
from strainkit.earth.surface import FaultSurface
from strainkit.slip.method import rakes_towards, rotated
from strainkit.slip.settings import StaticSlipSettings

from .errors import RuptureErrors, Whitened, refitted
from .observations import Block
from .solver import Modes, NormalEquations, Smoothing, Solution, within_angle

MODES, FIRST_MODES = 500, 150
FREE_ROUNDS, FOCUSED_ROUNDS = 2, 2
# The prior σ of slip across the rake over that along it, for each degree that the rake may vary.
ACROSS = 0.01
# The prior σ far from the rupture over that at its peak, and the power of the slip that it follows in between.
ELSEWHERE, FOCUS = 0.1, 0.6
# The limits of the correlation length, over the size of a patch and over that of the rupture.
SHORTEST, LONGEST = 1.5, 0.2
# A patch is seen if, for slip that varies over a tenth of the fault, the data remove 30% of its variance.
DETAIL, SEEN = 0.1, 0.3


class Inversion:
    """Each round solves for the slip with the last round's errors, and then estimates the errors again."""

    slip: Array  # (directions, patches): along the rake, and perhaps across it

    def __init__(self, settings: StaticSlipSettings, fault: FaultSurface, blocks: Sequence[Block]) -> None:
        self._settings, self._patches = settings, (patches := Patches(fault))
        self._modes = Modes.of(fault, patches.area.size if settings.alpha2 else MODES)
        self.rakes, self._weights = np.zeros(patches.area.size), np.ones(patches.area.size)
        motions = _motions(blocks, [block.values for block in blocks])
        self.errors = [
            RuptureErrors.of(block, patches.positions, motion, settings.errors == "learned")
            for block, motion in zip(blocks, motions, strict=True)
        ]
        self._longest = float(np.linalg.norm(np.ptp(patches.positions, axis=0)) + np.sqrt(patches.area.max()))
        slip = 3 * max(np.abs(block.values).max() for block in blocks) + 1e-6
        self.smoothing = Smoothing.giving(slip, self._longest / 10, patches.area.mean())

    def run(self, given_rakes: Array | None, progress: Progress) -> None:
        settings, area = self._settings, self._patches.area
        progress("Finding the direction of slip", 0.4)
        for _ in range(FREE_ROUNDS):
            self._round(self._modes.first(FIRST_MODES), np.ones(2), is_bounded=False)
        self.rakes = _rakes(self.slip, self._patches, given_rakes, settings.azimuth is not None)
        shares = np.array([1.0, ACROSS * settings.rake_range][: 1 + bool(settings.rake_range)])
        progress("Fitting the slip", 0.55)
        solution = self._round(self._modes, shares, settings.bounded)
        detail = self.smoothing.with_length(min(DETAIL * np.sqrt(area.sum()), self.smoothing.length))
        self.visible = solution.equations.solved(detail).share_resolved() > SEEN
        for number in range(FOCUSED_ROUNDS if settings.bounded and self.slip.any() else 0):
            progress("Fitting the slip", 0.7 + 0.15 * number)
            forward = self.slip[0] / max(self.slip[0].max(), 1e-30)
            self._weights = np.hypot(ELSEWHERE, forward**FOCUS)
            self._longest = LONGEST * rupture_size(forward, area)
            solution = self._round(self._modes, shares, is_bounded=True)
        # Rows (n, directions, patches) whose products sum to the covariance of the slip.
        self.scatter = self._weights * solution.scatter()

    def predicted(self, block: Block) -> Array:
        return block.greens.reshape(len(block.greens), -1) @ self.strike_and_dip(self.slip[None]).ravel()

    def strike_and_dip(self, slip: Array) -> Array:
        """From rows (n, directions, patches) along the rake and across it."""
        return rotated(np.pad(slip, ((0, 0), (0, 2 - slip.shape[1]), (0, 0))), self.rakes)

    def _round(self, modes: Modes, shares: Array, is_bounded: bool) -> Solution:
        settings, blocks = self._settings, [each.block for each in self.errors]
        shapes = self._weights[:, None] * modes.shapes
        whitened = Whitened(
            self.errors, [_design(block, self.rakes, shapes, len(shares)) for block in blocks]
        )
        shortest, fixed = SHORTEST * np.sqrt(self._patches.area.mean()), settings.correlation_length
        lengths = (fixed, fixed) if fixed else (shortest, max(self._longest, shortest))
        solution = NormalEquations.of(modes, shares, whitened.design, whitened.data).best(
            self.smoothing, settings.alpha2, lengths
        )
        bounds = partial(within_angle, degrees=settings.rake_range)
        self.smoothing = solution.smoothing
        self.slip = self._weights * (solution.within(bounds) if is_bounded else solution.fields)
        if settings.errors == "learned":
            motions = _motions(blocks, list(map(self.predicted, blocks)))
            self.errors = [
                replace(each, motion=motion)
                for each, motion in zip(refitted(self.errors, whitened, solution), motions, strict=True)
            ]
        return solution


def rupture_size(slip: Array, area: Array) -> float:
    """The side in km of a square of even slip with the same mean and mean square."""
    return float(slip @ area / np.sqrt(slip**2 @ area + 1e-30))


def _design(block: Block, rakes: Array, shapes: Array, directions: int) -> Array:
    along = rotated(block.greens, -rakes)[:, :directions]
    return (along.reshape(-1, len(rakes)) @ shapes).reshape(len(along), -1)


def _motions(blocks: Sequence[Block], values: Sequence[Array]) -> list[Array]:
    """How far each point moves. For a station it is the length of the vector, whichever component is measured."""
    squares = np.zeros(max(block.index.max() for block in blocks) + 1)
    for block, each in zip(blocks, values, strict=True):
        squares[block.index] += 0 if block.is_scene else each**2
    return [
        np.abs(each) if block.is_scene else np.sqrt(squares[block.index])
        for block, each in zip(blocks, values, strict=True)
    ]


def _rakes(slip: Array, patches: Patches, given: Array | None, has_no_sense: bool) -> Array:
    """The given rakes, or those of strike slip and dip slip (2, patches). A gentle fault keeps one azimuth."""
    weights = patches.area * np.hypot(*slip)
    if given is not None:
        return given + 180 * (has_no_sense and rotated(slip[None], -given)[0, 0] @ weights < 0)
    if patches.is_steep:
        return np.full(len(weights), np.degrees(np.arctan2(slip[1] @ weights, slip[0] @ weights)))
    level = (slip[0] - 1j * slip[1] * np.cos(np.radians(patches.dip))) * np.exp(
        1j * np.radians(patches.strike)
    )
    return rakes_towards(patches, float(np.angle(level @ weights, deg=True)))
