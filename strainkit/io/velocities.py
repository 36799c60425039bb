"""Files of velocities or of displacements."""

import hashlib
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from strainkit._types import PathLike
from strainkit.data import SYNTHETIC
from strainkit.data.dates import ANY_DATE
from strainkit.data.kinds import DISPLACEMENTS, inner_name, kind_of, outer_name, worded
from strainkit.data.units import MM, MM_PER_YEAR
from strainkit.data.velocities import COLUMNS, MOST_STATIONS, REQUIRED, as_displacements, as_velocities
from strainkit.errors import InputError, Notes, some_of, unknown
from strainkit.io import netcdf
from strainkit.io.tables import columns as layout
from strainkit.io.tables import headings
from strainkit.io.tables.cartesian import to_local
from strainkit.io.tables.cells import as_number, is_decimal, is_number
from strainkit.io.tables.coordinates import locate
from strainkit.io.tables.header import Header, find_header, given_header, is_synthetic, preamble_headings
from strainkit.io.tables.opening import InputFile, opened
from strainkit.io.tables.repeats import merge_repeats
from strainkit.io.tables.rewriting import as_plain_table
from strainkit.io.tables.table import Table, is_comment, split_table, without_placeholders
from strainkit.io.tables.units import RATES, in_mm

NAMES = (*COLUMNS, "station", "flag", *headings.CARTESIAN, "lon_min", "lon_sec", "lat_min", "lat_sec")


def read_velocities(
    path: PathLike,
    *,
    format: str | None = None,
    columns: str | Sequence[str] | None = None,
    units: str | None = None,
    coordinates: Any = None,
) -> xr.Dataset:
    """Read a table of station velocities. A warning says what was assumed, merged or left out.

    Parameters
    ----------
    path : str or path
        A text file, a GeoJSON file or a workbook. It may be compressed.
    format : str, optional
        The order of the columns: "psvelo", "globk", "strain_2d", "visr", "blocks", "straintool", "midas" or
        "pbo". By default the header says, or else the values do.
    columns : str or list of str, optional
        The name of every column, as in "station lon lat ve vn - se sn", where "-" skips one. This overrides
        the header and the `format`.
    units : {"mm/yr", "cm/yr", "m/yr"}, optional
        The unit in the file. By default it is the one that the file states, or else is judged from the
        numbers.
    coordinates : path, table or dict, optional
        The positions that the file lacks. A dict maps each station's name to its (lon, lat) in degrees.

    Returns
    -------
    Dataset
        `lon` and `lat` in degrees, `ve`, `vn`, `se` and `sn` in mm/yr, and `corr`, over `station`. It has
        `vu` and `su` if the file does. A station with only a vertical rate has NaN for `ve` and `vn`.
        Synthetic velocities that `save` wrote keep their attribute `synthetic`.

    Examples
    --------
    >>> import strainkit as sk
    >>> with open("field.txt", "w") as file:
    ...     print("ALFA 33.1 40.2 -2.1 0.3", file=file)
    ...     print("BRAV 33.9 41.4 -0.2 0.1", file=file)
    >>> sk.read_velocities("field.txt", columns="station lon lat ve vn", units="cm/yr").ve.values
    array([-21.,  -2.])
    """
    return _read(path, "", format, columns, units, coordinates)


def read_displacements(
    path: PathLike,
    *,
    format: str | None = None,
    columns: str | Sequence[str] | None = None,
    units: str | None = None,
    coordinates: Any = None,
) -> xr.Dataset:
    """Read a table of station displacements, such as an earthquake's offsets, in any form that velocities may have.

    Parameters
    ----------
    path : str or path
        A text file, a GeoJSON file or a workbook. It may be compressed.
    format : str, optional
        The order of the columns, as for `read_velocities`. By default the header says, or else the values do.
    columns : str or list of str, optional
        The name of every column, as in "station lon lat de dn du se sn su", where "-" skips one.
    units : {"mm", "cm", "m"}, optional
        The unit in the file. By default it is the one that the file states. Failing that, mm or m is judged from
        the numbers if they leave no doubt.
    coordinates : path, table or dict, optional
        The positions that the file lacks. A dict maps each station's name to its (lon, lat) in degrees.

    Returns
    -------
    Dataset
        `lon` and `lat` in degrees, `de`, `dn`, `se` and `sn` in mm, and `corr`, over `station`. It has `du` and
        `su` if the file does. Every strain method takes it, and so does `StaticSlip`.

    Examples
    --------
    >>> import strainkit as sk
    >>> with open("offsets.txt", "w") as file:
    ...     print("ALFA 33.1 40.2 -2.1 0.3", file=file)
    ...     print("BRAV 33.9 41.4 -0.2 0.1", file=file)
    >>> sk.read_displacements("offsets.txt", columns="station lon lat de dn", units="cm").de.values
    array([-21.,  -2.])
    """
    return _read(path, DISPLACEMENTS, format, columns, units, coordinates)


