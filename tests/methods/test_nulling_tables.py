"""The cases of Luyen, Cuong and Hung, "Convex Optimization-Based Linear and Planar Array Pattern Nulling".

Joint counts are published. Norms, and the counts without `joint`, were computed by independent programs.
"""

import warnings

import numpy as np
import oracles
import pytest
from case_oracles import chebyshev_start

import hybridsynth as hs

ARRAYS = {"line": hs.Array.linear(20), "square": hs.Array.rectangular(20, 20)}
# The beam, the nulls, the depth, and amplitude_only.
ROWS = [
    (0, [20, 40, 58], -60, False),
    (0, [20, 40, 58], -60, True),
    (10, range(30, 61), -60, False),
    (10, range(30, 61), -90, False),
]
CHANGES = {
    ("line", True): [0.049345, 0.067803, 0.130797, 0.219211],
    ("square", True): [0.045959, 0.063151, 0.121823, 0.204171],
    ("line", False): [0.048682, 0.066904, 0.110018, 0.200937],
    ("square", False): [0.045342, 0.062314, 0.102470, 0.187151],
}
COUNTS = {("line", True): [2, 5, 7, 10], ("square", True): [2, 5, 7], ("line", False): [2, 5, 7, 9]}


def cells(table):
    return [(*key, row, value) for key, values in table.items() for row, value in enumerate(values)]


def nulled(shape, joint, norm, beam, angles, depth, amplitude_only):
    """The start and the result, once a plain sum has confirmed the depth."""
    array, is_sector = ARRAYS[shape], len(angles) > 10 and not joint
    positions, start = array.positions, chebyshev_start(array.positions, -30, beam)
    with warnings.catch_warnings():
        # The deep sector costs the beam about 1 dB, where the warning starts. Under L1 the cost depends
        # on which elements change, and that is not unique.
        if norm == "l1" or depth == -90:
            warnings.filterwarnings("ignore", "The nulls cost|The pattern peaks", hs.DesignWarning)
        weights = hs.place_nulls(
            array,
            start,
            hs.Cut(angles[0], angles[-1]) if is_sector else hs.Points(angles),
            depth_db=depth,
            beam=beam,
            norm=norm,
            joint=joint,
            limits=hs.Limits(amplitude_only=amplitude_only),
        ).weights
    fields = oracles.field(positions, weights, angles)
    if joint:
        level = oracles.db(np.linalg.norm(fields) / oracles.field(positions, start, beam))
    elif is_sector:
        level = oracles.peak_db(positions, weights, (angles[0], angles[-1]), beam=(beam, 0))
    else:
        level = oracles.db(fields / oracles.field(positions, weights, beam)).max()
    assert level <= depth + 0.02
    assert not amplitude_only or np.abs(weights.imag).max() < 1e-12
    return start, weights


@pytest.mark.parametrize(("shape", "joint", "row", "change"), cells(CHANGES))
def test_the_smallest_change(shape, joint, row, change):
    start, weights = nulled(shape, joint, "l2", *ROWS[row])
    # A sector is met to 0.02 dB, which moves the norm a little.
    found = np.linalg.norm(weights - start) / np.linalg.norm(start)
    assert found == pytest.approx(change, abs=2e-6 if joint else 1e-4)


@pytest.mark.parametrize(("shape", "joint", "row", "count"), cells(COUNTS))
def test_the_fewest_changed_elements(shape, joint, row, count):
    start, weights = nulled(shape, joint, "l1", *ROWS[row])
    assert (weights != start).sum() <= count


def test_ten_nulls_take_six_elements():
    start, weights = nulled("line", True, "l1", 10, range(30, 49, 2), -60, False)
    assert (weights != start).sum() <= 6


@pytest.mark.parametrize("joint", [False, True])
def test_nine_close_nulls_reach_200_db(joint):
    array, angles = hs.Array.linear(16), np.linspace(30, 34, 9)
    with pytest.warns(hs.DesignWarning, match="The nulls cost"):
        weights = hs.place_nulls(array, np.ones(16), hs.Points(angles), depth_db=-200, joint=joint).weights
    reference = 16 if joint else weights.sum()
    assert oracles.db(oracles.field(array.positions, weights, angles) / reference).max() <= -199.98
