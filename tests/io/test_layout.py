"""Layouts as people type and save them: read rightly, or refused by name."""

import json

import numpy as np
import pytest
from workbooks import workbook

from hybridsynth.errors import DesignWarning, InputError
from hybridsynth.io.layouts.layout import read_layout

XYZ = np.array([[0.5, -1.25, 0.1], [1.5, 2.0, 0.2], [-2.5, 0.75, 0.3]])
XY, X = XYZ * [1, 1, 0], XYZ * [1, 0, 0]


def rows(form, scale=1.0, comma=False):
    """XYZ with each row as `form`, whose fields are i, x, y and z."""
    lines = []
    for i, point in enumerate(XYZ * scale):
        x, y, z = (f"{value:.10g}".replace(".", "," if comma else ".") for value in point)
        lines.append(form.format(i=i + 1, x=x, y=y, z=z) + "\n")
    return "".join(lines)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "layout.csv").write_bytes(text.encode())
        return read_layout(tmp_path / "layout.csv", **{"frequency": 1e8, **options})

    return read


FORMS = [
    (rows("{x}"), X),
    ("Position\n" + rows("{x}", comma=True), X),
    (rows("{x},{y},"), XY),
    (rows("  {x}   {y}\t{z}"), XYZ),
    (rows("{x},\t{y},\t{z}"), XYZ),
    (rows("{x} {y} {z}", comma=True), XYZ),
    (rows('"{x}","{y}","{z}"', comma=True), XYZ),
    (rows("{i},{x},{y}"), XY),
    (rows("{i} A{i} {x} {y} {z} # fine"), XYZ),
    ("My array layout\n" + rows("{x} {y} {z}"), XYZ),
    ("3\n" + rows("{x} {y} {z}"), XYZ),
    ("Array of 3 x 1 elements\n\n" + rows("{x}\t{y}"), XY),
    ("Station 7, rev 2;;\n;;\nX;Y;Z\n" + rows("{x};{y};{z}\n;;", comma=True), XYZ),
    ("sep=;\nz;x;y\n" + rows("{z};{x};{y}").replace("-", "\u2212"), XYZ),
    (",x,y,z\n" + rows("{i},{x},{y},{z}"), XYZ),
    ("#,y,x\n" + rows("{i},{y},{x}"), XY),
    ("# y x z in mm\n" + rows("{y} {x} {z}", 1000), XYZ),
    ("Element No X (mm) Y (mm)\n" + rows("{i} {x} {y}", 1000), XY),
    ("name\tpos_x_cm\tpos_y_cm\n" + rows("Mic {i}\t{x}\t{y}", 100), XY),
    ("xPos [in],yPos [in]\n" + rows("{x},{y}", 1 / 0.0254), XY),
    ("x,y\nmm,mm\n" + rows("{x},{y}", 1000), XY),
    ("x,y,unit\n" + rows("{x},{y},mm", 1000), XY),
    ("x,y\n" + rows("{x} mm,{y}mm", 1000), XY),
    ("# mast: 12 m\n# Units: millimetres\n" + rows("{x} {y}", 1000), XY),
    ("# wavelength: 3 m, spacing 42 mm\n" + rows("{x} {y}"), XY),
    ("N,ITRF-X,ITRF-Y,height,x_err\n" + rows("{i},{x},{y},{z},0.01"), XYZ),
    ("north east up diameter\n" + rows("{y} {x} {z} 12"), XYZ),
    ("# coordsys=LOC\n" + rows("{x} {y} {z} 12 pad{i}"), XYZ),
    ("| x | y |\n|---|---|\n" + rows("| {x} | {y} |"), XY),
    ('"X\n(mm)","Y\n(mm)"\n' + rows("{x},{y}", 1000), XY),
    ("// in mm\n" + json.dumps((XYZ * 1000).tolist()), XYZ),
    ("Positions, mm\nN = 3\n" + rows("{x} {y}", 1000), XY),
    ("Antenna positions\n" + rows("{x} {y}"), XY),
    ("# Microphone array positions\n" + rows("{x},{y},{z}"), XYZ),
    ("x,0.5,1.5,-2.5\ny,-1.25,2,0.75\n", XY),
    ("x,y\n" + rows("{x},{y}") + "\nMeasured by the site team\n", XY),
    ("x_mm;y_mm\n500;-1.250,0\n1.500;2.000\n-2.500;750\n", XY),
    (json.dumps(XYZ.tolist()), XYZ),
    (json.dumps(XYZ[:, 0].tolist()), X),
    (json.dumps({"Unit": "mm", "size": [1, 2], "array": {"positions": (XYZ * 1000).tolist()}}), XYZ),
    (json.dumps({"x": XYZ[:, 0].tolist(), "y": XYZ[:, 1].tolist()}), XY),
    (json.dumps([{"id": 7, "Y": y, "X": x} for x, y, _ in XYZ]), XY),
    (json.dumps({"mics": [{"gain": [1, 2], "position": p} for p in XYZ.tolist()]}), XYZ),
    (json.dumps({f"A{i}": p for i, p in enumerate(XYZ.tolist())}), XYZ),
    ("<MicArray>" + rows('<pos Name="P{i}" x=" {x}" y="{y}" z="{z}"/>') + "</MicArray>", XYZ),
]


