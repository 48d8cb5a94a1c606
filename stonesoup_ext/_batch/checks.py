"""Checks of a component's properties, for use in its constructor."""

import math
from numbers import Integral, Real
from typing import Any


def check_number(
    component: Any,
    name: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    whole: bool = False,
) -> None:
    """Raise ``ValueError`` unless a property is a number within bounds.

    It must be finite, unless `at_most` is infinite.
    """
    value = getattr(component, name)
    if isinstance(value, Integral if whole else Real) and not isinstance(value, bool):
        number = float(value)
        if (
            (math.isfinite(number) or number == at_most)
            and (above is None or number > above)
            and (at_least is None or number >= at_least)
            and (below is None or number < below)
            and (at_most is None or number <= at_most)
        ):
            return
    bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    wanted = " and ".join(
        f"{word} {bound:g}" for word, bound in bounds.items() if bound not in (None, math.inf)
    )
    kind = "a whole number" if whole else "a number"
    raise ValueError(f"{type(component).__name__}: {name} must be {kind} {wanted}, not {value!r}")


def check_type(component: Any, name: str, kind: type) -> None:
    """Raise ``TypeError`` unless a property is of the given class."""
    value = getattr(component, name)
    if not isinstance(value, kind):
        raise TypeError(
            f"{type(component).__name__}: {name} must be a {kind.__name__}, "
            f"not a {type(value).__name__}"
        )
