"""The table readers as Stone Soup components."""

import pickle
from datetime import datetime, timedelta

import numpy as np
import pytest
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.measurement.nonlinear import Cartesian2DToBearing, CartesianToBearingRange
from stonesoup.serialise import YAML
from stonesoup.types.angle import Bearing
from stonesoup.types.array import StateVector
from stonesoup.types.detection import Detection

from stonesoup_ext import BearingTriangulator, TableDetectionReader, TableGroundTruthReader

EPOCH = datetime(1970, 1, 1)


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "in.csv").write_text(text)
        return tmp_path / "in.csv"

    return write


def scans_of(reader):
    return [
        ((time - EPOCH).total_seconds(), sorted(d.metadata["row"] for d in detections))
        for time, detections in reader
    ]


def test_detections_are_ordinary_and_carry_only_their_row(write):
    model = LinearGaussian(4, (0, 2), np.eye(2))
    reader = TableDetectionReader(
        write("time,x,y,truth\n1,5,6,a\n0,1,2,a\n0,3,4,b\n"), measurement_model=model
    )
    assert scans_of(reader) == scans_of(reader) == [(0, [2, 3]), (1, [1])]
    (found,) = reader.detections
    made = Detection([5.0, 6.0], EPOCH + timedelta(seconds=1), model, {"row": 1})
    assert type(found) is Detection and found.measurement_model is model
    assert type(found.state_vector) is StateVector
    assert vars(found).keys() == vars(made).keys() and repr(found) == repr(made)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([0, 0.3, 0.6, 0.9, 1, 1.3, 7.5], [(0.9, [1, 2, 3, 4]), (1.3, [5, 6]), (7.5, [7])]),
        ([0, 0.03, 0.98, 1.02, 1.99, 2.04], [(0.03, [1, 2]), (1.02, [3, 4]), (2.04, [5, 6])]),
        ([0, 1, 2], [(0, [1]), (1, [2]), (2, [3])]),
    ],
    ids=["spread", "bursts with jitter", "exact"],
)
def test_scans_gather_reports_that_keep_their_times(write, times, expected):
    path = write("time,x,y\n" + "".join(f"{time},0,0\n" for time in times))
    reader = TableDetectionReader(path, scan=1)
    assert scans_of(reader) == expected
    own = sorted((d.timestamp - EPOCH).total_seconds() for _, scan in reader for d in scan)
    assert own == times


def test_each_radar_has_its_own_position(write):
    path = write("time,range,bearing,sensor_x,sensor_y\n0,10,90,5,0\n0,10,180,15,10\n")
    ((_, detections),) = TableDetectionReader(
        path, measurement_model=CartesianToBearingRange(4, (0, 2), np.eye(2))
    )
    assert len(detections) == 2
    for detection in detections:
        assert isinstance(detection.state_vector[0, 0], Bearing)
        place = detection.measurement_model.inverse_function(detection)
        np.testing.assert_allclose(place[[0, 2], 0].astype(float), [5, 10])


def test_passive_bearings_feed_the_triangulator(write):
    path = write("time,sensor,bearing,sensor_x,sensor_y\n0,a,45,0,0\n0,b,135,200,0\n")
    reader = TableDetectionReader(
        path, measurement_model=Cartesian2DToBearing(4, (0, 2), np.diag([1e-6]))
    )
    ((_, (fix,)),) = BearingTriangulator(reader, source_key="row")
    np.testing.assert_allclose(fix.state_vector.ravel(), [100, 100])
    assert fix.metadata["sources"] == (1, 2)
    with pytest.raises(ValueError, match="not what the measurement_model"):
        list(TableDetectionReader(path, measurement_model=LinearGaussian(4, (0, 2), np.eye(2))))


def test_ground_truth_has_velocities_and_the_detections_frame(write):
    path = write(
        "time,MMSI,lat,lon\n10,07,0.001,180\n0,07,0,180\n0,7,0,-179.99\n30,07,0.003,180\n"
    )
    paths = {p.id: p for _, scan in TableGroundTruthReader(path) for p in scan}
    assert [state.metadata["row"] for state in paths["07"]] == [2, 1, 4]
    velocities = [state.state_vector[[1, 3], 0] for state in paths["07"]]
    np.testing.assert_allclose(velocities, [[0, 11.0574]] * 3, atol=1e-4)
    seen = {d.metadata["row"]: d for _, scan in TableDetectionReader(path) for d in scan}
    x, y = seen[3].state_vector
    assert paths["7"].state_vector.ravel().tolist() == [x, 0, y, 0]


def test_ground_truth_without_names_is_one_path(write):
    *_, (_, (path,)) = TableGroundTruthReader(write("time,x,y,z\n0,0,0,0\n2,2,4,6\n"))
    assert path.state_vector.ravel().tolist() == [2, 1, 4, 2, 6, 3]


@pytest.mark.parametrize("class_", [TableDetectionReader, TableGroundTruthReader])
def test_round_trips(write, class_):
    reader = class_(write("Stamp,x,y\n0,1,2\n1,1,2\n5,1,2\n"), scan=2, columns={"time": "Stamp"})
    for copy in (YAML().load(YAML().dumps(reader)), pickle.loads(pickle.dumps(reader))):
        assert [(time - EPOCH).total_seconds() for time, _ in copy] == [1, 5]


@pytest.mark.parametrize(
    "wrong",
    [{"scan": 0}, {"origin": (95, 0)}, {"date_order": "dm"}, {"decimal": ";"}, {"columns": "x=a"}],
)
def test_properties_are_checked(wrong):
    with pytest.raises((ValueError, TypeError), match=f"{next(iter(wrong))} must"):
        TableDetectionReader("any.csv", **wrong)
