"""The gradient of every kind of term against differences, and the transform against plain sums."""

import numpy as np
import oracles
import pytest
from pytest import approx

import hybridsynth as hs
from hybridsynth.gradient import multipliers
from hybridsynth.gradient.lagrangian import Lagrangian
from hybridsynth.kernels.fields import Aperture, Mixing
from hybridsynth.kernels.resampling import sample, sample_transposed
from hybridsynth.kernels.stepping import move
from hybridsynth.kernels.transforms import Sampled, Transform
from hybridsynth.solvers.program import Point, Side

pytestmark = pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")

PANEL = hs.Array.rectangular(6, 5, element=hs.elements.cosine())
RATED = PANEL.rated(element_gain_dbi=0, element_power_dbw=0, s_parameters=0.1 * np.eye(30) + 0.1j * np.eye(30, k=1))
SCATTER = hs.Array(np.random.default_rng(1).uniform(0, 3, (24, 2)))
SOLID = hs.Array(np.random.default_rng(2).uniform(0, 2, (20, 3)))
DIPOLES = hs.Array.rectangular(5, 5, element=hs.elements.dipole("x"))
BEAM, REST = (20, 35), hs.Outside(30)
NULL = hs.Mask(hs.Cone(60, 200, 4), -35)
TOP = hs.Mask(hs.Cone(0, 0, 12), 1, min_db=-1)


def lowest(array=PANEL, masks=(), **limits):
    return lambda **more: hs.minimax(array, REST, beam=BEAM, masks=masks, limits=hs.Limits(**limits), **more)


def nulled(limits=None, **options):
    start, nulls = PANEL.steer(*BEAM), hs.Points([55, 70], [200, 100])
    return lambda **more: hs.place_nulls(PANEL, start, nulls, beam=BEAM, limits=limits, **options, **more)


