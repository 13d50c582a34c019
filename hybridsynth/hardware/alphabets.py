"""The gains that each channel can take, the nearest ones to a design, and the moves from there."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..requirements.coding import OFF, Coding
from ..requirements.limits import group_labels
from ..results.result import Result

_ON_THE_GRID = 1e-9  # radians, or steps
_TURNS = 24  # common phases, and
_DRIVES = (1, 0.9, 0.8, 1.1, 1.25)  # shares of the largest state, at which a design is tried on measured states
_TRIED_ELEMENTS = 48
_SAME_SIZE = 0.06  # half a decibel
_LEAST_STATE = 1e-6  # of the largest: a smaller one counts as that for its neighbours


@dataclass(frozen=True)
class Channel:
    """What `quantize` was told of the hardware. `states` is (1 or n, k)."""

    phase_bits: int | None
    step_db: float | None
    range_db: float | None
    states: np.ndarray | None

    def __str__(self) -> str:
        if self.states is not None:
            return f"to {self.states.shape[1]} measured states"
        parts = [] if self.phase_bits is None else [f"{self.phase_bits} bits of phase"]
        parts += [] if self.step_db is None else [f"amplitude steps of {self.step_db:g} dB"]
        return " and ".join(parts) + ("" if self.range_db is None else f", within {self.range_db:g} dB")


class Moves(NamedTuple):
    """Entry i gives `elements[i]` the `codes[i]`, as part of move `owner[i]`. The owners rise."""

    owner: np.ndarray
    elements: np.ndarray
    codes: np.ndarray


class Alphabet(ABC):
    """Weights are on the design's own scale, and have its common phase. The hardware's are those times `turn`."""

    first: np.ndarray  # the codes of plain rounding
    turn: complex = 1

    def __init__(self, design: Result) -> None:
        self.limits = design.origin.limits
        self.on = design.weights != 0
        self.each = np.where(self.on, np.arange(len(self.on)), -1)
        self.labels = np.where(self.on, group_labels(self.limits, len(self.on)), -1)
        self.behind = np.exp(-2j * math.pi * design.delays)  # the part of the phase that the delay lines give
        self.ideal = design.weights / self.behind

    @abstractmethod
    def gains(self, elements: np.ndarray, codes: np.ndarray) -> np.ndarray:
        """Of these channels, before their delays."""

    @abstractmethod
    def moves(self, codes: np.ndarray) -> Moves: ...

    @abstractmethod
    def coding(self, codes: np.ndarray, factor: float) -> Coding:
        """For the hardware's weights times this."""

    def weights(self, codes: np.ndarray) -> np.ndarray:
        return self.on * self.behind * self.gains(np.arange(len(codes)), codes)

    def changes(self, codes: np.ndarray, moves: Moves) -> np.ndarray:
        """Of the weight, for each entry."""
        own = moves.elements
        return self.behind[own] * (self.gains(own, moves.codes) - self.gains(own, codes[own]))


def _joined(parts: list[tuple[np.ndarray, np.ndarray, np.ndarray]], codes: np.ndarray) -> Moves:
    """From labels, the codes after a move and where it is allowed, each for all elements."""
    entries = [(np.empty(0, int), np.empty(0, int), codes[:0])]
    for number, (labels, moved, allowed) in enumerate(parts):
        elements = np.flatnonzero((labels >= 0) & ~np.isin(labels, labels[~allowed]))
        entries.append((labels[elements] * len(parts) + number, elements, moved[elements]))
    keys, elements, moved = map(np.concatenate, zip(*entries, strict=True))
    order = np.argsort(keys, kind="stable")
    return Moves(np.unique(keys[order], return_inverse=True)[1], elements[order], moved[order])


class Steps(Alphabet):
    """Even steps of attenuation below the largest weight, and of phase."""

    def __init__(self, design: Result, channel: Channel) -> None:
        super().__init__(design)
        self.channel = channel
        self.top = float(np.abs(self.ideal).max())
        loss_db = -20 * np.log10(np.where(self.on, np.abs(self.ideal) / self.top, 1))
        exact = np.column_stack(
            [np.minimum(loss_db, math.inf if channel.range_db is None else channel.range_db), np.angle(self.ideal)]
        )
        self.steps = np.array([channel.step_db or 0, 2 * math.pi / 2**channel.phase_bits if channel.phase_bits else 0])
        self.continuous = np.where(self.steps > 0, 0, exact)
        self.first = np.rint((exact - self.continuous) / np.where(self.steps > 0, self.steps, 1)).astype(np.int64)
        # With no range and no full drive, an element may rise over the others, and the codes are counted anew.
        self.least = 0 if channel.range_db is not None or design.origin.keeps_drive else -math.inf
        self.most = math.inf
        if channel.range_db is not None and channel.step_db:
            self.most = math.floor(channel.range_db / channel.step_db + _ON_THE_GRID)
            self.first[:, 0] = np.minimum(self.first[:, 0], self.most)
        # Real amplitudes stay real, unless rounding has already moved their phases.
        rounding = np.abs(self.first[:, 1] * self.steps[1] - exact[:, 1])[self.on].max()
        self.shared = {}  # for each part that may move, the labels of the elements that move together
        if channel.step_db and not self.limits.phase_only:
            self.shared[0] = self.labels
        if channel.phase_bits and not (self.limits.amplitude_only and rounding < _ON_THE_GRID):
            self.shared[1] = self.each if self.limits.amplitude_only else self.labels

    def gains(self, elements: np.ndarray, codes: np.ndarray) -> np.ndarray:
        loss_db, phase = (self.continuous[elements] + codes * self.steps).T
        return self.top * 10 ** (-loss_db / 20) * np.exp(1j * phase)

    def moves(self, codes: np.ndarray) -> Moves:
        parts = []
        for part, labels in self.shared.items():
            for moved in (codes + sign * np.eye(2, dtype=int)[part] for sign in (-1, 1)):
                parts.append((labels, moved, (self.least <= moved[:, 0]) & (moved[:, 0] <= self.most)))
        return _joined(parts, codes)

    def coding(self, codes: np.ndarray, factor: float) -> Coding:
        scale = factor * float(np.abs(self.weights(codes)).max())
        counted = np.column_stack(
            [codes[:, 0] - codes[self.on, 0].min(), codes[:, 1] % 2 ** (self.channel.phase_bits or 0)]
        )
        return Coding(np.where(self.on[:, None], counted, OFF), scale, self.channel.phase_bits, self.channel.step_db)


