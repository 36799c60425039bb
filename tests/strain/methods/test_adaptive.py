import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import strainkit as sk
from strainkit.errors import Notes
from strainkit.strain.methods.adaptive.jumps import Jumps
from strainkit.strain.methods.adaptive.lattice import KnotLattice
from strainkit.strain.methods.adaptive.noise import LeaveOneOut, StationErrors
from strainkit.strain.methods.adaptive.roughness import Roughness
from strainkit.strain.methods.adaptive.system import Rows, SplineSolution
from strainkit.strain.network import select_network
from tests.helpers import (
    STRAIN,
    dense_matrix,
    network,
    place,
    random_faults,
    strain_by_differences,
    values,
    with_field,
)

BARRIER = [np.column_stack(place([0, 0], [-400, 400])).tolist()]
pytestmark = pytest.mark.filterwarnings("ignore:Gave little weight")


@pytest.fixture(scope="module")
def faulted():
    velocities, points, truth = random_faults(0, 300)
    return velocities, points, truth, sk.AdaptiveSpline().fit(velocities)


def error_of(field, points, truth):
    return np.mean(np.linalg.norm(values(field.predict(*points), STRAIN) - truth, axis=0))


def test_the_banded_posterior_with_barriers_is_the_dense_one():
    stations = select_network(with_field(network(25)), Notes(), None, None, None, 0)
    lattice, jumps = KnotLattice.over(stations, with_region=False), Jumps(stations, BARRIER)
    penalty, (velocity, covariance) = Roughness.uniform(1e-3).penalty(lattice, 0.2), stations.observations()
    rows, elsewhere = Rows.at(np.column_stack(stations.xy), lattice, jumps), np.array([[5.0, 9], [-40, 30]])
    solution = SplineSolution(rows, velocity, np.linalg.inv(covariance), penalty, np.eye(jumps.size) / 7)

    def dense(rows):
        matrix = np.zeros((*rows.splines.shape[:2], lattice.size))
        np.put_along_axis(matrix, rows.index[:, None], rows.splines, axis=2)
        return np.concatenate([matrix, rows.jumps], axis=2)

    normal = np.eye(lattice.size + jumps.size) / 7
    normal[: lattice.size, : lattice.size] = dense_matrix(penalty)
    weighted, there = dense(rows).mT @ np.linalg.inv(covariance), Rows.at(elsewhere, lattice, jumps)
    inverse = np.linalg.inv(normal + (weighted @ dense(rows)).sum(axis=0))
    mean, spread = solution.estimate(there)
    assert_allclose(mean, dense(there) @ inverse @ np.einsum("nij,nj->i", weighted, velocity), atol=1e-6)
    assert_allclose(spread, dense(there) @ inverse @ dense(there).mT, atol=1e-6)


def test_integrals_taken_axis_by_axis_are_sums_over_the_gauss_points():
    random = np.random.default_rng(0)
    lattice = KnotLattice(np.eye(2), [np.cumsum(random.uniform(1, 3, count)) for count in (8, 6)])
    orders, weights = [(0, 0), (1, 0), (1, 1), (0, 2)], random.normal(size=(*lattice.shape, 8, 8))
    weights, coefficients = weights @ weights.mT, random.normal(size=lattice.size)
    (x, dx), (y, dy) = lattice.basis.x.quadrature(2), lattice.basis.y.quadrature(2)
    rows = np.zeros((*lattice.shape, 4, 8, lattice.size))
    for i, j, a, b in np.ndindex(*lattice.shape, 2, 2):
        (index,), (found,) = lattice.basis.local(x[i, [a]], y[j, [b]], orders)
        at_point = rows[i, j, 2 * a + b]
        at_point[:4, 2 * index] = at_point[4:, 2 * index + 1] = found * np.sqrt(dx[i, a] * dy[j, b])
    matrix, q = lattice.integrals.matrix(weights, orders), rows @ coefficients
    assert_allclose(
        dense_matrix(matrix), np.sum(rows.mT @ weights[:, :, None] @ rows, axis=(0, 1, 2)), atol=1e-10
    )
    assert_allclose(lattice.integrals.moments(coefficients, orders), q.mT @ q, atol=1e-10)
    mean = np.sum(rows @ dense_matrix(matrix) @ rows.mT, axis=2) / lattice.integrals.area[..., None, None]
    assert_allclose(lattice.integrals.mean_covariance(matrix, orders), mean, atol=1e-9)


