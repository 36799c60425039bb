import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import strainkit as sk
from strainkit.earth.plane import Plane
from tests.helpers import CENTRE, EARTH, STRAIN, network, place, strain_by_differences, values, with_field
from tests.strain.methods.literal import LOCAL, DenseAbic, on_plane

DOMAIN = (-120, 150, -120, 120)


def dense_and_banded(velocities, domain=DOMAIN, **settings):
    field = sk.Abic(knot_spacing=30, domain=domain, origin=CENTRE, **settings).fit(velocities)
    x, y, velocity, covariance, rigid = on_plane(velocities)
    if settings.get("edges") == "zero":
        observed = np.column_stack([velocities.ve, velocities.vn])
        velocity, rigid = (
            Plane(CENTRE).flatten(velocities.lon.values, velocities.lat.values, observed, covariance)[0],
            0,
        )
    variances = np.einsum("nii->ni", covariance) if settings.get("weighted") else None
    dense = DenseAbic(x, y, velocity, domain, 30, settings.get("edges") != "zero", variances)
    jacobian = 4 * np.log(1 + (x**2 + y**2) / (4 * EARTH**2)).sum()
    return field, dense, rigid, jacobian


@pytest.mark.parametrize("domain", [DOMAIN, (-120, 120, -150, 180)], ids=["wide", "tall"])
@pytest.mark.parametrize("settings", [{}, {"edges": "zero"}, {"weighted": True}], ids=str)
def test_equals_the_dense_equations(velocities, domain, settings):
    field, dense, rigid, jacobian = dense_and_banded(velocities, domain, alpha2=70, **settings)
    a, (east, north), sigma2, roughness, abic = dense.solve(70)
    fitted = [field.summary[name] for name in ("sigma", "roughness", "abic", "basis_size")]
    assert_allclose(fitted, [np.sqrt(sigma2), roughness, abic - jacobian, len(a)], rtol=1e-8)

    value, by_x, by_y = (dense.basis([0], [0], *order)[0] for order in ((0, 0), (1, 0), (0, 1)))
    by_x, by_y, zero = 1e3 * by_x, 1e3 * by_y, 0 * value
    rows = [
        (value, zero),
        (zero, value),
        (by_x, zero),
        (by_y / 2, by_x / 2),
        (zero, by_y),
        (-by_y / 2, by_x / 2),
    ]
    result = field.predict(*CENTRE)
    assert_allclose(
        values(result, LOCAL)[:, 0], np.add([e @ a[:, 0] + n @ a[:, 1] for e, n in rows], rigid), rtol=1e-8
    )
    std = np.sqrt([e @ east @ e + n @ north @ n for e, n in [*rows, (by_x, by_y)]])
    assert_allclose(values(result, [f"{name}_std" for name in [*LOCAL, "dilatation"]])[:, 0], std, rtol=1e-8)


def test_equals_the_dense_equations_all_over_the_plane(velocities):
    field, dense, _, _ = dense_and_banded(velocities, alpha2=70)
    a, (spread, _), *_ = dense.solve(70)
    x, y = np.meshgrid(np.linspace(-120, 150, 14), np.linspace(-120, 120, 9))
    x, y = x.ravel(), y.ravel()
    mean, covariance, extras = field._on_plane(x, y)
    rows = np.stack([dense.basis(x, y, *order) for order in ((0, 0), (1, 0), (0, 1))], axis=1)
    assert_allclose(mean[:, [0, 2, 3]], rows @ a[:, 0], rtol=1e-8, atol=1e-9)
    assert_allclose(
        covariance[np.ix_(range(len(x)), [1, 4, 5], [1, 4, 5])],
        rows @ spread @ rows.mT,
        rtol=1e-8,
        atol=1e-13,
    )
    density = sum(
        w * np.sum((dense.basis(x, y, *order) @ a) ** 2, 1)
        for w, order in ((1, (2, 0)), (2, (1, 1)), (1, (0, 2)))
    )
    assert_allclose(extras["roughness_density"], density, rtol=1e-7)


def test_the_search_finds_the_minimum_of_the_dense_curve(velocities):
    field, dense, _, jacobian = dense_and_banded(velocities)
    best = minimize_scalar(lambda log: dense.solve(10**log)[-1], bounds=(-2, 5), method="bounded")
    assert field.summary["alpha2"] == pytest.approx(10**best.x, rel=2e-3)
    curve = field.abic_curve([1, 1000])
    assert_allclose(curve.abic, [dense.solve(value)[-1] - jacobian for value in (1, 1000)], rtol=1e-8)
    assert field.abic_curve().abic.idxmin() == pytest.approx(field.summary["alpha2"])


@pytest.mark.parametrize("edges", ["truncated", "zero"])
def test_strain_is_the_derivative_of_velocity(edges):
    centre = (20, 65)
    field = sk.Abic(edges=edges).fit(with_field(network(200, half_width=1500, centre=centre)))
    lon, lat = place([-1200, 0, 700, 1100], [900, 0, -1000, 1200], centre)
    expected = strain_by_differences(field, lon, lat)
    assert_allclose(values(field.predict(lon, lat), [*STRAIN, "rotation"]), expected, atol=1e-5)


def test_sigma_recovers_the_noise():
    table = network(600).assign(se=0.7, sn=0.7)
    assert sk.Abic().fit(with_field(table)).summary["sigma"] == pytest.approx(0.7, rel=0.06)


@pytest.mark.parametrize(
    ("spacing", "alpha2", "sigma", "abic"),
    [
        (50, 104.7, 1.384, 9583.5),
        (30, 93.3, 1.300, 9499.3),
        (20, 92.7, 1.278, 9494.1),
        (15, 91.3, 1.268, 9490.2),
    ],
)
def test_japan_check_values(japan, spacing, alpha2, sigma, abic):
    field = sk.Abic(knot_spacing=spacing, origin=(137, 38), domain=(-900, 800, -900, 900)).fit(japan)
    assert_allclose([field.summary["alpha2"], field.summary["sigma"]], [alpha2, sigma], rtol=0.01)
    assert field.summary["abic"] == pytest.approx(abic, abs=1)
    if spacing == 20:
        points = field.predict([138.9, 140.9, 132.8], [37.6, 39.0, 34.9])
        assert_allclose([points.dilatation, points.max_shear], [[-249, -262, -47], [77, 197, 29]], atol=1)


def test_outside_the_domain_there_is_no_value(velocities):
    with pytest.warns(sk.InputWarning, match="outside the `domain`"):
        field = sk.Abic(domain=(-60, 60, -60, 60), knot_spacing=20, origin=CENTRE).fit(velocities)
    result = field.predict(*place([59, 61], 0))
    assert list(np.isfinite(result.exx)) == list(result.supported) == [True, False]


def test_a_basis_too_large_for_memory_is_refused(velocities):
    with pytest.raises(sk.InputError, match="GB of memory"):
        sk.Abic(knot_spacing=0.01).fit(velocities)


def test_three_stations_are_too_few():
    with pytest.raises(sk.InputError, match="at least four"):
        sk.Abic().fit(with_field(network(3)))
