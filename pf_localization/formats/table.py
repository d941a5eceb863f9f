"""Reads columns of numbers from CSV and its relatives, however a person or a spreadsheet saved them."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.formats.numbers import describe, is_number, read_number
from pf_localization.formats.source import FileError, PathLike, Source
from pf_localization.formats.table_layout import Layout, find_layout, is_row, split
from pf_localization.formats.text import read_lines, require_whole
from pf_localization.geometry import Array

_HEAD = 200  # lines in which the header is looked for
_REMARK = re.compile("#|//")


def read_table(
    path: PathLike,
    required: Sequence[str] = ("x", "y"),
    optional: Sequence[str] = (),
    *,
    bare: Sequence[Sequence[str]] = (),
    gaps: bool = False,
    most: int = limits.TABLE_ROWS,
) -> dict[str, Array]:
    """The named columns in SI units. An optional column is absent if the file has none, and NaN where it is empty.

    With no header, the columns are one of `bare`: by default the required and then any optional ones.
    With `gaps`, required cells may be empty or NaN too.
    """
    wanted = (*required, *optional)
    bare = bare or [wanted[:width] for width in range(len(required), len(wanted) + 1)]
    with Source(path) as source:
        lines = read_lines(source)
        head = list(islice(lines, _HEAD))
        layout = find_layout(source.path, head, required, wanted, bare)
        rows = _Rows(layout, () if gaps else required)
        for number, line in chain(head, lines):
            if number > layout.after and line != layout.header:
                try:
                    rows.add(number, line)
                    limits.require_at_most(rows.count, most, "rows")
                except InputError as error:
                    raise FileError(source.path, str(error), number) from None
        require_whole(source)
    if not rows.count:
        raise FileError(source.path, "the file has no rows below its header")
    values = rows.values(source.path)
    return {
        name: values[:, i] * factor for i, (name, (_, factor)) in enumerate(layout.columns.items()) if name in wanted
    }


class _Rows:
    """Reads every cell with both decimal marks, because any later row may be the one that rules one out."""

    def __init__(self, layout: Layout, required: Sequence[str]) -> None:
        self.count = 0
        self._layout, self._required = layout, required
        self._indices = [index for index, _ in layout.columns.values()]
        self._values = {".": array("d"), ",": array("d")}
        self._ruled_out_by = ""
        self._unclear: tuple[int, str] | None = None  # the first cell such as 1,250

    def add(self, number: int, line: str) -> None:
        if not is_row(line):
            if re.match(r"#\d", line) and 0 not in self._indices and self._layout.separator in line:
                raise InputError("this may be a comment or a row; put a space after the #, or take it away")
            return
        cells = self._cells(line)
        for name, index in zip(self._layout.columns, self._indices, strict=True):
            self._add_cell(number, name, cells[index] if index < len(cells) else "")
        self.count += 1

    def _cells(self, line: str) -> list[str]:
        layout, cells = self._layout, split(line, self._layout.separator)
        if _REMARK.search(line):  # a label may hold a #, so a remark counts only from a number or the last cell on
            for i, cell in enumerate(cells):
                if (mark := _REMARK.search(cell)) and (i in self._indices or i >= max(self._indices)):
                    cells = cells[:i] + ([kept] if (kept := cell[: mark.start()].strip()) else [])
                    break
        if len(cells) > layout.width:
            hint = "; a decimal comma needs ; between the cells" if layout.separator == "," else ""
            raise InputError(f"expected {layout.width} cells, not {len(cells)}{hint}")
        if (
            len(cells) < layout.width
            and layout.header
            and layout.separator.startswith(" ")
            and self._indices != list(range(len(self._indices)))
        ):
            raise InputError(f"expected {layout.width} cells, not {len(cells)}")
        return cells

    def _add_cell(self, number: int, name: str, cell: str) -> None:
        read = {mark: read_number(cell or "nan", mark) for mark in self._values}
        known = [value for value in read.values() if value is not None]
        if not known and is_number(cell):
            raise InputError(f"{cell} has another decimal mark than {self._ruled_out_by}")
        if not known or math.isinf(known[0]) or (math.isnan(known[0]) and name in self._required):
            raise InputError(f"{name} must be a finite number, not {describe(cell)}")
        if "," in cell and len(set(known)) > 1:
            self._unclear = self._unclear or (number, cell)
        for mark, value in read.items():
            if value is None:
                del self._values[mark]
                self._ruled_out_by = f"{cell} on line {number}"
            else:
                self._values[mark].append(value)

    def values(self, path: Path) -> Array:
        mark = next(iter(self._values))
        if self._unclear and len(self._values) > 1:
            if self._layout.separator != ";":
                line, cell = self._unclear
                raise FileError(path, f"the comma in {cell} may mark decimals or thousands; use a decimal point", line)
            mark = ","
        return np.array(self._values[mark]).reshape(self.count, -1)
