"""Read and write a tracker as YAML, with the options that are no property of it."""

import re
import shlex
import warnings
from collections.abc import Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np
from stonesoup.base import Base
from stonesoup.models.control.linear import LinearControlModel
from stonesoup.tracker import Tracker

from ..._errors import InputError
from .settings import SAVED, Settings, flag

_HEADING = """\
# A Stone Soup tracker, in metres, seconds and radians. Run it with
#     stonesoup-ext track FILE --config THIS_FILE --out tracks.csv
# or load it with stonesoup.serialise.YAML and call update_tracker(time, detections).
"""
_OPTIONS = "# track options:"


def load_tracker(config: Path) -> tuple[Tracker, Settings]:
    """The one tracker in a config, and the options that were saved with it."""
    from ..._config import build_config, read_config

    text = read_config(config)
    loaded = build_config(text, config)
    parts = loaded.values() if isinstance(loaded, Mapping) else [loaded]
    found = [part for part in parts if isinstance(part, Tracker)]
    if len(found) != 1:
        raise InputError(
            f"{config} must describe one tracker, and describes {len(found) or 'none'}. "
            "For one to start from, run: stonesoup-ext track --save-config tracker.yaml"
        )
    if getattr(found[0], "detector", None) is not None:
        warnings.warn(f"{config}: its detector is not used; FILE takes its place.", stacklevel=2)
        found[0].detector = None
    return found[0], _saved_options(config, text)


def link_settings(tracker: Tracker) -> Settings:
    """The options that say the same as a :class:`.LinkTracker`."""
    names = "noise", "acceleration", "max_speed", "max_gap", "hits", "misses"
    return Settings.read(
        {name: getattr(tracker, name) for name in names} | {"class_": tracker.class_key}
    )


def _saved_options(config: Path, text: str) -> Settings:
    names = {flag(name): name for name in SAVED}
    given: dict[str, str] = {}
    try:
        for line in re.findall(rf"(?m)^\s*{_OPTIONS}(.*)", text):
            words = shlex.split(line)
            if len(words) % 2 or not names.keys() >= set(words[::2]):
                raise InputError(f"It may have {', '.join(names)}, each with a value.")
            given |= dict(zip(map(names.__getitem__, words[::2]), words[1::2]))
        return Settings.read(given)
    except ValueError as error:
        raise InputError(f"{config}: its line {_OPTIONS!r} cannot be read. {error}") from None


def dump(tracker: Tracker, saved_options: str) -> str:
    """The tracker as YAML, less the zero control model that a Kalman predictor gives itself."""
    from stonesoup.serialise import YAML

    if not saved_options.isprintable():
        raise InputError("--save-config cannot keep a name that has a line break or a tab in it.")
    tracker = deepcopy(tracker)
    for part in components(tracker):
        control = getattr(part, "control_model", None)
        if isinstance(control, LinearControlModel) and not (
            np.any(control.control_matrix) or np.any(control.control_noise)
        ):
            part.control_model = None
    options = f"# That command also reads the next line.\n{_OPTIONS} {saved_options}\n"
    return _HEADING + options * bool(saved_options) + str(YAML().dumps(tracker))


def components(tracker: Tracker) -> Iterator[Base]:
    """A tracker's parts: its updater, and then all from the outside in."""
    queue = [getattr(tracker, "updater", None), tracker]
    for part in queue:
        if isinstance(part, Base):
            yield part
            queue += [getattr(part, name) for name in type(part).properties]


def find(tracker: Tracker, name: str) -> Any:
    """The first value of a property among a tracker's parts, or `None`."""
    values = (getattr(part, name, None) for part in components(tracker))
    return next((value for value in values if value is not None), None)
