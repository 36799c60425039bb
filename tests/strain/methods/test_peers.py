"""The elastic spline and the triangles."""

import numpy as np
import pandas as pd
import pytest
import verde
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit.errors import Notes
from strainkit.strain.network import select_network
from tests.helpers import CENTRE, STRAIN, network, place, strain_by_differences, values, with_field
from tests.strain.methods.literal import LOCAL, local_fit

POINTS = place([-50, 3, 31, 60], [20, 1, -44, 55])


@pytest.mark.parametrize(("poisson", "damping", "distance"), [(0.5, 0.1, 10), (-1, 0.001, 2), (1, 1, 20)])
def test_the_elastic_spline_gives_verdes_velocities(velocities, poisson, damping, distance):
    stations = select_network(velocities, Notes(), None, None, None, 0)
    velocity, covariance = stations.observations()
    peer = verde.VectorSpline2D(poisson=poisson, damping=damping, mindist=distance)
    peer.fit(stations.xy, tuple(velocity.T), tuple(1 / np.einsum("nii->in", covariance)))
    matrix, offset = stations.plane.lift(*POINTS)
    expected = np.einsum("nij,jn->in", matrix[:, :2, :2], peer.predict(stations.plane.project(*POINTS)))
    ours = sk.ElasticSpline(poisson=poisson, damping=damping, min_distance=distance, trend=False).fit(
        velocities
    )
    assert_allclose(values(ours.predict(*POINTS), ["ve", "vn"]), expected + offset[:, :2].T, atol=1e-5)


@pytest.mark.parametrize("count", [3, 10])
def test_damping_does_not_shrink_a_uniform_strain(count):
    table = network(count, centre=(0, 0)).assign(se=2.0, sn=2.0)
    uniform = table.assign(ve=0.05 * table.x + 0.02 * table.y, vn=0.02 * table.x - 0.03 * table.y)
    result = sk.ElasticSpline(damping=10).fit(uniform).predict(table.lon, table.lat)
    assert_allclose(values(result, STRAIN).T, [[50, 20, -30]] * count, atol=0.1)
    assert sk.ElasticSpline(damping=10, trend=False).fit(uniform).predict(0, 0).exx < 25


def test_a_heavily_damped_elastic_spline_is_the_weighted_plane(velocities):
    uncorrelated = velocities.assign(corr=0 * velocities.se, sn=velocities.se)
    result = sk.ElasticSpline(damping=1e12, origin=CENTRE).fit(uncorrelated).predict(*CENTRE)
    assert_allclose(
        values(result, LOCAL)[:, 0], local_fit(uncorrelated, lambda x, y: 1 + 0 * x)[0], atol=1e-4
    )


@pytest.mark.parametrize("method", [sk.ElasticSpline(), sk.Triangles(), sk.AdaptiveSpline()], ids=repr)
def test_strain_is_the_derivative_of_velocity(method, velocities):
    field = method.fit(velocities)
    expected = strain_by_differences(field, *POINTS)
    assert_allclose(values(field.predict(*POINTS), [*STRAIN, "rotation"]), expected, atol=0.01)


@pytest.mark.parametrize("method", [sk.ElasticSpline(), sk.Triangles()], ids=repr)
def test_stations_metres_apart_raise_no_spike(method):
    table = network(100)
    twins = table[:20].assign(lon=table.lon[:20] + 2e-5)
    on_them = table.lon[:20] + 1e-5, table.lat[:20] + 1e-6
    alone, doubled = (
        method.fit(with_field(each)).predict(*on_them) for each in (table, pd.concat([table, twins]))
    )
    assert (
        doubled.max_shear.where(doubled.supported).max() < 1.5 * alone.max_shear.where(alone.supported).max()
    )


@pytest.mark.slow
def test_a_triangles_sigmas_are_the_scatter_of_its_strain():
    table, random = network(3, seed=4).assign(ve=0.0, vn=0.0, corr=0.0), np.random.default_rng(0)
    middle = table.lon.mean(), table.lat.mean()
    noisy = (table.assign(ve=random.normal(0, table.se), vn=random.normal(0, table.sn)) for _ in range(150))
    scatter = np.std([values(sk.Triangles().fit(each).predict(*middle), STRAIN) for each in noisy], axis=0)
    stated = values(sk.Triangles().fit(table).predict(*middle), [f"{name}_std" for name in STRAIN])
    assert_allclose(stated, scatter, rtol=0.2)


def test_triangles_pass_through_the_stations_and_slivers_are_unsupported():
    lon, lat = place([-20, 20, 0, 0], [0, 0, 2, 30])
    field = sk.Triangles().fit(
        pd.DataFrame({"lon": lon, "lat": lat, "ve": [1, 2, 3, 4], "vn": 0, "se": 1, "sn": 1})
    )
    assert_allclose(field.residuals().ve_residual, 0, atol=1e-6)
    result = field.predict(*place([0, 3, 40], [1, 10, 20]))
    assert result.supported.values.tolist() == [False, True, False]
    assert np.isfinite(result.exx).values.tolist() == [True, True, False]


def test_the_elastic_spline_refuses_more_stations_than_memory_holds():
    with pytest.raises(sk.InputError, match="at most 7,000 stations"):
        sk.ElasticSpline(tile_stations=10**6).fit(with_field(network(7001)))
