"""Numbers as people write them: quoted, with a decimal comma, or with their thousands grouped."""

from __future__ import annotations

import re

from pf_localization.errors import InputError

_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:[,' ]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:[.' ]\d{3})+(?:,\d*)?"),
}


def read_number(text: str, mark: str) -> float | None:
    """The value of `text` where `mark` is the decimal mark, or None if it then has none."""
    text = text.strip(" \t\"'")
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[^-0-9{mark}]", "", text)
    if "_" in text or ("," if mark == "." else ".") in text:
        return None
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def is_number(text: str) -> bool:
    return read_number(text, ".") is not None or read_number(text, ",") is not None


def as_number(value: object, what: str) -> float:
    """A value that stands alone, so that no neighbour can show what its comma means."""
    with_point, with_comma = (read_number(str(value), mark) if _is_scalar(value) else None for mark in ".,")
    if with_point is None and with_comma is not None:
        return with_comma
    if with_point is None:
        raise InputError(f"{what} must be a number, not {describe(value)}")
    if with_comma is not None and "," in str(value):
        raise InputError(f"{what} is {value}, which may mean {with_comma:g} or {with_point:g}; write one of those")
    return with_point


def describe(value: object) -> str:
    """Short, whatever the size of the value."""
    if isinstance(value, list):
        return f"a list of {len(value)}"
    if isinstance(value, dict):
        return f"a section with {', '.join(value) or 'nothing':.60}"
    return "empty" if value is None or value == "" else f"{value!r:.60}"


def _is_scalar(value: object) -> bool:
    return isinstance(value, (int, float, str))
