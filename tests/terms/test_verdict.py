"""One verdict, from the masks and the limits, wherever a user looks."""

import json

import numpy as np
import oracles
import pytest
from pytest import approx

import hybridsynth as hs
from hybridsynth.cli import main

LINE = hs.Array.linear(8)
TAPER = np.array([0.4, 0.6, 0.9, 1.0, 1.0, 0.8, 0.7, 0.5])  # from 0.542 to 1.356 times its mean, over 7.96 dB
STEERED = 3j * TAPER * LINE.steer(20)
EASY = hs.Mask(hs.Outside(25), -10)

# name: (limits that the weights keep, limits that they break)
LIMITS = {
    "bounds": ({"bounds": (0, 1.36)}, {"bounds": (0, 1.34)}),
    "bounds from below": ({"amplitude_only": True, "bounds": (0.54, 2)}, {"amplitude_only": True, "bounds": (0.56, 2)}),
    "dynamic_range_db": ({"dynamic_range_db": 8}, {"dynamic_range_db": 7.9}),
    "dynamic_range_db of zero": ({}, {"dynamic_range_db": 0}),
    "min_efficiency": ({"min_efficiency": 0.92}, {"min_efficiency": 0.93}),
    "groups": (
        {"amplitude_only": True, "groups": list("abcddefg")},
        {"groups": list("abcddefg")},
    ),
    "off": ({"off": []}, {"off": [2]}),
    "phase_only": ({}, {"phase_only": True}),
}


@pytest.mark.parametrize("case", LIMITS)
def test_check_judges_each_limit(case):
    kept, broken = (hs.check(LINE, STEERED, EASY, beam=20, limits=hs.Limits(**given)) for given in LIMITS[case])
    assert kept.met is True and "NOT MET" not in str(kept)
    assert broken.met is False and broken.margin_db == kept.margin_db > 0
    assert f"NOT MET      {case.split()[0]}:" in str(broken)


def test_amplitude_only_refers_to_the_beam():
    limits = hs.Limits(amplitude_only=True)
    assert hs.check(LINE, STEERED, beam=20, limits=limits).met
    assert not hs.check(LINE, STEERED, beam=20.5, limits=limits).met


def test_a_broken_limit_never_reads_as_a_pass(tmp_path):
    design = hs.check(LINE, STEERED, EASY, beam=20, limits=hs.Limits(phase_only=True))
    hs.write_report(design, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "1 of 2 requirements is not met" in page and "break phase_only" in page
    assert "Every requirement is met" not in page


@pytest.mark.parametrize(("span", "status"), [(8, 0), (7.9, 1)])
def test_the_command_and_its_files_agree(span, status, tmp_path, capsys):
    spec = tmp_path / "spec.toml"
    spec.write_text(
        f'method = "check"\nweights = {TAPER.tolist()}\n[array]\nlinear = 8\n[limits]\ndynamic_range_db = {span}\n'
    )
    assert main(["run", str(spec), "--out", str(tmp_path)]) == status
    assert ("dynamic_range_db" in capsys.readouterr().err) == bool(status)
    result = json.loads((tmp_path / "result.json").read_text())
    assert result["met"] is not bool(status) and result["not_met"] == ["dynamic_range_db"] * status
    assert main(["check", str(spec), str(tmp_path / "weights.csv")]) == status


def test_check_covers_a_band():
    scales = np.linspace(0.6, 1.2, 61)[:, None]
    fields = oracles.field(LINE.positions, STEERED, np.linspace(45, 90, 3001), scale=scales)
    level = oracles.db(fields / oracles.field(LINE.positions, STEERED, 20)).max()
    mask = hs.Mask(hs.Cut(45, 90), level - 1)
    assert hs.check(LINE, STEERED, mask, beam=20).met
    design = hs.check(LINE, STEERED, mask, beam=20, band=(0.6, 1.2))
    assert not design.met and design.margin_db == approx(-1, abs=0.005)


def test_check_covers_a_scan():
    offsets = np.linspace(np.sin(np.radians(25)), 1 + np.sin(np.radians(60)), 5001)
    level = oracles.db(np.exp(2j * np.pi * np.outer(offsets, LINE.positions[:, 0])) @ TAPER / TAPER.sum()).max()
    design = hs.check(LINE, STEERED, EASY, beam=20, scan=60)
    assert not design.met and design.margin_db == approx(-10 - level, abs=0.005)


@pytest.mark.filterwarnings("ignore:The pattern peaks")
def test_what_quantize_gives_up_stays_outside_the_verdict():
    limits = hs.Limits(amplitude_only=True, off=[1])
    rounded = hs.quantize(hs.minimax(LINE, hs.Outside(20), beam=13, limits=limits), phase_bits=3)
    assert rounded.met
    assert not hs.check(LINE, rounded.weights, beam=13, limits=limits).met


@pytest.mark.parametrize(
    "limits", [hs.Limits(bounds=(0, [1, 2])), hs.Limits(groups=[1, 2]), hs.Limits(off=[8]), {"phase_only": True}]
)
def test_check_refuses_limits_that_do_not_fit(limits):
    with pytest.raises(hs.InputError):
        hs.check(LINE, STEERED, limits=limits)
