"""Large and awkward jobs on the gradient engine, judged by plain sums."""

import numpy as np
import oracles
import pytest
from pytest import approx

import hybridsynth as hs
from hybridsynth.search.search import ROUGH
from hybridsynth.spec.document import load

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
    fields = array_factor(array.positions, weights, oracles.vectors(theta[outside], phi[outside]))
    fields *= 1 if element is None else element(theta[outside], phi[outside])
    return oracles.db(np.abs(fields).max() / oracles.field(array.positions, weights, *beam, element))


def array_factor(positions, weights, directions):
    """Of a rectangular lattice, by rows and columns."""
    (x, column), (y, row) = (np.unique(positions[:, axis], return_inverse=True) for axis in (0, 1))
    table = np.zeros((len(x), len(y)), complex)
    table[column, row] = weights
    along_x, along_y = (np.exp(2j * np.pi * directions[:, [axis]] * at) for axis, at in enumerate((x, y)))
    return (along_x @ table * along_y).sum(1)


@slow
def test_a_steered_panel_reaches_the_optimum():
    array = hs.Array.rectangular(32, 32, element=hs.elements.cosine())
    design = hs.minimax(array, hs.Outside(6), beam=(35, 20), limits=BOUNDED)
    assert design.proved and "gradient" in design.stats.solver
    assert design.bound_db <= -31.700 and design.sidelobe_db <= min(-31.680, design.bound_db + 0.02)  # CVXPY: -31.705
    sampled = highest_outside(array, design.weights, (35, 20), 6, cosine)
    assert design.sidelobe_db - 0.01 <= sampled <= design.sidelobe_db + 0.001  # samples can only miss a peak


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


@pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")
def test_the_coarse_search_reports_no_peak_that_is_not_there():
    """Beside the horizon, parabolas in (u, v) would show one round after round."""
    array = hs.Array.rectangular(24, 24, element=hs.elements.cosine())
    rng = np.random.default_rng(0)
    weights = array.steer(50, 45) * rng.uniform(0.2, 1, 576) + 5 * array.steer(88, 225)
    brief = hs.check(array, array.steer(50, 45), hs.Mask(hs.Outside(9), 0), beam=(50, 45)).result.brief
    peaks = brief.search(is_coarse=True).survey(weights).peaks(0, ROUGH)
    x, y, z = peaks.directions.T
    fields = oracles.field(array.positions, weights, np.degrees(np.arccos(z)), np.degrees(np.arctan2(y, x)), cosine)
    assert (peaks.score <= np.abs(fields) + 0.002 * peaks.score.max()).all()


def test_a_spec_states_the_start_and_the_settings(tmp_path):
    first = hs.minimax(hs.Array.linear(16), hs.Cut(-90, -12) | hs.Cut(12, 90))
    hs.write_weights(first, tmp_path / "first.csv")
    (tmp_path / "job.toml").write_text(
        'format = 1\nmethod = "minimax"\nsidelobes = { outside = 12 }\nstart = "first.csv"\n[array]\nlinear = 16\n'
        '[settings]\nsolver = "gradient"\ntime_limit = 600\neffort = 2\n'
    )
    spec = load(tmp_path / "job.toml")
    assert spec.arguments["start"] == approx(first.weights)
    design = spec.solve()
    assert "gradient" in design.stats.solver and design.sidelobe_db == approx(oracles.dolph_db(16, 12), abs=0.02)


@slow
def test_a_large_search_that_fails_gives_the_nearest_miss():
    array, limits = hs.Array.rectangular(16, 16), hs.Limits(phase_only=True)
    with pytest.raises(hs.SolverError) as caught:
        hs.max_gain(array, hs.Mask(hs.Outside(9), -40), limits=limits)
    weights = caught.value.design.weights
    assert np.ptp(np.abs(weights)) < 1e-12 and highest_outside(array, weights, (0, 0), 9) < -24.5


def test_no_direction_at_all():
    array = hs.Array.rectangular(5, 4)
    assert hs.max_gain(array, [], beam=(20, 30), settings=GRADIENT).weights == approx(array.steer(20, 30) / 20)


@pytest.mark.slow
def test_a_flat_optimum_is_certified_without_the_cone_solver():
    """Here a hundredth of a dB buys a quarter of the efficiency, and the cone solver would take minutes."""
    array = hs.Array.rectangular(48, 48, element=hs.elements.cosine())
    design = hs.minimax(array, hs.Outside(4), beam=(25, 0.5), limits=hs.Limits(bounds=(0, 2)))
    assert design.stats.solver == "gradient" and design.sidelobe_db - design.bound_db <= 0.02
