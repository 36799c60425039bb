"""The files of the real sets and the overlays: finding them on this machine, and fetching them."""

from pathlib import Path

from strainkit._types import PathLike, Progress
from strainkit.datasets import download
from strainkit.datasets.sets import SETS, NamedSet, named_set
from strainkit.errors import InputError


def is_present(name: str) -> bool:
    """Say whether a data set or an overlay can be used without a download.

    Parameters
    ----------
    name : str
        The name of a data set or of an overlay.

    Returns
    -------
    bool
        True if it is synthetic, or if all its files are on this machine.

    Examples
    --------
    >>> import strainkit as sk
    >>> sk.datasets.is_present("japan-synthetic")
    True
    """
    return (name in SETS and not SETS[name].path) or all(download.locate(file) for file in _files(name))


def paths(name: str) -> list[Path]:
    """Find the files of a real data set or overlay, which must have been downloaded.

    Parameters
    ----------
    name : str
        The name of a real data set or of an overlay.

    Returns
    -------
    list of pathlib.Path
        The files, as their authors wrote them.

    Examples
    --------
    >>> import strainkit as sk
    >>> if sk.datasets.is_present("japan"):
    ...     files = sk.datasets.paths("japan")
    """
    return [_path(file, name) for file in _files(name)]


def fetch(
    *names: str, folder: PathLike | None = None, mirror: str | None = None, progress: Progress | None = None
) -> list[Path]:
    """Download real data sets, and check the hash of each file.

    Parameters
    ----------
    *names : str
        The real sets to download, or "overlays". With no name, everything is downloaded.
    folder : str or path, optional
        Where to put them. The default is the user's cache. To use another folder afterwards, name it in the
        environment variable `STRAINKIT_DATA`.
    mirror : str, optional
        The address of a server that holds a copy of a data folder, to use in place of the authors' sites.
    progress : callable, optional
        A function to call in place of the progress bar, with the name of the task and the fraction that is
        done.

    Returns
    -------
    list of pathlib.Path
        The files.

    Examples
    --------
    >>> import strainkit as sk
    >>> files = sk.datasets.fetch("japan", "overlays")  # doctest: +SKIP
    """
    paths = [_real(name).path for name in names] or [each.path for each in SETS.values()]
    wanted = set(map(_folder, paths))
    files = [file for file in download.catalogue() if _folder(file) in wanted]
    return download.download(files, folder, mirror, progress)


def _folder(path: str) -> str:
    return path.split("/")[0]


def _real(name: str) -> NamedSet:
    return named_set(name, "real data set", lambda each: each.path)


def _files(name: str) -> list[str]:
    path = _real(name).path
    return [file for file in download.catalogue() if file.startswith(path)] if path.endswith("/") else [path]


def _path(file: str, name: str) -> Path:
    if path := download.locate(file):
        return path
    wanted = _folder(file) if SETS[name].kind == "overlay" else name
    instead = f", or use {SETS[name].stand_in!r}" if SETS[name].stand_in else ""
    raise InputError(
        f"{name!r} is not on this machine: there is no {file} in {' or '.join(map(str, download.folders()))}. "
        f"Run `strainkit fetch {wanted}`{instead}."
    )
