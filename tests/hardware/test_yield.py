"""Designs to a yield, against trials by plain sums."""

import re

import numpy as np
import oracles
import pytest
from pytest import approx

import hybridsynth as hs

LINE = hs.Array.linear(20).rated(element_gain_dbi=0, element_power_dbw=0)
ERRORS = {"amplitude_db": 0.3, "phase": 3}
LIMITS = hs.Limits(tolerances=hs.Tolerances(**ERRORS, pass_rate=0.9))
SIDES = np.r_[np.linspace(-90, 4, 700), np.linspace(26, 90, 400)]  # Outside(11) of a beam at 15 degrees


def as_built(weights, theta, amplitude_db=0, phase=0, position=0, failures=0, count=4000):
    """Fields (count, directions)."""
    rng = np.random.default_rng(5)
    shape = count, len(weights)
    built = weights * 10 ** (amplitude_db * rng.normal(size=shape) / 20) * (rng.random(shape) >= failures)
    built = built * np.exp(1j * np.radians(phase) * rng.normal(size=shape))
    directions = oracles.vectors(theta, 0)
    if not position:
        return built @ np.exp(2j * np.pi * LINE.positions @ directions.T)
    places = LINE.positions + position * rng.normal(size=(*shape, 3))
    return np.array([w @ np.exp(2j * np.pi * p @ directions.T) for w, p in zip(built, places, strict=True)])


def levels_db(weights, theta=SIDES, **errors):
    fields = as_built(weights, np.r_[15, theta], **errors)
    return oracles.db(fields[:, 1:] / fields[:, :1]).max(1)


def assert_rate(passes, wanted=0.9):
    assert wanted - 0.01 <= passes.mean() <= wanted + 0.6 * (1 - wanted)


@pytest.mark.slow
@pytest.mark.parametrize(
    "errors",
    [ERRORS, pytest.param({"position": 0.008}, marks=pytest.mark.slow), {"phase": 1, "failures": 0.02}],
    ids=str,
)
def test_the_most_gain(errors):
    level = -17 if "failures" in errors else -23
    limits = hs.Limits(tolerances=hs.Tolerances(**errors, pass_rate=0.9))
    design = hs.max_gain(LINE, hs.Mask(hs.Outside(11), level), beam=15, limits=limits)
    passes = levels_db(design.weights, **errors, count=1500 if "position" in errors else 4000) <= level
    assert_rate(passes)
    rate, low, high = (float(x) / 100 for x in re.search(r"yield +(\S+)%.*\((\S+)% to (\S+)%", str(design)).groups())
    assert design.met and design.proved and design.pass_rate == approx(rate, abs=1e-3)
    assert low - 0.01 < passes.mean() < high + 0.01


@pytest.mark.slow
@pytest.mark.parametrize("masks", [[], [hs.Mask(hs.Cut(-50, -40), -29)]], ids=len)
def test_minimax_reports_the_level_that_is_kept(masks):
    design = hs.minimax(LINE, hs.Outside(11), beam=15, masks=masks, limits=LIMITS)
    passes = levels_db(design.weights, **ERRORS) <= design.sidelobe_db
    if masks:
        passes &= levels_db(design.weights, np.linspace(-50, -40, 80), **ERRORS) <= -29
    assert_rate(passes)
    plain = hs.minimax(LINE, hs.Outside(11), beam=15, masks=masks)
    assert np.isnan(design.bound_db) and design.sidelobe_db > plain.sidelobe_db + 3


@pytest.mark.slow
def test_a_margin_keeps_minimax_from_superdirective_weights():
    close = hs.Array.linear(16, 0.3)
    with pytest.warns(hs.DesignWarning):
        plain = hs.minimax(close, hs.Outside(25), beam=60)
        design = hs.minimax(close, hs.Outside(25), beam=60, limits=LIMITS)
    plain_db, ours_db = (
        np.quantile(hs.tolerance(d, **ERRORS, trials=300, seed=1).sidelobe_db, 0.9) for d in (plain, design)
    )
    assert ours_db < plain_db - 5 and ours_db == approx(design.sidelobe_db, abs=0.4)


