"""Gain against closed forms, scanning against a scan of beams, and callable masks against dense searches."""

import numpy as np
import pytest
from oracles import db, field, peak_db, vectors
from pytest import approx

import hybridsynth as hs

L = hs.Array.linear
any_pointing = pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")
SOLID = np.random.default_rng(3).uniform(0, 1.5, (10, 3))


def response(positions, theta, phi=0):
    return np.exp(2j * np.pi * positions @ vectors(theta, phi))


def capon(covariance, a):
    solved = np.linalg.solve(covariance, a)
    return np.conj(solved / np.vdot(a, solved))


@any_pointing
@pytest.mark.parametrize("scale", [1, 1e-14, 1e9])
@pytest.mark.parametrize("solver", ["auto", "clarabel"])
@pytest.mark.parametrize("positions", [SOLID, L(10).positions], ids=["solid", "line"])
def test_a_given_covariance(positions, solver, scale):
    jammer = response(positions, -35, 10)
    noise = scale * (np.eye(10) + 1e4 * np.outer(jammer, jammer.conj()))
    design = hs.max_gain(hs.Array(positions), [], beam=(25, 0), noise=noise, settings=hs.Settings(solver=solver))
    assert design.weights == approx(capon(noise, response(positions, 25)), abs=1e-4)


@any_pointing
@pytest.mark.parametrize(
    ("positions", "beam"), [(SOLID, (40, 70)), (L(6, 0.25).positions, (90, 0)), (L(8, 0.15).positions, (90, 0))]
)
def test_isotropic_noise_gives_the_most_directivity(positions, beam):
    noise, a = np.sinc(2 * np.linalg.norm(positions[:, None] - positions, axis=2)), response(positions, *beam)
    weights = hs.max_gain(hs.Array(positions), [], beam=beam, noise="isotropic").weights
    assert a @ weights == approx(1)
    assert 1 / (weights @ noise @ weights.conj()).real == approx(np.vdot(a, np.linalg.solve(noise, a)).real, rel=1e-3)


@any_pointing
def test_isotropic_noise_with_a_complex_pattern_for_each_element():
    tilts = np.random.default_rng(4).normal(size=(3, 10, 2)) @ [0.3, 0.3j]

    def element(theta, phi):
        return 1 + vectors(theta, phi) @ tilts

    cosines, shares = np.polynomial.legendre.leggauss(40)
    theta, phi = np.repeat(np.degrees(np.arccos(cosines)), 80), np.tile(np.arange(80) * 4.5, 40)
    rows = element(theta, phi) * np.exp(2j * np.pi * vectors(theta, phi) @ SOLID.T)
    noise = (rows.T * np.repeat(shares, 80)) @ rows.conj()
    design = hs.max_gain(hs.Array(SOLID, element=element), [], beam=(40, 70), noise="isotropic")
    assert design.weights == approx(capon(noise, element(40, 70) * response(SOLID, 40, 70)), abs=1e-4)


@pytest.mark.slow
@any_pointing
@pytest.mark.parametrize(
    "element", [lambda t, p: np.cos(np.radians(t) / 2) ** 4, lambda t, p: 1 + 0.4 * vectors(t, p)[..., 0]]
)
def test_a_scanned_taper_against_a_scan_of_beams(element):
    array = hs.Array.rectangular(6, 5, element=element)
    design = hs.minimax(array, hs.Outside(27), scan=25, limits=hs.Limits(amplitude_only=True, bounds=(0, 2)))
    theta, phi = (grid.ravel() for grid in np.meshgrid(np.linspace(0, 90, 91), np.arange(0, 360, 2.0)))
    directions, worst = vectors(theta, phi), -np.inf
    rows = np.exp(2j * np.pi * directions @ array.positions.T) * element(theta, phi)[:, None]
    for beam in [(t, p) for t in (0, 12, 19, 25) for p in range(0, 360, 15)]:
        weights = design.weights * response(array.positions, *beam).conj()
        outside = np.linalg.norm((directions - vectors(*beam))[:, :2], axis=1) >= np.sin(np.radians(27))
        worst = max(worst, db((rows @ weights)[outside] / field(array.positions, weights, *beam, element)).max())
    assert design.sidelobe_db - 0.2 <= worst <= design.sidelobe_db + 0.005


@pytest.mark.parametrize("method", [hs.max_gain, hs.control_masks, hs.sparsify])
@pytest.mark.parametrize("notch", [(-41.3, -33.7), (-40.25, -39.85)], ids=["wide", "narrow"])
def test_a_stepped_callable_mask_on_a_cut(method, notch):
    def level(theta, phi):
        u = vectors(theta, phi)[..., 0]
        return np.where((u >= np.sin(np.radians(notch[0]))) & (u <= np.sin(np.radians(notch[1]))), -50, -20)

    design = method(L(20), hs.Mask(hs.Cut(-90, 0) | hs.Cut(24, 90), level), beam=12)
    for span, limit in [(notch, -50), ((-90, 0), -20), ((24, 90), -20)]:
        assert peak_db(L(20).positions, design.weights, span, beam=(12, 0)) <= limit + 0.02


@pytest.mark.parametrize("method", [hs.max_gain, hs.minimax])
@pytest.mark.parametrize("box", [((41.3, 58.2), (17.4, 63.1)), ((50.2, 53.1), (20.3, 24.4))], ids=["wide", "narrow"])
def test_a_stepped_callable_mask_on_a_sector(method, box):
    def level(theta, phi):
        return np.where((theta >= box[0][0]) & (theta <= box[0][1]) & (phi >= box[1][0]) & (phi <= box[1][1]), -35, -15)

    array = hs.Array.rectangular(6, 6)
    design = method(array, hs.Mask(hs.Outside(25), level))
    excess = design.excess_db if method is hs.minimax else 0
    assert peak_db(array.positions, design.weights, *box) <= -35 + excess + 0.02
    assert peak_db(array.positions, design.weights, (25, 90), (0, 360)) <= -15 + excess + 0.02
