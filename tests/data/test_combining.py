import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import strainkit as sk
from tests.helpers import add_rigid_rotation, network, values, with_field

POLE, RATE = (-100, 55), 0.26


@pytest.fixture(scope="module")
def whole():
    return with_field(network(150, 400).sort_values("x"))


def part(whole, start, stop, seed, rate=0.0):
    """Measured again, in another frame."""
    own = whole.isel(station=slice(start, stop))
    east, north = np.random.default_rng(seed).normal(size=(2, stop - start))
    return add_rigid_rotation(own.assign(ve=own.ve + own.se * east, vn=own.vn + own.sn * north), POLE, rate)


def errors_in_sigmas(combined, whole):
    combined = combined.sel(station=whole.station)
    return (values(combined, ["ve", "vn"]) - values(whole, ["ve", "vn"])) / values(whole, ["se", "sn"])


def test_a_field_that_is_cut_in_two_and_rotated_is_put_together_again(whole, tmp_path):
    combined = sk.combine_velocities([part(whole, 0, 90, 1), part(whole, 60, 150, 2, RATE)])
    assert combined.sizes["station"] == 150
    assert 0.8 < np.sqrt(np.mean(errors_in_sigmas(combined, whole) ** 2)) < 1.1
    (report,) = json.loads(combined.summary)["joined"]
    assert (report["shared"], report["disagreeing"], int(combined.mismatch.count())) == (30, 0, 30)
    pole = sk.EulerPole(lon=report["pole_lon"], lat=report["pole_lat"], rate=report["pole_rate"])
    true = sk.EulerPole(lon=POLE[0], lat=POLE[1], rate=RATE)
    assert_allclose(pole.velocity(20, 40), true.velocity(20, 40), atol=0.3)
    sk.save(combined, tmp_path / "all.nc")
    assert_allclose(sk.read_velocities(tmp_path / "all.nc").ve, combined.ve)


def test_sites_that_disagree_are_named_and_do_not_turn_the_frame(whole):
    first, second = part(whole, 0, 90, 1), part(whole, 60, 150, 2, RATE)
    second.ve.values[[0, 5, 9]] += [8, -900, 15]
    with pytest.warns(sk.InputWarning, match="earlier velocity at 3 stations"):
        combined = sk.combine_velocities([first, second])
    assert np.flatnonzero(combined.disagrees).tolist() == [60, 65, 69]
    assert np.abs(errors_in_sigmas(combined, whole)).max() < 4


def test_a_field_is_tied_through_a_later_one_whatever_its_names(whole):
    far, middle = part(whole, 100, 150, 3, -RATE), part(whole, 30, 130, 2, RATE)
    middle = middle.assign(lon=middle.lon.round(2)).assign_coords(station=[f"M{k}" for k in range(100)])
    combined = sk.combine_velocities([part(whole, 0, 60, 1), far, middle])
    assert [row["input"] for row in json.loads(combined.summary)["joined"]] == [2, 1]
    assert_allclose(values(combined, ["ve", "vn"]), values(whole, ["ve", "vn"]), atol=2.5)


def test_a_station_with_only_a_vertical_rate_is_kept(whole):
    second = part(whole, 60, 150, 2, RATE).assign(vu=("station", np.arange(90.0)))
    second.ve.values[-1] = second.vn.values[-1] = np.nan
    combined = sk.combine_velocities([part(whole, 0, 90, 1), second])
    assert_allclose(combined.vu, [*[np.nan] * 60, *range(90)])


def test_a_wrong_unit_and_a_weak_tie_are_pointed_out(whole):
    first, second = part(whole, 0, 120, 1), part(whole, 30, 150, 2)
    with pytest.warns(sk.InputWarning) as caught:
        sk.combine_velocities([first, second.assign(ve=second.ve / 10, vn=second.vn / 10)])
    assert any("another unit" in str(each.message) for each in caught)
    nearest = np.argsort(np.hypot(whole.lon - whole.lon[20], whole.lat - whole.lat[20]).values)[:4]
    with pytest.warns(sk.InputWarning, match="fix the frame"):
        sk.combine_velocities([first.isel(station=nearest), part(whole, 0, 150, 2, RATE)])


@pytest.mark.parametrize(("start", "message"), [(88, "shares 2 sites"), (90, "shares 0 sites")])
def test_too_few_shared_sites_are_refused(whole, start, message):
    with pytest.raises(sk.InputError, match=message):
        sk.combine_velocities([part(whole, 0, 90, 1), part(whole, start, 150, 2)])


def test_one_field_is_refused(whole):
    with pytest.raises(sk.InputError, match="list of two"):
        sk.combine_velocities(whole)


@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
def test_two_published_solutions_of_the_western_us_differ_by_north_americas_rotation(real_data, shared):
    global_frame = sk.datasets.load("southwest_us")
    plate_frame = sk.read_velocities(shared / "formats/NorCal_stationvels.txt")
    (report,) = json.loads(sk.combine_velocities([global_frame, plate_frame]).summary)["joined"]
    pole = sk.EulerPole(lon=report["pole_lon"], lat=report["pole_lat"], rate=report["pole_rate"])
    north_america = sk.EulerPole(lon=-88.0, lat=-5.2, rate=0.194)  # Altamimi et al. (2017)
    assert_allclose((-pole).velocity(-122, 40), north_america.velocity(-122, 40), atol=2)
    assert report["rms"] < 1
