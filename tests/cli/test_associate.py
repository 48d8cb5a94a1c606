import re

import numpy as np
import pandas as pd
import pymap3d
import pytest
from click.testing import CliRunner

from stonesoup_ext.cli import main
from tests.angle_scenes import PLACES, Scene, cloud

NOISE = np.degrees(1e-4)
HEADER = "time,sensor,track,azimuth,elevation,sensor_x,sensor_y,sensor_z\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run ``associate`` on a scene, text or path; return its messages and its groups."""
    monkeypatch.chdir(tmp_path)

    def invoke(source, *options, noise=NOISE, status=0):
        path = tmp_path / "angles.csv"
        if isinstance(source, Scene):
            source.write(path)
        elif isinstance(source, str):
            path.write_text(source)
        else:
            path = source
        arguments = ["associate", path, "--noise", noise, "--out", "groups.csv", *options]
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        text = {"sensor": str, "track": str}
        return result.output, None if status else pd.read_csv("groups.csv", dtype=text)

    return invoke


def score(scene, groups):
    assert sorted(groups.track.astype(int)) == list(range(len(scene.tracks)))
    return scene.f1(groups.group.to_numpy()[np.argsort(groups.track.astype(int))])


def offsets(output, sensor):
    line = next(line for line in output.splitlines() if line.startswith(sensor))
    return [float(value) for value in re.findall(r"([-+][\d.]+) \+/-", line)]


def test_every_track_appears_once_and_the_unmatched_stand_alone(run):
    scene = cloud(0, 12, 2, samples=10)
    output, groups = run(scene, "--positions", "xyz.csv", "--plot", "plot.png")
    assert list(groups) == ["group", "sensor", "track", "statistic", "instants", "residual"]
    assert score(scene, groups) == 1
    alone = groups.groupby("group").track.transform("size") == 1
    assert groups.statistic.isna().tolist() == alone.tolist()
    assert set(groups.instants[~alone]) == {10}
    assert "20 tracks: 16 in 8 group(s), 4 unmatched." in output
    assert "Warning" not in output
    assert pd.read_csv("xyz.csv").groupby("group").size().to_dict() == dict.fromkeys(
        groups.group[~alone], 10
    )


@pytest.mark.parametrize("method", ["gnn", "nn", "single"])
def test_the_published_methods_group_three_sensors(run, method):
    scene = cloud(0, 5, 0, 3, 6, size=1500)
    assert score(scene, run(scene, "--method", method)[1]) == 1


def test_a_bias_is_hinted_at_then_estimated(run):
    scene = cloud(0, 20, 3, samples=10, bias=np.radians([[0, 0], [0.2, 0]]))
    assert "give --estimate-bias" in run(scene)[0]
    output, groups = run(scene, "--estimate-bias")
    assert score(scene, groups) == 1
    assert offsets(output, "s1")[1] == pytest.approx(0.2, abs=0.02)


def test_geodetic_sensors_with_a_clock_offset_and_a_bias(run):
    places = [(-40, 179.8, 100), (-40.5, -179.4, 900), (-39.4, -179.7, 0)]
    rows = [HEADER.replace("_x", "_lat").replace("_y", "_lon").replace("_z", "_alt")]
    starts = np.random.default_rng(0).normal(0, 2e4, (6, 3)) + [0, 0, 9e4]
    for sensor, place in enumerate(places):
        for track, start in enumerate(starts):
            for time in np.arange(0, 3, 0.25):
                point = pymap3d.enu2ecef(
                    *(start + time * np.array([4e3, 0, -3e3])), *places[0][:2], 0
                )
                azimuth, elevation, _ = pymap3d.ecef2aer(*point, *place)
                stamp = f"2024-03-01T12:00:{time + 4.5 * (sensor == 1):06.3f}Z"
                cells = (
                    stamp,
                    f"s{sensor}",
                    track,
                    azimuth + 0.3 * (sensor == 2),
                    elevation,
                    *place,
                )
                rows.append(",".join(map(str, cells)) + "\n")
    options = "--estimate-clock", "--estimate-bias", "--positions", "xyz.csv", "--plot", "plot.svg"
    output, groups = run("".join(rows), *options, noise=0.005)
    assert groups.groupby("group").track.agg(list).tolist() == [[str(n)] * 3 for n in range(6)]
    assert offsets(output, "s1") == pytest.approx([0, 0, 4.5], abs=0.01)
    assert offsets(output, "s2") == pytest.approx([0.3, 0, 0], abs=0.01)
    first = pd.read_csv("xyz.csv").iloc[3]
    seconds = (pd.Timestamp(first.time) - pd.Timestamp("2024-03-01T12:00Z")).total_seconds()
    expected = starts[0] + seconds * np.array([4e3, 0, -3e3])
    assert first[["x", "y", "z"]].tolist() == pytest.approx(expected, abs=15)
    place = first[["lat", "lon", "alt"]].tolist()
    assert pymap3d.geodetic2enu(*place, *places[0][:2], 0) == pytest.approx(expected, abs=15)


