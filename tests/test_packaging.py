"""An editable install hides a folder that the wheel would leave out."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_folder_of_source_is_packaged():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {".".join(file.parent.relative_to(ROOT).parts) for file in (ROOT / "hybridsynth").rglob("*.py")}
    assert set(listed) == folders | {"hybridsynth.reference_cases"}
