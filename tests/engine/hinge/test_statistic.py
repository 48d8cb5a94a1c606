import numpy as np
import pytest
from scipy import stats

from stonesoup_ext.engine.hinge import statistic
from stonesoup_ext.engine.hinge.assignment import Rule
from stonesoup_ext.engine.hinge.screen import near_pairs
from stonesoup_ext.engine.hinge.statistic import compare, statistic_matrix
from tests.angle_scenes import Scene, cloud

LEFT, RIGHT = [0, 0, 0], [1000, 0, 0]


def pair(scene):
    return compare(scene.rays(), np.array([0]), np.array([1]))


def test_hand_worked_instant():
    # Level rays at 45° to the baseline: a rise of x turns the hinge by x√2, so each hinge angle
    # has variance 2σ², and a rise of 3σ in one gives 18σ² / 4σ².
    scene = Scene().add(0, 0, 0, [500, 500, 0], LEFT, [3e-4, 0]).add(1, 0, 0, [500, 500, 0], RIGHT)
    assert pair(scene).statistic == pytest.approx([4.5], rel=1e-5)


def test_differences_wrap_on_every_side_of_the_baseline():
    for turn in np.arange(8) * np.pi / 4:
        scene = Scene()
        for sensor, (origin, angle) in enumerate([(LEFT, turn - 1e-5), (RIGHT, turn + 1e-5)]):
            scene.add(sensor, 0, 0, [300, 800 * np.cos(angle), 800 * np.sin(angle)], origin)
        assert pair(scene).statistic < 0.2
        matrix = statistic_matrix(scene.rays(), np.array([0]), np.array([1]))
        assert matrix[0] == pytest.approx(pair(scene).statistic, rel=1e-4)


@pytest.mark.parametrize("steps", [None, [1, 1], [1, 0.7], [0.3, 1], [1, 1.0005]])
def test_true_pairs_follow_chi_squared(steps):
    scene = cloud(1, 1500, 0, samples=12, size=2000, steps=steps, sensor_speed=60, turn=2)
    one, two = np.argsort(scene.truth, kind="stable").reshape(-1, 2).T
    tests = compare(scene.rays(), one, two)
    assert tests.instants.min() >= 10
    assert (
        stats.kstest(stats.chi2.cdf(tests.instants * tests.statistic, tests.instants), "uniform")[
            1
        ]
        > 0.01
    )
    assert np.mean(Rule.named("gnn").passes(tests)) == pytest.approx(0.99, abs=0.008)


def test_chi_squared_holds_for_random_times_and_correlated_noise():
    rng, scene, count = np.random.default_rng(2), Scene(), 800
    root = np.array([[1e-4, 0], [2e-4, 2e-4]])
    for which in range(count):
        for sensor, origin in enumerate([LEFT, RIGHT]):
            times = np.sort(rng.uniform(0, 20, 25))
            error = rng.standard_normal((25, 2)) @ root.T
            scene.add(
                sensor, which, times, [200, 900, 700] + np.outer(times, [3, 1, 0]), origin, error
            )
    tests = compare(scene.rays(root @ root.T), *np.arange(2 * count).reshape(-1, 2).T)
    assert (
        stats.kstest(stats.chi2.cdf(tests.instants * tests.statistic, tests.instants), "uniform")[
            1
        ]
        > 0.01
    )


def test_whitening_matches_the_full_covariance_by_numerical_jacobian():
    scene = cloud(3, 1, 0, samples=8, steps=[1, 0.9])
    one, two = np.array([0]), np.array([1])

    def differences():
        return statistic.common_instants(scene.rays(), one, two).difference

    base, jacobian = differences(), []
    for _, _, _, angles, _ in scene.tracks:
        for index in np.ndindex(angles.shape):
            angles[index] += 1e-7
            jacobian.append((differences() - base) / 1e-7)
            angles[index] -= 1e-7
    covariance = 1e-8 * np.transpose(jacobian) @ jacobian
    expected = base @ np.linalg.solve(covariance, base) / len(base)
    assert pair(scene).statistic == pytest.approx([expected], rel=2e-3)


def test_evidence_is_the_ratio_of_normal_densities():
    rays, one, two = cloud(4, 1, 0, samples=9).rays(), np.array([0]), np.array([1])
    instants = statistic.common_instants(rays, one, two)
    white = statistic.whiten(rays, instants, instants.difference[:, None])[:, 0]
    basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, 9), 2)

    def density(spread):
        return stats.multivariate_normal(cov=np.eye(9) + basis * np.square(spread) @ basis.T).pdf(
            white
        )

    ratio = (0.98 * density(0.1) + 0.02 * density(1)) / density(np.hypot(0.1, [30, 3, 1]))
    assert compare(rays, one, two).evidence == pytest.approx([np.log(ratio)])


@pytest.mark.parametrize("options", [{}, {"partial": True, "sensor_speed": 40}])
def test_the_fast_matrix_equals_the_pairwise_statistic(options):
    rays = cloud(5, 12, 2, **options).rays()
    ones, twos = rays.tracks_of(0), rays.tracks_of(1)
    fast = statistic._matrix_on_one_grid(rays, ones, twos)
    assert fast == pytest.approx(statistic_matrix(rays, ones, twos, window=10**6), rel=1e-6)


def test_the_fast_matrix_declines_what_needs_interpolating():
    sparse = Scene()
    for which in range(30):
        sparse.add(0, which, which, [0, 9, 9], LEFT).add(1, which, which, [0, 9, 9], RIGHT)
    for rays in cloud(5, 4, 0, steps=[1, 1]).rays(), sparse.rays():
        assert statistic._matrix_on_one_grid(rays, rays.tracks_of(0), rays.tracks_of(1)) is None


@pytest.mark.parametrize(
    "options", [{}, {"samples": 1}, {"partial": True, "steps": [1, 0.6], "sensor_speed": 80}]
)
def test_the_screen_keeps_every_pair_that_passes_and_few_others(options):
    rays = cloud(6, 150, 5, size=200, **options).rays()
    ones, twos = rays.tracks_of(0), rays.tracks_of(1)
    tests = compare(rays, np.repeat(ones, len(twos)), np.tile(twos, len(ones)))
    passed = tests.take(Rule.named("likelihood").passes(tests))
    kept = set(zip(*near_pairs(rays, ones, twos)))
    assert kept >= set(zip(passed.one, passed.two))
    assert len(kept) < 0.25 * len(tests.one)


def test_an_outlier_fails_the_published_test_but_not_the_robust_one():
    scene = cloud(7, 1, 0, samples=50)
    scene.tracks[0][3][20] += 0.05
    assert not Rule.named("gnn").passes(pair(scene))[0]
    assert Rule.named("likelihood").passes(pair(scene))[0]


def test_instants_on_the_baseline_are_left_out():
    times = np.arange(5.0)
    target = [400, 0, 0] + np.outer(times - 2, [0, 50, 20])
    tests = pair(Scene().add(0, 0, times, target, LEFT).add(1, 0, times, target, RIGHT))
    assert (tests.instants[0], tests.start[0], tests.end[0]) == (4, 0, 4)
    assert tests.statistic == pytest.approx(0, abs=1e-12)
