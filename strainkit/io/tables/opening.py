"""An input file as text, however it was packed or saved."""

import bz2
import gc
import gzip
import io
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from strainkit._types import PathLike
from strainkit.errors import InputError, Notes, some_of
from strainkit.io.files import note_input
from strainkit.io.tables.encodings import decode
from strainkit.io.tables.spreadsheet import sheet_as_text

MOST_BYTES = 200_000_000

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, lzma.LZMAError, zlib.error, zipfile.BadZipFile)
_FULL_WIDTH = re.compile(r"(?<!\w)[０-９]+．[０-９]+")
_DASH = re.compile(r"[−–‐‑‒－](?<![^\W\deEdD].)(?=[.,]?\d)")


class InputFile:
    """`raw` is the file and `content` the same unpacked. `remarks` gathers what its reader assumes.

    `ambiguities` are whole sentences on what could make a result wrong. Each is a note of its own.
    """

    def __init__(self, path: PathLike) -> None:
        note_input(path)
        self.name = Path(path).name
        self.remarks: list[str] = []
        self.ambiguities: list[str] = []
        try:
            _check_size(Path(path).expanduser().stat().st_size, "it is")
            with Path(path).expanduser().open("rb") as stream:
                self.raw = _within_limit(stream, "it is")
        except OSError as error:
            raise InputError(f"{error.strerror}.") from None
        try:
            self.content = _unpacked(self.raw)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"it is compressed, and damaged or cut short ({error}).") from None

    def text(self) -> str:
        """Decode the file, with plain line ends, spaces, digits and minus signs. A spreadsheet gets tabs."""
        read = sheet_as_text if self.content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")) else decode
        text = read(self.content, self.remarks)
        for mark, plain in ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n"), ("\x1a", ""):
            text = text.replace(mark, plain)
        if text.isascii():
            return text
        text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", text).replace("\xa0", " "))
        return _DASH.sub("-", _FULL_WIDTH.sub(lambda number: unicodedata.normalize("NFKC", number[0]), text))

    def report(self, notes: Notes) -> None:
        if self.remarks:
            notes.add(f"Reading {self.name}: {'; '.join(self.remarks)}.")
        for ambiguity in self.ambiguities:
            notes.add(f"Check {self.name}. {ambiguity} Say which column is which with `columns=`.")


@contextmanager
def opened(path: PathLike) -> Iterator[InputFile]:
    """Open a file, and put its path before the message of any `InputError` raised in the block."""
    try:
        yield InputFile(path)
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}") from None


@contextmanager
def without_collecting() -> Iterator[None]:
    """A table's rows hold no cycles, and searching them for some would take over a third of the time of reading."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _unpacked(raw: bytes) -> bytes:
    for signature, open_stream in _STREAMS.items():
        if raw.startswith(signature):
            return _within_limit(open_stream(io.BytesIO(raw)), "unpacked, it is")
    if not raw.startswith(b"PK\3\4"):
        return raw
    archive = zipfile.ZipFile(io.BytesIO(raw))
    _check_size(sum(member.file_size for member in archive.infolist()), "unpacked, it is")
    names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", name)]
    if {"[Content_Types].xml", "content.xml"} & set(names):
        return raw
    names = [name for name in names if name.lower().endswith(".shp")] or names
    if len(names) != 1:
        raise InputError(f"it is an archive of {some_of(names, 'file')}. Unpack it first.")
    return _within_limit(archive.open(names[0]), "unpacked, it is")


def _within_limit(stream: IO[bytes], subject: str) -> bytes:
    """Sizes are counted while reading, as neither a pipe nor a compressed stream can be trusted to state one."""
    content = io.BytesIO()
    while block := stream.read(1 << 22):
        content.write(block)
        _check_size(content.tell(), subject)
    return content.getvalue()


def _check_size(size: int, subject: str) -> None:
    if size > MOST_BYTES:
        raise InputError(f"{subject} over the limit of {MOST_BYTES / 1e6:g} MB. Cut it down, or split it.")
