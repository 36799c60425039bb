"""Texts that are not yet plain tables, rewritten as such. Lines keep their numbers."""

import math
import re
from typing import Any

from strainkit.errors import InputError
from strainkit.io.geojson import shapes_of
from strainkit.io.tables.cartesian import EQUATORIAL_RADIUS

_AFTER_GLOBK_SUMMARY = re.compile(r"\n ?(?:VEL STATISTICS|SUMMARY POSITION|PARAMETER ESTIMATES)")
_DECIMAL = r"\s*([-+]?\d*\.\d+)"
_SSC_SITE = re.compile(
    rf"^(\d{{5}}[MS]\d{{3}}) .*?(\S+)(?= +-?\d+\.\d){_DECIMAL * 3}.*\n+\1{_DECIMAL * 6}.*$",
    re.MULTILINE | re.IGNORECASE,
)
_APR_SITE = re.compile(
    r"^ +(\S{4,8})" + r" +(-?\d{1,7}\.\d+)" * 3 + r" +(-?0?\.\d+)" * 3 + r" +(?:19|20)\d\d\.\d", re.MULTILINE
)
_POSITION = re.compile(r"l(at|on|ong|ng)(itude)?", re.IGNORECASE)
_SIXTIETHS = r"[0-5]?\d(?:\.\d+)?"
_MARKED = (
    rf"""(?P<d>\d{{1,3}}) ?[°º˚d] ?(?P<m>{_SIXTIETHS}) ?['′’m](?: ?(?P<s>{_SIXTIETHS}) ?(?:""?|''|[″”s])?)?"""
)
_SPACED = rf"(?P<d>\d{{1,3}})(?: +|[:-])(?P<m>{_SIXTIETHS})(?:(?: +|[:-])(?P<s>{_SIXTIETHS}))?"
_ANGLES = [
    re.compile(rf"(?<![\w.]){pattern}(?![\w.])")
    for pattern in (
        rf"(?P<side>[NSEW]) ?{_MARKED}(?! ?[NSEW]\b(?! ?\d+ ?[°º˚d]))",
        rf"(?P<minus>-?){_MARKED}(?: ?(?P<side>[NSEW]))?",
        rf"{_SPACED} *(?P<side>[NSEW])(?!\d)",
        rf"(?P<side>[NSEW]) ?{_SPACED}",
    )
]


def as_plain_table(text: str, remarks: list[str]) -> str:
    if text.lstrip().startswith("{"):
        return _geojson_points(text)
    return _ssc(text) or _apr(text) or with_decimal_degrees(_globk_summary(text, remarks))


def with_decimal_degrees(text: str) -> str:
    """Rewrite 31 0 12.5 S, 31°0.2'S and the like as 31.0035S, in lines that hold both angles."""

    def decimal(found: re.Match[str]) -> str:
        parts = found.groupdict("")
        value = int(parts["d"]) + float(parts["m"]) / 60 + float(parts["s"] or 0) / 3600
        return f"{parts.get('minus', '')}{value:.9f}{parts['side']}"

    def rewritten(line: str) -> str:
        for pattern in _ANGLES:
            sides = sorted("ENNE"["ENSW".index(each["side"] or "E")] for each in pattern.finditer(line))
            if sides == ["E", "N"] or (sides == ["E", "E"] and "minus" in pattern.groupindex):
                return pattern.sub(decimal, line)
        return line

    if not any(rewritten(line) != line for line in text[:20_000].split("\n")):
        return text
    return "\n".join(map(rewritten, text.split("\n")))


def _globk_summary(text: str, remarks: list[str]) -> str:
    """GLOBK's full report holds many tables. All but the last of its velocities are blanked."""
    start = text.rfind("\n SUMMARY VELOCITY ESTIMATES")
    if start < 0 and "SUMMARY POSITION ESTIMATES FROM GLOBK" in text and "SUMMARY VELOCITY" not in text:
        raise InputError(
            "it is a report of GLOBK with no summary of velocities. Give that of a velocity solution."
        )
    if start < 0 or not (end := _AFTER_GLOBK_SUMMARY.search(text, start)):
        return text
    above = text.count("\n", 0, start)
    remarks.append(f"read only the summary of velocities that starts on line {above + 2}")
    return "\n" * above + text[start : end.start()]


def _ssc(text: str) -> str:
    """The ITRF's and EUREF's listing, with a line of position and a line of velocity for each site; or nothing."""
    lines, end = [], 0
    for site in _SSC_SITE.finditer(text):
        lines.append("\n" * (text.count("\n", end, site.start()) - (not end)) + ",".join(site.groups()[1:]))
        end = site.start()
    if lines and 2 * len(lines) != len(re.findall(r"(?mi)^\d{5}[MS]\d{3}\b", text)):
        raise InputError("some of its sites lack their line of position or of velocity.")
    heading = "station,x,y,z," + ",".join(f"{kind}{axis} (m/yr)" for kind in "vs" for axis in "xyz")
    return f"{heading}\n{''.join(lines)}" if lines else ""


def _apr(text: str) -> str:
    """GLOBK's a priori coordinates: a site, its position in m, its velocity in m/yr and an epoch; or nothing."""
    first = _APR_SITE.search(text[:20_000])
    is_centred = first and abs(math.hypot(*map(float, first.groups()[1:4])) / EQUATORIAL_RADIUS - 1) < 0.01
    if not is_centred or re.search(r"(?im)^[^\w\n*]*(site|sta\w*|name)\W+x.*v_?x", text[:20_000]):
        return ""
    sites = (_APR_SITE.match(line) for line in text.split("\n"))
    rows = [",".join(site.groups()) if site else "" for site in sites]
    return "\n".join(["station,x,y,z," + ",".join(f"v{axis} (m/yr)" for axis in "xyz"), *rows[not rows[0] :]])


def _geojson_points(text: str) -> str:
    """A row for each feature. Its geometry overrules any position among its properties."""
    rows = []
    for kind, parts, properties in shapes_of(text):
        if kind not in ("point", "feature"):
            raise InputError("it is GeoJSON, but not of points. For lines, see `read_lines`.")
        place = {"lon": parts[0][0, 0], "lat": parts[0][0, 1]} if parts else {}
        rows.append(
            place | {name: each for name, each in properties.items() if not _POSITION.fullmatch(name)}
        )
    names = list(dict.fromkeys(name for row in rows for name in row))
    table: list[list[Any]] = [names, *([row.get(name) for name in names] for row in rows)]
    return "\n".join(
        "\t".join("" if cell is None else " ".join(str(cell).split()) for cell in row) for row in table
    )
