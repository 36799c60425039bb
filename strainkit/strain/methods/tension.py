"""Smith and Wessel (1990): block means, then a minimum-curvature surface in tension, as GMT grids velocities."""

import numpy as np
from scipy import sparse
from scipy.interpolate import RectBivariateSpline
from scipy.sparse.linalg import splu

from strainkit._types import Array
from strainkit.errors import InputError
from strainkit.fields.field import Estimate
from strainkit.settings import with_parameters
from strainkit.strain.method import Method, NetworkField, Run, Trials, rounded
from strainkit.strain.network import Network, in_box
from strainkit.strain.settings import TensionSplineSettings

MOST_NODES, MOST_DEFAULT_NODES = 400_000, 40_000


@with_parameters
class TensionSpline(TensionSplineSettings, Method["TensionField"]):
    """Smith and Wessel (1990): GMT's blockmean and surface, the usual baseline. It gives no uncertainty.

    The stations in each cell of a grid are averaged. Each velocity component then passes through those means,
    and obeys (1 − T)∇⁴v − T∇²v = 0 between them, with lengths in units of a cell.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> grid = sk.TensionSpline(cell_size=30, tension=0.35).fit(velocities).grid(step=0.25)
    """

    _title = "Spline in tension"
    _most_stations = 6000  # beyond this, the default cells could not keep up with the stations

    def _trials(self, spacing: float) -> Trials:
        return {"cell_size": [rounded(spacing * k) for k in (0.5, 0.7, 1, 1.4, 2, 3)], "tension": [0, 0.25]}

    def _fit(self, network: Network, run: Run) -> "TensionField":
        x_min, x_max, y_min, y_max = network.box(with_region=bool(self.region))
        width, height = x_max - x_min, y_max - y_min
        usual = min(network.spacing(0.75), min(width, height) / 8)
        cell = self.cell_size or rounded(max(usual, np.sqrt(width * height / MOST_DEFAULT_NODES)))
        if (width / cell + 4) * (height / cell + 4) > MOST_NODES:
            raise InputError(
                f"A `cell_size` of {cell:g} km makes over {MOST_NODES:,} cells, too many for memory. "
                "Use a larger one, or a smaller `region`."
            )
        x, y = (
            cell * np.arange(np.floor(low / cell) - 1, np.ceil(high / cell) + 2)
            for low, high in ((x_min, x_max), (y_min, y_max))
        )
        positions = (np.column_stack(network.xy) - (x[0], y[0])) / cell
        means = _block_means(positions, network.observations(weighted=False)[0])
        if np.linalg.matrix_rank(np.round(means[0]) - np.round(means[0][0])) < 2:
            raise InputError(
                f"A `cell_size` of {cell:g} km leaves under three blocks, or a row of them. Use a smaller one."
            )
        run.progress("Solving for the surface", 0.1)
        field = TensionField(network, x, y, _surface(*means, (len(x), len(y)), self.tension))
        field.summary |= {"cell_size": cell, "blocks": len(means[0])}
        return field


class TensionField(NetworkField):
    """Bicubic interpolation between the nodes."""

    def __init__(self, network: Network, x: Array, y: Array, velocity: Array) -> None:
        super().__init__(network)
        self._box = x[0], x[-1], y[0], y[-1]
        self._splines = [RectBivariateSpline(x, y, velocity[..., axis]) for axis in (0, 1)]

    def _on_plane(self, x: Array, y: Array) -> Estimate:
        slopes = [spline.ev(x, y, *order) for spline in self._splines for order in ((1, 0), (0, 1))]
        mean = np.column_stack([*(spline.ev(x, y) for spline in self._splines), *slopes])
        mean[~in_box(x, y, self._box)] = np.nan
        return Estimate(mean, None, {})


def _block_means(positions: Array, velocity: Array) -> tuple[Array, Array]:
    """The mean position, in cells, and the mean velocity of the stations nearest each node."""
    _, block, counts = np.unique(np.round(positions), axis=0, return_inverse=True, return_counts=True)
    means = np.column_stack(
        [np.bincount(block.ravel(), column) / counts for column in np.hstack([positions, velocity]).T]
    )
    return means[:, :2], means[:, 2:]


def _surface(positions: Array, values: Array, shape: tuple[int, int], tension: float) -> Array:
    """The values at the nodes (x, y, 2). Edges are free, and the best plane is set aside, out of the tension's reach.

    At a node with a block mean, the equation gives way to a Taylor series that must reach the mean.
    """
    plane = np.linalg.lstsq(np.column_stack([np.ones(len(positions)), positions]), values)[0]

    def energy(x_order: int, y_order: int) -> sparse.sparray:
        along_x, along_y = (
            _difference(size, order) for size, order in zip(shape, (x_order, y_order), strict=True)
        )
        return sparse.kron(along_x.T @ along_x, along_y.T @ along_y)

    # Without a trace of curvature, a membrane would let neighbouring constraints leave the system singular.
    stiffness = max(1 - tension, 1e-6) * (energy(2, 0) + 2 * energy(1, 1) + energy(0, 2))
    stiffness += tension * (energy(1, 0) + energy(0, 1))

    nearest = np.round(positions).astype(int)
    offset, size = positions - nearest, shape[0] * shape[1]
    parabola = np.stack([offset * (offset - 1) / 2, 1 - offset**2, offset * (offset + 1) / 2], axis=-1)
    held = nearest[:, 0] * shape[1] + nearest[:, 1]
    around = held[:, None] + (np.arange(-1, 2)[:, None] * shape[1] + np.arange(-1, 2)).ravel()
    weights = parabola[:, 0, :, None] * parabola[:, 1, None, :]
    constraints = sparse.coo_array(
        (weights.ravel(), (np.repeat(held, 9), around.ravel())), shape=(size, size)
    )
    free, load = np.ones(size), np.zeros((size, 2))
    free[held], load[held] = 0, values - plane[0] - positions @ plane[1:]
    system = sparse.csc_array(sparse.diags_array(free) @ stiffness + constraints)
    surface = splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01).solve(load).reshape(*shape, 2)
    return surface + plane[0] + np.moveaxis(np.indices(shape), 0, -1) @ plane[1:]


def _difference(size: int, order: int) -> sparse.csr_array:
    matrix = sparse.eye_array(size, format="csr")
    for _ in range(order):
        matrix = matrix[1:] - matrix[:-1]
    return matrix
