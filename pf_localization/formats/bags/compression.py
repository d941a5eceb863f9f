"""Decompression that keeps whatever comes before a cut, within a limit on size."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from typing import Any

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.formats.source import ZSTD

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

_PIECE = 1 << 22
_DECOMPRESSORS = {
    "zstd": (ZSTD, "ZstdDecompressor"),
    "lz4": ("lz4.frame", "LZ4FrameDecompressor"),
    "bz2": ("bz2", "BZ2Decompressor"),
}


def decompress(data: bytes, method: str) -> bytes:
    if method in ("", "none"):
        return data
    pieces, size = [], 0
    for piece in _expand(data, method):
        pieces.append(piece)
        size += len(piece)
        limits.require_at_most(size, limits.BAG_RECORD_BYTES, "bytes in one record")
    return b"".join(pieces)


def _expand(data: bytes, method: str) -> Iterator[bytes]:
    """Ends quietly where the data is cut or damaged: the container's reader notices what is missing."""
    if method not in _DECOMPRESSORS:
        raise InputError(f"the compression {method!r:.30} is not one of {', '.join(_DECOMPRESSORS)}")
    module, name = _DECOMPRESSORS[method]
    start = getattr(importlib.import_module(module), name)
    frame: Any = start()
    while data or not frame.needs_input:
        try:
            piece, data = frame.decompress(data, _PIECE), b""
        except MemoryError:
            raise
        except Exception:  # each library has an error of its own
            return
        yield piece
        if frame.eof:
            frame, data = start(), frame.unused_data or b""
        elif not piece:
            return
