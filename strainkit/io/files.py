"""Writing files whole or not at all, and never over an input."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from strainkit._types import PathLike
from strainkit.errors import InputError

_INPUTS: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def guarding(inputs: Iterable[PathLike]) -> Iterator[None]:
    """Within this block no input is replaced or deleted. They are these files, folders and patterns, and every file
    that a reader opens.
    """
    token = _INPUTS.set(set())
    try:
        for each in inputs:
            note_input(each)
        yield
    finally:
        _INPUTS.reset(token)


def note_input(path: PathLike) -> None:
    if (inputs := _INPUTS.get()) is not None:
        inputs.add(Path(path).expanduser().resolve())


def _check_not_input(path: PathLike) -> None:
    target = Path(path).expanduser().resolve()
    is_data = target.exists() and target.suffix not in (
        ".png",
        ".html",
    )  # which no reader takes from a folder
    for given in _INPUTS.get() or ():
        is_same = target == given or (target.exists() and given.is_file() and target.samefile(given))
        if is_same or (is_data and (target.parent == given or target.match(str(given)))):
            raise InputError(f"{path} is an input, and would be lost. Give the output another name.")


def check_target(path: PathLike) -> None:
    """Refuse, before any long work, a path that could not be written."""
    _check_not_input(path)
    target = Path(path).expanduser().resolve()
    folder = next(parent for parent in target.parents if parent.exists())
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"Cannot write {path}: {folder} is not a folder that you may write in.")


def remove(paths: Iterable[PathLike]) -> None:
    """Delete those of an earlier run's files that exist."""
    for path in paths:
        _check_not_input(path)
        try:
            Path(path).expanduser().unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot remove {path}, which is from an earlier run: {error.strerror}."
            ) from error


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary file beside `path`, which takes its place, and its permissions, only if the block finishes."""
    _check_not_input(path)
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
