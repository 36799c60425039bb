"""What the heading of a column says: its quantity and its unit."""

import itertools
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from strainkit.data.units import ANY_LENGTH, short_length
from strainkit.data.velocities import SIGMA_OF
from strainkit.errors import InputError

SKIP = "-"
PLAIN, VAGUE, VAGUER, LOOSE, GUESSED = range(5)  # of two headings for one quantity, the plainer is taken
CARTESIAN = ("x", "y", "z", "vx", "vy", "vz", "sx", "sy", "sz")
# Of two columns with one of these meanings, the first is taken.
OPTIONAL = ("station", "date", "time", "se", "sn", "su", "vu", "corr")
CONFIDENCE_LEVEL = re.compile(
    r"(?<![\d.])(?:(?P<two>2|two)[ _-]?(?=σ|sig|s\.?d|st(?:d|andard))|95(?: ?%|(?<=[a-z_(]95)(?![\d.])))",
    re.I,
)

_PER_YEAR = r"(?:\s*(?:/|per|[.·*])?\s*(?:years?|yrs?|y|an?)(?:\s?\^?[-−⁻][1¹])?)"
_UNIT = re.compile(rf"(?<![a-z]){ANY_LENGTH}{_PER_YEAR}?(?![a-z])")
SPEED_UNIT = re.compile(
    rf"(?<![a-z])(?!myr){ANY_LENGTH}(?=\s*(?:/|per|[.·*]?\s*y|a\^?[-−⁻])){_PER_YEAR}(?![a-z])"
)
_OTHER_UNIT = re.compile(
    r"(?<![a-z])(?:[mc]?m\s*/\s*(?:s|sec|d|day|ky?r?)|(?:km|dm|[uμ]m|in|ft)\s*/\s*[a-z]+)\b"
)
_SCALED_UNIT = re.compile(
    r"(?:[(\[]|\bin |\bunits?(?: of |[:= ]+))[×x*]? ?"
    rf"((?:0[.,]0*1|1e-\d+|10\^?[-−⁻]\S+) ?{ANY_LENGTH}{_PER_YEAR}?)(?![a-z])"
)
# As in "the fault slips 2 cm/yr", which says nothing of a table's unit.
_AMOUNT = re.compile(rf"(?<![\w.,])\d{{1,3}}(?:[.,]\d+)? ?{ANY_LENGTH}{_PER_YEAR}")
_FILLER = re.compile(
    r"(?:itrf|ig[sb]|etrf|nam?|wgs)\d+|itrf|eur|eura(?:sia)?|fixed|obs(?:erved)?|gps|gnss|ref|of|in|the|comp(?:onent)?"
    r"|deg(?:rees?)?|decimal|dd|disp(?:lacement)?|pos(?:ition)?|utc"
)
_REFERENCE = re.compile(r"(?<=\w) (?:wrt|w r t|rel|relative|with respect|vs)\b.*")
# A heading with one of these words is not the measured quantity, whatever else it says.
_DERIVED = re.compile(
    r"res\w*|mod\w*|pred\w*|adj\w*|calc\w*|diff\w*|\w*fit\w*|elastic|rigid|rot\w*|pole|w|w(?:eigh)?t\w*|var\w*|cov\w*"
    r"|min|max|amp\w*|phase|offset|step|w?rms|chi\w*|num\w*|count|type|flag|coord\w*|utm|az\w*|dist\w*"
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
    (
        "date",
        PLAIN,
    ): "date datetime timestamp yyyymmdd yyyymmddhhmm yyyymmddhhmmss yyyymmddhrmn yymmmdd datum fecha 日付",
    ("date", VAGUE): "epoch decyear decyr",
    ("time", PLAIN): "time t",
    **{(name, PLAIN): name for name in ("mjd", "year", "month", "day")},
    ("doy", PLAIN): "doy dayyear",
    ("flag", PLAIN): "tog toggle",
}
_SPEEDS = ["v", "vel", "velo", "veloc", "velocity", "rate"]
_SIGMAS = (
    "s sd sig sigma std stdev stddev stddeviation stderr standarddeviation standarderror err error unc uncert "
    "uncertainty ci conf confidence"
)
_DIRECTIONS = {
    "e": "e east eastern eastward ew",
    "n": "n north northern northward ns",
    "u": "u up upward vert vertical ud",
}
_PARTS = {*_SPEEDS, *_SIGMAS.split(), *" ".join(_DIRECTIONS.values()).split()}
_PLURAL = r"^(name|site|station|code|error|sigma|rate|minute|second)s$"


