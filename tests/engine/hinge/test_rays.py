import numpy as np
import pytest

from stonesoup_ext.engine.hinge.rays import batches, locate, rates, samples_between, sum_by
from tests.angle_scenes import Scene


def one_track(times, path=lambda t: 0 * t):
    times = np.asarray(times, float)
    origin = np.outer(path(times), [1, 0, 0])
    return Scene().add(0, 0, times, origin + [0, 1e3, 0], origin).rays()


def read(rays, times):
    stencil = locate(rays, np.zeros(len(times), int), np.asarray(times, float))
    return stencil.read(rays.origin)[:, 0], stencil.valid


def test_a_cubic_is_read_exactly_inside_and_a_quadratic_at_the_ends():
    times = [0, 1, 2.2, 3, 4.5, 5]
    assert read(one_track(times, lambda t: t**3), [1.5, 2.5])[0] == pytest.approx([3.375, 15.625])
    assert read(one_track(times, lambda t: t**2), [0.5, 4.8])[0] == pytest.approx([0.25, 23.04])


def test_no_reading_outside_a_track_or_across_a_long_gap():
    rays = one_track([0, 1, 2, 3, 5, 20, 21], lambda t: 2 * t)
    values, valid = read(rays, [-0.1, 0, 4, 10, 20, 21, 21.1])
    assert valid.tolist() == [False, True, True, False, True, True, False]
    assert values[valid] == pytest.approx([0, 8, 40, 42])


def test_a_close_neighbour_does_not_amplify_noise():
    stencil = locate(one_track([0, 0.999, 1, 2, 2.001, 3, 4]), np.array([0]), np.array([1.5]))
    assert stencil.weight[0] == pytest.approx([0, 0.5, 0.5, 0])


def test_samples_at_one_time_become_their_mean_across_the_azimuth_cut():
    rays = Scene().add(0, 0, [1, 0, 1], [[-9, 1, 0], [0, 1, 0], [-9, -1, 0]], [0, 0, 0]).rays()
    assert rays.time.tolist() == [0, 1]
    assert rays.direction == pytest.approx(np.array([[0, 1, 0], [-1, 0, 0]]))
    assert rays.variance == pytest.approx(1e-8)


def test_noise_at_the_zenith_stays_positive_both_ways():
    noise = Scene(1e-3).add(0, 0, 0, [0, 0, 1], [0, 0, 0]).rays().noise[0]
    assert np.linalg.svd(noise)[1] == pytest.approx([1e-3, 1e-6])


def test_samples_between_can_be_the_latest_or_spread_out():
    arguments = one_track(range(20)), np.array([0]), np.array([2.5]), np.array([14.0])
    assert samples_between(*arguments)[1].tolist() == list(range(3, 15))
    assert samples_between(*arguments, latest=2)[1].tolist() == [13, 14]
    assert samples_between(*arguments, most=3)[1].tolist() == [5, 9, 13]


def test_batches_cover_every_item_once():
    parts = list(batches(np.full(1000, 170)))
    assert len(parts) > 1
    assert np.concatenate([np.arange(1000)[part] for part in parts]).tolist() == list(range(1000))


def test_sum_by_leaves_absent_labels_at_zero():
    assert sum_by(np.array([1, 1, 3]), np.array([1.0, 2, 4]), 5).tolist() == [0, 3, 0, 4, 0]


def test_rates_of_a_moving_sensor():
    turning, moving = rates(one_track(range(30), lambda t: 7 * t))
    assert turning == pytest.approx(0)
    assert moving == pytest.approx(np.tile([7, 0, 0], (30, 1)))
