"""Nulls keep their conventions, and never destroy a beam in silence."""

import warnings

import numpy as np
import pytest
from oracles import db, field, peak_db
from pytest import approx

import hybridsynth as hs

LINE = hs.Array.linear(12)


@pytest.mark.parametrize("norm", ["l2", "l1"])
@pytest.mark.parametrize(
    ("nulls", "joint"),
    [
        (hs.Points(22), False),
        (hs.Points(22), True),
        (hs.Points(20), True),
        (hs.Points(160), False),
        (hs.Points(160), True),
        (hs.Points(np.linspace(-80, 12, 20)) | hs.Points(np.linspace(28, 80, 12)), False),
        (hs.Points(np.linspace(-80, 12, 20)) | hs.Points(np.linspace(28, 80, 12)), True),
        (hs.Cut(24, 60), False),
    ],
    ids=["near", "near joint", "beam joint", "mirror", "mirror joint", "many", "many joint", "sector"],
)
def test_a_destroyed_beam_is_never_silent(nulls, joint, norm):
    with warnings.catch_warnings():
        warnings.simplefilter("error", hs.DesignWarning)
        with pytest.raises((hs.DesignWarning, hs.InputError, hs.InfeasibleError)):
            hs.place_nulls(LINE, LINE.steer(20), nulls, joint=joint, norm=norm)


@pytest.mark.parametrize("norm", ["l2", "l1"])
@pytest.mark.parametrize("scale", [1, 3e-9j, -2e7])
def test_a_steered_solid_array_at_any_scale(scale, norm):
    positions = np.random.default_rng(6).uniform(0, 2, (30, 3))
    array, beam = hs.Array(positions), (35, 110)
    start = scale * array.steer(*beam)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hs.DesignWarning)
        design = hs.place_nulls(array, start, hs.Sector((100, 104), (-3, 2)), depth_db=-45, beam=beam, norm=norm)
    assert peak_db(positions, design.weights, (100, 104), (-3, 2), beam=beam) == approx(-45, abs=0.03)
    assert abs(db(field(positions, design.weights / scale, *beam) / 30)) < 3
    assert (design.weights == start)[~design.active].all()
