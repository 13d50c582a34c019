"""Input is decoded in one place, and output is written whole or not at all."""

import os
import stat

import pytest

from hybridsynth import checks
from hybridsynth.errors import InputError
from hybridsynth.files import parse_xml, read_bytes, read_text
from hybridsynth.io.atomic import write_whole

TEXT = "x (µm);phase (°)\n1,5;2\n"
WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file.txt"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"), [("", "cp1252")] + [(m, e) for m in ("", "\ufeff") for e in ["utf-8", *WIDE]]
)
def test_encodings_and_line_ends(path, mark, encoding, end):
    path.write_bytes((mark + TEXT.replace("\n", end)).encode(encoding))
    assert read_text(path) == TEXT


def test_any_legacy_code_page_keeps_its_numbers(path):
    path.write_bytes("# 座標系について…\n1 2\n".encode("shift-jis"))
    assert read_text(path).split("\n")[1:] == ["1 2", ""]


@pytest.mark.parametrize("content", [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", b"1 2\n3\0\0\0\n", b"\xff\xfe1\x002"])
def test_binary_is_refused(path, content):
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"file\.txt"):
        read_text(path)


def test_what_is_no_readable_file(path, monkeypatch):
    for wrong, cause in [(path, "does not exist"), (path.parent, "folder"), (3, "path"), ("a\0b", "path")]:
        with pytest.raises(InputError, match=cause):
            read_bytes(wrong)
    path.write_text("12345")
    monkeypatch.setattr(checks, "MAX_FILE_BYTES", 4)
    with pytest.raises(InputError, match="limit"):
        read_bytes(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_xml_in_any_encoding(path, encoding):
    path.write_bytes('\n<?xml version="1.1" encoding="utf-8"?><a b="é"/>'.encode(encoding))
    assert parse_xml(read_text(path), path).get("b") == "é"


@pytest.mark.parametrize(
    ("content", "cause"), [("<a><b></a>", "line 1"), ('<!DOCTYPE a [<!ENTITY e "1">]><a>&e;</a>', "entities")]
)
def test_bad_xml(path, content, cause):
    path.write_text(content)
    with pytest.raises(InputError, match=cause):
        parse_xml(read_text(path), path)


def test_a_written_file_has_ordinary_permissions(path):
    plain = path.with_name("plain")
    plain.write_text("")
    write_whole(path, "é\n")
    assert path.read_bytes() == "é\n".encode()
    assert stat.S_IMODE(path.stat().st_mode) == stat.S_IMODE(plain.stat().st_mode)


def test_an_interrupt_leaves_the_old_file_and_nothing_else(path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    path.write_text("old")
    monkeypatch.setattr(os, "replace", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_whole(path, b"new")
    assert list(path.parent.iterdir()) == [path]
    assert path.read_text() == "old"


def test_an_unwritable_place_is_named(path):
    for wrong in (path / "below", path.parent):
        with pytest.raises(InputError, match="Cannot write"):
            write_whole(wrong, "")
