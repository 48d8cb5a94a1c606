"""The package as a whole: its layers, its entry points, and every component's storage."""

import ast
import json
import pickle
import subprocess
import sys
from functools import cache
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import numpy as np
import pytest
from stonesoup.serialise import YAML

import stonesoup_ext as ext
from tests.tracking import OURS, cartesian, motion, run, scene, summary, tracker

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "stonesoup_ext"
ALGORITHMS = {
    "bridge", "dataassociator", "feeder", "hypothesiser", "initiator", "measures", "models",
    "predictor", "smoother", "tracker", "types", "updater",
}  # fmt: skip


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


@cache
def imported(path):
    """The absolute name of everything that a file imports."""
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    names = []
    for node in ast.walk(ast.parse(read(path))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            name = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{name}.{alias.name}" for alias in node.names]
    return names


def imports():
    """Each import in the package, with the top-level part that makes it."""
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).with_suffix("").parts[0]
        yield from ((part, name) for name in imported(path))


def test_imports_run_one_way():
    def layer(part):
        return {"engine": 0, "_errors": 0, "study": 2, "jobs": 3, "cli": 4, "__main__": 4}.get(
            part, 1
        )

    ours = [
        (part, name.split(".")) for part, name in imports() if name.startswith("stonesoup_ext.")
    ]
    assert len(ours) > 100
    assert [(part, name) for part, name in ours if layer(name[1]) > layer(part)] == []


def test_each_part_keeps_to_what_it_may_touch():
    for part, name in imports():
        top, second = [*name.split("."), ""][:2]
        assert top not in ("click", "rich") or part == "cli", (part, name)
        if part == "cli" and top == "stonesoup_ext":
            assert second in ("cli", "jobs") or second.startswith("_"), name
        if part == "tables":
            assert top != "stonesoup" and second != "bridge", name


def test_one_file_uses_stone_soups_private_attributes():
    users = [path for path in PACKAGE.rglob("*.py") if "_property_" in read(path)]
    assert users == [PACKAGE / "bridge" / "internals.py"]


def test_the_layout_page_names_every_folder():
    folders = [path.parent.name for path in PACKAGE.glob("*/__init__.py")]
    assert [name for name in folders if f"``{name}/``" not in read("docs/layout.rst")] == []


def test_the_algorithms_need_only_stone_soup_numpy_and_scipy():
    for part, name in imports():
        top, _, rest = name.partition(".")
        if top in sys.stdlib_module_names or top in ("numpy", "scipy"):
            continue
        if part == "engine":
            assert name.startswith(("stonesoup_ext.engine.", "stonesoup_ext._errors.")), name
        elif part in ALGORITHMS and top != "stonesoup":
            assert top == "stonesoup_ext", (part, name)
            assert rest.split(".")[0] in ALGORITHMS | {"engine", "_errors"}, (part, name)


@pytest.mark.parametrize("name", ext.__all__)
def test_a_component_is_one_documented_class_by_either_route(name):
    component = getattr(ext, name)
    assert getattr(import_module("stonesoup.plugins.ext"), name) is component
    assert component.__doc__
    assert all(each.doc for each in component.properties.values())
    assert f"autoclass:: {name}\n" in read("docs/api.rst")


def test_trackers_round_trip_in_a_process_that_has_not_imported_the_plugin(tmp_path):
    parts = {method: tracker(method) for method in OURS}
    parts["smoother"] = ext.MultirateHaarSmoother(motion())
    parts["predictor"] = ext.CurrentStatisticalPredictor(ext.CurrentStatistical(9, 0.2))
    parts["wrapper"] = ext.ExclusiveInitiator(parts["lsq"].initiator, parts["lsq"].data_associator)
    YAML().dump(parts, tmp_path / "in.yaml")
    script = """
import json, pathlib, sys
from stonesoup.serialise import YAML
yaml = YAML()
print(json.dumps([name for name in ("pandas", "matplotlib", "dask") if name in sys.modules]))
yaml.dump(yaml.load(pathlib.Path("in.yaml")), pathlib.Path("out.yaml"))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert json.loads(done.stdout) == [], done.stderr
    assert (tmp_path / "out.yaml").read_text() == (tmp_path / "in.yaml").read_text()

    loaded = pickle.loads(pickle.dumps(YAML().load(tmp_path / "out.yaml")))
    scans, _ = scene(0)
    for method in OURS:
        assert summary(run(loaded[method], scans)) == summary(run(parts[method], scans))


@pytest.mark.parametrize("method", OURS)
def test_a_shipped_tracker_loads_in_stone_soup_and_follows_its_targets(method):
    loaded = YAML().load(ROOT / "configs" / "trackers" / f"{method}.yaml")
    scans, starts = scene(4, 3, 15, 2, side=3000, sensor=cartesian(10))
    for _, detections in scans:
        for each in detections:
            each.measurement_model = None
    run(loaded, scans)
    mapping = list(loaded.updater.measurement_model.mapping)
    found = sorted(np.asarray(each.mean)[mapping, 0].tolist() for each in loaded.tracks)
    truth = sorted((starts[:, ::2] + 15 * starts[:, 1::2]).tolist())
    assert len(found) == 3
    for place, expected in zip(found, truth):
        assert place == pytest.approx(expected, abs=40)
