import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree

import strainkit as sk
from tests.helpers import network, place, with_field

SHEN = sk.Shen(smoothing_distance=25)
SQUARE = np.column_stack(place([-50, 50, 50, -50], [-50, -50, 50, 50])).tolist()


def test_each_station_is_predicted_by_a_fit_that_never_saw_it(velocities):
    result = sk.cross_validate(SHEN, velocities, folds=4, seed=3, workers=1)
    assert_array_equal(np.bincount(result.fold), [30] * 4)
    test = result.isel(station=result.fold == 2)
    expected = SHEN.fit(velocities.isel(station=result.fold != 2)).predict(test.lon, test.lat)
    assert_allclose(test.vn_residual, test.vn.values - expected.vn.values)
    assert_allclose(test.ve_predicted_std, np.hypot(test.se.values, expected.ve_std.values))
    assert result.median_error == np.median(np.hypot(result.ve_residual, result.vn_residual))


def test_folds_depend_on_the_seed_and_not_on_the_method_and_keep_sites_together():
    table = network(60)
    velocities = with_field(pd.concat([table, table.assign(lat=table.lat + 1e-4)]))
    shen, visr, other = (
        sk.cross_validate(method, velocities, seed=seed, workers=1).fold.values
        for method, seed in ((SHEN, 0), (sk.Visr(weight_threshold=6), 0), (SHEN, 1))
    )
    assert_array_equal(shen, visr)
    assert_array_equal(shen[:60], shen[60:])
    assert (shen != other).mean() > 0.5


def test_blocks_hold_neighbours_out_together_which_is_the_harder_test():
    table = network(400)
    nearest = KDTree(table[["x", "y"]]).query(table[["x", "y"]], k=2)[1][:, 1]
    plain, blocked = (
        sk.cross_validate(SHEN, with_field(table), block_size=km, workers=1) for km in (None, 50)
    )
    assert np.mean(blocked.fold.values == blocked.fold.values[nearest]) > 0.85
    assert blocked.mean_error > plain.mean_error


@pytest.mark.parametrize("method", [sk.Abic(), sk.Abic(weighted=True), sk.AdaptiveSpline()], ids=repr)
def test_posterior_intervals_hold_nine_tenths_though_the_sigmas_are_understated(method):
    velocities = with_field(network(200))
    result = sk.cross_validate(
        method, velocities.assign(se=velocities.se / 3, sn=velocities.sn / 3), 3, workers=1
    )
    assert 85 < result.within_90 < 95


@pytest.mark.slow
def test_local_processes_give_the_same_numbers_and_the_result_can_be_saved(velocities, tmp_path):
    result = sk.cross_validate(sk.Abic(), velocities, workers=2)
    xr.testing.assert_identical(result, sk.cross_validate(sk.Abic(), velocities, workers=1))
    assert_allclose(sk.load(sk.save(result, tmp_path / "folds.nc")).error, result.error)


def test_methods_are_scored_at_the_stations_that_all_predict(velocities):
    with pytest.warns(sk.InputWarning, match="No score for"):
        results = {
            each.name: sk.cross_validate(each, velocities, workers=1) for each in (SHEN, sk.Triangles())
        }
    table, inside = sk.score_table(results), results["triangles"].error.notnull()
    assert (table.stations == int(inside.sum())).all()
    assert_allclose(table.mean_error["shen"], results["shen"].error[inside].mean())


def test_a_station_that_a_method_misses_counts_against_it(velocities):
    with pytest.warns(sk.InputWarning, match="each counts with the error of a rigid rotation"):
        result = sk.cross_validate(sk.Triangles(), velocities, workers=1)
    one = result.isel(station=[int(result.error.isnull().argmax("station"))])
    pole = sk.fit_euler_pole(velocities.isel(station=result.fold != one.fold.item()))
    left = sk.change_frame(one, pole)
    assert_allclose(one.rigid_error, np.hypot(left.ve, left.vn), rtol=0.2)
    assert (result.stations, result.missed) == (120, int(result.error.isnull().sum()))
    assert_allclose(result.mean_error, result.error.fillna(result.rigid_error).mean())
    skipped, counted = (sk.score_table({0: result}, count_missed=each).loc[0] for each in (False, True))
    assert skipped.mean_error < counted.mean_error == result.mean_error


def test_a_remote_station_is_not_scored(velocities):
    velocities.lon.values[0] = 27
    with pytest.warns(sk.InputWarning, match="No score for 1 station .* far from the main body"):
        result = sk.cross_validate(sk.Shen(smoothing_distance=100), velocities)
    assert np.isnan(result.error[0])
    assert result.stations == velocities.sizes["station"] - 1
    with pytest.raises(sk.InputError, match="by name"):
        sk.score_table(result)


def test_tune_smooths_noisier_data_more():
    tried = {"smoothing_distance": [4, 8, 12, 18, 27, 40, 60, 200], "workers": 1}
    quiet, noisy = (
        sk.tune(sk.Shen(), with_field(network(200).assign(se=s, sn=s)), **tried) for s in (0.3, 4)
    )
    assert 4 < quiet.smoothing_distance < noisy.smoothing_distance < 200


def test_tune_keeps_the_other_settings_and_warns_at_the_end_of_its_list(velocities):
    with pytest.warns(sk.InputWarning, match="`weight_threshold`, 20, is at an end"):
        best = sk.tune(sk.Visr(coverage="none"), velocities, weight_threshold=[20, 40, 60], workers=1)
    assert best == sk.Visr(coverage="none", weight_threshold=20)


