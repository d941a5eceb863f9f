"""Text logs that have one record a line: a keyword, and then numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from pf_localization.errors import InputError
from pf_localization.geometry import Array

_BLANKS = str.maketrans(";|\"'", "    ")
_UNUSUAL = re.compile(r"""[#,;|"']""")
_KEYWORD = re.compile(r"""["']?([\w:]*)""")


def keyword(line: str) -> str:
    match = _KEYWORD.match(line)
    return match[1].upper() if match else ""


def fields(line: str) -> list[str]:
    """Splits at spaces, semicolons or commas. A comma between digits is a decimal mark if anything else separates."""
    if not _UNUSUAL.search(line):
        return line.split()
    line = line.partition("#")[0].strip()
    if re.match(r"""["']?[\w:>-]*[A-Za-z][\w:]*["']? *,""", line):  # a comma after the keyword
        line = re.sub(r'"[^"]*"', lambda quoted: quoted[0].replace(",", "."), line).replace(",", " ")
    return re.sub(r",(?=\d)", ".", line).replace(",", " ").translate(_BLANKS).split()


def numbers(cells: Sequence[str]) -> Array:
    try:
        return np.array(cells, dtype=np.float64)
    except ValueError as error:
        raise InputError(f"expected a number, not {str(error).rpartition(': ')[2]:.60}") from None
