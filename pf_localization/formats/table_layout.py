"""Works out from a table's first lines where its rows begin, what separates the cells and which column is which."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pf_localization.errors import InputError
from pf_localization.formats.columns import Column, RepeatedColumnError, choose_columns, read_titles
from pf_localization.formats.numbers import is_number
from pf_localization.formats.source import FileError, naming

Line = tuple[int, str]
FORMULA_ERROR = r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|#+[,;\t])"  # what a spreadsheet leaves in a cell

_SEPARATORS = (";", "\t", ",", "|", "  ", " ")  # two spaces stand for two or more, and one for any white space
_COMMENT = re.compile(f"(?!{FORMULA_ERROR})#|%|//")
_REMARK = re.compile(r"\s(#|//)(\s.*|[A-Za-z].*)")
_MATRIX_INDEX = re.compile(r"\[(\d+)[,;](\d+)\]")  # PlotJuggler's covariance[4,4], which it does not quote


@dataclass(frozen=True)
class Layout:
    separator: str
    width: int
    columns: dict[str, Column]  # those that are read
    after: int  # the number of the last line above the rows
    header: str = ""
    titles: Sequence[Column] = ()  # every column of the header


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
    return not _COMMENT.match(line) and bool(line.strip(",;|\t \"'-=+:")) and line[:3] != "```"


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
            if not _COMMENT.match(line) or number < rows[0][0] or not headers:
                headers += _as_header(number, line, following, required, wanted)
            if _numeric_separator(line, len(required)) and not _COMMENT.match(line):
                break
    if fitting := [layout for fits, layout in headers if fits]:
        return max(fitting, key=lambda layout: layout.after)
    if headers:
        return max(
            (layout for _, layout in headers), key=lambda layout: layout.after
        )  # so that the complaint is about the row below it
    return _without_header(path, rows, required, bare)


def _as_header(
    number: int, line: str, following: str, required: Sequence[str], wanted: Sequence[str]
) -> Iterator[tuple[bool, Layout]]:
    """Each way to read the line as a header, and whether the row below it then fits."""
    commented = bool(_COMMENT.match(line))
    text = _MATRIX_INDEX.sub(r"_\1_\2", re.sub(r"^[#%/]+ *(?![,;\t])", "", line) if commented else line)
    for separator in _SEPARATORS:
        titles = read_titles(split(_REMARK.sub("", text) if separator == " " else text, separator))
        sure = not commented and separator != " "  # a title or a comment may have x and y among its words
        try:
            columns = choose_columns(titles, required, wanted)
        except RepeatedColumnError:
            if sure or line.startswith("%time,"):
                raise
            continue
        for between in (separator, *_SEPARATORS) if columns else ():
            cells = split(_REMARK.sub("", following), between)
            indices = [columns[name].index for name in required]
            numeric = all(index < len(cells) and is_number(cells[index]) for index in indices)
            fits = numeric and (len(cells) == len(titles) or (sure and between == separator))
            as_wide = not separator.startswith(" ") and following.count(separator) == len(titles) - 1
            if fits or (between == separator and (as_wide or not commented)):
                yield fits, Layout(between, len(titles), columns, number, line, titles)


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
    if first[1].endswith(separator):  # an empty last cell, or only a separator at the end
        width = max(len(split(_REMARK.sub("", line), separator)) for _, line in rows[rows.index(first) :])
    for number, line in rows[: rows.index(first)]:
        if len(split(line, separator)) > 1 or not line.lstrip("\"'")[:1].isalpha():  # more than a title
            raise FileError(path, f"expected numbers or {advice}, not {line!r:.60}", number)
    if not (names := next((names for names in bare if len(names) == width), ())):
        raise FileError(path, f"cannot tell what the {width} columns are; add {advice}", first[0])
    return Layout(separator, width, {name: Column(i, quantity=name) for i, name in enumerate(names)}, first[0] - 1)
