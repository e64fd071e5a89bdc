"""The tests share one cluster and take it apart in order: first a worker, then the scheduler."""

import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import dask.array as da
import psutil
import pytest
from distributed import Client

import eegtime as et
from tests.cohort.cluster import cluster
from tests.cohort.files import cohort, recording, tally, wait_for
from tests.support import assert_close


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with cluster(tmp_path_factory.mktemp("dask")) as started:
        yield started


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return cohort(Path("d"), 12)


def test_the_cluster_listens_on_loopback_only(running):
    processes = [psutil.Process(each.pid) for each in (running.scheduler, *running.workers)]
    assert {one.laddr.ip for each in processes for one in each.net_connections()} == {"127.0.0.1"}


def test_the_table_equals_the_local_one_and_reruns_skip(run, running, files):
    Path("d/bad.edf").write_bytes(b"")
    options = "profile", "d", "--band", "1,30", "--step", 2.5
    expected = run(*options, "--jobs", 1)[1]
    assert run(*options, "--scheduler", running.address)[:2] == (1, expected)
    status, _, errors = run(*options, "--scheduler", running.address, "--out", "t.csv")
    assert (status, Path("t.csv").read_text(), len(errors.splitlines())) == (1, expected, 2)
    assert "d/bad.edf" in errors
    assert errors.endswith(tally(12, 0, 1))
    recording(files[3], seed=99)
    errors = run(*options, "--scheduler", running.address, "--out", "t.csv")[2]
    assert errors.endswith(tally(1, 11, 1))
    assert Path("t.csv").read_text() == run(*options, "--jobs", 1)[1] != expected
    assert run(*options, "--out", "t.csv")[2].endswith(tally(0, 12, 1))


def test_a_pipeline_runs_on_the_workers_with_each_recordings_own_files(running, files):
    for path in files[1:]:
        Path(f"{path.stem}.txt").write_text("N2\n")
    pipeline = et.Pipeline().read(hypnogram="{stem}.txt").resample(50).add(et.hjorth, epoch=10)
    there = pipeline.run_many("d", "o", scheduler=running.address)
    assert (list(there.failed), there.done) == (files[:1], files[1:])
    here = pipeline.run_many("d", "o", jobs=1)
    assert here.skipped == files[1:]
    assert there.tables["hjorth"].equals(pipeline.run_many("d", jobs=1).tables["hjorth"])
    saved = pipeline.prepare_many(files[1:3], "clean", scheduler=running.address)
    assert [et.read(Path("clean", path.name)).sfreq for path in saved.done] == [50, 50]


@pytest.mark.parametrize("band", [None, (1, 30)])
def test_a_dask_array_is_measured_on_the_workers(running, rng, band):
    x = rng.normal(size=(4, 3000))
    lazy = et.hjorth(da.from_array(x, (2, 700)), 100, epoch=2, step=0.333, band=band)
    with Client(running.address):
        result = lazy.compute()
    assert_close(result.mobility, et.hjorth(x, 100, epoch=2, step=0.333, band=band).mobility)


def held(path):
    """Puts a pipe in the place of `path`, so that the worker that opens it stays in that task."""
    path.unlink()
    os.mkfifo(path)
    return path.resolve()


def reader_of(pipe, workers):
    """Opens the pipe's other end, and finds the worker that is reading."""

    def open_end():
        try:
            return os.open(pipe, os.O_WRONLY | os.O_NONBLOCK)
        except OSError:
            return None

    def reader():
        for worker in workers:
            if any(os.path.realpath(fd) == str(pipe) for fd in _descriptors(worker)):
                return worker
        return None

    return wait_for(open_end), wait_for(reader)


def _descriptors(process):
    return Path(f"/proc/{process.pid}/fd").iterdir() if process.poll() is None else ()


needs_proc = pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="there is no /proc")


@needs_proc
def test_a_worker_killed_inside_a_file_changes_nothing(run, running, files):
    expected, pipe = run("profile", "d", "--jobs", 1)[1], held(files[6])

    def kill():
        end, worker = reader_of(pipe, running.workers)
        wait_for(lambda: list(Path().glob("t.csv.parts/*.npz")))
        pipe.unlink()
        recording(pipe, seed=6)
        worker.kill()
        worker.wait()
        os.close(end)

    with ThreadPoolExecutor() as pool:
        killed = pool.submit(kill)
        outcome = run("profile", "d", "--scheduler", running.address, "--out", "t.csv")
        killed.result()
    assert sum(worker.poll() is None for worker in running.workers) == 1
    assert outcome == (0, "", "t.csv" + tally(12, 0, 0))
    assert Path("t.csv").read_text() == expected


@needs_proc
def test_a_lost_scheduler_is_one_line_and_a_local_run_finishes(run, running, files):
    expected, pipe = run("profile", "d", "--jobs", 1)[1], held(files[6])

    def kill():
        end, _ = reader_of(pipe, running.workers)
        running.scheduler.kill()
        return end

    with ThreadPoolExecutor() as pool, dask.config.set({"distributed.comm.timeouts.connect": 2}):
        killed = pool.submit(kill)
        status, _, errors = run("profile", "d", "--scheduler", running.address, "--out", "t.csv")
        os.close(killed.result())
    assert (status, errors) == (
        1,
        f"error: --scheduler {running.address}: the connection was lost\n",
    )
    pipe.unlink()
    recording(pipe, seed=6)
    kept = len(list(Path().glob("t.csv.parts/*.npz")))
    assert run("profile", "d", "--out", "t.csv")[2].endswith(tally(12 - kept, kept, 0))
    assert Path("t.csv").read_text() == expected


def test_an_address_without_a_scheduler_is_one_line(files, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "0.3s")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        command = [sys.executable, "-m", "eegtime", "profile", "d", "--scheduler", address]
        done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert f"--scheduler {address}: cannot connect" in done.stderr
