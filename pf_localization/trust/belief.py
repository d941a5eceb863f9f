"""The belief over where the robot is: a multiple-hypothesis tracker whose best hypothesis is the particle filter.

The hypotheses are the pose in use (`track.py`), rivals all over the map (`search.py`), and "none of these".

The pose in use is of one of two kinds:

- It has running odds of its own (`odds.py`), if it was given or has been proven. The map is searched only while those
  odds are low.
- Else it is just the best of the last search, and has the odds that this search gave it.

Either kind is *accepted* from the moment that it is given or trusted, until it is refuted or replaced. map to odom
follows an accepted pose. Its status may be `lost` all the same, since that comes from a far smaller doubt.

Absolute fixes correct the pose in use one by one. Those that agree with each other are an *anchor* (`anchor.py`), which
weighs every hypothesis. An anchor that contradicts the pose in use has the map searched, however well that pose fits.
"""

from __future__ import annotations

import math
from concurrent.futures import Executor

import numpy as np

from pf_localization import fitted
from pf_localization.geometry import Pose
from pf_localization.motion.step import Step
from pf_localization.odometry.continuity import Break, kidnapping_features
from pf_localization.odometry.witnesses import Motion
from pf_localization.particles.distinct import are_one_place
from pf_localization.particles.place import Place, diagonal
from pf_localization.regression import log_odds
from pf_localization.sensors.fixes.consensus import Consensus
from pf_localization.sensors.fixes.observation import FixObservation
from pf_localization.sensors.observation import Observation, Witness
from pf_localization.settings import Settings
from pf_localization.tracking.tracker import Tracker
from pf_localization.trust.anchor import Anchor
from pf_localization.trust.confidence import Doubts, log_sum, probability
from pf_localization.trust.dispute import Dispute
from pf_localization.trust.nearby import NEAR_KEYFRAMES, NEXT_DOOR
from pf_localization.trust.odds import CEILING, Odds
from pf_localization.trust.prior import Prior
from pf_localization.trust.rivals import Rivals, Standing, anchored, contradict
from pf_localization.trust.search import Search
from pf_localization.trust.track import Track
from pf_localization.trust.window import KEYFRAMES, Window

# Log-odds. These are assumptions, since no recording tells how often users click wrongly or buildings repeat.
_GIVEN = math.log(100)  # that a pose which the user gave is right
_PROVEN = math.log(500)  # from which a pose has proved itself, and a search is not worth its cost
_IN_DOUBT = math.log(100)  # under which the map is searched although the pose had proved itself
_LOOK_ALIKE = math.log(30)  # that a kidnapping which changed little in view ended at a look-alike, and not anywhere

_VOUCHED = math.log(20)  # of the support by fixes, from which they bear a pose out as a reading that fits does
_VAGUE = 1.0  # metres of deviation; a given pose that is less sure is only the prior of a search
_ADRIFT = diagonal(1.0, 0.5)  # stands for "none of these" in the covariance, which must be finite


