"""``track`` with no settings."""

import numpy as np
import pandas as pd
import pytest

import stonesoup_ext as ext
from tests import recordings
from tests.scoring import recording, scores


def scene(seed=0, targets=30, scans=40, clutter=20, seen=0.9, side=4000):
    places, rates = recordings.paths(seed, targets, scans, side, acceleration=1)
    return recordings.observe(places, clutter, 5, seen, seed, side), places, rates


def f1(tracks, table):
    return scores(tracks, table[["time", "identity"]])[0]


def links(tracks, names=None):
    held = tracks.dropna(subset="row")
    rows = held.row.to_numpy(int) - 1
    rows = rows if names is None else names[rows]
    same = np.diff(held.track_id) == 0
    return set(zip(rows[:-1][same], rows[1:][same]))


@pytest.fixture(scope="module")
def linked():
    table, places, rates = scene()
    return table, ext.track(table.drop(columns="identity")), places, rates


def test_it_is_the_default_and_as_good_as_a_tracker_that_is_told_the_truth(linked):
    table, tracks, *_ = linked
    told = ext.track(table, noise=5, acceleration=1, max_speed=30)
    assert "link: " in tracks.attrs["summary"] and "msmsda-joint: " in told.attrs["summary"]
    assert f1(tracks, table) > max(f1(told, table) - 0.005, 0.97)
    assert list(tracks) == [*told, "confidence"]


def test_the_identity_column_is_not_read(linked):
    pd.testing.assert_frame_equal(ext.track(linked[0]), linked[1])


def test_each_bridged_scan_has_a_line_and_each_link_a_confidence(linked):
    tracks = linked[1]
    assert (tracks.groupby("track_id").time.diff().dropna() == 1).all()
    assert tracks.row.isna().any() and tracks.groupby("track_id").row.nth(-1).notna().all()
    first = ~tracks.track_id.duplicated()
    assert (tracks.confidence.isna() == (first | tracks.row.isna())).all()


def test_the_standard_deviations_are_honest(linked):
    table, tracks, places, rates = linked
    held = tracks.dropna(subset="row")
    owner = table.identity.iloc[held.row.astype(int) - 1].groupby(held.track_id.values).median()
    tracks = tracks[owner[tracks.track_id].notna().to_numpy()]
    at = tracks.time.to_numpy(int), owner[tracks.track_id].to_numpy(int)
    error = tracks[["x", "y", "vx", "vy"]].to_numpy() - np.hstack([places[at], rates[at]])
    sizes = (error / tracks[["sd_x", "sd_y", "sd_vx", "sd_vy"]].to_numpy()) ** 2
    assert sizes.mean(axis=0) == pytest.approx(1, abs=0.35)
    assert np.sqrt((error[:, :2] ** 2).mean()) < 3.5


@pytest.mark.parametrize("length, time, origin", [(1e-3, 60, 5e3), (1609.344, 0.04, -4e6)])
def test_units_origin_and_order_change_no_link(linked, length, time, origin):
    table = linked[0].sample(frac=1, random_state=1)
    moved = table.assign(
        x=table.x * length + origin, y=table.y * length, time=table.time * time + 1e9
    )
    assert links(ext.track(moved), table.index.to_numpy()) == links(linked[1])


def test_confidence_is_about_the_share_of_links_that_are_right():
    table = scene(3, 100, 30, 200, 0.8, 3500)[0]
    held = ext.track(table).dropna(subset="row")
    names = table.identity.to_numpy()[held.row.to_numpy(int) - 1]
    right, confidence = names[1:] == names[:-1], held.confidence.to_numpy()[1:]
    near = (confidence > 0.8) & (confidence < 0.97)
    assert near.sum() > 100
    assert right[near].mean() == pytest.approx(confidence[near].mean(), abs=0.06)


@pytest.mark.filterwarnings("ignore:.*too little")
@pytest.mark.parametrize("scans, each", [(40, 100), (200, 5), (15, 20), (30, 10), (300, 2)])
def test_pure_clutter_gives_next_to_no_tracks(scans, each):
    table = recordings.observe(np.zeros((scans, 0, 2)), each)
    assert ext.track(table).row.count() < 0.03 * len(table)


def test_a_dozen_rows_are_linked_with_a_warning():
    table = recordings.observe(recordings.paths(0, 2, 6)[0], 0, seen=1)
    with pytest.warns(UserWarning, match="too little to learn from"):
        assert f1(ext.track(table), table) == 1


@pytest.mark.parametrize(
    "time, x, tracks",
    [([0], [1], 0), ([0, 0, 0], [1, 2, 3], 0), ([0, 1], [1, 2], 0), ([0, 1, 2, 3], [5] * 4, 1),
     (range(9), range(9), 1), ([0, 1, 2] * 2, [4, 5, 6] * 2, 1)],
)  # fmt: skip
def test_the_least_of_tables(time, x, tracks):
    with pytest.warns(UserWarning):
        found = ext.track(pd.DataFrame({"time": time, "x": x, "y": 0}))
    assert found.track_id.nunique() == tracks
    assert np.isfinite(found[["x", "vx", "sd_x", "sd_vx"]]).all(axis=None)


