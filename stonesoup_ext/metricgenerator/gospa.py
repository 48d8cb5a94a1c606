"""GOSPA for thousands of targets."""

from typing import Any

import numpy as np
from stonesoup.base import Property
from stonesoup.types.metric import TimeRangeMetric

from ..bridge.checks import check_number
from ._samples import SceneMetric


class BatchGOSPA(SceneMetric):
    r"""GOSPA of positions, with the share of targets held and the number of false tracks.

    In each scan,

    .. math:: d^p = \min \sum_{pairs} \|x - \hat x\|^p + \frac{c^p}{2} (missed + false),

    as in Stone Soup's ``GOSPAMetric`` with a Euclidean measure, but only pairs within :math:`c`
    are ever compared. "GOSPA" and "False tracks" are means over scans. "Held" is the percentage
    of true states that have a track.

    References
    ----------
    Rahmathullah, García-Fernández and Svensson, "Generalized optimal sub-pattern assignment
    metric", 2017.
    """

    c: float = Property(doc="The cut-off distance.")
    p: float = Property(default=2.0, doc="The exponent. Default 2.")
    settle: int = Property(
        default=0, doc="First scans to leave out of the means, while tracks start. Default 0."
    )
    generator_name: str = Property(default="gospa", doc="The manager's key for the results.")
    rms: bool = Property(
        default=False,
        doc='Also give "RMS GOSPA", the root mean square over scans, and its parts for '
        "localisation, missed targets and false tracks. It needs p = 2. Default false.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        check_number(self, "c", above=0)
        check_number(self, "p", at_least=1)
        check_number(self, "settle", at_least=0, whole=True)
        if self.rms and self.p != 2:
            raise ValueError(f"{type(self).__name__}: rms needs p = 2")

    def compute_metric(self, manager: Any, **kwargs: Any) -> list[TimeRangeMetric]:
        """The metrics for the tracks and truth that `manager` holds."""
        scene = self._scene(manager)
        count, settled = len(scene.times), slice(self.settle, None)
        if not (scene.truth.scan >= self.settle).any():
            raise ValueError(f"there is no truth after the first {self.settle} scans")
        partner = scene.nearest_pairs(self.mapping, self.c, self.p)
        found = partner >= 0
        distances = np.linalg.norm(scene.errors(partner, self.mapping)[found], axis=1)
        held, targets, tracks = (
            np.bincount(scans, minlength=count)
            for scans in (scene.truth.scan[found], scene.truth.scan, scene.tracks.scan)
        )
        paired = np.bincount(scene.truth.scan[found], (distances / self.c) ** self.p, count)
        gospa = self.c * (paired + (targets + tracks) / 2 - held) ** (1 / self.p)
        values = {
            "GOSPA": gospa[settled].mean(),
            "Held": 100 * held[settled].sum() / targets[settled].sum(),
            "False tracks": (tracks - held)[settled].mean(),
        }
        if self.rms:
            parts = {
                "localisation": paired,
                "missed": (targets - held) / 2,
                "false": (tracks - held) / 2,
            }
            parts = {"GOSPA": np.sum(list(parts.values()), axis=0)} | parts
            values |= {f"RMS {n}": self.c * np.sqrt(v[settled].mean()) for n, v in parts.items()}
        return [
            *(self._summary(title, float(value), scene.times) for title, value in values.items()),
            self._history("GOSPA", gospa, scene.times),
        ]