@pytest.mark.filterwarnings("ignore:The best")
@pytest.mark.parametrize(
    "method", [sk.Shen(), sk.Visr(), sk.Abic(), sk.TensionSpline(), sk.ElasticSpline()], ids=repr
)
@pytest.mark.slow
def test_tune_needs_no_candidates(method, velocities):
    table = sk.sweep(method, velocities, folds=3, workers=1)
    best = sk.tune(method, velocities, folds=3, workers=1)
    assert getattr(best, table.columns[0]) == table.iloc[table.mean_error.argmin(), 0]


def test_a_setting_cannot_win_by_predicting_only_the_easy_stations(velocities):
    table = sk.sweep(sk.Shen(), velocities, smoothing_distance=[3, 20], workers=1)
    assert table.stations[0] < table.stations[1] == 120
    assert table.mean_error[0] > table.mean_error[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 1}, "from 2 to the 120 sites"),
        ({"folds": 2.5}, "whole number"),
        ({"seed": -1}, "`seed`"),
        ({"block_size": 5000}, "blocks there are"),
        ({"smoothing_distanse": [5]}, "Did you mean 'smoothing_distance'"),
        ({"smoothing_distance": 5}, "needs a list"),
        ({"score": "best"}, "Unknown score"),
    ],
)
def test_bad_options_are_refused(velocities, options, message):
    with pytest.raises(sk.InputError, match=message):
        sk.tune(SHEN, velocities, workers=1, **options)


@pytest.mark.slow
def test_kostrovs_rate_of_uniform_shortening_and_its_scatter():
    table, random = network(80).assign(se=1.0, sn=1.0, corr=0.0), np.random.default_rng(0)
    noisy = (
        table.assign(ve=-0.1 * table.x + random.normal(size=80), vn=random.normal(size=80)) for _ in range(12)
    )
    results = [sk.kostrov(sk.Triangles(min_angle=0), each, SQUARE, thickness=10, workers=1) for each in noisy]
    rates, stds = np.transpose([[each.moment_rate, each.moment_rate_std] for each in results])
    assert_allclose(rates.mean(), 2 * 30e9 * 10e3 * 100e3**2 * 100e-9, rtol=0.05)
    assert 0.6 < stds.mean() / rates.std() < 2


@pytest.mark.parametrize(
    ("polygon", "message"),
    [
        (SQUARE[:2], "three"),
        ([SQUARE[i] for i in (0, 2, 1, 3)], "cross"),
        ([(0, 0), (1, 0), (1, 1)], "no value"),
    ],
)
def test_kostrov_refuses_a_bad_polygon(velocities, polygon, message):
    with pytest.raises(sk.InputError, match=message):
        sk.kostrov(SHEN, velocities, polygon, folds=2, workers=1)


def test_kostrov_refuses_metres_for_km(velocities):
    with pytest.raises(sk.InputError, match="`thickness` is in km"):
        sk.kostrov(SHEN, velocities, SQUARE, thickness=15_000)


def test_faults_that_cancel_in_the_mean_tensor_add_up_cell_by_cell():
    table, noise = network(400), np.random.default_rng(5).normal(0, 0.3, (2, 400))
    shear = 10 / np.pi * (np.arctan((table.x + 25) / 12) - np.arctan((table.x - 25) / 12))
    velocities = table.assign(ve=noise[0], vn=shear + noise[1], se=0.3, sn=0.3, corr=0.0)
    found = sk.kostrov(sk.Abic(), velocities, SQUARE, folds=5, workers=1)
    # Twice the rise from the side of the square to its middle, in m/yr, along 100 km.
    slip = 2 * 10e-3 / np.pi * (2 * np.arctan(25 / 12) - np.arctan(75 / 12) + np.arctan(25 / 12))
    truth = 30e9 * 15e3 * 100e3 * slip
    assert found.moment_rate < 0.1 * truth
    assert abs(found.summed_moment_rate - truth) < min(0.15 * truth, 1.645 * found.summed_moment_rate_std)


def test_noise_alone_gives_no_summed_moment_rate():
    table, noise = network(200), np.random.default_rng(5).normal(size=(2, 200))
    velocities = table.assign(ve=table.se * noise[0], vn=table.sn * noise[1])
    method = sk.Shen(smoothing_distance=12)
    found, grid = sk.kostrov(method, velocities, SQUARE, workers=1), method.fit(velocities).grid()
    uncorrected = 2 * 30 * 15e3 * 1e10 * np.maximum(grid.e1, -grid.e2).median()
    assert found.summed_moment_rate < found.summed_moment_rate_std < uncorrected


def test_the_uncertainties_of_thickness_and_rigidity_are_those_of_a_product(velocities):
    exact, loose = (
        sk.kostrov(SHEN, velocities, SQUARE, folds=3, workers=1, **stds)
        for stds in ({}, {"thickness_std": 5, "rigidity_std": 6})
    )
    for name in "moment_rate", "summed_moment_rate":
        drawn = np.random.default_rng(0).normal(
            1, [exact[f"{name}_std"] / exact[name], 5 / 15, 6 / 30], (10**5, 3)
        )
        assert_allclose(loose[f"{name}_std"] / exact[name], drawn.prod(axis=1).std(), rtol=0.01)
    with pytest.raises(sk.InputError, match="`thickness_std` is in km"):
        sk.kostrov(SHEN, velocities, SQUARE, thickness_std=5000)
