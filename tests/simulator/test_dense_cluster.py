import numpy as np
import pytest
from scipy.spatial.distance import pdist
from stonesoup.types.track import Track

from stonesoup_ext import DenseClusterSimulator, HingeAngleAssociator, MultiSensorHingeAssociator
from stonesoup_ext.simulator import dense_cluster


def test_the_arc_lands_where_the_paper_says():
    for (x, y, z), expected in zip(
        dense_cluster._arc(np.array([0, 620.0]))[:, :3], [(120.37, 22.64), (133.4, 28.6)]
    ):
        assert np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]) == pytest.approx(
            expected
        )
        assert np.linalg.norm([x, y, z]) == pytest.approx(6_371_000, abs=1)


def test_the_walker_pattern():
    satellites = dense_cluster._constellation(np.array([0.0, 60]))
    assert np.linalg.norm(satellites, axis=-1) == pytest.approx(7_967_000)
    first, tilt = 2 * np.pi * 2 / 28, np.radians(77.8)  # satellite 0 of plane 1, whose node is +y
    expected = [-np.sin(first) * np.cos(tilt), np.cos(first), np.sin(first) * np.sin(tilt)]
    assert satellites[7, 0] / 7_967_000 == pytest.approx(expected)
    assert np.linalg.norm(satellites[0, 1] - satellites[0, 0]) / 60 == pytest.approx(7073, abs=2)


def test_the_angles_triangulate_to_a_level_grid():
    sets = DenseClusterSimulator(1500, 1e-9, seed=0).angle_tracks()
    assert [(len(tracks), len(tracks[0])) for tracks in sets] == [(36, 101)] * 2
    fused = MultiSensorHingeAssociator().fuse_tracks(*sets).tracks.values()
    points = np.array([np.ravel(track[50].state_vector) for track in fused])
    assert np.sort(pdist(points))[[0, 59, 60, -1]] / 1500 == pytest.approx(
        [1, 1, 2**0.5, 50**0.5], rel=1e-3
    )
    assert np.ptp(np.linalg.norm(points, axis=1)) < 3


def test_the_seed_decides_the_order_and_the_noise():
    def draw(seed):
        tracks = DenseClusterSimulator(seed=seed).angle_tracks()[1]
        return [track.init_metadata["truth"] for track in tracks], tracks[0][
            0
        ].state_vector.tolist()

    assert draw(1) == draw(1)
    assert all(one != two for one, two in zip(draw(1), draw(None)))


def test_the_methods_come_in_the_published_order():
    correct = dict.fromkeys(["single", "nn", "gnn", "likelihood"], 0)
    for seed in range(3):
        sets = DenseClusterSimulator(seed=seed).angle_tracks()
        early = [
            {Track(t.states[:40], id=t.init_metadata["truth"]) for t in tracks} for tracks in sets
        ]
        for method in correct:
            found = HingeAngleAssociator(method=method).associate_tracks(*early)
            correct[method] += sum(len({t.id for t in pair.objects}) == 1 for pair in found)
    assert np.all(np.diff(list(correct.values())) > 0)
