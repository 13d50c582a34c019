"""Tables of an analytic pattern must give that pattern back, on any grid."""

import pickle

import numpy as np
import oracles
import pytest
from pattern_writers import patch, unit

import hybridsynth as hs
from hybridsynth.arrays.tables.table import tabulated
from hybridsynth.errors import DesignWarning, InputError

RNG = np.random.default_rng(0)
THETA = np.r_[np.degrees(np.arccos(RNG.uniform(-1, 1, 300))), 0, 0.3, 179.8, 180, 40, 40]
PHI = np.r_[RNG.uniform(-360, 360, 300), 33, 211, 77, 12, 359.9, 0.1]


def span(start, stop, step=5):
    return np.arange(start, stop + step / 2, step, dtype=float)


def table(theta, phi, position=(0, 0, 0)):
    return tabulated(theta, phi, *patch(np.asarray(theta)[:, None], np.asarray(phi), position))


def error(element, theta, phi, position=(0, 0, 0)):
    theta, phi = (angles.ravel() for angles in np.broadcast_arrays(theta, phi))
    directions = unit(theta, phi)
    element.require_data(directions)
    e_theta, e_phi = patch(theta, phi, position)
    expected = e_theta[:, None] * unit(theta + 90, phi) + e_phi[:, None] * unit(90, phi + 90)
    return np.abs(element.pattern(directions)[:, 0] - expected).max()


SPHERES = {
    "closed": (span(0, 180), span(0, 360)),
    "open": (span(0, 180), span(0, 355)),
    "signed phi": (span(0, 180), span(-180, 180)),
    "descending": (span(0, 180)[::-1], span(0, 355)[::-1]),
    "signed theta": (span(-180, 175), span(-90, 90)),
    "half turn": (span(-180, 180), span(0, 175)),
    "theta to 360": (span(0, 360), span(0, 175)),
    "double cover": (span(-180, 180), span(-180, 180)),
    "no poles": (span(2.5, 177.5), span(0, 355)),
    "odd count": (span(0, 180), np.linspace(0, 360, 74)),
    "uneven": (np.r_[span(0, 29, 1), span(30, 180, 6)], np.r_[span(0, 88, 2), span(90, 354, 6)]),
}


@pytest.mark.parametrize("grid", SPHERES)
@pytest.mark.parametrize("position", [(0, 0, 0), (3, -2, 1), (14, 5, -2)])
def test_whole_spheres(grid, position):
    theta, phi = SPHERES[grid]
    element = table(theta, phi, position)
    assert element.coverage is None
    assert error(element, THETA, PHI, position) < 2e-5
    assert error(element, theta[:, None], phi, position) < 1e-11


@pytest.mark.parametrize(
    ("theta", "phi", "inside", "outside"),
    [
        (span(0, 90), span(0, 355), [(0, 9), (90, 358), (-47, 3)], [(91, 0)]),
        (span(-90, 90), span(0, 175), [(1, 178), (90, 358)], [(91, 0)]),
        (span(30, 150), span(-40, 40), [(31, 358), (150, 40)], [(29, 0), (90, 41), (90, 180)]),
        (span(30, 150), np.r_[span(0, 40), span(320, 355)], [(31, 358)], [(90, 180)]),
        (span(0, 180), span(0, 350), [(90, 349)], [(90, 355)]),
        (span(0, 180), np.r_[span(0, 30), span(180, 210)], [(90, 12), (90, 193)], [(90, 100), (90, 300)]),
        (span(-30, 60), span(0, 90), [(-22, 47), (58, 3), (0, 140)], [(-31, 47), (20, 135)]),
        (span(-180, 180), [20], [(-178, 20), (33, 200), (2, 20)], [(30, 21)]),
        (span(-90, 90), [0, 90], [(-33, 0), (33, 90)], [(30, 45)]),
        ([-10, 80], span(0, 240), [(-10, 22), (80, 22)], [(45, 22)]),
        ([90], span(0, 355), [(90, 358)], [(89, 0)]),
        ([30], [40], [(30, 40)], [(30, 41)]),
    ],
)
def test_parts_of_the_sphere(theta, phi, inside, outside):
    element = table(theta, phi, (1, 0.5, 0))
    assert error(element, *np.transpose(inside), (1, 0.5, 0)) < 1e-4
    for direction in outside:
        with pytest.raises(InputError, match="no data"):
            element(*direction)
    assert np.abs(element.pattern(unit(THETA, PHI))).max() < 5


