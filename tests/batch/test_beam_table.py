"""Beam tables on every executor, and their checkpoints."""

import multiprocessing
import shutil
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import oracles
import pytest

import hybridsynth as hs
from hybridsynth.kernels.threads import cores

LINE, BEAMS = hs.Array.linear(12), [-20, 0, (15, 0), 45]
MASKS = [hs.Mask(hs.Outside(15), -20), hs.Mask(hs.Cut(42, 50), -40)]  # the last beam lies in the second
FROZEN = Path(__file__).parents[1] / "frozen" / "checkpoint-1.jsonl"


def table(**options):
    return hs.beam_table(hs.max_gain, LINE, BEAMS, MASKS, **options)


def same(first, second):
    np.testing.assert_array_equal(first.weights, second.weights)
    assert list(map(repr, first.errors)) == list(map(repr, second.errors)) and str(first) == str(second)
    for one, other in zip(first.designs, second.designs, strict=True):
        untimed = [[line for line in str(d).splitlines() if "solver" not in line] for d in (one, other)]
        assert untimed[0] == untimed[1]


def stop_after(count):
    def progress(done, total):
        if done == count:
            raise KeyboardInterrupt

    return hs.Settings(progress=progress)


def wary(array, *, beam):
    warnings.warn("mind the gap", hs.DesignWarning, stacklevel=1)
    return hs.check(array, array.steer(beam[0] + 3), beam=beam)


@pytest.fixture(scope="module", params=["here", "threads", "processes", "dask"])
def executor(request):
    if request.param == "here":
        yield None
    elif request.param == "dask":
        distributed = pytest.importorskip("distributed")
        options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        # Without a dashboard the scheduler still serves its health checks, by default on a fixed port.
        web = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        with (
            distributed.LocalCluster(**options, scheduler_kwargs=web) as cluster,
            distributed.Client(cluster) as client,
        ):
            yield client
    else:
        spawn = multiprocessing.get_context("spawn")
        with ThreadPoolExecutor(3) if request.param == "threads" else ProcessPoolExecutor(2, spawn) as pool:
            yield pool


def test_each_row_is_the_methods_own_design(tmp_path):
    steps = []
    found = table(settings=hs.Settings(progress=lambda *step: steps.append(step)))
    assert steps == [(1, 4), (2, 4), (3, 4), (4, 4)]
    assert found.beams.tolist() == [[-20, 0], [0, 0], [15, 0], [45, 0]]
    np.testing.assert_array_equal(found.weights[0], hs.max_gain(LINE, MASKS, beam=-20).weights)
    assert oracles.peak_db(LINE.positions, found.weights[2], (42, 50), beam=(15, 0)) < -39.98
    assert found.errors[:3] == [None] * 3 and isinstance(found.errors[3], hs.InputError)
    assert found.designs[3] is None and np.isnan(found.weights[3]).all() and "1 failed" in str(found)
    hs.write_weights(found, tmp_path / "table.npz")
    np.testing.assert_array_equal(hs.read_weights(tmp_path / "table.npz"), found.weights)


@pytest.mark.slow
def test_executors_agree(executor, tmp_path):
    here, there = table(), table(executor=executor, checkpoint=tmp_path / "c")
    same(there, here)
    same(table(checkpoint=tmp_path / "c"), here)
    assert there.designs[0].array is LINE
    options = {"phase": 3, "position": 0.01, "trials": 30, "seed": 2}
    trials = [hs.tolerance(here.designs[0], **options, executor=each) for each in (None, executor)]
    np.testing.assert_array_equal(trials[0].margin_db, trials[1].margin_db)


def test_warnings_reach_the_caller_and_lose_no_work(executor):
    filters = list(warnings.filters)
    with pytest.warns(hs.DesignWarning) as caught:
        warned = hs.beam_table(wary, LINE, [0, 10], executor=executor)
    assert len(caught) == 4 and {each.filename for each in caught} == {__file__}
    assert str(caught[2].message) == "Beam (theta 10.00, phi 0.00): mind the gap"
    with pytest.raises(hs.DesignWarning, match="mind the gap") as raised:
        hs.beam_table(wary, LINE, [0, 10], executor=executor)
    same(raised.value.table, warned)
    assert warnings.filters == filters


