"""Oversized problems are refused quickly, before the memory is taken."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")

# The child has a cap on memory and an alarm for each call, so that a missing refusal cannot harm the machine.
SCRIPT = """
import resource, signal, sys, tracemalloc
import numpy as np
import hybridsynth as hs

rng, out, mask = np.random.default_rng(0), hs.Outside(5), hs.Mask(hs.Outside(5), -10)
wide = hs.Array(rng.uniform(0, 1000, (64, 2)), wavelength=0.3)
many = hs.Array(rng.uniform(0, 100, (40_000, 2)))
small = hs.Array.rectangular(6, 6)
hs.minimax(small, hs.Outside(25))

def late(*_):
    raise TimeoutError("still running")

signal.signal(signal.SIGALRM, late)
with open("/proc/self/statm") as status:
    cap = int(status.read().split()[0]) * resource.getpagesize() + (1500 << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
tracemalloc.start()
for call in sys.argv[1:]:
    tracemalloc.clear_traces()
    signal.alarm(8)
    try:
        eval(call)
        outcome = "accepted"
    except hs.InputError:
        peak = tracemalloc.get_traced_memory()[1] >> 20
        outcome = "refused" if peak < 300 else f"refused after taking {peak} MB"
    except Exception as error:
        outcome = repr(error)
    signal.alarm(0)
    print(outcome, flush=True)
"""
CALLS = [
    "hs.minimax(wide, out)",
    "hs.monopulse(wide, out)",
    "hs.max_gain(wide, mask)",
    "hs.sparsify(wide, mask)",
    "hs.control_masks(wide, mask)",
    "hs.check(wide, np.ones(64), mask)",
    "hs.place_nulls(wide, np.ones(64), hs.Cone(40, 0, 20))",
    "hs.minimax(many, out)",
    "hs.max_gain(many, mask)",
    "hs.max_gain(many, mask, noise='isotropic')",
    "hs.sparsify(many, mask)",
    "hs.minimax(small, hs.Points(np.linspace(30, 90, 100_000)[:, None], np.linspace(0, 360, 100_000)))",
    "small.field(np.ones(36), np.zeros((100_000, 1)), np.zeros(100_000))",
    "hs.minimax(small, hs.Outside(25), band=(1, 1e6))",
    "hs.control_points(many, np.ones(40_000), hs.Points(np.linspace(10, 80, 30_000)), -40, beam=0)",
    "hs.place_nulls(many, np.ones(40_000), hs.Points(np.linspace(10, 80, 30_000)), beam=0, joint=True)",
]


@pytest.fixture(scope="module")
def outcomes():
    child = subprocess.run([sys.executable, "-c", SCRIPT, *CALLS], capture_output=True, text=True, timeout=240)
    return dict(zip(CALLS, child.stdout.splitlines() + [child.stderr] * len(CALLS), strict=False))


@pytest.mark.parametrize("call", CALLS)
def test_refused_in_time(call, outcomes):
    assert outcomes[call] == "refused"
