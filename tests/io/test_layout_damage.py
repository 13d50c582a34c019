"""Truncated and altered layout and weight files give the right result or an InputError."""

import functools
import json
import warnings

import numpy as np
import pytest
from test_layout import FORMS, workbook
from test_weight_files import FORMATS, TYPED, W, beam_table, design

from hybridsynth.errors import DesignWarning, InputError
from hybridsynth.io.layouts.layout import read_layout
from hybridsynth.io.weights.weights import read_weights, write_weights

POINTS = np.random.default_rng(0).uniform(-9, 9, (6, 3)).round(4)
LINES = ["{} {} {}", "{},{},{}", "{}\t{}\t{}", "A{i};{};{};{}", "{i},{},{},{}"]


def positions(path):
    return read_layout(path, frequency=1e8).positions


def attempt(read, path, content):
    path.write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DesignWarning)
        try:
            return read(path)
        except InputError:
            return None


def damaged(content, rng, count):
    for _ in range(count):
        at, byte = rng.integers(len(content)), bytes([rng.choice([*b'\n\t ,;.-"#e9[{<', rng.integers(256)])])
        head, tail = content[:at], content[at + 1 :]
        yield (head, head + tail, head + byte + tail, head + byte + content[at:])[rng.integers(4)]


def test_damaged_text_raises_nothing_else(tmp_path):
    rng = np.random.default_rng(1)
    for read, samples in [(positions, FORMS), (read_weights, TYPED)]:
        for text, _ in samples:
            for content in damaged(text.encode(), rng, 12):
                result = attempt(read, tmp_path / "file", content)
                assert result is None or np.isfinite(result).all()


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("form", LINES)
def test_a_spoilt_cell_is_always_an_error(tmp_path, form, named):
    for row, column, junk in [(r, c, j) for r in (0, 2, 5) for c in range(3) for j in ("", "?", "tbd", "1.2.3")]:
        cells = POINTS.astype(str)
        cells[row, column] = junk
        lines = [form.format(*"xyz", i="")] * named + [form.format(*c, i=i) for i, c in enumerate(cells)]
        assert attempt(positions, tmp_path / "file", "\n".join(lines).encode()) is None, lines


def test_a_truncated_table_keeps_its_whole_rows(tmp_path):
    write_weights(design(), tmp_path / "file", "csv")
    whole = (tmp_path / "file").read_bytes()
    for end in range(len(whole)):
        result = attempt(read_weights, tmp_path / "file", whole[:end])
        assert result is None or np.array_equal(result, W[: len(whole[:end].splitlines()) - 1])
    whole = json.dumps(POINTS.tolist()).encode()
    assert all(attempt(positions, tmp_path / "file", whole[:end]) is None for end in range(len(whole)))


@pytest.mark.parametrize("format", [*FORMATS, "xlsx"])
def test_damaged_files_of_each_format(tmp_path, format):
    path, rng = tmp_path / "file", np.random.default_rng(2)
    writers = [functools.partial(write_weights, design(), path, format)]
    if format == "xlsx":
        writers = [functools.partial(workbook, path, Layout=POINTS.tolist())]
    elif format not in ("hfss", "cst"):
        writers.append(functools.partial(write_weights, beam_table(), path, format))
    read = positions if format == "xlsx" else read_weights
    for write in writers:
        write()
        expected = read(path)
        for content in damaged(path.read_bytes(), rng, 60):
            result = attempt(read, path, content)
            if result is not None and format in ("npz", "mat", "xlsx"):  # these carry checksums
                np.testing.assert_array_equal(result, expected)
