"""Where the real data live, and the only code in the package that touches the network."""

import json
import os
from collections.abc import Iterable
from functools import cache
from importlib import resources
from pathlib import Path

from strainkit._types import PathLike, Progress
from strainkit.errors import InputError


@cache
def catalogue() -> dict[str, dict[str, str]]:
    """The `url` and `sha256` of every file, by its path in a data folder."""
    return json.loads(resources.files(__package__).joinpath("catalogue.json").read_text(encoding="utf-8"))


def cache_folder() -> Path:
    import pooch

    return Path(os.environ.get("STRAINKIT_CACHE") or pooch.os_cache("strainkit")).expanduser()


def folders() -> list[Path]:
    """Where files are looked for, in order."""
    chosen = os.environ.get("STRAINKIT_DATA")
    return [Path(chosen).expanduser(), cache_folder()] if chosen else [cache_folder()]


def locate(file: str) -> Path | None:
    return next((folder / file for folder in folders() if (folder / file).is_file()), None)


def download(
    files: Iterable[str],
    folder: PathLike | None = None,
    mirror: str | None = None,
    progress: Progress | None = None,
) -> list[Path]:
    """Fetch the files that are absent or damaged. One that fails does not stop the others."""
    import pooch

    files, paths, failures = list(files), [], []
    mirror = mirror or os.environ.get("STRAINKIT_MIRROR")
    pooch.get_logger().setLevel("WARNING")
    for done, file in enumerate(files):
        if progress:
            progress(f"Fetching {file}", done / len(files))
        entry = catalogue()[file]
        present = None if folder else locate(file)
        if present and pooch.file_hash(str(present)) == entry["sha256"]:
            paths.append(present)
            continue
        url = f"{mirror.rstrip('/')}/{file}" if mirror else entry["url"]
        target = Path(folder or cache_folder()).expanduser() / file
        try:
            paths.append(Path(pooch.retrieve(url, f"sha256:{entry['sha256']}", target.name, target.parent)))
        except (OSError, ValueError) as error:
            failures.append(f"{file} from {url}: {_cause(error)}")
    if failures:
        more = f" ({len(failures) - 1} more failed too)" if len(failures) > 1 else ""
        raise InputError(
            f"Could not fetch {failures[0]}{more}. Try again, or copy the data from another machine and "
            "set STRAINKIT_DATA to their folder."
        )
    return paths


def _cause(error: Exception) -> str:
    if "SHA256" in str(error):
        return "its hash is not the expected one, so it was discarded"
    if getattr(error, "request", None) is not None and getattr(error, "response", None) is None:
        return "the server could not be reached"
    return str(error)
