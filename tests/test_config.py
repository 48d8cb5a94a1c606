"""The loader of our commands' configs."""

import re

import numpy as np
import pytest
from ruamel.yaml.constructor import ConstructorError
from stonesoup.sensor.radar import RadarBearingRange
from stonesoup.serialise import YAML

from stonesoup_ext._config import compose_config, construct_config, load_config
from stonesoup_ext._errors import InputError

MOTION = "!stonesoup.models.transition.linear.ConstantVelocity"
SENSOR = "!stonesoup.models.measurement.linear.LinearGaussian"
PREDICTOR = "!stonesoup.predictor.kalman.KalmanPredictor"
DELETER = "!stonesoup.deleter.time.UpdateTimeDeleter"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "a.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "a.yaml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_plain_mappings_in_any_encoding(load, encoding):
    text = f"name: Zoë\r\nmodel: &m {MOTION}\r\n  noise_diff_coeff:\xa01e-3\r\nagain: *m\r\n"
    config = load(text, encoding)
    assert config["name"] == "Zoë" and config["model"].noise_diff_coeff == 0.001
    assert config["again"] is config["model"]


@pytest.mark.parametrize(("name", "page"), [("Москва", "cp1251"), ("東京カメラ", "cp932")])
def test_other_code_pages(load, name, page):
    assert load(f"name: {name}", page)["name"] == name


def test_stone_soups_own_loader_is_not_changed(load):
    text = f"{MOTION} {{noise_diff_coeff: 1}}"
    assert load(text).noise_diff_coeff == 1
    with pytest.raises(ConstructorError, match="expected a sequence"):
        YAML().load(text)
    assert YAML().load("!unknown [1]") == [1]


def test_what_stone_soup_writes_loads(load):
    radar = RadarBearingRange((0, 2), np.eye(2), ndim_state=4, position=np.array([[3.0], [4]]))
    assert load(YAML().dumps(radar)).position.ravel().tolist() == [3, 4]


def test_the_plugin_path_and_a_users_own_class(load, tmp_path, monkeypatch):
    assert load("!stonesoup.plugins.ext.DiscreteWhiteAcceleration {acceleration: 2}").ndim == 2
    (tmp_path / "own_parts.py").write_text(
        "from stonesoup.base import Base, Property\nclass Part(Base):\n    size: int = Property()"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert load("!own_parts.Part {size: 3}").size == 3


def test_a_node_builds_afresh_each_time():
    node = compose_config(
        f"base: &b {{a: 1}}\nmore: {{<<: *b}}\nm: {MOTION} {{noise_diff_coeff: 1}}"
    )
    first, second = construct_config(node, "a"), construct_config(node, "a")
    assert first["m"] is not second["m"] and second["more"]["a"] == 1


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
CHAIN = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(99))
REFUSED = {
    "": "a.yaml is empty",
    "# nothing\n---\n": "a.yaml is empty",
    f"a: 1\nb: {MOTION[:-2]}y {{}}": f"line 2, column 4: there is no component {MOTION[:-2]}y. "
    f"Did you mean {MOTION}?",
    "!stonesoup.predictors.KalmanPredictor {}": f"Did you mean {PREDICTOR}?",
    "!KalmanPredictor {}": f"Did you mean {PREDICTOR}?",
    "!stonesoup-ext.MSMSDA {}": "Did you mean !stonesoup_ext.MSMSDA?",
    "!stonesoup.types.array.StateVektor [1]": "Did you mean !stonesoup.types.array.StateVector?",
    "!stonesoup.serialise.import_module {name: os}": "there is no component",
    "!pathlib.PurePath [a]": "there is no component",
    "!!python/object/apply:builtins.len [[]]": "there is no component !!python/object",
    f"{MOTION}\n- noise_dif_coeff: 1": "line 2, column 3: ConstantVelocity has no property "
    "'noise_dif_coeff'. Did you mean noise_diff_coeff?",
    f"{MOTION}\n- noise_diff_coeff: -1": "noise_diff_coeff must be finite and not negative",
    f"{MOTION}\n- noise_diff_coeff: 1,5": "must be a number, not '1,5'",
    f"{MOTION}\n- noise_diff_coeff: .nan": "must be a number",
    f"{MOTION}\n- noise_diff_coeff:": "must be given a value",
    f"{SENSOR}\nndim_state: 4\nmapping: [0, 2]\nnoise_covar: [[1, 0], [0, -1]]": "line 4",
    f"{PREDICTOR}\ntransition_model: {{a: 1}}": "must be a LinearGaussianTransitionModel, written",
    f"{DELETER}\ntime_since_update: 3": "!datetime.timedelta 2.5",
    f"{DELETER}\ndelete_last_pred: no": "must be true or false, not 'no'",
    f"{DELETER}\ntime_since_update: !datetime.timedelta 3s": "line 2, column 20",
    "a:\n  b:\n    c: !numpy.ndarray [[1], [1, 2]]": "line 3",
    "a: 1\na: 2": "line 2, column 1",
    "a:\n\tb: 1": "line 2, column 1: YAML is indented with spaces",
    "a: [1\nb: 2": "not valid YAML",
    "a: *b": "undefined alias",
    "a: 1\n---\nb: 2": "line 2",
    "a: 1\nb: \x07": "line 2: YAML allows no control characters",
    "a: &a [*a]": "the alias *a is inside what it refers to",
    "[" * 5000: "deeper than the limit of 64 levels",
    CHAIN: "line 64, column 12: the nesting is deeper",
    LAUGHS: "the aliases expand past the limit of 1,000,000 values",
    "# padding\n" * 100_001: "longer than a config's limit",
}


@pytest.mark.parametrize(("text", "message"), REFUSED.items(), ids=range(len(REFUSED)))
def test_refused_with_line_and_cause(load, text, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        load(text)
    assert "\n" not in str(caught.value)


def test_the_deepest_config_allowed_loads(load):
    assert str(load("[" * 64 + "]" * 64)).count("[") == 64
