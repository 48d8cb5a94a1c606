"""The YAML entry point.

Stone Soup runs :func:`init_yaml` for everyone who makes a ``YAML()``, so this module imports
little, and changes nothing but the meaning of tags that start with ``!stonesoup_ext.``.
"""

from typing import Any

__all__ = ["init_yaml"]


def init_yaml(yaml: Any) -> None:
    """Teach a Stone Soup ``YAML`` to build this package's components.

    A component's tag is the one that Stone Soup writes, with the whole module path, or the short
    ``!stonesoup_ext.Name``. Its properties are a list of ``- key: value`` or a plain mapping.
    """
    yaml.constructor.add_multi_constructor("!stonesoup_ext.", _construct)


def _construct(constructor: Any, suffix: str, node: Any) -> Any:
    from ._construct import construct, our_class

    return construct(our_class(suffix, node), constructor, node)
