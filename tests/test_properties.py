"""Random problems, judged by an independent dense search. `--problems` sets how many."""

import warnings
from dataclasses import replace

import numpy as np
import oracles
import pytest
import random_problems
from pytest import approx

import hybridsynth as hs

TOLERANCE = 0.02


def region(description):
    return getattr(hs, description[0])(*description[1:])


def solve(problem, wavelength=1.0, raised=0.0, **settings):
    array = hs.Array(problem.positions * wavelength, element=problem.element, wavelength=wavelength)
    masks = [
        hs.Mask(region(where), min(top + raised, 0) if low is None else top, min_db=low)
        for where, top, low in problem.masks
    ]
    if problem.method == "control_masks":
        return hs.control_masks(array, masks, beam=problem.beam)
    same = {
        "beam": problem.beam,
        "limits": hs.Limits(**problem.limits),
        "settings": hs.Settings(**settings),
        **problem.options,
    }
    if problem.method in ("minimax", "shaped"):
        return hs.minimax(array, region(problem.sidelobes), masks=masks, **same)
    if problem.method == "place_nulls":
        return hs.place_nulls(array, problem.start, masks[0].region, depth_db=masks[0].max_db, **same)
    return getattr(hs, problem.method)(array, masks, **same)


def efficiency(problem, weights):
    gains = problem.gains()
    return abs(gains @ weights) ** 2 / (np.linalg.norm(gains) * np.linalg.norm(weights)) ** 2


def assert_masks_hold(problem, design):
    margins = []
    for where, top, low in problem.masks:
        margins.append(top - random_problems.extreme_db(problem, design.weights, where))
        if low is not None:
            margins.append(random_problems.extreme_db(problem, design.weights, where, -1) - low)
    assert min(margins, default=0) >= -TOLERANCE
    assert -TOLERANCE <= design.margin_db <= min(margins, default=np.inf) + 0.005
    if problem.method in ("minimax", "shaped"):
        found = random_problems.extreme_db(problem, design.weights, problem.sidelobes)
        assert design.sidelobe_db - 0.1 <= found <= design.sidelobe_db + 0.005


def assert_limits_hold(problem, weights):
    limits, gains, start = problem.limits, problem.gains(), problem.start
    steering, beam, on = np.exp(-1j * np.angle(gains)), gains @ weights, weights != 0
    tapers = weights / steering * np.abs(gains).sum() / abs(beam)
    assert start is not None or beam == approx(1, abs=1e-6)
    assert not weights[list(limits.get("off", []))].any()
    assert efficiency(problem, weights) >= limits.get("min_efficiency", 0) * (1 - 1e-4)
    if limits.get("amplitude_only"):
        assert np.abs(tapers.imag).max() < 1e-7 * np.abs(tapers).max()
    if "bounds" in limits:
        sizes = tapers.real if limits["amplitude_only"] else np.abs(tapers)
        assert (sizes <= limits["bounds"][1] + 1e-4).all()
        assert (sizes[on] >= limits["bounds"][0] - 1e-4).all()
    if "dynamic_range_db" in limits:
        assert np.ptp(oracles.db(weights[on])) <= limits["dynamic_range_db"] + 1e-3
    if limits.get("phase_only"):
        assert np.abs(weights[on]) == approx(np.abs(weights).max() if start is None else np.abs(start), rel=1e-9)
    if "groups" in limits:
        shared = (tapers if limits["amplitude_only"] else weights)[on]
        same_group = np.diff(limits["groups"][on]) == 0
        assert np.abs(np.diff(shared))[same_group].max(initial=0) < 1e-8 * np.abs(shared).max()


def objective_db(problem, design):
    if problem.method == "minimax":
        return design.sidelobe_db
    if problem.method == "max_gain":
        return oracles.db(np.linalg.norm(design.weights))
    return oracles.db(0.01 + np.linalg.norm(design.weights - problem.start) / np.linalg.norm(problem.start))


