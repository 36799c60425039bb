"""Savage and Burford's (1973) fault, against its closed form, a plain least-squares fit and two real faults."""

import re

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

import strainkit as sk
from strainkit import plots
from strainkit.errors import quietly
from tests.helpers import add_rigid_rotation, carry, carry_points, place

ENDS = (-1.4, 0.0), (1.4, 0.0)  # 156 km to each side
HALF_LENGTH = 1.4 * 111.195


def screw(x, rate, depth):
    """The velocity to the north of a right-lateral fault that strikes north."""
    return -rate / np.pi * np.arctan(x / depth)


def section(seed=0, rate=20, depth=12, position=0, strike=0, count=60, *, outliers=0.0, noise=1, **more):
    """Stations at the equator. `extra` gives more velocity at (x, y), and `shared` is noise correlated over 50 km."""
    random = np.random.default_rng(seed)
    x = random.uniform(*more.get("reach", (0, 150)), count) * random.choice(more.get("sides", [-1, 1]), count)
    y = more.get("width", 49) * random.uniform(-1, 1, count)
    sin, cos, sigma = np.sin(np.radians(strike)), np.cos(np.radians(strike)), random.uniform(0.3, 1.2, count)
    velocity = np.outer([sin, cos], screw((x - position) * cos - y * sin, rate, depth))
    velocity += noise * sigma * random.normal(size=(2, count))
    velocity += (random.random(count) < outliers) * random.normal(0, 8, (2, count))
    root = np.linalg.cholesky(np.exp(-np.hypot(x - x[:, None], y - y[:, None]) / 50))
    velocity += more.get("shared", 0) * random.normal(size=(2, count)) @ root.T
    ve, vn = velocity + (more["extra"](x, y) if "extra" in more else 0)
    lon, lat = place(x, y, (0, 0))
    sigma *= noise or 0.05
    return sk.as_velocities({"lon": lon, "lat": lat, "ve": ve, "vn": vn, "se": sigma, "sn": sigma})


def fit(velocities, ends=ENDS, **options):
    with quietly():
        return sk.fit_locked_fault(velocities, *ends, **options)


def holds(fault, name, truth):
    low, high = fault[f"{name}_interval"].values
    return low < truth < high


@pytest.mark.parametrize(("rate", "strike"), [(20, 0), (-20, 0), (30, 40), (-8, -25)])
@pytest.mark.parametrize("way", [1, -1])
def test_exact_velocities_give_the_closed_form_from_either_end(rate, strike, way):
    fault = sk.fit_locked_fault(section(rate=rate, position=20, strike=strike, noise=0), *ENDS[::way])
    assert fault.sense == ("right-lateral" if rate > 0 else "left-lateral")
    assert_allclose([fault.slip_rate, fault.locking_depth], [abs(rate), 12], rtol=0.01)
    assert fault.position == pytest.approx(HALF_LENGTH + 20 * way, abs=0.2)
    assert (fault.strike - strike + 90) % 180 == pytest.approx(90, abs=0.2)
    assert_allclose(fault.v_parallel, screw(fault.station_distance, rate, 12), atol=0.05)
    assert_allclose(fault.v_parallel_predicted, fault.v_parallel, atol=0.05)
    assert_allclose(fault.curve, screw(fault.distance, rate, 12), atol=0.05)
    assert fault.depth_constrained


def test_the_posterior_is_that_of_plain_least_squares_when_the_data_are_good():
    stations = section(count=150, noise=0.3)
    x, y = 111.195 * stations.lon.values, 111.195 * stations.lat.values

    def model(_, rate, depth, east, north, spin, opening, turn):
        share = np.arctan(x / depth) / np.pi
        spin = spin + turn * share
        return np.r_[east - spin * y + opening * share, north + spin * x - rate * share]

    data, sigma = np.r_[stations.ve, stations.vn], np.r_[stations.se, stations.sn]
    best, covariance = curve_fit(model, None, data, [20, 12, 0, 0, 0, 0, 0], sigma, absolute_sigma=True)
    std, fault = np.sqrt(np.diag(covariance)), fit(stations, strike=0, position=HALF_LENGTH)
    assert np.all(np.abs([fault.slip_rate, fault.locking_depth] - best[:2]) < std[:2] / 2)
    assert_allclose([fault.slip_rate_std, fault.locking_depth_std], std[:2], rtol=0.25)
    correlation = np.corrcoef(fault.slip_rate_samples, fault.locking_depth_samples)[0, 1]
    assert correlation == pytest.approx(covariance[0, 1] / std[0] / std[1], abs=0.1)
    assert (fault.position, fault.position_std) == (HALF_LENGTH, 0)


