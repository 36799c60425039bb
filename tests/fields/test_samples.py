import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit import plots
from strainkit.numerics.process import MaternWaves, Term, matern
from tests.helpers import place, values

PRIMARY = ["ve", "vn", "exx", "exy", "eyy", "rotation"]
BARRIER = [np.column_stack(place([40, 40], [-200, 200]))]
METHODS = {
    "adaptive": sk.AdaptiveSpline(),
    "barrier": sk.AdaptiveSpline(barriers=BARRIER),
    "tiles": sk.AdaptiveSpline(tile_stations=60),
    "abic": sk.Abic(weighted=True),
    "kriging": sk.Kriging(),
}
pytestmark = pytest.mark.filterwarnings("ignore:Gave little weight")


@pytest.mark.parametrize("name", METHODS)
def test_samples_are_whole_fields_with_the_reported_mean_and_sigma(name, velocities):
    field, points = (
        METHODS[name].fit(velocities, workers=1),
        place([0, 0.5, -70, 30, 5000], [0, 0, 60, -50, 0]),
    )
    samples, found = field.samples(*points), field.predict(*points)
    assert_allclose(values(samples.mean("sample", skipna=False), PRIMARY), values(found, PRIMARY), atol=1e-6)
    stds = values(found, [f"{each}_std" for each in PRIMARY])
    assert_allclose(values(samples.std("sample", skipna=False), PRIMARY), stds, rtol=1e-5)
    correlation = np.corrcoef(samples.exy[:3])[0]
    assert correlation[1] > 0.9
    assert abs(correlation[2]) < 0.25
    xr.testing.assert_allclose(field.samples(points[0][2], points[1][2]), samples.isel(point=[2]))


@pytest.mark.parametrize("name", ["abic", "kriging"])
def test_the_strain_of_samples_adds_up_to_their_change_in_velocity(name, velocities):
    samples = METHODS[name].fit(velocities).profile_samples(*np.transpose(place([-20, 20], 0)), step=0.2)
    change = samples.v_along[-1] - samples.v_along[0]
    assert_allclose(samples.exx.integrate("distance") / 1000, change, atol=0.6 * change.std())


def test_sums_of_waves_have_the_covariance_of_their_kernel():
    waves = MaternWaves(Term(slice(None), np.ones(1), 4.0, matern, 30.0), 4000, np.random.default_rng(0))
    distance = np.array([0, 15, 40, 100])
    drawn = waves.with_slopes(np.outer(distance, [0.6, 0.8]))
    assert_allclose(np.cov(drawn[:, 0])[0], 4 * (1 + distance / 30) * np.exp(-distance / 30), atol=0.3)
    assert_allclose(drawn[:, 1:].var(), 4 / 30**2, rtol=0.1)


def test_a_method_with_no_posterior_and_too_many_points_are_refused(velocities):
    with pytest.raises(sk.InputError, match="no posterior"):
        sk.Shen().fit(velocities).samples(20, 40)
    with pytest.raises(sk.InputError, match="fewer points"):
        sk.Abic().fit(velocities).samples(np.full(30_000, 20), np.full(30_000, 40))


def test_the_band_of_an_invariant_stops_at_zero(velocities):
    profile = sk.Abic().fit(velocities).profile((19.2, 40), (20.8, 40))
    profile["max_shear_std"].values *= 50
    shear, east = plots.sections(profile, ["max_shear", "ve"]).axes[:2]
    lowest = [
        min(path.vertices[:, 1].min() for path in axes.collections[0].get_paths()) for axes in (shear, east)
    ]
    assert lowest[0] == 0 > lowest[1]
