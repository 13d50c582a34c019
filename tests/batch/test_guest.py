"""The caller's process is as it was after a call, and its oddities do no harm."""

import io
import os
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import CancelledError, ThreadPoolExecutor

import matplotlib
import matplotlib.style
import numpy as np
import openpyxl
import pytest
from matplotlib.colors import to_rgb
from matplotlib.text import Text

import hybridsynth as hs
from hybridsynth import progress

LINE = hs.Array.linear(12)
REGION = hs.Outside(15)


def python(script, folder, **environment):
    """What a fresh process prints."""
    (folder / "script.py").write_text(script)
    run = subprocess.run(
        [sys.executable, "script.py"],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert run.returncode == 0, run.stderr
    return run.stdout.split()


def test_warnings_survive_workbooks_read_in_threads(tmp_path):
    book = openpyxl.Workbook()
    for k in range(200):
        book.active.append([0.5 * k])
    book.save(tmp_path / "a.xlsx")
    hs.read_layout(tmp_path / "a.xlsx", unit="wavelength")  # some libraries add filters as they load
    before = list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: hs.read_layout(tmp_path / "a.xlsx", unit="wavelength"), range(12)))
    assert warnings.filters == before


@pytest.mark.slow
def test_blas_limits_stay_the_callers(tmp_path):
    script = """
from concurrent.futures import ThreadPoolExecutor
import scipy.linalg
from threadpoolctl import threadpool_info, threadpool_limits
import hybridsynth as hs

def counts():
    print(*{each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}, sep=",")

def limited():
    with threadpool_limits(1):
        counts()

counts()
hs.minimax(hs.Array.linear(12), hs.Outside(15))
with ThreadPoolExecutor(2) as pool:
    pool.submit(limited).result()
with ThreadPoolExecutor(2) as pool:
    hs.beam_table(hs.minimax, hs.Array.linear(12), range(6), hs.Outside(15), executor=pool)
    counts()
    limited()
counts()
"""
    before, *after = python(script, tmp_path, OPENBLAS_NUM_THREADS="2")
    assert after == ["1", before, "1", before]


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_survives_osqp_on_threads(request):
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, earlier))
    options = {"limits": hs.Limits(amplitude_only=True), "settings": hs.Settings(solver="osqp")}
    with ThreadPoolExecutor(2) as pool:
        hs.beam_table(hs.minimax, hs.Array.linear(24), [0] * 12, hs.Outside(8), executor=pool, **options)
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def test_a_pool_that_is_shut_down_ends_the_table():
    pool = ThreadPoolExecutor(1)
    submitted = threading.Event()
    submit = pool.submit
    futures = []

    def counting(*arguments):
        futures.append(submit(*arguments))
        if len(futures) == 5:
            submitted.set()
        return futures[-1]

    def method(*arguments, **options):
        submitted.wait(60)
        pool.shutdown(wait=False, cancel_futures=True)
        return hs.minimax(*arguments, **options)

    pool.submit = counting
    with pytest.raises(CancelledError):
        hs.beam_table(method, LINE, range(5), REGION, executor=pool)


@pytest.mark.slow
def test_a_cache_that_is_damaged_or_cannot_be_saved(tmp_path):
    script = """
from hybridsynth.kernels.jit import kernel

@kernel
def twice(x):
    return 2 * x

print(twice(21))
"""
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert python(script, tmp_path, **cache) == ["42"]
    (index,) = (tmp_path / "cache").rglob("*.nbi")
    index.write_bytes(b"")
    assert python(script, tmp_path, **cache) == ["42"]
    index.unlink()
    index.mkdir()
    assert python(script, tmp_path, **cache) == ["42"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_is_not_lost_in_a_callback_of_the_compiler(tmp_path):
    script = """
import ctypes, functools, os, signal, time
from numba.extending import overload
from hybridsynth.kernels.jit import kernel

@functools.cache
def press():
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(0.1)

def same(x):
    return x

@overload(same)
def typed(x):
    ctypes.CFUNCTYPE(None)(press)()  # as LLVM calls back
    return same

@kernel
def twice(x):
    return 2 * same(x)

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    twice(1)
except KeyboardInterrupt:
    print("stopped")
print(twice(21))
"""
    assert python(script, tmp_path) == ["stopped", "42"]


@pytest.mark.slow
def test_a_report_under_a_notebooks_backend(tmp_path):
    script = "import hybridsynth as hs\nhs.write_report(hs.check(hs.Array.linear(4), [1, 2, 2, 1]), 'a.html')"
    python(script, tmp_path, MPLBACKEND="module://matplotlib_inline.backend_inline")
    assert "<svg" in (tmp_path / "a.html").read_text() or "<img" in (tmp_path / "a.html").read_text()


def test_the_callers_style_neither_harms_a_plot_nor_is_harmed(tmp_path):
    design = hs.minimax(LINE, REGION)
    hs.write_report(design, tmp_path / "plain.html")
    with matplotlib.style.context(["dark_background", {"text.usetex": True}]):
        before = dict(matplotlib.rcParams.copy())
        hs.write_report(design, tmp_path / "dark.html")
        figure = hs.plot(design)
        figure.savefig(picture := io.BytesIO(), format="raw", dpi=30)
        assert dict(matplotlib.rcParams.copy()) == before
    assert (tmp_path / "dark.html").read_text() == (tmp_path / "plain.html").read_text()
    assert min(picture.getvalue()[:3]) > 240
    assert all(np.mean(to_rgb(text.get_color())) < 0.8 for text in figure.findobj(Text) if text.get_text())


def test_a_stderr_that_can_only_write(monkeypatch):
    class Logger:
        write = flush = print

    monkeypatch.setattr(sys, "stderr", Logger())
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    assert hs.minimax(LINE, REGION).met


def test_a_write_protected_file_is_kept(tmp_path):
    (file := tmp_path / "w.csv").write_text("mine")
    file.chmod(0o444)
    with pytest.raises(hs.InputError, match="write-protected"):
        hs.write_weights(hs.minimax(LINE, REGION), file)
    assert file.read_text() == "mine"


def test_a_replacement_that_is_refused_once_is_tried_again(tmp_path, monkeypatch):
    replace = os.replace

    def refuse(*_):
        monkeypatch.setattr(os, "replace", replace)
        raise PermissionError(13, "in use")

    hs.minimax(LINE, REGION)
    monkeypatch.setattr(os, "replace", refuse)
    table = hs.beam_table(hs.minimax, LINE, [0, 5], REGION, checkpoint=tmp_path / "a.jsonl")
    assert all(table.designs) and os.replace is replace


def test_a_checkpoint_only_grows_and_survives_a_cut_anywhere(tmp_path):
    file = tmp_path / "a.jsonl"
    states = []

    def table(**options):
        return hs.beam_table(hs.minimax, LINE, [0, 5, 10], REGION, checkpoint=file, **options)

    whole = table(settings=hs.Settings(progress=lambda *_: states.append((file.stat().st_ino, file.read_bytes()))))
    content = file.read_bytes()
    assert len({inode for inode, _ in states}) == 1 and all(content.startswith(each) for _, each in states)
    for size in np.linspace(len(states[0][1]), len(content) - 1, 7).astype(int):
        file.write_bytes(content[:size])
        assert np.array_equal(table().weights, whole.weights)
        assert np.array_equal(table().weights, whole.weights)


def test_too_many_beams_are_refused():
    with pytest.raises(hs.InputError, match="250,000"):
        hs.beam_table(hs.minimax, LINE, np.linspace(-50, 50, 400_000), REGION)