def test_the_gradient_of_the_noises_likelihood_is_its_slope():
    random = np.random.default_rng(0)
    of_field, stated = (root @ root.mT for root in random.normal(size=(2, 50, 2, 2)))
    left_out, logs = LeaveOneOut(random.standard_t(2, (50, 2)), of_field, stated), np.log([1.3, 0.4, 6, 0.02])

    def likelihood(step):
        return StationErrors(*np.exp(logs + step)).log_likelihood(left_out)

    slopes = [(likelihood(step)[0] - likelihood(-step)[0]) / 2e-5 for step in 1e-5 * np.eye(4)]
    assert_allclose(likelihood(0)[1], slopes, rtol=1e-5)


def test_leaving_stations_out_of_a_solution_is_solving_without_them():
    stations = select_network(with_field(network(25)), Notes(), None, None, None, 0)
    lattice, jumps = KnotLattice.over(stations, with_region=False), Jumps(stations, BARRIER)
    (velocity, covariance), points = stations.observations(), np.column_stack(stations.xy)
    prior, gone = (Roughness.uniform(1e-3).penalty(lattice, 0.2), np.eye(jumps.size) / 7), np.arange(25) < 3

    def data(which):
        return Rows.at(points[which], lattice, jumps), velocity[which], np.linalg.inv(covariance[which])

    quick, afresh = (
        SplineSolution(*data(slice(None)), *prior).without(*data(gone)),
        SplineSolution(*data(~gone), *prior),
    )
    assert_allclose(quick.coefficients, afresh.coefficients, atol=1e-6)
    assert_allclose(quick.slip, afresh.slip, atol=1e-6)


def test_the_predictive_spread_holds_nine_tenths_of_a_t_error_plus_a_gaussian():
    random = np.random.default_rng(0)
    errors = np.hypot(2 * 0.3, 0.8) * random.standard_t(3, 400_000) + random.normal(0, 0.5, 400_000)
    spread = StationErrors(scale=2, floor=0.8, freedom=3, blunders=1e-6).spread(
        np.array([0.25]), np.array([0.09])
    )
    assert_allclose(1.645 * spread, np.quantile(abs(errors), 0.9), rtol=0.01)


def test_it_beats_uniform_smoothing_on_locked_faults(faulted):
    velocities, points, truth, field = faulted
    assert error_of(field, points, truth) < 0.8 * error_of(
        sk.Abic(weighted=True).fit(velocities), points, truth
    )


def coverage_on_random_faults(method):
    """In the tenth of the points where the true strain rate is highest, and elsewhere."""
    inside, fast = [], []
    for velocities, points, truth in map(random_faults, range(100, 112), [150, 300, 600] * 4):
        result = method.fit(velocities).predict(*points)
        inside.append(
            abs(values(result, STRAIN) - truth) < 1.645 * values(result, [f"{name}_std" for name in STRAIN])
        )
        fast.append((rate := [1, 2, 1] @ truth**2) > np.quantile(rate, 0.9))
    inside, fast = np.hstack(inside), np.hstack(fast)
    return inside[:, fast].mean(), inside[:, ~fast].mean()


@pytest.mark.slow
def test_its_plain_intervals_hold_nine_tenths_of_the_strain_of_random_faults():
    highest, elsewhere = coverage_on_random_faults(sk.AdaptiveSpline(widen_peaks=False))
    assert 0.85 < highest < 0.95
    assert 0.85 < elsewhere < 0.95


@pytest.mark.slow
def test_its_widened_intervals_hold_the_peaks_and_not_everything_else():
    highest, elsewhere = coverage_on_random_faults(sk.AdaptiveSpline())
    assert 0.85 < elsewhere < 0.98
    assert highest > 0.85
    if highest > 0.96:
        pytest.xfail(f"On endless, straight faults they are too wide: they hold {highest:.0%} of the peaks.")


