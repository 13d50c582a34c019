"""Peaks that a grid and local climbs miss, each judged by plain sums."""

import warnings

import numpy as np
import oracles
import pytest
from pytest import approx

import hybridsynth as hs
from hybridsynth.proof import branch
from hybridsynth.spec.document import load

pytestmark = pytest.mark.filterwarnings("ignore:The pattern peaks", "ignore:Outside covers only")

THETA, PHI = np.arange(181.0), np.arange(360.0)


def notched(theta, phi=0):
    return (0.05 + np.cos(np.radians(theta) / 2) ** 4) * (
        1 - 0.5 * np.exp(-(((np.abs(theta) - 42) / 4) ** 2))
    ) + 0 * phi


def facing(array, q):
    """The cosine elements of a cylinder, for the oracle."""
    outwards = array.positions * [1, 1, 0] / np.hypot(*array.positions.T[:2])[:, None]

    def element(theta, phi):
        heights = oracles.vectors(theta, phi) @ outwards.T
        return np.where(heights > 1e-15, heights, 0) ** q if q else heights > -1e-12

    return element


@pytest.mark.slow
@pytest.mark.parametrize("as_table", [True, False])
def test_a_scan_across_a_notch_in_the_element(as_table):
    element = hs.elements.tabulated(THETA, PHI, notched(THETA[:, None], PHI)) if as_table else notched
    line = hs.Array.linear(32, element=element)
    design = hs.minimax(line, hs.Outside(6), scan=60, limits=hs.Limits(min_efficiency=0.3))
    beams, theta = np.linspace(-60, 60, 1201)[:, None], np.linspace(-90, 90, 1801)
    offsets = np.sin(np.radians(theta)) - np.sin(np.radians(beams))
    fine = np.linspace(-2, 2, 200_001)
    factor = np.abs(np.exp(2j * np.pi * np.outer(fine, line.positions[:, 0])) @ design.weights / design.weights.sum())
    levels = oracles.db(np.interp(offsets, fine, factor) * notched(theta) / notched(beams))
    assert design.sidelobe_db == approx(levels[np.abs(offsets) >= np.sin(np.radians(6))].max(), abs=0.01)
    assert design.proved is as_table and design.sidelobe_db <= design.bound_db + 0.02


def dipole_x(r):
    """The Ludwig-3 co-polar field of a half-wave dipole along x."""
    x, z = r[..., 0], r[..., 2]
    return np.cos(np.pi / 2 * x) / np.maximum(1 - x * x, 1e-12) * (1 - x * x / (1 + z))


@pytest.mark.slow
def test_a_scan_of_dipoles():
    square = hs.Array.rectangular(8, 8, element=hs.elements.dipole("x"))
    limits = hs.Limits(amplitude_only=True, min_efficiency=0.3)
    design = hs.minimax(square, hs.Outside(22), scan=60, limits=limits)

    def worst(beam):
        b = oracles.vectors(*beam)

        def level(theta, phi):
            r = oracles.vectors(theta, phi)
            factor = np.exp(2j * np.pi * (r - b) @ square.positions.T) @ design.weights / design.weights.sum()
            is_aside = np.linalg.norm((r - b)[..., :2], axis=-1) >= np.sin(np.radians(22))
            return np.where(is_aside, oracles.db(factor * dipole_x(r) / dipole_x(b)), -99)

        return oracles.highest(level, (0, 90), (0, 360), (46, 181), 10)

    found = max(worst((60, phi)) for phi in range(0, 91, 3))
    assert design.proved and design.sidelobe_db - 0.03 <= found <= design.sidelobe_db + 0.002


@pytest.mark.slow
@pytest.mark.parametrize("q", [0.5, 0.1, 0])
def test_a_peak_on_an_elements_horizon(q):
    cylinder = hs.Array.cylindrical(12, 2, 1.0, element=hs.elements.cosine(q))
    design = hs.max_gain(cylinder, hs.Mask(hs.Sector((80, 100), (65, 95)), -60), beam=(90, 0))
    element = facing(cylinder, q)
    found = max(
        oracles.peak_db(cylinder.positions, design.weights, (80, 100), phi, (90, 0), element)
        for phi in ((65, 90), (90, 90), (90, 95))
    )
    assert design.proved and found <= -59.98 and -60 - design.margin_db >= found - 0.002