def read_motion(path: PathLike, **options: Any) -> xr.Dataset:
    """Displacements, if the options or the file's headings say so, and otherwise velocities."""
    return _read(path, None, *map(options.get, ("format", "columns", "units", "coordinates")))


def _read(
    path: PathLike, kind: str | None, format: Any, columns: Any, units: Any, coordinates: Any
) -> xr.Dataset:
    """A `kind` of None is told from the evidence."""
    if kind is None and (units or columns):
        kind = DISPLACEMENTS if units in MM or (not units and re.search(r"\bd[eu]\b", str(columns))) else ""
    for option, value, known in (
        ("format", format, layout.FORMATS),
        ("unit", units, MM if kind else MM_PER_YEAR),
    ):
        if value not in (None, *known):
            raise unknown(option, value, known)
    if netcdf.is_ours(path):
        stored = netcdf.load(path)
        check = as_displacements if kind or (kind is None and kind_of(stored)) else as_velocities
        return check(stored, vertical=True, units=units)
    if kind and columns is not None:
        columns = list(
            map(inner_name, re.split(r"[\s,]+", columns.strip()) if isinstance(columns, str) else columns)
        )
    notes = Notes()
    with opened(path) as file:
        # Beside velocities such a heading would be of something else, but here it is the quantity itself.
        text = re.sub("(?i)offsets?|co-?seismic", "disp", file.text(), count=30) if kind else file.text()
        table = split_table(as_plain_table(text, file.remarks), file.remarks, MOST_STATIONS)
        _refuse_series(table)
        format = format or (None if columns is not None else layout.recognised_format(table))
        header = _header(table, format, columns, coordinates is not None, file)
        kind = DISPLACEMENTS * _has_headings_of_displacements(header) if kind is None else kind
        rows = _rows(header, file.remarks)
        if coordinates is not None:
            rows[["lon", "lat"]] = locate(rows, coordinates, notes)
        rows = to_local(rows, file.remarks, file.ambiguities if columns is None else [])
        rows = _complete(_without_flagged(rows, header, file.remarks), file.remarks)
        unit = f"{units}/yr" if kind and units else units or ("m/yr" if format in layout.IN_METRES else None)
        rows = merge_repeats(in_mm(rows, header, unit, file.remarks, kind), file.remarks)
        velocities = (
            as_displacements(rows.rename(columns=outer_name)) if kind else as_velocities(rows, vertical=True)
        )
    file.remarks[:] = (worded(each, kind) for each in file.remarks)
    file.report(notes)
    is_left_to_the_file = not kind and columns is None and units is None
    if is_left_to_the_file and (_has_headings_of_displacements(header) or _is_headed_by_a_length(header)):
        notes.add(
            f"Check {file.name}. Its headings are those of displacements, and not of velocities, but its numbers "
            "were taken as rates. Use `read_displacements`, or give the `units` of rates."
        )
    notes.keep(velocities.attrs.get("notes", ""))
    if is_synthetic(table):
        velocities.attrs["synthetic"] = SYNTHETIC
    return velocities.assign_attrs(
        source=file.name, source_sha256=hashlib.sha256(file.raw).hexdigest(), **notes.attrs
    )


def _header(
    table: Table, format: str | None, columns: str | Sequence[str] | None, located: bool, file: InputFile
) -> Header:
    if columns is not None or format is not None:
        if (
            columns is None
            and layout.FORMATS[str(format)].startswith("station")
            and 0 in table.shape.decimals
        ):
            named = (
                ["", *cells] if is_decimal(cells[0]) else cells for _, cells in table.rows
            )  # blank names
            table = table.with_rows(named)
        header = given_header(
            table, layout.in_order(str(format), table) if columns is None else columns, NAMES
        )
    elif found := find_header(table, NAMES):
        header = _with_unknown_headings(found, file)
    else:
        _refuse_unknown_header(table)
        if located:
            raise InputError("it has no header to say whether it holds positions. Give `columns=`.")
        header = Header(table, layout.from_values(table, file.remarks, file.ambiguities))
        _check_comments_agree(table, header.names)
    position, velocity = (
        cartesian if usual[0] not in header and set(cartesian) <= set(header.names) else usual
        for usual, cartesian in (
            (REQUIRED[:2], headings.CARTESIAN[:3]),
            (REQUIRED[2:], headings.CARTESIAN[3:6]),
        )
    )
    needed: Sequence[str] = velocity
    if "vu" in header and not {"ve", "vn", *velocity} & set(header.names) and _lacks_horizontal_rates(header):
        needed = ["vu"]
        file.remarks.append("it holds vertical rates only, so ve and vn are missing")
    if "station" in header and needed[0] in header and not set(position) & set(header.names):
        if not located:
            raise InputError(
                "no column is known to be lon or lat. Give `coordinates=`, such as a file of names and positions; "
                "or `columns=`, if they are there."
            )
        header.check(needed)
    else:
        header.check([*position, *needed])
    return header


