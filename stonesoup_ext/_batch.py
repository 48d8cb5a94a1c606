"""Lets pickles from the first release load. They name classes in modules under this name.

Those held what a method remembered. Each now loads as an object that nothing reads, so the method
starts afresh from a track's last state.
"""

import sys


class Forgotten:
    """Takes any arguments and any state."""

    def __init__(self, *arguments: object) -> None:
        pass


Memory = Blocks = Sequences = Trees = Forgotten
sys.modules.update(
    {f"{__name__}.{name}": sys.modules[__name__] for name in ("arrays", "blocks", "sequences")}
)
