"""Works out from a table's first lines where its rows begin, what separates the cells and which column is which."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pf_localization.errors import InputError
from pf_localization.formats.columns import meaning, to_si
from pf_localization.formats.numbers import is_number
from pf_localization.formats.source import FileError, naming

Line = tuple[int, str]
COMMENT_MARKS = ("#", "%", "//")

_SEPARATORS = (";", "\t", ",", "|", "  ", " ")  # two spaces stand for two or more, and one for any white space
_REMARK = re.compile(r"\s(#|//).*")


@dataclass(frozen=True)
class Layout:
    separator: str
    width: int
    columns: dict[str, tuple[int, float]]  # each wanted name's index, and its factor to SI units
    after: int  # the number of the last line above the rows
    header: str = ""


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without the empty ones at its end."""
    if separator.startswith(" "):
        line = re.sub(r"\s{2,}|\t" if separator == "  " else r"(?<!\s)\s+(?![\s(\[])", "\t", line)
        separator = "\t"
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else None
    except csv.Error:
        raise InputError("a quoted cell is too long") from None
    cells = [cell.strip() for cell in cells or line.split(separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_row(line: str) -> bool:
    return not line.startswith(COMMENT_MARKS) and bool(line.strip(",;|\t \"'-=+:"))


def find_layout(
    path: Path, head: list[Line], required: Sequence[str], wanted: Sequence[str], bare: Sequence[Sequence[str]]
) -> Layout:
    """`bare` lists the columns that a table with no header may have."""
    rows = [(number, line) for number, line in head if is_row(line) and not re.fullmatch(r'"?sep=.?"?', line.lower())]
    if not rows:
        raise FileError(path, "the file has no rows")
    headers: list[tuple[bool, Layout]] = []
    for number, line in head:
        following = next((row for row in rows if row[0] > number), (0, ""))[1]
        with naming(path, number):
            if not line.startswith(COMMENT_MARKS) or number < rows[0][0]:
                headers += _as_header(number, line, following, required, wanted)
            if _numeric_separator(line, len(required)) and not line.startswith(COMMENT_MARKS):
                break
    if fitting := [layout for fits, layout in headers if fits]:
        return max(fitting, key=lambda layout: layout.after)
    if written := [layout for _, layout in headers if not layout.header.startswith(COMMENT_MARKS)]:
        return max(written, key=lambda layout: layout.after)  # so that the complaint is about the row below it
    return _without_header(path, rows, required, bare)


def _as_header(
    number: int, line: str, following: str, required: Sequence[str], wanted: Sequence[str]
) -> list[tuple[bool, Layout]]:
    """Each way to read the line as a header, and whether the row below it then fits."""
    commented, found = line.startswith(COMMENT_MARKS), []
    for separator in _SEPARATORS:
        titles = [
            meaning(title)
            for title in split(
                _REMARK.sub("", line.lstrip("#%/ "), 0) if separator != "  " else line.lstrip("#%/ "), separator
            )
        ]
        names = [name for name, _ in titles]
        if not set(required) <= set(names):
            continue
        if repeated := [name for name in wanted if names.count(name) > 1]:
            if commented or separator == " ":
                continue
            raise InputError(f"two columns are named {repeated[0]}")
        columns = {name: (i, to_si(name, unit)) for i, (name, unit) in enumerate(titles) if name in wanted}
        for between in (separator, *_SEPARATORS):
            cells = split(following, between)
            exact = len(split(_REMARK.sub("", following), between)) == len(titles)
            needed = [_REMARK.sub("", "".join(cells[columns[name][0] :][:1])) for name in required]
            own = between == separator and not commented
            fits = all(map(is_number, needed)) and (exact or (own and separator != " "))
            if fits or own:
                found.append((fits, Layout(between, len(titles), columns, number, line)))
    return found


def _numeric_separator(line: str, least: int) -> str | None:
    for separator in _SEPARATORS:
        cells = split(_REMARK.sub("", line), separator)
        if len(cells) >= least and all(map(is_number, cells)):
            return separator
    return None


def _without_header(path: Path, rows: list[Line], required: Sequence[str], bare: Sequence[Sequence[str]]) -> Layout:
    advice = f"a header that names the columns {', '.join(required)}"
    first = next((row for row in rows if _numeric_separator(row[1], len(required))), rows[0])
    if not (separator := _numeric_separator(first[1], len(required))):
        raise FileError(path, f"expected numbers or {advice}, not {first[1]!r:.60}", first[0])
    width = len(split(_REMARK.sub("", first[1]), separator))
    for number, line in rows[: rows.index(first)]:
        if len(split(line, separator)) > 1 or not line.lstrip("\"'")[:1].isalpha():  # more than a title
            raise FileError(path, f"expected numbers or {advice}, not {line!r:.60}", number)
    if not (names := next((names for names in bare if len(names) == width), ())):
        raise FileError(path, f"cannot tell what the {width} columns are; add {advice}", first[0])
    return Layout(separator, width, {name: (i, 1.0) for i, name in enumerate(names)}, first[0] - 1)
