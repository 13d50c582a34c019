"""Frequencies, the scale of pattern files, and S-parameters."""

import re
import shutil
import subprocess

import numpy as np
import oracles
import pattern_writers as pw
import pytest
import skrf
from pytest import approx

import hybridsynth as hs
from hybridsynth.arrays.array import Source

pytestmark = pytest.mark.filterwarnings("ignore:The pattern peaks:hybridsynth.DesignWarning")

IMPEDANCE = 376.73
THREE = hs.Array.linear(3, frequency=2e9)
WEIGHTS = np.array([1, 0.7j, -0.4 + 0.3j])
COUPLING = np.array([[0.1, 0.2j, 0.05], [-0.1, 0.3j, 0.15], [0.02j, 0.25, -0.2]])  # not reciprocal


def reflection_db(matrix, weights=WEIGHTS):
    return oracles.db(matrix @ weights / weights).max()


def measured(array):
    return hs.measure(array, WEIGHTS[: len(array)]).active_reflection_db


def touchstone(path, matrices, names=()):
    """`matrices` by the frequency in GHz. Two ports are written by columns, as the format asks."""
    lines = ["# GHz S RI R 50", *(f"! Port[{k}] = {name}" for k, name in enumerate(names, 1))]
    for frequency, matrix in matrices.items():
        rows = [matrix.T.ravel()] if len(matrix) == 2 else matrix
        lines.append(f"{frequency} " + "\n".join(" ".join(f"{x.real} {x.imag}" for x in row) for row in rows))
    path.write_text("\n".join(lines) + "\n")
    return path


def test_a_frequency_makes_lengths_metres():
    ring = hs.Array.circular(8, 0.04, frequency=1000, speed=343)
    assert (ring.wavelength, ring.frequency, ring.band(500, 2000)) == (0.343, 1000, (0.5, 2))
    assert np.diff(THREE.positions[:, 0]) == approx(pw.SPEED / 4e9)
    assert "GHz" in str(hs.check(THREE, np.ones(3), hs.Mask(hs.Outside(40), -5), band=THREE.band(1.9e9, 2.1e9)))
    for call in (lambda: hs.Array.linear(3).band(1, 2), lambda: hs.Array([0, 1], frequency=1e9, wavelength=2)):
        with pytest.raises(hs.InputError, match="frequency"):
            call()


@pytest.mark.parametrize("ports", [2, 3])
def test_a_file_a_network_and_a_matrix_agree(ports, tmp_path):
    matrix = COUPLING[:ports, :ports]
    sweep = {1.9: 0.9 * matrix, 2.1: 1.1 * matrix}
    network = skrf.Network(frequency=skrf.Frequency.from_f([1.9e9, 2.1e9], unit="hz"), s=list(sweep.values()))
    for given in (matrix, touchstone(tmp_path / f"a.s{ports}p", sweep), network):
        array = hs.Array.linear(ports, frequency=2e9).rated(s_parameters=given)
        assert measured(array) == approx(reflection_db(matrix, WEIGHTS[:ports]))


def test_ports_match_by_name(tmp_path):
    order = [2, 0, 1]
    path = touchstone(tmp_path / "a.s3p", {2: COUPLING[np.ix_(order, order)]}, ["c:1", "A:1", "B:1"])
    named = THREE.with_source(Source(("A", "B", "C")))
    assert measured(named.rated(s_parameters=path)) == approx(reflection_db(COUPLING))
    with pytest.raises(hs.InputError, match=r"'c:1'.*'D'"):
        THREE.with_source(Source(("A", "B", "D"))).rated(s_parameters=path)


def test_a_port_that_is_off_is_not_judged():
    weights = np.array([1, 0, 1j])
    figures = hs.measure(THREE.rated(s_parameters=COUPLING), weights)
    assert figures.active_reflection_db == approx(oracles.db((COUPLING @ weights)[::2]).max())


@pytest.mark.parametrize(
    ("name", "matrices", "message"),
    [
        ("a.s3p", {2.1: COUPLING, 2.2: COUPLING}, r"2\.1 GHz to 2\.2 GHz.*2 GHz"),
        ("a.s2p", {2: COUPLING[:2, :2]}, "2 ports.*3 elements"),
        ("a.s3p", {2: COUPLING + np.diag([0, 2, 0])}, "active.*port 2"),
        ("a.s3p", {}, "a.s3p"),
        ("a.txt", {2: COUPLING}, "sNp"),
    ],
)
def test_bad_touchstone_files(name, matrices, message, tmp_path):
    with pytest.raises(hs.InputError, match=message):
        THREE.rated(s_parameters=touchstone(tmp_path / name, matrices))


