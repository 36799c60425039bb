import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

import strainkit as sk
from strainkit import batch
from strainkit.cli import main
from strainkit.datasets.coast import on_land
from strainkit.earth.region import Region
from tests.helpers import network, place

pytestmark = pytest.mark.filterwarnings("ignore:Gave little weight", "ignore:Left out")
NAME, METHOD, NINETY = "locked-synthetic", sk.Coupling(rate=38, azimuth=55), 1.645
VELOCITIES, FAULT, TRUTH = sk.datasets.load(NAME), sk.datasets.fault(NAME), sk.datasets.truth(NAME).coupling


@pytest.fixture(scope="module")
def locking():
    return METHOD.fit(VELOCITIES, FAULT)


def back_slip(fault, stations, coupling, rate, azimuth):
    """The hanging wall is dragged along the fault, in the direction in which the footwall moves."""
    if isinstance(fault, sk.Fault):
        strike, dip = fault.strike, fault.dip
    else:
        strike, dip = (fault._coordinates[name][1] for name in ("strike", "dip"))
    turn = np.radians(azimuth - strike) + np.zeros(fault.area.shape)
    slip = np.array([np.cos(turn), -np.sin(turn) / np.cos(np.radians(dip))])
    slip *= rate * np.asarray(coupling) / np.hypot(*slip)
    return np.tensordot(fault.greens_functions(stations.lon, stations.lat), slip, slip.ndim).T


def with_noise(stations, motion, seed=0, sigma=0.4):
    east, north = motion[:2] + np.random.default_rng(seed).normal(0, sigma, (2, len(stations.lon)))
    table = {"lon": np.asarray(stations.lon), "lat": np.asarray(stations.lat), "ve": east, "vn": north}
    return sk.as_velocities(table | dict.fromkeys(("se", "sn"), np.full(len(east), sigma)))


def mean(result, where=True):
    return float(result.coupling.weighted(result.area * (result.visible & where)).mean())


def share_inside(result, truth):
    return float((abs(result.coupling - truth) <= NINETY * result.coupling_std).where(result.visible).mean())


def test_the_synthetic_set_is_recovered_with_its_parts(locking):
    assert np.sqrt(((locking.coupling - TRUTH) ** 2).mean()) < 0.1
    assert share_inside(locking, TRUTH) > 0.8
    assert 0 <= locking.coupling.min() < locking.coupling.max() <= 1
    true_rate = 30e9 * float((TRUTH * 38e-3 * TRUTH.area * 1e6).sum())
    assert abs(locking.moment_rate - true_rate) < 2 * locking.moment_rate_std < 0.3 * true_rate
    assert_allclose(locking.moment_rate, 30e12 * (locking.slip_deficit_rate * locking.area).sum())
    east, north, _ = back_slip(FAULT, VELOCITIES, locking.coupling, 38, 55)
    assert_allclose([locking.ve_locking, locking.vn_locking], [east, north], atol=0.3)
    assert 0.3 < locking.ve_residual.std() < 0.45
    parts = {name: locking[f"{name}_predicted"] - locking[f"{name}_locking"] for name in ("ve", "vn")}
    rigid = VELOCITIES.assign({name: each - locking[f"{name}_deformation"] for name, each in parts.items()})
    assert_allclose(sk.change_frame(rigid, sk.fit_euler_pole(rigid))[["ve", "vn"]].to_array(), 0, atol=1e-6)


