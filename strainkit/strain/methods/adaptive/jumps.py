"""Slip on barriers: functions that jump across a polyline and are smooth everywhere else."""

import numpy as np
import shapely
from scipy import linalg

from strainkit._types import Array
from strainkit.io.lines import Polylines
from strainkit.strain.network import Network

from .lattice import for_both_components
from .traces import traces

MOST_NODES = 300  # but each line has one


class Jumps:
    """One function for each node along a barrier. Its jump is 1 at the node and falls to 0 at the next ones.

    It is the double-layer potential Im ∫ μ(ζ) dζ / (ζ − z) / 2π of that jump μ, with z = x + iy.
    """

    def __init__(self, network: Network, barriers: Polylines) -> None:
        lines = traces(network, barriers)
        step = max(2 * network.spacing(), sum(line.length for line in lines) / MOST_NODES)
        self._lines = [_with_nodes(line, step) for line in lines]
        counts = [jump.shape[1] for _, jump in self._lines]
        self.size = 2 * sum(counts)
        steps = [np.kron(np.diff(np.eye(count), axis=0), np.eye(2)) for count in counts]
        self.differences = linalg.block_diag(np.zeros((0, 0)), *steps)

    def rows(self, points: Array) -> Array:
        """The rows (n, 6, size) that give velocity and its gradient, in map coordinates."""
        z = points[:, :1] + 1j * points[:, 1:] + 1e-6 * (1 + 2j)  # a millimetre off any vertex
        parts = [np.zeros((len(z), 3, 0))]
        for vertices, jump in self._lines:
            start, piece = vertices[:-1], np.diff(vertices)
            logarithm = np.log((vertices[1:] - z) / (start - z))
            slope = np.diff(jump, axis=0) / piece[:, None]
            value, gradient = logarithm @ jump[:-1] + (logarithm * (z - start)) @ slope, logarithm @ slope
            parts.append(np.stack([value.imag, gradient.imag, gradient.real], axis=1) / (2 * np.pi))
        return for_both_components(np.concatenate(parts, axis=2))[:, [0, 3, 1, 2, 4, 5]]


def _with_nodes(line: shapely.LineString, step: float) -> tuple[Array, Array]:
    """The line's vertices and nodes as complex numbers, and each function's jump (vertices, nodes) at them.

    Slip ends with the line, over half a step, unless the line is closed.
    """
    corners = np.array(line.coords) @ [1, 1j]
    along = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    count = max(round(line.length / step), 1)
    nodes = np.concatenate([[0], (np.arange(count) + 0.5) / count * along[-1], along[-1:]])
    places = np.unique(np.round(np.append(along, nodes), 9))
    hats = np.eye(count + 2)[1:-1]
    if line.is_closed:
        hats[:, 0] = hats[:, -1] = (hats[:, 1] + hats[:, -2]) / 2
    jump = np.column_stack([np.interp(places, nodes, hat) for hat in hats])
    return np.interp(places, along, corners), jump
