"""Progress of long work: a bar on a terminal, the user's own function, or nothing."""

from __future__ import annotations

import math
import sys
import threading
from collections.abc import Callable
from time import perf_counter as clock
from typing import Any

_PATIENCE = 2.0  # seconds before a bar appears
_PERCENT = 100
_HALF_WAY = 6  # rounds


class OutOfTimeError(Exception):
    """The time limit has run out. Whoever holds the best result so far catches it."""


class AbandonedError(Exception):
    """Nobody waits for this thread's result any more."""


class _Worker(threading.local):
    """In one of the package's own threads, `abandoned` is set when its caller leaves, as on Ctrl-C."""

    abandoned: threading.Event | None = None


worker = _Worker()


class Progress:
    """Of `total` steps, or without one in percent. The total never changes, and the last report reaches it."""

    def __init__(
        self,
        setting: Callable[[int, int], Any] | bool | None,
        name: str,
        total: int = _PERCENT,
        time_limit: float | None = None,
    ) -> None:
        self.setting = setting
        self.name = name
        self.done = 0
        self.total = total
        self.began = clock()
        self.deadline = math.inf if time_limit is None else self.began + time_limit
        self.bar: Any = None
        self._rounds = 0

    def __enter__(self) -> Progress:
        return self

    def step(self, count: int = 1) -> None:
        self.done += count
        self._show()

    def round(self) -> None:
        """One more of a number of rounds that nobody knows, so each covers less of what is left."""
        self._rounds += 1
        self.done = self.total * self._rounds // (self._rounds + _HALF_WAY)
        self._show()

    def tick(self) -> None:
        """A point at which work can stop."""
        if clock() > self.deadline:
            raise OutOfTimeError
        if worker.abandoned is not None and worker.abandoned.is_set():
            raise AbandonedError

    @property
    def spent(self) -> float:
        """The share of the time limit that has gone."""
        return self.seconds / (self.deadline - self.began)

    def _show(self) -> None:
        if callable(self.setting):
            self.setting(self.done, self.total)
        elif self.setting is not False and self.seconds > _PATIENCE and _is_terminal():
            if self.bar is None:
                from tqdm import tqdm

                self.bar = tqdm(desc=self.name, total=self.total, initial=self.done, leave=False)
            self.bar.update(self.done - self.bar.n)

    @property
    def seconds(self) -> float:
        return clock() - self.began

    def __exit__(self, error: Any, *_: Any) -> None:
        if error is None and self.done < self.total:
            self.done = self.total
            self._show()
        if self.bar is not None:
            self.bar.close()


def _is_terminal() -> bool:
    try:
        return bool(sys.stderr.isatty())
    except (AttributeError, ValueError):  # a logger in its place, none, or a closed one
        return False
