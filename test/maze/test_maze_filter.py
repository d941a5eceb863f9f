"""The worked example of Weitzenfeld's lecture on the particle filter. Cells are named from 1, as there."""

import numpy as np
import pytest

from pf_localization.maze import robot
from pf_localization.maze.belief import Belief, spread_evenly
from pf_localization.maze.walls import BUILT_IN, EAST, NORTH, SOUTH, WEST, parse_maze
from pf_localization.particles.models import RESAMPLERS

MAZE = parse_maze(BUILT_IN)
FIRST, SECOND = (True, False, True), (False, True, False)
AFTER_MOVING = {5: 2, 7: 1, 8: 2, 9: 3, 10: 1, 11: 2, 12: 3, 15: 2}  # the lecture's 16 particles


def belief_of(cells, resampler="low_variance"):
    return Belief(MAZE, np.asarray(cells), RESAMPLERS[resampler], np.random.default_rng(1))


def by_cell(values):
    return {cell: value for cell, value in enumerate(values.tolist(), 1) if value}


def test_the_first_reading():
    likelihoods = by_cell(robot.likelihoods(MAZE, NORTH, FIRST))
    assert [likelihoods[cell] for cell in (11, 10, 13)] == pytest.approx([0.448, 0.032, 0.032])
    belief = belief_of(spread_evenly(MAZE, 16, np.random.default_rng(1)))
    assert belief.weigh(NORTH, FIRST) == pytest.approx(2.592, abs=1e-5)
    assert belief.weights()[[10, 12]] == pytest.approx([0.173, 0.012], abs=5e-4)


def test_the_second_reading():
    likelihoods = by_cell(robot.likelihoods(MAZE, NORTH, SECOND))
    assert [likelihoods[15], likelihoods[10]] == pytest.approx([0.324, 0.108])
    belief = belief_of([cell - 1 for cell, count in AFTER_MOVING.items() for _ in range(count)])
    assert belief.weigh(NORTH, SECOND) == pytest.approx(1.296, abs=1e-5)
    published = {15: 0.5, 9: 0.25, 10: 0.083, 11: 0.0185, 12: 0.083, 5: 0.0185, 7: 0.028, 8: 0.0185}
    assert by_cell(belief.weights()) == pytest.approx(published, abs=5e-4)


def test_the_published_weights_of_the_larger_example_are_whole_numbers_of_particles_that_sum_to_80():
    published = {1: 0.072, 3: 0.108, 4: 0.072, 5: 0.108, 6: 0.072, 7: 0.18, 8: 0.108, 9: 1.188, 10: 0.648}
    published |= {11: 0.108, 12: 0.432, 13: 0.108, 15: 3.24, 16: 0.108}
    likelihoods = by_cell(robot.likelihoods(MAZE, NORTH, SECOND))
    counts = np.array([weight / likelihoods[cell] for cell, weight in published.items()])
    assert counts == pytest.approx(counts.round())
    assert counts.sum() == pytest.approx(80)


@pytest.mark.parametrize(
    ("cell", "heading", "outcomes"),
    [
        (5, NORTH, {9: 0.7, 5: 0.3}),
        (11, NORTH, {15: 0.7, 11: 0.3}),
        (9, NORTH, {9: 0.9, 10: 0.1}),
        (12, NORTH, {12: 1.0}),
        (3, NORTH, {7: 0.7, 2: 0.1, 3: 0.1, 4: 0.1}),
        (7, WEST, {6: 0.7, 3: 0.1, 7: 0.1, 11: 0.1}),
    ],
)
def test_moves_may_fail(cell, heading, outcomes):
    belief = belief_of([cell - 1] * 20_000)
    belief.move(heading)
    assert by_cell(belief.counts() / 20_000) == pytest.approx(outcomes, abs=0.01)


def test_the_simulated_sensors_err_as_the_model_says():
    rng = np.random.default_rng(1)
    readings = [robot.sense(MAZE, 0, WEST, rng) for _ in range(4000)]  # C1 is open to the north and east
    assert np.mean(readings, axis=0) == pytest.approx([0.8, 0.9, 0.4], abs=0.025)


@pytest.mark.parametrize("resampler", RESAMPLERS)
def test_many_particles_give_the_exact_bayes_filter(resampler):
    belief, exact = belief_of(np.arange(64_000) % 16, resampler), np.full(16, 1 / 16)
    for heading, reading in [(NORTH, FIRST), (EAST, SECOND), (SOUTH, FIRST), (WEST, (True, True, False))]:
        before, exact = exact, 0.1 * exact
        for turn, chance in ((0, 0.7), (1, 0.1), (3, 0.1)):
            way = (heading + turn) % 4
            for cell in range(16):
                exact[cell if MAZE.walls[cell, way] else cell + (4, 1, -4, -1)[way]] += chance * before[cell]
        exact *= robot.likelihoods(MAZE, heading, reading)
        belief.move(heading)
        belief.weigh(heading, reading)
        belief.resample()
    assert belief.counts() / 64_000 == pytest.approx(exact / exact.sum(), abs=0.01)