@pytest.mark.parametrize(("text", "expected"), FORMS)
def test_forms(read, text, expected):
    np.testing.assert_allclose(read(text).positions, expected, rtol=1e-9)


REFUSED = [
    ("", "no numbers"),
    ("x,y\n", "no rows"),
    ("x,y\n0,1\n2,\n", "line 3"),
    ("x,y\nn/a,n/a\n2,3\n", "line 2"),
    ("x,y\n0,1\n#N/A,3\n", "line 3"),
    ("x,y\n0,1\nnan,3\n", "line 3"),
    ("x,y\n0,1\n1e999,3\n", "line 3"),
    ("name,x,y\na,0,1\nb,2,3\nc,,\n", "line 4"),
    ("id x y d\n1 0 1 5\n2 3 5\n3 4 4 5\n", "line 3"),
    ("x,y\n0,5,1,5\n", "line 2"),
    ("O.5,1\n2,3.5\n4,5\n", "line 1"),
    ("O.5\n2\n4\n", "line 1"),
    ("0.5 1 2\n2 3\n4 5 6\n", "line 2"),
    ("0.5,1\nx,y\n2,3\n", "line 1"),
    ("name,x,y\na,0,1\nb,2,3\nTotal,2,4\n", "line 4"),
    ("0,0\n0,5\n1,0\n1,5\n", "decimal comma"),
    ("x\ty\n1,250\t0\n2,500\t0\n", "1,250"),
    ("x,y,z,E,N,U\n1,2,3,4,5,6\n", "'x'.*'E'"),
    ("x_old,y_old,x_new,y_new\n1,2,3,4\n", "x_old.*x_new"),
    ("0.5 1 2 3\n2 3 4 5\n", "4 columns"),
    ("1 0.5 1\n2 0.7 3\n4 0.9 5\n5 0.1 2\n", "numbers the elements"),
    ("lat,lon,height\n150,8,100\n", "latitude"),
    ("theta phi\n20 0\n40 0\n", "polar"),
    ("# y x\nA 0.5 1\nB 2 3\n", "only some"),
    ("Antenna 1,,\nAntenna 2,0.5,1\nAntenna 3,1,2\n", "line 1"),
    ("Antenna 1,tbd,tbd\nAntenna 2,0.5,1\nAntenna 3,1,2\n", "line 1"),
    ("antenna1 tbd tbd\nantenna2 0.5 1\nantenna3 1 2\n", "line 1"),
    ("x_deg,y_deg\n1,2\n", "x_deg"),
    ("x,why,z\n1,2,3\n", "why"),
    ('name,x,y\n"a\nb",0,1\nc,2,?\n', "line 4"),
    ("a,b\n1,2\n", "'a', 'b'"),
    ("x (deg),y (deg)\n1,2\n", "deg"),
    ("# in mm\n# in inches\n0.5 1\n", "unit="),
    ("mics:\n  - [0.5, 1, 2]\n  - [1.5, 2, 3]\n", "configuration"),
    ("[array]\nm1=0.5,1,2\nm2=1,2,3\n", "configuration"),
    ("[[0, 1], [2, null]]", "entry 2"),
    ("[[0, 1, 2], [2, 3]]", "entry 2"),
    ('{"a": [0, 1], "a": [2, 3]}', "twice"),
    ('{"tx_positions": [[0, 1]], "rx_positions": [[2, 3]]}', "tx_positions.*rx_positions"),
    ("[" * 5000, "JSON"),
    ('<MicArray><pos x="1" y="2" z="0"/><pos x="1" z="0"/></MicArray>', "entry 2"),
]


