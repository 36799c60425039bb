"""Pagani et al. (2021): the posterior of strain rate over Delaunay meshes with any number of nodes."""

import json
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from strainkit._types import Array
from strainkit.data.repeats import repeats, without_repeats
from strainkit.data.variables import SPEED
from strainkit.errors import InputError, Notes
from strainkit.io import netcdf
from strainkit.io.files import check_target
from strainkit.settings import with_parameters
from strainkit.strain.method import Method, Run, Tracks
from strainkit.strain.methods.adaptive import AdaptiveSpline
from strainkit.strain.network import Network
from strainkit.strain.settings import TransdimensionalSettings

from .ensemble import Ensemble, Schedule
from .lattice import NodeLattice
from .posterior import Posterior, load_posterior
from .prior import screened, table_of

STUDENT_FREEDOM = 4.0
WIDENING = 0.2
MARGIN = 0.1  # of the box: its corners are nodes that cannot move, and would mark the map near them
ITERATIONS_PER_STATION, FEWEST_ITERATIONS = {"smooth": 750, "uniform": 1000}, 200_000
CHECKPOINT_SECONDS = 30.0
PREVIEW_SAMPLES = 200
UNFINISHED = "The chains are still running: this is a preview."


@with_parameters
class Transdimensional(TransdimensionalSettings, Method[Posterior]):
    """Pagani et al. (2021): the whole posterior, sampled over meshes whose detail the data choose. Takes minutes.

    Velocity is linear in the Delaunay triangles of some nodes, whose number, places and velocities are
    unknown. Markov chains sample all three, and `fit` returns the samples as a `Posterior`. Ctrl-C stops the
    chains and keeps what they have sampled.

    By default an adaptive spline is fitted first. It takes weight from outliers, and the prior of the nodes
    is centred on it. `screen=False` gives the paper's treatment of the data and its uniform prior.

    Examples
    --------
    >>> import strainkit as sk
    >>> method = sk.Transdimensional(chains=4, iterations=2000)  # far too short for real work
    >>> posterior = method.fit(sk.datasets.load("anatolia-synthetic"))
    >>> posterior.summary["chains"]
    4
    """

    _title = "Transdimensional posterior"
    # For a setting whose default has changed the sampler: the value that gives the sampler from before it existed.
    _formerly: ClassVar[dict[str, Any]] = {"screen": False}

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.prior == "smooth" and self.velocity_range:
            raise InputError(
                "`velocity_range` bounds the uniform prior, so it cannot be given with the smooth one."
            )

    @property
    def _is_smooth(self) -> bool:
        return self.prior == "smooth" or (self.prior == "auto" and self.screen and not self.velocity_range)

    @property
    def _resists_outliers(self) -> bool:
        return self.screen

    @property
    def _needs_one_plane(self) -> str:
        return "Transdimensional"

    def _fit_data(self, stations: xr.Dataset, tracks: Tracks, run: Run) -> Posterior:
        return Method._fit_data(self._from_checkpoint(), stations, tracks, run)

    def _network(self, stations: xr.Dataset, tracks: Tracks, notes: Notes) -> Network:
        """A run that began with near repeats among its stations must end with them."""
        exact = repeats(stations).any() and (earlier := self._earlier()) and repeats(earlier.velocities).any()
        return self._selected(without_repeats(stations, notes, exact=bool(exact)), notes)

    def _for_subset(self) -> Self:
        return replace(super()._for_subset(), checkpoint=None)  # which is of the fit to all the stations

    def _fit(self, network: Network, run: Run) -> Posterior:
        from .chain import UNIFORM, ChainRules
        from .convergence import convergence_warnings
        from .sampling import Sampler

        velocity, covariance = network.observations()
        variance = np.einsum("nii->ni", covariance)
        lattice = NodeLattice(self._domain(network), self._bounds(network, velocity, variance))
        ensemble = self._resumed(run) or self._begun(network, lattice, covariance, run)
        variance = ensemble.screening.variance if ensemble.screening else variance
        max_nodes, gaussian = self.max_nodes or max(len(velocity), 50), self.errors == "gaussian"
        prior = UNIFORM if ensemble.prior is None else np.array(ensemble.prior, order="C")
        rules = ChainRules(
            max_nodes, self.noise_scale is None, np.inf if gaussian else STUDENT_FREEDOM, prior=prior
        )
        sampler = Sampler(
            lattice.observed(*network.xy, velocity, variance), rules, self.noise_scale or 1.0, self.seed
        )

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
        for warning in convergence_warnings(field, ensemble.schedule.iterations, max_nodes, gaussian):
            network.notes.add(warning)
        field.attrs |= network.notes.attrs
        if self.checkpoint:
            field.save(self.checkpoint)
        return field

    def _begun(self, network: Network, lattice: NodeLattice, covariance: Array, run: Run) -> Ensemble:
        """With no samples yet. It keeps what the smooth fit gave, so a resumed run depends on no other fit."""
        ensemble = Ensemble(lattice, self._schedule(len(covariance)))
        if self.screen or self._is_smooth:
            smooth = AdaptiveSpline(region=self.region, refine=False, widen_peaks=False)._spline(network, run)
            if self.screen:
                ensemble = replace(ensemble, screening=screened(smooth, covariance))
            if self._is_smooth:
                ensemble = replace(ensemble, prior=table_of(smooth, covariance, lattice))
        return ensemble

    def _domain(self, network: Network) -> tuple[float, ...]:
        x_min, x_max, y_min, y_max = network.box(with_region=bool(self.region))
        margin = MARGIN * max(x_max - x_min, y_max - y_min)
        return x_min - margin, x_max + margin, y_min - margin, y_max + margin

    def _schedule(self, stations: int) -> Schedule:
        each = ITERATIONS_PER_STATION["smooth" if self._is_smooth else "uniform"]
        iterations = self.iterations or max(each * stations, FEWEST_ITERATIONS)
        burn_in = iterations // 2 if self.burn_in is None else self.burn_in
        if burn_in >= iterations:
            raise InputError(f"A `burn_in` of {burn_in:,} leaves nothing of {iterations:,} `iterations`.")
        return Schedule(self.chains, iterations, burn_in)

    def _bounds(self, network: Network, velocity: Array, variance: Array) -> tuple[float, ...]:
        low, high = velocity.min(axis=0), velocity.max(axis=0)
        if self.velocity_range:
            if low.min() < self.velocity_range[0] or high.max() > self.velocity_range[1]:
                network.notes.add(
                    f"With rigid motion removed the velocities run from {low.min():.3g} to {high.max():.3g} {SPEED}, "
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

    def _from_checkpoint(self) -> Self:
        """The method that began the run, if this one resumes a checkpoint."""
        left_alone = self._formerly.keys() - self.changed().keys()
        before = self._settings_of(earlier) if left_alone and (earlier := self._earlier()) else {}
        return replace(self, **{name: before[name] for name in left_alone & before.keys()})

    def _resumed(self, run: Run) -> Ensemble | None:
        if not (earlier := self._earlier()):
            return None
        before, now = self._settings_of(earlier), json.loads(run.attrs["settings"])
        changed = [f"`{name}`" for name in now if name != "checkpoint" and before[name] != now[name]]
        if earlier.attrs["input_sha256"] != run.attrs["input_sha256"]:
            changed.append("the velocities")
        if changed:
            raise InputError(
                f"The checkpoint {self.checkpoint} is of another run, which differs in {', '.join(changed)}. "
                "Give another file, or delete that one."
            )
        return earlier._ensemble
