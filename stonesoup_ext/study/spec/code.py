"""A user's own modules, which have no version to go by: what they hold, and keeping them fresh."""

import ast
import importlib
import inspect
import os
import sys
import sysconfig
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any, NamedTuple

from ..._errors import InputError
from .recipe import components, digest, file_digest

_VERSIONED = {"stonesoup", "stonesoup_ext", *sys.stdlib_module_names}


class Source(NamedTuple):
    """A module's file, and the hash of what that held when the module was imported."""

    path: Path
    digest: str


#: The modules that this process has used in a study.
_loaded: dict[str, Source] = {}


def sources_of(value: Any) -> dict[str, Source]:
    """The modules of the classes within `value`, and those that they import from beside them."""
    classes = {base for component in components(value) for base in type(component).__mro__}
    waiting = [name for name in {each.__module__ for each in classes} if _file(name)]
    found: dict[str, Source] = {}
    for name in waiting:
        path = _file(name)
        if name in found or path is None:
            continue
        found[name] = _loaded.setdefault(name, Source(path, file_digest(path)))
        root = path.parents[name.count(".") + (path.name == "__init__.py")]
        if str(root) in sysconfig.get_paths().values():
            continue
        waiting += [each for each in _imported(name) if root in (_file(each) or root).parents]
    return found


def _file(name: str) -> Path | None:
    file = getattr(sys.modules.get(name), "__file__", None)
    if file is None or name.split(".")[0] in _VERSIONED:
        return None
    return Path(file).absolute()


def _imported(name: str) -> list[str]:
    """The modules that a module's source names in its imports, less those that are installed."""
    module, names = sys.modules[name], []
    with suppress(OSError, TypeError, SyntaxError, ImportError):
        for node in ast.walk(ast.parse(Path(inspect.getfile(module)).read_bytes())):
            if isinstance(node, ast.Import):
                names += [each.name for each in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = "." * node.level + (node.module or "")
                base = importlib.util.resolve_name(base, module.__package__)
                names += [base, *(f"{base}.{each.name}" for each in node.names)]
    return [each for each in names if "site-packages" not in (_file(each) or Path()).parts]


def code_digest(sources: Mapping[str, Source]) -> str:
    """One hash of them all."""
    return digest(sorted({each.digest for each in sources.values()} - {""}))


def forget_edited() -> None:
    """Have the modules imported afresh, if any has been edited since it was used."""
    if any(_file(n) != s.path or file_digest(s.path) != s.digest for n, s in _loaded.items()):
        _forget(_loaded)
        _loaded.clear()


def require(sources: Mapping[str, Source]) -> None:
    """See that this process will run just this code; raise if its files hold any other."""
    sources = {name: each for name, each in sources.items() if name != "__main__"}
    if all(_loaded.get(name) == each for name, each in sources.items()):
        return
    for path, wanted in sources.values():
        if file_digest(path) != wanted:
            raise InputError(
                f"A worker's {path} is missing, or is not as it was when the study began. Give "
                "every machine the same file at that path, and run the command again."
            )
    _forget({**_loaded, **sources})
    _loaded.clear()
    _loaded.update(sources)


def _forget(sources: Mapping[str, Source]) -> None:
    for name, (path, _) in sources.items():
        if name != "__main__" and _file(name) in (path, None):
            sys.modules.pop(name, None)
            # Python misses an edit that keeps the size and falls within the same second.
            with suppress(OSError):
                os.remove(cache_from_source(str(path)))
    importlib.invalidate_caches()
