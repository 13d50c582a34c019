"""Reference cases against T, from reading the spec to the proof. The tests check their levels."""

import math
import shutil
import tomllib
from pathlib import Path

import pytest
from test_minimax_speed import baseline

import hybridsynth as hs
from hybridsynth.spec.document import load

FOLDER = Path(__file__).parents[1] / "reference_cases"
TIMES = {  # in multiples of T
    "eirp-line": None,
    "gain-line": None,
    "ku-panel": 1,
    "broad-beam": 1 / 3,
    "contour": 1,
    "contour-phase": 1,
    "radar-fan": 3,
    "radar-mend": 3,
    "narrowest-line": None,
    "narrowest-square": None,
    "reflection": None,
    "ku-codes": 1,
    "yield": 2,
    "delays-each": None,
    "delays-fours": None,
    "ring-filters": None,
}


@pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")
@pytest.mark.parametrize("name", TIMES)
def test_case(race, name, tmp_path):
    path = Path(shutil.copy(FOLDER / f"{name}.toml", tmp_path))
    expect = tomllib.loads(path.read_text())["expect"]
    if earlier := expect.get("after"):
        (tmp_path / earlier).mkdir()
        hs.write_weights(load(FOLDER / f"{earlier}.toml").solve(), tmp_path / earlier / "weights.csv")

    def note(design):
        found = ((figure["name"], getattr(design, figure["name"], math.nan)) for figure in expect["figures"])
        return ", ".join(f"`{figure}` {value:.3f}" for figure, value in found if not math.isnan(value))

    design = race(
        name, lambda: load(path).solve(), "T", baseline("32 x 32")[1], TIMES[name] and 1 / TIMES[name], 3, note
    )
    assert design.met
