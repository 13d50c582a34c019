"""Codes: ranges, measured states, tables, drives, and the file from which the weights can be rebuilt."""

import csv
from pathlib import Path

import numpy as np
import oracles
import pytest
from pytest import approx

import hybridsynth as hs

pytestmark = pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")

FROZEN = Path(__file__).parents[1] / "frozen"
LINE = hs.Array.linear(24).rated(element_gain_dbi=3, element_power_dbw=-5)
CHIP = {"phase_bits": 6, "amplitude_step_db": 0.5, "amplitude_range_db": 12}
SIDES = np.r_[np.linspace(-90, 11, 8000), np.linspace(29, 90, 5000)]  # Outside(9) of a beam at 20 degrees


def rebuilt(design, path):
    """From the file alone."""
    hs.write_weights(design, path, format="codes")
    weights = []
    for row in csv.DictReader(path.read_text().splitlines()):
        if "state" in row:
            gain = complex(float(row["state_real"]), float(row["state_imag"]))
        else:
            loss_db = int(row["attenuation_code"]) * float(row["amplitude_step_db"])
            gain = 10 ** (-loss_db / 20) * np.exp(2j * np.pi * int(row["phase_code"]) / 2 ** int(row["phase_bits"]))
            gain *= int(row["phase_code"]) >= 0
        weights.append(float(row["scale"]) * gain * np.exp(-2j * np.pi * float(row.get("delay_periods", 0))))
    return np.reshape(weights, design.weights.shape)


def field_db(weights, theta):
    return oracles.db(oracles.field(LINE.positions, weights, theta))


def measured_states(shape=()):
    rng = np.random.default_rng(0)
    ideal = np.outer(10 ** (-np.arange(12) * 1.5 / 20), np.exp(2j * np.pi * np.arange(32) / 32)).ravel()
    errors = rng.normal(size=(2, *shape, len(ideal)))
    return 7 * ideal * np.exp(0.04 * errors[0] + 0.05j * errors[1] + 2j * rng.random((*shape, 1)))


def test_the_range_is_kept_and_the_file_gives_the_level(tmp_path):
    design = hs.minimax(LINE, hs.Outside(9), beam=20, limits=hs.Limits(off=[5]))
    coded = hs.quantize(design, **CHIP)
    on = np.arange(24) != 5
    assert design.codes is None and coded.codes.dtype.kind == "i" and (coded.codes[5] == -1).all()
    assert (
        coded.codes[on, 0].min() == 0
        and coded.codes[:, 0].max() <= 24
        and 0 <= coded.codes[on, 1].min() <= coded.codes.max() < 64
    )
    weights = rebuilt(coded, tmp_path / "a.csv")
    assert weights == approx(coded.weights) == hs.read_weights(tmp_path / "a.csv")
    assert field_db(weights, SIDES).max() - field_db(weights, 20) == approx(coded.sidelobe_db, abs=0.002)


@pytest.mark.parametrize("shape", [(), (24,)])
@pytest.mark.parametrize("groups", [None, np.r_[0, np.arange(23)]], ids=["", "groups"])
def test_measured_states(shape, groups, tmp_path):
    states = measured_states(shape)
    design = hs.minimax(LINE, hs.Outside(9), beam=20, limits=hs.Limits(min_efficiency=0.8, groups=groups))
    coded = hs.quantize(design, states=states)
    chosen = np.broadcast_to(states, (24, states.shape[-1]))[np.arange(24), coded.codes]
    assert coded.weights == approx(chosen / abs(oracles.field(LINE.positions, chosen, 20)))
    assert rebuilt(coded, tmp_path / "a.csv") == approx(coded.weights) == hs.read_weights(tmp_path / "a.csv")
    assert field_db(coded.weights, SIDES).max() == approx(coded.sidelobe_db, abs=0.002)
    each = np.broadcast_to(states, (24, states.shape[-1]))
    rounded = each[np.arange(24), np.abs(each - 7 * design.weights[:, None] / np.abs(design.weights).max()).argmin(1)]
    assert coded.sidelobe_db < field_db(rounded, SIDES).max() - field_db(rounded, 20) - 1
    assert groups is None or coded.codes[0] == coded.codes[1]


@pytest.mark.parametrize("level", [0, -12], ids=["at full drive", "backed off"])
@pytest.mark.parametrize("chip", [CHIP, {"states": measured_states()}], ids=["steps", "states"])
def test_masks_in_dbw_are_kept(level, chip, tmp_path):
    design = hs.max_eirp(
        LINE, hs.Mask(hs.Outside(9), level, reference="eirp"), beam=20, limits=hs.Limits(min_efficiency=0.8)
    )
    coded = hs.quantize(design, **chip)
    weights = rebuilt(coded, tmp_path / "a.csv")
    assert coded.met and field_db(weights, SIDES).max() - 2 <= level + 1e-6 and np.abs(weights).max() <= 1 + 1e-12
    assert field_db(weights, 20) - 2 == approx(coded.eirp_dbw) and coded.eirp_dbw > design.eirp_dbw - 3


def test_a_check_keeps_its_drive():
    design = hs.check(LINE, 0.5 * LINE.steer(20) * hs.tapers.taylor(LINE, -25), beam=20)
    assert hs.quantize(design, **CHIP).eirp_dbw == approx(design.eirp_dbw, abs=0.3)


def test_gain_masks_and_coverages_keep_their_meaning():
    design = hs.max_gain(LINE, hs.Mask(hs.Outside(9), -8, reference="gain"), beam=20)
    coded = hs.quantize(design, **CHIP)
    assert field_db(coded.weights / np.linalg.norm(coded.weights), SIDES).max() + 3 < -7.98
    assert coded.gain_dbi > design.gain_dbi - 0.2
    design = hs.max_gain(LINE, hs.Mask(hs.Outside(10), -15), beam=hs.Cut(5, 25))
    coded = hs.quantize(design, phase_bits=6, amplitude_step_db=0.5)
    assert coded.met and field_db(coded.weights, np.linspace(5, 25, 3000)).min() == approx(0, abs=0.002)
    assert coded.gain_dbi > design.gain_dbi - 0.3


