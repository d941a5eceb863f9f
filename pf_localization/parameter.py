"""One row of the parameter table, and how a value from outside is checked against it."""

from __future__ import annotations

import math
import numbers
import os
from dataclasses import dataclass

from pf_localization.errors import InputError

Value = bool | int | float | str

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Parameter:
    name: str  # as ROS and `--set` spell it; the attribute of Settings has "_" for "."
    default: Value
    description: str
    group: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    aliases: tuple[tuple[str, str], ...] = ()  # other spellings in lower case, each with the choice that it means
    live: bool = True  # whether a change takes effect without configuring the node again

    @property
    def attribute(self) -> str:
        return self.name.replace(".", "_")

    def check(self, value: object) -> Value:
        """The value in this parameter's type. Text is read, and whole numbers pass for either kind of number."""
        if isinstance(self.default, bool):
            return self._boolean(value)
        if isinstance(self.default, str):
            return self._text(value)
        return self._number(value)

    def _boolean(self, value: object) -> bool:
        answer = _BOOLEANS.get(str(value).strip().lower())
        if answer is None:
            raise self._refusal("true or false", value)
        return answer

    def _text(self, value: object) -> str:
        if not isinstance(value, (str, os.PathLike)):
            raise self._refusal("text", value)
        text = str(value)
        if not self.choices:
            return text
        word = text.strip().lower()
        word = dict(self.aliases).get(word, word)
        if word not in self.choices:
            raise self._refusal("one of " + ", ".join(self.choices), value)
        return word

    def _number(self, value: object) -> int | float:
        if isinstance(value, bool) or not isinstance(value, (numbers.Real, str)):
            raise self._refusal("a number", value)
        try:
            number = float(value)
        except (ValueError, OverflowError):
            raise self._refusal("a number", value) from None
        if not (math.isfinite(number) and self.low <= number <= self.high):
            raise self._refusal(f"between {self.low:g} and {self.high:g}", value)
        if isinstance(self.default, float):
            return number
        if not number.is_integer():
            raise self._refusal("a whole number", value)
        return int(number)

    def _refusal(self, wanted: str, value: object) -> InputError:
        return InputError(f"parameter {self.name} must be {wanted}, not {value!r:.60}")
