"""Linear algebra on stacks of matrices: LAPACK for large ones, and compiled loops for tiny ones.

A C-ordered matrix is its own transpose in Fortran order, which is how LAPACK works on these in place.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg import blas, lapack

from strainkit._jit import compiled
from strainkit._types import Array

TINY = 8  # rows; below this, calling LAPACK costs more than the arithmetic


def triangle(rows: Array) -> Array:
    """The R of each QR factorisation. Uses up the rows."""
    if rows.shape[1] < TINY:
        return _rotated(rows)
    height = min(rows.shape[1:])
    return np.triu([lapack.dgeqrt(min(8, height), each)[0][:height] for each in rows])


def cholesky(matrices: Array) -> Array:
    """Lower factors, made in place where that saves time. What is above the diagonal is then not cleared."""
    if matrices.shape[1] < TINY:
        return np.linalg.cholesky(matrices)
    for matrix in matrices:
        if lapack.dpotrf(matrix.T, lower=True, clean=False, overwrite_a=True)[1]:
            raise np.linalg.LinAlgError("a covariance is not positive definite")
    return matrices.mT


def inverse(factors: Array) -> Array:
    """Of the matrices that have these Cholesky factors, which are used up."""
    if factors.shape[1] < TINY:
        return np.linalg.inv(factors @ factors.mT)
    lower = np.tril([lapack.dpotri(factor, lower=True, overwrite_c=True)[0] for factor in factors])
    diagonals(lower)[:] /= 2
    return lower + lower.mT


def solve_lower(lower: Array, right: Array) -> Array:
    """Uses up the right-hand sides."""
    right = np.ascontiguousarray(right)
    if lower.shape[1] < TINY:
        return _substituted(np.ascontiguousarray(lower), right)
    for factor, side in zip(lower, right, strict=True):
        blas.dtrsm(1.0, factor, side.T, side=1, lower=True, trans_a=True, overwrite_b=True)
    return right


def cut(matrices: Array, *columns: int) -> list[Array]:
    """Views of the blocks between some columns. For tiny matrices, `np.split` takes far longer than this."""
    return [matrices[..., first:last] for first, last in pairwise((0, *columns, None))]


def diagonals(matrices: Array) -> Array:
    """A view that can be written to."""
    return np.einsum("nii->ni", matrices)


def log_determinant(triangular: Array) -> Array:
    return np.log(np.abs(triangular.diagonal(0, 1, 2))).sum(axis=1)


@compiled
def _substituted(lower: Array, right: Array) -> Array:
    for n in range(len(lower)):
        for i in range(right.shape[1]):
            for column in range(right.shape[2]):
                value = right[n, i, column]
                for j in range(i):
                    value -= lower[n, i, j] * right[n, j, column]
                right[n, i, column] = value / lower[n, i, i]
    return right


@compiled
def _rotated(rows: Array) -> Array:
    """By Givens rotations, which lose nothing on rows of very different sizes."""
    height, width = rows.shape[1:]
    for n in range(len(rows)):
        for j in range(min(height, width)):
            for i in range(j + 1, height):
                if rows[n, i, j] != 0:
                    length = np.sqrt(rows[n, j, j] ** 2 + rows[n, i, j] ** 2)
                    cos, sin = rows[n, j, j] / length, rows[n, i, j] / length
                    for k in range(j, width):
                        upper, lower = rows[n, j, k], rows[n, i, k]
                        rows[n, j, k], rows[n, i, k] = cos * upper + sin * lower, cos * lower - sin * upper
                    rows[n, i, j] = 0.0
    return rows[:, : min(height, width)]
