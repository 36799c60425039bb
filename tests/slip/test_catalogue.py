"""The catalogue holds only slow slip, does not depend on chance, and is the same when it is made in parts."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.special import ndtr

import strainkit as sk
from strainkit import plots
from strainkit.data.series import series_of
from strainkit.datasets.synthetic.raw import raw_errors
from strainkit.slip.search import results
from strainkit.timeseries.noise import Noise
from strainkit.timeseries.record import Record
from tests.helpers import as_triangles, axes, to_lon_lat

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")

FAULT = sk.Fault(160, 20, 15, 240, 150, 0, 12, 15)
DAYS = np.arange(730.0)
DAY, DATE = 500, pd.Timestamp("2002-05-16")


@cache
def noise(fault=FAULT, count=16):
    random = np.random.default_rng(0)
    lon, lat, _ = fault.locate(random.uniform(10, 150, count), np.linspace(0, fault.length, count))
    values, names = raw_errors(DAYS, lon, lat, random, offsets_per_year=0), [f"S{k}" for k in range(count)]
    return series_of(
        pd.date_range("2001", periods=len(DAYS)).values, names, lon, lat, values, np.ones_like(values)
    )


def thrust(magnitude, along, series=None, fault=FAULT):
    """The motion of the stations that a Gaussian patch of slip makes."""
    series, places = noise() if series is None else series, np.meshgrid(*fault.centres, indexing="ij")
    slip = np.exp(-((places[0] - 80) ** 2 + (places[1] - along) ** 2) / (2 * 25**2))
    slip *= 10 ** (1.5 * magnitude + 9.1) / (30e12 * np.sum(slip * fault.area))
    return np.tensordot(fault.greens_functions(series.lon, series.lat)[:, :, 1], slip, 2)


def moved(series, share, motion):
    return series.assign(displacement=series.displacement + np.multiply.outer(share, motion))


def ramp(duration, start=DAY):
    return np.mean(np.clip((DAYS + np.arange(24)[:, None] / 24 - start) / duration, 0, 1), axis=0)


@cache
def one_event():
    return moved(noise(), ndtr((DAYS - 200) / 6), thrust(6.7, 120))


@cache
def its_history():
    return sk.SlipSearch().fit(one_event(), FAULT)


def search(series, fault=FAULT, **settings):
    return sk.SlipSearch(**{"rake": 90} | settings).fit(series, fault)


def test_the_energy_of_a_pulse_is_that_of_its_whitened_motion():
    record = Record.of(noise(), np.zeros((len(DAYS), 16), bool))
    model = Noise.learned(record, record.means, with_noisy_periods=True)
    shares, motions = ndtr((record.centres - 400) / np.array([[2.4], [7], [22]])), np.zeros((1, 48, 2))
    motions[0] = np.column_stack([thrust(6.5, along).ravel() for along in (40, 120)])
    exact = [
        [np.sum(model.whiten(np.outer(share, motion)) ** 2) for motion in motions[0].T] for share in shares
    ]
    assert_allclose(np.sqrt(model.energies(shares, motions)[0, 0]), np.sqrt(exact), rtol=0.1)


@pytest.mark.parametrize("magnitude", [6.5, pytest.param(7.6, marks=pytest.mark.slow)])
def test_an_earthquake_at_noon_is_an_offset_and_not_slip(magnitude):
    motion = thrust(magnitude, 100)
    history = search(moved(one_event(), ramp(0.01, DAY + 0.5), motion))
    assert list(sk.slip_events(history).start.dt.year) == [2001]
    assert "Removed 1 earthquake (2002-05-1" in history.notes
    offsets = sk.slip_offsets(history).query("kind == 'earthquake'")
    assert_allclose(offsets.de, motion[offsets.station.str[1:].astype(int), 0], atol=3, rtol=0.03)
    assert len(offsets) >= 5


@pytest.mark.slow
def test_series_with_no_noise_give_their_event():
    history = search(one_event().assign(displacement=one_event().displacement - noise().displacement))
    assert sk.slip_events(history).magnitude.max() == pytest.approx(6.7, abs=0.05)


def test_slip_of_five_days_is_no_earthquake():
    history = search(moved(noise(), ramp(5), thrust(6.7, 100)))
    (event,) = sk.slip_events(history).itertuples()
    assert (event.kind, event.at_edge, abs(event.start - DATE) < pd.Timedelta("5D")) == (
        "slow slip",
        False,
        True,
    )
    assert "earthquake" not in set(sk.slip_offsets(history).kind)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("motion", "kind"),
    [(np.tile([-6, -3, 0], (16, 1)), "frame"), (np.outer(np.arange(16) % 6 == 1, [30, 0, 0]), "station")],
)
@pytest.mark.slow
def test_steps_of_the_frame_and_of_antennas_are_not_slip(motion, kind):
    history = search(moved(noise(), ramp(0.01), motion))
    assert sk.slip_events(history).empty
    offsets = sk.slip_offsets(history)[lambda table: (table.date - DATE).abs() < "3D"]
    assert set(offsets.kind) == {kind}
    assert len(offsets) <= np.count_nonzero(motion[:, 0])


@pytest.mark.slow
def test_slip_that_begins_with_an_earthquake_and_decays_is_afterslip():
    series = moved(one_event(), ramp(0.01, DAY + 0.5), thrust(7.4, 100))
    history = search(moved(series, np.log1p(np.maximum(DAYS - DAY, 0) / 10) / 3, thrust(7.0, 130)))
    events = sk.slip_events(history)
    assert list(events.kind) == ["slow slip"] + ["afterslip"] * (len(events) - 1)
    assert "afterslip" in plots.event_maps(history, 1).panels[0].axes.get_title("left")


@pytest.mark.slow
def test_an_event_that_runs_off_the_fault_is_marked_and_its_sigma_shows_it():
    longer = replace(FAULT, length=360)
    (event,) = sk.slip_events(search(moved(noise(), ramp(15), thrust(6.9, 235, fault=longer)))).itertuples()
    assert event.at_edge
    assert event.magnitude_std > 2 / 3 * 0.4 / np.log(10) > sk.slip_events(its_history()).magnitude_std.item()
    assert abs(event.magnitude - 6.9) < 2 * event.magnitude_std


@pytest.mark.slow
def test_the_order_of_the_stations_changes_nothing():
    shuffled = sk.SlipSearch().fit(one_event().isel(station=np.random.default_rng(0).permutation(16)), FAULT)
    pd.testing.assert_frame_equal(sk.slip_events(shuffled), sk.slip_events(its_history()), atol=1e-3)


@pytest.mark.slow
def test_the_order_of_the_patches_changes_nothing():
    corners = as_triangles(replace(FAULT, patch_size=25))
    first, second = (search(one_event(), sk.MeshFault(each)) for each in (corners, corners[::-1]))
    pd.testing.assert_frame_equal(sk.slip_events(first), sk.slip_events(second), atol=1e-3)


@pytest.mark.slow
def test_a_seed_and_a_rigid_turn_move_a_magnitude_by_less_than_its_sigma():
    from scipy.spatial.transform import Rotation

    series, turn = one_event(), Rotation.from_rotvec(-np.radians(40) * axes(160, 20)[2]).as_matrix()
    frames = axes(series.lon.values, series.lat.values) @ turn.T
    lon, lat = to_lon_lat(frames[:, 2])
    values = np.einsum("sij,tsj->tsi", axes(lon, lat) @ frames.mT, series.displacement.values)
    turned = series_of(series.time.values, series.station.values, lon, lat, values, series.sigma.values)
    (usual,) = sk.slip_events(its_history()).itertuples()
    for history in search(turned, replace(FAULT, strike=40), rake=None), search(series, rake=None, seed=1):
        assert sk.slip_events(history).magnitude.item() == pytest.approx(
            usual.magnitude, abs=usual.magnitude_std
        )
        assert history.rake == pytest.approx(its_history().rake, abs=3)


@pytest.mark.slow
def test_a_fault_whose_dip_is_reversed_gets_a_note():
    lon, lat, _ = FAULT.locate(150, 240)
    history = sk.SlipSearch().fit(one_event(), replace(FAULT, lon=float(lon), lat=float(lat), strike=180))
    assert "which no thrust has" in history.notes
    assert "Check" not in its_history().attrs.get("notes", "")


@pytest.mark.parametrize("trajectory", [{}, {"seasons": "annual"}])
@pytest.mark.slow
def test_a_window_for_the_filters_loses_its_offsets_and_keeps_its_slip(trajectory):
    series = moved(one_event(), ramp(0.01, 170), np.outer(np.arange(16) == 3, [41, 0, 0]))
    window, _ = sk.slip_inputs(series, FAULT, "2001-05-15", "2001-09-15", trajectory=trajectory)
    assert sk.slip_offsets(window).query("station == 'S3'").de.max() == pytest.approx(41, abs=3)
    east = window.displacement.sel(component="east", station=series.station)
    change = east[-30:].mean("time") - east[:30].mean("time")
    assert np.nanmax(np.abs(change - thrust(6.7, 120)[:, 0])) < 5


@pytest.mark.slow
def test_a_filter_gives_no_magnitude_on_a_fault_that_it_can_hardly_see():
    inputs = sk.slip_inputs(one_event(), replace(FAULT, lon=163), "2001-05-15", "2001-09-15")
    history = sk.NetworkInversionFilter().fit(*inputs)
    assert history.magnitude.isnull().all()


@pytest.mark.slow
def test_slip_that_is_computed_on_demand_is_selected_drawn_and_saved_as_any_other(tmp_path, monkeypatch):
    held = its_history()
    monkeypatch.setattr(results, "MOST_HELD", 0)
    monkeypatch.setattr("strainkit.io.netcdf.LARGE", 100_000)
    history = sk.SlipSearch().fit(one_event(), FAULT)
    assert "..." in repr(history.slip.variable) or "values with dtype" in repr(history.slip.variable)
    for chosen in (
        {"time": -1},
        {"time": slice(260, 150, -7), "down_dip": 4},
        {"along_strike": [9, 2], "time": [3, 210]},
    ):
        xr.testing.assert_identical(history.isel(chosen), held.isel(chosen))
    xr.testing.assert_identical(sk.load(sk.save(history, tmp_path / "slip.nc")), held)
    assert plots.slip_maps(history).png() == plots.slip_maps(held).png()


@pytest.mark.slow
def test_parts_give_the_catalogue_of_one_piece_and_an_event_across_a_seam_is_one():
    fault = replace(FAULT, length=690)
    series = noise(fault, 46)
    for day, along in (150, 100), (400, 600), (400, 90):
        series = moved(series, ndtr((DAYS - day - along / 100) / 5), thrust(6.7, along, series, fault))
    for along in range(150, 560, 25):
        series = moved(series, ndtr((DAYS - 550 - along / 10) / 4), thrust(6.3, along, series, fault))
    whole = sk.slip_events(search(series, fault))
    with ThreadPoolExecutor(1) as executor:
        history = sk.SlipSearch(rake=90, part_stations=30).fit(series, fault, executor=executor)
    assert '"parts": 1' not in history.summary
    joined = sk.slip_events(history)
    assert len(joined) == len(whole) == 4
    assert_allclose(joined.magnitude, whole.magnitude, atol=0.05)
    assert_allclose(joined.lat, whole.lat, atol=0.15)
    assert_allclose(history.slip[-1], history.event_slip.sum("event"), atol=1e-3)


@pytest.mark.slow
def test_ridgecrest_is_no_slow_slip(real_data):
    series = sk.datasets.load("california").sel(time=slice("2017", "2021"))
    history = sk.SlipSearch().fit(series, sk.Fault(-117.38, 35.57, 0, 55, 30, 320, 89, 6))
    assert set(sk.slip_events(history).kind) <= {"afterslip"}
    assert "Removed 1 earthquake (2019-07-06)" in history.notes


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", [sk.NetworkInversionFilter(), sk.MixtureKalmanFilter()], ids=lambda each: each.name
)
def test_the_boso_event_of_2018_has_its_published_magnitude(shared, method):
    """Nishimura (2021) gives Mw 6.79."""
    columns = "station lon lat date east north up se sn su"
    inputs = sk.slip_inputs(shared / "reference/boso_2018.csv", "boso-synthetic", columns=columns, units="mm")
    assert method.fit(*inputs).magnitude[-1] == pytest.approx(6.79, abs=0.2)