def test_a_ring_of_horizons_has_a_solution():
    ring = hs.Array.cylindrical(24, 1, 1.9, element=hs.elements.cosine(0.5))
    design = hs.max_gain(ring, hs.Mask(hs.Azimuth(60, 90), -50), beam=(90, 0))
    found = oracles.peak_db(ring.positions, design.weights, (90, 90), (60, 90), (90, 0), facing(ring, 0.5), (1, 6001))
    assert design.proved and found <= -49.98
    assert hs.measure(ring, design.weights, (90, 0)).efficiency == approx(0.905, abs=0.002)


@pytest.mark.parametrize("q", [0, 0.3])
def test_an_edge_along_a_horizon_and_a_pole_where_all_meet(q):
    cylinder = hs.Array.cylindrical(8, 2, 0.6, element=hs.elements.cosine(q))
    weights = cylinder.steer(90, 0) * np.linspace(0.5, 1, 16)
    design = hs.check(cylinder, weights, hs.Mask(hs.Outside(90), -3), beam=(90, 0))
    found = max(
        oracles.peak_db(cylinder.positions, weights, (0, 180), phi, (90, 0), facing(cylinder, q))
        for phi in ((90, 270), *((each, each) for each in range(90, 271, 45)))
    )
    assert design.proved and -3 - design.margin_db == approx(found, abs=0.002)


@pytest.mark.slow
def test_a_noisy_table_at_its_own_nodes():
    noise = 10 ** (0.25 / 20 * np.random.default_rng(0).normal(size=(181, 360)))
    noise[[0, -1]] = 1
    values = (0.05 + np.cos(np.radians(THETA[:, None]) / 2) ** 4) * noise
    square = hs.Array.rectangular(4, 4, element=hs.elements.tabulated(THETA, PHI, values))
    design = hs.max_gain(square, hs.Mask(hs.Outside(40), -25))
    fields = oracles.field(square.positions, design.weights, THETA[:, None], PHI) * values
    assert design.proved and oracles.db(fields[40:91] / fields[0, 0]).max() <= -25 - design.margin_db + 0.002
    assert design.margin_db >= -0.02


def half(theta, phi):
    return np.maximum(np.cos(np.radians(theta)), 0)


@pytest.mark.parametrize("element", [hs.elements.cosine(1), half])
def test_a_sidelobe_at_the_zenith(element):
    square = hs.Array.rectangular(5, 5, element=element)
    assert hs.measure(square, square.steer(35.6)).sidelobe_db == approx(-10.39, abs=0.005)


@pytest.mark.parametrize("element", [hs.elements.cosine(1), half])
def test_a_level_ring_is_one_main_lobe(element):
    ring = hs.Array.circular(16, 1.2, element=element)
    assert hs.measure(ring, np.exp(2j * np.pi * np.arange(16) / 16)).sidelobe_db == approx(-7.12, abs=0.005)


def test_the_saddle_of_a_fan_beam_is_no_sidelobe():
    fan = hs.Array.rectangular(96, 2, (0.5, 0.3))
    expected = oracles.peak_db(fan.positions, np.ones(192), (1.3, 5))
    assert hs.measure(fan, np.ones(192)).sidelobe_db == approx(expected, abs=0.002)


def test_the_pole_of_a_polarisation():
    pair = hs.Array([0, 0.3], element=hs.elements.dipole("x", 0), polarization="theta")
    design = hs.check(pair, [1, 1], hs.Mask(hs.Cone(3, 100, 5), -1, component="cross"), beam=(60, 0))
    at_beam = abs(oracles.field(pair.positions, np.ones(2), 60)) / 2
    assert design.proved and design.margin_db == approx(-1 - oracles.db(2 / at_beam), abs=0.002)


def test_a_table_of_levels_with_a_narrow_notch(tmp_path):
    spec = tmp_path / "spec.toml"
    spec.write_text(
        'method = "max_gain"\n[array]\nrectangular = [6, 6]\n[[masks]]\nregion = { outside = 28 }\n'
        "max_db = { theta = [28, 50.02, 50.03, 50.04, 90], db = [-18, -20, -32, -20, -22] }\n"
    )
    design = load(spec).solve()
    assert design.proved
    assert oracles.peak_db(design.array.positions, design.weights, (50.03, 50.03), (0, 360)) == approx(-32, abs=0.02)


def test_a_constant_target_over_a_band():
    line = hs.Array(np.arange(9) * 0.45 + 0.7)
    weights = np.linspace(1, 2, 9) * line.steer(10) / 13
    mask = hs.Mask(hs.Cut(4, 15), -10, target=0.8 + 0.3j)
    design = hs.check(line, weights, mask, beam=None, band=(0.9, 1.1))
    found = oracles.highest(
        lambda theta, scale: oracles.db(oracles.field(line.positions, weights, theta, scale=scale) - 0.8 - 0.3j),
        (4, 15),
        (0.9, 1.1),
        (200, 50),
    )
    assert design.proved and design.margin_db == approx(-10 - found, abs=0.002)


