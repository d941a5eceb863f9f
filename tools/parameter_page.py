"""Writes docs/parameters.md from the table of parameters. `make docs` runs it."""

from __future__ import annotations

import math
from pathlib import Path

from pf_localization.parameter import Parameter, Value
from pf_localization.settings import PARAMETERS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "parameters.md"

INTRODUCTION = """\
# Parameters

<!-- Generated from pf_localization/settings.py by `make docs`. -->

The node, `replay` and the library take the same parameters, and every one has a default.
Lengths are in metres and angles in radians.

| Where | How |
|---|---|
| The node | `--ros-args -p max_beams:=90`, or `--ros-args --params-file FILE` |
| A running node | `ros2 param set /pf_localization max_beams 90`, except those marked † |
| Replay | `--set max_beams=90`, or `--params FILE` |
| The library | `Settings(max_beams=90)`, with `_` for a `.` in the name |

A description that starts with a model's name applies to that model alone.
[Migrating from nav2_amcl](migration.md) covers Nav2's other parameters, and [the robot](robot.md) the driver's.
"""


def spell(value: Value) -> str:
    """As a parameter file has it."""
    if isinstance(value, bool):
        return str(value).lower()
    return '""' if value == "" else str(value)


def bound(number: float) -> str:
    return f"{number:,.0f}" if number == round(number) else f"{number:f}".rstrip("0")


def allowed(parameter: Parameter) -> str:
    if parameter.choices:
        return ", ".join(f"`{choice}`" for choice in parameter.choices)
    if math.isfinite(parameter.low) and math.isfinite(parameter.high):
        return f"{bound(parameter.low)} to {bound(parameter.high)}"
    return ""


def row(parameter: Parameter) -> str:
    name = f"`{parameter.name}`" + "†" * (not parameter.live)
    cells = [name, f"`{spell(parameter.default)}`", parameter.description, allowed(parameter)]
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |\n"


def page() -> str:
    text = INTRODUCTION
    for group in dict.fromkeys(parameter.group for parameter in PARAMETERS.values()):
        text += f"\n## {group}\n\n| Name | Default | Meaning | Allowed |\n|---|---|---|---|\n"
        text += "".join(row(parameter) for parameter in PARAMETERS.values() if parameter.group == group)
    return text


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
