"""Cores, a real Dask cluster on loopback, and interruptions: none changes a figure."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")

#: While a file called "hold" exists, a process stops at its second run and notes its number.
HELD = """
import os, time
from pathlib import Path
from stonesoup_ext import BatchTracker

HERE, runs = Path(__file__).parent, []

class Held(BatchTracker):
    def update_tracker(self, when, detections):
        if self not in runs:
            runs.append(self)
        while len(runs) > 1 and (HERE / "hold").exists():
            (HERE / f"held-{os.getpid()}").touch()
            time.sleep(0.02)
        return super().update_tracker(when, detections)
"""


@pytest.fixture
def held(compare, study, own_module):
    """A study whose tracker can be held up, and its figures from one process."""
    own_module(HELD)
    study = study.replace("ours: !stonesoup_ext.BatchTracker", "ours: !own.Held")
    expected = compare(study, out="plain").figures()
    hold = Path("hold").resolve()
    hold.touch()
    yield study, expected
    hold.unlink(missing_ok=True)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


@contextmanager
def started(module, *arguments, **options):
    command = [sys.executable, "-m", module, *arguments]
    # A test run that a shell has put in the background ignores Ctrl-C, and so would its children.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, start_new_session=True, text=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.parametrize("jobs, stop", [("2", signal.SIGINT), ("1", signal.SIGKILL)])
def test_an_interrupted_study_resumes(compare, held, jobs, stop):
    study, expected = held
    arguments = ("compare", "study.yaml", "--out", "out", "--jobs", jobs)
    with started("stonesoup_ext", *arguments, stderr=subprocess.PIPE) as process:
        saved = Path("out/runs.jsonl")
        wait_for(lambda: len(list(Path().glob("held-*"))) == int(jobs))
        wait_for(lambda: saved.exists() and saved.read_text().count("\n") == 2 * int(jobs))
        os.killpg(process.pid, stop)
        _, errors = process.communicate(timeout=60)
    if stop == signal.SIGINT:
        assert process.returncode == 1 and "the same command resumes" in errors
    assert "Traceback" not in errors and not Path("out/results.csv").exists()
    Path("hold").unlink()
    done = compare(study)
    assert f"Resuming: {2 * int(jobs)} of 12" in done.output
    assert done.figures() == expected


def test_a_cluster_finishes_though_a_worker_is_killed(compare, held):
    pytest.importorskip("distributed")
    study, expected = held
    local = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
    local += ("--scheduler-file", "scheduler.json")
    worker = ("dask", "worker", *local, "--nthreads", "1", "--no-nanny")
    with (
        started("dask", "scheduler", *local, "--port", "0"),
        started(*worker) as victim,
        started(*worker) as survivor,
    ):

        def kill_mid_run():
            try:
                wait_for(lambda: all(Path(f"held-{p.pid}").exists() for p in (victim, survivor)))
                victim.kill()
            finally:
                Path("hold").unlink()

        file = Path("scheduler.json")
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        killer = threading.Thread(target=kill_mid_run)
        killer.start()
        done = compare(study, "--scheduler", json.loads(file.read_text())["address"])
        killer.join()
        assert victim.wait(10) == -signal.SIGKILL and survivor.poll() is None
    assert done.figures() == expected and len(done.saved()) == 12


def test_a_scheduler_that_does_not_answer_is_named(compare, study, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("stonesoup_ext.study.run.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        done = compare(study, "--scheduler", address, status=2)
    assert f"--scheduler {address}: no scheduler answers" in done.output


#: It kills its process in each run of three targets.
DEADLY = """
import os
from stonesoup_ext import BatchTracker

class Own(BatchTracker):
    def update_tracker(self, when, detections):
        if len(self.tracks) > 2:
            os._exit(9)
        return super().update_tracker(when, detections)
"""
EDITED = """
import helper
from stonesoup_ext import BatchTracker

class Own(BatchTracker):
    def update_tracker(self, when, detections):
        return super().update_tracker(when, detections if helper.SEES else set())