class Belief:
    _odds: Odds | None  # None while the pose in use is just the best of the last search
    standing: Standing | None  # of the pose in use, by the last search
    _search: Search | None
    _consensus: Consensus | None  # None until a fix comes
    _anchor: Anchor | None
    _prior: Prior
    _keyframes: int  # since that prior held

    def __init__(self, tracker: Tracker, settings: Settings, executor: Executor | None) -> None:
        self.settings = settings
        self._tracker = tracker
        self._executor = executor
        self._search = None
        self._scan_is_odd = False
        self._break: Break | None = None  # that the last scan has completed
        self.forget()

    def forget(self) -> None:
        self._tracker.spread()
        self._begin(Prior())

    def start_at(self, place: Place) -> None:
        self._tracker.start_at(place)
        self._begin(Prior(place, _GIVEN))
        if place.spread <= _VAGUE or not self.settings.global_search:
            self._odds = Odds(_GIVEN)
            self._has_pose = True
            self._just_given = True
            self.accept()

    def accept(self) -> None:
        """Says that the robot drives by the pose in use. It does until the odds are against that pose."""
        self.accepted = True
        self.broken = False
        self._was_accepted = True

    def predict(self, motion: Motion, seconds: float) -> None:
        self._move_the_rest(self.track.predict(motion), seconds)
        self._scan_is_odd = motion.odd
        self._break = motion.broke
        if motion.verdict and motion.verdict.gap and not self.track.confirmed:
            self._window.note_unexplained(motion.verdict.gap)

    def correct(self, observation: Observation, weigh: bool) -> None:
        """With `weigh`, the reading weighs the particles. Else it only checks the pose."""
        if not (self._odds or self._may_search):  # the particles alone must find the robot
            self._odds = Odds(-CEILING)
            self._has_pose = True
        if self._has_pose:
            self._correct_track(observation, weigh)
        if self._break:
            self._allow_for_kidnapping(self._break)
        elif not self._scan_is_odd:
            self._fit_before_odd_scans = self.track.fit
        elif self._has_pose and not self._just_given:
            return  # an odd scan is no evidence until the next ones show what it means

        if self._anchor:
            self._check_the_fixes()
        is_keyframe = self._window.add(observation)
        if is_keyframe:
            self._keyframes += 1
        elif self._is_at_ease():
            return
        if self._odds:
            self._look_nearby(observation, is_keyframe)
            evidence = observation.evidence(self.track.place.pose)
            self._odds.add(observation.source, evidence, is_keyframe, self._window.latest)
        self._look_everywhere(observation, is_keyframe)
        self._conclude()

    def correct_by_fix(self, fix: FixObservation) -> None:
        """While some sensor views the map, the hypotheses are weighed at its next reading."""
        if self._has_pose:
            self._settle_dispute(fix)
            self.track.correct_by_fix(fix)
        self._consensus = self._consensus or Consensus(fix.area)
        self._consensus.add(fix)
        self._renew_anchor()
        if self._odds and self._support() >= _VOUCHED - NEXT_DOOR:  # dead reckoning from before has been outvoted
            self._prior = Prior(self.track.estimate(), self._prior.log_odds)
        if self._window.is_blind:
            self._go_by_fixes_alone()
        elif self._search and self._anchor:
            self._search.note_fix()

    @property
    def vouched(self) -> bool:
        """Whether the fixes bear the pose in use out."""
        return self._support() >= _VOUCHED

    @property
    def contradicted(self) -> bool:
        """Whether the fixes agree on another place."""
        return self._anchor is not None and self._has_pose and self._anchor.contradicts(self.track.place)

    def doubts(self, limit: float) -> Doubts:
        """That the pose in use is over that many metres off."""
        unknown, rival = self._against()
        total = log_sum(0.0, log_sum(unknown, rival))
        return Doubts(math.exp(unknown - total), math.exp(rival - total), *self.track.doubts(limit))

    def estimate(self) -> Place | None:
        """The best guess. Unless the robot drives by it, its covariance spans the rivals."""
        if not self._has_pose:
            return self._prior.near
        place = self.track.estimate()
        if self.accepted:
            return place
        covariance = place.covariance + probability(-self._log_odds()) * _ADRIFT
        return Place(place.pose, covariance + self.standing.scatter if self.standing else covariance)

    def steering(self) -> Place | None:
        """The pose that map to odom follows. None holds the transform."""
        if self.accepted:
            return self.track.place
        return None if self._was_accepted else self._prior.near

    def pose_by_scans(self) -> Pose | None:
        return self.track.pose_by_scans() if self._has_pose else None

    def rivals(self) -> Rivals | None:
        """Those of a robot that has not been found."""
        return self._search.rivals if self._search and not self.accepted else None

    @property
    def _may_search(self) -> bool:
        return self.settings.recovery_model == "search" if self._was_accepted else self.settings.global_search

    def _is_at_ease(self) -> bool:
        """Whether the pose is beyond doubt and fits well, so that only a keyframe is worth weighing."""
        is_sure = self._odds is not None and self._odds.log >= CEILING and not self._search
        return is_sure and self.track.fits_well and not self.contradicted

    def _support(self) -> float:
        """By the fixes, in log-odds against "none of these". A pose with odds of its own also has its own heading."""
        if not (self._anchor and self._has_pose) or self.contradicted:
            return 0.0
        return self._anchor.support(self.track.place.pose, with_heading=not self._odds)

    def _log_odds(self) -> float:
        """That the pose in use is at the right place."""
        return -log_sum(*self._against())

    def _against(self) -> tuple[float, float]:
        """The log-odds of "none of these", and those of all rivals, against the pose in use."""
        rivalry = self.standing.rivalry if self.standing else -math.inf
        if self._odds:
            return -self._odds.log - self._support(), rivalry
        return self.standing.none - self.standing.own - self._support() if self.standing else CEILING, rivalry

    def _begin(self, prior: Prior) -> None:
        self.track = Track(self._tracker)
        self.accepted = False
        self.broken = False  # whether the scans have broken off since a pose was last accepted or proven
        self._window = Window()
        self._forget_fixes()
        self._odds = None
        self._has_pose = False
        self._just_given = False  # whether no reading has checked a given pose yet
        self._was_accepted = False  # since the last start
        self._fit_before_odd_scans = 0.0
        self._start_from(prior)

    def _start_from(self, prior: Prior) -> None:
        """Only the keyframes from now on are evidence."""
        self._prior = prior
        self._keyframes = 0
        self.track.nearby = None
        self._end_search()

    def _end_search(self) -> None:
        if self._search:
            self._search.cancel()
        self._search = None
        self.standing = None

    def _move_the_rest(self, step: Step, seconds: float) -> None:
        self._window.predict(step, seconds)
        self._prior = self._prior.moved(step)
        if self._search:
            self._search.predict(step, seconds)
        if self._consensus:
            self._consensus.predict(step, seconds)
            self._renew_anchor()

    def _renew_anchor(self) -> None:
        agreed = self._consensus and self._consensus.agreed()
        self._anchor = Anchor(agreed) if agreed else None

    def _check_the_fixes(self) -> None:
        """Against a pose that the map bears out."""
        consensus = self._consensus
        if not (consensus and self.accepted and self._odds and self.track.confirmed):
            return
        if consensus.grounded == self.contradicted:
            consensus.grounded = not consensus.grounded
            self._renew_anchor()

    def _forget_fixes(self) -> None:
        self._consensus = None
        self._anchor = None

    def _settle_dispute(self, witness: Witness) -> None:
        if step := self.track.settle_dispute(witness):
            self._move_the_rest(step, 0.0)

    def _correct_track(self, observation: Observation, weigh: bool) -> None:
        self._settle_dispute(observation)
        if self.accepted and not self._just_given:
            observation.expect(self.track.place)
        follows_on = self.track.correct(observation, weigh)
        if self._just_given:
            self.track.forget_doubts()
        elif self._odds and not follows_on:  # the particles have gathered somewhere else
            self._odds = Odds(-CEILING)
            self.accepted = False

    def _allow_for_kidnapping(self, broke: Break) -> None:
        """The old pose stays a hypothesis, with the odds that the robot was not carried off."""
        if broke.during > 0:
            self._window.clear()
            self._forget_fixes()
            self.track.dispute = Dispute()
        if self.accepted or self._odds:
            features = kidnapping_features(broke, self._fit_before_odd_scans, self.track.fit)
            stayed = min(-log_odds(fitted.KIDNAPPING, features), -max(self._against()))
            self._odds = Odds(stayed)
            # That regression cannot tell the old place from a look-alike, which only the search weighs. So the search
            # favours the old place less, and less still after a jump, as far as the map described that place.
            for_look_alikes = self._fit_before_odd_scans * (_LOOK_ALIKE + broke.jump)
            self._start_from(Prior(self.track.place, stayed - for_look_alikes))
            self.broken = True
        elif broke.during > 0:
            self._start_from(Prior())

    def _look_nearby(self, observation: Observation, is_keyframe: bool) -> None:
        expected = self._prior.near or self.track.place
        news = is_keyframe or bool(self._search and self._search.due)
        if self._just_given:
            if self.settings.refine_pose:
                self.track.look_nearby(observation, self._window, expected)
            self.track.shifted = None
            self._just_given = False
        elif self.settings.recovery_model == "search" and (
            self.track.may_have_slid(news) or (news and self.contradicted)
        ):
            self.track.look_nearby(observation, self._window, expected, self._anchor)
            if is_keyframe and self._keyframes % NEAR_KEYFRAMES == 0:  # the next look no longer sees these
                self._prior = Prior(self.track.estimate(), self._prior.log_odds)

    def _look_everywhere(self, observation: Observation, is_keyframe: bool) -> None:
        if not (self._may_search and (self.standing or self._needs_search())):
            self._end_search()
            return
        if not self._odds and self._was_accepted and self._keyframes > 2 * KEYFRAMES:
            self._prior = Prior()  # a whole window has spoken against the old pose
        search = self._search = self._search or Search(self._executor)
        if is_keyframe:
            search.note_keyframe()
        rivals = search.collect()
        if not rivals and search.due:
            in_use = self.track.place if self._has_pose else None
            search.start(self._window.frames(self._keyframes), self._prior, in_use, self._anchor)
            rivals = search.collect()
        if rivals:
            self._hold_against(rivals, observation)

    def _go_by_fixes_alone(self) -> None:
        """With nothing in view, the anchor's place is the only rival."""
        if self._anchor and self._may_search and (self.contradicted or not self._odds):
            self._end_search()
            self._hold_against(anchored(self._anchor), None)
        elif self._odds and (self.vouched or not self._search):
            self._end_search()
        if self.vouched:
            self.track.nearby = None
            self._just_given = False
        self._conclude()

    def _hold_against(self, rivals: Rivals, observation: Observation | None) -> None:
        """Weighs the pose in use against the rivals, and replaces it if it loses."""
        if self._odds:
            pose = self.track.place.pose
            by_fixes = float(self._anchor.evidence(np.array([pose]))[0]) if self._anchor else 0.0
            self.standing = rivals.standing(pose, self._prior.log_odds + self._odds.gain + by_fixes)
            if self.standing.rivalry < 0 and _is_no_worse_than_the_best(self._odds, rivals):
                return
        self._take_the_best(rivals, observation)

    def _needs_search(self) -> bool:
        """A proven pose waits for lower odds: the robot may be in an unmapped copy of a place that a search finds."""
        if not self._odds or self.contradicted:
            return True
        is_proven = self.accepted and self._prior.log_odds >= CEILING
        has_twins = all(frame.observation.has_twins for frame in self._window.latest.values())
        return self._prior.log_odds + self._odds.gain + self._support() < (
            _IN_DOUBT if is_proven and has_twins else _PROVEN
        )

    def _take_the_best(self, rivals: Rivals, observation: Observation | None) -> None:
        pose = self.track.place.pose
        best = rivals.guess()
        if contradict(pose, best.pose):
            self.accepted = False
        # The pose in use may be an anchor's place, which is far vaguer than a match at the same spot.
        if self._anchor or not (self._has_pose and are_one_place(pose, best.pose)):
            self.track.dispute.second = None
            self.track.move_to(best, observation)
        self.track.forget_doubts()
        self._has_pose = True
        self._odds = None
        self.standing = rivals.standing(best.pose)

    def _conclude(self) -> None:
        """A pose is refuted at even odds. One that is beyond doubt starts afresh from the ceiling."""
        total = self._log_odds()
        odds = self._odds
        if total < 0:
            self.accepted = False
        elif self._is_beyond_doubt(total):
            self._odds = odds or Odds(CEILING)
            self._odds.start_afresh()
            self.broken = False
            self._start_from(Prior(self.track.place, CEILING))

    def _is_beyond_doubt(self, total: float) -> bool:
        if self.contradicted:
            return False
        if not self._odds:
            return total >= _PROVEN and self.standing is not None and (self.standing.own > 0 or self.vouched)
        if self.track.contested:
            return False
        if self.standing:
            return total >= _PROVEN
        return not self._search and self._odds.log + self._support() >= CEILING


def _is_no_worse_than_the_best(odds: Odds, rivals: Rivals) -> bool:
    """Even a refuted pose is kept if the search's best lies near it, or does worse against "none of these"."""
    if odds.log > 0 or rivals.is_favoured:
        return True
    best = rivals.standing(rivals.best().pose)
    return odds.log > best.own - best.none
