"""Every far-field format, on small files of a known pattern."""

import re
import warnings

import numpy as np
import pattern_writers as pw
import pytest

from hybridsynth.errors import DesignWarning, InputError
from hybridsynth.io.patterns.patterns import read_element, read_patterns

THETA, PHI, OFFSET = np.arange(0, 181, 30.0), np.arange(0, 361, 45.0), (0.2, -0.1, 0.05)
FIELDS = np.array(pw.patch(THETA[:, None], PHI, OFFSET))
GRID = THETA, PHI, FIELDS


def same(element, fields=FIELDS):
    np.testing.assert_allclose(element(THETA[:, None], PHI), fields, atol=1e-6)


def edit(path, old, new, count=1):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, count))
    return path


@pytest.mark.parametrize("kind", pw.WRITERS)
def test_formats_are_known_by_content(tmp_path, kind):
    path = pw.WRITERS[kind](tmp_path / "pattern.dat", *GRID)
    same(read_element(path))
    array = read_patterns(path, polarization="phi")
    assert not array.positions.any()
    assert array.frequency == (None if kind in ("txt", "cut") else 1e9)
    np.testing.assert_allclose(array.field([1], 60, 45), FIELDS[1, 2, 1], atol=1e-6)


@pytest.mark.parametrize("kind", pw.WRITERS)
def test_negative_theta(tmp_path, kind):
    theta, phi = np.arange(-180, 181, 30.0), np.arange(0, 180, 45.0)
    same(read_element(pw.WRITERS[kind](tmp_path / "a", theta, phi, pw.patch(theta[:, None], phi, OFFSET))))


@pytest.mark.parametrize("kind", ["ffd", "csv", "ffs", "ffe", "out"])
def test_frequencies(tmp_path, kind):
    path = pw.WRITERS[kind](tmp_path / "a", *GRID, (1e9, 2.4e9))
    same(read_element(path, frequency=2.4e9), 2 * FIELDS)
    for frequency in (None, 2.4, 2e9):
        with pytest.raises(InputError, match=r"1 GHz, 2\.4 GHz"):
            read_element(path, frequency=frequency)


SAVED = {
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "blank lines": lambda text: text.replace("\n", " \n\n").encode(),
    "lower case": lambda text: text.lower().encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "code fence": lambda text: f"```\n{text}```\n".encode(),
    "title": lambda text: f"Patch antenna, run 3\n{text}".encode(),
    "decimal commas": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";")).encode(),
}


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("kind", pw.WRITERS)
def test_files_as_people_save_them(tmp_path, kind, form):
    path = pw.WRITERS[kind](tmp_path / "a", *GRID)
    path.write_bytes(SAVED[form](path.read_text()))
    same(read_element(path))


@pytest.mark.parametrize("separator", [",", ";", ", ", "\t"])
def test_ffd_separators_without_frequency(tmp_path, separator):
    path = edit(pw.write_ffd(tmp_path / "a", *GRID, ()), " ", separator, -1)
    same(read_element(path))
    assert read_patterns(path).wavelength == 1
    assert read_patterns(path, frequency=pw.SPEED / 2).wavelength == 2


def test_hfss_report_in_wide_form_with_magnitude_and_phase(tmp_path):
    titles, columns = ["Theta [deg]"], [THETA]
    for j, phi in enumerate(PHI):
        for name, field in zip(("rEL3X", "rEL3Y"), pw.ludwig3(phi, *FIELDS[:, :, j]), strict=True):
            fixed = f" - Freq='2.4GHz' Phi='{phi:g}deg'"
            titles += [f"mag({name}) [mV]{fixed}", f"ang_deg({name}) [deg]{fixed}"]
            columns += [1e3 * abs(field), np.angle(field, deg=True)]
    header = ",".join(f'"{title}"' for title in titles)
    np.savetxt(tmp_path / "a", np.transpose(columns), delimiter=",", header=header, comments="")
    same(read_element(tmp_path / "a", frequency=2.4e9))


def test_hfss_report_with_a_column_of_text(tmp_path):
    path = pw.write_hfss_csv(tmp_path / "a", *GRID)
    header, *rows = path.read_text().splitlines()
    path.write_text(f"Remark,{header}\n" + "".join(f'"fine, checked",{row}\n' for row in rows))
    same(read_element(path))


def test_ffs_of_version_2_with_other_labels(tmp_path):
    path = edit(pw.write_ffs(tmp_path / "a", *GRID), "3.0\n", "2.1 // old\n")
    same(read_element(edit(edit(path, "// #Frequencies\n1\n", ""), "zAxis", "z-Axis")))


def test_turned_axes(tmp_path):
    ffs = pw.write_ffs(tmp_path / "a", *GRID, x="0 1 0")
    ffe = pw.write_ffe(tmp_path / "b", *GRID, keys="#U-Vector: (0, 1, 0)\n#V-Vector: (-1, 0, 0)\n")
    for path in (ffs, ffe):
        np.testing.assert_allclose(read_element(path)(60, 135), FIELDS[:, 2, 1], atol=1e-6)


@pytest.mark.parametrize(("total", "unit"), [("V", "V"), ("Dir.", "dBi"), ("Dir.", ""), ("Grlz", ""), ("E", "dBV/m")])
def test_cst_scales(tmp_path, total, unit):
    same(read_element(pw.write_cst(tmp_path / "a", THETA, PHI, FIELDS / 9, total=total, unit=unit)), FIELDS / 9)


