"""Writing files whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from strainkit._types import PathLike
from strainkit.errors import InputError


def check_target(path: PathLike) -> None:
    """Refuse, before any long work, a path that could not be written."""
    target = Path(path).expanduser().resolve()
    folder = next(parent for parent in target.parents if parent.exists())
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"Cannot write {path}: {folder} is not a folder that you may write in.")


def remove(paths: Iterable[PathLike]) -> None:
    """Delete those of an earlier run's files that exist."""
    for path in paths:
        try:
            Path(path).expanduser().unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot remove {path}, which is from an earlier run: {error.strerror}."
            ) from error


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary file beside `path`, which takes its place, and its permissions, only if the block finishes."""
    target = Path(path).expanduser().resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            if target.is_file():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
