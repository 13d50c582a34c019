"""Layouts in other coordinates and containers, and the arguments that settle what a file leaves open."""

import json
import zipfile

import numpy as np
import pytest
from pytest import approx
from scipy.io import savemat
from workbooks import workbook

import hybridsynth as hs
from hybridsynth.cli import main

XYZ = np.array([[0.5, -1.25, 0.1], [1.5, 2.0, 0.2], [-2.5, 0.75, 0.3], [0.25, 0.5, -0.4]])
HASH_NAMES = [["Name", "X (mm)", "Y (mm)"], ["Ref", 30, 30], ["#1", 0, 0], ["#2", 60, 0], ["Aux", 90, 0]]


def layout(path, **options):
    return hs.read_layout(path, **{"frequency": 3e8} | options)


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="layout.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return tmp_path / name

    return saved


def text_of(header, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [header, *np.asarray(rows, object).tolist()] if row)


def test_names_that_begin_like_comments(saved, tmp_path):
    for path in saved(text_of([], HASH_NAMES)), workbook(tmp_path / "a.xlsx", Mics=HASH_NAMES):
        array = layout(path)
        assert array.source.names == ("Ref", "#1", "#2", "Aux")
        assert array.positions[:, 0] == approx([0.03, 0, 0.06, 0.09])


def test_a_row_that_is_commented_out_is_reported(saved):
    with pytest.warns(hs.DesignWarning, match="line 3 is left out"):
        assert len(layout(saved("x,y\n0,0\n# 0.5,0\n1,0\n"))) == 2


@pytest.mark.parametrize(
    "text",
    [
        "#,X (mm),Y (mm)\n1,0,0\n2,60,0\n3,0,62\n",
        "mic,x,y\nnumber,across (mm),up (mm)\n1,0,0\n2,60,0\n3,0,62\n",
        "x (mm),y (mm)\n0,0,,measured on 3 May\n60,0\n0,62\n",
        "x (mm),y (mm)\n0,0\n60,0,moved\n0,62\n",
    ],
    ids=["hash in the header", "second header", "note beside", "note next to it"],
)
def test_tables_with_more_than_their_rows(saved, text):
    assert layout(saved(text)).positions == approx(np.array([[0, 0, 0], [0.06, 0, 0], [0, 0.062, 0]]))


def test_two_bare_columns_whose_first_counts(saved):
    path = saved("1 0.5\n2 0.7\n3 0.2\n")
    assert layout(path, columns=[0, 1]).positions[:, 0].tolist() == [1, 2, 3]
    assert layout(path, columns=[1]).positions[:, 0].tolist() == [0.5, 0.7, 0.2]
    with pytest.raises(hs.InputError, match="columns="):
        layout(path)


def test_latitude_and_longitude(saved):
    array = layout(saved("Station,Latitude,Longitude,Elevation (m)\nA,0,20,5\nB,0,20.0001,5\nC,0.0001,20,7\n"))
    # On the equator of WGS 84 a degree is 111,319.49 m of longitude, and 110,574.28 m of latitude.
    assert array.positions[1:] - array.positions[0] == approx(np.array([[11.132, 0, 0], [0, 11.0574, 2]]), abs=1e-3)
    assert "east, north and up" in array.source.notes[0]


def polar_columns():
    radius = np.linalg.norm(XYZ, axis=1)
    azimuth = np.arctan2(XYZ[:, 1], XYZ[:, 0])
    theta = np.arccos(XYZ[:, 2] / radius)
    return [
        {"theta (deg)": np.degrees(theta), "phi (deg)": np.degrees(azimuth), "radius (cm)": 100 * radius},
        {"azimuth": np.degrees(azimuth), "elevation": 90 - np.degrees(theta), "r": radius},
        {"r": np.hypot(*XYZ[:, :2].T), "phi_rad": azimuth, "z": XYZ[:, 2]},
    ]


@pytest.mark.parametrize("columns", polar_columns(), ids=["spherical", "azimuth and elevation", "cylindrical"])
def test_polar_layouts(saved, columns):
    rows = np.column_stack(list(columns.values()))
    entries = {"mics": [dict(zip(columns, row, strict=True)) for row in rows.tolist()]}
    for path in saved(text_of(list(columns), rows)), saved(json.dumps(entries), "a.json"):
        array = layout(path)
        assert array.positions == approx(XYZ) and "polar" in array.source.notes[0]


def test_angles_that_may_be_radians_are_refused(saved):
    path = saved("r,azimuth\n1,0\n1,1.5708\n")
    with pytest.raises(hs.InputError, match=r"degrees or radians.*columns="):
        layout(path)
    assert layout(path, columns={"radius": "r", "azimuth_rad": 1}).positions[1] == approx([0, 1, 0], abs=1e-5)


