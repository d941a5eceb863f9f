"""The ways in which editors and other systems save the same text, and the ways in which a file gets damaged."""

import gzip

import pytest
from hypothesis import strategies as st

from pf_localization import InputError

SAVED = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "windows comment": lambda text: ("# Büro, 2° étage\n" + text).encode("cp1252"),
    "japanese comment": lambda text: b"# \x93\xfa\x96\xc2\x8c\xea\n" + text.encode(),
    "empty lines": lambda text: ("\n" + text.replace("\n", "  \n\n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "typeset": lambda text: text.replace(" -2", "\xa0\u22122").encode(),
    "padded with zeros": lambda text: text.encode() + bytes(100_000),
    "gzip": lambda text: gzip.compress(text.encode()),
}

every_saved_form = pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)

_PIECES = [b"nan", b"inf", b"-", b"1e999", b"9" * 30, b"0", b",", b";", b'"', b" ", b"\n", b"#", b"\xff" * 8, bytes(8)]
_PIECES += [b": ", b"[", b"{", b"&a ", b"*a", b"\t", b"- "]


@st.composite
def damaged(draw, original):
    """`original` with a few stretches overwritten, removed or put in, and perhaps cut."""
    data = bytearray(original)
    for _ in range(draw(st.integers(1, 4))):
        at, piece = draw(st.integers(0, len(data))), draw(st.sampled_from(_PIECES) | st.binary(max_size=6))
        data[at : at + draw(st.sampled_from([len(piece), len(piece), 0, 9]))] = piece
    return bytes(data[: draw(st.none() | st.none() | st.integers(0, len(data)))])


def written(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def result_or_refusal(read, path):
    """What `read` gives, or None if it refuses the file in one line that names a file."""
    try:
        return read(path)
    except InputError as error:
        assert str(path.parent) in str(error) and "\n" not in str(error) and len(str(error)) < 1000
        return None