@pytest.mark.parametrize(
    ("element", "level", "remedy"),
    [(half, -10, "hs.elements.tabulated"), (None, lambda theta, phi: -10 - theta / 90, "hs.Profile")],
)
def test_a_function_is_searched_and_the_summary_says_so(element, level, remedy):
    design = hs.max_gain(hs.Array.linear(8, element=element), hs.Mask(hs.Cut(20, 80), level))
    assert design.met and design.proved is False
    assert remedy in str(design).split("not proved")[1]


def test_a_proof_past_its_budget_says_so(monkeypatch):
    square = hs.Array.rectangular(6, 6)
    mask = hs.Mask(hs.Outside(25), -10)
    proved = hs.check(square, np.ones(36), mask)
    assert proved.proved and "not proved" not in str(proved)
    monkeypatch.setattr(branch, "_LEAST_BUDGET", 0)
    monkeypatch.setattr(branch, "_BUDGET_PER_FIRST_CELL", 1)
    searched = hs.check(square, np.ones(36), mask)
    assert not searched.proved and "budget" in str(searched)
    assert searched.margin_db == approx(proved.margin_db, abs=0.001)


def test_a_level_within_the_rounding_is_not_proved():
    line = hs.Array.linear(13, 0.05)
    weights = np.poly(np.exp(0.1j * np.pi * np.sin(np.radians(np.linspace(30, 90, 6) * [[1], [-1]]).ravel())))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hs.DesignWarning)
        design = hs.check(line, weights + 1e-10, hs.Mask(hs.Cut(40, 90), -40), beam=0)
    assert not design.proved and "superdirective" in str(design)


@pytest.mark.parametrize(
    ("q", "radius", "span", "weights", "floor"),
    [
        (0.25, 0.39, (154, 246), [0.55, -0.85, 0.05, 0.35], -27),
        (0.5, 0.31, (235, 292), [-0.65, -0.85, 0.35, -0.05], -26.2),
        (0, 0.31, (235, 292), [-0.65, -0.85, 0.35, -0.05], -26.2),
    ],
)
def test_a_dip_just_beside_a_horizon_under_a_floor(q, radius, span, weights, floor):
    ring = hs.Array.cylindrical(4, 1, radius, element=hs.elements.cosine(q))
    design = hs.check(ring, weights, hs.Mask(hs.Azimuth(*span), min_db=floor), beam=None)
    phi = np.arange(2000 * span[0], 2000 * span[1] + 1) / 2000  # with the horizons themselves
    waves = np.exp(2j * np.pi * oracles.vectors(90, phi) @ ring.positions.T)
    least = np.abs((facing(ring, q)(90, phi) * waves) @ weights).min()
    assert design.proved
    assert design.margin_db == approx(20 * np.log10(least) - floor, abs=0.003)


def test_a_mask_that_is_not_symmetric_keeps_its_own_level_in_a_symmetric_design():
    array = hs.Array.rectangular(8, 8)
    sector = hs.Mask(hs.Sector((40, 80), (40, 100)), -15)
    design = hs.max_gain(array, [hs.Mask(hs.Outside(20), -20), sector])
    directions = oracles.vectors(*np.meshgrid(np.linspace(40, 80, 201), np.linspace(40, 100, 301))).reshape(-1, 3)
    highest = np.abs(np.exp(2j * np.pi * directions @ array.positions.T) @ design.weights).max()
    assert design.stats.symmetry > 1
    assert f"{20 * np.log10(highest):.2f} dB against -15.00" in str(design)


def test_a_sliver_of_a_region_breaks_the_symmetry():
    array = hs.Array.rectangular(12, 12)
    design = hs.minimax(array, hs.Outside(12) | hs.Cone(30, 320, 18.08))
    tip = np.exp(2j * np.pi * oracles.vectors(30 - 18.08, 320) @ array.positions.T) @ design.weights
    assert design.stats.symmetry < 8
    assert 20 * np.log10(np.abs(tip).max()) <= design.sidelobe_db + 0.001


def test_a_whole_turn_from_any_start():
    design = hs.check(hs.Array.linear(2), [1, 1], hs.Mask(hs.Azimuth(168.2, 168.2 + 360), 7), beam=None)
    assert design.margin_db == approx(7 - 20 * np.log10(2), abs=0.001)
