"""The proving ground: random buildings, robots and troubles, with no outside data."""

from collections.abc import Sequence


def main(arguments: Sequence[str] = ()) -> None:
    from benchmarks.ground.command import run  # here, so that drawing a day does not load the localizer

    run(arguments)