def test_a_limit_on_reflection_with_complex_weights():
    apart = np.abs(np.subtract.outer(*[np.arange(16)] * 2))
    matrix = np.where(apart, 0.15 * (-1j) ** apart / np.maximum(apart, 1), 0.1)
    line = hs.Array.linear(16).rated(s_parameters=matrix)
    design = hs.minimax(line, hs.Outside(12), beam=20, limits=hs.Limits(active_reflection_db=-10))
    assert reflection_db(matrix, design.weights) < -9.98 and design.sidelobe_db < -27.21
    assert not hs.check(line, design.weights, beam=20, limits=hs.Limits(active_reflection_db=-11)).met


FIELDS = np.array(pw.patch(*np.meshgrid(pw.THETA, pw.PHI, indexing="ij")))


def stimulated(path):
    text = pw.write_ffs(path, pw.THETA, pw.PHI, FIELDS).read_text()
    path.write_text(text.replace("-1\n-1\n1.0", "-1\n0.5\n1.0"))
    return path


def feko_realised(path):
    text = pw.write_ffe(path, pw.THETA, pw.PHI, FIELDS).read_text().replace("Type: Gain", "Type: Realised Gain")

    def filled(match):
        power = np.sum(np.array(match[1].split(), float)[2:] ** 2)
        return f"{match[1]} 0 0 {10 * np.log10(3 * power)}"

    path.write_text(re.sub(r"(?m)^(\d\S*(?: \S+){5})(?: \S+){3}$", filled, text))
    return path


@pytest.mark.parametrize(
    ("write", "scale"),
    [
        (stimulated, 2 * np.pi / IMPEDANCE / 0.5),
        (feko_realised, 3),
        (lambda path: pw.write_cst(path, pw.THETA, pw.PHI, FIELDS, total="Grlz", unit="dB"), 1),
        (lambda path: pw.write_cst(path, pw.THETA, pw.PHI, FIELDS, total="Dir.", unit="dBi"), np.nan),
        (lambda path: pw.write_ffe(path, pw.THETA, pw.PHI, FIELDS), np.nan),
        (lambda path: pw.write_ffd(path, pw.THETA, pw.PHI, FIELDS), np.nan),
    ],
)
def test_the_scale_that_a_file_states(write, scale, tmp_path):
    array = hs.Array.linear(4, element=hs.read_element(write(tmp_path / "pattern")), polarization="theta")
    expected = 10 * np.log10(4 * scale * abs(pw.patch(30, 40)[0]) ** 2)
    assert hs.measure(array, 3 * array.steer(30, 40), beam=(30, 40)).gain_dbi == approx(expected, abs=1e-4, nan_ok=True)


