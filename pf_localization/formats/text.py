"""The one place where bytes become text: any encoding, any line ending, compressed or not."""

from __future__ import annotations

import codecs
import io
from collections.abc import Iterator

from pf_localization import limits
from pf_localization.formats.source import FileError, PathLike, Source

_BLOCK = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and web pages put in place of plain characters, and marks that have no width.
_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u201c": '"', "\u201d": '"', "\u2018": "'", "\u2019": "'"}
    | dict.fromkeys("\xa0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f", "")
)


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Numbers and keywords are ASCII in every code page, so a wrong guess can spoil only comments and labels."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("pf_localization.windows", _as_windows_text)


def read_text(path: PathLike, most: int = limits.TEXT_BYTES) -> str:
    """The whole file with "\\n" for every line ending. A file of more than `most` bytes is refused."""
    pieces, length = [], 0
    with Source(path) as source:
        for piece in _pieces(source):
            pieces.append(piece)
            length += len(piece)
            if max(length, source.size) > most:
                raise FileError(source.path, f"the file is over the limit of {most:,} bytes")
        require_whole(source)
    return "".join(pieces)


def read_lines(source: Source) -> Iterator[tuple[int, str]]:
    """Streams each line that is not blank with its number, stripped, and with plain spaces, quotes and signs."""
    number, rest = 0, ""
    for piece in _pieces(source):
        *lines, rest = (rest + piece).split("\n")
        for line in lines:
            number += 1
            if line := plain(line).strip():
                yield number, line
        if len(rest) > limits.LINE_LENGTH:
            raise FileError(source.path, f"the line is over the limit of {limits.LINE_LENGTH:,} characters", number + 1)
    if not source.cut_short and (line := plain(rest).strip()):
        yield number + 1, line


def plain(text: str) -> str:
    return text if text.isascii() else text.translate(_PLAIN)


def require_whole(source: Source) -> None:
    if source.cut_short:
        raise FileError(source.path, "the compressed file is cut short")


def _pieces(source: Source) -> Iterator[str]:
    block = source.read(_BLOCK)
    decoder = codecs.getincrementaldecoder(_encoding(block))("pf_localization.windows")
    lines = io.IncrementalNewlineDecoder(decoder, translate=True)
    while block:
        following = source.read(_BLOCK)
        text = lines.decode(block, final=not following)
        if "\0" in text or "\x1a" in text:
            text = _without_padding(source, text, following)
            following = b""
        yield text
        block = following


def _without_padding(source: Source, text: str, following: bytes) -> str:
    """DOS ends a file with Ctrl-Z, and a power loss can leave zeros at its end. Elsewhere they mean it is not text."""
    kept = text.rstrip("\0\x1a\n")
    while following and not following.strip(b"\0"):
        following = source.read(_BLOCK)
    if following or "\0" in kept or "\x1a" in kept:
        packed = text.startswith(("PK\x03\x04", "\xd0\xcf")) or "ustar" in text[:300]
        hint = "; unpack an archive, or save a spreadsheet as CSV" if packed else ""
        raise FileError(source.path, f"this is not a text file{hint}")
    return kept + "\n" * text.count("\n", len(kept))


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:64:2], start[1:64:2]
    if 0 not in even and odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    if 0 not in odd and even.count(0) > len(even) / 2:
        return "utf-16-be"
    return "utf-8-sig"
