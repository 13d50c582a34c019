"""Random problems that defeat a grid and local climbs, judged by an independent dense search."""

import functools

import hard_problems
import numpy as np
import oracles
import pytest

import hybridsynth as hs

GAP = 0.0011  # dB: the proof's own, and a little for the oracle's rounding and splines
TOLERANCE = 0.02

pytestmark = pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")


def array_of(problem):
    name, *given = problem.element
    options = {"rotations": problem.turns}
    if name == "table":
        options["element"] = hs.elements.tabulated(given[0].theta, given[0].phi, given[0].values)
    elif name == "dipole":
        options |= {"element": hs.elements.dipole(given[0], 0), "polarization": given[1]}
    elif name != "isotropic":
        options["element"] = getattr(hs.elements, name)(*given)
    return hs.Array(problem.positions, **options)


def mask_of(problem, region, level):
    if problem.as_function:
        level = functools.partial(hard_problems.level_db, level)
    elif not np.isscalar(level):
        level = hs.Profile(level[1], level[2], over=level[0])
    return hs.Mask(getattr(hs, region[0])(*region[1:]), level)


def solve(problem, array):
    masks = [mask_of(problem, *mask) for mask in problem.masks]
    same = {"beam": problem.beam}
    if problem.method == "check":
        return hs.check(array, problem.weights, masks, scan=problem.scan, **same)
    if problem.method == "place_nulls":
        return hs.place_nulls(array, problem.weights, masks[0].region, depth_db=masks[0].max_db, **same)
    if problem.method == "minimax":
        return hs.minimax(array, masks[0].region, scan=problem.scan, limits=hs.Limits(min_efficiency=0.3), **same)
    return hs.max_gain(array, masks, **same)


def assert_measure_is_right(problem, array):
    metrics = hs.measure(array, problem.weights, beam=0)
    reported = -200 if np.isnan(metrics.sidelobe_db) else metrics.sidelobe_db
    summits, islands = hard_problems.lobes_db(problem, problem.weights, reported)
    # The map's own peak may lie a little under the true one, and its summits under theirs.
    assert islands.max(initial=-np.inf) <= reported + 0.02
    assert np.isnan(metrics.sidelobe_db) or np.abs(summits - reported).min() < 0.1


def assert_scan_holds(problem, design):
    ((_, radius), level), weights = problem.masks[0], design.weights
    reported = design.sidelobe_db if problem.method == "minimax" else level - design.margin_db
    assert reported - 1.5 <= hard_problems.scanned_db(problem, weights, radius) <= reported + GAP
    assert not design.sidelobe_db > design.bound_db + TOLERANCE


def assert_masks_hold(problem, design):
    excess = max(hard_problems.excess_db(problem, design.weights, *mask) for mask in problem.masks)
    assert excess <= -design.margin_db + GAP or excess < -200
    assert problem.method == "check" or (design.met and excess <= TOLERANCE)
    reference = problem.field(design.weights, oracles.vectors(*problem.beam))
    for proof in design.result.reading.proofs:  # each witness is a true value
        size = abs(problem.field(design.weights, proof.worst.directions) / reference)
        is_rough = problem.element[0] == "cosine" and problem.turns is not None  # a rounding then moves it
        assert is_rough or size == pytest.approx(proof.worst.score * proof.worst.level, rel=1e-3, abs=1e-12)


def test_hard_problem(hard_seed):
    problem = hard_problems.make(hard_seed)
    array = array_of(problem)
    if problem.method == "measure":
        assert_measure_is_right(problem, array)
        return
    try:
        design = solve(problem, array)
    except hs.InfeasibleError as error:
        assert error.shortfall_db > 0
        return
    except hs.InputError as error:
        assert "holds the beam" in str(error) or "No element has" in str(error)
        return
    (assert_scan_holds if problem.scan else assert_masks_hold)(problem, design)
    is_extreme = design.result.brief.efficiency(design.weights) < 1e-6
    doubts = [proof.doubt for proof in design.result.reading.proofs]
    # Scanning a flat array of these is a search in four dimensions, which may pass the budget. The levels still held.
    is_vast = problem.scan and problem.element[0] in ("table", "dipole") and problem.positions[:, 1].any()
    assert is_extreme or any(doubts) == problem.as_function or (is_vast and "budget" in doubts[0]), doubts
