"""Where the real data live, and the only code in the package that touches the network."""

import json
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from email.utils import parsedate_to_datetime
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from strainkit._types import PathLike, Progress
from strainkit.errors import InputError

PAUSES, LONGEST_PAUSE = (1.0, 3.0, 9.0), 120.0  # seconds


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
    """Fetch the files that are absent or damaged. One that fails does not stop the others.

    After two have failed for good, the network is taken to be down, and each of the rest is tried only once.
    """
    import pooch

    files, paths, failures = list(files), [], list[str]()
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
            paths.append(_retrieved(url, entry["sha256"], target, PAUSES if len(failures) < 2 else ()))
        except (OSError, ValueError) as error:
            failures.append(f"{file} from {url}: {_cause(error)}")
    if failures:
        more = f" ({len(failures) - 1} more failed too)" if len(failures) > 1 else ""
        raise InputError(
            f"Could not fetch {failures[0]}{more}. Try again, or copy the data from another machine and "
            "set STRAINKIT_DATA to their folder."
        )
    return paths


def _retrieved(url: str, sha256: str, target: Path, pauses: tuple[float, ...]) -> Path:
    """A server that is busy, or a connection that is cut, is tried again after a pause."""
    import pooch

    for pause in (*pauses, None):
        try:
            pooch.retrieve(url, f"sha256:{sha256}", target.name, target.parent)
            break
        except (OSError, ValueError) as error:
            response = getattr(error, "response", None)
            is_passing = response is None or response.status_code in (408, 429) or response.status_code >= 500
            if pause is None or not is_passing or isinstance(error, PermissionError):
                raise
            time.sleep(min(max(pause, _asked_pause(response)), LONGEST_PAUSE))
    with suppress(
        OSError
    ):  # pooch's file is its owner's alone, but is to be read by all who may read its folder
        target.chmod(target.parent.stat().st_mode & 0o644)
    return target


def _asked_pause(response: Any) -> float:
    """The seconds of a response's Retry-After, which may be a number or a date."""
    asked = "" if response is None else response.headers.get("Retry-After", "").strip()
    try:
        return float(asked) if asked.isdecimal() else parsedate_to_datetime(asked).timestamp() - time.time()
    except ValueError:
        return 0.0


def _cause(error: Exception) -> str:
    if "SHA256" in str(error):
        return "its hash is not the expected one, so it was discarded"
    if getattr(error, "request", None) is not None and getattr(error, "response", None) is None:
        return "the server could not be reached"
    return str(error)
