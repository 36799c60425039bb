"""Reading text however it was saved, and writing files whole or not at all."""

import codecs
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from strainkit._types import PathLike
from strainkit.errors import InputError


def read_bytes(path: PathLike) -> bytes:
    try:
        return Path(path).expanduser().read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def encoding_of(raw: bytes) -> str:
    """By the byte-order mark, else UTF-8, else the likeliest."""
    stated = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    with suppress(UnicodeDecodeError):
        if "\0" not in raw.decode(stated):
            return stated
    from charset_normalizer import from_bytes

    guess = from_bytes(raw, cp_isolation=["cp1252", "cp932", "euc_jp", "utf_16_le", "utf_16_be"]).best()
    return guess.encoding if guess else "latin-1"


def decode(raw: bytes, path: PathLike) -> str:
    text = raw.decode(encoding_of(raw), errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Unpack it, or export the table as CSV.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("−", "-").replace("\x1a", "")


def guessed_encoding(raw: bytes, text: str) -> str:
    """A remark, if some letters of the text rest on a guess."""
    if text.isascii() or (encoding := encoding_of(raw)) in ("utf-8-sig", "utf-16"):
        return ""
    return f"it is not UTF-8, so its letters were read as {encoding}"


def check_target(path: PathLike) -> None:
    """Refuse, before any long work, a path that could not be written."""
    target = Path(path).expanduser().resolve()
    folder = next(parent for parent in target.parents if parent.exists())
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"Cannot write {path}: {folder} is not a folder that you may write in.")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary file beside `path`, which takes its place only if the block finishes."""
    target = Path(path).expanduser().resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
