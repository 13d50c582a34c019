"""Masks on the total field, against plain sums of short dipoles and CVXPY."""

import cvxpy as cp
import numpy as np
import oracles
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

import hybridsynth as hs

pytestmark = pytest.mark.filterwarnings("ignore:The pattern peaks")

POSITIONS = np.outer(np.arange(9) * 0.5, [1, 0, 0])
TURNS = np.radians([75, 100, 60, 110, 90, 65, 120, 80, 105])  # of each dipole about z, from x
MOMENTS = np.column_stack([np.cos(TURNS), np.sin(TURNS), 0 * TURNS])
ARRAY = hs.Array(
    POSITIONS,
    element=hs.elements.dipole("x", 0),
    rotations=Rotation.from_rotvec(np.outer(TURNS, [0, 0, 1])),
    polarization="phi",
)
SIDES = hs.Cut(-90, -8) | hs.Cut(40, 90)
THETA = np.r_[np.linspace(-90, -8, 821), np.linspace(40, 90, 501)]


def rows(theta):
    """E_phi and E_theta of each element in the cut phi = 0."""
    phases = np.exp(2j * np.pi * oracles.vectors(theta) @ POSITIONS.T)
    return phases * MOMENTS[:, 1], phases * (oracles.vectors(np.add(theta, 90)) @ MOMENTS.T)


def total_db(weights, theta=THETA):
    co, cross = rows(theta)
    return oracles.db(np.hypot(np.abs(co @ weights), np.abs(cross @ weights)) / (rows(15.0)[0] @ weights))


def test_minimax_reaches_the_optimum_of_the_total_field():
    weights, level = cp.Variable(9, complex=True), cp.Variable()
    fields = cp.vstack([part(each[::3] @ weights) for each in rows(THETA) for part in (cp.real, cp.imag)])
    cp.Problem(cp.Minimize(level), [cp.norm(fields, axis=0) <= level, rows(15.0)[0] @ weights == 1]).solve(cp.CLARABEL)
    design = hs.minimax(ARRAY, hs.Mask(SIDES, 0, component="total"), beam=15)
    assert design.sidelobe_db == approx(total_db(design.weights).max(), abs=0.002)
    assert design.sidelobe_db == approx(oracles.db(level.value), abs=0.05)
    assert total_db(hs.minimax(ARRAY, SIDES, beam=15).weights).max() > design.sidelobe_db + 0.5


@pytest.mark.parametrize("method", ["max_gain", "sparsify", "control_masks", "quantize", "place_nulls"])
def test_each_method_keeps_a_total_ceiling(method):
    mask = hs.Mask(SIDES, -15, component="total")
    if method == "quantize":
        design = hs.quantize(hs.max_gain(ARRAY, mask, beam=15), phase_bits=8)
    elif method == "place_nulls":
        design = hs.place_nulls(ARRAY, ARRAY.steer(15), hs.Points(-50), depth_db=-40, beam=15, masks=mask)
    else:
        design = getattr(hs, method)(ARRAY, mask, beam=15)
    assert design.met and total_db(design.weights).max() <= -14.98
    assert "total mask 1" in str(design)


def test_a_floor_on_the_total_field():
    floor = hs.Mask(hs.Cut(5, 25), min_db=-1, component="total")
    design = hs.minimax(ARRAY, SIDES, beam=15, masks=floor)
    assert total_db(design.weights, np.linspace(5, 25, 801)).min() == approx(-1, abs=0.02)


def test_the_total_field_and_its_picture():
    weights = ARRAY.steer(15) * np.linspace(0.5, 1, 9)
    size = np.linalg.norm([each @ weights for each in rows(THETA)], axis=0)
    assert ARRAY.field(weights, THETA, component="total") == approx(size)
    figure = hs.plot(hs.check(ARRAY, weights, hs.Mask(SIDES, -10, component="total"), beam=15))
    assert {"total", "total ceiling"} <= {text.get_text() for text in figure.legends[0].get_texts()}


def test_a_scalar_element_has_only_its_co_polar_field():
    line = hs.Array.linear(12)
    design = hs.minimax(line, hs.Mask(hs.Outside(12), 0, component="total"))
    assert design.sidelobe_db == approx(oracles.dolph_db(12, 12), abs=0.02)


def test_the_total_field_takes_no_target():
    with pytest.raises(hs.InputError, match="no phase"):
        hs.Mask(SIDES, -20, component="total", target=1)