def test_numpy_and_matlab_layouts(tmp_path):
    np.save(tmp_path / "a.npy", XYZ)
    np.save(tmp_path / "rows.npy", XYZ.T)
    np.savez(tmp_path / "a.npz", x=XYZ[:, 0], y=XYZ[:, 1], z=XYZ[:, 2])
    savemat(tmp_path / "a.mat", {"pos_mm": 1000 * XYZ, "fs": 48000.0})
    for name in "a.npy", "rows.npy", "a.npz", "a.mat":
        assert layout(tmp_path / name).positions == approx(XYZ)


def test_each_ambiguity_lists_the_choices_and_names_its_argument(saved, tmp_path):
    rows = [["x", "y", "z"], *XYZ.tolist()]
    np.savez(tmp_path / "a.npz", old=2 * XYZ, new=XYZ)
    both = text_of(["A-X", "A-Y", "B-X", "B-Y", "B-Z"], np.c_[2 * XYZ[:, :2], XYZ])
    cases = [
        (saved(text_of([], np.c_[XYZ, XYZ, XYZ[:, 0]]), "bare.csv"), "7 columns.*columns=", {"columns": [3, 4, 5]}),
        (saved(both), "'A-X'.*'B-X'.*columns=", {"columns": ["B-X", "B-Y", "B-Z"]}),
        (workbook(tmp_path / "a.xlsx", Old=rows[:3], New=rows), "'Old', 'New'.*sheet=", {"sheet": "New"}),
        (tmp_path / "a.xlsx", "sheet=", {"sheet": 1}),
        (tmp_path / "a.npz", "'old', 'new'.*key=", {"key": "new"}),
        (
            saved(json.dumps({"tx_positions": rows[1:3], "rx_positions": rows[1:]}), "a.json"),
            "'tx_positions', 'rx_positions'.*key=",
            {"key": "rx_positions"},
        ),
    ]
    for path, message, choice in cases:
        with pytest.raises(hs.InputError, match=message):
            layout(path)
        assert layout(path, **choice).positions == approx(XYZ)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"columns": ["x", "why"]}, "'why'.*'x', 'y'"),
        ({"columns": [0, 2]}, "from 0 to 1"),
        ({"columns": [0, "x"]}, "twice"),
        ({"columns": "xy"}, "columns must"),
        ({"sheet": 0}, "no workbook"),
        ({"key": "x"}, "key="),
    ],
)
def test_choices_that_the_file_does_not_have(saved, choice, message):
    with pytest.raises(hs.InputError, match=message):
        layout(saved("x,y\n0,1\n2,3\n"), **choice)


def test_a_spec_settles_the_same_things(tmp_path):
    workbook(tmp_path / "a.xlsx", Old=[["x"], [0], [9]], New=[["a", "b"], [9, 0], [7, 0.5], [3, 1]])
    (tmp_path / "w.csv").write_text("0 1\n0 2\n0 1\n")
    (tmp_path / "a.toml").write_text(
        'method = "check"\nmasks = { region.outside = 60, max_db = -20 }\n'
        'weights = { file = "w.csv", columns = { phase = 0, amplitude = 1 } }\n'
        '[array]\nlayout = "a.xlsx"\nunit = "wavelength"\nsheet = "New"\ncolumns = ["b"]\n'
    )
    assert main(["run", str(tmp_path / "a.toml"), "--out", str(tmp_path / "out")]) == 0


def test_names_that_are_garbled_or_missing(saved):
    with pytest.warns(hs.DesignWarning, match="UTF-8"):
        assert len(layout(saved("name,x,y\nЩлиц 1,0,0\nЩлиц 2,0.5,0\n", encoding="cp1251"))) == 2
    assert layout(saved("name,x,y\nSüd,0,0\nForêt,0.5,0\n", encoding="cp1252")).source.names == ("Süd", "Forêt")
    with pytest.warns(hs.DesignWarning, match="line 3 has no name"):
        assert layout(saved("name,x,y\nA,0,0\n,0.5,0\nC,1,0\n")).source.names == ("A", "1", "C")


@pytest.mark.parametrize("read", [layout, hs.read_weights, hs.read_patterns])
@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("a.sofa", b"\x89HDF\r\n\x1a\n\0\0", "SOFA"),
        ("a.wav", b"RIFF\x24\0\0\0WAVEfmt \x10\0\0\0\1\0", "sound file"),
        ("a.grd", b"Field data in grid\n++++\n1\n1 1 2 7\n", "GRASP grid"),
        ("a.sph", b"Freq [GHz]: 10\nSWE\n 4 4 1 1\n", "spherical wave"),
        ("a.s2p", b"# GHz S MA R 50\n2.4 0.1 0 0.2 30 0.2 30 0.1 0\n", "Touchstone.*rated"),
    ],
)
def test_formats_that_are_not_read_are_named(saved, read, name, content, kind):
    with pytest.raises(hs.InputError, match=kind):
        read(saved(content, name))


