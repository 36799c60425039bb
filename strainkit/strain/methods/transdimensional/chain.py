"""The reversible-jump chain: birth, death, move and velocity change. Compiled.

Positions are on the lattice, and velocities are scaled so that the uniform prior is from -1 to 1. The number
of nodes besides the corners is uniform from 1 to `max_nodes`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from strainkit._jit import compiled, inlined, inner
from strainkit._types import Array

from . import block as blocks
from . import mesh as meshes
from .block import LARGEST, Block
from .mesh import CORNERS, NONE, SETTLED, Mesh, at, points_of, touching
from .predicates import Point, turn
from .stations import Data, attach, holds, keep_assignment, misfit, reassign, tally

BIRTH, DEATH, MOVE, CHANGE = range(4)
NOISE_LIMITS = (0.01, 100.0)  # of the log-uniform prior of an inferred noise scale
SHORTEST_MOVE, LONGEST_MOVE = 0.01, 0.5  # in sizes of the node's star
UNIFORM = np.zeros((0, 0, 5), np.float32)
DENSITY = 4  # the layer of a prior's table


class ChainRules(NamedTuple):
    max_nodes: int
    infer_noise: bool
    freedom: float  # of Student-t errors; infinite for Gaussian ones
    jumps: float = 0.4  # the share of steps that are births or deaths
    moves: float = 0.58
    anywhere: float = 0.1  # the share of births that are uniform in the box
    by_station: float = 0.45  # and in a random station's triangle; the rest are in a random triangle
    prior: Array = UNIFORM  # or the table of a smooth prior, as `prior.table_of` describes it


@compiled
def run(
    points: Array,
    values: Array,
    noise: float,
    observed: tuple[Array, Array, Array],
    rules: ChainRules,
    steps: int,
    random: Generator,
) -> tuple[Array, Array, float, float, Array]:
    """The nodes, their velocities and the noise scale after some steps; χ²; and steps (tried, accepted) by kind."""
    mesh = meshes.build(points, rules.max_nodes + CORNERS)
    for n in range(len(points)):
        mesh.nodes[n].velocity[0], mesh.nodes[n].velocity[1] = values[n]
        _look_up(mesh, rules, n)
    data, block, outcomes = attach(mesh, *observed), np.zeros(1, blocks.BLOCK), np.zeros((2, 4), np.int64)
    # Revisiting every station this seldom adds a fixed share to the cost of a step, whatever their number.
    spell = len(data.stations) // 4 + 10 if rules.infer_noise or rules.freedom < np.inf else steps
    for done in range(0, steps, spell):
        noise = _redraw_errors(mesh, data, rules, noise, random)
        _walk(
            mesh,
            data,
            block[0],
            rules,
            1 / noise**2,
            min(spell, steps - done),
            outcomes,
            random,
        )

    count = mesh.counts[0].nodes
    points, values = np.empty((count, 2), np.int64), np.empty((count, 2))
    for k in range(count):
        node = mesh.nodes[mesh.lists[k].order]
        points[k, 0] = node.x
        points[k, 1] = node.y
        values[k, 0] = node.velocity[0]
        values[k, 1] = node.velocity[1]
    chi_square = 0.0
    for station in data.stations:
        chi_square += misfit(mesh, station)
    return points, values, noise, chi_square, outcomes


@inner
def _redraw_errors(mesh: Mesh, data: Data, rules: ChainRules, noise: float, random: Generator) -> float:
    """Gibbs steps for the stations' latent weights, then for the noise scale, which is returned."""
    total = 0.0
    for station in data.stations:
        chi_square = misfit(mesh, station)
        if rules.freedom < np.inf:
            station.trust = (
                2 * random.standard_gamma(rules.freedom / 2 + 1) / (rules.freedom + chi_square / noise**2)
            )
        total += station.trust * chi_square
    tally(mesh, data)
    if not rules.infer_noise:
        return noise
    drawn = math.sqrt(total / (2 * random.standard_gamma(float(len(data.stations)))))
    return drawn if NOISE_LIMITS[0] <= drawn <= NOISE_LIMITS[1] else noise


