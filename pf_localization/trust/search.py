"""Global localization: sweeps the map for places that fit the window, and weighs them. It can run on an executor."""

from __future__ import annotations

from concurrent.futures import Executor, Future
from typing import NamedTuple

import numpy as np

from pf_localization.geometry import IDENTITY
from pf_localization.motion.step import Step
from pf_localization.particles.place import Place
from pf_localization.sensors.observation import Candidates
from pf_localization.trust.anchor import Anchor
from pf_localization.trust.nearby import proposed_around
from pf_localization.trust.prior import Prior
from pf_localization.trust.rivals import Rivals, anchored, earlier_than_first, joined, weigh
from pf_localization.trust.window import KEYFRAMES, Frame

_FIRST_WAIT = 0.5  # seconds after which the map is swept again although the robot stands; they double each time
_LONGEST_WAIT = 60.0
_WEIGH_PERIOD = 2.0  # seconds after which the rivals are weighed again all the same
_FIX_PERIOD = 0.5  # the same once a fix has come
_WEIGH_AFTER = 0.1  # the share of the frames that must be new, for the rivals to be weighed again
_SWEEP_AFTER = 0.5  # the share of the frames that must be new; until then, only the known rivals are weighed
_STILL = Place(IDENTITY, np.zeros((3, 3)))


class _Question(NamedTuple):
    frames: list[Frame]
    prior: Prior
    anchor: Anchor | None
    known: list[Candidates | Place]  # weighed whether or not a sweep finds them
    last: Rivals | None  # and so are these
    replaced: float  # the share of the window that has left it since they were weighed
    sweep: bool


class Search:
    def __init__(self, executor: Executor | None) -> None:
        self._executor = executor
        self._job: Future[Rivals | None] | None = None
        self._rivals: Rivals | None = None
        self._moved = _STILL  # since the rivals' poses held
        self._moved_since_job = _STILL
        self._unswept = 0  # keyframes
        self._unweighed = 0
        self._frames = 0  # that were weighed last
        self._waited = 0.0
        self._wait = 0.0
        self._since_weighing = 0.0
        self._period = _WEIGH_PERIOD

    @property
    def rivals(self) -> Rivals | None:
        """Where they are now."""
        return self._rivals.moved(Step(*self._moved)) if self._rivals else None

    @property
    def due(self) -> bool:
        return not self._job and (
            self._unweighed > _WEIGH_AFTER * self._frames
            or self._waited >= self._wait
            or self._since_weighing >= self._period
        )

    def predict(self, step: Step, seconds: float) -> None:
        self._waited += seconds
        self._since_weighing += seconds
        self._moved = step.carried(self._moved)
        if self._job:
            self._moved_since_job = step.carried(self._moved_since_job)

    def note_keyframe(self) -> None:
        self._unswept += 1
        self._unweighed += 1

    def note_fix(self) -> None:
        self._period = _FIX_PERIOD

    def start(self, frames: list[Frame], prior: Prior, in_use: Place | None, anchor: Anchor | None = None) -> None:
        """Without an executor, the answer is ready when this returns."""
        known: list[Candidates | Place] = [place for place in (in_use, prior.near) if place]
        sweep = self._waited >= self._wait or self._unswept >= _SWEEP_AFTER * len(frames)
        if sweep:
            self._unswept = 0
            self._waited = 0.0
            self._wait = min(max(2 * self._wait, _FIRST_WAIT), _LONGEST_WAIT)
        share = min(self._unweighed / KEYFRAMES, 1.0) if len(frames) > KEYFRAMES else 0.0
        question = _Question(frames, prior, anchor, known, self.rivals, share, sweep)
        self._unweighed = 0
        self._period = _WEIGH_PERIOD
        self._frames = len(frames)
        self._since_weighing = 0.0
        self._moved_since_job = _STILL
        if self._executor:
            self._job = self._executor.submit(_answer, question)
        else:
            self._job = Future()
            self._job.set_result(_answer(question))

    def collect(self) -> Rivals | None:
        """The rivals, if they have just been weighed."""
        job = self._job
        if not (job and job.done()):
            return None
        self._job = None
        self._rivals = job.result()
        self._moved = self._moved_since_job
        return self.rivals

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()


def _answer(question: _Question) -> Rivals | None:
    frames, prior, anchor, known, last, replaced, sweep = question
    if last:
        known.append(Candidates(last.poses, last.covariances))
    if sweep or not known:
        known.append(frames[0].observation.propose_everywhere(earlier_than_first(frames)))
    candidates = joined(*known)
    weighed = [weigh(candidates, frames, prior)] if len(candidates.poses) else []
    if anchor:  # among many look-alikes, a sweep may not pick the one that the fixes name
        named = joined(anchor.place, proposed_around(anchor.place, frames))
        weighed = [anchored(anchor, *weighed, weigh(named, frames, prior))]
    if not weighed:
        return None
    (rivals,) = weighed
    return rivals.with_record_of(last, replaced) if last else rivals
