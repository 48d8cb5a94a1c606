import numpy as np
import pymap3d
import pytest
from stonesoup.types.state import State

from stonesoup_ext import AngleTrackReader
from stonesoup_ext._errors import InputError

HEADER = "time,sensor,track,azimuth,elevation,sensor_x,sensor_y,sensor_z\n"


def reader(tmp_path, text, **options):
    (path := tmp_path / "angles.csv").write_text(text)
    return AngleTrackReader(path, noise=1e-3, **options)


def test_tracks_grow_in_order_of_time(tmp_path):
    rows = "2,cam10,007,30,60,1,2,3\n1,cam10,007,20,10,1,2,3\n1,cam2,007,350,0,0,0,0\n"
    source = reader(tmp_path, HEADER + rows, sensor_noise={"cam2": 2e-3})
    steps = [(time.second, sorted((t.id, len(t)) for t in tracks)) for time, tracks in source]
    assert steps == [(1, [("cam10/007", 1), ("cam2/007", 1)]), (2, [("cam10/007", 2)])]

    sets = source.tracks_by_sensor()
    assert list(sets) == ["cam2", "cam10"]
    (level,), (high,) = sets.values()
    assert high.metadata == {"sensor": "cam10", "track": "007"}
    assert np.degrees(high.state_vector.astype(float)).ravel() == pytest.approx([60, 30])
    assert np.ravel(high.measurement_model.translation_offset).tolist() == [1, 2, 3]
    assert np.diag(high.measurement_model.covar()) == pytest.approx([1e-6, 4e-6], rel=1e-5)
    assert np.diag(level.measurement_model.covar()) == pytest.approx([4e-6, 4e-6], rel=1e-5)


@pytest.mark.parametrize("place", [(52, -1, 80), (-33, 151, 0), (89.9, 180, 3e3)])
def test_a_geodetic_model_predicts_its_own_detection(tmp_path, place):
    header = HEADER.replace("_x", "_lat").replace("_y", "_lon").replace("_z", "_alt")
    ((track,),) = (
        reader(tmp_path, header + "0,a,1,250,35,{},{},{}\n".format(*place))
        .tracks_by_sensor()
        .values()
    )
    predicted = track.measurement_model.function(State(pymap3d.aer2ecef(250, 35, 9e4, *place)))
    assert predicted.astype(float) == pytest.approx(track.state_vector.astype(float))


@pytest.mark.parametrize(
    "header, cell, bearing", [("Az (deg true)", 10, 80), ("azimuth [rad]", np.pi / 4, 45)]
)
def test_a_header_may_say_how_azimuth_runs(tmp_path, header, cell, bearing):
    text = HEADER.replace("azimuth", header) + f"0,a,1,{cell},5,0,0,0\n"
    ((track,),) = reader(tmp_path, text).tracks_by_sensor().values()
    assert track.state_vector[1].degrees == pytest.approx(bearing)


def test_faults_are_named(tmp_path):
    text = HEADER + "0,a,1,0,5,0,0,0\n"
    with pytest.raises(InputError, match="line 3, column 5 .*95° is beyond 90°"):
        list(reader(tmp_path, text + "1,a,1,0,95,0,0,0\n"))
    with pytest.raises(InputError, match="sensor 'b', but the sensors are 'a'"):
        list(reader(tmp_path, text, sensor_noise={"b": 1e-3}))
    with pytest.raises(ValueError, match="sensor_noise of a"):
        reader(tmp_path, text, sensor_noise={"a": -1})