@pytest.mark.parametrize("ludwig", [False, True])
def test_cst_bases_are_told_apart_at_the_pole(tmp_path, ludwig):
    a, b = pw.ludwig3(PHI, *FIELDS) if ludwig else FIELDS
    circular = np.array([a - 1j * b, a + 1j * b]) / np.sqrt(2)
    same(read_element(pw.write_cst(tmp_path / "a", THETA, PHI, circular, names=("Left", "Right"))))
    with pytest.warns(DesignWarning, match="Copol"):
        same(read_element(pw.write_cst(tmp_path / "b", THETA, PHI, (a, b), names=("Cross", "Copol"))))


@pytest.mark.parametrize("title", ["", "1 2 3 4", "0 1 2 3 1 1 2"])
@pytest.mark.parametrize(("components", "conical"), [(1, True), (2, False), (3, False)])
def test_grasp_cuts(tmp_path, components, conical, title):
    same(read_element(pw.write_cut(tmp_path / "a", *GRID, components=components, conical=conical, title=title)))


def test_grasp_sets_beyond_the_first_draw_a_warning(tmp_path):
    path = pw.write_cut(tmp_path / "a", *GRID)
    path.write_text(path.read_text() + pw.write_cut(tmp_path / "b", THETA, PHI, 2 * FIELDS).read_text())
    with pytest.warns(DesignWarning, match="2 patterns"):
        same(read_element(path))


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("ffd", "0 180 7", "0 180 2000000000", "2,000,000,000"),
        ("ffd", "0 180 7", "0 180 6", "line"),
        ("ffd", "Frequencies 1", "Frequencies 99999999", "99,999,999"),
        ("ffs", "9 7", "900000 700000", "900,000"),
        ("ffs", "Farfield\n", "Multipoles\n", "Multipoles"),
        ("ffs", "1 0 0", "0 0 1", "right angles"),
        ("ffe", "Samples: 7", "Samples: 70000000000", "70,000,000,000"),
        ("ffe", "Spherical", "Cartesian", "Cartesian"),
        ("ffe", "Far field", "Electric near field", "near field"),
        ("ffe", "Im(Etheta)", "Other", "no phase"),
        ("cut", " 7 0.0 1 1 2", " 7000000000 0.0 1 1 2", "7,000,000,000"),
        ("cut", " 1 1 2", " 4 1 2", "ICOMP"),
        ("cut", " 1 1 2", " 1 1 3", "near field"),
        ("csv", "im(rEPhi)", "dB(GainTotal)", "no phase"),
        ("csv", "[mV]", "[furlong]", "furlong"),
        ("txt", "Abs(E   )", "Abs(H   )", "E-field"),
        ("txt", "Abs(E   )[V/m   ]", "Abs(Dir.)[      ]", "total"),
        ("out", "   30.00     0.00", "   3x.00     0.00", "line"),
    ],
)
def test_refusals_name_their_cause(tmp_path, kind, old, new, message):
    with pytest.raises(InputError, match=message):
        read_element(edit(pw.WRITERS[kind](tmp_path / "a", *GRID), old, new))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a far-field"),
        ("0 0 0\n1 0 0\n2 0 0\n", "line"),
        ("NUMERICAL ELECTROMAGNETICS CODE\n - - CURRENTS - -\n", "RP card"),
        ("NAME x\nHORIZONTAL 360\n0 0\n", "no phase"),
        ("Theta [deg],Phi [deg],dB(GainTotal) []\n0,0,3\n", "no phase"),
    ],
)
def test_other_files(tmp_path, text, message):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match=message):
        read_element(tmp_path / "a")


def damaged(text, rng):
    """Faults that a reader can notice; a digit that turns into another is none of them."""
    lines = text.splitlines(keepends=True)
    at, line = rng.integers(len(text)), rng.integers(len(lines))
    word = list(re.finditer(r"[^\s,]+", text))[rng.integers(len(text.split()))]
    yield text[:at]
    yield text[: -rng.integers(1, 12)]
    yield text[:at] + rng.choice(list("x?\1")) + text[at + 1 :]
    yield "".join(lines[:line] + lines[line + 1 :])
    yield "".join(lines[: line + 1] + lines[line:])
    yield text[: word.start()] + rng.choice(["", "nan", "1e999", "1e200", "1 2"]) + text[word.end() :]


@pytest.mark.parametrize("kind", pw.WRITERS)
def test_damaged_files_are_read_rightly_or_refused(tmp_path, kind):
    path, rng = pw.WRITERS[kind](tmp_path / "a", *GRID), np.random.default_rng(1)
    whole, directions = path.read_text(), pw.unit(THETA[:, None], PHI).reshape(-1, 3)
    expected = read_element(path).pattern(directions)
    for text in (text for _ in range(15) for text in damaged(whole, rng)):
        path.write_text(text)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DesignWarning)
            try:
                element = read_element(path)
            except InputError:
                continue
        kept = slice(None) if element.coverage is None else element.coverage.contains(directions)
        change = set(text.splitlines()) ^ set(whole.splitlines())
        assert np.abs(element.pattern(directions) - expected)[kept].max() < 1e-6, sorted(change)[:4]
