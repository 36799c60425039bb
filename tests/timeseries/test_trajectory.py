import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import fftconvolve

import strainkit as sk
from tests.helpers import CENTRE, network

pytestmark = pytest.mark.filterwarnings("ignore:Dropped")

TIME = pd.date_range("2010-01-01", "2013-12-31")
YEARS = np.arange(len(TIME)) / 365.25
STEADY = 12 * YEARS + 3 * np.sin(2 * np.pi * YEARS + 1) + 1.5 * np.cos(4 * np.pi * YEARS)


def series_of(east, sites=None):
    """A station for each row of `east`, which goes north half as far."""
    east = np.atleast_2d(east)
    sites = network(len(east)) if sites is None else sites
    columns = {"time": TIME, "se": 1.0, "sn": 1.0}
    tables = (
        pd.DataFrame(
            columns
            | {"station": f"S{k}", "lon": sites.lon[k], "lat": sites.lat[k], "east": row, "north": row / 2}
        )
        for k, row in enumerate(east)
    )
    return pd.concat(tables)


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def test_trend_seasons_offsets_and_outliers_go_and_the_event_stays(tmp_path):
    event = np.interp(YEARS, [2.0, 2.05], [0, -6])
    east = STEADY + event + 25 * (TIME >= "2011-03-11") - 30 * (TIME >= "2012-02-20") + noise(len(TIME)) / 2
    east[[100, 735, 1200]] += 40
    (tmp_path / "steps.txt").write_text("site date\nS0 11MAR11 2 a quake\nS0,2012-02-20\nS9 2010-06-01\n")
    fit = sk.Trajectory(offsets=tmp_path / "steps.txt", exclude=("2011-12-01", "2012-03-31")).fit(
        series_of(east)
    )
    left = fit.series.displacement[:, 0, 0].values
    assert list(np.flatnonzero(np.isnan(left))) == [100, 735, 1200]
    assert np.nanstd(left - event) < 0.7
    assert_allclose([fit.velocities.ve, fit.velocities.vn], [[12], [6]], atol=0.15)
    assert_allclose((fit.series.displacement + fit.series.trajectory)[:100, 0, 0], east[:100])


@pytest.mark.parametrize("flicker", [0, 0.8])
@pytest.mark.slow
def test_the_sigmas_of_velocities_are_their_scatter(flicker):
    k = np.arange(1, len(TIME))
    half_integral = np.cumprod(np.append(1, (k - 0.5) / k))
    east = (
        STEADY
        + noise((250, len(TIME)))
        + flicker * fftconvolve(noise((250, len(TIME)), 1), half_integral[None])[:, : len(TIME)]
    )
    east[noise(east.shape, 2) > 1] = np.nan
    velocities = sk.Trajectory().fit(series_of(east)).velocities
    assert float(velocities.se.median()) == pytest.approx(float(velocities.ve.std()), rel=0.2)


def test_a_strain_map_can_start_from_daily_positions():
    sites = network(30, half_width=30)
    east = np.outer(0.1 * sites.x, YEARS) + noise((30, len(TIME)))
    velocities = sk.Trajectory().fit(series_of(east, sites)).velocities
    assert sk.Shen().fit(velocities).predict(*CENTRE).exx.item() == pytest.approx(100, abs=2)


def test_a_record_too_short_for_its_terms_is_left_out_or_refused():
    east = np.array([STEADY, np.where(YEARS < 0.5, STEADY, np.nan)]) + noise((2, len(TIME)))
    with pytest.warns(sk.InputWarning, match=r"Left out 1 station \(S1\): too short"):
        assert list(sk.Trajectory().fit(series_of(east)).velocities.station) == ["S0"]
    with pytest.raises(sk.InputError, match="fewer `seasons`"):
        sk.Trajectory().fit(series_of(east[1]))


def test_an_event_under_way_survives_an_offset_within_it_and_the_end_of_the_record():
    event = 6 * np.maximum(np.arange(len(TIME)) - len(TIME) + 20, 0)
    east = STEADY + event + 50 * (TIME >= "2013-12-22") + noise(len(TIME)) / 4
    left = (
        sk.Trajectory(offsets="2013-12-22", exclude=("2013-12-01", "2013-12-31")).fit(series_of(east)).series
    )
    assert_allclose(left.displacement[-30:, 0, 0], event[-30:], atol=2)