@inner
def _walk(
    mesh: Mesh,
    data: Data,
    block: Block,
    rules: ChainRules,
    sharpness: float,
    steps: int,
    outcomes: Array,
    random: Generator,
) -> None:
    for _ in range(steps):
        choice = random.random()
        if choice < rules.jumps / 2:
            kind, accepted = BIRTH, _birth(mesh, data, block, rules, sharpness, random)
        elif choice < rules.jumps:
            kind, accepted = DEATH, _death(mesh, data, block, rules, sharpness, random)
        elif choice < rules.jumps + rules.moves:
            kind, accepted = MOVE, _move(mesh, data, block, rules, sharpness, random)
        else:
            node = int(mesh.lists[_below(mesh.counts[0].nodes, random)].order)
            _remember(mesh, block, node)
            kind, accepted = CHANGE, _decide(mesh, data, block, rules, CHANGE, node, 0.0, sharpness, random)
        outcomes[0, kind] += 1
        outcomes[1, kind] += accepted


@inner
def _birth(
    mesh: Mesh, data: Data, block: Block, rules: ChainRules, sharpness: float, random: Generator
) -> bool:
    count = mesh.counts[0].nodes
    point, near = _birthplace(mesh, data, rules, random)
    if count == len(mesh.nodes) or not _inside(mesh, point):
        return False
    node, triangle = int(mesh.lists[count].order), meshes.locate(mesh, point, near)
    log_ratio = -math.log(_birth_density(mesh, data, rules, triangle, count))
    mesh.nodes[node].x, mesh.nodes[node].y = point
    if not meshes.insert(mesh, node, triangle):
        return False
    reassign(mesh, data)
    _look_up(mesh, rules, node)
    log_ratio += math.log(mesh.nodes[node].prior[DENSITY])
    accepted = _decide(mesh, data, block, rules, BIRTH, node, log_ratio, sharpness, random)
    mesh.counts[0].nodes += accepted
    return accepted


@inner
def _death(
    mesh: Mesh, data: Data, block: Block, rules: ChainRules, sharpness: float, random: Generator
) -> bool:
    last = mesh.counts[0].nodes - 1
    if last == CORNERS:
        return False
    chosen = CORNERS + _below(last + 1 - CORNERS, random)
    node = int(mesh.lists[chosen].order)
    meshes.remove(mesh, node)
    reassign(mesh, data)
    k = 0
    while not holds(points_of(mesh, mesh.lists[k].added), at(mesh, node)):
        k += 1
    log_ratio = math.log(_birth_density(mesh, data, rules, int(mesh.lists[k].added), last))
    log_ratio -= math.log(mesh.nodes[node].prior[DENSITY])
    _remember(mesh, block, node)
    if not _decide(mesh, data, block, rules, DEATH, node, log_ratio, sharpness, random):
        return False
    mesh.lists[chosen].order, mesh.lists[last].order = mesh.lists[last].order, node
    mesh.counts[0].nodes = last
    return True


@inner
def _move(
    mesh: Mesh, data: Data, block: Block, rules: ChainRules, sharpness: float, random: Generator
) -> bool:
    """A Gaussian step in proportion to the size of the node's star, which differs on the way back."""
    node = int(mesh.lists[CORNERS + _below(mesh.counts[0].nodes - CORNERS, random)].order)
    start, area = at(mesh, node), _star_area(mesh, node)
    reach = (
        math.sqrt(area) * SHORTEST_MOVE * math.exp(random.random() * math.log(LONGEST_MOVE / SHORTEST_MOVE))
    )
    east, north = random.standard_normal(), random.standard_normal()
    end = start[0] + round(east * reach), start[1] + round(north * reach)
    if not _inside(mesh, end):
        return False
    meshes.remove(mesh, node)
    _remember(mesh, block, node)
    mesh.nodes[node].x, mesh.nodes[node].y = end
    _look_up(mesh, rules, node)
    if meshes.insert(mesh, node, meshes.locate(mesh, end, int(mesh.lists[0].added))):
        reassign(mesh, data)
        shrink = area / _star_area(mesh, node)
        log_ratio = math.log(shrink) + (east**2 + north**2) * (1 - shrink) / 2
        log_ratio += math.log(mesh.nodes[node].prior[DENSITY] / block.former[DENSITY])
        if _decide(mesh, data, block, rules, MOVE, node, log_ratio, sharpness, random):
            return True
    meshes.undo(mesh)
    mesh.nodes[node].x, mesh.nodes[node].y = start
    for layer in range(len(block.former)):
        mesh.nodes[node].prior[layer] = block.former[layer]
    return False


