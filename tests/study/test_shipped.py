"""Every shipped study loads and runs, and takes the trackers that ``track`` saves."""

import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner
from stonesoup.serialise import YAML

from stonesoup_ext._methods import METHODS
from stonesoup_ext._trackers import build_tracker
from stonesoup_ext.cli import main
from stonesoup_ext.jobs.shipped import shipped
from stonesoup_ext.study.spec.plan import Planner
from stonesoup_ext.study.spec.read import read_study

#: The smallest sweep that runs each study's trackers.
BRIEF = {
    "quickstart": "{scans: 6}",
    "passive-crossing": "{scans: 12, clutter_density: 2.0e-7}",
    "manoeuvre": "{local_clutter: 1}",
    "manoeuvre-wide-clutter": "{clutter_density: 1.0e-7}",
    "dense-cluster": "{spacing: 20000}",
    "scale": "{targets: 2}",
    "coalescence": "{clutter_rate: 1}",
}


def printed(*name):
    return CliRunner().invoke(main, ["configs", *name])


def brief(name):
    text = re.sub(r"(?m)^(sweep|tune):\n(  .*\n)+", "", printed(name).output)
    return f"{text}\nsweep: {BRIEF[name]}\n"


def test_configs_lists_and_prints_what_is_shipped():
    assert shipped("studies").keys() == BRIEF.keys()
    listing = printed().output
    for name, path in (shipped("studies") | shipped("trackers")).items():
        assert re.search(rf"(?m)^  {name} +\w", listing)
        assert printed(name).stdout_bytes == path.read_bytes()
    unknown = printed("quikstart")
    assert unknown.exit_code == 2 and "Did you mean quickstart?" in unknown.output


@pytest.mark.parametrize("name", BRIEF)
def test_stone_soup_alone_loads_it_and_its_published_figures_have_a_place(name):
    file = shipped("studies")[name]
    trackers = list(YAML().load(file.read_text("utf-8"))["trackers"])
    assert {*trackers} >= ({"gnn", "nn", "single"} if name == "dense-cluster" else {*METHODS})
    study = read_study(file)
    cases = [case.parameters.items() for case in Planner(study).cases]
    for entry in study.published:
        assert any(entry.case.items() <= case for case in cases)
        assert entry.values.keys() <= study.trackers.keys()


@pytest.mark.parametrize("name", BRIEF)
def test_every_tracker_runs_and_follows_its_targets(compare, monkeypatch, name):
    monkeypatch.setattr("stonesoup_ext.simulator.manoeuvre._ACCELERATIONS", [0, 0, 10, 10, 10, 10])
    monkeypatch.setattr("stonesoup_ext.simulator.coalescence._SCANS", 41)
    trackers = list(YAML().load(printed(name).output)["trackers"])
    done = compare(brief(name), "--runs", 1, "--trackers", ",".join(trackers))
    assert "Warning" not in done.output or (name == "coalescence" and "failed" not in done.output)
    metric = {"dense-cluster": "correct", "scale": "held", "coalescence": "held"}.get(
        name, "retention"
    )
    assert min(done.values(each, metric)[0] for each in trackers) > 60


@pytest.mark.parametrize("name", ["passive-crossing", "manoeuvre"])
@pytest.mark.parametrize("method", ["jpda", "msmsda"])
def test_a_saved_tracker_drops_in_whatever_its_state(compare, monkeypatch, name, method):
    monkeypatch.setattr("stonesoup_ext.simulator.manoeuvre._ACCELERATIONS", [0] * 8)
    tracker = build_tracker(method, dimensions=2, noise=10, acceleration=3, max_speed=300)
    YAML().dump(tracker, Path("mine.yaml"))
    study = brief(name).replace("\ntrackers:\n", "\ntrackers:\n  named: mine.yaml\n")
    done = compare(study, "--runs", 1, "--trackers", f"named,mine.yaml,{method}")
    (error,), (theirs,) = (done.values(each, "position_rmse") for each in ("mine", method))
    assert done.values("named", "position_rmse") == [error]
    assert error == pytest.approx(theirs, rel=0.5) and done.values("mine", "retention") == [100]


def test_a_lost_run_ends_where_the_track_strays(compare):
    study = brief("manoeuvre-wide-clutter").replace("max_acceleration: 100", "max_acceleration: 1")
    done = compare(study, "--runs", 1, "--trackers", "batch-gnn")
    assert done.values("batch-gnn", "retention") == [0]
    assert [row["value"] for row in done.figures() if row["metric"] == "x_rmse"] == [""]
    (saved,) = map(json.loads, done.saved())
    assert 10 < len(saved["picture"]["tracks"][0]) < 50


def test_the_manuals_example_runs_a_tracker_once_where_the_sweep_does_not_touch_it(compare):
    tracker = build_tracker("batch-gnn", dimensions=2, noise=10, acceleration=1, max_speed=40)
    YAML().dump(tracker, Path("saved.yaml"))
    text = (Path(__file__).parents[2] / "docs" / "studies_example.yaml").read_text("utf-8")
    done = compare(text.replace("[1, 20]", "1").replace("scans: 20", "scans: 8"), "--runs", 1)
    assert len(set(done.values("saved", "gospa"))) == 1 < len(set(done.values("msmsda", "gospa")))
    assert len(done.saved()) == 1 + 3
