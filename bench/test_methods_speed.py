"""Response control, nulling and sparse arrays against the same problems in CVXPY with Clarabel."""

from pathlib import Path

import jobs
import numpy as np
import peers
import pytest

import hybridsynth as hs
from hybridsynth.arrays.pattern import responses
from hybridsynth.spec.document import load

pytestmark = pytest.mark.filterwarnings("ignore::hybridsynth.DesignWarning")


def test_control_masks(race):
    array = hs.Array.linear(80)

    def peer():
        angles = [np.arange(start, stop + 0.01, 0.1) for start, stop, _ in jobs.MASKS_80]
        levels = np.repeat([10 ** (level / 20) for *_, level in jobs.MASKS_80], [len(part) for part in angles])
        peers.least_norm(
            peers.steering(array.positions, 50)[0], peers.steering(array.positions, np.concatenate(angles)), levels
        )

    def ours():
        return hs.control_masks(array, jobs.masks_80(), beam=50)

    race("`control_masks`, line of 80", ours, "Clarabel", peer, 50, 5, lambda design: f"{design.stats.rounds} steps")


@pytest.mark.parametrize(("norm", "rounds", "target"), [("l2", 0, 10), ("l1", 10, 5)])
@pytest.mark.parametrize(("beam", "nulls"), [(0, [20, 40, 58]), (10, list(range(30, 61)))], ids=["3 nulls", "31 nulls"])
def test_joint_nulls(race, norm, rounds, target, beam, nulls):
    array = hs.Array.rectangular(20, 20)
    start = hs.tapers.chebyshev(array, -30) * array.steer(beam)

    def peer():
        peers.joint_nulls(peers.steering(array.positions, nulls), start, 1e-3 * np.abs(start).sum(), rounds)

    def ours():
        return hs.place_nulls(array, start, hs.Points(nulls), beam=beam, norm=norm, joint=True)

    name = f"`place_nulls`, {norm.upper()}, 20 x 20, {len(nulls)} joint nulls"
    race(name, ours, "Clarabel", peer, target, 3 if rounds else 21, lambda design: f"{design.active.sum()} changed")


@pytest.mark.slow
def test_sparse_example(race):
    spec = load(Path(__file__).parents[1] / "reference_cases/sparse-arcs-1.toml")
    phi, rows, targets, levels = np.arange(-180.0, 180), [], [], []
    for mask in spec.arguments["masks"]:
        inside = phi[mask.region.contains(peers.vectors(90, phi))]
        rows.append(responses(spec.array.model, peers.vectors(90, inside), part=mask.component))
        targets.append(0 * inside if mask.target is None else mask.target(90 + 0 * inside, inside))
        levels.append(np.full(len(inside), 10 ** (mask.max_db / 20)))
    counts = []

    def peer():
        counts.append(peers.reweighting(*map(np.concatenate, (rows, targets, levels)), spec.arguments["threshold"]))

    def note(design):
        return f"{design.active.sum()} elements against {counts[-1]}"

    race("`sparsify`, two arcs", spec.solve, "Clarabel", peer, 3, 3, note)
