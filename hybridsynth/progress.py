"""Progress of long work: a bar on a terminal, the user's own function, or nothing."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any

_PATIENCE = 2.0  # seconds before a bar appears


class Progress:
    """`total` may be a guess: it grows as the work does, and the last report has done == total."""

    def __init__(self, setting: Callable[[int, int], Any] | bool | None, name: str, total: int) -> None:
        self.setting = setting
        self.name = name
        self.done = 0
        self.total = total
        self.began = time.perf_counter()
        self.bar: Any = None

    def __enter__(self) -> Progress:
        return self

    def step(self, count: int = 1, exact: bool = False) -> None:
        self.done += count
        if not exact and self.done >= self.total:
            self.total = self.done + self.done // 2 + 1
        self._show()

    def _show(self) -> None:
        if callable(self.setting):
            self.setting(self.done, self.total)
        elif self.setting is not False and self.seconds > _PATIENCE and sys.stderr and sys.stderr.isatty():
            if self.bar is None:
                from tqdm import tqdm

                self.bar = tqdm(desc=self.name, total=self.total, initial=self.done, leave=False)
            self.bar.total = self.total
            self.bar.update(self.done - self.bar.n)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began

    def __exit__(self, error: Any, *_: Any) -> None:
        if error is None and self.done < self.total:
            self.done = self.total = max(self.done, 1)
            self._show()
        if self.bar is not None:
            self.bar.close()
