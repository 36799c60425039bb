"""The velocities of the nodes that a change touches, integrated out of its acceptance ratio. Compiled.

Given the mesh and all other nodes, they are Gaussian. The uniform prior cuts that off at its bounds, so they are
drawn one after another from truncated normals (Geweke, Hajivassiliou and Keane's scheme). The posterior over that
proposal, the `score`, is the Gaussian's integral times the chance that each draw had of being in bounds, and
the ratio of two scores is the exact Metropolis-Hastings ratio. A faint pull towards the middle of the range
keeps the Gaussian proper where there are no data, and is divided out again.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from strainkit._jit import inlined, inner
from strainkit.numerics import truncated

from .mesh import NONE, SETTLED, Mesh, next_corner, nodes_of
from .stations import Data

LARGEST = 64  # nodes; a larger change is refused, and so is its reverse
PULL = 0.25  # the precision of the pull, for velocities scaled to lie between -1 and 1
BEFORE, AFTER = 0, 1


# Work space. There is a system before and after the change. Its right-hand side follows its last column, and its
# last axis is the two components.
BLOCK = np.dtype(
    [
        ("nodes", "i8", LARGEST),
        ("systems", "f8", (2, LARGEST, LARGEST + 1, 2)),
        ("drawn", "f8", (LARGEST, 2)),
        ("former", "f8", 5),  # the smooth prior of a node that is moving, where it was
    ],
    align=True,
)
Block = Any


@inlined
def enlist(mesh: Mesh, block: Block, size: int, triangle: int) -> int:
    """Add a triangle's nodes to a block of `size`; return the new size."""
    for node in nodes_of(mesh, triangle):
        if mesh.nodes[node].place == NONE and size < LARGEST:
            mesh.nodes[node].place, block.nodes[size] = size, node
            size += 1
    return size


@inner
def arrange(mesh: Mesh, block: Block, size: int, subject: int) -> None:
    """Put the block in an order that the reverse change finds too: by position, with `subject` last."""
    for k in range(1, size):
        node = block.nodes[k]
        while (
            k
            and node != subject
            and (block.nodes[k - 1] == subject or _precedes(mesh, node, block.nodes[k - 1]))
        ):
            block.nodes[k] = block.nodes[k - 1]
            k -= 1
        block.nodes[k] = node
    for k in range(size):
        mesh.nodes[block.nodes[k]].place = k


@inner
def assemble(mesh: Mesh, data: Data, block: Block, size: int) -> None:
    """The normal equations of the block, before and after the pending change of the mesh."""
    systems = block.systems
    for row in range(size):
        for column in range(size + 1):
            systems[BEFORE, row, column, 0] = systems[BEFORE, row, column, 1] = 0.0
        corner = mesh.nodes[block.nodes[row]].first
        while corner != NONE:
            if mesh.triangles[corner >> 2].state == SETTLED:
                _add_corner(mesh, data, block, BEFORE, size, corner >> 2, corner & 3)
            corner = next_corner(mesh, corner)
        for column in range(size + 1):
            for c in range(2):
                systems[AFTER, row, column, c] = systems[BEFORE, row, column, c]
    for i in range(3):
        for k in range(mesh.counts[0].removed):
            _add_corner(mesh, data, block, BEFORE, size, int(mesh.lists[k].removed), i)
        for k in range(mesh.counts[0].added):
            _add_corner(mesh, data, block, AFTER, size, int(mesh.lists[k].added), i)


@inner
def uniform_margin(
    mesh: Mesh,
    block: Block,
    before: int,
    after: int,
    size: int,
    sharpness: float,
    margin: float,
    random: Generator,
) -> float:
    """`margin` plus the log of the ratio of scores under the uniform prior. If positive, velocities are drawn."""
    for side, count in (AFTER, after), (BEFORE, before):
        for i in _span(0, count):
            block.systems[side, i, i, 0] += PULL / sharpness
            block.systems[side, i, i, 1] += PULL / sharpness
    margin += _integrate(block, AFTER, after, size, sharpness) - _integrate(
        block, BEFORE, before, size, sharpness
    )
    margin += (after - before) * math.log(math.pi / 2)  # with the prior's density, which is ½ a component
    margin -= _bounds_term(mesh, block, BEFORE, before, size, sharpness, random)
    if margin + after * PULL <= 0:  # most changes fail by more than any draw could make up
        return margin + after * PULL
    return margin + _bounds_term(mesh, block, AFTER, after, size, sharpness, random)


