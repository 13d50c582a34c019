"""Tables of beams on 1,024 elements, and the files that hold them or an array's ports."""

import functools
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import hybridsynth as hs

THETA, PHI = np.arange(0, 181, 2.0), np.arange(0, 361, 2.0)


@functools.cache
def _panel():
    return hs.Array.rectangular(32, 32)


def _beams(count):
    return np.column_stack([np.linspace(0, 50, count), np.linspace(0, 3600, count) % 360])


def plain_table(count, checkpoint=None):
    """With no mask to meet, so that the checkpoint's share is as large as it can be."""
    if checkpoint:
        Path(checkpoint).unlink(missing_ok=True)
    return hs.beam_table(hs.max_gain, _panel(), _beams(count), [], checkpoint=checkpoint)


@functools.cache
def _steered(count):
    weights = np.array([_panel().steer(*beam) for beam in _beams(count)])
    return SimpleNamespace(array=_panel(), beams=_beams(count), weights=weights)


def round_trip(count, file):
    hs.write_weights(_steered(count), file)
    assert np.array_equal(hs.read_weights(file), _steered(count).weights)


def round_trip_by_numpy(count, file):
    """Only the real and imaginary parts, where our file also has beams, positions, amplitudes and phases."""
    np.savetxt(file, _steered(count).weights.reshape(-1, 1).view(float), "%.17g", ",")
    np.loadtxt(file, delimiter=",")


def write_ports(count, folder):
    """HFSS files in 2-degree steps, with an index. They are links to one file, which spares the disk."""
    field = np.repeat((1 + np.cos(np.radians(THETA))) / 2, len(PHI))
    rows = np.column_stack([field, field / 7, field / 3, -field / 9])
    header = f"0 180 {len(THETA)}\n0 360 {len(PHI)}\nFrequencies 1\nFrequency 1e9"
    np.savetxt(folder / "port_0.ffd", rows, "%.9e", header=header, comments="")
    for port in range(1, count):
        (folder / f"port_{port}.ffd").hardlink_to(folder / "port_0.ffd")
    lines = (f"P{k}:1 port_{k} {k % 32 * 0.15} {k // 32 * 0.15} 0\n" for k in range(count))
    (folder / "eep.txt").write_text("Source Name File Name X Y Z\n" + "".join(lines))


def read_ports(folder):
    return hs.read_patterns(folder)


def read_ports_by_numpy(folder):
    return [np.loadtxt(file, skiprows=4) for file in Path(folder).glob("*.ffd")]
