from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.transform import Rotation

from stonesoup_ext.engine.hinge import grouping
from stonesoup_ext.engine.hinge.assignment import METHODS, Rule
from stonesoup_ext.engine.hinge.network import solve, triangulate
from stonesoup_ext.engine.hinge.offsets import correct, sensitivity
from tests.angle_scenes import PLACES, Scene, cloud

RULE = Rule.named("likelihood")
DEGREE = np.radians(1)


def solved(scene, max_bias=0, max_clock=0, rule=RULE):
    rays = scene.rays()
    return solve(rays, rays.sensor.max() + 1, rule, max_bias, max_clock)


def f1(scene, *limits, **options):
    return scene.f1(solved(scene, *limits, **options).label)


def flat(objects, sensors=3):
    """Everything in one plane, where every pair of tracks passes the hinge test."""
    rng, scene, times = np.random.default_rng(0), Scene(), np.arange(10.0)
    start = [0, 1e4, 0] + rng.normal(0, 1500, (objects, 3)) * [1, 1, 0]
    velocity = rng.normal(0, 20, (objects, 3)) * [1, 1, 0]
    for sensor in range(sensors):
        for which in rng.permutation(objects):
            target, error = (
                start[which] + np.outer(times, velocity[which]),
                rng.normal(0, 1e-4, (10, 2)),
            )
            scene.add(sensor, which, times, target, PLACES[sensor] * [1, 1, 0], error)
    return scene


def test_unshared_objects_spoil_a_forced_assignment_only():
    assert f1(cloud(0)) == 1
    assert f1(cloud(0), rule=Rule.named("gnn")) < 0.8


def test_a_third_sensor_resolves_what_two_cannot():
    options = {"noise": 1e-3, "size": 100, "scatter": 0.5, "objects": 30, "hidden": 0}
    assert f1(cloud(0, sensors=3, **options)) > max(0.95, f1(cloud(0, **options)) + 0.1)


def test_ranges_tell_apart_objects_in_the_plane_of_the_sensors():
    scene = flat(15)
    assert f1(scene) == 1
    assert scene.f1(grouping.group_tracks(scene.rays(), RULE, ranges=False)) < 0.5


def test_too_many_triples_follow_only_the_likeliest_pairs(monkeypatch):
    monkeypatch.setattr(grouping, "_MOST_FORKS", 100)
    monkeypatch.setattr(grouping, "_MOST_TRIANGLES", 25)
    assert f1(cloud(0, 20, 0, 3, size=15, scatter=0.1)) == 1


def test_five_moving_sensors_with_their_own_times_and_broken_tracks():
    options = {"steps": [1, 0.7, 2, 0.5, 1.3], "sensor_speed": 40, "broken": 0.3, "turn": 0.5}
    assert f1(cloud(0, 20, 3, 5, **options)) > 0.98


def test_twenty_sensors_keep_their_groups_whole():
    places = np.random.default_rng(0).normal(0, 5e3, (20, 3)) * [1, 1, 0.01]
    assert f1(cloud(0, 3, 0, 20, 8, places=places)) == 1


@settings(max_examples=25)
@given(
    st.integers(0, 10**6), st.integers(2, 4), st.sampled_from(METHODS), st.sampled_from([3, 30])
)
def test_no_group_has_two_tracks_of_a_sensor_at_once(seed, sensors, method, size):
    scene = cloud(seed, 6, 1, sensors, 10, size=size, scatter=0.1, broken=0.5, partial=True)
    network = solved(scene, rule=Rule.named(method))
    for (a, one), (b, two) in combinations(enumerate(scene.tracks), 2):
        if network.label[a] == network.label[b] and one[0] == two[0]:
            assert one[2][-1] < two[2][0] or two[2][-1] < one[2][0]
    assert np.isfinite(triangulate(network.rays, network.label).covariance).all()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("options", [{}, {"scatter": 0, "size": 150}])
def test_a_bias_of_eight_sigmas_costs_little_with_objects_unshared(seed, options):
    biased = cloud(seed, 60, 8, bias=[[0, 0], [8e-4, 8e-4]], **options)
    network = solved(biased, DEGREE)
    assert biased.f1(network.label) >= f1(cloud(seed, 60, 8, **options)) - 0.05
    assert f1(biased) < 0.3
    assert network.offsets[1, 0] - network.offsets[0, 0] == pytest.approx(8e-4, abs=1.5e-4)


