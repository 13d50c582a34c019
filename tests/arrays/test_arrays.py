"""Arrays, elements, regions and conventions."""

import pickle

import numpy as np
import oracles
import pytest
from pytest import approx
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

import hybridsynth as hs

L = hs.Array.linear


def half(theta, phi):
    return np.maximum(np.cos(np.radians(theta)), 0)


def test_sign():
    weights = L(8).steer(30)
    assert np.abs(L(8).field(weights, [30, -30])) == approx([8, 0], abs=1e-12)
    assert np.abs(L(8).field(weights.conj(), [30, -30])) == approx([0, 8], abs=1e-12)
    assert weights[1:] / weights[:-1] == approx(np.full(7, -1j))


def test_frame_of_a_rotated_element():
    array = hs.Array([0], element=half, rotations=Rotation.from_euler("y", [[90]], degrees=True))
    assert array.field([1], [90, 90, 90, 0], [0, 60, 180, 0]) == approx([1, 0.5, 0, 0], abs=1e-12)


@pytest.mark.parametrize("columns", [None, 1, 9])
def test_field_is_the_plain_sum(columns):
    rng = np.random.default_rng(3)
    positions, weights = rng.uniform(1, 4, (9, 3)), rng.normal(size=9) + 1j * rng.normal(size=9)

    def element(theta, phi):
        return np.exp(1j * oracles.vectors(theta, phi) @ np.arange(3 * columns).reshape(3, -1) / 9) + 2

    array = hs.Array(0.3 * positions, wavelength=0.3, element=columns and element)
    theta, phi = rng.uniform(-180, 180, (5, 1)), rng.uniform(-360, 360, 7)
    expected = oracles.field(positions, weights, theta, phi, columns and element)
    assert array.field(weights, theta, phi) == approx(expected, abs=1e-12)
    terms = [array.select([n]).field(array.steer(40, 70)[[n]], 40, 70) for n in range(9)]
    assert np.angle(terms) == approx(np.zeros(9), abs=1e-12)


def test_builders():
    assert hs.Array.rectangular(3, 2, (1, 2)).positions[:2] == approx(np.array([[-1, -1, 0], [0, -1, 0]]))
    assert L(2, wavelength=0.2).positions[:, 0] == approx([-0.05, 0.05])
    for array, count, neighbours in ((hs.Array.hexagonal(2), 19, 42), (hs.Array.triangular(4, 3), 12, 23)):
        assert len(array) == count
        assert np.isclose(pdist(array.positions), 0.5).sum() == neighbours
        assert array.positions.mean(0) == approx(np.zeros(3), abs=1e-12)
    assert hs.Array.circular([1, 4], [0, 2]).positions[1:3] == approx(np.array([[2, 0, 0], [0, 2, 0]]))


def test_cylinder_faces_outwards():
    array = hs.Array.cylindrical(4, 2, 1, element=hs.elements.huygens(9), polarization="theta")
    facing_y, d = np.eye(8)[1], np.radians(np.arange(-180, 180, 30))
    co, cross = (np.abs(array.field(facing_y, 90, 90 + np.degrees(d), name)) for name in ("co", "cross"))
    assert co == approx(np.abs(np.cos(np.radians(9)) + np.cos(d)) / 2)
    assert cross == approx(np.abs(np.sin(np.radians(9)) * np.cos(d)) / 2)


def test_polarizations():
    short = hs.Array([0], element=hs.elements.dipole("x", 0), polarization="x")
    assert oracles.db(short.field([1], 45, 45, "cross") / short.field([1], 45, 45)) == approx(-15.31, abs=0.005)
    assert [hs.Array([0], element=hs.elements.dipole(axis)).polarization for axis in "xyz"] == [
        "x",
        "y",
        "theta",
    ]
    crossed = Rotation.from_euler("z", [[0], [90]], degrees=True)
    for name, expected in (("rhcp", [2**0.5, 0]), ("lhcp", [0, 2**0.5])):
        pair = hs.Array([0, 0], element=hs.elements.huygens(), rotations=crossed, polarization=name)
        assert [abs(pair.field([1, -1j], 0, 25, part)) for part in ("co", "cross")] == approx(expected)
    on_axis = hs.Array([0], element=hs.elements.dipole(), polarization="theta")
    assert on_axis.field([1], 0, [0, 60, 180]) == approx([1, 0.5, -1])


def test_angle_helpers():
    assert hs.from_azel(20, 30) == approx((60, 20))
    assert hs.from_uv(0, -0.5) == approx((30, -90))


def test_arrays_are_immutable_and_pickle():
    array = hs.Array.cylindrical(4, 2, 1, element=hs.elements.dipole())
    with pytest.raises(AttributeError):
        array.wavelength = 2
    with pytest.raises(ValueError, match="read-only"):
        array.positions[0] = 1
    assert pickle.loads(pickle.dumps(array)).field(np.arange(8), 70, 10) == array.field(np.arange(8), 70, 10)


@pytest.mark.parametrize(
    ("call", "word"),
    [
        (lambda: hs.Array([0, np.nan]), "NaN"),
        (lambda: hs.Array(np.zeros((3, 5))), "shape"),
        (lambda: hs.Array([]), "positions"),
        (lambda: hs.Array([0], polarization="VH"), "polarization"),
        (lambda: hs.Array([0], element=hs.elements.cosine), "element"),
        (lambda: hs.Array([0, 1], element=lambda theta, phi: np.ones((2, len(theta)))), "shape"),
        (lambda: L(2.5), "whole"),
        (lambda: L(4, -1), "spacing"),
        (lambda: hs.Array.rectangular(10**5, 10**5), "number of elements"),
        (lambda: L(4).field(np.ones(3), 0), "shape"),
        (lambda: L(4).field(np.ones(4), [0, 1], [0, 1, 2]), "broadcast"),
        (lambda: L(4).field(np.ones(4), 0, component="cross"), "scalar"),
        (lambda: L(4).select([9]), "indices"),
        (lambda: hs.Cut(30, 10), "empty"),
        (lambda: hs.Points([]), "empty"),
        (lambda: hs.Outside(-1), "positive"),
        (lambda: hs.Mask(hs.Cut()), "max_db"),
        (lambda: hs.Mask(10, -30), "region"),
        (lambda: hs.Limits(bounds=(0.5, 2)), "amplitude_only"),
        (lambda: hs.Limits(amplitude_only=True, phase_only=True), "phase_only"),
        (lambda: hs.Settings(solver="mosek"), "solver"),
        (lambda: hs.from_uv(1, 1), "unit circle"),
        (lambda: hs.measure(L(4), np.zeros(4)), "zero"),
        (lambda: hs.measure(hs.Array([[0, 0], [1e3, 0], [0, 1e3]], wavelength=0.3), [1, 1, -1]), "unit"),
    ],
)
def test_bad_input_is_named(call, word):
    with pytest.raises(hs.InputError, match=word):
        call()
