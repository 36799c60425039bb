import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import strainkit as sk
from strainkit import plots
from tests.helpers import FAULT
from tests.slip.literal import kalman

KNOWN = {"basis_size": 6, "noise_scale": 1, "random_walk": 1}
FILTERS = [sk.NetworkInversionFilter(**KNOWN), sk.MixtureKalmanFilter(**KNOWN, particles=200)]
MOMENT = (
    30e9 * 0.040 * 10e3**2 / np.sin(np.pi / 12) / np.sin(np.pi / 8)
)  # the sines, summed over 6 by 4 patches

both = pytest.mark.parametrize("method", FILTERS, ids=lambda method: method.name)


def ragged(table):
    """With missing days, a late station, an uneven step and daily sigmas."""
    random = np.random.default_rng(1)
    table = table.assign(se=random.uniform(0.4, 0.8, len(table)))
    late = (table.station == "F") & (table.time < "2020-01-24")
    return table[(random.random(len(table)) > 0.1) & ~late & ~table.time.between("2020-01-10", "2020-01-12")]


def literal(series, size, alpha2, sigma=1.0, **more):
    series = sk.as_series(series)
    data = series.displacement.values.reshape(series.sizes["time"], -1)
    zero = np.array([np.median(column[np.isfinite(column)][:5]) for column in data.T])
    shapes, _, patterns = FAULT.basis(series.lon, series.lat)
    steps = np.append(1, np.diff(series.time.values) / np.timedelta64(1, "D"))
    variance = sigma**2 * series.sigma.values.reshape(data.shape) ** 2
    model = shapes[:, :size], np.tile(range(3), 16), data - zero, variance, steps, [alpha2] * len(steps)
    return kalman(*model, 1 / 365.25, 20, 20, **more), patterns[:size], zero


@pytest.mark.parametrize("change", [lambda table: table, ragged], ids=["whole", "ragged"])
def test_every_output_equals_the_literal_filters(series, change):
    history = sk.NetworkInversionFilter(**KNOWN, acceleration_variance=2).fit(change(series), FAULT)
    (likelihood, x, covariance), patterns, zero = literal(change(series), 6, 2.0)
    assert history.log_likelihood == pytest.approx(likelihood, rel=1e-9)
    assert_allclose(history.dip_slip, np.tensordot(x[:, 0:12:2], patterns[:, 1], 1), atol=1e-6)
    assert_allclose(history.strike_slip_rate, np.tensordot(x[:, 1:12:2], patterns[:, 0], 1), atol=1e-6)
    variance = np.einsum("kij,tkl,lij->tij", patterns[:, 1], covariance[:, 1:12:2, 1:12:2], patterns[:, 1])
    assert_allclose(history.dip_slip_rate_std, np.sqrt(variance), rtol=1e-6)
    assert_allclose(history.random_walk.values.reshape(len(x), -1), x[:, 12:-3] + zero, atol=1e-6)
    assert_allclose(history.common_mode[:, 0], x[:, -3:], atol=1e-6)
    greens = FAULT.greens_functions(history.lon, history.lat)
    from_slip = np.tensordot(x[:, 0:12:2], np.tensordot(patterns, greens, ([1, 2, 3], [2, 3, 4])), 1)
    assert_allclose(history.from_slip, from_slip, atol=1e-6)
    explained = from_slip + (x[:, 12:-3] + zero).reshape(from_slip.shape) + x[:, None, -3:]
    assert_allclose(history.residual, history.displacement - explained, atol=1e-5)


def test_alpha2_and_sigma_maximise_the_literal_likelihood(series):
    history = sk.NetworkInversionFilter(basis_size=6, random_walk=1).fit(series, FAULT)
    best = minimize(
        lambda logs: -literal(series, 6, *np.exp(logs), smooth=False)[0],
        [0, 0],
        method="Nelder-Mead",
        options={"xatol": 0.01},
    )
    assert_allclose([history.acceleration_variance, history.noise_scale], np.exp(best.x), rtol=0.05)


