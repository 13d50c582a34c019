"""Hold back one thread's warnings, so that the caller can issue them later, or never.

`warnings.catch_warnings` swaps state that all threads share, so it cannot serve a thread pool.
"""

from __future__ import annotations

import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..errors import DesignWarning


class _Holder:
    """Stands as the message pattern of an "ignore" filter, and matches only in threads that are holding."""

    def __init__(self, category: type[Warning]) -> None:
        self.category = category
        self.local = threading.local()
        self.reset()

    def reset(self) -> None:
        self.lock = threading.Lock()
        self.users = 0

    def match(self, message: str) -> bool:
        if (held := getattr(self.local, "held", None)) is not None:
            held.append(message)
        return held is not None

    @contextmanager
    def __call__(self) -> Iterator[list[str]]:
        entry = ("ignore", self, self.category, None, 0)
        filters: Any = warnings.filters
        outer = getattr(self.local, "held", None)
        self.local.held = []
        with self.lock:
            self.users += 1
            if filters[:1] != [entry]:
                filters.insert(0, entry)
        try:
            yield self.local.held
        finally:
            self.local.held = outer
            with self.lock, suppress(ValueError):
                self.users -= 1
                while not self.users:
                    filters.remove(entry)


held_warnings = _Holder(DesignWarning)
muted_warnings = _Holder(Warning)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=held_warnings.reset)
    os.register_at_fork(after_in_child=muted_warnings.reset)
