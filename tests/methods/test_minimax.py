"""Bad input, warnings and progress of the main job, and the designs that it is compared with."""

import io
import sys

import numpy as np
import pytest
from oracles import efficiency, peak_db
from pytest import approx

import hybridsynth as hs
from hybridsynth import progress

L = hs.Array.linear
OUT = hs.Outside(20)


@pytest.mark.parametrize(
    ("sidelobes", "options", "word"),
    [
        (OUT, {"beam": np.nan}, "beam"),
        (OUT, {"beam": (0, 0, 0)}, "beam"),
        (OUT, {"beam": None}, "beam"),
        (hs.Outside(120), {}, "empty|no direction"),
        ([], {}, "sidelobes"),
        (20, {}, "sidelobes"),
        (hs.Cut(-10, 90), {}, "beam"),
        (hs.Points([0, 30]), {}, "beam"),
        (hs.Cone(25, 0, 10), {"beam": 20}, "beam"),
        (hs.Cut(-40, -10, phi=180), {"beam": 20}, "beam"),
        (OUT, {"limits": hs.Limits(bounds=(0, 0.9))}, "bounds"),
        (OUT, {"limits": hs.Limits(amplitude_only=True, bounds=(1.1, 2))}, "bounds"),
        (OUT, {"limits": hs.Limits(bounds=(0, np.full(7, 2)))}, "bounds"),
        (OUT, {"limits": hs.Limits(bounds=(0, 1.1), off=[0, 1])}, "bounds"),
        (OUT, {"limits": hs.Limits(off=[8])}, "off"),
        (OUT, {"limits": hs.Limits(off=range(8))}, "off"),
        (OUT, {"limits": hs.Limits(groups=[0, 1])}, "groups"),
        (OUT, {"limits": {"amplitude_only": True}}, "limits"),
        (OUT, {"masks": hs.Mask(hs.Cut(30, 40), 30)}, "sign|negative"),
        (OUT, {"masks": hs.Mask(hs.Cut(30, 40), lambda t, p: t * np.nan)}, "mask 1.*finite"),
        (OUT, {"masks": hs.Mask(hs.Cut(30, 40), lambda t, p: 30 + 0 * t)}, "sign|negative"),
        (OUT, {"masks": hs.Mask(hs.Cut(30, 40), -30, component="cross")}, "scalar|cross"),
        (OUT, {"band": (1.1, 0.9)}, "band"),
        (OUT, {"band": (1e9, 2e9)}, "band"),
        (OUT, {"scan": -5}, "scan"),
        (hs.Cut(30, 40), {"scan": 10}, "scan"),
    ],
)
def test_bad_input_is_named(sidelobes, options, word):
    with pytest.raises(hs.InputError, match=word):
        hs.minimax(L(8), sidelobes, **options)


def test_a_beam_where_no_element_radiates():
    with pytest.raises(hs.InputError, match="beam"):
        hs.minimax(L(8, element=hs.elements.cosine()), OUT, beam=120)


def test_a_hidden_back_lobe_draws_a_warning():
    layer = hs.Array.rectangular(4, 4).positions
    array = hs.Array(np.vstack([layer, layer + np.array([0, 0, 0.08])]))
    with pytest.warns(hs.DesignWarning) as caught:
        design = hs.minimax(array, hs.Outside(30))
    behind = peak_db(array.positions, design.weights, (90, 180), (0, 360))
    assert behind > 1
    assert any("Beyond it" in str(warning.message) for warning in caught)


def taylor_on_the_inscribed_disc(array, level):
    inside, weights = np.linalg.norm(array.positions, axis=1) <= 8, np.zeros(len(array))
    weights[inside] = hs.tapers.taylor(array.select(inside), level, nbar=9)
    return weights


@pytest.mark.parametrize(
    ("taper", "levels", "best", "expected"),
    [
        (hs.tapers.chebyshev, np.arange(-26.46, -26.2, 0.04), -26.34, 0.829),
        (taylor_on_the_inscribed_disc, np.arange(-29.8, -29.3, 0.05), -29.46, 0.704),
    ],
    ids=["chebyshev", "taylor"],
)
@pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")
def test_classical_tapers_at_their_best_level(taper, levels, best, expected):
    array, mask = hs.Array.rectangular(32, 32), hs.Mask(hs.Outside(5), -1)
    margin, weights = max(
        ((hs.check(array, weights, mask, beam=0).margin_db, weights) for weights in (taper(array, x) for x in levels)),
        key=lambda pair: pair[0],
    )
    assert -1 - margin == approx(best, abs=0.05)
    assert efficiency(weights) == approx(expected, abs=0.003)


JOBS = {
    "minimax": lambda **options: hs.minimax(L(16), OUT, **options),
    "monopulse": lambda **options: hs.monopulse(L(16), OUT, **options),
    "max_gain": lambda **options: hs.max_gain(L(16), hs.Mask(OUT, -30), **options),
    "place_nulls": lambda **options: hs.place_nulls(L(16), np.ones(16), hs.Points(40), norm="l1", **options),
    "sparsify": lambda **options: hs.sparsify(L(16), hs.Mask(OUT, -20), **options),
}


@pytest.mark.parametrize("name", JOBS)
def test_progress_rises_to_its_total(name):
    calls = []
    JOBS[name](settings=hs.Settings(progress=lambda done, total: calls.append((done, total))))
    done, total = np.array(calls).T
    assert (np.diff(done) >= 0).all()
    assert (done <= total).all()
    assert done[-1] == total[-1]


@pytest.mark.parametrize(
    ("terminal", "setting", "shown"), [(False, None, False), (True, False, False), (True, None, True)]
)
def test_a_bar_shows_only_on_a_terminal(terminal, setting, shown, monkeypatch, capfd):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setattr("tqdm.tqdm.monitor_interval", 0)
    monkeypatch.setattr(sys, "stderr", stream := Stream())
    JOBS["minimax"](settings=hs.Settings(progress=setting))
    assert bool(stream.getvalue()) == shown
    assert capfd.readouterr() == ("", "")