def test_the_sigma_of_strain_is_level_across_an_even_network():
    """Taken point by point, it would rise and fall with the knots."""
    x, y = np.mgrid[-200:200:9j, -200:200:9j].reshape(2, -1)
    (lon, lat), (ve, vn) = place(x, y), np.random.default_rng(0).normal(size=(2, 81))
    field = sk.AdaptiveSpline().fit(
        {"lon": lon, "lat": lat, "ve": ve, "vn": vn, "se": 1 + 0 * x, "sn": 1 + 0 * x}
    )
    along = np.log(field.predict(*place(np.linspace(-100, 100, 201), 13)).exx_std.values)
    assert np.abs(along - np.polyval(np.polyfit(range(201), along, 4), range(201))).max() < 0.02


@pytest.mark.parametrize("count", [3, 4, 5])
def test_a_few_sites_across_a_fault_admit_that_they_cannot_resolve_it(count):
    inside = []
    for seed in range(20):
        table, noise = network(count, 30, seed), np.random.default_rng(seed + 200).normal(size=(2, count))
        velocities = table.assign(
            ve=table.se * noise[0], vn=7 * np.arctan(table.x / 15) + table.sn * noise[1]
        )
        found = sk.AdaptiveSpline().fit(velocities).predict(*place(x := table.x.mean(), table.y.mean()))
        truth = [0, 3500 / 15 / (1 + (x / 15) ** 2), 0]
        inside += [
            abs(found[k] - true) < 1.645 * found[f"{k}_std"] for k, true in zip(STRAIN, truth, strict=True)
        ]
    assert np.mean(inside) > 0.8


def test_a_station_beyond_the_others_is_predicted_with_a_wide_interval(velocities):
    field = sk.AdaptiveSpline().fit(velocities)
    points = place([90, 250], [0, 0])
    found = field.predict(*points)
    assert np.isfinite(values(found, ["ve", "vn", *STRAIN])).all()
    assert found.supported.values.tolist() == [True, False]
    assert found.vn_std[1] > 10 * found.vn_std[0]


def test_outliers_are_named_and_leave_the_map_alone(faulted):
    velocities, points, truth, clean = faulted
    bad = np.arange(300) % 50 == 7
    with pytest.warns(sk.InputWarning, match="little weight to 6 stations"):
        field = sk.AdaptiveSpline().fit(velocities.assign(ve=velocities.ve + 20 * bad))
    assert (field.residuals().distrusted == bad).all()
    assert field.residuals().trust[bad].max() < 0.05
    assert error_of(field, points, truth) < 1.1 * error_of(clean, points, truth)


def test_understated_sigmas_are_found_out():
    table = network(300).assign(se=1.0, sn=1.0, corr=0.0)
    velocities = with_field(table)
    found = sk.AdaptiveSpline().fit(velocities.assign(se=velocities.se / 10, sn=velocities.sn / 10)).summary
    assert_allclose(np.hypot(0.1 * found["noise_scale"], found["noise_floor"]), 1, rtol=0.2)


def test_resolution_is_finest_on_a_fault():
    table, noise = network(300), np.random.default_rng(0).normal(0, 0.4, (2, 300))
    field = sk.AdaptiveSpline().fit(table.assign(ve=noise[0], vn=10 * np.arctan(table.x / 5) + noise[1]))
    on, off = (field.predict(*place(x, np.linspace(-80, 80, 17))).resolution.mean() for x in (0, 70))
    assert on < 0.8 * off


def test_a_barrier_takes_up_creep_and_leaves_no_strain_beside_it():
    table = network(200)
    creeping = table.assign(
        ve=0.0, vn=10 * np.sign(table.x) + table.sn * np.random.default_rng(0).normal(size=200)
    )
    points = place([-3, 3], [10, 10])
    field = sk.AdaptiveSpline(barriers=BARRIER).fit(creeping)
    assert_allclose(field.predict(*points).vn, [-10, 10], atol=0.5)
    assert field.predict(*points).max_shear.max() < 20
    assert sk.AdaptiveSpline().fit(creeping).predict(*points).max_shear.min() > 200
    assert_allclose(
        strain_by_differences(field, *points),
        values(field.predict(*points), [*STRAIN, "rotation"]),
        atol=0.01,
    )


