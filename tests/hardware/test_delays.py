"""True time delay, against plain sums."""

import csv

import numpy as np
import oracles
import pytest
from pytest import approx

import hybridsynth as hs

pytestmark = pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")

BAND = (0.85, 1.1)
LINE = hs.Array.linear(16, 0.45)
SCALES = np.linspace(*BAND, 61)


def periods(positions, labels, beam):
    ahead = positions @ oracles.vectors(*beam)
    ahead = np.array([ahead[labels == label].mean() for label in labels])
    return ahead - ahead.min()


def highest_db(positions, weights, delays, beam, theta, phi):
    fields = [
        oracles.field(positions, weights * np.exp(-2j * np.pi * (scale - 1) * delays), theta, phi, scale=scale)
        for scale in SCALES
    ]
    return oracles.db(np.array(fields) / oracles.field(positions, weights, *beam)).max()


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("shape", ["line", "flat", "solid"])
def test_check_finds_the_level_behind_the_delays(shape, size):
    rng = np.random.default_rng(1)
    positions = 5 + rng.uniform(0, 3, (18, 3)) * [1, shape != "line", shape == "solid"]
    beam, labels = (35, 200), np.arange(18) // size
    array = hs.Array(positions)
    weights = array.steer(*beam) * rng.uniform(0.3, 1, 18)
    limits = hs.Limits(delays=True if size == 1 else [f"tile {label}" for label in labels])
    mask = hs.Mask(hs.Sector(theta=(50, 80), phi=(0, 60)), 0)
    design = hs.check(array, weights, mask, beam=beam, band=BAND, limits=limits)
    delays = periods(positions, labels, beam)
    theta, phi = np.meshgrid(np.linspace(50, 80, 80), np.linspace(0, 60, 160))
    assert design.delays == approx(delays) and design.proved
    assert -0.001 < -design.margin_db - highest_db(positions, weights, delays, beam, theta.ravel(), phi.ravel()) < 0.01


@pytest.mark.parametrize("labels", [np.arange(16), np.arange(16) // 4, np.arange(16) // 3])
@pytest.mark.parametrize("solver", ["dense", "gradient"])
def test_designs_hold_across_the_band(labels, solver):
    def design(**settings):
        limits = hs.Limits(delays=labels, bounds=(0, 3))
        return hs.minimax(LINE, hs.Outside(14), beam=25, band=BAND, limits=limits, settings=hs.Settings(**settings))

    found = design(solver=solver)
    theta = np.r_[np.linspace(-90, 11, 3000), np.linspace(39, 90, 2000)]
    level = highest_db(LINE.positions, found.weights, periods(LINE.positions, labels, (25, 0)), (25, 0), theta, 0)
    assert found.sidelobe_db == approx(level, abs=0.003)
    assert found.sidelobe_db == approx(design(symmetry=False).sidelobe_db, abs=0.02)
    assert f"{found.delays.max():.4g} periods" in str(found)


def test_a_panel_by_the_gradient_engine():
    panel = hs.Array.rectangular(8, 6)
    limits = hs.Limits(delays=True, bounds=(0, 3))
    found, dense = (
        hs.minimax(panel, hs.Outside(25), beam=(40, 30), band=BAND, limits=limits, settings=hs.Settings(solver=solver))
        for solver in ("gradient", "dense")
    )
    assert found.sidelobe_db == approx(dense.sidelobe_db, abs=0.02) and found.stats.solver.startswith("gradient")


def test_nulls_trials_and_checkpoints_keep_the_delays(tmp_path):
    limits = hs.Limits(delays=np.arange(16) // 2)
    nulled = hs.place_nulls(LINE, LINE.steer(25), hs.Points(-20), depth_db=-40, beam=25, band=BAND, limits=limits)
    assert highest_db(LINE.positions, nulled.weights, nulled.delays, (25, 0), -20, 0) == approx(-40, abs=0.03)
    assert hs.tolerance(nulled, position=1e-7, trials=2).margin_db == approx(nulled.margin_db, abs=0.01)
    mask = hs.Mask(hs.Outside(14), -20)
    first, resumed = (
        hs.beam_table(hs.max_gain, LINE, [25], mask, band=BAND, limits=limits, checkpoint=tmp_path / "c").designs[0]
        for _ in range(2)
    )
    assert resumed.met and resumed.delays == approx(first.delays)


def test_exports_carry_the_delays(tmp_path):
    array = hs.Array.linear(8, frequency=2e9)
    table = hs.beam_table(hs.minimax, array, [-30, 20], hs.Outside(25), band=BAND, limits=hs.Limits(delays=True))
    delays = np.array([design.delays for design in table.designs])
    for made, expected in ((table, delays), (table.designs[1], delays[1])):
        hs.write_weights(made, tmp_path / "w.csv")
        hs.write_weights(made, tmp_path / "w.npz")
        rows = list(csv.DictReader((tmp_path / "w.csv").read_text().splitlines()))
        assert [float(row["delay_periods"]) for row in rows] == approx(expected.ravel())
        assert [float(row["delay_s"]) * 2e9 for row in rows] == approx(expected.ravel())
        assert np.load(tmp_path / "w.npz")["delays"] == approx(expected)
        assert hs.read_weights(tmp_path / "w.csv") == approx(made.weights)
    with pytest.warns(hs.DesignWarning, match="delays"):
        hs.write_weights(table.designs[0], tmp_path / "w.tsv")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"limits": hs.Limits(delays=[0, 1])}, "16 labels"), ({"beam": None, "limits": hs.Limits(delays=True)}, "beam")],
)
def test_bad_input(arguments, message):
    with pytest.raises(hs.InputError, match=message):
        hs.check(LINE, np.ones(16), **arguments)
