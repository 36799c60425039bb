import numpy as np
import pytest
from numpy.testing import assert_allclose

import strainkit as sk


def test_invariants_are_those_of_the_difference(velocities):
    grid = sk.Abic().fit(velocities).grid(step=0.2)
    opposite = grid.assign({name: -grid[name] for name in ("exx", "exy", "eyy")})
    assert_allclose(sk.difference(grid, opposite).second_invariant, 2 * grid.second_invariant)
    assert np.nanmax(sk.difference(grid, grid).max_shear) == 0
    assert not sk.difference(grid, grid.assign(supported=~grid.supported)).supported.any()


def test_fields_at_different_points_are_refused(velocities):
    field = sk.Abic().fit(velocities)
    with pytest.raises(sk.InputError, match="different points"):
        sk.difference(field.predict(20, 40), field.predict(20, 40.1))
