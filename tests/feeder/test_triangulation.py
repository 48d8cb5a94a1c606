"""BearingTriangulator against hand-worked cases, Monte Carlo and a general optimiser."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy.optimize import least_squares
from stonesoup.models.measurement.nonlinear import Cartesian2DToBearing
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection
from stonesoup.types.state import State

from stonesoup_ext import BearingTriangulator
from stonesoup_ext._errors import InputError

TIME = datetime(2020, 1, 1)


def bearing(origin, target, error=0.0, noise=1e-3, heading=0.0, time=TIME, **metadata):
    model = Cartesian2DToBearing(
        2,
        (0, 1),
        [[noise**2]],
        translation_offset=StateVector(origin),
        rotation_offset=StateVector([0, 0, heading]),
    )
    return Detection(model.function(State(target)) + error, time, model, metadata)


def triangulate(*bearings, **options):
    ((time, fixes),) = BearingTriangulator([(TIME, set(bearings))], **options)
    assert time == TIME
    return sorted(fixes, key=lambda fix: fix.metadata["sources"])


def test_right_angle_by_hand():
    (fix,) = triangulate(bearing([-1000, 0], [0, 0]), bearing([0, 2000], [0, 0], heading=2))
    assert np.asarray(fix.state_vector) == pytest.approx(0, abs=1e-9)
    assert np.asarray(fix.measurement_model.covar()) == pytest.approx(np.diag([4, 1]))
    assert fix.measurement_model.mapping == (0, 2)


def test_covariance_matches_the_scatter():
    sensors, target = ([0, 0], [5000, 1000]), [-9000, 100]
    errors = np.random.default_rng(1).normal(0, 1e-3, (600, 2))
    fixes = [triangulate(*map(bearing, sensors, [target] * 2, error))[0] for error in errors]
    scatter = np.cov(np.hstack([np.asarray(fix.state_vector) for fix in fixes]))
    (exact,) = triangulate(*map(bearing, sensors, [target] * 2))
    stated = np.asarray(exact.measurement_model.covar())
    assert np.linalg.eigvals(np.linalg.solve(stated, scatter)) == pytest.approx(1, abs=0.2)


def test_ghosts_share_sources_with_real_fixes():
    west, east, a, b = [0, 0], [300, 0], [100, 100], [200, 100]
    views = [(west, a), (west, b), (east, a), (east, b)]
    bearings = [bearing(*view, row=row) for row, view in enumerate(views, 1)]
    fixes = triangulate(*bearings, source_key="row")
    assert [fix.metadata for fix in fixes] == [
        {"sources": pair} for pair in [(1, 3), (1, 4), (2, 3), (2, 4)]
    ]
    points = np.hstack([np.asarray(fix.state_vector) for fix in fixes]).T
    assert points == pytest.approx(np.array([a, [150, 150], [150, 75], b]))


@pytest.mark.parametrize(
    "bearings, options",
    [
        ([], {}),  # empty
        ([bearing([0, 0], [1, 1])], {}),
        ([bearing([0, 0], [1, 1]), bearing([0, 0], [1, 2])], {}),  # one sensor, by position
        ([bearing([0, 0], [1, 1], sensor="a"), bearing([0, 0], [1, 2], sensor="b")], {}),
        ([bearing([0, 0], [1, 1], sensor="a"), bearing([2, 0], [1, 1], sensor="a")], {}),
        ([bearing([0, 0], [-1, 1]), bearing([2, 0], [3, 1])], {}),  # behind
        ([bearing([0, 0], [0, 1]), bearing([2, 0], [2, 1])], {}),  # parallel
        ([bearing([0, 0], [1, 0]), bearing([2, 0], [1, 0])], {}),  # facing
        ([bearing([0, 0], [1, 9]), bearing([2, 0], [1, 9])], {"max_range": 5}),
    ],
)
def test_no_fix(bearings, options):
    assert triangulate(*bearings, **options) == []


def test_many_sensors_give_one_least_squares_fix():
    sensors = np.array([[0, 0], [4000, 0], [5000, 5000], [-3000, 2000]])
    target, errors, noises = [1000, 2000], [1e-3, -2e-3, 5e-4, 1e-3], [1e-3, 2e-3, 1e-3, 3e-3]
    bearings = list(map(bearing, sensors, [target] * 4, errors, noises))
    (fix,) = triangulate(*bearings)

    def misfit(point):
        return [
            float((item.state_vector - item.measurement_model.function(State(point)))[0, 0]) / std
            for item, std in zip(bearings, noises)
        ]

    best = least_squares(misfit, target)
    assert fix.metadata["sources"] == (0, 1, 2, 3)
    assert np.ravel(fix.state_vector) == pytest.approx(best.x, abs=1e-3)
    assert np.asarray(fix.measurement_model.covar()) == pytest.approx(
        np.linalg.inv(best.jac.T @ best.jac), rel=1e-3
    )


def test_a_sensor_that_disagrees_stays_out():
    fixes = triangulate(
        bearing([0, 0], [100, 100], row=1),
        bearing([200, 0], [100, 100], row=2),
        bearing([100, 300], [100, 400], row=3),
        source_key="row",
    )
    assert [fix.metadata["sources"] for fix in fixes] == [(1, 2)]


def test_a_fix_has_the_time_of_its_latest_bearing():
    later = TIME + timedelta(seconds=1)
    (fix,) = triangulate(bearing([0, 0], [1, 1], time=later), bearing([2, 0], [1, 1]))
    assert fix.timestamp == later


def test_bad_bearings_are_refused():
    with pytest.raises(InputError, match="no Cartesian2DToBearing"):
        triangulate(Detection([0.1], TIME))
    with pytest.raises(InputError, match="positive variance"):
        triangulate(bearing([0, 0], [1, 1], noise=0))
    models = [bearing([x, 0], [1, 1]).measurement_model for x in (0, 2)]
    with pytest.raises(InputError, match="251,001 pairs"):
        triangulate(*(Detection([0.1], TIME, model) for model in models * 501))


@pytest.mark.parametrize("options", [{"mapping": (0, 0)}, {"mapping": (0, 4)}, {"max_range": 0}])
def test_bad_properties_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        BearingTriangulator(None, **options)
