"""What a table of positions says of itself outside its header: by its file's name, its first lines and its columns."""

import re
from dataclasses import replace
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from strainkit.data.dates import ANY_DATE
from strainkit.errors import InputError
from strainkit.io.series.times import DATES
from strainkit.io.tables.cells import as_number
from strainkit.io.tables.header import Header, find_header
from strainkit.io.tables.headings import SIGMA_OF, SKIP
from strainkit.io.tables.rewriting import with_decimal_degrees
from strainkit.io.tables.table import Table

_COMPONENTS = {
    "ve": "e|east|lon|dat2|0(?=.mom)",
    "vn": "n|north|lat|dat1|1(?=.mom)",
    "vu": "u|up|vert|rad|dat3|2(?=.mom)",
}
_GENERIC = "pos|positions?|series|timeseries|ts|gps|gnss|station|site|daily|data"
_CODE = re.compile(r"(?=.*[A-Z])[A-Z\d]{4}(?:\d\d[A-Z]{3})?")
_FRAME = re.compile(r"(?:NA|IG|EU)\d\d|IG[SB]\d|[IE]TRF")
_NUMBER = r"(-?\d{1,3}\.\d+)"
_FIRST_LINE = re.compile(
    rf"\W*(?:(?:station|site)\W+)?(\w+)[\s,;|]+{_NUMBER}[\s,;|]+{_NUMBER}(?:[\s,;|]+-?[\d.]+)?[\s,;|]*",
    re.IGNORECASE,
)
_AXES = {word: word[0] for word in ("east", "north", "up", "e", "n", "u")} | {"vertical": "u"}
LONG_FORM: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("station", "lon", "lat", *DATES), ()),
    "component": ("aspect|component|comp|direction|axis",),
    "value": ("value|displacement|position",),
    "error": ("error|err|sigma|std|uncertainty",),
    "unit": ("(value)?units?",),
    "error_unit": ("errorunits?",),
}
_WORDS = {"ve": "east", "vn": "north", "vu": "up", "-": "(unused)"}


class FileLayout(NamedTuple):
    station: str
    component: str = ""  # the only one that the file holds
    columns: str = ""
    unit: str | None = None
    is_sure: bool = False  # whether the columns overrule a header
    constant: float = 0.0  # that was taken from the component, in its unit

    @property
    def described(self) -> str:
        columns = " ".join(_WORDS.get(name, name) for name in self.columns.split())
        return f"{columns}, in {self.unit}" if self.unit else columns


def layout_of(table: Table, name: str, has_site: bool) -> FileLayout:
    """Recognise the layout of JPL, of SOPAC, or of a file of one component such as Hector's and GLOBK's."""
    first, width, stem = table.rows[0].cells, table.shape.width, _stem(name)
    above = "\n".join(line for _, line in table.preamble)
    years = table.numbers(0)
    is_dated = bool(np.all((years > 1970) & (years < 2100)))
    if is_dated and width == 17 and np.allclose(table.numbers(11), years, atol=1.01):
        return FileLayout(stem, "", "date ve vn vu se sn su", "m", True)
    if (
        is_dated
        and width in (9, 12, 13)
        and np.array_equal(table.numbers(1), np.floor(years))
        and np.allclose(table.numbers(2), years % 1 * 365.5, atol=2)
    ):
        station = re.sub(r"(?i)(?<=^\w{4})(clean|raw|filter|flt).*", "", stem)
        return FileLayout(
            station,
            "",
            "date - - vn ve vu sn se su",
            None,
            bool(re.search(r"Dec Yr|DayOfYr", above)) and "N sig" in above,
        )
    if is_dated and width == 6 and (component := _component(f".{first[4]}")):
        return FileLayout(first[3], component, f"date {component} {SIGMA_OF[component]}", "cm", True)
    if found := re.search(r"(?im)^\W*(\w+?)(?:_GPS)?\W+to\W+([NEU])\W+Solution(.*)", above):
        component, constant = f"v{found[2].lower()}", re.search(r"(-? *\d+[.,]\d+)\W*m", found[3])
        columns, taken = f"date {component} {SIGMA_OF[component]}", constant and constant[1].replace(" ", "")
        return FileLayout(found[1], component, columns, "m", True, as_number(taken or "0"))
    if (order := re.search(r"(?i)\.r?(neu|enu)(?:\.\w+)?$", name)) and (
        columns := _after_dates(table, order[1])
    ):
        return FileLayout(stem, "", columns)
    if component := _component(name):
        time = "mjd" if np.all((years > 15_000) & (years < 120_000)) else "date"
        columns = " ".join(
            [time, component, SIGMA_OF[component]][: 2 if name.lower().endswith(".mom") else width]
        )
        station = re.sub(rf"(?i)[_-](?:{_COMPONENTS[component]}|\d)$", "", stem)
        return FileLayout(station if width <= 3 else stem, component, columns * (width <= 3))
    if has_site and width == 5 and np.all((table.numbers(4) > 40_000) & (table.numbers(4) < 90_000)):
        return FileLayout(stem, "", "date ve vn vu -")
    return FileLayout(stem)