def test_the_most_eirp():
    design = hs.max_eirp(LINE, hs.Mask(hs.Outside(11), -2, reference="eirp"), beam=15, limits=LIMITS)
    assert_rate(oracles.db(as_built(design.weights, SIDES, **ERRORS)).max(1) <= -2)
    assert np.abs(design.weights).max() <= 1 + 1e-12


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")
@pytest.mark.parametrize("norm", ["l2", "l1"])
def test_nulls(norm):
    design = hs.place_nulls(LINE, LINE.steer(15), hs.Cut(38, 44), depth_db=-27, beam=15, norm=norm, limits=LIMITS)
    passes = levels_db(design.weights, np.linspace(38, 44, 60), **ERRORS) <= -27
    assert passes.mean() > 0.89 and (norm == "l1" or passes.mean() < 0.96)


@pytest.mark.slow
def test_a_floor():
    masks = [hs.Mask(hs.Cut(-10, 10), 1.5, min_db=-1.5), hs.Mask(hs.Cut(25, 90) | hs.Cut(-90, -25), -18)]
    design = hs.max_gain(LINE, masks, beam=None, limits=LIMITS)
    top, sides = (
        oracles.db(as_built(design.weights, theta, **ERRORS))
        for theta in (np.linspace(-10, 10, 200), np.r_[25:90:300j, -90:-25:300j])
    )
    assert_rate((np.abs(top).max(1) <= 1.5) & (sides.max(1) <= -18))


@pytest.mark.slow
def test_a_yield_out_of_reach_names_the_level_that_can_be_had():
    def design(level):
        return hs.max_gain(LINE, hs.Mask(hs.Outside(11), level), beam=15, limits=LIMITS)

    for level in (-31, -60):
        with pytest.raises(hs.InfeasibleError, match="90%") as failure:
            design(level)
        reachable = level + failure.value.shortfall_db
        assert float(re.search(r"can be had at (\S+) dB", str(failure.value))[1]) == approx(reachable, abs=0.01)
        assert reachable == approx(hs.minimax(LINE, hs.Outside(11), beam=15, limits=LIMITS).sidelobe_db, abs=0.3)
    assert design(reachable + 0.05).met


def test_check_judges_the_yield():
    weights = hs.tapers.chebyshev(LINE, -27) * LINE.steer(15)
    rate = (levels_db(weights, **ERRORS) <= -23).mean()
    design = hs.check(LINE, weights, hs.Mask(hs.Outside(11), -23), beam=15, limits=LIMITS)
    assert design.margin_db > 3 and not design.met and design.pass_rate == approx(rate, abs=0.05)


def test_no_errors_cost_nothing():
    mask = hs.Mask(hs.Outside(11), -25)
    design = hs.max_gain(LINE, mask, limits=hs.Limits(tolerances=hs.Tolerances()))
    assert design.pass_rate == 1 and design.gain_dbi == approx(hs.max_gain(LINE, mask).gain_dbi, abs=1e-3)


@pytest.mark.slow
def test_a_checkpoint_holds_tolerances(tmp_path):
    first, resumed = (
        hs.beam_table(hs.minimax, LINE, [15], hs.Outside(11), limits=LIMITS, checkpoint=tmp_path / "c").designs[0]
        for _ in range(2)
    )
    assert (resumed.sidelobe_db, resumed.pass_rate) == approx((first.sidelobe_db, first.pass_rate))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hs.Tolerances(pass_rate=95), "pass_rate"),
        (lambda: hs.Tolerances(failures=5), "fraction"),
        (lambda: hs.Limits(tolerances={"phase": 3}), "Tolerances"),
        (lambda: hs.place_nulls(LINE, np.ones(20), hs.Points(40), joint=True, limits=LIMITS), "joint"),
        (lambda: hs.monopulse(LINE, hs.Outside(15), limits=LIMITS), "minimax, max_gain, max_eirp"),
        (lambda: hs.max_gain(LINE, [], limits=hs.Limits(tolerances=hs.Tolerances(position=2))), "wavelength"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(hs.InputError, match=message):
        call()


@pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")
@pytest.mark.slow
def test_quantising_keeps_the_margin():
    chip = {"phase_bits": 7, "amplitude_step_db": 0.25}
    coded = hs.quantize(hs.max_gain(LINE, hs.Mask(hs.Outside(11), -23), beam=15, limits=LIMITS), **chip)
    assert (levels_db(coded.weights, **ERRORS) <= -23).mean() > 0.88
    design = hs.max_eirp(LINE, hs.Mask(hs.Outside(11), -2, reference="eirp"), beam=15, limits=LIMITS)
    coded = hs.quantize(design, **chip)
    assert (oracles.db(as_built(coded.weights, SIDES, **ERRORS)).max(1) <= -2).mean() > 0.88
    assert coded.eirp_dbw > design.eirp_dbw - 0.4
