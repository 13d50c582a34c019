"""Each small known answer on every back end that can take it."""

import warnings

import numpy as np
import pytest
from oracles import dolph_db, peak_db
from pytest import approx

import hybridsynth as hs

L = hs.Array.linear
SOLVERS = ["dense", "clarabel", "osqp"]
KNOWN = {
    "dolph": (hs.minimax, L(16), hs.Outside(10), {}, dolph_db(16, 10)),
    "groups": (
        hs.minimax,
        L(32),
        hs.Outside(5),
        {"limits": hs.Limits(amplitude_only=True, groups=np.arange(32) // 4)},
        -25.094,
    ),
    "band": (hs.minimax, L(32), hs.Outside(8), {"beam": 20, "band": (0.95, 1.05)}, -42.207),
    "monopulse": (hs.monopulse, L(20), hs.Outside(12), {}, -30.382),
    "off": (hs.minimax, L(32), hs.Outside(5), {"limits": hs.Limits(off=(5, 20))}, -22.922),
    "pairs": (hs.minimax, L(32), hs.Outside(5), {"beam": 10, "limits": hs.Limits(groups=np.arange(32) // 2)}, -11.065),
    "ring": (hs.minimax, hs.Array.circular(12, 0.9), hs.Azimuth(30, 330), {"beam": (90, 0)}, -19.26),
    "ring across the seam": (hs.minimax, hs.Array.circular(12, 0.9), hs.Azimuth(210, 150), {"beam": (90, 180)}, -19.26),
}


NOT_FOR_OSQP = ("off", "band")  # the first has cones, and the second takes it 20 s


@pytest.mark.filterwarnings("ignore:The pattern peaks at", "ignore:The beam loses")
@pytest.mark.parametrize(
    ("name", "solver"),
    [(name, solver) for name in KNOWN for solver in SOLVERS if solver != "osqp" or name not in NOT_FOR_OSQP],
)
def test_known_levels(name, solver):
    method, array, region, options, level = KNOWN[name]
    with warnings.catch_warnings():
        if solver == "osqp":  # its multipliers can be too rough for a tight bound, and a warning then gives both
            warnings.filterwarnings("ignore", ".*the level is .* and its bound")
        design = method(array, region, **options, settings=hs.Settings(solver=solver))
    assert design.sidelobe_db == approx(level, abs=0.025)
    assert not design.bound_db > level + 0.005
    assert solver in design.stats.solver


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_edge_of_feasibility(solver):
    def design(level):
        return hs.max_gain(L(10), hs.Mask(hs.Outside(10), level), settings=hs.Settings(solver=solver))

    assert peak_db(L(10).positions, design(-15.6).weights, (10, 90)) <= -15.58
    for level, shortfall in [(-15.7, 0.068), (-20, 4.368)]:
        with pytest.raises(hs.InfeasibleError, match="Outside") as caught:
            design(level)
        assert caught.value.shortfall_db == approx(shortfall, abs=0.02)


@pytest.mark.parametrize(("joint", "change"), [(False, 0.048682), (True, 0.049345)])
def test_clarabel_places_nulls(joint, change):
    start, settings = hs.tapers.chebyshev(L(20), -30), hs.Settings(solver="clarabel")
    design = hs.place_nulls(L(20), start, hs.Points([20, 40, 58]), joint=joint, settings=settings)
    assert np.linalg.norm(design.weights - start) / np.linalg.norm(start) == approx(change, rel=1e-3)


@pytest.mark.parametrize(
    ("array", "limits"),
    [(hs.Array([0, 0.4, 1.0, 1.45, 2.1]), hs.Limits()), (L(12), hs.Limits(min_efficiency=0.95))],
)
def test_osqp_refuses_cones_by_name(array, limits):
    with pytest.raises(hs.InputError, match="osqp"):
        hs.minimax(array, hs.Outside(25), limits=limits, settings=hs.Settings(solver="osqp"))
