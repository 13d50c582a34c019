"""Jobs as engineers have them: steered, damaged, shaped and phase-only. Each has a level to reach, and a time."""

import functools

import numpy as np

import hybridsynth as hs

BOUNDED = {"bounds": (0, 2)}
COSINE = hs.elements.cosine()


def _lowest(array, sidelobes, limits, settings, **arguments):
    settings = hs.Settings(progress=False, **settings)
    return hs.minimax(array, sidelobes, limits=hs.Limits(**limits), settings=settings, **arguments)


def dead_elements(side, count):
    return np.random.RandomState(0).choice(side * side, count, replace=False)


def steered(side, **settings):
    array = hs.Array.rectangular(side, side, element=COSINE)
    return _lowest(array, hs.Outside(192 / side), BOUNDED, settings, beam=(35, 20))


def dead(side, **settings):
    limits = BOUNDED | {"off": dead_elements(side, side * side // 20)}
    return _lowest(hs.Array.rectangular(side, side), hs.Outside(160 / side), limits, settings)


def band(side, **settings):
    return _lowest(hs.Array.rectangular(side, side), hs.Outside(12), {}, settings, beam=(20, 30), band=(0.95, 1.05))


@functools.cache
def coupled_array(side, spread=0.0):
    """Each element's table holds a tenth of the field of each nearest neighbour; with a `spread`, no two are alike."""
    positions = hs.Array.rectangular(side, side).positions
    theta, phi = np.arange(0, 181, 2), np.arange(0, 360, 2)
    t, p = np.radians(np.meshgrid(theta, phi, indexing="ij"))
    directions = np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], -1)
    waves = np.exp(2j * np.pi * directions @ positions.T)
    neighbours = np.isclose(np.linalg.norm(positions[:, None] - positions, axis=2), 0.5)
    neighbours = neighbours * (1 + spread * np.random.default_rng(0).normal(size=neighbours.shape))
    patterns = ((1 + np.cos(t[..., None])) / 2) ** 2 * (1 + 0.1j * (waves @ neighbours) / waves)
    return hs.Array(positions, element=hs.elements.tabulated(theta, phi, patterns))


def embedded(side, spread=0.0, **settings):
    return _lowest(coupled_array(side, spread), hs.Outside(12), BOUNDED, settings, beam=(35, 20))


def flat_top(side, **settings):
    top = hs.Mask(hs.Cone(0, 0, 15), 0.5, min_db=-0.5)
    sidelobes = hs.Sector(theta=(25 if side < 32 else 20, 90))
    return _lowest(hs.Array.rectangular(side, side), sidelobes, {}, settings, beam=None, masks=top)


def phase_only(side, **settings):
    return _lowest(hs.Array.rectangular(side, side), hs.Outside(160 / side), {"phase_only": True}, settings)


def table(side):
    beams = [(theta, phi) for theta in range(5, 51, 5) for phi in range(1, 40, 2)]
    array = hs.Array.rectangular(side, side, element=COSINE)
    mask = hs.Mask(hs.Outside(8), -30)
    return hs.beam_table(hs.max_gain, array, beams, mask, settings=hs.Settings(progress=False))
