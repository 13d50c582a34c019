"""The problems that the benchmarks share. `python bench/jobs.py CALL` prints one's time and peak memory."""

import ast
import functools
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import file_jobs
import numpy as np
import real_jobs

import hybridsynth as hs

# name: (size, is a hexagon, radius of Outside, upper bound, the paper's step in theta)
PAPER = {
    "16 x 16": (16, False, 10, 2.1, 2),
    "hexagon of 331": (10, True, 9, 1.8, 2),
    "32 x 32": (32, False, 5, 1.9, 1),
    "hexagon of 1,261": (20, True, 5, 1.7, 1),
}
MASKS_80 = [(-90, -30, -30), (-30, 10, -45), (10, 46, -35), (54, 90, -35)]


def paper_array(name, as_function=False):
    size, hexagon, *_ = PAPER[name]
    if hexagon:
        return hs.Array.hexagonal(size, element=_cardioid if as_function else hs.elements.cardioid(2))
    return hs.Array.rectangular(size, size, element=_isotropic if as_function else None)


def _cardioid(theta, phi):
    return np.cos(np.radians(theta) / 2) ** 4


def _isotropic(theta, phi):
    return np.ones_like(theta)


def _bounded(array, radius, upper, amplitude_only, **settings):
    limits = hs.Limits(amplitude_only=amplitude_only, bounds=(0, upper))
    return hs.minimax(array, hs.Outside(radius), limits=limits, settings=hs.Settings(progress=False, **settings))


def paper(name, as_function=False, **settings):
    return _bounded(paper_array(name, as_function), *PAPER[name][2:4], True, **settings)


def square(side):
    return _bounded(hs.Array.rectangular(side, side), 160 / side, 1.9, True)


def sunflower():
    index = np.arange(1024) + 0.5
    points = 11 * np.sqrt(index / 1024) * np.exp(1j * np.pi * (3 - 5**0.5) * index)
    return _bounded(hs.Array(np.column_stack([points.real, points.imag])), 4, 2, False)


def station_file():
    path = Path(os.environ.get("HYBRIDSYNTH_DATA", "")) / "layouts/ska_low/s8-1_antenna_locations.txt"
    return path if path.is_file() else None


def station(**settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hs.DesignWarning)  # of the lobe below the ground
        return _bounded(hs.read_layout(station_file(), frequency=110e6), 6, 2, False, **settings)


def masks_80():
    return [hs.Mask(hs.Cut(start, stop), level) for start, stop, level in MASKS_80]


def line_80(**settings):
    return hs.max_gain(hs.Array.linear(80), masks_80(), beam=50, settings=hs.Settings(**settings))


@functools.cache
def field_inputs(lattice):
    """Positions, weights, and 181 x 361 directions."""
    rng = np.random.default_rng(0)
    positions = hs.Array.rectangular(32, 32).positions if lattice else rng.uniform(-8, 8, (1024, 3)) * [1, 1, 0]
    theta, phi = np.meshgrid(np.linspace(0, 90, 181), np.linspace(0, 360, 361))
    return positions, rng.normal(size=1024) + 1j * rng.normal(size=1024), theta, phi


def field(lattice=False):
    positions, *rest = field_inputs(lattice)
    return hs.Array(positions).field(*rest)


def one_direction():
    positions, weights, *_ = field_inputs(False)
    return hs.Array(positions).field(weights, 0)


def run(call):
    """Make a call such as "square(64)" to a job of this file, `real_jobs.py` or `file_jobs.py`."""
    name, _, arguments = call.partition("(")
    return (vars(real_jobs) | vars(file_jobs) | globals())[name](*ast.literal_eval(f"[{arguments[:-1]}]"))


def in_a_fresh_process(call, warm_up=None):
    """The seconds of the call, and the peak megabytes of the process."""
    command = [sys.executable, __file__, *filter(None, [warm_up, call])]
    return tuple(map(float, subprocess.run(command, capture_output=True, check=True).stdout.split()))


def peak_megabytes(call):
    return in_a_fresh_process(call)[1]


if __name__ == "__main__":
    for each in sys.argv[1:]:
        began = time.perf_counter()
        run(each)
    # Not getrusage, whose peak carries over from the parent process.
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    print(time.perf_counter() - began, int(status["VmHWM"].split()[0]) / 1024)
