"""Build a component from a YAML node, with errors that name the line and the cure."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from importlib import import_module
from numbers import Real
from types import UnionType
from typing import Any, Union, get_args, get_origin

import numpy as np
from ruamel.yaml.constructor import ConstructorError
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.nodes import MappingNode, ScalarNode, SequenceNode
from stonesoup.base import Base, Property
from stonesoup.types.numeric import Probability

from . import _COMPONENTS

_MERGE = "tag:yaml.org,2002:merge"
#: Stone Soup takes a negative one of these without a word, and then tracks nonsense.
_NOISES = ("noise_covar", "noise_diff_coeff", "covar", "linear_noise_coeffs", "turn_noise_coeff")


def fault(node: Any, problem: str) -> ConstructorError:
    """An error at a node's line."""
    return ConstructorError(problem=problem, problem_mark=node.start_mark)


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` may be a misspelling of."""
    folded = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(word.lower(), folded, 1)
    return folded[matches[0]] if matches else None


def our_class(suffix: str, node: Any) -> type:
    """The component of this package that ``!stonesoup_ext.<suffix>`` names."""
    module, _, name = suffix.rpartition(".")
    if name in _COMPONENTS and module in ("", _COMPONENTS[name]):
        return getattr(import_module(__package__), name)
    near = nearest(name, _COMPONENTS)
    cure = f"Did you mean !stonesoup_ext.{near}?" if near else f"It has {', '.join(_COMPONENTS)}."
    raise fault(node, f"stonesoup_ext has no component {suffix!r}. {cure}")


def construct(class_: Any, constructor: Any, node: Any) -> Any:
    """Build a component from a list of ``- key: value``, a mapping, or nothing."""
    values = {}
    for name, (key, value) in _pairs(node).items():
        if name not in class_.properties and not _is_sensor_pose(class_, name):
            near = nearest(name, class_.properties)
            cure = f"Did you mean {near}?" if near else f"It has {', '.join(class_.properties)}."
            raise fault(key, f"{class_.__name__} has no property {name!r}. {cure}")
        values[name] = construct_value(constructor, value)
        if name in class_.properties and (wanted := _unmet(class_.properties[name], name, values)):
            raise fault(key, f"{class_.__name__}: {name} must be {wanted}.")
    try:
        return class_(**values)
    except Exception as error:
        message = str(error) or type(error).__name__
        named = [key for name, (key, _) in _pairs(node).items() if f": {name} must" in message]
        if class_.__name__ not in message:
            message = f"{class_.__name__}: {message}"
        raise fault(named[0] if named else node, message) from error


def construct_value(constructor: Any, node: Any) -> Any:
    """Build a node whole."""
    with blaming(node):
        return constructor.construct_object(node, deep=True)


@contextmanager
def blaming(node: Any) -> Iterator[None]:
    """Give a node's line to an error that has none."""
    try:
        yield
    except MarkedYAMLError:
        raise
    except Exception as error:
        raise fault(node, f"this value cannot be read: {error}") from error


def _pairs(node: Any) -> dict[str, tuple[Any, Any]]:
    """The key and value nodes of each property, with ``<<`` merged in."""
    if isinstance(node, ScalarNode) and node.value in ("", "null", "~"):
        return {}
    merged: dict[str, tuple[Any, Any]] = {}
    pairs: dict[str, tuple[Any, Any]] = {}
    for item in node.value if isinstance(node, SequenceNode) else [node]:
        if not isinstance(item, MappingNode):
            raise fault(item, "a property is written 'name: value', with a space after the colon.")
        for key, value in item.value:
            if key.tag == _MERGE:
                merged = {**_pairs(value), **merged}
            elif not isinstance(key, ScalarNode):
                raise fault(key, "a property's name must be a word.")
            elif key.value in pairs:
                raise fault(key, f"the property {key.value!r} is given twice.")
            else:
                pairs[key.value] = key, value
    return {**merged, **pairs}


def _is_sensor_pose(class_: type, name: str) -> bool:
    """Stone Soup's sensors take, and are written with, two arguments that are not properties."""
    is_sensor = any(base.__name__ == "PlatformMountable" for base in class_.__mro__)
    return is_sensor and name in ("position", "orientation", "velocity")


def _unmet(property_: Property, name: str, values: Mapping[str, Any]) -> str | None:
    """What a property must be, if its value is plainly not that."""
    value, kind = values[name], property_.cls
    if get_origin(kind) in (Union, UnionType):
        kinds = [option for option in get_args(kind) if option is not type(None)]
        kind = kinds[0] if len(kinds) == 1 else None
    if value is None:
        needed = kind in (float, int, bool, Probability) and property_.default is not None
        return "given a value" if needed and kind is property_.cls else None
    shown = repr(value) if isinstance(value, str | Real) else "this"
    if kind in (float, int, Probability) and (isinstance(value, str) or np.any(value != value)):
        return f"a number, not {shown}"
    if kind is bool and isinstance(value, str):
        return f"true or false, not {shown}"
    if kind is timedelta and isinstance(value, str | Real):
        return "a duration in seconds with its tag, as in !datetime.timedelta 2.5"
    untagged = isinstance(value, str | Real | Mapping | list)
    if untagged and get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, Base):
        return f"a {kind.__name__}, written with its tag (!stonesoup... or !stonesoup_ext...)"
    if name in _NOISES and not _is_noise(value):
        return "finite and not negative (as a matrix, symmetric and positive semi-definite)"
    return None


def _is_noise(value: Any) -> bool:
    try:
        noise = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        return True  # a kind that the component itself must judge
    if not np.isfinite(noise).all():
        return False
    if noise.ndim != 2 or noise.shape[0] != noise.shape[1] or not noise.size:
        return noise.ndim > 1 or bool(np.all(noise >= 0))
    tolerance = 1e-9 * np.abs(noise).max()
    symmetric = np.abs(noise - noise.T).max() <= 1000 * tolerance
    return bool(symmetric and np.linalg.eigvalsh(noise)[0] >= -tolerance)
