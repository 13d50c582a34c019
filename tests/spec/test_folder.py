"""A run's folder never holds the files of two runs."""

import errno
import json
import os
from pathlib import Path

import pytest

import hybridsynth as hs
from hybridsynth.cli import main

SPEC = 'array = { linear = 12 }\nmethod = "minimax"\nsidelobes = { outside = 15 }\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(text):
    Path("a.toml").write_text(text)
    return main(["run", "a.toml", "--out", "out"])


def contents():
    return {file.name: file.read_bytes() for file in Path("out").iterdir()}


def test_a_full_disk_leaves_the_earlier_run_whole(monkeypatch):
    def fill(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    run(SPEC)
    before = contents()
    monkeypatch.setattr(hs, "write_report", fill)
    assert run(SPEC + "beam = 20") == 2 and contents() == before


def test_a_table_whose_beams_all_fail_replaces_every_file():
    run(SPEC + 'write_weights = "w.npz"')
    Path("out/notes.txt").write_text("mine")
    before = contents()
    assert run(SPEC + "beams = [0, 10]\nmasks = { region.outside = 5, max_db = -80 }") == 1
    assert [name for name, content in contents().items() if content == before[name]] == ["notes.txt"]
    assert all(json.loads(contents()["result.json"])["errors"])


@pytest.mark.parametrize(
    "more",
    [
        'write_weights = "w.unknown"',
        'write_weights = "w.wav"',
        'write_weights = { path = "w.csv", format = "codes" }',
        'beams = [0, 5]\nwrite_weights = "w.tsv"',
        'write_weights = "taken.csv"',
    ],
)
def test_an_export_that_cannot_be_written_is_refused_before_the_solve(more, monkeypatch, capsys):
    Path("out/taken.csv").mkdir(parents=True)
    monkeypatch.delattr("hybridsynth.methods.minimax.running")
    assert run(SPEC + more) == 2
    assert "Traceback" not in capsys.readouterr().err and [file.name for file in Path("out").iterdir()] == ["taken.csv"]


def test_a_file_that_is_held_open_leaves_the_earlier_run_whole(monkeypatch):
    def replace(source, target, replace=os.replace):
        if Path(source).name == "weights.csv":
            raise OSError(errno.EBUSY, "in use")
        replace(source, target)

    run(SPEC + 'write_weights = "w.npz"')
    before = contents()
    monkeypatch.setattr(os, "replace", replace)
    assert run(SPEC + "beam = 20") == 2 and contents() == before


def test_an_earlier_export_that_the_user_replaced_is_kept_and_a_link_followed():
    run(SPEC + 'write_weights = "w.npz"')
    Path("out/w.npz").write_text("mine")
    os.utime("out/w.npz", (0, 0))
    Path("out/weights.csv").rename("shared.csv")
    Path("out/weights.csv").symlink_to("../shared.csv")
    before = Path("shared.csv").read_bytes()
    assert run(SPEC + "beam = 20") == 0
    assert contents()["w.npz"] == b"mine" and contents()["weights.csv"] == Path("shared.csv").read_bytes() != before
