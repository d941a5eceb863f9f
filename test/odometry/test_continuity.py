"""What a scan that sees too little leaves open, the map settles later."""

import pytest

from pf_localization.geometry import IDENTITY
from pf_localization.memory.continuity import Continuity, Overlap

CLEAN, BLIND = Overlap(10.0, 0.0, 10.0), Overlap(0.0, 0.0, 0.0)
FITS, SILENT, CONTRADICTS = 8.0, -0.5, -3.5


def last_chance(*spells):
    continuity = Continuity()
    for overlap, evidence, scans in spells:
        for _ in range(scans):
            chance = continuity.chance_of_a_jump(overlap, IDENTITY, 0.0, False, 0.1, lambda e=evidence: e)
    return chance


def test_a_place_that_contradicts_the_map_is_a_break_after_a_blind_spell():
    assert last_chance((BLIND, SILENT, 100), (CLEAN, CONTRADICTS, 1)) > 0.5


@pytest.mark.parametrize(
    "spells",
    [
        [(CLEAN, CONTRADICTS, 20_000)],
        [(BLIND, SILENT, 20_000)],
        [(BLIND, SILENT, 100), (CLEAN, FITS, 1), (CLEAN, CONTRADICTS, 1)],
        [(BLIND, None, 100), (CLEAN, CONTRADICTS, 1)],
    ],
    ids=["a stale map", "blind for long", "the map has fitted since", "no pose was trusted"],
)
def test_and_no_break_otherwise(spells):
    assert last_chance(*spells) < 0.5
