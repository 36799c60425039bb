"""What holds whatever the method: geometry, signs, units and bad input."""

import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import strainkit as sk
from strainkit.strain.methods import METHODS
from tests.helpers import (
    CENTRE,
    INVARIANTS,
    STRAIN,
    add_rigid_rotation,
    carry,
    carry_points,
    network,
    place,
    values,
    with_field,
)

VARIANTS = [
    sk.Shen(),
    sk.Visr(),
    sk.Visr(kernel="quadratic", coverage="azimuth", weight_threshold=6),
    sk.Abic(),
    sk.TensionSpline(),
    sk.AdaptiveSpline(),
    sk.Triangles(min_angle=0),
    sk.ElasticSpline(),
    sk.Kriging(),
]
SAMPLER = sk.Transdimensional(chains=4, iterations=6000)
SHORT_RUN = "ignore:The run is too short"
POINTS = place([-50, 0, 31, 60], [20, 0, -44, 55])
UNIFORM = "ignore:ABIC found no"

every_variant = pytest.mark.parametrize("method", VARIANTS, ids=repr)
every_method = pytest.mark.parametrize(
    "method", [SAMPLER if kind is sk.Transdimensional else kind() for kind in METHODS.values()], ids=repr
)
pytestmark = pytest.mark.filterwarnings(SHORT_RUN)


@pytest.mark.parametrize("method", [*VARIANTS, sk.Abic(weighted=True), SAMPLER], ids=repr)
@pytest.mark.parametrize(("pole", "rate"), [((107, -63), 0.68), (CENTRE, 5.0)])
def test_plate_motion_adds_no_strain(method, velocities, pole, rate):
    still = method.fit(velocities).predict(*POINTS)
    moving = method.fit(add_rigid_rotation(velocities, pole, rate)).predict(*POINTS)
    assert_allclose(values(moving, STRAIN), values(still, STRAIN), atol=0.01)


@every_variant
def test_spin_about_the_centre_is_all_rotation(method, velocities):
    still = method.fit(velocities).predict(*CENTRE)
    spinning = method.fit(add_rigid_rotation(velocities, CENTRE, 1.0)).predict(*CENTRE)
    assert_allclose(spinning.rotation - still.rotation, np.radians(1) * 1e3, atol=1e-3)


@pytest.mark.parametrize("method", [*VARIANTS, SAMPLER], ids=repr)
@pytest.mark.parametrize("destination", [(180, 40), (-70, -35), (30, 85), (0, 0)])
def test_a_network_carried_elsewhere_keeps_its_invariants(method, velocities, destination):
    here = dataclasses.replace(method, origin=CENTRE).fit(velocities).predict(*POINTS)
    field = dataclasses.replace(method, origin=destination).fit(carry(velocities, destination))
    there = field.predict(*carry_points(*POINTS, destination))
    assert_allclose(
        values(there, [*INVARIANTS, "rotation"]), values(here, [*INVARIANTS, "rotation"]), atol=0.01
    )


@pytest.mark.filterwarnings(UNIFORM)
@every_variant
@pytest.mark.parametrize(
    ("gradient", "expected"),
    [
        ([[0.1, 0], [0, 0]], {"exx": 100, "eyy": 0, "dilatation": 100, "max_shear": 50, "e1_azimuth": 90}),
        ([[0, 0], [0, -0.1]], {"eyy": -100, "e1": 0, "e2": -100, "second_invariant": 100, "e1_azimuth": 90}),
        ([[0, 0.1], [0.1, 0]], {"exy": 100, "rotation": 0, "max_shear": 100, "e1_azimuth": 45}),
        ([[0, -0.1], [0.1, 0]], {"exy": 0, "rotation": 100, "second_invariant": 0}),
        ([[0, 0], [-0.1, 0]], {"exy": -50, "rotation": -50, "e1_azimuth": 135}),
    ],
    ids=["east-west extension", "north-south shortening", "pure shear", "anticlockwise", "right-lateral"],
)
def test_uniform_deformation_comes_back_with_its_sign_and_unit(method, gradient, expected):
    table = network(60, half_width=20)
    ve, vn = np.array(gradient) @ [table.x, table.y]
    result = method.fit(table.assign(ve=ve, vn=vn)).predict(*CENTRE)
    assert_allclose(values(result, expected)[:, 0], list(expected.values()), atol=0.2)


