"""Troubles between the wheels and the floor. They change the steps that odometry adds up."""

from __future__ import annotations

from numpy.random import Generator

from benchmarks.ground.draft import Draft


def pushed(draft: Draft, rng: Generator) -> None:
    """The robot is pushed with its drive released, and the wheels count nothing."""
    draft.steps[draft.during(20, 2.0, rng)] = 0


def spinning(draft: Draft, rng: Generator) -> None:
    """The wheels spin on a wet patch, one more than the other."""
    for rows in draft.spells(20, 2.0, rng):
        draft.steps[rows, 0] += rng.uniform(0.4, 1.0) * draft.robot.speed / draft.robot.rate
        draft.steps[rows, 2] += rng.normal(0, 0.15) / draft.robot.rate


def soft_tyre(draft: Draft, rng: Generator) -> None:
    """One wheel is smaller than odometry thinks, so that a straight way looks like a curve."""
    draft.steps[:, 2] += rng.choice([-1, 1]) * rng.uniform(0.04, 0.1) * draft.steps[:, 0]
    draft.steps[:, 0] *= 1.02


def skid_steering(draft: Draft, rng: Generator) -> None:
    """The wheels scrub in every turn, and report too much of it."""
    draft.steps[:, 2] *= rng.uniform(1.15, 1.35)


def gyro_drift(draft: Draft, rng: Generator) -> None:
    """A fused gyroscope with a bias turns the odometry even at rest."""
    draft.steps[:, 2] += rng.choice([-1, 1]) * rng.uniform(0.005, 0.025) / draft.robot.rate
