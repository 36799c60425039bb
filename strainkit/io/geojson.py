"""The shapes in a GeoJSON text, however they are nested."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from strainkit._types import Array
from strainkit.errors import InputError


class Shape(NamedTuple):
    kind: str  # point, linestring or polygon; or feature, if it has no geometry
    parts: list[
        Array
    ]  # the rows of lon, lat and height, which may be NaN. A polygon has a part for each ring
    properties: dict[str, Any]


def shapes_of(text: str) -> list[Shape]:
    try:
        return list(_walk(json.loads(text), {}))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not valid JSON: {error.msg}.") from None
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"it is JSON, but not valid GeoJSON ({error}).") from None


def _walk(item: dict[str, Any], inherited: dict[str, Any]) -> Iterator[Shape]:
    kind, properties = item["type"].lower(), dict(item.get("properties") or inherited)
    members = [*item.get("features", []), *item.get("geometries", []), item.get("geometry")]
    for member in filter(None, members):
        yield from _walk(member, properties)
    if kind == "feature" and not item.get("geometry"):
        yield Shape(kind, [], properties)
    elif "coordinates" in item:
        single = kind.removeprefix("multi")
        for each in [item["coordinates"]] if single == kind else item["coordinates"]:
            parts = {"point": [[each]], "linestring": [each], "polygon": each}[single]
            rows = (
                [(lon, lat, *rest, np.nan)[:3] for lon, lat, *rest in filter(None, part)] for part in parts
            )
            yield Shape(single, [np.array(part, float) for part in rows if part], properties)
