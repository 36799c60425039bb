"""Dense clusters in a wide network, and the σ at peaks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import strainkit as sk
from tests.helpers import STRAIN, network, place, small_track, strain_by_differences, values

pytestmark = pytest.mark.filterwarnings("ignore:Gave little weight")
DEPTH, PEAK = 6.0, 4400.0
CLUSTER, PLAIN = 24, sk.AdaptiveSpline(refine=False, widen_peaks=False)
OVER_IT = place(*np.mgrid[-9:9:7j, -9:9:7j].reshape(2, -1))


def stations(peak=PEAK, seed=0):
    """A cluster in 28 km, over a point source, and then 200 stations in 800 km across a locked fault."""
    table = pd.concat([network(CLUSTER, 14, seed), network(200, 400, seed + 50)], ignore_index=True)
    swelling = peak / 2e3 * (1 + (table.x**2 + table.y**2) / DEPTH**2) ** -1.5
    east, north = np.random.default_rng(seed + 100).normal(0, 0.3, (2, len(table)))
    shear = 5 * np.arctan((table.x - 200) / 40)
    return table.assign(
        ve=swelling * table.x + east, vn=swelling * table.y + shear + north, se=0.3, sn=0.3, corr=0.0
    )


@pytest.fixture(scope="module")
def refined():
    return sk.AdaptiveSpline().fit(stations())


@pytest.mark.parametrize("seed", range(3))
def test_a_volcano_that_the_plain_spline_smooths_away_has_its_true_peak(seed):
    table = stations(seed=seed)
    found, plain = (method.fit(table).predict(*place(0, 0)) for method in (sk.AdaptiveSpline(), PLAIN))
    assert plain.dilatation < 0.25 * PEAK
    assert abs(found.dilatation - PEAK) < 2 * found.dilatation_std < 0.6 * PEAK


def test_the_resolution_and_the_trust_follow_and_the_rest_of_the_map_is_unchanged(refined):
    plain, far = PLAIN.fit(stations()), place([200, -300], [0, 250])
    assert_allclose(refined.summary["refined_at"], [[20, 40]], atol=0.1)
    assert refined.predict(*place(0, 0)).resolution < plain.predict(*place(0, 0)).resolution
    assert not refined.residuals().distrusted[:CLUSTER].any()
    assert plain.residuals().distrusted[:CLUSTER].sum() > 5
    assert_allclose(values(refined.predict(*far), STRAIN), values(plain.predict(*far), STRAIN))


def test_strain_is_the_slope_of_the_velocity_out_to_the_rim_of_a_refinement(refined):
    points = place(np.linspace(2, 150, 30), 3)
    found = values(refined.predict(*points), [*STRAIN, "rotation"])
    assert_allclose(strain_by_differences(refined, *points), found, rtol=0.01, atol=0.05)


def test_the_samples_over_a_volcano_vary_together_as_one_source_does(refined):
    samples = refined.samples(*place([0, 1], 0))
    assert_allclose(samples.exx.std("sample"), refined.predict(samples.lon, samples.lat).exx_std)
    assert np.corrcoef(samples.dilatation)[0, 1] > 0.8


@pytest.mark.parametrize("count", [0, 1, 4, CLUSTER])
def test_blunders_are_not_mapped(count):
    table, turns = stations(peak=0), np.random.default_rng(count).uniform(0, 2 * np.pi, count)
    table.loc[: count - 1, ["ve", "vn"]] += 6 * np.column_stack([np.cos(turns), np.sin(turns)])
    field = sk.AdaptiveSpline().fit(table)
    assert field.summary["refined_at"] == []
    assert count == CLUSTER or field.residuals().distrusted[:count].all()


def test_the_monuments_of_one_bad_site_do_not_vouch_for_each_other():
    table = stations(peak=0)
    bad = table.iloc[[0] * 4].assign(ve=[6.0, 6.2, 5.9, 6.1], lon=table.lon[0] + 1e-4 * np.arange(1, 5))
    assert sk.AdaptiveSpline().fit(pd.concat([table[1:], bad], ignore_index=True)).summary["refined_at"] == []


def test_a_blunder_on_a_volcano_is_distrusted(refined):
    table = stations()
    table.loc[3, "ve"] += 8
    field = sk.AdaptiveSpline().fit(table)
    assert np.flatnonzero(field.residuals().distrusted[:CLUSTER]).tolist() == [3]
    assert_allclose(field.predict(*OVER_IT).dilatation, refined.predict(*OVER_IT).dilatation, atol=0.1 * PEAK)


@pytest.mark.filterwarnings("ignore:Kept, but please check")
@pytest.mark.parametrize("kind", ["tiles", "barrier", "insar"])
def test_a_volcano_is_mapped_with(kind):
    table, settings, tracks = stations(), {}, None
    if kind == "tiles":
        settings = {"tile_stations": 150}
    elif kind == "barrier":
        table["vn"] += 5 * np.sign(table.x - 20)
        settings = {"barriers": [np.column_stack(place([20, 20], [-600, 600]))]}
    else:
        track = small_track(-12)
        tracks = [track.assign(los=track.los.copy(data=np.random.default_rng(0).normal(size=track.los.size)))]
    found = sk.AdaptiveSpline(**settings).fit(table, insar=tracks, workers=1).predict(*place(0, 0))
    assert abs(found.dilatation - PEAK) < 2 * found.dilatation_std < 0.6 * PEAK


def test_the_quick_map_keeps_a_volcano_and_is_not_drawn_without_one_of_its_stations():
    table, method = sk.as_velocities(stations()), sk.AdaptiveSpline()
    field, names = method.fit(table, preview=print), table.station.values
    quick = sk.AdaptiveSpline(exclude=names[-1:].tolist())._preview(method, field)
    assert_allclose(quick.predict(*OVER_IT).dilatation, field.predict(*OVER_IT).dilatation, atol=5)
    assert sk.AdaptiveSpline(exclude=names[:1].tolist())._preview(method, field) is None


def test_the_sigma_covers_a_fault_that_sparse_stations_cannot_resolve():
    inside, truth = [], 1e4 / np.pi / 10  # exy over 20 mm/yr of slip below 10 km
    on, off = (place(x, np.linspace(-150, 150, 16)) for x in (0, 150))
    for seed in range(6):
        table, noise = network(80, 200, seed), np.random.default_rng(seed + 9).normal(size=(2, 80))
        table = table.assign(
            ve=table.se * noise[0], vn=20 / np.pi * np.arctan(table.x / 10) + table.sn * noise[1]
        )
        wide, plain = (method.fit(table) for method in (sk.AdaptiveSpline(), PLAIN))
        inside.append(
            [abs((at := each.predict(*on)).exy - truth) < 1.645 * at.exy_std for each in (wide, plain)]
        )
        assert wide.predict(*off).exy_std.median() < 1.3 * plain.predict(*off).exy_std.median()
    of_wide, of_plain = np.mean(inside, axis=(0, 2))
    assert of_plain < 0.5
    assert of_wide > 0.75
