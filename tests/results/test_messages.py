"""Failures, warnings and summaries say what is so."""

import re
import warnings

import numpy as np
import oracles
import pytest
from pytest import approx

import hybridsynth as hs

L = hs.Array.linear


def failure(method, *args, **options):
    with pytest.raises(hs.SolverError) as caught:
        method(*args, **options)
    return caught.value


def quoted_miss(error):
    return float(re.search(r"by ([\d.]+) dB", str(error))[1])


@pytest.mark.slow
def test_the_best_design_of_a_failed_search_keeps_the_limits(tmp_path):
    line = L(10, 0.744, element=hs.elements.cosine())
    masks = [hs.Mask(hs.Cut(-30, -4), -20), hs.Mask(hs.Cut(8, 25), min_db=-18)]
    error = failure(hs.max_gain, line, masks, beam=6, band=(0.881, 1.119), limits=hs.Limits(phase_only=True))
    design = error.design
    assert np.ptp(oracles.db(design.weights)) < 1e-9
    assert not design.met and quoted_miss(error) == approx(-design.margin_db, abs=0.006)
    hs.write_report(design, tmp_path / "page.html")
    assert "not met" in (tmp_path / "page.html").read_text()


def test_a_failure_quotes_its_designs_own_margin():
    masks = [hs.Mask(hs.Cut(-90, -12), -45), hs.Mask(hs.Cut(25, 60), -45), hs.Mask(hs.Cut(-8, 20), min_db=-1)]
    error = failure(hs.max_gain, L(8), masks)
    weights = error.design.weights
    ceilings = [-45 - oracles.peak_db(L(8).positions, weights, span) for span in ((-90, -12), (25, 60))]
    floor = 1 + oracles.db(oracles.field(L(8).positions, weights, np.linspace(-8, 20, 2801))).min()
    assert quoted_miss(error) == approx(-min(*ceilings, floor), abs=0.01)


def test_a_failed_joint_null_refers_to_the_starting_beam():
    start, theta = np.hamming(12), np.arange(20, 80, 5)
    limits = hs.Limits(phase_only=True)
    error = failure(hs.place_nulls, L(12), start, hs.Points(theta), joint=True, beam=0, limits=limits)
    level = oracles.db(np.linalg.norm(oracles.field(L(12).positions, error.design.weights, theta)) / start.sum())
    assert np.abs(error.design.weights) == approx(start) and quoted_miss(error) == approx(level + 60, abs=0.006)


def test_masks_that_contradict_each_other_are_named_before_any_solve():
    masks = [hs.Mask(hs.Outside(22), -20), hs.Mask(hs.Points(40, 180), min_db=0)]
    rounds = []
    settings = hs.Settings(progress=lambda done, total: rounds.append(done))
    with pytest.raises(hs.InfeasibleError, match=r"floor of mask 2 .* 20.00 dB above mask 1 .*theta 40") as caught:
        hs.max_gain(hs.Array.rectangular(8, 8), masks, beam=(10, 0), settings=settings)
    assert not rounds and caught.value.shortfall_db == approx(10)


def test_infeasible_states_its_scope():
    mask = hs.Mask(hs.Outside(15), -21.5)
    with pytest.raises(hs.InfeasibleError, match="among those of efficiency") as caught:
        hs.max_gain(L(13, 0.1), mask)
    assert 1e-17 < float(re.search(r"efficiency (\S+) or more", str(caught.value))[1]) <= 1e-6
    with pytest.raises(hs.InfeasibleError, match="within the limits"):
        hs.max_gain(L(13, 0.1), mask, limits=hs.Limits(min_efficiency=0.01))


@pytest.mark.parametrize("beam", [0, None])
def test_the_error_from_a_target_is_no_sidelobe(beam):
    def target(theta, phi):
        return np.exp(-((theta / 9) ** 2)) * (16 if beam is None else 1)

    design = hs.minimax(L(16), hs.Mask(hs.Cut(-90, 90), 0, target=target), beam=beam, limits=hs.Limits(off=[7]))
    theta = np.linspace(-90, 90, 9001)
    error = oracles.db(oracles.field(L(16).positions, design.weights, theta) - target(theta, 0)).max()
    assert design.sidelobe_db == approx(error, abs=0.002)
    assert f"target error {design.sidelobe_db:.3f} dB" in str(design) and "  sidelobes" not in str(design)
    assert "error from the target" in hs.plot(design).get_suptitle()


