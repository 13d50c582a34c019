"""Run independent tasks in this process, on a `concurrent.futures` executor, or on a Dask client."""

from __future__ import annotations

import pickle
import queue
import reprlib
import sys
from collections.abc import Callable, Generator, Sequence
from concurrent import futures
from contextlib import closing
from typing import Any, Generic, Protocol, TypeVar

from ..errors import InputError
from ..kernels.threads import on_every_core, serial_blas

T = TypeVar("T")


class DaskClient(Protocol):
    """What tells a `distributed.Client` to a type checker, with no need to import Dask."""

    @property
    def asynchronous(self) -> bool: ...

    def submit(self, func: Callable[..., object], /) -> object: ...


Executor = futures.Executor | DaskClient


class _Job(Generic[T]):
    """A task under serial BLAS. As a plain object, it also keeps Dask from taking its arguments apart."""

    def __init__(self, task: Callable[[Any], T]) -> None:
        self.task = task

    def itself(self) -> _Job[T]:
        return self

    def run(self, item: Any) -> T:
        with serial_blas():
            return self.task(item)


def require_executor(executor: Any) -> None:
    if not (executor is None or isinstance(executor, futures.Executor) or _is_dask(executor)):
        raise InputError(
            "executor must be None, a concurrent.futures executor such as ProcessPoolExecutor(4), or a Dask "
            f"distributed Client, not {reprlib.repr(executor)}."
        )
    if _is_dask(executor) and executor.asynchronous:
        raise InputError("executor is an asynchronous Dask client. Give one with asynchronous=False.")


def as_finished(
    task: Callable[[Any], T], items: Sequence[Any], executor: Any, is_thread_safe: bool = False
) -> closing[Generator[tuple[Any, T], None, None]]:
    """A context that yields (item, task(item)) as each finishes. Leaving it cancels those not yet begun.

    Without an executor, a task that `is_thread_safe` runs on every core.
    """
    require_executor(executor)
    job = _Job(task)
    if executor is None and is_thread_safe:
        return closing(on_every_core(job.run, items))
    if executor is None or not items:
        return closing((item, job.run(item)) for item in items)
    return closing((_on_dask if _is_dask(executor) else _on_pool)(job, items, executor))


def _is_dask(executor: Any) -> bool:
    # Whoever holds a client has imported Dask already.
    return "distributed" in sys.modules and isinstance(executor, sys.modules["distributed"].Client)


def _on_pool(job: _Job[T], items: Sequence[Any], pool: Any) -> Generator[tuple[Any, T], None, None]:
    if isinstance(pool, futures.ProcessPoolExecutor):
        _require_pickling(
            job,
            pickle.dumps,
            "Define functions with def at the top level of a module, or use threads or a Dask client.",
        )
    pending = {}
    # Not futures.as_completed, which never hears of those that a shutdown cancels.
    done: queue.SimpleQueue[futures.Future[T]] = queue.SimpleQueue()
    try:
        for item in items:
            pending[future := pool.submit(job.run, item)] = item
            future.add_done_callback(done.put)
        while pending:
            future = done.get()
            yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()


def _on_dask(job: _Job[T], items: Sequence[Any], client: Any) -> Generator[tuple[Any, T], None, None]:
    import cloudpickle
    from distributed import as_completed

    _require_pickling(job, cloudpickle.dumps, "Keep open files and locks out of functions, or use threads.")
    # The problem travels once. Unlike scattered data, a task's result outlives the loss of its worker.
    shared = client.submit(_Job.itself, job, pure=False)
    pending = {}
    try:
        for item in items:
            pending[client.submit(_Job.run, shared, item, pure=False)] = item
        for future in as_completed(list(pending), loop=client.loop):
            yield pending.pop(future), future.result()
    finally:
        client.cancel([shared, *pending])


def _require_pickling(job: _Job[T], dumps: Callable[[Any], bytes], remedy: str) -> None:
    try:
        dumps(job)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"Part of the problem cannot be pickled, so it cannot go to another process: {error}. {remedy}"
        ) from error
