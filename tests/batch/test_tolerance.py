"""Monte Carlo trials against closed forms and plain sums."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import oracles
import pytest

import hybridsynth as hs

LINE = hs.Array.linear(16)
FIGURES = ("sidelobe_db", "gain_loss_db", "pointing_error", "margin_db")
ERRORS = {"amplitude_db": 0.5, "phase": 4, "position": 0.01, "failures": 0.05}


def embedded(theta, phi):
    return 1 + 0.2 * np.exp(1j * np.outer(np.sin(np.radians(theta)) * np.cos(np.radians(phi)), np.arange(8)))


def taper(array=LINE, beam=10):
    return hs.tapers.chebyshev(array, -30) * array.steer(beam)


DESIGNS = {
    "minimax": lambda: hs.minimax(LINE, hs.Outside(12), beam=15, masks=hs.Mask(hs.Cut(50, 55), -45)),
    "lowered masks": lambda: hs.minimax(LINE, [hs.Mask(hs.Cut(-90, -12), -30), hs.Mask(hs.Cut(12, 90), -20)]),
    "flat": lambda: hs.max_gain(hs.Array.rectangular(6, 5), hs.Mask(hs.Outside(32), -18), beam=(10, 40)),
    "band": lambda: hs.minimax(LINE, hs.Outside(10), beam=10, band=(0.95, 1.05)),
    "scan": lambda: hs.minimax(hs.Array.linear(16, element=hs.elements.cosine()), hs.Outside(10), scan=30),
    "flat scan": lambda: hs.minimax(hs.Array.rectangular(6, 6), hs.Outside(25), scan=20, beam=(10, 30)),
    "monopulse": lambda: hs.monopulse(LINE, hs.Outside(16), beam=10),
    "flat monopulse": lambda: hs.monopulse(hs.Array.rectangular(6, 6), hs.Outside(40), plane=30),
    "joint": lambda: hs.place_nulls(LINE, taper(), hs.Points([35, 50]), depth_db=-50, joint=True),
    "no beam": lambda: hs.check(LINE, taper() / 10, hs.Mask(hs.Cut(8, 12), 3, min_db=-3), beam=None),
    "embedded": lambda: hs.max_gain(hs.Array.linear(8, element=embedded), hs.Mask(hs.Outside(25), -18)),
}


@pytest.mark.parametrize("kind", DESIGNS)
def test_no_errors_reproduce_the_design_and_tiny_ones_nearly(kind):
    design = DESIGNS[kind]()
    exact = hs.tolerance(design, trials=2)
    assert exact.design is design and exact.pass_rate == 1
    assert not exact.gain_loss_db.any() and not exact.pointing_error.any()
    for trials, slack in ((exact, 1e-3), (hs.tolerance(design, position=1e-7, trials=2, seed=1), 0.02)):
        np.testing.assert_allclose(trials.sidelobe_db, design.sidelobe_db, atol=slack)
        np.testing.assert_allclose(trials.margin_db, design.margin_db, atol=slack)
        np.testing.assert_allclose([trials.gain_loss_db, trials.pointing_error], 0, atol=1e-3)
    rough = hs.tolerance(design, **ERRORS, trials=3, seed=1)
    assert np.isfinite([rough.sidelobe_db, rough.gain_loss_db]).all() and rough.pointing_error.min() > 0
    dead = hs.tolerance(design, failures=1, trials=2)
    assert dead.pass_rate == 0 and np.isposinf(dead.gain_loss_db).all() and "no beam" in str(dead)


@pytest.mark.slow
def test_mean_error_sidelobe_matches_the_textbook():
    array = hs.Array.linear(32, wavelength=3)
    design = hs.minimax(array, hs.Outside(5), beam=10, masks=hs.Mask(hs.Points(40), -100))
    trials = hs.tolerance(design, amplitude_db=0.5, phase=4, position=0.03, trials=2000, seed=3)
    variance = (0.5 * np.log(10) / 20) ** 2 + np.radians(4) ** 2 + (2 * np.pi * 0.01) ** 2
    level = 10 * np.log10(np.mean(10 ** ((-100 - trials.margin_db) / 10)))
    textbook = 10 * np.log10(variance / (32 * oracles.efficiency(design.weights)))
    assert level == pytest.approx(textbook, abs=0.3)


def test_mean_gain_loss_matches_the_textbook():
    design = hs.minimax(hs.Array.linear(32), hs.Outside(4), beam=10)
    trials = hs.tolerance(design, phase=15, failures=0.1, trials=300, seed=3)
    kept = 0.9 * np.exp(-(np.radians(15) ** 2))
    textbook = -10 * np.log10(kept + (1 - kept) / (32 * oracles.efficiency(design.weights)))
    assert trials.gain_loss_db.mean() == pytest.approx(textbook, abs=0.06)


def built(design, seed, number):
    """The positions and weights of one trial with ERRORS."""
    stream = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
    normal, alive = stream.standard_normal((16, 5)), stream.random(16) >= 0.05
    factors = alive * 10 ** (0.5 * normal[:, 0] / 20) * np.exp(1j * np.radians(4 * normal[:, 1]))
    return design.array.positions + 0.01 * normal[:, 2:], design.weights * factors


def test_each_trial_matches_plain_sums():
    design, theta = DESIGNS["minimax"](), np.linspace(12, 18, 6001)
    trials = hs.tolerance(design, **ERRORS, trials=4, seed=5)
    aim = theta[np.abs(oracles.field(LINE.positions, design.weights, theta)).argmax()]
    for number in range(4):
        positions, weights = built(design, 5, number)
        levels = [oracles.peak_db(positions, weights, cut, beam=(15, 0)) for cut in ((-90, 3), (27, 90), (50, 55))]
        gain = oracles.field(positions, weights, 15) * np.linalg.norm(design.weights) / np.linalg.norm(weights)
        peak = theta[np.abs(oracles.field(positions, weights, theta)).argmax()]
        expected = [max(levels[:2]), -oracles.db(gain), abs(peak - aim), -45 - levels[2]]
        assert [getattr(trials, name)[number] for name in FIGURES] == pytest.approx(expected, abs=2e-3)


def test_monopulse_points_with_its_null():
    design, theta = DESIGNS["monopulse"](), np.linspace(8, 12, 4001)
    for number, error in enumerate(hs.tolerance(design, **ERRORS, trials=4, seed=6).pointing_error):
        null = theta[np.abs(oracles.field(*built(design, 6, number), theta)).argmin()]
        assert error == pytest.approx(abs(null - 10), abs=2e-3)


def test_a_grating_lobe_is_not_taken_for_the_beam():
    array = hs.Array.linear(8, 1.0)
    trials = hs.tolerance(hs.check(array, array.steer(20), beam=20), position=0.02, trials=20, seed=1)
    assert trials.pointing_error.max() < 1


def test_large_position_errors_leave_a_line_a_line():
    trials = hs.tolerance(hs.check(LINE, taper()), position=0.05, trials=20, seed=1)
    assert trials.sidelobe_db.max() < -8  # its mirror image would be near 0 dB


@pytest.mark.slow
def test_results_depend_only_on_the_seed():
    design = DESIGNS["minimax"]()
    first = hs.tolerance(design, **ERRORS, trials=60)
    processes = ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))
    with ThreadPoolExecutor(3) as threads, processes:
        for executor, count in ((None, 30), (threads, 60), (processes, 60)):
            again = hs.tolerance(design, **ERRORS, trials=count, seed=first.seed, executor=executor)
            for name in FIGURES:
                np.testing.assert_array_equal(getattr(again, name), getattr(first, name)[:count])
    assert hs.tolerance(design, **ERRORS, trials=1).sidelobe_db[0] != first.sidelobe_db[0]
    assert "95%" in str(first) and "of trials meet the masks" in str(first)


@pytest.mark.parametrize(
    "bad", [{"phase": -1}, {"failures": 5}, {"position": 2}, {"trials": 0}, {"seed": 1.5}, {"executor": 4}]
)
def test_bad_input_is_named(bad):
    with pytest.raises(hs.InputError, match=next(iter(bad))):
        hs.tolerance(hs.check(LINE, taper()), **bad)
