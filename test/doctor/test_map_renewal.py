import numpy as np
import pytest
from doctor.patient import drive

from pf_localization import GridMap, Settings
from pf_localization.doctor.renewal import Survey
from pf_localization.geometry import IDENTITY, compose
from pf_localization.maps.grid import OCCUPIED, UNKNOWN
from pf_localization.sensors.laser.rays import clean
from pf_localization.sim.floor_plan import Box
from pf_localization.sim.office import OFFICE

GRID = OFFICE.grid()
CRATE = Box(6.6, 1.0, 0.9, 0.7, 0.3)


def renewed(grid, records, shift=IDENTITY):
    survey = Survey(GridMap(grid.cells, grid.resolution, compose(shift, grid.origin)))
    for each in records:
        survey.add(each.stamp - 100, compose(shift, each.truth), clean(each.scan, Settings()), True)
    return survey.changes().applied_to(grid).cells


def distances(cells, box):
    rows, columns = np.nonzero(cells)
    xs, ys = (GRID.origin[axis] + (index + 0.5) * GRID.resolution for axis, index in enumerate((columns, rows)))
    return np.array([type(OFFICE)([box]).clearance(x, y) for x, y in zip(xs, ys, strict=True)])


def test_a_map_that_is_right_stays_as_it_is():
    assert np.array_equal(renewed(GRID, drive()), GRID.cells)


@pytest.mark.parametrize("shift", [IDENTITY, (-30.0, 12.0, 2.0)])
def test_a_new_crate_is_drawn_and_nothing_else_changes(shift):
    cells = renewed(GRID, drive(world=OFFICE.with_boxes([CRATE])), shift)
    changed = cells != GRID.cells
    assert (cells[changed] == OCCUPIED).all() and changed.sum() > 30 and distances(changed, CRATE).max() < 0.08


@pytest.mark.parametrize("inside", [OCCUPIED, UNKNOWN])
def test_a_crate_that_has_gone_is_cleared_with_its_inside(inside):
    old = OFFICE.with_boxes([CRATE]).grid()
    core = OFFICE.with_boxes([CRATE._replace(length=0.6, width=0.4)]).grid().cells != GRID.cells
    old.cells[core] = inside
    assert np.array_equal(renewed(old, drive()), GRID.cells)


def walker(seconds):
    return [Box(5.5 + 1.2 * abs(seconds % 4 - 2), 1.0, 0.35, 0.3)]


def bystander(seconds):
    return [Box(6.6, 1.0, 0.35, 0.3)]


def trolley(seconds):
    return [CRATE] * (seconds < 5)


@pytest.mark.parametrize("visitors", [walker, bystander, trolley])
def test_people_and_what_leaves_again_leave_no_trace(visitors):
    assert np.array_equal(renewed(GRID, drive(visitors=visitors)), GRID.cells)


def test_a_robot_that_stands_still_changes_nothing():
    first = drive(world=OFFICE.with_boxes([CRATE]))[50]
    assert np.array_equal(renewed(GRID, [first._replace(stamp=100 + i) for i in range(50)]), GRID.cells)


def test_poses_off_the_map_and_no_poses_change_nothing():
    away = [each._replace(truth=compose((500.0, -500.0, 0.0), each.truth)) for each in drive()[:30]]
    assert np.array_equal(renewed(GRID, away), GRID.cells) and np.array_equal(renewed(GRID, []), GRID.cells)
