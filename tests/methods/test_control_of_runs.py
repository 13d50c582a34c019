"""`start`, `time_limit`, `effort` and progress."""

import itertools
import warnings

import numpy as np
import oracles
import pytest
from pytest import approx

import hybridsynth as hs
from hybridsynth import progress

pytestmark = pytest.mark.filterwarnings("ignore:The pattern peaks:hybridsynth.DesignWarning")

LINE = hs.Array.linear(24)
PANEL = hs.Array.rectangular(10, 8)
PHASES = hs.Limits(phase_only=True)
TOP = hs.Mask(hs.Cut(-15, 15), 0.5, min_db=-0.5)
SIDES = hs.Cut(-90, -24) | hs.Cut(24, 90)

CALLS = {
    "minimax": lambda **more: hs.minimax(PANEL, hs.Outside(18), beam=(20, 30), **more),
    "gradient": lambda settings, **more: hs.minimax(
        PANEL, hs.Outside(18), beam=(20, 30), settings=hs.Settings(**vars(settings) | {"solver": "gradient"}), **more
    ),
    "monopulse": lambda **more: hs.monopulse(LINE, hs.Outside(14), beam=10, **more),
    "max_gain": lambda **more: hs.max_gain(PANEL, hs.Mask(hs.Outside(20), -25), beam=(20, 30), **more),
    "shaped": lambda **more: hs.minimax(LINE, SIDES, beam=None, masks=TOP, **more),
    "phase only": lambda **more: hs.minimax(LINE, hs.Outside(8), limits=PHASES, **more),
    "sparsify": lambda **more: hs.sparsify(hs.Array.linear(30, 0.25), hs.Mask(hs.Outside(12), -20), **more),
}


@pytest.mark.parametrize("name", ["minimax", "monopulse", "max_gain"])
def test_a_start_leaves_a_convex_optimum_where_it_is(name):
    plain = CALLS[name]()
    rng = np.random.default_rng(0)
    count = len(plain.weights)
    for start in (7j * plain.weights, rng.normal(size=count) + 1j * rng.normal(size=count)):
        design = CALLS[name](start=start)
        assert design.sidelobe_db == approx(plain.sidelobe_db, abs=0.03)
        assert np.linalg.norm(design.weights) == approx(np.linalg.norm(plain.weights), rel=0.01)


@pytest.mark.parametrize("name", ["shaped", "phase only"])
def test_a_start_decides_which_optimum_is_found(name):
    first = CALLS[name]()
    mirrored = first.weights[::-1].conj() * np.exp(0.7j)  # has the same pattern
    again = CALLS[name](start=mirrored)
    assert again.sidelobe_db <= first.sidelobe_db + 0.002
    size = np.linalg.norm(mirrored) * np.linalg.norm(again.weights)
    to_first, to_start = (abs(np.vdot(other, again.weights)) / size for other in (first.weights, mirrored))
    assert to_first < min(0.95, to_start)
    assert to_start > 0.95 or again.sidelobe_db < first.sidelobe_db - 0.1  # it may slide on down from a saddle


def test_a_start_mends_a_design_after_failures():
    whole = hs.max_gain(LINE, [TOP, hs.Mask(SIDES, -20)], beam=None)
    limits = hs.Limits(off=[3, 17])
    mended = hs.max_gain(LINE, [TOP, hs.Mask(SIDES, -20)], beam=None, limits=limits, start=whole.weights)
    assert not mended.weights[[3, 17]].any()
    assert np.abs(oracles.db(oracles.field(LINE.positions, mended.weights, np.linspace(-15, 15, 999)))).max() < 0.52
    assert max(oracles.peak_db(LINE.positions, mended.weights, s, beam=None) for s in [(-90, -24), (24, 90)]) < -19.98


def test_sparsify_does_no_worse_than_its_start():
    first = CALLS["sparsify"]()
    assert CALLS["sparsify"](start=first.weights).active.sum() <= first.active.sum()


@pytest.mark.parametrize("start", [np.ones(5), np.zeros(24), [np.nan] * 24, "uniform", (-1) ** np.arange(24)])
def test_a_bad_start_is_named(start):
    with pytest.raises(hs.InputError, match="start"):
        CALLS["phase only"](start=start)


