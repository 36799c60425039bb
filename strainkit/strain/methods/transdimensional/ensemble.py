"""What the chains have sampled so far, and its form as a Dataset.

Chains advance together in rounds. Each round starts from the nodes alone, with random numbers drawn from the
seed, the chain and the round. So an ensemble is its own checkpoint, and no result depends on the workers.
"""

import json
import math
from dataclasses import asdict, dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.variables import axes, described

from .lattice import NodeLattice
from .prior import Screening

PROPOSALS = ("birth", "death", "move", "change")
TRACES = ("node_count", "misfit", "noise_scale")
SCREENING = ("screened_variance", "trust", "distrusted")
FEWEST_ROUNDS, LONGEST_ROUND = 200, 50_000
MOST_SAMPLES = 2000  # of all chains together, unless that leaves each fewer than:
FEWEST_DRAWS = 16


class ChainState(NamedTuple):
    """One chain's mesh, in the lattice's units."""

    points: Array
    values: Array
    noise: float


@dataclass(frozen=True)
class Schedule:
    chains: int
    iterations: int
    burn_in: int

    @property
    def rounds(self) -> int:
        return min(max(FEWEST_ROUNDS, math.ceil(self.iterations / LONGEST_ROUND)), self.iterations)

    def reached(self, rounds: int) -> int:
        """The iterations that some rounds make."""
        return self.iterations * rounds // self.rounds

    def is_kept(self, rounds: int) -> bool:
        """Whether the meshes after some rounds are samples. The last ones always are."""
        available = self.rounds * (1 - self.burn_in / self.iterations)
        thinning = math.ceil(available / max(MOST_SAMPLES // self.chains, FEWEST_DRAWS))
        return self.reached(rounds) > self.burn_in and (self.rounds - rounds) % thinning == 0


@dataclass(frozen=True)
class Ensemble:
    lattice: NodeLattice
    schedule: Schedule
    screening: Screening | None = None
    prior: Array | None = None  # the table of a smooth prior
    states: dict[int, list[ChainState]] = field(default_factory=dict)  # by round: those kept, and the latest
    traces: tuple[Array, ...] = ()  # for each round, (chains, TRACES)
    outcomes: tuple[Array, ...] = ()  # for each round, the steps tried and accepted (2, PROPOSALS)

    @property
    def rounds(self) -> int:
        return len(self.traces)

    @property
    def draws(self) -> list[list[ChainState]]:
        """The samples, by draw and then chain; during the burn-in, the latest meshes."""
        kept = [states for rounds, states in self.states.items() if self.schedule.is_kept(rounds)]
        return kept or [self.states[self.rounds]]

    def extended(self, states: list[ChainState], misfits: list[float], outcomes: Array) -> "Ensemble":
        kept = {rounds: earlier for rounds, earlier in self.states.items() if self.schedule.is_kept(rounds)}
        trace = np.array(
            [[len(state.points), misfit, state.noise] for state, misfit in zip(states, misfits, strict=True)]
        )
        return replace(
            self,
            states=kept | {self.rounds + 1: states},
            traces=(*self.traces, trace),
            outcomes=(*self.outcomes, outcomes),
        )

    def diagnostics(self) -> xr.Dataset:
        """Traces over `iteration` and `chain`, and counts of steps over `iteration` and `proposal`."""
        traces, outcomes = np.array(self.traces), np.array(self.outcomes)
        variables = described(("iteration", "chain"), {name: traces[..., k] for k, name in enumerate(TRACES)})
        variables |= described(
            ("iteration", "proposal"), {"tried": outcomes[:, 0], "accepted": outcomes[:, 1]}
        )
        reached = [self.schedule.reached(rounds + 1) for rounds in range(self.rounds)]
        coords = axes(iteration=reached, chain=np.arange(self.schedule.chains), proposal=list(PROPOSALS))
        return xr.Dataset(variables, coords, {"burn_in": self.schedule.burn_in})

    def to_dataset(self) -> xr.Dataset:
        """The diagnostics, and the nodes of the `stored` rounds end to end, chain by chain."""
        states = [state for states in self.states.values() for state in states]
        stored = [rounds + 1 in self.states for rounds in range(self.rounds)]
        nodes = {
            "node_position": np.vstack([state.points for state in states]).astype(np.int32),
            "node_velocity": np.vstack([state.values for state in states]),
        }
        variables = described("iteration", {"stored": stored}) | described(("node", "axis"), nodes)
        if self.screening:
            variance, trust, distrusted = self.screening
            variables |= described(("screened", "axis"), {"screened_variance": variance})
            variables |= described("screened", {"trust": trust, "distrusted": distrusted})
        if self.prior is not None:
            variables |= described(("across", "up", "layer"), {"node_prior": self.prior})
        dataset = self.diagnostics().assign(variables)
        return dataset.assign_attrs(
            lattice=json.dumps(asdict(self.lattice)), schedule=json.dumps(asdict(self.schedule))
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        traces = np.stack([dataset[name].values for name in TRACES], axis=-1)
        stored = np.flatnonzero(dataset.stored.values)
        ends = np.cumsum(traces[stored, :, 0].astype(int))[:-1]
        meshes = zip(
            np.split(dataset.node_position.values.astype(np.int64), ends),
            np.split(dataset.node_velocity.values, ends),
            strict=True,
        )
        return cls(
            NodeLattice(**{name: tuple(limits) for name, limits in json.loads(dataset.lattice).items()}),
            Schedule(**json.loads(dataset.schedule)),
            Screening(*(dataset[name].values for name in SCREENING)) if SCREENING[0] in dataset else None,
            dataset.node_prior.values if "node_prior" in dataset else None,
            {
                int(row) + 1: [ChainState(*next(meshes), float(noise)) for noise in traces[row, :, 2]]
                for row in stored
            },
            tuple(traces),
            tuple(np.stack([dataset.tried.values, dataset.accepted.values], axis=1)),
        )
