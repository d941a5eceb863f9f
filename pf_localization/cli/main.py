"""The `pf_localization` command. Each subcommand is a module with add_arguments(parser) and run(options)."""

from __future__ import annotations

import argparse
import importlib
import logging
import os
import re
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout, suppress
from typing import Any, NoReturn, TextIO

from pf_localization.errors import InputError, printable
from pf_localization.formats.interruption import STOP_SIGNALS
from pf_localization.formats.source import without_scratch

_COMMANDS = {
    "replay": "Localize a recording in a map, and write the poses",
    "doctor": "Find out from a recording why a robot localizes badly",
    "warm": "Compile the kernels now, so that the node starts quickly",
    "maze": "Watch the particle filter step through a small maze",
    "motion": "Plot the cloud that a motion model spreads along a square",
}
_PIP_NAMES = {"PIL": "Pillow", "yaml": "PyYAML", "backports": "backports.zstd"}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # argparse would take -1e-3 for an option

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {printable(message)} (see --help)\n")


class _Stdout:
    """Standard output, whose failures say that they are its own."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> None:
        encoding = self._stream.encoding or "utf-8"  # an ASCII terminal must not fail on a name
        self._guarded(self._stream.write, text.encode(encoding, "backslashreplace").decode(encoding))

    def flush(self) -> None:
        self._guarded(self._stream.flush)

    def _guarded(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())  # or Python fails again as it exits
            if isinstance(error, BrokenPipeError):
                raise
            raise InputError(f"standard output cannot be written: {(error.strerror or str(error)).lower()}") from None


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    logging.basicConfig(format="%(message)s")
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    for number, handler in handlers.items():
        if handler != signal.SIG_IGN:  # as under nohup
            signal.signal(number, signal.default_int_handler)  # so that temporary files are removed
    try:
        _run(arguments)
    except InputError as error:
        return _fail(str(error))
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        return _fail(f"this needs a package that is not installed: pip install {_PIP_NAMES.get(package, package)}")
    except BrokenPipeError:  # as after `| head`
        return 1
    except MemoryError:
        return _fail("there is not enough memory for this input")
    except KeyboardInterrupt:
        with suppress(OSError):  # the terminal may have closed
            print("pf_localization: interrupted", file=sys.stderr)
        return 130
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return 0


def _run(arguments: list[str]) -> None:
    if sys.stdout is None:
        raise InputError("standard output is closed")
    with redirect_stdout(_Stdout(sys.stdout)):  # type: ignore[type-var]
        try:
            options = _parser(arguments[:1]).parse_args(arguments)
            options.run(options)
        finally:  # --help ends by an exception
            sys.stdout.flush()


def _parser(chosen: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(prog="pf_localization", description="Monte Carlo localization from the command line.")
    parser.add_argument("--version", action="version", version=_version() if chosen == ["--version"] else "")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary + ".")
        if name in chosen:
            module = importlib.import_module(f"pf_localization.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _version() -> str:
    from importlib import metadata

    try:
        return f"pf_localization {metadata.version('pf_localization')}"
    except metadata.PackageNotFoundError:
        return "pf_localization (not installed)"


def _fail(cause: str) -> int:
    print("pf_localization: error:", " ".join(without_scratch(cause).splitlines()), file=sys.stderr)
    return 1
