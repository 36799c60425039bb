"""Vertical rates from GNSS alone."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit import plots
from strainkit.cli import main
from tests.helpers import STRAIN, network, place, values, with_field

pytestmark = pytest.mark.filterwarnings("ignore:Gave little weight")
METHOD = sk.AdaptiveSpline(vertical=True)
X, Y = np.mgrid[-70:70:15j, -70:70:15j].reshape(2, -1)


def dome(x, y):
    return 5 * np.exp(-(x**2 + y**2) / 2 / 35**2) - 1


def rising(count=150, seed=0, uplift=dome):
    table = network(count, seed=seed)
    noise = np.random.default_rng(seed).normal(0, 0.5, count)
    return with_field(table.assign(vu=uplift(table.x, table.y) + noise, su=0.5))


def test_uplift_is_mapped_with_its_sigma_and_leaves_strain_alone():
    stations = rising()
    result = METHOD.fit(stations).predict(*place(X, Y))
    error = result.vu.values - dome(X, Y)
    assert error.std() < 0.35
    assert 0.8 < np.mean(abs(error) < 1.645 * result.vu_std) <= 1
    assert_allclose(
        values(result, STRAIN), values(sk.AdaptiveSpline().fit(stations).predict(*place(X, Y)), STRAIN)
    )


def test_noise_and_a_wild_station_give_no_uplift():
    stations = rising(uplift=lambda x, y: 0 * x)
    stations.vu[3] = -60
    assert abs(METHOD.fit(stations).predict(*place(X, Y)).vu).max() < 0.5


def test_stations_with_only_a_vertical_rate_count():
    stations, more = rising(), rising(seed=1)
    both = xr.concat(
        [stations.assign(vu=np.nan * stations.vu), more.assign(ve=np.nan * more.ve, vn=np.nan * more.vn)],
        "station",
    )
    field = METHOD.fit(both)
    assert field.summary["stations"] == 150
    assert (field.predict(*place(X, Y)).vu.values - dome(X, Y)).std() < 0.35
    with pytest.warns(sk.InputWarning, match="150 stations .* with only a vertical rate"):
        sk.Shen().fit(both)


def test_uplift_is_masked_where_no_station_has_a_vertical_rate():
    stations = rising()
    grid = METHOD.fit(stations.assign(vu=stations.vu.where(stations.lon < 19.5))).grid(step=0.1)
    east = grid.sel(lon=20.8, lat=40, method="nearest")
    assert east.supported
    assert not east.vu_supported
    assert plots.uncertainty(grid, "vu").png()


@pytest.mark.parametrize("settings", [{}, {"tile_stations": 100}])
def test_a_table_of_vertical_rates_alone_is_read_and_mapped(settings, tmp_path):
    table = rising()[["lon", "lat", "vu", "su"]].to_dataframe()
    table.rename(columns={"vu": "U.vel", "su": "U.sig"}).to_csv(path := tmp_path / "up.csv")
    with pytest.warns(sk.InputWarning, match="vertical rates only"):
        stations = sk.read_velocities(path)
    assert stations.ve.isnull().all()
    result = sk.AdaptiveSpline(vertical=True, **settings).fit(stations, workers=1).predict(*place(X, Y))
    assert (result.vu.values - dome(X, Y)).std() < 0.35
    assert result.exx.isnull().all()
    with pytest.raises(sk.InputError, match=r"vertical rates only. `AdaptiveSpline\(vertical=True\)`"):
        sk.Shen().fit(stations)
    assert main(["check", str(path)]) == 0
    words = [
        "--vertical",
        "--quantity",
        "vu",
        "--figure",
        str(tmp_path / "up.png"),
        "-o",
        str(tmp_path / "up.nc"),
    ]
    assert main(["map", str(path), "--step", "0.1", *words]) == 0


def test_it_needs_vertical_rates(velocities):
    with pytest.raises(sk.InputError, match="three stations with a vertical rate"):
        METHOD.fit(velocities)


def test_held_out_vertical_rates_are_predicted():
    assert sk.cross_validate(METHOD, rising(), 3, workers=1).vu_residual.std() < 0.7


def test_alpides_joins_its_two_files_by_position(real_data):
    stations = sk.datasets.load("alpides")
    assert (stations.ve.count(), stations.vu.count()) == (13_891, 8_903)
    first = stations.isel(station=0)
    assert (first.station, first.ve, first.se) == ("ABHA", 8.53, 0.6)
    assert (stations.ve.isnull() & stations.vu.notnull()).any()
