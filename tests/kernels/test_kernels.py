"""Each kernel against a plain NumPy sum."""

import numpy as np
import pytest

from hybridsynth.kernels.fields import Aperture, Mixing


def layout(kind, rng):
    if kind == "line":
        return np.outer(rng.uniform(-40, 40, 37), [1, 0, 0])
    if kind == "solid":
        return rng.uniform(-9, 9, (131, 3))
    x, y = np.meshgrid(np.arange(23) * 0.55 + 3, np.arange(18) * 0.4 - 1)
    grid = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 2.0)])
    return grid if kind == "lattice" else grid[rng.random(x.size) < 0.9][:, [2, 0, 1]]


@pytest.mark.parametrize("count", [1, 127, 129, 4000])
@pytest.mark.parametrize("kind", ["line", "solid", "lattice", "thinned"])
def test_factor_and_derivatives(kind, count):
    rng = np.random.default_rng(count)
    aperture, k = Aperture(layout(kind, rng)), rng.uniform(-1.2, 1.2, (count, 3))
    p = aperture.positions
    weights = rng.normal(size=len(p)) + 1j * rng.normal(size=len(p))
    terms = np.exp(2j * np.pi * k @ p.T) * weights
    error, reach = 1e-12 * np.abs(weights).sum(), 2 * np.pi * np.abs(p).max()
    value, gradient, hessian = aperture.derivatives(k, weights)
    assert np.abs(aperture.factors(k, weights[:, None])[:, 0] - terms.sum(1)).max() < error
    assert np.abs(value - terms.sum(1)).max() < error
    assert np.abs(gradient - 2j * np.pi * terms @ p).max() < error * reach
    assert np.abs(hessian + 4 * np.pi**2 * np.einsum("mn,ni,nj->mij", terms, p, p)).max() < error * reach**2
    assert (aperture._lattice is not None) == (kind in ("lattice", "thinned"))


@pytest.mark.parametrize("reach", [(0.01, 0.3), (1, 2), (5, 3)])
def test_virtual_lattice(reach):
    rng = np.random.default_rng(4)
    aperture, k = Aperture(rng.uniform(-1, 1, (400, 3)) * [*reach, 0]), rng.uniform(-1, 1, (3300, 3))
    assert aperture._separates(k)
    assert not aperture._separates(1.1 * k)
    for weights in (np.eye(400)[np.abs(aperture.positions).sum(1).argmax()], np.exp(7j * rng.random(400))):
        expected = np.exp(2j * np.pi * k @ aperture.positions.T) @ weights
        assert np.abs(aperture.factors(k, weights[:, None])[:, 0] - expected).max() < 1e-13 * np.abs(weights).sum()


def test_orbit_sums():
    rng = np.random.default_rng(1)
    aperture, k = Aperture(layout("solid", rng)), rng.uniform(-1, 1, (300, 3))
    columns, factors = rng.integers(0, 20, (131, 2)), rng.normal(size=(131, 2)) * [1, 1j]
    factors[::7, 1] = 0
    dense = np.zeros((131, 20), complex)
    np.add.at(dense, (np.arange(131)[:, None], columns), factors)
    expected = np.exp(2j * np.pi * k @ aperture.positions.T) @ dense
    assert np.abs(aperture.sums(k, Mixing.of(columns, factors, 20)) - expected).max() < 1e-12


def test_mean_power():
    rng = np.random.default_rng(2)
    p, weights = rng.uniform(-3, 3, (900, 3)), rng.normal(size=900) + 1j * rng.normal(size=900)
    p[1] = p[0]
    coupling = np.sinc(2 * np.linalg.norm(p[:, None] - p, axis=-1))
    assert Aperture(p).mean_power(weights) == pytest.approx((weights.conj() @ coupling @ weights).real, rel=1e-12)
