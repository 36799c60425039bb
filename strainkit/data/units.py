"""The units that data state, and their conversion. A unit is converted or refused, and never relabelled."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from strainkit.data.dates import YEAR
from strainkit.data.kinds import kind_of
from strainkit.data.variables import LENGTH, SPEED, STRAIN_RATE, is_own_label, unit_of
from strainkit.errors import InputError

MM = {"mm": 1.0, "cm": 10.0, "m": 1000.0}
MM_PER_YEAR = {f"{length}/yr": mm for length, mm in MM.items()}
ANY_LENGTH = r"(mm|cm|m|(?:milli|centi)?met(?:er|re)s?)"
# CF takes its units from UDUNITS, which has no word for strain.
CF_UNITS = {STRAIN_RATE: "1e-9/yr", "nanostrain": "1e-9"}

_PERIODS_PER_YEAR = {"years?|yrs?|y|a|annum": 1.0, "days?|d": YEAR, "seconds?|sec|s": YEAR * 86400}
_UNIT = re.compile(rf"{ANY_LENGTH}(?:\W*(?:/|per\b)\s*([a-z]+)|[ .·*]+([a-z]+)[*^]*[-−⁻][1¹])?")
_HEADING = re.compile(r"(\w+) *[(\[](.+)[)\]]")


def short_length(length: str) -> str:
    """mm, cm or m, from what `ANY_LENGTH` matches."""
    return {"mi": "mm", "ce": "cm", "me": "m"}.get(length[:2], length)


def factor(name: str, stated: object, wanted: str) -> float:
    """The number that turns a variable's values from the stated unit into the wanted one."""
    if stated == wanted or CF_UNITS.get(wanted) == stated:
        return 1.0
    if found := _UNIT.fullmatch(str(stated).lower().replace("_", " ").strip()):
        mm, period = MM[short_length(found[1])], found[2] or found[3] or ""
        if wanted == LENGTH and not period:
            return mm
        for spellings, count in _PERIODS_PER_YEAR.items():
            if wanted == SPEED and re.fullmatch(spellings, period):
                return mm * count
    raise InputError(
        f"The unit of {name} is given as {stated!r}, which cannot be converted to {wanted}. "
        "Convert the values, or correct their `units`."
    )


def factors(
    table: Any, sigma_of: Mapping[str, str], wanted: str, given: str | None = None
) -> dict[str, float]:
    """The factor for each of some values and their sigmas that a table has. A `given` unit overrides the table's.

    A value that states no unit has that of the other values, and such a sigma has that of its value.
    """
    stated = {
        name: given or _stated(table, name, wanted)
        for name in (*sigma_of, *sigma_of.values())
        if name in table
    }
    shared = next(filter(None, map(stated.get, sigma_of)), wanted)
    for value, sigma in sigma_of.items():
        stated[value] = stated.get(value) or shared
        stated[sigma] = stated.get(sigma) or stated[value]
    return {name: factor(name, unit, wanted) for name, unit in stated.items() if name in table}


def states_a_length(table: Any, name: str) -> bool:
    stated = name in table and _stated(table, name, LENGTH)
    return bool(re.fullmatch(ANY_LENGTH, str(stated).lower().strip()))


def converted(dataset: xr.Dataset, *names: str) -> xr.Dataset:
    """A Dataset with those of the named variables that it has in their usual units."""
    result = dataset.copy()
    for name in filter(dataset.__contains__, names):
        wanted = unit_of(name, kind_of(dataset))
        scale = factor(name, _stated(dataset, name, wanted) or wanted, wanted)
        result[name] = (scale * dataset[name]).assign_attrs(dataset[name].attrs, units=wanted)
    result.attrs = unitless(dataset)
    return result


def check_position_units(table: Any) -> None:
    for name in filter(table.__contains__, ("lon", "lat")):
        stated = _stated(table, name, unit_of(name), whole_table=False)
        if stated and not re.search("deg|°", str(stated).lower()):
            raise InputError(f"The unit of {name} is given as {stated!r}. Positions must be in degrees.")


def with_bare_headings(table: Any) -> Any:
    """Move the units of a DataFrame's headings, such as "ve (m/yr)", to its attribute `units`."""
    if not isinstance(table, pd.DataFrame):
        return table
    found = [each for heading in table if (each := _HEADING.fullmatch(str(heading))) and each[1] not in table]
    bare = table.rename(columns={each[0]: each[1] for each in found})
    bare.attrs["units_of_headings"] = {each[1]: each[2] for each in found}
    return bare


def unitless(table: Any) -> dict[str, Any]:
    """A table's attributes without its statements of units, which are untrue once it is converted."""
    attrs = getattr(table, "attrs", {})
    return {key: value for key, value in attrs.items() if key not in ("units", "units_of_headings")}


def _stated(table: Any, name: str, wanted: str, *, whole_table: bool = True) -> Any:
    """The unit that a column states or, failing that, the one that its table states."""
    attrs = getattr(table, "attrs", {})
    own = table[name].attrs if isinstance(table[name], xr.DataArray) else {}
    shared = attrs.get("units")
    shared = shared.get(name) if isinstance(shared, Mapping) else shared if whole_table else None
    # Arithmetic keeps attributes, so velocities that were computed from `lat` still bear its label.
    if is_own_label(own):
        return shared or (wanted if own["units"] == wanted else None)
    return own.get("units") or attrs.get("units_of_headings", {}).get(name) or shared
