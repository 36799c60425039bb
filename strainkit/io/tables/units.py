"""The unit of a table's velocities: stated, spoken of, or told from their size."""

import re

import pandas as pd

from strainkit.data.units import MM_PER_YEAR
from strainkit.data.velocities import SLOWEST, SMALLEST_SIGMA
from strainkit.errors import InputError
from strainkit.io.tables import headings
from strainkit.io.tables.header import Header
from strainkit.io.tables.table import Table

RATES = ("ve", "vn", "vu", "se", "sn", "su")
_OF_ERRORS = re.compile(r"error|uncertaint|sigmas|confidence", re.IGNORECASE)
_OF_SOMETHING_ELSE = re.compile(
    r"ellips|plot|fig|outlier|reject|remov|exclu|exceed|than|beyond|within|signific|\b(?:1|one)[ -]?(?:σ|sig|st)|% of",
    re.IGNORECASE,
)


def in_mm(
    rows: pd.DataFrame, header: Header, unit: str | None, remarks: list[str], kind: str
) -> pd.DataFrame:
    """The unit of displacements is written here as if it were per year."""
    if kind and not unit and headings.units_mentioned(" ".join(header.cells), per_year=True):
        raise InputError(
            "its headings give rates. Use `read_velocities`, or give the `units` of displacements."
        )
    lengths = {} if unit else header.units((*RATES, *headings.CARTESIAN[3:]))
    stated = {name.translate(str.maketrans("xyz", "enu")): f"{length}/yr" for name, length in lengths.items()}
    told = stated.get("ve") or stated.get("vn") or (stated.get("vu") if rows["ve"].isna().all() else None)
    given = unit or told or _mentioned_unit(header.table, remarks, per_year=not kind)
    unit = given or (_likely_length if kind else _likely_unit)(rows, remarks)
    rows = rows.assign(
        **{name: rows[name] * MM_PER_YEAR[stated.get(name, unit)] for name in RATES if name in rows}
    )
    speed = rows[["ve", "vn"] if rows["ve"].notna().any() else ["vu"]].abs().max(axis=1)
    if speed.median() > 100_000 and not given:
        raise InputError("its velocities are as large as map coordinates. Give `columns=`, or else `units=`.")
    return _as_one_sigma(rows, header, remarks) if "se" in rows else rows


def _as_one_sigma(rows: pd.DataFrame, header: Header, remarks: list[str]) -> pd.DataFrame:
    """Scale to 1σ the errors that their headings, or a line of text, say are 2σ or 95% limits."""
    sigmas = [name for name in RATES[3:] if name in rows]
    own = dict(zip(header.names, header.cells, strict=False))
    said = {name: found for name in sigmas if (found := headings.CONFIDENCE_LEVEL.search(own.get(name, "")))}
    for number, line in header.table.preamble + header.table.footer if not said else ():
        if number == header.line or not (found := headings.CONFIDENCE_LEVEL.search(line)):
            continue
        if _OF_ERRORS.search(line) and not _OF_SOMETHING_ELSE.search(line):
            said = dict.fromkeys(sigmas, found)
        elif found["two"] or "%" in found[0]:
            remarks.append(
                f"took sigmas for one standard deviation, though line {number} speaks of wider limits"
            )
        break
    for kind, factor in ("2σ", 2.0), ("95% limits", 1.96):
        if names := [name for name, found in said.items() if bool(found["two"]) == (factor == 2)]:
            remarks.append(
                f"divided {', '.join(names)} by {factor:g}, since it says that its errors are {kind}"
            )
            rows = rows.assign(**rows[names] / factor)
    return rows


def _mentioned_unit(table: Table, remarks: list[str], *, per_year: bool) -> str | None:
    """The unit of speed that the text above the data speaks of, or failing that the text below."""
    for place, lines in ("above", table.preamble), ("below", table.footer):
        lengths = headings.units_mentioned("\n".join(line for _, line in lines), per_year=per_year)
        found = sorted(f"{length}/yr" for length in lengths)
        if len(found) > 1:
            spoken = " and ".join(found if per_year else sorted(lengths))
            raise InputError(f"the text {place} its data speaks of {spoken}. Give `units=`.")
        if found:
            remarks.append(f"took the unit, {found[0]}, from the text {place} the data")
            return found[0]
    return None


def _likely_unit(rows: pd.DataFrame, remarks: list[str]) -> str:
    """Guess the unit: no plate moves at 0.3 m/yr, and few networks stay under 0.3 mm/yr with sigmas under 0.01."""
    rates, sigma = (["ve", "vn"], "se") if rows["ve"].notna().any() else (["vu"], "su")
    speeds = rows[rates].abs().max(axis=1).loc[lambda speed: speed > 0]
    sigmas = rows[sigma][rows[sigma] > 0] if sigma in rows else speeds[:0]
    unit = "mm/yr"
    if len(speeds) and speeds.quantile(0.9, interpolation="lower") < SLOWEST:
        if sigmas.empty or sigmas.median() == 1:  # a placeholder
            raise InputError("its velocities are so small that they could be m/yr or mm/yr. Give `units=`.")
        unit = "m/yr" if sigmas.median() < SMALLEST_SIGMA else "mm/yr"
    remarks.append(f"no unit is given, so {unit} was assumed from the size of the numbers")
    return unit


def _likely_length(rows: pd.DataFrame, remarks: list[str]) -> str:
    """Displacements may be of any size, but their sigmas are some mm. Those between the limits could be in cm."""
    sigmas = rows.filter(["se", "sn"]).stack().loc[lambda sigma: sigma > 0]
    if sigmas.empty or 0.05 < sigmas.median() <= 1:
        raise InputError(
            "it states no unit, and its numbers could be in more than one. Give `units=`: mm, cm or m."
        )
    unit = "m/yr" if sigmas.median() < 1 else "mm/yr"
    remarks.append(f"no unit is given, so {unit} was assumed from the size of the sigmas")
    return unit