@every_variant
def test_grid_profile_and_points_agree(method, velocities):
    field = method.fit(velocities)
    grid = field.grid((19.5, 20.5, 39.6, 40.4), step=(0.25, 0.1))
    assert_allclose(grid.lon, [19.5, 19.75, 20, 20.25, 20.5])
    assert_allclose(grid.lat, np.linspace(39.6, 40.4, 9))
    assert_allclose(grid.exy.sel(lon=20.25), field.predict(20.25, grid.lat).exy)
    section = field.profile((20.25, 39.6), (20.25, 40.4), step=11.12)
    assert_allclose(section.distance[-1], 88.956, atol=1e-3)
    assert_allclose(section.exy, grid.exy.sel(lon=20.25), atol=1e-6)


def test_a_step_that_does_not_divide_the_region_is_reported_and_nodes_are_where_they_say(velocities):
    field = sk.Abic().fit(velocities)
    with pytest.warns(sk.InputWarning, match="does not divide"):
        grid = field.grid((19.5, 20.5, 39.6, 40.4), step=0.3)
    assert_allclose([grid.lon[0], grid.lon[-1], grid.lat[0], grid.lat[-1]], [19.5, 20.5, 39.6, 40.4])
    assert_allclose(grid.exx[1], field.predict(grid.lon, grid.lat[1]).exx)


def test_a_region_may_cross_the_180th_meridian(velocities):
    field = sk.Shen(region=(179, -179, 39, 41)).fit(carry(velocities, (180, 40)))
    grid = field.grid(step=0.5)
    assert_allclose(grid.lon, [179, 179.5, 180, 180.5, 181])
    assert_allclose(grid.exy.sel(lon=180.5), field.predict(-179.5, grid.lat).exy)


@every_variant
def test_every_variable_is_described(method, velocities):
    grid = method.fit(velocities).grid(step=0.2)
    assert all({"units", "long_name"} <= set(variable.attrs) for variable in grid.variables.values())
    kind = {
        "abic": "posterior",
        "shen": "formal",
        "visr": "formal",
        "adaptive": "posterior",
        "kriging": "posterior",
        "triangles": "formal",
    }.get(method.name)
    assert grid.get("dilatation_std", grid).attrs.get("uncertainty") == kind
    assert type(method)(**json.loads(grid.settings)) == method
    assert np.isfinite(values(grid, grid.data_vars)[:, grid.supported]).all()


@every_variant
def test_the_answer_does_not_depend_on_the_workers(method, velocities):
    field = method.fit(velocities)
    xr.testing.assert_identical(field.grid(step=0.025, workers=1), field.grid(step=0.025, workers=3))


@every_method
def test_points_far_from_stations_are_unsupported(method, velocities):
    result = method.fit(velocities).predict(*place([0, 170, 9000], 0))
    assert_array_equal(result.supported, [True, False, False])
    assert np.isnan(result.exx[2])


@every_method
def test_remote_reference_sites_are_left_out_and_reported(method, velocities):
    remote = sk.as_velocities({"station": ["FAR"], "lon": [-120], "lat": [35], "ve": [9], "vn": [9]})
    with pytest.warns(sk.InputWarning, match=r"Left out 1 station \(FAR\)"):
        field = method.fit(xr.concat([velocities, remote], "station"))
    assert_allclose(field.predict(*POINTS).exy, method.fit(velocities).predict(*POINTS).exy)
    assert "FAR" in field.predict(*POINTS).notes


@every_method
@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ([], [], "0 stations"),
        ([0, 30], [0, 10], "2 stations"),
        ([0, 0, 30, 30], [0, 0, 10, 10], "only 2 places"),
        (np.arange(8) * 10, np.arange(8) * 7, "collinear"),
    ],
)
def test_layouts_that_cannot_show_strain_are_refused(method, x, y, message):
    lon, lat = place(np.array(x), np.array(y))
    with pytest.raises(sk.InputError, match=message):
        method.fit(pd.DataFrame({"lon": lon, "lat": lat, "ve": np.arange(len(lon)), "vn": lat}))


