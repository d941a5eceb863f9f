"""The one place where bytes become text: any encoding, any line ending, compressed or not."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator

from pf_localization import limits
from pf_localization.formats.source import FileError, PathLike, Source, naming

_BLOCK = 1 << 16
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_JAPANESE_LEADS = range(0x81, 0xA0)  # first bytes of kana and common kanji; Western pages have punctuation there
_CONTRACTION = re.compile(rb"\x92[A-Za-z]")  # a Western apostrophe, as in "Bob's"
_LONE_HALF_WIDTH = re.compile("(?<![\uff61-\uff9f])[\uff61-\uff9f](?![\uff61-\uff9f])")  # a Western ° or µ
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
        whole, newline, rest = (rest + piece).rpartition("\n")
        if whole.isspace():
            number += whole.count("\n") + 1
        elif newline:
            for line in whole.split("\n"):
                number += 1
                if line := plain(line).strip():
                    yield number, line
        if source.compressed:  # each line takes time, and none of a real log packs into less than a byte
            with naming(source.path):
                limits.require_at_most(number, max(limits.PACKED_LINES, source.position), "unpacked lines")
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
    decoder = _Decoder(_marked_encoding(block))
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    unpacked = 0
    while block:
        following = source.read(_BLOCK)
        text = newlines.decode(decoder.decode(block, following), final=not following)
        if "\0" in text or "\x1a" in text:
            text = _without_padding(source, text, following)
            following = b""
        if source.compressed:
            unpacked += len(block)
            _limit_growth(source, unpacked)
        yield text
        block = following


def _limit_growth(source: Source, unpacked: int) -> None:
    """By what has been read of the file so far, so that the refusal comes early."""
    with naming(source.path):
        most_bytes = max(limits.TEXT_BYTES, limits.EXPANSION * source.position)
        limits.require_at_most(unpacked, most_bytes, "unpacked bytes")


class _Decoder:
    """With no mark of its encoding, a file is told by the first block that is not ASCII."""

    def __init__(self, encoding: str | None) -> None:
        self._decoder = _decoder_of(encoding) if encoding else None

    def decode(self, block: bytes, following: bytes) -> str:
        if self._decoder is None:
            if block.isascii():
                return block.decode("ascii")
            self._decoder = _decoder_of("cp932" if _is_shift_jis(block + following) else "utf-8")
        return self._decoder.decode(block, final=not following)


def _decoder_of(encoding: str) -> codecs.IncrementalDecoder:
    return codecs.getincrementaldecoder(encoding)("pf_localization.windows")


def _is_shift_jis(sample: bytes) -> bool:
    """Read as Western text, halves of its characters would pass for quotes, dashes and separators."""
    if _strictly(sample, "utf-8") is not None:
        return False
    text = _strictly(sample, "cp932")
    if text is None or _LONE_HALF_WIDTH.search(text):
        return False
    wide = {character.encode("cp932") for character in set(text) if not character.isascii()}
    return any(len(pair) == 2 and pair[0] in _JAPANESE_LEADS and not _CONTRACTION.fullmatch(pair) for pair in wide)


def _strictly(sample: bytes, encoding: str) -> str | None:
    """None if it is not in that encoding. The sample may end within a character."""
    try:
        return codecs.getincrementaldecoder(encoding)().decode(sample)
    except UnicodeError:
        return None


def _without_padding(source: Source, text: str, following: bytes) -> str:
    """DOS ends a file with Ctrl-Z, and a power loss can leave zeros at its end. Elsewhere they mean it is not text."""
    kept = text.rstrip("\0\x1a\n")
    padding = 0
    while following and not following.strip(b"\0"):
        padding += len(following)
        if source.compressed:
            _limit_growth(source, padding)
        following = source.read(_BLOCK)
    if following or "\0" in kept or "\x1a" in kept:
        packed = text.startswith(("PK\x03\x04", "\xd0\xcf")) or "ustar" in text[:300]
        hint = "; unpack an archive, or save a spreadsheet as CSV" if packed else ""
        raise FileError(source.path, f"this is not a text file{hint}")
    return kept + "\n" * text.count("\n", len(kept))


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:64:2], start[1:64:2]
    if 0 not in even and odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    if 0 not in odd and even.count(0) > len(even) / 2:
        return "utf-16-be"
    return None
