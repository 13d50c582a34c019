"""Steered, damaged, shaped and phase-only jobs against T, and two of them against CVXPY."""

import functools

import jobs
import peers
import pytest
import real_jobs
import real_peers
from test_minimax_speed import baseline, figures, needs_station

slow = pytest.mark.slow
REACH = 0.025  # dB by which a level may lie above a known optimum


def job(name, call, level, times, *marks, memory=None):
    """`call` as `jobs.py` takes it, the level to reach, and the time in multiples of T."""
    return pytest.param(name, call, level, times, memory, id=name, marks=marks)


JOBS = [
    job("steered-32", "steered(32)", -31.705 + REACH, 1 / 4),
    job("steered-64", "steered(64)", -31.929 + REACH, 2),
    job("steered-128", "steered(128)", -31.96, 15, slow, memory=2000),
    job("dead-32", "dead(32)", -30.23 + REACH, 1 / 3),
    job("dead-64", "dead(64)", -30.76 + REACH, 5, slow, memory=1000),
    job("band-16", "band(16)", -31.845 + REACH, 1 / 4),
    job("embedded-256", "embedded(16)", -30.686 + REACH, 1 / 3),
    job("embedded-256, no two alike", "embedded(16, 0.1)", -30.6, None, slow),
    job("flat-top-16", "flat_top(16)", -36.6, 2),
    job("flat-top-32", "flat_top(32)", -39.7, 3, slow),
    job("phase-only-32", "phase_only(32)", -30.0, 1),
    job("station", "station()", -27.3, 1 / 4, needs_station),
    job("sunflower", "sunflower()", -34.59, 1, slow),
]


@pytest.fixture(scope="module", autouse=True)
def compiled():
    real_jobs.steered(16)


@pytest.mark.filterwarnings("ignore:The pattern peaks")  # as across a band it must
@pytest.mark.parametrize(("name", "call", "level", "times", "memory"), JOBS)
def test_job(race, request, name, call, level, times, memory):
    def note(design):
        if memory is None:
            return figures(design)
        megabytes = jobs.peak_megabytes(call)
        assert megabytes < memory
        return f"{figures(design)}, {megabytes:.0f} MB"

    is_slow = request.node.get_closest_marker("slow") is not None
    ours = functools.partial(jobs.run, call)
    warm = name.startswith("embedded")  # which builds its tables
    design = race(name, ours, "T", baseline("32 x 32")[1], times and 1 / times, 1 if is_slow else 3, note, warm)
    assert design.met and design.proved and design.sidelobe_db <= level


@slow
def test_table(race):
    table = race("table-200", lambda: real_jobs.table(32), "T", baseline("32 x 32")[1], 1 / 5, 1, warm=False)
    assert all(design.met for design in table.designs)


@slow
@pytest.mark.parametrize("side", [16, 32, 64, 128])
def test_growth_without_symmetry(benchmark, record, side):
    """Each in a process of its own, as is the first row, which every row is held against."""
    seconds, megabytes = benchmark.pedantic(_growth, (side,), rounds=1)
    allowed = _growth(16)[0] * (side / 16) ** 3
    record(f"{side**2:,} elements", seconds, "n^1.5 from 256", allowed, 1, f"{megabytes:.0f} MB")


@functools.cache
def _growth(side):
    return jobs.in_a_fresh_process(f"dead({side})", warm_up="dead(16)")


@slow
def test_steered_against_cvxpy(race):
    """On 16 x 16, PIQP's dense back end is six times as fast as HiGHS, ten times SCS, and Clarabel fails."""
    levels = []
    as_loose_as_ours = {"eps_abs": 1e-6, "eps_duality_gap_abs": 5e-5}  # 0.02 dB; its defaults are never reached

    def peer():
        levels.append(real_peers.steered(32, peers.SOLVERS["PIQP, dense"] | as_loose_as_ours))

    def note(design):
        return f"{design.sidelobe_db:.2f} dB everywhere; {levels[-1]:.2f} dB at the samples"

    race("steered-32", lambda: real_jobs.steered(32), "PIQP, dense", peer, None, 1, note)


@slow
def test_flat_top_against_cvxpy(race):
    ends = []

    def peer():
        ends.append(real_peers.flat_top(16, {"solver": "CLARABEL"}))

    def note(design):
        return "{:.2f} dB everywhere; {:.2f} dB at the samples, in {} solves".format(design.sidelobe_db, *ends[-1])

    race("flat-top-16", lambda: real_jobs.flat_top(16), "Clarabel", peer, None, 1, note)
