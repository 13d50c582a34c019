"""Far fields as other programs, older versions and measuring ranges write them."""

import re
import shutil
import subprocess

import numpy as np
import pattern_writers as pw
import pytest
from pytest import approx

import hybridsynth as hs

THETA, PHI = np.arange(0, 181, 30.0), np.arange(0, 361, 45.0)
FIELDS = np.array(pw.patch(THETA[:, None], PHI, (0.2, -0.1, 0.05)))
GRID = THETA, PHI, FIELDS
PAN = np.arange(-90, 91, 3.0)
PLACES = np.array([0, 0.5, 1.1])
MEASURED = (1 + 0.3 * np.cos(np.radians(PAN))) * np.exp(2j * np.pi * np.outer(PLACES, np.sin(np.radians(PAN))))


def rewritten(path, change):
    assert change(path.read_text()) != path.read_text()
    path.write_text(change(path.read_text()))
    return path


def test_the_frequencies_of_cuts_are_in_their_text_lines(tmp_path):
    texts = [
        pw.write_cut(tmp_path / "a", THETA, PHI[:-1], k * FIELDS[..., :-1], title=f"{k}000.0MHz").read_text()
        for k in (8, 12)
    ]
    (tmp_path / "a").write_text("".join(texts))
    assert hs.read_element(tmp_path / "a", frequency=12e9)(THETA[:, None], PHI) == approx(12 * FIELDS, abs=1e-6)
    with pytest.raises(hs.InputError, match="8 GHz, 12 GHz"):
        hs.read_element(tmp_path / "a")


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("ffd", lambda text: text.replace("Frequencies", "Freq")),
        ("out", lambda text: re.sub(r"(?m)^ +-?\d.*", lambda row: ",".join(row[0].split()), text)),
        ("out", lambda text: re.sub(r".*(NUMERICAL|RADIATION PATTERNS).*", "", text)),
        ("out", lambda text: text.replace("CODE\n", "CODE\n Converted from MININEC\n Frequency = 144-146 MHz\n")),
        ("out", lambda text: text.replace(" 0.0 0.0 ", " 0.12-100 0.0 ")),
    ],
    ids=["short keyword", "commas", "no banner", "comment cards", "three-digit exponents"],
)
def test_dialects(tmp_path, kind, change):
    path = rewritten(pw.WRITERS[kind](tmp_path / "a", *GRID), change)
    assert hs.read_element(path)(THETA[:, None], PHI) == approx(FIELDS, abs=1e-6)
    assert hs.read_patterns(path).frequency == 1e9


def test_each_excitation_of_a_nec_run_is_a_port(tmp_path):
    theta, phi = pw.THETA, pw.PHI
    runs = []
    for k, x in enumerate(PLACES, 1):
        text = pw.write_nec(tmp_path / "a", theta, phi, np.array(pw.patch(theta[:, None], phi, (x, 0, 0)))).read_text()
        runs.append(text.replace("CODE\n", f"CODE\n ***** DATA CARD NO. {k} EX 0 {k} 4 0 1.0 0.0\n"))
    (tmp_path / "a").write_text("".join(runs))
    array = hs.read_patterns(tmp_path / "a")
    assert np.diff(array.positions[:, 0]) / array.wavelength == approx(np.diff(PLACES), abs=1e-3)


