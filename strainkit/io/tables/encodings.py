"""Guess a text file's encoding. A table has too few words for a statistical detector, so their shape is judged."""

import codecs
import re
from contextlib import suppress

from strainkit.errors import InputError

_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The bytes of usual words in each encoding. A tie goes to the earlier one.
_USUAL = {
    # An accent or two beside a plain letter, or a sign on its own.
    "cp1252": rb"(?<![\x80-\xff])(?:(?<=[A-Za-z])[\x8a\x9a\xc0-\xff]{1,2}|[\x8a\xc0-\xff](?=[A-Za-z])"
    rb"|[\x85\x91-\x97\xa0\xa9\xb0-\xb3\xb5\xba])(?![\x80-\xff])",
    # A whole word in capitals, in small letters, or with a first capital.
    "cp1251": rb"(?<![\x80-\xffA-Za-z])(?:[\xa8\xc0-\xdf]{3,}|[\xa8\xc0-\xdf]?[\xb8\xe0-\xff]+)(?![\x80-\xffA-Za-z])",
    # Signs, kana and the common characters.
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "euc_jp": rb"[\xa1\xa3-\xa5\xb0-\xcf][\xa1-\xfe]",
    "gbk": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
}
_ASCII = bytes(range(128))


def decode(raw: bytes, remarks: list[str]) -> str:
    text = _as_unicode(raw)
    if "\0" in text if text is not None else b"\0" in raw:
        raise InputError("it is not a text file. Unpack it, or export the table as CSV.")
    if text is not None:
        return text
    sample = raw[max(raw.rfind(b"\n", 0, len(raw) - len(raw.lstrip(_ASCII))), 0) :][:200_000]
    for encoding in sorted(_USUAL, key=lambda encoding: -_usual_bytes(sample, encoding)):
        with suppress(UnicodeDecodeError):
            text = raw.decode(encoding)
            break
    else:
        text = raw.decode(encoding := "latin-1")
    remarks.append(f"it is not UTF-8, so its letters were read as {encoding}")
    return text


def _as_unicode(raw: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKED.items() if raw.startswith(mark)), "utf-8")
    even, odd = (raw[start:2000:2].count(0) for start in (0, 1))
    if encoding == "utf-8" and abs(even - odd) > len(raw[:2000]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        return None


def _usual_bytes(sample: bytes, encoding: str) -> int:
    return len(b"".join(re.findall(_USUAL[encoding], sample)).translate(None, _ASCII))
