import numpy as np

from pf_localization import GridMap, Settings
from pf_localization.geometry import transform_points
from pf_localization.maps.distance import DistanceField
from pf_localization.particles.place import Place, diagonal
from pf_localization.sensors.laser.clutter import without_clutter
from pf_localization.sensors.laser.rays import clean
from pf_localization.sim.floor_plan import Box
from pf_localization.sim.office import OFFICE
from pf_localization.sim.orazio import Orazio

FIELD, POSE = DistanceField(OFFICE.grid()), (2.0, 2.0, 0.4)
ENDS = clean(Orazio(OFFICE.with_boxes([Box(1.8, 0.7, 1.0, 0.2)]), POSE).scan(), Settings()).ends


def test_rays_on_a_pallet_are_left_out_and_those_on_walls_stay():
    on_walls = np.array([OFFICE.clearance(x, y) < 0.1 for x, y in transform_points(POSE, ENDS)])
    assert not on_walls.all()
    assert np.array_equal(without_clutter(FIELD, ENDS, Place(POSE, diagonal(0.05, 0.02))), ENDS[on_walls])


def test_rays_on_walls_beyond_the_edge_of_the_map_are_left_out():
    grid = OFFICE.grid()
    cells = grid.cells.copy()
    cells[:, round((3 - grid.origin[0]) / grid.resolution) :] = -1
    field = DistanceField(GridMap(cells, grid.resolution, grid.origin))
    x = transform_points(POSE, without_clutter(field, ENDS, Place(POSE, diagonal(0.05, 0.02))))[:, 0]
    assert 2.8 < x.max() < 3.25 < transform_points(POSE, ENDS)[:, 0].max()


def test_a_vague_prediction_cannot_tell_the_pallet_from_the_wall():
    assert np.array_equal(without_clutter(FIELD, ENDS, Place(POSE, diagonal(0.8, 0.3))), ENDS)


def test_a_scan_that_is_nearly_all_clutter_is_kept_whole():
    assert np.array_equal(without_clutter(FIELD, ENDS / 10, Place(POSE, diagonal(0.05, 0.02))), ENDS / 10)
