"""Which rows of a labelled table are of which target."""

import warnings

import numpy as np
import pandas as pd

from .._text import quote
from ..engine.arrays import Array
from .reports import Reports

_CLUTTER = {"", "clutter", "noise", "false", "false alarm", "none", "nan", "-1"}
#: A label that is in two places at once, in over this share of its sightings, is of no one target.
_AT_ONCE = 0.3


def targets(names: list[str], which: Array, reports: Reports) -> Array:
    """For each report, its place `which` among the `names`; or -1 if that label means clutter."""
    distinct = reports.originals() == np.arange(len(reports))
    keys = {"label": which, "time": reports.times.microseconds, "sensor": reports.sensor}
    sightings = pd.DataFrame(keys)[distinct].value_counts()
    crowded = (sightings > 1).groupby("label").agg(["mean", "sum"])
    clutter = np.array([name.lower() in _CLUTTER for name in names])
    clutter[crowded.index[(crowded["mean"] > _AT_ONCE) & (crowded["sum"] > 2)]] = True
    if shown := [quote(names[each]) for each in np.unique(which[clutter[which]]) if names[each]]:
        listed = ", ".join(shown[:5]) + " and more" * (len(shown) > 5)
        warnings.warn(
            f"{reports.table.path}: rows labelled {listed} "
            "are taken as clutter, since the label says so or is in several places at once.",
            stacklevel=2,
        )
    return np.where(clutter[which], -1, which)
