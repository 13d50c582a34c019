"""The manual: its code runs, its specs solve, its links resolve, and the public names have docstrings."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import hybridsynth as hs
from hybridsynth.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
MAKE = runpy.run_path(str(ROOT / "docs/make.py"))


def blocks(page, language):
    """Each block's first line number, and its text."""
    text = page.read_text(encoding="utf-8")
    return [(text.count("\n", 0, m.start(2)) + 1, m[2]) for m in FENCE.finditer(text) if m[1] == language]


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture
def folder(page, tmp_path, monkeypatch):
    """A working folder that holds nothing but the layout that the page has its reader type, if any."""
    monkeypatch.chdir(tmp_path)
    for _, table in blocks(page, "csv"):
        (tmp_path / "layout.csv").write_text(table, encoding="utf-8")
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_blocks_run(page, folder):
    # Blank lines in front keep the page's line numbers in a traceback.
    script = ""
    for line, code in blocks(page, "python"):
        script += "\n" * (line - 1 - script.count("\n")) + code
    if "__main__" not in script:
        exec(compile(script, str(page), "exec"), {"__name__": "manual"})
        return
    # A guarded block starts worker processes, so its page gets an interpreter of its own.
    environment = {**os.environ, "PYTHONPATH": str(Path(hs.__file__).parents[1])}
    command = [sys.executable, "-W", "error", "-c", script]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "spec"),
    [pytest.param(page, spec, id=f"{page.name}:{line}") for page in PAGES for line, spec in blocks(page, "toml")],
)
def test_specs_run(page, spec, folder, capsys):
    for _, code in blocks(page, "python") if "patterns =" in spec else ():  # which write those files
        exec(code, {})
    (folder / "my.toml").write_text(spec, encoding="utf-8")
    status = main(["run", "my.toml", "--out", "out"])
    said = capsys.readouterr()
    assert status == 0, said.err
    assert "warning" not in (said.out + said.err).lower()
    assert {"weights.csv", "result.json", "report.html"} <= {file.name for file in (folder / "out").iterdir()}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    assert not [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in prose(PAGES[0])]


def public_names():
    """The exported names, and the functions and methods that those modules and classes define."""
    for name in hs.__all__:
        yield name, (value := getattr(hs, name))
        yield from ((f"{name}.{inner}", member) for inner, member in MAKE["members"](value))


def test_the_api_reference_is_current():
    assert (ROOT / "docs/api.md").read_text(encoding="utf-8") == MAKE["reference"](), "run python docs/make.py"


def test_public_names_have_docstrings():
    # A dataclass without a docstring gets its signature as one.
    bare = [name for name, value in public_names() if not value.__doc__ or value.__doc__.startswith(f"{name}(")]
    assert not bare, ", ".join(bare)
