import numpy as np
import pytest
from numpy.testing import assert_allclose

import strainkit as sk
from tests.helpers import CENTRE, place

FAULT = sk.Fault(*CENTRE, depth=3, length=40, width=24, strike=30, dip=25, patch_size=8)
X, Y = np.random.default_rng(0).uniform(-20, 50, (2, 12))


def test_uniform_slip_on_the_patches_is_okadas_whole_fault():
    whole = {"depth": 3, "length": 40, "width": 24, "strike": 30, "dip": 25}
    expected = [sk.okada(X, Y, **whole, **{mode: 1}) for mode in ("strike_slip", "dip_slip")]
    # North at a station differs from the plane's by a third of a degree.
    assert_allclose(FAULT.greens_functions(*place(X, Y)).sum(axis=(3, 4)), np.transpose(expected), atol=0.003)


def test_the_fault_dips_to_the_right_of_its_strike():
    lon, lat, depth = sk.Fault(0, 0, 2, 111.195, 222.39, strike=0, dip=60).locate([0, 222.39], [111.195, 0])
    assert_allclose([lon, lat, depth], [[0, 1], [1, 0], [2, 194.595]], atol=1e-3)


def test_the_laplacian_of_a_sine_that_vanishes_beyond_the_edges():
    fault = sk.Fault(*CENTRE, 3, 100, 60, 0, 20, patch_size=1)
    down, along = np.meshgrid(*fault.centres, indexing="ij")
    wave = (np.sin(np.pi * (down + 0.5) / 61) * np.sin(np.pi * (along + 0.5) / 101)).ravel()
    assert_allclose(fault.laplacian() @ wave, -(np.pi**2) * (61**-2 + 101**-2) * wave, rtol=1e-3)


def test_the_basis_is_that_of_appendix_a():
    greens = FAULT.greens_functions(*place(X, Y))[:, :2].reshape(24, -1)
    laplacian = np.kron(np.eye(2), FAULT.laplacian().toarray())
    shapes, values, patterns = FAULT.basis(*place(X, Y), seen=np.tile([True, True, False], (12, 1)))
    basis = patterns.reshape(len(values), -1).T
    assert_allclose(values, np.linalg.svd(greens @ np.linalg.inv(laplacian), compute_uv=False))
    assert_allclose(greens @ basis, shapes, atol=1e-7)
    assert_allclose((laplacian @ basis * values).T @ (laplacian @ basis * values), np.eye(24), atol=1e-7)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"depth": -1}, "above ground"),
        ({"lat": 141}, "Longitude comes first"),
        ({"patch_size": 0.01}, "patches"),
        ({"dip": "steep"}, "`dip`"),
    ],
)
def test_impossible_faults_are_refused(change, message):
    with pytest.raises(sk.InputError, match=message):
        sk.Fault(**vars(FAULT) | change)
