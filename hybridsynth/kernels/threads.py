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
from contextlib import contextmanager, nullcontext, suppress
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

    return ThreadpoolController().select(user_api="blas")


def _set_from_aside(counts: dict[Any, int]) -> None:
    """From a thread that then ends. threadpoolctl lets no other change OpenBLAS's limit while its setter lives."""

    def set_all() -> None:
        for library, count in counts.items():
            library.set_num_threads(count)

    if counts:
        with suppress(RuntimeError):  # no thread can start while Python shuts down
            (aside := threading.Thread(target=set_all)).start()
            aside.join()


class _SerialBlas:
    """Most thread counts are global, so the first caller in sets them and the last one out restores them.

    Where that has no effect on a thread, the count is its own or it holds the limit, and it sets that itself.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.lock = threading.Lock()
        self.users = 0
        self.inside = threading.local()
        self.before: dict[Any, int] = {}

    @contextmanager
    def __call__(self) -> Iterator[None]:
        if getattr(self.inside, "is_serial", False):
            yield
            return
        with self._shared(), _controller().limit(limits=1) if _parallel() else nullcontext():
            self.inside.is_serial = True
            try:
                yield
            finally:
                self.inside.is_serial = False

    @contextmanager
    def _shared(self) -> Iterator[None]:
        try:
            with self.lock:
                self.users += 1
                if self.users == 1:
                    self.before = _parallel()
                    _set_from_aside(dict.fromkeys(self.before, 1))
            yield
        finally:
            with self.lock:
                self.users -= 1
                if self.users == 0:  # a count that someone has set meanwhile stays
                    _set_from_aside(
                        {library: count for library, count in self.before.items() if library.num_threads == 1}
                    )


def _parallel() -> dict[Any, int]:
    counts = {library: library.num_threads for library in _controller().lib_controllers}
    return {library: count for library, count in counts.items() if (count or 1) > 1}


serial_blas = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=serial_blas.reset)
