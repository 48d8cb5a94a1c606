"""``track`` on several sensors, elevation, range rate and classes."""

import numpy as np
import pandas as pd
import pymap3d
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import stonesoup_ext as ext
from tests.recordings import observe, paths, polar, swaps
from tests.tracking import OURS

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore:JointMSMSDA", "ignore:most rows", "ignore:.* counts every"
)
MOTION = {"acceleration": 1, "max_speed": 30}


def held(tracks):
    return sorted(tracks.groupby("track_id").row.count())


def line(times, start=(500, 300), velocity=(5, 0), **more):
    times = np.asarray(times, float)
    x, y = (np.array(start) + np.outer(times, velocity)).T
    return pd.DataFrame({"time": times, "x": x, "y": y, **more})


@pytest.mark.parametrize("method", OURS)
def test_two_sensors_with_one_time_stamp_make_one_track(method, tmp_path):
    table = pd.concat([line(range(6), sensor="radar"), line(range(6), (501, 300), sensor="lidar")])
    options = {"noise": "radar=10,lidar=1", "method": method, **MOTION}
    tracks = ext.track(table, **options, save_config=tmp_path / "t.yaml")
    assert tracks.row.tolist() == [7, 1, 8, 2, 9, 3, 10, 4, 11, 5, 12, 6]
    assert tracks.sd_x[:2].tolist() == pytest.approx([1, (1 + 1 / 100) ** -0.5])
    pd.testing.assert_frame_equal(ext.track(table, config=tmp_path / "t.yaml"), tracks)
    assert len(held(ext.track(table, noise=10, **MOTION, columns={"sensor": ""}))) == 2


@pytest.mark.parametrize("method", OURS)
@pytest.mark.parametrize("scan", [None, 2.5])
def test_a_fast_lidar_does_not_end_what_only_the_radar_sees(method, scan):
    slow = np.arange(0.1, 20, 2.5)
    table = pd.concat(
        [
            line(
                np.arange(0, 20, 0.5 if scan is None else 2.5) + 0.2 * bool(scan), sensor="lidar"
            ),
            line(slow, sensor="radar"),
            line(slow + 0.3 * bool(scan), (3000, 900), sensor="radar"),
        ]
    )
    tracks = ext.track(table, method=method, noise=2, scan=scan, **MOTION)
    assert held(tracks) == [8, len(table) - 8]


def test_stone_soups_own_tracker_is_not_given_that_rule_in_silence():
    table = pd.concat([line(range(6), sensor="a"), line(range(6), sensor="b")])
    with pytest.warns(UserWarning, match="gnn counts every sensor's silence as a miss"):
        assert held(ext.track(table, method="gnn", noise=2, **MOTION)) == [12]


@pytest.mark.parametrize("method", [*OURS, "gnn"])
def test_positions_ranges_and_bare_bearings_in_one_table(method, tmp_path):
    times = np.arange(8.0)
    camera = polar(line(times + 0.6), 900, 0).assign(
        sensor="camera", sensor_x=900, sensor_y=0, range=np.nan
    )
    radar = polar(line(times + 0.3), 0, 50).assign(sensor="radar", sensor_x=0, sensor_y=50)
    stray = camera.assign(bearing=-40)
    table = pd.concat([line(times, sensor="lidar"), radar, camera, stray])
    options = {
        "noise": 3,
        "bearing_noise": {"radar": 1, "camera": 0.1},
        "method": method,
        **MOTION,
    }
    tracks = ext.track(table, **options, save_config=tmp_path / "t.yaml", plot=tmp_path / "a.png")
    assert held(tracks) == [24]
    assert tracks.iloc[-1][["x", "y", "vx"]].tolist() == pytest.approx([538, 300, 5], abs=0.3)
    pd.testing.assert_frame_equal(ext.track(table, config=tmp_path / "t.yaml"), tracks)


def test_a_sensor_with_no_height_beside_one_with_it():
    table = pd.concat(
        [line(range(6), sensor="flat"), line(np.arange(1.5, 6), sensor="high", z=80)]
    )
    tracks = ext.track(table, noise=2, **MOTION)
    assert held(tracks) == [11] and tracks.z.iloc[-1] == pytest.approx(80, abs=0.5)


