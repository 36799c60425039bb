"""Running the chains, a round at a time."""

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from strainkit._types import Array, Progress
from strainkit.running import in_order
from strainkit.strain.screening import disagreement

from . import chain
from .ensemble import TRACES, ChainState, Ensemble, Schedule

SCREENED_SHARE, COOLING_SHARE, RESAMPLING_SHARE = 0.2, 0.6, 0.7  # of the burn-in
FEW_NODES = 10
FROZEN = 1.25  # times the least misfit


@dataclass(frozen=True)
class Sampler:
    observed: tuple[Array, Array, Array]
    rules: chain.ChainRules
    noise_scale: float
    seed: int

    def rounds(
        self, ensemble: Ensemble, workers: int, executor: Executor | None, progress: Progress
    ) -> Iterator[Ensemble]:
        """The ensemble after each of the rounds that it still lacks."""
        schedule = ensemble.schedule
        with ThreadPoolExecutor(workers) as threads:  # enough on one machine, since a chain releases the GIL
            while ensemble.rounds < schedule.rounds:
                advance = partial(self._advance, schedule, ensemble.rounds, ensemble.lattice.corners)
                last = self._survivors(ensemble) if ensemble.rounds else [None] * schedule.chains
                tasks, results = [partial(advance, *chain) for chain in enumerate(last)], []
                for result in in_order(executor or threads, tasks):
                    results.append(result)
                    task = (
                        "Sampling" if schedule.reached(ensemble.rounds) >= schedule.burn_in else "Burning in"
                    )
                    progress(task, (ensemble.rounds + len(results) / schedule.chains) / schedule.rounds)
                states, misfits, outcomes = zip(*results, strict=True)
                yield (ensemble := ensemble.extended(list(states), list(misfits), np.sum(outcomes, axis=0)))

    def _survivors(self, ensemble: Ensemble) -> list[ChainState]:
        """The latest meshes. Just after the cooling, one that has frozen with a far worse fit gives way to the best."""
        states, schedule = ensemble.states[ensemble.rounds], ensemble.schedule
        before, now = (schedule.reached(ensemble.rounds - k) for k in (1, 0))
        if not (self.rules.prior.size and before < RESAMPLING_SHARE * schedule.burn_in <= now):
            return states
        misfits = ensemble.traces[-1][:, TRACES.index("misfit")]
        return [
            states[misfits.argmin()] if misfit > FROZEN * misfits.min() else state
            for state, misfit in zip(states, misfits, strict=True)
        ]

    def _advance(
        self, schedule: Schedule, done: int, corners: Array, number: int, state: ChainState | None
    ) -> tuple[ChainState, float, Array]:
        random = np.random.default_rng([self.seed, number, done])
        state = state or self._first_state(corners, number, random)
        screened = (
            self.rules.freedom < np.inf and schedule.reached(done + 1) <= SCREENED_SHARE * schedule.burn_in
        )
        observed = self._without_suspects if screened else self.observed
        steps = schedule.reached(done + 1) - schedule.reached(done)
        rules, cooling = self.rules, COOLING_SHARE * schedule.burn_in
        if rules.prior.size and schedule.reached(done) < cooling:
            heat = self._hottest ** max(1 - schedule.reached(done + 1) / cooling, 0)
            rules, state = rules._replace(infer_noise=False), state._replace(noise=self.noise_scale * heat)
        *reached, chi_square, outcomes = chain.run(*state, observed, rules, steps, random)
        return ChainState(*reached), chi_square / self.observed[1].size, outcomes

    @cached_property
    def _hottest(self) -> float:
        """The factor on the noise scale at which the errors are as large as the velocities.

        Under the smooth prior the burn-in cools slowly from there. A chain with few nodes that meets the true errors
        at once fits the faults with slivers, which almost any birth would spoil, and so it never gains more nodes.
        """
        _, velocity, precision = self.observed
        return max(float(np.sqrt(np.median(precision * velocity**2))) / self.noise_scale, 1.0)

    @cached_property
    def _without_suspects(self) -> tuple[Array, Array, Array]:
        """The stations, with next to no weight on those at odds with their neighbours.

        Student-t errors would let go of an outlier, but a chain that has bent its mesh to one is slow to find
        that out. So the burn-in starts on these.
        """
        points, velocity, precision = self.observed
        difference, nearest = disagreement(points, velocity)
        usual = np.median(difference[nearest], axis=1) + 1 / np.sqrt(precision.min(axis=1))
        return points, velocity, precision * np.where(difference > 3 * usual, 1e-6, 1.0)[:, None]

    def _first_state(self, corners: Array, number: int, random: np.random.Generator) -> ChainState:
        """A node near every station: under the uniform prior a chain sheds detail far more readily than it finds it.

        Under the smooth prior every other chain starts with few nodes, so that agreement among chains means more.
        """
        points, velocity, _ = self.observed
        most = FEW_NODES if self.rules.prior.size and number % 2 else len(points)
        chosen = random.permutation(len(points))[: min(most, self.rules.max_nodes)]
        nearby = np.clip(
            points[chosen] + random.normal(0, corners.max() / 1000, (len(chosen), 2)), 1, corners[2] - 1
        )
        nearby, distinct = np.unique(nearby.astype(np.int64), axis=0, return_index=True)
        values = np.vstack([np.zeros((4, 2)), np.clip(velocity[chosen[distinct]], -1, 1)])
        return ChainState(np.vstack([corners, nearby]), values, self.noise_scale)
