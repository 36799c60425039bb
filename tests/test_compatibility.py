"""What programs and stored files rely on. A released line of `interface.txt` may only gain optional arguments,
and a file under `stored/` is never rewritten: a new format gets a new folder.

`python -m tests.test_compatibility > tests/interface.txt` records an addition.
"""

import ast
import inspect
import json
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar
from unittest.mock import patch

import nbformat
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import strainkit as sk
from strainkit import batch, plots, widgets
from strainkit.cli.options import full_parser
from strainkit.errors import quietly
from strainkit.io.netcdf import FORMAT_VERSION
from strainkit.plots.figure import Figure
from strainkit.plots.panel import Panel
from strainkit.settings import choice, flag
from strainkit.strain.methods.abic import AbicField
from strainkit.strain.methods.visr import VisrField
from strainkit.timeseries.result import TrajectoryFit
from strainkit.widgets.explorer import Explorer
from strainkit.widgets.status import Status
from tests.results import every_result

HERE = Path(__file__).parent
MODULES = {"sk": sk, "sk.datasets": sk.datasets, "plots": plots, "widgets": widgets, "batch": batch}
LAYERS = (
    "arrows",
    "box",
    "contours",
    "directions",
    "lines",
    "points",
    "principal_axes",
    "shear_axes",
    "text",
    "title",
)
# The public methods of classes that are returned but not exported.
RETURNED = {
    Panel: LAYERS,
    AbicField: ["abic_curve"],
    VisrField: ["voronoi_cells"],
    Figure: ["credit", "draw_in", "save"],
    TrajectoryFit: ["displacements"],
}
VERSIONS = [HERE / f"stored/format_{number}" for number in range(1, FORMAT_VERSION + 1)]


@dataclass(frozen=True, kw_only=True, repr=False)
class LaterSampler(sk.Transdimensional):
    """As a later release might be, with one setting that keeps the sampler and one that changes it."""

    _formerly: ClassVar = sk.Transdimensional._formerly | {"moves": "old"}
    extra: bool = flag(help="")
    moves: str = choice("new", "old", help="")


def signature(thing):
    """Without annotations, whose spelling depends on the Python."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception | str)):
        return ""
    parameters = inspect.signature(thing).parameters.values()
    return str(
        inspect.Signature([each.replace(annotation=each.empty) for each in parameters if each.name != "self"])
    )


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("strainkit")]
    internal = {"declared", "from_mapping", "changed", *getattr(kind, "__dataclass_fields__", ())}
    return sorted(
        {name for base in ours for name in vars(base) if name[0] != "_" and "trait" not in name} - internal
    )


def controls():
    """The names that `set` takes. The explorers are opened without their first fit."""
    with patch.object(Status, "start"), patch.object(Explorer, "_wait_for"):
        strain, slip = widgets.StrainExplorer("anatolia-synthetic"), widgets.SlipExplorer("boso-synthetic")
        series = widgets.SeriesExplorer("earthquake-synthetic")
    settings = {name: form.inputs.keys() for name, form in strain._forms.items()}
    yield f"StrainExplorer.set {' '.join(sorted(strain._controls().keys() - settings['abic']))}"
    yield from (f"StrainExplorer.set with {name} {' '.join(sorted(own))}" for name, own in settings.items())
    yield f"SlipExplorer.set {' '.join(sorted(slip._controls()))}"
    yield f"SeriesExplorer.set {' '.join(sorted(series._controls()))}"


def contents(result):
    """A table's columns; or a Dataset's variables by their dimensions, its attributes, and its summary's keys."""
    if isinstance(result, pd.DataFrame):
        yield "columns", list(result)
        return
    for dims in sorted({each.dims for each in result.variables.values()}):
        yield f"({', '.join(dims)})", sorted(name for name in result.variables if result[name].dims == dims)
    yield "attrs", sorted(result.attrs.keys() - {"notes"})
    yield "summary", sorted(json.loads(result.attrs.get("summary", "{}")))


