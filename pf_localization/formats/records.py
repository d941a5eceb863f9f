"""Text logs that have one record a line: a keyword, and then numbers."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import TypeVar

import numpy as np

from pf_localization.errors import InputError
from pf_localization.formats.source import FileError, Source
from pf_localization.formats.text import read_lines
from pf_localization.geometry import Array

Record = TypeVar("Record")

_BLANKS = str.maketrans(",;|\"'", "     ")
_UNUSUAL = re.compile(r"""[#,;|"']""")
_KEYWORD = re.compile(r"""["']?([\w:]*)""")


def keyword(line: str) -> str:
    match = _KEYWORD.match(line)
    return match[1].upper() if match else ""


def fields(line: str) -> list[str]:
    """Splits at spaces, semicolons or commas. Commas mark decimals where something else separates and no point does."""
    if not _UNUSUAL.search(line):
        return line.split()
    line = line.partition("#")[0].strip()
    if re.match(r"""["']?[A-Za-z]\w*["']? *,""", line):  # a comma after the keyword
        line = re.sub(r'"[^"]*"', lambda quoted: quoted[0].replace(",", "."), line)
    elif not re.search(r"\d\.\d", line):
        line = re.sub(r"(?<=\d),(?=\d)", ".", line)
    return line.translate(_BLANKS).split()


def numbers(cells: Sequence[str]) -> Array:
    try:
        return np.array(cells, dtype=np.float64)
    except ValueError as error:
        raise InputError(f"expected a number, not {str(error).rpartition(': ')[2]:.60}") from None


def read_records(
    source: Source, keywords: Collection[str], parse: Callable[[str, list[str]], Record]
) -> Iterator[Record]:
    """Parses the lines with these keywords. A bad line is refused, unless it is the last: the log was cut there."""
    refusal, found = None, False
    for number, line in read_lines(source):
        if refusal:
            raise refusal
        try:
            if (kind := keyword(line)) in keywords:
                yield parse(kind, fields(line)[1:])
                found = True
            elif found and (kind[:1].isdigit() or re.match(r"-\d", line)):
                raise InputError("the line begins with a number; a record must be on one line")
        except InputError as error:
            refusal = FileError(source.path, str(error), number)
    if refusal and not found:
        raise refusal
    source.cut_short |= refusal is not None


def require_count(kind: str, cells: Sequence[str], *allowed: int) -> None:
    if len(cells) not in allowed:
        raise InputError(f"{kind} needs {' or '.join(map(str, allowed))} values here, not {len(cells)}")
