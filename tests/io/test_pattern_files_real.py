"""Public exports of the simulators, against values read from them independently."""

import numpy as np
import pattern_writers as pw
import pytest

from hybridsynth.errors import DesignWarning, InputError
from hybridsynth.io.patterns.patterns import read_element, read_patterns

CST = "cst_txt/FF_spherical_lin_pos180.txt"
GRASP = "grasp_cut/example_GRASP_10-0-1_spherical_{}_farfield.cut"
HFSS = "hfss_ffd/pyaedt_2x2/"


@pytest.mark.parametrize(
    ("name", "frequency", "direction", "expected"),
    [
        ("cst_ffs/CircWG_origin.ffs", 1e9, (30, 40), (7.41494 - 2.56967j, -5.62465 + 2.06595j)),
        (CST, None, (30, 40), (7.41533 - 2.56982j, -5.6246 + 2.06589j)),
        ("cst_txt/dipole_CST.txt", None, (30, 40), (-0.641, 0.621)),
        ("feko_ffe/Dip45sector.ffe", None, (30, 75), (-0.150963 - 0.253335j, -0.301926 - 0.506669j)),
        ("feko_ffe/patch.ffe", None, (30, 40), (1.0731 - 0.783438j, -1.04275 + 1.11604j)),
        ("hfss_csv/rE.csv", None, (30, 40), (8.0927 + 7.8505j, -8.77943 - 5.22499j)),
        (HFSS + "exportfield_0.ffd", 26e9, (30, 40), (0.824537 - 0.0198852j, -0.229867 + 2.53668j)),
        (HFSS + "exportfield_1.ffd", 26e9, (30, 40), (0.353138 - 0.0487646j, 0.214963 + 0.962524j)),
        (HFSS + "exportfield_2.ffd", 26e9, (30, 40), (0.122882 - 0.335882j, 0.259388 + 0.741798j)),
        (HFSS + "exportfield_3.ffd", 26e9, (30, 40), (0.182896 - 0.0339829j, 0.47844 + 0.854687j)),
        ("hfss_ffd/pyaedt_misc/element_1_1.ffd", None, (30, 40), (12.7663 - 1.95205j, -10.7201 - 3.3398j)),
        ("hfss_ffd/pyaedt_misc/test.ffd", None, (30, 0), (-0.487549 - 0.734799j, -0.615824 - 0.652002j)),
        ("nec_out/12-el.nout", 147.5e6, (30, 40), (-0.153037 - 0.20002j, 0.14828 + 0.193801j)),
    ],
)
def test_known_samples(data, name, frequency, direction, expected):
    np.testing.assert_allclose(read_element(data / name, frequency=frequency)(*direction), expected, rtol=2e-5)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("nec_out/12-el-5deg.pout", "MININEC.*no phase"),
        ("nec_out/12-el.nout", r"147\.5 MHz, 148 MHz, 148\.5 MHz"),
        ("hfss_ffd/pyaedt_misc/eep.txt", r"element_1_2\.ffd"),
        ("layouts/acoular/tub_vogel64.xml", "not a far-field"),
    ],
)
def test_refusals(data, name, message):
    with pytest.raises(InputError, match=message):
        read_patterns(data / name)


@pytest.mark.parametrize(
    "name",
    [
        "L3_lin_pos180",
        "azel_lin_pos180",
        "spherical_circ_pos180",
        "spherical_lin_pos180",
        "spherical_lin_sym360",
    ],
)
def test_cst_exports_agree(data, name):
    angles = np.arange(0, 181, 3.0)[:, None], np.arange(0, 360, 7.0)
    source = read_element(data / "cst_ffs/CircWG_origin.ffs", frequency=1e9)(*angles)
    np.testing.assert_allclose(read_element(data / f"cst_txt/FF_{name}.txt")(*angles), source, atol=1e-3 * 11.75)


def test_grasp_files(data):
    with pytest.warns(DesignWarning, match="3 patterns"):
        polar = [read_element(data / GRASP.format(f"polar_{n}")) for n in ("thetaphi", "linear", "circular")]
        conical = read_element(data / GRASP.format("conical_thetaphi"))
    angles = np.linspace(-7, 7, 51)[:, None], [0, 45, 90]
    for element in polar:
        np.testing.assert_allclose(element(*angles), polar[0](*angles), atol=1e-3)
        np.testing.assert_allclose(element(1.96818, 45), (-15.0879 + 0.940815j, 13.4935 - 7.24389j), atol=1e-3)
    np.testing.assert_allclose(conical(3.57851, 44), (2.02564 + 0.670055j, -2.26467 + 0.00526543j), atol=1e-3)
    array = read_patterns(data / "grasp_cut/center_element_rhcp_excited.cut", polarization="rhcp")
    assert array.field([1], 30, 45) == pytest.approx(-2.25517 + 1.01582j, abs=1e-5)


@pytest.mark.parametrize("index", ["hfss_metadata.xml", "pyaedt_antenna_metadata.json", ""])
def test_the_hfss_port_set(data, index):
    array = read_patterns(data / HFSS / index, frequency=21e9)
    assert array.source.names[1] == "A[1,2]Rect_UnitCell1_1_Patch_T1"
    np.testing.assert_allclose(array.positions[0], (0.00475, 0.00315, -0.000367))
    with pytest.warns(DesignWarning, match=r"exportfield_0.* 4\.9 times"):
        array = read_patterns(data / HFSS / index, frequency=26e9, polarization="theta")
    phase = np.exp(2j * np.pi * 26e9 / pw.SPEED * pw.unit(30, 40) @ array.positions[1])
    assert array.field([0, 1, 0, 0], 30, 40) == pytest.approx((0.353138 - 0.0487646j) * phase, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "polarization", "direction", "expected", "within"),
    [
        (CST, "x", (30, 220), 9.294 - 3.293j, 1e-3),
        ("cst_txt/FF_spherical_lin_sym360.txt", "x", (30, 220), 9.294 - 3.293j, 1e-3),
        (CST, "x", (30, 40), 9.296 - 3.297j, 1e-3),
        (CST, "y", (30, 40), 0.458 - 0.069j, 1e-3),
        (CST, "theta", (30, 40), 7.415 - 2.570j, 1e-3),
        (CST, "x", (30, 357.5), 9.49 - 3.34j, 1e-2),
    ],
)
def test_one_element(data, name, polarization, direction, expected, within):
    array = read_patterns(data / name, polarization=polarization)
    assert array.field([1], *direction) == pytest.approx(expected, abs=within)
    assert array.field([1], 30, -40) == pytest.approx(array.field([1], 30, 320))


def test_an_unknown_polarisation(data):
    with pytest.raises(InputError, match="VH"):
        read_patterns(data / CST, polarization="VH")


def test_negative_dbi_columns_keep_the_field_ratios(data, tmp_path):
    rows = np.loadtxt(data / CST, skiprows=2)
    fields = [(rows[:, k] * np.exp(1j * np.radians(rows[:, k + 1])) / 20).reshape(72, 37).T for k in (3, 5)]
    path = pw.write_cst(tmp_path / "a.txt", rows[:37, 0], rows[::37, 1], fields, total="Dir.", unit="dBi")
    e_theta, e_phi = read_element(path)(30, 40)
    assert abs(e_phi / e_theta) == pytest.approx(0.7635, abs=1e-4)