def test_a_strict_workbook_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", '<workbook xmlns="http://purl.oclc.org/ooxml/spreadsheetml/main"/>')
    with pytest.raises(hs.InputError, match="Strict Open XML"):
        layout(tmp_path / "a.xlsx")


def test_too_many_rows_are_refused_before_they_are_parsed(saved, monkeypatch):
    monkeypatch.delattr("hybridsynth.io.layouts.layout.read_table")
    with pytest.raises(hs.InputError, match="1,000,000 rows"):
        layout(saved("0.5,1\n" * 1_000_001))


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("x,y\n0,0,,cable lengths in ft\n0.5,0\n1,0\n", [0, 0.5, 1]),
        ("x,y\n0,0,,all in mm\n500,0\n1000,0\n", [0, 0.5, 1]),
        ("x,y,,Frequency,2.4\n0,0\n0.5,0\n1,0\n", [0, 0.5, 1]),
        ("name,x,y,note\n#1,0,0,\n#2,0.5,0,new\nA,1,0,\nB,1.5,0,\n", [0, 0.5, 1, 1.5]),
        ("x,polar\n0,H\n0.5,V\n", [0, 0.5]),
        ("2\n# id diam z y x\n1 2 0 0 1\n2 2 0 0 1.5\n", [1, 1.5]),
        ('{"positions": [[0, 0], [0.5, 0]], "azimuth": [0, 30]}', [0, 0.5]),
        ('{"mics": [{"x": 0, "y": 0}, {"x": 0.5, "y": 0}], "beams": [{"azimuth": 0}]}', [0, 0.5]),
        ('{"angle_unit": "rad", "mics": [{"r": 1, "theta": 0}, {"r": 1, "theta": 2}]}', [1, np.cos(2)]),
        ("r,Azimuth (deg CW from N)\n1,0\n1,90\n", [0, 1]),
        ("r,phi/pi\n1,0\n1,1\n", [1, -1]),
        ("# ring, rad = 1 m\nr,phi\n1,0\n1,180\n", [1, -1]),
    ],
)
def test_words_about_other_things_change_nothing(saved, text, x):
    assert layout(saved(text)).positions[:, 0] == approx(x)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,x,y\nA,pending,not surveyed\nB,0,0\nC,0.5,0\n", "line 2.*second header"),
        ("name,x,y\nA1,0,0\nA2,0.5,0\n# 3,1,0\n", "line 4 is left out"),
        ('{"positions": {"0": [0, 0], "10": [1, 0], "2": [0.5, 0]}}', "out of order"),
    ],
)
def test_what_is_passed_over_is_said(saved, text, message):
    with pytest.warns(hs.DesignWarning, match=message):
        layout(saved(text))


@pytest.mark.parametrize("text", ["name,x\nA,removed\nB,0\nC,0.5\n", "x,radius,angle\n0,1,0\n0.5,1,90\n"])
def test_what_would_be_lost_is_refused(saved, text):
    with pytest.raises(hs.InputError):
        layout(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "Latitude (N),Longitude (E),Antenna height (m)\n-30,-70,0\n-30.0001,-70.0001,3.048\n",
        "Lat (S),Longitude (°W),Elevation ft MSL\n30,70,0\n30.0001,70.0001,10\n",
        "name,lat,lon,HAE\nA,30.0 S,70.0 W,0\nB,30°0'0.36S,70°0'0.36W,3.048\n",
        "lat,lon,alt,azimuth,elevation\n-30,-70,0,10,45\n-30.0001,-70.0001,3.048,10,60\n",
    ],
)
def test_hemispheres_and_heights(saved, text):
    assert np.diff(layout(saved(text)).positions, axis=0)[0] == approx([-9.649, -11.085, 3.048], abs=1e-3)


def test_entries_that_are_named_as_coordinates(tmp_path):
    x, y = np.meshgrid([0, 0.5], [0, 1])
    cases = [
        ({"y": [0, 0.5]}, [[0, 0, 0], [0, 0.5, 0]]),
        ({"r": 0.5, "phi": [0, 90]}, [[0.5, 0, 0], [0, 0.5, 0]]),
        ({"X": x, "Y": y, "z": 2}, [[0, 0, 2], [0.5, 0, 2], [0, 1, 2], [0.5, 1, 2]]),
    ]
    for entries, positions in cases:
        np.savez(tmp_path / "a.npz", **entries)
        assert layout(tmp_path / "a.npz").positions == approx(np.array(positions))
