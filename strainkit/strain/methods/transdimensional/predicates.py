"""Exact geometric tests, for points on an integer lattice of side 2²⁶. Compiled."""

import numpy as np

from strainkit._jit import compiled

Point = tuple[int, int]


@compiled
def turn(a: Point, b: Point, c: Point) -> int:
    """Twice the area of a triangle, positive if it runs anticlockwise."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


@compiled
def in_circle(a: Point, b: Point, c: Point, p: Point) -> bool:
    """Whether p is strictly inside the circle through the anticlockwise a, b and c.

    The determinant has up to 108 bits. Floating point gets it to within 2⁵⁷, which settles the sign of a
    large one; a small one fits in 64 bits, so arithmetic that wraps around gets it exactly.
    """
    u, v, w = turn(p, b, c), turn(p, c, a), turn(p, a, b)
    i, j, k = _squared(a, p), _squared(b, p), _squared(c, p)
    rough = float(i) * u + float(j) * v + float(k) * w
    if abs(rough) > 2.0**60:
        return rough > 0
    exact = np.uint64(i) * np.uint64(u) + np.uint64(j) * np.uint64(v) + np.uint64(k) * np.uint64(w)
    return bool(np.int64(exact) > 0)


@compiled
def _squared(a: Point, b: Point) -> int:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2