@both
@pytest.mark.parametrize(
    "change",
    [lambda table: table, ragged, lambda table: table.drop(columns=["up", "su"])],
    ids=["whole", "ragged", "horizontal"],
)
def test_the_event_is_found_with_its_size_and_sense(method, series, change):
    history = method.fit(change(series), FAULT)
    assert history.moment[-1] == pytest.approx(MOMENT, rel=0.15)
    assert history.magnitude[-1] == pytest.approx((np.log10(MOMENT) - 9.1) / 1.5, abs=0.05)
    assert history.rake == pytest.approx(90, abs=8)
    assert np.datetime64("2020-01-21") <= history.moment_rate.idxmax() <= np.datetime64("2020-01-26")


@pytest.mark.slow
def test_default_settings_alpha2_peaks_where_the_rate_changes_and_the_file_comes_back(series, tmp_path):
    with pytest.warns(sk.InputWarning, match="paper's model of the noise"):
        history = sk.MixtureKalmanFilter(particles=300).fit(series, FAULT)
    level = (
        (history.probability * np.log10(history.acceleration_variance)).sum("acceleration_variance").values
    )
    assert min(level[21], level[26]) > 3 + np.delete(level, range(19, 30)).max()
    assert json.loads(history.summary)["noise_scale"] == pytest.approx(1, abs=0.07)
    xr.testing.assert_identical(sk.load(sk.save(history, tmp_path / "slip.nc")), history)
    assert all("long_name" in variable.attrs for variable in history.variables.values())


def test_the_seed_fixes_the_result_and_the_order_of_rows_does_not_matter(series):
    backwards = series.sort_values(["time", "station"], ascending=[False, True])
    xr.testing.assert_identical(FILTERS[1].fit(backwards, FAULT), FILTERS[1].fit(series, FAULT))


@both
def test_a_station_with_no_data_and_repeated_dates_are_reported(method, series):
    empty = series[:1].assign(station="Z", east=np.nan, north=np.nan, up=np.nan)
    with pytest.warns(sk.InputWarning) as caught:
        history = method.fit(pd.concat([series, empty, series[:3]]), FAULT)
    assert [str(warning.message)[:22] for warning in caught] == [
        "Left out 1 station (Z)",
        "Averaged the rows that",
    ]
    assert_allclose(history.slip, method.fit(series, FAULT).slip)


@both
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(columns="lon"), "no lon"),
        (
            lambda table: table.assign(lat=table.lat.where(table.station != "C")),
            r"no coordinates for 1 station \(C\)",
        ),
        (lambda table: table[table.station == "A"], "can tell only 3 basis functions apart"),
        (lambda table: table[:32], "have 2 dates"),
        (lambda table: table.assign(lon=-table.lon), "too far to see it slip"),
    ],
)
@pytest.mark.filterwarnings("ignore:With one station")
def test_bad_input_is_refused(method, series, spoil, message):
    with pytest.raises(sk.InputError, match=message):
        method.fit(spoil(series), FAULT)


@both
def test_a_scan_gives_the_likelihoods_of_the_fits(method, series, tmp_path):
    scan = method.likelihoods(ragged(series), FAULT, basis_size=range(3, 5), common_mode=[20, 2])
    fit = replace(method, basis_size=4, common_mode=2).fit(ragged(series), FAULT)
    assert scan.log_likelihood.sel(basis_size=4, common_mode=2) == pytest.approx(
        fit.log_likelihood, rel=1e-12
    )
    assert len(np.unique(scan.log_likelihood)) == 4
    assert scan.common_mode.units == "mm"
    xr.testing.assert_equal(sk.load(sk.save(scan, tmp_path / "scan.nc")), scan)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"basis_sise": [3]}, "basis_size"),
        ({"candidates": [[1, 2]]}, "setting to scan"),
        ({"basis_size": 3}, "list of the values"),
        ({"basis_size": []}, "list of the values"),
        ({"basis_size": [None]}, "list of the values"),
        ({"persistence": [0.5, 2]}, "at most 1"),
    ],
)
def test_a_bad_scan_is_refused(series, values, message):
    with pytest.raises(sk.InputError, match=message):
        FILTERS[1].likelihoods(series, FAULT, **values)