@pytest.mark.parametrize("bad", [{"time_limit": 0}, {"time_limit": "1"}, {"effort": 0}, {"effort": np.inf}])
def test_bad_settings_are_named(bad):
    with pytest.raises(hs.InputError, match=next(iter(bad))):
        hs.Settings(**bad)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["shaped", "phase only"])
def test_effort_widens_the_search(name):
    less, usual, more = (CALLS[name](settings=hs.Settings(effort=effort)) for effort in (0.3, 1, 3))
    assert less.stats.rounds < more.stats.rounds
    assert more.sidelobe_db <= usual.sidelobe_db + 0.02 and less.met


@pytest.mark.parametrize("name", CALLS)
def test_progress_has_one_total_and_reaches_it(name):
    calls = []
    CALLS[name](settings=hs.Settings(progress=lambda *pair: calls.append(pair)))
    done, totals = zip(*calls, strict=True)
    assert len(set(totals)) == 1 and done[-1] == totals[0] and list(done) == sorted(done) and len(set(done)) > 2


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
def test_whenever_the_time_runs_out_the_answer_is_honest(name, monkeypatch, recwarn):
    """Each look at the clock counts as a second."""
    looks = itertools.count()
    monkeypatch.setattr(progress, "clock", lambda: next(looks))
    whole = CALLS[name](settings=hs.Settings(time_limit=1e9))

    def was_cut_short():
        messages = [str(warning.message) for warning in recwarn]
        recwarn.clear()
        return any("time limit" in message for message in messages)

    warnings.simplefilter("always")
    assert not was_cut_short()
    ends = set()
    for share in (1e-9, 0.1, 0.4, 0.7, 0.9):
        try:
            design = CALLS[name](settings=hs.Settings(time_limit=share * whole.stats.seconds))
        except hs.SolverError as error:
            assert "time limit" in str(error) and (error.design is None or not error.design.met)
            continue
        ends.add(design.sidelobe_db)
        assert design.met and (was_cut_short() or np.array_equal(design.weights, whole.weights))
        assert not design.bound_db > whole.sidelobe_db
        if name in ("minimax", "gradient"):
            again = hs.check(PANEL, design.weights, hs.Mask(hs.Outside(18), 0), beam=(20, 30))
            assert design.sidelobe_db == approx(-again.margin_db, abs=0.002)
    assert len(ends) > 1 or name in ("max_gain", "shaped", "sparsify")


@pytest.mark.parametrize("options", [{"beam": 10}, {"min_spacing": 0.5}])
@pytest.mark.parametrize("looks", [0.5, 4, 12])
def test_a_sparse_start_outlasts_the_time_limit(options, looks, monkeypatch):
    first = CALLS["sparsify"](**options)
    monkeypatch.setattr(progress, "clock", itertools.count().__next__)
    with pytest.warns(hs.DesignWarning, match="time limit"):
        again = CALLS["sparsify"](start=first.weights, settings=hs.Settings(time_limit=looks), **options)
    assert again.met and np.count_nonzero(again.weights) <= first.active.sum()


@pytest.mark.filterwarnings("ignore:The time limit:hybridsynth.DesignWarning")
def test_more_time_never_loses_a_design_that_was_met(monkeypatch):
    def is_met(looks):
        settings = hs.Settings(time_limit=looks)
        try:
            return hs.place_nulls(LINE, np.ones(24), hs.Points(22), depth_db=-50, limits=PHASES, settings=settings).met
        except hs.SolverError:
            return False

    monkeypatch.setattr(progress, "clock", itertools.count().__next__)
    ends = [is_met(looks) for looks in range(1, 330, 12)]
    assert ends == sorted(ends) and ends[-1] and not ends[0]


def test_a_search_that_cones_must_finish_keeps_its_symmetry():
    limits = hs.Limits(dynamic_range_db=10)
    design = hs.max_gain(hs.Array.rectangular(20, 20), hs.Mask(hs.Outside(8), -22), noise="isotropic", limits=limits)
    assert design.stats.symmetry == 8