def test_offsets_for_no_station_at_all_are_reported():
    with pytest.warns(sk.InputWarning, match="none of which is in the series"):
        sk.Trajectory(offsets={"elsewhere": "2011-03-11"}).fit(series_of(STEADY))


@pytest.mark.parametrize("spelt", [str.lower, lambda name: "ALL"])
def test_an_offset_finds_its_station_in_any_case(spelt):
    series = series_of(STEADY + 30 * (TIME >= "2011-03-11"))
    fit = sk.Trajectory(offsets={spelt(series.station.values[0]): "2011-03-11"}).fit(series)
    assert abs(fit.series.displacement[:, 0, 0]).max() < 1


@pytest.mark.parametrize("offset", ["2020-07-05", "2020-04-27"], ids=["after", "before"])
def test_an_offset_in_a_gap_beside_the_excluded_window_leaves_the_event_whole(offset):
    time = pd.date_range("2019-01-01", "2021-12-31")
    time = time[
        ~(((time > "2020-06-30") & (time < "2020-07-10")) | ((time > "2020-04-20") & (time < "2020-05-01")))
    ]
    east = 10.0 * (time >= "2020-06-01") + 10.0 * (time >= offset) + 0.02 * (time - time[0]).days
    table = pd.DataFrame(
        {"time": time, "station": "A", "lon": 20, "lat": 40, "east": east, "north": 0.0, "se": 1, "sn": 1}
    )
    left = (
        sk.Trajectory(offsets=[offset], exclude=("2020-05-01", "2020-06-30"))
        .fit(table)
        .series.displacement[:, 0, 0]
    )
    assert_allclose(left - left[0], 10.0 * (time >= "2020-06-01"), atol=1e-6)


@pytest.mark.parametrize("stamp", ["0h", "12h"])
@pytest.mark.parametrize(("clock", "first"), [("02:10", "2011-03-11"), ("22:00", "2011-03-12")])
def test_a_position_is_on_the_side_of_an_offset_where_most_of_its_day_is(stamp, clock, first):
    table = series_of(STEADY + 300 * (first <= TIME)).assign(time=TIME + pd.Timedelta(stamp))
    fit = sk.Trajectory(offsets=[f"2011-03-11T{clock}"], outlier_threshold=0).fit(table)
    assert_allclose([fit.velocities.ve.item(), fit.offsets.de.item()], [12, 300])


def test_two_offsets_close_together_in_the_excluded_window_leave_no_step():
    east = STEADY + 80 * (TIME >= "2011-03-04") + 200 * (TIME >= "2011-03-09") + noise(len(TIME)) / 2
    fit = sk.Trajectory(offsets=["2011-03-04", "2011-03-09"], exclude=("2011-03-01", "2011-04-01")).fit(
        series_of(east)
    )
    left = fit.series.displacement[:, 0, 0]
    assert left.notnull().all()
    assert abs(left[500:].mean() - left[:400].mean()) < 3
    assert_allclose(fit.offsets.de, [80, 200], atol=3)


def test_the_first_days_of_afterslip_are_no_outliers():
    since = np.maximum((TIME - pd.Timestamp("2012-03-11")).days, 0)
    east = STEADY + 1400 * (TIME >= "2012-03-11") + 40 * np.log1p(since / 3) + noise(len(TIME))
    with pytest.warns(sk.InputWarning, match="plainly misses"):
        fit = sk.Trajectory(offsets="2012-03-11").fit(series_of(east))
    assert fit.series.displacement.sel(time=slice("2012-03-11", "2012-03-31"))[..., :2].notnull().all()


@pytest.mark.parametrize(("listed", "station"), [("MORZ00ITA", "MORZ"), ("morz", "MORZ00ITA")])
def test_a_name_of_nine_characters_matches_its_first_four(listed, station):
    series = series_of(STEADY + 30 * (TIME >= "2011-03-11")).assign(station=station)
    assert sk.Trajectory(offsets={listed: "2011-03-11"}).fit(series).offsets.de.item() == pytest.approx(30)