@pytest.mark.slow
def test_intervals_hold_nine_truths_in_ten():
    random, inside = np.random.default_rng(0), []
    for seed in range(300):
        rate, depth, position, strike = random.uniform([5, 5, -30, -30], [40, 25, 30, 30])
        count, width, shared = random.integers(30, 120), random.choice([20, 49, 100]), random.uniform(0, 0.6)
        fault = fit(
            section(seed, rate, depth, position, strike, count, outliers=0.08, width=width, shared=shared)
        )
        inside.append([holds(fault, "slip_rate", rate), holds(fault, "locking_depth", depth)])
    assert_allclose(np.mean(inside, axis=0), 0.9, atol=0.05)


def test_with_no_fault_the_rate_is_consistent_with_zero():
    faults = [fit(section(seed, rate=0, outliers=0.08)) for seed in range(20)]
    assert sum(holds(fault, "slip_rate", 0) for fault in faults) >= 16
    assert sum("do not clearly show" in fault.attrs.get("notes", "") for fault in faults) >= 18
    assert not any(fault.depth_constrained for fault in faults)


@pytest.mark.parametrize("width", [0, 49, 200])
def test_the_frame_does_not_matter(width):
    stations = section(count=100, outliers=0.08, width=width)
    xr.testing.assert_allclose(fit(add_rigid_rotation(stations, (3, 5), 4)), fit(stations), atol=1e-6)


@pytest.mark.parametrize("destination", [(180, -40), (60, 86)])
def test_nor_does_the_place(destination):
    stations = section(strike=20, count=100, width=100)
    stations = stations.assign_coords(lon=stations.lon + 20, lat=stations.lat + 40).reset_coords()
    ends = np.add(ENDS, (20, 40))
    here = fit(stations, ends)
    there = fit(carry(stations, destination), np.transpose(carry_points(*ends.T, destination)))
    for name in "slip_rate", "locking_depth", "position":
        assert abs(there[name] - here[name]) < 0.1 * here[f"{name}_std"]


def test_stations_beside_the_section_tell_a_rotation_from_slip():
    stations = section(count=500, width=150)
    whole = fit(stations, half_width=10)
    alone = fit(stations.sel(station=whole.station), half_width=10)
    assert whole.slip_rate_std < 0.7 * alone.slip_rate_std
    assert abs(whole.slip_rate - 20) < 3 * whole.slip_rate_std


def test_an_outlier_at_the_fault_gets_little_weight():
    stations = section()
    clean, nearest = fit(stations), int(np.argmin(abs(stations.lon.values)))
    stations.vn[nearest] += 30
    with pytest.warns(sk.InputWarning, match=rf"little weight to 1 station \({nearest + 1}\)"):
        fault = sk.fit_locked_fault(stations, *ENDS)
    assert abs(fault.slip_rate - clean.slip_rate) < clean.slip_rate_std


def test_shallow_creep():
    stations = section(count=200, noise=0.3, extra=lambda x, y: np.array([0 * x, screw(1, 12, x / 4)]))
    fault = fit(stations, creep=True)
    for name, truth in {"slip_rate": 20, "locking_depth": 12, "creep_rate": 12, "creep_depth": 4}.items():
        assert abs(fault[name] - truth) < 3 * fault[f"{name}_std"] < truth
    assert "creep" in fit(stations).notes


