"""A design's own objective and masks at a set of directions, for judging many nearby weights at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..analysis.reading import Reading
from ..arrays.pattern import responses
from ..requirements.samples import Samples
from ..results.result import Result
from .drive import eirp_ceilings, full_factor, kept_in_hand

_NORM = 48  # the p-norm that stands in for the peak, so that lowering any high lobe counts
_PENALTY = 100  # for breaking a mask, against the logarithm of the objective
_POINT_PENALTY = 10  # for moving a level that was set exactly
_INSIDE = 0.999  # the penalty starts a little inside each mask, as peaks lie between the samples
_NEARLY = 0.95  # a score from which a fixed mask steers the choice of moves
_SLOPE_NORM = 12  # softer than `_NORM`, so that the choice sees more lobes than the highest
_NULL_LEVEL = 0.3  # a difference beam's null should lie this far under its sidelobes
_EIRP_STRIDE = 0.985  # one descent brings the lobes that hold the drive down to this share,
_EIRP_RECOVERY = 0.7  # and wins back this share of the decibels that rounding has cost
_REFERENCES = ("beam", "gain", "eirp")


class Candidates(NamedTuple):
    """One column for each: the fields at the rows; and the power that counts, over the sum of |w|^2."""

    fields: np.ndarray
    powers: np.ndarray


class Merit:
    """Lower is better. It is for weights near those of the `reading`, which are to be multiplied by `factor`."""

    def __init__(self, design: Result, samples: Samples, reading: Reading, factor: float) -> None:
        weights = reading.weights
        brief = design.brief
        origin = design.origin
        solved = brief.solved
        self.design = design
        self.is_eirp = origin.method == "max_eirp"
        roles = np.array([part.role for part in solved.requirements], object)
        roles[: brief.coverage is not None] = "coverage"
        roles[eirp_ceilings(solved) & self.is_eirp] = "drive"
        roles = roles[samples.owner]
        references = np.array([_REFERENCES.index(part.reference) for part in solved.requirements], int)[samples.owner]
        rows = solved.rows_along(samples, weights if brief.scan is None else weights / brief.steering)
        level = samples.level
        for role, directions, levels in _further(design):
            rows = np.vstack([rows, responses(brief.array, directions)])
            roles = np.append(roles, [role] * len(directions))
            level = np.append(level, levels * np.ones(len(directions)))
        self.references, self.target = (
            np.pad(each, (0, len(rows) - len(samples))) for each in (references, samples.target)
        )
        self.level = level
        in_hand = np.pad(kept_in_hand(design, samples, reading, factor), (0, len(rows) - len(samples)))
        self.in_hand = np.where(roles == "floor", -in_hand, in_hand)
        self.own = {
            role: np.flatnonzero(roles == role)
            for role in ("ceiling", "floor", "lowered", "coverage", "drive", "joint", "point")
        }
        beam = solved.at_beam
        if brief.reference == "peak":
            beam = responses(brief.array, design.reading.lobes.peak[None])[0]
        self.rows = np.vstack([rows, beam]) / (1 if brief.scan is None else brief.steering)
        self.sizes = np.abs(self.rows[:-1]) ** 2
        # The power is that of the noise, or of the distance from the weights to stay near.
        self.is_gain = origin.method in ("max_gain", "sparsify")
        self.near = design.weights if origin.start is None or origin.points is not None else origin.start
        self.eirp_unit = brief.gains.sum() / factor
        # The score that the "drive" rows aim at: on the way to the design's own drive, but not beyond the full one.
        lost = min(factor * np.abs(weights).max() / np.abs(design.weights).max(), 1)
        self.allowed = max(_EIRP_STRIDE * lost**_EIRP_RECOVERY, factor / full_factor(design, weights))

    def about(self, weights: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The two powers of weights + steps x are powers + slopes . x + x . products x, for real x."""
        noise = self.design.origin.noise
        touched = np.flatnonzero(steps.any(1))
        found = []
        for offset, matrix in ((weights if self.is_gain else weights - self.near, noise), (weights, None)):
            pushed = offset.conj() if matrix is None else matrix @ offset.conj()
            pulled = (
                steps[touched].conj() if matrix is None else matrix[np.ix_(touched, touched)] @ steps[touched].conj()
            )
            found.append(((offset @ pushed).real, 2 * (pushed @ steps).real, (steps[touched].T @ pulled).real))
        powers, slopes, products = map(np.array, zip(*found, strict=True))
        return powers, slopes, products

    def alone(self, weights: np.ndarray) -> Candidates:
        return Candidates((self.rows @ weights)[:, None], self.about(weights, np.empty((len(weights), 0)))[0][:, None])

    def _units(self, candidates: Candidates) -> np.ndarray:
        """What each of `_REFERENCES` refers to."""
        brief = self.design.brief
        beam = np.ones(candidates.fields.shape[1]) if brief.reference == "unit" else candidates.fields[-1] + 1e-300
        if brief.coverage is not None:
            beam = np.abs(candidates.fields[self.own["coverage"]]).min(0) + 1e-300
        gain = np.sqrt(np.maximum(candidates.powers[1], 1e-300)) * np.linalg.norm(brief.gains)
        return np.array([beam, gain, np.full(len(gain), self.eirp_unit)])

    def _relative(self, candidates: Candidates, units: np.ndarray) -> np.ndarray:
        inverse = 1 / (units[self.references] if self.references.any() else units[0])
        return (candidates.fields[:-1] * inverse - self.target[:, None]) * (1 / self.level[:, None])

    def __call__(self, candidates: Candidates) -> np.ndarray:
        units = self._units(candidates)
        scores = np.abs(self._relative(candidates, units)) + self.in_hand[:, None]
        own = self.own
        joint = np.linalg.norm(scores[own["joint"]], axis=0, keepdims=True)
        fixed = np.vstack([scores[own["ceiling"]], 2 - scores[own["floor"]], joint])
        penalty = _PENALTY * np.linalg.norm(np.maximum(fixed - _INSIDE, 0), axis=0)
        penalty += _POINT_PENALTY * np.linalg.norm(scores[own["point"]] - 1, axis=0)
        if len(own["lowered"]):
            return penalty + _log_of_the_highest(scores[own["lowered"]])
        beam = np.log(np.abs(units[0]))
        if len(own["coverage"]):
            beam -= _log_of_the_highest(1 / (scores[own["coverage"]] + 1e-300))
        if self.is_eirp:
            excess = np.linalg.norm(np.maximum(scores[own["drive"]] - self.allowed, 0), axis=0)
            return penalty + np.log(self.allowed + excess) - beam
        floor = 1e-12 * np.vdot(self.near, self.near).real
        return penalty + np.log(np.maximum(candidates.powers[0], 0) + floor) - 2 * beam * self.is_gain

    def slopes(self, now: Candidates) -> tuple[np.ndarray, np.ndarray]:
        """g and h such that a change d to one weight adds about Re(g d) + h |d|^2 to the worst lobes."""
        units = self._units(now)
        relative = self._relative(now, units)[:, 0]
        scores = np.abs(relative) + self.in_hand
        own = self.own
        floors = np.append(own["floor"], own["coverage"])
        shares = np.maximum(scores - _NEARLY, 0)
        shares[floors] = -np.maximum(2 - scores[floors] - _NEARLY, 0)
        shares[own["joint"]] = scores[own["joint"]]
        shares[own["drive"]] = np.maximum(scores[own["drive"]] - self.allowed, 0)
        top = scores[own["lowered"]].max(initial=1e-100)
        shares[own["lowered"]] = (scores[own["lowered"]] / top) ** _SLOPE_NORM / top**2
        used = np.flatnonzero(shares)
        divisors = (self.level * units[self.references, 0])[used]
        slope = 2 * (shares[used] * relative[used].conj() / divisors) @ self.rows[used]
        if self.is_eirp and not len(own["coverage"]):
            slope -= 2 * (np.linalg.norm(shares) or 1) * self.rows[-1] / units[0, 0]
        return slope, np.abs(shares[used] / divisors**2) @ self.sizes[used]


def _log_of_the_highest(scores: np.ndarray) -> np.ndarray:
    top = scores.max(0)
    return np.log(top) + np.log(((scores / top) ** _NORM).sum(0)) / _NORM


def _further(design: Result) -> list[tuple[str, np.ndarray, np.ndarray | float]]:
    """Roles, directions and levels that no requirement states."""
    brief = design.brief
    further: list[tuple[str, np.ndarray, np.ndarray | float]] = []
    if brief.joint is not None:
        further.append(("joint", brief.joint.directions, brief.joint.reference * 10 ** (brief.joint.level_db / 20)))
    if (points := design.origin.points) is not None:
        further.append(("point", points, np.abs(responses(brief.array, points) @ design.weights)))
    if brief.reference == "peak" and brief.domain is not None:  # the null of a difference beam
        further.append(("lowered", brief.domain.beam[None], _NULL_LEVEL))
    return further
