"""Associations of angle tracks."""

from stonesoup.base import Property
from stonesoup.types.association import TimeRangeAssociation


class HingeAssociation(TimeRangeAssociation):
    """Angle tracks of one object, with the hinge-angle test that they passed.

    The time range runs from the first instant at which two of them were compared to the last. A
    single instant is given a length of one microsecond, since a time range cannot be empty.
    """

    statistic: float | None = Property(
        default=None,
        doc="Mean squared hinge difference, in sigmas, over every pair of the tracks. It is near "
        "1 for one object.",
    )
    instants: int | None = Property(
        default=None,
        doc="The number of differences in that mean; for a pair, its degrees of freedom.",
    )
