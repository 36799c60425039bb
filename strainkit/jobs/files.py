"""Where a job's files are kept. They lie beside the notebook, and never replace one another."""

import filecmp
import os
import shutil
import tempfile
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

from strainkit.io.files import replacing

UPLOADS, RESULTS = Path("uploads"), Path("output")


def unused(path: Path) -> Path:
    stem, dot, endings = path.name.partition(".")
    names = (f"{stem}_{number}{dot}{endings}" if number > 1 else path.name for number in count(1))
    return next(each for each in map(path.with_name, names) if not each.exists())


def keep(files: list[Path], *, apart: bool = False) -> list[str]:
    """Move files into `uploads`, or into a folder there if they must be `apart` or their names are taken.

    They keep their names, since a name may be that of a station.
    """
    home = UPLOADS if os.access(".", os.W_OK) else Path(tempfile.gettempdir()) / UPLOADS
    folders = (home / str(number) if number > 1 else home for number in count(1))
    folder = unused(home / "track") if apart else next(each for each in folders if _can_hold(each, files))
    for file in files:
        if not (folder / file.name).exists():
            with replacing(folder / file.name) as temporary:
                shutil.move(file, temporary)
    return [(folder / file.name).as_posix() for file in files]


def stored(name: str, write: Callable[[Path], Any]) -> str:
    """Keep what was given in memory as a file, so that exported code and saved jobs can refer to it."""
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder) / name)
        return keep([path])[0]


def _can_hold(folder: Path, files: list[Path]) -> bool:
    taken = (file for file in files if (folder / file.name).exists())
    return not folder.is_file() and all(filecmp.cmp(file, folder / file.name, False) for file in taken)
