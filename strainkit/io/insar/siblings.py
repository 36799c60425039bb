"""Which file of a processor's folder may hold what, by its name. `formats` checks each guess against the values."""

import re
from difflib import SequenceMatcher
from pathlib import Path

from strainkit.errors import InputError, some_of

GRIDS = (".tif", ".tiff", ".grd", ".nc")
# A word of a file's name, and the layer that it stands for.
ROLES = {
    "look_east": r"e|east|lke|ue|elos|lose",
    "look_north": r"n|north|lkn|un|nlos|losn",
    "look_up": r"u|up|lku|uu|ulos|losu",
    "sigma": r"vstd|std|stddev|stderr|sigma|velstd|velocitystd",
    "shadow": r"layover|shadow|lsmap",  # a mask in which 0 is good ground
    "mask": r"mask|watermask",
    "incidence": r"inc|incidence",
    "azimuth": r"az|azi|azimuth",
    "heading": r"heading",
}
VELOCITY = {"vel", "velocity", "velocities"}
_GENERIC = r"geo|ll|filt|mskd|msk|masked|look|los|unit|angle|mean|vel|velocity|temp|coh|water|local"
_FRAME = re.compile(r"\d{3}[AD]_\d{5}_\d{6}")  # as LiCSAR names them


def velocity_file(path: Path, remarks: list[str]) -> Path:
    """The file itself, or the one in a folder that holds the velocities."""
    if not path.is_dir():
        if not path.exists():
            raise InputError("there is no such file or folder.")
        return path
    if not (found := _velocity_files(path)):
        if inner := track_folders(path):
            raise InputError(
                f"it holds {some_of((each.name for each in inner), 'track')}. Read each folder on its own."
            )
        raise InputError("it holds no file of velocities, such as vel.geo.tif or velocity.h5.")
    found = [each for each in found if VELOCITY & set(words_of(each.stem))] or found
    # A processor's filtered and masked velocities are versions of its plain ones.
    if len({re.sub(r"[._](filt|mskd|msk)|^geo_", "", each.name) for each in found}) > 1:
        raise InputError(
            f"it holds {some_of((each.name for each in found), 'velocity file')}. Give one of them."
        )
    chosen = max(found, key=lambda each: len(each.name))
    if len(found) > 1:
        remarks.append(f"took {chosen.name}, of {len(found)} velocity files")
    return chosen


def track_folders(path: Path) -> list[Path]:
    """The folders of tracks in a folder that is not itself one."""
    if not path.is_dir() or _velocity_files(path):
        return []
    return [each for each in sorted(path.iterdir()) if each.is_dir() and _velocity_files(each)]


def siblings(file: Path) -> dict[str, list[Path]]:
    """For each role, the grids that are most like a grid of velocities in name, and not those of another track."""
    own, frame = label_of(file), _FRAME.findall(file.name)
    foreign = {word for each in _velocity_files(file.parent) for word in label_of(each)} - own
    foreign |= {"A", "D"} - own if own & {"A", "D"} else set()
    found: dict[str, list[Path]] = {}
    for each in sorted(file.parent.iterdir()):
        is_own = not label_of(each) & foreign and (not frame or _FRAME.findall(each.name) in ([], frame))
        if each.suffix.lower() in GRIDS and each != file and is_own and (role := role_of(each.stem)):
            found.setdefault(role, []).append(each)
    for role, files in found.items():
        most = max(len(label_of(each) & own) for each in files)
        files = [each for each in files if len(label_of(each) & own) == most]
        found[role] = sorted(files, key=lambda each: -SequenceMatcher(None, each.name, file.name).ratio())
    return found


def words_of(name: str) -> list[str]:
    return re.split(r"[._\- ]", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower())


def label_of(file: Path) -> set[str]:
    """The words of a name that tell one track from another, with A or D if they say which way it runs."""
    words = {
        word for word in words_of(file.stem) if not re.fullmatch("|".join([_GENERIC, *ROLES.values()]), word)
    }
    ways = {"A": r"asc|ascending|\d{3}a|a\d{2,3}", "D": r"desc?|dsc|descending|\d{3}d|d\d{2,3}"}
    return words | {way for way, marks in ways.items() if any(re.fullmatch(marks, word) for word in words)}


def role_of(name: str) -> str | None:
    words = set(words_of(name))
    role = next(
        (role for role, marks in ROLES.items() if any(re.fullmatch(marks, each) for each in words)), None
    )
    # Such as vel_mask.grd, los_mask.grd and vel_east.tif, which are velocities.
    is_velocity = words & VELOCITY or (role == "mask" and "los" in words)
    return None if is_velocity and role != "sigma" and not {"look", "unit"} & words else role


def _velocity_files(folder: Path) -> list[Path]:
    return [
        each
        for each in sorted(folder.iterdir())
        if each.suffix.lower() in (*GRIDS, ".h5")
        and re.search(r"(?i)(^|[._-])(vel|velocity|los)[._-]", each.name)
        and not role_of(each.stem)
    ]