def test_a_lambda_runs_or_is_refused_with_the_remedy(executor):
    call = (hs.max_gain, LINE, [0], hs.Mask(hs.Cut(20, 50), lambda theta, phi: -theta))
    if isinstance(executor, ProcessPoolExecutor):
        with pytest.raises(hs.InputError, match="top level of a module"):
            hs.beam_table(*call, executor=executor)
    else:
        same(hs.beam_table(*call, executor=executor), hs.beam_table(*call))


def test_another_error_cancels_the_rest():
    begun = []

    def broken(array, *, beam):
        begun.append(beam)
        time.sleep(0.02)
        raise ZeroDivisionError

    with ThreadPoolExecutor(1) as pool, pytest.raises(ZeroDivisionError):
        hs.beam_table(broken, LINE, range(80), executor=pool)
    assert len(begun) < 40


KILLED = """
import sys, time, hybridsynth as hs
def progress(done, total):
    if done == 2:
        print("two", flush=True)
        time.sleep(60)
masks = [hs.Mask(hs.Outside(15), -20), hs.Mask(hs.Cut(42, 50), -40)]
hs.beam_table(hs.max_gain, hs.Array.linear(12), [-20, 0, 15, 45], masks, checkpoint=sys.argv[1],
              settings=hs.Settings(progress=progress))
"""


@pytest.mark.slow
def test_a_killed_run_resumes(tmp_path):
    command, steps = [sys.executable, "-c", KILLED, str(tmp_path / "c")], []
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(hs.__file__).parents[1]) as process:
        line = process.stdout.readline()
        process.kill()
    assert line.strip() == b"two"
    settings = hs.Settings(progress=lambda done, total: steps.append(done))
    same(table(checkpoint=tmp_path / "c", settings=settings), table())
    assert steps == [2, 3, 4] and [file.name for file in tmp_path.iterdir()] == ["c"]


@pytest.mark.parametrize(
    ("method", "args", "options"),
    [
        (hs.minimax, [hs.Outside(15)], {"scan": 20, "limits": hs.Limits(groups=list("aabbccddeeff"))}),
        (hs.minimax, [hs.Mask(hs.Outside(15), lambda t, p: -20 - abs(t) / 9)], {"band": (0.98, 1.02)}),
        (hs.monopulse, [hs.Outside(22)], {}),
        (hs.max_gain, [MASKS], {"noise": "isotropic"}),
        (hs.max_gain, [hs.Mask(hs.Outside(8), -60)], {}),
        (hs.place_nulls, [np.ones(12), hs.Points(40) | hs.Points(-50)], {"joint": True, "norm": "l1"}),
        (hs.control_masks, [MASKS], {}),
        (hs.control_masks, [hs.Mask(hs.Outside(8), -60)], {}),
    ],
)
@pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")
def test_stored_beams_come_back_whole(method, args, options, tmp_path):
    first, again = (hs.beam_table(method, LINE, [1], *args, **options, checkpoint=tmp_path / "c") for _ in "12")
    same(first, again)
    assert str(first.designs[0]) == str(again.designs[0])  # with its time, so it was not done again
    assert repr(getattr(first.errors[0], "__dict__", None)) == repr(getattr(again.errors[0], "__dict__", None))
    if first.designs[0] is not None and hasattr(hs, "quantize"):
        coarse = [hs.quantize(each.designs[0], phase_bits=6).weights for each in (first, again)]
        np.testing.assert_array_equal(*coarse)


def problem(slope=0.1, q=1, **changes):
    return {
        "method": hs.max_gain,
        "array": hs.Array.linear(8, element=hs.elements.cosine(q)),
        "beams": [-5, 0, 10],
        "masks": [hs.Mask(hs.Cut(35, 60), lambda t, p: -25 - slope * t), hs.Mask(hs.Outside(25), -18)],
        "limits": hs.Limits(bounds=(0, 2)),
    } | changes


def test_the_frozen_checkpoint_resumes(tmp_path):
    path, steps = shutil.copy(FROZEN, tmp_path), []
    settings = hs.Settings(progress=lambda done, total: steps.append(done))
    # Rounding, and a default that is spelt out, make no other problem.
    resumed = hs.beam_table(**problem(slope=0.1 + 1e-15), noise="white", settings=settings, checkpoint=path)
    assert steps == [2, 3] and "met" in str(resumed.designs[0])
    hs.write_report(resumed.designs[0], tmp_path / "report.html")
    np.testing.assert_allclose(resumed.weights, hs.beam_table(**problem()).weights, atol=5e-3)


