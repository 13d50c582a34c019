"""Filters, judged by plain sums over their taps and by a simulation."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import oracles
import pytest
from pytest import approx
from scipy import io, signal

import hybridsynth as hs
from hybridsynth.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:.*The pattern peaks:hybridsynth.DesignWarning")

RATE = 16000
SPEED = 343
FROZEN = Path(__file__).parents[1] / "frozen"
LINE = hs.Array(np.array([0, 0.03, 0.07, 0.1, 0.14, 0.17, 0.2, 0.24, 0.27]) + 1.5)  # far from the origin
MASK = hs.Mask(hs.Outside(30), -17)
BAND = (2200, 4500)
SIDES = np.r_[np.linspace(-90, -10, 500), np.linspace(50, 90, 200)]


def responses(taps, positions, frequencies, theta, phi=0):
    """Shape (frequencies, directions), of filtering and summing."""
    filters = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(len(taps))) / RATE) @ taps
    leads = oracles.vectors(np.atleast_1d(theta), phi) @ positions.T / SPEED
    return np.array([np.exp(2j * np.pi * f * leads) @ own for f, own in zip(frequencies, filters, strict=True)])


def margin_db(bank):
    fields = responses(bank.taps, LINE.positions, np.linspace(*BAND, 1500), np.r_[20, SIDES])
    return -17 - oracles.db(fields[:, 1:] / fields[:, :1]).max()


def steered(taps, **more):
    return hs.filter_bank(hs.max_gain, LINE, MASK, beam=20, frequencies=BAND, sample_rate=RATE, taps=taps, **more)


@pytest.fixture(scope="module")
def bank():
    return steered(96)


def test_the_filters_keep_the_mask_and_pass_the_beam(bank):
    assert bank.met and bank.margin_db == approx(margin_db(bank), abs=0.005) and bank.margin_db > -0.02
    frequencies = np.linspace(*BAND, 400)
    beam = responses(bank.taps, LINE.positions, frequencies, 20)[:, 0]
    assert beam * np.exp(2j * np.pi * frequencies * bank.delay / RATE) == approx(1, abs=0.006)
    assert [design.array.wavelength for design in bank.designs] == approx(SPEED / bank.frequencies)


def test_the_gain_outside_the_band_is_in_check():
    ring = hs.Array.circular(6, 0.03)
    limits = hs.Limits(min_efficiency=0.002)
    found = hs.filter_bank(
        hs.max_gain,
        ring,
        [],
        beam=(90, 20),
        noise="isotropic",
        limits=limits,
        frequencies=(900, 2000),
        sample_rate=RATE,
        taps=128,
    )
    norms, frequencies = np.linalg.norm(np.fft.rfft(found.taps, 8000, axis=0), axis=1), np.arange(4001) * 2
    is_inside = (frequencies >= 900) & (frequencies <= 2000)
    assert norms[~is_inside].max() < 1.12 * norms[is_inside].max() and found.margin_db == np.inf


@pytest.mark.slow
def test_too_few_taps_are_told_how_many_would_do():
    with pytest.warns(hs.DesignWarning, match="taps would do") as caught:
        short = steered(3)
    assert not short.met and short.margin_db == approx(margin_db(short), abs=0.005)
    assert margin_db(steered(int(re.search(r"(\d+) taps would do", str(caught[-1].message))[1]))) > -0.02


@pytest.mark.slow
def test_a_flat_top_is_followed_across_the_band():
    masks = [hs.Mask(hs.Cut(-12, 12), 1, min_db=-1), hs.Mask(hs.Cut(45, 90) | hs.Cut(-90, -45), -18)]
    found = hs.filter_bank(hs.max_gain, LINE, masks, beam=None, frequencies=BAND, sample_rate=RATE, taps=48)
    top = oracles.db(responses(found.taps, LINE.positions, np.linspace(*BAND, 500), np.linspace(-12, 12, 200)))
    assert found.met and np.abs(top).max() < 1.02


@pytest.mark.slow
def test_an_executor_changes_nothing(bank):
    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal(steered(96, executor=pool).taps, bank.taps)


def test_frequencies_with_no_design_are_named():
    with pytest.raises(hs.InfeasibleError, match=r"no design at 400 Hz to 1\.\d+ kHz;") as failure:
        hs.filter_bank(
            hs.max_gain,
            LINE,
            MASK,
            beam=20,
            limits=hs.Limits(min_efficiency=0.3),
            frequencies=(400, 4000),
            sample_rate=RATE,
            taps=32,
        )
    assert failure.value.shortfall_db > 5


def test_a_simulated_source_gets_the_designed_response(tmp_path):
    pra = pytest.importorskip("pyroomacoustics")
    positions = np.array(
        [[0, 0, 0], [0.05, 0.01, 0], [0.02, 0.06, 0.01], [-0.04, 0.03, 0], [-0.02, -0.05, 0.02], [0.06, -0.04, 0]]
    )
    beam = (70, 40)
    limits = hs.Limits(min_efficiency=0.1)
    found = hs.filter_bank(
        hs.max_gain,
        hs.Array(positions),
        [],
        beam=beam,
        noise="isotropic",
        limits=limits,
        frequencies=(500, 5000),
        sample_rate=RATE,
        taps=128,
    )
    hs.write_weights(found, tmp_path / "filters.wav")
    rate, taps = io.wavfile.read(tmp_path / "filters.wav")
    for direction in [beam, (70, 220), (90, 100), (40, 350)]:
        room = pra.AnechoicRoom(fs=rate)
        room.set_sound_speed(SPEED)
        room.add_source(150 * oracles.vectors(*direction), signal=np.r_[1.0, np.zeros(10)])
        room.add_microphone_array(np.vstack([positions, np.zeros(3)]).T)  # the last hears the wave at the origin
        room.simulate()
        *heard, plain = room.mic_array.signals
        output = sum(signal.fftconvolve(own, taps[:, n]) for n, own in enumerate(heard))
        ours, theirs = (signal.freqz(each, worN=found.frequencies, fs=rate)[1] for each in (output, plain))
        designed = np.array([design.array.field(design.weights, *direction) for design in found.designs])
        is_loud = oracles.db(designed) > -20
        assert is_loud.mean() > 0.3 and oracles.db(ours / theirs / designed)[is_loud] == approx(0, abs=0.5)


def taps_in(folder, stem):
    yield io.wavfile.read(folder / f"{stem}.wav")[1]
    yield np.loadtxt(folder / f"{stem}.csv", delimiter=",")
    yield np.load(folder / f"{stem}.npz")["taps"]
    yield io.loadmat(folder / f"{stem}.mat")["taps"]


def test_files_keep_their_frozen_form(bank, tmp_path):
    for suffix in ("wav", "csv", "npz", "mat"):
        hs.write_weights(bank, tmp_path / f"a.{suffix}")
        with pytest.raises(hs.InputError, match="taps of filters"):
            hs.read_weights(tmp_path / f"a.{suffix}")
    for taps in taps_in(tmp_path, "a"):
        assert taps == approx(bank.taps, abs=1e-7)
    first, *others = taps_in(FROZEN, "filters-1")
    assert first.shape == (8, 2) and np.allclose(others, first, atol=1e-7)
    ours, frozen = np.load(tmp_path / "a.npz"), np.load(FROZEN / "filters-1.npz")
    assert set(ours) == set(frozen) and (ours["sample_rate"], ours["delay"]) == (RATE, bank.delay)
    titles = [
        re.sub(r"delay \S+", "", path.read_text().splitlines()[0])
        for path in (tmp_path / "a.csv", FROZEN / "filters-1.csv")
    ]
    assert titles[0] == titles[1]


def test_the_plot_and_the_report(bank, tmp_path):
    panels = {axes.get_label(): axes for axes in hs.plot(bank).axes}
    picture = panels["pattern"].images[0].get_array()
    expected = responses(bank.taps, LINE.positions, BAND, np.linspace(-90, 90, len(picture)))
    assert approx(np.abs(expected), abs=1e-9) == 10 ** (picture[:, [0, -1]].T / 20)
    frequencies, gains = panels["white-noise gain"].lines[0].get_data()
    noise = (np.abs(np.exp(-2j * np.pi * np.outer(frequencies, np.arange(96)) / RATE) @ bank.taps) ** 2).sum(1)
    assert gains == approx(-10 * np.log10(noise), abs=0.05) and "directivity" in panels
    hs.write_report(bank, tmp_path / "a.html")
    assert "The filters meet every mask" in (tmp_path / "a.html").read_text()


def test_a_spec_writes_the_filters(tmp_path):
    text = (
        'method = "max_gain"\nmasks = []\nbeam = 20\n[array]\nlinear = [4, 0.04]\n[[write_weights]]\npath = "f.wav"\n'
    )
    (spec := tmp_path / "a.toml").write_text(
        text + "[filter_bank]\nfrequencies = [300, 3000]\nsample_rate = 8000\ntaps = 32"
    )
    assert main(["run", str(spec), "--out", str(tmp_path)]) == 0
    assert io.wavfile.read(tmp_path / "f.wav")[1].shape == (32, 4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"frequencies": (200, 9000)}, "half the sample rate"),
        ({"frequencies": (0, 4000)}, "above 0"),
        ({"taps": 0}, "taps"),
        ({"band": (0.9, 1.1)}, "drop band"),
        ({"radius": 3}, "cannot be called"),
        ({"array": hs.Array.linear(4, frequency=1e3, speed=1500)}, "speed of 1500"),
    ],
)
def test_bad_input(change, message):
    given = {"array": LINE, "frequencies": BAND, "sample_rate": RATE, "taps": 16} | change
    with pytest.raises(hs.InputError, match=message):
        hs.filter_bank(hs.max_gain, given.pop("array"), [], **given)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")
def test_sidelobes_above_the_designs_draw_a_warning():
    with pytest.warns(hs.DesignWarning, match="above any design's"):
        hs.filter_bank(hs.minimax, LINE, hs.Outside(30), beam=20, frequencies=BAND, sample_rate=RATE, taps=6)
