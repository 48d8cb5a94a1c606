"""Spread runs over this machine's cores. One that kills its process fails; the rest go on."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, Protocol

from .store import Result

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMEXPR")}
DIED = "Its process died, as by a crash or for lack of memory."


class WorkerDied(RuntimeError):
    """The processes that were to do the runs are gone."""


class Work(Protocol):
    """What a process can be given."""

    @property
    def seconds(self) -> float | None:
        """After so long by the clock, its process is killed."""

    def __call__(self) -> list[Result]: ...

    def parts(self) -> Sequence["Work"]:
        """The same in smaller pieces, if it has any."""

    def failed(self, error: str) -> list[Result]:
        """Its results, if it could not be done."""


class Queue:
    """The work that is waiting. Work that killed a process comes back in parts, to find which."""

    def __init__(self, tasks: Iterable[Work]) -> None:
        self._tasks: Iterator[Work] = iter(tasks)
        self._again: deque[Work] = deque()

    def next(self) -> Work | None:
        """The next piece, if any."""
        return self._again.popleft() if self._again else next(self._tasks, None)

    def killed(self, task: Work) -> list[Result]:
        """Note that a task's process died. Give its results, if that settles them."""
        self._again.extend(parts := task.parts())
        return [] if parts else task.failed(DIED)


def on_cores(tasks: Iterable[Work], jobs: int) -> Generator[list[Result], None, None]:
    """Each task's results, as it finishes in one of so many new processes."""
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

    # A pool for each process, so that a death is known to be that of one task.
    idle: list[Any] = []
    running: dict[Future, tuple[Any, Work, float]] = {}
    queue = Queue(tasks)
    try:
        while True:
            while len(running) < jobs and (task := queue.next()) is not None:
                pool = (
                    idle.pop()
                    if idle
                    else ProcessPoolExecutor(
                        1, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
                    )
                )
                deadline = time.monotonic() + (task.seconds or float("inf"))
                running[pool.submit(task)] = pool, task, deadline
            if not running:
                return
            wait(running, 1, FIRST_COMPLETED)
            for future, (pool, task, deadline) in list(running.items()):
                if not future.done() and time.monotonic() < deadline:
                    continue
                del running[future]
                if future.done() and not isinstance(future.exception(), BrokenProcessPool):
                    idle.append(pool)
                    yield future.result()
                    continue
                late = not future.done()
                pool.shutdown(kill_workers=True)
                yield task.failed("It ran out of time.") if late else queue.killed(task)
    finally:
        for pool in [*idle, *(each[0] for each in running.values())]:
            pool.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when that does, however it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
