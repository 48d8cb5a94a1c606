"""Spread runs over cores, or over a Dask cluster."""

import warnings
from collections.abc import Generator, Iterable
from contextlib import suppress
from itertools import islice
from uuid import uuid4

from ..._errors import InputError
from .store import Result
from .task import Task, run_task

_CONNECT_SECONDS = 10
#: How many runs a cluster is given ahead, for each of its threads.
_AHEAD = 4


class WorkerDied(RuntimeError):
    """A process ended without raising, as when it is killed for its memory."""


def on_cores(tasks: Iterable[Task], jobs: int) -> Generator[list[Result], None, None]:
    """Each task's results, as it finishes. One job runs in this process."""
    from joblib import Parallel, delayed, parallel_config
    from joblib.externals.loky import BrokenProcessPool

    with parallel_config("loky", inner_max_num_threads=1):
        pool = Parallel(jobs, return_as="generator_unordered", batch_size=1)
        try:
            yield from pool(delayed(run_task)(task) for task in tasks)
        except BrokenProcessPool as error:
            raise WorkerDied("A worker process died, perhaps for lack of memory.") from error


def on_cluster(tasks: Iterable[Task], address: str) -> Generator[list[Result], None, None]:
    """Each task's results, as it finishes. The scheduler repeats what a dead worker had."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install stonesoup-ext with its 'cluster' extra."
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, distributed.comm.CommClosedError) as error:
        raise InputError(f"--scheduler {address}: no scheduler answers there ({error}).") from None

    waiting, running = iter(tasks), distributed.as_completed(loop=client.loop)

    def top_up() -> int:
        threads = sum(client.nthreads().values())
        for task in islice(waiting, max(_AHEAD * max(threads, 1) - running.count(), 0)):
            running.add(client.submit(run_task, task, key=f"run-{uuid4().hex}"))
        return threads

    try:
        if not top_up():
            warnings.warn(f"The scheduler at {address} has no workers yet; waiting.", stacklevel=1)
        for future in running:
            yield future.result()
            top_up()
    except distributed.KilledWorker as error:
        raise WorkerDied("One run killed every worker that tried it.") from error
    except (OSError, distributed.client.FutureCancelledError) as error:
        raise WorkerDied(f"The scheduler at {address} was lost.") from error
    finally:
        with suppress(OSError):
            client.close(timeout=_CONNECT_SECONDS)