def test_the_hfss_set_against_plain_sums(data):
    folder = data / "hfss_ffd/pyaedt_2x2"
    index = (folder / "hfss_metadata.xml").read_text()
    places = np.array([text.split(",") for text in re.findall(r"<ReferenceLocation>(\S+)", index)], float)
    incident = float(re.search(r"<IncidentPower>(\S+)", index)[1])
    row = 4 + 73 * (30 // 5) + (180 + 40) // 5  # at 21 GHz, the first frequency
    raw = [(folder / f"exportfield_{k}.ffd").read_text().splitlines()[row].split() for k in range(4)]
    fields = np.array(raw, float)[:, 2:] @ [1, 1j] * np.exp(2j * np.pi * 21e9 / pw.SPEED * places @ pw.unit(30, 40))
    numbers = re.sub(r"[!#].*", "", (folder / "Sweep_DV231.s4p").read_text()).split()
    sizes, phases = np.array(numbers[1:33], float).reshape(4, 4, 2).transpose(2, 0, 1)
    weights = np.array([1, 0.6j, -0.8, 0.3 - 0.4j])
    gain = 2 * np.pi * abs(fields @ weights) ** 2 / (IMPEDANCE * incident * np.linalg.norm(weights) ** 2)

    array = hs.read_patterns(folder, frequency=21e9, polarization="phi").rated(s_parameters=folder / "Sweep_DV231.s4p")
    figures = hs.measure(array, weights, beam=(30, 40))
    assert figures.gain_dbi == approx(10 * np.log10(gain), abs=1e-4)
    assert figures.active_reflection_db == approx(reflection_db(sizes * np.exp(1j * np.radians(phases)), weights))


def simulated(path, volts):
    """Upright dipoles along x, at a wavelength of 1 m. Each is fed from a source of 50 ohms."""
    ports = range(1, len(volts) + 1)
    cards = [
        "CM dipoles",
        "CE",
        *(f"GW {k} 11 {0.4 * k:.1f} 0 -0.235 {0.4 * k:.1f} 0 0.235 0.002" for k in ports),
        "GE 0",
    ]
    cards += [f"LD 4 {k} 6 6 50 0" for k in ports]
    cards += [f"EX 0 {k} 6 0 {v.real:.6f} {v.imag:.6f}" for k, v in zip(ports, volts, strict=True) if v]
    cards += ["FR 0 1 0 0 299.792458 0", "RP 0 37 73 1000 0 0 5 5", "EN"]
    path.with_suffix(".nec").write_text("\n".join(cards) + "\n")
    subprocess.run(["nec2c", f"-i{path.stem}.nec", f"-o{path.name}"], cwd=path.parent, check=True, timeout=60)
    return path


@pytest.mark.skipif(shutil.which("nec2c") is None, reason="needs nec2c")
def test_realised_gain_agrees_with_a_run_of_nec_that_drives_every_port(tmp_path):
    files = [simulated(tmp_path / f"port_{k}.out", volts) for k, volts in enumerate(np.eye(5), 1)]
    available = 1 / (8 * 50)  # watts, from 1 V
    array = hs.read_patterns(files, polarization="theta")
    array = array.rated(element_gain_dbi=10 * np.log10(2 * np.pi / (IMPEDANCE * available)))
    design = hs.max_gain(array, hs.Mask(hs.Azimuth(95, 150), -10, reference="gain"), beam=(90, 60))

    text = simulated(tmp_path / "all.out", design.weights).read_text()
    mismatch = float(re.search(r"INPUT POWER\s*=\s*(\S+)", text)[1]) / (available * np.linalg.norm(design.weights) ** 2)
    rows = re.findall(r"(?m)^\s+90\.00\s+(\S+)\s+(\S+)", text[text.index("RADIATION PATTERNS") :])
    gains = {float(phi): float(gain) + 10 * np.log10(mismatch) for phi, gain in rows}
    assert design.gain_dbi == approx(gains[60], abs=0.1)
    assert -11 < max(gains[phi] for phi in range(95, 151, 5)) < -9.9


@pytest.mark.parametrize("order", ["21_12", "12_21"])
@pytest.mark.parametrize("half", ["Lower", "Upper"])
def test_a_triangle_of_two_ports(order, half, tmp_path):
    coupling = 0.11 + 0.1 * (half == "Lower") + 0.01 * (order == "21_12")  # which no earlier read can have left behind
    (path := tmp_path / "a.ts").write_text(
        f"[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] {order}\n"
        f"[Number of Frequencies] 1\n[Matrix Format] {half}\n[Network Data]\n2 .1 0 {coupling} 0 .2 0\n[End]\n"
    )
    array = hs.Array.linear(2, frequency=2e9).rated(s_parameters=path)
    assert measured(array) == approx(reflection_db(np.array([[0.1, coupling], [coupling, 0.2]]), WEIGHTS[:2]))


def test_one_value_is_no_matrix(tmp_path):
    (path := tmp_path / "a.s2p").write_text("# GHz S RI R 50\n2 .1 0\n")
    with pytest.raises(hs.InputError, match=r"a\.s2p"):
        hs.Array.linear(2, frequency=2e9).rated(s_parameters=path)


def test_reflection_in_a_band_is_not_taken_for_granted():
    limits = hs.Limits(active_reflection_db=-1)
    with pytest.warns(hs.DesignWarning, match="design frequency alone"):
        hs.check(THREE.rated(s_parameters=COUPLING), np.ones(3), band=(0.9, 1.1), limits=limits)
