import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import strainkit as sk
from strainkit.numerics.process import PRIOR_WIDTH, Term, exponential, likeliest
from tests.helpers import STRAIN, network, place, strain_by_differences, values, with_field

POINTS = place([-50, 31], [20, -44])


def test_it_solves_the_textbook_kriging_system():
    """Near the origin the plane is the ground, so the system can be written in km."""
    table = network(40, half_width=5, centre=(0, 0)).assign(corr=0.0, sn=lambda each: each.se)
    random = np.random.default_rng(0)
    table = table.assign(ve=3 * np.sin(table.y / 2) + random.normal(0, table.se), vn=2 * np.cos(table.x / 2))
    field, target = sk.Kriging(origin=(0, 0)).fit(table), 1.2 - 0.7j
    chosen, at = field.summary, table.x.values + 1j * table.y.values

    def covariance(distance):
        pairs = zip(chosen["signal_std"], chosen["correlation_length"], strict=True)
        return sum(std**2 * (1 + distance / length) * np.exp(-distance / length) for std, length in pairs)

    trend = np.column_stack([np.ones(40), at.real, at.imag])
    noise = np.diag((chosen["noise_scale"] * table.se) ** 2 + chosen["noise_floor"] ** 2)
    system = np.block([[covariance(abs(at[:, None] - at)) + noise, trend], [trend.T, np.zeros((3, 3))]])
    right = np.append(covariance(abs(at - target)), [1, target.real, target.imag])
    weights, result = np.linalg.solve(system, right), field.predict(*place(target.real, target.imag, (0, 0)))
    assert_allclose(result.ve, weights[:40] @ table.ve, atol=1e-4)
    assert_allclose(result.ve_std**2, covariance(0) - weights @ right, rtol=1e-3)


@pytest.mark.parametrize(("east", "north", "step"), [(150, 150, 0.02), (5, 5, 0.001), (150, 0.1, 0.002)])
def test_patches_of_a_grid_agree_with_its_nodes_kriged_from_every_station(east, north, step):
    """A few points at a time are too few to be worth a patch."""
    field = sk.Kriging().fit(with_field(network(400, half_width=150)))
    region = np.round(place([-east, east], [-north, north]), 3).ravel()
    with sk.errors.quietly():
        grid = field.grid(region, step).stack(node=("lat", "lon")).dropna("node")
    nodes = grid.isel(node=np.random.default_rng(0).choice(grid.sizes["node"], 50))
    exact = field.predict(nodes.lon.values, nodes.lat.values)
    for name in ["ve", "vn", *STRAIN]:
        std = exact[f"{name}_std"].values
        assert np.all(np.abs(nodes[name].values - exact[name].values) < 0.02 * std)
        assert_allclose(nodes[f"{name}_std"], std, rtol=1e-3)


def test_strain_is_the_derivative_of_velocity(velocities):
    field = sk.Kriging().fit(velocities)
    expected = strain_by_differences(field, *POINTS)
    assert_allclose(values(field.predict(*POINTS), [*STRAIN, "rotation"]), expected, atol=1e-2)


def test_its_intervals_of_strain_hold_on_a_field_of_its_own_kind():
    random, inside = np.random.default_rng(0), []
    for seed in range(4):
        table, probes = (
            network(200, centre=(0, 0), seed=seed).assign(corr=0.0, se=0.3, sn=0.3),
            random.uniform(-80, 80, (100, 2)) @ [1, 1j],
        )
        at = np.concatenate([table.x + 1j * table.y, probes - 0.05, probes + 0.05])
        ratio = abs(at[:, None] - at) / 40
        east, north = 3 * random.multivariate_normal(
            0 * at.real, (1 + ratio) * np.exp(-ratio), 2, method="eigh"
        )
        table = table.assign(
            ve=east[:200] + random.normal(0, 0.3, 200), vn=north[:200] + random.normal(0, 0.3, 200)
        )
        result = sk.Kriging().fit(table).predict(*place(probes.real, probes.imag, (0, 0)))
        inside.append(abs(result.exx - 1e4 * (east[300:] - east[200:300])) < 1.645 * result.exx_std)
    assert 0.85 < np.mean(inside) < 0.95


def test_with_no_signal_there_is_no_strain():
    noise = np.random.default_rng(0).normal(0, 0.4, (2, 150))
    result = sk.Kriging().fit(
        with_field(network(150)).assign(ve=("station", noise[0]), vn=("station", noise[1]))
    )
    assert abs(values(result.predict(*POINTS), STRAIN)).max() < 3


def test_the_likeliest_covariance_is_that_of_a_plain_search():
    random = np.random.default_rng(0)
    x = random.uniform(0, 100, 80)
    distance, trend = abs(x[:, None] - x), np.ones((80, 1))
    data = np.linalg.cholesky(4 * np.exp(-distance / 15) + 0.3 * np.eye(80)) @ random.normal(size=(80, 1))
    contrasts = np.diff(np.eye(80), axis=0)

    def cost(logs):
        covariance = np.exp(logs[0] - distance / 10 / np.exp(logs[1])) + np.exp(logs[2]) * np.eye(80)
        covariance, values = contrasts @ covariance @ contrasts.T, contrasts @ data[:, 0]
        return (
            np.linalg.slogdet(covariance)[1]
            + values @ np.linalg.solve(covariance, values)
            + logs @ logs / PRIOR_WIDTH**2
        ) / 2

    guesses = [Term(slice(None), trend[:, 0], 1.0, exponential, 10.0), Term(slice(None), trend[:, 0], 1.0)]
    (shared, white), _ = likeliest(guesses, distance, 0 * distance, trend, data, 30)
    assert cost(np.array([*shared.shifts, white.shifts[0]])) == pytest.approx(
        minimize(cost, np.zeros(3)).fun, abs=0.05
    )
