"""Weights as chips and simulators store them, and the arguments that say what a table holds."""

import numpy as np
import pytest
from pytest import approx

import hybridsynth as hs
from hybridsynth.arrays.array import Source


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "w.csv").write_text(text)
        return hs.read_weights(tmp_path / "w.csv", **options)

    return read


def test_register_codes_need_their_steps(read):
    text = "channel,gain_code,phase_code\n1,127,0\n2,103,32\n3,103,64\n4,127,96\n"
    with pytest.raises(hs.InputError, match="amplitude_step_db= and phase_bits="):
        read(text)
    low = 10 ** (-6 / 20)
    assert read(text, phase_bits=7, amplitude_step_db=0.25) == approx([1, 1j * low, -low, -1j])
    with pytest.raises(hs.InputError, match=r"line 4.*0 to 63"):
        read(text, phase_bits=6, amplitude_step_db=0.25)


def test_codes_of_attenuation_count_down(read):
    assert read("att,phase\n0,0\n40,1\n", phase_bits=2, amplitude_step_db=0.5) == approx([1, 0.1j])


def test_two_bare_columns_whose_first_counts(read):
    text = "1 0.5\n2 1\n3 0.5\n"
    with pytest.raises(hs.InputError, match="columns="):
        read(text)
    assert read(text, columns={"weight": 1}) == approx([0.5, 1, 0.5])
    assert read(text, columns={"amplitude": 0, "phase_rad": 1}) == approx([1, 2, 3] * np.exp([0.5j, 1j, 0.5j]))


def test_a_custom_array_has_its_phases_in_radians(read):
    rows = "".join(f"{15 * k} 0 0 1 {2.2 * k:.4f}\n" for k in range(4))
    assert read(f"! count of cells\n4\n! x y z amplitude phase\n{rows}") == approx(np.exp(2.2j * np.arange(4)))


def test_a_terminated_port_is_not_driven(read):
    header = "Source,Magnitude,Phase,Terminated,Resistance,Reactance\n"
    assert read(header + "P1_T1,2V,90deg,0,50ohm,0ohm\nP2_T1,1V,0deg,1,50ohm,0ohm\n") == approx([2j, 0])


def test_terminals_are_exported_in_volts(tmp_path):
    array = hs.Array.linear(2).with_source(Source(("P1_T1", "P2_T1")))
    design = hs.check(array, [3, 1], beam=0)
    hs.write_weights(design, tmp_path / "a.csv", "hfss")
    sizes = [row.split(",")[1] for row in (tmp_path / "a.csv").read_text().splitlines()[1:]]
    assert [float(size.removesuffix("V")) for size in sizes] == approx(abs(design.weights))
    assert hs.read_weights(tmp_path / "a.csv") == approx(design.weights)


def test_rows_that_are_mostly_empty_are_refused_for_what_they_lack(read):
    rows = "".join(f"TX,{k},3,{5 * k},0,,,\n" for k in range(1, 9)) + "TX,9,,,,1,10,100\n"
    with pytest.raises(hs.InputError, match=r"no weights among its columns 'side'.*columns="):
        read("side,number,level_db,theta,phi,channel,channel_db,channel_deg\n" + rows)


def test_one_of_several_entries(tmp_path):
    np.savez(tmp_path / "a.npz", tx=[1, 2j], rx=[3, 4])
    with pytest.raises(hs.InputError, match=r"'tx', 'rx'.*key="):
        hs.read_weights(tmp_path / "a.npz")
    assert hs.read_weights(tmp_path / "a.npz", key="tx") == approx([1, 2j])


@pytest.mark.parametrize("name", ["Gain setting", "gain_7bit", "gain counts", "Gain registers"])
def test_other_names_for_codes(read, name):
    with pytest.raises(hs.InputError, match="amplitude_step_db="):
        read(f"{name},phase\n127,0\n100,45\n")


def test_chosen_columns_keep_what_their_names_say(read):
    text = "ch,rx_gain_code,rx_phase_code,tx_gain_code,tx_phase_code\n1,3,3,0x7F,0\n2,4,4,0x57,0x20\n"
    columns = {"amplitude": "tx_gain_code", "phase": "tx_phase_code"}
    with pytest.raises(hs.InputError, match="chip's codes"):
        read(text, columns=columns)
    assert read(text, columns=columns, phase_bits=7, amplitude_step_db=0.5) == approx([1, 0.1j])
    text = "Mag (dB) set1,Phase (rad) set1,Mag (dB) set2\n0,0,0\n20,1,0\n"
    assert read(text, columns={"amplitude": 0, "phase": 1}) == approx([1, 10 * np.exp(1j)])


@pytest.mark.parametrize(
    ("text", "second"),
    [
        ("amplitude,phase\n1,0,,Gain (dB),12.3\n0.5,90\n", 0.5j),
        ("amplitude,phase\ndB rel. max,angle (radians)\n0,0\n20,1\n", 10 * np.exp(1j)),
        ("2\n# id x y amp phase\n1 0 0 1 0\n2 5 0 1 90\n", 1j),
        ("2\n# phase in degrees\n0 0 0 1 0\n15 0 0 1 90\n", 1j),
        ("Source,Magnitude,Phase,Terminated\nP1_T1,1V,0deg,0E+00\nP2_T1,,,1\n", 0),
    ],
)
def test_units_come_from_what_speaks_of_the_columns(read, text, second):
    assert read(text) == approx([1, second])
