"""Weights on the hardware's grid: round, then search the neighbouring codes."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .. import checks
from ..convex.problem import group_labels
from ..errors import InputError
from ..methods.run import running
from ..requirements.requirement import Samples
from ..results.design import Design
from .merit import Merit

_PASSES = 8  # of the peak search, each followed by a descent
_BATCH = 1_500_000  # field values judged at once


def quantize(design: Design, *, phase_bits: int | None = None, amplitude_step_db: float | None = None) -> Design:
    """The design with phases on multiples of 360 / 2^phase_bits, and amplitudes whole steps below the largest.

    Either may be None, to leave it continuous. The result is never worse than rounding: first in its masks,
    then in the design's own objective. It is scaled by a positive number to |F(beam)| = 1. A mask that is
    lost gives a warning and a negative `margin_db`.
    """
    checks.instance(design, "design", Design)
    if phase_bits is None and amplitude_step_db is None:
        raise InputError("quantize needs phase_bits, amplitude_step_db or both.")
    turn = 0.0 if phase_bits is None else 2 * math.pi / 2 ** checks.whole(phase_bits, "phase_bits", 1, 32)
    step = 0.0 if amplitude_step_db is None else checks.positive(amplitude_step_db, "amplitude_step_db")
    with running("quantize", None, None) as run:
        run.brief = design._brief
        grid = _Grid(design, turn, step * math.log(10) / 20)
        codes = _searched(design, grid)
        weights = grid.weights(codes)
        scale = 1 / abs(run.brief.response(weights))
        parts = [f"{phase_bits} bits of phase"] * bool(turn) + [f"amplitude steps of {step:g} dB"] * bool(step)
        start = None if design._origin.start is None else design._origin.start * scale
        run.origin = replace(design._origin, start=start, notes=(("quantised", " and ".join(parts)),))
        result = run.design(None, weights * scale)
        result.stats = replace(result.stats, solver="code search")
        if not result._passes:
            fixed = (finding for finding in result._findings if finding.role != "lowered")
            lost = min(fixed, key=lambda finding: finding.margin_db)
            result._caution(
                f"Quantised, the weights miss {lost.name} by {-lost.margin_db:.2f} dB at {lost.where}. Use finer "
                "steps, or design with a margin."
            )
        return result


class _Grid:
    """Codes (2, n) count steps of the logarithm of amplitude, and of phase, from plain rounding."""

    def __init__(self, design: Design, turn: float, step: float) -> None:
        ideal = design._weights
        self.limits = design._origin.limits
        self.brief = design._brief
        self.on = ideal != 0
        self.steps = np.array([step, turn])
        top = np.abs(ideal).max()
        exact = np.array([np.log(np.where(self.on, np.abs(ideal) / top, 1)), np.angle(ideal)])
        sizes = np.where(self.steps > 0, self.steps, 1)[:, None]
        self.base = np.where(self.steps[:, None] > 0, np.rint(exact / sizes) * sizes, exact)
        self.top = top
        labels = np.where(self.on, group_labels(self.limits, len(ideal)), -1)
        # Real amplitudes stay real, unless rounding has already moved their phases.
        turns = turn and not (self.limits.amplitude_only and np.abs(self.base[1] - exact[1])[self.on].max() < 1e-9)
        each = np.where(self.on, np.arange(len(ideal)), -1)
        kinds = [(0, labels)] * bool(step and not self.limits.phase_only)
        kinds += [(1, each if self.limits.amplitude_only else labels)] * bool(turns)
        self.moves = [
            (kind, sign, members) for kind, shared in kinds for members in _members(shared) for sign in (-1, 1)
        ]

    def weights(self, codes: np.ndarray) -> np.ndarray:
        logarithm, phase = self.base + codes * self.steps[:, None]
        return self.top * self.on * np.exp(logarithm + 1j * phase)

    def moved(self, codes: np.ndarray, moves: list[int]) -> np.ndarray:
        codes = codes.copy()
        for kind, sign, members in (self.moves[move] for move in moves):
            codes[kind, members] += sign
        return codes

    def strain(self, weights: np.ndarray) -> float:
        """How far weights are beyond the limits, as a ratio; 1 within them."""
        limits = self.limits
        brief = self.brief
        sizes = np.abs(weights)
        ratios = [1.0]
        if brief.reference == "beam":
            beam = abs(brief.at_beam @ weights) + 1e-300
            sizes = sizes * brief.gains.sum() / beam
            ratios.append(
                (limits.min_efficiency or 0) * np.vdot(weights, weights).real * (brief.gains @ brief.gains) / beam**2
            )
        if limits.bounds is not None:
            lower, upper = (np.broadcast_to(side, len(sizes))[self.on] for side in limits.bounds)
            ratios += [(sizes[self.on] / (np.maximum(upper, -lower) + 1e-300)).max(), (lower / sizes[self.on]).max()]
        if limits.dynamic_range_db is not None:
            ratios.append(sizes.max() / sizes[self.on].min() / 10 ** (limits.dynamic_range_db / 20))
        return max(ratios)


def _members(labels: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(labels, kind="stable")[np.count_nonzero(labels < 0) :]
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _searched(design: Design, grid: _Grid) -> np.ndarray:
    """Descend on sampled lobes, add the true peaks, and repeat. The best by the true figures wins."""
    brief = design._brief
    codes = np.zeros(grid.base.shape)
    search = brief.solved.search()
    best = ((math.inf, math.inf), codes)
    samples = Samples.join([])
    lowered = np.array([part.role == "lowered" for part in brief.requirements], bool)
    for count in range(_PASSES + 1):
        weights = grid.weights(codes)
        tapers = weights if brief.scan is None else weights / brief.steering
        survey = search.survey(tapers / brief.solved.response(tapers))
        peaks = survey.peaks(0.7 * np.where(lowered, survey.highest, np.minimum(survey.highest, 1)))
        fresh = search.thin(peaks, 0.3)
        samples = search.thin(Samples.join([fresh, samples]), 0.05)[: max(len(fresh), 3000)]
        merit = Merit(design, samples)
        power = merit.powers(weights, np.empty((len(weights), 0)))[0]
        objective = merit((merit.rows @ weights)[:, None], np.array([power]))[0]
        broken = peaks.score[~lowered[peaks.owner]].max(initial=1)
        if brief.joint is not None:
            broken = max(
                broken, 10 ** (-brief.joint.finding(brief.array, weights / brief.response(weights)).margin_db / 20)
            )
        rank = (broken, peaks.score[lowered[peaks.owner]].max() if lowered.any() else objective)
        best = min(best, (rank, codes), key=lambda pair: pair[0])
        if count == _PASSES or not grid.moves or (after := _descended(grid, merit, codes)) is codes:
            break
        codes = after
    return best[1]


def _descended(grid: _Grid, merit: Merit, codes: np.ndarray) -> np.ndarray:
    """Take the best single move, or failing that the best pair, until neither helps."""
    owner = np.repeat(np.arange(len(grid.moves)), [len(members) for _, _, members in grid.moves])
    elements = np.concatenate([members for _, _, members in grid.moves])
    factors = np.array([np.exp(sign * grid.steps[kind] * (1, 1j)[kind]) - 1 for kind, sign, _ in grid.moves])
    allowed = grid.strain(grid.weights(0 * codes)) * (1 + 1e-12)
    few = min(len(grid.moves), 160, max(16, math.isqrt(2 * _BATCH // len(merit.rows))))
    for _ in range(min(10 * len(grid.on), 300)):
        weights = grid.weights(codes)
        rng = np.random.default_rng(int(np.abs(codes).sum()))
        changes = weights[elements] * factors[owner]
        slope, bend = merit.slopes(weights)
        promise = np.bincount(owner, (slope[elements] * changes).real + bend[elements] * np.abs(changes) ** 2)
        chosen = np.lexsort((rng.random(len(promise)), promise))[:few]
        steps = np.zeros((len(weights), few), complex)
        for column, move in enumerate(chosen):
            steps[grid.moves[move][2], column] = weights[grid.moves[move][2]] * factors[move]
        touched = np.flatnonzero(steps.any(1))
        fields = (merit.rows @ weights)[:, None]
        shifts = merit.rows[:, touched] @ steps[touched]
        power, slopes, products = merit.powers(weights, steps)
        now = merit(fields, np.array([power]))[0]
        alone = slopes + products.diagonal()
        better = None
        first, second = np.nonzero(np.triu(np.abs(steps[touched]).T @ np.abs(steps[touched]) == 0))
        for picks in ([np.arange(few)], [first, second]):
            shared = 2 * products[first, second] if len(picks) == 2 else 0
            values = merit(
                fields + sum(shifts[:, pick] for pick in picks), power + shared + sum(alone[pick] for pick in picks)
            )
            gains = np.argsort(values)[: min(50, np.count_nonzero(values < now - 1e-9))]
            trials = (grid.moved(codes, [chosen[pick[i]] for pick in picks]) for i in gains)
            if (
                better := next((trial for trial in trials if grid.strain(grid.weights(trial)) <= allowed), None)
            ) is not None:
                break
        if better is None:
            break
        codes = better
    return codes