def _east_heading(header: Header) -> str:
    return "".join(
        cell.lower() for cell, name in zip(header.cells, header.names, strict=False) if name == "ve"
    )


def _is_headed_by_a_length(header: Header) -> bool:
    """As by E(cm), with no word of a rate. People head velocities so too, which is why it only earns a warning."""
    text = " ".join([*header.cells, *(line for _, line in header.table.preamble)])
    is_rate = "v" in _east_heading(header) or re.search(r"(?i)veloc|(?<![a-z])rates?(?![a-z])", text)
    return (
        bool(header.units(["ve"]))
        and not is_rate
        and not headings.SPEED_UNIT.search(text.lower().replace("_", " "))
    )


def _has_headings_of_displacements(header: Header) -> bool:
    east = _east_heading(header)
    above = " ".join(line for _, line in header.table.preamble).replace("_", " ")
    is_named = re.search(r"^(d|delta)[ _]?e(ast)?(?![a-z/])|disp|offset|seism", east)
    return bool(is_named) and not headings.units_mentioned(above, per_year=True) and "vel" not in east


def _lacks_horizontal_rates(header: Header) -> bool:
    """Whether too few columns of numbers are unknown for horizontal rates to be among them."""
    return (
        not header.line
        or sum(header.names[k : k + 1] == [headings.SKIP] for k in header.table.shape.decimals) < 2
    )


def _with_unknown_headings(header: Header, file: InputFile) -> Header:
    """Guess the column of names from its values, and warn of unused columns that could hold sigmas."""
    table = header.table
    unused = [column for column, name in enumerate(header.names) if name == headings.SKIP]
    if "station" not in header:
        for column in (column for column in unused if column in table.shape.words):
            cells = table.cells(column)
            if 2 * len(set(cells)) > len(cells) and not re.fullmatch(ANY_DATE, cells[0], re.IGNORECASE):
                header.names[column] = "station"
                header.guessed.append(column)
                break
    positive = [
        header.cells[k] for k in unused if k in table.shape.decimals and not np.any(table.numbers(k) < 0)
    ]
    if not {"se", "sx"} & set(header.names) and len(positive) > 1:
        file.ambiguities.append(
            f"No column is known to be a sigma, so all stations will count equally, but {', '.join(positive)} could be."
        )
    return header


def _refuse_series(table: Table) -> None:
    """Refuse one station's daily positions, which could pass for a network that is all in one place."""
    labels = table.cells(0)
    dated = find_header(table, ("date", "mjd", "ve", "vn"))
    if (len(labels) > 20 and len(set(labels)) == 1 and labels[0] and table.shape.words == [0, 1]) or (
        dated
        and dated.names[0] in ("date", "mjd")
        and len(set(labels)) == len(labels)
        and not find_header(table, ("lon", "lat"))
    ):
        raise InputError("it holds a time series, not velocities. See `read_series`.")


def _refuse_unknown_header(table: Table) -> None:
    """Refuse a header that is not understood, since its columns may not be in the usual order."""
    for number, line in table.preamble[-1:]:
        for cells in (
            cells for at, cells in preamble_headings(table) if at == number and not is_comment(line)
        ):
            if len(cells) == table.shape.width and not any(map(is_number, cells)):
                Header(table, [headings.SKIP] * len(cells), cells, number).check(REQUIRED)


