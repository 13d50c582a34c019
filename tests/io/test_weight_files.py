"""Weight files: what we write reads back, in our reader and in plain ones, and so do typed tables."""

import csv
import io
import pickle
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.io

from hybridsynth.arrays.array import Array, Source
from hybridsynth.errors import DesignWarning, InputError
from hybridsynth.io.layouts.layout import read_layout
from hybridsynth.io.weights.weights import read_weights, write_weights

FORMATS = ["csv", "npz", "mat", "hfss", "cst"]
W = np.array([0.5j, -1.234, 0.3 - 0.4j, 0])
BEAMS = np.array([[10.0, 0], [20, 45], [30, 90]])
TABLE = np.array([W, W * np.nan, W * 1j])
FROZEN = Path(__file__).parents[1] / "frozen"


def design(names=None):
    array = Array([[0, 0.1, 0], [0.125, 0, 0], [0.2, 1 / 3, 0], [0.3, 0, 0.05]], frequency=299792458 * 4.0)
    return SimpleNamespace(array=array.with_source(Source(names)), weights=W, beam=(20, 0))


def beam_table(count=3):
    return SimpleNamespace(array=design().array, weights=TABLE[:count], beams=BEAMS[:count])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "weights.dat"


@pytest.mark.parametrize("format", FORMATS)
def test_a_steered_line_keeps_its_sign(path, format):
    line = Array.linear(16)
    write_weights(SimpleNamespace(array=line, weights=line.steer(20), beam=(20, 0)), path, format)
    weights = read_weights(path)
    np.testing.assert_allclose(np.degrees(np.angle(weights[1:] / weights[:-1])), -61.564, atol=1e-3)


@pytest.mark.parametrize("format", FORMATS)
def test_round_trip(path, format):
    write_weights(design(), path, format)
    assert read_weights(path).shape == (4,)
    np.testing.assert_allclose(read_weights(path), W, atol=1e-15 * (format in ("hfss", "cst")), rtol=0)


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("suffix", ["csv", "NPZ", "mat"])
def test_beam_tables(path, suffix, count):
    path = path.with_suffix("." + suffix)
    write_weights(beam_table(count), path)
    assert read_weights(path).shape == (count, 4)
    np.testing.assert_array_equal(read_weights(path), TABLE[:count])


@pytest.mark.parametrize("suffix", ["csv", "npz", "mat"])
def test_files_of_version_1_stay_readable(suffix):
    np.testing.assert_array_equal(read_weights(FROZEN / f"weights-1.{suffix}"), W)
    np.testing.assert_array_equal(read_weights(FROZEN / f"beams-1.{suffix}"), TABLE)


def test_plain_readers_open_our_files(path):
    write_weights(design(("=1+1", "A[1,2]:1", "#3", '@"a"\nb')), path, "csv")
    lines = path.read_text().splitlines()
    assert lines[0] == "element,x,y,z,real,imag,amplitude,phase_deg"
    assert not any(row["element"][0] in "=+-@" for row in csv.DictReader(lines))
    columns = np.genfromtxt(path, delimiter=",", names=True)
    np.testing.assert_array_equal(columns["real"] + 1j * columns["imag"], W)
    assert columns["phase_deg"][0] == 90
    for format, load in [("npz", lambda file: dict(np.load(file))), ("mat", scipy.io.loadmat)]:
        write_weights(design(tuple("abcd")), path, format)
        content = load(io.BytesIO(path.read_bytes()))
        assert content["format"] == 1
        np.testing.assert_array_equal(content["weights"].ravel(), W)


def test_our_tables_are_layouts_too(path):
    given = design(("=a", "b", "c", "d"))
    write_weights(given, path, "csv")
    assert read_layout(path, frequency=1e9).source.names == given.array.source.names
    for result, format, frequency in [(given, "csv", 1e9), (beam_table(), "csv", 1e9), (given, "cst", None)]:
        write_weights(result, path, format)
        array = read_layout(path, frequency=frequency)
        np.testing.assert_array_equal(array.positions, given.array.positions)
    assert array.wavelength == 0.25


def test_hfss_takes_port_names_and_powers(path):
    names = ("A[1,1]1:1", "A[1,2]1:1", "feed 3:1", "4:1")
    write_weights(design(names), path, "hfss")
    header, *rows = csv.reader(path.read_text().splitlines())
    assert (header, rows[0][1:]) == (["Source", "Magnitude", "Phase"], ["0.25W", "90.0deg"])
    assert tuple(row[0] for row in rows) == names
    np.testing.assert_allclose(read_weights(path), W, atol=1e-15)


def test_what_cannot_be_written(path):
    for result, format, cause in [
        (design(), None, "format="),
        (design(), "xls", "format"),
        (W, "csv", "Design"),
        (beam_table(), "hfss", "one beam"),
        (beam_table(), "cst", "one beam"),
        (SimpleNamespace(array=Array.linear(3), weights=W, beam=None), "csv", "3 elements"),
    ]:
        with pytest.raises(InputError, match=cause):
            write_weights(result, path, format)
    assert not path.exists()


