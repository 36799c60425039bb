import itertools

import numpy as np
import pytest
from scipy.spatial import Delaunay

from strainkit.strain.methods.transdimensional import mesh as meshes
from strainkit.strain.methods.transdimensional.lattice import SIDE
from strainkit.strain.methods.transdimensional.predicates import in_circle, turn

CORNERS = np.array([[0, 0], [SIDE, 0], [SIDE, SIDE], [0, SIDE]])


def exactly_in_circle(a, b, c, p):
    (ax, ay), (bx, by), (cx, cy) = ((int(x) - int(p[0]), int(y) - int(p[1])) for x, y in (a, b, c))
    lifted = (ax**2 + ay**2) * (bx * cy - by * cx) + (bx**2 + by**2) * (cx * ay - cy * ax)
    return lifted + (cx**2 + cy**2) * (ax * by - ay * bx) > 0


def test_the_circle_test_is_exact_on_and_beside_a_huge_circle():
    # Pythagorean triples put lattice points exactly on a circle, where rounding would give any answer.
    radius, centre = 65 * 500_003, SIDE // 2
    on = [
        (centre + x * 500_003, centre + y * 500_003)
        for x, y in [(65, 0), (33, 56), (-16, 63), (-60, -25), (39, -52)]
    ]
    for a, b, c, (x, y) in itertools.permutations(on, 4):
        if turn(a, b, c) > 0:
            for dx, dy in itertools.product((-1, 0, 1), repeat=2):
                inside = (x + dx - centre) ** 2 + (y + dy - centre) ** 2 < radius**2
                assert in_circle(a, b, c, (x + dx, y + dy)) == inside


def shuffle(positions, updates, random):
    """A mesh after random insertions, removals and moves, a third of them undone; and its nodes in use."""
    mesh, used = meshes.build(np.vstack([CORNERS, positions()]), 300), {4}
    for _ in range(updates):
        node, keep = int(random.integers(4, 300)), random.random() < 2 / 3
        before, stays = meshes.at(mesh, node), node not in used or len(used) == 1 or random.random() < 0.5
        if node in used and len(used) == 1:
            continue
        if node in used:
            meshes.remove(mesh, node)
        if stays:
            mesh.nodes[node]["x"], mesh.nodes[node]["y"] = positions()
            keep &= meshes.insert(
                mesh, node, meshes.locate(mesh, meshes.at(mesh, node), meshes.touching(mesh, 0))
            )
        if keep:
            meshes.settle(mesh)
            used = used | {node} if stays else used - {node}
        else:
            meshes.undo(mesh)
            mesh.nodes[node]["x"], mesh.nodes[node]["y"] = before
    return mesh, np.array([0, 1, 2, 3, *sorted(used)])


def test_after_many_updates_the_mesh_is_scipys():
    random = np.random.default_rng(0)
    mesh, used = shuffle(lambda: random.integers(1, SIDE, 2), 20_000, random)
    points = np.column_stack([mesh.nodes["x"], mesh.nodes["y"]])[used]
    assert len(used) > 100
    assert set(map(frozenset, meshes.tables(mesh)[0])) == set(
        map(frozenset, used[Delaunay(points / SIDE).simplices])
    )


@pytest.mark.parametrize("spacing", [1, SIDE // 8], ids=["adjacent", "far apart"])
def test_cocircular_collinear_and_co_located_nodes_leave_a_delaunay_mesh(spacing):
    random = np.random.default_rng(1)
    mesh, used = shuffle(lambda: random.integers(1, 8, 2) * spacing, 6000, random)
    points = [meshes.at(mesh, node) for node in range(300)]
    triangles = [[points[node] for node in row] for row in meshes.tables(mesh)[0]]
    assert len({points[node] for node in used}) == len(used) > 30
    assert len(triangles) == 2 * len(used) - 6
    assert min(turn(*corners) for corners in triangles) > 0
    assert sum(turn(*corners) for corners in triangles) == 2 * SIDE**2
    assert not any(exactly_in_circle(*corners, points[node]) for corners in triangles for node in used)
