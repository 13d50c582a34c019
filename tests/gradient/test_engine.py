"""Large and awkward jobs on the gradient engine, judged by plain sums."""

import numpy as np
import oracles
import pytest
from pytest import approx

import hybridsynth as hs

GRADIENT, DENSE = hs.Settings(solver="gradient"), hs.Settings(solver="dense")
BOUNDED = hs.Limits(bounds=(0, 2))
slow = pytest.mark.slow


def cosine(theta, phi):
    return np.maximum(np.cos(np.radians(theta)), 0)


def highest_outside(array, weights, beam, radius, element=None):
    """On a dense grid of the half-space and on the circle about the beam, relative to the beam."""
    theta, phi = np.meshgrid(np.linspace(0, 90, 361), np.arange(0, 360, 0.4))
    frame = oracles.vectors([beam[0] + 90, 90, beam[0]], [beam[1], beam[1] + 90, beam[1]])
    x, y, z = (oracles.vectors(radius + 1e-9, np.arange(0, 360, 0.1)) @ frame).T
    theta, phi = np.append(theta, np.degrees(np.arccos(z))), np.append(phi, np.degrees(np.arctan2(y, x)))
    outside = oracles.vectors(theta, phi) @ oracles.vectors(*beam) <= np.cos(np.radians(radius))
    fields = oracles.field(array.positions, weights, theta[outside], phi[outside], element)
    return oracles.db(np.abs(fields).max() / oracles.field(array.positions, weights, *beam, element))


@slow
def test_a_steered_panel_reaches_the_optimum():
    array = hs.Array.rectangular(32, 32, element=hs.elements.cosine())
    design = hs.minimax(array, hs.Outside(6), beam=(35, 20), limits=BOUNDED)
    assert design.proved and "gradient" in design.stats.solver
    assert design.bound_db <= -31.700 and design.sidelobe_db <= min(-31.680, design.bound_db + 0.02)  # CVXPY: -31.705
    assert highest_outside(array, design.weights, (35, 20), 6, cosine) == approx(design.sidelobe_db, abs=0.002)


@pytest.mark.parametrize(
    "limits",
    [
        {"bounds": (0, 1.5), "off": [7, 30, 31, 77]},
        {"min_efficiency": 0.85},
        {"amplitude_only": True, "dynamic_range_db": 8},
        {},
    ],
    ids=lambda limits: " ".join(limits) or "free",
)
def test_the_engines_agree(limits):
    array = hs.Array.rectangular(11, 9, element=hs.elements.cosine())
    ours, dense = (
        hs.minimax(array, hs.Outside(17), beam=(25, 70), limits=hs.Limits(**limits), settings=settings)
        for settings in (GRADIENT, DENSE)
    )
    assert ours.met and "gradient" in ours.stats.solver and dense.stats.solver == "dense"
    assert dense.bound_db - 1e-4 <= ours.sidelobe_db <= ours.bound_db + 0.02
    assert ours.bound_db <= dense.sidelobe_db + 1e-4
    assert highest_outside(array, ours.weights, (25, 70), 17, cosine) == approx(ours.sidelobe_db, abs=0.005)
    sizes = np.abs(ours.weights)
    if "bounds" in limits:
        assert sizes.max() * 99 * cosine(25, 70) <= 1.5 * (1 + 1e-9) and not sizes[limits["off"]].any()
    assert np.ptp(oracles.db(sizes[sizes > 0])) <= limits.get("dynamic_range_db", np.inf) + 1e-6


def test_the_most_gain_agrees():
    array = hs.Array.rectangular(12, 12, element=hs.elements.cosine())
    ours, dense = (
        hs.max_gain(array, hs.Mask(hs.Outside(16), -28), beam=(30, 10), settings=settings)
        for settings in (GRADIENT, DENSE)
    )
    assert ours.stats.solver == "gradient"
    assert oracles.db(np.linalg.norm(ours.weights)) == approx(oracles.db(np.linalg.norm(dense.weights)), abs=0.005)
    assert highest_outside(array, ours.weights, (30, 10), 16, cosine) <= -27.98


def test_masks_that_cannot_be_met_are_still_shown_to_be_so():
    shortfalls = []
    for settings in (GRADIENT, DENSE):
        with pytest.raises(hs.InfeasibleError) as caught:
            hs.max_gain(hs.Array.rectangular(8, 7), hs.Mask(hs.Outside(15), -30), limits=BOUNDED, settings=settings)
        shortfalls.append(caught.value.shortfall_db)
    assert shortfalls[0] == approx(shortfalls[1], abs=0.02)


@slow
def test_a_flat_top():
    array = hs.Array.rectangular(16, 16)
    top = hs.Mask(hs.Cone(0, 0, 15), 0.5, min_db=-0.5)
    design = hs.minimax(array, hs.Sector(theta=(25, 90)), beam=None, masks=top)
    inside = oracles.field(array.positions, design.weights, *np.meshgrid(np.linspace(0, 15, 90), np.arange(360)))
    assert np.abs(oracles.db(inside)).max() <= 0.52
    assert oracles.peak_db(array.positions, design.weights, (25, 90), (0, 360), None, counts=(200, 900)) <= -36.6


@slow
def test_phase_only():
    array = hs.Array.rectangular(32, 32)
    design = hs.minimax(array, hs.Outside(5), limits=hs.Limits(phase_only=True))
    assert np.ptp(np.abs(design.weights)) < 1e-15
    assert highest_outside(array, design.weights, (0, 0), 5) <= -30.0
