"""Threads at one outer level, with BLAS serial beneath them.

Threads live for one call, so there is no pool for a fork to break.
"""

from __future__ import annotations

import copy
import functools
import os
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from typing import Any, TypeVar

from ..progress import worker

T = TypeVar("T")
Item = TypeVar("Item")
WORTH_THREADS = 5e6  # nanoseconds of work
_TURN = threading.RLock()


def cores() -> int:
    """Those that this thread may keep busy."""
    if worker.abandoned is not None:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_every_core(task: Callable[[Item], T], items: Sequence[Item]) -> Generator[tuple[Item, T], None, None]:
    """(item, task(item)) as each finishes. Closing it stops the other tasks at their next `Progress.tick`."""
    if (workers := min(len(items), cores())) <= 1:
        yield from ((item, task(item)) for item in items)
        return
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(workers, initializer=setattr, initargs=(worker, "abandoned", abandoned))
    try:
        pending = {pool.submit(task, item): item for item in items}
        for future in as_completed(pending):
            yield pending.pop(future), future.result()
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def called_alone(function: Callable[..., T], *arguments: Any) -> T:
    """Call a user's function. It did not ask for our threads, so they take turns, and it may reuse its result."""
    if worker.abandoned is None:
        return function(*arguments)
    with _TURN:
        return copy.deepcopy(function(*arguments))


def in_parts(task: Callable[[int, int], T], count: int, parts: int) -> list[T]:
    """task(start, stop) over equal parts of range(count), on as many cores as there are."""
    edges = [count * part // parts for part in range(parts + 1)]
    if (workers := min(parts, cores())) == 1:
        return list(map(task, edges[:-1], edges[1:]))
    if workers == parts:  # the caller takes a share, which saves starting a thread
        with ThreadPoolExecutor(workers - 1) as pool:
            others = pool.map(task, edges[1:-1], edges[2:])
            return [task(edges[0], edges[1]), *others]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(task, edges[:-1], edges[1:]))


def spread(task: Callable[[int, int], Any], count: int, nanoseconds: float, grain: int = 1) -> None:
    """Run a task whose parts are independent: on every core if it is long, in parts that Ctrl-C can stop.

    Parts start on multiples of `grain`, so that a task that works in blocks rounds alike on any machine.
    """
    if nanoseconds < WORTH_THREADS:
        task(0, count)
    else:
        parts = max(min(cores(), int(nanoseconds / 2e6)), int(nanoseconds / 2e8))
        in_parts(lambda start, stop: task(start * grain, min(stop * grain, count)), -(-count // grain), parts)


@functools.cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (so that SciPy's own BLAS is among those found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _SerialBlas:
    """The thread count is global, so the first caller in sets it and the last one out restores it."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.lock = threading.Lock()
        self.users = 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self.lock:
            if self.users == 0:
                self.limit = _controller().limit(limits=1, user_api="blas")
            self.users += 1
        try:
            yield
        finally:
            with self.lock:
                self.users -= 1
                if self.users == 0:
                    self.limit.restore_original_limits()


serial_blas = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=serial_blas.reset)
