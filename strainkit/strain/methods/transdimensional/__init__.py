"""Pagani et al. (2021): the posterior of strain rate over Delaunay meshes with any number of nodes."""

import json
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.errors import InputError
from strainkit.io import netcdf
from strainkit.io.files import check_target
from strainkit.settings import choice, count, file, number, numbers
from strainkit.strain.method import Method, Run
from strainkit.strain.network import Network
from strainkit.strain.screening import repeats

from .ensemble import Ensemble, Schedule
from .lattice import Lattice
from .posterior import Posterior, load_posterior

STUDENT_FREEDOM = 4.0
WIDENING = 0.2
MARGIN = 0.1  # of the box: its corners are nodes that cannot move, and would mark the map near them
ITERATIONS_A_STATION, FEWEST_ITERATIONS = 1000, 200_000
CHECKPOINT_SECONDS = 30.0
PREVIEW_SAMPLES = 200
UNFINISHED = "The chains are still running: this is a preview."


def _rising(limits: tuple[float, ...]) -> tuple[float, ...]:
    if limits[0] >= limits[1]:
        raise InputError(f"needs the lowest velocity, then the highest; got {limits}.")
    return limits


@dataclass(frozen=True, kw_only=True, repr=False)
class Transdimensional(Method[Posterior]):
    """Pagani et al. (2021): the whole posterior, sampled over meshes whose detail the data choose. Takes minutes.

    Velocity is linear in the Delaunay triangles of some nodes, whose number, places and velocities have uniform
    priors. Ctrl-C stops the run and keeps what was sampled.
    """

    name = "transdimensional"
    _title = "Transdimensional posterior"
    # For a setting whose default has changed the sampler: the value that gives the sampler from before it existed.
    _formerly: ClassVar[dict[str, Any]] = {}

    chains: int = count(
        16, usual=(4, 128), most=1000, help="independent chains; more of them reduce the sampling noise"
    )
    iterations: int | None = count(
        None, usual=(1e4, 1e7), help="steps of each chain; by default 1000 a station"
    )
    burn_in: int | None = count(
        None, usual=(1e4, 1e7), fewest=0, help="the first steps, which are discarded; by default half"
    )
    errors: str = choice(
        "gaussian", "student", help="Student-t errors, with 4 degrees of freedom, resist outliers"
    )
    noise_scale: float | None = number(
        None,
        usual=(0.5, 10),
        help="the factor on the stations' sigmas; by default inferred. The paper has 1.1",
    )
    velocity_range: tuple[float, float] | None = numbers(
        "low",
        "high",
        unit="mm/yr",
        check=_rising,
        help="the prior's bounds, rigid motion removed; by default each component's range, widened by 20%",
    )
    max_nodes: int | None = count(
        None,
        usual=(20, 5000),
        most=100_000,
        help="the most nodes besides the four corners; by default one a station",
    )
    seed: int = count(0, usual=(1, 100), fewest=0, help="the same seed gives the same result")
    checkpoint: str | None = file(
        help="a .nc file that keeps the ensemble, and from which a killed run resumes"
    )

    @property
    def _needs_one_plane(self) -> str:
        return "Transdimensional"

    def _fit(self, network: Network, run: Run) -> Posterior:
        from .chain import Rules
        from .convergence import convergence_warnings
        from .sampling import Sampler

        velocity, covariance = network.observations()
        variance = np.einsum("nii->ni", covariance)
        lattice = Lattice(self._domain(network), self._bounds(network, velocity, variance))
        max_nodes, gaussian = self.max_nodes or max(len(velocity), 50), self.errors == "gaussian"
        rules = Rules(max_nodes, self.noise_scale is None, np.inf if gaussian else STUDENT_FREEDOM)
        sampler = Sampler(
            lattice.observed(*network.xy, velocity, variance), rules, self.noise_scale or 1.0, self.seed
        )
        ensemble = self._resumed(run) or Ensemble(lattice, self._schedule(len(velocity)))

        def posterior() -> Posterior:
            field = Posterior(
                network.velocities, network.plane, network.region, network.support_radius, ensemble
            )
            field.summary["max_nodes"] = max_nodes
            field.attrs = run.attrs | network.notes.attrs | {"statistic": "mean"}
            return field

        run.progress("Starting the chains; the very first run compiles for half a minute", 0.0)
        save_at, show_at = time.monotonic() + CHECKPOINT_SECONDS, 0.0
        try:
            for ensemble in sampler.rounds(ensemble, run.workers, run.executor, run.progress):  # noqa: B020, B007
                if self.checkpoint and time.monotonic() > save_at:
                    posterior().save(self.checkpoint)
                    save_at = time.monotonic() + CHECKPOINT_SECONDS
                if run.preview and (start := time.monotonic()) > show_at:
                    field = posterior()
                    field.attrs["notes"] = f"{field.attrs.get('notes', '')}\n{UNFINISHED}".strip()
                    run.preview(field.thinned(min(PREVIEW_SAMPLES, field.summary["samples"])))
                    show_at = time.monotonic() + 5 * (time.monotonic() - start)
        except KeyboardInterrupt:
            if not ensemble.rounds:
                raise

        field = posterior()
        field._stopped = ensemble.rounds < ensemble.schedule.rounds
        for warning in convergence_warnings(field, ensemble.schedule.iterations, max_nodes, gaussian):
            network.notes.add(warning)
        field.attrs |= network.notes.attrs
        if self.checkpoint:
            field.save(self.checkpoint)
        return field

    def _domain(self, network: Network) -> tuple[float, ...]:
        x_min, x_max, y_min, y_max = network.box(with_region=bool(self.region))
        margin = MARGIN * max(x_max - x_min, y_max - y_min)
        return x_min - margin, x_max + margin, y_min - margin, y_max + margin

    def _schedule(self, stations: int) -> Schedule:
        iterations = self.iterations or max(ITERATIONS_A_STATION * stations, FEWEST_ITERATIONS)
        burn_in = iterations // 2 if self.burn_in is None else self.burn_in
        if burn_in >= iterations:
            raise InputError(f"A `burn_in` of {burn_in:,} leaves nothing of {iterations:,} `iterations`.")
        return Schedule(self.chains, iterations, burn_in)

    def _bounds(self, network: Network, velocity: Array, variance: Array) -> tuple[float, ...]:
        low, high = velocity.min(axis=0), velocity.max(axis=0)
        if self.velocity_range:
            if low.min() < self.velocity_range[0] or high.max() > self.velocity_range[1]:
                network.notes.add(
                    f"With rigid motion removed the velocities run from {low.min():.3g} to {high.max():.3g} mm/yr, "
                    "and the map cannot follow those outside `velocity_range`."
                )
            return self.velocity_range * 2
        half = np.maximum((1 + WIDENING) * (high - low) / 2, np.sqrt(np.median(variance)))
        return tuple(np.column_stack([(low + high) / 2 - half, (low + high) / 2 + half]).ravel().tolist())

    def _earlier(self) -> Posterior | None:
        if not self.checkpoint:
            return None
        netcdf.check_name(self.checkpoint)
        check_target(self.checkpoint)
        return load_posterior(self.checkpoint) if Path(self.checkpoint).expanduser().exists() else None

    def _settings_of(self, earlier: Posterior) -> dict[str, Any]:
        defaults = json.loads(json.dumps(asdict(type(self)())))
        return defaults | self._formerly | json.loads(earlier.attrs["settings"])

    def _as_begun(self) -> Self:
        left_alone = self._formerly.keys() - self.changed().keys()
        before = self._settings_of(earlier) if left_alone and (earlier := self._earlier()) else {}
        return replace(self, **{name: before[name] for name in left_alone & before.keys()})

    def _keeps_near_repeats(self, stations: xr.Dataset) -> bool:
        """A run that began with them among its stations must end with them."""
        return bool(
            repeats(stations).any() and (earlier := self._earlier()) and repeats(earlier.velocities).any()
        )

    def _resumed(self, run: Run) -> Ensemble | None:
        if not (earlier := self._earlier()):
            return None
        before, now = self._settings_of(earlier), json.loads(run.attrs["settings"])
        changed = [f"`{name}`" for name in now if name != "checkpoint" and before[name] != now[name]]
        changed += ["the velocities"] * (earlier.attrs["input_sha256"] != run.attrs["input_sha256"])
        if changed:
            raise InputError(
                f"The checkpoint {self.checkpoint} is of another run, which differs in {', '.join(changed)}. "
                "Give another file, or delete that one."
            )
        return earlier._ensemble