def own_times(seed=0):
    """Moored in pairs, closer than their noise, and told apart only by when they report."""
    rng = np.random.default_rng(seed)
    berths, rows = rng.uniform(0, 3000, (12, 2)).repeat(2, axis=0), []
    for name, berth in enumerate(berths):
        period = 60 if name % 4 < 2 else 180
        times = np.arange(rng.uniform(0, 20) + name % 2 * period / 2, 5000, period)
        times += rng.normal(0, 0.5, len(times))
        rows.append(np.c_[times, rng.normal(berth, 3, (len(times), 2)), [name] * len(times)])
    return pd.DataFrame(np.concatenate(rows), columns=["time", "x", "y", "identity"])


def test_targets_that_report_at_their_own_times():
    table = own_times()
    table = table[table.identity % 2 == 0]
    tracks = ext.track(table)
    assert f1(tracks, table) > 0.995 and tracks.row.notna().all()
    assert "at its own times" in tracks.attrs["summary"]


def test_a_track_is_joined_across_a_long_gap_and_sheds_a_wild_point():
    places = recordings.paths(2, 12, 80, 20_000, acceleration=0.1)[0]
    table = recordings.observe(places, 0, seen=1)
    table = table[~((table.identity == 0) & table.time.between(30, 42))].reset_index(drop=True)
    wild = table.index[(table.identity == 1) & (table.time == 20)][0]
    table.loc[wild, "x"] += 5000
    tracks = ext.track(table)
    assert tracks.track_id.nunique() == 12 and wild + 1 not in tracks.row.to_numpy()
    assert ext.track(table, method="link", max_gap=5).track_id.nunique() == 13
    assert ext.track(table, method="link", misses=13).track_id.nunique() == 13
    assert ext.track(table, method="link", hits=70).track_id.nunique() == 11


def test_given_settings_are_obeyed(linked):
    table = linked[0]
    tracks = ext.track(table, method="link", noise=20, acceleration=3)
    assert "20 (given)" in tracks.attrs["summary"] and "acceleration 3" in tracks.attrs["summary"]
    assert tracks.sd_x.median() > 2.5 * linked[1].sd_x.median()
    slow = ext.track(table, method="link", noise=0.1, max_speed=8).dropna(subset="row")
    rows = table.iloc[slow.row.astype(int) - 1][["time", "x", "y"]].diff().to_numpy()[1:]
    rows = rows[np.diff(slow.track_id) == 0]
    assert len(rows) and (np.hypot(*rows.T[1:]) <= 8 * rows[:, 0] + 0.5).all()


def test_a_track_keeps_to_one_class(linked):
    table = linked[0].assign(kind=lambda t: np.where(t.time < 20, "car", "bus"))
    table.loc[table.time.between(15, 25), "kind"] = ""
    tracks = ext.track(table, class_="kind", keep="kind")
    assert "link: " in tracks.attrs["summary"] and f1(tracks, table) > 0.95
    assert tracks[tracks.kind.isin(["car", "bus"])].groupby("track_id").kind.nunique().max() == 1


def test_each_sensor_has_its_own_noise():
    places = recordings.paths(1, 15, 40, acceleration=1)[0]
    fine = recordings.observe(places, 3, 2, seed=1).assign(sensor="fine")
    coarse = recordings.observe(places, 3, 10, seed=2).assign(sensor="coarse")
    table = pd.concat([fine, coarse], ignore_index=True)
    tracks = ext.track(table)
    assert scores(tracks, table[["time", "identity"]])[1] > 0.9
    summary = ext.track(table, method="batch-gnn").attrs["summary"]
    noises = dict(each.split("=") for each in learned(summary)["--noise"].split(","))
    assert float(noises["fine"]) == pytest.approx(2, rel=0.2)
    assert float(noises["coarse"]) == pytest.approx(10, rel=0.2)


def radar(table, seed=0):
    rng, table = np.random.default_rng(seed), recordings.polar(table, -3000, 0)
    errors = rng.normal(0, (4, 0.2), (len(table), 2))
    return table.assign(range=table.range + errors[:, 0], bearing=table.bearing + errors[:, 1])


def test_range_and_bearing():
    table = radar(recordings.observe(recordings.paths(1, 15, 40)[0], 5, 0))
    assert f1(ext.track(table), table) > 0.98
    found = learned(ext.track(table, method="batch-gnn").attrs["summary"])
    assert float(found["--noise"]) == pytest.approx(4, rel=0.3)
    assert float(found["--bearing-noise"]) == pytest.approx(0.2, rel=0.3)


def test_range_rate_tells_targets_apart():
    places, rates = recordings.paths(1, 40, 30, 300, acceleration=0.3)
    table = recordings.observe(places, 0, 8, side=300)
    at = table.time.to_numpy(int), table.identity.to_numpy(int)
    table = recordings.polar(table, -3000, 0)
    rate = rates[at][:, 0] + np.random.default_rng(0).normal(0, 0.3, len(table))
    doppler = table.assign(range_rate=rate)
    assert f1(ext.track(doppler), table) > f1(ext.track(table), table) + 0.03
    found = learned(ext.track(doppler, method="batch-gnn").attrs["summary"])
    assert float(found["--range-rate-noise"]) == pytest.approx(0.3, rel=0.4)