def test_a_tilted_wide_field_sensor_is_corrected():
    scene = cloud(0, 20, 3, 3, 10, size=4000)
    rays = scene.rays()
    tilted = rays.sensor[rays.track] == 1
    rays.direction[tilted] = Rotation.from_rotvec([4e-3, -3e-3, 2e-3]).apply(
        rays.direction[tilted]
    )
    network = solve(rays, 3, RULE, DEGREE, 0)
    assert scene.f1(network.label) == 1
    assert np.abs(network.rays.direction - scene.rays().direction).max() < 3e-4


def test_biases_within_the_plane_of_the_sensors_are_found_from_ranges():
    row = np.outer([-1, 0, 1], [4e3, 0, 0])
    scene = cloud(0, 15, 2, 3, 10, places=row, size=1000, bias=[[0, 0], [0, 3e-3], [0, 0]])
    network = solved(scene, DEGREE)
    assert scene.f1(network.label) == 1
    assert network.offsets[:, 1] == pytest.approx([0, 3e-3, 0], abs=5e-4)


@pytest.mark.parametrize("options", [{}, {"sensor_speed": 60, "steps": [1, 0.7, 1.3]}])
def test_clock_offsets_are_found_with_the_groups(options):
    scene = cloud(0, 12, 2, 3, 20, clock=[1, 4.3, -1.6], **options)
    network = solved(scene, 0, 10)
    assert scene.f1(network.label) == 1
    assert network.offsets[:, 2] == pytest.approx([0, 3.3, -2.6], abs=0.05)
    assert np.all(np.abs(network.offsets[:, 2] - [0, 3.3, -2.6]) <= 4 * network.deviations[:, 2])


def test_clock_and_bias_together_with_no_overlap_at_first():
    scene = cloud(0, 10, 1, 2, 8, clock=[0, 12], bias=[[0, 0], [1e-3, 0]], scatter=30)
    network = solved(scene, DEGREE, 20)
    assert scene.f1(network.label) == 1
    assert network.offsets[1, 2] == pytest.approx(12, abs=0.05)


def test_an_offset_beyond_the_limit_links_nothing():
    network = solved(cloud(0, 3, 0, samples=5, clock=[0, 60]), DEGREE, 10)
    assert network.label.tolist() == list(range(6))
    assert not network.offsets.any()


def test_sensitivity_matches_finite_differences():
    rays = cloud(0, 2, 0, samples=3).rays()
    rays = replace(rays, axes=rays.axes @ Rotation.from_rotvec([0.3, -1, 2]).as_matrix())
    for offset in range(4):
        moved = correct(rays, np.tile(1e-7 * np.eye(5)[offset], (2, 1))).direction - rays.direction
        assert moved / 1e-7 == pytest.approx(sensitivity(rays)[:, offset], abs=1e-5)


def test_triangulation_by_hand():
    # Rays of 1 km at right angles: each fixes one level axis, and both fix the height.
    scene = Scene(1e-3).add(0, 0, 0, [0, 0, 0], [-1e3, 0, 0]).add(1, 0, 0, [0, 0, 0], [0, -1e3, 0])
    points = triangulate(scene.rays(), np.array([0, 0]))
    assert points.position[0] == pytest.approx([0, 0, 0], abs=1e-6)
    assert points.covariance[0] == pytest.approx(np.diag([1, 1, 0.5]), abs=1e-5)


def test_position_errors_match_their_covariances():
    rng, scene = np.random.default_rng(0), Scene()
    paths = [0, 1e4, 3e3] + rng.normal(0, 1500, (1000, 1, 3)), rng.normal(0, 50, (1000, 1, 3))
    for sensor, times in enumerate([[1.5], [0, 1, 2, 3], [0.2, 1.2, 2.2]]):
        for which, target in enumerate(paths[0] + paths[1] * np.array(times)[:, None]):
            scene.add(
                sensor, which, times, target, PLACES[sensor], rng.normal(0, 1e-4, (len(times), 2))
            )
    points = triangulate(scene.rays(), np.array(scene.truth))
    assert points.time.tolist() == [1, 2] * 1000
    error = points.position[::2] - (paths[0] + paths[1])[:, 0]
    square = np.einsum("mi,mij,mj->m", error, np.linalg.inv(points.covariance[::2]), error)
    assert stats.kstest(square, "chi2", (3,))[1] > 0.01


def test_parallel_rays_are_grouped_but_give_no_position():
    scene = Scene()
    for sensor in range(3):
        scene.add(sensor, 0, [0, 1], np.tile([1e13, 2e13, 3e13], (2, 1)), PLACES[sensor])
    network = solved(scene)
    assert network.label.tolist() == [0, 0, 0]
    assert len(triangulate(network.rays, network.label).time) == 0