class Meaning(NamedTuple):
    name: str
    rank: int


def meanings(headings: Sequence[str], wanted: Collection[str]) -> list[Meaning]:
    """Our name for each column, or SKIP. A name stands twice only if two headings have an equal claim to it.

    `wanted` may give patterns for each name, the best first.
    """
    words = [_bare(heading) for heading in headings]
    found = _with_calendar(headings, [_meaning(heading) for heading in headings])
    if isinstance(wanted, Mapping):
        return _by_patterns(headings, words, found, wanted)
    axes = [_cartesian(word) for word in words]
    if not {"vx", "vy"} & set(axes) and {"ve", "vn"} <= {name for name, rank in found if rank < GUESSED}:
        axes = ["" if axis in ("vz", "sz") else axis for axis in axes]  # beside east and north, z is up
    if "vz" in axes or {"x", "y", "z"} <= set(axes):
        # With a third axis, x and y are no longer east and north. Of two sigmas, the velocity's has the longer name.
        found = [
            Meaning(axis, GUESSED - ("v" in word)) if axis else each
            for axis, word, each in zip(axes, words, found, strict=True)
        ]
    lone = [word in _SIGMAS.split() or (word == "se" and words.count(word) > 1) for word in words]
    found = [
        Meaning(SKIP, PLAIN) if alone or each.name not in wanted else each
        for each, alone in zip(found, lone, strict=True)
    ]
    _mark_suffixed_sigmas(headings, found)
    for index, (name, rank) in enumerate(found):
        outranked = any(other.name == name and other.rank < rank for other in found)
        if outranked or (name in OPTIONAL and (name, rank) in found[:index]):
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


def _by_patterns(
    headings: Sequence[str], words: list[str], usual: list[Meaning], patterns: Mapping[str, Sequence[str]]
) -> list[Meaning]:
    """For a table that holds no velocities. Each name takes its usual heading, or else the best of its patterns."""
    found = [Meaning(SKIP, PLAIN)] * len(headings)
    for name, own in patterns.items():
        claims = [(0, k) for k, each in enumerate(usual) if each.name == name and each.rank < LOOSE]
        for rank, pattern in enumerate(own, 1):
            spelt = enumerate(zip(words, map(_letters, headings), strict=True))
            claims += [(rank, k) for k, forms in spelt if any(re.fullmatch(pattern, form) for form in forms)]
        if free := [claim for claim in claims if found[claim[1]].name == SKIP]:
            found[min(free)[1]] = Meaning(name, PLAIN)
    return found


def _with_calendar(headings: Sequence[str], found: list[Meaning]) -> list[Meaning]:
    """Only beside a year and a day is mm a month."""
    for k in range(len(headings) - 2):
        if re.fullmatch(r"(yyyy|year|yr) (mm|mon?|month) (dd|day|dy)", " ".join(headings[k : k + 3]).lower()):
            found[k : k + 3] = (Meaning(name, PLAIN) for name in ("year", "month", "day"))
    return found


def _mark_suffixed_sigmas(headings: Sequence[str], found: list[Meaning]) -> None:
    """A velocity's own heading with one more word, as in Ve_eu and Ve_eu_err, is its sigma's."""
    letters, mark = list(map(_letters, headings)), f"(?:1?(?:{'|'.join(_SIGMAS.split())})s?|se|e|σ|pm)"
    for rate in [k for k, each in enumerate(found) if each.name in SIGMA_OF and letters[k]]:
        name = found[rate].name
        for k, other in enumerate(letters):
            is_free = found[k].name in (SKIP, name) and SIGMA_OF.get(name) not in {
                each.name for each in found
            }
            if (
                is_free
                and name in SIGMA_OF
                and re.fullmatch(rf"{letters[rate]}{mark}|{mark}{letters[rate]}", other)
            ):
                found[k] = Meaning(SIGMA_OF[name], LOOSE)


def _letters(heading: str) -> str:
    """A heading's letters and digits, without its unit."""
    return re.sub(r"[(\[].*|[\W_]", "", _UNIT.sub("", heading[:200].lower().replace("_", " ")))


