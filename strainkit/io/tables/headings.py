"""What the heading of a column says: its quantity and its unit."""

import itertools
import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import cache
from typing import NamedTuple

from strainkit.errors import InputError

SKIP = "-"
PLAIN, VAGUE, VAGUER, GUESSED = range(4)  # of two headings for one quantity, the plainer is taken
SIGMA_OF = {"ve": "se", "vn": "sn", "vu": "su"}

_LENGTH = r"(mm|cm|m|(?:milli|centi)?met(?:er|re)s?)"
_PER_YEAR = r"(?:\s*(?:/|per|[.·*])?\s*(?:years?|yrs?|y|an?)(?:\s?\^?[-−⁻][1¹])?)"
_UNIT = re.compile(rf"(?<![a-z]){_LENGTH}{_PER_YEAR}?(?![a-z])")
_SPEED = re.compile(rf"(?<![a-z])(?!myr){_LENGTH}(?=\s*(?:/|per|[.·*]?\s*y|a\^?[-−⁻])){_PER_YEAR}(?![a-z])")
_OTHER_UNIT = re.compile(
    r"(?<![a-z])(?:[mc]?m\s*/\s*(?:s|sec|d|day|ky?r?)|(?:km|dm|[uμ]m|in|ft)\s*/\s*[a-z]+)\b"
)
_SCALED_UNIT = re.compile(
    r"(?:[(\[]|\bin |\bunits?(?: of |[:= ]+))[×x*]? ?"
    rf"((?:0[.,]0*1|1e-\d+|10\^?[-−⁻]\S+) ?{_LENGTH}{_PER_YEAR}?)(?![a-z])"
)
# As in "the fault slips 2 cm/yr", which says nothing of a table's unit.
_AMOUNT = re.compile(rf"(?<![\w.,])\d{{1,3}}(?:[.,]\d+)? ?{_LENGTH}{_PER_YEAR}")
_FILLER = re.compile(
    r"(?:itrf|ig[sb]|etrf|nam?|wgs)\d+|itrf|eur|eura(?:sia)?|fixed|obs(?:erved)?|gps|gnss|ref|of|in|the|comp(?:onent)?"
    r"|deg(?:rees?)?|decimal|dd|disp(?:lacement)?|pos(?:ition)?|utc"
)
_POSITION = re.compile(
    r"^(?:[ewn]|site|station)?(lon|lat)(?:g|gitude|itude)?(?:deg)?(?:[ewns]|east|west|north|south)?$"
)
_WORDS = {
    (
        "station",
        PLAIN,
    ): "station site name code sta stat stn stationid siteid stationname sitename stationcode "
    "sitecode staid staname dot marker monument benchmark estacion 観測点 点名 站名 测站",
    ("station", VAGUE): "id label point",
    ("lon", PLAIN): "lon long lng longitude longitud longitudine 経度 经度",
    ("lat", PLAIN): "lat latitude latitud latitudine 緯度 纬度",
    ("lon", GUESSED): "x λ",
    ("lat", GUESSED): "y φ",
    (
        "corr",
        PLAIN,
    ): "corr cor correl correlation rho corrcoef corrcoeff correlationcoefficient cen cne ren rne",
    ("corr", VAGUE): "sne sen",
    ("corr", GUESSED): "cxy rxy corrxy rhoxy",
    ("date", PLAIN): "date datetime timestamp yyyymmdd yymmmdd datum fecha 日付",
    ("date", VAGUE): "epoch decyear decyr yyyyyyyy",
    ("time", PLAIN): "time t",
    **{(name, PLAIN): name for name in ("mjd", "year", "month", "day")},
    ("doy", PLAIN): "doy dayyear",
}
_SPEEDS = ["v", "vel", "velo", "veloc", "velocity", "rate"]
_SIGMAS = (
    "s sd sig sigma std stdev stddev stddeviation stderr standarddeviation standarderror err error unc uncert "
    "uncertainty"
)
_DIRECTIONS = {
    "e": "e east eastern eastward ew",
    "n": "n north northern northward ns",
    "u": "u up upward vert vertical ud",
}


class Meaning(NamedTuple):
    name: str
    rank: int


def meanings(headings: Sequence[str], wanted: Collection[str]) -> list[Meaning]:
    """Our name for each column, or SKIP. A name stands twice only if two headings have an equal claim to it."""
    words = [_bare(heading) for heading in headings]
    found = [_spellings().get(word, Meaning(SKIP, PLAIN)) for word in words]
    if ("vu", GUESSED) in found:  # x, y and z may be Earth-centred
        found = [Meaning(SKIP, PLAIN) if each.rank == GUESSED else each for each in found]
    lone = [word in _SIGMAS.split() or (word == "se" and words.count(word) > 1) for word in words]
    found = [
        Meaning(SKIP, PLAIN) if alone or each.name not in wanted else each
        for each, alone in zip(found, lone, strict=True)
    ]
    for index, (name, rank) in enumerate(found):
        outranked = any(other.name == name and other.rank < rank for other in found)
        if outranked or (name in ("station", "date", "time") and (name, rank) in found[:index]):
            found[index] = Meaning(SKIP, PLAIN)

    for index, word in enumerate(words):
        names = [each.name for each in found]
        lacking = [name for name in names[:index] if name in SIGMA_OF and SIGMA_OF[name] not in names]
        # dVe beside Ve is its sigma, and so is a bare "sigma" after it.
        if word[:1] in ("d", "e") and word[1:] in _spellings():
            lacking = [name for name in lacking if name == _spellings()[word[1:]].name]
        elif not lone[index]:
            continue
        if lacking and names[index] == SKIP:
            found[index] = Meaning(SIGMA_OF[lacking[0]], GUESSED)
    return found