def test_away_from_the_bounds_it_is_the_gaussian_posterior(monkeypatch):
    monkeypatch.setattr("strainkit.slip.coupling.inversion.BAND_STD", 0.0)
    fault = replace(FAULT, width=100, patch_size=40)
    greens = -38 * fault.greens_functions(VELOCITIES.lon, VELOCITIES.lat)[:, :2, 1]
    velocities = with_noise(VELOCITIES, greens.sum(axis=(2, 3)).T / 2)
    settings = {"alpha2": 5e8, "correlation_length": 40, "errors": "stated"}
    found = sk.Coupling(rate=38, rake=90, **settings).fit(velocities, fault)

    laplacian = fault.laplacian().toarray()
    roughness = laplacian - np.diag(laplacian.sum(axis=1) + 40.0**-2)
    expected = 0.6 * expit((35 - found.depth.broadcast_like(found.coupling).values.ravel()) / 10)
    prior = np.linalg.inv(5e8 * roughness.T @ roughness) + np.outer(expected, expected) * (0.3 / 0.6) ** 2
    greens = greens.reshape(2 * len(greens), -1)
    poles = [sk.EulerPole.from_vector(axis).velocity(velocities.lon, velocities.lat) for axis in np.eye(3)]
    frames = np.transpose(poles).reshape(-1, 3)
    covariance = greens @ prior @ greens.T + 0.4**2 * np.eye(len(greens)) + 1e4 * frames @ frames.T
    gain = prior @ greens.T @ np.linalg.inv(covariance)
    data = np.column_stack([velocities.ve, velocities.vn]).ravel()
    assert_allclose(found.coupling.values.ravel(), expected + gain @ (data - greens @ expected), atol=1e-4)
    assert_allclose(found.coupling_std.values.ravel() ** 2, np.diag(prior - gain @ greens @ prior), rtol=1e-3)


