"""A region as the beam, and the narrowest beam for a level."""

import numpy as np
import oracles
import pytest
from pytest import approx

import hybridsynth as hs

LINE = hs.Array.linear(16).rated(element_gain_dbi=0, element_power_dbw=0)
COVERAGE = hs.Cut(5, 30)
SKIRT = hs.Mask(hs.Outside(12), -15)


def field_db(weights, start, stop, scale=1):
    return oracles.db(oracles.field(LINE.positions, weights, np.linspace(start, stop, 6000), scale=scale))


@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"amplitude_only": True},
        {"bounds": (0, 4)},
        {"dynamic_range_db": 12},
        {"min_efficiency": 0.1},
        {"off": [0, 5]},
        {"groups": np.r_[0, np.arange(15)]},
        {"phase_only": True},
    ],
    ids=lambda limits: next(iter(limits), "none"),
)
def test_a_coverage_with_each_limit(limits):
    level = -4 if "phase_only" in limits else -15
    design = hs.max_gain(LINE, hs.Mask(hs.Outside(12), level), beam=COVERAGE, limits=hs.Limits(**limits))
    assert design.met and design.proved
    assert field_db(design.weights, 5, 30).min() == approx(0, abs=2e-3)
    assert max(field_db(design.weights, *span).max() for span in [(-90, -7), (42, 90)]) < level + 0.02
    assert design.gain_dbi == approx(-oracles.db(np.linalg.norm(design.weights)), abs=2e-3)


def test_a_ceiling_on_the_coverage_limits_the_ripple():
    design = hs.max_gain(LINE, [SKIRT, hs.Mask(COVERAGE, 0.4)], beam=COVERAGE)
    ripple = np.ptp(field_db(design.weights, 5, 30))
    isolation = -max(field_db(design.weights, *span).max() for span in [(-90, -7), (42, 90)])
    assert ripple < 0.42
    lines = {
        line.split()[0]: float(line[15:].split()[0])
        for line in str(design).splitlines()
        if line[2:7] in ("rippl", "isola", "least")
    }
    assert (lines["ripple"], lines["isolation"]) == approx((ripple, isolation), abs=5e-3)


def test_two_beams_share_the_power():
    design = hs.max_gain(LINE, [], beam=hs.Points([0, 30]))  # whose steering vectors are orthogonal
    assert design.gain_dbi == approx(10 * np.log10(8), abs=0.01)


def test_the_least_field_is_that_over_the_band():
    design = hs.max_gain(LINE, SKIRT, beam=COVERAGE, band=(0.95, 1.05))
    assert min(field_db(design.weights, 5, 30, s).min() for s in np.linspace(0.95, 1.05, 21)) == approx(0, abs=3e-3)


def test_trials_without_errors_repeat_the_design():
    design = hs.max_gain(LINE, SKIRT, beam=COVERAGE)
    trials = hs.tolerance(design, phase=1e-6, trials=3, seed=0)
    assert trials.margin_db == approx(design.margin_db, abs=0.01)


def test_a_floor_beside_the_coverage():
    design = hs.max_gain(LINE, [hs.Mask(hs.Cut(-40, -30), min_db=-6)], beam=COVERAGE)
    assert design.met and field_db(design.weights, -40, -30).min() == approx(-6, abs=0.03)


def test_the_narrowest_beam_keeps_its_other_masks():
    null = hs.Mask(hs.Cut(40, 50), -50)
    design = hs.narrowest_beam(LINE, -25, beam=10, masks=null)
    spans = [(-90, 10 - design.radius), (10 + design.radius, 90)]
    assert max(field_db(design.weights, *span).max() for span in spans) < -24.999
    assert field_db(design.weights, 40, 50).max() < -49.98
    assert hs.minimax(LINE, hs.Outside(design.radius - 0.03), beam=10, masks=null).bound_db > -25


@pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")
def test_a_radius_without_a_bound_claims_no_more():
    assert "less may do" in str(hs.narrowest_beam(LINE, -15, limits=hs.Limits(phase_only=True)))
