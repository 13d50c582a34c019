"""Random problems in engineers' terms, judged by an independent dense search. `--problems` sets how many."""

import engineers_problems
import numpy as np
import pytest
from pytest import approx
from region_oracles import Judged, kind_of, listed

import hybridsynth as hs

TOLERANCE = 0.02
PROOF = 0.0021  # of a level and of a coverage's least field, and the oracle's nudge
SEARCH = 0.05  # by which the oracle may miss a corner


def region_of(given):
    if isinstance(given, list):
        return [region_of(part) for part in given]
    kind, arguments = kind_of(given)
    arguments = list(np.transpose(arguments)) if kind == "points" else arguments
    build = getattr(hs, kind.capitalize())
    region = build(**arguments) if isinstance(arguments, dict) else build(*listed(arguments))
    region = region & region_of(given["within"]) if "within" in given else region
    return region - region_of(given["minus"]) if "minus" in given else region


def level_of(given):
    if not isinstance(given, dict):
        return given
    over = next(iter(given))
    return hs.Profile(given[over], given["db"], over=over, log=given.get("log", False))


def mask_of(given):
    return hs.Mask(region_of(given["region"]), **{key: level_of(given[key]) for key in given.keys() - {"region"}})


def solve(problem, **settings):
    array = hs.Array(problem.positions, element=problem.q and hs.elements.cosine(problem.q))
    array = array.rated(element_gain_dbi=problem.gain_dbi, element_power_dbw=problem.power_dbw)
    masks = [mask_of(mask) for mask in problem.masks]
    beam = problem.beam if isinstance(problem.beam, tuple) else region_of(problem.beam)
    if problem.method == "check":
        return hs.check(array, problem.weights, masks, beam=beam)
    same = {"beam": beam, "limits": hs.Limits(**problem.limits), "settings": hs.Settings(**settings)}
    if problem.method == "minimax":
        return hs.minimax(array, region_of(problem.sidelobes), masks=masks, **same)
    return getattr(hs, problem.method)(array, masks, **same)


def judged(problem, weights):
    return Judged(problem.positions, problem.q, weights, problem.beam, problem.gain_dbi, problem.power_dbw)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")
def test_engineers_problem(engineers_seed):
    problem = engineers_problems.make(engineers_seed)
    is_convex = isinstance(problem.beam, tuple) and "phase_only" not in problem.limits
    has_gain_masks = any(mask.get("reference") == "gain" for mask in problem.masks)
    try:
        design = solve(problem)
    except hs.InputError as error:
        sky = judged(problem, np.ones(len(problem.positions))).sky
        regions = [mask["region"] for mask in problem.masks] + [problem.sidelobes or {"cone": [0, 0, 1]}]
        assert "empty" in str(error) and min(len(sky.samples(region)[0]) for region in regions) < 20, error
        return
    except (hs.SolverError, hs.InfeasibleError) as error:
        assert isinstance(error, hs.InfeasibleError) or not is_convex or has_gain_masks, error
        return
    pattern = judged(problem, design.weights)
    # In a null a level has no digits to compare.
    has_null = pattern.beam_db < -25 or (design.margin_db < -15 and any("min_db" in mask for mask in problem.masks))
    if problem.method == "check" and has_null:
        assert not design.met or not problem.masks or pattern.beam_db < -25
        return
    assert design.proved and (design.met or problem.method == "check") and str(design)
    least = design.gain_dbi - pattern.offset_db("gain")
    assert least - PROOF <= pattern.beam_db <= least + SEARCH
    if problem.masks:
        margin = -max(map(pattern.excess_db, problem.masks))
        assert design.margin_db - PROOF <= margin <= design.margin_db + SEARCH
    if problem.sidelobes:
        assert design.sidelobe_db - SEARCH <= pattern.level_db(problem.sidelobes) <= design.sidelobe_db + PROOF
    if problem.method == "max_eirp":
        assert np.abs(design.weights).max() <= 1 + 1e-12
        assert design.eirp_dbw == approx(least + pattern.offset_db("eirp"), abs=1e-6)
    if is_convex and (problem.method == "max_eirp" or (problem.method == "max_gain" and has_gain_masks)):
        assert_the_bound_holds(problem, design, "clarabel" if engineers_seed % 2 else "gradient")


def assert_the_bound_holds(problem, design, solver):
    """For weights that another route finds, too. The tolerance on the masks may buy a little."""
    figure = "eirp_dbw" if problem.method == "max_eirp" else "gain_dbi"
    is_exact = not any("not convex" in warning for warning in design.result.warnings)
    assert design.bound_db - TOLERANCE <= getattr(design, figure) or not is_exact
    assert getattr(design, figure) <= design.bound_db + TOLERANCE
    try:
        other = solve(problem, solver=solver, symmetry=False)
    except hs.SolverError:
        assert problem.method == "max_gain"
        return
    assert getattr(other, figure) <= design.bound_db + TOLERANCE
    assert other.bound_db == approx(design.bound_db, abs=2 * TOLERANCE)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")
@pytest.mark.parametrize("number", [331, 575, 952], ids=["falling slope", "rising slope", "sharp corner"])
def test_angles_off_a_coverage(number):
    test_engineers_problem(number)