JOBS = {
    "lowered": lowest(),
    "ceiling": lowest(masks=NULL),
    "scattered": lowest(SCATTER),
    "written rows": lowest(SOLID),
    "total": lowest(DIPOLES, hs.Mask(hs.Cone(60, 200, 4), -35, component="total")),
    "target": lowest(masks=hs.Mask(hs.Points(60, 200), -40, target=0.1j)),
    "complex bounds": lowest(bounds=(0, 1.3)),
    "real bounds": lowest(amplitude_only=True, bounds=(0.4, 1.3)),
    "efficiency": lowest(min_efficiency=0.9),
    "real range": lowest(amplitude_only=True, dynamic_range_db=6),
    "complex range": lowest(dynamic_range_db=6),
    "phase only": lowest(phase_only=True),
    "groups and off": lowest(groups=np.arange(30) // 2, off=[3]),
    "band": lambda **more: hs.minimax(PANEL, REST, beam=BEAM, band=(0.9, 1.1), **more),
    "floor": lambda **more: hs.minimax(PANEL, hs.Sector(theta=(45, 90)), beam=None, masks=TOP, **more),
    "difference": lambda **more: hs.monopulse(PANEL, hs.Outside(45), beam=BEAM, **more),
    "power": lambda **more: hs.max_gain(PANEL, NULL, beam=BEAM, **more),
    "noise": lambda **more: hs.max_gain(PANEL, NULL, beam=BEAM, noise="isotropic", **more),
    "change": nulled(),
    "joint null": nulled(joint=True, masks=hs.Mask(REST, -10)),
    "given amplitudes": nulled(hs.Limits(phase_only=True)),
    "eirp": lambda **more: hs.max_eirp(RATED, hs.Mask(REST, 5, reference="eirp"), beam=BEAM, **more),
    "gain": lambda **more: hs.max_gain(RATED, hs.Mask(REST, -8, reference="gain"), beam=BEAM, **more),
    "coverage": lambda **more: hs.max_gain(PANEL, NULL, beam=hs.Cone(*BEAM, 10), **more),
    "reflection": lowest(RATED, active_reflection_db=-12),
}


class CaughtError(Exception):
    pass


def first_program(job, monkeypatch):
    def catch(program, guess, units, *_):
        raise CaughtError(program, guess, units)

    monkeypatch.setattr(multipliers, "solve", catch)
    with pytest.raises(CaughtError) as caught:
        job(settings=hs.Settings(solver="gradient"))
    return caught.value.args


def penalised(program, cones, x):
    """The augmented Lagrangian by its definition, from the exact rows."""
    s = program.offset + program.apply(x)
    value = program.objective(x)
    for i, (head, end) in enumerate(zip(program.start[:-1], program.start[1:], strict=True)):
        excess = (np.linalg.norm(s[head + 1 : end]) - s[head]) * (-1 if program.side[i] == Side.OUTSIDE else 1)
        push = cones.multiplier[i] + cones.stiffness[i] * excess
        value += (push if program.side[i] == Side.ON else max(push, 0)) ** 2 / (2 * cones.stiffness[i])
    return value


@pytest.mark.parametrize("name", JOBS)
def test_the_gradient_and_the_line_search_agree_with_differences(name, monkeypatch):
    program, guess, units = first_program(JOBS[name], monkeypatch)
    rng = np.random.default_rng(0)
    x = guess.x * rng.uniform(0.3, 1.7, len(guess.x)) + 0.3 * rng.normal(size=len(guess.x))
    lagrangian = Lagrangian(program, Point(x, guess.z, guess.nu), units)
    cones = lagrangian.cones
    cones.multiplier[:] = cones.stiffness * rng.uniform(0, 2, len(cones.sign)) * (rng.random(len(cones.sign)) < 0.7)

    def slope(direction, step=1e-6):
        ends = [penalised(program, cones, lagrangian.x + side * step * direction) for side in (1, -1)]
        return (ends[0] - ends[1]) / (2 * step)

    gradient = lagrangian.gradient().copy()
    size = float(np.linalg.norm(gradient))
    assert lagrangian.pushes.any()
    for direction in [gradient / size, *rng.normal(size=(3, len(x))) / len(x) ** 0.5]:
        assert gradient @ direction == approx(slope(direction * lagrangian.units), abs=1e-3 * size)

    before = penalised(program, cones, lagrangian.x)
    length, _ = move(lagrangian.state, cones, lagrangian.plan, -gradient)
    assert penalised(program, cones, lagrangian.x) < before
    assert length == 3 or abs(slope(gradient / size * lagrangian.units)) < 0.06 * size


@pytest.mark.parametrize("highest", [1.0, 1.6])
@pytest.mark.parametrize("layout", ["lattice", "hexagon", "scatter", "upright"])
def test_the_transform_agrees_with_plain_sums(layout, highest):
    rng = np.random.default_rng(3)
    positions = {
        "lattice": hs.Array.rectangular(13, 8).positions,
        "hexagon": hs.Array.hexagonal(5).positions,
        "scatter": rng.uniform(-6, 6, (700, 3)) * [1, 0.6, 0],
        "upright": rng.uniform(-3, 3, (60, 3)) * [0, 1, 1],
    }[layout]
    n = len(positions)
    aperture = Aperture(positions)
    phases = np.exp(2j * np.pi * rng.random((n, 1))) * [1, 1j]
    transform = Transform(aperture, Mixing.of(np.arange(2 * n).reshape(n, 2), phases, 2 * n), highest)
    k = oracles.vectors(rng.uniform(0, 180, 300), rng.uniform(0, 360, 300)) * rng.uniform(0.8, highest, (300, 1))
    gains = rng.uniform(0.5, 1, 300)
    waves = transform.turn * gains[:, None] * np.exp(2j * np.pi * k @ aperture.positions.T)
    rows = (waves[:, :, None] * phases).reshape(300, -1)
    rows = np.vstack([rows.real, rows.imag])
    sampled = Sampled(transform, k, gains)
    x, values = rng.normal(size=2 * n), rng.normal(size=600)
    assert sampled @ x == approx(rows @ x, abs=1e-9)
    assert sampled.transposed(values) == approx(values @ rows, abs=1e-9)

    fields, forces = np.zeros(600, np.float32), np.zeros(2 * n, np.float32)
    sample(sampled.plan, x.astype(np.float32), fields)
    sample_transposed(sampled.plan, values.astype(np.float32), forces)
    assert fields == approx(rows @ x, abs=2e-4 * np.abs(x).sum())
    assert forces == approx(values @ rows, abs=2e-4 * np.abs(values).sum())