def disguised(problem, rng):
    """The same problem moved, renumbered and, where that leaves the regions simple, turned about z."""
    order, limits, element = rng.permutation(len(problem.positions)), dict(problem.limits), problem.element
    if np.ndim(upper := limits.get("bounds", (0, 0))[1]):
        limits["bounds"] = (limits["bounds"][0], upper[order])
    if "groups" in limits:
        limits["groups"] = limits["groups"][order]
    if "off" in limits:
        limits["off"] = np.argsort(order)[limits["off"]]
    regions = [problem.sidelobes, *(mask[0] for mask in problem.masks)]
    angle = rng.uniform(0, 360) * all(name == "Outside" and not np.ndim(first) for name, first, *_ in regions)
    turn = oracles.vectors([90, 90, 0], [angle, angle + 90, 0]).round(16)
    if element is not None:
        element = replace(element, lean=turn.T @ element.lean[:, order if element.lean.shape[1] > 1 else [0]])
    shift, beam = rng.uniform(-9, 9, 3), (problem.beam[0], problem.beam[1] + angle)
    start = (
        None if problem.start is None else problem.start[order] * np.exp(-2j * np.pi * shift @ oracles.vectors(*beam))
    )
    return replace(
        problem,
        positions=problem.positions[order] @ turn + shift,
        element=element,
        beam=beam,
        limits=limits,
        start=start,
    )


def assert_optimum_is_firm(problem, design, seed):
    """Another route to a convex problem ends at the same objective, and never below the bound."""
    twin = disguised(problem, np.random.default_rng(seed)) if seed % 3 == 0 else problem
    settings = [{"wavelength": 0.031}, {"symmetry": False, "warm_start": False}, {"solver": "clarabel"}][seed % 3]
    other = solve(twin, **settings)
    assert_agree(problem, design, twin, other)
    if twin is problem:
        by_gradient = solve(problem, **settings | {"solver": "gradient"})
        assert_masks_hold(problem, by_gradient)
        assert_limits_hold(problem, by_gradient.weights)
        assert_agree(problem, design, problem, by_gradient)
        assert_agree(problem, other, problem, by_gradient)


def assert_agree(problem, design, twin, other):
    if problem.method == "minimax":
        for one, its_problem, bounded in ((other, twin, design), (design, problem, other)):
            if efficiency(its_problem, one.weights) >= bounded.result.origin.bound_efficiency:
                # The tolerance on fixed masks may buy a little level.
                assert one.sidelobe_db >= bounded.bound_db - (TOLERANCE if problem.masks else 1e-4)
    # Beyond this, rounding decides how far a superdirective optimum can be followed.
    if min(efficiency(problem, design.weights), efficiency(twin, other.weights)) > 1e-9:
        assert objective_db(twin, other) == approx(
            objective_db(problem, design), abs=TOLERANCE * (2 if problem.masks else 1)
        )


@pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")
def test_random_problem(seed):
    problem = random_problems.make(seed)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", hs.DesignWarning)
            design = solve(problem)
    except hs.InputError as error:
        assert any(
            word in str(error) for word in ("limits", "bounds", "min_efficiency", "holds the beam", "empty", "group")
        )
        return
    except hs.SolverError as error:
        assert not problem.is_convex, error
        return
    except hs.InfeasibleError as error:
        assert error.shortfall_db > 0
        if problem.is_convex and max(top for _, top, _ in problem.masks) + error.shortfall_db < -0.1:
            assert solve(problem, raised=error.shortfall_db + 0.05).margin_db >= -TOLERANCE
        return
    assert design.met
    assert_masks_hold(problem, design)
    assert_limits_hold(problem, design.weights)
    assert str(design)
    if problem.method == "minimax" and problem.is_convex:
        assert design.sidelobe_db <= design.bound_db + TOLERANCE or any("its bound" in str(w.message) for w in caught)
    if problem.is_convex:
        assert_optimum_is_firm(problem, design, seed)
