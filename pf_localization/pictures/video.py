"""Writes frames as a GIF or an MP4."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib import import_module
from itertools import chain
from pathlib import Path

from PIL import Image

from pf_localization.errors import InputError

_LAST_FRAME_SECONDS = 2.0


def check_video_path(path: Path) -> None:
    """For refusing a video before the work of making it."""
    if path.suffix.lower() not in (".gif", ".mp4"):
        raise InputError(f"the video {path.name} must end in .gif or .mp4")
    if path.suffix.lower() == ".mp4":
        _ffmpeg()


def write_video(path: Path, frames: Iterable[Image.Image], rate: float = 10.0) -> None:
    """Takes one or more RGB frames of one size, which is even. `rate` is in frames a second."""
    check_video_path(path)
    rest = iter(frames)
    (_write_gif if path.suffix.lower() == ".gif" else _write_mp4)(path, next(rest), rest, rate)


def _write_gif(path: Path, first: Image.Image, rest: Iterator[Image.Image], rate: float) -> None:
    """With one fixed palette, what stands still is stored once."""
    levels = (0, 40, 104, 160, 216, 255)
    colours = [(r, g, b) for r in levels for g in levels for b in levels] + [(v, v, v) for v in range(12, 245, 8)]
    palette = Image.new("P", (1, 1))
    palette.putpalette([level for colour in colours for level in colour])
    images = [frame.quantize(palette=palette, dither=0) for frame in chain([first], rest)]  # type: ignore[arg-type]
    durations = [round(1000 / rate)] * (len(images) - 1) + [round(1000 * _LAST_FRAME_SECONDS)]
    duration = durations if len(images) > 1 else durations[0]
    images[0].save(path, save_all=True, append_images=images[1:], duration=duration, loop=0, optimize=False)


def _write_mp4(path: Path, first: Image.Image, rest: Iterator[Image.Image], rate: float) -> None:
    source = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{first.width}x{first.height}", "-r", str(rate), "-i", "-"]
    command = [_ffmpeg(), "-loglevel", "error", "-y", *source, "-pix_fmt", "yuv420p", str(path.absolute())]
    with tempfile.TemporaryFile("w+") as log:
        with suppress(BrokenPipeError), subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log) as encoder:
            assert encoder.stdin
            encoder.stdin.writelines(frame.tobytes() for frame in chain([first], rest))
        if encoder.wait():
            log.seek(0)
            raise InputError(f"ffmpeg could not write {path.name}: {log.readline().strip()}")


def _ffmpeg() -> str:
    if found := shutil.which("ffmpeg"):
        return found
    try:
        return str(import_module("imageio_ffmpeg").get_ffmpeg_exe())
    except (ImportError, RuntimeError):
        raise InputError("an MP4 needs ffmpeg: install it, or `pip install imageio-ffmpeg`, or name a .gif") from None
