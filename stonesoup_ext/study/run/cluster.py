"""Spread runs over a Dask cluster. Whatever is wrong with it is said in a sentence."""

import logging
import pickle
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

from ..._errors import InputError
from ..spec.plan import versions
from .store import Result
from .workers import Queue, Work, WorkerDied

_CONNECT_SECONDS = 10
#: How long to wait for another worker, once the last has gone.
_GRACE_SECONDS = 20
#: How many runs a cluster is given ahead, for each of its threads.
_AHEAD = 4


def on_cluster(tasks: Iterable[Work], address: str) -> Generator[list[Result], None, None]:
    """Each task's results, as it finishes. The scheduler repeats what a dead worker had."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install stonesoup-ext with its 'cluster' extra."
        ) from None
    with _quiet():
        client = _connect(distributed, address)
        try:
            yield from _results(distributed, client, Queue(tasks), _Workers(client, address))
        except (OSError, distributed.client.FutureCancelledError, _Lost) as error:
            raise WorkerDied(f"The scheduler at {address} was lost.") from error
        finally:
            with suppress(Exception):
                client.close(timeout=_CONNECT_SECONDS)


class _Lost(Exception):
    pass


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep Dask from logging the tracebacks of faults that are reported here."""
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado", "asyncio")]
    loggers += [logging.getLogger(f"distributed.{name}") for name in ("client", "core", "utils")]
    levels = [each.level for each in loggers]
    for each in loggers:
        each.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for each, level in zip(loggers, levels):
            each.setLevel(level)


def _connect(distributed: Any, address: str) -> Any:
    def refused(reason: str) -> InputError:
        return InputError(f"--scheduler {address}: {reason}.")

    if address.startswith("tls://") and not distributed.Security().tls_ca_file:
        raise refused(
            "TLS needs certificates, named under distributed.comm.tls in Dask's settings"
        )

    async def identity() -> Any:
        options = distributed.Security().get_connection_args("client")
        async with distributed.rpc(
            address, timeout=_CONNECT_SECONDS, connection_args=options
        ) as peer:
            return await peer.identity(), await peer.versions()

    try:
        kind, theirs = _run(identity)
    except Exception as error:
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise refused(f"no scheduler answers there ({cause})") from None
    if kind.get("type") != "Scheduler":
        raise refused("that is a worker's address, and the scheduler's is needed")
    if (theirs := theirs["packages"].get("distributed")) != distributed.__version__:
        raise refused(f"it runs Dask {theirs}, and this machine {distributed.__version__}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise refused(f"it refused the connection ({type(error).__name__})") from None


def _run(coroutine: Callable[[], Any]) -> Any:
    """Await something for a limited time, in a thread, since a notebook has a loop running."""
    import asyncio
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as thread:
        limited = asyncio.wait_for(coroutine(), 2 * _CONNECT_SECONDS)
        return thread.submit(asyncio.run, limited).result()


def _results(
    distributed: Any, client: Any, queue: Queue, workers: "_Workers"
) -> Iterator[list[Result]]:
    # A function that is defined here travels whole, so the scheduler needs nothing of ours.
    def call(payload: bytes) -> bytes:
        return pickle.dumps(pickle.loads(payload)())

    running: dict[Any, Work] = {}
    while True:
        room = _AHEAD * workers.threads() - len(running)
        while room > 0 and (task := queue.next()) is not None:
            running[client.submit(call, pickle.dumps(task), key=f"run-{uuid4().hex}")] = task
            room -= 1
        if not running and room > 0:
            return
        time.sleep(0.02)
        for future in [each for each in running if each.done()]:
            task = running.pop(future)
            try:
                yield pickle.loads(future.result(timeout=6 * _CONNECT_SECONDS))
            except distributed.KilledWorker:
                yield queue.killed(task)
            except ImportError:
                workers.threads(at_once=True)
                raise


class _Workers:
    """Checks each worker as it joins, and notices when none is left."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._checked: set[str] = set()
        self._threads, self._asked = 0, -float("inf")
        self._empty_since: float | None = None

    def threads(self, at_once: bool = False) -> int:
        """How many the cluster has. It is asked at most once a second."""
        now = time.monotonic()
        if self._client.status != "running":
            raise _Lost
        if now < self._asked + 1 and not at_once:
            return self._threads
        try:
            each = self._client.nthreads(callback_timeout=3 * _CONNECT_SECONDS)
        except Exception as error:
            raise _Lost from error
        if new := sorted(each.keys() - self._checked):
            self._check(new)
        self._threads, self._asked = sum(each.values()), now
        if each:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = now
            state = "has lost its last worker" if self._checked else "has no workers yet"
            warnings.warn(f"The scheduler at {self._address} {state}; waiting.", stacklevel=1)
        elif self._checked and now > self._empty_since + _GRACE_SECONDS:
            raise WorkerDied(f"The scheduler at {self._address} has no worker left.")
        return self._threads

    def _check(self, workers: list[str]) -> None:
        def releases() -> Any:
            from importlib import import_module

            try:
                plan = import_module("stonesoup_ext.study.spec.plan")
            except ImportError as error:
                return str(error)
            return plan.versions() | {"Dask": import_module("distributed").__version__}

        import distributed

        ours = versions() | {"Dask": distributed.__version__}
        for name, theirs in self._client.run(releases, workers=workers, on_error="ignore").items():
            if isinstance(theirs, str):
                raise InputError(f"The worker at {name} cannot import stonesoup-ext: {theirs}.")
            for package in (each for each in ours if theirs.get(each) != ours[each]):
                raise InputError(
                    f"The worker at {name} has {package} {theirs.get(package)}, and this machine "
                    f"{ours[package]}: install the same releases on both."
                )
            self._checked.add(name)
