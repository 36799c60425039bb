import numpy as np
import pytest
from numpy.testing import assert_allclose

import strainkit as sk
from tests.helpers import add_rigid_rotation, network


@pytest.fixture
def plate():
    return add_rigid_rotation(
        sk.as_velocities(network(40, half_width=900).assign(ve=0, vn=0)), (107, -63), 0.68
    )


def test_a_degree_a_myr_about_the_north_pole_moves_the_equator_east():
    assert_allclose(sk.EulerPole(lon=0, lat=90, rate=1).velocity(33, 0), [111.195, 0], atol=1e-3)


@pytest.mark.parametrize("weighted", [False, True])
def test_a_pole_is_recovered(plate, weighted):
    pole = sk.fit_euler_pole(plate, weighted=weighted)
    assert_allclose([pole.lon, pole.lat, pole.rate], [107, -63, 0.68])


def test_the_poles_covariance_is_the_scatter_of_repeated_fits(plate):
    noise = np.random.default_rng(0).normal(size=(300, 2, 40))
    poles = [sk.fit_euler_pole(plate.assign(ve=plate.ve + e, vn=plate.vn + n)) for e, n in noise]
    predicted = np.sqrt(np.diag(np.mean([pole.covariance for pole in poles], axis=0)))
    assert_allclose(np.std([pole.vector for pole in poles], axis=0), predicted, rtol=0.12)


def test_a_plate_is_at_rest_in_its_own_frame_and_the_change_can_be_undone(plate):
    pole = sk.EulerPole(lon=107, lat=-63, rate=0.68)
    fixed = sk.change_frame(plate, pole)
    assert_allclose([fixed.ve, fixed.vn], 0, atol=1e-10)
    assert_allclose(sk.change_frame(fixed, -pole).ve, plate.ve)
    assert abs(plate.ve).max() > 10


def test_one_place_cannot_fix_a_pole(plate):
    with pytest.raises(sk.InputError, match="two different places"):
        sk.fit_euler_pole(plate.isel(station=[0, 0]))
