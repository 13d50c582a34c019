"""Minimax against the paper's reduced problem in CVXPY. T is that baseline's time on 32 x 32."""

import functools
import os
import subprocess
import sys
import time

import jobs
import numpy as np
import peers
import pytest
import real_jobs

import hybridsynth as hs
from hybridsynth.proof.prover import Prover

slow = pytest.mark.slow
needs_station = pytest.mark.skipif(jobs.station_file() is None, reason="set HYBRIDSYNTH_DATA")


@functools.cache
def baseline(name):
    """The fastest solver's name and a call to it. Some take minutes on a large array, so they race on a small one."""
    _, hexagon, *rest = jobs.PAPER[name]
    problem = peers.PaperProblem(jobs.paper_array(name).positions, hexagon, *rest)
    if len(problem.positions) > 1000:
        fastest = baseline("hexagon of 331" if hexagon else "16 x 16")[0]
    else:
        fastest = min(peers.SOLVERS, key=lambda solver: min(problem.seconds(solver) for _ in range(2)))
    return fastest, functools.partial(problem.solve, peers.SOLVERS[fastest])


def figures(design):
    return f"{design.sidelobe_db:.3f} dB, {design.stats.rounds} rounds"


@pytest.mark.parametrize("as_function", [False, True])
@pytest.mark.parametrize(("name", "target"), list(zip(jobs.PAPER, (3, 3, 40, 25), strict=True)))
def test_paper_array(race, name, target, as_function):
    job = name + ", element as a function" * as_function
    race(job, lambda: jobs.paper(name, as_function), *baseline(name), target, 3 if target > 3 else 15, figures)


@slow
@pytest.mark.parametrize("name", jobs.PAPER)
def test_paper_array_against_highs(race, name):
    peer = functools.partial(baseline(name)[1].func, peers.SOLVERS["HiGHS, interior point"])
    race(name, lambda: jobs.paper(name), "HiGHS, interior point", peer, rounds=3)


@pytest.mark.parametrize("name", [pytest.param(name, marks=[slow] * (i > 1)) for i, name in enumerate(jobs.PAPER)])
def test_gain_from_symmetry(race, name):
    race(name, lambda: jobs.paper(name), "`symmetry=False`", lambda: jobs.paper(name, symmetry=False), rounds=3)


@pytest.mark.parametrize(
    ("name", "job", "rounds"),
    [
        *(pytest.param(name, functools.partial(jobs.paper, name), 21, id=name) for name in jobs.PAPER),
        pytest.param("line of 80", jobs.line_80, 21, id="line of 80"),
        pytest.param("SKA-Low station", jobs.station, 5, id="station", marks=[slow, needs_station]),
    ],
)
def test_warm_start(race, name, job, rounds):
    cold = job(warm_start=False)

    def note(warm):
        return f"{warm.stats.rounds} rounds against {cold.stats.rounds}"

    race(name, job, "`warm_start=False`", lambda: job(warm_start=False), 1 / 1.1, rounds, note)


@pytest.mark.parametrize(
    ("name", "call", "job", "target"),
    [
        pytest.param("64 x 64", "square(64)", lambda: jobs.square(64), 5, id="64"),
        pytest.param("128 x 128", "square(128)", lambda: jobs.square(128), 1 / 3, id="128", marks=slow),
    ],
)
def test_scale(race, name, call, job, target):
    def note(design):
        return f"{figures(design)}, {jobs.peak_megabytes(call):.0f} MB"

    race(name, job, "T", baseline("32 x 32")[1], target, 3, note)


def test_measure(race):
    design = jobs.paper("32 x 32")
    race(
        "`measure`, 32 x 32",
        lambda: hs.measure(design.array, design.weights),
        "`minimax`",
        lambda: jobs.paper("32 x 32"),
        1,
    )


@pytest.mark.parametrize("name", jobs.PAPER)
def test_share_of_the_proof(benchmark, record, monkeypatch, name):
    proofs, shares = [], []
    prove = Prover.prove

    def timed(*arguments):
        began = time.perf_counter()
        found = prove(*arguments)
        proofs.append(time.perf_counter() - began)
        return found

    def design():
        proofs.clear()
        whole = jobs.paper(name).stats.seconds
        shares.append((sum(proofs), whole - sum(proofs)))

    monkeypatch.setattr(Prover, "prove", timed)
    design()
    benchmark.pedantic(design, rounds=21)
    proof, rest = np.median(shares, axis=0)
    record(f"the proof, {name}", proof, "the rest of `minimax`", rest, 4)


def test_check(race):
    design = jobs.paper("32 x 32")
    weights = design.weights.copy()
    weights[real_jobs.dead_elements(32, 51)] = 0

    def check():
        return hs.check(design.array, weights, hs.Mask(hs.Outside(5), -25), beam=0)

    race("`check`, 32 x 32 with 51 dead", check, "T", baseline("32 x 32")[1], 20, 3)


def python(code, **environment):
    subprocess.run([sys.executable, "-c", code], check=True, env=os.environ | environment)


def test_import(race, tmp_path):
    # Both sides get cached bytecode, as an installed package has, whatever the caller's settings.
    cached = {"PYTHONPYCACHEPREFIX": str(tmp_path), "PYTHONDONTWRITEBYTECODE": ""}
    race(
        "import, up to `minimax`",
        lambda: python("import hybridsynth; hybridsynth.minimax", **cached),
        "NumPy, SciPy's linalg, Numba",
        lambda: python("import numpy, scipy.linalg, numba", **cached),
        1 / 1.5,
    )


def test_first_call(race, tmp_path_factory):
    def compiled_afresh():
        limits = "hs.Limits(amplitude_only=True, bounds=(0, 1.9))"
        code = f"import hybridsynth as hs; hs.minimax(hs.Array.rectangular(32, 32), hs.Outside(5), limits={limits})"
        python(code, NUMBA_CACHE_DIR=str(tmp_path_factory.mktemp("cache")))

    race("first ever 32 x 32, from a new process", compiled_afresh, "T", baseline("32 x 32")[1], 1 / 1.5, 3, warm=False)
