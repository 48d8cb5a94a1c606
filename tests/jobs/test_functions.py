"""``track``, ``associate`` and ``compare`` as functions, on DataFrames, paths and Parquet."""

import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from stonesoup.serialise import YAML
from stonesoup.tracker.simple import MultiTargetMixtureTracker, MultiTargetTracker

import stonesoup_ext as ext
from stonesoup_ext.bridge import internals
from stonesoup_ext.cli import main
from stonesoup_ext.jobs.tracking import scanning
from tests import stock
from tests.recordings import field, passive, polar
from tests.tracking import OURS, cartesian

SAVED = Path(__file__).parents[1] / "compatibility" / "version_1"
OPTIONS = {"noise": 5, "acceleration": 1, "max_speed": 30}
pytestmark = pytest.mark.filterwarnings("ignore:most rows", "ignore:JointMSMSDA")


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def assert_same(first, second):
    pd.testing.assert_frame_equal(first, second, check_dtype=False, rtol=1e-5, atol=1e-6)


def test_a_frame_a_path_and_the_command_agree_and_the_input_is_unchanged():
    table = pd.read_csv(SAVED / "detections.csv")
    table.index = table.index[::-1] * 3
    before = table.copy()
    tracks = ext.track(table, method="lsq", **OPTIONS)
    pd.testing.assert_frame_equal(table, before)
    assert_same(tracks, pd.read_csv(SAVED / "lsq.csv"))
    assert_same(tracks, ext.track(SAVED / "detections.csv", method="lsq", **OPTIONS))
    assert tracks.attrs["summary"].startswith(f"Read {len(table)} detections in 12 scans")
    assert list(Path().iterdir()) == []


def forms():
    table = field(1, 5, 14, 4, side=200)
    two = pd.concat(
        [table.assign(sensor="a"), field(1, 3, 14, 2, side=200, draw=1).assign(sensor="b")]
    )
    jittered = table.assign(time=table.time - np.random.default_rng(0).uniform(0, 0.4, len(table)))
    moving = polar(table, 900 + 5 * table.time, -300).assign(
        sensor_x=900 + 5 * table.time, sensor_y=-300
    )
    angles = {"bearing_noise": 0.3}
    return {
        "positions": (table, {}),
        "copies": (
            pd.concat([table, table[::3]])
            .round(-1)
            .assign(time=lambda t: pd.concat([table, table[::3]]).time),
            {},
        ),
        "own times": (jittered, {"scan": 1}),
        "moving radar": (moving, angles),
        "passive": (passive(field(2, 3, 10, 0, side=600)), angles),
        "two sensors": (two, {"noise": {"a": 5, "b": 8}}),
        "classes": (
            table.assign(kind=table.identity.map({0: "a", 1: "b", 2: "a"})),
            {"class_": "kind"},
        ),
        "a gap": (table.assign(time=table.time + 500 * (table.time > 6)), {}),
    }


@pytest.mark.parametrize("form", forms())
@pytest.mark.parametrize("method", OURS)
def test_arrays_and_objects_give_the_same_tracks(method, form, monkeypatch):
    table, more = forms()[form]
    with monkeypatch.context() as patch:
        patch.delattr(internals, "make")  # No object may be made for a row.
        arrays = ext.track(table, method=method, **OPTIONS | more)
    monkeypatch.setattr(scanning.TrackerJob, "_planned", lambda self: None)
    assert arrays.track_id.max() >= 3
    assert_same(arrays, ext.track(table, method=method, **OPTIONS | more))


@pytest.mark.parametrize(
    "chosen",
    [
        {},
        {"associator": "greedy", "initiator": "point", "deleter": "covariance"},
        {"kalman": "unscented", "initiator": "multi, any state", "deleter": "any"},
        {"associator": "JPDAwithEHM2", "deleter": "all"},
    ],
    ids=str,
)
def test_a_stock_config_gives_the_same_file_with_one_word_changed(chosen, monkeypatch):
    mixture = "JPDA" in chosen.get("associator", "")
    kinds = (
        (MultiTargetMixtureTracker, ext.BatchMixtureTracker)
        if mixture
        else (MultiTargetTracker, ext.BatchTracker)
    )
    table = field(3, 4, 12, 2, side=200).eval("x = x + 1000\ny = y + 1000")
    results = []
    for kind in kinds:
        made = kind(*stock.parts(**chosen))
        made.updater.measurement_model = cartesian(5)
        YAML().dump(made, Path("t.yaml"))
        results.append(ext.track(table, config="t.yaml"))
        monkeypatch.delattr(internals, "make", raising=False)
    assert results[0].track_id.max() >= 3
    assert_same(*results)


START = pd.Timestamp("2024-03-31 00:59:55", tz="UTC")


@pytest.mark.parametrize(
    "spell",
    [
        lambda time: time,
        lambda time: time.dt.tz_convert("Europe/Berlin"),
        lambda time: time.dt.tz_localize(None).astype("datetime64[s]"),
        lambda time: time.dt.strftime("%d %b %Y %H:%M:%S"),
        lambda time: time.astype(object),
    ],
)
def test_dates_in_a_frame(spell):
    table = field(0, 2, 10, 0)
    plain = ext.track(table, **OPTIONS)
    dated = table.assign(time=spell(START + pd.to_timedelta(table.time, unit="s")))
    for given in dated, dated.set_index("time"):
        tracks = ext.track(given, **OPTIONS)
        assert ((tracks.time - START).dt.total_seconds() == plain.time).all()
        assert_same(tracks.drop(columns="time"), plain.drop(columns="time"))


