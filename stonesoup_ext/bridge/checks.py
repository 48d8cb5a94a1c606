"""Checks of a component's properties, for use in its constructor."""

import math
from collections.abc import Collection
from datetime import timedelta
from numbers import Integral, Real

import numpy as np


def check_number(
    component: object,
    name: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    whole: bool = False,
) -> None:
    """Raise ``ValueError`` unless a property is a number within bounds.

    It must be finite, unless `at_most` is infinite. A whole number such as 3.0 becomes an `int`.
    """
    value = getattr(component, name)
    if isinstance(value, np.ndarray) and value.shape == ():
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if (
            (math.isfinite(number) or number == at_most)
            and (not whole or number.is_integer())
            and (above is None or number > above)
            and (at_least is None or number >= at_least)
            and (below is None or number < below)
            and (at_most is None or number <= at_most)
        ):
            if whole and not isinstance(getattr(component, name), Integral):
                setattr(component, name, int(number))
            return
    bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    wanted = " and ".join(
        f"{word} {bound:g}" for word, bound in bounds.items() if bound not in (None, math.inf)
    )
    kind = "a whole number" if whole else "a number"
    raise ValueError(f"{type(component).__name__}: {name} must be {kind} {wanted}, not {value!r}")


def duration(component: object, name: str) -> int | None:
    """A property that is `None`, a ``timedelta`` or seconds, in microseconds; never negative."""
    value = getattr(component, name)
    if value is None:
        return None
    if isinstance(value, np.timedelta64):
        value = float(value / np.timedelta64(1, "s"))
    seconds = value.total_seconds() if isinstance(value, timedelta) else value
    if not (isinstance(seconds, Real) and 0 <= float(seconds) <= 1e12):
        raise ValueError(
            f"{type(component).__name__}: {name} must be a timedelta or seconds, from 0 to 1e12, "
            f"not {value!r}"
        )
    return round(float(seconds) * 1e6)


def check_flag(component: object, name: str) -> None:
    """Raise ``TypeError`` unless a property is true or false, as NumPy or YAML may give those."""
    value = getattr(component, name)
    if not (isinstance(value, np.bool_ | Integral) and value in (0, 1)):
        check_type(component, name, bool)


def check_choice(component: object, name: str, choices: Collection[str]) -> None:
    """Raise ``ValueError`` unless a property is one of some words."""
    value = getattr(component, name)
    if not isinstance(value, str) or value not in choices:
        raise ValueError(
            f"{type(component).__name__}: {name} must be one of {', '.join(choices)}, "
            f"not {value!r}"
        )


def check_type(component: object, name: str, kind: type) -> None:
    """Raise ``TypeError`` unless a property is of the given class."""
    value = getattr(component, name)
    if not isinstance(value, kind):
        raise TypeError(
            f"{type(component).__name__}: {name} must be a {kind.__name__}, "
            f"not a {type(value).__name__}"
        )
