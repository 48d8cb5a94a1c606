"""Our tags in Stone Soup's own loader."""

import subprocess
import sys

import pytest
from ruamel.yaml.constructor import ConstructorError
from stonesoup.serialise import YAML

from stonesoup_ext import DiscreteWhiteAcceleration


@pytest.mark.parametrize("typ", ["rt", "safe"])
@pytest.mark.parametrize(
    "text",
    [
        "!stonesoup_ext.models.transition.DiscreteWhiteAcceleration\n- acceleration: 2",
        "!stonesoup_ext.DiscreteWhiteAcceleration\n- acceleration: 2",
        "!stonesoup_ext.DiscreteWhiteAcceleration\nacceleration: 2",
        "!stonesoup_ext.DiscreteWhiteAcceleration {<<: {acceleration: 1}, acceleration: 2}",
    ],
)
def test_forms(text, typ):
    model = YAML(typ=typ).load(text)
    assert type(model) is DiscreteWhiteAcceleration and model.acceleration == 2


@pytest.mark.parametrize(
    ("text", "message", "line"),
    [
        ("DiscreteWhiteAceleration {}", "mean !stonesoup_ext.DiscreteWhiteAcceleration?", 2),
        (
            "tracker.DiscreteWhiteAcceleration {}",
            "mean !stonesoup_ext.DiscreteWhiteAcceleration?",
            2,
        ),
        ("serialise.init_yaml {}", "has no component", 2),
        ("_text.Path {}", "has no component", 2),
        ("DiscreteWhiteAcceleration\n  - aceleration: 2", "Did you mean acceleration?", 3),
        ("DiscreteWhiteAcceleration\n  - acceleration: -2", "acceleration must be a number", 3),
        ("DiscreteWhiteAcceleration\n  - acceleration:2", "with a space after the colon", 3),
        ("DiscreteWhiteAcceleration\n  - seed: 1\n  - seed: 2", "'seed' is given twice", 4),
        ("DiscreteWhiteAcceleration", "missing a required argument: 'acceleration'", 2),
    ],
)
def test_errors_name_the_line(text, message, line):
    with pytest.raises(ConstructorError) as caught:
        YAML().load(f"first: 1\nsecond: !stonesoup_ext.{text}")
    assert message in str(caught.value) and f"line {line}," in str(caught.value)


def test_the_entry_point_and_help_import_little():
    script = """
import sys
import stonesoup_ext.serialise
assert not {"numpy", "click", "stonesoup"} & set(sys.modules)
from stonesoup_ext.cli import main
for command in ([], ["track"]):
    main([*command, "--help"], standalone_mode=False)
assert not {"numpy", "pandas", "matplotlib", "dask", "stonesoup"} & set(sys.modules)
from stonesoup.serialise import YAML
reader = YAML().load("!stonesoup_ext.TableDetectionReader {path: a.csv, scan: 2}")
assert reader.scan == 2 and not {"pandas", "matplotlib", "dask"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