def test_passive_bearings_serve_one_track_each():
    places = recordings.paths(4, 3, 60)[0]
    table = recordings.passive(recordings.observe(places, 0, 0, seen=1))
    table["bearing"] += np.random.default_rng(0).normal(0, 0.05, len(table))
    tracks = ext.track(table)
    used = " ".join(tracks.rows.dropna()).split()
    assert tracks.track_id.nunique() == 3 and len(used) == len(set(used)) > 0.95 * len(table)
    found = learned(ext.track(table, method="msmsda-joint").attrs["summary"])
    noises = [float(each.split("=")[1]) for each in found["--bearing-noise"].split(",")]
    assert noises == pytest.approx([0.05, 0.05], rel=0.3)


def test_a_bearing_alone_joins_the_track_of_another_sensor():
    places = recordings.paths(5, 4, 40)[0]
    seen = recordings.observe(places, 0, seen=1)
    camera = recordings.polar(recordings.observe(places, 0, seed=1)).drop(columns="range")
    table = pd.concat([seen.assign(sensor="gps"), camera.assign(sensor="eye")], ignore_index=True)
    with pytest.warns(UserWarning, match="bearing with no range"):
        assert scores(ext.track(table), table[["time", "identity"]])[1] > 0.95


def learned(summary):
    words = next(line for line in summary.splitlines() if line.startswith("Learned")).split()[4:]
    return dict(zip(words[::2], words[1::2]))


def test_left_out_settings_are_learned_printed_and_saved(linked, tmp_path):
    table, config = linked[0], tmp_path / "tracker.yaml"
    tracks = ext.track(table, method="msmsda-joint", max_speed=33, save_config=config)
    found = learned(tracks.attrs["summary"])
    assert list(found) == ["--noise", "--acceleration"]
    assert [*map(float, found.values())] == pytest.approx([5, 1], rel=0.2)
    given = {name[2:]: value for name, value in found.items()}
    pd.testing.assert_frame_equal(tracks, ext.track(table, max_speed=33, **given))
    pd.testing.assert_frame_equal(tracks, ext.track(table, config=config))


def test_the_scan_is_learned_and_saved(tmp_path):
    table, config = own_times().query("identity % 2 == 0"), tmp_path / "tracker.yaml"
    tracks = ext.track(table, method="batch-gnn", save_config=config)
    assert 55 < float(learned(tracks.attrs["summary"])["--scan"]) < 60
    assert f1(tracks, table) > 0.97
    pd.testing.assert_frame_equal(tracks, ext.track(table, config=config))


def test_the_joint_method_tells_neighbours_apart_by_when_they_are_due():
    table, given = own_times(), {"noise": 10, "acceleration": 1e-3, "max_speed": 2, "scan": 58}
    joint, gnn = (
        f1(ext.track(table, method=m, **given), table) for m in ("msmsda-joint", "batch-gnn")
    )
    assert joint > gnn


def test_link_has_no_config_to_save(linked, tmp_path):
    with pytest.raises(ValueError, match="another --method"):
        ext.track(linked[0], method="link", save_config=tmp_path / "t.yaml")


def test_frames_and_pixels():
    table = recordings.field(0, 8, 30, 0).rename(
        columns={"time": "frame", "x": "x_px", "y": "y_px"}
    )
    assert "seen every 1 frame, in scans" in ext.track(table).attrs["summary"]


@pytest.mark.filterwarnings("ignore:.*too little")
def test_a_target_that_only_a_slow_sensor_sees():
    fast = pd.DataFrame({"time": np.arange(40) / 2, "x": np.arange(40.0), "y": 0, "sensor": "a"})
    slow = pd.DataFrame({"time": np.arange(8) * 2.5 + 0.1, "x": 900, "y": range(8), "sensor": "b"})
    assert ext.track(pd.concat([fast, slow])).groupby("track_id").row.count().tolist() == [40, 8]


@pytest.mark.parametrize(
    "name, least",
    [("opensky", (0.997, 0.95)), ("ny-harbour-ais", (0.95, 0.9)), ("storms", (0.995, 0.97)),
     ("oystercatchers", (0.99, 0)), ("cells", (0.995, 0.93))],
)  # fmt: skip
def test_real_recordings(shared_data, name, least):
    table, identity = recording(shared_data(f"{name}.csv"))
    assert np.greater_equal(scores(ext.track(table), identity), least).all()


def test_sensors_that_disagree_by_more_than_their_noise_still_share_tracks():
    places = recordings.paths(1, 6, 50, acceleration=0.1)[0]
    one = recordings.observe(places, 1, 0.3, seed=1).assign(sensor="a")
    two = recordings.observe(places + 8, 1, 0.3, seed=2).assign(sensor="b")
    table = pd.concat([one, two.assign(time=two.time + 0.5)], ignore_index=True)
    assert scores(ext.track(table), table[["time", "identity"]])[1] > 0.95
