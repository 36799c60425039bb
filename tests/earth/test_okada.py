import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import strainkit as sk

MODES = {"strike": "strike_slip", "dip": "dip_slip", "tensile": "opening"}
FAULT = {
    "depth": 1.5,
    "length": 12,
    "width": 7,
    "strike": 35,
    "strike_slip": 0.7,
    "dip_slip": -1.1,
    "opening": 0.4,
}
X, Y = np.random.default_rng(0).uniform(-20, 20, (2, 40))


def test_table_2(shared):
    table = pd.read_csv(shared / "reference/okada1985_table2.csv")
    assert len(table) == 9
    for row in table.itertuples():
        # The paper places a fault by the corner at depth d, from which it rises at the dip; at -90° it hangs down.
        rise, run = row.W * np.sin(np.radians(row.dip_deg)), row.W * np.cos(np.radians(row.dip_deg))
        slip = -1 if row.dip_deg < 0 and row.mode == "strike" else 1
        fault = {"depth": min(row.d, row.d - rise), "length": row.L, "width": row.W, MODES[row.mode]: slip}
        fault |= {"strike": 90, "dip": abs(row.dip_deg)}
        ours = [
            *sk.okada(row.x, row.y - run, **fault),
            *sk.okada(row.x, row.y - run, gradient=True, **fault).ravel(),
        ]
        assert_allclose(ours, row[-9:], rtol=6e-4, atol=1e-12, err_msg=str(row[:3]))


@pytest.mark.parametrize("dip", [0, 10, 55, 89.9, 90])
def test_the_gradient_is_the_derivative(dip):
    h = 1e-5
    differences = [
        (sk.okada(X + dx, Y + dy, dip=dip, **FAULT) - sk.okada(X - dx, Y - dy, dip=dip, **FAULT)) / (2 * h)
        for dx, dy in ((h, 0), (0, h))
    ]
    assert_allclose(sk.okada(X, Y, dip=dip, gradient=True, **FAULT), np.stack(differences, axis=1), atol=1e-8)


@pytest.mark.parametrize("gradient", [False, True])
@pytest.mark.parametrize("offset", [1e-3, 1e-6, 1e-10])
def test_a_vertical_fault_is_the_limit_of_steep_ones(gradient, offset):
    vertical, steep = (sk.okada(X, Y, dip=dip, gradient=gradient, **FAULT) for dip in (90, 90 - offset))
    assert np.isfinite(vertical).all()
    assert_allclose(steep, vertical, atol=0.02 * offset + 1e-14)


def test_a_long_buried_fault_gives_the_arctangent():
    x = np.linspace(-80, 80, 17)
    north = sk.okada(x, 1e6, depth=15, length=2e6, width=1e6, strike=0, dip=90, strike_slip=-30)[1]
    assert_allclose(north, -30 / np.pi * np.arctan(x / 15), atol=0.01)


@pytest.mark.parametrize("dip", [30, 90])
def test_the_step_across_a_surface_break_is_the_slip(dip):
    fault = {"depth": 0, "length": 10, "width": 5, "strike": 0, "dip": dip, "strike_slip": 2, "dip_slip": 1}
    footwall, on_trace, hanging_wall = sk.okada([-1e-6, 0, 1e-6], 4, **fault).T
    assert_allclose(
        hanging_wall - footwall, [-np.cos(np.radians(dip)), 2, np.sin(np.radians(dip))], atol=1e-4
    )
    assert np.isfinite(on_trace).all()


def test_patches_broadcast_and_add_up_to_the_whole():
    whole = {"depth": 2, "width": 6, "strike": 0, "dip": 40, "dip_slip": 1}
    patches = sk.okada(X[:, None], Y[:, None] - [0, 4, 8], length=4, **whole)
    assert_allclose(patches.sum(axis=2), sk.okada(X, Y, length=12, **whole), atol=1e-12)


@pytest.mark.parametrize(
    ("change", "message"), [({"depth": -1}, "above ground"), ({"dip": 100}, "dip"), ({"width": 0}, "width")]
)
def test_impossible_faults_are_refused(change, message):
    with pytest.raises(sk.InputError, match=message):
        sk.okada(X, Y, **{"dip": 45} | FAULT | change)
