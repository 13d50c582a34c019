"""Checkpoints and files, at the usual size and at ten times that."""

import file_jobs
import jobs
import numpy as np
import pytest

import hybridsynth as hs

BYTES_OF_A_VALUE = 16


def sizes(usual):
    return pytest.mark.parametrize("count", [usual, pytest.param(10 * usual, marks=pytest.mark.slow)])


def memory(call, values):
    return f"{jobs.peak_megabytes(call):.0f} MB for {values * BYTES_OF_A_VALUE / 2**20:.0f} MB of data"


@sizes(100)
def test_checkpoint(race, tmp_path, count):
    file_jobs.plain_table(2)
    race(
        f"checkpointed table of {count:,} beams",
        lambda: file_jobs.plain_table(count, tmp_path / "table.jsonl"),
        "no checkpoint",
        lambda: file_jobs.plain_table(count),
        rounds=1,
        warm=False,
    )


@sizes(100)
def test_writing_and_reading_a_table(race, tmp_path, count):
    file = str(tmp_path / "table.csv")
    race(
        f"CSV of {count:,} beams, out and in",
        lambda: file_jobs.round_trip(count, file),
        "NumPy, two columns",
        lambda: file_jobs.round_trip_by_numpy(count, file),
        rounds=1,
        warm=False,
        note=lambda _: memory(f"round_trip({count}, {file!r})", 1024 * count),
    )


@sizes(64)
def test_reading_ports(race, tmp_path, count):
    file_jobs.write_ports(count, tmp_path)
    values = 2 * count * len(file_jobs.THETA) * len(file_jobs.PHI)
    race(
        f"`read_patterns`, {count} ports",
        lambda: file_jobs.read_ports(tmp_path),
        "NumPy's `loadtxt`",
        lambda: file_jobs.read_ports_by_numpy(tmp_path),
        rounds=1,
        warm=False,
        note=lambda _: memory(f"read_ports({str(tmp_path)!r})", values),
    )


def test_refusing_too_many_rows(race, tmp_path):
    (file := tmp_path / "layout.csv").write_text("0.5,1\n" * 1_000_001)

    def refused():
        with pytest.raises(hs.InputError, match="rows"):
            hs.read_layout(file, unit="wavelength")

    race("refusing 1,000,001 rows", refused, "NumPy's `loadtxt`", lambda: np.loadtxt(file, delimiter=","), rounds=1)
