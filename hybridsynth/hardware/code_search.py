"""From plain rounding to better codes: descend on sampled lobes, add the true peaks, and repeat."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..analysis.reading import Reading
from ..progress import Progress
from ..requirements.samples import Samples
from ..results.result import Result
from ..terms.stated import limit_terms
from .alphabets import Alphabet, Moves
from .drive import eirp_ceilings, factor_for, kept_in_hand
from .merit import Candidates, Merit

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
_ELEMENTS_PER_MOVE = 40  # a step takes one move for so many: on a large array they hardly affect one another
_TRIES = 50  # of the best moves, to find those that keep the limits
_GAIN = 1e-9
# The moves keep the other limits, or rounding has lost them for good.
_WATCHED_LIMITS = ("bounds", "dynamic_range_db", "min_efficiency", "active_reflection_db")

Allows = Callable[[np.ndarray], bool]  # codes


def best_codes(design: Result, alphabet: Alphabet, progress: Progress) -> np.ndarray:
    """The best of the passes by the true figures: first in the masks, and then in the objective."""
    brief = design.brief
    search = brief.solved.search()
    allows = _no_worse_than_rounding(design, alphabet)
    codes = alphabet.first
    best = ((math.inf, math.inf), codes)
    grid = search.grid()
    floors = grid[brief.has_role("floor")[grid.owner]]  # whose dips move far
    floors = search.thin(floors, _APART)[:_SAMPLES]
    samples = _peaks(design, Reading(brief, design.weights, search=search))[1]  # which may not be the first to rise
    for count in range(_PASSES + 1):
        progress.tick()
        weights = alphabet.weights(codes)
        reading = Reading(brief, weights, search=search)
        factor, peaks = _peaks(design, reading)
        fresh = search.thin(peaks, _APART)
        samples = search.thin(Samples.join([fresh, samples]), _SAME)[: max(len(fresh), _SAMPLES)]
        merit = Merit(design, Samples.join([samples, floors]), reading, factor)
        best = min(best, (_rank(merit, peaks, weights, factor, abs(reading.unit)), codes), key=lambda pair: pair[0])
        if count == _PASSES or (after := _descended(alphabet, merit, codes, allows)) is codes:
            break
        codes = after
    return best[1]


def _peaks(design: Result, reading: Reading) -> tuple[float, Samples]:
    """The factor that the weights would get, and the peaks that then matter."""
    brief = design.brief
    assert reading.search is not None
    factor = factor_for(design, reading)
    scales = brief.scales(factor * reading.weights, factor * reading.unit)
    survey = reading.search.survey(reading.solved_weights)
    highest = np.where(brief.has_role("lowered"), survey.highest, np.minimum(survey.highest, 1 / scales))
    peaks = survey.peaks(_WATCHED * highest if design.origin.limits.tolerances is None else 0)
    peaks = peaks.rescaled(scales, brief.has_role("floor"))
    return factor, replace(peaks, score=peaks.score + kept_in_hand(design, peaks, reading, factor))


def _rank(merit: Merit, peaks: Samples, weights: np.ndarray, factor: float, unit: float) -> tuple[float, float]:
    """The worst score of a fixed mask, from 1; and the objective. `unit` is the field at the beam."""
    brief = merit.design.brief
    lowered = brief.has_role("lowered")[peaks.owner]
    fixed = ~lowered & ~eirp_ceilings(brief)[peaks.owner] & (peaks.owner >= (brief.coverage is not None))
    broken = peaks.score[fixed].max(initial=1)
    if brief.joint is not None:
        broken = max(broken, 10 ** (Reading(brief, weights).joint_excess_db / 20))
    if lowered.any():
        return broken, peaks.score[lowered].max()
    if merit.is_eirp or eirp_ceilings(brief).any():
        return broken, -factor * unit
    now = merit.alone(weights)
    return broken, now.powers[0, 0] / unit**2 if merit.is_gain else merit(now)[0]


def _no_worse_than_rounding(design: Result, alphabet: Alphabet) -> Allows:
    brief = design.brief
    terms = [term for term in limit_terms(brief, design.origin) if term.name in _WATCHED_LIMITS]
    # To prove the least field over a coverage anew for each move would take too long.
    unit = None if brief.coverage is None else abs(design.reading.unit)

    def strains(codes: np.ndarray) -> np.ndarray:
        reading = Reading(brief, alphabet.weights(codes), unit=unit)
        return np.array([max(term.strain(reading)[0], 0) for term in terms])

    allowed = strains(alphabet.first) + 1e-12
    return lambda codes: not terms or bool((strains(codes) <= allowed).all())


def _descended(alphabet: Alphabet, merit: Merit, codes: np.ndarray, allows: Allows) -> np.ndarray:
    """Take the best single moves, or failing that the best pair, until neither helps."""
    most = 1 + len(codes) // _ELEMENTS_PER_MOVE
    for _ in range(min(_STEPS_EACH * len(codes), _STEPS) // most + 1):
        if not len((moves := alphabet.moves(codes)).owner):
            break
        step = _Step(alphabet, merit, codes, moves, allows)
        if (better := step.singles(most)) is None and (better := step.pair()) is None:
            break
        codes = better
    return codes


class _Step:
    """The most promising moves from some codes, as the columns of `steps`."""

    def __init__(self, alphabet: Alphabet, merit: Merit, codes: np.ndarray, moves: Moves, allows: Allows) -> None:
        self.merit = merit
        self.codes = codes
        self.allows = allows
        weights = alphabet.weights(codes)
        self.now = merit.alone(weights)
        self.value = merit(self.now)[0]
        changes = alphabet.changes(codes, moves)
        slope, bend = (part[moves.elements] for part in merit.slopes(self.now))
        promise = np.bincount(moves.owner, (slope * changes).real + bend * np.abs(changes) ** 2)
        few = min(_MOST_MOVES, max(_FEWEST_MOVES, math.isqrt(2 * _BATCH // len(merit.rows))))
        ties = np.random.default_rng(int(np.abs(codes).sum())).random(len(promise))
        chosen = np.lexsort((ties, promise))[:few]
        columns = np.full(len(promise), -1)
        columns[chosen] = np.arange(len(chosen))
        kept = columns[moves.owner] >= 0
        self.moves = Moves(columns[moves.owner[kept]], moves.elements[kept], moves.codes[kept])
        steps = np.zeros((len(weights), len(chosen)), complex)
        steps[self.moves.elements, self.moves.owner] = changes[kept]
        touched = np.unique(self.moves.elements)
        self.clashes = np.abs(steps[touched]).T @ np.abs(steps[touched]) > 0
        self.shifts = merit.rows[:, touched] @ steps[touched]
        _, self.slopes, self.products = merit.about(weights, steps)

    def _values(self, picks: np.ndarray) -> np.ndarray:
        """For sets of moves (size, sets)."""
        fields = self.now.fields + sum(self.shifts[:, pick] for pick in picks)
        shared = self.products[:, picks[:, None], picks].sum((1, 2))
        return self.merit(Candidates(fields, self.now.powers + self.slopes[:, picks].sum(1) + shared))

    def _best_first(self, picks: np.ndarray) -> np.ndarray:
        """Those of the sets that help."""
        values = self._values(picks)
        return picks[:, np.argsort(values)[: min(_TRIES, np.count_nonzero(values < self.value - _GAIN))]].T

    def _after(self, picks: list[int]) -> np.ndarray | None:
        codes = self.codes.copy()
        own = np.isin(self.moves.owner, picks)
        codes[self.moves.elements[own]] = self.moves.codes[own]
        return codes if self.allows(codes) else None

    def singles(self, most: int) -> np.ndarray | None:
        """The codes after up to so many moves, each of which helps on top of those before."""
        taken: list[int] = []
        value = self.value
        better = None
        for (pick,) in self._best_first(np.arange(len(self.clashes))[None]):
            if (
                self.clashes[pick, taken].any()
                or (tried := self._values(np.array([[*taken, pick]]).T)[0]) > value - _GAIN
            ):
                continue
            if (codes := self._after([*taken, pick])) is not None:
                taken.append(pick)
                value = tried
                better = codes
            if len(taken) == most:
                break
        return better

    def pair(self) -> np.ndarray | None:
        tried = (
            self._after(list(picks)) for picks in self._best_first(np.array(np.nonzero(np.triu(~self.clashes, 1))))
        )
        return next((codes for codes in tried if codes is not None), None)
