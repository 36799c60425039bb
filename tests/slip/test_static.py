import json
import re
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import linalg, optimize

import strainkit as sk
from strainkit import batch
from strainkit.cli import main
from tests.helpers import network, place

pytestmark = pytest.mark.filterwarnings("ignore:Gave little weight")
NAME = "thrust-synthetic"
PLANE = sk.Fault(*np.ravel(place(0, -30)), depth=0, length=60, width=20, strike=0, dip=80, patch_size=5)
TEXTBOOK = {"rake": 180, "rake_range": 0, "alpha2": 1e-3, "correlation_length": 15, "errors": "stated"}


def bump(fault, peak=2000):
    down, along = np.meshgrid(*fault.centres, indexing="ij")
    return peak * np.maximum(
        1 - (along / fault.length - 0.5) ** 2 / 0.12 - (down / fault.width) ** 2 / 0.6, 0
    )


def motion(fault, lon, lat, slip, rake=180):
    direction = [np.cos(np.radians(rake)), np.sin(np.radians(rake))]
    return np.einsum("nckij,k,ij->cn", fault.greens_functions(lon, lat), direction, slip)


def offsets_of(*parts, count=60, seed=0):
    """Each part is a fault and its slip. The noise is 3 mm."""
    table = network(count, 60, seed)[["lon", "lat"]]
    moved = np.random.default_rng(seed + 50).normal(0, 3, (3, count))
    moved += sum(motion(fault, table.lon, table.lat, slip) for fault, slip in parts)
    return table.assign(de=moved[0], dn=moved[1], du=moved[2], se=3.0, sn=3.0, su=3.0)


def magnitude(*parts):
    return (np.log10(sum(30e9 * 1e3 * np.sum(fault.area * slip) for fault, slip in parts)) - 9.1) / 1.5


@pytest.fixture(scope="module")
def thrust():
    return sk.StaticSlip().fit(sk.datasets.load(NAME), sk.datasets.fault(NAME))


def textbook_system(offsets):
    greens = -PLANE.greens_functions(offsets.lon, offsets.lat)[:, :, 0].reshape(3 * len(offsets), -1)
    roughness = PLANE.laplacian(free_surface=True).toarray() - np.eye(PLANE.area.size) / 15**2
    data = np.append(offsets[["de", "dn", "du"]].to_numpy() / 3, np.zeros(len(roughness)))
    return np.vstack([greens / 3, np.sqrt(1e-3) * roughness]), data


def test_with_no_bounds_and_a_fixed_smoothing_it_is_damped_least_squares():
    offsets = offsets_of((PLANE, bump(PLANE)))
    design, data = textbook_system(offsets)
    found = sk.StaticSlip(bounded=False, **TEXTBOOK).fit(offsets, PLANE)
    assert_allclose(-found.strike_slip.values.ravel(), linalg.lstsq(design, data)[0], atol=0.05)
    assert_allclose(found.slip_std.values.ravel() ** 2, np.diag(linalg.inv(design.T @ design)), rtol=1e-3)


def test_within_bounds_it_is_non_negative_least_squares(monkeypatch):
    monkeypatch.setattr("strainkit.slip.static.inversion.FOCUSED_ROUNDS", 0)
    offsets = offsets_of((PLANE, bump(PLANE)))
    found = sk.StaticSlip(**TEXTBOOK).fit(offsets, PLANE)
    assert_allclose(found.slip.values.ravel(), optimize.nnls(*textbook_system(offsets))[0], atol=10)


def test_the_smoothing_is_that_of_least_abic():
    offsets = offsets_of((PLANE, bump(PLANE)))
    design, data = textbook_system(offsets)
    greens, roughness, data = design[:180], design[180:] / np.sqrt(1e-3), data[:180]

    def abic(alpha2):
        covariance = np.eye(180) + greens @ linalg.inv(alpha2 * roughness.T @ roughness) @ greens.T
        return data @ linalg.solve(covariance, data) + np.linalg.slogdet(covariance)[1]

    found = sk.StaticSlip(bounded=False, **TEXTBOOK | {"alpha2": None}).fit(offsets, PLANE)
    assert abic(json.loads(found.summary)["alpha2"]) < min(map(abic, np.logspace(-7, 0, 50))) + 1


def test_a_thrust_is_recovered_with_its_rake_and_fits_its_stations(thrust):
    truth = sk.datasets.truth(NAME).slip
    assert (
        abs(thrust.magnitude - magnitude((sk.datasets.fault(NAME), truth.values)))
        < 2 * thrust.magnitude_std
        < 0.1
    )
    assert abs(thrust.rake - 90) < 3
    assert np.corrcoef(thrust.slip.values.ravel(), truth.values.ravel())[0, 1] > 0.95
    assert_allclose(thrust.de_predicted + thrust.de_residual, thrust.de)
    assert thrust.de_residual.std() < 0.05 * thrust.de.std()
    assert (thrust.dip_slip >= 0).all()


def test_a_wrong_dip_and_blunders_leave_the_magnitude_alone():
    true = replace(PLANE, dip=84, patch_size=2.5)
    offsets = offsets_of((true, bump(true)))
    offsets.loc[[3, 17], "dn"] += [900, -700]
    with pytest.warns(sk.InputWarning, match="little weight"):
        found = sk.StaticSlip().fit(offsets.drop(columns=["du", "su", "se", "sn"]), PLANE)
    assert abs(found.magnitude - magnitude((true, bump(true)))) < 0.05
    assert (found.trust[[3, 17]] < 0.05).all()


