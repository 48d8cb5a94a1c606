"""The YAML entry point."""

from typing import Any


def init_yaml(yaml: Any) -> None:
    """Teach a Stone Soup ``YAML`` the ``!stonesoup_ext.`` tags."""
    yaml.constructor.add_multi_constructor("!stonesoup_ext.", _construct)


def _construct(constructor: Any, suffix: str, node: Any) -> Any:
    from importlib import import_module

    module, _, name = f"stonesoup_ext.{suffix}".rpartition(".")
    constructor.deep_construct = True
    (properties,) = constructor.construct_yaml_omap(node)
    return getattr(import_module(module), name)(**properties)
