import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pf_localization import GridMap, Scan, Settings
from pf_localization.geometry import compose, inverse, transform_points
from pf_localization.maps.distance import DistanceField
from pf_localization.particles.cloud import Particles
from pf_localization.sensors.laser.likelihood_field import LikelihoodField
from pf_localization.sensors.laser.rays import MATCHING_RAYS, clean, thin

CELLS = np.where(np.random.default_rng(0).random((30, 40)) < 0.03, 100, 0)
GRID = GridMap(CELLS, 0.1, (-1.0, 2.0, 0.6))


def plain(poses, ends, settings):
    walls = np.argwhere(CELLS == 100)[:, ::-1]
    for pose in poses:
        cells = np.floor(transform_points(compose(inverse(GRID.origin), pose), ends) / GRID.resolution)
        distances = np.linalg.norm(cells[:, None] - walls, axis=2).min(axis=1) * GRID.resolution
        hits = np.exp(-0.5 * (np.minimum(distances, settings.laser_likelihood_max_dist) / settings.sigma_hit) ** 2)
        yield np.log((settings.z_hit * hits + settings.z_rand) / (settings.z_hit + settings.z_rand)).sum()


@given(st.integers(0, 2**32 - 1), st.integers(1, 300), st.integers(1, 140), st.sampled_from([0, 12]))
def test_the_kernel_agrees_with_plain_numpy(seed, count, beams, independent):
    rng, settings = np.random.default_rng(seed), Settings(sigma_hit=0.25, independent_beams=independent, max_beams=130)
    particles = Particles(rng.uniform((-3, 1, -4), (3, 7, 4), (count, 3)))
    rays = clean(Scan(rng.uniform(0.1, 4, beams), -1.0, 0.09, mount=(0.2, 0.0, 0.3)), settings)
    ends = thin(rays.ends, 130)
    expected = np.fromiter(plain(particles.poses(), ends, settings), float) * min(1, (independent or 130) / len(ends))
    errors = np.abs(LikelihoodField(DistanceField(GRID), settings).log_likelihoods(particles, rays) - expected)
    assert (errors > 0.0032 * len(ends)).sum() <= 2  # half a step of the table a ray; float32 may cross a cell's edge


def test_threads_give_the_same_result():
    particles = Particles(np.random.default_rng(0).uniform(-3, 7, (20_001, 3)))
    rays = clean(Scan(np.linspace(1, 3, 90), 0, 0.07), Settings())
    one, three = (
        LikelihoodField(DistanceField(GRID), Settings(threads=n)).log_likelihoods(particles, rays) for n in (1, 3)
    )
    assert np.array_equal(one, three)


def test_cleaning_applies_the_limits_the_full_mount_and_the_sweep():
    tilt = np.eye(4)
    tilt[:3] = [[math.cos(0.3), 0, math.sin(0.3), 0.2], [0, -1, 0, 0.1], [math.sin(0.3), 0, -math.cos(0.3), 0.5]]
    ranges = np.array([2, np.nan, 0.1, 3, np.inf, 9, -1, 0.25, 4])
    scan = Scan(ranges, -1, 0.25, range_min=0.2, range_max=20, mount=tilt, sweep=(0.08, 0.0, 0.4))
    ends = clean(scan, Settings(laser_min_range=0.3, laser_max_range=8)).ends
    for end, i in zip(ends, (0, 3, 8), strict=True):
        point = tilt @ [ranges[i] * math.cos(-1 + 0.25 * i), ranges[i] * math.sin(-1 + 0.25 * i), 0, 1]
        assert end == pytest.approx(compose((0.01 * i, 0, 0.05 * i), (*point[:2], 0))[:2])


def test_rays_are_filtered_first_and_then_thinned_evenly():
    ranges = np.full(7200, np.nan)
    ranges[::10] = 2
    ends = clean(Scan(ranges, 0, math.tau / 7200), Settings()).ends
    assert len(ends) == MATCHING_RAYS
    assert np.diff(np.unwrap(np.arctan2(*thin(ends, 60).T[::-1]))) == pytest.approx(math.tau / 60, abs=0.01)