@pytest.mark.parametrize("elevation", [False, True])
def test_radars_on_the_globe(elevation):
    times = np.arange(8.0)
    lat, lon, height = 70.4 + 0 * times, 21 + 1e-4 * times, 3000.0 * elevation
    views = []
    for name, site in {"A": (70, 20, 0), "B": (70.2, 22.5, 0)}.items():
        azimuth, up, distance = pymap3d.geodetic2aer(lat, lon, height + 0 * times, *site)
        view = {"time": times, "sensor": name, "range": distance, "azimuth": azimuth}
        views.append(
            pd.DataFrame(view | {"elevation": up} if elevation else view).assign(
                sensor_lat=site[0], sensor_lon=site[1]
            )
        )
    tracks = ext.track(pd.concat(views), noise=5, bearing_noise=0.01, **MOTION)
    last = tracks.iloc[-1]
    assert held(tracks) == [16]
    miss = pymap3d.geodetic2aer(last.lat, last.lon, last.get("z", 0), lat[-1], lon[-1], height)[2]
    assert miss < 3


@pytest.mark.parametrize("method", [*OURS, "gnn"])
@pytest.mark.parametrize("high", [False, True])
def test_range_rate_from_a_moving_radar(method, high, tmp_path):
    time = np.arange(6.0)
    offset = np.outer(time, [30 - 10, 0, 0]) + [3000, 0, 4000 * high]
    distance = np.linalg.norm(offset, axis=1)
    table = pd.DataFrame(
        {
            "time": time,
            "range": distance,
            "Bearing [deg]": 0,
            "Doppler (km/h)": 3.6 * 20 * offset[:, 0] / distance,
            "sensor_x": 10 * time,
            "sensor_y": 0,
        }
    )
    if high:
        table["elevation"] = np.degrees(np.arcsin(offset[:, 2] / distance))
    options = {
        "noise": 20,
        "bearing_noise": 0.02,
        "range_rate_noise": 0.1,
        "acceleration": 0.1,
        "max_speed": 90,
    }
    tracks = ext.track(table, method=method, **options, save_config=tmp_path / "t.yaml")
    assert held(tracks) == [6]
    assert tracks.iloc[-1][["x", "vx"]].tolist() == pytest.approx([3150, 30], abs=1)
    assert tracks.get("z", [0] * 6)[5] == pytest.approx(4000 * high, abs=1)
    assert tracks.sd_vx[5] < (1 if high else 0.1)
    pd.testing.assert_frame_equal(ext.track(table, config=tmp_path / "t.yaml"), tracks)


def test_range_rate_gates():
    table = (
        polar(line(range(8), (1000, 0)))
        .assign(range_rate=5.0)
        .rename(columns={"bearing": "az [deg]"})
    )
    table.loc[5, "range_rate"] = -20
    tracks = ext.track(table, noise=5, bearing_noise=1, range_rate_noise=0.5, **MOTION)
    assert tracks.row.isna().tolist() == [time == 5 for time in range(8)]


def test_a_flat_config_says_what_it_leaves_unused(tmp_path):
    ext.track(noise=5, bearing_noise=1, **MOTION, save_config=tmp_path / "t.yaml")
    table = polar(line(range(6))).assign(elevation=1, doppler=4)
    with pytest.warns(UserWarning) as caught:
        assert held(ext.track(table, config=tmp_path / "t.yaml")) == [6]
    assert [str(each.message).split("'")[1] for each in caught] == ["elevation", "doppler"]


def gospa(tracks, truth, cutoff=40):
    total = 0
    for time, places in list(enumerate(truth))[5:]:
        found = tracks[tracks.time == time].groupby("track_id").last()[["x", "y"]]
        cost = np.minimum(cdist(places, found), cutoff)
        total += cost[linear_sum_assignment(cost)].sum() + cutoff / 2 * abs(
            len(found) - len(places)
        )
    return total / (len(truth) - 5) / truth.shape[1]


@pytest.mark.parametrize("method", ["batch-gnn", "msmsda-joint"])
def test_two_sensors_beat_either_alone(method):
    truth = paths(0, 30, 40, 4000, acceleration=1)[0]
    views = [observe(truth, 15, 10, 0.8, seed, 4000).assign(sensor=seed) for seed in (0, 1)]
    both, *alone = (
        gospa(ext.track(table, method=method, noise=10, **MOTION), truth)
        for table in (pd.concat(views), *views)
    )
    assert both < 0.95 * min(alone)


def crossings(count=60):
    """Pairs of targets, far from other pairs, that cross slowly along a radar's line of sight."""
    time = np.arange(30.0)[:, None]
    rate = np.tile([1.0, -1.0], count)
    distance, angle = 3000 + rate * (time - 15), np.repeat(np.arange(count), 2) * 2 * np.pi / count
    table = observe(np.stack([distance * np.cos(angle), distance * np.sin(angle)], 2), 0)
    own = table.identity.astype(int)
    noise = np.random.default_rng(0).normal(0, 0.3, len(table))
    return polar(table).assign(doppler=rate[own] + noise, kind=own % 2)