def _check_comments_agree(table: Table, names: list[str]) -> None:
    """A line above the data may name only some of the columns, but not in another order."""
    for number, cells in preamble_headings(table):
        cells = [part for cell in cells for part in re.split(r"\((?=\w+, ?\w+\))|,", cell)]  # "Rate (N, E)"
        meant = [headings.meanings([cell], NAMES)[0] for cell in cells]
        named = list(dict.fromkeys(name for name, rank in meant if name in COLUMNS and rank < headings.LOOSE))
        listed = re.search(r"north(,| and| &)? +east|\bN +E\)", " ".join(cells), re.IGNORECASE)
        if listed or 2 * len(named) >= len(cells) or {"lon", "lat"} <= set(named):
            named = [name for name in named if name in names]
            if named != [name for name in names if name in named]:
                raise InputError(
                    f"line {number} puts the columns in an order ({' '.join(named)}) that no known format has, "
                    "and does not name them all. Complete it, or give `columns=`."
                )


def _rows(header: Header, remarks: list[str]) -> pd.DataFrame:
    """The table in our columns, with line numbers for an index."""
    table = header.table
    rows = pd.DataFrame(
        {name: header.numbers(name) for name in (*COLUMNS, *headings.CARTESIAN) if name in header},
        [row.line for row in table.rows],
    )
    for rate, sigma in headings.SIGMA_OF.items():
        if (
            rate in header
            and sigma not in header
            and "±" in "".join(cells := table.cells(header.names.index(rate)))
        ):
            rows[sigma] = [as_number(cell.partition("±")[2] or "nan") for cell in cells]
    labels = header.stations() if "station" in header else [""] * len(rows)
    rows["station"] = [label or str(count) for count, label in enumerate(labels, start=1)]
    if len(rows) > 20 and len(set(labels)) == 1 and labels[0] and "lon" in rows and rows["lon"].std() < 1e-3:
        raise InputError(f"all its rows are of {labels[0]}, so it holds a time series. See `read_series`.")

    if "ve" not in rows and headings.CARTESIAN[3] not in rows:
        rows = rows.assign(ve=np.nan, vn=np.nan)
    rows = without_placeholders(rows, (*RATES, *headings.CARTESIAN[3:]), remarks)
    if "su" in rows and (negative := rows["su"] < 0).any():
        remarks.append(f"took su as unknown on {some_of(rows.index[negative], 'line')} where it is negative")
        rows["su"] = rows["su"].mask(negative)
    if "corr" in rows and (rows["corr"] == 1).all():
        remarks.append("the correlation is 1 throughout, so it was taken as a placeholder")
        del rows["corr"]
    elif "corr" in rows and (impossible := rows["corr"].abs() > 1).any():
        # A whole number here is likely a station's, in a row that has slipped.
        if impossible.mean() > 0.1 or (rows["corr"][impossible] % 1 == 0).any():
            problem = "where a correlation is beyond ±1. If the column is something else, give `columns=`"
            table.refuse(impossible.to_numpy(), header.names.index("corr"), problem)
        remarks.append(
            f"took the correlation as 0 on {some_of(rows.index[impossible], 'line')} where it is beyond ±1"
        )
        rows["corr"] = rows["corr"].mask(impossible, 0)
    return rows


def _without_flagged(rows: pd.DataFrame, header: Header, remarks: list[str]) -> pd.DataFrame:
    """Blocks and celeri switch a station off with a flag of 0. In other tables a flag may mean the opposite."""
    cells = [re.sub(r"[\W_]+", "_", cell.lower()) for cell in header.cells]
    if header.line and {"east_vel", "east_sig", "flag"} <= set(cells):
        header.names = [
            "flag" if cell == "flag" else name for cell, name in zip(cells, header.names, strict=True)
        ]
    if "flag" in header:
        flags = header.table.cells(header.names.index("flag"))
        off = np.array([bool(re.fullmatch(r"0([.,]0*)?|false", cell.lower())) for cell in flags])
        if off.all():
            raise InputError(
                "every row is switched off by a flag of 0. To read them anyway, give `columns=`."
            )
        if off.any():
            remarks.append(f"left out {some_of(rows['station'][off])} switched off by a flag of 0")
        rows = rows[~off]
    remarks.extend(header.remarks())
    return rows


def _complete(rows: pd.DataFrame, remarks: list[str]) -> pd.DataFrame:
    for needed, what in (["lon", "lat"], "position"), (["ve", "vn"], "velocity"):
        lacking = rows[needed].isna().any(axis=1)
        if what == "velocity" and "vu" in rows:
            lacking &= rows["vu"].isna() | rows[needed].notna().any(axis=1)
        if lacking.all():
            raise InputError(f"none of its stations has a {what}.")
        if lacking.any():
            where = (f"{name} on line {line}" for line, name in rows["station"][lacking].items())
            remarks.append(f"left out {some_of(where)} with no {what}")
        rows = rows[~lacking]
    return rows
