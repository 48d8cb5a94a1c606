"""Tell whether a component behaves as a class that the engine knows, and say so when not."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from inspect import getattr_static

from stonesoup.base import Property

_BOOKKEEPING = {"_properties", "_subclasses", "_abc_impl"}
_PACKAGE = __name__.partition(".")[0]
_NOTES: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class NotPlanned(Exception):
    """A component must run through its own methods. The message names it and the reason."""


def _class_of(component: object) -> type:
    return type(component)


@cache
def _comparison(kind: type, known: type) -> tuple[frozenset[str], frozenset[str]]:
    """The names that `kind` overrides, and those that an instance might."""
    members = {
        name: getattr_static(known, name)
        for name in dir(known)
        if name == "__call__" or not (name.startswith("__") or name in _BOOKKEEPING)
    }
    # A property is read afresh at each scan, however a subclass provides it.
    names = [name for name, member in members.items() if not isinstance(member, Property)]
    return (
        frozenset(name for name in names if getattr_static(kind, name) is not members[name]),
        frozenset(name for name in names if name[0] != "_" and callable(getattr(known, name))),
    )


def overrides(component: object, known: type) -> frozenset[str]:
    """The methods of a class that a component of it, or of a subclass, has replaced."""
    by_class, public = _comparison(_class_of(component), known)
    own = vars(component)
    if public.isdisjoint(own):
        return by_class
    return by_class | {name for name in public if callable(own.get(name))}


@cache
def _nearest(kind: type, choices: tuple[type, ...]) -> type | None:
    return next((base for base in kind.__mro__ if base in choices), None)


def known_as(
    component: object, choices: tuple[type, ...], harmless: Collection[str] = ()
) -> type | None:
    """The class among `choices` that a component behaves as, but for `harmless` methods."""
    known = _nearest(_class_of(component), choices)
    if known is None or overrides(component, known).difference(harmless):
        return None
    return known


def require(component: object, choices: tuple[type, ...], harmless: Collection[str] = ()) -> type:
    """As :func:`known_as`, but raise :class:`NotPlanned` if there is none."""
    if known := known_as(component, choices, harmless):
        return known
    name = type(component).__name__
    if base := _nearest(_class_of(component), choices):
        changed = sorted(overrides(component, base).difference(harmless))
        raise NotPlanned(f"{name} overrides {', '.join(changed)} of {base.__name__}")
    raise NotPlanned(f"{name} has no array form")


def our_class(component: object) -> type:
    """The class of this package from which a component's own derives most nearly."""
    return _ours(_class_of(component))


@cache
def _ours(kind: type) -> type:
    return next(base for base in kind.__mro__ if base.__module__.startswith(f"{_PACKAGE}."))


def note(reason: object) -> None:
    """Say why something runs slowly: to the tracker that is listening, or else in a warning."""
    notes = _NOTES.get()
    if notes is None:
        warn([str(reason)])
    elif str(reason) not in notes:
        notes.append(str(reason))


def warn(reasons: list[str], advice: str = "") -> None:
    """Warn that speed is lost."""
    message = f"Part of the tracker runs at Stone Soup's speed: {'; '.join(reasons)}.{advice}"
    warnings.warn(message, stacklevel=1)


@contextmanager
def listening(notes: list[str]) -> Iterator[list[str]]:
    """Add to a list whatever is noted within the block."""
    token = _NOTES.set(notes)
    try:
        yield notes
    finally:
        _NOTES.reset(token)
