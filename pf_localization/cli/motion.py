"""`pf_localization motion`: plots the cloud that a motion model spreads along a square, with no sensor to check it."""

from __future__ import annotations

import argparse
import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pf_localization.cli.input_options import PARAMS_HELP, choose_settings
from pf_localization.errors import InputError
from pf_localization.formats.output import atomic_output
from pf_localization.formats.source import as_path
from pf_localization.geometry import Array, wrap
from pf_localization.motion.models import MOTION_MODELS
from pf_localization.particles.cloud import Particles
from pf_localization.particles.noise import Noise
from pf_localization.pictures.scene import check_picture_path
from pf_localization.settings import Settings

_PARTICLES = 1000
_SIDES, _STEPS = (0.1, 100.0), (0.001, 100.0)  # the least and the most that is accepted
_COLOURS = ("#0969da", "#1a7f37", "#d97706", "#cf222e")
_ALPHAS = ("alpha1", "alpha2", "alpha3", "alpha4")
_NOISE_PARAMETERS = {
    "omnidirectional": (*_ALPHAS, "alpha5"),
    "additive": ("proportional_noise", "additive_noise_xy", "additive_noise_yaw"),
    "velocity": ("velocity_noise_linear", "velocity_noise_angular"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--output", default="motion.png", metavar="IMAGE", help=".png, .svg or .pdf (default: %(default)s)")
    add("--params", action="append", default=[], metavar="YAML", help=PARAMS_HELP)
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="such as robot_model_type=squared or alpha2=1")
    add("--side", type=float, default=3.0, metavar="METRES", help="the side of the square (default: %(default)s)")
    add("--step", type=float, default=0.1, help="the metres or radians between two updates (default: %(default)s)")
    add("--seed", type=int, metavar="N", help="seed the random draws (default: random_seed, else 0)")
    parser.set_defaults(initial_pose=None)


def run(options: argparse.Namespace) -> None:
    for option, value, (low, high) in (("--side", options.side, _SIDES), ("--step", options.step, _STEPS)):
        if not low <= value <= high:
            raise InputError(f"{option} must be between {low:g} and {high:g}, not {value:g}")
    settings, path = choose_settings(options), as_path(options.output)
    check_picture_path(path)
    with atomic_output(path, options.params) as temporary:
        clouds = clouds_at_corners(settings, options.side, options.step)
        _plot(clouds, settings, options.side, options.step, temporary)
    print(*(_describe(number, cloud, options.side) for number, cloud in enumerate(clouds, 1)), sep="\n")
    print(f"Wrote {path}")


def clouds_at_corners(settings: Settings, side: float, step: float) -> list[Array]:
    """The (n, 3) poses at the end of each side, driving anticlockwise from the origin and turning on the spot."""
    model, noise = MOTION_MODELS[settings.robot_model_type](settings), Noise(settings.random_seed)
    particles, clouds = Particles(np.zeros((_PARTICLES, 3))), []
    drives, turns = math.ceil(side / step), math.ceil(math.pi / 2 / step)
    for _ in range(4):
        for _ in range(drives):
            model.move(particles, (side / drives, 0.0, 0.0), noise)
        clouds.append(particles.poses())
        for _ in range(turns):
            model.move(particles, (0.0, 0.0, math.pi / 2 / turns), noise)
    return clouds


def _describe(number: int, cloud: Array, side: float) -> str:
    position, heading = math.hypot(*cloud[:, :2].std(axis=0)), wrap(cloud[:, 2] - (number - 1) * math.pi / 2).std()
    return f"after {number * side:g} m: ±{position:.2f} m, ±{math.degrees(heading):.1f}°"


def _plot(clouds: list[Array], settings: Settings, side: float, step: float, path: Path) -> None:
    figure = Figure(figsize=(7, 7), constrained_layout=True)
    axes = figure.add_subplot(xlabel="x (m)", ylabel="y (m)")
    axes.plot(side * np.array([0, 1, 1, 0, 0]), side * np.array([0, 0, 1, 1, 0]), "k--", linewidth=1, label="odometry")
    for number, (cloud, colour) in enumerate(zip(clouds, _COLOURS, strict=True), 1):
        x, y, _ = cloud.T
        axes.scatter(x, y, s=5, color=colour, alpha=0.5, linewidths=0, label=_describe(number, cloud, side))
    names = _NOISE_PARAMETERS.get(settings.robot_model_type, _ALPHAS)
    values = ", ".join(f"{name} {getattr(settings, name):g}" for name in names)
    axes.set_title(f"{settings.robot_model_type}, updated every {step:g} m or rad\n{values}", size=10)
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(fontsize=8, markerscale=3, loc="upper right")
    figure.savefig(path, dpi=120)
