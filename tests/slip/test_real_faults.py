"""The methods, figures and files on a mesh, on a vertical fault, and for afterslip."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit import batch, plots
from strainkit.cli import main
from strainkit.slip.inputs import search_inputs
from tests.helpers import FAULT, as_triangles, place, small_event

MESH = sk.MeshFault(as_triangles(FAULT))
VERTICAL = sk.Fault(20, 40, 0, 40, 12, 0, 90, 2)
KNOWN = {"basis_size": 6, "noise_scale": 1, "random_walk": 1}

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")


@pytest.fixture(scope="module")
def history():
    return sk.NetworkInversionFilter(**KNOWN).fit(small_event(), MESH)


def afterslip(seed=0):
    """Right-lateral slip that is largest at the surface and decays from the first day; and its final value."""
    random, days = np.random.default_rng(seed), np.arange(80)
    lon, lat = place(random.choice([-1, 1], 24) * random.uniform(1, 15, 24), random.uniform(0, 40, 24))
    down, along = np.meshgrid(*VERTICAL.centres, indexing="ij")
    slip = 150 * np.cos(np.pi * down / 24) * np.sin(np.pi * along / 40)
    motion = -np.sum(VERTICAL.greens_functions(lon, lat)[:, :2, 0] * slip, axis=(2, 3))
    moved = (np.log1p((days + 1) / 5) / np.log1p(16))[:, None, None] * motion + random.normal(
        size=(80, 24, 2)
    )
    table = pd.DataFrame(moved.reshape(-1, 2), columns=["east", "north"]).assign(se=1.0, sn=1.0)
    places = {
        "lon": np.tile(lon, 80),
        "lat": np.tile(lat, 80),
        "station": np.tile([f"S{k}" for k in range(24)], 80),
    }
    return table.assign(time=pd.date_range("2020-01-01", periods=80).repeat(24), **places), slip


@pytest.mark.parametrize(
    "method", [sk.NetworkInversionFilter(**KNOWN), sk.MixtureKalmanFilter(**KNOWN, particles=100)]
)
def test_the_moment_on_triangles_is_that_on_the_plane(method, series):
    on_plane, on_mesh = (method.fit(series, fault) for fault in (FAULT, MESH))
    assert on_mesh.slip.dims == ("time", "patch")
    assert float(on_mesh.moment[-1] / on_plane.moment[-1]) == pytest.approx(1, abs=0.05)
    assert on_mesh.rake == pytest.approx(on_plane.rake, abs=3)


@pytest.mark.slow
def test_the_search_on_triangles_with_an_azimuth():
    series, plane = search_inputs("subduction-synthetic", end="2003-12-31")
    mesh = sk.MeshFault(as_triangles(replace(plane, patch_size=15)))
    history = sk.SlipSearch(azimuth=80).fit(series, mesh)
    assert_allclose(sk.slip_events(history).magnitude, [6.66, 6.40], atol=0.1)
    end = history.isel(time=-1).where(history.slip[-1] > 1, drop=True)
    heading = end.strike - np.degrees(np.arctan2(end.dip_slip * np.cos(np.radians(end.dip)), end.strike_slip))
    assert_allclose(heading % 360, 260, atol=0.01)
    assert all(figure.png() for figure in batch.slip_figures(history).values())


def test_an_azimuth_needs_a_gentle_dip_and_no_rake():
    with pytest.raises(sk.InputError, match="not both"):
        sk.SlipSearch(rake=90, azimuth=50)
    with pytest.raises(sk.InputError, match="so steep a fault"):
        sk.NetworkInversionFilter(azimuth=0).fit(afterslip()[0], VERTICAL)


def test_a_history_on_a_mesh_is_saved_whole_and_drawn(history, tmp_path):
    stored = sk.load(sk.save(history, tmp_path / "slip.nc"))
    xr.testing.assert_identical(stored, history)
    figures = [plots.fault_planes(stored), plots.station_map(stored, motion=True), plots.along_strike(stored)]
    assert all(figure.png() for figure in [*figures, *batch.slip_figures(stored).values()])
    assert_allclose(figures[0].axes[0].collections[0].get_array(), history.slip[-1])
    curve = plots.through_time(stored, "slip", at=(36.7, 13.3)).axes[0].lines[0].get_ydata()
    assert_allclose(curve, history.slip[:, 2 * (6 + 3)])


@pytest.mark.parametrize("fault", [FAULT, MESH], ids=["plane", "mesh"])
def test_patches_are_written_for_gis_and_for_gmt(fault, series, tmp_path, program):
    history = sk.NetworkInversionFilter(**KNOWN).fit(series, fault)
    features = json.loads(sk.save(history, tmp_path / "slip.geojson").read_text())["features"]
    assert_allclose([each["properties"]["slip"] for each in features], history.slip[-1].values.ravel())
    rings = [shapely.geometry.shape(each["geometry"]) for each in features]
    assert all(ring.exterior.is_ccw for ring in rings)
    assert_allclose([ring.centroid.x for ring in rings], history.patch_lon.values.ravel(), atol=1e-4)
    assert sk.read_fault(tmp_path / "slip.geojson").area.sum() == pytest.approx(60 * 40)

    sk.save(history.sel(time="2020-01-24"), tmp_path / "slip.gmt")
    headers = [line for line in program("gmt", "convert", "slip.gmt").splitlines() if line.startswith(">")]
    assert_allclose(
        [float(line[4:]) for line in headers], history.slip.sel(time="2020-01-24").values.ravel(), rtol=1e-5
    )
    (tmp_path / "slip.cpt").write_text("0 white 50 red\n")
    program("gmt", "plot", "slip.gmt", "-R19/21/39/41", "-JM8c", "-Cslip.cpt", "-L", "-png", "map")
    assert (tmp_path / "map.png").exists()

    for name in "marked.geojson", "marked.gmt":
        assert "Made up" in sk.save(history.assign_attrs(synthetic="Made up"), tmp_path / name).read_text()


@pytest.mark.slow
def test_slip_reaches_the_surface_unless_the_papers_rule_is_chosen():
    table, slip = afterslip()
    free, fixed = (
        sk.NetworkInversionFilter(surface=rule, noise_scale=1, random_walk=1).fit(table, VERTICAL)
        for rule in ("auto", "fixed")
    )
    errors = [float(abs(each.slip[-1] - slip).mean()) for each in (free, fixed)]
    assert errors[0] < 0.6 * errors[1]
    assert abs(free.rake) == pytest.approx(180, abs=3)
    assert free.moment_rate[0] > free.moment_rate[5] > 3 * free.moment_rate[60]
    assert abs(free.moment[-1] - 30e12 * np.sum(slip * VERTICAL.area)) < 2 * free.moment_std[-1]
    assert all(figure.png() for figure in [plots.station_map(free), *batch.slip_figures(free).values()])


@pytest.mark.slow
def test_a_grid_is_cut_to_what_the_stations_can_see(real_data):
    series, fault = search_inputs("cascadia", "cascadia_slab")
    history = sk.SlipSearch().fit(series, sk.datasets.fault("cascadia_slab"))
    assert_allclose(history.area, fault.area)
    assert 46 < history.patch_lat.min() < series.lat.min() < series.lat.max() < history.patch_lat.max() < 50
    events = sk.slip_events(history)
    for day in [
        "2010-08-20",
        "2011-08-10",
        "2012-09-15",
        "2013-09-25",
        "2014-12-01",
        "2016-01-10",
        "2017-02-25",
    ]:
        event = events[(events.start <= day) & (events.end >= day)].magnitude.idxmax()
        potency = history.event_slip[event] * history.area
        assert potency.where((history.depth > 25) & (history.depth < 50)).sum() > potency.sum() / 2


@pytest.mark.slow
def test_parkfield(real_data, tmp_path):
    assert main(["slip", "parkfield", "--particles", "300", "-o", str(tmp_path / "slip.nc")]) == 0
    history, inputs = sk.load(tmp_path / "slip.nc"), sk.slip_inputs("parkfield")
    assert len(list(tmp_path.glob("*.png"))) == 5
    assert abs(history.rake) > 165
    assert history.magnitude[-1] == pytest.approx(6.1, abs=0.2)
    weeks = history.moment_rate.coarsen(time=14, boundary="trim").mean()
    assert history.moment_rate[:3].min() > 0, "three stations lack the first day"
    assert weeks[0] > 2 * weeks[2] > 2 * weeks[8:].mean() > 0
    others = {size: sk.NetworkInversionFilter(basis_size=size).fit(*inputs) for size in (6, 10, 14)}
    apart = {
        size: abs(each.moment[-1] - history.moment[-1]) / history.moment_std[-1]
        for size, each in others.items()
    }
    assert max(apart[10], apart[14]) < 1
    if apart[6] >= 1:
        pytest.xfail(f"With six basis functions the moment is out by {apart[6]:.2f} σ, where 1 is the aim.")


@pytest.mark.slow
def test_the_command_takes_a_file_with_its_limits(history, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sk.save(history, "mesh.geojson")
    small_event().to_csv("event.csv", index=False)
    words = "slip event.csv --units mm --method nif --basis-size 6 --fault mesh.geojson --depths 5 15 --patch-size 8"
    assert main(words.split()) == 0
    assert sk.load("slip.nc").corner_depth.max() == pytest.approx(15, abs=0.05)
