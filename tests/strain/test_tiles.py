import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from tests.helpers import EARTH, STRAIN, network, place, to_lon_lat, values, with_field


def globe(count):
    """Stations everywhere, drifting north at 20 sin(2 lat) mm/yr, which has a closed form for its strain."""
    random = np.random.default_rng(0)
    lon, lat = to_lon_lat(random.normal(size=(count, 3)))
    ve, vn = random.normal(0, 0.01, (2, count))
    return pd.DataFrame(
        {
            "lon": lon,
            "lat": lat,
            "ve": ve,
            "vn": vn + 20 * np.sin(np.radians(2 * lat)),
            "se": 0.01,
            "sn": 0.01,
        }
    )


@pytest.mark.filterwarnings("ignore:In .* tiles")
@pytest.mark.parametrize("method", [sk.Abic(), sk.Shen(smoothing_distance=300)], ids=repr)
@pytest.mark.slow
def test_the_globe_is_tiled_unasked_and_right_at_the_poles_and_the_dateline(method):
    field = method.fit(globe(4000), workers=1)
    grid = field.grid(step=5)
    lat = np.radians(grid.lat.values)[:, None] + 0 * grid.lon.values
    expected = np.array([-40 * np.sin(lat) ** 2, 0 * lat, 40 * np.cos(2 * lat)]) * 1e3 / EARTH
    assert field.summary["tiles"] > 20
    assert tuple(field.region) == (-180, 180, -90, 90)
    assert np.quantile(abs(values(grid, STRAIN) - expected), 0.99) < 0.5
    assert_allclose(grid.exx.sel(lon=-180), grid.exx.sel(lon=180), atol=1e-6)


@pytest.mark.parametrize("kind", [sk.Abic, sk.ElasticSpline, sk.AdaptiveSpline])
def test_tiles_agree_with_one_fit_and_leave_no_step(kind):
    velocities = with_field(network(300, half_width=150))
    tiled = kind(tile_stations=200).fit(velocities, workers=1)
    ends = np.transpose(place([-120, 120], [-90, 100]))
    parts, whole = (field.profile(*ends, step=0.05) for field in (tiled, kind().fit(velocities)))
    assert tiled.summary["tiles"] >= 3
    assert np.median(abs(parts.exy - whole.exy)) < 0.05 * abs(whole.exy).max()
    assert abs(parts.exy.diff("distance")).max() < 3 * abs(whole.exy.diff("distance")).max()
    assert set(parts) == set(whole)


def test_a_tiled_fit_names_its_outliers_and_can_be_cross_validated():
    velocities = with_field(network(100))
    velocities.ve[17] += 20
    with pytest.warns(sk.InputWarning, match=r"little weight to \d stations? \(17"):
        sk.AdaptiveSpline(tile_stations=80).fit(velocities, workers=1)
    result = sk.cross_validate(sk.Abic(tile_stations=60), velocities, 3, workers=1)
    assert np.isfinite(result.ve_predicted_std).all()


def test_a_lone_island_is_left_out_and_named():
    table = globe(1500).query("lat > 0")
    island = pd.DataFrame({"lon": 0, "lat": -70, "ve": 1, "vn": 15, "se": 1, "sn": 1}, index=["LONE"])
    with pytest.warns(sk.InputWarning, match=r"Left out 1 station \(LONE\) in tiles"):
        field = sk.Shen().fit(pd.concat([table, island]), workers=1)
    assert np.isnan(field.predict(0, -70).exx)


@pytest.mark.parametrize(
    "method", [sk.Transdimensional(), sk.Abic(origin=(0, 0)), sk.Abic(edges="zero")], ids=repr
)
def test_one_plane_is_never_stretched_over_the_globe(method):
    with pytest.raises(sk.InputError, match=r"One plane serves only 5004 km, and .* rules out tiles"):
        method.fit(globe(2000))


def test_a_setting_that_no_tile_can_meet_is_an_error_and_not_a_hole():
    with pytest.raises(sk.InputError, match=r"tiles cannot be fitted.*knot_spacing"):
        sk.Abic(knot_spacing=0.01, tile_stations=100).fit(with_field(network(300)), workers=1)


def test_no_address_means_local_workers_and_a_missing_extra_is_named(monkeypatch):
    with sk.cluster("") as executor:
        assert executor is None
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(sk.InputError, match="extra `dask`"), sk.cluster("tcp://127.0.0.1:1"):
        pass


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::strainkit.InputWarning", "ignore::ResourceWarning")
def test_a_cluster_gives_the_local_numbers_even_when_a_worker_is_killed(tmp_path):
    import psutil
    from distributed import LocalCluster

    velocities, method = with_field(network(300, half_width=200)), sk.AdaptiveSpline(tile_stations=150)
    sampler = sk.Transdimensional(chains=3, iterations=30)
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, local_directory=str(tmp_path), **options) as dask,
        sk.cluster(dask.scheduler_address) as executor,
    ):
        victim, killed = psutil.Process(dask.workers[0].pid), []

        def kill_midway(task, fraction):
            if fraction > 0.2 and not killed:
                victim.kill()
                killed.append(fraction)

        tiled = method.fit(velocities, executor=executor, progress=kill_midway)
        assert killed
        assert not victim.is_running() or victim.status() == "zombie"
        chains = sampler.fit(velocities, executor=executor)
        swept = sk.sweep(sk.Shen(), velocities, executor=executor)
    xr.testing.assert_identical(tiled.grid(step=0.2), method.fit(velocities, workers=1).grid(step=0.2))
    xr.testing.assert_identical(chains.grid(step=0.2), sampler.fit(velocities).grid(step=0.2))
    pd.testing.assert_frame_equal(swept, sk.sweep(sk.Shen(), velocities, workers=1), check_exact=True)
