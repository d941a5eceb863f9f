"""How the proving ground counts, and its command."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.ground import main
from benchmarks.ground.days import Start
from benchmarks.ground.schedule import in_share, kind_of, numbers_for
from benchmarks.ground.scoring import score_days
from benchmarks.ground.tally import Tally, Trace, tally_of


def trace(story):
    """R is right, N is 0.7 m off and W is wrong. Capitals are trusted, and a dot has no pose."""
    errors = [{"r": 0.1, "n": 0.7, "w": 3.0, ".": np.nan}[letter] for letter in story.lower()]
    trusted = np.array([letter.isupper() for letter in story])
    return Trace(trusted, np.array(errors), np.where(trusted, 1.0, 0.2))


def test_rows_are_counted_by_trust_and_error():
    tally = tally_of(trace("..rRRRNWwR"), metres=500) + Tally()
    assert tally.availability == 0.4
    assert tally.wrong_share == 0.1
    assert tally.stops_a_kilometre == 2
    filled = tally.bin_rows > 0
    assert tally.bin_rows[filled].tolist() == [2, 6]
    assert tally.bin_right[filled].tolist() == [1, 4]
    assert tally.bin_confidence[filled].tolist() == [0.4, 6]


@pytest.mark.parametrize(
    ("story", "stops", "wrong"),
    [("RRRwwRR", 0, 0), ("RRRWWwR", 0, 2), ("RRRwRrR", 1, 0), ("RRRWRrR", 1, 1), ("RRrwWwR", 2, 1), ("RRRWWWW", 0, 4)],
)
def test_a_kidnapping_deserves_one_stop_and_no_wrong_row(story, stops, wrong):
    tally = tally_of(trace(story), metres=20, carried_at=3)
    assert tally.stops == stops
    assert tally.wrong == wrong


def test_the_schedule_covers_the_distance_and_shares_every_kind_with_the_classic_filter():
    numbers = numbers_for(50)
    assert 50_000 <= sum(kind_of(number).metres for number in numbers) < 50_040
    days = Counter(kind_of(number).start for number in numbers)
    shared = Counter(kind_of(number).start for number in numbers if in_share(number, 0.2))
    assert days[Start.CLICK] > 0.7 * len(numbers)
    for start in Start:
        assert shared[start] / days[start] == pytest.approx(0.2, abs=0.04)


def test_scores_do_not_depend_on_the_number_of_processes():
    alone = score_days([0, 1], jobs=1)
    forked = score_days([0, 1], jobs=2)
    assert [score.ours.bin_confidence.tolist() for score in alone] == [s.ours.bin_confidence.tolist() for s in forked]
    assert alone[0].ours.availability > 0.8


def test_the_command_prints_tables_and_draws_the_diagram(tmp_path, capsys):
    main(["--day", "2", "--classic-share", "1", "--set", "max_particles=900", "--plot", str(tmp_path / "plot.png")])
    printed = capsys.readouterr().out
    assert all(word in printed for word in ("day 2 (", "Start", "Robot", "classic", "Confidence"))
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("arguments", ["--set gremlins=1", "--set max_particles=many", "--jobs 0", "--kilometres nan"])
def test_bad_options_are_refused(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments.split())
