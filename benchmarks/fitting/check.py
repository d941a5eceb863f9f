"""Says how a table does on some examples."""

from __future__ import annotations

import numpy as np

from benchmarks.fitting.examples import Examples
from benchmarks.fitting.regressions import following_scans, pooled
from benchmarks.fitting.searching import Searches
from benchmarks.fitting.table import Table
from benchmarks.fitting.tracking import summed
from pf_localization.geometry import Array
from pf_localization.odometry.continuity import ODD
from pf_localization.trust.monitor import TRUSTED

_HARMFUL = -3.0  # evidence that ends the trust in a given pose


def check(table: Table, examples: list[Examples]) -> dict[str, str]:
    """Each figure is a share, with the number of cases."""
    searches = Searches([search for each in examples for search in each.searches])
    confidences, right = searches.best_guesses(table.search)
    trusted = confidences >= TRUSTED
    tracks = [track for each in examples for track in each.tracks]
    weight = table.search.keyframe_weight
    of_right = table.tracking.evidence(summed([each.right for each in tracks], weight))
    of_wrong = table.tracking.evidence(summed([each.wrong for each in tracks], weight))
    motions = [each.motions for each in examples]
    return {
        "Searches that found the place, and trust it": _share((trusted & right)[searches.found]),
        "Trusted searches that are wrong": _share(~right[trusted]),
        "Right tracked poses that the evidence harms": _share(of_right < _HARMFUL),
        "Wrong tracked poses that it harms": _share(of_wrong < _HARMFUL),
        "First scans after a kidnapping that are odd": _share(pooled(motions, "carried") @ table.odd_scan > ODD),
        "Other scans that are odd three times in a row": _share(
            (following_scans(motions) @ table.odd_scan).min(1) > ODD
        ),
        "Votes for wheels that are right": _share(pooled(motions, "wheels_right") @ table.vote < 0),
        "Votes for scans that are right": _share(pooled(motions, "scans_right") @ table.vote > 0),
    }


def _share(cases: Array) -> str:
    return f"{np.mean(cases):.1%} of {len(cases):,}"