def test_far_stations_give_a_rate_but_no_depth():
    with pytest.warns(sk.InputWarning, match="do not constrain the locking depth"):
        fault = sk.fit_locked_fault(section(count=20, reach=(90, 150)), *ENDS)
    assert not fault.depth_constrained
    assert fault.locking_depth_std > 4
    assert abs(fault.slip_rate - 20) < 3 * fault.slip_rate_std < 10
    assert "depth not constrained" in plots.locked_fault(fault).axes[0].get_title("left")


def volcano(x, y):
    return 4000 * np.array([x + 60, y]) / ((x + 60) ** 2 + y**2 + 15**2) ** 1.5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"extra": lambda x, y: np.array([0 * x, screw(x - 90, 12, 12)])}, "second fault"),
        ({"extra": volcano}, "volcano"),
        ({"extra": lambda x, y: np.array([screw(x, 15, 12), 0 * x])}, "converge"),
        ({"rate": 250}, "Check the unit"),
        ({"sides": [1], "reach": (10, 150)}, "may even lie beyond them|do not clearly show"),
        ({"strike": 65}, "more squarely"),
    ],
)
def test_it_says_what_it_does_not_model(options, words):
    with pytest.warns(sk.InputWarning) as caught:
        sk.fit_locked_fault(section(count=100, **options), *ENDS)
    assert any(re.search(words, str(each.message)) for each in caught)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"end": ENDS[0]}, "neither equal nor opposite"),
        ({"end": None}, "needs a `start` and an `end`"),
        ({"start": (35, -120)}, "longitude, then a latitude"),
        ({"start": (40, 20), "end": (42, 20)}, r"found 0.*\(lon, lat\)"),
        ({"half_width": 0.5}, "needs 6 sites"),
        ({"half_width": -1}, "above 0"),
        ({"position": 400}, "311 km long"),
        ({"position": 2}, "0 stations on one side"),
        ({"strike": 85}, "almost along the section"),
        ({"creep": "some"}, "true or false"),
        ({"velocities": section().to_pandas().rename(columns={"ve": "de", "vn": "dn"})}, "displacements"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises(sk.InputError, match=words):
        sk.fit_locked_fault(**{"velocities": section(), "start": ENDS[0], "end": ENDS[1]} | options)


def test_it_is_saved_whole_and_drawn(tmp_path):
    fault = fit(section(outliers=0.1), creep=True)
    xr.testing.assert_identical(loaded := sk.load(sk.save(fault, tmp_path / "fault.nc")), fault)
    assert (loaded.slip_rate.units, loaded.locking_depth_interval.units) == ("mm/yr", "km")
    assert plots.locked_fault(loaded).png()
    with pytest.raises(sk.InputError, match="fit_locked_fault"):
        plots.locked_fault(section())


def real_sections(trace, azimuth, count):
    """They cross the trace anywhere, up to 25° from square, and reach 100 to 220 km from it on each side."""
    random = np.random.default_rng(0)
    for _ in range(count):
        crossing, turn = trace[0] + random.random() * np.subtract(trace[1], trace[0]), random.uniform(-25, 25)
        km = random.uniform(100, 220, 2) * random.permutation([-1, 1]) / np.cos(np.radians(turn))
        angle = np.radians(azimuth + turn)
        yield np.transpose(place(km * np.sin(angle), km * np.cos(angle), crossing)), random.uniform(30, 75)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "trace", "azimuth", "rates"),
    [
        ("alpides", [(34.5, 41.1), (35.5, 40.95)], 10, (20, 27)),
        ("southern_california", [(-119.65, 35.12), (-120, 35.42)], 48, (30, 45)),
    ],
)
def test_real_faults(name, trace, azimuth, rates, real_data):
    with quietly():
        velocities = sk.datasets.load(name)
    faults = [fit(velocities, ends, half_width=km) for ends, km in real_sections(trace, azimuth, 40)]
    assert {fault.sense for fault in faults} == {"right-lateral"}
    rate, std = np.array([[fault.slip_rate, fault.slip_rate_std] for fault in faults]).T
    assert np.mean((rates[0] < rate) & (rate < rates[1])) >= 0.8
    assert np.all((rates[0] < rate + 2 * std) & (rate - 2 * std < rates[1]))
