"""Weights on the hardware's grid: round, then search the neighbouring codes."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .. import checks
from ..analysis.reading import Reading
from ..errors import InputError
from ..methods.run import running
from ..requirements.limits import group_labels
from ..requirements.samples import Samples
from ..results.design import Design, delivered, result_of
from ..results.result import Result, Stats
from ..terms.joint_null import JointNull
from ..terms.stated import limit_terms
from .merit import Merit

_PASSES = 8  # of the peak search, each followed by a descent
_BATCH = 1_500_000  # field values judged at once
_WATCHED = 0.7  # a lobe with this share of the worst score may become the worst
_APART = 0.3  # of a lobe, between new samples
_SAME = 0.05  # and between those that are kept from earlier passes,
_SAMPLES = 3000  # up to this many
_FEWEST_MOVES = 16  # the most promising moves, which are tried alone and in pairs
_MOST_MOVES = 160
_STEPS = 300  # of one descent,
_STEPS_EACH = 10  # or this many for each element
_TRIES = 50  # of the best moves, to find one that keeps the limits
_AMPLITUDE_LIMITS = ("bounds", "dynamic_range_db", "min_efficiency")


def quantize(design: Design, *, phase_bits: int | None = None, amplitude_step_db: float | None = None) -> Design:
    """The design with phases on multiples of 360 / 2^phase_bits, and amplitudes whole steps below the largest.

    Either may be None, to leave it continuous. The result is never worse than rounding: first in its masks,
    then in the design's own objective. It is scaled by a positive number to |F(beam)| = 1. A mask that is
    lost gives a warning and a negative `margin_db`.
    """
    ideal = result_of(design)
    if phase_bits is None and amplitude_step_db is None:
        raise InputError("quantize needs phase_bits, amplitude_step_db or both.")
    turn = 0.0 if phase_bits is None else 2 * math.pi / 2 ** checks.whole(phase_bits, "phase_bits", 1, 32)
    step = 0.0 if amplitude_step_db is None else checks.positive(amplitude_step_db, "amplitude_step_db")
    with running("quantize", design.array, None, None) as run:
        grid = _Grid(ideal, turn, step * math.log(10) / 20)
        weights = grid.weights(_searched(ideal, grid))
        scale = 1 / abs(ideal.brief.response(weights))
        parts = [f"{phase_bits} bits of phase"] * bool(turn) + [f"amplitude steps of {step:g} dB"] * bool(step)
        start = None if ideal.origin.start is None else ideal.origin.start * scale
        origin = replace(ideal.origin, start=start, quantised=True, notes=(("quantised", " and ".join(parts)),))
        result = Result.of(ideal.brief, weights * scale, origin, Stats(solver="code search", rounds=1))
        if (fault := result.verdict.fault) is not None:
            result = result.warning(f"Quantised, the weights {fault}. Use finer steps, or design with a margin.")
        return delivered(design.array, run.timed(result))


class _Grid:
    """Codes (2, n) count steps of the logarithm of amplitude, and of phase, from plain rounding."""

    def __init__(self, design: Result, turn: float, step: float) -> None:
        ideal = design.weights
        self.limits = design.origin.limits
        self.brief = design.brief
        # The moves keep the other limits, or rounding has lost them for good.
        terms = limit_terms(design.brief, design.origin)
        self.amplitude_limits = [term for term in terms if term.name in _AMPLITUDE_LIMITS]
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

    def strains(self, codes: np.ndarray) -> np.ndarray:
        """How far the weights go beyond each limit on their amplitudes; 0 within it."""
        reading = Reading(self.brief, self.weights(codes))
        return np.array([max(term.strain(reading)[0], 0) for term in self.amplitude_limits])


def _members(labels: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(labels, kind="stable")[np.count_nonzero(labels < 0) :]
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _searched(design: Result, grid: _Grid) -> np.ndarray:
    """Descend on sampled lobes, add the true peaks, and repeat. The best by the true figures wins."""
    brief = design.brief
    codes = np.zeros(grid.base.shape)
    search = brief.solved.search()
    best = ((math.inf, math.inf), codes)
    samples = Samples.join([])
    lowered = brief.has_role("lowered")
    for count in range(_PASSES + 1):
        weights = grid.weights(codes)
        survey = search.survey(brief.to_solved(weights))
        peaks = survey.peaks(_WATCHED * np.where(lowered, survey.highest, np.minimum(survey.highest, 1)))
        fresh = search.thin(peaks, _APART)
        samples = search.thin(Samples.join([fresh, samples]), _SAME)[: max(len(fresh), _SAMPLES)]
        merit = Merit(design, samples)
        power = merit.powers(weights, np.empty((len(weights), 0)))[0]
        objective = merit((merit.rows @ weights)[:, None], np.array([power]))[0]
        broken = peaks.score[~lowered[peaks.owner]].max(initial=1)
        if brief.joint is not None:
            broken = max(broken, 10 ** (-JointNull(brief.joint).judge(Reading(brief, weights)).margin_db / 20))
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
    allowed = grid.strains(0 * codes) + 1e-12  # no worse than plain rounding
    few = min(len(grid.moves), _MOST_MOVES, max(_FEWEST_MOVES, math.isqrt(2 * _BATCH // len(merit.rows))))
    for _ in range(min(_STEPS_EACH * len(grid.on), _STEPS)):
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
            gains = np.argsort(values)[: min(_TRIES, np.count_nonzero(values < now - 1e-9))]
            trials = (grid.moved(codes, [chosen[pick[i]] for pick in picks]) for i in gains)
            better = next((trial for trial in trials if (grid.strains(trial) <= allowed).all()), None)
            if better is not None:
                break
        if better is None:
            break
        codes = better
    return codes