def test_second_derivatives_are_continuous_over_samples_seam_and_pole():
    element = table(span(0, 180, 15), span(0, 345, 15))
    offsets = np.arange(-40, 41) * 0.01
    for theta, phi in [(45 + offsets, 10), (50, offsets), (offsets, 20), (180 + offsets, 20)]:
        values = element.pattern(unit(theta, phi))
        assert np.abs(np.diff(values, 3, axis=0)).max() < 1e-2 * np.abs(np.diff(values, 2, axis=0)).max()


def test_scalar_tables_keep_their_sign_at_negative_theta():
    theta, phi = span(-180, 180), span(0, 175)
    element = tabulated(theta, phi, 2 + unit(theta[:, None], phi) @ [1, 0.5j, 0.2])
    assert element.form == "scalar"
    np.testing.assert_allclose(element(THETA, PHI), 2 + unit(THETA, PHI) @ [1, 0.5j, 0.2], atol=1e-5)


def test_a_pattern_with_no_single_value_at_the_pole_is_kept():
    theta, phi = span(0, 180), span(0, 355)
    element = tabulated(theta, phi, np.ones((37, 72)), np.zeros((37, 72)))
    np.testing.assert_allclose(element(THETA, PHI)[0], 1, atol=1e-4)


def test_one_table_per_port_survives_selection_and_pickling():
    theta, phi = span(0, 180), span(0, 355)
    places = [(0, 0, 0), (1, 0, 0), (0, 2, 0)]
    fields = np.stack([patch(theta[:, None], phi, place) for place in places], axis=-1)
    element = pickle.loads(pickle.dumps(tabulated(theta, phi, *fields)))
    assert (element.count, element.tabulated, element.form) == (3, True, "vector")
    chosen = element.select(np.array([2, 1]))(THETA, PHI)
    np.testing.assert_allclose(np.array(chosen)[..., 0], patch(THETA, PHI, places[2]), atol=1e-5)


def test_repeats_that_disagree_draw_a_warning():
    values = np.ones((37, 73))
    values[10, -1] = 2
    with pytest.warns(DesignWarning, match="twice"):
        tabulated(span(0, 180), span(0, 360), values)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((span(0, 180), span(0, 355), np.ones((72, 37))), "transpose"),
        ((span(0, 180), span(0, 355), np.ones((37, 72)), np.ones((37, 72, 2))), "same shape"),
        ((span(0, 10), span(0, 10), np.full((3, 3), np.nan)), "NaN"),
        ((span(0, 10), span(0, 10), np.zeros((3, 3))), "zero"),
        ((np.ones((3, 3)), span(0, 10), np.ones((3, 3))), "list of angles"),
        (([], [], []), "list of angles"),
        ((np.linspace(0, np.pi, 9), np.linspace(0, 2 * np.pi, 9), np.ones((9, 9))), "radians"),
    ],
)
def test_bad_tables_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        tabulated(*arguments)


def test_ports_with_one_pattern_share_it_and_others_do_not():
    theta, phi = np.arange(0, 181, 10), np.arange(0, 360, 10)
    lean = np.array([0.1, 0.3, 0.1, 0.1 + 1e-7, 0.3])
    patterns = 1 + lean * oracles.vectors(*np.meshgrid(theta, phi, indexing="ij"))[..., :1] + 0j
    array = hs.Array.linear(5, element=hs.elements.tabulated(theta, phi, patterns))
    assert array.model.gains.kind.tolist() == [0, 1, 0, 2, 1]
    for port, weights in enumerate(np.eye(5)):
        assert abs(array.field(weights, 40, 20)) == pytest.approx(abs(patterns[4, 2, port]), abs=1e-10)
    assert abs(array.select([4, 3]).field([0, 1], 40, 20)) == pytest.approx(abs(patterns[4, 2, 3]), abs=1e-10)
