"""A measurement that is listed several times counts once."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from tests.helpers import values

pytestmark = pytest.mark.filterwarnings("ignore::strainkit.InputWarning")
METHODS = [sk.AdaptiveSpline(), sk.Abic(), sk.Shen(), sk.Visr(), sk.Triangles(), sk.TensionSpline()]


@pytest.fixture
def repeated(velocities):
    """A third of the stations three times more, centimetres away, with no names and once rounded otherwise."""
    some = velocities.isel(station=slice(None, None, 3))
    copies = [some.assign(lon=some.lon + k * 2e-7, ve=some.ve + 0.01 * (k == 2)) for k in (1, 2, 3)]
    joined = xr.concat([velocities, *copies], "station")
    return joined.assign_coords(station=np.arange(1, joined.sizes["station"] + 1).astype(str))


@pytest.mark.parametrize("method", [*METHODS, sk.Transdimensional(chains=2, iterations=2000)], ids=repr)
def test_repeats_change_no_map(method, velocities, repeated):
    once, again = (method.fit(each).grid(step=0.25) for each in (velocities, repeated))
    assert_allclose(values(again, ["exx", "exy", "eyy"]), values(once, ["exx", "exy", "eyy"]), atol=1e-6)
    assert "120 rows" in again.notes


def test_repeats_change_no_score(velocities, repeated):
    once, again = (sk.cross_validate(sk.Shen(), each, workers=1) for each in (velocities, repeated))
    assert_allclose(again.error[:120], once.error)
    assert again.attrs["mean_error"] == pytest.approx(once.attrs["mean_error"])


def test_the_original_rules_keep_them(repeated):
    assert sk.Visr(match_original=True).fit(repeated).summary["stations"] == 240


def test_named_monuments_of_one_site_are_kept(velocities):
    twin = velocities.isel(station=[0]).assign_coords(station=["TWIN"])
    twins = xr.concat([velocities, twin.assign(lon=twin.lon + 2e-7, ve=twin.ve + 0.3)], "station")
    assert sk.Shen().fit(twins).summary["stations"] == 121


VOLCANOES = (-118.9, 37.7), (-121.5, 40.5)


def test_a_published_file_of_repeats(shared):
    field = sk.AdaptiveSpline().fit(sk.read_velocities(shared / "formats/california-gps.csv.xz"))
    grid = field.grid()
    assert field.summary["stations"] == pytest.approx(844, rel=0.02)  # of 2,458 rows
    assert field.summary["distrusted"] < 60
    long_valley, lassen = (np.hypot(grid.lon - lon, grid.lat - lat) < 0.5 for lon, lat in VOLCANOES)
    assert abs(grid.dilatation).where(grid.supported & ~long_valley & ~lassen).max() < 400
    assert grid.dilatation.where(long_valley).max() > 1000  # which inflates
    assert grid.dilatation.where(lassen).min() < -1000  # which subsides


def test_repeats_are_still_found_in_another_frame():
    stations = sk.datasets.load("southern_california-synthetic")
    twin = stations.isel(station=[0]).assign_coords(station=["TWIN"])
    both = xr.concat([stations, twin.assign(lon=twin.lon + 0.001)], "station")
    turned = sk.change_frame(both, sk.EulerPole(lon=100, lat=-60, rate=0.7))
    with pytest.warns(sk.InputWarning, match="TWIN"):
        assert "TWIN" not in sk.Shen().fit(turned).velocities.station