@every_method
@pytest.mark.parametrize(
    ("region", "message"),
    [((21, 19, 39, 41), "reversed"), ((19, 21, 40, 40), "empty"), ((100, 110, 0, 10), "0 stations")],
)
def test_bad_regions_are_refused(method, velocities, region, message):
    with pytest.raises(sk.InputError, match=message):
        dataclasses.replace(method, region=region).fit(velocities)


@every_variant
def test_grids_with_nothing_in_them_or_too_much_are_refused(method, velocities):
    field = method.fit(velocities)
    with pytest.raises(sk.InputError, match="no value at any node"):
        field.grid((100, 101, 0, 1))
    with pytest.raises(sk.InputError, match="GB of memory"):
        field.grid(step=1e-5)


@pytest.mark.parametrize("method", [sk.Shen(), sk.Visr(), sk.Abic(weighted=True)], ids=repr)
@pytest.mark.parametrize("sigma", [0, np.nan])
def test_a_zero_or_missing_sigma_takes_the_median(method, velocities, sigma):
    mended, broken = velocities.copy(deep=True), velocities.copy(deep=True)
    broken.se[3] = sigma
    mended.se[3] = np.median(np.append(np.delete(velocities.se.values, 3), velocities.sn))
    with pytest.warns(sk.InputWarning, match="median sigma"):
        result = method.fit(broken).predict(*POINTS)
    assert_allclose(result.exy, method.fit(mended).predict(*POINTS).exy)


@pytest.mark.parametrize(
    "method", [sk.Shen(smoothing_distance=25), sk.Abic(knot_spacing=20, alpha2=50, weighted=True)], ids=repr
)
def test_two_monuments_at_one_place_act_as_their_mean(method, velocities):
    method = dataclasses.replace(method, origin=CENTRE, support_radius=50)
    halves = [
        velocities.assign(ve=velocities.ve + d, se=velocities.se * 2**0.5, sn=velocities.sn * 2**0.5)
        for d in (-1, 1)
    ]
    doubled = method.fit(xr.concat(halves, "station")).predict(*POINTS)
    assert_allclose(
        values(doubled, STRAIN), values(method.fit(velocities).predict(*POINTS), STRAIN), atol=1e-6
    )


@every_variant
def test_co_located_stations_barely_move_the_map(method):
    table = network(150).assign(se=0.05, sn=0.05)
    twins = method.fit(with_field(pd.concat([table, table[:15]]))).predict(*POINTS)
    assert_allclose(twins.exy, method.fit(with_field(table)).predict(*POINTS).exy, atol=15)


@every_method
def test_only_the_adaptive_spline_takes_insar(method, velocities):
    message = "must be a Dataset" if method.name == "adaptive" else "does not take InSAR. Use AdaptiveSpline"
    with pytest.raises(sk.InputError, match=message):
        method.fit(velocities, insar=["track.tif"])


def test_fitting_leaves_the_input_alone(velocities):
    before = velocities.copy(deep=True)
    for method in VARIANTS:
        method.fit(velocities).residuals()
    xr.testing.assert_identical(velocities, before)


def test_repeated_rows_count_once(velocities):
    with pytest.warns(sk.InputWarning, match="Left out 120 rows"):
        doubled = sk.Abic().fit(xr.concat([velocities, velocities], "station"))
    assert doubled.summary == sk.Abic().fit(velocities).summary


def test_a_gross_outlier_is_named(velocities):
    velocities.ve[17] = -999
    with pytest.warns(sk.InputWarning, match=r"Suspect 1 station \(17\)"):
        sk.Shen().fit(velocities)


def test_a_section_has_the_velocities_along_and_across_it(velocities):
    field = sk.Abic().fit(velocities)
    west, slanting = (
        field.profile((20.001, 40), (19.999, 40)),
        field.profile((19.999, 39.999), (20.001, 40.001)),
    )
    np.testing.assert_allclose([west.v_along, west.v_across], [-west.ve, -west.vn], atol=1e-3)
    middle, east = slanting.isel(distance=100), np.cos(np.radians(40))
    direction = np.array([east, 1]) / np.hypot(east, 1)
    shared = middle.corr * middle.ve_std * middle.vn_std
    covariance = np.array([[middle.ve_std**2, shared], [shared, middle.vn_std**2]])
    assert middle.v_along == pytest.approx(direction @ [middle.ve, middle.vn], abs=0.01)
    assert middle.v_along_std**2 == pytest.approx(direction @ covariance @ direction, rel=1e-3)