def test_behind_delays_the_codes_give_what_is_left(tmp_path):
    design = hs.minimax(
        LINE, hs.Outside(9), beam=20, band=(0.9, 1.1), limits=hs.Limits(delays=True, min_efficiency=0.8)
    )
    coded = hs.quantize(design, **CHIP)
    assert rebuilt(coded, tmp_path / "a.csv") == approx(coded.weights) == hs.read_weights(tmp_path / "a.csv")
    assert coded.delays == approx(design.delays) and np.ptp((coded.codes[:, 1] - coded.codes[0, 1] + 32) % 64) <= 8


@pytest.mark.parametrize(
    "chip", [{"phase_bits": 5}, {"amplitude_step_db": 1}, {"phase_bits": 5, "amplitude_range_db": 6}], ids=str
)
def test_a_continuous_part_reads_back(chip, tmp_path):
    coded = hs.quantize(hs.minimax(LINE, hs.Outside(9), beam=20, limits=hs.Limits(off=[2])), **chip)
    hs.write_weights(coded, tmp_path / "a.csv", "codes")
    assert hs.read_weights(tmp_path / "a.csv") == approx(coded.weights)
    assert np.ptp(oracles.db(np.delete(coded.weights, 2))) <= chip.get("amplitude_range_db", np.inf) + 1e-9


@pytest.fixture(scope="module")
def table():
    return hs.beam_table(hs.max_gain, LINE, [-20, 20, 45], [hs.Mask(hs.Outside(9), -22), hs.Mask(hs.Cut(43, 47), -25)])


def test_a_table(table, tmp_path):
    coded = hs.quantize(table, **CHIP)
    assert table.codes is None and coded.codes.shape == (3, 24, 2) and coded.errors[2] is table.errors[2] is not None
    assert np.array_equal(coded.codes[1], hs.quantize(table.designs[1], **CHIP).codes) and (coded.codes[2] == -1).all()
    assert rebuilt(coded, tmp_path / "a.csv")[:2] == approx(coded.weights[:2])
    assert hs.read_weights(tmp_path / "a.csv") == approx(coded.weights, nan_ok=True)


def test_the_plot_and_the_report_of_a_table(table, tmp_path):
    panels = {axes.get_label(): axes for axes in hs.plot(table).axes}
    (theta, best), *_ = (line.get_data() for line in panels["coverage"].lines if line.get_label() == "best beam")
    each = [field_db(weights / np.abs(weights).max(), theta) - 2 for weights in table.weights[:2]]
    assert best == approx(np.max(each, axis=0), abs=1e-6)
    assert panels["gain"].collections[0].get_offsets()[:2, 1].tolist() == approx(
        [d.eirp_dbw for d in table.designs[:2]]
    )
    hs.write_report(table, tmp_path / "a.html")
    assert "1 of 3 beams fail" in (tmp_path / "a.html").read_text()


def test_a_checkpoint_holds_codes(tmp_path):
    def coded(array, *, beam):
        return hs.quantize(hs.minimax(array, hs.Outside(9), beam=beam), **CHIP)

    first, resumed = (hs.beam_table(coded, LINE, [10], checkpoint=tmp_path / "c") for _ in range(2))
    assert np.array_equal(first.codes, resumed.codes)


@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("codes-1.csv", [[0.5, 0.25j, 0], [np.nan] * 3]),
        ("states-1.csv", [0.2 + 0.4j, -1]),
        ("delays-1.csv", [1, -1j]),
    ],
)
def test_frozen_files(name, weights):
    assert hs.read_weights(FROZEN / name) == approx(np.array(weights, complex), nan_ok=True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("\n1,", "\n2,", "version 2"), (",phase_bits", ",bits", "phase_bits"), (",1,2,", ",1.5,2,", "no code")],
)
def test_damaged_files(old, new, message, tmp_path):
    (path := tmp_path / "a.csv").write_text((FROZEN / "codes-1.csv").read_text().replace(old, new))
    with pytest.raises(hs.InputError, match=message):
        hs.read_weights(path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"states": [1, 1j], "phase_bits": 3}, "states replace"),
        ({"states": np.ones((3, 8))}, r"\(24, k\)"),
        ({"amplitude_range_db": 10}, "needs phase_bits"),
        ({"phase_bits": 3, "amplitude_range_db": -10}, "amplitude_range_db"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(hs.InputError, match=message):
        hs.quantize(hs.check(LINE, np.ones(24)), **arguments)


def test_codes_need_quantised_weights(tmp_path):
    with pytest.raises(hs.InputError, match=r"hs\.quantize"):
        hs.write_weights(hs.check(LINE, np.ones(24)), tmp_path / "a.csv", "codes")


def test_states_keep_equal_amplitudes_and_groups_behind_delays():
    states = measured_states()
    coded = hs.quantize(hs.minimax(LINE, hs.Outside(9), limits=hs.Limits(phase_only=True)), states=states)
    assert np.ptp(oracles.db(coded.weights)) < 2.5
    limits = hs.Limits(delays=True, groups=np.arange(24) // 2, bounds=(0, 1.3), min_efficiency=0.7)
    weights = hs.quantize(
        hs.minimax(LINE, hs.Outside(9), beam=8, band=(0.9, 1.1), limits=limits), states=states
    ).weights
    assert np.abs(np.angle(weights[::2] / weights[1::2], deg=True)).max() < 16