@pytest.mark.parametrize("seed", range(4))
def test_noise_alone_gives_no_magnitude(seed):
    with pytest.warns(sk.InputWarning, match="no magnitude"):
        assert np.isnan(sk.StaticSlip().fit(offsets_of(seed=seed), PLANE).magnitude)


def test_a_volcano_a_wrong_unit_and_a_wrong_rake_are_pointed_out():
    quiet, offsets = offsets_of(), offsets_of((PLANE, bump(PLANE)))
    x, y = network(60, 60)[["x", "y"]].to_numpy().T
    swelling = 30 * (1 + (x**2 + y**2) / 20**2) ** -1.5
    in_metres = offsets.assign(**offsets.drop(columns=["lon", "lat"]) / 1000)
    for method, table, message in (
        (
            sk.StaticSlip(),
            quiet.assign(de=quiet.de + swelling * x, dn=quiet.dn + swelling * y),
            "no magn|explains only|fits",
        ),
        (sk.StaticSlip(), in_metres, "Check the unit"),
        (sk.StaticSlip(rake=0), offsets, "no magnitude"),
    ):
        with pytest.warns(sk.InputWarning) as caught:
            method.fit(table, PLANE)
        assert any(re.search(message, str(each.message)) for each in caught)


def test_segments_share_the_slip_between_them():
    second = replace(PLANE, lon=place(0, 30)[0].item(), lat=place(0, 30)[1].item(), length=30, strike=30)
    parts = (PLANE, bump(PLANE)), (second, bump(second, 1000))
    found = sk.StaticSlip().fit(offsets_of(*parts, count=100), [PLANE, second])
    assert abs(found.magnitude - magnitude(*parts)) < 0.05
    assert 600 < found.slip.where(found.patch_lat > second.lat).max() < 1400
    assert all(figure.png() for figure in batch.slip_figures(found).values())


@pytest.mark.parametrize("with_stations", [True, False])
def test_a_scene_has_an_offset_and_a_ramp_of_its_own(with_stations):
    x, y = np.mgrid[-61:61:40j, -61:61:40j].reshape(2, -1)
    (lon, lat), look = place(x, y), np.array([0.55, -0.35, np.sqrt(0.575)])
    los = (
        look @ motion(PLANE, lon, lat, bump(PLANE))
        + 300
        + 2 * x
        + np.random.default_rng(0).normal(0, 3, x.size)
    )
    scene = {"lon": lon, "lat": lat, "los": xr.DataArray(los / 1000, attrs={"units": "m"})}
    scene |= dict(zip(["look_east", "look_north", "look_up"], look, strict=True))
    found = sk.StaticSlip().fit(
        offsets_of((PLANE, bump(PLANE)), count=5) if with_stations else None, PLANE, scene
    )
    assert abs(found.magnitude - magnitude((PLANE, bump(PLANE)))) < 0.05
    assert found.sizes["pixel"] <= 1000
    assert abs(found.ramp.mean() - 300) < 10
    assert batch.slip_figures(found)["scenes"].png()


def test_what_cannot_show_slip_is_refused(velocities):
    offsets, track = offsets_of(), sk.datasets.load("anatolia_insar-synthetic")[0]
    for arguments, message in (
        ((offsets[:3], PLANE), "4 sites or more"),
        ((offsets, replace(PLANE, lon=40)), "too far to see"),
        ((velocities, PLANE), "displacements are needed"),
        ((offsets, PLANE, track), "holds velocities"),
        ((offsets, replace(PLANE, patch_size=0.4)), "too many"),
    ):
        with pytest.raises(sk.InputError, match=message):
            sk.StaticSlip().fit(*arguments)


def test_the_command_writes_what_the_library_gives(thrust, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sk.save(sk.datasets.load(NAME), "offsets.csv")
    assert (
        main(["earthquake", "offsets.csv", "--fault", *["160", "20", "6", "300", "150", "0", "16", "15"]])
        == 0
    )
    assert_allclose(sk.load("earthquake.nc").slip, thrust.slip, rtol=1e-4, atol=0.01)
    collection = json.loads((tmp_path / "earthquake.geojson").read_text())
    features = collection["features"]
    assert "date" not in collection
    assert_allclose(max(each["properties"]["slip"] for each in features), thrust.slip.max(), rtol=1e-4)
    assert len((tmp_path / "earthquake_patches.csv").read_text().splitlines()) == 201
    assert len(list(tmp_path.glob("earthquake_*.png"))) == 4


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
@pytest.mark.parametrize(
    ("name", "scenes", "limits", "highest"),
    [
        ("hector_mine", None, (6.95, 7.2), 10),
        ("gorkha", None, (7.7, 7.9), 15),
        ("gorkha", "gorkha_insar", (7.7, 7.9), 15),
        ("tohoku", None, (8.8, 9.1), 90),
    ],
)
def test_real_earthquakes(real_data, name, scenes, limits, highest):
    found = sk.StaticSlip().fit(
        sk.datasets.load(name), sk.datasets.fault(name), scenes and sk.datasets.load(scenes)
    )
    assert limits[0] < found.magnitude < limits[1]
    assert found.slip.max() < 1000 * highest
