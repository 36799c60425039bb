"""Whether a run can be trusted, in plain words."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from .posterior import Posterior

FEWEST_CHAINS = 4
LARGEST_DRIFT = 0.05  # between the two halves of the samples
LARGEST_ERROR = 15.0  # per cent, at half the stations
LARGEST_R_HAT = 1.3  # under the smooth prior; under the uniform one, chains never agree so well
LARGEST_MISFIT = 4.0  # times what the noise scale allows
MOST_NODES_PER_STATION = 0.8
CHECKED_STATIONS = 400


def convergence_warnings(field: Posterior, iterations: int, max_nodes: int, gaussian: bool) -> Iterator[str]:
    """Warnings that a run has not converged. Also puts the chains' median agreement at the stations in its summary."""
    summary, traces = field.summary, field.diagnostics
    stations = field.velocities.isel(station=slice(None, None, summary["stations"] // CHECKED_STATIONS + 1))
    agreement = field.predict(stations.lon, stations.lat, workers=1)
    for name in ("r_hat", "sampling_error"):
        if agreement[name].notnull().all():
            summary[name] = float(agreement[name].median())

    if summary["iterations"] <= summary["burn_in"]:
        yield "The run was stopped in its burn-in. The map shows where the chains were, and is not a posterior."
        return
    if summary["iterations"] < iterations:
        yield f"The run was stopped after {summary['iterations']:,} of {iterations:,} iterations."
    traces = traces.isel(iteration=traces.iteration.values > summary["burn_in"])
    if summary["chains"] < FEWEST_CHAINS:
        yield f"With under {FEWEST_CHAINS} `chains` the run is too short to trust: each keeps its own layout."
    elif any(_drifts(traces[name].values) for name in ("node_count", "misfit")):
        yield "The run is too short to trust: its node count or misfit is still drifting. Raise `iterations`."
    elif summary["sampling_error"] > LARGEST_ERROR:
        yield (
            "The run is too short to trust: its chains differ so much that the second invariant has a sampling "
            f"error of {summary['sampling_error']:.0f}% at a typical station. Raise `chains` or `iterations`."
        )
    elif summary["prior"] == "smooth" and summary.get("r_hat", np.inf) > LARGEST_R_HAT:
        yield f"The run is too short to trust: its chains disagree, with R̂ over {LARGEST_R_HAT}. Raise `iterations`."
    if (traces.node_count > 0.95 * max_nodes + 4).mean() > 0.1:
        yield f"The meshes press against `max_nodes`, {max_nodes}. Raise it, or check the sigmas."
    if summary["node_count"] > MOST_NODES_PER_STATION * summary["stations"]:
        yield (
            "The meshes have about as many nodes as there are stations, so the map shows the prior as much as the "
            "data. Give `noise_scale` and a lower `max_nodes`, or use another method."
        )
    if gaussian and (excess := summary["misfit"] / summary["noise_scale"] ** 2) > LARGEST_MISFIT:
        yield (
            f"The misfit is {excess:.0f} times what `noise_scale` allows, so the uncertainties are too small. "
            "Let it be inferred, or use Student-t errors."
        )


def _drifts(trace: np.ndarray) -> bool:
    """Whether the chains of a (rounds, chains) trace moved one way, by more than chance and enough to matter."""
    half = len(trace) // 2
    if not half:
        return True
    change = np.log(trace[-half:].mean(axis=0) / trace[:half].mean(axis=0))
    chance = stats.t.ppf(0.99, len(change) - 1) * change.std(ddof=1) / np.sqrt(len(change))
    return bool(abs(change.mean()) > max(LARGEST_DRIFT, chance))