def is_known(heading: str) -> bool:
    return _bare(heading) in _spellings()


def points_back(heading: str) -> bool:
    """Whether a position is in degrees west or south."""
    return bool(re.search(r"(?<![a-z])(?:deg)?(?:w|west|s|south)(?![a-z])|^wlon", heading.lower()))


def length_unit(heading: str) -> str | None:
    """mm, cm or m, whether or not it is said to be per year."""
    text = heading.lower().replace("_", " ")
    if other := _OTHER_UNIT.search(text) or _SCALED_UNIT.search(text):
        raise InputError(
            f"a column is in {other[0].strip('([ ')}, which is not a unit that is understood. Convert it."
        )
    found = _UNIT.search(text)
    return _short(found[1]) if found else None


def units_mentioned(text: str, *, per_year: bool) -> set[str]:
    """The units of length, or of length per year, that a text speaks of."""
    pattern = _SPEED if per_year else re.compile(rf"(?:\bin |\bunits?\W+|[(\[]){_LENGTH}(?![a-z/])")
    text = " ".join(text.lower().split())
    if per_year and (scaled := _SCALED_UNIT.search(text)) and _SPEED.search(scaled[1]):
        raise InputError(
            f"its text speaks of {scaled[1]}. If that is its unit, convert it; if not, give `units=`."
        )
    return {_short(length) for length in pattern.findall(_AMOUNT.sub("", text))}


def _short(length: str) -> str:
    return {"mi": "mm", "ce": "cm", "me": "m"}.get(length[:2], length)


def _bare(heading: str) -> str:
    """In small letters, without units, punctuation, accents, or words that say nothing of the quantity."""
    text = unicodedata.normalize("NFKD", heading[:200].replace("º", "")).lower().replace("_", " ")
    text = re.sub(r"σ|±|\+/?-", " sigma ", re.sub(r"[\u0300-\u036f]", "", text)).replace("ρ", "rho")
    text = re.sub(
        r"[(\[](?!\s*(?:[enu]|east|north|up|v[enu])\s*[)\]])[^)\]]*[)\]]", " ", _UNIT.sub(" ", text)
    )
    words = [word for word in re.findall(r"[^\W_]+", text) if not _FILLER.fullmatch(word)]
    bare = "".join(words).lstrip("0123456789")  # a column's number, or the 1 of 1σ
    return _POSITION.sub(r"\1", bare.replace("1sig", "sig"))


@cache
def _spellings() -> dict[str, Meaning]:
    known = {word: Meaning(*meaning) for meaning, words in _WORDS.items() for word in words.split()}

    def add(name: str, rank: int, *parts: Sequence[str]) -> None:
        for choice in itertools.product(*parts):
            for order in itertools.permutations(choice):
                known.setdefault("".join(order), Meaning(name, rank))

    pairs = ["en", "ne", "ven", "vevn", "eastnorth", "northeast"]
    add("corr", PLAIN, ["cor", "corr", "correlation", "rho"], pairs)
    for sigmas in [""], _SIGMAS.split():
        for axis, cartesian, angle in zip("enu", "xyz", ["lon", "lat", "h"], strict=True):
            name, directions = ("s" if sigmas[0] else "v") + axis, _DIRECTIONS[axis].split()
            add(name, PLAIN, directions, _SPEEDS, sigmas)
            add(name, PLAIN if sigmas[0] else VAGUE, directions, sigmas)
            add(name, VAGUE, [angle], _SPEEDS[1:] if axis == "u" else _SPEEDS, sigmas)
            add(name, GUESSED, [cartesian], [*_SPEEDS, ""], sigmas)
    for axis, grid in ("e", "easting"), ("n", "northing"):
        add(f"v{axis}", VAGUE, [grid], _SPEEDS)
        add(f"s{axis}", VAGUE, [grid], [*_SPEEDS, ""], _SIGMAS.split())
    for axis, cartesian in zip("enu", "xyz", strict=True):
        known |= {f"d{axis}dt": Meaning(f"v{axis}", PLAIN), f"s{axis}d": Meaning(f"s{axis}", PLAIN)}
        known[f"d{cartesian}dt"] = Meaning(f"v{axis}", GUESSED)
        for prefix, direction in itertools.product(["d", "delta"], _DIRECTIONS[axis].split()):
            known.setdefault(prefix + direction, Meaning(f"v{axis}", VAGUER))
    return known