def test_names_stay_text_and_a_track_of_skipped_rows_is_still_listed(run):
    rows = "0,=cmd,007,45,0,0,0,0\n0,$b_$,4068e1,135,0,1000,0,0\n0,$b_$,x,,,1000,0,0\n"
    output, groups = run(HEADER + rows, "--plot", "plot.png", "--positions", "xyz.csv")
    expected = [[1, "$b_$", "4068e1"], [1, "'=cmd", "007"], [2, "$b_$", "x"]]
    assert groups[["group", "sensor", "track"]].to_numpy().tolist() == expected
    assert "skipped 1 of 3 rows" in output
    assert pd.read_csv("xyz.csv").loc[0, ["x", "y", "z"]].tolist() == pytest.approx([500, 500, 0])


def test_a_noisier_sensor(run):
    scene = cloud(0, 5, 0, samples=40)
    for _, _, _, angles, _ in scene.tracks[5:]:
        angles += np.random.default_rng(0).normal(0, 3e-4, angles.shape)
    assert "raise --noise" in run(scene)[0]
    assert score(scene, run(scene, "--sensor-noise", f"s1={3.2 * NOISE}")[1]) == 1


def test_understated_noise_is_pointed_out(run):
    assert "mean statistic of 2" in run(cloud(0, 20, 0, samples=8), noise=0.7 * NOISE)[0]
    scene = cloud(0, 4, 0, samples=60, size=1000)
    for _, _, _, angles, _ in scene.tracks[:2]:
        angles += [3e-4, 0]
    assert "4 track(s) narrowly fail" in run(scene)[0]


def test_sensors_that_share_no_group_are_pointed_out(run):
    scene = Scene()
    for sensor in range(4):
        scene.add(
            sensor, sensor // 2, range(5), [0, 5e3, 2e3 + 4e3 * (sensor // 2)], PLACES[sensor]
        )
    output, groups = run(scene)
    assert groups.group.tolist() == [1, 1, 2, 2]
    assert "2 sets with no group in common" in output


def test_matches_that_are_guesses_are_pointed_out(run):
    scene = Scene()
    for sensor in range(2):
        for which in range(4):
            scene.add(sensor, which, range(5), [300 * which, 9e3, 0], PLACES[sensor] * [1, 1, 0])
    assert "100% of the matches rest on one pair of sensors" in run(scene)[0]


@pytest.mark.parametrize(
    "rows, words, groups",
    [
        ("0,a,1,45,5,0,0,0\n0,a,2,50,5,0,0,0", "only one sensor", 2),
        ("0,a,1,45,5,0,0,0\n0,b,1,45,5,0,0,0", "'a' and 'b' are at one place", 2),
        ("0,a,1,0,0,0,0,0\n0,b,1,180,0,9,0,0", "along the baseline", 2),
        ("0,a,1,45,0,0,0,0\n99,b,1,135,0,9,0,0", "give --estimate-clock", 2),
        ("0,a,1,45,90,0,0,0\n0,b,1,7,90,9,0,0", "too near to parallel", 1),
    ],
)
@pytest.mark.parametrize("options", [(), ("--estimate-bias",)])
def test_degenerate_files_get_a_message(run, rows, words, groups, options):
    output, table = run(HEADER + rows, "--positions", "xyz.csv", *options)
    assert words in output
    assert (len(table), table.group.nunique(), len(pd.read_csv("xyz.csv"))) == (2, groups, 0)


@pytest.mark.parametrize(
    "options, words",
    [
        (("--noise", -1), "positive number"),
        (("--noise", 30), "in degrees"),
        (("--confidence", 99), "between 0 and 1"),
        (("--sensor-noise", 3), "SENSOR=DEGREES"),
        (("--out", "angles.csv"), "would overwrite the input"),
        (("--positions", "none/xyz.csv"), "no folder"),
    ],
)
def test_bad_options_stop_before_any_output(run, tmp_path, options, words):
    assert words in run(cloud(0, 2, 0, samples=2), *options, status=2)[0]
    assert [path.name for path in tmp_path.iterdir()] == ["angles.csv"]


def test_too_many_sensors(run):
    rows = "".join(f"0,s{n},1,45,5,{n},0,0\n" for n in range(101))
    assert "101 sensors, and the limit is 100" in run(HEADER + rows, status=2)[0]


def test_too_many_tracks_to_compare_every_pair(run):
    rows = "".join(f"{n},s{n % 2},{n},45,5,{n % 2},0,0\n" for n in range(6002))
    assert "limit of 9,000,000" in run(HEADER + rows, "--method", "gnn", status=2)[0]


def test_real_particles(run, shared_data):
    _, groups = run(shared_data("particles-angles.csv"), noise=0.01)
    both = groups.merge(pd.read_csv(shared_data("particles-truth.csv"), dtype=str))

    def pairs(*keys):
        sizes = both.groupby(list(keys)).size()
        return (sizes * (sizes - 1)).sum()

    assert len(both) == 108
    assert 2 * pairs("group", "object") / (pairs("group") + pairs("object")) >= 0.95


def test_real_fireball(run, shared_data):
    options = "--estimate-clock", "--positions", "xyz.csv"
    output, groups = run(shared_data("winchcombe-angles.csv"), *options, noise=0.3)
    assert groups.group.tolist() == [1] * 5
    assert offsets(output, "RMS")[0] - offsets(output, "DFN")[0] == pytest.approx(3.4, abs=0.2)
    height = pd.read_csv("xyz.csv").alt.to_numpy()
    assert np.all(np.diff(height[::30]) < 0)
    assert 75e3 < height[0] < 95e3
    assert 25e3 < height[-1] < 35e3