@pytest.mark.parametrize(
    "others",
    [
        [([0, 0], [0.001, 400])],
        [([0, 0], [400, -1])],
        [([0.1, 0.1], [0, 400])],
        [([0, 0], [0, 400]), ([0, 200], [0, 200])],
    ],
    ids=["a gap", "an overlap", "a step", "a branch"],
)
def test_a_barrier_in_pieces_that_nearly_meet_is_one_fault(others):
    table = network(200)
    noise = table.sn * np.random.default_rng(0).normal(size=200)
    pieces = [np.column_stack(place(*line)) for line in [([0, 0], [-400, 0]), *others]]
    field = sk.AdaptiveSpline(barriers=pieces).fit(table.assign(ve=0.0, vn=10 * np.sign(table.x) + noise))
    assert field.predict(*place([-3, 3, -10, 10], [0, -5, 5, 0])).max_shear.max() < 20


@pytest.mark.parametrize("shape", ["branch", "ring"])
def test_rigid_blocks_have_no_strain_where_barriers_meet(shape):
    table = network(300)
    if shape == "branch":
        lines = [([0, 0], [-400, 400]), ([0, 200], [0, 400])]
        vn = np.where(table.x < 0, 10, np.where(table.y > 2 * table.x, 0, -10))
    else:
        lines = [([0, 70, 70, 0, 0], [0, 0, 70, 70, 0])]
        vn = 10 * (table.x.between(0, 70) & table.y.between(0, 70))
    east, north = np.random.default_rng(0).normal(size=(2, 300))
    field = sk.AdaptiveSpline(barriers=[np.column_stack(place(*line)) for line in lines]).fit(
        table.assign(ve=table.se * east, vn=vn + table.sn * north)
    )
    assert field.predict(*place([-3, 3, 1, 5, -3], [1, -3, 6, 3, -5])).max_shear.max() < 20


@pytest.mark.parametrize("kind", [sk.AdaptiveSpline, sk.Visr])
def test_barriers_far_from_the_stations_are_pointed_out(kind, velocities):
    with pytest.warns(sk.InputWarning, match="No barrier lies near"):
        kind(barriers=[(40, 19), (40, 21)]).fit(velocities)


def test_the_intervals_of_a_network_too_small_to_hold_stations_out():
    inside = []
    for seed in range(30):
        table = network(8, half_width=50, seed=seed)
        east, north = np.random.default_rng(seed + 100).normal(size=(2, 8))
        field = sk.AdaptiveSpline().fit(table.assign(ve=0.1 * table.x + east, vn=north, se=1.0, sn=1.0))
        found = field.predict(table.lon.mean(), table.lat.mean())
        inside += [abs(found[k] - 100 * (k == "exx")) < 1.645 * found[f"{k}_std"] for k in STRAIN]
    assert 0.84 < np.mean(inside) < 0.98


def test_ten_stations_give_a_uniform_strain_within_its_uncertainty():
    table = network(10, half_width=50)
    noise = np.random.default_rng(0).normal(0, 0.3, (2, 10))
    result = (
        sk.AdaptiveSpline().fit(table.assign(ve=0.1 * table.x + noise[0], vn=noise[1])).predict(*place(0, 0))
    )
    assert abs(result.exx - 100) < 2.5 * result.exx_std < 40


def test_a_ten_km_network_sees_a_volcano_swell():
    table = network(60, half_width=5)
    noise = np.random.default_rng(0).normal(0, 0.4, (2, 60))
    ve, vn = 300 * np.array([table.x, table.y]) / (table.x**2 + table.y**2 + 9).values ** 1.5 + noise
    result = sk.AdaptiveSpline().fit(table.assign(ve=ve, vn=vn)).predict(*place(0, 0))
    assert_allclose(result.dilatation, 2 * 300 / 27 * 1e3, rtol=0.15)


def test_every_run_gives_the_same_answer_whatever_the_order_of_the_stations(velocities):
    first, again = (sk.AdaptiveSpline().fit(velocities).grid(step=0.2) for _ in range(2))
    xr.testing.assert_identical(first, again)
    backwards = sk.AdaptiveSpline().fit(velocities.isel(station=slice(None, None, -1))).grid(step=0.2)
    assert_allclose(values(backwards, ["exy", "exy_std"]), values(first, ["exy", "exy_std"]), atol=0.05)


def test_three_stations_give_their_triangles_strain():
    table = network(3).assign(ve=[1.0, 4, -2], vn=[0.0, 2, 5])
    middle = table.lon.mean(), table.lat.mean()
    ours, plain = (method.fit(table).predict(*middle) for method in (sk.AdaptiveSpline(), sk.Triangles()))
    assert_allclose(values(ours, STRAIN), values(plain, STRAIN), atol=0.01)