def _after_dates(table: Table, order: str) -> str:
    """The dates, then three components in an order such as neu, and then perhaps their sigmas."""
    first = table.rows[0].cells
    dates = len(list(takewhile(lambda cell: re.fullmatch(ANY_DATE, cell, re.IGNORECASE), first[:2])))
    numbers = [column for column in table.shape.numbers if column >= dates]
    if not dates or len(numbers) < 3 or not set(numbers[:3]) <= set(table.shape.decimals):
        return ""
    names = dict(
        zip(
            numbers,
            [kind + axis for kind in "vs"[: 1 + (len(numbers) > 5)] for axis in order.lower()],
            strict=False,
        )
    )
    return " ".join(["date", *(names.get(column, SKIP) for column in range(1, max(names) + 1))])


def long_form(table: Table) -> Header | None:
    """The header of a table with a row for each component, as GeoNet and `save` write, with a column for each."""
    header = find_header(table, LONG_FORM)
    if not (header and "component" in header and "value" in header):
        return None
    cells = {name: table.names(header.names.index(name)) for name in LONG_FORM if name in header}
    axes = [_AXES.get(cell.lower(), "") for cell in cells["component"]]
    table.refuse(
        [not axis for axis in axes], header.names.index("component"), "where east, north or up should be"
    )
    columns, headings, names = [], [], []
    for kind, name, unit in ("v", "value", "unit"), ("s", "error", "error_unit"):
        if name not in header:
            continue
        if len(units := set(cells.get(unit) or cells.get("unit") or [""]) - {""}) > 1:
            raise InputError(f"its rows are in different units: {', '.join(sorted(units))}.")
        for axis in sorted(set(axes)):
            columns.append([cell if own == axis else "" for cell, own in zip(cells[name], axes, strict=True)])
            headings.append(header.cells[header.names.index(name)] + "".join(f" ({each})" for each in units))
            names.append(kind + axis)
    kept = [k for k, name in enumerate(header.names) if name in ("station", "lon", "lat", *DATES)]
    rows = zip(*map(table.cells, kept), *columns, strict=True)
    names, headings = [header.names[k] for k in kept] + names, [header.cells[k] for k in kept] + headings
    return Header(replace(table.with_rows(map(list, rows)), separator="\t"), names, headings, header.line)


def named_above(table: Table, otherwise: str, has_site: bool) -> str:
    """The station's code, if the text that gives its position gives that too."""
    label = rf"(?im)^\W*(?:station|site|node\.fid)(?:\W+(?:id|code|name))?[^\w\n]+({_CODE.pattern})\W*$"
    found = re.search(label, "\n".join(line for _, line in table.preamble))
    return found[1] if found and has_site and found[1].lower() != otherwise.lower() else otherwise


def site_of(text: str, remarks: list[str]) -> tuple[str, dict[str, Any]]:
    """The position, and perhaps the name, that stand above the data; and the text without a line that is only those."""
    head = text[:20_000].lstrip("\n")
    line, _, rest = head.partition("\n")
    if (
        (found := _FIRST_LINE.fullmatch(line))
        and not re.search(rf"(?i)(?<![\d.])(?:{ANY_DATE}|\d{{5}})", line)
        and re.search(ANY_DATE, rest)
    ):
        lat, lon = float(found[2]), float(found[3])
        if abs(lat) > 90:
            lon, lat = lat, lon
        if abs(lon) <= 90:
            remarks.append("took the first line's position as latitude, then longitude")
        return text.replace(line, "", 1), {"station": found[1], "lon": lon, "lat": lat}
    above = "\n".join(re.findall(r"(?mi)^.*(?:position|lat|lon).*$", head)[:20])
    lettered = [
        re.findall(rf"\b\d{{1,3}}\.\d+ ?°? ?[{sides}]\b", with_decimal_degrees(above))
        for sides in ("EW", "NS")
    ]
    labelled = [
        re.findall(
            rf"(?i)\b{name}(?:g|gitude|itude)?(?:_[a-z]+\d*)?\b ?(?:\((?:DD|deg\w*)\))? *[:=] *{_NUMBER}",
            above,
        )
        for name in ("lon", "lat")
    ]
    for lon_lat in lettered, labelled:
        if all(len(each) == 1 for each in lon_lat):
            return text, {"lon": as_number(lon_lat[0][0]), "lat": as_number(lon_lat[1][0])}
    return text, {}


def _stem(name: str) -> str:
    """The part of a file's name that names its station, as in ALFA.NA.txt and position.ALFA.cwu.csv."""
    parts = re.sub(rf"(?i)^(?:{_GENERIC})\.(?=[^.]+\.)", "", name).split(".")
    codes = [part for part in parts[:-1] if _CODE.fullmatch(part) and not _FRAME.fullmatch(part)]
    return codes[0] if codes and parts[0].isalpha() and parts[0].islower() else parts[0]


def _component(name: str) -> str:
    for component, words in _COMPONENTS.items():
        if re.search(rf"(?i)[._-](?:{words})(?:\.\w+)*$", name):
            return component
    return ""
