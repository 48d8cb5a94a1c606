"""What a job gives back, and how it tells of its progress."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..tables.sheet import Sheet

#: Given the number of steps, a context that gives a function to call with a count after each.
Progress = Callable[[int], AbstractContextManager[Callable[[int], None]]]


@contextmanager
def silently(total: int) -> Iterator[Callable[[int], None]]:
    """Show no progress."""
    yield lambda count: None


@dataclass
class Result:
    """A job's table, the summary that its command prints, and the files that it wrote."""

    sheet: Sheet
    summary: list[str]
    written: list[Path]

    def frame(self) -> pd.DataFrame:
        """The table, with the summary as ``attrs["summary"]``."""
        frame = self.sheet.frame()
        frame.attrs["summary"] = "\n".join(self.summary)
        return frame
