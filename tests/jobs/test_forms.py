"""``track``'s options for track life and output, and the forms of file that other tools write."""

import re
import shlex
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from stonesoup.serialise import YAML
from stonesoup.smoother.kalman import KalmanSmoother
from stonesoup.types.track import Track

import stonesoup_ext as ext
from stonesoup_ext.cli import main
from stonesoup_ext.jobs.tracking import configs
from tests.recordings import field
from tests.tracking import run

OPTIONS = "--noise 1 --acceleration 1 --max-speed 10"
ROWS = [(t, name, 50 + 40 * name + 2 * t, 50 + t) for t in range(6) for name in (0, 1)]


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def track(text, options=OPTIONS, status=0):
    Path("in.csv").write_text(text if isinstance(text, str) else text.to_csv(index=False))
    words = ["track", "in.csv", "--out", "out.csv", *shlex.split(options)]
    result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output, None if status else pd.read_csv("out.csv")


def table(header, row):
    return header + "".join(row.format(t=t, name=name, x=x, y=y) + "\n" for t, name, x, y in ROWS)


def spots(units):
    header = (
        "LABEL,ID,POSITION_X,POSITION_Y,POSITION_T,FRAME\n"
        "Label,Spot ID,X,Y,T,Frame\nLabel,Spot ID,X,Y,T,Frame\n"
    )
    return table(
        f"{header},,({units[0]}),({units[0]}),({units[1]}),\n", "ID{name},{name},{x},{y},{t},{t}"
    )


@pytest.mark.parametrize(
    "text, options, scale, said",
    [
        (table("frame,x,y\n", "{t},{x},{y}"), OPTIONS, 1, "over 5 frames"),
        (table("frame,t,x,y\n", "7,{t},{x},{y}"), OPTIONS, 1, "time from 't'"),
        (
            table("time,x [px],y [px]\n", "{t},{x},{y}"),
            "--noise 1px --acceleration 1 --max-speed 10px/s",
            1,
            "in pixels and seconds",
        ),
        (spots(("pixel", "frame")), OPTIONS, 1, "in pixels and frames"),
        (
            spots(("micron", "sec")),
            "--noise 1µm --acceleration 1um/s2 --max-speed 600um/min",
            1e-6,
            "in metres",
        ),
        (
            table("", "{t}.0\t{name}.0\t{x}\t{y}"),
            f"--columns time=1,x=3,y=4 {OPTIONS}",
            1,
            "x from '3'",
        ),
        (
            table("% by hand\n", "{t};{name};{x},0;{y},0"),
            f"--columns time=1,x=3,y=4 {OPTIONS}",
            1,
            "",
        ),
        (
            table("a b c d\n", "{t} {name} {x} {y}"),
            "--columns time=1,x=3[km],y=4[km] --noise 1km --acceleration 1km --max-speed 10km",
            1e3,
            "",
        ),
        (
            table("0,1,2\n", "{t},{x},{y}"),
            f"--columns time=0,x=1,y=2 {OPTIONS}",
            1,
            "taken for a header",
        ),
        (
            table("time index\tcell col\tcell row\n", "{t}\t{x}\t{y}"),
            f"--columns 'time=time index,x=cell col,y=cell row' {OPTIONS}",
            1,
            "",
        ),
    ],
)
def test_forms(text, options, scale, said):
    output, tracks = track(text, options)
    assert said in output
    assert tracks.row.tolist() == [1, 3, 5, 7, 9, 11, 2, 4, 6, 8, 10, 12]
    assert tracks.iloc[-1][["time", "x", "vx"]].tolist() == pytest.approx(
        [5, 100 * scale, 2 * scale], rel=0.02
    )


@pytest.mark.parametrize(
    "text, options, message",
    [
        (
            table("time index\tangle to x axis\tcell row\n", "{t}\t{x}\t{y}"),
            "",
            "Found 'time index', 'angle to x axis', 'cell row'",
        ),
        (table("", "{t},{x},{y}"), "", "--columns time=1,x=2,y=3"),
        (table("", "{t},{x},{y}"), "--columns time=1,x=2,y=4", "has 3 columns, counted from 1"),
        (
            table("time,x [px],y [px]\n", "{t},{x},{y}"),
            "--noise 1um",
            "--noise is given in um, but the table is in px",
        ),
        (
            table("frame,x,y\n", "{t},{x},{y}"),
            "--max-gap 5min",
            "--max-gap is given in min, but the table is in frame",
        ),
        (table("time,x,y\n", "{t},{x},{y}"), "--max-speed 3m/s2", "Write it like 40, 30kt"),
        (
            table("time,sensor,x,y\n", "{t},a,{x},{y}"),
            "--noise b=3",
            "names the sensor 'b', but in.csv has 'a'",
        ),
        (table("time,range,bearing,elevation\n", "{t},{x},{y},350"), "", "--columns elevation="),
    ],
)
def test_what_is_ambiguous_is_named_with_its_cure(text, options, message):
    assert message in track(text, options, 2)[0]


