"""What the filters share: the way from series to a history, given a choice of the smoothing in time."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from strainkit._types import Array, Progress
from strainkit.data.history import history_of
from strainkit.data.patches import Patches
from strainkit.data.series import fingerprint
from strainkit.earth.surface import FaultSurface
from strainkit.errors import InputError, Notes, quietly, unknown
from strainkit.io.netcdf import file_attrs, provenance
from strainkit.running import progress_bar
from strainkit.settings import is_blank
from strainkit.slip.method import SlipMethod, remark_on_rake, share_at_edge
from strainkit.slip.model import split
from strainkit.slip.problem import FilterProblem
from strainkit.slip.series_checks import check_size, checked
from strainkit.slip.settings import FilterSettings
from strainkit.slip.whitening import LearnedNoise

MODEL_SETTINGS = ("basis_size", "noise_scale", "random_walk")
# Among basis sizes this close in log-likelihood the largest is taken: one function too many only widens the σ,
# whereas one too few biases the slip with no sign of it.
NEAR_TIE = 10.0
CLEAR_GAIN = 15.0  # a magnitude is given only if slip raises the log-likelihood by this much
MOST_SLIP_PER_MOTION = 1000.0  # the largest slip over the largest motion of a station
_SYMBOLS = {"basis_size": "{} M", "persistence": "{} β", "noise_scale": "{} σ", "random_walk": "{} τ"}


class Smoothing(NamedTuple):
    """The settings and the histories of α² that a filter chose, and what it adds to the result."""

    chosen: dict[str, Any]  # the arguments of `FilterProblem.model`
    alpha2: Array  # (histories, epochs)
    summary: dict[str, Any]
    extras: xr.Dataset


class SlipFilter(FilterSettings, SlipMethod, ABC):
    """Series are slip on a fault, plus a random walk of each benchmark, a common mode, and white noise."""

    def fit(
        self, series: xr.Dataset | pd.DataFrame, fault: FaultSurface, *, progress: Progress | None = None
    ) -> xr.Dataset:
        """Estimate the history of slip on a fault.

        Parameters
        ----------
        series : Dataset or DataFrame
            Daily positions in mm with steady and seasonal motion removed, as `slip_inputs` returns them.
        fault : Fault or MeshFault
            The surface on which slip may occur.
        progress : callable, optional
            A function to call in place of the progress bar, with the name of the task and the fraction that
            is done.

        Returns
        -------
        Dataset
            The slip since one step before the first date. `slip`, `strike_slip` and `dip_slip` are in mm over
            `time` and the patches, and their rates, such as `slip_rate`, are in mm/day. `moment` is in N m
            and `moment_rate` in N m/day. Each has a `_std`. The moment `magnitude` is NaN if the data do not
            clearly prefer slip to none.

            Each series is split into `from_slip`, `random_walk`, `common_mode` and `residual`, in mm. The
            attribute `summary` holds the settings that were chosen.
        """
        from strainkit.slip.choosing import log_likelihood_without_slip
        from strainkit.slip.histories import smooth

        given, (series, fault) = series, checked(series, fault)
        check_size(series, fault)
        notes = Notes(series.attrs.get("notes", ""))
        learned = self._learned_noise(given, series, notes)
        # The matrices are too small for threads to pay.
        with threadpool_limits(1), progress_bar(progress) as report:
            problem, most_gain = self._problem(series, fault, learned, notes)
            chosen, alpha2, summary, extras = self._smoothing(problem, notes, report)
            model = problem.model(**chosen)
            mean, covariance = smooth(split(model), alpha2, report)
            functions = problem.basis.patterns[: model.size]
            omitted = None if self._follows_the_paper(learned) else problem.omitted(mean)
            history = history_of(
                fault, series.time.values, functions, mean, covariance, self.rigidity, omitted
            )
            if learned:
                history = _allowing_for_edges(history)
            for more in problem.decomposed(model, mean[:, 0], notes), extras:
                history = history.merge(more, combine_attrs="override")
            given_noise = self._given(problem, *MODEL_SETTINGS)
            gain = summary["log_likelihood"] - log_likelihood_without_slip(problem, chosen, given_noise)
            gain = min(gain, most_gain)

        if gain < CLEAR_GAIN:
            history["magnitude"] *= np.nan
            notes.add(
                "The data do not clearly prefer slip to none, so there is no magnitude: slip raises the "
                f"log-likelihood by {gain:.1f}, where {CLEAR_GAIN:g} is needed. The maps show mostly noise."
            )
        elif (slip := float(history.slip.max())) > MOST_SLIP_PER_MOTION * float(abs(history.from_slip).max()):
            history["magnitude"] *= np.nan
            notes.add(
                f"The fit needs {slip / 1000:.3g} m of slip to move the stations a little, so the fault is too far "
                "to see and there is no magnitude. Check the fault's longitude, latitude and depth."
            )
        else:
            remark_on_rake(history, notes)
        noise = "learned" if learned else "paper"
        data = {"stations": series.sizes["station"], "epochs": series.sizes["time"], "noise": noise}
        summary = data | chosen | summary | {"likelihood_gain": gain}
        scalars = {name: value for name, value in summary.items() if name not in history}
        made = provenance("Slip history", self.name, self, series, fingerprint(series))
        return history.assign_attrs(file_attrs(made | scalars | notes.attrs, summary))

    def likelihoods(
        self, series: xr.Dataset | pd.DataFrame, fault: FaultSurface, **values: Iterable[float]
    ) -> xr.Dataset:
        """Compute the log-likelihood for every combination of some values of the settings.

        This skips the smoothing of the history, so it is faster than a `fit` for each.

        Parameters
        ----------
        series : Dataset or DataFrame
            Daily positions in mm with steady and seasonal motion removed, as `slip_inputs` returns them.
        fault : Fault or MeshFault
            The surface on which slip may occur.
        **values : list of numbers
            The values to try for each numerical setting, by its name.

        Returns
        -------
        Dataset
            The `log_likelihood` that `fit` would report, with a dimension for each setting.
            `plots.likelihoods` draws it.

        Examples
        --------
        >>> import strainkit as sk
        >>> series = sk.datasets.load("boso-synthetic").isel(station=slice(20), time=slice(40, 70))
        >>> fault = sk.datasets.fault("boso-synthetic")
        >>> method = sk.NetworkInversionFilter(basis_size=3, noise_scale=1, random_walk=1)
        >>> scan = method.likelihoods(series, fault, acceleration_variance=[0.01, 1, 100])
        >>> scan.log_likelihood.shape
        (3,)
        """
        original, (series, fault), declared = series, checked(series, fault), self.declared()
        coords = {}
        for name, given in values.items():
            if name not in declared or declared[name].kind not in ("number", "count"):
                numeric = [key for key, setting in declared.items() if setting.kind in ("number", "count")]
                raise unknown("setting to scan", name, numeric)
            listed = list(given) if np.iterable(given) and not isinstance(given, str) else []
            if not listed or any(map(is_blank, listed)):
                raise InputError(f"`{name}` must be a list of the values to try; got {given!r}.")
            label = {"long_name": _SYMBOLS.get(name, "{}").format(name.replace("_", " "))}
            parsed = [declared[name].parse(name, value) for value in listed]
            coords[name] = xr.Variable(name, parsed, label | {"units": declared[name].unit or "1"})
        notes = Notes(series.attrs.get("notes", ""))
        # Likelihoods can be compared only under one model, so the last value of each setting decides it for all.
        last = replace(self, **{name: each.values[-1] for name, each in coords.items()})
        learned = last._learned_noise(original, series, notes)

        @cache
        def problem(common: float, first: float) -> FilterProblem:
            return replace(last, common_mode=common, initial_std=first)._problem(
                series, fault, learned, notes
            )[0]

        scores = np.empty([len(each) for each in coords.values()])
        with threadpool_limits(1), progress_bar() as report:
            for done, index in enumerate(np.ndindex(scores.shape)):
                report("Scanning the likelihood", done / scores.size)
                trial = replace(
                    self, **{name: coords[name].values[k] for name, k in zip(coords, index, strict=True)}
                )
                found = trial._smoothing(
                    problem(trial.common_mode, trial.initial_std), notes, lambda *_: None
                )
                scores[index] = found.summary["log_likelihood"]
        made = provenance("Likelihoods", self.name, self, series, fingerprint(series))
        variable = tuple(coords), scores, {"long_name": "log-likelihood", "units": "1"}
        return xr.Dataset({"log_likelihood": variable}, coords, file_attrs(made | notes.attrs, {}))

    def _learned_noise(
        self, given: xr.Dataset | pd.DataFrame, series: xr.Dataset, notes: Notes
    ) -> LearnedNoise | None:
        """The noise that `slip_inputs` left in the `given` series, if it is to be used."""
        if self.noise == "paper":
            return None
        seen = np.isfinite(series.displacement.values).any(axis=0)
        learned = LearnedNoise.of(given, series, seen) if isinstance(given, xr.Dataset) else None
        papers = [name for name in ("noise_scale", "random_walk", "common_mode") if name in self.changed()]
        if not learned and self.noise == "learned":
            raise InputError(
                "These series bring no learned noise. `slip_inputs(series, fault, start, end)` learns it from a raw "
                "record of three stations or more that is at least 180 days longer than the window."
            )
        if learned and (self.noise == "learned" or not papers):
            return learned
        reason = (
            f"`{papers[0]}` is given" if papers else "no noise was learned from a record around these dates"
        )
        # Synthetic events have the paper's noise, so there it is no cause for a warning.
        with nullcontext() if learned or not (papers or "synthetic" in series.attrs) else quietly():
            notes.add(
                f"The paper's model of the noise is used, since {reason}. "
                "On real series it can take weather for slip."
            )
        return None

    def _problem(
        self, series: xr.Dataset, fault: FaultSurface, learned: LearnedNoise | None, notes: Notes
    ) -> tuple[FilterProblem, float]:
        """Set up the problem. Also return a cap on the likelihood gain, which a basis fitted to the data inflates."""
        from strainkit.slip.choosing import first_estimate, resolved_size, with_likeliest_initial_rate

        free = self.surface == "free" or (self.surface == "auto" and self.noise != "paper")
        problem = FilterProblem.of(
            series, fault, self._rakes(fault), free, self.common_mode, self.initial_std, notes
        )
        if self._follows_the_paper(learned):
            return problem, np.inf
        if learned:
            problem = problem.with_learned_noise(learned, fault, free)
        problem, gain = with_likeliest_initial_rate(problem), np.inf
        if learned:
            slip, gain = first_estimate(problem)
            problem = problem.focused(slip, gain) if gain >= CLEAR_GAIN else problem
        return replace(problem, smallest_size=resolved_size(problem) if gain >= CLEAR_GAIN else 1), gain

    def _follows_the_paper(self, learned: LearnedNoise | None) -> bool:
        """Whether the paper's model was asked for, by name or by giving its basis size."""
        return self.noise == "paper" or (not learned and self.basis_size is not None)

    def _given(self, problem: FilterProblem, *names: str) -> dict[str, Any]:
        return problem.known | {
            name: getattr(self, name) for name in names if getattr(self, name) is not None
        }

    @abstractmethod
    def _smoothing(self, problem: FilterProblem, notes: Notes, progress: Progress) -> Smoothing: ...


def _allowing_for_edges(history: xr.Dataset) -> xr.Dataset:
    """Add to the σ of the moment what may lie beyond the fault."""
    patches = Patches(history)
    share = share_at_edge(patches.flat(history.slip[-1]), patches.at_buried_edge)
    stds = {name: history[f"{name}_std"] for name in ("moment", "moment_rate")}
    return history.assign(
        {f"{name}_std": std.copy(data=np.hypot(std, share * history[name])) for name, std in stds.items()}
    )
