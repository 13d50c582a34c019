"""Closed-form control against Zhang's equations, written in the paper's w^H a convention."""

import numpy as np
import pytest
from oracles import db, field, peak_db, vectors
from pytest import approx

import hybridsynth as hs
from hybridsynth.closed_form.response import one_point_steps

L = hs.Array.linear
any_pointing = pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")


def steering(x, theta):
    return np.exp(2j * np.pi * x * np.sin(np.radians(theta)))


@pytest.mark.parametrize(("shift", "mu"), [(0, 0.011905 + 0.057349j), (3.75, -0.058571)])
def test_the_one_point_step(shift, mu):
    x = np.arange(16) / 2 - shift
    found = one_point_steps(np.ones(16), steering(x, 0), steering(x, 20)[None], np.array([10**-1.5]))
    assert found[0] == approx(mu, abs=1e-6)


@any_pointing
@pytest.mark.parametrize("anchor", ["previous", "origin"])
@pytest.mark.parametrize("hold_axis", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_levels_are_exact_on_solid_arrays(seed, hold_axis, anchor):
    rng = np.random.default_rng(seed)
    positions, beam = rng.uniform(0, 2, (24, 3)), (rng.uniform(20, 70), rng.uniform(0, 360))
    theta, phi, levels = rng.uniform(85, 160, 5), rng.uniform(0, 360, 5), rng.uniform(-80, -20, 5)
    element = (lambda t, p: 2 + vectors(t, p) @ [0.5, 0.3j, 0.7]) if seed else None
    array = hs.Array(positions * 0.03, wavelength=0.03, element=element)
    weights = hs.control_points(
        array, array.steer(*beam), hs.Points(theta, phi), levels, beam=beam, hold_axis=hold_axis, anchor=anchor
    ).weights
    assert field(positions, weights, *beam, element) == approx(1)
    assert db(field(positions, weights, theta, phi, element)) == approx(levels, abs=1e-6)
    if hold_axis:
        near = np.abs(
            field(positions, weights, *(np.array(beam) + 1e-4 * np.vstack([np.eye(2), -np.eye(2)])).T, element)
        )
        assert near[:2] == approx(near[2:], abs=1e-10)


def smallest_step(w, a0, a, rho):
    """The steps that reach rho solve A |mu|^2 + 2 Re(conj(mu) B) + C = 0, a circle."""
    p, q, s, t = np.vdot(a, w), np.vdot(a0, w), np.vdot(a, a).real, np.vdot(a0, a)
    lead = s**2 - rho * abs(t) ** 2
    centre = -(s * p - rho * np.conj(t) * q) / lead
    radius = np.sqrt(abs(centre) ** 2 - (abs(p) ** 2 - rho * abs(q) ** 2) / lead)
    return centre * (1 - radius / abs(centre))


@any_pointing
@pytest.mark.parametrize("hold_axis", [False, True], ids=["equation 13", "equation 28"])
def test_the_origin_anchor_is_the_papers_form(hold_axis):
    x = np.arange(14) / 2 + np.random.default_rng(1).uniform(-0.1, 0.1, 14)
    beam, angles, levels = 20, [-50, -12, 47], np.array([-40, -25, -35])
    a0 = steering(x, beam)
    w, columns, c = a0 * np.linspace(0.6, 1, 14), [a0], [1]
    for angle, level in zip(angles, levels, strict=True):
        a = steering(x, angle)
        stepped = w + smallest_step(w, a0, a, 10 ** (level / 10)) * a
        columns.append(a)
        c.append(np.vdot(a, stepped) / np.vdot(a0, stepped))
    A, c = np.array(columns).T, np.array(c)
    if hold_axis:
        Z = np.column_stack([A, 1j * A, 2j * np.pi * x * a0])
        Z = np.vstack([Z.real, Z.imag])
        stacked = Z @ np.linalg.inv(Z.T @ Z) @ np.concatenate([c.real, c.imag, [0]])
        expected = stacked[:14] + 1j * stacked[14:]
    else:
        expected = A @ np.linalg.inv(A.conj().T @ A) @ c
    design = hs.control_points(
        hs.Array(x), w.conj(), hs.Points(angles), levels, beam=beam, hold_axis=hold_axis, anchor="origin"
    )
    assert design.weights == approx(expected.conj(), abs=1e-9)


@pytest.mark.parametrize(("anchor", "level"), [("previous", -28.2), ("origin", -12.9)])
def test_only_the_smallest_change_keeps_the_taper(anchor, level):
    design = hs.control_points(L(16), hs.tapers.chebyshev(L(16), -30), hs.Points(20), -45, anchor=anchor)
    assert design.sidelobe_db == approx(level, abs=0.15)


@pytest.mark.parametrize(
    ("points", "levels", "message"),
    [
        (hs.Points(np.linspace(20, 80, 8)), -30, "too many"),
        (hs.Points([25, 25]), [-30, -40], "25.*dependent"),
        (hs.Points([25, 155]), [-30, -40], "155.*dependent"),
        (hs.Points(0), -30, "beam"),
        (hs.Points([25, 40]), [-30, -40, -50], "levels_db"),
        (hs.Points(25), np.nan, "levels_db"),
        (hs.Points(25), 30, "levels_db"),
        (hs.Cut(20, 30), -30, "Points"),
    ],
)
def test_bad_points_are_named(points, levels, message):
    with pytest.raises(hs.InputError, match=message):
        hs.control_points(L(8), np.ones(8), points, levels)


def test_a_failure_holds_the_best_design_and_points_to_the_convex_method():
    with pytest.raises(hs.SolverError, match="max_gain") as caught:
        hs.control_masks(L(10), hs.Mask(hs.Cut(10, 90) | hs.Cut(-90, -10), -25))
    best = caught.value.design
    reached = max(peak_db(best.array.positions, best.weights, span) for span in [(10, 90), (-90, -10)])
    assert best.margin_db == approx(-25 - reached, abs=0.01)


@any_pointing
def test_a_shaped_main_lobe():
    masks = [hs.Mask(hs.Cut(0, 20), 1, min_db=-1), hs.Mask(hs.Cut(-90, -12) | hs.Cut(33, 90), -20)]
    weights, positions = hs.control_masks(L(24), masks, beam=10).weights, L(24).positions
    assert np.abs(db(field(positions, weights, np.linspace(0, 20, 2001)))).max() <= 1.02
    assert max(peak_db(positions, weights, span, beam=(10, 0)) for span in [(-90, -12), (33, 90)]) <= -19.98


@pytest.mark.parametrize("array", [L(24), hs.Array(np.random.default_rng(2).uniform(0, 2.5, (24, 2)))])
def test_warm_and_cold_starts_reach_one_level(array):
    warm, cold = (
        hs.minimax(
            array,
            hs.Outside(14 if array.positions[:, 1].std() == 0 else 25),
            beam=(15, 0),
            limits=hs.Limits(bounds=(0, 2)),
            settings=hs.Settings(warm_start=on),
        )
        for on in (True, False)
    )
    assert warm.sidelobe_db == approx(cold.sidelobe_db, abs=0.02)
