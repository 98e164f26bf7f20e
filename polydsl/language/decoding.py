"""From a file's bytes to its text, however an editor saved it."""

import codecs
import re

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL_CODE = re.compile("[\x00-\x08]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def decode(content: bytes) -> str | None:
    """The text without its byte-order mark, or None if the bytes are not text."""
    mark = next((mark for mark in _MARKS if content.startswith(mark)), b"")
    encoding = _MARKS.get(mark) or _unmarked_encoding(content)
    try:
        text = content.removeprefix(mark).decode(encoding, "surrogateescape")
    except UnicodeDecodeError:
        return None
    return None if _CONTROL_CODE.search(text) else _STRAY_BYTE.sub(_western_character, text)


def _unmarked_encoding(content: bytes) -> str:
    """In UTF-16 each ASCII character has a zero byte, on the side that shows the byte order."""
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if 8 * max(even, odd) <= len(content):
        return "utf-8"
    return "utf-16-le" if odd > even else "utf-16-be"


def _western_character(stray: re.Match[str]) -> str:
    """A byte that is not UTF-8, read as Windows' superset of Latin-1. One file may mix the two."""
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
