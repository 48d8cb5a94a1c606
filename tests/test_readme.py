"""The README's snippets, run as they stand."""

import re
import shlex
import subprocess
import sys
from itertools import accumulate
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from stonesoup.serialise import YAML

from stonesoup_ext.cli import main
from tests.stock import assert_same_tracks
from tests.tracking import cartesian, run, scene, tracker

ROOT = Path(__file__).resolve().parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def command(start, *more):
    [line] = re.findall(rf"stonesoup-ext ({start} .*)", README)
    result = CliRunner().invoke(main, [*shlex.split(line), *more])
    assert result.exit_code == 0, result.output


def test_each_python_snippet_gives_a_tracker_that_holds_the_same_targets():
    scans, _ = scene(0, 3, 10, 2, side=3000, sensor=cartesian(10))
    ends, made = [], []
    # Each snippet builds on those before it, whose components must not have seen these scans.
    for program in accumulate(re.findall(r"```python\n(.*?)```", README, re.DOTALL)):
        names = {}
        exec(program, names)
        tracks = run(names["tracker"], scans)
        made.append(tracks)
        ends.append(np.array(sorted(np.asarray(each.mean)[:, 0].tolist() for each in tracks)))
    assert [len(each) for each in ends] == [3, 3, 3]
    assert_same_tracks(made[1], made[0])
    assert ends[2] == pytest.approx(ends[0], abs=1)


def test_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command(
        "compare quickstart", "--runs", "2", "--jobs", "1", "--trackers", "batch-gnn,msmsda-joint"
    )
    assert "msmsda-joint" in Path("results/report.html").read_text(encoding="utf-8")

    time = np.arange(10)
    pd.DataFrame({"time": time, "x": 20 * time, "y": 5, "identity": "a"}).to_csv(
        "reports.csv", index=False
    )
    command("track")
    assert pd.read_csv("tracks.csv")["row"].tolist() == list(range(1, 11))
    command("compare reports.csv", "--jobs", "1")
    assert (pd.read_csv("comparison/results.csv").query("metric == 'link_f1'").value > 0.8).all()

    views = []
    for sensor, y in [("a", -500), ("b", 500)]:
        view = pd.DataFrame({"time": time, "sensor": sensor, "track": 1, "sensor_y": y})
        view["azimuth"] = np.degrees(np.arctan2(-y, 1000 + 20 * time))
        view["elevation"] = np.degrees(np.arctan2(300, np.hypot(y, 1000 + 20 * time)))
        views.append(view.assign(sensor_x=0, sensor_z=0))
    pd.concat(views).to_csv("angles.csv", index=False)
    command("associate")
    assert pd.read_csv("groups.csv")["group"].nunique() == 1


def test_the_yaml_change():
    old, new = re.search(r"```diff\n-(.*)\n\+(.*)\n", README).groups()
    text = YAML().dumps(tracker("gnn"))
    scans, _ = scene(0, 3, 10, 2, side=3000)
    changed = YAML().load(text.replace(old, new))
    assert type(changed).__name__ == "BatchTracker"
    assert_same_tracks(run(changed, scans), run(YAML().load(text), scans))


def test_the_offer(tmp_path):
    (tmp_path / "stonesoup").mkdir()
    (tmp_path / "stonesoup" / "base.py").touch()
    script, name = re.search(r"python (docs/upstream/\S+) (\S+)", README).groups()
    subprocess.run([sys.executable, script, name, tmp_path], cwd=ROOT, check=True)
    assert (tmp_path / "stonesoup" / "dataassociator" / "msmsda.py").exists()


def test_the_links_lead_somewhere():
    links = re.findall(r"\]\((?!http)([^)]+)\)", README)
    assert len(links) > 10
    assert [link for link in links if not (ROOT / link).exists()] == []