def test_repeats_count_once():
    output, tracks = track(table("time,x,y\n", "{t},{x},{y}\n{t},{x},{y}\n{t},{x},{y}"))
    assert "Exact repeats of other rows: 24" in output and "2 tracks, holding 100.0%" in output
    assert len(tracks) == 12 and "Warning" not in output


def test_settings_that_cannot_suit_the_data_are_pointed_out():
    degrees = table("t,X,Y\n", "{t},12.0{x},48.0{y}")
    assert re.search('smaller than the noise of 1. .* "lon=X,lat=Y"', track(degrees)[0])
    assert re.search(
        r"most rows \(\d\d%\) are in no track", track(field(0, 3, 9, 9), "--noise 5")[0]
    )


def with_holes(*missing):
    return pd.DataFrame(
        {"time": range(14), "x": [900 * t if t in missing else 0 for t in range(14)], "y": 0}
    )


@pytest.mark.parametrize("method", ["msmsda-joint", "gnn"])
@pytest.mark.parametrize(
    "given, options, held",
    [
        (with_holes(4, 5, 6), "", [4, 7]),
        (with_holes(4, 5, 6), "--misses 4", [11]),
        (with_holes(4, 5, 6), "--hits 5", [7]),
        (with_holes(4), "--misses 1", [4, 9]),
        (with_holes().drop([4, 5, 6]), "", [11]),
        (with_holes().drop([4, 5, 6]), "--max-gap 3500ms", [4, 7]),
        (with_holes().eval("time = time + 86400 * (time > 5)"), "", [6, 8]),
        (with_holes().eval("time = time + 86400 * (time > 5)"), "--max-gap 2d", [14]),
        (with_holes(*range(1, 14, 2)).eval("time = time / 2"), "--scan 1 --misses 1", [7]),
    ],
)
def test_track_life_and_its_saved_config(method, given, options, held):
    tracks = track(given, f"{OPTIONS} --method {method} {options} --save-config t.yaml")[1]
    assert tracks.groupby("track_id").row.count().tolist() == held
    pd.testing.assert_frame_equal(track(given, "--config t.yaml")[1], tracks)
    assert hasattr(YAML().load(Path("t.yaml")), "update_tracker")


def test_keep():
    given = with_holes(4).assign(id="007", Note="=1+1", count=range(14))
    given.to_csv("given.csv", index=False)
    track(given, f"{OPTIONS} --keep id,note --keep x")
    lines = Path("out.csv").read_text().splitlines()
    assert lines[0].endswith(",sd_vy,id,Note,input_x")
    assert lines[1].endswith(",007,'=1+1,0") and lines[5].endswith(",,,")
    tracks = ext.track(given, noise=1, acceleration=1, max_speed=10, keep=["count"])
    assert tracks["count"].dtype == "Int64" and (tracks["count"] == tracks.row - 1).all()


@pytest.mark.parametrize("method", ["batch-gnn", "gnn"])
def test_smooth_is_stone_soups_smoother(method):
    given = field(4, 3, 15, 0)
    options = f"--noise 5 --acceleration 1 --max-speed 30 --method {method} --smooth"
    tracks = track(given, f"{options} --save-config t.yaml")[1]
    tracker = YAML().load(Path("t.yaml"))
    tracker.history = None
    made = sorted(
        run(tracker, ext.TableDetectionReader("in.csv")),
        key=lambda t: (t[0].timestamp, t[0].mean[0]),
    )
    smoother = KalmanSmoother(configs.find(tracker, "transition_model"))
    # Stone Soup's smoother carries nothing back across a miss, so it is given only the updates.
    updates = [Track([state for state in each if hasattr(state, "hypothesis")]) for each in made]
    states = [state for each in updates for state in smoother.smooth(each)]
    assert tracks.row.isna().any()
    tracks = tracks.dropna(subset="row")
    np.testing.assert_allclose(
        tracks[["x", "vx", "y", "vy"]], [np.ravel(s.mean) for s in states], rtol=1e-5
    )
    np.testing.assert_allclose(tracks.sd_vy, [s.covar[3, 3] ** 0.5 for s in states], rtol=1e-5)


def test_a_plot_does_not_depend_on_the_users_matplotlibrc():
    track(with_holes(), f"{OPTIONS} --plot plain.png")
    with matplotlib.rc_context({"text.usetex": True, "savefig.dpi": 20, "axes.facecolor": "k"}):
        track(with_holes(), f"{OPTIONS} --plot styled.png")
    assert Path("styled.png").read_bytes() == Path("plain.png").read_bytes()
