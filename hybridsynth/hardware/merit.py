"""A design's own objective and masks at a set of directions, for judging many nearby weights at once."""

from __future__ import annotations

import numpy as np

from ..arrays.pattern import responses
from ..requirements.samples import Samples
from ..results.result import Result

_NORM = 48  # the p-norm that stands in for the peak, so that lowering any high lobe counts
_PENALTY = 100  # for breaking a mask, against the logarithm of the objective
_POINT_PENALTY = 10  # for moving a level that was set exactly
_INSIDE = 0.999  # the penalty starts a little inside each mask, as peaks lie between the samples
_NEARLY = 0.95  # a score from which a fixed mask steers the choice of moves
_SLOPE_NORM = 12  # softer than `_NORM`, so that the choice sees more lobes than the highest
_NULL_LEVEL = 0.3  # a difference beam's null should lie this far under its sidelobes


class Merit:
    """Lower is better. The candidates come as `fields` (rows times weights) and `power`, one column each."""

    def __init__(self, design: Result, samples: Samples) -> None:
        brief = design.brief
        origin = design.origin
        solved = design.brief.solved
        self.design = design
        parts = [solved.requirements[owner] for owner in samples.owner]
        rows = solved.rows_along(samples, brief.to_solved(design.weights))
        self.roles = np.array([part.role for part in parts], str)
        self.level = samples.level
        self.target = samples.target
        extra = []
        if brief.joint is not None:
            extra.append(("joint", brief.joint.directions, brief.joint.reference * 10 ** (brief.joint.level_db / 20)))
        if origin.points is not None:
            extra.append(("point", origin.points, np.abs(responses(brief.array, origin.points) @ design.weights)))
        if brief.reference == "peak" and brief.domain is not None:  # the null of a difference beam
            extra.append(("lowered", brief.domain.beam[None], _NULL_LEVEL))
        for role, directions, level in extra:
            rows = np.vstack([rows, responses(brief.array, directions)])
            self.roles = np.append(self.roles, [role] * len(directions))
            self.level = np.append(self.level, level * np.ones(len(directions)))
            self.target = np.append(self.target, np.zeros(len(directions)))
        reference = solved.at_beam
        if brief.reference == "peak":
            reference = responses(brief.array, design.reading.lobes.peak[None])[0]
        self.rows = np.vstack([rows, reference]) / (1 if brief.scan is None else brief.steering)
        # The power is that of the noise, or of the distance from the weights to stay near.
        self.is_gain = origin.method in ("max_gain", "sparsify")
        self.near = design.weights if origin.start is None or origin.points is not None else origin.start

    def powers(self, weights: np.ndarray, steps: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The power of weights + steps x is power + slopes . x + x . products x, for real x."""
        noise = self.design.origin.noise
        offset = weights if self.is_gain else weights - self.near
        pushed, pulled = (part.conj() if noise is None else noise @ part.conj() for part in (offset, steps))
        return float((offset @ pushed).real), 2 * (pushed @ steps).real, (steps.T @ pulled).real

    def _relative(self, fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        reference = np.ones(fields.shape[1]) if self.design.brief.reference == "unit" else fields[-1] + 1e-300
        return (fields[:-1] / reference - self.target[:, None]) / self.level[:, None], np.abs(reference)

    def __call__(self, fields: np.ndarray, power: np.ndarray | float) -> np.ndarray:
        relative, reference = self._relative(fields)
        scores = np.abs(relative)
        roles = self.roles
        joint = np.linalg.norm(scores[roles == "joint"], axis=0, keepdims=True)
        fixed = np.vstack([scores[roles == "ceiling"], 2 - scores[roles == "floor"], joint])
        penalty = _PENALTY * np.linalg.norm(np.maximum(fixed - _INSIDE, 0), axis=0)
        penalty += _POINT_PENALTY * np.linalg.norm(scores[roles == "point"] - 1, axis=0)
        if len(lowered := scores[roles == "lowered"]):
            top = lowered.max(0)
            return penalty + np.log(top) + np.log(((lowered / top) ** _NORM).sum(0)) / _NORM
        floor = 1e-12 * np.vdot(self.near, self.near).real
        return penalty + np.log((np.maximum(power, 0) + floor) / (reference**2 if self.is_gain else 1))

    def slopes(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """g and h such that a change d to one weight adds about Re(g d) + h |d|^2 to the worst lobes."""
        relative, reference = (part[..., 0] for part in self._relative((self.rows @ weights)[:, None]))
        scores = np.abs(relative)
        is_floor = self.roles == "floor"
        lowered = self.roles == "lowered"
        shares = np.maximum(np.where(is_floor, 2 - scores, scores) - _NEARLY * (self.roles != "joint"), 0) * ~lowered
        shares[lowered] = (scores[lowered] / scores[lowered].max(initial=0)) ** _SLOPE_NORM / scores[lowered].max(
            initial=0
        ) ** 2
        turn = np.exp(-1j * np.angle(self.rows[-1] @ weights)) if self.design.brief.reference != "unit" else 1
        pull = shares * np.where(is_floor, -1, 1) * relative.conj() * turn / (self.level * reference)
        return 2 * pull @ self.rows[:-1], (shares / (self.level * reference) ** 2) @ np.abs(self.rows[:-1]) ** 2
