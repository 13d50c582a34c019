"""Reference cases against T, from reading the spec to the proof. The tests check their levels."""

import math
import shutil
import tomllib
from pathlib import Path

import numpy as np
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
    "thin-200": 2,
    "thin-400": 3,
    "line-78": 3,
    "line-132": 3,
    "disc-100": 3,
    "disc-200": 5,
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
        name,
        lambda: load(path).solve(),
        "T",
        baseline("32 x 32")[1],
        TIMES[name] and 1 / TIMES[name],
        1 if (TIMES[name] or 0) > 1 else 3,
        note,
    )
    assert design.met


@pytest.mark.slow
def test_a_thousand_in_a_disc(race):
    def arranged():
        return hs.arrange(1000, hs.Outside(math.degrees(math.asin(0.81 / 12.5))), radius=12.5, min_spacing=0.5)

    def note(design):
        """The level by plain sums, twenty to a lobe."""
        axis = np.linspace(-1, 1, 1001)
        along_x, along_y = (np.exp(2j * np.pi * np.outer(axis, own)) for own in design.array.positions.T[:2])
        sines = np.hypot(axis[:, None], axis)
        level = 20 * np.log10(np.abs(along_x @ along_y.T)[(sines >= 0.81 / 12.5) & (sines <= 1)].max() / 1000)
        assert design.sidelobe_db - 0.1 < level < design.sidelobe_db + 0.002 < -37.1
        return f"`sidelobe_db` {design.sidelobe_db:.3f}"

    race("disc-1000", arranged, "T", baseline("32 x 32")[1], 1 / 40, 1, note, warm=False)
