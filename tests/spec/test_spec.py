"""A spec stands for the Python call with the same names."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import hybridsynth as hs
from hybridsynth.cli import main
from hybridsynth.spec.document import load

FROZEN = Path(__file__).parents[1] / "frozen"
LINE = "array = { linear = 12 }\n"
MINIMAX = 'method = "minimax"\nsidelobes = { outside = 15 }\n'
CHECK = 'method = "check"\nweights = { steer = 0 }\n'


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "a.toml").write_bytes(text.encode(encoding))
        return load(tmp_path / "a.toml")

    return read


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("linear = [5, 0.3]", hs.Array.linear(5, 0.3)),
        ("linear = 5\nwavelength = 0.2\nselect = [0, 3]", hs.Array.linear(5, wavelength=0.2).select([0, 3])),
        ("rectangular = { nx = 3, ny = 2, spacing = [0.4, 0.6] }", hs.Array.rectangular(3, 2, (0.4, 0.6))),
        ('hexagonal = 2\nelement = "cosine"', hs.Array.hexagonal(2, element=hs.elements.cosine())),
        (
            "triangular = [3, 2]\nelement = { cardioid = 2 }",
            hs.Array.triangular(3, 2, element=hs.elements.cardioid(2)),
        ),
        ("circular = { counts = [3, 5], radii = [0.4, 1] }", hs.Array.circular([3, 5], [0.4, 1])),
        ("positions = [[0, 1], [2, 0.3]]", hs.Array([[0, 1], [2, 0.3]])),
        ("positions = { start = 0, stop = 0.3, step = 0.1 }", hs.Array([0, 0.1, 0.2, 0.3])),
        *(
            (
                f'{text}\nelement = {{ huygens = 9 }}\npolarization = "theta"',
                hs.Array.cylindrical(3, 1, 2, element=hs.elements.huygens(9), polarization="theta"),
            )
            for text in (
                "cylindrical = [3, 1, 2]",
                'positions = { radius = 2, azimuth = [0, 120, 240] }\nrotations = "outward"',
            )
        ),
    ],
)
def test_arrays(read, text, expected):
    array, weights = read(f"{MINIMAX}[array]\n{text}").array, np.arange(len(expected)) + 1j
    np.testing.assert_allclose(array.positions, expected.positions, atol=1e-12)
    assert array.field(weights, 50, 20) == pytest.approx(expected.field(weights, 50, 20))


@pytest.mark.parametrize(
    "text",
    [
        'euler = { seq = "y", angles = 90 }',
        'euler = { seq = "y", angles = [90, 90] }',
        'euler = { seq = "zyx", angles = [0, 90, 0] }',
        "rotvec = [0, 90, 0]",
        "quat = [0, 1, 0, 1]",
        "matrix = [[0, 0, 1], [0, 1, 0], [-1, 0, 0]]",
    ],
)
def test_a_layout_beside_the_spec_with_turned_elements(read, tmp_path, text):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "b.csv").write_text("x,y,z\n0,0,0\n0,0,500\n")
    table = "layout = 'sub\\b.csv'\nunit = 'mm'\nfrequency = 343\nspeed = 343\nelement = 'cosine'"
    array = read(f"{MINIMAX}[array]\n{table}\nrotations = {{ {text} }}").array
    assert array.field([1, 1], 90, [0, 60, 180]) == pytest.approx([2, 1, 0])
    assert (array.positions[1, 2], array.frequency) == (0.5, 343)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{ outside = [5, 20] }", hs.Outside((5, 20))),
        ("{ outside = { radius = 25, within = { azimuth = {} } } }", hs.Outside(25, hs.Azimuth())),
        ("{ cut = { start = 20, stop = 40, phi = 90 } }", hs.Cut(20, 40, 90)),
        ("[{ cone = [30, 45, 3] }, { azimuth = [350, 10] }]", hs.Cone(30, 45, 3) | hs.Azimuth(350, 10)),
        ("{ sector = [[20, 40], [0, 90]] }", hs.Sector((20, 40), (0, 90))),
        ("{ points = 20 }", hs.Points(20)),
        ("{ points = [20, 40] }", hs.Points([20, 40])),
        ("{ points = [[20, 1], [40, 2]] }", hs.Points([20, 40], [1, 2])),
        ("{ points = { start = 20, stop = 45, step = 10 } }", hs.Points([20, 30, 40])),
        (
            "{ points = { theta = [20, 40], phi = [1, 2], grid = true } }",
            hs.Points([20, 20, 40, 40], [1, 2, 1, 2]),
        ),
    ],
)
def test_regions(read, text, expected):
    assert repr(read(f'{LINE}method = "minimax"\nsidelobes = {text}').arguments["sidelobes"]) == repr(expected)


def test_levels_and_targets(read):
    text = """
        [[masks]]
        region = { azimuth = [350, 10] }
        max_db = { phi = [-10, 10], db = [-20, -40] }
        target = { real = 1, imag = -2 }
        [[masks]]
        region = { cut = [-30, 30] }
        max_db = { theta = [-30, 30], db = [-20, -40] }
        target = { weights = { steer = 20 } }
    """
    first, second = pickle.loads(pickle.dumps(read(CHECK + LINE + text).arguments["masks"]))
    assert first.max_db == hs.Profile([-10, 10], [-20, -40], over="phi") and first.target == 1 - 2j
    assert second.max_db == hs.Profile([-30, 30], [-20, -40], over="theta")
    assert second.target(20, 0) == pytest.approx(12)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[1, 2, 3]", [1, 2, 3]),
        ('"w.csv"', [1, 2j, 3]),
        ("{ real = [1, 0, 3], imag = [0, 2, 0] }", [1, 2j, 3]),
        ("{ index = [2, 0], amplitude = [3, 1], phase_deg = [90, 0] }", [1, 0, 3j]),
        ('{ file = "w.csv", steer = [30, 180] }', [-1j, 2j, 3j]),
        ("{ chebyshev = -20, steer = 30 }", [11j / 18, 1, -11j / 18]),
        ("{ taylor = { sidelobe_db = -13, nbar = 1 } }", [1, 1, 1]),
    ],
)
def test_weights(read, tmp_path, text, expected):
    (tmp_path / "w.csv").write_text("real,imag\n1,0\n0,2\n3,0\n")
    spec = read(f'method = "check"\narray = {{ linear = 3 }}\nweights = {text}')
    assert spec.arguments["weights"] == pytest.approx(expected)


def test_noise(read, tmp_path):
    covariance = np.array([[2, 0.1j], [-0.1j, 1]])
    np.save(tmp_path / "r.npy", covariance)
    expected = hs.max_gain(hs.Array.linear(2), [], noise=covariance).weights
    for text in ("{ real = [[2, 0], [0, 1]], imag = [[0, 0.1], [-0.1, 0]] }", '{ file = "r.npy" }'):
        spec = read(f'method = "max_gain"\narray = {{ linear = 2 }}\nmasks = []\nnoise = {text}')
        assert spec.solve().weights == pytest.approx(expected)


def test_sidelobe_masks_limits_and_settings(read):
    text = """
        method = "minimax"
        sidelobes = [
            { region = { cut = [-90, -15] }, max_db = -20 },
            { region = { cut = [15, 90] }, max_db = -30 },
        ]
        limits = { bounds = [0, 1.6], off = 2 }
        settings = { symmetry = false, tolerance_db = 0.01, progress = false }
    """
    expected = hs.minimax(
        hs.Array.linear(12),
        [hs.Mask(hs.Cut(-90, -15), -20), hs.Mask(hs.Cut(15, 90), -30)],
        limits=hs.Limits(bounds=(0, 1.6), off=[2]),
        settings=hs.Settings(symmetry=False, tolerance_db=0.01),
    )
    assert read(LINE + text).solve().weights == pytest.approx(expected.weights)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, end):
    assert len(read(f"# 15°\n{MINIMAX}{LINE}".replace("\n", end), encoding).array) == 12


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2\nnovelty = 1", "format 2.*upgrade"),
        ("", "'method' is missing"),
        ('methd = "minimax"', "Did you mean 'method'"),
        ('method = "minmax"', "Did you mean 'minimax'"),
        (MINIMAX, "'array' is missing"),
        (f'{LINE}method = "minimax"', "'sidelobes' is missing"),
        (f'{LINE}method = "minimax"\nsidelobes = 5', "sidelobes must be a region"),
        (f'{LINE}method = "minimax"\nsidelobes = {{ outsde = 5 }}', "Did you mean 'outside'"),
        (f'{LINE}method = "minimax"\nsidelobes = {{ cut = [1, 2, 3, 4] }}', "sidelobes.cut must be a table"),
        (f"{MINIMAX}{LINE}scna = 3", "Did you mean 'scan'"),
        (f"{MINIMAX}{LINE}depth_db = -3", "minimax takes no 'depth_db'.*place_nulls"),
        (f"{MINIMAX}{LINE}beam = true", "beam must be a number"),
        (f"{MINIMAX}{LINE}beam = 2024-01-01", "beam must be a number"),
        (f"{MINIMAX}{LINE}[limits]\nbound = [0, 2]", "limits: Unknown key 'bound'. Did you mean 'bounds'"),
        (f'{MINIMAX}{LINE}[limits]\namplitude_only = "yes"', "limits.amplitude_only must be true or false"),
        (f"{MINIMAX}{LINE}[limits]\noff = [1.5]", "limits.off must be a list of element indices"),
        (f"{MINIMAX}{LINE}[limits]\nbeam = 3", "move it above"),
        (f"{MINIMAX}{LINE}[tolerance]\nphaze = 3", "Did you mean 'phase'"),
        (f"{MINIMAX}{LINE}beam = 0\nbeams = [0, 10]", "cannot go with beams"),
        (f"{MINIMAX}{LINE}beams = {{ start = 0, stop = 9, step = -1 }}", "beams: step must lead"),
        (f"{MINIMAX}{LINE}beams = {{ theta = [1, 2], phi = [1, 2, 3] }}", "grid = true"),
        (f"{MINIMAX}{LINE}write_weights = '../w.csv'", "plain file name"),
        (f"{MINIMAX}[array]\nlinear = 3\nhexagonal = 2", "not linear and hexagonal together"),
        (f"{MINIMAX}[array]\nlinear = 3\nunit = 'mm'", "unit does not go with linear.*wavelength"),
        (f'{MINIMAX}[array]\nlinear = "3"', "array: n must be a finite number"),
        (f'{MINIMAX}[array]\nlinear = 3\nelement = "cosin"', "Did you mean 'cosine'"),
        (f"{MINIMAX}[array]\nlinear = 3\nrotations = {{ rotvec = [1, 2] }}", "array.rotations.rotvec"),
        (f'{MINIMAX}[array]\nlayout = "none.csv"\nfrequency = 1e9', "none.csv does not exist"),
        (f'{LINE}method = "check"\nweights = [1, 2]', "weights: Give 12 values"),
        (f"{CHECK}{LINE}[[masks]]\nregion = {{ outside = 9 }}\nmaxdb = -9", r"masks\[1\].*'max_db'"),
        (
            f"{CHECK}{LINE}[[masks]]\nregion.outside = 9\nmax_db = {{ theta = [-9, 9], db = [-1, -2] }}",
            "Use cut regions",
        ),
        ("method = \u201cminimax\u201d", "line 1.*U\\+201C"),
        ("joint = True", "true, false"),
        ('layout = "C:\\Users\\a.csv"', "single quotes"),
    ],
)
def test_errors_name_the_key_and_the_remedy(read, text, message):
    with pytest.raises(hs.InputError, match=message):
        read(text)


def test_no_break_spaces(read):
    assert len(read((MINIMAX + LINE).replace(" ", "\xa0")).array) == 12


def test_format_1_keeps_its_meaning(tmp_path):
    assert main(["run", str(FROZEN / "format-1.toml"), "--out", str(tmp_path)]) == 0
    old, new = (json.loads(file.read_text()) for file in (FROZEN / "result.json", tmp_path / "result.json"))
    for name in ("format", "method", "beam", "active", "excess_db", "met", "warnings"):
        assert new[name] == old[name]
    for name in ("sidelobe_db", "bound_db", "margin_db"):
        assert new[name] == pytest.approx(old[name], abs=0.04)
    for name in ("stats", "metrics"):
        assert new[name].keys() >= old[name].keys()