def results():
    record = sk.datasets.load("subduction-synthetic").isel(station=[0], time=slice(50))
    fitted = sk.Trajectory(seasons="none", outlier_threshold=0).fit(record)
    unpacked = [name for part in fitted for name in ("series", "velocities") if getattr(fitted, name) is part]
    yield f"Trajectory.fit unpacks as {' '.join(unpacked)}"
    for name, result in every_result().items():
        yield from (f"result {name} {part} {' '.join(held)}" for part, held in contents(result) if held)


def interface():
    for prefix, module in MODULES.items():
        for name in module.__all__:
            thing = getattr(module, name)
            # Fields are made by `fit`, never by their constructors.
            yield f"{prefix}.{name}{'' if thing in (sk.Field, sk.Posterior) else signature(thing)}"
            for member in members(thing) if inspect.isclass(thing) else ():
                yield f"{prefix}.{name}.{member}{signature(getattr(thing, member))}"
    for kind, names in RETURNED.items():
        yield from (f"{kind.__name__}.{name}{signature(getattr(kind, name))}" for name in names)
    for name, parser in full_parser()._subparsers._group_actions[0].choices.items():
        yield f"strainkit {name} {' '.join(sorted(parser._option_string_actions))}"
    for path in sorted((HERE.parent / "notebooks").rglob("[!.]*.ipynb")):
        for cell in nbformat.read(path, 4).cells if ".ipynb_checkpoints" not in path.parts else ():
            if "parameters" in cell.metadata.get("tags", []):
                names = [each.id for each in ast.walk(ast.parse(cell.source)) if isinstance(each, ast.Name)]
                yield f"{path.relative_to(HERE.parent).as_posix()} {' '.join(names)}"
    yield from controls()
    yield from results()


def test_the_public_interface_is_the_recorded_one():
    assert list(interface()) == (HERE / "interface.txt").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
class TestStoredFiles:
    def test_a_grid_opens_whole_and_can_be_drawn(self, folder):
        grid = sk.load(folder / "grid.nc")
        assert (grid.method, grid.exx.units, grid.exx_std.uncertainty) == (
            "adaptive",
            "nanostrain/yr",
            "posterior",
        )
        assert grid.supported.dtype == bool
        np.testing.assert_allclose(grid.dilatation, grid.exx + grid.eyy)
        assert plots.uncertainty(grid).png()

    def test_velocities_and_scores_can_be_used_again(self, folder):
        held_out = sk.load(folder / "held_out.nc")
        assert sk.score_table({"": held_out}).mean_error.item() == pytest.approx(held_out.mean_error)
        assert sk.Shen().fit(sk.load(folder / "velocities.nc")).summary["stations"] == 20

    def test_a_posterior_gives_the_values_that_it_gave_when_saved(self, folder):
        then = sk.load(folder / "posterior_points.nc")
        now = sk.load_posterior(folder / "posterior.nc").predict(then.lon, then.lat)
        xr.testing.assert_allclose(now[list(then)], then, atol=1e-4)

    @pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
    @pytest.mark.parametrize("kind", [sk.Transdimensional, LaterSampler])
    def test_an_unfinished_checkpoint_resumes_with_the_sampler_that_began_it(self, folder, kind, tmp_path):
        """`checkpoint_points.nc` is from the same call, run to its end by the version that wrote the checkpoint."""
        path = shutil.copy(folder / "checkpoint.nc", tmp_path)
        assert sk.load_posterior(path).summary["iterations"] < 4000
        then, method = (
            sk.load(folder / "checkpoint_points.nc"),
            kind(chains=2, iterations=4000, checkpoint=path),
        )
        for _ in range(2):  # the second call opens a checkpoint that this version wrote
            now = method.fit(sk.load(folder / "velocities.nc")).predict(then.lon, then.lat)
            xr.testing.assert_allclose(now[list(then)], then, atol=1e-4)
        assert json.loads(now.settings).get("moves", "old") == "old"

    def test_series_and_their_slip_history_open_whole(self, folder):
        series, history = sk.load(folder / "series.nc"), sk.load(folder / "history.nc")
        assert sk.as_series(series).displacement.shape == (8, 16, 3)
        assert (history.time == series.time).all()
        assert plots.slip_maps(history).png()