def test_other_kinds_of_column():
    table = field(0, 2, 10, 0).round()
    plain = ext.track(table, **OPTIONS)
    typed = table.astype({"x": "Int64", "y": "float32"}).assign(
        time=pd.to_timedelta(table.time, unit="s")
    )
    for given, more in [
        (typed, {}),
        (table.astype(str), {}),
        (table.astype("category"), {}),
        (table.rename(columns={"time": "frame"}).set_index("frame", drop=False), {}),
        (pd.DataFrame(table.to_numpy()), {"columns": {"time": 0, "x": 1, "y": 2}}),
        (table.set_axis(list("abcd"), axis=1), {"columns": "time=1,x=2,y=3"}),
        (table.assign(x=table.x / 1000).rename(columns={"x": "X [km]"}), {}),
    ]:
        assert_same(ext.track(given, **OPTIONS | more), plain)
    typed.loc[3, "x"] = pd.NA
    with pytest.warns(UserWarning, match="skipped 1 of .* on row 4"):
        assert 4 not in ext.track(typed, **OPTIONS).row.tolist()


@pytest.mark.parametrize(
    "change, options, message",
    [
        (lambda t: t.drop(columns="y"), {}, "the table: there is no column for y"),
        (lambda t: t[:0], {}, "the table has no rows"),
        (
            lambda t: t.assign(x=t.x.where(t.index != 2, np.inf)),
            {},
            "row 3, column 2 ('x'): 'inf' is not a finite",
        ),
        (lambda t: t.assign(x="far"), {}, "row 1, column 2 ('x'): 'far' is not a number"),
        (
            lambda t: t.assign(time=t.time.where(t.index != 1)),
            {},
            "row 2, column 1 ('time'): the time is empty",
        ),
        (lambda t: t.to_numpy(), {}, "must be a DataFrame or a path, not a ndarray"),
        (lambda t: t, {"noise": -3}, "--noise: it must be a positive number, not -3"),
        (lambda t: t, {"noise": True}, "is not a number"),
        (lambda t: t, {"method": "best"}, "'best' is not one of"),
        (lambda t: t, {"hits": 2.5}, "--hits: it must be a whole number from 1 to 400"),
        (lambda t: t, {"keep": ["colour"]}, "no column is called 'colour'"),
        (lambda t: t, {"noise": {"radar": 3}}, "has no sensor column"),
    ],
)
def test_bad_input_is_a_value_error(change, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        ext.track(change(field(0, 2, 5, 0)), **OPTIONS | options)


def test_warnings_and_unknown_keywords():
    with pytest.warns(UserWarning, match="assuming --acceleration 1 --max-speed 40"):
        ext.track(field(0, 2, 5, 0), noise=5)
    with pytest.raises(TypeError, match="unexpected keyword argument 'nosie'"):
        ext.track(field(0, 2, 5, 0), nosie=5)


def test_parquet_in_and_out(monkeypatch):
    table = field(0, 2, 8, 0).assign(time=lambda t: START + pd.to_timedelta(t.time, unit="s"))
    table.to_parquet("in.data")
    assert command("track", "in.data", "--out", "out.parquet", "--noise", 5).exit_code == 0
    assert_same(
        pd.read_parquet("out.parquet"), ext.track(table, noise=5, acceleration=1, max_speed=40)
    )
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    for name, out in ("in.data", "out.csv"), (SAVED / "detections.csv", "more.parquet"):
        result = command("track", name, "--out", out)
        assert result.exit_code == 2 and "stonesoup-ext[parquet]" in result.output


def test_associate():
    table = pd.read_csv(SAVED / "angles.csv")
    groups = ext.associate(table, noise=0.01, positions="xyz.parquet")
    pd.testing.assert_frame_equal(
        groups,
        pd.read_csv(SAVED / "groups.csv", dtype={"track": str}),
        check_dtype=False,
        rtol=1e-3,
    )
    assert_same(pd.read_parquet("xyz.parquet"), pd.read_csv(SAVED / "positions.csv"))
    assert groups.attrs["summary"].startswith("4 tracks: 4 in 2 group(s)")
    with pytest.warns(UserWarning, match="Give --noise"):
        ext.associate(table)


def test_associate_writes_to_standard_output_for_a_dash(capfd):
    ext.associate(SAVED / "angles.csv", noise=0.01, out="-")
    assert capfd.readouterr().out == (SAVED / "groups.csv").read_text()
    assert not Path("-").exists()


def test_compare():
    results = ext.compare(SAVED / "study.yaml", out="results", runs=2, jobs=1, trackers=["lsq"])
    assert_same(results, pd.read_csv("results/results.csv"))
    assert set(results.tracker) == {"lsq"} and Path("results/report.html").exists()
    with pytest.raises(ValueError, match="Did you mean quickstart"):
        ext.compare("quikstart")