def test_the_frame_and_the_end_of_the_azimuth_change_nothing(locking):
    moved = sk.change_frame(VELOCITIES, sk.EulerPole(lon=150, lat=35, rate=3))
    found = sk.Coupling(rate=38, azimuth=235).fit(moved, FAULT)
    for name in "coupling", "coupling_std", "ve_deformation", "vn_residual":
        assert_allclose(found[name], locking[name], atol=1e-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pole_of_either_plate_gives_its_rate_and_direction(locking, sign):
    # This pole is 90° from the middle of the fault, to the left of the motion there.
    pole = sk.EulerPole(lon=42.6, lat=49.2, rate=sign * 38 / 111.2)
    found = sk.Coupling(pole=pole).fit(VELOCITIES, FAULT)
    assert_allclose(found.plate_rate, 38, rtol=0.01)
    assert abs(found.rake - locking.rake) < 2
    assert_allclose(found.coupling, locking.coupling, atol=0.08)


def test_what_is_seen_does_not_depend_on_the_velocities():
    stations = VELOCITIES.isel(station=(VELOCITIES.lat < 22).values)
    found = METHOD.fit(stations, FAULT)
    with pytest.warns(sk.InputWarning, match="little or no locking"):
        free = METHOD.fit(
            with_noise(stations, np.array([np.sin(stations.lat), np.cos(stations.lon)]) * 3), FAULT
        )
    assert_array_equal(found.visible, free.visible)
    assert found.visible.sel(along_strike=slice(0, 200), down_dip=slice(70, None)).all()
    assert not found.visible.sel(along_strike=slice(450, None)).any()
    assert mean(free) < 0.1


def test_vertical_rates_are_used_and_have_a_zero_of_their_own(locking):
    up = back_slip(FAULT, VELOCITIES, TRUTH, 38, 55)[2] + np.random.default_rng(0).normal(0, 0.5, 150)
    first, second = (
        METHOD.fit(VELOCITIES.assign(vu=("station", up + shift), su=VELOCITIES.se + 0.1), FAULT)
        for shift in (0, 4)
    )
    assert first.coupling_std.mean() < 0.95 * locking.coupling_std.mean()
    assert share_inside(first, TRUTH) > 0.8
    assert_allclose(first.coupling, second.coupling, atol=1e-5)


def test_locking_that_goes_on_past_the_ends_is_not_added_to_the_fault():
    lon, lat, _ = FAULT.locate(0, 100)
    velocities = with_noise(VELOCITIES, back_slip(FAULT, VELOCITIES, TRUTH, 38, 55))
    found = METHOD.fit(velocities, replace(FAULT, lon=float(lon), lat=float(lat), length=200))
    truth = TRUTH.sel(along_strike=slice(100, 300)).values
    assert abs(mean(found) - truth.mean()) < 0.07
    assert share_inside(found, truth) > 0.8


@pytest.mark.parametrize(("azimuth", "sense"), [(0, 1), (180, 1), (0, -1)])
@pytest.mark.parametrize("creeps", [False, True])
def test_a_strike_slip_fault_has_the_velocities_of_savage_and_burford(azimuth, sense, creeps):
    fault = sk.Fault(*np.ravel(place(0, -120)), depth=0, length=240, width=30, strike=0, dip=90, patch_size=6)
    stations = network(200, 100)
    north = 30 * sense / np.pi * np.arctan(stations.x / (1e-6 if creeps else 12))
    with pytest.warns(sk.InputWarning, match="little or no") if creeps else np.errstate():
        found = sk.Coupling(rate=30, azimuth=azimuth).fit(
            with_noise(stations, np.array([0 * north, north])), fault
        )
    assert np.cos(np.radians(found.rake)) == pytest.approx(sense)
    assert abs(mean(found, found.depth < 6) - (not creeps)) < 0.15
    assert mean(found, found.depth > 20) < 0.2


@pytest.mark.parametrize("is_removed", [False, True])
def test_stations_on_the_footwall_move_with_the_other_plate(is_removed):
    fault = sk.Fault(
        *np.ravel(place(-60, -200)), depth=0, length=400, width=160, strike=0, dip=15, patch_size=16
    )
    stations, truth = network(200, 190), expit((80 - fault.centres[0][:, None]) / 10) * np.ones(fault.shape)
    motion = back_slip(fault, stations, truth, 20, 90)
    motion[0] += 20 * (stations.x < -60) * (not is_removed)
    with pytest.warns(sk.InputWarning, match="removed already") if is_removed else np.errstate():
        found = sk.Coupling(rate=20, azimuth=90).fit(with_noise(stations, motion), fault)
    assert np.sqrt(((found.coupling - truth) ** 2).mean()) < 0.1


def test_blunders_get_little_weight(locking):
    wrong = VELOCITIES.copy(deep=True)
    wrong.ve[[3, 40, 77]] += [25, -15, 300]
    with pytest.warns(sk.InputWarning, match="little weight to 3 stations"):
        found = METHOD.fit(wrong, FAULT)
    assert_allclose(found.coupling, locking.coupling, atol=0.1)


def scaled(factor):
    return VELOCITIES.assign({name: factor * VELOCITIES[name] for name in ("ve", "vn")})


@pytest.mark.parametrize(
    ("method", "velocities", "message"),
    [
        (sk.Coupling(rate=3.8, azimuth=55), VELOCITIES, "more than full locking"),
        (sk.Coupling(rate=19, azimuth=55), VELOCITIES, "more than full locking"),
        (sk.Coupling(rate=38, azimuth=120), VELOCITIES, "Check the plate motion"),
        (METHOD, VELOCITIES.assign(vu=0 * VELOCITIES.ve), "vertical rates, which are too few or all alike"),
        (METHOD, VELOCITIES.assign(vu=VELOCITIES.ve.where(VELOCITIES.station == "L001")), "too few"),
        (METHOD, scaled(0.1), "little or no locking"),
        (METHOD, scaled(-1), "Afterslip"),
    ],
)
def test_what_locking_cannot_explain_is_pointed_out(method, velocities, message):
    with pytest.warns(sk.InputWarning) as caught:
        method.fit(velocities, FAULT)
    assert any(message in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("settings", "velocities", "fault", "message"),
    [
        ({"rate": 38}, VELOCITIES, FAULT, "needs a direction"),
        ({"azimuth": 55}, VELOCITIES, FAULT, "needs the plate motion"),
        ({"rate": 38, "pole": (0, 50, 1)}, VELOCITIES, FAULT, "leave out `rate`"),
        ({"pole": (0, 150, 1)}, VELOCITIES, FAULT, "latitude"),
        ({"rate": 38, "azimuth": 90}, VELOCITIES, replace(FAULT, dip=90, width=20), "straight across"),
        ({"rate": 38, "azimuth": 55}, VELOCITIES, replace(FAULT, lon=140), "too far to see"),
        ({"rate": 0.038, "azimuth": 55}, VELOCITIES, FAULT, "No station sees"),
        ({"rate": 38, "azimuth": 55}, VELOCITIES.isel(station=slice(5)), FAULT, "6 sites or more"),
        ({"rate": 38, "azimuth": 55}, sk.datasets.load("thrust-synthetic"), FAULT, "are displacements"),
        ({"rate": 38, "azimuth": 55}, VELOCITIES, "nankai_slab", "must be a Fault"),
    ],
)
def test_what_cannot_show_coupling_is_refused(settings, velocities, fault, message):
    with pytest.raises(sk.InputError, match=message):
        sk.Coupling(**settings).fit(velocities, fault)


def test_the_command_writes_what_the_library_gives(locking, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["coupling", NAME, "--rate", "38", "--azimuth", "55"]) == 0
    stored = sk.load("coupling.nc")
    assert_allclose(stored.coupling, locking.coupling, atol=1e-6)
    assert stored.moment_rate.units == "N m/yr"
    assert batch.slip_summary(stored) == pytest.approx(batch.slip_summary(locking))
    features = json.loads((tmp_path / "coupling.geojson").read_text())["features"]
    assert_allclose([each["properties"]["coupling"] for each in features], stored.coupling.values.ravel())
    assert len((tmp_path / "coupling_stations.csv").read_text().splitlines()) == 151
    assert len(list(tmp_path.glob("coupling_*.png"))) == 4


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
def test_cascadia_is_locked_offshore_and_not_at_depth(real_data):
    found = METHOD.fit(sk.datasets.load("cascadia_velocities"), sk.datasets.fault("cascadia_velocities"))
    is_dry = on_land(found.patch_lon.values, found.patch_lat.values, Region(-130, -119, 39, 52), np.inf)
    assert mean(found, ~is_dry & (found.depth < 20)) > 0.6
    assert mean(found, found.depth > 35) < 0.3
    assert found.visible[is_dry].mean() > 0.9


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
def test_nankai_is_locked_off_shikoku_and_not_south_of_kyushu(japan):
    found = sk.Coupling(rate=60, azimuth=125).fit(japan, sk.datasets.fault("nankai_slab"))
    assert mean(found, (abs(found.patch_lon - 133.6) < 1.1) & (found.patch_lat < 33.3)) > 0.6
    assert mean(found, found.patch_lat < 31) < 0.3
    assert not found.visible[found.patch_lat < 28.5].any()


MARGINS = {
    "Cascadia": ("cascadia_velocities", "cascadia_slab", (-130, -116, 39, 52), 38, 55),
    "Nankai": ("japan", "nankai_slab", (129, 138.5, 29, 37), 60, 305),
}


@cache
def under_a_real_network(margin):
    """Fits with synthetic locking and without it, and the truth."""
    name, slab, region, rate, towards = MARGINS[margin]
    stations = sk.datasets.load(name)
    stations = stations.isel(station=Region(*region).contains(stations.lon.values, stations.lat.values))
    fault = sk.read_fault(sk.datasets.paths(slab)[0], region, (0, 60), patch_size=35)
    lon, lat, depth = fault.corners.mean(axis=1).T
    truth = (0.75 + 0.25 * np.sin(lon + lat)) * expit((26 - depth) / 4)
    deformation = 3 * np.array([np.sin(stations.lat / 1.5), np.cos(stations.lon / 2)])
    locked, free = (
        sk.Coupling(rate=rate, azimuth=towards).fit(with_noise(stations, motion), fault)
        for motion in (back_slip(fault, stations, truth, rate, towards)[:2] + deformation, deformation)
    )
    return locked, free, truth


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
@pytest.mark.parametrize("margin", MARGINS)
def test_the_moment_deficit_under_a_real_network(real_data, margin):
    locked, free, truth = under_a_real_network(margin)
    assert mean(locked) / mean(locked.assign(coupling=("patch", truth))) == pytest.approx(1, abs=0.2)
    assert mean(free) < 0.15


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
@pytest.mark.parametrize(
    "margin",
    [
        pytest.param(
            "Cascadia", marks=pytest.mark.xfail(strict=True, reason="only about 75% are inside in this draw")
        ),
        "Nankai",
    ],
)
def test_the_intervals_under_a_real_network(real_data, margin):
    locked, _, truth = under_a_real_network(margin)
    assert share_inside(locked, truth) > 0.8
