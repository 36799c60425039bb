"""Barriers as lines on the plane that end only where slip should."""

import shapely
from shapely import LineString, MultiLineString
from shapely.ops import substring

from strainkit.errors import InputError
from strainkit.io.lines import Polylines
from strainkit.strain.barriers import without_gaps
from strainkit.strain.network import Network

MOST_LINES = 200


def traces(network: Network, barriers: Polylines) -> list[LineString]:
    """The parts of the barriers around the network, with their gaps closed."""
    x_min, x_max, y_min, y_max = network.box(with_region=False)
    around = shapely.box(x_min, y_min, x_max, y_max).buffer(network.support_radius, join_style="mitre")
    whole = MultiLineString(without_gaps(network, network.on_plane(barriers)))
    lines, spacing = _merged(shapely.clip_by_rect(whole, *around.bounds)), network.spacing()
    if len(lines) > MOST_LINES:
        raise InputError(
            f"There are {len(lines)} separate barriers among the stations, and the limit is {MOST_LINES}. "
            "Give only the faults that creep."
        )
    return _extended_along_hosts([line.simplify(spacing / 1000) for line in lines], spacing / 2)


def _merged(lines: MultiLineString) -> list[LineString]:
    return [line for line in shapely.get_parts(shapely.line_merge(lines)) if line.length > 0]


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