@pytest.mark.skipif(not shutil.which("nec2c"), reason="needs nec2c")
def test_the_cards_as_nec2c_echoes_them(tmp_path):
    def simulated(cards):
        wires = "".join(f"GW {k + 1} 7 {x} 0 -0.24 {x} 0 0.24 0.001\n" for k, x in enumerate(PLACES))
        (tmp_path / "a.nec").write_text(f"CM MININEC\nCE\n{wires}GE 0\nFR 0 1 0 0 299.8 0\n{cards}EN\n")
        subprocess.run(["nec2c", "-ia.nec", "-oa.out"], cwd=tmp_path, check=True, capture_output=True)
        return tmp_path / "a.out"

    pattern = "RP 0 19 37 1000 0 0 10 10\n"
    assert len(hs.read_patterns(simulated("".join(f"EX 0 {k} 4 0 1 0\n{pattern}" for k in (1, 2, 3))))) == 3
    assert len(hs.read_patterns(simulated("EX 1 1 1 0 90 0 0\nXQ\nEX 0 1 4 0 1 0\n" + pattern))) == 1
    with pytest.raises(hs.InputError, match="scatter"):
        hs.read_element(simulated("EX 1 1 1 0 90 0 0\n" + pattern))


@pytest.mark.parametrize(
    ("kind", "old", "new"),
    [
        ("ffe", "Result Type: Gain", "Result Type: RCS"),
        ("ffe", "#Result", "#Incident Wave Direction: (90, 0)\n#Result"),
        ("out", "CODE\n", "CODE\n ***** DATA CARD NO. 1 EX 1 1 1 0 90.0 0.0\n"),
    ],
)
def test_a_scattered_field_is_no_element(tmp_path, kind, old, new):
    with pytest.raises(hs.InputError, match="scatter"):
        hs.read_element(rewritten(pw.WRITERS[kind](tmp_path / "a", *GRID), lambda text: text.replace(old, new)))


def test_an_index_in_other_angles_is_refused_by_name(tmp_path):
    index = pw.write_ports(tmp_path, np.outer(PLACES, [1, 0, 0]), "ffd", with_phase=False, index="a.index")
    header = "# Header Begin\n# --- CS Definition Type ---\nTheta-Phi\n0 180 19\n0 360 37\nfalse\n# Header End\n"
    assert len(hs.read_patterns(rewritten(index, lambda text: header + text))) == 3
    with pytest.raises(hs.InputError, match="AzOverEl"):
        hs.read_patterns(rewritten(index, lambda text: text.replace("Theta-Phi", "AzOverEl")))


def test_the_user_can_insist_on_the_stated_positions(tmp_path):
    own = np.array([(0, 0, 0), (0.6, 0, 0), (0, 0.6, 0), (0.6, 0.6, 0)])
    stated = own[:, [1, 0, 2]] * [-1, 1, 1]
    pw.write_ports(tmp_path, own, "ffd", with_phase=True)
    index = pw.write_index(tmp_path / "eep.txt", "ABCD", sorted(tmp_path.glob("*.ffd")), stated * pw.SPEED / 1e9)
    with pytest.warns(hs.DesignWarning, match="position_phase="):
        hs.read_patterns(index)
    for position_phase, places in (True, own), (False, own + stated):
        array = hs.read_patterns(index, position_phase=position_phase)
        expected = pw.ludwig3(20, *pw.patch(30, 20, places[1]))[0]
        assert array.positions / array.wavelength == approx(stated)
        assert array.field([0, 1, 0, 0], 30, 20) == approx(expected, abs=1e-5)


def measured_tables():
    decibels, degrees = 20 * np.log10(abs(MEASURED)), np.angle(MEASURED, deg=True)
    ports = np.repeat([1, 2, 3], len(PAN))
    pairs = [(MEASURED.real, MEASURED.imag, "re{0:02},im{0:02}"), (decibels, degrees, "P{0} (dB),P{0} (deg)")]
    for first, second, names in pairs:
        header = ",".join(["pan", *map(names.format, (1, 2, 3))])
        yield header, np.column_stack([PAN, np.stack([first, second], axis=1).reshape(6, -1).T])
    for (first, second, _), names in zip(pairs, ["re,im", "magnitude (dB),phase (deg)"], strict=True):
        yield "port,angle (deg)," + names, np.column_stack([ports, np.tile(PAN, 3), first.ravel(), second.ravel()])