def _meaning(heading: str) -> Meaning:
    """Look up a whole heading, or else its parts without the words that name a frame, a site or the like."""
    found = _spellings().get(_bare(heading))
    words = _words(heading)
    if not found and not any(_DERIVED.fullmatch(word) for word in words):
        spans = [
            (start, start + size) for size in (4, 3, 2, 1) for start in range(min(len(words), 8) - size + 1)
        ]
        for start, end in spans:
            name, rank = _spellings().get(_joined(words[start:end]), (SKIP, GUESSED))
            others = words[:start] + words[end:]
            # A bare direction may be followed only by a short code, as in east_eu.
            sure = rank == PLAIN or (rank == VAGUE and not start and len("".join(others)) <= 4)
            if (
                sure
                and not any(word in _PARTS for word in others)
                and name not in ("time", "day", "month", "year")
            ):
                found = Meaning(name, LOOSE)
                break
    if found and found.name in SIGMA_OF and CONFIDENCE_LEVEL.search(heading):
        return Meaning(SIGMA_OF[found.name], found.rank)
    return found or Meaning(SKIP, PLAIN)


def _cartesian(word: str) -> str:
    """Which of CARTESIAN a bare heading would be, if any."""
    name, rank = _spellings().get(re.sub("^[xy]$", "z", word), (SKIP, PLAIN))
    axis = re.search("[xyz]", re.sub("velocity|uncertainty", "", word))
    if rank != GUESSED or not axis or name not in (*SIGMA_OF, *SIGMA_OF.values()):
        return ""
    return word if len(word) == 1 else name[0] + axis[0]


def is_known(heading: str) -> bool:
    return _bare(heading) in _spellings()


def is_west_or_south(heading: str) -> bool:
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
    return short_length(found[1]) if found else None


def units_mentioned(text: str, *, per_year: bool) -> set[str]:
    """The units of length, or of length per year, that a text speaks of."""
    pattern = SPEED_UNIT if per_year else re.compile(rf"(?:\bin |\bunits?\W+|[(\[]){ANY_LENGTH}(?![a-z/])")
    text = " ".join(text.lower().split())
    if per_year and (scaled := _SCALED_UNIT.search(text)) and SPEED_UNIT.search(scaled[1]):
        raise InputError(
            f"its text speaks of {scaled[1]}. If that is its unit, convert it; if not, give `units=`."
        )
    return {short_length(length) for length in pattern.findall(_AMOUNT.sub("", text))}


def _bare(heading: str) -> str:
    return _joined(_words(heading))


def _words(heading: str) -> list[str]:
    """Split a heading into lower-case words, without units, punctuation, accents or filler words."""
    text = (
        unicodedata.normalize("NFKD", CONFIDENCE_LEVEL.sub(" ", heading[:200]).replace("º", ""))
        .lower()
        .replace("_", " ")
    )
    text = re.sub(r"σ|±|\+/?-", " sigma ", re.sub(r"[\u0300-\u036f]", "", text)).replace("ρ", "rho")
    text = re.sub(
        r"[(\[](?!\s*(?:[enu]|east|north|up|v[enu]|sig|sigma|err|std)\s*[)\]])[^)\]]*[)\]]",
        " ",
        _UNIT.sub(" ", text),
    )
    words = _REFERENCE.sub("", " ".join(re.findall(r"[^\W_]+", text))).split()
    return [
        re.sub(_PLURAL, r"\1", word.replace("ties", "ty")) for word in words if not _FILLER.fullmatch(word)
    ]


def _joined(words: list[str]) -> str:
    bare = "".join(words).lstrip("0123456789")  # a column's number, or the 1 of 1σ
    bare = re.sub("^y{6,}$", "decyear", re.sub("^j{5,}$", "mjd", bare))  # as in yyyy.yyyy and jjjjj.jj
    return _POSITION.sub(r"\1", bare.replace("1sig", "sig"))


@cache
def _spellings() -> dict[str, Meaning]:
    known = {word: Meaning(*meaning) for meaning, words in _WORDS.items() for word in words.split()}

    def add(name: str, rank: int, *parts: Sequence[str]) -> None:
        for choice in itertools.product(*parts):
            for order in itertools.permutations(choice):
                known.setdefault("".join(order), Meaning(name, rank))

    for angle, part in itertools.product(("lon", "lat"), (["min", "minute"], ["sec", "second"])):
        add(f"{angle}_{part[0]}", PLAIN, _WORDS[angle, PLAIN].split(), part)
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
