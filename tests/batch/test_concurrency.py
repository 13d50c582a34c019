"""Threads, worker processes, start-up and Ctrl-C."""

import multiprocessing
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import hybridsynth as hs

L = hs.Array.linear
JOBS = [
    partial(hs.minimax, hs.Array.rectangular(8, 6), hs.Outside(22), beam=(15, 30), limits=hs.Limits(bounds=(0, 2))),
    partial(hs.max_gain, L(16), hs.Mask(hs.Outside(12), -25), beam=10),
    partial(hs.place_nulls, L(16), np.ones(16), hs.Cut(40, 42), depth_db=-40, norm="l1"),
]


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["auto", "clarabel", "osqp"])
def test_threads_agree_and_leave_global_state_alone(solver):
    jobs = [partial(job, settings=hs.Settings(solver=solver)) for job in (JOBS if solver == "auto" else JOBS[1:2] * 3)]
    expected = [job().weights for job in jobs]
    threads, filters = [pool["num_threads"] for pool in threadpool_info()], list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        futures = [pool.submit(job) for job in jobs * 3]
    for future, weights in zip(futures, expected * 3, strict=True):
        assert np.array_equal(future.result().weights, weights)
    assert [pool["num_threads"] for pool in threadpool_info()] == threads
    assert warnings.filters == filters


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
@pytest.mark.parametrize(
    "start", [name for name in ("fork", "spawn") if name in multiprocessing.get_all_start_methods()]
)
def test_workers_agree(start):
    expected = [job() for job in JOBS]
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        for future, design in zip([pool.submit(job) for job in JOBS], expected, strict=True):
            assert np.array_equal(future.result(60).weights, design.weights)
            assert future.result().sidelobe_db == design.sidelobe_db


def test_the_main_job_loads_neither_cvxpy_nor_matplotlib():
    script = """
import sys, hybridsynth as hs
print(hs.minimax(hs.Array.rectangular(8, 8), hs.Outside(20), limits=hs.Limits(amplitude_only=True, bounds=(0, 2))))
assert not {"cvxpy", "matplotlib"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, timeout=90)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("solver", "side"), [("auto", 96), ("osqp", 48)])
def test_ctrl_c_stops_a_long_solve(solver, side):
    script = f"""
import os, signal, hybridsynth as hs
signal.signal(signal.SIGINT, signal.default_int_handler)
settings = hs.Settings(solver="{solver}", symmetry={solver == "osqp"})
options = dict(limits=hs.Limits(amplitude_only=True, bounds=(0, 2)), settings=settings)
hs.minimax(hs.Array.rectangular(4, 4), hs.Outside(35), **options)
hs.minimax(hs.Array.rectangular(8, 8), hs.Outside(20), **options | dict(settings=hs.Settings(solver="gradient")))
try:
    print("started", flush=True)
    hs.minimax(hs.Array.rectangular({side}, {side}), hs.Outside(160 / {side}), **options)
except KeyboardInterrupt:
    os._exit(7)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline().strip() == b"started"
            time.sleep(0.7)
            process.send_signal(signal.SIGINT)
            assert process.wait(5) == 7
        finally:
            process.kill()