@pytest.mark.parametrize(
    "change",
    [
        {"slope": 0.1001},
        {"q": 1.01},
        {"array": hs.Array.linear(8, 0.501, element=hs.elements.cosine())},
        {"beams": [-5, 0, 11]},
        {"limits": None},
        {"noise": "isotropic"},
        {"method": hs.sparsify},
        {"settings": hs.Settings(tolerance_db=0.1)},
    ],
)
def test_another_problem_is_refused(change, tmp_path):
    with pytest.raises(hs.InputError, match="different problem"):
        hs.beam_table(**problem(**change), checkpoint=shutil.copy(FROZEN, tmp_path / "c"))
    assert (tmp_path / "c").read_bytes() == FROZEN.read_bytes()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data[:-200], "damaged"),
        (lambda data: data.replace(b'"beam": 1', b'"beam": 2'), "damaged"),
        (lambda data: data.replace(b'"format": 1', b'"format": 2'), "version 2"),
        (lambda data: b"my notes", "not a beam table"),
        (lambda data: b"", "not a beam table"),
    ],
)
def test_other_files_are_left_alone(spoil, message, tmp_path):
    (tmp_path / "c").write_bytes(data := spoil(FROZEN.read_bytes()))
    with pytest.raises(hs.InputError, match=message):
        hs.beam_table(**problem(), checkpoint=tmp_path / "c")
    assert (tmp_path / "c").read_bytes() == data


def test_ctrl_c_keeps_finished_beams(tmp_path):
    calls = []

    def steered(array, level, *, beam, settings=None):
        calls.append(beam[0])
        return hs.minimax(array, hs.Cut(beam[0] + 20, 90), beam=beam, masks=level, settings=settings)

    call = (steered, LINE, [0, 5, 10], hs.Mask(hs.Outside(15), -20))
    with warnings.catch_warnings(action="ignore", category=hs.DesignWarning):
        with pytest.raises(KeyboardInterrupt):
            hs.beam_table(*call, checkpoint=tmp_path / "c", settings=stop_after(2))
        assert hs.beam_table(*call, checkpoint=tmp_path / "c").errors == [None] * 3
    assert calls == [0, 5, 10]


@pytest.mark.parametrize(
    "bad",
    [{"beams": []}, {"beams": [200]}, {"beam": 3}, {"method": "minimax"}, {"executor": 2}, {"typo": 1}],
)
def test_bad_input_is_named(bad):
    with pytest.raises(hs.InputError, match=next(iter(bad))):
        hs.beam_table(**problem(**bad))


def test_a_bad_path_is_refused(tmp_path):
    for path in (tmp_path, tmp_path / "absent" / "c", 3):
        with pytest.raises(hs.InputError, match="checkpoint"):
            table(checkpoint=path)


class Scratch:
    """An element that reuses its result, and notes who calls it."""

    def __init__(self):
        self.room, self.threads, self.is_busy = np.empty(100_000), set(), False

    def __call__(self, theta, phi):
        assert not self.is_busy
        self.is_busy = True
        self.threads.add(threading.get_ident())
        values = np.cos(np.radians(theta) / 2, out=self.room[: len(theta)])
        time.sleep(1e-4)
        self.is_busy = False
        return values


@pytest.mark.skipif(cores() < 2, reason="needs two cores")
def test_our_methods_use_threads_and_call_a_users_function_in_turns():
    element = Scratch()
    array = hs.Array.linear(12, element=element)
    threaded = hs.beam_table(hs.max_gain, array, range(-20, 21, 5), MASKS[0])
    assert len(element.threads - {threading.get_ident()}) > 1

    def own_method(array, masks, *, beam):
        return hs.max_gain(array, masks, beam=beam)

    element.threads.clear()
    np.testing.assert_array_equal(hs.beam_table(own_method, array, threaded.beams, MASKS[0]).weights, threaded.weights)
    assert element.threads == {threading.get_ident()}


def test_ctrl_c_leaves_no_thread_at_work():
    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        hs.beam_table(hs.max_gain, LINE, np.linspace(-20, 20, 500), MASKS[0], settings=stop_after(2))
    assert threading.active_count() == before
