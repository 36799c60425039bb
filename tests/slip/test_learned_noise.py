"""The filters with the noise and the trend that `slip_inputs` learns from a raw record."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit.slip.whitening import LearnedNoise, whitened

NAME = "subduction-synthetic"
FILTERS = [sk.NetworkInversionFilter(), sk.MixtureKalmanFilter(particles=200)]

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
both = pytest.mark.parametrize("method", FILTERS, ids=lambda method: method.name)


@pytest.fixture(scope="module")
def event():
    return sk.slip_inputs(NAME)


@pytest.fixture(scope="module")
def quiet():
    return sk.slip_inputs(NAME, None, "2001-06-01", "2001-10-15")


def rms(values):
    return float(np.sqrt((values**2).mean()))


@both
@pytest.mark.slow
def test_an_event_comes_back(method, event):
    history, truth = method.fit(*event), sk.datasets.truth(NAME)
    slip = truth.slip.sel(time="2006-01-31") - truth.slip.sel(time="2005-09-01")
    assert history.noise == "learned"
    assert history.magnitude[-1] == pytest.approx(6.85, abs=0.15)
    assert history.rake == pytest.approx(100, abs=10)
    assert rms(history.slip[-1] - slip) < 0.5 * rms(slip)
    exact = sk.datasets.simulate(NAME, noise=0).displacement.sel(time=history.time)
    assert rms(history.from_slip - (exact - exact[0])) < 0.3 * rms(exact - exact[0])
    assert 0.5 < rms(history.residual.sel(component=["east", "north"])) < 1.5  # the white noise is 1 mm


@both
@pytest.mark.slow
def test_noise_has_no_magnitude(method, quiet):
    with pytest.warns(sk.InputWarning, match="do not clearly prefer slip"):
        history = method.fit(*quiet)
    assert history.magnitude.isnull().all()
    assert rms(history.slip[-1]) < 3


@pytest.mark.slow
def test_a_given_rake_is_kept(event):
    history = sk.NetworkInversionFilter(rake=90, basis_size=8).fit(*event)
    assert history.rake == pytest.approx(90)
    assert abs(history.strike_slip).max() < 1e-6


@pytest.mark.slow
def test_the_learned_noise_survives_a_file_and_a_choice_of_stations(event, tmp_path):
    (series, fault), method = event, sk.NetworkInversionFilter(basis_size=8)
    stored = sk.load(sk.save(series, tmp_path / "series.nc"))
    xr.testing.assert_allclose(method.fit(stored, fault).slip, method.fit(series, fault).slip)
    assert method.fit(series.isel(station=slice(None, None, -2)), fault).noise == "learned"


@pytest.mark.slow
def test_the_papers_noise_is_used_when_asked_for_or_when_nothing_was_learned(event):
    series, fault = event[0].isel(station=slice(8), time=slice(40, 100)), event[1]
    bare, known = series[["displacement", "sigma"]], {"basis_size": 4, "noise_scale": 1, "random_walk": 2}
    asked = sk.NetworkInversionFilter(**known, noise="paper").fit(series, fault)
    with pytest.warns(sk.InputWarning, match="since `noise_scale` is given"):
        xr.testing.assert_equal(sk.NetworkInversionFilter(**known).fit(series, fault).slip, asked.slip)
    with pytest.warns(sk.InputWarning, match="no noise was learned"):
        sk.NetworkInversionFilter(basis_size=4).fit(bare.drop_attrs(deep=False), fault)
    with pytest.raises(sk.InputError, match="no learned noise"):
        sk.NetworkInversionFilter(noise="learned").fit(bare, fault)


@pytest.mark.slow
def test_a_window_of_two_years_keeps_its_stations_and_both_events():
    series, fault = sk.slip_inputs(NAME, None, "2001-09-01", "2003-08-31")
    history, truth = sk.NetworkInversionFilter(basis_size=12).fit(series, fault), sk.datasets.truth(NAME)
    assert series.sizes["station"] == 32
    assert history.magnitude[-1] == pytest.approx(float(truth.magnitude.sel(time="2003-08-31")), abs=0.2)


def test_gaps_are_filled_with_their_conditional_mean():
    random, days = np.random.default_rng(0), 30
    whitener = LearnedNoise(np.array([1.0, 2, 3]), np.array([[0.8], [0.5], [-0.3]]), 1.0).whitener()
    shape = np.array([[0.6], [0.8], [0]])
    data = random.normal(size=(days, 3)).cumsum(axis=0)
    data[random.random(data.shape) < 0.2] = np.nan
    walk = 0.1 * np.minimum.outer(np.arange(days), np.arange(days))
    white = np.kron(np.eye(days) + walk + 1e7, np.eye(3)) + 10 * np.kron(walk, shape @ shape.T)
    colouring = np.kron(np.eye(days), np.linalg.inv(whitener))
    covariance, seen = colouring @ white @ colouring.T, np.isfinite(data.ravel())
    expected = covariance[:, seen] @ np.linalg.solve(covariance[np.ix_(seen, seen)], data.ravel()[seen])
    assert_allclose(
        whitened(data, whitener, shape, np.full(days - 1, 0.1)),
        expected.reshape(-1, 3) @ whitener.T,
        atol=1e-3,
    )


@both
@pytest.mark.slow
def test_a_quiet_summer_in_cascadia(method, real_data):
    history = method.fit(*sk.slip_inputs("cascadia", None, "2016-04-01", "2016-08-15"))
    assert history.magnitude.isnull().all()
    assert rms(history.slip[-1]) < 3
