"""Slip on barriers: functions that jump across a polyline and are smooth everywhere else."""

import numpy as np
import shapely
from scipy import linalg
from scipy.spatial import KDTree
from shapely.ops import substring

from strainkit._types import Array
from strainkit.data.lines import Polylines
from strainkit.errors import InputError
from strainkit.strain.adaptive.lattice import for_both_components
from strainkit.strain.network import Network

MOST_LINES, USUAL_NODES = 200, 200


class Jumps:
    """One function for each node along a barrier. Its jump is 1 at the node and falls to 0 at the next ones.

    It is the double-layer potential Im ∫ μ(ζ) dζ / (ζ − z) / 2π of that jump μ, with z = x + iy.
    """

    def __init__(self, network: Network, barriers: Polylines) -> None:
        lines = _on_plane(network, barriers)
        step = max(2 * network.spacing(), sum(line.length for line in lines) / USUAL_NODES)
        self._lines = [_with_nodes(line, step) for line in lines]
        counts = [jump.shape[1] for _, jump in self._lines]
        self.size = 2 * sum(counts)
        steps = [np.kron(np.diff(np.eye(count), axis=0), np.eye(2)) for count in counts]
        self.differences = linalg.block_diag(np.zeros((0, 0)), *steps)

    def rows(self, points: Array) -> Array:
        """The rows (n, 6, size) that give the plane's six numbers."""
        z = points[:, :1] + 1j * points[:, 1:] + 1e-6 * (1 + 2j)  # a millimetre off any vertex
        parts = [np.zeros((len(z), 3, 0))]
        for vertices, jump in self._lines:
            start, piece = vertices[:-1], np.diff(vertices)
            logarithm, slope = (
                np.log((vertices[1:] - z) / (start - z)),
                np.diff(jump, axis=0) / piece[:, None],
            )
            value, gradient = logarithm @ jump[:-1] + (logarithm * (z - start)) @ slope, logarithm @ slope
            parts.append(np.stack([value.imag, gradient.imag, gradient.real], axis=1) / (2 * np.pi))
        return for_both_components(np.concatenate(parts, axis=2))[:, [0, 3, 1, 2, 4, 5]]


def _on_plane(network: Network, barriers: Polylines) -> list[shapely.LineString]:
    """The parts of the barriers around the network, joined where they meet end to end."""
    lines = [np.column_stack(network.plane.project(*np.transpose(line))) for line in barriers]
    x_min, x_max, y_min, y_max = network.box(with_region=False)
    around = shapely.box(x_min, y_min, x_max, y_max).buffer(network.support_radius, join_style="mitre")
    near = shapely.get_parts(
        shapely.line_merge(shapely.clip_by_rect(shapely.MultiLineString(lines), *around.bounds))
    )
    near = _bridged([line for line in near if line.length > 0], network.spacing() / 2)
    near = [line.simplify(network.spacing() / 1000) for line in near]
    if barriers and not near:
        network.notes.add("No barrier lies near the stations. Their points must be longitude, then latitude.")
    if len(near) > MOST_LINES:
        raise InputError(
            f"There are {len(near)} separate barriers among the stations, and the limit is {MOST_LINES}. "
            "Give only the faults that creep."
        )
    return near


def _bridged(lines: list[shapely.LineString], reach: float) -> Array:
    """With each end joined to at most one within `reach` that carries on from it, the nearest and straightest first.

    Slip ends with a line, so a gap of a metre between two digitised traces would act as a locked patch.
    """
    # Shortened by a hair, so that no two ends coincide where three lines meet.
    lines = [substring(line, 1e-6, 1 - 1e-6, normalized=True) for line in lines]
    ends = np.reshape([(line.coords[0], line.coords[-1]) for line in lines], (-1, 2))
    inward = (
        shapely.get_coordinates([line.interpolate(along) for line in lines for along in (reach, -reach)])
        - ends
    )
    heading = np.arctan2(*inward.T)
    first, second = KDTree(ends).query_pairs(reach, output_type="ndarray").T
    facing, gap = np.cos(heading[first] - heading[second]), np.hypot(*(ends[first] - ends[second]).T)
    free = np.ones(len(ends), dtype=bool)
    for index in np.argsort(gap / reach + facing / 10):
        pair = [first[index], second[index]]
        if free[pair].all() and facing[index] < 0 and pair[0] // 2 != pair[1] // 2:
            free[pair] = False
            lines.append(shapely.LineString(ends[pair]))
    return shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines)))


def _with_nodes(line: shapely.LineString, step: float) -> tuple[Array, Array]:
    """The line's vertices and nodes as complex numbers, and each function's jump (vertices, nodes) at them.

    Slip ends with the line, over half a step.
    """
    corners = np.array(line.coords) @ [1, 1j]
    along = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    count = max(round(line.length / step), 1)
    nodes = np.concatenate([[0], (np.arange(count) + 0.5) / count * along[-1], along[-1:]])
    places = np.unique(np.round(np.append(along, nodes), 9))
    jump = np.column_stack([np.interp(places, nodes, hat) for hat in np.eye(count + 2)[1:-1]])
    return np.interp(places, along, corners), jump
