"""Reads columns of numbers from CSV and its relatives, however a person or a spreadsheet saved them."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from pf_localization import limits
from pf_localization.errors import InputError
from pf_localization.formats.columns import Column
from pf_localization.formats.numbers import describe, is_number, read_number
from pf_localization.formats.source import FileError, PathLike, Source, naming, notice
from pf_localization.formats.table_layout import FORMULA_ERROR, Layout, Line, find_layout, is_row, split
from pf_localization.formats.text import read_lines, require_whole
from pf_localization.geometry import Array

_HEAD = 200  # lines in which the header is looked for
_REMARK = re.compile(f"(?!{FORMULA_ERROR})#|//")
_OPEN_QUOTE = re.compile(r'(^|[,;\t])"')
_PLAIN = re.compile(r"[-+0-9.eE,; \t]+")
_TOTAL = re.compile(r"(?i)(grand |sub-?)?totals?:?|(sum|average|mean):?")
_OTHER_LENGTH = re.compile(r"(?i)\b(?:in |units? ?[:=]? ?|[(\[#] ?)(mm|cm|(?:milli|centi)met(?:er|re)s|feet|inches)\b")


class Table(dict[str, Array]):
    """The columns that were asked for, by quantity."""

    def __init__(self, path: Path, layout: Layout) -> None:
        super().__init__()
        self.path, self.columns, self.header = path, layout.columns, layout.titles


def read_table(
    path: PathLike,
    required: Sequence[str] = ("x", "y"),
    optional: Sequence[str] = (),
    *,
    bare: Sequence[Sequence[str]] = (),
    gaps: Sequence[str] = (),
    most: int = limits.TABLE_ROWS,
) -> Table:
    """The named columns in SI units. An optional column is absent if the file has none, and NaN where it is empty.

    With no header, the columns are one of `bare`: by default the required and then any optional ones.
    The required columns in `gaps` may have empty or NaN cells too, and a row with none of them needs nothing.
    """
    wanted = (*required, *optional)
    bare = bare or [wanted[:width] for width in range(len(required), len(wanted) + 1)]
    with Source(path) as source:
        lines = _joined(source.path, read_lines(source))
        head = list(islice(lines, _HEAD))
        layout = find_layout(source.path, head, required, wanted, bare)
        with naming(source.path, layout.after):
            factors = {name: column.to_si for name, column in layout.columns.items()}
        rows = _Rows(layout, required, gaps)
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
    table, values = Table(source.path, layout), rows.values(source.path)
    table.update({name: values[:, i] * factor for i, (name, factor) in enumerate(factors.items())})
    _tell_of_guesses(table, [line for number, line in head if number <= layout.after])
    return table


def _tell_of_guesses(table: Table, above: list[str]) -> None:
    x, y = table.columns["x"], table.columns["y"]
    if x.rank or y.rank:
        notice(f"{table.path}: the position is read from {x.title:.100} and {y.title:.100}")
    remarks = [line for line in above if not any(c.unit and c.title in line for c in table.header)]
    if not x.unit and (unit := _OTHER_LENGTH.search("\n".join(remarks))):
        notice(f"{table.path} mentions {unit[1]}, but x and y are read as metres; a unit goes in the title: x [mm]")


def _joined(path: Path, lines: Iterator[Line]) -> Iterator[Line]:
    """A quoted cell may go on over several lines."""
    for number, line in lines:
        if line.count('"') % 2 and _OPEN_QUOTE.search(line) and is_row(line):
            for _, more in islice(lines, _HEAD):
                line += " " + more
                if more.count('"') % 2:
                    break
            else:
                raise FileError(path, "a quote is opened and never closed", number)
        yield number, line


class _Rows:
    """Reads every cell with both decimal marks, because any later row may be the one that rules one out."""

    def __init__(self, layout: Layout, required: Sequence[str], gaps: Sequence[str]) -> None:
        self.count = 0
        self._layout, self._required = layout, [name for name in required if name not in gaps]
        self._indices = [column.index for column in layout.columns.values()]
        self._gaps = [layout.columns[name].index for name in gaps]
        self._values = {".": array("d"), ",": array("d")}
        self._ruled_out_by, self._comma_seen = "", False
        self._unclear: tuple[int, str] | None = None  # the first cell such as 1,250 that nothing but others can settle

    def add(self, number: int, line: str) -> None:
        if self._add_plain(line):
            return
        if not is_row(line):
            if re.match(r"#\d", line) and 0 not in self._indices and self._layout.separator in line:
                raise InputError("this may be a comment or a row; put a space after the #, or take it away")
            return
        cells = self._cells(line)
        if cells and _TOTAL.fullmatch(cells[0]):
            raise InputError(f"a row named {cells[0]} looks like a spreadsheet's summary; delete or rename it")
        cells += [""] * (self._layout.width - len(cells))
        blank = bool(self._gaps) and not any(cells[index] for index in self._gaps)
        for name, column in self._layout.columns.items():
            self._add_cell(number, name, cells[column.index], required=name in self._required and not blank)
        self.count += 1

    def _add_plain(self, line: str) -> bool:
        """The quick way, for a full row of plain numbers that tells nothing new about the decimal mark."""
        cells = line.split(self._layout.separator.strip(" ") or None)
        if len(cells) != self._layout.width or not _PLAIN.fullmatch(line) or ("." in line and "," in self._values):
            return False
        try:
            row = [float(cells[index]) for index in self._indices]
        except ValueError:
            return False
        if not math.isfinite(sum(row)):
            return False
        for values in self._values.values():
            values.extend(row)
        self.count += 1
        return True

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
        if len(cells) < layout.width and layout.separator.startswith(" ") and max(self._indices) >= len(self._indices):
            raise InputError(f"expected {layout.width} cells, not {len(cells)}")  # spaces do not show which is empty
        return cells

    def _add_cell(self, number: int, name: str, cell: str, *, required: bool) -> None:
        read = {mark: read_number(cell or "nan", mark) for mark in self._values}
        known = [value for value in read.values() if value is not None]
        if not known and is_number(cell):
            raise InputError(f"{cell} has another decimal mark than {self._ruled_out_by}")
        if not known or math.isinf(known[0]) or (math.isnan(known[0]) and required):
            name = self._layout.columns[name].title[:60] if name in ("recorded", "nanoseconds") else name
            raise InputError(f"{name} must be a finite number, not {describe(cell)}")
        if len(known) > 1 and abs(known[0] - known[1]) > 0 and self._is_unclear(cell, self._layout.columns[name]):
            self._unclear = self._unclear or (number, cell)
        self._comma_seen |= "," in cell
        for mark, value in read.items():
            if value is None:
                del self._values[mark]
                self._ruled_out_by = f"{cell} on line {number}"
            else:
                self._values[mark].append(value)

    def _is_unclear(self, cell: str, column: Column) -> bool:
        """A point, or a comma between semicolons, marks decimals; but in a small unit thousands are as likely."""
        if column.quantity != "yaw" and column.to_si <= 0.01:
            return "," in cell or self._layout.separator != ","
        return "," in cell and self._layout.separator != ";"

    def values(self, path: Path) -> Array:
        if self._unclear and len(self._values) > 1:
            line, cell = self._unclear
            sign = "comma" if "," in cell else "point"
            cause = f"the {sign} in {cell} may mark decimals or thousands; take it out, or write {cell}0 for decimals"
            raise FileError(path, cause, line)
        mark = "," if self._comma_seen and "," in self._values else next(iter(self._values))
        return np.array(self._values[mark]).reshape(self.count, -1)
