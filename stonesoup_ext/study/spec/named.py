"""A study's tracker that is a method's name and a few settings, as in ``track``."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ruamel.yaml.nodes import MappingNode, ScalarNode

from ..._errors import InputError
from ..._methods import LINK, NAMES
from ..._text import quote
from . import fields
from .recipe import Recipe

_NEEDED = "noise", "acceleration", "max_speed"
_WHOLE = {"hits": 400, "misses": 400, "depth": 50, "dimensions": 3}
_OTHERS = "bearing_noise", "gate", "prob_detect", "clutter_density"
SETTINGS = ("method", *_NEEDED, *_OTHERS, *_WHOLE)
_OF_LINK = (*_NEEDED, "hits", "misses")


@dataclass(frozen=True)
class Named(Recipe):
    """A mapping of :data:`SETTINGS`."""

    @classmethod
    def of(cls, place: Recipe, name: str, settings: Mapping[str, Recipe]) -> "Named":
        """One with some settings. Unless they name a method, its `name` does."""
        mark = place.node.start_mark

        def word(text: str) -> ScalarNode:
            return ScalarNode("tag:yaml.org,2002:str", text, mark, mark)

        nodes = {"method": word(name)} | {key: each.node for key, each in settings.items()}
        pairs = [(word(key), node) for key, node in nodes.items()]
        return cls(
            MappingNode("tag:yaml.org,2002:map", pairs, mark, mark), place.file, place.folder
        )

    def part(self, node: Any) -> Recipe:
        kind = Named if isinstance(node, MappingNode) else Recipe
        return kind(node, self.file, self.folder)

    def with_settings(self, settings: Mapping[str, Recipe]) -> "Named":
        """The same, but for some settings."""
        return self.of(self, "", fields.mapping(self, "a tracker") | dict(settings))

    def build(self) -> Any:
        from ... import LinkTracker
        from ..._trackers import build_tracker

        given = fields.mapping(self, "a tracker")
        method = fields.text(place := given.pop("method"), "method")
        if method not in NAMES:
            raise place.error(f"there is no method {quote(method)}. {fields.cure(method, NAMES)}")
        values = {name: _value(name, each) for name, each in given.items()}
        if method == LINK:
            for name in sorted(values.keys() - _OF_LINK):
                raise given[name].error(f"link takes no {name}.")
            return LinkTracker(**values)
        if lacking := [name for name in _NEEDED if name not in values]:
            raise self.error(
                f"{method} needs {', '.join(lacking)}, beside its name or in the study's settings."
            )
        if "bearing_noise" in values:
            values["bearing_noise"] = math.radians(values["bearing_noise"])
        values.setdefault("dimensions", 2)
        try:
            return build_tracker(method, pre_gate=True, **values)
        except (InputError, ValueError) as error:
            raise self.error(str(error)) from None


def _value(name: str, recipe: Recipe) -> Any:
    value = fields.number(recipe, name, 2 * (name == "dimensions"), name in _WHOLE)
    most = _WHOLE.get(name, 1 if name == "prob_detect" else 1e100)
    if value > most or not (value or name == "acceleration"):
        raise recipe.error(f"{name} must be above 0, and at most {most:g}.")
    return value
