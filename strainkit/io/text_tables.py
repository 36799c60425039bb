"""Results as text: CSV for spreadsheets, and the tables that `gmt velo` draws."""

import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from strainkit.data.kinds import inward, kind_of, worded
from strainkit.data.units import converted
from strainkit.data.variables import SPEED, STRAIN_RATE
from strainkit.earth.fault import RECTANGLE
from strainkit.errors import InputError

_MONTH = (
    "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:t|uary|ruary|ch|il|e|y|ust|tember|ober|ember)?"
)
# What a spreadsheet takes for a formula, a number, a time, a date or a truth value.
_NOT_TEXT = re.compile(
    rf"\W.*|\d(?:[\d\Wet]|[ap]m?|{_MONTH})*+|{_MONTH}\W*+\d[\d\W]*|true|false", re.I | re.S
)


def write_csv(result: xr.Dataset, path: Path) -> None:
    """A row for each station or point, under a header with units."""
    table = _rows(result)
    table = table.astype(dict.fromkeys(table.select_dtypes(bool), int))
    words = list(table.select_dtypes(exclude=["number", "datetime", "timedelta"]))
    table[words] = table[words].astype(str).map(as_text)
    if "synthetic" in result.attrs:
        table["synthetic"] = 1
    header = [as_text(_with_unit(result, name)) for name in table]
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    plain = all(text.isascii() for text in (*header, *table[words].to_numpy().ravel()))
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        table.to_csv(file, header=header, index=False, quoting=csv.QUOTE_NONNUMERIC)


def write_arrows(result: xr.Dataset, path: Path) -> None:
    table = _drawn_rows(
        converted(inward(result), "ve", "vn", "se", "sn", "ve_std", "vn_std"),
        "arrows",
        ["lon", "lat", "ve", "vn"],
    )
    errors = {"se": table.get("se", table.get("ve_std")), "sn": table.get("sn", table.get("vn_std"))}
    errors["corr"] = table.get("corr")
    columns = table[["lon", "lat", "ve", "vn"]].assign(**errors).astype(float).fillna(0)
    if "station" in table:
        columns["station"] = [_as_gmt_label(str(name)) for name in table.station]
    _write_gmt(
        columns, result, f"For gmt velo -Se. Velocities are in {SPEED}; a sigma of 0 is unknown.", path
    )


def write_axes(result: xr.Dataset, path: Path) -> None:
    """Write principal axes for GMT, which takes the azimuth of the most compressional one."""
    table = _drawn_rows(
        converted(result, "e1", "e2"), "principal axes", ["lon", "lat", "e1", "e2", "e1_azimuth"]
    )
    columns = table[["lon", "lat", "e1", "e2"]].assign(e2_azimuth=(table.e1_azimuth + 90) % 180)
    _write_gmt(
        columns, result, f"For gmt velo -Sx. The bars are in {STRAIN_RATE}; extension is positive.", path
    )


def _rows(result: xr.Dataset) -> pd.DataFrame:
    if not any(set(each.dims) == set(result.dims) for each in result.data_vars.values()):
        raise InputError(
            f"The variables lie over different dimensions ({', '.join(map(str, result.dims))}), so they are not "
            f'one table. Choose some, as in `result[["{next(iter(result.data_vars))}"]]`, or save as .nc.'
        )
    table = (result if result.dims else result.expand_dims("point")).to_dataframe().reset_index()
    first = [name for name in ("station", "lon", "lat") if name in result]
    # Programs may count the columns of a plane's history, so the outlines of its patches come last.
    coords = [name for name in result.coords if name not in RECTANGLE or "origin_lon" not in result]
    return table[list(dict.fromkeys([*first, *coords, *result.data_vars, *result.coords]))]


def _drawn_rows(result: xr.Dataset, what: str, needed: list[str]) -> pd.DataFrame:
    """The points that a map would show."""
    if missing := [name for name in needed if name not in result]:
        raise InputError(f"A table of {what} needs {', '.join(missing)}, which this result lacks.")
    table = _rows(result)
    table = table[np.isfinite(table[needed]).all(axis=1) & (table.get("supported", 1) == 1)]
    if table.empty:
        raise InputError(f"No point is supported by stations, so there are no {what} to write.")
    return table


def _write_gmt(columns: pd.DataFrame, result: xr.Dataset, purpose: str, path: Path) -> None:
    about = [str(result.attrs[key]) for key in ("title", "synthetic", "references") if key in result.attrs]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(
            f"# {' '.join(line.split())}\n"
            for line in (*about, worded(purpose, kind_of(result)), " ".join(columns))
        )
        layout = " ".join("%s" if name == "station" else "%.9g" for name in columns)
        file.writelines(layout % row + "\n" for row in columns.itertuples(index=False))


def _with_unit(result: xr.Dataset, name: str) -> str:
    unit = result[name].attrs.get("units", "1") if name in result else "1"
    return str(name) if unit == "1" or name in ("lon", "lat") else f"{name} ({unit})"


def as_text(text: str) -> str:
    return f"'{text}" if _NOT_TEXT.fullmatch(text) else text


def _as_gmt_label(name: str) -> str:
    """One word, in which GMT finds no code for a font or a colour."""
    label = re.sub(r"\s+", "_", name).replace("@", "@@") or "_"
    return f'"{label}"' if label.startswith("#") else label  # which would begin a comment
