"""Which file of a processor's folder holds what, by its name."""

import re
from difflib import SequenceMatcher
from pathlib import Path

from strainkit.errors import InputError, some_of

GRIDS = (".tif", ".tiff", ".grd", ".nc")
# A word of a file's name, and the layer that it stands for.
ROLES = {
    "look_east": r"e|east|lke|ue",
    "look_north": r"n|north|lkn|un",
    "look_up": r"u|up|lku|uu",
    "sigma": r"vstd|std|sigma|velstd|velocitystd",
    "mask": r"mask",
    "incidence": r"inc|incidence",
    "heading": r"heading",
}
FRAME = re.compile(r"\d{3}[AD]_\d{5}_\d{6}")  # as LiCSAR names them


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


def siblings(file: Path) -> dict[str, Path]:
    """The grids of geometry, sigmas and mask that go with a grid of velocities. Of several, the nearest in name."""
    frame = FRAME.findall(file.name)
    others = [
        each
        for each in sorted(file.parent.iterdir())
        if each.suffix.lower() in GRIDS and each != file and FRAME.findall(each.name) in ([], frame)
    ]
    others.sort(key=lambda each: SequenceMatcher(None, each.name, file.name).ratio())
    return {role: each for each in others if (role := _role(each))}


def _role(file: Path) -> str | None:
    words = re.split(r"[._\- ]", file.stem.lower())
    role = next(
        (role for role, marks in ROLES.items() if any(re.fullmatch(marks, word) for word in words)), None
    )
    # Such as vel_mask.grd and vel_east.tif, which are velocities.
    return (
        None
        if role != "sigma" and {"vel", "velocity", "los"} & set(words) and not {"look", "unit"} & set(words)
        else role
    )


def _velocity_files(folder: Path) -> list[Path]:
    return [
        each
        for each in sorted(folder.iterdir())
        if each.suffix.lower() in (*GRIDS, ".h5")
        and re.search(r"(?i)(^|[._-])(vel|velocity|los)[._-]", each.name)
        and not _role(each)
    ]