@inner
def _decide(
    mesh: Mesh,
    data: Data,
    block: Block,
    rules: ChainRules,
    kind: int,
    node: int,
    log_ratio: float,
    sharpness: float,
    random: Generator,
) -> bool:
    """Keep or undo the pending change to `node`, with new velocities for it and its neighbours old and new."""
    size, corner = 0, mesh.nodes[node].first
    for k in range(mesh.counts[0].removed):
        size = blocks.enlist(mesh, block, size, int(mesh.lists[k].removed))
    while corner != NONE:
        size = blocks.enlist(mesh, block, size, corner >> 2)
        corner = meshes.next_corner(mesh, corner)

    accepted = False
    if size < LARGEST:
        before, after = size - (kind == BIRTH), size - (kind == DEATH)
        blocks.arrange(mesh, block, size, node)
        blocks.assemble(mesh, data, block, size)
        margin = log_ratio + random.standard_exponential()
        if rules.prior.size:
            accepted = blocks.smooth_margin(mesh, block, before, after, size, sharpness, margin, random) > 0
        else:
            accepted = blocks.uniform_margin(mesh, block, before, after, size, sharpness, margin, random) > 0

    for k in range(size):
        member = mesh.nodes[block.nodes[k]]
        member.place = NONE
        if accepted:
            member.velocity[0], member.velocity[1] = block.drawn[k, 0], block.drawn[k, 1]
    if accepted:
        keep_assignment(mesh, data)
        meshes.settle(mesh)
    else:
        meshes.undo(mesh)
    return accepted


@inner
def _birthplace(mesh: Mesh, data: Data, rules: ChainRules, random: Generator) -> tuple[Point, int]:
    """A proposed position, and a triangle to look for it from."""
    choice, u, v = random.random(), random.random(), random.random()
    if choice < rules.anywhere:
        width, height = at(mesh, 2)
        return (round(u * width), round(v * height)), touching(mesh, 0)
    if choice < rules.anywhere + rules.by_station:
        triangle = int(data.stations[_below(len(data.stations), random)].triangle)
    else:
        triangle = _below(mesh.counts[0].used, random)
        while mesh.triangles[triangle].state != SETTLED:
            triangle = _below(mesh.counts[0].used, random)
    a, b, c = points_of(mesh, triangle)
    if u + v > 1:
        u, v = 1 - u, 1 - v
    x, y = u * (b[0] - a[0]) + v * (c[0] - a[0]), u * (b[1] - a[1]) + v * (c[1] - a[1])
    return (a[0] + round(x), a[1] + round(y)), triangle


@inner
def _birth_density(mesh: Mesh, data: Data, rules: ChainRules, triangle: int, nodes: int) -> float:
    """The density of `_birthplace` in a triangle of a mesh of `nodes`, over the prior's."""
    chance = rules.by_station * data.sums[triangle].size / len(data.stations)
    chance += (1 - rules.anywhere - rules.by_station) / (2 * nodes - 6)
    width, height = at(mesh, 2)
    return rules.anywhere + chance * 2 * width * height / turn(*points_of(mesh, triangle))


@inner
def _look_up(mesh: Mesh, rules: ChainRules, node: int) -> None:
    """Give a node the prior at its place, by bilinear interpolation."""
    table, own = rules.prior, mesh.nodes[node].prior
    if not table.size:
        own[DENSITY] = 1.0
        return
    (x, y), (width, height) = at(mesh, node), at(mesh, 2)
    across, up = x / (width + 1) * (table.shape[0] - 1), y / (height + 1) * (table.shape[1] - 1)
    i, j = int(across), int(up)
    across, up = across - i, up - j
    for layer in range(len(own)):
        left = (1 - up) * table[i, j, layer] + up * table[i, j + 1, layer]
        right = (1 - up) * table[i + 1, j, layer] + up * table[i + 1, j + 1, layer]
        own[layer] = (1 - across) * left + across * right


@inlined
def _remember(mesh: Mesh, block: Block, node: int) -> None:
    for layer in range(len(block.former)):
        block.former[layer] = mesh.nodes[node].prior[layer]


@inlined
def _star_area(mesh: Mesh, node: int) -> float:
    twice, corner = 0, mesh.nodes[node].first
    while corner != NONE:
        twice += turn(*points_of(mesh, corner >> 2))
        corner = meshes.next_corner(mesh, corner)
    return twice / 2


@inlined
def _inside(mesh: Mesh, point: Point) -> bool:
    width, height = at(mesh, 2)
    return 0 < point[0] < width and 0 < point[1] < height


@inlined
def _below(count: int, random: Generator) -> int:
    return int(random.random() * count)