class States(Alphabet):
    """Measured gains. A move goes to the nearest state that is louder, softer, earlier or later."""

    def __init__(self, design: Result, states: np.ndarray) -> None:
        super().__init__(design)
        self.given = states
        self.states = np.broadcast_to(states, (len(self.on), states.shape[1]))
        self.shared = self.each if self.limits.amplitude_only else self.labels
        # Behind unlike delays a group needs unlike states, which no move could keep together.
        leaders, group = np.unique(self.shared, return_index=True, return_inverse=True)[1:]
        self.may_move = ~np.isin(
            self.shared, self.shared[np.abs(self.behind - self.behind[leaders][group]) > _ON_THE_GRID]
        )
        self.shared = np.where(self.may_move | ~self.on, self.shared, len(self.on) + self.each)
        brief = design.brief
        has_own_phase = brief.reference == "unit" and any(part.target is not None for part in brief.requirements)
        self.factor = self._best_factor(
            np.ones(1) if has_own_phase else np.exp(2j * math.pi * np.arange(_TURNS) / _TURNS)
        )
        self.turn = abs(self.factor) / self.factor
        self.first = np.zeros(len(self.on), np.int64)
        for label in np.unique(self.shared[self.on]):
            members = np.flatnonzero(self.shared == label)
            self.first[members] = self._errors(members, self.factor).sum(0).argmin()
        self._neighbours: dict[tuple[int, int], np.ndarray] = {}

    def _errors(self, elements: np.ndarray, factor: complex) -> np.ndarray:
        return np.abs(factor * self.states[elements] - self.ideal[elements, None]) ** 2

    def _best_factor(self, turns: np.ndarray) -> complex:
        """On the states, at which they lie nearest the design."""
        on = np.flatnonzero(self.on)
        tried = on[:: math.ceil(len(on) / _TRIED_ELEMENTS)]
        full = np.abs(self.ideal).max() / np.median(np.abs(self.states[on]).max(1))
        factors = (full * np.outer(_DRIVES, turns)).ravel()
        return complex(factors[np.argmin([self._errors(tried, factor).min(1).sum() for factor in factors])])

    def gains(self, elements: np.ndarray, codes: np.ndarray) -> np.ndarray:
        return self.factor * self.states[elements, codes]

    def _beside(self, element: int, code: int) -> np.ndarray:
        """The nearest state in each of the four ways, or this one if there is none."""
        if (key := (element if len(self.given) > 1 else 0, code)) not in self._neighbours:
            own = self.states[element]
            sizes = np.maximum(np.abs(own), _LEAST_STATE * np.abs(own).max())
            offsets = np.log(sizes / sizes[code]) + 1j * np.angle(own * own[code].conjugate())
            is_that_way = (np.rint(np.angle(offsets) / (math.pi / 2)) % 4 == np.arange(4)[:, None]) & (offsets != 0)
            nearest = np.where(is_that_way, np.abs(offsets), math.inf).argmin(1)
            self._neighbours[key] = np.where(is_that_way.any(1), nearest, code)
        return self._neighbours[key]

    def moves(self, codes: np.ndarray) -> Moves:
        _, leaders, group = np.unique(self.shared, return_index=True, return_inverse=True)
        beside = np.array([self._beside(int(leader), int(codes[leader])) for leader in leaders])[group]
        return _joined([(self.shared, moved, (moved != codes) & self._allows(moved)) for moved in beside.T], codes)

    def _allows(self, codes: np.ndarray) -> np.ndarray:
        """With phases only, amplitudes may stray no further than by rounding, or a little."""
        if not self.limits.phase_only:
            return self.may_move
        sizes = np.abs(self.ideal)
        now, first = (np.abs(np.abs(self.weights(each)) - sizes) for each in (codes, self.first))
        return self.may_move & (now <= np.maximum(first, _SAME_SIZE * sizes))

    def coding(self, codes: np.ndarray, factor: float) -> Coding:
        return Coding(np.where(self.on, codes, OFF), factor * abs(self.factor), states=self.given)
