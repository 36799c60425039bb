"""The adaptive spline with InSAR tracks."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit import plots
from strainkit.cli import main
from strainkit.data.insar import as_tracks
from strainkit.earth.plane import Plane
from strainkit.errors import Notes
from strainkit.numerics.process import Precision
from strainkit.strain.methods.adaptive.cells import reduced
from strainkit.strain.methods.adaptive.jumps import Jumps
from strainkit.strain.methods.adaptive.lattice import KnotLattice
from strainkit.strain.methods.adaptive.roughness import Roughness
from strainkit.strain.methods.adaptive.system import Rows, SplineSolution, Update
from strainkit.strain.network import select_network
from tests.helpers import (
    CENTRE,
    STRAIN,
    add_rigid_rotation,
    beside_a_locked_fault,
    dense_matrix,
    network,
    place,
    small_track,
    values,
    with_field,
)

pytestmark = pytest.mark.filterwarnings("ignore:Gave little weight")
X, Y = np.mgrid[-80:80:9j, -80:80:33j].reshape(2, -1)
POINTS, TRUTH = place(X, Y), np.array([0 * X, 3500 * 15 / (15**2 + Y**2), 0 * X])
STATIONS, TRACKS = beside_a_locked_fault(), [small_track(-12), small_track(-168)]
METHOD = sk.AdaptiveSpline()


@pytest.fixture(scope="module")
def field():
    return METHOD.fit(STATIONS, insar=TRACKS)


def strain(field):
    return values(field.predict(*POINTS), STRAIN)


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("barriers", [[], [np.column_stack(place([0, 0], [-400, 400])).tolist()]])
def test_the_fast_update_is_the_dense_solution(barriers):
    """Literally: every unknown, the two of a ramp among them, in one system with the full covariance of the data."""
    stations, random = (
        select_network(with_field(network(25)), Notes(), None, None, None, 0),
        np.random.default_rng(0),
    )
    lattice, jumps = KnotLattice.over(stations, with_region=False), Jumps(stations, barriers)
    penalty, (velocity, covariance) = Roughness.uniform(1e-3).penalty(lattice, 0.2), stations.observations()
    rows, cells = Rows.at(np.column_stack(stations.xy), lattice, jumps), random.uniform(-80, 80, (30, 2))
    seen, los = Rows.at(cells, lattice, jumps).along(random.normal(size=(30, 2))), random.normal(size=30)
    noise = np.exp(-np.linalg.norm(cells[:, None] - cells, axis=2) / 50) + 0.1 * np.eye(30)
    ramp = np.column_stack([np.ones(30), cells[:, 0]])
    solution = SplineSolution(rows, velocity, np.linalg.inv(covariance), penalty, np.eye(jumps.size) / 7)
    update = Update(solution, seen, los)
    update.apply(Precision(noise + update.of_splines, ramp))

    def dense(rows):
        matrix = np.zeros((*rows.splines.shape[:2], lattice.size))
        np.put_along_axis(matrix, rows.index[:, None], rows.splines, axis=2)
        return np.concatenate([matrix, rows.jumps, np.zeros((*matrix.shape[:2], 2))], axis=2)

    normal = np.diag([1 / 7] * (lattice.size + jumps.size) + [0, 0])
    normal[: lattice.size, : lattice.size] = dense_matrix(penalty)
    weighted, design = dense(rows).mT @ np.linalg.inv(covariance), dense(seen)[:, 0]
    design[:, -2:] = ramp
    inverse = np.linalg.inv(
        normal + (weighted @ dense(rows)).sum(axis=0) + design.T @ np.linalg.solve(noise, design)
    )
    unknowns = inverse @ (np.einsum("nij,nj->i", weighted, velocity) + design.T @ np.linalg.solve(noise, los))
    mean, spread = solution.estimate(there := Rows.at(np.array([[5.0, 9], [-40, 30]]), lattice, jumps))
    assert_allclose(mean, dense(there) @ unknowns, atol=1e-6)
    assert_allclose(spread, dense(there) @ inverse @ dense(there).mT, atol=1e-6)


def test_insar_sharpens_a_fault_under_a_sparse_network(field):
    assert rms(strain(field) - TRUTH) < 0.7 * rms(strain(METHOD.fit(STATIONS)) - TRUTH)
    assert field.summary["tracks"] == ["heading -12", "heading -168"]


def test_neither_a_ramp_nor_plate_motion_changes_strain(field):
    x, y = field._plane.project(TRACKS[0].lon, TRACKS[0].lat)
    tilted = [TRACKS[0].assign(los=TRACKS[0].los + 40 + 0.1 * x - 0.2 * y), TRACKS[1]]
    moved = METHOD.fit(add_rigid_rotation(STATIONS, (107, -63), 0.68), insar=tilted)
    assert_allclose(strain(moved), strain(field), atol=0.1)


def test_each_track_has_its_residuals_ramp_and_noise(field):
    track = field.track_residuals()["heading -12"]
    assert_allclose(track.los_predicted + track.ramp + track.los_residual, TRACKS[0].los)
    assert_allclose([track.ramp_east, track.ramp_north], [0.02, -0.01], atol=0.01)
    assert 0.05 < track.white_std < 0.2
    assert len(plots.tracks(field.track_residuals()).png()) > 10_000


@pytest.mark.slow
def test_a_noisier_track_is_found_to_be_so():
    extra = small_track(-12, seed=5, motion=lambda x, y: (0 * x, 0 * x)).los
    field = METHOD.fit(STATIONS, insar=[TRACKS[0].assign(los=TRACKS[0].los + 4 * extra), TRACKS[1]])
    # A frame is too small to tell the variance from the length, but it shows the variogram's slope, their ratio.
    noisy, quiet = (each.noise_std**2 / each.correlation_length for each in field.track_residuals().values())
    assert noisy == pytest.approx(17 * 0.25 / 40, rel=0.5)
    assert quiet < noisy / 8


def test_any_field_predicts_a_line_of_sight():
    field, track = sk.Shen().fit(STATIONS), TRACKS[0].drop_vars("los")
    at = field.predict(track.lon, track.lat)
    expected = at.ve.values * track.look_east + at.vn.values * track.look_north
    assert_allclose(field.line_of_sight(track).los_predicted, expected)
    assert "ramp" not in field.line_of_sight(track)
    many = field.line_of_sight(xr.concat([track] * 130, "pixel"))
    assert_allclose(many.los_predicted[: len(expected)], expected, atol=0.01)


def basin(x, y):
    return -20 * np.exp(-((x - 30) ** 2 + (y + 50) ** 2) / 2 / 12**2)


@pytest.mark.parametrize("headings", [[-12, -168], [-12]])
@pytest.mark.slow
def test_a_subsiding_basin_is_uplift_and_not_strain(headings):
    still, sinking = (
        METHOD.fit(STATIONS, insar=[small_track(each, uplift=uplift) for each in headings])
        for uplift in (None, basin)
    )
    # Taken for east motion, its flanks would strain by 1300 nanostrain/yr.
    assert np.abs(strain(sinking) - strain(still)).max() < 100
    # With one track alone, a part of it may be that track's error.
    assert sinking.predict(*place(30, -50)).vu.item() == pytest.approx(-20, abs=10 / len(headings))


@pytest.mark.slow
def test_an_error_of_unwrapping_is_not_strain(field):
    patch = np.hypot(TRACKS[0].x + 40, TRACKS[0].y - 50) < 28
    spoilt = METHOD.fit(STATIONS, insar=[TRACKS[0].assign(los=TRACKS[0].los + 10 * patch), TRACKS[1]])
    assert np.abs(strain(spoilt) - strain(field)).max() < 100
    assert rms(strain(spoilt) - TRUTH) < 1.25 * rms(strain(field) - TRUTH)


@pytest.mark.slow
def test_noise_alone_gives_no_strain():
    def still(x, y):
        return 0 * x, 0 * x

    noise = np.random.default_rng(0).normal(0, 0.4, (2, 15))
    stations = STATIONS.assign(ve=("station", noise[0]), vn=("station", noise[1]))
    result = METHOD.fit(stations, insar=[small_track(each, motion=still) for each in (-12, -168)]).predict(
        *POINTS
    )
    assert rms(values(result, STRAIN)) < 5
    assert (
        np.mean(np.abs(values(result, STRAIN)) > 3 * values(result, [f"{name}_std" for name in STRAIN]))
        < 0.01
    )


@pytest.mark.parametrize(
    ("factor", "fault"),
    [(-1, "sign seems reversed"), (1e-3, "unit seems to be m/yr"), (1e3, "1000 times too large")],
)
def test_a_track_with_the_wrong_sign_or_unit_is_named_and_left_out(factor, fault):
    with pytest.warns(sk.InputWarning, match=f"Left out the track heading -12: .*{fault}"):
        field = METHOD.fit(
            beside_a_locked_fault(40), insar=[TRACKS[0].assign(los=factor * TRACKS[0].los), TRACKS[1]]
        )
    assert list(field.track_residuals()) == ["heading -168"]


def test_cells_are_smaller_where_the_signal_is_steep():
    x, y = np.mgrid[-100:100:300j, -100:100:300j].reshape(2, -1)
    track = dict(zip(("lon", "lat"), place(x, y), strict=True)) | {"los": np.arctan(y / 2)}
    track = xr.Dataset({name: ("pixel", each) for name, each in track.items()})
    (cells,) = reduced(as_tracks(track.assign(look_east=0.6, look_north=0, look_up=0.8)), Plane(CENTRE))
    assert len(cells.los) <= 600
    assert cells.pixels.sum() == len(x)
    assert np.median(cells.spread[abs(cells.points[:, 1]) < 5]) < np.median(cells.spread) / 3


@pytest.mark.parametrize(
    ("track", "message"),
    [
        (TRACKS[0].assign(lon=TRACKS[0].lon + 10), "misses the network"),
        (TRACKS[0].assign(los=np.nan * TRACKS[0].los), "Every pixel"),
        (TRACKS[0].drop_vars("look_up"), "lacks look_up"),
        (TRACKS[0].assign(look_up=-TRACKS[0].look_up), "up to the satellite"),
        (TRACKS[0].isel(pixel=slice(5)), "under 20 pixels"),
        (TRACKS[1], "count twice"),
    ],
)
def test_a_track_that_cannot_be_used_is_refused(track, message):
    with pytest.raises(sk.InputError, match=message):
        METHOD.fit(STATIONS, insar=[TRACKS[1], track])


def test_tiles_take_tracks():
    stations = beside_a_locked_fault(130)
    tiled = sk.AdaptiveSpline(tile_stations=100).fit(stations, insar=TRACKS[0], workers=1)
    assert tiled.summary["tiles"] > 1
    assert rms(strain(tiled) - TRUTH) < 0.2 * rms(TRUTH)
    assert tiled.track_residuals()["heading -12"].los_residual.std() < 0.7
    assert np.isfinite(tiled.predict(*POINTS).vu).all()


def test_held_out_stations_are_predicted_better_with_insar():
    alone, joint = (
        sk.cross_validate(METHOD, STATIONS, 3, insar=each, workers=1) for each in (None, TRACKS[:1])
    )
    scores = sk.score_table({"alone": alone, "joint": joint}).mean_error
    assert scores["joint"] < scores["alone"]


@pytest.mark.slow
def test_the_command_reads_tracks_and_draws_them(tmp_path, capsys):
    sk.save(STATIONS, tmp_path / "stations.csv")
    TRACKS[0][["lon", "lat", "los"]].to_dataframe().to_csv(tmp_path / "track.csv", index=False)
    words = ["map", str(tmp_path / "stations.csv"), "--insar", str(tmp_path / "track.csv"), "--step", "0.1"]
    words += ["-o", str(tmp_path / "strain.nc"), "--figure", str(tmp_path / "map.png")]
    assert main(words) == 2
    assert "Give --heading and --incidence" in capsys.readouterr().err
    assert main([*words, "--heading", "-12", "--incidence", "38"]) == 0
    assert "vu" in sk.load(tmp_path / "strain.nc")
    assert len(list(tmp_path.glob("*tracks.png"))) == 1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
def test_the_coso_tracks_fit_with_the_southwest(real_data, shared):
    tracks = [sk.read_insar(each) for each in sorted((shared / "formats/insar").iterdir())]
    field = sk.AdaptiveSpline(region=(-119, -116.5, 35, 37)).fit(
        sk.datasets.load("southwest_us"), insar=tracks
    )
    assert field.summary["tracks"] == ["coso_a064", "coso_d071"]
    assert all(each.los_residual.std() < each.los.std() for each in field.track_residuals().values())
    # The geothermal field subsides.
    assert field.predict(-117.8, 36.02).vu < field.predict(-117.95, 36.02).vu - 4