@inner
def smooth_margin(
    mesh: Mesh,
    block: Block,
    before: int,
    after: int,
    size: int,
    sharpness: float,
    margin: float,
    random: Generator,
) -> float:
    """The same under the smooth prior, which is Gaussian. The last node's prior was `former` before the change."""
    system, per_sharpness = block.systems, 1 / sharpness
    for side, count in (AFTER, after), (BEFORE, before):
        for i in range(count):
            own = mesh.nodes[block.nodes[i]].prior
            for c in range(2):
                was = side == BEFORE and i == size - 1
                centre, pull = (block.former[c], block.former[2 + c]) if was else (own[c], own[2 + c])
                system[side, i, i, c] += pull * per_sharpness
                system[side, i, size, c] += pull * centre * per_sharpness
                if i == size - 1:  # the other nodes' priors are the same on both sides
                    margin += (math.log(pull) - pull * centre**2) * (0.5 if side == AFTER else -0.5)
    margin += _integrate(block, AFTER, after, size, sharpness) - _integrate(
        block, BEFORE, before, size, sharpness
    )
    for i in range(after - 1 if margin > 0 else -1, -1, -1):
        for c in range(2):
            spread = 1 / math.sqrt(system[AFTER, i, i, c] * sharpness)
            block.drawn[i, c] = _mean(block, AFTER, i, c, after, size) + spread * random.standard_normal()
    return margin


@inner
def _integrate(block: Block, side: int, count: int, size: int, sharpness: float) -> float:
    """Factor the first `count` nodes' system as L D Lᵀ in place; return the log of its Gaussian integral.

    `sharpness` multiplies the log-likelihood. The factor of 2π for each node is left out.
    """
    system = block.systems
    exponent, log_determinant, determinant = 0.0, 0.0, 1.0
    for i in _span(0, count):
        per_x, per_y = 1 / system[side, i, i, 0], 1 / system[side, i, i, 1]
        for j in _span(i + 1, count):
            x, y = system[side, i, j, 0] * per_x, system[side, i, j, 1] * per_y
            for k in _span(j, count):
                system[side, j, k, 0] -= x * system[side, i, k, 0]
                system[side, j, k, 1] -= y * system[side, i, k, 1]
            system[side, j, size, 0] -= x * system[side, i, size, 0]
            system[side, j, size, 1] -= y * system[side, i, size, 1]
        exponent += system[side, i, size, 0] ** 2 * per_x + system[side, i, size, 1] ** 2 * per_y
        determinant *= system[side, i, i, 0] * system[side, i, i, 1] * sharpness**2
        if determinant > 1e200:
            log_determinant, determinant = log_determinant + math.log(determinant), 1.0
    return (sharpness * exponent - log_determinant - math.log(determinant)) / 2


@inner
def _bounds_term(
    mesh: Mesh, block: Block, side: int, count: int, size: int, sharpness: float, random: Generator
) -> float:
    """The rest of the log score: of the present velocities before the change, of a new draw after it."""
    system, total = block.systems, 0.0
    for i in range(count - 1, -1, -1):
        for c in range(2):
            mean = _mean(block, side, i, c, count, size)
            per_sigma = math.sqrt(system[side, i, i, c] * sharpness)
            low, high = (-1 - mean) * per_sigma, (1 - mean) * per_sigma
            if side == BEFORE:
                value = mesh.nodes[block.nodes[i]].velocity[c]
            else:
                value = mean + truncated.draw(random, low, high) / per_sigma
            block.drawn[i, c] = value
            total += truncated.log_mass(low, high) + PULL * value**2 / 2
    return total


@inlined
def _mean(block: Block, side: int, i: int, c: int, count: int, size: int) -> float:
    """Of a component of the i-th node's velocity, given those that were drawn for the nodes after it."""
    mean = block.systems[side, i, size, c]
    for j in range(i + 1, count):
        mean -= block.systems[side, i, j, c] * block.drawn[j, c]
    return mean / block.systems[side, i, i, c]


@inlined
def _precedes(mesh: Mesh, a: int, b: int) -> bool:
    return (mesh.nodes[a].x, mesh.nodes[a].y) < (mesh.nodes[b].x, mesh.nodes[b].y)


@inlined
def _span(start: int, stop: int) -> range:
    """Unsigned indices, which need no check for counting from the end."""
    return range(np.uint32(start), np.uint32(stop))


@inlined
def _add_corner(mesh: Mesh, data: Data, block: Block, side: int, size: int, triangle: int, i: int) -> None:
    sums, nodes, systems = data.sums[triangle], mesh.triangles[triangle].node, block.systems
    if sums.size == 0:
        return
    row = np.uint32(mesh.nodes[nodes[i]].place)
    x, y = sums.load[i, 0], sums.load[i, 1]
    for j in range(3):
        other = mesh.nodes[nodes[j]]
        is_outside = other.place == NONE
        x -= is_outside * sums.normal[i, j, 0] * other.velocity[0]
        y -= is_outside * sums.normal[i, j, 1] * other.velocity[1]
        column = np.uint32(LARGEST if is_outside else other.place)  # the last column is never read
        systems[side, row, column, 0] += sums.normal[i, j, 0]
        systems[side, row, column, 1] += sums.normal[i, j, 1]
    systems[side, row, size, 0] += x
    systems[side, row, size, 1] += y
