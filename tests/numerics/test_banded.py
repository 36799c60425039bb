import numpy as np
from numpy.testing import assert_allclose
from scipy import sparse

from strainkit.numerics.banded import Cholesky, Diagonals


def test_the_inverse_keeps_its_digits_along_a_stiff_beam():
    """Rounding must not grow from one block of Takahashi's recurrence to the next."""
    size, offsets = 1500, np.arange(5)
    bending = sparse.diags_array([1.0, -4, 6, -4, 1], offsets=range(5), shape=(size - 4, size))
    matrix = 1e6 * bending.T @ bending + sparse.eye_array(size)
    found = Cholesky(Diagonals.of(matrix, offsets)).inverse_diagonals()
    inverse = np.linalg.inv(matrix.toarray())
    for offset in offsets:
        assert_allclose(found.values[offset, : size - offset], np.diag(inverse, offset), rtol=1e-5)
