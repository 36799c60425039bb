"""`Trajectory(detect=True)` on noise alone, with known steps added, and with motion that it does not model."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit.data.series import series_of
from strainkit.datasets.synthetic.raw import VELOCITY, raw_errors
from tests.helpers import network

pytestmark = pytest.mark.filterwarnings("ignore:Dropped", "ignore:The motion of")

DAYS = np.arange(1461)
TIME = np.datetime64("2010-01-01", "ns") + DAYS * np.timedelta64(1, "D")
SITES = network(12)
NAMES = np.array([f"S{number}" for number in range(12)])
# A source at the middle of the network moves the stations away from it, by up to 1 mm.
OUTWARDS = (
    np.column_stack([SITES.x, SITES.y, 0 * SITES.x])
    / (np.hypot(SITES.x, SITES.y) ** 2 + 60**2).values[:, None]
)
OUTWARDS /= np.linalg.norm(OUTWARDS, axis=1).max()
DATE = "2012-03-11"
DAY = 800  # of that date


@cache
def noise():
    values = raw_errors(DAYS, SITES.lon.values, SITES.lat.values, np.random.default_rng(0), 0, 0)
    return series_of(TIME, NAMES, SITES.lon.values, SITES.lat.values, values, np.ones_like(values))


def moved(*motions):
    """The noise with motions added. Each is its share at each date, and its size over stations and components."""
    total = sum(np.multiply.outer(share, np.broadcast_to(size, (12, 3))) for share, size in motions)
    return noise().assign(displacement=noise().displacement.copy(data=noise().displacement.values + total))


def ramp(duration=1.0, start=DAY):
    """As daily solutions show it, so a step at noon is half there on its day."""
    return np.clip((DAYS + 1 - start) / duration, 0, 1)


def at(stations, size):
    return np.isin(np.arange(12), stations)[:, None] * size


def fit(series, **settings):
    return sk.Trajectory(detect=True, **settings).fit(series)


@cache
def quiet_fit():
    return fit(noise())


def velocity_scores(fitted):
    return np.array(
        [
            (fitted.velocities[f"v{k}"] - v) / fitted.velocities[f"s{k}"]
            for k, v in zip("enu", VELOCITY, strict=True)
        ]
    )


def test_noise_alone_gives_the_true_velocities_and_no_event():
    fitted = quiet_fit()
    assert len(fitted.offsets) <= 1, "48 station-years may hold one false step"
    assert set(fitted.offsets.kind) <= {"station"}
    assert np.abs(velocity_scores(fitted)).max() < 3.5
    assert fitted.summary["stations that are not steady"] == []
    assert_allclose(
        np.hypot(fitted.parameters.annual_sine, fitted.parameters.annual_cosine).median("station"),
        [1, 1, 3],
        rtol=0.4,
    )
    xr.testing.assert_allclose(
        (fitted.series.displacement + fitted.series.trajectory).fillna(fitted.raw.displacement),
        noise().displacement,
    )


def test_antennas_that_are_changed_on_one_day_are_no_earthquake():
    sizes = at([0], [30, 0, 0]) + at([4], [0, -30, 10]) + at([9], [-8, 6, 0])
    fitted = fit(moved((ramp(), sizes)))
    found = fitted.offsets[(fitted.offsets.date - pd.Timestamp(DATE)).abs() <= "3D"]
    assert (list(found.station), set(found.kind)) == (["S0", "S4", "S9"], {"station"})
    assert_allclose(found[["de", "dn"]], sizes[[0, 4, 9], :2], atol=2.5)
    assert np.abs(velocity_scores(fitted)).max() < 3.5


@pytest.mark.parametrize(("size", "hour"), [(15, 0), (15, 12), (500, 20)])
def test_an_earthquake_is_dated_and_measured(size, hour):
    fitted = fit(moved((ramp(start=DAY + hour / 24), size * OUTWARDS)))
    (date,) = fitted.summary["earthquakes"]
    assert date in (DATE, "2012-03-12")
    offsets = fitted.displacements(DATE)
    xr.testing.assert_identical(offsets, fitted.displacements("2012-03-12"))
    truth = size * OUTWARDS[np.isin(NAMES, offsets.station)].T
    assert_allclose([offsets.lon, offsets.lat], [SITES.lon, SITES.lat])
    assert np.all(
        np.abs([offsets.de, offsets.dn, offsets.du] - truth)
        < 3.5 * np.array([offsets.se, offsets.sn, offsets.su])
    )
    change = (fitted.velocities - quiet_fit().velocities)[["ve", "vn"]].to_array()
    assert np.all(np.abs(change) < 3 * fitted.velocities[["se", "sn"]].to_array().values)
    with pytest.raises(sk.InputError, match=f"Those that were found are: {date}"):
        fitted.displacements("2012-03-20")


def test_a_postseismic_decay_is_fitted_with_one_time_constant():
    decay = np.log1p(np.maximum(DAYS - DAY, 0) / 30)
    fitted = fit(moved((ramp(), 300 * OUTWARDS), (decay, 40 * OUTWARDS)))
    assert 15 < fitted.parameters.time_constant.item() < 60
    assert_allclose(fitted.parameters.postseismic[:, 0, :2], 40 * OUTWARDS[:, :2], atol=5)
    assert_allclose(fitted.velocities.ve, VELOCITY[0], atol=3)
    assert np.abs(velocity_scores(fitted)).max() < 3.5


def test_a_step_that_is_alike_everywhere_is_one_of_the_frame():
    fitted = fit(moved((ramp(), [-8, -4, 0])))
    assert fitted.summary["earthquakes"] == []
    assert fitted.summary["steps of the frame"] in ([DATE], ["2012-03-10"], ["2012-03-12"])
    assert_allclose(fitted.offsets.query("kind == 'frame'")[["de", "dn"]].median(), [-8, -4], atol=3)


def test_the_velocity_across_slow_slip_is_the_long_term_one():
    """The ground springs back in ten days once a year, and creeps forward as far in between."""
    cycle = sum(ramp(10, start) for start in range(180, 1461, 365)) - DAYS / 365
    fitted = fit(moved((cycle, 10 * OUTWARDS)), seasons="none")
    assert set(fitted.offsets.kind) <= {"station"}
    assert len(fitted.offsets) <= 2
    assert np.abs(np.array([fitted.velocities.ve, fitted.velocities.vn]).T - VELOCITY[:2]).max() < 2


def test_stations_on_a_volcano_are_named_and_their_sigmas_show_it():
    series = moved((ramp(300, 500), at([1, 2, 3], 1) * 80 * OUTWARDS))
    with pytest.warns(sk.InputWarning, match=r"The motion of 3 stations \(S1, S2, S3\) is not steady"):
        fitted = fit(series)
    assert fitted.summary["earthquakes"] == []
    sigma = np.hypot(fitted.velocities.se, fitted.velocities.sn)
    assert sigma[1:4].min() > 4 * sigma[4:].median()


def test_a_listed_date_is_seldom_used_where_nothing_moves():
    """Each is meant to be used by chance at one station in a hundred, but neighbours share their chances."""
    offsets = fit(moved((ramp(), at([2], [6, 0, 0]))), offsets=TIME[100:1400:100]).offsets
    assert offsets.set_index(["station", "date"]).kind["S2", pd.Timestamp(DATE)] == "listed"
    assert len(offsets) < 0.05 * 13 * 12


def test_a_user_can_force_forbid_and_leave_out():
    snow = (ramp(start=300) - ramp(start=500), at([3], [40, 0, 0]))
    fitted = fit(
        moved((ramp(), at([1, 2], [20, 0, 0])), snow).isel(station=slice(4)),
        force={"S0": DATE},
        forbid={"S1": "2012-03-12"},
        leave_out={"S3": (TIME[300], TIME[499])},
    )
    near = fitted.offsets[(fitted.offsets.date - pd.Timestamp(DATE)).abs() <= "1D"]
    assert dict(zip(near.station, near.kind, strict=True)) == {"S0": "listed", "S2": "station"}
    assert "S3" not in set(fitted.offsets.station)
    assert fitted.series.displacement[300:500, 3].isnull().all()
    with pytest.raises(sk.InputError, match="both in `force` and in `forbid`"):
        fit(noise(), force=DATE, forbid={"S1": DATE})


def test_motion_in_the_excluded_window_stays_in_the_series():
    fitted = fit(moved((ramp(12), 40 * OUTWARDS)), exclude=("2012-03-01", "2012-03-31"))
    east = fitted.series.displacement.sel(component="east")
    change = east[DAY + 20 : DAY + 120].median("time") - east[DAY - 100 : DAY].median("time")
    assert_allclose(change, 40 * OUTWARDS[:, 0], atol=5)


@pytest.mark.slow
def test_neither_the_order_of_stations_nor_an_executor_changes_the_result():
    series, order = moved((ramp(), 20 * OUTWARDS)), np.random.default_rng(0).permutation(12)
    with ThreadPoolExecutor(2) as executor:
        shuffled = sk.Trajectory(detect=True).fit(series.isel(station=order), executor=executor)
    xr.testing.assert_allclose(shuffled.velocities.sel(station=NAMES), fit(series).velocities, atol=1e-4)


def test_one_station_with_no_vertical_and_no_noise():
    east = 0.02 * DAYS + 15 * ramp()
    table = pd.DataFrame(
        {"time": TIME, "station": "A", "lon": 0, "lat": 0, "east": east, "north": 0, "se": 1, "sn": 1}
    )
    fitted = fit(table)
    assert_allclose([fitted.velocities.ve.item(), fitted.offsets.de.item()], [0.02 * 365.25, 15], rtol=1e-3)


def test_the_plain_fit_names_the_series_that_it_misses():
    with pytest.warns(sk.InputWarning, match=r"plainly misses the series of 1 station \(S5\).*detect=True"):
        sk.Trajectory().fit(moved((ramp(), at([5], [60, 0, 0]))))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
class TestRealNetworks:
    @staticmethod
    def rms_from(fitted, path):
        ours, theirs = (
            each.to_dataframe().groupby("station").last()
            for each in (fitted.velocities, sk.read_velocities(path))
        )
        return np.sqrt(np.nanmean((ours - theirs)[["ve", "vn"]] ** 2))

    def test_california(self, real_data):
        fitted = fit(sk.datasets.load("california"))
        assert self.rms_from(fitted, real_data / "california/cwu.final_nam14.vel") < 0.3
        assert "2019-07-06" in fitted.summary["earthquakes"]

    def test_cascadia(self, real_data, shared):
        fitted = fit(sk.datasets.load("cascadia"))
        assert self.rms_from(fitted, shared / "reference/pbo.final_nam08.vel") < 0.3
        assert fitted.summary["earthquakes"] == []

    def test_chile(self, real_data):
        fitted = fit(sk.datasets.load("chile"))
        assert fitted.displacements("2010-02-27").de.min() < -100
        assert 20 < fitted.velocities.ve.sel(station="PFRJ") < 26
        illapel = fitted.displacements("2015-09-16").sel(station="PFRJ")
        assert_allclose([illapel.de, illapel.dn, illapel.du], [-1466, -233, -252], rtol=0.05)
