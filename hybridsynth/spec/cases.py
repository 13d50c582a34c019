"""The reference cases, which serve as examples."""

from __future__ import annotations

from pathlib import Path

from ..errors import InputError
from ..files import read_text
from .document import parse
from .entry import suggestion


def _files() -> dict[str, Path]:
    """A wheel has them inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    for parent in (package, package.parent):
        if files := sorted((parent / "reference_cases").glob("*.toml"), key=lambda file: file.stem):
            return {file.stem: file for file in files}
    raise InputError("This installation has no reference cases; install hybridsynth again.")


def listing() -> str:
    """Each case's name beside its first line."""
    files = _files()
    width = max(map(len, files))
    lines = []
    for name, file in files.items():
        text = read_text(file)
        expect = parse(text, file).get("expect", {})
        needs = " Needs a file of your own." if "needs" in expect else ""
        needs += f" Run {expect['after']} first." if "after" in expect else ""
        lines.append(f"{name:<{width}}  {text.splitlines()[0].lstrip('# ')}{needs}")
    return "\n".join(lines)


def text_of(name: str) -> str:
    files = _files()
    if (name := name.removesuffix(".toml")) not in files:
        raise InputError(f"There is no example {name!r:.60}. {suggestion(name, files)}")
    return read_text(files[name])