@pytest.mark.parametrize("method", ["batch-gnn", "msmsda-joint"])
def test_range_rate_and_class_each_cut_swaps(method):
    table = crossings()
    options = {
        "method": method,
        "noise": 5,
        "bearing_noise": 0.1,
        "acceleration": 0.1,
        "max_speed": 5,
    }
    plain = table.drop(columns="doppler")
    without = swaps(ext.track(plain, **options), table)
    by_rate = swaps(ext.track(table, **options, range_rate_noise=0.3), table)
    assert without > 100 and by_rate < without / 5
    assert swaps(ext.track(plain, **options, **{"class": "kind"}), table) == 0


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("method", ["batch-gnn", "msmsda-joint"])
def test_errors_match_their_standard_deviations_with_mixed_sensors(method, smooth):
    """A lidar, a Doppler radar and a camera take turns. Each squared error should average 1."""
    places, rates = paths(1, 60, 45, 60_000, acceleration=1)
    rng, exact = np.random.default_rng(2), observe(places, 0, 0, 1)
    own = exact.time.astype(int), exact.identity.astype(int)
    table = exact.assign(
        sensor=np.array(["lidar", "radar", "camera"])[own[0] % 3],
        sensor_x=-20_000.0 * (own[0] % 3),
        sensor_y=-9000.0,
    )
    seen, offset = (
        polar(exact, table.sensor_x, table.sensor_y),
        places[own] - table[["sensor_x", "sensor_y"]],
    )
    noise = rng.normal(size=(5, len(table)))
    table[["x", "y"]] = np.where(
        (table.sensor == "lidar").to_numpy()[:, None], places[own] + 4 * noise[:2].T, np.nan
    )
    table["bearing"] = (seen.bearing + 0.005 * noise[2]).where(table.sensor != "lidar")
    table["range"] = (seen.range + 8 * noise[3]).where(table.sensor == "radar")
    table["range_rate"] = ((offset * rates[own]).sum(axis=1) / seen.range + 0.5 * noise[4]).where(
        table.sensor == "radar"
    )
    options = {"noise": "lidar=4,radar=8", "bearing_noise": 0.005, "range_rate_noise": 0.5}
    tracks = ext.track(table, method=method, **options, **MOTION, smooth=smooth, keep="identity")
    tracks = tracks.dropna(subset="row").query("time > 8")
    assert tracks.track_id.nunique() < 66 and len(tracks) > 2100
    # Two targets on one bearing may trade a camera's rows, which no filter allows for.
    tracks = tracks[tracks.groupby("track_id").identity.transform("nunique") == 1]
    assert len(tracks) > 1000
    at = tracks.time.astype(int), tracks.identity.astype(int)
    errors = tracks[["x", "y", "vx", "vy"]].to_numpy() - np.hstack([places[at], rates[at]])
    nees = ((errors / tracks[["sd_x", "sd_y", "sd_vx", "sd_vy"]].to_numpy()) ** 2).mean(axis=0)
    # Smoothed errors are so correlated along a track that one column's mean scatters by 0.15.
    assert nees == pytest.approx(1, abs=0.35 if smooth else 0.15)
    assert nees.mean() == pytest.approx(1, abs=0.12)


def test_a_class_in_a_saved_config_and_for_stone_soups_own(tmp_path):
    table = line(range(8), kind=["car", None, "car", "car", "bus", "bus", "", "bus"])
    table = pd.concat([table, table.assign(y=-5000, kind="van")])
    for method in "lsq", "gnn", "pda":
        tracks = ext.track(
            table, method=method, noise=5, class_="kind", **MOTION, save_config=tmp_path / "t.yaml"
        )
        assert tracks.track_id.max() == 3
        pd.testing.assert_frame_equal(ext.track(table, config=tmp_path / "t.yaml"), tracks)


def test_the_lidar_costs_the_ferrys_radar_nothing(shared_data):
    table = pd.read_csv(shared_data("ferry-radar-lidar.csv"))
    options = {"noise": 8, "acceleration": 0.5, "max_speed": 10, "keep": "sensor,identity"}
    fused, alone = (
        ext.track(each, **options).query("sensor == 'radar'")
        for each in (table, table[table.sensor == "radar"])
    )
    assert len(fused) >= 0.9 * len(alone)
    assert fused.identity.count() >= 0.97 * table[table.sensor == "radar"].identity.count()
