import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit import plots
from strainkit.slip.events import window_around
from strainkit.slip.inputs import search_inputs

NAME = "subduction-synthetic"
FAULT = sk.datasets.fault(NAME)
# Each true event lies between two dates and two distances along strike.
TRUE = [
    ("2002-01-01", "2002-04-30", 0, 320),
    ("2003-03-01", "2003-05-31", 0, 320),
    ("2004-05-15", "2004-08-31", 0, 160),
    ("2004-05-15", "2004-08-31", 160, 320),
    ("2005-09-15", "2006-01-31", 0, 320),
]

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")


@pytest.fixture(scope="module")
def history():
    return sk.SlipSearch().fit(sk.datasets.load(NAME), FAULT)


def only_noise(seed, days=1100):
    noisy, exact = (
        sk.datasets.simulate(NAME, noise=each, seed=seed).isel(time=slice(days)) for each in (1, 0)
    )
    return noisy.assign(displacement=noisy.displacement.copy(data=noisy.displacement - exact.displacement))


def slip_between(history, start, end):
    return history.slip.sel(time=end) - history.slip.sel(time=start)


def rms(values):
    return float(np.sqrt((values**2).mean()))


def test_every_event_is_found_with_its_size_and_place_and_those_of_one_time_are_kept_apart(history):
    events, truth = sk.slip_events(history), sk.datasets.truth(NAME)
    assert (
        " ".join(events)
        == "start end magnitude magnitude_std lon lat depth peak_slip significance kind at_edge"
    )
    assert set(events.kind) == {"slow slip"}
    assert len(events) == len(TRUE)
    assert history.rake == pytest.approx(100, abs=6)
    for start, end, first, last in TRUE:
        slip = slip_between(truth, start, end).sel(along_strike=slice(first, last))
        lat = float((slip * slip.patch_lat).sum() / slip.sum())
        (event,) = events[
            (events.start > start) & (events.end < end) & (abs(events.lat - lat) < 0.15)
        ].itertuples()
        moment = 30e9 * float(slip.sum()) * 1e-3 * FAULT.patch_area * 1e6
        assert event.magnitude == pytest.approx((np.log10(moment) - 9.1) / 1.5, abs=0.1)
        assert rms(history.event_slip[event.Index].sel(along_strike=slice(first, last)) - slip) < 0.4 * rms(
            slip
        )


def test_slip_goes_one_way_and_moves_the_stations_as_the_true_slip_does(history):
    assert history.slip_rate.min() >= 0
    assert_allclose(history.slip[-1], history.event_slip.sum("event"), atol=1e-3)
    assert_allclose(history.moment[-1], 30e12 * (history.slip[-1] * FAULT.area).sum(), rtol=1e-4)
    exact = sk.datasets.simulate(NAME, noise=0).displacement
    assert rms(history.from_slip - exact) < 0.25 * rms(exact)
    # The raw series drift by 10 mm/yr and jump, and what is left of them should be about their 1 mm of white noise.
    assert 0.5 < rms(history.residual.sel(component=["east", "north"])) < 1.5
    assert rms((history.displacement - exact).sel(component=["east", "north"])) < 5
    slip = np.stack([history.strike_slip[-1], history.dip_slip[-1]])
    motion = np.tensordot(FAULT.greens_functions(history.lon, history.lat), slip, 3)
    assert_allclose(history.from_slip[-1], motion, atol=0.1)


def test_the_history_is_saved_whole_and_drawn(history, tmp_path):
    xr.testing.assert_identical(sk.load(sk.save(history, tmp_path / "slip.nc")), history)
    lon, lat, _ = FAULT.locate(80, [123, 500])
    tremor = pd.DataFrame({"Time": ["2002-02-20", "2002-02-21"], "Longitude": lon, "Latitude": lat})
    tremor.to_csv(tmp_path / "tremor.csv")
    figure = plots.along_strike(history, tremor=tmp_path / "tremor.csv")
    assert figure.axes[1].lines[0].get_ydata() == pytest.approx([123], abs=0.5)
    assert_allclose(figure.axes[1].collections[0].get_array(), history.slip_rate.max("down_dip").T)
    labels = [each for text in figure.axes[0].texts for each in text.get_text().split()]
    assert sorted(labels) == sorted(f"{each:.1f}" for each in sk.slip_events(history).magnitude)
    maps = plots.event_maps(history.sel(time=slice("2005", None)))
    (panel,) = maps.panels
    assert_allclose(panel.axes.collections[3].get_array(), history.event_slip[4].values.ravel())
    assert figure.png() != maps.png()
    with pytest.raises(sk.InputError, match="has the events 0, 1, 2, 3, 4"):
        plots.event_maps(history, 5)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.slow
def test_noise_gives_no_event_and_no_rake(seed, tmp_path):
    history = sk.SlipSearch().fit(only_noise(seed), FAULT)
    assert sk.slip_events(history).empty
    assert np.isnan(history.rake)
    assert not history.slip.any()
    assert (history.slip_std > 0).all()
    assert sk.slip_events(sk.load(sk.save(history, tmp_path / "slip.nc"))).empty
    assert plots.along_strike(history).png()