TYPED = [
    ("0.5\n-1\n", [0.5, -1]),
    ("Taper\n0,5\n1\n", [0.5, 1]),
    ("(1+2j)\n-0.5i\n3\n", [1 + 2j, -0.5j, 3]),
    ("Imag;Real\n0,5;1\n-1;0\n", [1 + 0.5j, -1j]),
    ("n,Re(w),Im(w)\n1,1,2\n", [1 + 2j]),
    ("Weights for run 7\n\nAmplitude\tPhase (°)\n2\t90\n1\t180\n", [2j, -1]),
    ("# mag phase_rad\n2 1.5707963267949\n", [2j]),
    ("amp_dB,phase\n-20,90\n0,0\n-inf,0\n", [0.1j, 1, 0]),
    ("amplitude,phase\ndB,deg\n-20,90\n", [0.1j]),
    ("gain,phase\n-20 dB,90°\n", [0.1j]),
    ("# amplitudes in dB\n-20\n0\n", [0.1, 1]),
    ("Attenuation (dB),Phase\n20,-90\n", [-0.1j]),
    ("power,phase\n4,90\n", [2j]),
    ("x,y,weight\n0,0,0.5\n1,0,1\n", [0.5, 1]),
    ("Source,Magnitude,Phase\nA[1,1]p:1,250mW,90deg\nA[1,2]p:1,4,0deg\n", [0.5j, 2]),
    ("Source,Magnitude,Phase,Terminated\np_T1,500mV,90deg,False\np_T2,4,0deg,False\n", [0.5j, 4]),
    (
        "# unit: meters\n# Element\tX\tY\tZ\tMagnitude\tPhase\tPhi\tTheta\tGamma\n2,3\t0\t0\t0\t1.250\t90\t0\t0\t0\n",
        [1.25j],
    ),
    ("excitations\n++++\n1 -20 90\n2 0 0\n", [0.1j, 1]),
]


@pytest.mark.parametrize(("text", "expected"), TYPED)
def test_typed_tables(path, text, expected):
    path.write_bytes(text.encode())
    np.testing.assert_allclose(read_weights(path), expected, atol=1e-12)


REFUSED = [
    ("0.5 10\n1 20\n", "header"),
    ("x,y\n0,1\n", "no weights"),
    ("real,imag\n1,\n", "line 2"),
    ("real,imag\n1,0\nnan,nan\n", "line 3"),
    ("imag\n1\n", "real"),
    ("amplitude,fase\n1,90\n", "fase"),
    ("gain,phase\n1,0\n-3,10\n", "dB"),
    ("amplitude,gain\n1,2\n", "amplitude.*gain"),
    ("amplitude\n-20\n0\n-20\n", "dB"),
    ("amplitude (dB)\n1e9\n", "line 2"),
    ("real,imag,amplitude,phase_deg\n1,0,1,0\n1,0,0.5,0\n", "line 3"),
    ("Source,Magnitude,Phase\np:1,-1W,0deg\n", "line 2"),
    ("Source,Magnitude,Phase\np:1,1W,0deg\nq:1,1V,0deg\n", "line 3"),
    ("beam,real,imag\n0,1,0\n0,1,0\n1,1,0\n", "same number"),
]


@pytest.mark.parametrize(("text", "cause"), REFUSED)
def test_refused_tables(path, text, cause):
    path.write_text(text)
    with pytest.raises(InputError, match=cause):
        read_weights(path)


def test_phases_that_look_like_radians(path):
    path.write_text("amplitude,phase\n1,1.57\n1,-3.14\n")
    with pytest.warns(DesignWarning, match="radians"):
        read_weights(path)


def saved(save, *args, **content):
    save(stream := io.BytesIO(), *args, **content)
    return stream.getvalue()


def test_files_from_numpy_and_matlab(path):
    for content, expected in [
        (saved(np.save, W), W),
        (saved(np.savez_compressed, w=W[:, None].astype(">c16")), W),
        (saved(scipy.io.savemat, {"w": W, "note": "text"}), W),
        (saved(scipy.io.savemat, {"weights": np.int16([1, -2]), "f": 1e9}), [1, -2]),
    ]:
        path.write_bytes(content)
        np.testing.assert_array_equal(read_weights(path), expected)


def test_refused_binary_files(path):
    header = {"descr": "<c16", "fortran_order": False, "shape": (10**12,)}
    with zipfile.ZipFile(huge := io.BytesIO(), "w") as archive:
        archive.writestr("weights.npy", saved(np.lib.format.write_array_header_1_0, header))
    for content, cause in [
        (saved(np.savez, format=2, weights=W), "version 2"),
        (saved(scipy.io.savemat, {"format": 2, "weights": W}), "version 2"),
        (saved(np.savez, weights=np.array([{}, 1], dtype=object)), "unpickle"),
        (saved(np.savez, a=W, b=W), "'a', 'b'"),
        (saved(np.savez, weights=np.ones((2, 3))), "shape"),
        (saved(np.savez, weights=[1, np.nan]), "NaN"),
        (huge.getvalue(), "damaged"),
        (pickle.dumps(W), "binary"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "-v7"),
    ]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=cause):
            read_weights(path)


def test_real_hfss_files(data):
    (weight,) = read_weights(data / "weights/hfss_source.csv")
    assert (abs(weight) ** 2, np.angle(weight, deg=True)) == pytest.approx((0.0124696326829914, -31.34040563151))
    with pytest.raises(InputError, match=r"line 2.*input_scale.*expression"):
        read_weights(data / "weights/hfss_mri_sources.csv")