@pytest.mark.parametrize(("text", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_counting_column_is_x_where_nothing_else_varies(read):
    assert read("0,0,0\n1,0,0\n2,0,0\n").positions[:, 0].tolist() == [0, 1, 2]


def test_names_frequency_and_element(read):
    array = read("idx,name,x\n0,b,0\n1,a,0.1\n", frequency=2000, speed=340, element=lambda t, p: 0 * t + 2.0)
    assert (array.source.names, array.frequency, array.wavelength) == (("b", "a"), 2000, 0.17)
    assert array.field([1, 1], 0) == pytest.approx(4)


def test_notes_tell_what_was_not_taken_up(read):
    flags, unused = read("x,y,depth,flagged\n0,0,5,True\n1,0,7,False\n").source.notes
    assert "flags 1" in flags
    assert "'depth'" in unused


def test_units_and_frequency(read):
    for text, options in [("x/λ\n0\n0.5\n", {}), ("0\n0.5\n", {"unit": "wavelength"})]:
        array = read(text, frequency=None, **options)
        assert (array.positions[1, 0], array.wavelength, array.frequency) == (0.5, 1, None)
        assert read(text, speed=2e8, **options).positions[1, 0] == 1
    assert read("# in cm\n0\n500\n", unit="mm").positions[1, 0] == 0.5
    for options in [{"frequency": None}, {"frequency": -1}, {"unit": "parsec"}, {"unit": "mm"}, {"speed": 0}]:
        with pytest.raises(InputError, match=next(iter(options))):
            read("x_m\n0\n1\n", **options)


@pytest.mark.parametrize("frequency", [1e10, 10])
def test_an_implausible_spacing_draws_a_warning(read, frequency):
    with pytest.warns(DesignWarning, match="unit"):
        read("0\n15\n30\n", frequency=frequency)


def test_earth_centred_coordinates_become_east_north_up(read):
    # On the equator at 90 degrees east, east is -x, north is +z and up is +y.
    local = np.array([[10, 0, 1], [-4, 7, 0], [-6, -7, -1]])
    array = read("".join(f"{-e} {6378137 + u} {n} 12\n" for e, n, u in local))
    np.testing.assert_allclose(array.positions, local, atol=1e-6)
    assert "Earth-centred" in " ".join(array.source.notes)


def test_map_coordinates_of_the_same_size_stay(read):
    array = read("E N U\n500000 6360000 5\n500010 6360000 5\n500000 6360010 5\n")
    assert np.ptp(array.positions, axis=0).tolist() == [10, 10, 0]


def test_workbooks(tmp_path):
    path = tmp_path / "layout.xlsx"
    table = [["Station", 7], [], [None, "X (m)", "Y (m)", "Z (m)"], *[[None, *p] for p in XYZ.tolist()]]
    array = read_layout(workbook(path, Sheet=[], Notes=[["revision", 3]], Layout=table), frequency=1e8)
    np.testing.assert_array_equal(array.positions, XYZ)
    with pytest.raises(InputError, match=r"'Tx'.*'Rx'"):
        read_layout(workbook(path, Sheet=[], Tx=table, Rx=table), frequency=1e8)
    with pytest.raises(InputError, match=r"row 7.*formula"):
        read_layout(workbook(path, Sheet=[], Layout=[*table, [None, "=B6+1", "=C6", "=D6"]]), frequency=1e8)


REAL = {
    "acoular/tub_vogel64.xml": (
        64,
        [0.171669218, 0.017056542, 0],
        [0.058818183, -0.062742833, 0],
        0.13821,
        1.46486,
    ),
    "acoular/minidsp_uma-16.xml": (16, [0.021, -0.063, 0], [-0.021, -0.063, 0], 0.042, 0.178191),
    "casa_cfg/askap.cfg": (36, None, None, 22.389, 6442.36),
    "hera_mwa/mwa_ant_pos.csv": (262, [-70.94908517, 474.9437867, 68.04283915], [0, 0, 0], 0, 5302.88),
    "hera_mwa/antenna_layout_hera_phase1.csv": (
        39,
        [-105.0353015, -110.7220529, 0.9381711975],
        [-46.89379412, -34.59808796, 0.1697335738],
        14.605,
        105.339,
    ),
    "oskar/station001_layout.txt": (2587, [-9, -38.97114, 0], [9, 38.97114, 0], 1.5, 79.9937),
    "plain/microphone_positions.txt": (
        16,
        [0.0126, 0.0305, -0.0233],
        [-0.0126, 0.0305, 0.0233],
        0.0252,
        0.0807936,
    ),
    "ska_low/s8-1_antenna_locations.txt": (
        256,
        [-15.36, -5.266, 0.025],
        [-14.016, -3.589, 0.029],
        1.7062,
        39.0373,
    ),
    "../hfss_ffd/pyaedt_misc/eep.txt": (
        20,
        [-0.07404473989, -0.05553355492, 0],
        [0, -0.03702236995, 0],
        0,
        0.0763236,
    ),
}


@pytest.mark.parametrize("name", REAL)
def test_real_layouts(data, name):
    from scipy.spatial.distance import pdist

    count, first, last, smallest, largest = REAL[name]
    positions = read_layout(data / "layouts" / name, frequency=10 * 3e8 / largest).positions
    spacings = pdist(positions)
    assert len(positions) == count
    assert (spacings.min(), spacings.max()) == pytest.approx((smallest, largest), rel=1e-4, abs=1e-6)
    if first is None:
        assert np.ptp(positions[:, 2]) < 0.01 * largest
    else:
        np.testing.assert_allclose(positions[[0, -1]], [first, last], atol=1e-7)


def test_a_calibration_file_is_no_layout(data):
    with pytest.raises(InputError, match="Calib"):
        read_layout(data / "layouts/acoular/calib_vw_ring32.xml", frequency=1000)