@pytest.mark.parametrize("is_rippled", [False, True])
def test_ripple_within_a_floor_is_no_sidelobe(is_rippled):
    def cosecant(theta, phi=0):
        return oracles.db(np.sin(np.radians(5)) / np.sin(np.radians(np.maximum(theta, 5))))

    shaped = hs.Mask(hs.Cut(2, 40), lambda t, p: cosecant(t) + 1, min_db=lambda t, p: cosecant(t) - 1)
    masks = [shaped, hs.Mask(hs.Cut(-90, -5) | hs.Cut(48, 90), -40)]
    if is_rippled:  # the most gain hugs the floor, but the lowest level uses all the room
        weights = hs.minimax(L(40), masks[1].region, masks=shaped, beam=None).weights
        design = hs.check(L(40), weights, masks, beam=None)
    else:
        design = hs.max_gain(L(40), masks, beam=None)
    theta = np.linspace(2, 40, 3801)
    levels = oracles.db(oracles.field(L(40).positions, design.weights, theta))
    outside = oracles.db(oracles.field(L(40).positions, design.weights, np.linspace([-90, 41], [1, 90], 9001)))
    lobes = outside[1:-1][(outside[1:-1] > outside[:-2]) & (outside[1:-1] > outside[2:])]
    assert design.sidelobe_db == approx(lobes.max() - levels.max(), abs=0.005)
    assert (design.sidelobe_db < hs.measure(L(40), design.weights).sidelobe_db - 5) == is_rippled
    assert float(re.search(r"ripple +([\d.]+) dB", str(design))[1]) == approx(
        np.ptp(levels - cosecant(theta)), abs=0.01
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The pattern peaks", "ignore:The weights are superdirective")
@pytest.mark.parametrize("beam", [(90, 0), (85, 0), (120, 70), (0, 0)])
def test_an_ellipse_lies_about_the_beam_of_a_cylinder(beam):
    cylinder = hs.Array.cylindrical(12, 4, 1.0, element=hs.elements.cardioid(2))
    design = hs.minimax(cylinder, hs.Outside((25, 20)), beam=beam, limits=hs.Limits(min_efficiency=0.1))
    theta, phi = np.meshgrid(np.arange(0, 180.1, 0.5), np.arange(0, 360, 0.5))
    axes = oracles.vectors([beam[0] + 90, 90, beam[0]], [beam[1], beam[1] + 90, beam[1]])
    local = oracles.vectors(theta, phi) @ axes.T
    outside = (((local[..., :2] / np.sin(np.radians([25, 20]))) ** 2).sum(-1) >= 1) | (local[..., 2] < 0)
    levels = oracles.db(cylinder.field(design.weights, theta, phi))
    assert design.sidelobe_db - 0.1 <= levels[outside].max() <= design.sidelobe_db + 0.002


@pytest.mark.filterwarnings("ignore:The pattern peaks")
@pytest.mark.parametrize("within", [None, hs.Sector()])
@pytest.mark.parametrize("theta", [90, 85])
def test_an_ellipse_about_a_beam_on_the_horizon_of_a_square(theta, within):
    square = hs.Array.rectangular(8, 8, 0.35)
    design = hs.max_gain(square, hs.Mask(hs.Outside((25, 20), within), -15), beam=(theta, 0))
    angles = np.meshgrid(np.arange(0, 90.1, 0.5), np.arange(0, 360, 0.5))
    offsets = (oracles.vectors(*angles) - oracles.vectors(theta))[..., :2] / np.sin(np.radians([25, 20]))
    levels = oracles.db(oracles.field(square.positions, design.weights, *angles))
    assert -15.1 < levels[(offsets**2).sum(-1) >= 1].max() <= -14.98


def test_a_peak_off_the_beam_warns_only_if_it_costs_something():
    square = hs.Array.rectangular(8, 8, element=hs.elements.cosine())
    ring = hs.Array.circular(7, 0.5)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for theta in range(0, 71, 5):
            hs.check(square, square.steer(theta, 30), beam=(theta, 30))
        for phi in range(40, 181, 20):
            hs.place_nulls(ring, ring.steer(90, 0), hs.Points(90, [phi, 250]), beam=(90, 0))
    rises = [float(found[1]) for each in caught if (found := re.search(r"([\d.]+) dB above it", str(each.message)))]
    assert rises and min(rises) >= 0.1


@pytest.mark.parametrize("norm", ["l2", "l1"])
@pytest.mark.parametrize("span", [120, 280])
def test_a_wide_dynamic_range_lifts_weights_that_start_at_zero(span, norm):
    limits = hs.Limits(amplitude_only=True, dynamic_range_db=span)
    for depth in (-10, -70):
        design = hs.place_nulls(L(8), np.hanning(8), hs.Points(50), depth_db=depth, norm=norm, limits=limits)
        assert design.met and np.ptp(oracles.db(design.weights)) <= span + 0.02


def test_a_range_on_real_amplitudes_forbids_a_change_of_sign():
    limits = hs.Limits(amplitude_only=True, dynamic_range_db=3)
    assert not hs.check(L(8), [1, 1, 1, -1, 1, 1, 1, 1], beam=0, limits=limits).met


def test_a_table_shows_a_broken_limit():
    table = hs.beam_table(hs.check, L(8), [0], np.hamming(8), limits=hs.Limits(dynamic_range_db=3))
    assert "NOT MET: the weights break dynamic_range_db" in str(table)