@pytest.mark.parametrize(("header", "rows"), list(measured_tables()), ids=["wide", "wide dB", "long", "long dB"])
def test_measured_ports(tmp_path, header, rows):
    np.savetxt(tmp_path / "a.csv", rows, "%.9g", ",", header=header, comments="")
    array = hs.read_patterns(tmp_path / "a.csv", positions=PLACES)
    weights = np.array([1, 2j, -0.5])
    assert array.positions[:, 0] == approx(PLACES)
    assert array.field(weights, PAN, 0) == approx(weights @ MEASURED, abs=1e-6)
    with pytest.raises(hs.InputError, match="2 elements, but the files hold 3"):
        hs.read_patterns(tmp_path / "a.csv", positions=PLACES[:2])


def measured(tmp_path, header, *columns, **options):
    rows = (",".join(map(str, row)) for row in zip(PAN, *columns, strict=True))
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]))
    return hs.read_patterns(tmp_path / "a.csv", **options)


LOUD = 10 * MEASURED[1]  # so that its levels in dB are positive
LEVELS, PHASES = 20 * np.log10(abs(LOUD)), np.angle(LOUD)


@pytest.mark.parametrize(
    ("header", "columns", "choice"),
    [
        ("az,mag,phase", ([f"{level}dB" for level in LEVELS], np.degrees(PHASES)), None),
        ("# magnitudes in dB\n# phase in radians\naz,mag,phase", (LEVELS, PHASES + 2 * np.pi), None),
        ("az,mag,phase\ndeg,dB,rad", (LEVELS, PHASES), None),
        ("theta,Power (dBm),Angle (deg)", (LEVELS, np.degrees(PHASES)), None),
        ("Theta [deg],re(P1),im(P1),Temp (°C)", (LOUD.real, LOUD.imag, 0 * PAN + 24), None),
        ("Position,A,B", (LEVELS, PHASES), {"pan": "Position", "P1 dB": "A", "P1 phase rad": 2}),
        ("az,co_re,co_im,cross_re,cross_im", (LOUD.real, LOUD.imag, PAN, PAN), {"re": "co_re", "im": "co_im"}),
    ],
)
def test_a_ranges_own_headers(tmp_path, header, columns, choice):
    assert measured(tmp_path, header, *columns, columns=choice).field([1], PAN, 0) == approx(LOUD)
    if choice:
        with pytest.raises(hs.InputError, match="columns="):
            measured(tmp_path, header, *columns)


def test_components_frequencies_and_the_order_of_ports(tmp_path):
    parts = [MEASURED[1].real, MEASURED[1].imag, MEASURED[0].real, MEASURED[0].imag]
    one = measured(tmp_path, "theta,Ephi_re,Ephi_im,Etheta_re,Etheta_im", *parts, polarization="phi")
    assert one.field([1], 30, 0) == approx(MEASURED[1, PAN == 30][0])
    two = measured(tmp_path, "# Frequency: 1.5 GHz\npan,re10,im10,re2,im2", *parts)
    assert two.frequency == 1.5e9 and two.field([1, 0], PAN, 0) == approx(MEASURED[0])


@pytest.mark.parametrize(
    ("title", "is_named"),
    [
        *((title, True) for title in ["Frequency (GHz): {}.5", "horn-{}p5GHz_cut", "{},5 GHz", "Frequency = {}.5E+09"]),
        *((title, False) for title in ["feed_{}_5GHz", "2 to {}.5 GHz horn"]),
    ],
)
def test_frequencies_in_free_text(tmp_path, title, is_named):
    texts = [pw.write_cut(tmp_path / "a", *GRID, title=title.format(k)).read_text() for k in (8, 12)]
    if is_named:
        (tmp_path / "a").write_text("".join(texts))
        assert hs.read_patterns(tmp_path / "a", frequency=8.5e9).frequency == 8.5e9
    else:
        assert hs.read_patterns(tmp_path / "a").frequency is None