@pytest.mark.slow
def test_an_earthquake_a_bad_winter_and_stations_that_come_and_go_are_not_slip():
    """On the noise that gives no event in the test above."""
    series, random = only_noise(1), np.random.default_rng(0)
    values = series.displacement.values
    values[500:] += 300 * FAULT.greens_functions(series.lon, series.lat)[:, :, 1, 4:10, 10:20].sum(
        axis=(2, 3)
    )
    values[700:820, 5] += 20 * np.sin(np.linspace(0, np.pi, 120))[:, None] + random.normal(0, 8, (120, 3))
    values[:600, 10:15] = values[350:, 15:20] = np.nan
    history = sk.SlipSearch(rake=90).fit(series, FAULT)
    assert sk.slip_events(history).empty
    assert history.sizes["station"] == series.sizes["station"]
    assert "Removed 1 earthquake (2002-05-16)" in history.notes


@pytest.mark.slow
def test_the_random_walk_crosses_gaps_without_spikes():
    series = sk.datasets.load(NAME).sel(time="2003").isel(station=slice(12)).copy(deep=True)
    values = series.displacement.values
    values[:60, 1] = values[150:200, 1] = values[201:250, 1] = values[320:, 1] = np.nan
    history = sk.SlipSearch(rake=100).fit(series, FAULT).sel(station=series.station[1])
    steps = abs(history.random_walk.diff("time"))
    assert (steps.max("time") < 0.3 * history.residual.std("time")).all()
    assert not steps[320:].any()


@pytest.mark.slow
def test_patches_far_from_the_stations_are_marked():
    series = sk.datasets.load(NAME).isel(time=slice(800))
    history = sk.SlipSearch().fit(series.isel(station=series.lat.values < 21.2), FAULT)
    assert history.visible.sel(along_strike=slice(20, 100), down_dip=slice(30, 130)).all()
    assert not history.visible.sel(along_strike=slice(250, None)).any()
    smallest = history.smallest_magnitude.sel(down_dip=85)
    assert smallest.sel(along_strike=235) > smallest.sel(along_strike=65) + 0.3


@pytest.mark.slow
def test_a_short_horizontal_record_and_the_wrong_rake():
    series = sk.datasets.load(NAME).sel(time=slice("2001-11", "2002-06"))
    series["displacement"] = series.displacement.where(series.component != "up")
    (magnitude,) = sk.slip_events(sk.SlipSearch().fit(series, FAULT)).magnitude
    assert magnitude == pytest.approx(6.66, abs=0.15)
    backwards = sk.SlipSearch(rake=-80).fit(sk.datasets.load(NAME), FAULT)
    assert sk.slip_events(backwards).empty
    assert "The series contradict the rake of -80°" in backwards.notes


@pytest.mark.parametrize(
    ("cut", "fault", "message"),
    [
        ({"time": slice(100)}, FAULT, "too short"),
        ({"station": slice(2)}, FAULT, "too few stations"),
        ({}, sk.Fault(-160, 20, 15, 320, 170, 0, 12, 10), "too far to see it slip"),
        ({}, sk.Fault(172, 20, 15, 320, 170, 0, 12, 10), "too far to see it slip"),
        ({}, sk.Fault(165, 20, 15, 320, 170, 0, 12, 10), "too far to see it slip"),
    ],
)
def test_what_cannot_be_searched_is_refused(cut, fault, message):
    with pytest.raises(sk.InputError, match=message):
        sk.SlipSearch().fit(sk.datasets.load(NAME).isel(cut), fault)


def test_only_a_search_has_events():
    with pytest.raises(sk.InputError, match="SlipSearch"):
        sk.slip_events(sk.datasets.truth(NAME))


def test_a_window_around_an_event_holds_it_and_no_earlier_one(history):
    start, end = window_around(history, 1)
    assert list(sk.slip_events(history.sel(time=slice(start, end))).index) == [1]
    assert start < "2003-03-15" < "2003-05-15" < end


@pytest.mark.slow
def test_cascadia(real_data):
    history = sk.SlipSearch().fit(*search_inputs("cascadia"))
    assert set(sk.slip_offsets(history).kind) == {"station"}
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
        assert (events[(events.start <= day) & (events.end >= day)].magnitude > 6.2).any()
    for start, end in ("2015-03-20", "2015-07-31"), ("2016-04-01", "2016-08-15"):
        assert not (sk.slip_events(history.sel(time=slice(start, end))).magnitude > 5.8).any()

    tremor = sk.datasets.load("cascadia_tremor").to_dataframe().query("46.8 <= lat <= 49")
    rate = history.slip_rate.where((history.patch_lat >= 46.8) & (history.patch_lat <= 49))
    rate = rate.sum(["down_dip", "along_strike"]).to_series().resample("D").mean()["2012":"2016"]
    counts = tremor.resample("D", on="time").size().reindex(rate.index, fill_value=0)
    assert rate.rolling(11).mean().corr(counts.rolling(11).mean()) >= 0.88
    early, late = (
        slip_between(history, "2015-12-20", "2016-01-02"),
        slip_between(history, "2016-01-08", "2016-01-31"),
    )
    assert history.patch_lat.weighted(early).mean() > history.patch_lat.weighted(late).mean() + 0.5