@pytest.mark.parametrize("path", sorted(HERE.glob("stored/*/*.nc")), ids=lambda path: path.name)
def test_a_stored_file_gives_all_that_it_holds_and_can_be_saved_again(path, tmp_path):
    loaded, raw = sk.load(path), xr.load_dataset(path, engine="h5netcdf")
    for name, variable in raw.drop_vars("crs", errors="ignore").variables.items():
        assert loaded[name].variable.equals(variable), name
    assert raw.attrs.keys() - {"history"} <= loaded.attrs.keys()
    xr.testing.assert_identical(sk.load(sk.save(loaded, tmp_path / "again.nc")), loaded)


STORED = HERE / "stored/additions"
USES = {
    "abic_curve": plots.abic_curves,
    "diagnostics": plots.chains,
    "difference": plots.maps,
    "coupling": plots.coupling_fits,
    "filter_on_a_mesh": plots.fault_planes,
    "insar_grid": plots.uncertainty,
    "likelihoods": plots.likelihoods,
    "locked_fault": plots.locked_fault,
    "mixture_on_a_plane": plots.acceleration_variance,
    "profile": plots.sections,
    "residuals": plots.residuals,
    "samples": plots.roses,
    "search_on_a_plane": plots.event_maps,
    "static_slip": plots.scene_fits,
    "strain_grid": plots.maps,
    "track_residuals": plots.tracks,
    "uplift_grid": lambda grid: plots.maps(grid, "vu"),
    "visr_grid": plots.maps,
}


@pytest.mark.parametrize("name", USES)
def test_a_stored_result_can_be_drawn(name):
    assert USES[name](sk.load(STORED / f"{name}.nc")).png()


@pytest.mark.filterwarnings("ignore:Reading")
def test_stored_inputs_can_be_used_again():
    track, window = sk.load(STORED / "track.nc"), sk.load(STORED / "window.nc")
    np.testing.assert_allclose(sk.read_insar(STORED / "track.csv").los, track.los)
    assert sk.read_velocities(STORED / "velocities.csv").su.count() == 20
    assert sk.as_series(sk.load(STORED / "transient.nc")).sizes["time"] == 50
    method = sk.NetworkInversionFilter(basis_size=2, acceleration_variance=1)
    with quietly():
        assert method.fit(window, sk.datasets.fault("subduction-synthetic")).noise == "learned"


def test_the_parts_of_a_stored_trajectory_keep_their_units():
    assert sk.load(STORED / "trajectory_parameters.nc").time_constant.units == "day"
    assert sk.load(STORED / "displacements.nc").se.units == "mm"


def test_a_stored_search_has_its_offsets_and_an_older_one_has_no_kinds():
    assert "earthquake" in set(sk.slip_offsets(sk.load(STORED / "search_with_offsets.nc")).kind)
    assert sk.slip_events(sk.load(STORED / "search_on_a_plane.nc"))[["kind", "at_edge"]].isna().all(axis=None)


def test_a_search_on_a_mesh_opens_whole():
    history = sk.load(HERE / "stored/additions/search_on_a_mesh.nc")
    assert sk.slip_events(history).magnitude.item() == pytest.approx(6.66, abs=0.15)
    np.testing.assert_allclose(history.moment[-1], 30e12 * (history.slip[-1] * history.area).sum(), rtol=1e-4)
    assert plots.event_maps(history).png()


@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
def test_a_checkpoint_with_the_smooth_prior_resumes(tmp_path):
    """`smooth_points.nc` is from the same call, run to its end by the version that wrote the checkpoint."""
    path = shutil.copy(HERE / "stored/additions/smooth_checkpoint.nc", tmp_path)
    assert sk.load_posterior(path).summary["iterations"] < 4000
    then, stations = (
        sk.load(HERE / "stored/additions/smooth_points.nc"),
        sk.load(HERE / "stored/format_1/velocities.nc"),
    )
    now = (
        sk.Transdimensional(chains=2, iterations=4000, checkpoint=path)
        .fit(stations)
        .predict(then.lon, then.lat)
    )
    xr.testing.assert_allclose(now[list(then)], then, atol=1e-4)


if __name__ == "__main__":
    print(*interface(), sep="\n")