"""


@pytest.fixture
def own(study):
    return study.replace("ours: !stonesoup_ext.BatchTracker", "ours: !own.Own")


def command(*options):
    arguments = ("compare", "study.yaml", "--out", "out", *options)
    return started("stonesoup_ext", *arguments, stderr=subprocess.PIPE)


@contextmanager
def cluster(*options, **environment):
    """A scheduler and one worker: their addresses and processes."""
    distributed = pytest.importorskip("distributed")
    local = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
    local += ("--scheduler-file", "scheduler.json")
    worker = ("dask", "worker", *local, "--nthreads", "1", *options)
    with (
        started("dask", "scheduler", *local, "--port", "0") as scheduler,
        started(*worker, env=os.environ | environment) as process,
    ):
        file = Path("scheduler.json")
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            [own_address] = wait_for(client.nthreads)
        yield address, own_address, scheduler, process


def test_a_run_that_kills_its_process_fails_and_the_rest_go_on(compare, own, own_module):
    own_module(DEADLY)
    Path("study.yaml").write_text(own.replace("runs: 3", "runs: 1"))
    with command("--jobs", "1") as process:
        errors = process.communicate(timeout=240)[1]
    assert process.returncode == 0 and "ours failed in 1 of 2 runs: Its process died" in errors
    saved = map(json.loads, Path("out/runs.jsonl").read_text().splitlines())
    assert sorted(each["tracker"] for each in saved if not each["error"]) == [
        "ours",
        "stock",
        "stock",
    ]


def test_sigterm_is_as_ctrl_c_and_leaves_no_worker(compare, held):
    with command("--jobs", "2") as process:
        wait_for(lambda: len(list(Path().glob("held-*"))) == 2)
        process.terminate()
        errors = process.communicate(timeout=60)[1]
        for file in Path().glob("held-*"):
            with pytest.raises(ProcessLookupError):
                os.kill(int(file.name[5:]), 0)
    assert process.returncode == 1 and "the same command resumes" in errors


def test_a_cluster_runs_edited_code_and_names_a_wrong_address(
    compare, own, own_module, monkeypatch
):
    own_module(EDITED)
    Path("helper.py").write_text("SEES = 1")
    with cluster("--no-nanny") as (address, worker, *_):
        assert min(compare(own, "--scheduler", address).values("ours", "held")) > 0
        Path("helper.py").write_text("SEES = 0")
        done = compare(own, "--scheduler", address)
        assert "afresh" in done.output and done.values("ours", "held") == [0, 0]
        for wrong, message in (
            (worker, "a worker's address"),
            (f"tls{address[3:]}", "certificates"),
        ):
            assert message in compare(own, "--scheduler", wrong, out="new", status=2).output
        monkeypatch.setattr("distributed.__version__", "1.0")
        assert (
            "this machine 1.0" in compare(own, "--scheduler", address, out="new", status=2).output
        )


def test_a_worker_without_the_package_is_named(compare, study):
    Path("hidden/stonesoup_ext").mkdir(parents=True)
    Path("hidden/stonesoup_ext/__init__.py").write_text("raise ImportError('none here')")
    with cluster("--no-nanny", PYTHONPATH=str(Path("hidden").resolve())) as (address, worker, *_):
        done = compare(study, "--scheduler", address, status=2)
    assert f"The worker at {worker} cannot import stonesoup-ext" in done.output


@pytest.mark.parametrize("victim, message", [(3, "has no worker left"), (2, "was lost")])
def test_losing_the_last_worker_or_the_scheduler_is_one_sentence(
    compare, held, monkeypatch, victim, message
):
    monkeypatch.setattr("stonesoup_ext.study.run.cluster._GRACE_SECONDS", 0.5)
    monkeypatch.setattr("stonesoup_ext.study.run.cluster._CONNECT_SECONDS", 3)
    with cluster("--no-nanny") as parts:
        killer = threading.Thread(
            target=lambda: wait_for(lambda: list(Path().glob("held-*"))) and parts[victim].kill()
        )
        killer.start()
        done = compare(held[0], "--scheduler", parts[0], status=1)
        killer.join()
    assert message in done.output and "Traceback" not in done.output
