import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import k0

import strainkit as sk
from strainkit.strain.methods.tension import _surface
from tests.helpers import CENTRE, STRAIN, network, place, strain_by_differences, values, with_field


@pytest.mark.parametrize("tension", [0, 0.02, 0.1])
def test_the_surface_is_the_sum_of_greens_functions(tension):
    """Wessel and Bercovici's (1998) closed form for an unbounded plate, far from our free edges.

    It is a continuum, so the tensions are those whose length scale spans several cells.
    """
    random = np.random.default_rng(0)
    points = 45 + np.argwhere(np.ones((4, 4))) * 10 + random.uniform(-3, 3, (16, 2)).round()
    heights = random.normal(size=(16, 2))
    plane = np.column_stack([np.ones(16), points])
    heights -= plane @ np.linalg.lstsq(plane, heights)[0]

    def green(at):
        r = np.maximum(np.linalg.norm(at[:, None] - points, axis=2), 1e-6)
        p = np.sqrt(tension / (1 - tension))
        return k0(p * r) + np.log(p * r) if tension else r**2 * np.log(r)

    drift = plane[:, : 1 if tension else 3]
    system = np.block([[green(points), drift], [drift.T, np.zeros((drift.shape[1],) * 2)]])
    weights = np.linalg.solve(system, np.vstack([heights, np.zeros((drift.shape[1], 2))]))
    nodes = 45 + np.argwhere(np.ones((31, 31)))
    exact = (
        np.hstack([green(nodes), np.column_stack([np.ones(len(nodes)), nodes])[:, : drift.shape[1]]])
        @ weights
    )
    ours = _surface(points, heights, (121, 121), tension)[tuple(nodes.T)]
    assert np.sqrt(np.mean((ours - exact) ** 2)) < 0.03 * exact.std()


def test_it_passes_through_block_means():
    table = network(40)
    pairs = [with_field(table.assign(lon=table.lon + shift), seed) for seed, shift in enumerate((0, 1e-7))]
    both = {
        name: np.concatenate(values(pairs[0], [name]).tolist() + values(pairs[1], [name]).tolist())
        for name in ("lon", "lat", "ve", "vn")
    }
    field = sk.TensionSpline(cell_size=2).fit(both | {"station": [f"S{k}" for k in range(80)]})
    assert field.summary["blocks"] == 40
    assert_allclose(
        field.predict(table.lon, table.lat).vn, (pairs[0].vn.values + pairs[1].vn.values) / 2, atol=0.05
    )


def test_strain_is_the_derivative_of_velocity(velocities):
    field, points = sk.TensionSpline().fit(velocities), place([-50, 31], [20, -44])
    assert_allclose(
        values(field.predict(*points), [*STRAIN, "rotation"]),
        strain_by_differences(field, *points),
        atol=1e-3,
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cell_size": 0.01}, "too many"),
        ({"cell_size": 900}, "under three blocks"),
        ({"tension": 2}, "at most 1"),
    ],
)
def test_impossible_settings_are_refused(velocities, settings, message):
    with pytest.raises(sk.InputError, match=message):
        sk.TensionSpline(origin=CENTRE, **settings).fit(velocities)
