"""A progress bar for one pass over a recording."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec

from pf_localization.formats.recording import Recording


@contextmanager
def progress_bar(recording: Recording) -> Iterator[Callable[[], object]]:
    """Only on a terminal, and only where tqdm is installed."""
    if not sys.stderr.isatty() or not find_spec("tqdm"):
        yield lambda: None
        return
    from tqdm import tqdm

    try:
        from tqdm.contrib.logging import logging_redirect_tqdm as notices_above_bar
    except ImportError:  # Ubuntu 22.04's tqdm
        notices_above_bar = ExitStack
    layout = "{percentage:3.0f}% |{bar}| {elapsed}, {remaining} to go"
    with tqdm(total=1000, bar_format=layout, leave=False) as bar, notices_above_bar():
        yield lambda: bar.update(int(1000 * recording.progress) - bar.n)
