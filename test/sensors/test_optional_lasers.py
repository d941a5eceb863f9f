"""The beam model and the likelihood field's options, against their formulas and the simulator's exact rays."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_localization import GridMap, Scan, Settings
from pf_localization.geometry import as_matrix, compose
from pf_localization.maps.distance import DistanceField
from pf_localization.maps.grid import FREE, OCCUPIED, UNKNOWN
from pf_localization.particles.cloud import Particles
from pf_localization.sensors.laser.beam import log_densities
from pf_localization.sensors.laser.models import laser_model
from pf_localization.sensors.laser.rays import clean
from pf_localization.sim.office import OFFICE, START
from pf_localization.sim.orazio import Orazio
from pf_localization.sim.sensors import Lidar

BEAM = {"laser_model_type": "beam"}
OPTIONS = [BEAM, {"unknown_cells_uniform": True, "discount_short_rays": True, "reject_blocked_particles": True}]
FIELD = {"z_hit": 0.8, "z_rand": 0.2, "sigma_hit": 0.1, "z_short": 0.6, "lambda_short": 0.3}


def weigh(grid, poses, scan, **values):
    settings = Settings(**values)
    return laser_model(DistanceField(grid), settings).log_likelihoods(Particles(np.array(poses)), clean(scan, settings))


def hall():
    """A wall whose surface is at x = 5.05 m, free space for 2 m behind it, and then unknown space."""
    cells = np.full((60, 120), FREE)
    cells[:, 50], cells[:, 70:] = OCCUPIED, UNKNOWN
    return GridMap(cells, 0.1)


def one_ray(reading, **values):
    """The likelihood of a ray that should read 4 m."""
    return math.exp(weigh(hall(), [(1.05, 3.0, 0.0)], Scan([reading], 0.0, 0.1, range_max=10.0), **values)[0])


def cloud(count, around=START):
    return np.random.default_rng(1).normal(around, (0.2, 0.2, 0.1), (count, 3))


def density(z, wall, reach, s):
    def below(x):
        return (1 + math.erf((x - wall) / (s.sigma_hit * math.sqrt(2)))) / 2

    bell = math.exp(-0.5 * ((z - wall) / s.sigma_hit) ** 2) / (s.sigma_hit * math.sqrt(math.tau))
    short = s.lambda_short * math.exp(-s.lambda_short * z) / -math.expm1(-s.lambda_short * wall) if z <= wall else 0
    total = (
        s.z_hit * bell / (below(reach) - below(0)) + s.z_short * short + (s.z_rand / reach if z < reach else s.z_max)
    )
    return total / (s.z_hit + s.z_short + s.z_max + s.z_rand)


@given(
    weights=st.tuples(*[st.floats(0.01, 100)] * 4),
    sigma=st.floats(0.02, 5),
    rate=st.sampled_from([1e-6, 0.1, 2, 50]),
    rays=st.integers(1, 40),
)
def test_beam_densities_follow_the_formula(weights, sigma, rate, rays):
    names = ("z_hit", "z_short", "z_max", "z_rand")
    settings = Settings(sigma_hit=sigma, lambda_short=rate, **dict(zip(names, weights, strict=True)))
    rng = np.random.default_rng(rays)
    readings = np.minimum(rng.uniform(0.01, 9, rays), 8).astype(np.float32)
    walls = np.clip(rng.normal(readings[:, None], 3 * sigma, (rays, 11)), 0.01, 8).astype(np.float32)
    expected = [
        sum(math.log(density(z, wall, 8, settings)) for z, wall in zip(readings.tolist(), column, strict=True))
        for column in walls.T.tolist()
    ]
    assert log_densities(walls, readings, 8.0, settings, 0.01) == pytest.approx(expected, abs=1e-3 * rays)


@pytest.mark.parametrize("wall", [0.2, 2.0, 3.9])
def test_the_beam_density_sums_to_one(wall):
    settings = Settings(z_hit=5, z_short=2, z_max=1, z_rand=2, sigma_hit=0.4, lambda_short=0.5)
    readings, walls = np.arange(0.005, 4, 0.01, dtype=np.float32), np.array([[wall]], np.float32)
    total = 0.01 * sum(math.exp(log_densities(walls, z, 4.0, settings, 0.01)[0]) for z in readings[:, None])
    assert total == pytest.approx(1 - 0.1, abs=0.002)  # the rest is the chance of no return


@pytest.mark.parametrize("reading", [1.0, 3.9, 4.0, 4.15, 6.0, 10.0, math.inf])
def test_a_beam_is_held_against_the_first_wall(reading):
    settings, z = Settings(**BEAM), min(reading, 10)
    assert one_ray(reading, **BEAM) == pytest.approx(
        density(z, 4, 10, settings) / density(z, z, 10, settings), rel=0.01
    )


def test_no_return_speaks_for_a_pose_with_nothing_in_reach():
    scan = Scan([math.inf], 0.0, 0.1, range_max=3.0)
    open_ahead, wall_ahead = weigh(hall(), [(1.0, 3.0, 0.0), (4.0, 3.0, 0.0)], scan, **BEAM)
    assert open_ahead > wall_ahead + 2


def test_beams_that_are_nan_or_too_short_are_left_out_before_thinning():
    scan = Scan([math.nan, 0.0, -math.inf, 0.05] * 10 + [3.8], -4.0, 0.1, range_min=0.1, range_max=10.0)
    assert weigh(hall(), [(1.05, 3.0, 0.0)], scan, max_beams=2, **BEAM) == pytest.approx(math.log(one_ray(3.8, **BEAM)))


@pytest.mark.parametrize(("max_beams", "independent", "counted"), [(30, 0, 30), (7, 0, 7), (30, 5, 5), (4, 5, 4)])
def test_a_scan_counts_as_so_many_beams(max_beams, independent, counted):
    scan = Scan([3.8] * 30, 0.0, 1e-6, range_max=10.0)
    found = weigh(hall(), [(1.05, 3.0, 0.0)], scan, max_beams=max_beams, independent_beams=independent, **BEAM)
    assert found == pytest.approx(counted * math.log(one_ray(3.8, **BEAM)), rel=1e-3)


def test_beams_follow_the_mount_and_the_sweep():
    scan = Orazio(OFFICE, START, lidar=Lidar(mount=(0.3, -0.2, 2.0))).scan(sweep=(0.3, 0.1, 0.5))
    upside_down = replace(scan, angle_min=-scan.angle_min, angle_increment=-scan.angle_increment)
    upside_down.mount = as_matrix((0.3, -0.2, 2.0)) @ np.diag([1.0, -1, -1, 1])
    right, flipped = (weigh(OFFICE.grid(), [START], each, **BEAM)[0] for each in (scan, upside_down))
    assert right > -4
    assert flipped == pytest.approx(right, abs=0.01)
    assert weigh(OFFICE.grid(), [START], scan, deskew=False, **BEAM)[0] < -15


@pytest.mark.parametrize("values", OPTIONS)
def test_a_map_that_is_turned_and_far_away_gives_the_same_weights(values):
    grid, far, poses, scan = OFFICE.grid(), (4e5, 5e6, 2.0), cloud(300), Orazio(OFFICE, START).scan()
    moved = GridMap(grid.cells, grid.resolution, compose(far, grid.origin))
    difference = weigh(moved, [compose(far, pose) for pose in poses], scan, **values) - weigh(
        grid, poses, scan, **values
    )
    assert np.quantile(abs(difference), 0.9) < 0.01


@pytest.mark.parametrize("values", OPTIONS)
def test_threads_and_parts_change_nothing(values):
    grid, poses, scan = OFFICE.grid(), cloud(20_001), Orazio(OFFICE, START).scan()
    alone = weigh(grid, poses, scan, **values)
    assert np.array_equal(weigh(grid, poses, scan, threads=2, **values), alone)
    assert weigh(grid, poses[[0, 7777, -1]], scan, **values) == pytest.approx(alone[[0, 7777, -1]], abs=1e-3)


def test_a_ray_that_ends_in_unknown_space_has_the_uniform_density():
    mass = 0.8 * 0.1 * math.sqrt(math.tau) + 0.2 * 10  # of the field's curve over the reach of 10 m
    assert one_ray(8.0, unknown_cells_uniform=True, **FIELD) == pytest.approx(mass / 10, rel=1e-3)
    assert one_ray(8.0, **FIELD) == pytest.approx(0.2, rel=0.01)
    for reading in (2.0, 3.9, 4.0, 5.0):
        assert one_ray(reading, unknown_cells_uniform=True, **FIELD) == pytest.approx(
            one_ray(reading, **FIELD), rel=1e-3
        )


def test_a_noisy_hit_just_behind_a_wall_is_not_unknown():
    grid, scan = hall(), Scan([4.1], 0.0, 0.1, range_max=10.0)
    grid.cells[:, 51:] = UNKNOWN
    found = weigh(grid, [(1.05, 3.0, 0.0)], scan, unknown_cells_uniform=True, **FIELD)
    assert math.exp(found[0]) == pytest.approx(0.8 * math.exp(-0.5) + 0.2, rel=0.01)


def test_only_rays_that_stop_before_the_first_wall_are_discounted():
    assert one_ray(2.0, discount_short_rays=True, **FIELD) == pytest.approx(0.2 + 0.6 * math.exp(-0.3 * 2), rel=1e-3)
    for reading in (3.9, 4.0, 5.0):
        assert one_ray(reading, discount_short_rays=True, **FIELD) == pytest.approx(one_ray(reading, **FIELD), rel=1e-3)


@pytest.mark.parametrize("model", ["likelihood_field", "beam"])
def test_particles_in_a_wall_or_off_the_map_get_no_weight(model):
    free = [(1, 3, 0), (0.01, 0.01, 0), (11.99, 5.99, 0), (4.99, 3, 0)]
    blocked = [(5.05, 3, 0), (-0.01, 3, 0), (3, -0.01, 0), (12.01, 3, 0), (3, 6.01, 0), (1e7, -1e7, 0)]
    arguments = (hall(), np.array(free + blocked, float), Scan([2.0], 0.0, 0.1))
    found, plain = (weigh(*arguments, laser_model_type=model, reject_blocked_particles=on) for on in (True, False))
    assert np.isfinite(plain).all()
    assert found.tolist() == [*plain[: len(free)], *[-math.inf] * len(blocked)]


@pytest.mark.parametrize("values", OPTIONS)
@given(
    ranges=st.lists(st.floats(width=32), max_size=20),
    reach=st.sampled_from([1e-3, 0.7, 30, math.inf]),
    weights=st.tuples(*[st.sampled_from([0, 1e-9, 1, 1e9])] * 3),
    sigma=st.sampled_from([1e-3, 1e3]),
    rate=st.sampled_from([1e-6, 1e3]),
)
def test_no_scan_or_setting_makes_a_weight_that_is_not_finite(values, ranges, reach, weights, sigma, rate):
    extremes = dict(zip(("z_short", "z_max", "z_rand"), weights, strict=True), sigma_hit=sigma, lambda_short=rate)
    scan = Scan([reach / 2 if reach < 100 else 1, *ranges], 0.0, 0.3, range_max=reach)
    assert np.isfinite(weigh(hall(), [(1.0, 3.0, 0.0), (9.0, 3.0, 1.0)], scan, **values, **extremes)).all()
