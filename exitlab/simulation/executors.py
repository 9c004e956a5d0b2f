"""Pools of workers: local processes, or a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import NamedTuple

from exitlab.base import checks, extras
from exitlab.base.errors import InputError

MAX_WORKERS = 1024
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
"""A scheduler answers at once, but a cluster's workers may still be starting."""


class Pool(NamedTuple):
    """An executor, and a function that tells how many tasks it can run at once."""

    executor: futures.Executor
    width: Callable[[], int]


def available_cores() -> int:
    """The cores that this process may use. A daemon process cannot have children, so it gets one."""
    if multiprocessing.current_process().daemon:
        return 1
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def local(workers: int) -> Iterator[Pool]:
    """Processes joined by pipes. Forked ones inherit the compiled kernels and need no `__main__` guard."""
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = futures.ProcessPoolExecutor(workers, context, _follow_parent)
    others = set(multiprocessing.active_children())
    try:
        yield Pool(pool, lambda: workers)
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[Pool]:
    """A running Dask scheduler, which itself repeats the tasks of a worker that it loses."""
    extras.require("dask")
    import distributed

    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler must be an address such as tcp://127.0.0.1:8786, got {checks.show(address)}")
    try:
        client = distributed.Client(address.strip(), timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(f"no Dask scheduler at {checks.show(address)} (use tcp://HOST:PORT): {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"the scheduler at {address} had no worker for {_WORKER_SECONDS} s; start one") from None
        yield Pool(client.get_executor(pure=False), lambda: max(sum(client.nthreads().values()), 1))


def losses(scheduler: str | None) -> tuple[type[BaseException], ...]:
    """The errors that mean the workers are gone, not that the job is wrong."""
    if scheduler is None:
        return (futures.BrokenExecutor,)
    from distributed import KilledWorker
    from distributed.client import ClosedClientError

    return futures.CancelledError, KilledWorker, ClosedClientError, OSError
