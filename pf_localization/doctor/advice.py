"""Tries each finding's remedy on the recording, and withdraws those that make it worse.

Whatever is printed has been replayed exactly so: each remedy alone, and the line of options as a whole. Faults can
hide each other, as a late scan and a turned lidar do in a bend. So a remedy that harms alone stays if the run is
better with all remedies than with only the others.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

from pf_localization.doctor.finding import Finding
from pf_localization.doctor.remedy import NO_REMEDY, Remedy
from pf_localization.doctor.replays import Replays
from pf_localization.doctor.score import Trial

_LATER = "Ask again once the robot is localized."


class Options(NamedTuple):
    """The parameters of all the advice, for the command line."""

    text: str
    trial: Trial


class Advice(NamedTuple):
    findings: list[Finding]  # each with its trial; one whose remedy was withdrawn has none, and its fallback as fix
    remedy: Remedy  # all that is advised, with the starting point
    options: Options | None


def tested(findings: list[Finding], replays: Replays, start: Remedy = NO_REMEDY) -> Advice:
    """`start` is applied in every replay. The findings come worst first, and of two that clash the first wins."""
    remedies = list(dict.fromkeys(finding.remedy for finding in findings if finding.remedy != NO_REMEDY))
    harmless = [remedy for remedy in remedies if not replays.trial(start, remedy).harms]
    advised = harmless
    if len(remedies) > max(len(harmless), 1):
        against_the_others = replays.trial(start.plus(_sum(harmless)), _sum(remedies))
        if against_the_others.helps and not replays.trial(start, _sum(remedies)).harms:
            advised = remedies
    while replays.trial(start, _sum(advised)).harms:  # harmless alone, but not together
        advised = advised[:-1]

    judged = [_judged(finding, replays, start, advised) for finding in findings]
    return Advice(judged, start.plus(_sum(advised)), _options(replays, start, advised))


def _judged(finding: Finding, replays: Replays, start: Remedy, advised: list[Remedy]) -> Finding:
    if finding.remedy == NO_REMEDY:
        return finding
    alone = replays.trial(start, finding.remedy)
    if not any(replays.log(start.plus(each)).is_localized for each in (NO_REMEDY, finding.remedy, _sum(advised))):
        tried = "A replay cannot confirm that, since the robot is not localized either way"
        if alone.harms:
            return finding._replace(fix=_LATER, remedy=NO_REMEDY, trial=alone, tried=tried)
        return finding._replace(trial=alone, tried=tried)
    if alone.helps:
        return finding._replace(trial=alone)
    if not alone.harms:
        subject = "Alone, that" if len(advised) > 1 else "That"
        return finding._replace(trial=alone, tried=f"{subject} gains little on this recording")
    if finding.remedy in advised:
        together = replays.trial(start, _sum(advised))
        return finding._replace(remedy=NO_REMEDY, trial=together, tried="That helps only with the other fixes")
    values = [f"{name}: {value}" for name, value in finding.remedy.parameters + finding.remedy.map_keys]
    what = values[0] if len(values) == 1 else "this corrected"
    return finding._replace(fix=finding.fallback, remedy=NO_REMEDY, trial=alone, tried=f"It replays worse with {what}")


def _options(replays: Replays, start: Remedy, advised: list[Remedy]) -> Options | None:
    """The wheels and the map's file have no options, so this is a replay of its own."""
    parameters = [Remedy(parameters=remedy.parameters) for remedy in advised if remedy.parameters]
    while parameters:
        trial = replays.trial(start, _sum(parameters))
        if not trial.harms:
            return Options(_sum(parameters).options, trial)
        parameters.pop()
    return None


def _sum(remedies: Iterable[Remedy]) -> Remedy:
    return reduce(Remedy.plus, remedies, NO_REMEDY)
