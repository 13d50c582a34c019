"""Masks in dBi and dBW."""

import numpy as np
import oracles
import pytest
from pytest import approx

import hybridsynth as hs
from hybridsynth.cli import main

PLAIN = hs.Array.linear(16)
LINE = PLAIN.rated(element_gain_dbi=4, element_power_dbw=-7)


def eirp(weights, start, stop):
    return oracles.db(oracles.field(LINE.positions, weights, np.linspace(start, stop, 6000))) - 3


def gain(weights, start, stop):
    return eirp(weights, start, stop) + 7 - oracles.db(np.linalg.norm(weights))


def test_without_masks_every_amplifier_is_at_full_drive():
    design = hs.max_eirp(LINE, [], beam=20)
    assert np.abs(design.weights) == approx(1, abs=0.02) and design.eirp_dbw == approx(oracles.db(16) - 3, abs=0.02)


def test_check_takes_the_weights_as_they_stand_and_other_designs_at_full_drive():
    mask = hs.Mask(hs.Outside(12), 5, reference="eirp")
    loud, quiet = (hs.check(LINE, size * LINE.steer(20), mask, beam=20) for size in (1, 0.5))
    assert quiet.margin_db - loud.margin_db == approx(6.0206, abs=2e-3) == loud.eirp_dbw - quiet.eirp_dbw
    assert quiet.gain_dbi == approx(4 + 10 * np.log10(16)) and quiet.met and not loud.met
    design = hs.minimax(LINE, hs.Outside(12), beam=20)
    assert design.eirp_dbw == approx(eirp(design.weights / np.abs(design.weights).max(), 20, 20)[0])


def test_a_floor_in_dbw():
    masks = [hs.Mask(hs.Cut(-40, -35), min_db=8, reference="eirp"), hs.Mask(hs.Cut(45, 90), -10, reference="eirp")]
    design = hs.max_eirp(LINE, masks, beam=20)
    assert design.met and eirp(design.weights, -40, -35).min() == approx(8, abs=0.05)
    assert eirp(design.weights, 45, 90).max() < -9.999 and np.abs(design.weights).max() <= 1 + 1e-12


def test_gain_masks_that_leave_power_unspent():
    with pytest.warns(hs.DesignWarning):
        capped = hs.max_gain(LINE, hs.Mask(hs.Cut(15, 25), 10, reference="gain"), beam=20)
    assert capped.met and gain(capped.weights, 15, 25).max() < 10.02 and capped.gain_dbi > 9.5
    assert capped.gain_dbi == approx(gain(capped.weights, 20, 20)[0]) and capped.bound_db == approx(10, abs=0.02)


def test_gain_masks_that_no_weights_meet():
    with pytest.raises(hs.SolverError, match="power has to go somewhere"):
        hs.max_gain(LINE, hs.Mask(hs.Cut(-90, 90), 2, reference="gain"), beam=20)


def test_gain_masks_with_a_least_efficiency():
    mask = hs.Mask(hs.Outside(12), -15, reference="gain")
    free = hs.max_gain(LINE, mask, beam=20)
    assert hs.max_gain(LINE, mask, beam=20, limits=hs.Limits(min_efficiency=0.5)).gain_dbi == approx(
        free.gain_dbi, abs=0.02
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hs.max_eirp(PLAIN, []), "element_gain_dbi"),
        (lambda: hs.max_eirp(PLAIN.rated(element_gain_dbi=0), []), "element_power_dbw"),
        (lambda: hs.max_gain(PLAIN, hs.Mask(hs.Outside(9), 0, reference="gain")), "element_gain_dbi"),
        (lambda: hs.max_gain(LINE, hs.Mask(hs.Outside(9), 0, reference="eirp")), "max_eirp and check"),
        (lambda: hs.minimax(LINE, hs.Mask(hs.Outside(9), 0, reference="gain")), "max_gain and check"),
        (lambda: hs.max_gain(LINE, hs.Mask(hs.Outside(9), 0, reference="gain"), noise="isotropic"), "white"),
        (lambda: hs.Mask(hs.Outside(9), 0, reference="dBi"), "reference"),
        (lambda: hs.max_gain(LINE, [], limits=hs.Limits(active_reflection_db=-10)), "s_parameters"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(hs.InputError, match=message):
        call()


def test_unknown_figures_are_nan():
    design = hs.max_gain(PLAIN, [])
    figures = hs.measure(PLAIN, design.weights)
    assert np.isnan([[each.gain_dbi, each.eirp_dbw, each.active_reflection_db] for each in (design, figures)]).all()


def test_weights_over_full_drive_draw_a_warning():
    with pytest.warns(hs.DesignWarning, match="9.54 dB over full drive"):
        hs.check(LINE, np.full(16, 3), hs.Mask(hs.Cut(-1, 1), min_db=25, reference="eirp"))


def test_the_command_checks_a_design_at_the_drive_that_it_was_reported_for(tmp_path, capsys):
    rated = "rated = { element_gain_dbi = 4, element_power_dbw = -7 }"
    (spec := tmp_path / "a.toml").write_text(
        f'method = "minimax"\nsidelobes.outside = 12\n[array]\nlinear = 16\n{rated}'
    )
    assert main(["run", str(spec), "--out", str(tmp_path)]) == main(["check", str(spec), str(tmp_path / "weights.csv")])
    first, second = (line for line in capsys.readouterr().out.splitlines() if "EIRP" in line)
    assert first == second