def test_the_figures_show_the_history(series):
    constant, mixture = (method.fit(series, FAULT) for method in FILTERS)
    maps = plots.slip_maps({"a": constant, "b": mixture}, "slip_rate", ["2020-01-05", "2020-01-23"])
    mesh = next(layer for layer in maps.panels[3].axes.collections if layer.get_array() is not None)
    assert_allclose(mesh.get_array(), mixture.slip_rate.sel(time="2020-01-23").values.ravel())
    arrows = maps.panels[3].axes.collections[-1]
    assert np.median(np.degrees(np.arctan2(arrows.U, arrows.V))) == pytest.approx(-90, abs=10)
    assert_allclose(plots.through_time(mixture, "moment").axes[0].lines[0].get_ydata(), mixture.moment)
    assert all(
        figure.png()
        for figure in (maps, plots.station_fits(mixture), plots.acceleration_variance(mixture, constant))
    )
    with pytest.raises(sk.InputError, match="outside the history"):
        plots.slip_maps(mixture, "slip", "2021-01-01")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize(
    ("name", "size", "beta", "most"),
    [("one_patch-synthetic", 18, 0.8, 0.5), ("two_patches-synthetic", 30, 0.55, 0.8)],
)
def test_the_papers_examples_at_its_settings(name, size, beta, most, seed):
    series, fault, truth = (
        sk.datasets.simulate(name, seed=seed),
        sk.datasets.fault(name),
        sk.datasets.truth(name),
    )
    shared = {"basis_size": size, "random_walk": 1}
    methods = sk.NetworkInversionFilter(**shared), sk.MixtureKalmanFilter(**shared, persistence=beta)
    constant, mixture = (method.fit(series, fault) for method in methods)
    errors = [
        float(np.sqrt(((each.slip_rate - truth.slip_rate) ** 2).mean())) for each in (constant, mixture)
    ]
    assert errors[1] <= most * errors[0]
    level = (
        (mixture.probability * np.log10(mixture.acceleration_variance)).sum("acceleration_variance").values
    )
    changes = np.flatnonzero(abs(np.diff(truth.slip_rate, axis=0)).max(axis=(1, 2)) > 1)
    assert abs(np.argsort(level)[-2:, None] - changes).min(axis=1).max() <= 3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
@pytest.mark.parametrize("learn", [False, True])
def test_cascadia_from_the_raw_files(learn, real_data):
    history = sk.MixtureKalmanFilter().fit(*sk.slip_inputs("cascadia", learn=learn))
    assert 60 < history.rake < 120
    assert np.datetime64("2015-12-25") <= history.moment_rate.idxmax() <= np.datetime64("2016-01-20")
    east = history.from_slip.sel(component="east")
    steps = east.sel(time=slice("2016-02", None)).mean("time") - east.sel(
        time=slice(None, "2015-12-20")
    ).mean("time")
    steps = steps.sel(station=["ALBH", "SC02", "P439", "SEAT"]) - steps.sel(station="PABH")
    misfit = steps.values - [-4.9, -5.5, -4.4, -3.8]
    # The four steps share the noise of PABH, which a filter that knows the noise does not take for slip.
    assert np.sqrt(np.mean((misfit - learn * misfit.mean()) ** 2)) < 1.5
    assert (steps < -1.5).all()


def test_stations_that_stamp_their_days_at_different_times_share_epochs(series):
    stamped = series.assign(time=series.time + pd.to_timedelta(series.station.map(ord), "min"))
    xr.testing.assert_identical(FILTERS[0].fit(stamped, FAULT), FILTERS[0].fit(series, FAULT))


def test_a_zero_that_strains_its_prior_is_reported(series):
    large = series.assign(**{name: series[name] * 30 for name in ("east", "north", "up")})
    late = large[(large.station != "F") | (large.time > "2020-01-30")]
    with pytest.warns(sk.InputWarning, match="Raise `initial_std`"):
        sk.NetworkInversionFilter(basis_size=12, noise_scale=30, random_walk=1).fit(late, FAULT)
