"""Barriers as lines on the plane that end only where slip should."""

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely import LineString, MultiLineString
from shapely.ops import substring

from strainkit.errors import InputError
from strainkit.io.lines import Polylines
from strainkit.strain.network import Network

MOST_LINES = 200


def traces(network: Network, barriers: Polylines) -> list[LineString]:
    """The parts of the barriers around the network, joined where they come within half a station spacing."""
    x_min, x_max, y_min, y_max = network.box(with_region=False)
    around = shapely.box(x_min, y_min, x_max, y_max).buffer(network.support_radius, join_style="mitre")
    near = _merged(shapely.clip_by_rect(MultiLineString(network.on_plane(barriers)), *around.bounds))
    spacing = network.spacing()
    rings = [line for line in near if line.is_closed]
    lines = rings + _bridged([line for line in near if not line.is_closed], spacing / 2)
    if len(lines) > MOST_LINES:
        raise InputError(
            f"There are {len(lines)} separate barriers among the stations, and the limit is {MOST_LINES}. "
            "Give only the faults that creep."
        )
    return _extended_along_hosts([line.simplify(spacing / 1000) for line in lines], spacing / 2)


def _merged(lines: MultiLineString) -> list[LineString]:
    return [line for line in shapely.get_parts(shapely.line_merge(lines)) if line.length > 0]


def _bridged(lines: list[LineString], reach: float) -> list[LineString]:
    """With each end joined to at most one within `reach` that carries on from it, the nearest and straightest first.

    Slip ends with a line, so a gap of a metre between two digitised traces would act as a locked patch.
    """
    # Shortened by a hair, so that no two ends coincide where three lines meet.
    lines = [substring(line, 1e-6, 1 - 1e-6, normalized=True) for line in lines]
    ends = np.reshape([(line.coords[0], line.coords[-1]) for line in lines], (-1, 2))
    within = shapely.get_coordinates([line.interpolate(along) for line in lines for along in (reach, -reach)])
    heading = np.arctan2(*(within - ends).T)
    first, second = KDTree(ends).query_pairs(reach, output_type="ndarray").T
    facing, gap = np.cos(heading[first] - heading[second]), np.hypot(*(ends[first] - ends[second]).T)
    closes = shapely.length(lines)[first // 2] > 10 * gap
    fitting = np.where(first // 2 == second // 2, closes, facing < 0)
    free, order = np.ones(len(ends), dtype=bool), np.argsort(gap / reach + facing / 10)
    for pair in np.column_stack([first, second])[order][fitting[order]]:
        if free[pair].all():
            free[pair] = False
            lines.append(LineString(ends[pair]))
    return _merged(MultiLineString(lines))


def _extended_along_hosts(lines: list[LineString], reach: float) -> list[LineString]:
    """A branch runs on along the longer line that it meets, so that its slip need not die at the junction."""
    done: list[LineString] = []
    for line in sorted(lines, key=lambda line: -line.length):
        hosts = [host for host in done if not host.is_closed]
        for _ in range(2 if hosts and not line.is_closed else 0):
            end = shapely.get_point(line, -1)
            if (host := min(hosts, key=end.distance)).distance(end) < reach:
                along = host.project(end)
                onward = substring(host, along, 0 if along > host.length / 2 else host.length)
                line = LineString([*line.coords, *onward.coords])
            line = line.reverse()
        done.append(line)
    return done
